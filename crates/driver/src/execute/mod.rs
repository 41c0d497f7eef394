//! Carries a plan out. Runs that do not depend on each other run side by side.

mod compute;
mod progress;

use std::time::Instant;

pub(crate) use compute::{Outcome, compute};
pub(crate) use progress::{Progress, interrupted, watch_for_interrupt};
use rayon::prelude::*;

use crate::{
    results::RunResult,
    session::{Job, Plan},
};

/// A result for each step; a sweep's is still empty. With `figures`, what only figures need is kept too.
pub(crate) fn execute(plan: &Plan, progress: &Progress, figures: bool) -> Vec<RunResult> {
    let mut done: Vec<Option<(Outcome, f64)>> = plan.steps.iter().map(|_| None).collect();
    // Each pass finishes at least the first step still open, since steps only start from earlier ones.
    while done.iter().any(Option::is_none) {
        let is_ready = |&index: &usize| {
            done[index].is_none() && plan.steps[index].origin().is_none_or(|origin| done[origin.step].is_some())
        };
        let ready: Vec<usize> = (0..done.len()).filter(is_ready).collect();
        let run = |&index: &usize| {
            let (step, clock) = (&plan.steps[index], Instant::now());
            let source = step.origin().and_then(|origin| done[origin.step].as_ref()).map(|(outcome, _)| outcome);
            let outcome = match step.job {
                Job::Sweep(..) => Outcome::default(),
                _ => compute(plan, step, step.problem.clone().monitor(progress.monitor(&step.id)), source, figures),
            };
            progress.advance(1);
            (outcome, clock.elapsed().as_secs_f64())
        };
        // One run alone should not pay for starting threads.
        let outcomes: Vec<_> =
            if ready.len() == 1 { ready.iter().map(run).collect() } else { ready.par_iter().map(run).collect() };
        ready.into_iter().zip(outcomes).for_each(|(index, outcome)| done[index] = Some(outcome));
    }
    let results = plan.steps.iter().zip(done.into_iter().flatten());
    results.map(|(step, (outcome, seconds))| RunResult::new(&plan.model, step, outcome, seconds, figures)).collect()
}
