//! The chart, the mesh and the scales in which an orbit is computed.

use super::{crossings::Kinks, meshing::Meshing, mirror::Mirror};
use crate::{
    continuer::Scales,
    dynamics::steady::stages,
    numerics::{
        LARGE,
        collocation::{Bvp, Drift, Layout, Mesh, Pins, View},
        largest,
    },
    problem::{Chart, System},
};

/// An eigenfunction's share in the norm: it enters linearly, so it need not limit the step as the orbit does.
const EIGENFUNCTION_WEIGHT: f64 = 0.1;
/// More states than this count as a root mean square, so that a finer grid does not mean shorter steps.
const COUNTED_STATES: f64 = 4.0;
/// A state's scale keeps this share of its first size, so that one which vanishes does not hold up the steps.
const LEAST_SCALE: f64 = 1e-3;
/// A state that hardly takes part is held to this share of the others' relative swing, not to its own.
const TAKES_PART: f64 = 0.03;
/// The relative swing of an orbit that is a point, as far as its digits tell.
const LEAST_SWING: f64 = 1e-9;

/// What a change in a state is measured against.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Measure {
    Size,
    /// For an orbit that may be tiny beside the equilibrium that it leaves.
    Swing,
}

/// The chart for a cycle through the inputs `u`. Stages that are present somewhere on a cycle are so all along it, and
/// have logarithms too, whereas a trajectory may start with one of them at zero.
pub(crate) fn cycle_chart(system: &System, u: &[f64]) -> Chart {
    let chart = Chart::new(system, u);
    chart.with_stages(system, u, stages(system, u)).unwrap_or(chart)
}

/// A point of the function has the states, then any eigenfunctions, then perhaps the logarithm of their size.
#[derive(Clone)]
pub(crate) struct Frame<'a> {
    pub(crate) system: &'a System,
    pub(crate) chart: Chart,
    pub(crate) bvp: Bvp,
    pub(super) sizes: Scales,
    /// Of each component, and of each scalar.
    pub(crate) scales: Vec<f64>,
    pub(crate) scalar_scales: Vec<f64>,
    pub(crate) weights: Vec<f64>,
    /// How far each state moves along the orbit; never zero.
    pub(crate) swings: Vec<f64>,
    /// The highest that each coordinate has been on the curve.
    pub(crate) peaks: Vec<f64>,
    /// The species that the whole family is without.
    pub(crate) absent: Vec<usize>,
    pub(super) mirror: Option<Mirror>,
    pub(super) meshing: Meshing,
    pub(super) kinks: Option<Kinks>,
}

impl<'a> Frame<'a> {
    /// For orbits of the chart's own field. `typical` has a size for each state, for where the orbit is too small to
    /// tell.
    pub(crate) fn new(system: &'a System, chart: Chart, mesh: Mesh, extras: usize, typical: &[f64]) -> Self {
        let typical = (0..system.n).map(|i| if chart.is_log(i) { 1.0 } else { typical[i] }).collect();
        Self {
            system,
            sizes: Scales::new(typical, |state| if chart.is_log(state) { 1.0 } else { LEAST_SCALE }),
            bvp: Bvp::new(chart.field.clone(), mesh, extras),
            kinks: Kinks::of(&chart),
            chart,
            scales: vec![],
            scalar_scales: vec![],
            weights: vec![],
            swings: vec![],
            peaks: vec![f64::NEG_INFINITY; system.n],
            absent: vec![],
            mirror: None,
            meshing: Meshing::default(),
        }
    }

    /// The same frame on another mesh, without pins.
    pub(crate) fn on(&self, mesh: Mesh) -> Self {
        let mut frame = Self {
            system: self.system,
            chart: self.chart.clone(),
            bvp: Bvp::new(self.bvp.field.clone(), mesh, self.layout().extras),
            sizes: self.sizes.clone(),
            scales: self.scales.clone(),
            scalar_scales: self.scalar_scales.clone(),
            weights: Vec::new(),
            swings: self.swings.clone(),
            peaks: self.peaks.clone(),
            absent: self.absent.clone(),
            mirror: self.mirror.clone(),
            meshing: self.meshing.clone(),
            kinks: self.kinks.clone(),
        };
        frame.reweigh();
        frame
    }

    /// The same frame at `u`, with every interval halved. Its mesh moves alike, so lengths along a curve are the same.
    pub(super) fn halved(&self, u: &[f64]) -> Self {
        let (drift, mesh) = (self.bvp.drift.as_ref().map(Drift::halved), &self.bvp.mesh);
        let mut frame =
            self.on(drift.as_ref().map_or_else(|| mesh.split_evenly(2), |it| mesh.with_breaks(it.breaks.clone())));
        (frame.bvp.drift, frame.bvp.pins) = (drift, self.bvp.pins.as_ref().map(Pins::halved));
        frame.bvp.layout = self.layout();
        frame.reweigh();
        frame.bvp.follow(u);
        frame
    }

    /// Whether a cycle is better found without dense matrices.
    pub(crate) fn is_large(&self) -> bool {
        self.system.n > LARGE && self.kinks.is_none()
    }

    pub(crate) fn layout(&self) -> Layout {
        self.bvp.layout
    }

