//! Turns each run of a session into a step, or says what is wrong with it.

use std::{collections::HashMap, path::Path};

use hopfold_continuation::{BranchKind, Caveat, CaveatKind, Options, Problem};
use hopfold_model::{
    Model,
    text::{as_product, excerpt, suggestion},
};

use super::{
    Job, Members, Named, Number, Origin, Place, Run, RunType, Session, Step,
    format::Nearest,
    keys::check_keys,
    names::{bounded, check_name, special_kind},
    options,
    plan::Values,
    scalars::TextOr,
};

const MOST_STARTS: usize = 10_000;
const MOST_MARKS: usize = 10_000;

/// `line_noun` is what messages call a line of the model.
pub(super) fn steps(
    session: &Session,
    model: &Model,
    folder: &Path,
    line_noun: String,
    sketches: bool,
    place_of: impl Fn(usize) -> Place,
) -> Result<Vec<Step>, String> {
    let mut checker = Checker { session, model, folder, line_noun, sketches, ids: HashMap::new(), steps: Vec::new() };
    let base =
        checker.with_values(Problem::new(model), Place::Top, [&session.parameters, &session.state], &session.within)?;
    for (index, run) in session.runs.iter().enumerate() {
        let step = checker.step(run, place_of(index), base.clone())?;
        checker.ids.insert(&run.id, index);
        checker.steps.push(step);
    }
    Ok(checker.steps)
}

