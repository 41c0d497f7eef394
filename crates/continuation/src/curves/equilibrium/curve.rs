//! The defining system f(x, p) = 0 and its tests.
//!
//! Each exponent's real part is a test of its own, so a neutral saddle is never a candidate, and exponents that cross
//! together are seen.

use hopfold_model::Evaluator;

use crate::{
    continuer::{
        Controls, Curve, Ending, Equations, Finding, Fit, Knot, Level, Pace, Probe, Reading, Root, Sample, Scales, Test,
    },
    curves::{corners, horizon::Horizon, steady},
    dynamics::{
        stability,
        steady::{Singularity, Switches, invariant_face, state_scales, zero_states},
    },
    numerics::{Complex, Estimate, Matrix, Solver, Spectrum, all_finite, arbitrary, products},
    outcome::{End, Kind, Point, Special},
    problem::System,
};

/// From this many states on, eigenvalues cost enough to take longer steps and to follow single ones within a step.
const MANY_STATES: usize = 16;
/// Tests kept for a model that is too large for all its eigenvalues to be known.
const MOST_TESTS: usize = 512;
/// And for one with delays, which has no end of them.
const DELAY_TESTS: usize = 128;
/// Steps are short enough for a smooth figure, and cheap enough to be corrected almost to rounding.
pub(crate) const PACE: Pace =
    Pace { longest_step: 0.04, turn: 0.12, accuracy: 1e-10, bracket: 0.01, kink: 1e-4, most_points: 20_000 };
const LARGE_PACE: Pace = Pace { longest_step: 0.15, ..PACE };
/// A curve that leaves another may start at zero, so its scales never fall below this share of those of the first.
pub(super) const LEAST_SCALE: f64 = 0.01;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Watch {
    /// The parameter's share of the tangent.
    Turn,
    /// The real part of the exponent of this rank, from the right.
    Growth(usize),
    /// As [`stability::undamped_product`].
    Undamped,
    /// The switch at this position, at whose zero a smooth piece ends.
    Switch(usize),
}

#[derive(Clone)]
pub(crate) struct EquilibriumCurve<'a> {
    pub(super) system: &'a System,
    evaluator: Evaluator,
    sizes: Scales,
    /// The states' sizes, then the parameter's.
    pub(crate) scales: Vec<f64>,
    weights: Vec<f64>,
    levels: Vec<Level>,
    /// States that are zero on the whole curve, because it lies in an invariant face. They are kept exactly zero.
    absent: Vec<bool>,
    solver: Option<Solver<f64>>,
    horizon: Horizon,
    pub(crate) switches: Switches,
}

impl<'a> EquilibriumCurve<'a> {
    pub(crate) fn through(system: &'a System, u: &[f64]) -> Self {
        Self::new(system, u, state_scales(system, u), invariant_face(system, u, zero_states(system, u)))
    }

    /// A curve that leaves another, which had these `scales`.
    pub(crate) fn beside(system: &'a System, u: &[f64], scales: &[f64]) -> Self {
        Self::new(system, u, Scales::new(system.states(scales).to_vec(), |_| LEAST_SCALE), vec![false; system.n])
    }

    pub(crate) fn new(system: &'a System, u: &[f64], sizes: Scales, absent: Vec<bool>) -> Self {
        let mut levels = [system.parameter_levels(system.parameter()), system.region_levels()].concat();
        for &state in system.phase.iter().filter_map(|phase| phase.reversed.first()) {
            levels.extend(Level::bounds(&[(state, 1.0)], [0.0, f64::INFINITY], &End::BranchPoint));
        }
        let (evaluator, horizon, switches) =
            (system.steady_field().evaluator(), Horizon::new(system, u), Switches::of(system));
        let mut curve = Self {
            system,
            evaluator,
            sizes,
            scales: vec![],
            weights: vec![],
            levels,
            absent,
            solver: None,
            horizon,
            switches,
        };
        curve.rescale(u);
        curve
    }

    fn rescale(&mut self, u: &[f64]) {
        self.scales = self.system.input_scales(&self.sizes.current, u);
        self.weights = steady::weights(self.system, &self.scales);
    }

    /// A tangent at `u` along which the parameter does not fall.
    pub(crate) fn first_tangent(&mut self, u: &[f64]) -> Option<Vec<f64>> {
        /// The states' share of the border keeps it regular at a fold, and is too small to cancel the parameter's.
        const STATES: f64 = 0.1;
        let (n, parameter) = (self.system.n, self.system.parameter());
        let size = |index: usize| if index == parameter { 1.0 } else { STATES * arbitrary(index) / n as f64 };
        let border: Vec<f64> = self.scales.iter().enumerate().map(|(index, scale)| size(index) / scale).collect();
        let mut tangent = vec![0.0; u.len()];
        self.linearise(u, &border, &mut tangent).then_some(())?;
        tangent.fill(0.0);
        *tangent.last_mut()? = 1.0;
        self.solve(&mut tangent);
        let sign = tangent[parameter].signum();
        all_finite(&tangent).then(|| tangent.iter().map(|entry| sign * entry).collect())
    }

