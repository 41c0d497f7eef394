//! The defining system f(x, p) = 0 and its tests.
//!
//! Test 0 is the parameter's share of the tangent. The others are the eigenvalues' real parts in falling order, so a
//! neutral saddle is never a candidate, and eigenvalues that cross together are seen.

use hopfold_model::{Evaluator, Interval};

use super::{Growth, branch_point, sizes, state_scales};
use crate::{
    BranchKind, End, Kind, Point, Special,
    continuer::{Curve, Ending, Fit, Knot, Level, Pace, Probe, Root, Scales, Test},
    linear::{Complex, Matrix, Solver, Spectrum, all_finite, arbitrary, position_of_least, sort_rightmost},
    normal_form::Site,
    problem::System,
};

/// From this many states on, eigenvalues cost enough to take longer steps and to follow single ones within a step.
const MANY_STATES: usize = 16;
/// Tests kept for a model that is too large for all its eigenvalues to be known.
const MOST_TESTS: usize = 512;

#[derive(Clone)]
pub(crate) struct EquilibriumCurve<'a> {
    system: &'a System,
    evaluator: Evaluator,
    sizes: Scales,
    /// The states' sizes, then the parameter's.
    scales: Vec<f64>,
    weights: Vec<f64>,
    levels: Vec<Level>,
    /// States that are zero on the whole curve, because it lies in an invariant face. They are kept exactly zero.
    absent: Vec<bool>,
    solver: Option<Solver<f64>>,
    growth: Growth,
}

impl<'a> EquilibriumCurve<'a> {
    pub(crate) fn through(system: &'a System, u: &[f64]) -> Self {
        let absent = sizes::invariant_face(system, u, u[..system.n].iter().map(|&x| x == 0.0).collect());
        Self::new(system, u, state_scales(system, u), absent)
    }

    pub(crate) fn new(system: &'a System, u: &[f64], sizes: Scales, absent: Vec<bool>) -> Self {
        let levels = [system.parameter_levels(system.n), system.region_levels()].concat();
        let (evaluator, growth) = (system.field.evaluator(), Growth::new(u, system.n));
        let mut curve =
            Self { system, evaluator, sizes, scales: vec![], weights: vec![], levels, absent, solver: None, growth };
        curve.rescale(u);
        curve
    }

    fn rescale(&mut self, u: &[f64]) {
        self.scales = [self.sizes.current.clone(), self.system.parameter_scales(&u[self.system.n..])].concat();
        self.weights = state_weights(self.system.n, &self.scales);
    }

    /// A tangent at `u` along which the parameter does not fall.
    pub(crate) fn first_tangent(&mut self, u: &[f64]) -> Option<Vec<f64>> {
        let n = self.system.n;
        let size = |index: usize| if index < n { 0.1 * arbitrary(index) / n as f64 } else { 1.0 };
        let border: Vec<f64> = self.scales.iter().enumerate().map(|(index, scale)| size(index) / scale).collect();
        let mut tangent = vec![0.0; n + 1];
        self.linearise(u, &border, &mut tangent).then_some(())?;
        tangent.fill(0.0);
        tangent[n] = 1.0;
        self.solve(&mut tangent);
        let sign = tangent[n].signum();
        all_finite(&tangent).then(|| tangent.iter().map(|entry| sign * entry).collect())
    }

    /// Without a spectrum the curve goes on, with its stability unknown.
    fn probe_with(&self, tangent: &[f64], spectrum: Option<Spectrum>) -> Probe {
        let n = self.system.n;
        let (stable, spectrum) = (spectrum.as_ref().and_then(Spectrum::is_stable), spectrum.unwrap_or_default());
        let mut tests = vec![Test { value: tangent[n] / self.scales[n], noise: 1e-10 }];
        tests.extend(spectrum.iter().map(|(value, noise)| Test { value: value.re, noise }));
        let filler = tests[1..].last().copied().unwrap_or(Test::UNDEFINED);
        tests.resize(1 + n.min(MOST_TESTS).max(spectrum.values.len()), filler);
        Probe { tests, stable, spectrum: spectrum.values, noise: spectrum.noise, ..Probe::default() }
    }

    fn matrix_at(&mut self, u: &[f64]) -> Matrix {
        self.evaluator.linearise(u);
        Matrix::jacobian(&self.evaluator, &self.scales)
    }

