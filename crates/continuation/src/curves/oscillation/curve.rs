//! The curve f = 0, g = 0, where g comes from the bordered characteristic matrix at i omega. The unknowns are the states,
//! the two parameters, and omega unless that is pi.
//!
//! The derivative of g is -left D' right, in which that of D is a central difference. That limits only how fast Newton's
//! method converges, and not to what.

use std::f64::consts::PI;

use super::{double, is_flip};
use crate::{
    continuer::{
        Controls, Curve, Ending, Equations, Finding, Fit, Knot, Level, Pace, Path, Probe, Reading, Root, Sample,
        Scales, Test, Trace, correct, trace, trace_onward,
    },
    curves::{
        horizon::Horizon,
        locus::curve::{CORRECTOR_ERROR, PACE, set_aside},
        refusal::Refusal,
        steady,
    },
    dynamics::{Characteristic, stability, steady::Singularity},
    numerics::{Complex, Estimate, Matrix, Solver, Spectrum, all_finite, arbitrary, normalise, products},
    outcome::{BranchKind, End, Kind, Point, Special},
    problem::System,
};

/// Of the differences, as a share of the scales: their error and their rounding are then both near 1e-10.
const DIFFERENCE: f64 = 1e-5;
/// The share of its first size that the scale of a state keeps, and that of omega.
const LEAST_SCALE: f64 = 0.05;
/// Exponents that are watched. With delays their number varies, and that of the tests must not.
const WATCHED: usize = 128;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Watch {
    /// The cubic coefficient, without its poles.
    Cubic,
    /// omega less a whole turn over this number; with 1, omega itself.
    Resonance(u8),
    /// The real part of the exponent of this rank, among those that are not critical.
    Growth(usize),
}

#[derive(Clone)]
struct Oscillation<'a> {
    system: &'a System,
    is_flip: bool,
    /// The column and the row that border D.
    borders: [Vec<Complex>; 2],
    /// Of the states, and then of omega.
    sizes: Scales,
    scales: Vec<f64>,
    weights: Vec<f64>,
    levels: Vec<Level>,
    solver: Option<Solver<f64>>,
    horizon: Horizon,
}

impl<'a> Oscillation<'a> {
    /// Near a point, with the unknowns there. `size` is that of omega.
    fn new(system: &'a System, point: &Special, omega: f64, size: f64) -> (Self, Vec<f64>) {
        let (is_flip, mut u) = (is_flip(system, omega), system.guess());
        let sizes = system.reduce(&point.restart.scales).into_iter().chain((!is_flip).then_some(size)).collect();
        u.extend((!is_flip).then_some(omega));
        let mut own = Self {
            system,
            is_flip,
            borders: Default::default(),
            sizes: Scales::new(sizes, |_| LEAST_SCALE),
            scales: Vec::new(),
            weights: Vec::new(),
            levels: [system.parameter_levels(system.n), system.region_levels()].concat(),
            solver: None,
            horizon: Horizon::new(system, &u),
        };
        own.rescale(&u);
        own.borders = borders(own.at(&u).null_vectors(own.exponent(&u)));
        (own, u)
    }

    fn rescale(&mut self, u: &[f64]) {
        let (system, sizes) = (self.system, &self.sizes.current);
        self.scales = system.input_scales(sizes, u);
        self.scales.extend(sizes[system.n..].iter().map(|size| if system.map.is_some() { PI } else { 2.0 * size }));
        self.weights = steady::weights(system, &self.scales);
    }

    fn exponent(&self, u: &[f64]) -> Complex {
        Complex::new(0.0, u.get(self.system.field.inputs()).copied().unwrap_or(PI))
    }

