//! What the continuer needs to know of a curve.

use super::Level;
use crate::{BranchKind, End, Point, Special, linear::Complex, outcome::Doubt, problem::System};

/// The solutions of N equations in N + 1 unknowns `u`.
pub(crate) trait Curve {
    fn kind(&self) -> BranchKind;

    fn system(&self) -> &System;

    fn pace(&self) -> Pace;

    /// The weight of each unknown in the norm that steps and tolerances are measured in.
    fn weights(&self) -> &[f64];

    /// Where the curve ends or is to be marked.
    fn levels(&self) -> &[Level];

    /// Writes the equations' values to the first N entries of `out`. False if they are undefined at `u`.
    fn residual(&mut self, u: &[f64], out: &mut [f64]) -> bool;

    /// As `residual`, and factors their Jacobian with `border` as its last row.
    fn linearise(&mut self, u: &[f64], border: &[f64], out: &mut [f64]) -> bool;

    /// Solves with the last factorisation.
    fn solve(&mut self, x: &mut [f64]);

    /// The test functions and stability at `u`, where the curve was last linearised.
    fn probe(&mut self, u: &[f64], tangent: &[f64]) -> Option<Probe>;

    /// As `probe`, at `fraction` of the way between two known points, where a curve may know a cheaper way.
    fn probe_between(&mut self, u: &[f64], tangent: &[f64], _known: [&Probe; 2], _fraction: f64) -> Option<Probe> {
        self.probe(u, tangent)
    }

    /// Whether a test's change of sign over a step is worth locating, or is another test's business.
    fn is_of_interest(&self, _test: usize, _step: [&Probe; 2]) -> bool {
        true
    }

    /// The most that a test may change across a bracket, for a test that has a natural unit.
    fn resolution(&self, _test: usize) -> f64 {
        f64::INFINITY
    }

    /// The special point at a zero of a test function, if it meets its definition, and whether the curve ends there.
    fn identify(&mut self, root: &Root) -> (Option<Special>, Option<End>);

    /// The point in the user's terms.
    fn record(&mut self, knot: &Knot) -> Point;

    /// The result for an `at` value.
    fn mark(&mut self, knot: &Knot) -> Special;

    /// Fits scales, borders and mesh to the newest point, `knots[0]`, and carries all of `knots` over.
    fn adapt(&mut self, knots: &mut [Knot], may_remesh: bool) -> Fit;

    /// An end that is not a level: infinity, or a limit that the curve only approaches. If `knot` is the last that
    /// can be computed, less evidence will do.
    fn ending(&mut self, _knot: &Knot, _is_last: bool) -> Option<Ending> {
        None
    }

    /// A bound on the next step, if the curve knows of something ahead.
    fn longest_step(&self, _knot: &Knot) -> f64 {
        f64::INFINITY
    }

    /// A linear image of `u` that does not depend on a mesh, with its weights: it tells when the curve has closed.
    fn signature(&self, u: &[f64]) -> (Vec<f64>, Vec<f64>) {
        (u.to_vec(), self.weights().to_vec())
    }

    /// The length of a change in `u` as MatCont measures it.
    fn plain_length(&self, change: &[f64]) -> f64 {
        crate::linear::norm(change)
    }

    /// The likely reason why no step can be made from `knot`, and what to try.
    fn diagnose(&mut self, knot: &Knot) -> String;
}

/// Where adapting has left the newest point.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Fit {
    OnCurve,
    /// Off by the error of a mesh, which matters only if something must be located beside it.
    Close,
    Off,
}

/// How finely a kind of curve is followed. Lengths are in its weighted norm.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Pace {
    pub(crate) longest_step: f64,
    /// The turn of the tangent aimed at in one step, in radians.
    pub(crate) turn: f64,
    /// A Newton correction this small ends the corrector.
    pub(crate) accuracy: f64,
    /// The share of a step over which cubic interpolation is as good as correcting.
    pub(crate) bracket: f64,
    /// How far a bracket's chord may stray from its tangents before its ends count as lying on different curves.
    pub(crate) kink: f64,
    pub(crate) most_points: usize,
}

/// A function along the curve whose zeros are special points.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Test {
    /// NaN where it is not defined.
    pub(crate) value: f64,
    /// A smaller value has no sign.
    pub(crate) noise: f64,
}

impl Test {
    pub(crate) const UNDEFINED: Self = Self { value: f64::NAN, noise: 0.0 };

    pub(crate) fn is_significant(self) -> bool {
        self.value.abs() > self.noise
    }

