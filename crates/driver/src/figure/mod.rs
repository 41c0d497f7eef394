//! Figures. A subject builds a [`chart`] in data coordinates; [`layout`] turns that into shapes on a page; [`canvas`]
//! paints those as SVG and PNG.

mod canvas;
mod chart;
mod labels;
mod layout;
mod scale;
mod subjects;

use std::{io, path::Path};

use chart::Figure;
use hopfold_model::text::suggestion;
use rayon::prelude::*;

use crate::{Error, results::Results, session::RunType, store::Folder};

/// What to draw, where not the usual.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct View {
    /// The id of the only run to draw.
    pub run: Option<String>,
    /// The horizontal axis: a free parameter, a state, `period` or `t`.
    pub x: Option<String>,
    /// The vertical axis of each panel.
    pub y: Vec<String>,
    /// The limits of the horizontal axis, and of the vertical ones.
    pub limits: [Option<[f64; 2]>; 2],
    /// Whether those are logarithmic.
    pub log: [Option<bool>; 2],
}

impl View {
    /// Whether the results have what it names.
    pub(crate) fn check(&self, results: &Results) -> Result<(), String> {
        let ids = || results.runs.iter().map(|run| run.id.as_str());
        if let Some(id) = self.run.as_ref().filter(|id| !ids().any(|own| own == *id)) {
            return Err(format!("there is no run `{id}`{}", suggestion(id, ids())));
        }
        let columns = results.runs.iter().flat_map(|run| &run.branches).flat_map(|branch| &branch.table.columns);
        let names: Vec<&str> = results.states.iter().chain(columns).map(String::as_str).collect();
        let names = [names.iter().filter_map(|name| name.strip_suffix("_max")).collect(), names].concat();
        if let Some(name) = self.x.iter().chain(&self.y).find(|name| !names.contains(&name.as_str())) {
            return Err(format!("no branch has a column `{name}`{}", suggestion(name, names)));
        }
        let reaches_zero = |(limits, log): (&Option<[f64; 2]>, Option<bool>)| {
            log == Some(true) && limits.is_some_and(|[low, _]| low <= 0.0)
        };
        if self.limits.iter().zip(self.log).any(reaches_zero) {
            return Err("the limits of a logarithmic axis must be positive".into());
        }
        Ok(())
    }
}

/// Every figure of the results, which are stored in `folder`.
pub(crate) fn all(results: &Results, folder: &Path, view: &View) -> Result<Vec<Figure>, Error> {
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
            // A long name would not fit along its panel.
            const LONGEST_LABEL: usize = 28;
            if let Some(label) = results.labels.get(&axis.name).filter(|it| it.chars().count() <= LONGEST_LABEL) {
                axis.name = label.replace(char::is_control, " ");
            }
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

pub(crate) fn write(figures: &[Figure], names: &[[String; 2]], folder: &Folder) -> Result<(), Error> {
    figures.par_iter().zip(names).try_for_each(|(figure, [svg, png])| {
        let page = layout::page(figure);
        folder.write(svg, |file| file.write_all(canvas::svg(&page).map_err(io::Error::other)?.as_bytes()))?;
        folder.write(png, |file| file.write_all(&canvas::png(&page).map_err(io::Error::other)?))
    })
}

pub(crate) fn svg(figure: &Figure) -> Option<String> {
    canvas::svg(&layout::page(figure)).ok()
}
