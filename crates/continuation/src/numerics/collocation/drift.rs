//! A mesh whose breaks move together, by an amount that is one more unknown.
//!
//! With the amount a and the duration T, a break that began at the share b of the duration T0 is at
//!
//! b + shift * a * T0 / T.
//!
//! So each interval's length in time is linear in a and T. The problem is the same on any such mesh; only the unknowns
//! differ, since a value now belongs to a point that moves.

use super::Layout;

#[derive(Clone)]
pub(crate) struct Drift {
    /// The breaks where it began, and the shift of each. The first and the last stay.
    pub(crate) breaks: Vec<f64>,
    pub(crate) shifts: Vec<f64>,
    /// T0
    pub(crate) duration: f64,
    /// The position of the amount among the unknowns.
    pub(crate) position: usize,
}

impl Drift {
    /// The multiple of their shifts by which the breaks move for a unit of the amount.
    pub(crate) fn reach(&self, u: &[f64]) -> f64 {
        self.duration / u[Layout::DURATION]
    }

    pub(crate) fn breaks_at(&self, u: &[f64]) -> Vec<f64> {
        let multiple = u[self.position] * self.reach(u);
        self.breaks.iter().zip(&self.shifts).map(|(time, shift)| time + multiple * shift).collect()
    }

    /// How fast each break moves along a tangent.
    pub(crate) fn velocities(&self, u: &[f64], tangent: &[f64]) -> Vec<f64> {
        let lengthening = tangent[Layout::DURATION] / u[Layout::DURATION];
        let rate = (tangent[self.position] - u[self.position] * lengthening) * self.reach(u);
        self.shifts.iter().map(|shift| rate * shift).collect()
    }

    /// The derivatives of an interval's length in time, each with the position of its unknown.
    pub(super) fn partials(&self, interval: usize) -> [(usize, f64); 2] {
        let across = |all: &[f64]| all[interval + 1] - all[interval];
        [(Layout::DURATION, across(&self.breaks)), (self.position, self.duration * across(&self.shifts))]
    }

    /// The same motion, for a mesh with every interval halved.
    pub(crate) fn halved(&self) -> Self {
        let [breaks, shifts] = [&self.breaks, &self.shifts].map(|all| {
            all.array_windows().flat_map(|&[a, b]| [a, a + (b - a) / 2.0]).chain(all.last().copied()).collect()
        });
        Self { breaks, shifts, ..*self }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn velocities_and_partials_are_the_derivatives_of_the_breaks() {
        let drift = Drift { breaks: vec![0.0, 0.3, 1.0], shifts: vec![0.0, 0.2, 0.0], duration: 5.0, position: 1 };
        let (u, tangent, step) = ([6.0, 1.2], [3.0, -1.0], 1e-6);
        let [behind, ahead] = [-step, step].map(|by| [0, 1].map(|k| u[k] + by * tangent[k]));
        let slope = |of: &dyn Fn(&[f64]) -> f64| (of(&ahead) - of(&behind)) / (2.0 * step);
        assert!((slope(&|u| drift.breaks_at(u)[1]) - drift.velocities(&u, &tangent)[1]).abs() < 1e-8);
        let length: f64 = drift.partials(0).iter().map(|&(k, partial)| partial * tangent[k]).sum();
        assert!((slope(&|u| u[0] * drift.breaks_at(u)[1]) - length).abs() < 1e-8);
    }
}
