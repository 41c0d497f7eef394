//! Minimally extended systems. The unknowns are the states, the two parameters and, except for a fold, one more.
//!
//! - Fold: f = 0 and g = 0, with g from the bordered Jacobian.
//! - Hopf: the unknown is omega, and g is complex. At a BT omega changes sign, so the curve never runs on into neutral
//!   saddles.
//! - Branch point: f + mu b = 0, and the Jacobian with a parameter's column loses rank. mu stays zero where the branch
//!   point persists.

use hopfold_model::Evaluator;

use super::singularity::Singularity;
use crate::{
    BranchKind, End, Kind, Point, Special,
    continuer::{Curve, Ending, Fit, Knot, Level, Pace, Probe, Root, Scales, Test},
    equilibrium::{Growth, diagnose, snap_to_face, state_point, state_weights},
    linear::{Complex, Matrix, Solver, Spectrum, all_finite, arbitrary, dot, norm, position_of_least},
    normal_form::Site,
    problem::System,
};

#[derive(Clone)]
pub(super) struct Locus<'a> {
    system: &'a System,
    kind: BranchKind,
    evaluator: Evaluator,
    singularity: Singularity,
    /// The states' sizes, then the last unknown's.
    sizes: Scales,
    scales: Vec<f64>,
    weights: Vec<f64>,
    levels: Vec<Level>,
    /// For a branch point: a direction across the curve in the scaled parameters.
    across: [f64; 2],
    /// left B(right, right), with the size of its terms, at the last linearisation.
    quadratic: Test,
    solver: Option<Solver<f64>>,
    growth: Growth,
}

impl<'a> Locus<'a> {
    pub(super) fn new(system: &'a System, kind: BranchKind, u: &[f64], typical: &[f64], frequency: f64) -> Self {
        let (n, mut evaluator) = (system.n, system.field.evaluator());
        evaluator.linearise(u);
        let last =
            if kind == BranchKind::Hopf { frequency } else { crate::equilibrium::typical_rate(system, &u[..n + 2]) };
        let least = |i: usize| {
            if i < n && u[i].abs() > 0.1 * typical[i] {
                1e-4
            } else if i < n || kind != BranchKind::Hopf {
                0.3
            } else {
                1e-2
            }
        };
        let omega = if kind == BranchKind::Hopf { u[n + 2] } else { 0.0 };
        let mut locus = Self {
            system,
            kind,
            singularity: Singularity::new(&system.field, &Matrix::jacobian(&evaluator, typical), omega),
            evaluator,
            sizes: Scales::new([typical, &[last]].concat(), least),
            scales: Vec::new(),
            weights: Vec::new(),
            levels: [system.parameter_levels(n), system.region_levels()].concat(),
            across: [1.0, 0.0],
            quadratic: Test::UNDEFINED,
            solver: None,
            growth: Growth::new(u, n),
        };
        locus.rescale(u);
        if kind == BranchKind::BranchPoint {
            // Across the curve is where the eigenvalue changes fastest.
            let slopes = [[1.0, 0.0], [0.0, 1.0]].map(|across| {
                locus.across = across;
                locus.equations(u, true, &mut vec![0.0; u.len()]).map_or(0.0, |(_, rows)| {
                    rows[1].iter().zip(&locus.singularity.right).map(|(entry, right)| entry * right.re).sum()
                })
            });
            locus.across = slopes.map(|slope: f64| slope / norm(&slopes).max(f64::MIN_POSITIVE));
        }
        locus
    }

    fn rescale(&mut self, u: &[f64]) {
        let (n, sizes) = (self.system.n, &self.sizes.current);
        self.scales =
            [&sizes[..n], &self.system.parameter_scales(&u[n..n + 2]), &[2.0 * sizes[n]][..u.len() - n - 2]].concat();
        self.weights = state_weights(n, &self.scales);
    }

    pub(super) fn generic_direction(&self) -> Vec<f64> {
        let n = self.system.n;
        let share = |i: usize| {
            if i == n {
                0.57
            } else if i == n + 1 {
                1.0
            } else {
                0.3 * arbitrary(i)
            }
        };
        self.scales.iter().enumerate().map(|(i, scale)| share(i) * scale).collect()
    }

