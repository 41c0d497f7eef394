//! Lets the mesh move with an orbit's fronts.
//!
//! On a fixed mesh, a step can move a spike by no more than its own width, so a burst takes thousands of steps. Most of
//! the tangent dx is then a shift in time. The mesh takes that over, by moving at the velocity v(t) that minimises
//!
//! the mean over the intervals of |dx + v x'|^2 + STIFFNESS v'^2,
//!
//! which leaves the tangent dx + v x' and steps of about the square root of that width. Within a step v keeps its shape, as
//! a [`Drift`]. Its amount is an unknown whose equation is the same minimum, so all points of a step solve the same equations.

use super::{Frame, motion::Motion};
use crate::{
    continuer::Knot,
    numerics::{
        add_scaled,
        collocation::{Drift, Mesh},
        dot, inner, products,
    },
};

/// Stretching an interval by a share counts as much as changing a state by it. With a tenth of this, canards take twice
/// the steps; with ten times, so do long pauses.
const STIFFNESS: f64 = 1.0;
/// The mesh stays unless its finest interval is below this share of the mean.
const UNEVEN: f64 = 0.3;
/// A motion that stands for a change M in the orbit, and leaves the tangent L, adds to the length along the curve
/// COUNTED M sqrt(L / (L + M)). Without that, what little is left of the tangent turns so fast that the steps gain nothing.
const COUNTED: f64 = 0.5;

impl Frame<'_> {
    /// Says whether it moved. The knots' functions are left to be carried over.
    pub(super) fn stop_moving<'k>(&mut self, knots: impl Iterator<Item = &'k mut Knot>) -> bool {
        let Some(Drift { position, .. }) = self.bvp.drift.take() else { return false };
        self.bvp.layout.pins = 0;
        let own = [&mut self.weights, &mut self.scalar_scales];
        own.into_iter().for_each(|vector| _ = vector.remove(position));
        knots.flat_map(|knot| [&mut knot.u, &mut knot.tangent]).for_each(|vector| _ = vector.remove(position));
        true
    }

    /// Sets a mesh that is at rest moving with the fronts of a periodic orbit, and carries the newest knot over. An older
    /// one gets the amount that comes closest to the way in which the mesh went to it.
    pub(super) fn start_moving(&mut self, newest: &mut Knot, older: Option<(&mut Knot, Motion)>) {
        let (mesh, count) = (self.bvp.mesh.clone(), self.bvp.mesh.intervals());
        if self.bvp.pins.is_some() || (0..count).all(|j| mesh.width(j) * (count as f64) >= UNEVEN) {
            return;
        }
        let slopes = mesh.derivative(self.view(&newest.u).function());
        let (masses, pulls) = self.fronts(newest, &slopes);
        let best = Motion { velocities: best_velocities(&mesh, &masses, &pulls), mesh };
        let mut change = vec![0.0; newest.u.len()];
        self.add_motion(&mut change, best.velocities_at(best.mesh.times()), &slopes);
        let left: Vec<f64> = newest.tangent.iter().zip(&change).map(|(own, change)| own + change).collect();
        let [whole, rest] = [&change, &left].map(|vector| inner(&self.weights, vector, vector).sqrt());
        let speed = COUNTED * whole * (rest / (rest + whole)).sqrt();
        if !speed.is_normal() {
            return;
        }
        let Motion { mesh, velocities } = best;
        let (shifts, position) = (velocities.iter().map(|it| it / speed).collect(), self.layout().first_pin());
        let drift = Drift { breaks: mesh.breaks.clone(), shifts, duration: self.view(&newest.u).duration(), position };
        newest.tangent = left;
        newest.u.insert(position, 0.0);
        newest.tangent.insert(position, speed);
        if let Some((Knot { u, tangent }, way_back)) = older {
            let moves: Vec<f64> = way_back.velocities_at(mesh.breaks.iter().copied()).collect();
            let [along, own] = [&moves, &drift.shifts].map(|other| product(&mesh, &masses, [&drift.shifts, other]));
            let amount = along / own / drift.reach(u);
            u.insert(position, amount);
            tangent.insert(position, speed);
        }
        (self.bvp.drift, self.bvp.layout.pins) = (Some(drift), 1);
        self.reweigh();
    }

    /// The direction in which only the mesh moves, from that of a `shift` in time.
    pub(super) fn along_drift(&self, drift: &Drift, u: &[f64], shift: &[f64]) -> Vec<f64> {
        let (mut direction, mesh) = (vec![0.0; u.len()], self.bvp.mesh.clone());
        let motion = Motion { mesh, velocities: drift.shifts.iter().map(|shift| shift * drift.reach(u)).collect() };
        self.add_motion(&mut direction, motion.velocities_at(motion.mesh.times()), self.view(shift).function());
        direction[drift.position] = 1.0;
        direction
    }

    /// The row of the condition that no move in the drift's `direction` lessens a change, whatever `shift` goes with it.
    pub(super) fn least_change(&self, drift: &Drift, [shift, direction]: [&Vec<f64>; 2]) -> Vec<f64> {
        let (mesh, mut weights) = (&self.bvp.mesh, self.weights.clone());
        for (k, point) in self.layout().points_mut(&mut weights).enumerate() {
            let share = mesh.width_at(k) * mesh.intervals() as f64;
            point.iter_mut().enumerate().for_each(|(i, it)| *it = if i < self.system.n { *it / share } else { 0.0 });
        }
        weights[drift.position] = strain(mesh, [&drift.shifts; 2]);
        let mut across = direction.clone();
        add_scaled(&mut across, -inner(&weights, shift, direction) / inner(&weights, shift, shift), shift);
        products(&across, &weights)
    }

    /// For each break, the sums of |x'|^2 and of -dx . x' beside it. The last break is the first.
    fn fronts(&self, knot: &Knot, slopes: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let (mesh, count, d) = (&self.bvp.mesh, self.bvp.mesh.intervals(), self.layout().dimension);
        let (mut masses, mut pulls) = (vec![0.0; count], vec![0.0; count]);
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
}