    fn at(&self, u: &[f64]) -> Characteristic<'_> {
        Characteristic::new(self.system, u, &self.scales)
    }

    /// The right and the left null vector, or what stands for them off the curve; and g.
    fn bordered(&self, u: &[f64]) -> ([Vec<Complex>; 2], Complex) {
        let (own, [column, row]) = (self.at(u), &self.borders);
        let [(right, test), (left, _)] =
            [false, true].map(|is_left| own.bordered(self.exponent(u), [column, row], is_left));
        ([right, left], test)
    }

    fn parts(&self, value: Complex) -> impl Iterator<Item = f64> + use<> {
        [value.re, value.im].into_iter().take(if self.is_flip { 1 } else { 2 })
    }

    fn kind(&self) -> BranchKind {
        match () {
            () if self.system.map.is_none() => BranchKind::Hopf,
            () if self.is_flip => BranchKind::PeriodDoubling,
            () => BranchKind::Torus,
        }
    }

    fn special(&self, kind: Kind, sample: &Sample<Watch>) -> Special {
        let point = steady::point(self.system, &sample.knot.u, &sample.probe.reading);
        let mut special = steady::special(self.system, kind, &point, &self.scales).found_on(self.kind());
        special.restart.frequency = Some(self.exponent(&sample.knot.u).im.abs());
        special
    }
}

/// The null vectors make the best conditioned borders.
fn borders([right, left]: [Vec<Complex>; 2]) -> [Vec<Complex>; 2] {
    [left, right].map(|vector| {
        let mut border: Vec<Complex> = vector.iter().map(Complex::conj).collect();
        normalise(&mut border);
        border
    })
}

impl Oscillation<'_> {
    /// The scaled rates, and then the `test` of the bordered matrix.
    fn write_residual(&self, u: &[f64], test: Complex, out: &mut [f64]) -> bool {
        let mut evaluator = self.system.field.evaluator();
        let rates = evaluator.evaluate(u).iter().zip(&self.scales).map(|(rate, scale)| rate / scale);
        out.iter_mut().zip(rates.chain(self.parts(test))).for_each(|(out, value)| *out = value);
        all_finite(&out[..u.len() - 1])
    }
}

/// Takes out a map's multiplier at -1. They are the same after a whole turn, so they are compared as seen from that one.
fn set_flip_aside(mut spectrum: Spectrum) -> Option<Spectrum> {
    const ROUNDING: f64 = 4.0 * f64::EPSILON;
    for log in &mut spectrum.values {
        log.im =
            Some(Complex::from_polar(1.0, log.im + PI).arg()).filter(|angle| angle.abs() >= ROUNDING).unwrap_or(0.0);
    }
    let mut rest = set_aside(spectrum, &[Complex::ZERO])?;
    rest.values
        .iter_mut()
        .for_each(|log| log.im = (PI - log.im.abs()).copysign(if log.im == 0.0 { 1.0 } else { -log.im }));
    Some(rest)
}

impl Equations for Oscillation<'_> {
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
        self.write_residual(u, self.bordered(u).1, out)
    }

    fn linearise(&mut self, u: &[f64], border: &[f64], out: &mut [f64]) -> bool {
        let (size, ([right, left], test), mut evaluator) = (u.len(), self.bordered(u), self.system.field.evaluator());
        let mut matrix = vec![0.0; size * size];
        evaluator.linearise(u);
        evaluator.entries().for_each(|(i, j, value)| matrix[i * size + j] = value * self.scales[j] / self.scales[i]);
        for j in 0..size {
            let [before, after] = [-DIFFERENCE, DIFFERENCE].map(|share| {
                let mut moved = u.to_vec();
                moved[j] += share * self.scales[j];
                self.at(&moved).between(&left, self.exponent(&moved), &right)
            });
            let slopes = self.parts((before - after) / (2.0 * DIFFERENCE));
            (self.system.n..).zip(slopes).for_each(|(i, slope)| matrix[i * size + j] = slope);
        }
        matrix[size * (size - 1)..].copy_from_slice(&products(border, &self.scales));
        self.solver = all_finite(&matrix).then(|| Solver::dense(size, matrix));
        self.write_residual(u, test, out) && self.solver.is_some()
    }

    fn solve(&mut self, x: &mut [f64]) {
        self.solver.iter().for_each(|solver| solver.solve(x));
        x.iter_mut().zip(&self.scales).for_each(|(x, scale)| *x *= scale);
    }
}

