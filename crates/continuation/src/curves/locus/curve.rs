//! A condition on equilibria as a curve for the continuer.

use super::{Condition, Core, Singularity, Watch};
use crate::{
    continuer::{
        Controls, Curve, Ending, Equations, Finding, Fit, Knot, Level, Pace, Path, Probe, Reading, Root, Sample,
        Scales, Test, correct,
    },
    curves::{corners, horizon::Horizon, refusal::Refusal, steady},
    dynamics::{self, stability, steady::Switches},
    numerics::{Complex, Matrix, Solver, Spectrum, all_finite, arbitrary, position_of_least, products},
    outcome::{End, Kind, Point, Special},
    problem::System,
};

/// As for equilibria, but g has the rounding of a solve, and so a digit less.
pub(in crate::curves) const PACE: Pace =
    Pace { longest_step: 0.04, turn: 0.12, accuracy: 1e-9, bracket: 0.03, kink: 1e-3, most_points: 10_000 };
/// The other exponents also carry the corrector's error, which is this much larger than their rounding.
pub(in crate::curves) const CORRECTOR_ERROR: f64 = 100.0;
/// The least share of its first size that the scale of an unknown keeps, if it starts at zero.
pub(super) const LEAST_FROM_ZERO: f64 = 0.3;

/// The extra unknown's first size, and the least share of that which its scale keeps.
pub(super) struct Extra {
    pub(super) size: f64,
    pub(super) least: f64,
}

#[derive(Clone)]
pub(super) struct Locus<'a, C> {
    pub(super) core: Core<'a>,
    pub(super) condition: C,
    /// The states' sizes, then the extra unknown's.
    sizes: Scales,
    weights: Vec<f64>,
    levels: Vec<Level>,
    solver: Option<Solver<f64>>,
    horizon: Horizon,
    switches: Switches,
    /// The condition's greatest so far.
    regularity: f64,
}

impl<'a, C: Condition> Locus<'a, C> {
    /// A curve near `u`, where the Jacobian is singular at `omega` and the states have `typical` sizes.
    pub(super) fn new(
        system: &'a System,
        condition: C,
        u: &[f64],
        typical: &[f64],
        omega: f64,
        extra: Option<Extra>,
    ) -> Self {
        /// A state above this share of its typical size has a size of its own, which is followed down four decades.
        const PRESENT: f64 = 0.1;
        const LEAST: f64 = 1e-4;
        let (field, mut evaluator) = (system.steady_field(), system.steady_field().evaluator());
        evaluator.linearise(u);
        let singularity = Singularity::new(field, &Matrix::jacobian(&evaluator, typical), omega);
        let least = |i: usize| match &extra {
            Some(extra) if i == system.n => extra.least,
            _ if u[i].abs() > PRESENT * typical[i] => LEAST,
            _ => LEAST_FROM_ZERO,
        };
        let mut locus = Self {
            core: Core { system, evaluator, singularity, scales: Vec::new() },
            condition,
            sizes: Scales::new(typical.iter().copied().chain(extra.as_ref().map(|extra| extra.size)).collect(), least),
            weights: Vec::new(),
            levels: [system.parameter_levels(system.n), system.region_levels()].concat(),
            solver: None,
            horizon: Horizon::new(system, u),
            switches: Switches::of(system),
            regularity: 0.0,
        };
        locus.rescale(u);
        locus
    }

    fn rescale(&mut self, u: &[f64]) {
        let (system, sizes) = (self.core.system, &self.sizes.current);
        self.core.scales = system.input_scales(sizes, u);
        // The extra unknown may run from minus its size to plus.
        self.core.scales.extend(sizes[system.n..].iter().map(|size| 2.0 * size));
        self.weights = steady::weights(system, &self.core.scales);
    }

