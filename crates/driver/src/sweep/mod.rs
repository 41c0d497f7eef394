//! Sweeps: one run repeated over many values of other parameters.
//!
//! Members are computed in blocks and appended to a journal in order. The journal is what an interrupted sweep resumes
//! from, what shards are merged from, and what the table is streamed from, so memory does not grow with the sweep.

mod journal;
mod merge;
mod table;

use std::{collections::BTreeSet, sync::Arc, time::Instant};

use hopfold_continuation::{Caveat, CaveatKind, Weight};
use journal::{Entry, Header, Journal};
pub use merge::merge;
use rayon::prelude::*;
pub(crate) use table::{Sample, sample};

use crate::{
    Error,
    checksum::Checksum,
    execute::{Outcome, Source, compute},
    observer::{self, Observer},
    results::{CaveatResult, RunResult, SpecialResult, SweepResult},
    session::{Checked, Job, Members, Plan},
    store::Folder,
};

/// Blocks of members double until they take this long: enough to keep every thread busy, and little to lose.
const BLOCK_SECONDS: f64 = 0.1;
const LARGEST_BLOCK: usize = 4096;

/// One of several equal shares of each sweep.
#[derive(Debug, Clone, Copy)]
pub struct Shard([usize; 2]);

impl Shard {
    const MOST: usize = 1_000_000;

    /// The share `number`, from 1 to `count`.
    pub fn new(number: usize, count: usize) -> Option<Self> {
        ((1..=count).contains(&number) && count <= Self::MOST).then_some(Self([number, count]))
    }
}

impl std::fmt::Display for Shard {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        let [number, count] = self.0;
        write!(formatter, "{number}-of-{count}")
    }
}

/// Carries out the sweep at `index`, or its share, and fills in its result.
pub(crate) fn run(
    plan: &Plan,
    index: usize,
    result: &mut RunResult,
    folder: &mut Folder,
    shard: Option<Shard>,
    observer: &Arc<dyn Observer>,
) -> Result<(), Error> {
    let Job::Sweep(target, members) = &plan.0.steps[index].job else { return Ok(()) };
    let (clock, model, shard) = (Instant::now(), &plan.0.model, shard.map(|shard| shard.0));
    let varied = plan.0.steps[*target].problem.varied();
    result.vary = varied.map(|(position, range)| (model.parameters()[position].name.clone(), range)).collect();
    let header = Header {
        fingerprint: fingerprint(&plan.0, &chain(&plan.0, *target), members),
        shard,
        swept: members.names.clone(),
        free: result.vary.keys().cloned().collect(),
        states: model.states().iter().map(|state| state.name.clone()).collect(),
    };
    let (csv, journal_name) = (folder.name(&result.id, "csv"), folder.name(&result.id, "jsonl"));
    let path = folder.growing(&journal_name)?;

    let [first, stride] = shard.unwrap_or([1, 1]);
    let own = (first - 1..members.count()).step_by(stride);
    let (mut journal, resumed) = Journal::resume(&path, &header).map_err(Error::writing(&path))?;
    observer.begin(own.len(), "members");
    observer.advance(resumed);
    let (mut remaining, mut block) = (own.clone().skip(resumed), rayon::current_num_threads());
    while remaining.len() > 0 && observer.interruption().is_none() {
        let (started, wanted): (_, Vec<usize>) = (Instant::now(), remaining.by_ref().take(block).collect());
        let (count, entries) = (wanted.len(), compute_block(plan, index, wanted, observer));
        journal.append(entries.iter()).map_err(Error::writing(&path))?;
        observer.advance(entries.len());
        if entries.len() < count {
            break;
        }
        block = if started.elapsed().as_secs_f64() < BLOCK_SECONDS { (2 * block).min(LARGEST_BLOCK) } else { block };
    }
    let tally = table::write(&path, folder, &csv)?;
    let (swept, members) = (members.names.clone(), members.count());
    let sweep = SweepResult { csv, journal: journal_name, swept, members, done: 0, failed: 0, incomplete: 0, shard };
    finish(result, sweep, tally, own.len());
    result.seconds = clock.elapsed().as_secs_f64();
    Ok(())
}

/// The step `target` after those that it starts from.
fn chain(plan: &Checked, target: usize) -> Vec<usize> {
    let mut chain: Vec<usize> =
        std::iter::successors(Some(target), |&step| Some(plan.steps[step].origin()?.step)).collect();
    chain.reverse();
    chain
}

fn finish(result: &mut RunResult, sweep: SweepResult, tally: table::Tally, wanted: usize) {
    let table::Tally { done, failed, incomplete, caveats } = tally;
    (result.status, result.message) = Default::default();
    if done < wanted {
        result.fail(format!("interrupted after {done} of {wanted} members; the same command resumes"));
    }
    let table = &sweep.csv;
    if failed > 0 {
        let text = format!("{failed} member(s) failed; {table} gives the reasons");
        result.caution(CaveatResult::new(&Caveat::new(CaveatKind::MembersFailed, text), None), None);
    }
    for (first, member, count) in caveats.into_values() {
        let text = match first.weight() {
            Weight::Scope => format!("in {count} member(s): {}", first.text),
            _ => format!("in {count} member(s), as {table} shows; in member {member}: {}", first.text),
        };
        result.caution(CaveatResult { text, ..first }, None);
    }
    result.sweep = Some(SweepResult { done, failed, incomplete, ..sweep });
}

/// The entries of the `wanted` members of the sweep at `index`, up to the first that was interrupted.
fn compute_block(plan: &Plan, index: usize, wanted: Vec<usize>, observer: &Arc<dyn Observer>) -> Vec<Entry> {
    let (plan, own_observer) = (plan.clone(), observer.clone());
    let blocks = observer::gather(&**observer, move |sender| {
        let Job::Sweep(target, members) = &plan.0.steps[index].job else { return };
        let chain = chain(&plan.0, *target);
        let entry = |&member: &usize| compute_member(&plan.0, &chain, members, member, &own_observer);
        let _ = sender.send(wanted.par_iter().map(entry).collect::<Vec<Option<Entry>>>());
    });
    blocks.into_iter().flatten().map_while(|entry| entry).collect()
}

/// The chain of runs at one member's values; nothing if it was interrupted.
fn compute_member(
    plan: &Checked,
    chain: &[usize],
    members: &Members,
    member: usize,
    observer: &Arc<dyn Observer>,
) -> Option<Entry> {
    let values = members.values(member);
    let (mut last, mut caveats): (Option<Outcome>, Vec<CaveatResult>) = Default::default();
    for step in chain.iter().map(|&step| &plan.steps[step]) {
        let mut named = members.names.iter().zip(&values);
        let problem = named.try_fold(step.problem.clone(), |problem, (name, &value)| problem.set(name, value)).ok()?;
        let outcome = compute(plan, step, problem, last.as_ref().map(Source::of).as_ref(), observer);
        // A doubt on an earlier run of the chain is one on the point that the next starts from.
        for caveat in outcome.caveats() {
            if caveats.iter().all(|known| known.known_kind() != Some(caveat.kind)) {
                caveats.push(CaveatResult::new(caveat, None));
            }
        }
        last = Some(outcome);
    }
    let (outcome, target) = (last.filter(|_| observer.interruption().is_none())?, &plan.steps[*chain.last()?]);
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
    Some(Entry { member: member + 1, values, message: outcome.failure.clone(), caveats, points })
}

/// Changes with anything that a member's result depends on.
fn fingerprint(plan: &Checked, chain: &[usize], members: &Members) -> String {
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
    Checksum::of(&inputs).to_string()
}
