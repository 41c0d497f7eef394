//! `hopfold verify`: a row for each claim.

use std::path::PathBuf;

use crate::{Error, Plan, Settings, Verdict, aligned};

use crate::command::{progress, terminal};

pub(super) fn verify(files: &[PathBuf], quiet: bool) -> Result<bool, Error> {
    let plans = files.iter().map(|file| Plan::read(file, &Settings::default())).collect::<Result<Vec<_>, _>>()?;
    let (mut held, mut claimed) = (0, 0);
    for (file, plan) in files.iter().zip(&plans) {
        if !plan.has_claims() {
            terminal::warning(&format!("{}: there is no `expect` list, so nothing is claimed", file.display()));
        }
        let results = progress::watched(quiet, |observer| plan.run(observer, None));
        let verdicts = plan.verify(&results);
        claimed += verdicts.len();
        held += verdicts.iter().filter(|verdict| verdict.fault.is_none()).count();
        let rows: Vec<Vec<String>> = verdicts.into_iter().filter(|it| it.fault.is_some() || !quiet).map(row).collect();
        if !rows.is_empty() {
            terminal::print(&format!("{}\n{}", file.display(), aligned(&rows)));
            terminal::caveats(&results, true);
        }
    }
    if !quiet || held < claimed {
        terminal::print(&format!("{held} of {claimed} claims hold\n"));
    }
    Ok(held == claimed)
}

fn row(Verdict { run, kind, claim, fault, remarks, .. }: Verdict) -> Vec<String> {
    let status = if fault.is_some() { "FAIL" } else { "ok" };
    let remarks = fault.into_iter().chain(remarks).collect::<Vec<_>>().join("; ");
    let words = if remarks.is_empty() || claim.is_empty() { claim + &remarks } else { format!("{claim}  ({remarks})") };
    vec![status.to_owned(), run, kind, words]
}
