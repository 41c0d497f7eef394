//! `hopfold verify`: a row for each claim.

use std::path::PathBuf;

use super::run::plan_file;
use crate::{
    cli::Values,
    execute::{Progress, execute},
    failure::Failure,
    session::hold,
    terminal,
};

pub(super) fn verify(files: &[PathBuf], quiet: bool) -> Result<bool, Failure> {
    let plans = files.iter().map(|file| plan_file(file, &Values::default(), false)).collect::<Result<Vec<_>, _>>()?;
    let (mut held, mut failed) = (0, 0);
    for (file, plan) in files.iter().zip(&plans) {
        if plan.session.expect.is_empty() {
            terminal::warning(&format!("{}: there is no `expect` list, so nothing is claimed", file.display()));
        }
        let runs = execute(plan, &Progress::new(plan.steps.len(), "runs", quiet), false);
        let mut rows = Vec::new();
        for claim in &plan.session.expect {
            let Some(run) = runs.iter().find(|run| run.id == claim.run) else { continue };
            let (words, fault) = hold(claim, run);
            *(if fault.is_some() { &mut failed } else { &mut held }) += 1;
            let remarks: Vec<&str> =
                fault.iter().chain([&claim.note]).map(String::as_str).filter(|text| !text.is_empty()).collect();
            let words = if remarks.is_empty() { words } else { format!("{words}  ({})", remarks.join("; ")) };
            if fault.is_some() || !quiet {
                rows.push(vec![
                    if fault.is_some() { "FAIL" } else { "ok" }.to_owned(),
                    claim.run.clone(),
                    claim.kind.clone(),
                    words,
                ]);
            }
        }
        for run in runs.iter().filter(|run| plan.session.expect.iter().all(|claim| claim.run != run.id)) {
            let row = |message: &String| {
                vec!["FAIL".to_owned(), run.id.clone(), String::new(), format!("the run failed: {message}")]
            };
            rows.extend(run.message.iter().map(row).inspect(|_| failed += 1));
        }
        if !rows.is_empty() {
            terminal::print(&format!("{}\n{}", file.display(), terminal::table(&rows)));
        }
    }
    if !quiet || failed > 0 {
        terminal::print(&format!("{held} of {} claims hold\n", held + failed));
    }
    Ok(failed == 0)
}
