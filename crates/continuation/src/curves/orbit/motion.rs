//! Lets the mesh move with an orbit's fronts.
//!
//! On a fixed mesh, a step can move a spike by no more than its own width, so a burst takes thousands of steps. Most of
//! the tangent dx is then a shift in time. The mesh takes that over, by moving at the velocity v(t) that minimises
//!
//! the mean over the intervals of |dx + v x'|^2 + STIFFNESS v'^2,
//!
//! which leaves the tangent dx + v x' and steps of about the square root of that width. As a [`Drift`], the motion is
//! tied to the period and the parameters, so all points of a step still solve the same equations.

use std::f64::consts::TAU;

use super::{Frame, Size};
use crate::{
    continuer::Knot,
    numerics::{
        Complex,
        collocation::{Drift, Mesh},
        dot, inner, largest,
    },
};

/// Stretching an interval by a share counts as much as changing a state by it. With a tenth of this, canards take twice
/// the steps; with ten times, so do long pauses.
const STIFFNESS: f64 = 1.0;
/// The mesh stays unless its finest interval is below this share of the mean.
const UNEVEN: f64 = 0.3;
/// The period and the parameters move the mesh fully only if they change by this share of its strain at least.
const LEAST_LEVER: f64 = 0.1;
/// A motion that shortens the tangent by more than this factor counts in its length again, by the root of the excess.
/// Otherwise what little is left of the tangent turns so fast that the steps gain nothing.
const UNEMPHASISED: f64 = 4.0;

/// The mesh that a knot is on, and how fast each of its breaks moves along the tangent.
pub(super) struct Motion {
    mesh: Mesh,
    velocities: Vec<f64>,
}

impl Motion {
    fn velocities_at(&self, times: impl Iterator<Item = f64>) -> impl Iterator<Item = f64> {
        let mut j = 0;
        times.map(move |time| {
            j = self.mesh.interval_from(j, time);
            let share = (time - self.mesh.breaks[j]) / self.mesh.width(j);
            self.velocities[j] + share * (self.velocities[j + 1] - self.velocities[j])
        })
    }

    fn is_ordered(&self) -> bool {
        self.mesh.breaks.is_sorted_by(|a, b| a < b)
    }
}

impl Frame<'_> {
    pub(super) fn motion(&self, Knot { u, tangent }: &Knot) -> Motion {
        let mesh = &self.bvp.mesh;
        let velocities = match (&self.bvp.drift, &self.bvp.pins) {
            (Some(drift), _) => drift.velocities(u, tangent),
            (_, Some(pins)) => pins.spread(tangent, 0.0),
            _ => vec![0.0; mesh.breaks.len()],
        };
        Motion {
            mesh: self.bvp.breaks_at(u).map_or_else(|| mesh.clone(), |breaks| mesh.with_breaks(breaks)),
            velocities,
        }
    }

    /// Carries a knot over from an earlier motion to the frame's present one.
    pub(super) fn take_over(&self, knot: &mut Knot, earlier: &Motion) {
        let mut now = self.motion(knot);
        if !now.is_ordered() {
            now.mesh = self.bvp.mesh.clone();
        }
        if now.mesh.breaks != earlier.mesh.breaks {
            [knot.u, knot.tangent] = [&knot.u, &knot.tangent].map(|vector| {
                let view = self.view(vector);
                [view.scalars(), &earlier.mesh.sample(view.function(), now.mesh.times())].concat()
            });
        }
        if now.velocities.iter().chain(&earlier.velocities).any(|&velocity| velocity != 0.0) {
            let slopes = now.mesh.derivative(self.view(&knot.u).function());
            let points = self.layout().points_mut(&mut knot.tangent).zip(slopes.chunks_exact(self.layout().dimension));
            let [new, old] = [&now, earlier].map(|motion| motion.velocities_at(now.mesh.times()));
            for ((point, slopes), change) in points.zip(new.zip(old).map(|(new, old)| new - old)) {
                point.iter_mut().zip(slopes).for_each(|(entry, slope)| *entry += change * slope);
            }
        }
    }

    /// Sets a mesh that is at rest moving with the fronts of a periodic orbit, and carries the knot over.
    pub(super) fn start_moving(&mut self, knot: &mut Knot) {
        let (at_rest, whole) = (self.motion(knot), inner(&self.weights, &knot.tangent, &knot.tangent));
        self.bvp.drift = self.best_drift(knot);
        self.take_over(knot, &at_rest);
        if let Some(drift) = &mut self.bvp.drift {
            let shortening = (whole / inner(&self.weights, &knot.tangent, &knot.tangent)).sqrt();
            drift.emphasis = (shortening / UNEMPHASISED).sqrt().max(1.0);
            self.reweigh();
        }
    }

    fn best_drift(&self, knot: &Knot) -> Option<Drift> {
        let (mesh, count) = (&self.bvp.mesh, self.bvp.mesh.intervals());
        (self.bvp.pins.is_none() && (0..count).any(|j| mesh.width(j) * (count as f64) < UNEVEN)).then_some(())?;
        let (masses, pulls) = self.fronts(knot);
        let mut shifts = smoothest(mesh, &masses, &pulls);
        // Like halves must keep one mesh.
        if mesh.repeats() {
            let (half, own) = (count / 2, shifts.clone());
            let mean = |k: usize| (own[k % half] + own[k % half + half] - own[half]) / 2.0;
            shifts = (0..=count).map(mean).collect();
        }
        let strain: f64 = (0..count).map(|j| (shifts[j + 1] - shifts[j]).powi(2) / mesh.width(j)).sum();
        let (u, scales) = (self.view(&knot.u), self.view(&self.scalar_scales).driving());
        let rates: Vec<f64> = knot.tangent.iter().zip(scales).map(|(rate, scale)| rate / scale).collect();
        let square = dot(&rates, &rates).max(LEAST_LEVER.powi(2) * strain);
        let lever: Vec<f64> = rates.iter().zip(scales).map(|(rate, scale)| rate / (scale * square)).collect();
        (strain > 0.0 && square.is_finite()).then(|| Drift {
            breaks: mesh.breaks.clone(),
            shifts,
            origin: u.driving().to_vec(),
            lever,
            emphasis: 1.0,
        })
    }

    /// For each break, the sums of |x'|^2 and of -dx . x' beside it. The last break is the first.
    fn fronts(&self, knot: &Knot) -> (Vec<f64>, Vec<f64>) {
        let (mesh, count, d) = (&self.bvp.mesh, self.bvp.mesh.intervals(), self.layout().dimension);
        let (slopes, mut masses, mut pulls) =
            (mesh.derivative(self.view(&knot.u).function()), vec![0.0; count], vec![0.0; count]);
        let points = slopes.chunks_exact(d).zip(self.states(&knot.tangent)).zip(self.states(&self.weights));
        for (k, ((slopes, changes), weights)) in points.take(mesh.points() - 1).enumerate() {
            let j = k / mesh.stride();
            let along = |other: &[f64]| {
                (0..weights.len()).map(|i| weights[i] * slopes[i] * other[i]).sum::<f64>()
                    / (mesh.width(j) * count as f64)
            };
            for end in [j, (j + 1) % count] {
                masses[end] += along(slopes) / 2.0;
                pulls[end] -= along(changes) / 2.0;
            }
        }
        (masses, pulls)
    }

    /// The size of the orbit's first harmonic, which vanishes where a doubled cycle merges with its parent. The splitting
    /// shows that only once two spikes overlap, and a moving mesh can take them past each other in one step.
    pub(super) fn fundamental(&self, knot: &Knot) -> Size {
        let (motion, function, n) = (self.motion(knot), self.view(&knot.u).function(), self.system.n);
        let (mesh, d, gain) = (&motion.mesh, self.layout().dimension, self.gain(&knot.u));
        let (slopes, changes) = (mesh.derivative(function), self.view(&knot.tangent).function());
        let (mut harmonic, mut growth) = (vec![Complex::ZERO; n], vec![Complex::ZERO; n]);
        let points = mesh.times().zip(mesh.quadrature()).zip(motion.velocities_at(mesh.times()));
        for (k, ((time, weight), velocity)) in points.enumerate() {
            let wave = Complex::from_polar(weight, TAU * time);
            for (i, entry) in (0..n).zip(k * d..) {
                harmonic[i] += wave * ((function[entry] - function[i] - time * gain[i]) / self.scales[i]);
                growth[i] += wave * ((changes[entry] - velocity * slopes[entry]) / self.scales[i]);
            }
        }
        let along = |other: &[Complex]| harmonic.iter().zip(other).map(|(a, b)| (a.conj() * b).re).sum::<f64>();
        let value = along(&harmonic).sqrt();
        Size { value, growth: along(&growth) / value }
    }

    /// The longest step in which no interval loses most of its width.
    pub(super) fn room_to_move(&self, knot: &Knot) -> f64 {
        const MOST_LOST: f64 = 0.6;
        let Motion { mesh, velocities } = self.motion(knot);
        MOST_LOST / largest((0..mesh.intervals()).map(|j| (velocities[j] - velocities[j + 1]).max(0.0) / mesh.width(j)))
    }
}