impl Curve for Oscillation<'_> {
    type Watch = Watch;

    fn levels(&self) -> &[Level] {
        &self.levels
    }

    fn probe(&mut self, Knot { u, .. }: &Knot) -> Option<Probe<Watch>> {
        let (system, omega, mut evaluator) = (self.system, self.exponent(u).im, self.system.field.evaluator());
        evaluator.linearise(u);
        // Past a resonance, the pair is the same with its members exchanged.
        let angle = if system.map.is_some() && omega > PI { 2.0 * PI - omega } else { omega.abs() };
        let critical: Vec<Complex> =
            [angle, -angle].into_iter().take(2 - usize::from(self.is_flip)).map(|it| Complex::I * it).collect();
        let spectrum = system.exponents(&Matrix::jacobian(&evaluator, &self.scales), u, &self.scales)?;
        let mut spectrum = if self.is_flip { set_flip_aside(spectrum) } else { set_aside(spectrum, &critical) }?;
        let stable = stability::is_stable(&spectrum);
        spectrum.noise.iter_mut().for_each(|noise| *noise *= CORRECTOR_ERROR);

        // The coefficient has a pole where another exponent is real and zero, or equal to that of a doubling.
        let cubic = self.at(u).cubic(omega);
        let has_pole = |log: &&Complex| log.im.abs() < super::REAL || (self.is_flip && is_flip(system, log.im.abs()));
        let factor: f64 = spectrum.values.iter().filter(has_pole).map(|log| -log.re.clamp(-1.0, 1.0)).product();
        // It also has poles at the first two of the strong resonances, of which a delay has one and a pair of a map four.
        let (factor, orders) = match (self.is_flip, system.map.is_some()) {
            (true, _) => (factor, 0),
            (false, true) => (factor * omega.sin().powi(2), 4),
            (false, false) => (factor * omega * omega, 1),
        };
        let resonance = |order: u8| {
            (
                Watch::Resonance(order),
                Estimate { value: omega - 2.0 * PI / f64::from(order) * f64::from(order > 1), noise: 0.0 },
            )
        };
        let count = if system.lags.is_some() { WATCHED } else { spectrum.values.len() };
        let growths = (0..count).map(Watch::Growth).zip(stability::endless_growths(&spectrum, system.lags.is_some()));
        let own = (Watch::Cubic, Estimate { value: cubic.value * factor, noise: cubic.noise * factor.abs() });
        let tests = [own].into_iter().chain(growths).chain((1..=orders).map(resonance));
        let values = match self.kind() {
            BranchKind::Hopf => vec![("omega", angle), ("l1", cubic.value)],
            BranchKind::Torus => vec![("angle", angle), ("coefficient", cubic.value)],
            _ => vec![("coefficient", cubic.value / -3.0)],
        };
        let tests = tests.map(|(watch, estimate)| Test { watch, estimate }).collect();
        Some(stability::probe(tests, Reading { stable, spectrum, critical, values, ..Reading::default() }))
    }

    fn identify(&mut self, root: &Root<Watch>) -> Finding<Special> {
        /// A root is located far better than this share of its bracket.
        const OF_BRACKET: f64 = 1e-2;
        let (system, omega) = (self.system, self.exponent(&root.sample.knot.u).im.abs());
        let special = |kind: Kind| self.special(kind, root.sample);
        let coefficient = |probe: &Probe<Watch>| probe.reading.values.last().map_or(f64::NAN, |&(_, value)| value);
        Finding::Point(match root.watch {
            Watch::Resonance(order @ (1 | 2)) => {
                let own = PI * f64::from(order - 1);
                return Finding::LastPoint(double(system, special, own, own), End::CodimensionTwo);
            }
            Watch::Resonance(3) => special(Kind::Resonance3),
            Watch::Resonance(_) => special(Kind::Resonance4),
            Watch::Cubic if root.bracket.map(coefficient).iter().product::<f64>() > 0.0 => {
                return Finding::Nothing("the coefficient keeps its sign, as where two branches cross");
            }
            Watch::Cubic => match self.kind() {
                BranchKind::Hopf => special(Kind::GeneralisedHopf).with("omega", omega),
                BranchKind::Torus => special(Kind::Chenciner),
                _ => special(Kind::GeneralisedFlip),
            },
            Watch::Growth(rank) => {
                let other = root.sample.probe.reading.spectrum.values.get(rank).map_or(0.0, |value| value.im.abs());
                double(
                    system,
                    special,
                    omega,
                    if other > OF_BRACKET * root.variation(root.watch) { other } else { 0.0 },
                )
            }
        })
    }

    fn record(&mut self, sample: &Sample<Watch>) -> Point {
        steady::point(self.system, &sample.knot.u, &sample.probe.reading)
    }

    fn mark(&mut self, sample: &Sample<Watch>) -> Special {
        let reading = &sample.probe.reading;
        self.special(Kind::Marked, sample).with("stable", reading.stable).with_all(&reading.values)
    }

    fn adapt(&mut self, newest: &mut Sample<Watch>, _older: Option<&mut Sample<Watch>>, _: bool) -> Fit {
        let u = &newest.knot.u;
        self.sizes.follow(self.system.states(u).iter().chain(&u[self.system.field.inputs()..]).copied());
        self.rescale(u);
        self.borders = borders(self.bordered(u).0);
        Fit::OnCurve
    }

    fn ending(&mut self, sample: &Sample<Watch>, is_last: bool) -> Option<Ending> {
        let has_merged = super::shorter_period(self.system, &sample.knot.u, &self.scales).is_some();
        has_merged
            .then(|| Ending::plain(End::CodimensionTwo))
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

    fn diagnose(&mut self, knot: &Knot) -> String {
        Singularity::diagnose(self.system, &knot.u, &self.scales)
    }
}

