//! What every curve of orbits shares: chart, mesh, scales, and the record of a point.

use std::sync::Arc;

use super::Orbit;
use crate::{
    Extent, Kind, Point, Special,
    collocation::{Bvp, Mesh},
    continuer::{Knot, Scales},
    linear::{dot, largest},
    problem::{Chart, System},
};

/// The error aimed at between mesh points, relative to each state's swing. Special points are computed again on a mesh
/// twice as fine, where periods and parameters are 256 times more accurate.
const TOLERANCE: f64 = 1e-5;
/// A state that keeps its sign is also held to this multiple of its own size: the time that it takes to grow back from
/// a tiny value depends on its relative error.
const RELATIVE: f64 = 10.0;
/// An interval may last this many time constants of the linearised flow, which keeps the multipliers right.
const TIME_CONSTANTS: f64 = 5.0;
/// Intervals times dimension that following the linearised flow may cost.
const STIFFNESS_BUDGET: f64 = 1500.0;
/// The error in the trivial multiplier above which the mesh is refined.
const TRIVIAL_ERROR: f64 = 1e-3;
const FEWEST_INTERVALS: usize = 8;
const MOST_INTERVALS: usize = 3000;
/// An eigenfunction's share in the norm: it enters linearly, so it need not limit the step as the orbit does.
const EIGENFUNCTION_WEIGHT: f64 = 0.1;

/// The unknowns are the period, the free parameters, a family's own scalars, and then at each point the states and any
/// eigenfunctions.
#[derive(Clone)]
pub(super) struct Frame<'a> {
    pub(super) system: &'a System,
    pub(super) chart: Chart,
    pub(super) bvp: Bvp,
    sizes: Scales,
    /// Of each component, and of each scalar.
    pub(super) scales: Vec<f64>,
    pub(super) scalar_scales: Vec<f64>,
    pub(super) weights: Vec<f64>,
    /// How far each state moves along the orbit; never zero.
    pub(super) swings: Vec<f64>,
    /// What each component's error is measured against.
    error_scales: Vec<f64>,
    keeps_sign: Vec<bool>,
    /// The highest that each coordinate has been on the curve.
    pub(super) peaks: Vec<f64>,
    /// The factor by which the mesh is finer than its error estimate asks for.
    strictness: f64,
    /// As [`Bvp::expansion`], at the last change of mesh.
    pub(super) expansion: f64,
}

impl<'a> Frame<'a> {
    /// `typical` has a size for each state, for where the orbit itself is too small to tell.
    pub(super) fn new(system: &'a System, chart: Chart, bvp: Bvp, typical: &[f64]) -> Self {
        let typical = (0..system.n).map(|i| if chart.is_log(i) { 1.0 } else { typical[i] }).collect();
        let sizes = Scales::new(typical, |state| if chart.is_log(state) { 1.0 } else { 1e-3 });
        Self {
            system,
            chart,
            bvp,
            sizes,
            scales: vec![],
            scalar_scales: vec![],
            weights: vec![],
            swings: vec![],
            error_scales: vec![],
            keeps_sign: vec![],
            peaks: vec![f64::NEG_INFINITY; system.n],
            strictness: 1.0,
            expansion: 0.0,
        }
    }

    pub(super) fn first_mesh(system: &System) -> Mesh {
        let options = &system.problem.options;
        Mesh::uniform(options.intervals.unwrap_or(FEWEST_INTERVALS + 2), options.collocation_points.unwrap_or(4))
    }

    /// The same frame on another mesh.
    pub(super) fn on(&self, mesh: Mesh) -> Self {
        let mut frame = Self {
            chart: self.chart.clone(),
            bvp: Bvp::new(self.bvp.field.clone(), mesh, self.bvp.scalars),
            sizes: self.sizes.clone(),
            scales: self.scales.clone(),
            scalar_scales: self.scalar_scales.clone(),
            weights: Vec::new(),
            swings: self.swings.clone(),
            error_scales: self.error_scales.clone(),
            keeps_sign: self.keeps_sign.clone(),
            peaks: self.peaks.clone(),
            ..*self
        };
        frame.reweigh();
        frame
    }

    pub(super) fn free(&self) -> usize {
        self.system.problem.free.len()
    }

