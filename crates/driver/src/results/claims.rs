//! A session's claims, held against its results.

use std::collections::BTreeSet;

use hopfold_continuation::{Kind, Weight};
use serde_json::Value;

use super::{Results, RunResult, SpecialResult};
use crate::session::{Expect, Literal, Number, Plan};

/// Whether one claim holds.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Verdict {
    /// The id of the run that it is about.
    pub run: String,
    /// The type of special point; empty for a run that failed, though nothing is claimed of it.
    pub kind: String,
    /// What is claimed, in words.
    pub claim: String,
    /// Why it fails, if it does.
    pub fault: Option<String>,
    /// Its note, and the kinds of caveat that a count rests on.
    pub remarks: Vec<String>,
}

impl Plan {
    /// A verdict on each claim of the session, and on each run that failed without one.
    pub fn verify(&self, results: &Results) -> Vec<Verdict> {
        let claims = &self.0.session.expect;
        let on_claim = |claim: &Expect| Some(hold(claim, results.runs.iter().find(|run| run.id == claim.run)?));
        let unclaimed = results.runs.iter().filter(|run| claims.iter().all(|claim| claim.run != run.id));
        let on_failure = |run: &RunResult| {
            let (kind, claim, remarks) = Default::default();
            Some(Verdict { run: run.id.clone(), kind, claim, fault: Some(failure(run)?), remarks })
        };
        claims.iter().filter_map(on_claim).chain(unclaimed.filter_map(on_failure)).collect()
    }
}

fn failure(run: &RunResult) -> Option<String> {
    run.message.as_ref().map(|message| format!("the run failed: {message}"))
}

fn hold(claim: &Expect, run: &RunResult) -> Verdict {
    let points: Vec<&SpecialResult> = run.special().filter(|point| point.kind == claim.kind).collect();
    let mut remarks: Vec<String> = Some(claim.note.clone()).filter(|note| !note.is_empty()).into_iter().collect();
    let (words, fault) = match claim.count {
        Some(Number(count)) => {
            let doubts = run.caveats.iter().filter(|caveat| caveat.weight() > Weight::Scope);
            remarks.extend(doubts.map(|caveat| format!("caveat: {}", caveat.kind)).collect::<BTreeSet<_>>());
            (format!("count = {count}"), miscount(claim, count, &points, run))
        }
        None => {
            let words: Vec<String> = fields(claim, None)
                .map(|(name, expected, _)| format!("{name} = {}", serde_json::json!(expected)).replace('"', ""))
                .collect();
            (words.join(", "), mismatch(claim, &points))
        }
    };
    Verdict { run: run.id.clone(), kind: claim.kind.clone(), claim: words, fault: failure(run).or(fault), remarks }
}

/// A count of bifurcations is a claim about the whole of the curves, so it fails where part of them is missing.
fn miscount(claim: &Expect, count: f64, points: &[&SpecialResult], run: &RunResult) -> Option<String> {
    let found = points.iter().map(|point| &point.label).collect::<BTreeSet<_>>().len();
    if found as f64 != count {
        return Some(format!("found {found}"));
    }
    let is_on_curves = [Kind::Equilibrium, Kind::TrajectoryEnd].iter().all(|kind| kind.code() != claim.kind);
    let gap = run.caveats.iter().find(|caveat| is_on_curves && caveat.weight() == Weight::Gap);
    gap.map(|caveat| format!("found {found}, but {}", caveat.text))
}

fn mismatch(claim: &Expect, points: &[&SpecialResult]) -> Option<String> {
    let misses = |point: &&SpecialResult| -> Vec<String> {
        let missed = fields(claim, Some(point)).filter(|(_, expected, found)| !agrees(claim, expected, found));
        missed.map(|(name, _, found)| format!("{name} = {found}")).collect()
    };
    match points.iter().map(misses).min_by_key(Vec::len) {
        None => Some("none found".to_owned()),
        Some(missed) => (!missed.is_empty()).then(|| format!("found {}", missed.join(", "))),
    }
}

/// Each claimed field with what `point` has for it.
fn fields<'a>(claim: &'a Expect, point: Option<&'a SpecialResult>) -> impl Iterator<Item = (&'a str, Literal, Value)> {
    let numbers = [(&claim.parameters, point.map(|it| &it.parameters)), (&claim.state, point.map(|it| &it.state))];
    let numbers = numbers.into_iter().flat_map(|(claimed, found)| {
        claimed
            .iter()
            .map(move |(name, &value)| (name, Literal::Number(value), found.and_then(|found| *found.get(name)?).into()))
    });
    numbers.chain(claim.values.iter().map(move |(name, expected)| {
        let value = |name: &str| point.and_then(|point| point.values.get(name));
        let found = value(name).cloned().or_else(|| Some(value(name.strip_prefix("abs_")?)?.as_f64()?.abs().into()));
        (name, expected.clone(), found.unwrap_or_default())
    }))
}

fn agrees(claim: &Expect, expected: &Literal, found: &Value) -> bool {
    match expected {
        Literal::Flag(flag) => found.as_bool() == Some(*flag),
        Literal::Text(text) => found.as_str() == Some(text),
        Literal::Number(Number(expected)) => {
            let allowed = claim.atol.map_or(1e-9, |it| it.0) + claim.rtol.map_or(1e-6, |it| it.0) * expected.abs();
            found.as_f64().is_some_and(|found| (found - expected).abs() <= allowed)
        }
    }
}
