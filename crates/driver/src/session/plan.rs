//! A session checked whole, before any computing starts.

use std::{collections::HashMap, path::Path};

use hopfold_continuation::{BranchKind, Kind, Options, Problem};
use hopfold_model::{
    Model,
    text::{excerpt, suggestion},
};

use super::{Named, Number, Run, RunType, Session, expect, format::Nearest, options, scalars::TextOr, source};
use crate::{cli::Values, sweep::Members};

const MOST_RUNS: usize = 10_000;
const MOST_STARTS: usize = 10_000;
const MOST_MARKS: usize = 10_000;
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
        let mut checker = Checker {
            session: &session,
            model: &model,
            folder,
            line_noun,
            sketches,
            ids: HashMap::new(),
            steps: Vec::new(),
        };
        let base =
            checker.with_values(Problem::new(&model), "", [&session.parameters, &session.state], &session.within)?;
        for (index, run) in session.runs.iter().enumerate() {
            let step = checker.step(run, &format!("runs[{index}]"), base.clone())?;
            checker.ids.insert(&run.id, index);
            checker.steps.push(step);
        }
        let steps = checker.steps;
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

fn bounded(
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

struct Checker<'a> {
    session: &'a Session,
    model: &'a Model,
    folder: &'a Path,
    line_noun: String,
    sketches: bool,
    ids: HashMap<&'a str, usize>,
    steps: Vec<Step>,
}

