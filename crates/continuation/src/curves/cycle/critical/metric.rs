//! The inner product in which a critical disturbance has a direction and a size.
//!
//! Each state counts in units of its swing. Along a curve the swings grow at different rates, and one state would come to
//! outweigh the rest. Wherever that state turns, the flow then seems to stop and the direction flips within an instant,
//! which only tiny steps can follow. So the weights are renewed, and with them the unknowns: the direction v loses its
//! part along the flow and is divided by its length, whose logarithm is added to the size.

use hopfold_model::Field;

use super::fold::log_size;
use crate::{
    continuer::Knot,
    curves::{
        cycle::{
            PERIOD,
            variation::{Function, Variation},
        },
        orbit::Frame,
    },
    numerics::{add_scaled, difference, inner},
};

#[derive(Clone)]
pub(super) struct Metric {
    /// Zero for a state that is only [driven](super::driver).
    weights: Vec<f64>,
}

impl Metric {
    /// Of the states that are in a `part`.
    pub(super) fn of(frame: &Frame, part: impl Iterator<Item = bool>) -> Self {
        Self { weights: part.zip(&frame.swings).map(|(is_in, swing)| f64::from(is_in) / swing.powi(2)).collect() }
    }

    pub(super) fn field(&self, frame: &Frame, period: f64) -> Field {
        /// A direction that strays from unit length is pulled back at this rate per period: firmly, yet not stiffly.
        const RESTORING: f64 = 3.0;
        frame.chart.field.transverse(&self.weights, RESTORING / period)
    }

    /// If it is out of date, fits it to the frame's swings, and carries the knots over. The newest is the first.
    pub(super) fn renew(&mut self, frame: &mut Frame, knots: &mut [&mut Knot]) -> bool {
        /// Between the states that have grown most and least.
        const OUTGROWN: f64 = 4.0;
        /// For the change of a unit tangent.
        const STEP: f64 = 1e-6;
        let counted = || self.weights.iter().zip(&frame.swings).filter(|(weight, _)| **weight > 0.0);
        let growths = || counted().map(|(weight, swing)| swing * weight.sqrt());
        if growths().fold(0.0, f64::max) < OUTGROWN * growths().fold(f64::INFINITY, f64::min) {
            return false;
        }
        *self = Self::of(frame, self.weights.iter().map(|&weight| weight > 0.0));
        for knot in knots.iter_mut() {
            let [behind, here, ahead] = [-STEP, 0.0, STEP].map(|step| self.converted(frame, knot.ahead(step)));
            knot.tangent = difference(&ahead, &behind).iter().map(|change| change / (2.0 * STEP)).collect();
            knot.u = here;
        }
        frame.bvp.set_field(self.field(frame, knots[0].u[PERIOD]));
        true
    }

    fn converted(&self, frame: &Frame, mut u: Vec<f64>) -> Vec<f64> {
        let (n, parameters) = (frame.system.n, frame.view(&u).parameters().to_vec());
        let mut evaluator = frame.chart.field.evaluator();
        for point in frame.layout().points_mut(&mut u) {
            let flow = evaluator.evaluate(&[&point[..n], &parameters].concat());
            point[log_size(frame)] += self.turn_across(&mut point[n..2 * n], flow);
        }
        u
    }

    /// Leaves of a disturbance its direction across the flow, and returns the logarithm of its size there.
    fn turn_across(&self, v: &mut [f64], flow: &[f64]) -> f64 {
        let along = inner(&self.weights, v, flow) / inner(&self.weights, flow, flow);
        add_scaled(v, -along, flow);
        let size = inner(&self.weights, v, v).sqrt();
        v.iter_mut().zip(&self.weights).for_each(|(entry, &weight)| *entry *= f64::from(weight > 0.0) / size);
        size.ln()
    }

    /// For each point, the direction of a `critical` disturbance and the logarithm of its size, as [`Field::transverse`]
    /// has them.
    pub(super) fn directions(&self, Variation { flow, .. }: &Variation, critical: &Function) -> Vec<f64> {
        let (n, mut directions) = (self.weights.len(), Vec::<f64>::new());
        for (v, flow) in critical.chunks_exact(n).zip(flow.chunks_exact(n)) {
            let [mut v, flow] = [v, flow].map(|vector| vector.iter().map(|z| z.re).collect::<Vec<f64>>());
            let log_size = self.turn_across(&mut v, &flow);
            // Where the disturbance is tiny, as on a canard, its sign is noise.
            let before = directions.rchunks_exact(n + 1).next();
            let sign = before.map_or(1.0, |before| inner(&self.weights, &v, &before[..n]).signum());
            directions.extend(v.iter().map(|entry| sign * entry).chain([log_size]));
        }
        directions
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_disturbance_is_turned_across_the_flow_without_its_driven_part() {
        let (metric, mut v) = (Metric { weights: vec![4.0, 1.0, 0.0] }, [1.5, 7.0, 9.0]);
        let log_size = metric.turn_across(&mut v, &[0.0, 2.0, 1.0]);
        assert!(v == [0.5, 0.0, 0.0] && (log_size - 3f64.ln()).abs() < 1e-15, "{v:?}");
    }
}
