//! A mesh whose breaks move with the duration and the parameters.
//!
//! With the scalars q (the duration T first), a break that is at the share b where they are q0 is at
//!
//! b + shift * lever . (q - q0) * T0 / T.
//!
//! So each interval's length in time is linear in the scalars. The problem is the same on any such mesh; only the
//! unknowns differ, since a value now belongs to a point that moves.

use super::Layout;
use crate::numerics::{difference, dot};

#[derive(Clone)]
pub(crate) struct Drift {
    /// The breaks at the `origin`, and the shift of each. The first and the last stay.
    pub(crate) breaks: Vec<f64>,
    pub(crate) shifts: Vec<f64>,
    /// These have an entry for the duration and for each parameter.
    pub(crate) origin: Vec<f64>,
    pub(crate) lever: Vec<f64>,
    /// How much more than usual those count in lengths along a curve, since they move the mesh too.
    pub(crate) emphasis: f64,
}

impl Drift {
    /// The multiple of their shifts by which the breaks have moved.
    fn amount(&self, u: &[f64]) -> f64 {
        let change = difference(&u[..self.origin.len()], &self.origin);
        dot(&self.lever, &change) * self.origin[Layout::DURATION] / u[Layout::DURATION]
    }

    /// The derivative of that along a tangent.
    fn rate(&self, u: &[f64], tangent: &[f64]) -> f64 {
        let push = dot(&self.lever, &tangent[..self.lever.len()]) * self.origin[Layout::DURATION];
        (push - self.amount(u) * tangent[Layout::DURATION]) / u[Layout::DURATION]
    }

    pub(crate) fn breaks_at(&self, u: &[f64]) -> Vec<f64> {
        let amount = self.amount(u);
        self.breaks.iter().zip(&self.shifts).map(|(time, shift)| time + amount * shift).collect()
    }

    /// How fast each break moves along a tangent.
    pub(crate) fn velocities(&self, u: &[f64], tangent: &[f64]) -> Vec<f64> {
        let rate = self.rate(u, tangent);
        self.shifts.iter().map(|shift| rate * shift).collect()
    }

    /// What the drift adds to the derivative of an interval's length in time, by each scalar.
    pub(super) fn partials(&self, interval: usize) -> impl Iterator<Item = f64> {
        let stretch = self.origin[Layout::DURATION] * (self.shifts[interval + 1] - self.shifts[interval]);
        self.lever.iter().map(move |lever| stretch * lever)
    }

    /// An interval's width at the origin.
    pub(super) fn width(&self, interval: usize) -> f64 {
        self.breaks[interval + 1] - self.breaks[interval]
    }

    /// The same motion, for a mesh with every interval halved.
    pub(crate) fn halved(&self) -> Self {
        let [breaks, shifts] = [&self.breaks, &self.shifts].map(|all| {
            all.array_windows().flat_map(|&[a, b]| [a, a + (b - a) / 2.0]).chain(all.last().copied()).collect()
        });
        Self { breaks, shifts, ..self.clone() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn velocities_and_partials_are_the_derivatives_of_the_breaks() {
        let (breaks, shifts) = (vec![0.0, 0.3, 1.0], vec![0.0, 0.2, 0.0]);
        let drift = Drift { breaks, shifts, origin: vec![5.0, 1.0], lever: vec![0.1, 2.0], emphasis: 1.0 };
        let (u, tangent, step) = ([6.0, 1.2], [3.0, -1.0], 1e-6);
        let [behind, ahead] = [-step, step].map(|by| [0, 1].map(|k| u[k] + by * tangent[k]));
        let slope = |of: &dyn Fn(&[f64]) -> f64| (of(&ahead) - of(&behind)) / (2.0 * step);
        assert!((slope(&|u| drift.breaks_at(u)[1]) - drift.velocities(&u, &tangent)[1]).abs() < 1e-8);
        let length = drift.width(0) * tangent[0] + dot(&drift.partials(0).collect::<Vec<_>>(), &tangent);
        assert!((slope(&|u| u[0] * drift.breaks_at(u)[1]) - length).abs() < 1e-8);
    }
}
