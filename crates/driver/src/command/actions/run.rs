//! `hopfold run`, its short cuts, and `merge`: the commands that leave a folder of results.

use std::path::{Path, PathBuf};

use crate::{Error, Folder, Plan, Request, Results, Shard};

use crate::command::{
    cli::{Output, Shortcut, Values},
    interrupt, progress, terminal,
};

pub(super) fn session(path: &Path, values: &Values, output: &Output, shard: Option<Shard>) -> Result<bool, Error> {
    let plan = Plan::read(path, &values.settings(!output.no_plots))?;
    if shard.is_some() && !plan.has_sweep() {
        return Err(Error::Input(format!("{}: --shard needs a run of type `sweep`", path.display())));
    }
    let name = shard.map_or(stem(path), |shard| format!("{}-{shard}", stem(path)));
    carry_out(&plan, open(output, &name, plan.inputs())?, output, shard)
}

pub(super) fn request(Shortcut { model, values, output }: &Shortcut, request: &Request) -> Result<bool, Error> {
    let plan = Plan::of_request(model, request, &values.settings(!output.no_plots))?;
    let mut folder = open(output, &stem(Path::new(model)), plan.inputs())?;
    plan.session().store(&mut folder)?;
    carry_out(&plan, folder, output, None)
}

pub(super) fn merge(shards: &[PathBuf], output: &Output) -> Result<bool, Error> {
    let files: Vec<PathBuf> = shards.iter().map(|path| Results::file_at(path)).collect();
    let (results, folder) = crate::merge(&files, || open(output, "merged", &[]))?;
    publish(results, folder, output)
}

fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

/// `--out`, or the folder of this name under `out`.
fn open(output: &Output, name: &str, inputs: &[PathBuf]) -> Result<Folder, Error> {
    let path = output.out.clone().unwrap_or_else(|| Path::new("out").join(name));
    let folder = Folder::open(&path, inputs, output.force)?;
    folder.check(!output.no_plots).map(|()| folder)
}

fn carry_out(plan: &Plan, mut folder: Folder, output: &Output, shard: Option<Shard>) -> Result<bool, Error> {
    interrupt::defer();
    let results = progress::watched(output.quiet, |observer| plan.run(observer, Some((&mut folder, shard))));
    publish(results, folder, output)
}

/// Stores, prints and draws.
fn publish(mut results: Results, mut folder: Folder, output: &Output) -> Result<bool, Error> {
    let stored = results.store(&mut folder);
    interrupt::allow();
    if !output.quiet {
        terminal::print(&results.summary());
    }
    terminal::caveats(&results, output.quiet);
    results.failures().for_each(|(run, message)| terminal::error(&format!("{run}: {message}")));
    stored?;
    let is_cut_short = interrupt::cause().is_some();
    let draws = !output.no_plots && !is_cut_short;
    if draws {
        results.illustrate(&mut folder)?;
    }
    super::warn_of_other_names(&folder);
    if !output.quiet {
        let what = if draws { "Results, figures and report.html are" } else { "Results are" };
        terminal::print(&format!("{what} in {}\n", folder.path().display()));
    }
    Ok(results.is_ok() && !is_cut_short)
}