    /// Without a spectrum the curve goes on, with its stability unknown.
    fn probe_with(&mut self, knot: &Knot, spectrum: Option<Spectrum>) -> Probe<Watch> {
        let parameter = self.system.parameter();
        let (stable, spectrum) = (spectrum.as_ref().and_then(stability::is_stable), spectrum.unwrap_or_default());
        let turn = Estimate { value: knot.tangent[parameter] / self.scales[parameter], noise: PACE.accuracy };
        // The number of known exponents varies, and that of the tests must not.
        let count = if self.system.lags.is_some() { DELAY_TESTS } else { self.system.n.min(MOST_TESTS) }
            .max(spectrum.values.len());
        let growths =
            (0..count).map(Watch::Growth).zip(stability::endless_growths(&spectrum, self.system.lags.is_some()));
        let switches = (0..).map(Watch::Switch).zip(self.switches.at(&knot.u, &self.scales));
        let own = [(Watch::Turn, turn), (Watch::Undamped, stability::undamped_product(&spectrum))];
        let tests = switches.chain(own).chain(growths).map(|(watch, estimate)| Test { watch, estimate });
        stability::probe(tests.collect(), Reading { stable, spectrum, ..Reading::default() })
    }

    fn matrix_at(&mut self, u: &[f64]) -> Matrix {
        self.evaluator.linearise(u);
        Matrix::jacobian(&self.evaluator, &self.scales)
    }

    /// The spectrum between two known ones: interpolated, but exact in the eigenvalues that cross the axis.
    fn track(&mut self, u: &[f64], [before, after]: [&Spectrum; 2], share: f64) -> Option<Spectrum> {
        /// The eigenvalue found is the one sought if it is within this share of the way to any other.
        const PLAINLY_NEAREST: f64 = 0.25;
        let pairs: Vec<(Complex, Complex)> = before.values.iter().copied().zip(after.values.iter().copied()).collect();
        pairs.last().filter(|(a, b)| a.re.max(b.re) < 0.0)?;
        let guesses: Vec<Complex> = pairs.iter().map(|(a, b)| a + (b - a) * share).collect();
        let (mut values, matrix) = (guesses.clone(), self.matrix_at(u));
        for (k, &(a, b)) in pairs.iter().enumerate().filter(|(_, (a, b))| a.re * b.re <= 0.0 && a.im >= 0.0) {
            let others = guesses.iter().enumerate().filter(|&(other, _)| other != k);
            let room = others.map(|(_, other)| (other - guesses[k]).norm()).fold(f64::INFINITY, f64::min);
            let value =
                matrix.eigenvalue_near(guesses[k]).filter(|it| (it - guesses[k]).norm() < PLAINLY_NEAREST * room)?;
            ((a.im > 0.0) == (b.im > 0.0)).then_some(())?;
            values[k] = value;
            if a.im > 0.0 {
                *values.get_mut(k + 1)? = value.conj();
            }
        }
        Some(Spectrum::sorted(values.into_iter().zip(before.noise.iter().copied()).collect()))
    }

    pub(super) fn special(&self, kind: Kind, u: &[f64], reading: &Reading) -> Special {
        steady::special(self.system, kind, &steady::point(self.system, u, reading), &self.scales)
    }

    /// A long orbit of a map that repels strongly lies among countless others, onto which a step can land. It bounds no
    /// regime, so a diagram leaves it there.
    fn is_deep_in_chaos(&self, probe: &Probe<Watch>) -> bool {
        const LONG: usize = 8;
        const STRONG: f64 = 10.0;
        let options = &self.system.problem.options;
        self.system.laps >= LONG
            && options.allowance.is_some()
            && options.max_points.is_none()
            && probe.reading.spectrum.values.first().is_some_and(|log| log.re.exp() > STRONG)
    }
}

