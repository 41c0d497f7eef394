//! A session checked whole, before any computing starts.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use hopfold_continuation::{BranchKind, Caveat, CaveatKind, Kind, Problem};
use hopfold_model::Model;

use super::{Members, Number, Place, Request, RunType, Session, check, expect, names::bounded, source};
use crate::Error;

const MOST_RUNS: usize = 10_000;
/// Runs times states: each run holds its own values.
const MOST_VALUES: usize = 5_000_000;

/// What may be changed about a session without editing it.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Settings {
    /// Values of parameters, or starting values of states. They win over the session and over each run.
    pub set: Vec<(String, f64)>,
    /// Bounds on states, likewise.
    pub within: Vec<(String, [Option<f64>; 2])>,
    /// Helpers that the tables are to show too.
    pub aux: Vec<String>,
    /// Whether to compute and keep what only figures and the report need.
    pub figures: bool,
}

/// A session that has been checked whole, and can be run. Cloning is cheap.
#[derive(Clone)]
pub struct Plan(pub(crate) Arc<Checked>);

pub(crate) struct Checked {
    /// With the settings written into it.
    pub(crate) session: Session,
    pub(crate) model: Model,
    pub(crate) steps: Vec<Step>,
    pub(crate) figures: bool,
    /// The files that it was read from.
    inputs: Vec<PathBuf>,
}

pub(crate) struct Step {
    pub(crate) id: String,
    pub(crate) kind: RunType,
    pub(crate) problem: Problem,
    pub(crate) job: Job,
    pub(crate) caveats: Vec<Caveat>,
}

/// Of some states or parameters, by name.
pub(crate) type Values = Vec<(String, f64)>;

/// Two states by position, with their ranges.
type Plane = [(usize, [f64; 2]); 2];

pub(crate) enum Job {
    Curve(BranchKind, Option<Origin>),
    /// A heteroclinic curve between two guesses of saddles.
    Link([Values; 2]),
    PhaseResponse(Option<Origin>),
    Equilibria,
    Diagram,
    Simulate {
        time: [f64; 2],
        starts: Vec<Values>,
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
    pub(crate) near: Values,
}

impl Step {
    pub(crate) fn origin(&self) -> Option<&Origin> {
        if let Job::Curve(_, origin) | Job::PhaseResponse(origin) = &self.job { origin.as_ref() } else { None }
    }
}

impl Plan {
    /// Checks a session. Files that it names are relative to `folder`.
    pub fn new(session: Session, folder: &Path, settings: &Settings) -> Result<Self, Error> {
        Checked::new(session, folder, settings, true).map(|checked| Self(checked.into())).map_err(Error::Input)
    }

    /// Reads and checks a session file.
    pub fn read(path: &Path, settings: &Settings) -> Result<Self, Error> {
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let checked = Checked::new(Session::read(path)?, folder, settings, true);
        let mut checked = checked.map_err(|cause| Error::in_file(path, cause))?;
        checked.inputs.push(path.to_owned());
        Ok(Self(checked.into()))
    }

    /// The plan of one run on a built-in model or a model file. Its session then needs no other file.
    pub fn of_request(model: &str, request: &Request, settings: &Settings) -> Result<Self, Error> {
        let session = Session::of_request(model, request)?;
        let mut checked = Checked::new(session, Path::new(""), settings, false).map_err(Error::Input)?;
        if !checked.inputs.is_empty() {
            checked.session.write_in(&checked.model);
        }
        Ok(Self(checked.into()))
    }

    /// The session, with the settings written into it.
    pub fn session(&self) -> &Session {
        &self.0.session
    }

    /// The files that it was read from.
    pub fn inputs(&self) -> &[PathBuf] {
        &self.0.inputs
    }

    /// Whether any run is a sweep.
    pub fn has_sweep(&self) -> bool {
        self.0.steps.iter().any(|step| step.kind == RunType::Sweep)
    }

    /// Whether the session has an `expect` list.
    pub fn has_claims(&self) -> bool {
        !self.0.session.expect.is_empty()
    }
}

impl Checked {
    /// Unless the session `is_written` by the user, messages name no places in it.
    fn new(mut session: Session, folder: &Path, settings: &Settings, is_written: bool) -> Result<Self, String> {
        // So that `--set pi=3` wins over the constant.
        for (name, _) in settings.set.iter().filter(|(name, _)| matches!(name.as_str(), "e" | "pi")) {
            session.parameters.0.entry(name.clone()).or_default();
        }
        let new: Vec<String> = settings.aux.iter().filter(|name| !session.aux.contains(name)).cloned().collect();
        session.aux.extend(new);
        let source::Source { model, file, line_noun, notes, labels } = source::load(&session, folder, &settings.set)
            .map_err(|cause| if is_written { format!("model: {cause}") } else { cause })?;
        session.add_labels(&model, labels);
        override_values(&mut session, &model, settings)?;
        let limit = MOST_RUNS.min(MOST_VALUES / model.states().len());
        if !(1..=limit).contains(&session.runs.len()) {
            return Err(format!("runs: a session needs at least one run, and at most the limit of {limit}"));
        }
        let place_of = |index| if is_written { Place::Run(index) } else { Place::Request };
        let mut steps = check::steps(&session, &model, folder, line_noun, settings.figures, place_of)?;
        for step in &mut steps {
            step.caveats.extend(notes.iter().map(|note| Caveat::new(CaveatKind::Input, note)));
        }
        expect::check(&session, &model)?;
        check::figures(&session)?;
        let tables = session.runs.iter().filter_map(|run| Some(folder.join(run.csv.as_ref()?)));
        let inputs = file.into_iter().chain(tables).collect();
        Ok(Self { session, model, steps, figures: settings.figures, inputs })
    }
}

/// The settings win over the session and over each run.
fn override_values(session: &mut Session, model: &Model, values: &Settings) -> Result<(), String> {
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