    /// The point of the curve at a located bifurcation.
    pub(super) fn origin(&mut self, u: Vec<f64>) -> Result<Knot, Refusal> {
        /// Shares in a direction that no curve is likely to lie across: the parameters', and at most any other's.
        const PARAMETERS: [f64; 2] = [0.57, 1.0];
        const OTHERS: f64 = 0.3;
        /// The point is on the curve already, so a move of a quarter of a step shows that something is wrong.
        const REACH: f64 = 1e-2;
        let mut shares: Vec<f64> = (0..u.len()).map(|i| OTHERS * arbitrary(i)).collect();
        shares[self.core.system.parameter_positions()].copy_from_slice(&PARAMETERS);
        let direction = products(&shares, &self.core.scales);
        correct(self, u, Path::Across(&direction), REACH).map_err(|_| Refusal::Singular)
    }

    /// Writes the scaled residual, and returns the scaled Jacobian of f in the states.
    fn evaluate(&mut self, u: &[f64], out: &mut [f64]) -> Option<Matrix> {
        let (omega, core) = (C::omega(&self.core, u), &mut self.core);
        core.evaluator.linearise(u);
        (all_finite(core.evaluator.rates()) && all_finite(core.evaluator.partials())).then_some(())?;
        (0..core.system.n).for_each(|i| out[i] = core.evaluator.rates()[i] / core.scales[i]);
        let matrix = Matrix::jacobian(&core.evaluator, &core.scales);
        let (g, bordered) = core.singularity.value(&matrix, omega);
        out[core.system.n] = g.re;
        self.condition.complete(core, u, g, &bordered, out);
        Some(matrix)
    }

    /// As `evaluate`, with the rows of the equations after f.
    pub(super) fn differentiate(&mut self, u: &[f64], out: &mut [f64]) -> Option<(Matrix, Vec<Vec<f64>>)> {
        let (matrix, omega) = (self.evaluate(u, out)?, C::omega(&self.core, u));
        let Core { singularity, scales, .. } = &mut self.core;
        singularity.update_left(&matrix, omega);
        let gradient = singularity.gradient(u, scales, &singularity.right.clone());
        Some((matrix, self.condition.rows(&mut self.core, u, gradient)))
    }
}

/// Takes the `critical` exponents out. A zero that all but coincides with another is inaccurate, but their sum is not.
pub(in crate::curves) fn set_aside(mut spectrum: Spectrum, critical: &[Complex]) -> Option<Spectrum> {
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

impl<C: Condition> Equations for Locus<'_, C> {
    fn controls(&self) -> &Controls {
        &self.core.system.controls
    }

    fn pace(&self) -> Pace {
        PACE
    }

    fn weights(&self) -> &[f64] {
        &self.weights
    }

    fn residual(&mut self, u: &[f64], out: &mut [f64]) -> bool {
        self.evaluate(u, out).is_some()
    }

    fn linearise(&mut self, u: &[f64], border: &[f64], out: &mut [f64]) -> bool {
        let Some((matrix, mut rows)) = self.differentiate(u, out) else { return false };
        let core = &self.core;
        rows.push(products(border, &core.scales));
        let by_parameters = core.parameters().map(|position| Matrix::column(&core.evaluator, &core.scales, position));
        let columns: Vec<Vec<f64>> = by_parameters.into_iter().chain(C::column(core)).collect();
        let [columns, rows] = [&columns, &rows].map(|vectors| vectors.iter().map(Vec::as_slice).collect::<Vec<_>>());
        self.solver = Some(Solver::new(&matrix, 0.0, &columns, &rows));
        true
    }

    fn solve(&mut self, x: &mut [f64]) {
        if let Some(solver) = &self.solver {
            solver.solve(x);
        }
        x.iter_mut().zip(&self.core.scales).for_each(|(x, scale)| *x *= scale);
    }
}

