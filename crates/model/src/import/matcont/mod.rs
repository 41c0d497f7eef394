//! MatCont systems: the `.mat` file holds what the user typed, and the `.m` file the code made from it.

mod code;
mod level5;

use level5::Array;

use super::{
    Translation,
    formula::{Formula, split_name, write_chain},
    term::Term,
};
use crate::{Error, limits, syntax::Statement, text};

/// The stored options that mean the same here. A session has more.
const OPTIONS: [&str; 15] = [
    "InitStepsize",
    "MinStepsize",
    "MaxStepsize",
    "MaxNumPoints",
    "MaxNewtonIters",
    "MaxCorrIters",
    "MaxTestIters",
    "FunTolerance",
    "VarTolerance",
    "TestTolerance",
    "Adapt",
    "CheckClosed",
    "Increment",
    "TSearchOrder",
    "Backward",
];

/// Equations in MATLAB's syntax, with the names that they use.
#[derive(Default)]
struct System {
    states: Vec<String>,
    parameters: Vec<String>,
    time: String,
    /// The name of the state vector, in generated code.
    vector: Option<String>,
    helpers: Vec<Assignment>,
    /// In the order of the states, each with its state on the left.
    rates: Vec<Assignment>,
}

#[derive(Clone)]
struct Assignment {
    line: usize,
    left: String,
    right: String,
}

/// Whether the bytes are a MatCont system file at all, readable equations or not.
pub(super) fn is_whole(bytes: &[u8]) -> bool {
    level5::variable(bytes, "gds").is_ok()
}

pub(super) fn translate(mat: Option<&[u8]>, code: Option<&str>) -> Result<Translation, Error> {
    let (gds, mut notes) = (mat.map(|bytes| level5::variable(bytes, "gds")), Vec::new());
    let system = match (&gds, code) {
        (_, Some(code)) => {
            let states = gds.as_ref().and_then(|gds| names(gds.as_ref().ok()?.field("coordinates")?));
            if states.is_none() {
                notes.push(
                    "the states are called x1, x2, ...: their own names are only in a readable `.mat` file".into(),
                );
            }
            code::read(code, states)?
        }
        (Some(gds), None) => typed_system(gds.as_ref().map_err(Error::clone)?)?,
        (None, None) => return Err(Error::new("no file was given")),
    };
    let stored = gds.and_then(Result::ok);
    let option = |name: &&str| Some((name.to_string(), stored.as_ref()?.field("options")?.field(name)?.number()?));
    let claimed = system.parameters.iter().map(|name| system.own_name(name).to_owned()).collect();
    let options = OPTIONS.iter().filter_map(option).collect();
    let (mut translation, mut budget) =
        (Translation { claimed, notes, options, ..Translation::default() }, limits::OPERATIONS);
    let mut term = |Assignment { line, right, .. }: &Assignment| {
        let right = right.replace(".*", "*").replace("./", "/").replace(".^", "^").replace(",:)", ")");
        let formula = Formula::parse(&text::plain(&right), &mut budget);
        formula.and_then(|formula| system.write(&formula)?.checked()).map_err(|error| error.on_line(*line))
    };
    for helper in &system.helpers {
        translation.add_definition(helper.line, &helper.left, &[], term(helper)?)?;
    }
    for rate in &system.rates {
        translation.add_rate(rate.line, &rate.left, term(rate)?)?;
    }
    let first = system.rates.first().map_or(1, |rate| rate.line);
    if !matches!(system.time.as_str(), "t" | "" | "~") {
        translation.add(first, &system.time, Statement::Time)?;
    }
    for (field, statement) in
        [("coordinates", Statement::Start as fn(f64) -> Statement), ("parameters", Statement::Value)]
    {
        for (name, value) in stored.as_ref().and_then(|gds| values(gds.field(field)?)).unwrap_or_default() {
            translation.add(first, &name, statement(value))?;
        }
    }
    Ok(translation)
}

/// The first column of a cell array, if it is text.
fn names(cells: Array) -> Option<Vec<String>> {
    cells.column(0)?.iter().map(|cell| Some(cell.rows()?.concat().trim().to_owned())).collect()
}

