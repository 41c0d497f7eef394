//! Cycles of delay equations in one parameter. Their points are named by the rules for those of flows.

mod equations;
mod start;

use equations::{Collocation, PARAMETER, PERIOD, SCALARS};
pub(super) use start::{doubled, from_hopf, through};

use super::{
    cycle::{Periodic, Turn},
    definition::ON_CIRCLE,
    orbit::Family,
};
use crate::{
    continuer::{Controls, Curve, Ending, Equations, Finding, Fit, Knot, Level, Pace, Probe, Reading, Root, Sample},
    dynamics::circle::{self, Crossing},
    numerics::{Complex, Estimate, Solver, add_scaled, collocation::Mesh, difference, dot, largest, products},
    outcome::{BranchKind, End, Extent, Kind, Orbit, Point, Special, short},
    problem::{Allowance, System},
};

type Watch = circle::Watch<Turn>;

const PACE: Pace = Pace { longest_step: 0.1, turn: 0.25, accuracy: 1e-8, bracket: 0.04, kink: 0.1, most_points: 5000 };
/// Delays spoil the extra accuracy at the ends of intervals, so the degree is high. The defect that is aimed at, as a share
/// of a state's swing, is some thirty times the orbit's own error.
const DEGREE: usize = 6;
const TOLERANCE: f64 = 3e-7;
const INTERVALS: [usize; 2] = [12, 600];
/// Multipliers that are watched. Their number varies and that of the tests must not, so tiny ones fill up.
const WATCHED: usize = 40;
const FILLER: f64 = -9.0;
/// The size at which families start, as a share of the scales.
const SMALLEST: f64 = 2e-3;

#[derive(Clone)]
pub(crate) struct DelayedCycle<'a> {
    pub(super) system: &'a System,
    equations: Collocation,
    /// The size of each state that is no logarithm, for where the orbit is too small to tell.
    typical: Vec<f64>,
    /// Of the period and the parameter, and then of each state.
    scales: Vec<f64>,
    weights: Vec<f64>,
    /// The phase is fixed by an integral against the slope of the last orbit: its row, and its value.
    phase: (Vec<f64>, f64),
    levels: Vec<Level>,
    solver: Option<Solver<f64>>,
    first_period: f64,
    /// The work since the last point, and all that has gone to orbits that are not stable.
    pending: usize,
    spent: usize,
}

impl<'a> DelayedCycle<'a> {
    fn new(system: &'a System, equations: Collocation, typical: Vec<f64>, u: &[f64]) -> Self {
        let longest = [f64::NEG_INFINITY, system.problem.options.max_period.unwrap_or(f64::INFINITY)];
        let levels =
            [system.parameter_levels(PARAMETER), Level::bounds(&[(PERIOD, 1.0)], longest, &End::MaxPeriod)].concat();
        let (scales, weights, phase) = Default::default();
        let mut own = Self {
            system,
            equations,
            typical,
            scales,
            weights,
            phase,
            levels,
            solver: None,
            first_period: u[PERIOD],
            pending: 0,
            spent: 0,
        };
        own.fit(u);
        own
    }

    fn mesh(&self) -> &Mesh {
        &self.equations.mesh
    }

    fn ranges(&self, u: &[f64]) -> impl Iterator<Item = [f64; 2]> {
        (0..self.system.n).map(|i| self.mesh().range(&u[SCALARS..], i))
    }

