//! `hopfold plot`: stored results drawn again.

use std::path::Path;

use crate::{Error, Folder, Results, View};

use crate::command::{cli::Plot, terminal};

pub(super) fn plot(arguments: &Plot) -> Result<bool, Error> {
    let mut view = View::default();
    (view.run, view.x, view.y) = (arguments.run.clone(), arguments.x.clone(), arguments.y.clone());
    view.limits = [arguments.xlim, arguments.ylim];
    view.log = ['x', 'y'].map(|axis| arguments.log.as_ref().map(|axes| axes.contains(axis)));

    let file = Results::file_at(&arguments.results);
    let beside = file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let open = || Folder::open(arguments.out.as_deref().unwrap_or(beside), &[], arguments.force);
    let (folder, written) = Results::plot(&file, &view, open)?;
    super::warn_of_other_names(&folder);
    if !arguments.quiet {
        terminal::print(&written.iter().map(|path| format!("{}\n", path.display())).collect::<String>());
    }
    Ok(true)
}
