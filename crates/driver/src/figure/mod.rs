//! Figures. A subject builds a [`chart`] in the data's coordinates, and [`style`] brings in what the user has asked for.
//! [`layout`] turns that into shapes on a page, which [`paint`] writes as SVG, PNG or PDF.

mod chart;
mod layout;
mod paint;
mod palette;
mod style;
mod subjects;
mod typeset;
mod view;

use std::{io, path::Path};

pub(crate) use chart::Figure;
use rayon::prelude::*;
pub(crate) use subjects::{Drawing, special_key};
pub use view::View;

use crate::{
    Error,
    results::{Results, RunResult},
    session::{FigureSpec, Format},
    store::Folder,
};

/// Every figure of the results, which are stored in `folder`: those of their session, as changed by `wishes`.
pub(crate) fn all(results: &Results, folder: &Path, wishes: &FigureSpec) -> Result<Vec<Figure>, Error> {
    let mut figures = Vec::new();
    for (spec, runs) in view::specs(results, wishes).map_err(Error::Input)? {
        figures.extend(of_runs(results, &runs, &spec, folder)?);
    }
    Ok(figures)
}

/// Those of some runs, whatever their session says.
pub(crate) fn of_runs(
    results: &Results,
    runs: &[&RunResult],
    spec: &FigureSpec,
    folder: &Path,
) -> Result<Vec<Figure>, Error> {
    let drawings: Vec<Drawing> = runs.iter().map(|run| Drawing::new(results, run, spec)).collect();
    spec.check().and_then(|()| subjects::check_names(&drawings)).map_err(Error::Input)?;
    let figures = drawings.par_iter().map(|drawing| drawing.figures(folder)).collect::<Result<Vec<_>, Error>>()?;
    let mut figures: Vec<Figure> = figures.into_iter().flatten().collect();
    style::apply(&mut figures, spec, results).map_err(Error::Input)?;
    Ok(figures)
}

impl Figure {
    pub(crate) fn file(&self, format: Format) -> io::Result<Vec<u8>> {
        paint::file(&layout::page(self), format)
    }

    fn formats(&self) -> &[Format] {
        if self.spec.formats.is_empty() { &[Format::Svg, Format::Png] } else { &self.spec.formats }
    }
}

/// The files of each figure: one in each of its formats, and then its caption.
pub(crate) fn names(figures: &[Figure], folder: &mut Folder) -> Vec<Vec<String>> {
    let names = |figure: &Figure| {
        let extensions = figure.formats().iter().map(|&format| paint::extension(format)).chain(["txt"]);
        extensions.map(|extension| folder.name(&figure.name, extension)).collect()
    };
    figures.iter().map(names).collect()
}

pub(crate) fn write(figures: &[Figure], names: &[Vec<String>], folder: &Folder) -> Result<(), Error> {
    figures.par_iter().zip(names).try_for_each(|(figure, names)| {
        let page = layout::page(figure);
        let caption = || Ok(format!("{}\n", figure.caption.join(" ")).into_bytes());
        names.iter().enumerate().try_for_each(|(place, name)| {
            let bytes = || figure.formats().get(place).map_or_else(caption, |&format| paint::file(&page, format));
            folder.write(name, |file| file.write_all(&bytes()?))
        })
    })
}
