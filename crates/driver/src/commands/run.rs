//! `hopfold run`, and what the short cuts share with it.

use std::path::{Path, PathBuf};

use super::folder_of;
use crate::{
    cli::{Output, Values},
    execute::{Progress, execute, watch_for_interrupt},
    failure::Failure,
    figure, report,
    results::{Folder, Results, summary},
    session::{Plan, RunType, Session},
    sweep, terminal,
};

pub(super) fn plan_file(path: &Path, values: &Values, figures: bool) -> Result<Plan, Failure> {
    Plan::new(Session::read(path)?, folder_of(path), values, figures).map_err(|cause| Failure::in_file(path, cause))
}

pub(super) fn from_file(
    path: &Path,
    values: &Values,
    output: &Output,
    shard: Option<[usize; 2]>,
) -> Result<bool, Failure> {
    let plan = plan_file(path, values, !output.no_plots)?;
    if shard.is_some() && plan.steps.iter().all(|step| step.kind != RunType::Sweep) {
        return Err(Failure::in_file(path, "--shard needs a run of type `sweep`"));
    }
    let mut folder = output_folder(output, path, shard)?;
    for table in plan.session.runs.iter().filter_map(|run| run.csv.as_ref()) {
        folder.protect(&folder_of(path).join(table));
    }
    carry_out(&plan, folder, output, shard)
}

/// `--out`, or a folder under `out` that is named after the input.
pub(super) fn output_folder(output: &Output, input: &Path, shard: Option<[usize; 2]>) -> Result<Folder, Failure> {
    let stem = input.file_stem().unwrap_or_default().to_string_lossy();
    let name = shard.map_or(stem.to_string(), |[number, count]| format!("{stem}-{number}-of-{count}"));
    Folder::create(&output.out.clone().unwrap_or_else(|| PathBuf::from("out").join(name)))
}

pub(super) fn carry_out(
    plan: &Plan,
    mut folder: Folder,
    output: &Output,
    shard: Option<[usize; 2]>,
) -> Result<bool, Failure> {
    watch_for_interrupt();
    let mut runs = execute(plan, &Progress::new(plan.steps.len(), "runs", output.quiet), !output.no_plots);
    for (index, run) in runs.iter_mut().enumerate() {
        run.from = plan.steps[index].origin().map(|origin| plan.steps[origin.step].id.clone());
        if let Err(failure) = sweep::run(plan, index, run, &mut folder, shard, output.quiet) {
            run.fail(failure.to_string());
        }
    }
    publish(Results::new(plan, runs), folder, output)
}

/// Prints, stores and draws.
pub(super) fn publish(mut results: Results, mut folder: Folder, output: &Output) -> Result<bool, Failure> {
    for run in &results.runs {
        if !output.quiet {
            terminal::print(&summary(run, &results.states));
        }
        run.warnings.iter().for_each(|warning| terminal::warning(&format!("{}: {warning}", run.id)));
        run.message.iter().for_each(|message| terminal::error(&format!("{}: {message}", run.id)));
    }
    folder.store(&mut results)?;
    if !output.no_plots {
        let figures = figure::all(&results, &folder.path, &figure::View::default())?;
        let (drawn, reported) = {
            let names = figure::names(&figures, &mut folder);
            rayon::join(|| figure::write(&figures, &names, &folder), || report::write(&results, &folder))
        };
        drawn.and(reported)?;
    }
    if !output.quiet {
        let what = if output.no_plots { "Results are" } else { "Results, figures and report.html are" };
        terminal::print(&format!("{what} in {}\n", folder.path.display()));
    }
    Ok(results.runs.iter().all(|run| run.message.is_none()))
}