/// The curve with the frequency `omega` through a point.
pub(in crate::curves) fn through(system: &System, point: &Special, omega: Option<f64>) -> Result<Trace, Refusal> {
    /// The point is on the curve already, so a move of a quarter of a step shows that something is wrong.
    const REACH: f64 = 1e-2;
    let omega = omega.ok_or(Refusal::Singular)?;
    let (mut curve, u) = Oscillation::new(system, point, omega, omega);
    // No curve is likely to lie across this.
    let direction: Vec<f64> = curve.scales.iter().enumerate().map(|(i, scale)| (0.2 + arbitrary(i)) * scale).collect();
    let origin = correct(&mut curve, u, Path::Across(&direction), REACH).map_err(|_| Refusal::Singular)?;
    trace(curve, origin).ok_or(Refusal::Singular)
}

/// The pairs that leave a double real exponent. The equations are singular there, so they start at a small frequency.
pub(in crate::curves) fn from_double_zero(system: &System, point: &Special) -> Result<Trace, Refusal> {
    /// Shares of a typical frequency; the largest that is close is used. Then the first step.
    const SHARES: [f64; 2] = [1e-2, 1e-3];
    const REACH: f64 = 0.02;
    const FIRST_STEP: f64 = 0.02;
    let typical =
        if system.map.is_some() { 1.0 } else { crate::dynamics::steady::typical_rate(system, &system.guess()) };
    let (from, sign) = if point.kind == Kind::Resonance2 { (PI, -1.0) } else { (0.0, 1.0) };
    let attempt = |share: f64| {
        let (mut curve, u) = Oscillation::new(system, point, from + sign * share * typical, typical);
        let mut row = vec![0.0; u.len()];
        row[u.len() - 1] = sign;
        let origin = correct(&mut curve, u, Path::Keeping(&row), REACH).ok()?;
        let limit = steady::point(system, &system.guess(), &Reading::default());
        trace_onward(&mut curve, origin, FIRST_STEP, Ending::at(End::CodimensionTwo, limit, Some(point.clone())))
    };
    SHARES.into_iter().find_map(attempt).ok_or(Refusal::Singular)
}