    /// Whether `change` leaves the branch points for imperfect ones.
    pub(super) fn unfolds(&self, change: &[f64]) -> bool {
        self.kind == BranchKind::BranchPoint && change[self.system.n + 2].abs() > 1e-7 * self.scales[self.system.n + 2]
    }

    fn omega(&self, u: &[f64]) -> f64 {
        if self.kind == BranchKind::Hopf { u[self.system.n + 2] } else { 0.0 }
    }

    /// Writes the scaled residual. With `jacobian`, also returns the rows of the equations after f.
    fn equations(&mut self, u: &[f64], jacobian: bool, out: &mut [f64]) -> Option<(Matrix, Vec<Vec<f64>>)> {
        let (n, omega) = (self.system.n, self.omega(u));
        self.evaluator.linearise(u);
        (all_finite(self.evaluator.rates()) && all_finite(self.evaluator.partials())).then_some(())?;
        (0..n).for_each(|i| out[i] = self.evaluator.rates()[i] / self.scales[i]);
        let matrix = Matrix::jacobian(&self.evaluator, &self.scales);
        let (g, solver) = self.singularity.value(&matrix, omega);
        out[n] = g.re;
        let mut drift = Vec::new();
        if self.kind == BranchKind::Hopf {
            out[n + 1] = g.im;
        } else if self.kind == BranchKind::BranchPoint {
            (0..n).for_each(|i| out[i] += u[n + 2] * self.singularity.column[i].re);
            let [first, second] = [n, n + 1].map(|parameter| Matrix::column(&self.evaluator, &self.scales, parameter));
            drift = (0..n)
                .map(|i| -(self.across[0] * first[i] + self.across[1] * second[i]))
                .chain([0.0])
                .map(Complex::from)
                .collect();
            solver.solve(&mut drift);
            out[n + 1] = drift.pop()?.re;
            drift.extend(self.across.map(Complex::from));
        }
        if !jacobian {
            return Some((matrix, Vec::new()));
        }
        self.singularity.update_left(&matrix, omega);
        let (right, left) = (self.singularity.right.clone(), self.singularity.left.clone());
        let mut gradient = self.singularity.gradient(u, &self.scales, &right);
        let size = norm(&left) * norm(&right).powi(2);
        self.quadratic =
            Test { value: dot(&gradient, &right).re / size, noise: 1e-11 * norm(&gradient) * norm(&right) / size };
        let real = |gradient: &[Complex]| gradient.iter().map(|entry| entry.re).collect::<Vec<f64>>();
        let rows = match self.kind {
            BranchKind::Hopf => {
                gradient.push(Complex::I * dot(&left, &right) * self.scales[n + 2]);
                vec![real(&gradient), gradient.iter().map(|entry| entry.im).collect()]
            }
            BranchKind::BranchPoint => {
                let second = self.singularity.gradient(u, &self.scales, &drift);
                [gradient, second].iter().map(|gradient| [real(gradient), vec![0.0]].concat()).collect()
            }
            _ => vec![real(&gradient)],
        };
        Some((matrix, rows))
    }

    /// The first Lyapunov coefficient, and a test with its sign but without its poles at BT and ZH.
    fn lyapunov(&self, u: &[f64], others: &[Complex]) -> (f64, Test) {
        let (omega, Singularity { right, left, .. }) = (self.omega(u), &self.singularity);
        let site = Site::new(self.system, &u[..self.system.n + 2], &self.scales);
        let mode = site.mode_from(Complex::new(0.0, omega), right.clone(), left.clone());
        let l1 = site.lyapunov(&mode);
        let poles: Complex = others.iter().map(|value| value / value.norm().hypot(omega)).product();
        // For a large model only the rightmost are known, so the stable ones must not count in the sign.
        let factor = poles.re * if others.len().is_multiple_of(2) { 1.0 } else { -1.0 } * omega * omega;
        (l1.value, Test { value: l1.value * factor, noise: l1.noise * factor.abs() })
    }

