//! One step of a plan.

use std::sync::Arc;

use hopfold_continuation::{
    Basins, Branch, BranchKind, Caveat, CaveatKind, Diagram, Equilibria, Error, PhaseResponse, Problem, Special,
    Trajectory,
};

use rayon::prelude::*;

use super::origin::{self, Source};
use crate::{
    observer::{self, Observer},
    session::{Checked, Job, Step},
};

/// Numbers kept of all the trajectories of one run together, which bounds its memory.
const MOST_NUMBERS: usize = 4_000_000;

/// Whatever a step computed, even if it then failed.
#[derive(Default)]
pub(crate) struct Outcome {
    /// A single curve is a diagram of one branch.
    pub(crate) diagram: Diagram,
    pub(crate) equilibria: Option<Equilibria>,
    pub(crate) trajectories: Vec<Trajectory>,
    pub(crate) basins: Option<Basins>,
    pub(crate) response: Option<PhaseResponse>,
    pub(crate) failure: Option<String>,
    /// The parameters of the point that it started from, if it did.
    pub(crate) parameters: Option<Vec<f64>>,
}

impl Outcome {
    pub(super) fn failed(reason: String) -> Self {
        Self { failure: Some(reason), ..Self::default() }
    }

    /// A single curve that stalls has failed.
    fn add_curve(&mut self, branch: Branch) -> Result<(), Failure> {
        let stalls = branch.caveats.iter().filter(|caveat| caveat.kind == CaveatKind::Stalled);
        let stalls: Vec<String> = stalls.map(|caveat| caveat.text.clone()).collect();
        self.diagram.branches.push(branch);
        if stalls.is_empty() { Ok(()) } else { Err(Failure::Stalled(stalls)) }
    }

    /// Those of the run and of each of its branches.
    pub(crate) fn caveats(&self) -> impl Iterator<Item = &Caveat> {
        (self.diagram.caveats.iter().chain(self.diagram.branches.iter().flat_map(|branch| &branch.caveats)))
            .chain(self.equilibria.iter().flat_map(|found| &found.caveats))
            .chain(self.trajectories.iter().flat_map(|trajectory| &trajectory.caveats))
            .chain(self.basins.iter().flat_map(|basins| &basins.caveats))
            .chain(self.response.iter().flat_map(|response| &response.caveats))
    }

    pub(crate) fn special(&self) -> impl Iterator<Item = &Special> {
        let on_curves = self.diagram.branches.iter().flat_map(|branch| &branch.special);
        on_curves
            .chain(self.equilibria.iter().flat_map(|found| &found.points))
            .chain(self.trajectories.iter().map(|it| &it.end))
            .chain(self.response.iter().map(|response| &response.point))
    }
}

/// `problem` is the step's own, perhaps with other values. `source` is of the step that it starts from.
pub(crate) fn compute(
    plan: &Checked,
    step: &Step,
    problem: Problem,
    source: Option<&Source>,
    observer: &Arc<dyn Observer>,
) -> Outcome {
    if let Some(cause) = observer.interruption() {
        return Outcome::failed(format!("{cause} before it started"));
    }
    let problem = problem.monitor(observer::monitor(observer, &step.id));
    let mut work = Work { outcome: Outcome::default(), plan, problem, observer: &**observer };
    let attempt = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| work.fill(step, source)));
    let failure = match (observer.interruption(), attempt) {
        (Some(cause), _) => Some(format!("{cause}; what had been computed is kept")),
        (None, Ok(result)) => result.err().map(|failure| failure.to_string()),
        (None, Err(_)) => Some("an internal error; please report it with this session".into()),
    };
    Outcome { failure, ..work.outcome }
}

/// Why a run failed.
#[derive(Debug, thiserror::Error)]
enum Failure {
    #[error(transparent)]
    Computation(#[from] Error),
    #[error("start {0}: {1}")]
    Start(usize, Error),
    #[error("{0}")]
    NoOrigin(String),
    #[error("{}", .0.join("; also "))]
    Stalled(Vec<String>),
}

struct Work<'a> {
    outcome: Outcome,
    plan: &'a Checked,
    problem: Problem,
    observer: &'a dyn Observer,
}

impl Work<'_> {
    fn fill(&mut self, step: &Step, source: Option<&Source>) -> Result<(), Failure> {
        let Self { outcome, problem, plan, .. } = self;
        let found = step.origin().zip(source).map(|(origin, source)| origin::find(plan, origin, source));
        let start = found.transpose().map_err(Failure::NoOrigin)?;
        outcome.parameters = start.map(|start| start.parameters.clone());
        match &step.job {
            Job::Curve(kind, _) => {
                return outcome.add_curve(match (start, kind) {
                    (Some(start), _) => problem.branch_from(*kind, start),
                    (None, BranchKind::Cycle) => problem.cycle_branch(),
                    (None, BranchKind::Homoclinic) => problem.homoclinic_branch(),
                    (None, _) => problem.equilibrium_branch(),
                }?);
            }
            Job::Link([source, target]) => return outcome.add_curve(problem.heteroclinic_branch([source, target])?),
            Job::PhaseResponse(_) => outcome.response = Some(problem.phase_response(start)?),
            Job::Diagram => outcome.diagram = problem.diagram()?,
            Job::Equilibria => outcome.equilibria = Some(problem.equilibria()?),
            Job::Simulate { time, starts, basin } => {
                let simulated = self.simulate(*time, starts);
                self.outcome.basins =
                    basin.map(|(plane, cells)| self.problem.basins(plane, cells, *time)).transpose()?;
                return simulated;
            }
            Job::Sweep(..) => {}
        }
        Ok(())
    }

    /// A start that fails loses no other.
    fn simulate(&mut self, time: [f64; 2], starts: &[Vec<(String, f64)>]) -> Result<(), Failure> {
        let most_points = MOST_NUMBERS / (starts.len().max(1) * (1 + self.plan.model.states().len()));
        let from = |(position, start): (usize, &Vec<(String, f64)>)| {
            let started =
                start.iter().try_fold(self.problem.clone(), |problem, (name, value)| problem.set(name, *value));
            let simulated = started.and_then(|problem| problem.simulate(time));
            let mut trajectory = simulated.map_err(|error| Failure::Start(position + 1, error))?;
            trajectory.end.label = format!("END{}", position + 1);
            trajectory.thin(most_points);
            Ok(trajectory)
        };
        let goes_on = |_: &_| self.observer.interruption().is_none();
        let all: Vec<Result<Trajectory, Failure>> = starts.par_iter().enumerate().filter(goes_on).map(from).collect();
        let mut first_failure = None;
        for simulated in all {
            match simulated {
                Ok(trajectory) => self.outcome.trajectories.push(trajectory),
                Err(failure) => _ = first_failure.get_or_insert(failure),
            }
        }
        first_failure.map_or(Ok(()), Err)
    }
}
