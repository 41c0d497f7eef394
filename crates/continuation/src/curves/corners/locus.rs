//! Equilibria on a kink in two parameters: f = 0 on one smooth piece, and s = 0 for one of its switches.

use hopfold_model::Evaluator;

use crate::{
    continuer::{
        Controls, Curve, Ending, Equations, Finding, Fit, Knot, Level, Pace, Path, Probe, Reading, Root, Sample,
        Scales, Test, Trace, correct, trace,
    },
    curves::{equilibrium::PACE, horizon::Horizon, refusal::Refusal, steady},
    dynamics::steady::{Singularity, Switches},
    numerics::{Matrix, Solver, all_finite, arbitrary, products},
    outcome::{BranchKind, End, Kind, Point, Special},
    problem::System,
};

#[derive(Clone)]
struct CornerCurve<'a> {
    system: &'a System,
    rates: Evaluator,
    switches: Evaluator,
    /// The position of the switch that is held at zero.
    own: usize,
    sizes: Scales,
    scales: Vec<f64>,
    weights: Vec<f64>,
    levels: Vec<Level>,
    solver: Option<Solver<f64>>,
    horizon: Horizon,
}

pub(crate) fn through(system: &System, point: &Special) -> Result<Trace, Refusal> {
    /// A state may be zero on the whole curve, so its scale keeps this share of its first size.
    const LEAST_SCALE: f64 = 0.01;
    /// The point is on the curve already, unless the rates jump and this is their other side.
    const REACH: f64 = 1e-5;
    let (u, mut switches) = (system.guess(), Switches::of(system));
    let sizes = Scales::new(system.reduce(&point.restart.scales), |_| LEAST_SCALE);
    let scales = system.input_scales(&sizes.current, &u);
    let (sides, field) = (switches.sides(system, &u, &scales), system.switches.as_ref().ok_or(Refusal::NotFound)?);
    let direction: Vec<f64> = scales.iter().enumerate().map(|(i, scale)| scale * arbitrary(i)).collect();
    let on_side = |(own, sign): (usize, f64)| {
        let piece = system.piece(&(0..sides.len()).map(|k| if k == own { sign } else { sides[k] }).collect::<Vec<_>>());
        let mut curve = CornerCurve {
            system: &piece,
            rates: piece.steady_field().evaluator(),
            switches: field.evaluator(),
            own,
            sizes: sizes.clone(),
            weights: steady::weights(system, &scales),
            scales: scales.clone(),
            levels: [system.parameter_levels(system.n), system.region_levels()].concat(),
            solver: None,
            horizon: Horizon::new(&piece, &u),
        };
        let origin = correct(&mut curve, u.clone(), Path::Across(&direction), REACH).ok()?;
        trace(curve, origin)
    };
    let near = switches.near(&u, &scales, super::AT_CORNER);
    near.into_iter().flat_map(|own| [(own, 1.0), (own, -1.0)]).find_map(on_side).ok_or(Refusal::Singular)
}

impl Equations for CornerCurve<'_> {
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
        let n = self.system.n;
        out.iter_mut()
            .zip(self.rates.evaluate(u))
            .zip(&self.scales)
            .for_each(|((out, rate), scale)| *out = rate / scale);
        out[n] = self.switches.evaluate(u)[self.own];
        all_finite(&out[..=n])
    }

    fn linearise(&mut self, u: &[f64], border: &[f64], out: &mut [f64]) -> bool {
        let (n, mut gradient) = (self.system.n, vec![0.0; u.len()]);
        self.rates.linearise(u);
        self.switches.linearise(u);
        let entries = self.switches.entries().filter(|&(switch, ..)| switch == self.own);
        entries.for_each(|(_, input, slope)| gradient[input] = slope * self.scales[input]);
        let [first, second] = [n, n + 1].map(|position| Matrix::column(&self.rates, &self.scales, position));
        let (matrix, border) = (Matrix::jacobian(&self.rates, &self.scales), products(border, &self.scales));
        self.solver = matrix.is_finite().then(|| Solver::new(&matrix, 0.0, &[&first, &second], &[&gradient, &border]));
        self.solver.is_some() && self.residual(u, out)
    }

    fn solve(&mut self, x: &mut [f64]) {
        self.solver.iter().for_each(|solver| solver.solve(x));
        x.iter_mut().zip(&self.scales).for_each(|(x, scale)| *x *= scale);
    }
}

impl Curve for CornerCurve<'_> {
    /// The position of another switch.
    type Watch = usize;

    fn levels(&self) -> &[Level] {
        &self.levels
    }

    /// The two sides have different spectra, so neither is given.
    fn probe(&mut self, knot: &Knot) -> Option<Probe<usize>> {
        let switches = Switches::of(self.system).at(&knot.u, &self.scales).into_iter().enumerate();
        let tests = switches.filter(|&(watch, _)| watch != self.own).map(|(watch, estimate)| Test { watch, estimate });
        Some(Probe {
            tests: tests.collect(),
            ..Probe::unwatched(Reading { stable: Some(false), ..Reading::default() })
        })
    }

    fn identify(&mut self, _root: &Root<usize>) -> Finding<Special> {
        Finding::End(End::Corner)
    }

    fn record(&mut self, Sample { knot, probe }: &Sample<usize>) -> Point {
        steady::point(self.system, &knot.u, &probe.reading)
    }

    fn mark(&mut self, sample: &Sample<usize>) -> Special {
        let point = self.record(sample);
        steady::special(self.system, Kind::Marked, &point, &self.scales).found_on(BranchKind::Corner)
    }

    fn adapt(&mut self, newest: &mut Sample<usize>, _older: Option<&mut Sample<usize>>, _may_remesh: bool) -> Fit {
        self.sizes.follow(newest.knot.u.iter().copied());
        self.scales = self.system.input_scales(&self.sizes.current, &newest.knot.u);
        self.weights = steady::weights(self.system, &self.scales);
        Fit::OnCurve
    }

    fn ending(&mut self, sample: &Sample<usize>, is_last: bool) -> Option<Ending> {
        self.horizon.ending(self.system, sample, &self.scales, is_last)
    }

    fn move_near(&self, signature: &mut [f64], other: &[f64]) {
        self.system.angles.move_near(signature, other);
    }

    fn diagnose(&mut self, knot: &Knot) -> String {
        Singularity::diagnose(self.system, &knot.u, &self.scales)
    }
}