    /// Fits the scales and the phase to an orbit.
    fn fit(&mut self, u: &[f64]) {
        let size = |(i, range @ [low, high]): (usize, [f64; 2])| match self.equations.signs[i] {
            0.0 => largest(range).max(high - low).max(self.typical[i]),
            _ => (high - low).max(1.0),
        };
        let sizes: Vec<f64> = self.ranges(u).enumerate().map(size).collect();
        self.scales = [vec![2.0 * u[PERIOD]], self.system.parameter_scales(&[u[PARAMETER]]), sizes.clone()].concat();
        let states = self.mesh().quadrature().flat_map(|weight| sizes.iter().map(move |size| weight / (size * size)));
        self.weights = self.scales[..SCALARS].iter().map(|scale| scale.powi(-2)).chain(states).collect();
        let mut row = products(&[vec![0.0; SCALARS], self.mesh().derivative(&u[SCALARS..])].concat(), &self.weights);
        let size = dot(&row, &[vec![0.0; SCALARS], self.mesh().derivative(&u[SCALARS..])].concat()).sqrt();
        row.iter_mut().for_each(|entry| *entry /= size);
        self.phase = (row.clone(), dot(&row, u));
    }

    fn scale(&self, index: usize) -> f64 {
        self.scales[index.checked_sub(SCALARS).map_or(index, |k| SCALARS + k % self.system.n)]
    }

    /// For each interval, into how many it should be cut, by the defects where the equations were last evaluated.
    fn demand(&self, u: &[f64]) -> Vec<f64> {
        /// A state that hardly takes part is held to this share of the others' relative swing.
        const TAKES_PART: f64 = 0.03;
        const LEAST: f64 = 0.25;
        let swings: Vec<f64> =
            self.ranges(u).zip(&self.scales[SCALARS..]).map(|([low, high], scale)| (high - low) / scale).collect();
        let unit = |i: usize| {
            TOLERANCE * self.scales[SCALARS + i] * swings[i].max(TAKES_PART * largest(swings.iter().copied()))
        };
        let errors = self
            .equations
            .defects
            .chunks_exact(self.system.n)
            .map(|own| largest(own.iter().enumerate().map(|(i, it)| it / unit(i))));
        let own: Vec<f64> = errors.map(|error| error.powf((self.mesh().stride() as f64).recip()).max(LEAST)).collect();
        // A defect may happen to be small at one place.
        let width = |j: usize| self.mesh().width(j % own.len());
        (0..own.len()).map(|j| own[j].max(own[(j + 1) % own.len()] * (width(j) / width(j + 1)).min(2.0))).collect()
    }

    /// Moves to a mesh that suits the first knot, with the others too. False if the present one does.
    fn remesh(&mut self, knots: &mut [&mut Knot]) -> bool {
        /// A new mesh has this much to spare, and lasts until an interval needs more than the first or all less than the second.
        const SPARE: f64 = 1.2;
        const KEPT: [f64; 2] = [1.1, 0.55];
        let u = knots[0].u.clone();
        let (is_defined, [fewest, most]) = (self.equations.evaluate(&u, &mut vec![0.0; u.len()]), INTERVALS);
        let (demand, old, [coarse, fine]) = (self.demand(&u), self.mesh().clone(), KEPT);
        let sum: f64 = demand.iter().sum();
        let suits = largest(demand.iter().copied()) < coarse
            && (sum > fine * old.intervals() as f64 || old.intervals() <= fewest);
        if suits || !is_defined {
            return false;
        }
        let wanted = ((SPARE * sum).ceil() as usize).clamp(fewest, most);
        self.equations.mesh = old.equidistributed(&demand, self.system.problem.options.intervals.unwrap_or(wanted));
        for vector in knots.iter_mut().flat_map(|knot| [&mut knot.u, &mut knot.tangent]) {
            *vector = [&vector[..SCALARS], &old.sample(&vector[SCALARS..], self.mesh().times())].concat();
        }
        true
    }

    /// The size of an orbit's swing, and of the difference between its halves, each with its rate along the tangent.
    fn sizes(&self, knot: &Knot) -> [[f64; 2]; 2] {
        let mesh = self.mesh();
        let [swings, splittings] = [false, true].map(|is_split| {
            [&knot.u, &knot.tangent].map(|vector| {
                let own = &vector[SCALARS..];
                let halfway = || mesh.sample(own, mesh.times().map(|time| (time + 0.5).fract()));
                difference(own, &if is_split { halfway() } else { mesh.mean(own).repeat(mesh.points()) })
            })
        });
        [swings, splittings].map(|[own, along]| {
            let weighted = products(&own, &self.weights[SCALARS..]);
            let size = dot(&weighted, &own).sqrt();
            [size, dot(&weighted, &along) / size]
        })
    }

