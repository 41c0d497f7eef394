//! A session checked whole, before any computing starts.

use std::path::Path;

use hopfold_continuation::{BranchKind, Kind, Problem};
use hopfold_model::Model;

use super::{Number, RunType, Session, check, expect, names::bounded, source};
use crate::{cli::Values, sweep::Members};

const MOST_RUNS: usize = 10_000;
/// Runs times states: each run holds its own values.
const MOST_VALUES: usize = 5_000_000;

pub(crate) struct Plan {
    /// With the command line's values written into it.
    pub(crate) session: Session,
    pub(crate) model: Model,
    pub(crate) steps: Vec<Step>,
}

pub(crate) struct Step {
    pub(crate) id: String,
    pub(crate) kind: RunType,
    pub(crate) problem: Problem,
    pub(crate) job: Job,
    pub(crate) warnings: Vec<String>,
}

/// Two states by position, with their ranges.
type Plane = [(usize, [f64; 2]); 2];

pub(crate) enum Job {
    Curve(BranchKind, Option<Origin>),
    Equilibria,
    Diagram,
    Simulate {
        time: [f64; 2],
        starts: Vec<Vec<(String, f64)>>,
        basin: Option<(Plane, usize)>,
    },
    /// The position of the step to repeat.
    Sweep(usize, Members),
}

/// Which special point of which earlier step a curve starts from.
pub(crate) struct Origin {
    pub(crate) step: usize,
    pub(crate) kind: Kind,
    pub(crate) label: Option<String>,
    pub(crate) near: Vec<(String, f64)>,
}

impl Step {
    pub(crate) fn origin(&self) -> Option<&Origin> {
        if let Job::Curve(_, origin) = &self.job { origin.as_ref() } else { None }
    }
}

impl Plan {
    /// Files that the session names are relative to `folder`. With `sketches`, cycles keep orbits for figures.
    pub(crate) fn new(mut session: Session, folder: &Path, values: &Values, sketches: bool) -> Result<Self, String> {
        // So that `--set pi=3` wins over the constant.
        for (name, _) in values.set.iter().filter(|(name, _)| matches!(name.as_str(), "e" | "pi")) {
            session.parameters.0.entry(name.clone()).or_default();
        }
        let (model, line_noun) = source::load(&session, folder)?;
        override_values(&mut session, &model, values)?;
        if !(1..=MOST_RUNS.min(MOST_VALUES / model.states().len())).contains(&session.runs.len()) {
            let limit = MOST_RUNS.min(MOST_VALUES / model.states().len());
            return Err(format!("runs: a session needs at least one run, and at most the limit of {limit}"));
        }
        let steps = check::steps(&session, &model, folder, line_noun, sketches)?;
        expect::check(&session, &model)?;
        Ok(Self { session, model, steps })
    }
}

/// The command line wins over the session and over each run.
fn override_values(session: &mut Session, model: &Model, values: &Values) -> Result<(), String> {
    for (name, value) in &values.set {
        Problem::new(model).set(name, *value).map_err(|error| format!("--set: {error}"))?;
        session.parameters.0.shift_remove(name);
        let own = if model.state(name).is_some() { &mut session.state } else { &mut session.parameters };
        own.0.insert(name.clone(), Some(Number(*value)));
        session
            .runs
            .iter_mut()
            .for_each(|run| _ = (run.parameters.0.shift_remove(name), run.state.0.shift_remove(name)));
    }
    for (name, range) in &values.within {
        let range = range.map(|end| end.map(Number));
        bounded(Problem::new(model), name, range).map_err(|error| format!("--within: {error}"))?;
        session.within.0.insert(name.clone(), range);
        session.runs.iter_mut().for_each(|run| _ = run.within.0.shift_remove(name));
    }
    Ok(())
}