/// The names in a cell array with the values beside them, unless all are 0, as they are until the user sets any.
fn values(cells: Array) -> Option<Vec<(String, f64)>> {
    let numbers: Vec<Option<f64>> = cells.column(1)?.iter().map(Array::number).collect();
    numbers.iter().flatten().any(|&value| value != 0.0).then_some(())?;
    Some(names(cells)?.into_iter().zip(numbers).filter_map(|(name, value)| Some((name, value?))).collect())
}

fn typed_system(gds: &Array) -> Result<System, Error> {
    let (Some(states), Some(rows)) =
        (gds.field("coordinates").and_then(names), gds.field("equations").and_then(|it| it.rows()))
    else {
        return Err(Error::new(
            "its names and equations are MATLAB objects, not text; import the `.m` file of the same name",
        ));
    };
    let time =
        gds.field("time").and_then(names).and_then(|names| names.into_iter().next()).unwrap_or_else(|| "t".into());
    let (mut helpers, mut rates) = (Vec::new(), vec![None; states.len()]);
    let positions: rustc_hash::FxHashMap<&str, usize> = states.iter().map(String::as_str).zip(0..).collect();
    for (number, statement) in code::statements(&rows.join("\n"))? {
        let (left, right) = code::assignment(number, &statement)?;
        let state = left.strip_suffix('\'').or_else(|| left.strip_prefix('d')?.strip_suffix(&format!("/d{time}")));
        match state.map(|state| (state.trim(), positions.get(state.trim()))) {
            None => helpers.push(Assignment { line: number, left, right }),
            Some((state, Some(&index))) if rates[index].is_none() => {
                rates[index] = Some(Assignment { line: number, left: state.to_owned(), right })
            }
            Some((state, _)) => {
                return Err(Error::new(format!(
                    "`{}` is not a coordinate, or has two equations",
                    text::excerpt(state)
                ))
                .on_line(number));
            }
        }
    }
    let missing = |state: &str| Error::new(format!("the coordinate `{}` has no equation", text::excerpt(state)));
    let rates =
        states.iter().zip(rates).map(|(state, rate)| rate.ok_or_else(|| missing(state))).collect::<Result<_, _>>()?;
    let parameters = gds.field("parameters").and_then(names).unwrap_or_default();
    Ok(System { parameters, states, time, vector: None, helpers, rates })
}

impl System {
    /// Generated code puts `par_` before a parameter's name.
    fn own_name<'a>(&self, name: &'a str) -> &'a str {
        name.strip_prefix("par_")
            .filter(|own| self.vector.is_some() && split_name(own).0 == *own && !own.is_empty())
            .unwrap_or(name)
    }

    fn write(&self, formula: &Formula) -> Result<Term, Error> {
        Ok(match formula {
            Formula::Number(value) => Term::number(*value),
            Formula::Negate(inner) => self.write(inner)?.negated(),
            Formula::Name(name) | Formula::Call(name, _) if name.starts_with(char::is_numeric) => {
                return Err(Error::new(format!(
                    "an operator is missing in `{}`; write `*` for a product",
                    text::excerpt(name)
                )));
            }
            Formula::Name(name) => Term::name(self.own_name(name))?,
            Formula::Chain(_, rest) if rest.iter().any(|(sign, _)| !"+-*/^".contains(sign)) => {
                return Err(Error::new("comparisons and logical operators are not read; use `heaviside`"));
            }
            Formula::Chain(first, rest) => write_chain(first, rest, |operand| self.write(operand))?,
            Formula::Call(name, arguments) if Some(name) == self.vector.as_ref() => match arguments[..] {
                [Formula::Number(index)]
                    if index.fract() == 0.0 && (1.0..=self.states.len() as f64).contains(&index) =>
                {
                    Term::name(&self.states[index as usize - 1])?
                }
                _ => return Err(Error::new(format!("`{name}(...)` names no state"))),
            },
            Formula::Call(name, arguments) => {
                let name = [("heaviside", "heav"), ("power", "pow")]
                    .iter()
                    .find(|pair| pair.0 == name)
                    .map_or(&**name, |pair| pair.1);
                Term::call(
                    name,
                    arguments.iter().map(|argument| self.write(argument)).collect::<Result<Vec<_>, Error>>()?,
                )
            }
        })
    }
}