/// The periodic v that minimises the sum of mass v^2 - 2 pull v and `STIFFNESS` times the mean of v'^2, at each
/// break, less its value at the first. That is a shift of the whole orbit, which the phase condition sets.
fn smoothest(mesh: &Mesh, masses: &[f64], pulls: &[f64]) -> Vec<f64> {
    // With v = v0 + w, the inner breaks have the tridiagonal system A w = pulls - v0 masses.
    let (count, spring) = (mesh.intervals(), |j: usize| STIFFNESS / (mesh.width(j).powi(2) * mesh.intervals() as f64));
    let solve = |forces: &[f64]| {
        let (mut ratios, mut w) = (vec![0.0; count + 1], vec![0.0; count + 1]);
        for k in 1..count {
            let pivot = masses[k] + spring(k) + spring(k - 1) * (1.0 - ratios[k - 1]);
            (ratios[k], w[k]) = (spring(k) / pivot, (forces[k] + spring(k - 1) * w[k - 1]) / pivot);
        }
        (1..count).rev().for_each(|k| w[k] += ratios[k] * w[k + 1]);
        w
    };
    let (pulled, held) = (solve(pulls), solve(masses));
    // The springs' forces cancel in the sum over all breaks.
    let left = |forces: &[f64], w: &[f64]| forces.iter().sum::<f64>() - dot(masses, &w[..count]);
    let first = left(pulls, &pulled) / left(masses, &held);
    pulled.iter().zip(held).map(|(pulled, held)| pulled - first * held).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_heavy_fronts_keep_their_own_velocities_with_straight_lines_between() {
        let (mut masses, mut pulls) = (vec![0.0; 10], vec![0.0; 10]);
        (masses[2], pulls[2], masses[6], pulls[6]) = (1e9, 1e9, 1e9, 7e9);
        // From 1 at the second break to 7 at the sixth, and back round the end, where it is 3.
        let wanted = [3.0, 2.0, 1.0, 2.5, 4.0, 5.5, 7.0, 6.0, 5.0, 4.0, 3.0];
        let found = smoothest(&Mesh::uniform(10, 4), &masses, &pulls);
        assert!(found.iter().zip(wanted).all(|(found, wanted)| (found + 3.0 - wanted).abs() < 1e-5), "{found:?}");
    }
}