    fn special(&mut self, kind: Kind, knot: &Knot) -> Special {
        let mut special = self.system.special(kind, &self.record(knot));
        special.restart.scales =
            self.system.spread(&self.sizes.current[..self.system.n], crate::linear::largest(special.state.clone()));
        special.restart.curve = Some(self.kind);
        special.restart.frequency =
            Some(self.omega(&knot.u)).filter(|_| self.kind == BranchKind::Hopf && kind != Kind::BogdanovTakens);
        special
    }

    fn own_tests(&self) -> usize {
        if self.kind == BranchKind::Hopf { 2 } else { 1 }
    }
}

/// Takes the `critical` eigenvalues out. A zero that all but coincides with another is inaccurate, but their sum is not.
fn set_aside(mut spectrum: Spectrum, critical: &[Complex]) -> Option<Spectrum> {
    let nearest = |values: &[Complex], to: Complex| position_of_least(values.iter().map(|value| (value - to).norm()));
    for &wanted in critical {
        let (found, noise) = spectrum.remove(nearest(&spectrum.values, wanted)?);
        if let Some(twin) = nearest(&spectrum.values, found.conj())
            .filter(|&twin| critical.len() == 1 && (found.im != 0.0 || spectrum.values[twin].im == 0.0))
        {
            spectrum.values[twin] = (spectrum.values[twin].re + found.re).into();
            spectrum.noise[twin] += noise;
        }
    }
    Some(Spectrum::sorted(spectrum.iter().collect()))
}