impl<C: Condition> Curve for Locus<'_, C> {
    type Watch = Watch<C::Own>;

    fn levels(&self) -> &[Level] {
        &self.levels
    }

    fn probe(&mut self, Knot { u, .. }: &Knot) -> Option<Probe<Self::Watch>> {
        let (jacobian, _) = self.differentiate(u, &mut vec![0.0; u.len()])?;
        let critical = C::critical(C::omega(&self.core, u));
        let mut spectrum = set_aside(self.core.system.exponents(&jacobian, u, &self.core.scales)?, &critical)?;
        let stable = stability::is_stable(&spectrum);
        spectrum.noise.iter_mut().for_each(|noise| *noise *= CORRECTOR_ERROR);
        let mut probe =
            self.condition.probe(&self.core, u, Reading { stable, spectrum, critical, ..Reading::default() });
        let switches = (0..).map(Watch::Switch).zip(self.switches.at(u, &self.core.scales));
        probe.tests.splice(..0, switches.map(|(watch, estimate)| Test { watch, estimate }));
        Some(probe)
    }

    fn may_blur(&self, watch: Self::Watch) -> bool {
        matches!(watch, Watch::Own(own) if C::may_blur(own))
    }

    fn identify(&mut self, root: &Root<Self::Watch>) -> Finding<Special> {
        match root.watch {
            Watch::Switch(_) => Finding::End(End::Corner),
            _ => C::identify(&self.core, root)
                .map(|special| special.found_on(steady::curve_kind(self.core.system, C::KIND))),
        }
    }

    fn record(&mut self, sample: &Sample<Self::Watch>) -> Point {
        self.core.point(&sample.knot.u, &sample.probe.reading)
    }

    fn mark(&mut self, sample: &Sample<Self::Watch>) -> Special {
        let (reading, frequency) =
            (&sample.probe.reading, Some(C::omega(&self.core, &sample.knot.u)).filter(|&it| it != 0.0));
        let special = self.core.special(Kind::Marked, sample, frequency).with("stable", reading.stable);
        special.with_all(&reading.values).found_on(steady::curve_kind(self.core.system, C::KIND))
    }

    fn adapt(&mut self, newest: &mut Sample<Self::Watch>, _older: Option<&mut Sample<Self::Watch>>, _: bool) -> Fit {
        let u = &newest.knot.u;
        self.sizes.follow(self.core.system.states(u).iter().chain(&u[self.core.extra()..]).copied());
        self.rescale(u);
        self.condition.follow(&self.core, &newest.knot);
        if self.differentiate(u, &mut vec![0.0; u.len()]).is_some() {
            self.regularity = self.regularity.max(C::regularity(&self.core, u));
            self.core.singularity.take_as_borders();
        }
        Fit::OnCurve
    }

    fn ending(&mut self, sample: &Sample<Self::Watch>, is_last: bool) -> Option<Ending> {
        let Core { system, scales, .. } = &self.core;
        let corner = (is_last && corners::is_at_one(&mut self.switches, &sample.knot, scales)).then_some(End::Corner);
        let own = C::end(&self.core, &sample.knot.u).or(corner).map(Ending::plain);
        own.or_else(|| self.horizon.ending(system, sample, scales, is_last))
    }

    fn longest_step(&self, _knot: &Knot) -> f64 {
        self.horizon.longest_step()
    }

    fn signature(&self, u: &[f64]) -> (Vec<f64>, Vec<f64>) {
        (steady::signature(self.core.system, u), self.weights.clone())
    }

    fn signature_along(&self, knot: &Knot) -> Vec<f64> {
        steady::signature_along(self.core.system, knot)
    }

    fn move_near(&self, signature: &mut [f64], other: &[f64]) {
        self.core.system.angles.move_near(signature, other);
    }

    fn is_degenerate(&mut self, Knot { u, .. }: &Knot) -> bool {
        const DWINDLED: f64 = 0.05;
        self.differentiate(u, &mut vec![0.0; u.len()]).is_some()
            && C::regularity(&self.core, u) < DWINDLED * self.regularity
    }

    fn diagnose(&mut self, knot: &Knot) -> String {
        dynamics::steady::Singularity::diagnose(self.core.system, &knot.u, &self.core.scales)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_split_double_zero_keeps_its_sum() {
        let values = vec![Complex::new(1e-9, 1e-5), Complex::new(1e-9, -1e-5), Complex::new(-1.0, 0.0)];
        let rest = set_aside(Spectrum::uniform(values, 1e-12), &[Complex::ZERO]).unwrap();
        assert_eq!(rest.values, [Complex::from(2e-9), Complex::from(-1.0)]);
    }
}