    /// The spectrum between two known ones: interpolated, but exact in the eigenvalues that cross the axis.
    fn track(&mut self, u: &[f64], [a, b]: [&Probe; 2], fraction: f64) -> Option<Spectrum> {
        let pairs: Vec<(Complex, Complex)> = a.spectrum.iter().copied().zip(b.spectrum.iter().copied()).collect();
        pairs.last().filter(|(a, b)| a.re.max(b.re) < 0.0)?;
        let guesses: Vec<Complex> = pairs.iter().map(|(a, b)| a + (b - a) * fraction).collect();
        let (mut values, matrix) = (guesses.clone(), self.matrix_at(u));
        for (k, &(a, b)) in pairs.iter().enumerate().filter(|(_, (a, b))| a.re * b.re <= 0.0 && a.im >= 0.0) {
            // Two crossings in one interval are tracked only if the order of the eigenvalues is plain.
            let others = guesses.iter().enumerate().filter(|&(other, _)| other != k);
            let room = others.map(|(_, other)| (other - guesses[k]).norm()).fold(f64::INFINITY, f64::min);
            let value = matrix.eigenvalue_near(guesses[k]).filter(|it| (it - guesses[k]).norm() < 0.25 * room)?;
            ((a.im > 0.0) == (b.im > 0.0)).then_some(())?;
            values[k] = value;
            if a.im > 0.0 {
                *values.get_mut(k + 1)? = value.conj();
            }
        }
        Some(Spectrum::sorted(values.into_iter().zip(a.noise.iter().copied()).collect()))
    }

    fn special(&mut self, kind: Kind, knot: &Knot) -> Special {
        let mut special = self.system.special(kind, &self.record(knot));
        special.restart.scales = self.system.spread(&self.sizes.current, crate::linear::largest(special.state.clone()));
        special
    }
}

impl Curve for EquilibriumCurve<'_> {
    fn kind(&self) -> BranchKind {
        BranchKind::Equilibrium
    }

    fn system(&self) -> &System {
        self.system
    }

    fn pace(&self) -> Pace {
        let longest_step = if self.system.n < MANY_STATES { 0.04 } else { 0.15 };
        Pace { longest_step, turn: 0.12, accuracy: 1e-10, bracket: 0.01, kink: 1e-4, most_points: 20_000 }
    }

    fn weights(&self) -> &[f64] {
        &self.weights
    }

    fn levels(&self) -> &[Level] {
        &self.levels
    }

    fn residual(&mut self, u: &[f64], out: &mut [f64]) -> bool {
        out[..self.system.n].copy_from_slice(self.evaluator.evaluate(u));
        all_finite(self.evaluator.rates())
    }

    fn linearise(&mut self, u: &[f64], border: &[f64], out: &mut [f64]) -> bool {
        let (n, mut matrix) = (self.system.n, self.matrix_at(u));
        out[..n].copy_from_slice(self.evaluator.rates());
        let mut column = Matrix::column(&self.evaluator, &self.scales, n);
        matrix.entries.retain(|&(i, j, _)| !self.absent[i] && !self.absent[j]);
        for state in (0..n).filter(|&state| self.absent[state]) {
            matrix.entries.push((state, state, 1.0));
            column[state] = 0.0;
        }
        let row: Vec<f64> = border.iter().zip(&self.scales).map(|(entry, scale)| entry * scale).collect();
        let finite = all_finite(&out[..n]) && matrix.entries.iter().all(|entry| entry.2.is_finite());
        self.solver = finite.then(|| Solver::new(&matrix, 0.0, &[&column], &[&row]));
        finite
    }

    fn solve(&mut self, x: &mut [f64]) {
        x[..self.system.n].iter_mut().zip(&self.scales).for_each(|(x, scale)| *x /= scale);
        self.solver.iter().for_each(|solver| solver.solve(x));
        x.iter_mut().zip(&self.scales).for_each(|(x, scale)| *x *= scale);
        x.iter_mut().zip(&self.absent).filter(|(_, absent)| **absent).for_each(|(x, _)| *x = 0.0);
    }

    fn probe(&mut self, u: &[f64], tangent: &[f64]) -> Option<Probe> {
        let jacobian = self.matrix_at(u);
        jacobian.entries.iter().all(|entry| entry.2.is_finite()).then_some(())?;
        Some(self.probe_with(tangent, self.system.spectrum(&jacobian, u, &self.scales)))
    }

    fn probe_between(&mut self, u: &[f64], tangent: &[f64], known: [&Probe; 2], fraction: f64) -> Option<Probe> {
        match (self.system.n >= MANY_STATES).then(|| self.track(u, known, fraction)).flatten() {
            Some(spectrum) => Some(self.probe_with(tangent, Some(spectrum))),
            None => self.probe(u, tangent),
        }
    }

    fn identify(&mut self, root: &Root) -> (Option<Special>, Option<End>) {
        let (spectrum, scales) = (&root.knot.probe.spectrum, self.scales.clone());
        let Some(smallest) = position_of_least(spectrum.iter().map(|value| value.norm())) else { return (None, None) };
        let index = root.test.checked_sub(1).unwrap_or(smallest).min(spectrum.len() - 1);
        let (value, noise) = (spectrum[index], root.knot.probe.noise[index]);
        // An eigenvalue that only touches zero varies too little within the bracket to be a yardstick.
        let over_step =
            if root.test == 0 { crate::linear::largest(root.step.map(|end| end.tests[1 + index].value)) } else { 0.0 };
        let zero = 1e-2 * root.variation(1 + index) + 1e-4 * over_step + 100.0 * noise;
        let multiplicity =
            spectrum.iter().filter(|other| (*other - value).norm() <= 1e-3 * zero + 100.0 * noise).count();

        let mut knot = root.knot.clone();
        let turns = knot.probe.tests[0].value.abs() < 0.25 * root.variation(0);
        let unstable = root.bracket.map(|probe| probe.tests[1..].iter().filter(|test| test.value > 0.0).count());
        let is_fold = turns && unstable[0].abs_diff(unstable[1]) == 1;
        let special = if root.test == 0 && value.norm() > zero {
            return (None, None);
        } else if value.im.abs() > zero {
            let mut special = self.special(Kind::Hopf, &knot);
            special.restart.frequency = Some(value.im.abs());
            let site = Site::new(self.system, &knot.u, &scales);
            // The coefficient of one mode says nothing where several cross together, or a real eigenvalue does too.
            let with_zero = unstable[0].abs_diff(unstable[1]) % 2 == 1 && spectrum[smallest].norm() <= 1e-3 * zero;
            match multiplicity {
                1 if !with_zero => site.hopf(special, value.im.abs()),
                _ => special.with("omega", value.im.abs()).with("criticality", "degenerate"),
            }
        } else if is_fold {
            Site::new(self.system, &knot.u, &scales).fold(self.special(Kind::Fold, &knot))
        } else {
            sizes::snap_to_face(self.system, &mut knot.u, &scales);
            let special = self.special(Kind::BranchPoint, &knot);
            branch_point::classify(&Site::new(self.system, &knot.u, &scales), special, &knot.tangent, multiplicity)
        };
        (Some(if multiplicity > 1 { special.with("multiplicity", multiplicity) } else { special }), None)
    }

    fn record(&mut self, knot: &Knot) -> Point {
        state_point(self.system, &knot.u, &knot.probe)
    }

    fn mark(&mut self, knot: &Knot) -> Special {
        self.special(Kind::Marked, knot).with("stable", knot.probe.stable)
    }

    fn adapt(&mut self, knots: &mut [Knot], _may_remesh: bool) -> Fit {
        let old_scale = self.scales[self.system.n];
        self.sizes.follow(knots[0].u.iter().copied());
        self.rescale(&knots[0].u);
        let factor = old_scale / self.scales[self.system.n];
        knots.iter_mut().for_each(|knot| knot.probe.tests[0].value *= factor);
        Fit::OnCurve
    }

    fn ending(&mut self, knot: &Knot, _is_last: bool) -> Option<Ending> {
        self.growth.is_unbounded(self.system, knot, &self.scales).then_some(Ending { end: End::Unbounded, limit: None })
    }

    fn diagnose(&mut self, knot: &Knot) -> String {
        diagnose(self.system, &knot.u, &self.scales)
    }
}

