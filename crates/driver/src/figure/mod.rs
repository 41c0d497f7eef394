//! Figures. A subject builds a [`chart`] in data coordinates; [`layout`] turns that into shapes on a page; [`canvas`]
//! paints those as SVG and PNG.

mod canvas;
mod chart;
mod labels;
mod layout;
mod scale;
mod subjects;

use std::path::Path;

use chart::Figure;
use rayon::prelude::*;
pub(crate) use scale::padded_range;

use crate::{
    failure::Failure,
    results::{Folder, Results},
    session::RunType,
};

/// What `hopfold plot` may change.
#[derive(Default)]
pub(crate) struct View {
    pub(crate) run: Option<String>,
    pub(crate) x: Option<String>,
    pub(crate) y: Vec<String>,
    pub(crate) limits: [Option<[f64; 2]>; 2],
    pub(crate) log: [Option<bool>; 2],
}

/// Every figure of the results, which are stored in `folder`.
pub(crate) fn all(results: &Results, folder: &Path, view: &View) -> Result<Vec<Figure>, Failure> {
    let mut figures = Vec::new();
    for run in results.runs.iter().filter(|run| view.run.as_ref().is_none_or(|id| *id == run.id)) {
        match (run.kind, &run.sweep) {
            (_, Some(sweep)) => figures.extend(subjects::sweep::figure(results, run, sweep, folder)?),
            (RunType::Equilibria, _) => {}
            (RunType::Simulate, _) => figures.extend(subjects::trajectories::figures(results, run, view)),
            _ => figures.extend(subjects::curves::figures(results, run, view)),
        }
    }
    for panel in figures.iter_mut().flat_map(|figure| &mut figure.panels).filter(|panel| !panel.is_bare) {
        for ((axis, limits), log) in panel.axes.iter_mut().zip(view.limits).zip(view.log) {
            (axis.limits, axis.log) =
                (limits.or(axis.limits), log.unwrap_or(axis.log && limits.is_none_or(|[low, _]| low > 0.0)));
        }
    }
    figures.retain(|figure| figure.panels.iter().any(|panel| !panel.items.is_empty()));
    Ok(figures)
}

/// The SVG and the PNG file of each figure.
pub(crate) fn names(figures: &[Figure], folder: &mut Folder) -> Vec<[String; 2]> {
    figures.iter().map(|figure| ["svg", "png"].map(|extension| folder.name(&figure.name, extension))).collect()
}

pub(crate) fn write(figures: &[Figure], names: &[[String; 2]], folder: &Folder) -> Result<(), Failure> {
    figures.par_iter().zip(names).try_for_each(|(figure, [svg, png])| {
        let page = layout::page(figure);
        let failed = |cause: String| Failure::Output(format!("{svg}: cannot be drawn: {cause}"));
        folder.write(svg, canvas::svg(&page).map_err(failed)?)?;
        folder.write(png, canvas::png(&page).map_err(failed)?)
    })
}
