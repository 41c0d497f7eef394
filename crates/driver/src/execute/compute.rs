//! One step of a plan.

use hopfold_continuation::{Basins, Branch, BranchKind, Diagram, End, Equilibria, Error, Problem, Special, Trajectory};
use hopfold_model::Model;

use super::interrupted;
use crate::session::{Job, Origin, Plan, Step};

/// Whatever a step computed, even if it then failed.
#[derive(Default)]
pub(crate) struct Outcome {
    /// A single curve is a diagram of one branch.
    pub(crate) diagram: Diagram,
    pub(crate) equilibria: Option<Equilibria>,
    pub(crate) trajectories: Vec<Trajectory>,
    pub(crate) basins: Option<Basins>,
    pub(crate) failure: Option<String>,
}

impl Outcome {
    pub(crate) fn special(&self) -> impl Iterator<Item = &Special> {
        let on_curves = self.diagram.branches.iter().flat_map(|branch| &branch.special);
        on_curves
            .chain(self.equilibria.iter().flat_map(|found| &found.points))
            .chain(self.trajectories.iter().map(|it| &it.end))
    }
}

/// `problem` is the step's own, perhaps with other values. `source` is the outcome of the step that it starts from.
pub(crate) fn compute(plan: &Plan, step: &Step, problem: Problem, source: Option<&Outcome>, figures: bool) -> Outcome {
    if interrupted() {
        return Outcome { failure: Some("interrupted before it started".into()), ..Outcome::default() };
    }
    let mut outcome = Outcome::default();
    let attempt = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
        fill(&mut outcome, plan, step, &problem, source, figures)
    }));
    outcome.failure = match attempt {
        _ if interrupted() => Some("interrupted; what had been computed is kept".into()),
        Ok(result) => result.err(),
        Err(_) => Some("an internal error; please report it with this session".into()),
    };
    outcome
}

fn fill(
    outcome: &mut Outcome,
    plan: &Plan,
    step: &Step,
    problem: &Problem,
    source: Option<&Outcome>,
    figures: bool,
) -> Result<(), String> {
    let text = |error: Error| error.to_string();
    match &step.job {
        Job::Curve(kind, origin) => {
            let branch = match origin.as_ref().zip(source) {
                Some((origin, source)) => problem.branch_from(*kind, find(plan, origin, source)?),
                None if *kind == BranchKind::Cycle => problem.cycle_branch(),
                None => problem.equilibrium_branch(),
            };
            outcome.diagram.branches.push(branch.map_err(text)?);
            return take_stall(&mut outcome.diagram.branches[0]).map_or(Ok(()), Err);
        }
        Job::Diagram => outcome.diagram = problem.diagram().map_err(text)?,
        Job::Equilibria => outcome.equilibria = Some(problem.equilibria().map_err(text)?),
        Job::Simulate { time, starts, basin } => {
            let mut first_error = None;
            for (number, start) in (1..).zip(starts).take_while(|_| !interrupted()) {
                let started =
                    start.iter().try_fold(problem.clone(), |problem, (name, value)| problem.set(name, *value));
                match started.and_then(|problem| problem.simulate(*time)) {
                    Ok(mut trajectory) => {
                        trajectory.end.label = format!("END{number}");
                        outcome.trajectories.push(trajectory);
                    }
                    Err(error) => _ = first_error.get_or_insert(format!("start {number}: {error}")),
                }
            }
            outcome.basins =
                basin.map(|(plane, cells)| problem.basins(plane, cells, *time)).transpose().map_err(text)?;
            // Only to be marked in the phase portrait.
            outcome.equilibria =
                (figures && plan.model.states().len() <= 6).then(|| problem.equilibria().ok()).flatten();
            return first_error.map_or(Ok(()), Err);
        }
        Job::Sweep(..) => {}
    }
    Ok(())
}

/// A single curve that stalls has failed, and its warning becomes the run's message.
fn take_stall(branch: &mut Branch) -> Option<String> {
    let reasons: Vec<&String> =
        branch.ends.iter().filter_map(|end| if let End::Stalled(reason) = end { Some(reason) } else { None }).collect();
    let stalls: Vec<String> =
        branch.warnings.extract_if(.., |warning| reasons.iter().any(|reason| warning.ends_with(*reason))).collect();
    (!stalls.is_empty()).then(|| stalls.join("; also "))
}

fn find<'a>(plan: &Plan, origin: &Origin, source: &'a Outcome) -> Result<&'a Special, String> {
    let candidates = || source.special().filter(|point| point.kind == origin.kind);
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
        let labels: std::collections::BTreeSet<&str> = source.special().map(|point| point.label.as_str()).collect();
        let (id, wanted) = (&plan.steps[origin.step].id, origin.label.as_deref().unwrap_or(origin.kind.code()));
        let hint = origin
            .label
            .iter()
            .map(|label| hopfold_model::text::suggestion(label, labels.iter().copied()))
            .collect::<String>();
        let found = match (labels.is_empty(), &source.failure) {
            (true, Some(_)) => "it failed".to_owned(),
            (true, None) => "it has no special points".to_owned(),
            (false, _) => format!("it has {}", labels.into_iter().take(30).collect::<Vec<_>>().join(", ")),
        };
        format!("`from` matches nothing: the run `{id}` has no {wanted} ({found}){hint}")
    })
}

fn value_of(model: &Model, point: &Special, name: &str) -> f64 {
    let parameter = model.parameter(name).map(|position| point.parameters[position]);
    parameter.or_else(|| model.state(name).map(|position| point.state[position])).unwrap_or(f64::NAN)
}