    fn states(&self, point: &[f64]) -> Vec<f64> {
        point.iter().enumerate().map(|(i, &value)| self.equations.state(i, value)).collect()
    }

    pub(super) fn point(&self, u: &[f64], reading: &Reading) -> Point {
        const SKETCHED: usize = 120;
        let (system, mut extent) = (self.system, Extent { period: u[PERIOD], ..Extent::default() });
        for (i, range @ [low, _]) in self.ranges(u).enumerate() {
            let [a, b] = range.map(|end| self.equations.state(i, end));
            extent.min.push(a.min(b));
            extent.max.push(a.max(b));
            extent.log10_min.push((self.equations.signs[i] > 0.0).then(|| low / std::f64::consts::LN_10));
        }
        let points = u[SCALARS..].chunks_exact(system.n).map(|point| self.states(point));
        let aux = system.aux_at(points, &[u[PARAMETER]]).concat();
        extent.aux = (0..aux.len() / self.mesh().points()).map(|quantity| self.mesh().range(&aux, quantity)).collect();
        if system.problem.options.sketch_orbits {
            let samples = self.mesh().sample(&u[SCALARS..], self.mesh().resampled(SKETCHED).breaks.into_iter());
            extent.sketch = samples.chunks_exact(system.n).map(|point| self.states(point)).collect();
        }
        let spectrum =
            reading.critical.iter().chain(&reading.spectrum.values).copied().filter(|log| log.re != FILLER).collect();
        let state = self.states(&u[SCALARS..][..system.n]);
        Point {
            parameters: vec![u[PARAMETER]],
            state,
            stable: reading.stable,
            spectrum,
            extent: Some(extent),
            ..Point::default()
        }
    }

    fn special(&self, kind: Kind, Sample { knot: Knot { u, .. }, probe }: &Sample<Watch>) -> Special {
        let point = self.point(u, &probe.reading);
        let mut special = self.system.with_ranges(self.system.special(kind, &point)).found_on(BranchKind::Cycle);
        let sizes = point.extent.iter().flat_map(|it| it.min.iter().zip(&it.max)).zip(&self.typical);
        special.restart.scales = sizes.map(|((&low, &high), &typical)| largest([low, high, typical])).collect();
        let (shares, degree, signs) =
            (self.mesh().times().collect(), self.mesh().scheme.degree, self.equations.signs.clone());
        let (values, sizes) = (u[SCALARS..].to_vec(), self.typical.clone());
        special.restart.orbit =
            Some(Orbit { duration: u[PERIOD], shares, degree, signs, values, sizes, neighbour: None }.into());
        special
    }

    /// The end at which a size that goes with the root of the parameter's distance is zero.
    fn limit(&self, knot: &Knot, [size, rate]: [f64; 2], end: End) -> Ending {
        let mut u = knot.ahead(-size / rate);
        u[..SCALARS].copy_from_slice(&knot.ahead(-size / rate / 2.0)[..SCALARS]);
        Ending::at(end, self.point(&u, &Reading::default()), None)
    }
}

