//! `hopfold plot`: stored results drawn again.

use hopfold_model::text::suggestion;

use super::{folder_of, results_file};
use crate::{
    cli::Plot,
    failure::Failure,
    figure::{self, View},
    results::{Folder, Results},
    terminal,
};

pub(super) fn plot(arguments: &Plot) -> Result<bool, Failure> {
    let path = results_file(&arguments.results);
    let results = Results::read(&path)?;
    let ids = || results.runs.iter().map(|run| run.id.as_str());
    if let Some(id) = arguments.run.as_ref().filter(|id| !ids().any(|own| own == *id)) {
        return Err(Failure::in_file(&path, format!("--run: there is no run `{id}`{}", suggestion(id, ids()))));
    }
    let columns = results.runs.iter().flat_map(|run| &run.branches).flat_map(|branch| &branch.table.columns);
    let names: Vec<&str> = results.states.iter().chain(columns).map(String::as_str).collect();
    if let Some(name) = arguments.x.iter().chain(&arguments.y).find(|name| !names.contains(&name.as_str())) {
        return Err(Failure::in_file(&path, format!("no branch has a column `{name}`{}", suggestion(name, names))));
    }
    let log = ['x', 'y'].map(|axis| arguments.log.as_ref().map(|axes| axes.contains(axis)));
    if [arguments.xlim, arguments.ylim]
        .iter()
        .zip(log)
        .any(|(limits, log)| log == Some(true) && limits.is_some_and(|[low, _]| low <= 0.0))
    {
        return Err(Failure::Input("the limits of a logarithmic axis must be positive".into()));
    }
    let view = View {
        run: arguments.run.clone(),
        x: arguments.x.clone(),
        y: arguments.y.clone(),
        limits: [arguments.xlim, arguments.ylim],
        log,
    };
    let figures = figure::all(&results, folder_of(&path), &view)?;
    if figures.is_empty() {
        return Err(Failure::in_file(&path, "there is nothing to draw on those axes"));
    }
    let mut folder = Folder::create(arguments.out.as_deref().unwrap_or(folder_of(&path)))?;
    let names = figure::names(&figures, &mut folder);
    figure::write(&figures, &names, &folder)?;
    if !arguments.quiet {
        terminal::print(
            &names.iter().flatten().map(|name| format!("{}\n", folder.path.join(name).display())).collect::<String>(),
        );
    }
    Ok(true)
}
