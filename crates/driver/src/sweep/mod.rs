//! Sweeps: one run repeated over many values of other parameters.
//!
//! Members are computed in blocks and appended to a journal in order. The journal is what an interrupted sweep resumes
//! from, what shards are merged from, and what the table is streamed from, so memory does not grow with the sweep.

mod journal;
mod members;
mod merge;
mod table;

use std::{collections::BTreeSet, time::Instant};

use journal::{Entry, Header, Journal};
pub(crate) use members::Members;
pub(crate) use merge::merge;
use rayon::prelude::*;
pub(crate) use table::sample;

use crate::{
    execute::{Outcome, Progress, compute, interrupted},
    failure::Failure,
    results::{Folder, RunResult, SpecialResult, SweepResult},
    session::{Job, Plan},
};

/// Carries out the sweep at `index`, or its share, and fills in its result.
pub(crate) fn run(
    plan: &Plan,
    index: usize,
    result: &mut RunResult,
    folder: &mut Folder,
    shard: Option<[usize; 2]>,
    quiet: bool,
) -> Result<(), Failure> {
    let Job::Sweep(target, members) = &plan.steps[index].job else { return Ok(()) };
    let clock = Instant::now();
    let mut chain: Vec<usize> =
        std::iter::successors(Some(*target), |&step| Some(plan.steps[step].origin()?.step)).collect();
    chain.reverse();
    result.vary = plan.steps[*target]
        .problem
        .varied()
        .map(|(position, range)| (plan.model.parameters()[position].name.clone(), range))
        .collect();
    let states = plan.model.states().iter().map(|state| state.name.clone()).collect();
    let header = Header {
        fingerprint: fingerprint(plan, &chain, members),
        shard,
        swept: members.names.clone(),
        free: result.vary.keys().cloned().collect(),
        states,
    };
    let (csv, journal_name) = (folder.name(&result.id, "csv"), folder.name(&result.id, "jsonl"));
    let path = folder.path.join(&journal_name);
    let unwritable = |error: std::io::Error| Failure::Output(format!("{}: cannot be written: {error}", path.display()));

    let [first, stride] = shard.unwrap_or([1, 1]);
    let own = (first - 1..members.count()).step_by(stride);
    let (mut journal, resumed) = Journal::resume(&path, &header).map_err(unwritable)?;
    let progress = Progress::new(own.len(), "members", quiet);
    progress.advance(resumed);
    let (mut remaining, mut block) = (own.clone().skip(resumed), rayon::current_num_threads());
    while remaining.len() > 0 && !interrupted() {
        let (started, indices): (_, Vec<usize>) = (Instant::now(), remaining.by_ref().take(block).collect());
        let entries: Vec<Option<Entry>> =
            indices.par_iter().map(|&member| compute_member(plan, &chain, members, member)).collect();
        journal.append(entries.iter().map_while(Option::as_ref)).map_err(unwritable)?;
        progress.advance(indices.len());
        // Blocks grow until they take long enough to keep every thread busy, and short enough to lose little.
        block = if started.elapsed().as_secs_f64() < 0.1 { (2 * block).min(4096) } else { block };
    }
    let (done, failed) = table::write(&path, &folder.path.join(&csv))?;
    let sweep = SweepResult {
        csv,
        journal: journal_name,
        swept: members.names.clone(),
        members: members.count(),
        done,
        failed,
        shard,
    };
    finish(result, sweep, own.len());
    result.seconds = clock.elapsed().as_secs_f64();
    Ok(())
}

fn finish(result: &mut RunResult, sweep: SweepResult, wanted: usize) {
    if sweep.done < wanted {
        result.fail(format!("interrupted after {} of {wanted} members; the same command resumes", sweep.done));
    }
    result.warnings.extend(
        (sweep.failed > 0).then(|| format!("{} member(s) failed; {} gives the reasons", sweep.failed, sweep.csv)),
    );
    result.sweep = Some(sweep);
}

/// The chain of runs at one member's values; nothing if it was interrupted.
fn compute_member(plan: &Plan, chain: &[usize], members: &Members, member: usize) -> Option<Entry> {
    let values = members.values(member);
    let mut last: Option<Outcome> = None;
    for step in chain.iter().map(|&step| &plan.steps[step]) {
        let problem = members
            .names
            .iter()
            .zip(&values)
            .try_fold(step.problem.clone(), |problem, (name, &value)| problem.set(name, value));
        last = Some(compute(
            plan,
            step,
            problem.ok()?.monitor(std::sync::Arc::new(|| !interrupted())),
            last.as_ref(),
            false,
        ));
    }
    let (outcome, target) = (last.filter(|_| !interrupted())?, &plan.steps[chain[chain.len() - 1]]);
    let mut labels = BTreeSet::new();
    let mut points: Vec<journal::Found> = (outcome.special().filter(|point| labels.insert(&point.label)))
        .map(|point| journal::Found {
            label: point.label.clone(),
            kind: point.kind.code().to_owned(),
            numbers: target
                .problem
                .varied()
                .map(|(free, _)| point.parameters[free])
                .chain(point.state.iter().copied())
                .map(Some)
                .collect(),
            values: point.values.iter().map(|(name, value)| (name.clone(), SpecialResult::json(value))).collect(),
        })
        .collect();
    points.sort_by(|a, b| (&a.kind, a.label.len(), &a.label).cmp(&(&b.kind, b.label.len(), &b.label)));
    Some(Entry { member: member + 1, values, message: outcome.failure.clone(), points })
}

/// Changes with anything that a member's result depends on. It is FNV-1a, which is the same on every machine.
fn fingerprint(plan: &Plan, chain: &[usize], members: &Members) -> String {
    let session = &plan.session;
    let defaults = (
        plan.model.parameters().iter().map(|it| it.default).collect::<Vec<_>>(),
        plan.model.states().iter().map(|it| (it.start, it.within)).collect::<Vec<_>>(),
    );
    let runs: Vec<_> = chain.iter().map(|&step| &session.runs[step]).collect();
    let values = (&session.parameters, &session.state, &session.within, &session.options);
    let inputs =
        serde_json::to_vec(&(env!("CARGO_PKG_VERSION"), plan.model.equations(), defaults, values, runs, members))
            .unwrap_or_default();
    format!(
        "{:016x}",
        inputs
            .iter()
            .fold(0xcbf2_9ce4_8422_2325_u64, |hash, &byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3))
    )
}
