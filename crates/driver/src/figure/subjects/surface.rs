//! The main families of cycles over the parameter and two states, as rings around the equilibria.

use super::{
    Drawing,
    space::{Space, Xyz},
    special_key,
};
use crate::{
    figure::{
        chart::{Axis, Figure, Pen},
        palette::{BLUE, GREY, ORANGE},
    },
    results::BranchResult,
    session::{RunType, Subject},
};

/// Rings for a move across the whole box, and families. More are a blob.
const RINGS: f64 = 26.0;
const MOST_FAMILIES: usize = 3;

/// An orbit, and 1 or 0 if it is known to be stable or not.
type Ring = (Vec<Xyz>, f64);

impl<'a> Drawing<'a> {
    pub(super) fn surface(&self) -> Option<Figure> {
        // A rotation is no ring, and a sink has no values.
        let mut names = if self.spec.y.len() > 1 { self.spec.y.clone() } else { self.states_with_values() };
        names.retain(|name| !self.run.angles.contains_key(name));
        let ([first, .., last], parameter) = (&names[..], self.run.vary.keys().next()?) else { return None };
        let position = |name: &String| self.results.states.iter().position(|state| state == name);
        let (states, main) = ([position(first)?, position(last)?], self.main_families());
        let families: Vec<Vec<Ring>> = main.iter().map(|family| rings(family, states)).collect();
        let axes = [parameter, first, last].map(|name| Axis { limits: None, ..self.axis(name) });
        let mut space = self.space(axes, families.iter().flatten().flat_map(|(ring, _)| ring.iter().copied()))?;
        for (family, all) in main.iter().zip(&families) {
            for (ring, verdict) in evenly(&space, all) {
                let (words, colour) = match verdict {
                    1.0 => ("stable cycle", BLUE),
                    0.0 => ("unstable cycle", ORANGE),
                    _ => ("cycle, stability unknown", GREY),
                };
                space.line(&family.id, words.into(), ring, Pen::solid(colour, 0.7));
            }
        }
        for branch in self.branches().into_iter().filter(|branch| branch.kind == RunType::Equilibrium) {
            let points = branch.table.points([parameter, first, last]);
            self.stretches(branch)
                .into_iter()
                .for_each(|it| space.line(&branch.id, it.words, &points[it.rows], it.pen));
            for special in self.marked(branch).filter(|it| it.kind == "H" && it.row < points.len()) {
                let (words, symbol) = special_key(&special.kind);
                let is_named = self.is_labelled(&self.labels(), branch, special);
                space.marker(words, points[special.row], symbol, if is_named { &special.label } else { "" });
            }
        }
        let is_all = main.len() == self.run.branches.iter().filter(|branch| branch.kind == RunType::Cycle).count();
        let sentences = ["Cycles over the parameter.", if is_all { "" } else { "Only the main families are shown." }];
        Some(self.figure(Subject::Surface, "surface", vec![space.panel], &sentences))
    }

    /// Those that are asked for, or else the first few that are not doubled ones.
    fn main_families(&self) -> Vec<&'a BranchResult> {
        let mut families = self.branches();
        families.retain(|branch| branch.kind == RunType::Cycle && branch.orbits.is_some());
        let is_single = |branch: &&BranchResult| branch.ends.iter().all(|end| end != "period-doubling");
        if self.spec.branches.is_none() {
            if families.iter().any(is_single) {
                families.retain(is_single);
            }
            families.truncate(MOST_FAMILIES);
        }
        families
    }
}

fn rings(family: &BranchResult, [first, last]: [usize; 2]) -> Vec<Ring> {
    let ring = |(place, orbit): (usize, Vec<&[f64]>)| {
        let row = family.table.rows().nth(place)?;
        let points = orbit.iter().map(|state| Some([row[0], *state.get(first)?, *state.get(last)?]));
        Some((points.collect::<Option<_>>()?, family.table.verdict_column().map_or(f64::NAN, |column| row[column])))
    };
    family.orbits().filter_map(ring).collect()
}

/// Rings at even steps along a family, measured by how far the box around them moves.
fn evenly<'a>(space: &Space, family: &'a [Ring]) -> Vec<&'a Ring> {
    let corners = |(ring, _): &Ring| {
        let ends =
            |k: usize| [f64::min, f64::max].map(|end| ring.iter().map(|&it| space.shares(it)[k]).fold(f64::NAN, end));
        [0, 1, 2].map(ends).concat()
    };
    let boxes: Vec<Vec<f64>> = family.iter().map(corners).collect();
    let gap = |[a, b]: &[Vec<f64>; 2]| a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f64::max);
    let moves: Vec<f64> = boxes.array_windows().map(gap).collect();
    let (spacing, mut travelled) = (moves.iter().sum::<f64>().max(2.0) / (2.0 * RINGS), 0.0_f64);
    let is_due = |(_, step): &(&Ring, f64)| {
        let before = travelled.floor();
        travelled += step / spacing;
        travelled.floor() > before
    };
    family.iter().skip(1).zip(moves).filter(is_due).map(|(ring, _)| ring).collect()
}