impl Curve for Locus<'_> {
    fn kind(&self) -> BranchKind {
        self.kind
    }

    fn system(&self) -> &System {
        self.system
    }

    fn pace(&self) -> Pace {
        Pace { longest_step: 0.04, turn: 0.12, accuracy: 1e-9, bracket: 0.03, kink: 1e-3, most_points: 10_000 }
    }

    fn weights(&self) -> &[f64] {
        &self.weights
    }

    fn levels(&self) -> &[Level] {
        &self.levels
    }

    fn residual(&mut self, u: &[f64], out: &mut [f64]) -> bool {
        self.equations(u, false, out).is_some()
    }

    fn linearise(&mut self, u: &[f64], border: &[f64], out: &mut [f64]) -> bool {
        let n = self.system.n;
        let Some((matrix, mut rows)) = self.equations(u, true, out) else { return false };
        rows.push(border.iter().zip(&self.scales).map(|(entry, scale)| entry * scale).collect());
        let mut columns: Vec<Vec<f64>> = (n..n + 2).map(|j| Matrix::column(&self.evaluator, &self.scales, j)).collect();
        if let Some(scale) = self.scales.get(n + 2) {
            let weight = if self.kind == BranchKind::BranchPoint { *scale } else { 0.0 };
            columns.push(self.singularity.column.iter().map(|entry| weight * entry.re).collect());
        }
        let [columns, rows] = [&columns, &rows].map(|vectors| vectors.iter().map(Vec::as_slice).collect::<Vec<_>>());
        self.solver = Some(Solver::new(&matrix, 0.0, &columns, &rows));
        true
    }

    fn solve(&mut self, x: &mut [f64]) {
        self.solver.iter().for_each(|solver| solver.solve(x));
        x.iter_mut().zip(&self.scales).for_each(|(x, scale)| *x *= scale);
    }

    fn probe(&mut self, u: &[f64], _tangent: &[f64]) -> Option<Probe> {
        let (omega, (jacobian, _)) = (self.omega(u), self.equations(u, true, &mut vec![0.0; u.len()])?);
        let critical = match self.kind {
            BranchKind::Hopf => vec![Complex::new(0.0, omega.abs()), Complex::new(0.0, -omega.abs())],
            _ => vec![Complex::ZERO],
        };
        let spectrum = set_aside(self.system.spectrum(&jacobian, u, &self.scales)?, &critical)?;
        let (mut tests, mut values) = (vec![self.quadratic], Vec::new());
        if self.kind == BranchKind::Hopf {
            let (l1, test) = self.lyapunov(u, &spectrum.values);
            (tests, values) = (vec![Test { value: omega, noise: 0.0 }, test], vec![("omega", omega.abs()), ("l1", l1)]);
        }
        let mut noise: Vec<f64> = spectrum.noise.iter().map(|noise| 100.0 * noise).collect();
        tests.extend(spectrum.values.iter().zip(&noise).map(|(value, &noise)| Test { value: value.re, noise }));
        if self.kind == BranchKind::BranchPoint {
            tests.clear();
            noise.clear();
        }
        Some(Probe {
            tests,
            stable: spectrum.is_stable(),
            spectrum: spectrum.values,
            noise,
            critical,
            values,
            doubt: None,
        })
    }

    fn identify(&mut self, root: &Root) -> (Option<Special>, Option<End>) {
        let (knot, is_hopf, scales) = (root.knot, self.kind == BranchKind::Hopf, self.scales.clone());
        let (omega, site) = (self.omega(&knot.u).abs(), Site::new(self.system, &knot.u[..self.system.n + 2], &scales));
        let zero = |value: &Complex| value.im.abs() <= 1e-2 * root.variation(root.test);
        let other = root.test.checked_sub(self.own_tests()).and_then(|k| knot.probe.spectrum.get(k));
        let special = match (is_hopf, other) {
            (true, None) if root.test == 0 => {
                return (
                    Some(site.bogdanov_takens(self.special(Kind::BogdanovTakens, knot))),
                    Some(End::CodimensionTwo),
                );
            }
            (true, None) => {
                // Where two branches of equilibria cross, l1 has no pole, and only the factor that removes it vanishes.
                let l1 = |probe: &Probe| probe.values[1].1;
                if l1(&knot.probe).abs() > 0.1 * crate::linear::largest(root.bracket.map(l1)) {
                    return (None, None);
                }
                site.generalised_hopf(self.special(Kind::GeneralisedHopf, knot), omega)
            }
            (true, Some(value)) if zero(value) => site.zero_hopf(self.special(Kind::ZeroHopf, knot), omega),
            (false, None) => site.cusp(self.special(Kind::Cusp, knot)),
            (false, Some(value)) if zero(value) => site.bogdanov_takens(self.special(Kind::BogdanovTakens, knot)),
            (_, Some(value)) => {
                let mut special = match is_hopf {
                    true => site.double_hopf(self.special(Kind::DoubleHopf, knot), [omega, value.im.abs()]),
                    false => site.zero_hopf(self.special(Kind::ZeroHopf, knot), value.im.abs()),
                };
                // A curve that starts here is the other one.
                special.restart.frequency = Some(value.im.abs());
                special
            }
        };
        (Some(special), None)
    }

    fn record(&mut self, knot: &Knot) -> Point {
        let mut u = knot.u.clone();
        snap_to_face(self.system, &mut u, &self.scales);
        state_point(self.system, &u, &knot.probe)
    }

    fn mark(&mut self, knot: &Knot) -> Special {
        let special = self.special(Kind::Marked, knot).with("stable", knot.probe.stable);
        knot.probe.values.iter().fold(special, |special, &(name, value)| special.with(name, value))
    }

    fn adapt(&mut self, knots: &mut [Knot], _may_remesh: bool) -> Fit {
        let (n, Knot { u, tangent, .. }) = (self.system.n, &knots[0]);
        self.sizes.follow(u[..n].iter().copied().chain([self.omega(u)]));
        self.rescale(u);
        let normal = [tangent[n + 1] / self.scales[n + 1], -tangent[n] / self.scales[n]];
        if norm(&normal) > 1e-6 {
            self.across = normal.map(|entry| entry / norm(&normal));
        }
        if self.equations(u, true, &mut vec![0.0; u.len()]).is_some() {
            self.singularity.take_as_borders();
        }
        Fit::OnCurve
    }

    fn ending(&mut self, knot: &Knot, _is_last: bool) -> Option<Ending> {
        let end = match () {
            () if self.unfolds(&knot.u) => End::Stalled("the branch point breaks up here: it does not persist".into()),
            () if self.growth.is_unbounded(self.system, knot, &self.scales) => End::Unbounded,
            () => return None,
        };
        Some(Ending { end, limit: None })
    }

    fn diagnose(&mut self, knot: &Knot) -> String {
        diagnose(self.system, &knot.u, &self.scales)
    }
}