impl Checker<'_> {
    fn with_values(
        &self,
        mut problem: Problem,
        prefix: &str,
        values: [&Named<Option<Number>>; 2],
        within: &Named<[Option<Number>; 2]>,
    ) -> Result<Problem, String> {
        for (key, given) in ["parameters", "state"].into_iter().zip(values) {
            for (name, value) in given.iter() {
                check_name(self.model, name, key == "parameters")
                    .map_err(|cause| format!("{prefix}{key}: {cause}{}", self.misspelt(name)))?;
                problem = value
                    .iter()
                    .try_fold(problem, |problem, value| problem.set(name, value.0))
                    .map_err(|error| error.to_string())?;
            }
        }
        within
            .iter()
            .try_fold(problem, |problem, (name, &range)| bounded(problem, name, range))
            .map_err(|error| format!("{prefix}within: {error}"))
    }

    /// A value that nothing uses may be spelt right, and the equation wrong.
    fn misspelt(&self, given: &str) -> String {
        let is_unset = |name: &str| !self.session.parameters.0.contains_key(name);
        let mut unset =
            self.model.parameters().iter().filter(|it| it.default.is_none() && is_unset(&it.name)).take(1000);
        let twin = unset.find(|it| !suggestion(&it.name, [given]).is_empty());
        twin.map_or_else(String::new, |it| {
            format!(" ({} {}: `{}` has no value; did you mean `{given}`?)", self.line_noun, it.line, it.name)
        })
    }

    fn step(&self, run: &Run, place: &str, base: Problem) -> Result<Step, String> {
        if run.id.trim().is_empty() || self.ids.contains_key(run.id.as_str()) {
            return Err(format!("{place}.id: `{}` is empty or already used by another run", excerpt(&run.id)));
        }
        check_keys(run, place)?;
        let mut problem = self.with_values(base, &format!("{place}."), [&run.parameters, &run.state], &run.within)?;
        for (name, [low, high]) in run.vary.iter() {
            problem = problem.vary(name, low.0, high.0).map_err(|error| format!("{place}.vary: {error}"))?;
        }
        for (name, values) in run.at.iter() {
            Number(values.len() as f64)
                .count(0..=MOST_MARKS)
                .map_err(|cause| format!("{place}.at: too many values: {cause}"))?;
            problem = problem
                .at(name, &values.iter().map(|value| value.0).collect::<Vec<_>>())
                .map_err(|error| format!("{place}.at: {error}"))?;
        }
        problem = problem.options(self.options(run, place)?);
        let job = match (run.kind.curve(), run.kind) {
            (Some(kind), _) => Job::Curve(
                kind,
                run.from
                    .as_ref()
                    .map(|from| self.origin(from))
                    .transpose()
                    .map_err(|cause| format!("{place}.from: {cause}"))?,
            ),
            (_, RunType::Equilibria) => Job::Equilibria,
            (_, RunType::Simulate) => self.simulation(run, place)?,
            (_, RunType::Sweep) => self.sweep(run, place)?,
            _ => Job::Diagram,
        };
        if run.from.is_none() && run.kind != RunType::Sweep {
            self.check_values(&problem, &job, place)?;
        }
        let ignored = run.from.is_some() && !(run.parameters.is_empty() && run.state.is_empty());
        let warnings =
            ignored.then(|| "its own `parameters` and `state` are not used: it takes them from its start".to_owned());
        Ok(Step { id: run.id.clone(), kind: run.kind, problem, job, warnings: warnings.into_iter().collect() })
    }

    fn options(&self, run: &Run, place: &str) -> Result<Options, String> {
        let (mut options, in_time) = (Options::default(), run.kind == RunType::Simulate);
        options::apply(&mut options, &self.session.options, "options", in_time)?;
        options::apply(&mut options, &run.options, &format!("{place}.options"), in_time)?;
        if run.max_period.is_some_and(|period| period.0 <= 0.0) {
            return Err(format!("{place}.max_period: expected a positive number"));
        }
        options.max_period = run.max_period.map(|period| period.0);
        options.doublings = run
            .doublings
            .map(|it| it.count(0..=8))
            .transpose()
            .map_err(|cause| format!("{place}.doublings: {cause}"))?;
        (options.without_cycles, options.sketch_orbits) =
            (run.cycles == Some(false), self.sketches && self.model.states().len() <= 20);
        Ok(options)
    }

    fn check_values(&self, problem: &Problem, job: &Job, place: &str) -> Result<(), String> {
        if let Some(unset) = problem.unset_parameter().map(|position| &self.model.parameters()[position]) {
            let known = self.model.states().iter().map(|it| it.name.as_str());
            let known = known
                .chain(self.model.parameters().iter().filter(|it| it.default.is_some()).map(|it| it.name.as_str()));
            let given = self.session.parameters.iter().filter(|(_, value)| value.is_some()).map(|(name, _)| name);
            let hint = match suggestion(&unset.name, known.chain(given)) {
                _ if unset.name == "t" => "; the equations must not depend on time".to_owned(),
                hint if hint.is_empty() || self.session.parameters.0.contains_key(&unset.name) => {
                    format!("; give it one under `parameters`, or with --set {}=VALUE", unset.name)
                }
                hint => hint,
            };
            return Err(format!("{} {}: `{}` has no value{hint}", self.line_noun, unset.line, unset.name));
        }
        let starts = match job {
            Job::Simulate { starts, .. } => &starts[..],
            Job::Curve(BranchKind::Cycle, _) => &[Vec::new()],
            _ => &[],
        };
        let in_basin = |state: usize| matches!(job, Job::Simulate { basin: Some((plane, _)), .. } if plane.iter().any(|side| side.0 == state));
        for start in starts
            .iter()
            .chain(starts.is_empty().then_some(&Vec::new()).filter(|_| matches!(job, Job::Simulate { .. })))
        {
            let given = |state: usize| {
                start.iter().any(|(name, _)| self.model.state(name) == Some(state))
                    || (starts.is_empty() && in_basin(state))
            };
            if let Some(name) =
                problem.unset_states().find(|&state| !given(state)).map(|state| &self.model.states()[state].name)
            {
                return Err(format!(
                    "{place}: `{name}` has no starting value; give it one under `state`, or with --set {name}=VALUE"
                ));
            }
        }
        Ok(())
    }

    fn earlier(&self, id: &str) -> Result<usize, String> {
        self.ids.get(id).copied().ok_or_else(|| {
            format!(
                "no earlier run has the id `{}`{}",
                excerpt(id),
                suggestion(id, self.steps.iter().map(|step| step.id.as_str()))
            )
        })
    }

    fn origin(&self, from: &TextOr<Nearest>) -> Result<Origin, String> {
        let (run, code, label, near) = match from {
            TextOr::Text(text) => {
                let (run, label) = text.rsplit_once(':').ok_or("expected a run and a label, as in `eq:H1`")?;
                // R1 to R4 end in a digit themselves.
                let code = label
                    .get(..2)
                    .filter(|_| label.starts_with('R'))
                    .unwrap_or(label.trim_end_matches(|c: char| c.is_ascii_digit()));
                if code == label {
                    return Err(format!(
                        "`{}` is not a label; a label has a number, as in `{run}:{code}1`",
                        excerpt(label)
                    ));
                }
                (run, code, Some(label.to_owned()), Vec::new())
            }
            TextOr::Object(Nearest { run, kind, near }) => (
                run.as_str(),
                kind.as_str(),
                None,
                near.iter().map(|(name, value)| (name.to_owned(), value.0)).collect(),
            ),
        };
        for (name, value) in &near {
            Problem::new(self.model).set(name, *value).map_err(|error| format!("near: {error}"))?;
        }
        let step = self.earlier(run)?;
        if self.steps[step].kind == RunType::Sweep {
            return Err(format!("`{run}` is a sweep, which has no one point to start from"));
        }
        Ok(Origin { step, kind: special_kind(code)?, label, near })
    }

    fn simulation(&self, run: &Run, place: &str) -> Result<Job, String> {
        let ordered = |key: &str, [Number(low), Number(high)]: [Number; 2]| match low < high && (high - low).is_finite()
        {
            true => Ok([low, high]),
            false => Err(format!("{place}.{key}: the range [{low}, {high}] is reversed or empty")),
        };
        let time =
            ordered("time", run.time.ok_or_else(|| format!("{place}: missing key `time`, as in \"time\": [0, 100]"))?)?;
        Number(run.starts.len() as f64)
            .count(0..=MOST_STARTS)
            .map_err(|cause| format!("{place}.starts: too many starts: {cause}"))?;
        let mut starts = Vec::new();
        for (index, start) in run.starts.iter().enumerate() {
            let checked = |(name, value): (&str, &Number)| {
                check_name(self.model, name, false).map(|_| (name.to_owned(), value.0))
            };
            starts.push(
                start
                    .iter()
                    .map(checked)
                    .collect::<Result<_, _>>()
                    .map_err(|cause| format!("{place}.starts[{index}]: {cause}"))?,
            );
        }
        let side = |(name, &range): (&str, &[Number; 2])| {
            Ok((
                check_name(self.model, name, false).map_err(|cause| format!("{place}.basin: {cause}"))?,
                ordered("basin", range)?,
            ))
        };
        let cells = run
            .cells
            .map_or(Ok(40), |cells| cells.count(2..=500))
            .map_err(|cause| format!("{place}.cells: {cause}"))?;
        let basin = match run.basin.iter().map(side).collect::<Result<Vec<_>, String>>()?[..] {
            [] => None,
            [first, second] => Some(([first, second], cells)),
            _ => return Err(format!("{place}.basin: expected two states with their ranges")),
        };
        if starts.is_empty() && basin.is_none() {
            starts.push(Vec::new());
        }
        Ok(Job::Simulate { time, starts, basin })
    }

    fn sweep(&self, run: &Run, place: &str) -> Result<Job, String> {
        let id =
            run.repeat.as_ref().ok_or_else(|| format!("{place}: missing key `repeat`, the id of the run to repeat"))?;
        let step = self.earlier(id).map_err(|cause| format!("{place}.repeat: {cause}"))?;
        if self.steps[step].kind == RunType::Sweep {
            return Err(format!("{place}.repeat: `{id}` is a sweep itself; put all parameters into one grid"));
        }
        let members = match (&run.csv, run.grid.is_empty()) {
            (Some(file), true) => {
                Members::read(&self.folder.join(file)).map_err(|cause| format!("{place}.csv: {cause}"))?
            }
            (None, false) => Members::grid(&run.grid).map_err(|cause| format!("{place}.grid: {cause}"))?,
            _ => return Err(format!("{place}: give either `grid` or `csv`")),
        };
        for name in &members.names {
            let position = check_name(self.model, name, true).map_err(|cause| format!("{place}: {cause}"))?;
            if self.steps[step].problem.varied().any(|(free, _)| free == position) {
                return Err(format!("{place}: `{name}` is varied by the run `{id}`, so it cannot be swept too"));
            }
        }
        Ok(Job::Sweep(step, members))
    }
}

