//! Carries a plan out. Runs that do not depend on each other run side by side.

mod compute;
mod convert;
mod origin;
mod tables;

use std::{
    sync::{Arc, mpsc::Sender},
    time::Instant,
};

pub(crate) use compute::{Outcome, compute};
use hopfold_continuation::Problem;
pub(crate) use origin::Source;
use rayon::prelude::*;

use crate::{
    observer::{self, Observer},
    results::{Results, RunResult},
    session::{Job, Plan},
};

/// Is shown each diagram while it grows, as results of that one run.
pub(crate) type Viewer = Option<Arc<dyn Fn(Results) + Send + Sync>>;

/// A result for each step; a sweep's is still empty.
pub(crate) fn execute(plan: &Plan, observer: &Arc<dyn Observer>, viewer: Viewer) -> Vec<RunResult> {
    observer.begin(plan.0.steps.len(), "runs");
    let (own_plan, own_observer) = (plan.clone(), observer.clone());
    let finished = observer::gather(&**observer, move |sender| in_order(&own_plan, &own_observer, &viewer, sender));
    let mut results: Vec<Option<RunResult>> = plan.0.steps.iter().map(|_| None).collect();
    finished.into_iter().for_each(|(index, result)| results[index] = Some(result));
    let abandoned = |index: usize| {
        let cause = observer.interruption().unwrap_or("an internal error");
        let outcome = Outcome::failed(format!("{cause}; nothing of this run could be kept"));
        RunResult::new(&plan.0, &plan.0.steps[index], outcome, 0.0)
    };
    results.into_iter().enumerate().map(|(index, result)| result.unwrap_or_else(|| abandoned(index))).collect()
}

fn previewed(plan: &Plan, index: usize, viewer: &Viewer) -> Problem {
    let (plan, problem) = (plan.clone(), plan.0.steps[index].problem.clone());
    let Some(viewer) = viewer.clone() else { return problem };
    problem.preview(move |branches| {
        let mut outcome = Outcome::default();
        outcome.diagram.branches = branches;
        viewer(Results::new(&plan.0, vec![RunResult::new(&plan.0, &plan.0.steps[index], outcome, 0.0)]));
    })
}

fn in_order(whole: &Plan, observer: &Arc<dyn Observer>, viewer: &Viewer, results: &Sender<(usize, RunResult)>) {
    let plan = &*whole.0;
    let mut done: Vec<Option<Source>> = plan.steps.iter().map(|_| None).collect();
    // Each pass finishes at least the first step still open, since steps only start from earlier ones.
    while done.iter().any(Option::is_none) {
        let is_ready = |&index: &usize| {
            done[index].is_none() && plan.steps[index].origin().is_none_or(|origin| done[origin.step].is_some())
        };
        let ready: Vec<usize> = (0..done.len()).filter(is_ready).collect();
        let run = |&index: &usize| {
            let (step, clock) = (&plan.steps[index], Instant::now());
            let source = step.origin().and_then(|origin| done[origin.step].as_ref());
            let outcome = match step.job {
                Job::Sweep(..) => Outcome::default(),
                _ => compute(plan, step, previewed(whole, index, viewer), source, observer),
            };
            log::debug!("the run `{}` took {:.1?}", step.id, clock.elapsed());
            let own = Source::of(&outcome);
            // Nobody listens any more if this run was left behind.
            let _ = results.send((index, RunResult::new(plan, step, outcome, clock.elapsed().as_secs_f64())));
            observer.advance(1);
            own
        };
        // One run alone should not pay for starting more threads.
        let sources: Vec<Source> =
            if ready.len() == 1 { ready.iter().map(run).collect() } else { ready.par_iter().map(run).collect() };
        ready.into_iter().zip(sources).for_each(|(index, source)| done[index] = Some(source));
    }
}
