//! Claims: checked for sense before a session runs, and held against its results afterwards.

use std::collections::BTreeSet;

use hopfold_model::{
    Model,
    text::{excerpt, suggestion},
};
use serde_json::Value;

use super::{
    Number, RunType, Session,
    format::{Expect, Literal},
    names::{check_name, special_kind},
};
use crate::results::{RunResult, SpecialResult};

pub(super) fn check(session: &Session, model: &Model) -> Result<(), String> {
    for (index, claim) in session.expect.iter().enumerate() {
        check_one(session, model, claim).map_err(|cause| format!("expect[{index}]: {cause}"))?;
    }
    Ok(())
}

fn check_one(session: &Session, model: &Model, claim: &Expect) -> Result<(), String> {
    let ids = || session.runs.iter().filter(|run| run.kind != RunType::Sweep).map(|run| run.id.as_str());
    if !ids().any(|id| id == claim.run) {
        return Err(format!(
            "no run with special points has the id `{}`{}",
            excerpt(&claim.run),
            suggestion(&claim.run, ids())
        ));
    }
    special_kind(&claim.kind)?;
    claim.parameters.iter().try_for_each(|(name, _)| check_name(model, name, true).map(drop))?;
    claim.state.iter().try_for_each(|(name, _)| check_name(model, name, false).map(drop))?;
    if claim.rtol.iter().chain(&claim.atol).any(|tolerance| tolerance.0 < 0.0) {
        return Err("a tolerance cannot be negative".into());
    }
    match claim.count {
        Some(_) if !(claim.parameters.is_empty() && claim.state.is_empty() && claim.values.is_empty()) => {
            Err("`count` counts every point of the type, so it cannot go with `parameters`, `state` or `values`".into())
        }
        Some(count) => count.count(0..=1_000_000).map(drop),
        None => Ok(()),
    }
}

/// A claim in words, and why it fails if it does.
pub(crate) fn hold(claim: &Expect, run: &RunResult) -> (String, Option<String>) {
    let points: Vec<&SpecialResult> = run.special().filter(|point| point.kind == claim.kind).collect();
    let (words, fault) = match claim.count {
        Some(Number(count)) => {
            let found = points.iter().map(|point| &point.label).collect::<BTreeSet<_>>().len();
            (format!("count = {count}"), (found as f64 != count).then(|| format!("found {found}")))
        }
        None => {
            let misses = |point: &&SpecialResult| -> Vec<String> {
                let missed = fields(claim, Some(point)).filter(|(_, expected, found)| !agrees(claim, expected, found));
                missed.map(|(name, _, found)| format!("{name} = {found}")).collect()
            };
            let words: Vec<String> = fields(claim, None)
                .map(|(name, expected, _)| format!("{name} = {}", serde_json::json!(expected)).replace('"', ""))
                .collect();
            let fault = match points.iter().map(misses).min_by_key(Vec::len) {
                None => Some("none found".to_owned()),
                Some(missed) => (!missed.is_empty()).then(|| format!("found {}", missed.join(", "))),
            };
            (words.join(", "), fault)
        }
    };
    (words, run.message.as_ref().map(|message| format!("the run failed: {message}")).or(fault))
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
