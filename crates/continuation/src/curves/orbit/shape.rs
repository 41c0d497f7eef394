//! Measures of an orbit that vanish where it stops being an orbit of its own.

use super::Frame;
use crate::{
    continuer::Knot,
    numerics::{add_scaled, collocation::Mesh, dot},
};

/// A cycle of this scaled amplitude is as good as the equilibrium that it surrounds: its parameter differs from theirs
/// by the square, which is about the error of the mesh.
pub(crate) const SMALLEST_AMPLITUDE: f64 = 1.5e-3;

/// A root mean square in scaled variables.
#[derive(Clone, Copy)]
pub(crate) struct Size {
    pub(crate) value: f64,
    /// Its change along the tangent.
    pub(crate) growth: f64,
}

/// Whether an orbit's halves are much alike. Those of any other differ by about its whole amplitude.
pub(crate) fn is_doubled([amplitude, splitting]: [f64; 2]) -> bool {
    const ALIKE: f64 = 0.3;
    splitting < ALIKE * amplitude
}

/// The intervals' middles, a share of the period later. They meet a spike, however short it is.
fn middles(mesh: &Mesh, shift: f64) -> impl Iterator<Item = f64> {
    mesh.breaks.array_windows().map(move |&[a, b]| (a.midpoint(b) + shift).fract())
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

    /// Half the orbit's distance from itself half a period later. It vanishes where a doubled cycle merges with its
    /// parent.
    pub(crate) fn splitting(&self, knot: &Knot) -> Size {
        let (mesh, n, d) = (&self.bvp.mesh, self.system.n, self.layout().dimension);
        let half_gain: Vec<f64> = self.gain(&knot.u).iter().map(|gain| gain / 2.0).collect();
        let has_halves = self.system.angles.count() > 0 && self.system.angles.is_whole(&half_gain);
        let [gap, change] = [(&knot.u, has_halves), (&knot.tangent, false)].map(|(vector, gains)| {
            let [now, mut later] =
                [0.0, 0.5].map(|shift| mesh.sample(self.view(vector).function(), middles(mesh, shift)));
            for (point, time) in later.chunks_exact_mut(d).zip(middles(mesh, 0.0)).filter(|_| gains) {
                add_scaled(point, if time < 0.5 { -1.0 } else { 1.0 }, &half_gain);
            }
            let gap = |k: usize| mesh.width(k / d).sqrt() * (now[k] - later[k]) / (2.0 * self.scales[k % d]);
            (0..now.len()).filter(|k| k % d < n).map(gap).collect::<Vec<f64>>()
        });
        let crowd = Self::crowd(self.system);
        let value = (dot(&gap, &gap) / crowd).sqrt();
        Size { value, growth: dot(&gap, &change) / (crowd * value) }
    }

    /// Whether the orbit has about the same speed half a period later, as one does whose halves are mirror images.
    pub(super) fn is_mirrored(&self, u: &[f64]) -> bool {
        /// As a share of the speed: a step or two before a family meets the symmetric one.
        const ALIKE: f64 = 0.15;
        let (mesh, d) = (&self.bvp.mesh, self.layout().dimension);
        let speed =
            |slopes: &[f64]| slopes.iter().zip(&self.swings).map(|(x, swing)| (x / swing).powi(2)).sum::<f64>().sqrt();
        let speeds: Vec<f64> = mesh.derivative(self.view(u).function()).chunks_exact(d).map(speed).collect();
        let [now, later] = [0.0, 0.5].map(|shift| mesh.sample(&speeds, middles(mesh, shift)));
        let square = |of: &dyn Fn(usize) -> f64| (0..now.len()).map(|j| mesh.width(j) * of(j).powi(2)).sum::<f64>();
        square(&|j| now[j] - later[j]) < ALIKE * ALIKE * square(&|j| now[j])
    }

    /// The amplitude and the splitting.
    pub(super) fn sizes(&self, knot: &Knot) -> [Size; 2] {
        [self.amplitude(knot), self.splitting(knot)]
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