impl Equations for EquilibriumCurve<'_> {
    fn controls(&self) -> &Controls {
        &self.system.controls
    }

    fn pace(&self) -> Pace {
        if self.system.n < MANY_STATES { PACE } else { LARGE_PACE }
    }

    fn weights(&self) -> &[f64] {
        &self.weights
    }

    fn residual(&mut self, u: &[f64], out: &mut [f64]) -> bool {
        out[..self.system.n].copy_from_slice(self.evaluator.evaluate(u));
        all_finite(self.evaluator.rates())
    }

    fn linearise(&mut self, u: &[f64], border: &[f64], out: &mut [f64]) -> bool {
        let (n, mut matrix) = (self.system.n, self.matrix_at(u));
        out[..n].copy_from_slice(self.evaluator.rates());
        let mut column = Matrix::column(&self.evaluator, &self.scales, self.system.parameter());
        matrix.entries.retain(|&(i, j, _)| !self.absent[i] && !self.absent[j]);
        for state in (0..n).filter(|&state| self.absent[state]) {
            matrix.entries.push((state, state, 1.0));
            column[state] = 0.0;
        }
        let is_finite = all_finite(&out[..n]) && matrix.is_finite();
        self.solver = is_finite.then(|| Solver::new(&matrix, 0.0, &[&column], &[&products(border, &self.scales)]));
        is_finite
    }

    fn solve(&mut self, x: &mut [f64]) {
        x[..self.system.n].iter_mut().zip(&self.scales).for_each(|(x, scale)| *x /= scale);
        if let Some(solver) = &self.solver {
            solver.solve(x);
        }
        x.iter_mut().zip(&self.scales).for_each(|(x, scale)| *x *= scale);
        x.iter_mut().zip(&self.absent).filter(|(_, absent)| **absent).for_each(|(x, _)| *x = 0.0);
    }
}

impl Curve for EquilibriumCurve<'_> {
    type Watch = Watch;

    fn levels(&self) -> &[Level] {
        &self.levels
    }

    fn probe(&mut self, knot: &Knot) -> Option<Probe<Watch>> {
        let jacobian = Some(self.matrix_at(&knot.u)).filter(Matrix::is_finite)?;
        let spectrum = self.system.exponents(&jacobian, &knot.u, &self.scales);
        Some(self.probe_with(knot, spectrum))
    }

    fn probe_between(&mut self, knot: &Knot, known: [&Probe<Watch>; 2], share: f64) -> Option<Probe<Watch>> {
        let spectra = known.map(|probe| &probe.reading.spectrum);
        match (self.system.n >= MANY_STATES && self.system.is_flow())
            .then(|| self.track(&knot.u, spectra, share))
            .flatten()
        {
            Some(spectrum) => Some(self.probe_with(knot, Some(spectrum))),
            None => self.probe(knot),
        }
    }

    fn identify(&mut self, root: &Root<Watch>) -> Finding<Special> {
        super::identify::identify(self, root)
    }

    fn companions(&mut self, root: &Root<Watch>) -> Vec<Special> {
        super::identify::other_pairs(self, root)
    }

    fn record(&mut self, sample: &Sample<Watch>) -> Point {
        steady::point(self.system, &sample.knot.u, &sample.probe.reading)
    }

    fn mark(&mut self, Sample { knot, probe }: &Sample<Watch>) -> Special {
        self.special(Kind::Marked, &knot.u, &probe.reading)
            .with_stability(probe.reading.stable, stability::is_neutral(&probe.reading.spectrum))
    }

    fn adapt(&mut self, newest: &mut Sample<Watch>, older: Option<&mut Sample<Watch>>, _may_remesh: bool) -> Fit {
        let old_scale = self.scales[self.system.parameter()];
        self.sizes.follow(newest.knot.u.iter().copied());
        self.rescale(&newest.knot.u);
        for sample in [newest].into_iter().chain(older) {
            if let Some(turn) = sample.probe.tests.iter_mut().find(|test| test.watch == Watch::Turn) {
                turn.estimate.value *= old_scale / self.scales[self.system.parameter()];
            }
        }
        Fit::OnCurve
    }

    fn ending(&mut self, sample: &Sample<Watch>, is_last: bool) -> Option<Ending> {
        let corner = is_last && corners::is_at_one(&mut self.switches, &sample.knot, &self.scales);
        corner
            .then(|| Ending::plain(End::Corner))
            .or_else(|| self.is_deep_in_chaos(&sample.probe).then(|| Ending::plain(End::Budget)))
            .or_else(|| self.horizon.ending(self.system, sample, &self.scales, is_last))
    }

    fn longest_step(&self, _knot: &Knot) -> f64 {
        self.horizon.longest_step()
    }

    fn signature(&self, u: &[f64]) -> (Vec<f64>, Vec<f64>) {
        (steady::signature(self.system, u), self.weights.clone())
    }

    fn signature_along(&self, knot: &Knot) -> Vec<f64> {
        steady::signature_along(self.system, knot)
    }

    fn move_near(&self, signature: &mut [f64], other: &[f64]) {
        self.system.angles.move_near(signature, other);
    }

    fn diagnose(&mut self, knot: &Knot) -> String {
        Singularity::diagnose(self.system, &knot.u, &self.scales)
    }
}
