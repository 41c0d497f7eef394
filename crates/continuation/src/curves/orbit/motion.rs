//! Carries knots between meshes that move, with a drift or with pins.
//!
//! On a mesh with the velocity v(t), a tangent has dx + v x' where one at rest has dx.

use super::Frame;
use crate::{
    continuer::Knot,
    numerics::{add_scaled, collocation::Mesh, difference, largest},
};

/// The mesh that a knot is on, and how fast each of its breaks moves along the tangent.
pub(super) struct Motion {
    pub(super) mesh: Mesh,
    pub(super) velocities: Vec<f64>,
}

impl Motion {
    pub(super) fn velocities_at(&self, times: impl Iterator<Item = f64>) -> impl Iterator<Item = f64> {
        let mut j = 0;
        times.map(move |time| {
            j = self.mesh.interval_from(j, time);
            let share = (time - self.mesh.breaks[j]) / self.mesh.width(j);
            self.velocities[j] + share * (self.velocities[j + 1] - self.velocities[j])
        })
    }

    /// The motion that takes its breaks to those of another, in unit time.
    pub(super) fn towards(&self, other: &Self) -> Self {
        Self { mesh: self.mesh.clone(), velocities: difference(&other.mesh.breaks, &self.mesh.breaks) }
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
        Motion { mesh: self.mesh_at(u), velocities }
    }

    pub(super) fn mesh_at(&self, u: &[f64]) -> Mesh {
        self.bvp.breaks_at(u).map_or_else(|| self.bvp.mesh.clone(), |breaks| self.bvp.mesh.with_breaks(breaks))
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
            let [new, old] = [&now, earlier].map(|motion| motion.velocities_at(now.mesh.times()));
            self.add_motion(&mut knot.tangent, new.zip(old).map(|(new, old)| new - old), &slopes);
        }
    }

    /// Adds v x' to the function of a vector, given the velocity at each point.
    pub(super) fn add_motion(&self, vector: &mut [f64], velocities: impl Iterator<Item = f64>, slopes: &[f64]) {
        let points = self.layout().points_mut(vector).zip(slopes.chunks_exact(self.layout().dimension));
        points.zip(velocities).for_each(|((point, slopes), velocity)| add_scaled(point, velocity, slopes));
    }

    /// The longest step in which no interval loses most of its width.
    pub(super) fn room_to_move(&self, knot: &Knot) -> f64 {
        const MOST_LOST: f64 = 0.6;
        let Motion { mesh, velocities } = self.motion(knot);
        MOST_LOST / largest((0..mesh.intervals()).map(|j| (velocities[j] - velocities[j + 1]).max(0.0) / mesh.width(j)))
    }
}
