//! Integral conditions that pick one solution out of each symmetry.
//!
//! For a symmetry that moves a reference u0 in the direction s, the condition is <s, u - u0> = 0. The first symmetry is
//! always the shift in time, s = u0', which gives the integral phase condition. That is weighted towards where the mesh
//! is finest, so the sharpest part of an orbit stays in its place. A step can move it by no more than its own width,
//! and an orbit with a corner then takes a tenth of the steps. If the mesh moves, that is the last symmetry.

use super::{Family, Frame};
use crate::{
    continuer::Knot,
    numerics::{Solver, add_scaled, dot, inner, products},
};

#[derive(Clone, Default)]
pub(super) struct Gauges {
    pub(super) rows: Vec<Vec<f64>>,
    values: Vec<f64>,
}

impl Gauges {
    /// The conditions whose reference is the newest knot. Its tangent and the older knot are moved along the symmetries
    /// until they meet them too; otherwise they would point off the curve and spoil the prediction.
    pub(super) fn fitted<F: Family>(frame: &Frame, newest: &mut Knot, older: Option<&mut Knot>) -> Self {
        let directions = symmetries::<F>(frame, &newest.u);
        let mut rows: Vec<Vec<f64>> = directions.iter().map(|direction| products(direction, &frame.weights)).collect();
        if let Some((phase, pins)) = rows.first_mut().zip(frame.bvp.pins.as_ref()) {
            // The start keeps its share of the time between the last crossing and the first, so it never meets one.
            let [first, last] = [pins.first, frame.layout().scalars() - 1];
            phase.fill(0.0);
            phase[first] -= 1.0 - newest.u[last];
            phase[last] -= newest.u[first];
        } else if let Some(phase) = rows.first_mut() {
            for (k, point) in frame.layout().points_mut(phase).enumerate() {
                let width = frame.bvp.mesh.width_at(k);
                // The phase is the orbit's, whatever its eigenfunctions do.
                let (states, others) = point.split_at_mut(frame.system.n);
                states.iter_mut().for_each(|entry| *entry /= width * width);
                others.fill(0.0);
            }
        }
        if let ([shift, .., direction], Some(drift), Some(row)) = (&directions[..], &frame.bvp.drift, rows.last_mut()) {
            *row = frame.least_change(drift, [shift, direction]);
        }
        for (row, direction) in rows.iter_mut().zip(&directions) {
            let scale = inner(&frame.weights, direction, direction).sqrt() / dot(row, direction);
            row.iter_mut().for_each(|entry| *entry *= scale);
        }
        let gauges = Self { values: rows.iter().map(|row| dot(row, &newest.u)).collect(), rows };
        gauges.align_tangent(&directions, &mut newest.tangent);
        if let Some(older) = older {
            let directions = symmetries::<F>(frame, &older.u);
            gauges.align_tangent(&directions, &mut older.tangent);
            let excess = gauges.residuals(&older.u).collect();
            gauges.remove(excess, &directions, &mut older.u);
        }
        gauges
    }

    pub(super) fn residuals(&self, u: &[f64]) -> impl Iterator<Item = f64> {
        self.rows.iter().zip(&self.values).map(|(row, value)| dot(row, u) - value)
    }

    fn align_tangent(&self, directions: &[Vec<f64>], tangent: &mut [f64]) {
        self.remove(self.rows.iter().map(|row| dot(row, tangent)).collect(), directions, tangent);
    }

    /// Moves a vector along `directions` so that each condition falls by its `excess`.
    fn remove(&self, mut excess: Vec<f64>, directions: &[Vec<f64>], vector: &mut [f64]) {
        let effects = self.rows.iter().flat_map(|row| directions.iter().map(|direction| dot(row, direction)));
        Solver::dense(directions.len(), effects.collect()).solve(&mut excess);
        directions.iter().zip(excess).for_each(|(direction, amount)| add_scaled(vector, -amount, direction));
    }
}

fn symmetries<F: Family>(frame: &Frame, u: &[f64]) -> Vec<Vec<f64>> {
    let slopes = frame.mesh_at(u).derivative(frame.view(u).function());
    let mut shift = [vec![0.0; frame.layout().scalars()], slopes].concat();
    if let Some(pins) = &frame.bvp.pins {
        // The crossings come earlier, and the points between them go along.
        shift[pins.first..frame.layout().scalars()].fill(-1.0);
        let (speeds, mesh) = (pins.spread(&shift, 0.0), &frame.bvp.mesh);
        for (point, time) in frame.layout().points_mut(&mut shift).zip(mesh.times()) {
            let j = mesh.interval_of(time);
            let speed = speeds[j] + (time - mesh.breaks[j]) / mesh.width(j) * (speeds[j + 1] - speeds[j]);
            point.iter_mut().for_each(|slope| *slope *= 1.0 + speed);
        }
    }
    let drift = frame.bvp.drift.as_ref().map(|drift| frame.along_drift(drift, u, &shift));
    std::iter::once(shift).chain(F::symmetries(frame, u)).chain(drift).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        curves::cycle::{Periodic, unit_circle},
        numerics::{difference, largest},
        problem::System,
    };

    #[test]
    fn an_older_orbit_is_turned_into_phase_to_second_order() {
        let system = System::of("x' = -y + x*(1 + p - x^2 - y^2); y' = x + y*(1 + p - x^2 - y^2)", &["p"]);
        let ((frame, u), angle) = (unit_circle(&system), 1e-3_f64);
        let mut older = Knot { u: u.clone(), tangent: u.clone() };
        for point in frame.layout().points_mut(&mut older.u) {
            let (x, y) = (point[0], point[1]);
            point.copy_from_slice(&[x * angle.cos() - y * angle.sin(), x * angle.sin() + y * angle.cos()]);
        }
        Gauges::fitted::<Periodic>(&frame, &mut Knot { u: u.clone(), tangent: u.clone() }, Some(&mut older));
        assert!(largest(difference(&older.u, &u)) < angle * angle);
    }
}