/// The record of a point whose first unknowns are the states and the free parameters.
pub(crate) fn state_point(system: &System, u: &[f64], probe: &Probe) -> Point {
    let mut spectrum = [&probe.critical[..], &probe.spectrum].concat();
    sort_rightmost(&mut spectrum);
    let parameters = u[system.n..system.field.inputs()].to_vec();
    Point {
        parameters,
        state: system.expand(u),
        stable: probe.stable,
        spectrum,
        extent: None,
        values: probe.values.clone(),
    }
}

/// Weights in which the `n` states count as a root mean square, so that a finer grid does not mean shorter steps.
pub(crate) fn state_weights(n: usize, scales: &[f64]) -> Vec<f64> {
    let share = |index: usize| if index < n { 0.3 / (n as f64).max(4.0) } else { 1.0 };
    scales.iter().enumerate().map(|(index, scale)| share(index) / (scale * scale)).collect()
}

/// Why the equations may be hard at `u`, and what to try.
pub(crate) fn diagnose(system: &System, u: &[f64], scales: &[f64]) -> String {
    let otherwise = "the curve is singular here, perhaps because equilibria are not isolated or a total is conserved \
                     that is not linear; start another run beyond this point, or try a `diagram`";
    singularity(system, u, scales).unwrap_or(otherwise).to_owned()
}

/// What is wrong with the equations themselves close to `u`, if anything.
pub(crate) fn singularity(system: &System, u: &[f64], scales: &[f64]) -> Option<&'static str> {
    let around = (0..system.field.inputs()).map(|i| (u[i], 1e-4 * scales.get(i).unwrap_or(&0.0).max(u[i].abs())));
    let around: Vec<Interval> = around.map(|(value, radius)| Interval::new(value - radius, value + radius)).collect();
    let mut enclosure = system.field.enclosure();
    if !enclosure.enclose(&around, false) || enclosure.rates().iter().any(|rate| rate.width().is_infinite()) {
        return Some("the equations have a pole here; bound the states with `within` to keep away from it");
    }
    (!enclosure.enclose(&around, true) || !enclosure.is_continuous()).then_some(
        "the equations have a kink, a jump or the edge of their domain here; start another run on the far side, or \
         smooth the function",
    )
}
