//! `hopfold plot`: stored results drawn again.

use std::path::Path;

use crate::{
    Error, Folder, Results,
    session::{FigureSpec, Limits, Number},
};

use crate::command::{cli::Plot, terminal};

pub(super) fn plot(arguments: &Plot) -> Result<bool, Error> {
    let file = Results::file_at(&arguments.results);
    let beside = file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let open = || Folder::open(arguments.out.as_deref().unwrap_or(beside), &[], arguments.force);
    let (folder, written) = Results::plot_as(&file, &wishes(arguments), open)?;
    super::warn_of_other_names(&folder);
    if !arguments.quiet {
        terminal::print(&written.iter().map(|path| format!("{}\n", path.display())).collect::<String>());
    }
    Ok(true)
}

fn wishes(flags: &Plot) -> FigureSpec {
    let pair = |pair: Option<[f64; 2]>| pair.map(|pair| pair.map(Number));
    let ylim = match &flags.ylim[..] {
        [] => None,
        [all] => pair(all.0).map(Limits::All),
        each => Some(Limits::Each(each.iter().map(|limits| pair(limits.0)).collect())),
    };
    FigureSpec {
        run: flags.run.clone(),
        only: flags.only,
        name: flags.name.clone(),
        x: flags.x.clone(),
        y: flags.y.clone(),
        xlim: pair(flags.xlim),
        ylim,
        log: flags.log,
        titles: flags.title.iter().cloned().collect(),
        colours: flags.colour.iter().cloned().collect(),
        line_widths: flags.line_width.iter().map(|(what, width)| (what.clone(), Number(*width))).collect(),
        legend: flags.legend,
        view: pair(flags.view),
        branches: flags.branches.clone(),
        labels: flags.labels.as_ref().map(|labels| labels.iter().filter(|label| *label != "none").cloned().collect()),
        section: flags.section.clone(),
        formats: flags.format.clone(),
        width: flags.width.clone(),
        height: flags.height.clone(),
        dpi: flags.dpi.map(Number),
        font_size: flags.font_size.map(Number),
    }
}
