//! An attractor, with enough to tell it from another of its kind.

use super::{Attractor, Solution, attractor::Verdict};
use crate::problem::Options;

/// The relative tolerance of trajectories that only sample.
pub(super) const SAMPLING_TOLERANCE: f64 = 1e-7;

/// The options of trajectories that only sample.
pub(crate) fn sampling() -> Options {
    Options { relative_tolerance: Some(SAMPLING_TOLERANCE), ..Options::default() }
}
/// Equilibria are solved for, and agree to this share of their size.
const SAME_EQUILIBRIUM: f64 = 1e-6;
/// Cycles may still be being approached: they agree to these shares of their swings and of their period.
const SAME_PEAK: f64 = 0.15;
const SAME_PERIOD: f64 = 0.03;
/// A state that hardly moves counts as swinging by this share of its scale.
const LEAST_SWING: f64 = 1e-2;

pub(super) struct Fate {
    pub(super) attractor: Attractor,
    /// An equilibrium's states, or a cycle's period.
    pub(super) summary: Vec<f64>,
    marks: Vec<Mark>,
}

/// A number that locates an attractor.
struct Mark {
    value: f64,
    tolerance: f64,
}

impl Fate {
    pub(super) fn plain(attractor: Attractor) -> Self {
        Self { attractor, summary: Vec::new(), marks: Vec::new() }
    }

    pub(super) fn of(solution: &Solution) -> Self {
        let Verdict { attractor, period, place, .. } = solution.classify(false);
        let places = place.iter().zip(&solution.scales);
        match (attractor, period) {
            (Attractor::Equilibrium, _) => {
                let marks =
                    places.map(|(&value, scale)| Mark { value, tolerance: SAME_EQUILIBRIUM * (value.abs() + scale) });
                Self { attractor, summary: solution.system.expand(&place), marks: marks.collect() }
            }
            (_, Some(period)) => {
                let peak = |((&value, scale), [low, high]): ((&f64, &f64), [f64; 2])| Mark {
                    value,
                    tolerance: SAME_PEAK * (high - low + LEAST_SWING * scale),
                };
                let marks = places.zip(solution.late_ranges()).map(peak);
                let marks = marks.chain([Mark { value: period, tolerance: SAME_PERIOD * period }]).collect();
                Self { attractor, summary: vec![period], marks }
            }
            _ => Self::plain(attractor),
        }
    }

    /// Its position among `distinct`, to which it is added if it is new.
    pub(super) fn position_in(self, distinct: &mut Vec<Self>) -> usize {
        let agrees = |(a, b): (&Mark, &Mark)| (a.value - b.value).abs() <= a.tolerance.max(b.tolerance);
        let is_same =
            |other: &Self| other.attractor == self.attractor && self.marks.iter().zip(&other.marks).all(agrees);
        distinct.iter().position(is_same).unwrap_or_else(|| {
            distinct.push(self);
            distinct.len() - 1
        })
    }
}
