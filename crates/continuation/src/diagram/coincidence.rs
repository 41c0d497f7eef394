//! Whether a point or a curve of the plane is one that is known.

use crate::{
    numerics::largest,
    outcome::{Branch, BranchKind, End, Extent, Kind, Point, Special},
    problem::Problem,
};

/// Shares of the ranges within which two computations give the same point: a start, and a point on a curve of
/// equilibria or of orbits.
const SAME_START: f64 = 1e-6;
const ON_CURVE: f64 = 1e-7;
const ON_ORBIT_CURVE: f64 = 1e-5;

pub(super) fn is_same_start(problem: &Problem, a: &Special, b: &Special) -> bool {
    is_near(problem, a, &problem.free_values(b), SAME_START) && same_frequency(a, b)
}

fn is_near(problem: &Problem, point: &Special, values: &[f64], tolerance: f64) -> bool {
    let gaps =
        problem.free.iter().zip(values).map(|(free, value)| (point.parameters[free.index] - value) / free.width());
    largest(gaps) < tolerance
}

fn same_frequency(a: &Special, b: &Special) -> bool {
    /// An angle has only the accuracy of a multiplier.
    const SAME: f64 = 1e-3;
    let rate = |point: &Special| point.restart.frequency.or(point.restart.angle);
    rate(a).zip(rate(b)).is_none_or(|(a, b)| (a - b).abs() <= SAME * a)
}

/// Whether a curve is known to go through a point, or to end beside it.
pub(super) fn passes(problem: &Problem, curve: &Branch, point: &Special) -> bool {
    /// A curve of orbits stops about this short of the point that it shrinks into, in its parameters and its period.
    const SHORT: f64 = 1e-2;
    /// Its last orbit is within this share of the scales from that point.
    const SMALL: f64 = 0.3;
    let tolerance = if curve.kind.is_of_orbits() { ON_ORBIT_CURVE } else { ON_CURVE };
    let through =
        curve.special.iter().filter(|own| is_near(problem, point, &problem.free_values(own), tolerance)).any(|own| {
            // A Hopf or torus curve stores with a double point the other curve's frequency.
            let is_double =
                matches!((own.kind, curve.kind), (Kind::DoubleHopf, BranchKind::Hopf) | (Kind::DoubleTorus, _));
            same_frequency(own, point) != is_double
        });
    let shrinks_into = |last: &Point| {
        let period = last.extent.as_ref().map(|extent| extent.period).filter(|period| period.is_finite());
        let fits = period
            .zip(point.restart.frequency)
            .is_none_or(|(period, omega)| (period * omega / std::f64::consts::TAU - 1.0).abs() < 2.0 * SHORT);
        let is_small = |extent: &Extent| {
            let gap = |i: usize| largest([extent.min[i], extent.max[i]].map(|end| end - point.state[i]));
            point.restart.scales.iter().enumerate().all(|(i, scale)| gap(i) <= SMALL * scale)
        };
        last.extent.as_ref().is_some_and(is_small)
            && point.extent.is_none()
            && fits
            && is_near(problem, point, &last.parameters, SHORT)
    };
    through || (matches!(curve.ends, [_, End::CodimensionTwo]) && curve.points.last().is_some_and(shrinks_into))
}

/// Whether all of a new curve's marks are on a known one.
pub(super) fn overlaps(problem: &Problem, known: &Branch, new: &Branch) -> bool {
    let mut marks = new.special.iter().filter(|point| point.kind == Kind::Marked).peekable();
    known.kind == new.kind && marks.peek().is_some() && marks.all(|mark| passes(problem, known, mark))
}

/// Whether a curve of folds or doublings only goes round and round its `start`. Under a symmetry, a resonance can be an
/// isolated solution of their equations, which the mesh's error opens into a tiny ring.
pub(super) fn is_a_speck(problem: &Problem, curve: &Branch, start: &Special) -> bool {
    /// As a share of the ranges: about the root of that error.
    const TINY: f64 = 1e-3;
    matches!(start.kind, Kind::Resonance1 | Kind::Resonance2)
        && matches!(curve.kind, BranchKind::CycleFold | BranchKind::PeriodDoubling)
        && curve.ends.iter().all(|end| matches!(end, End::Closed | End::Budget))
        && curve.points.iter().all(|point| is_near(problem, start, &point.parameters, TINY))
}