/// A key that a type of run would ignore is an error, and so is a missing one.
fn check_keys(run: &Run, place: &str) -> Result<(), String> {
    use RunType::{Cycle, Diagram, Equilibrium, Simulate, Sweep};
    let (kind, name) = (run.kind, run.kind.name());
    let free = match kind {
        Equilibrium | Cycle => 1..=1,
        Diagram => 1..=2,
        _ if kind.curve().is_some() => 2..=2,
        _ => 0..=0,
    };
    let keys = [
        ("from", run.from.is_some(), kind.curve().is_some()),
        ("vary", !run.vary.is_empty(), *free.end() > 0),
        ("at", !run.at.is_empty(), *free.end() > 0),
        ("max_period", run.max_period.is_some(), *free.end() > 0),
        ("cycles", run.cycles.is_some(), kind == Diagram),
        ("doublings", run.doublings.is_some(), kind == Diagram),
        ("time", run.time.is_some(), kind == Simulate),
        ("starts", !run.starts.is_empty(), kind == Simulate),
        ("basin", !run.basin.is_empty(), kind == Simulate),
        ("cells", run.cells.is_some(), !run.basin.is_empty()),
        ("repeat", run.repeat.is_some(), kind == Sweep),
        ("grid", !run.grid.is_empty(), kind == Sweep),
        ("csv", run.csv.is_some(), kind == Sweep),
        ("parameters", !run.parameters.is_empty(), kind != Sweep),
        ("state", !run.state.is_empty(), kind != Sweep),
        ("within", !run.within.is_empty(), kind != Sweep),
        ("options", !run.options.is_empty(), kind != Sweep),
    ];
    if let Some((key, ..)) = keys.iter().find(|&&(_, given, applies)| given && !applies) {
        return Err(format!("{place}.{key}: this key does not apply to a run of type `{name}`"));
    }
    if !free.contains(&run.vary.0.len()) {
        let wanted = match (free.start(), free.end()) {
            (1, 1) => "one parameter",
            (1, _) => "one parameter or two",
            _ => "two parameters",
        };
        return Err(format!(
            "{place}.vary: a run of type `{name}` varies {wanted}, but {} are given",
            run.vary.0.len()
        ));
    }
    if *free.start() == 2 && run.from.is_none() {
        return Err(format!("{place}: missing key `from`: a run of type `{name}` starts from a special point"));
    }
    Ok(())
}