pub(super) fn figures(session: &Session) -> Result<(), String> {
    const MOST_FIGURES: usize = 1000;
    let ids = || session.runs.iter().map(|run| run.id.as_str());
    for (index, figure) in session.figures.iter().enumerate() {
        let checked = match figure.run.as_ref().filter(|id| !ids().any(|own| own == *id)) {
            Some(id) => Err(format!("there is no run `{}`{}", excerpt(id), suggestion(id, ids()))),
            None if index == MOST_FIGURES => Err(format!("there are more than the limit of {MOST_FIGURES} figures")),
            None => figure.check(),
        };
        checked.map_err(|cause| format!("figures[{index}]: {cause}"))?;
    }
    Ok(())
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
        prefix: Place,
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

    fn step(&self, run: &Run, place: Place, base: Problem) -> Result<Step, String> {
        if run.id.trim().is_empty() || self.ids.contains_key(run.id.as_str()) {
            return Err(format!("{place}id: `{}` is empty or already used by another run", excerpt(&run.id)));
        }
        check_keys(run, place)?;
        let mut problem = self.with_values(base, place, [&run.parameters, &run.state], &run.within)?;
        for (name, [low, high]) in run.vary.iter() {
            problem = problem.vary(name, low.0, high.0).map_err(|error| format!("{place}vary: {error}"))?;
        }
        for (name, values) in run.at.iter() {
            Number(values.len() as f64)
                .count(0..=MOST_MARKS)
                .map_err(|cause| format!("{place}at: too many values: {cause}"))?;
            problem = problem
                .at(name, &values.iter().map(|value| value.0).collect::<Vec<_>>())
                .map_err(|error| format!("{place}at: {error}"))?;
        }
        problem = problem.options(self.options(run, place)?);
        let origin = run
            .from
            .as_ref()
            .map(|from| self.origin(from))
            .transpose()
            .map_err(|cause| format!("{place}from: {cause}"))?;
        let job = match (run.kind.curve(), run.kind) {
            _ if let Some(between) = &run.between => {
                let [source, target] =
                    [0, 1].map(|k| self.states(&between[k]).map_err(|cause| format!("{place}between[{k}]: {cause}")));
                Job::Link([source?, target?])
            }
            (Some(kind), _) => Job::Curve(kind, origin),
            (_, RunType::PhaseResponse) => Job::PhaseResponse(origin),
            (_, RunType::Equilibria) => Job::Equilibria,
            (_, RunType::Simulate) => self.simulation(run, place)?,
            (_, RunType::Sweep) => self.sweep(run, place)?,
            _ => Job::Diagram,
        };
        if run.from.is_none() && run.kind != RunType::Sweep {
            self.check_values(&problem, &job, place)?;
        }
        match (&job, run.kind.curve()) {
            (_, Some(kind)) => problem.check_curve(kind),
            (Job::PhaseResponse(_), _) => problem.check_phase_response(),
            (Job::Equilibria, _) => problem.check_steady(),
            _ => problem.check_equations(),
        }
        .map_err(|cause| format!("{place:#}{cause}"))?;
        let ignored = run.from.is_some() && !(run.parameters.is_empty() && run.state.is_empty());
        let mut unused: Vec<String> = Vec::new();
        unused.extend(
            ignored.then(|| "its own `parameters` and `state` are not used: it takes them from its start".into()),
        );
        if let Job::Sweep(_, members) = &job {
            unused.extend(
                members.remarks.iter().map(|name| format!("the column `{}` is taken as remarks", excerpt(name))),
            );
        }
        let caveats = unused.into_iter().map(|text| Caveat::new(CaveatKind::Input, text)).collect();
        Ok(Step { id: run.id.clone(), kind: run.kind, problem, job, caveats })
    }

    fn options(&self, run: &Run, place: Place) -> Result<Options, String> {
        let (mut options, in_time) = (Options::default(), run.kind == RunType::Simulate);
        options::apply(&mut options, &self.session.options, "options", in_time)?;
        options::apply(&mut options, &run.options, &format!("{place}options"), in_time)?;
        if run.max_period.is_some_and(|period| period.0 <= 0.0) {
            return Err(format!("{place}max_period: expected a positive number"));
        }
        options.max_period = run.max_period.map(|period| period.0);
        options.orbit_diagram = run.orbit_diagram;
        options.doublings = run
            .doublings
            .map(|it| it.count(0..=8))
            .transpose()
            .map_err(|cause| format!("{place}doublings: {cause}"))?;
        (options.without_cycles, options.sketch_orbits) =
            (run.cycles == Some(false), self.sketches && self.model.states().len() <= 20);
        Ok(options)
    }

    fn check_values(&self, problem: &Problem, job: &Job, place: Place) -> Result<(), String> {
        if let Some(unset) = problem.unset_parameter().map(|position| &self.model.parameters()[position]) {
            let known = self.model.states().iter().map(|it| it.name.as_str());
            let known = known
                .chain(self.model.parameters().iter().filter(|it| it.default.is_some()).map(|it| it.name.as_str()));
            let given = self.session.parameters.iter().filter(|(_, value)| value.is_some()).map(|(name, _)| name);
            let known: Vec<&str> = known.chain(given).collect();
            let hint = match suggestion(&unset.name, known.iter().copied()) {
                _ if let Some(product) = as_product(&unset.name, known.iter().copied()) => {
                    format!("; for a product write `{product}`, or else give it one")
                }
                hint if hint.is_empty() || self.session.parameters.0.contains_key(&unset.name) => {
                    format!("; give it one under `parameters`, or with --set {}=VALUE", unset.name)
                }
                hint => hint,
            };
            let reading = self.model.readings().iter().find(|it| it.line == unset.line);
            let read = reading.map_or_else(String::new, |it| format!(" (read as `{}`)", it.plain));
            return Err(format!("{} {}: `{}` has no value{hint}{read}", self.line_noun, unset.line, unset.name));
        }
        let starts = match job {
            Job::Simulate { starts, .. } => &starts[..],
            Job::Link(between) => &between[..],
            Job::Curve(BranchKind::Cycle | BranchKind::Homoclinic, _) | Job::PhaseResponse(_) => &[Vec::new()],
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
                    "{place:#}`{name}` has no starting value; give it one under `state`, or with --set {name}=VALUE"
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

    fn states(&self, given: &Named<Number>) -> Result<Values, String> {
        given
            .iter()
            .map(|(name, value)| check_name(self.model, name, false).map(|_| (name.to_owned(), value.0)))
            .collect()
    }

    fn simulation(&self, run: &Run, place: Place) -> Result<Job, String> {
        let ordered = |key: &str, [Number(low), Number(high)]: [Number; 2]| match low < high && (high - low).is_finite()
        {
            true => Ok([low, high]),
            false => Err(format!("{place}{key}: the range [{low}, {high}] is reversed or empty")),
        };
        let time =
            ordered("time", run.time.ok_or_else(|| format!("{place:#}missing key `time`, as in \"time\": [0, 100]"))?)?;
        Number(run.starts.len() as f64)
            .count(0..=MOST_STARTS)
            .map_err(|cause| format!("{place}starts: too many starts: {cause}"))?;
        let mut starts = Vec::new();
        for (index, start) in run.starts.iter().enumerate() {
            starts.push(self.states(start).map_err(|cause| format!("{place}starts[{index}]: {cause}"))?);
        }
        let side = |(name, &range): (&str, &[Number; 2])| {
            Ok((
                check_name(self.model, name, false).map_err(|cause| format!("{place}basin: {cause}"))?,
                ordered("basin", range)?,
            ))
        };
        let cells =
            run.cells.map_or(Ok(40), |cells| cells.count(2..=500)).map_err(|cause| format!("{place}cells: {cause}"))?;
        let basin = match run.basin.iter().map(side).collect::<Result<Vec<_>, String>>()?[..] {
            [] => None,
            [first, second] => Some(([first, second], cells)),
            _ => return Err(format!("{place}basin: expected two states with their ranges")),
        };
        if starts.is_empty() && basin.is_none() {
            starts.push(Vec::new());
        }
        Ok(Job::Simulate { time, starts, basin })
    }

    fn sweep(&self, run: &Run, place: Place) -> Result<Job, String> {
        let id =
            run.repeat.as_ref().ok_or_else(|| format!("{place:#}missing key `repeat`, the id of the run to repeat"))?;
        let step = self.earlier(id).map_err(|cause| format!("{place}repeat: {cause}"))?;
        if self.steps[step].kind == RunType::Sweep {
            return Err(format!("{place}repeat: `{id}` is a sweep itself; put all parameters into one grid"));
        }
        let members = match (&run.csv, run.grid.is_empty()) {
            (Some(file), true) => Members::read(&self.folder.join(file), |name| self.model.parameter(name).is_some())
                .map_err(|cause| format!("{place}csv: {cause}"))?,
            (None, false) => Members::grid(&run.grid).map_err(|cause| format!("{place}grid: {cause}"))?,
            _ => return Err(format!("{place:#}give either `grid` or `csv`")),
        };
        for name in &members.names {
            let position = check_name(self.model, name, true).map_err(|cause| format!("{place:#}{cause}"))?;
            // Whatever cannot be varied cannot be swept.
            Problem::new(self.model).vary(name, 0.0, 1.0).map_err(|cause| format!("{place:#}{cause}"))?;
            if self.steps[step].problem.varied().any(|(free, _)| free == position) {
                return Err(format!("{place:#}`{name}` is varied by the run `{id}`, so it cannot be swept too"));
            }
        }
        Ok(Job::Sweep(step, members))
    }
}