    pub(crate) fn view<'b>(&self, u: &'b [f64]) -> View<'b> {
        self.bvp.layout.view(u)
    }

    /// Each point of the orbit, without its eigenfunctions.
    pub(crate) fn states<'b>(&self, u: &'b [f64]) -> impl Iterator<Item = &'b [f64]> + use<'b> {
        let n = self.system.n;
        self.view(u).points().map(move |point| &point[..n])
    }

    /// The system's inputs at the orbit's first point.
    pub(crate) fn first_inputs(&self, u: &[f64]) -> Vec<f64> {
        let view = self.view(u);
        [&self.chart.states(self.system.states(view.first())), view.parameters()].concat()
    }

    /// The whole turns that the orbit gains, as a change in each state.
    pub(crate) fn gain(&self, u: &[f64]) -> Vec<f64> {
        self.system.angles.gained(self.view(u).first(), self.view(u).last(), self.system.n)
    }

    /// The mean of each component.
    pub(crate) fn mean(&self, u: &[f64]) -> Vec<f64> {
        self.bvp.mesh.mean(self.view(u).function())
    }

    /// The largest change in one of the given scalars, in units of its scale.
    pub(crate) fn scalar_gap(&self, a: &[f64], b: &[f64], positions: std::ops::Range<usize>) -> f64 {
        largest(positions.map(|k| (a[k] - b[k]) / self.scalar_scales[k]))
    }

    /// Whether a state swings by more than the least that it is held to.
    pub(crate) fn takes_part(&self, state: usize) -> bool {
        let relative = |i: usize| self.swings[i] / self.sizes.current[i];
        relative(state) > 2.0 * TAKES_PART * largest((0..self.system.n).map(relative))
    }

    /// What the sum over the states is divided by in the norm.
    pub(crate) fn crowd(system: &System) -> f64 {
        (system.n as f64 / COUNTED_STATES).max(1.0)
    }

    /// The size of the eigenfunctions beside that of the orbit.
    pub(crate) fn eigenfunction_size(&self) -> f64 {
        self.scales[self.system.n] / self.scales[0]
    }

    /// Fits scales and weights to `u`. `extras` gives the scales of the family's own scalars from those of the
    /// components.
    pub(crate) fn rescale(&mut self, u: &[f64], measure: Measure, extras: impl Fn(&[f64]) -> Vec<f64>) {
        let (n, dimension, u) = (self.system.n, self.layout().dimension, self.view(u));
        let mut ranges: Vec<[f64; 2]> = u.first().iter().map(|&value| [value; 2]).collect();
        for point in u.points() {
            ranges.iter_mut().zip(point).for_each(|([low, high], &x)| (*low, *high) = (low.min(x), high.max(x)));
        }
        let swings: Vec<f64> = ranges.iter().map(|[low, high]| high - low).collect();
        self.peaks.iter_mut().zip(&ranges).for_each(|(peak, &[_, high])| *peak = peak.max(high));
        // A species that is dying out sinks without end in its logarithm, and the steps must grow with it.
        let offset = |i: usize| {
            let [_, high] = ranges[i];
            if self.chart.is_log(i) { (self.peaks[i] - high) / 2.0 } else { largest(ranges[i]) }
        };
        let sizes: Vec<f64> = (0..n).map(|i| swings[i].max(offset(i))).collect();
        self.sizes.follow(sizes);
        let sizes = &self.sizes.current;
        let relative = largest((0..n).map(|i| swings[i] / sizes[i])).max(LEAST_SWING);
        self.swings = (0..n).map(|i| swings[i].max(TAKES_PART * relative * sizes[i])).collect();
        self.scales = if measure == Measure::Swing { self.swings.clone() } else { sizes.clone() };

        // An eigenfunction, like the duration, may change by twice its size.
        let vectors = dimension - dimension % n;
        let size = largest((n..vectors).map(|i| largest(ranges[i]) / self.scales[i % n]));
        for (i, swing) in swings.iter().enumerate().skip(n) {
            self.scales.push(if i < vectors { 2.0 * size * self.scales[i % n] } else { 1.0 + swing });
        }
        let parameters = self.system.parameter_scales(u.parameters());
        self.scalar_scales = Layout::join(2.0 * u.duration(), &parameters, &extras(&self.scales), &[]);
        self.fit_error_scales(&ranges, relative);
        self.reweigh();
    }

    pub(super) fn reweigh(&mut self) {
        let share = |i: usize| if i < self.system.n { 1.0 } else { EIGENFUNCTION_WEIGHT } / Self::crowd(self.system);
        let own: Vec<f64> = self.scales.iter().enumerate().map(|(i, scale)| share(i) / (scale * scale)).collect();
        if !self.scalar_scales.is_empty() {
            // A pin is a share of the duration.
            self.scalar_scales.resize(self.layout().scalars(), 1.0);
        }
        self.weights = self.scalar_scales.iter().map(|scale| scale.powi(-2)).collect();
        self.weights.reserve(own.len() * self.bvp.mesh.points());
        for quadrature in self.bvp.mesh.quadrature() {
            self.weights.extend(own.iter().map(|weight| weight * quadrature));
        }
    }
}