    pub(super) fn values<'b>(&self, u: &'b [f64]) -> &'b [f64] {
        &u[self.bvp.scalars..]
    }

    /// Each point of the orbit, without its eigenfunctions.
    pub(super) fn states<'b>(&self, u: &'b [f64]) -> impl Iterator<Item = &'b [f64]> + use<'b> {
        let n = self.system.n;
        self.values(u).chunks_exact(self.bvp.dimension()).map(move |point| &point[..n])
    }

    /// Fits scales and weights to `u`. `extra` gives the scales of the family's own scalars from those of the components.
    pub(super) fn rescale(&mut self, u: &[f64], by_swing_alone: bool, extra: impl Fn(&[f64]) -> Vec<f64>) {
        let (n, d) = (self.system.n, self.bvp.dimension());
        let mut ranges: Vec<[f64; 2]> = self.values(u)[..d].iter().map(|&value| [value; 2]).collect();
        for point in self.values(u).chunks_exact(d) {
            ranges.iter_mut().zip(point).for_each(|(range, &x)| *range = [range[0].min(x), range[1].max(x)]);
        }
        let swing = |i: usize| ranges[i][1] - ranges[i][0];
        self.peaks.iter_mut().zip(&ranges).for_each(|(peak, range)| *peak = peak.max(range[1]));
        // A species that is dying out sinks without end in its logarithm, and the steps must grow with it.
        let offset =
            |i: usize| if self.chart.is_log(i) { 0.5 * (self.peaks[i] - ranges[i][1]) } else { largest(ranges[i]) };
        let sizes: Vec<f64> = (0..n).map(|i| swing(i).max(offset(i))).collect();
        self.sizes.follow(sizes);
        let sizes = &self.sizes.current;
        // A state that hardly takes part is held to the others' relative swing, not to its own.
        let relative = largest((0..n).map(|i| swing(i) / sizes[i])).max(1e-9);
        self.swings = (0..n).map(|i| swing(i).max(0.03 * relative * sizes[i])).collect();
        self.error_scales.clone_from(&self.swings);
        self.scales = if by_swing_alone { self.swings.clone() } else { sizes.clone() };
        // An error in a logarithm is a relative error in the state.
        (0..n).filter(|&i| self.chart.is_log(i)).for_each(|i| self.error_scales[i] = self.error_scales[i].min(2.0));
        self.keeps_sign = (0..n)
            .map(|i| {
                !self.chart.is_log(i) && ranges[i][0] * ranges[i][1] > 0.0 && swing(i) > 0.03 * relative * sizes[i]
            })
            .collect();
        // After the eigenfunctions may come the logarithm of a size.
        let vectors = d - d % n;
        let size = largest((n..vectors).map(|i| largest(ranges[i]) / self.scales[i % n]));
        for i in n..d {
            self.scales.push(if i < vectors { 2.0 * size * self.scales[i % n] } else { 1.0 + swing(i) });
            // A small cycle's multipliers differ from 1 only by its size squared, and must still be resolved.
            self.error_scales.push((3.0 * relative * relative).clamp(1e-3, 3.0) * self.scales[i]);
        }
        let parameters = self.system.parameter_scales(&u[1..=self.free()]);
        self.scalar_scales = [vec![2.0 * u[0]], parameters, extra(&self.scales)].concat();
        self.reweigh();
    }

    pub(super) fn reweigh(&mut self) {
        let n = self.system.n;
        // The states count as a root mean square, so that a finer grid does not mean shorter steps.
        let share = |i: usize| if i < n { 1.0 } else { EIGENFUNCTION_WEIGHT } / (n as f64 / 4.0).max(1.0);
        let own: Vec<f64> = self.scales.iter().enumerate().map(|(i, scale)| share(i) / (scale * scale)).collect();
        self.weights = self.scalar_scales.iter().map(|scale| scale.powi(-2)).collect();
        self.weights.reserve(own.len() * self.bvp.mesh.points());
        for quadrature in self.bvp.mesh.quadrature() {
            self.weights.extend(own.iter().map(|weight| weight * quadrature));
        }
    }

    /// How many intervals each interval should become. The Jacobians must be those at `u`.
    pub(super) fn demand(&self, u: &[f64], rates_at_breaks: &[f64]) -> Vec<f64> {
        let order = self.bvp.mesh.stride() as f64;
        let scale = |i: usize, size: f64| match self.keeps_sign.get(i) {
            Some(true) => (RELATIVE * size).clamp(1e-9 * self.error_scales[i], self.error_scales[i]),
            _ => self.error_scales[i],
        };
        let (errors, stiffness) = (self.bvp.errors(u, rates_at_breaks, scale), self.bvp.stiffness(u[0]));
        // Fast decay need only be followed where as much growth is set against it, as on a canard.
        let most = STIFFNESS_BUDGET / self.bvp.dimension() as f64;
        let affordable = [most.min(FEWEST_INTERVALS as f64 + self.expansion * (1.0 + self.expansion / 20.0)), most];
        let limits =
            [0, 1].map(|k| TIME_CONSTANTS.max(stiffness.iter().map(|own| own[k]).sum::<f64>() / affordable[k]));
        let parts = |(error, [rate, rotation]): (&f64, [f64; 2])| {
            (error / TOLERANCE).powf(order.recip()).max(rate / limits[0]).max(2.0 * rotation / limits[1])
        };
        errors.iter().zip(stiffness).map(|own| self.strictness * parts(own)).collect()
    }

    /// Refines where the trivial multiplier, whose logarithm is `error`, shows that errors are amplified along the orbit.
    pub(super) fn heed(&mut self, error: f64) -> f64 {
        let factor = match error {
            _ if error > TRIVIAL_ERROR => 1.3,
            _ if error < 0.03 * TRIVIAL_ERROR => 0.9,
            _ => 1.0,
        };
        let before = std::mem::replace(&mut self.strictness, 1.0);
        self.strictness = (factor * before).clamp(1.0, 3.0);
        self.strictness / before
    }

    /// Whether a mesh with this demand cannot be trusted.
    pub(super) fn is_too_coarse(demand: &[f64]) -> bool {
        largest(demand.iter().copied()) > 3.0
    }

    pub(super) fn may_refine(&self) -> bool {
        let options = &self.system.problem.options;
        options.intervals.is_none() && options.adapt.is_none() && self.bvp.mesh.intervals() < MOST_INTERVALS
    }

    /// A better mesh, if the present one is too coarse somewhere or wasteful.
    pub(super) fn better_mesh(&self, demand: &[f64]) -> Option<Mesh> {
        let (mesh, count) = (&self.bvp.mesh, demand.len());
        // Neighbouring intervals are kept alike, which also covers a chance zero of the error estimate.
        let mut density: Vec<f64> =
            (0..count).map(|j| (demand[j] / mesh.width(j)).max(0.5 * FEWEST_INTERVALS as f64)).collect();
        for j in (1..count).chain(0..1).chain((0..count).rev()) {
            for other in [(j + 1) % count, (j + count - 1) % count] {
                let reach = (density[other].recip() + 0.25 * (mesh.width(j) + mesh.width(other))).recip();
                density[j] = density[j].max(reach);
            }
        }
        let smooth: Vec<f64> = (0..count).map(|j| density[j] * mesh.width(j)).collect();
        let total: f64 = smooth.iter().sum();
        let fixed = self.system.problem.options.intervals;
        let wanted = fixed.unwrap_or(((1.1 * total).ceil() as usize).clamp(FEWEST_INTERVALS, MOST_INTERVALS));
        let uneven = largest(demand.iter().copied()) > 1.25 * (total / wanted as f64).max(f64::from(fixed.is_none()));
        let resized = if fixed.is_some() { wanted != count } else { 4 * wanted < 3 * count };
        (total.is_finite() && (uneven || resized)).then(|| mesh.equidistributed(&smooth, wanted))
    }

    /// The orbit's root-mean-square distance from itself half a period later, halved, and how fast that changes along
    /// the tangent. It vanishes where a doubled cycle merges with its parent.
    pub(super) fn splitting(&self, knot: &Knot) -> (f64, f64) {
        const SAMPLES: usize = 32;
        let (n, d) = (self.system.n, self.bvp.dimension());
        let times = || (0..2 * SAMPLES).map(|k| (k as f64 + 0.5) / (2 * SAMPLES) as f64);
        let [gap, change] = [&knot.u, &knot.tangent].map(|vector| {
            let samples = self.bvp.mesh.sample(self.values(vector), times());
            let gap = |k: usize| (samples[k] - samples[k + SAMPLES * d]) / (2.0 * self.scales[k % d]);
            (0..SAMPLES * d).filter(|k| k % d < n).map(gap).collect::<Vec<f64>>()
        });
        let count = SAMPLES as f64 * (n as f64 / 4.0).max(1.0);
        let size = (dot(&gap, &gap) / count).sqrt();
        (size, dot(&gap, &change) / (count * size))
    }

    /// The orbit's root-mean-square distance from its mean, and how fast that changes along the tangent.
    pub(super) fn amplitude(&self, knot: &Knot) -> (f64, f64) {
        let mean = self.bvp.mesh.mean(self.values(&knot.u));
        let (mut square, mut change) = (0.0, 0.0);
        for ((point, tangent), weights) in
            self.states(&knot.u).zip(self.states(&knot.tangent)).zip(self.states(&self.weights))
        {
            for i in 0..point.len() {
                square += weights[i] * (point[i] - mean[i]).powi(2);
                change += weights[i] * (point[i] - mean[i]) * tangent[i];
            }
        }
        (square.sqrt(), change / square.sqrt())
    }

    pub(super) fn orbit(&self, u: &[f64]) -> Orbit {
        let size = |i: usize| if self.chart.is_log(i) { self.peaks[i].exp() } else { self.sizes.current[i] };
        let sizes: Vec<f64> = (0..self.system.n).map(size).collect();
        Orbit {
            sizes: self.system.spread(&sizes, 0.0),
            ..Orbit::new(self.system, &self.chart, &self.bvp.mesh, u[0], self.values(u))
        }
    }

    fn extent(&self, u: &[f64]) -> Extent {
        let (mesh, states) = (&self.bvp.mesh, self.system.problem.state.len());
        let whole = (states > self.system.n).then(|| self.orbit(u));
        let (values, signs) =
            whole.as_ref().map_or((self.values(u), &self.chart.signs), |orbit| (&orbit.values, &orbit.signs));
        let mut extent = Extent { period: u[0], ..Extent::default() };
        for (state, &sign) in signs.iter().enumerate() {
            let range = mesh.range(values, state);
            let [a, b] = range.map(|end| if sign == 0.0 { end } else { sign * end.exp() });
            extent.min.push(a.min(b));
            extent.max.push(a.max(b));
            extent.log10_min.push((sign > 0.0).then(|| range[0] / std::f64::consts::LN_10));
        }
        if self.system.problem.options.sketch_orbits && self.free() == 1 {
            // Points in step with the mesh are dense where the orbit moves fast.
            const POINTS: usize = 120;
            let times = mesh.equidistributed(&vec![1.0; mesh.intervals()], POINTS).breaks;
            let samples = mesh.sample(self.values(u), times.into_iter());
            let states = |point: &[f64]| self.system.expand(&self.chart.states(&point[..self.system.n]));
            extent.sketch = samples.chunks_exact(self.bvp.dimension()).map(states).collect();
        }
        extent
    }

    pub(super) fn point(&self, knot: &Knot) -> Point {
        Point {
            parameters: knot.u[1..=self.free()].to_vec(),
            state: self.system.expand(&self.chart.states(&self.values(&knot.u)[..self.system.n])),
            stable: knot.probe.stable,
            spectrum: [&knot.probe.critical[..], &knot.probe.spectrum].concat(),
            extent: Some(self.extent(&knot.u)),
            values: knot.probe.values.clone(),
        }
    }

    /// A special point on the orbit of `u`, with its period and ranges among its values.
    pub(super) fn special(&self, kind: Kind, u: &[f64], point: &Point) -> Special {
        let mut special = self.system.special(kind, point);
        let Some(extent) = &point.extent else { return special };
        if extent.period.is_finite() {
            special = special.with("period", extent.period);
        }
        for (i, state) in self.system.problem.model.states().iter().enumerate() {
            let name = &state.name;
            special = special.with(format!("{name}_min"), extent.min[i]).with(format!("{name}_max"), extent.max[i]);
            special.values.extend(extent.log10_min[i].map(|log| (format!("log10_{name}_min"), log.into())));
        }
        let orbit = self.orbit(u);
        special.restart.scales =
            (0..orbit.sizes.len()).map(|i| largest([orbit.sizes[i], extent.min[i], extent.max[i]])).collect();
        special.restart.orbit = Some(Arc::new(orbit));
        special
    }

    /// Whether the orbit reaches outside the region by more than its own error.
    pub(super) fn leaves_region(&self, extent: &Extent) -> bool {
        self.system.problem.region.iter().enumerate().any(|(i, [low, high])| {
            let slack = 100.0 * TOLERANCE * (extent.max[i] - extent.min[i]) + 1e-12 * extent.max[i].abs();
            extent.min[i] < low - slack || extent.max[i] > high + slack
        })
    }
}