impl Equations for DelayedCycle<'_> {
    fn controls(&self) -> &Controls {
        &self.system.controls
    }

    fn pace(&self) -> Pace {
        PACE
    }

    fn weights(&self) -> &[f64] {
        &self.weights
    }

    fn residual(&mut self, u: &[f64], out: &mut [f64]) -> bool {
        let ((row, value), count) = (&self.phase, u.len() - SCALARS);
        out[count] = dot(row, u) - value;
        self.equations.evaluate(u, out)
    }

    fn linearise(&mut self, u: &[f64], border: &[f64], out: &mut [f64]) -> bool {
        /// A sparse factorisation costs about as much for each unknown as a dense one of this many more states.
        const FILL: usize = 20;
        if !self.residual(u, out) {
            return false;
        }
        let matrix = self.equations.jacobian(&self.scales[SCALARS..]);
        let columns = [PERIOD, PARAMETER].map(|k| {
            let own = self.equations.columns[k].iter().enumerate();
            own.map(|(row, value)| value * self.scales[k] / self.scale(SCALARS + row)).collect::<Vec<_>>()
        });
        // The solver has the scalars last.
        let rows = [&self.phase.0[..], border]
            .map(|row| (SCALARS..row.len()).chain(0..SCALARS).map(|k| row[k] * self.scale(k)).collect::<Vec<_>>());
        let [columns, rows] = [&columns, &rows].map(|pair| pair.each_ref().map(Vec::as_slice));
        self.solver = Some(Solver::new(&matrix, 0.0, &columns, &rows));
        self.pending += Allowance::cost(u.len(), self.system.n + FILL);
        true
    }

    fn solve(&mut self, x: &mut [f64]) {
        (0..x.len() - SCALARS).for_each(|row| x[row] /= self.scale(SCALARS + row));
        self.solver.iter().for_each(|solver| solver.solve(x));
        x.rotate_right(SCALARS);
        x.iter_mut().enumerate().for_each(|(k, x)| *x *= self.scale(k));
    }
}

