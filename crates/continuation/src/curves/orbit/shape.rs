//! Measures of an orbit that vanish where it stops being an orbit of its own.

use super::Frame;
use crate::{continuer::Knot, numerics::dot};

/// A cycle of this scaled amplitude is as good as the equilibrium that it surrounds: its parameter differs from theirs by
/// the square, which is about the error of the mesh.
pub(crate) const SMALLEST_AMPLITUDE: f64 = 1.5e-3;

/// A root mean square in scaled variables.
#[derive(Clone, Copy)]
pub(crate) struct Size {
    pub(crate) value: f64,
    /// Its change along the tangent.
    pub(crate) growth: f64,
}

impl Frame<'_> {
    /// The orbit's distance from its mean.
    pub(crate) fn amplitude(&self, knot: &Knot) -> Size {
        let (mean, mut square, mut change) = (self.mean(&knot.u), 0.0, 0.0);
        let points = self.states(&knot.u).zip(self.states(&knot.tangent));
        for ((point, tangent), weights) in points.zip(self.states(&self.weights)) {
            for i in 0..point.len() {
                square += weights[i] * (point[i] - mean[i]).powi(2);
                change += weights[i] * (point[i] - mean[i]) * tangent[i];
            }
        }
        Size { value: square.sqrt(), growth: change / square.sqrt() }
    }

    /// Half the orbit's distance from itself half a period later. It vanishes where a doubled cycle merges with its parent.
    pub(crate) fn splitting(&self, knot: &Knot) -> Size {
        /// In each half. Any samples vanish together, so a few will do.
        const SAMPLES: usize = 32;
        let (n, d) = (self.system.n, self.layout().dimension);
        let times = || (0..2 * SAMPLES).map(|k| (k as f64 + 0.5) / (2 * SAMPLES) as f64);
        let [gap, change] = [&knot.u, &knot.tangent].map(|vector| {
            let samples = self.bvp.mesh.sample(self.view(vector).function(), times());
            let gap = |k: usize| (samples[k] - samples[k + SAMPLES * d]) / (2.0 * self.scales[k % d]);
            (0..SAMPLES * d).filter(|k| k % d < n).map(gap).collect::<Vec<f64>>()
        });
        let count = SAMPLES as f64 * Self::crowd(self.system);
        let value = (dot(&gap, &gap) / count).sqrt();
        Size { value, growth: dot(&gap, &change) / (count * value) }
    }

    /// The direction in which only the orbit's amplitude grows.
    pub(crate) fn outwards(&self, u: &[f64]) -> Vec<f64> {
        let (mean, mut direction) = (self.mean(u), vec![0.0; u.len()]);
        for (out, point) in self.layout().points_mut(&mut direction).zip(self.states(u)) {
            (0..point.len()).for_each(|i| out[i] = point[i] - mean[i]);
        }
        direction
    }
}
