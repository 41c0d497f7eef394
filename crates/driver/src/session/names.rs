//! Names in a session, held against the model.

use hopfold_continuation::{Kind, Problem};
use hopfold_model::{
    Model,
    text::{excerpt, suggestion},
};

use super::Number;

pub(super) fn bounded(
    problem: Problem,
    name: &str,
    [low, high]: [Option<Number>; 2],
) -> Result<Problem, hopfold_continuation::Error> {
    problem.within(name, low.map_or(f64::NEG_INFINITY, |end| end.0), high.map_or(f64::INFINITY, |end| end.0))
}

/// Checks that a name is a parameter, or else that it is a state.
pub(super) fn check_name(model: &Model, name: &str, is_parameter: bool) -> Result<usize, String> {
    let (parameter, state) = (model.parameter(name), model.state(name));
    match (is_parameter, parameter, state) {
        (true, Some(position), _) | (false, _, Some(position)) => Ok(position),
        (true, _, Some(_)) => Err(format!("`{name}` is a state, not a parameter")),
        (false, Some(_), _) => Err(format!("`{name}` is a parameter, not a state")),
        (true, ..) => {
            let hint = suggestion(name, model.parameters().iter().map(|it| it.name.as_str()));
            Err(format!("`{}` is not a parameter of the model{hint}", excerpt(name)))
        }
        (false, ..) => {
            let hint = suggestion(name, model.states().iter().map(|it| it.name.as_str()));
            Err(format!("`{}` is not a state of the model{hint}", excerpt(name)))
        }
    }
}

pub(super) fn special_kind(code: &str) -> Result<Kind, String> {
    Kind::ALL.iter().copied().find(|kind| kind.code() == code).ok_or_else(|| {
        format!(
            "`{}` is not a type of special point{}",
            excerpt(code),
            suggestion(code, Kind::ALL.iter().map(|kind| kind.code()))
        )
    })
}
