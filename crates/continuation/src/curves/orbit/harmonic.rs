//! An orbit's first harmonic, which vanishes where a cycle shrinks to a point, or a doubled one merges with its parent.
//!
//! The amplitude and the splitting have no sign, so a step can pass their zero unseen. The splitting also falls only once two
//! spikes overlap, and a moving mesh can take them past each other in one step. The harmonic is the integral of
//! x(t) exp(2 pi i t), and changes its sign in each case.

use std::f64::consts::TAU;

use super::Frame;
use crate::numerics::Complex;

/// Shares of the amplitude. A sine has 0.7.
const SMALL: f64 = 0.3;
const FAINT: f64 = 0.02;
/// The share of it that a step must leave.
const LEFT: f64 = 0.15;

/// For each state, in units of its scale.
#[derive(Clone)]
pub(super) struct Harmonic(Vec<Complex>);

impl Harmonic {
    /// Whether two spikes are nearly half a period apart.
    pub(super) fn is_faint(&self, amplitude: f64) -> bool {
        self.size() < FAINT * amplitude
    }

    /// Whether the orbit is far from a single wave.
    pub(super) fn is_small(&self, amplitude: f64) -> bool {
        self.size() < SMALL * amplitude
    }

    /// Whether a step from an `earlier` one has gone past zero, or too close to it.
    pub(super) fn has_overshot(&self, earlier: &Self) -> bool {
        self.along(earlier) < LEFT * earlier.along(earlier)
    }

    fn size(&self) -> f64 {
        self.along(self).sqrt()
    }

    fn along(&self, other: &Self) -> f64 {
        self.0.iter().zip(&other.0).map(|(a, b)| (a.conj() * b).re).sum()
    }
}

impl Frame<'_> {
    pub(super) fn harmonic(&self, u: &[f64]) -> Harmonic {
        let (mesh, first, gain) = (self.mesh_at(u), self.view(u).first(), self.gain(u));
        let mut sums = vec![Complex::ZERO; self.system.n];
        for ((time, weight), point) in mesh.times().zip(mesh.quadrature()).zip(self.states(u)) {
            let wave = Complex::from_polar(weight, TAU * time);
            (0..sums.len()).for_each(|i| sums[i] += wave * ((point[i] - first[i] - time * gain[i]) / self.scales[i]));
        }
        Harmonic(sums)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{curves::cycle::unit_circle, problem::System};

    #[test]
    fn a_step_may_bring_two_spikes_closer_to_half_a_period_apart_but_not_past_it() {
        let system = System::of("x' = -y + x*(1 + p - x^2 - y^2); y' = x + y*(1 - x^2 - y^2)", &["p"]);
        let (frame, mut u) = unit_circle(&system);
        let mut with_offset = |offset: f64| {
            let spike = |time: f64| (4.0 * (TAU * time).cos()).exp();
            for (point, time) in frame.layout().points_mut(&mut u).zip(frame.bvp.mesh.times()) {
                point.fill(spike(time + offset) + spike(time - 0.5 - offset));
            }
            frame.harmonic(&u)
        };
        let apart = with_offset(0.01);
        assert_eq!([0.005, 0.001, -0.01].map(|offset| with_offset(offset).has_overshot(&apart)), [false, true, true]);
    }
}