/// Like halves must keep one mesh.
fn best_velocities(mesh: &Mesh, masses: &[f64], pulls: &[f64]) -> Vec<f64> {
    let (own, half) = (smoothest(mesh, masses, pulls), mesh.intervals() / 2);
    let mean = |k: usize| (own[k % half] + own[k % half + half] - own[half]) / 2.0;
    if mesh.repeats() { (0..own.len()).map(mean).collect() } else { own }
}

/// The weight of an interval's stretch in the mean of v'^2.
fn spring(mesh: &Mesh, interval: usize) -> f64 {
    STIFFNESS / (mesh.width(interval).powi(2) * mesh.intervals() as f64)
}

/// `STIFFNESS` times the mean of v' w'.
fn strain(mesh: &Mesh, [v, w]: [&[f64]; 2]) -> f64 {
    (0..mesh.intervals()).map(|j| spring(mesh, j) * (v[j + 1] - v[j]) * (w[j + 1] - w[j])).sum()
}

/// The inner product of two velocities in what is minimised, apart from a shift of the whole orbit.
fn product(mesh: &Mesh, masses: &[f64], [v, w]: [&[f64]; 2]) -> f64 {
    let mean = dot(masses, &v[..masses.len()]) / masses.iter().sum::<f64>();
    masses.iter().zip(v).zip(w).map(|((mass, v), w)| mass * (v - mean) * w).sum::<f64>() + strain(mesh, [v, w])
}

/// The periodic v that minimises the sum of mass v^2 - 2 pull v and `STIFFNESS` times the mean of v'^2, at each
/// break, less its value at the first. That is a shift of the whole orbit, which the phase condition sets.
fn smoothest(mesh: &Mesh, masses: &[f64], pulls: &[f64]) -> Vec<f64> {
    // With v = v0 + w, the inner breaks have the tridiagonal system A w = pulls - v0 masses.
    let (count, spring) = (mesh.intervals(), |j: usize| spring(mesh, j));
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