impl Curve for DelayedCycle<'_> {
    type Watch = Watch;

    fn levels(&self) -> &[Level] {
        &self.levels
    }

    fn probe(&mut self, knot: &Knot) -> Option<Probe<Watch>> {
        /// An interval that should be cut in more than this has lost the accuracy.
        const OUTGROWN: f64 = 1.8;
        /// The error of a multiplier at least. Beside another, the trivial one errs by the root of that, and no other does.
        const NOISE: f64 = 1e-7;
        const TRUSTED: f64 = 0.05;
        let may_refine = self.system.problem.options.intervals.is_none() && self.system.controls.adapt != Some(0);
        (!may_refine || largest(self.demand(&knot.u)) < OUTGROWN).then_some(())?;
        let mut logs = self.equations.multipliers(&self.scales[SCALARS..]).unwrap_or_default();
        let defect = if logs.is_empty() { f64::INFINITY } else { circle::set_aside(&mut logs, &[Complex::ZERO]) };
        let noise = if defect < TRUSTED { NOISE + defect * defect.max(1e-3) } else { f64::INFINITY };
        logs.resize(WATCHED, FILLER.into());
        let turn = Estimate { value: knot.tangent[PARAMETER] / self.scales[PARAMETER], noise: 1e-6 };
        Some(circle::probe(vec![(Turn, turn)], logs, noise, vec![Complex::ZERO]))
    }

    fn is_of_interest(&self, watch: Watch, step: [&Probe<Watch>; 2]) -> bool {
        Periodic::is_of_interest(watch, step)
    }

    fn resolution(&self, watch: Watch) -> f64 {
        watch.resolution()
    }

    fn identify(&mut self, root: &Root<Watch>) -> Finding<Special> {
        let pair = Crossing::Torus.among(&root.sample.probe.reading.spectrum.values, ON_CIRCLE);
        Periodic::name(root).map(|kind| match pair.filter(|_| kind == Kind::Torus) {
            Some((log, _)) => self.special(kind, root.sample).with_angle(log.im),
            None => self.special(kind, root.sample),
        })
    }

    fn record(&mut self, sample: &Sample<Watch>) -> Point {
        self.point(&sample.knot.u, &sample.probe.reading)
    }

    fn mark(&mut self, sample: &Sample<Watch>) -> Special {
        self.special(Kind::Marked, sample).with("stable", sample.probe.reading.stable)
    }

    fn adapt(&mut self, newest: &mut Sample<Watch>, older: Option<&mut Sample<Watch>>, may_remesh: bool) -> Fit {
        let mut knots: Vec<&mut Knot> = [newest].into_iter().chain(older).map(|sample| &mut sample.knot).collect();
        let has_moved = may_remesh && self.remesh(&mut knots);
        self.fit(&knots[0].u);
        // A shift in time is taken out of the tangents, and out of the way back to the older orbit.
        let (newest, slope) =
            (knots[0].u.clone(), [vec![0.0; SCALARS], self.mesh().derivative(&knots[0].u[SCALARS..])].concat());
        let shift = |change: &[f64]| -dot(&self.phase.0, change) / dot(&self.phase.0, &slope);
        for Knot { u, tangent } in knots {
            let (along, back) = (shift(tangent), shift(&difference(u, &newest)));
            add_scaled(tangent, along, &slope);
            add_scaled(u, back, &slope);
        }
        if has_moved { Fit::Off } else { Fit::OnCurve }
    }

    fn ending(&mut self, Sample { knot, probe }: &Sample<Watch>, _is_last: bool) -> Option<Ending> {
        /// A period is taken to become infinite once it is this many times the first, and doubling it moves the parameter
        /// by less than this share of its scale.
        const LONG: f64 = 5.0;
        const STILL: f64 = 1e-7;
        let [swing, splitting] = self.sizes(knot);
        let vanishes = |[size, rate]: [f64; 2], unit: f64| rate < 0.0 && size < 1.5 * SMALLEST * unit;
        let Extent { min, max, .. } = self.point(&knot.u, &Reading::default()).extent?;
        let is_outside = self
            .system
            .bounds()
            .iter()
            .enumerate()
            .any(|(i, [low, high])| (low - min[i]).max(max[i] - high) > 100.0 * TOLERANCE * (max[i] - min[i]));
        let work = std::mem::take(&mut self.pending);
        self.spent += if probe.reading.stable == Some(true) { 0 } else { work };
        let options = &self.system.problem.options;
        let allowance =
            options.allowance.as_ref().inspect(|it| it.spend(work)).filter(|_| options.max_points.is_none());
        let drift = knot.tangent[PARAMETER] / self.scales[PARAMETER] * knot.u[PERIOD] / knot.tangent[PERIOD];
        match () {
            () if vanishes(swing, 1.0) => Some(self.limit(knot, swing, End::Hopf)),
            () if vanishes(splitting, swing[0].min(1.0) * 5.0) => {
                Some(self.limit(knot, splitting, End::PeriodDoubling))
            }
            () if is_outside => Some(Ending::plain(End::Region)),
            () if knot.u[PERIOD] > LONG * self.first_period && drift.abs() < STILL => {
                Some(Ending::plain(End::Homoclinic))
            }
            () => allowance
                .filter(|it| self.spent > it.most && probe.reading.stable != Some(true))
                .map(|_| Ending::plain(End::Budget)),
        }
    }

    /// A step through zero swing, or zero splitting, would come back along the same family.
    fn longest_step(&self, knot: &Knot) -> f64 {
        const SHORT_OF_ZERO: f64 = 0.8;
        let room = |[size, rate]: [f64; 2]| if rate < 0.0 { -SHORT_OF_ZERO * size / rate } else { f64::INFINITY };
        self.sizes(knot).map(room).into_iter().fold(f64::INFINITY, f64::min)
    }

    fn signature(&self, u: &[f64]) -> (Vec<f64>, Vec<f64>) {
        (
            [&u[..SCALARS], &self.mesh().mean(&u[SCALARS..])].concat(),
            self.scales.iter().map(|scale| scale.powi(-2)).collect(),
        )
    }

    fn diagnose(&mut self, knot: &Knot) -> String {
        let period = short(knot.u[PERIOD]);
        format!(
            "the orbit of period {period} could not be continued: it may have a kink, be too sharp for {} intervals, or be close to a homoclinic orbit",
            INTERVALS[1]
        )
    }
}