    pub(crate) fn opposes(self, other: Self) -> bool {
        (self.value > 0.0 && other.value < 0.0) || (self.value < 0.0 && other.value > 0.0)
    }
}

/// What is known at a point besides its place.
#[derive(Debug, Clone, Default)]
pub(crate) struct Probe {
    pub(crate) tests: Vec<Test>,
    /// The eigenvalues, or logarithms of multipliers, that decide stability, by falling real part.
    pub(crate) spectrum: Vec<Complex>,
    /// The error of each of them; empty if no test watches them.
    pub(crate) noise: Vec<f64>,
    /// Those that lie on the axis by the curve's definition.
    pub(crate) critical: Vec<Complex>,
    pub(crate) stable: Option<bool>,
    pub(crate) values: Vec<(&'static str, f64)>,
    pub(crate) doubt: Option<Doubt>,
}

impl Probe {
    /// The number of unstable directions, if tests watch it and every sign is well beyond its error.
    pub(super) fn unstable(&self) -> Option<usize> {
        /// The errors are estimates, so a count is trusted only with this much to spare.
        const SAFETY: f64 = 10.0;
        let is_certain = self.spectrum.iter().zip(&self.noise).all(|(value, noise)| value.re.abs() > SAFETY * noise);
        (is_certain && !self.noise.is_empty()).then(|| self.spectrum.iter().filter(|value| value.re > 0.0).count())
    }

    /// Gives each test that is lost in noise the sign that it had `before`, so that a change is seen once, when it is
    /// certain.
    pub(super) fn inherit_signs(&mut self, before: Option<&Probe>) {
        for (index, test) in self.tests.iter_mut().enumerate() {
            if test.value.abs() <= test.noise {
                let earlier = before.and_then(|probe| probe.tests.get(index)).map_or(f64::NAN, |test| test.value);
                test.value = earlier.signum() * test.value.abs().max(f64::MIN_POSITIVE).min(test.noise.max(1e-300));
            }
        }
    }
}

/// A point of the curve with its tangent.
#[derive(Debug, Clone, Default)]
pub(crate) struct Knot {
    pub(crate) u: Vec<f64>,
    pub(crate) tangent: Vec<f64>,
    pub(crate) probe: Probe,
}

impl Knot {
    pub(crate) fn normalise(&mut self, weights: &[f64]) {
        let scale = inner(weights, &self.tangent, &self.tangent).sqrt().recip();
        self.tangent.iter_mut().for_each(|entry| *entry *= scale);
    }
}

/// A located zero of a test function.
pub(crate) struct Root<'a> {
    pub(crate) test: usize,
    pub(crate) knot: &'a Knot,
    /// The test's change per unit length along the curve.
    pub(crate) slope: f64,
    /// The closest points on either side.
    pub(crate) bracket: [&'a Probe; 2],
    /// The ends of the whole step.
    pub(crate) step: [&'a Probe; 2],
}

impl Root<'_> {
    /// How much a test changes across the bracket: the yardstick for "zero" at the root.
    pub(crate) fn variation(&self, test: usize) -> f64 {
        crate::linear::largest(self.bracket.map(|probe| probe.tests[test].value))
    }
}

pub(crate) struct Ending {
    pub(crate) end: End,
    /// The limit that the curve approaches.
    pub(crate) limit: Option<(Point, Option<Special>)>,
}

pub(crate) fn inner(weights: &[f64], a: &[f64], b: &[f64]) -> f64 {
    let mut sums = [0.0; 4];
    let ((weights, weights_rest), (a, a_rest), (b, b_rest)) =
        (weights.as_chunks::<4>(), a.as_chunks::<4>(), b.as_chunks::<4>());
    for ((weights, a), b) in weights.iter().zip(a).zip(b) {
        (0..4).for_each(|lane| sums[lane] += weights[lane] * a[lane] * b[lane]);
    }
    sums.iter().sum::<f64>() + weights_rest.iter().zip(a_rest).zip(b_rest).map(|((w, a), b)| w * a * b).sum::<f64>()
}

pub(super) fn distance(weights: &[f64], a: &[f64], b: &[f64]) -> f64 {
    weights.iter().zip(a).zip(b).map(|((weight, a), b)| weight * (a - b) * (a - b)).sum::<f64>().sqrt()
}

/// The row that takes the inner product with `direction`.
pub(super) fn covector(weights: &[f64], direction: &[f64]) -> Vec<f64> {
    weights.iter().zip(direction).map(|(weight, entry)| weight * entry).collect()
}
