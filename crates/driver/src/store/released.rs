//! Recognises hopfold's files where no ledger lists them: version 0.1.0 kept none, and a copy may have lost it.

use std::{fs::File, io::Read, path::Path};

use super::folder::{REPORT_FILE, SESSION_FILE, safe_stem};
use crate::{
    results::{RESULTS_FILE, Results},
    session::Session,
};

/// What follows a run's id in the names of its figures.
const FIGURES: [&str; 6] = ["", "-period", "-surface", "-basins", "-phase", "-phase-3d"];

/// The files of the results in `folder`, if it has any.
pub(super) fn files(folder: &Path) -> Vec<String> {
    let Ok(results) = Results::read_without_tables(&folder.join(RESULTS_FILE)) else { return Vec::new() };
    let mut names = vec![RESULTS_FILE.to_owned()];
    let mut by_content = vec![REPORT_FILE.to_owned()];
    for run in &results.runs {
        names.extend(run.sweep.iter().flat_map(|sweep| [sweep.csv.clone(), sweep.journal.clone()]));
        names.extend(run.branches.iter().map(|branch| branch.csv.clone()));
        names.extend(run.special().filter_map(|point| point.orbit.clone()));
        let stems = FIGURES.map(|suffix| safe_stem(&format!("{}{suffix}", run.id)));
        by_content.extend(stems.iter().flat_map(|stem| [format!("{stem}.svg"), format!("{stem}.png")]));
    }
    names.extend(by_content.into_iter().filter(|name| is_recognised(&folder.join(name))));
    // Only a short cut writes a session, whose one run is named after its type.
    let is_shortcut = matches!(&results.runs[..], [run] if run.id == run.kind.name());
    let written = serde_json::from_value::<Session>(results.session).map(|session| session.to_json());
    if is_shortcut
        && written.is_ok_and(|text| std::fs::read(folder.join(SESSION_FILE)).is_ok_and(|it| it == text.as_bytes()))
    {
        names.push(SESSION_FILE.to_owned());
    }
    names.retain(|name| Path::new(name).file_name().is_some_and(|own| own == name.as_str()) && !name.contains('\n'));
    names
}

/// Whether a figure, a report or a journal begins as hopfold's do.
pub(super) fn is_recognised(path: &Path) -> bool {
    const BEGINNING: u64 = 1024;
    let has = |path: &Path, opening: &str, mark: &str| {
        let mut bytes = Vec::new();
        let is_read = File::open(path).and_then(|file| file.take(BEGINNING).read_to_end(&mut bytes)).is_ok();
        is_read && bytes.starts_with(opening.as_bytes()) && String::from_utf8_lossy(&bytes).contains(mark)
    };
    match path.extension().and_then(|extension| extension.to_str()) {
        Some("svg" | "png") => has(
            &path.with_extension("svg"),
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=",
            "stroke-linejoin=\"round\">\n<rect shape-rendering=\"crispEdges\" ",
        ),
        Some("html") => has(path, "<!DOCTYPE html>", "<title>hopfold report</title>"),
        Some("jsonl") => has(path, "{\"fingerprint\":", "\"shard\":"),
        _ => false,
    }
}
