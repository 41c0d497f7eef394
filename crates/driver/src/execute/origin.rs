//! The special point of an earlier run that a curve starts from.

use hopfold_continuation::Special;
use hopfold_model::Model;

use super::Outcome;
use crate::session::{Checked, Origin};

/// What later runs need of an earlier one.
pub(crate) struct Source {
    special: Vec<Special>,
    has_failed: bool,
}

impl Source {
    pub(crate) fn of(outcome: &Outcome) -> Self {
        Self { special: outcome.special().cloned().collect(), has_failed: outcome.failure.is_some() }
    }
}

pub(super) fn find<'a>(plan: &Checked, origin: &Origin, source: &'a Source) -> Result<&'a Special, String> {
    let candidates = || source.special.iter().filter(|point| point.kind == origin.kind);
    // Each name counts relative to the largest size that it has among the candidates and the target.
    let sizes: Vec<f64> = (origin.near.iter())
        .map(|(name, target)| {
            candidates()
                .map(|point| value_of(&plan.model, point, name).abs())
                .fold(target.abs() + f64::MIN_POSITIVE, f64::max)
        })
        .collect();
    let distance = |point: &Special| -> f64 {
        origin
            .near
            .iter()
            .zip(&sizes)
            .map(|((name, target), size)| ((value_of(&plan.model, point, name) - target) / size).powi(2))
            .sum()
    };
    let fitting = candidates().filter(|point| origin.label.as_ref().is_none_or(|label| *label == point.label));
    let order = |point: &Special| (point.label.len(), point.label.clone());
    fitting.min_by(|a, b| distance(a).total_cmp(&distance(b)).then_with(|| order(a).cmp(&order(b)))).ok_or_else(|| {
        let labels: std::collections::BTreeSet<&str> =
            source.special.iter().map(|point| point.label.as_str()).collect();
        let (id, wanted) = (&plan.steps[origin.step].id, origin.label.as_deref().unwrap_or(origin.kind.code()));
        let hint = origin
            .label
            .iter()
            .map(|label| hopfold_model::text::suggestion(label, labels.iter().copied()))
            .collect::<String>();
        let found = match (labels.is_empty(), source.has_failed) {
            (true, true) => "it failed".to_owned(),
            (true, false) => "it has no special points".to_owned(),
            (false, _) => format!("it has {}", labels.into_iter().take(30).collect::<Vec<_>>().join(", ")),
        };
        format!("`from` matches nothing: the run `{id}` has no {wanted} ({found}){hint}")
    })
}

fn value_of(model: &Model, point: &Special, name: &str) -> f64 {
    let parameter = model.parameter(name).map(|position| point.parameters[position]);
    parameter.or_else(|| model.state(name).map(|position| point.state[position])).unwrap_or(f64::NAN)
}
