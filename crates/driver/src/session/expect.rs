//! Claims, checked for sense before a session runs.

use hopfold_model::{
    Model,
    text::{excerpt, suggestion},
};

use super::{
    Expect, RunType, Session,
    names::{check_name, special_kind},
};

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
