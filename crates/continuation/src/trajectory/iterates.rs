//! Whether a map's trajectory ends beside a stable periodic orbit.
//!
//! A near return after k steps only suggests one. It counts if Newton's method finds an orbit there that attracts, whose
//! period is the least divisor of k that does.

use super::Solution;
use crate::{
    dynamics::{stability, steady::Newton},
    numerics::{Matrix, largest},
    problem::System,
};

/// The longest period that is looked for.
const LONGEST_PERIOD: usize = 64;
/// A return is near within this share of the ranges, and so is the orbit itself.
const NEAR: f64 = 2e-3;

impl System {
    /// The inputs at each step of a map from `u`, that first.
    pub(crate) fn iterates<'a>(&'a self, u: &[f64]) -> impl Iterator<Item = Vec<f64>> + use<'a> {
        let mut map = self.map.as_ref().map(|map| map.evaluator());
        std::iter::successors(Some(u[..self.field.inputs()].to_vec()), move |u| {
            Some([map.as_mut()?.evaluate(u), self.parameters(u)].concat())
        })
    }

    /// The first step at which a map comes back to within a `share` of the scales.
    pub(crate) fn return_after(&self, u: &[f64], scales: &[f64], share: f64, most: usize) -> Option<usize> {
        let is_near = |other: Vec<f64>| (0..self.n).all(|i| (other[i] - u[i]).abs() <= share * scales[i]);
        self.iterates(u).skip(1).take(most).position(is_near).map(|position| position + 1)
    }
}

impl Solution<'_> {
    /// The period, the largest exponent for each step, and the greatest value of each state.
    pub(super) fn periodic_orbit(&self) -> Option<(usize, f64, Vec<f64>)> {
        /// The points of an orbit are distinct if they differ by more than this share of the ranges.
        const DISTINCT: f64 = 1e-7;
        let (system, u, n) = (self.system, self.last_inputs(), self.system.n);
        system.map.as_ref()?;
        let sizes: Vec<f64> = self
            .late_ranges()
            .iter()
            .zip(&self.scales)
            .map(|(&range, scale)| largest(range).max(NEAR * scale))
            .collect();
        let laps = system.return_after(&u, &sizes, NEAR, LONGEST_PERIOD)?;
        // Beside a doubling the trajectory returns after half its period, and beside its birth after twice that.
        let periods = (2..=LONGEST_PERIOD.min(4 * laps)).filter(|period| laps % period == 0 || period % laps == 0);
        periods.into_iter().find_map(|period| {
            let iterated = system.iterated(period);
            let root = Newton::new(&iterated, &sizes).solve(&u)?;
            (0..n).all(|i| (root[i] - u[i]).abs() <= NEAR * sizes[i]).then_some(())?;
            (system.return_after(&root, &sizes, DISTINCT, period) == Some(period)).then_some(())?;
            let mut evaluator = iterated.field.evaluator();
            evaluator.linearise(&root);
            let mut jacobian = Matrix::jacobian(&evaluator, &sizes);
            // A species that is absent from the start cannot invade.
            jacobian
                .entries
                .iter_mut()
                .filter(|(i, ..)| root[*i] == 0.0 && u[*i] == 0.0)
                .for_each(|(i, j, it)| *it = -f64::from(i == j));
            let spectrum =
                iterated.exponents(&jacobian, &root, &sizes).filter(|it| stability::is_stable(it) == Some(true))?;
            let greatest =
                |i: usize| system.iterates(&root).take(period).map(|point| point[i]).fold(f64::NEG_INFINITY, f64::max);
            Some((period, spectrum.values.first()?.re / period as f64, (0..n).map(greatest).collect()))
        })
    }
}
