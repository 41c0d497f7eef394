//! Rasters as areas. In a plane of parameters their edges are moved onto the curves that bound them.

use std::collections::HashMap;

use super::{Drawing, contours};
use crate::{
    figure::{
        chart::{Item, Mark, Xy},
        layout::curve::{cubics, distance, split},
        palette::{self, Colour},
        typeset::Text,
    },
    results::Raster,
};

/// The raster ends within this many cells of a curve that bounds it.
const REACH: isize = 2;

impl Raster {
    /// From cells to the data's coordinates, and back.
    fn value(&self, cells: Xy) -> Xy {
        [0, 1].map(|k| {
            let ((_, [low, high]), share) = (&self.axes[k], cells[k] / self.cells as f64);
            if self.log[k] { low * (high / low).powf(share) } else { low + (high - low) * share }
        })
    }

    fn cell(&self, values: Xy) -> Xy {
        [0, 1].map(|k| {
            let ([low, high], warp) = (self.axes[k].1, |value: f64| if self.log[k] { value.ln() } else { value });
            self.cells as f64 * (warp(values[k]) - warp(low)) / (warp(high) - warp(low))
        })
    }
}

/// An area for each kind that occurs, with its `look`. `shift` moves the corners of cells.
pub(super) fn areas(
    raster: &Raster,
    look: impl Fn(usize, &str) -> (Text, Colour),
    shift: impl Fn(Xy) -> Xy,
) -> Vec<Mark> {
    let side = raster.cells.min(raster.rows.len()) as isize;
    let area = |(kind, name): (usize, &String)| {
        let holds = |[column, row]: [isize; 2]| {
            raster.rows[row as usize]
                .as_bytes()
                .get(column as usize)
                .is_some_and(|&it| usize::from(it.wrapping_sub(b'a')) == kind)
        };
        let ring = |corners: Vec<Xy>| {
            simplified(corners.into_iter().map(&shift)).into_iter().map(|it| raster.value(it)).collect()
        };
        let (rings, (words, colour)): (Vec<Vec<Xy>>, _) =
            (contours::around(side, holds).into_iter().map(ring).collect(), look(kind, name));
        (!rings.is_empty()).then(|| Mark { item: Item::Area { rings, colour }, owner: "region".into(), words })
    };
    raster.kinds.iter().enumerate().filter_map(area).collect()
}

/// Without the points that lie on the straight way between their neighbours.
fn simplified(points: impl Iterator<Item = Xy>) -> Vec<Xy> {
    let mut kept: Vec<Xy> = Vec::new();
    for point in points {
        if let [.., before, last] = kept[..]
            && distance(before, last) + distance(last, point) < distance(before, point) + 1e-5
        {
            kept.pop();
        }
        kept.push(point);
    }
    kept
}

impl Drawing<'_> {
    /// What is stable in each region of a plane.
    pub(crate) fn shading(&self) -> Vec<Mark> {
        /// Samples of a curve in one cell.
        const DENSITY: f64 = 6.0;
        let Some(raster) = &self.run.regions else { return Vec::new() };
        let (side, mut samples) = (raster.cells as f64, HashMap::<[isize; 2], Vec<Xy>>::new());
        for branch in &self.run.branches {
            let names = raster.axes.each_ref().map(|(name, _)| name);
            let cells: Vec<Xy> = branch.table.points(names).into_iter().map(|it| raster.cell(it)).collect();
            for cubic in cells.split(|cell| !cell.iter().all(|it| it.is_finite())).flat_map(cubics) {
                let count = (DENSITY * distance(cubic[0], cubic[3]).min(2.0 * side)).ceil();
                for [_, [point, ..]] in (0..=count as usize).map(|k| split(cubic, k as f64 / count)) {
                    samples.entry(point.map(|it| it as isize)).or_default().push(point);
                }
            }
        }
        let nearest = |corner: Xy, reach: isize| {
            let [columns, rows] = corner.map(|it| it as isize - reach..it as isize + reach);
            let near =
                columns.flat_map(|column| rows.clone().map(move |row| [column, row])).filter_map(|it| samples.get(&it));
            near.flatten().min_by(|&&a, &&b| distance(a, corner).total_cmp(&distance(b, corner)))
        };
        // A corner on the frame stays on it.
        let onto_a_curve = |corner: Xy| {
            let point = nearest(corner, REACH);
            [0, 1].map(|k| point.filter(|_| corner[k] % side != 0.0).map_or(corner[k], |point| point[k]))
        };
        let states = &self.results.states;
        let mut marks =
            areas(raster, |_, name| (with_symbols(name, states), palette::of_regime(name, states)), onto_a_curve);
        let sampled = borders(raster).filter(|&corner| nearest(corner, 2 * REACH).is_none());
        let points: Vec<Xy> = sampled.map(|corner| raster.value(corner)).collect();
        marks.extend((!points.is_empty()).then(|| Mark {
            item: Item::Dots { points, colour: palette::BLACK },
            owner: "region".into(),
            words: Text::plain("border from samples, not a computed curve"),
        }));
        marks
    }
}

/// Evenly spaced corners of cells along the borders between two kinds.
fn borders(raster: &Raster) -> impl Iterator<Item = Xy> {
    const SPACING: usize = 4;
    let kind = |[column, row]: [usize; 2]| raster.rows.get(row)?.as_bytes().get(column).filter(|it| **it != b'.');
    let differ = move |a, b| kind(a).zip(kind(b)).is_some_and(|(a, b)| a != b);
    let crossings = (0..raster.rows.len()).step_by(SPACING).flat_map(move |line| {
        (1..raster.rows.len()).flat_map(move |k| [[[k - 1, line], [k, line]], [[line, k - 1], [line, k]]])
    });
    crossings.filter(move |&[a, b]| differ(a, b)).map(|[_, cell]| cell.map(|it| it as f64))
}

/// The names of the states that are absent are set as they are on axes.
fn with_symbols(regime: &str, states: &[String]) -> Text {
    let word = |word: &str| {
        let (name, rest) = word.split_at(word.trim_end_matches([' ', ',']).len());
        if states.iter().any(|state| state == name) { Text::formula(name).then(rest.into()) } else { word.into() }
    };
    regime.split_inclusive(' ').map(word).fold(Text::default(), Text::then)
}
