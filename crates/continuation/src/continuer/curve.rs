//! What the continuer needs to know of a curve.

use std::fmt::Debug;

use super::{Controls, Level, Pace, Probe};
use crate::{
    numerics::{inner, largest, norm},
    outcome::{End, Point, Special},
};

/// N equations in N + 1 unknowns `u`.
pub(crate) trait Equations {
    fn controls(&self) -> &Controls;

    fn pace(&self) -> Pace;

    /// The weight of each unknown in the norm that steps and tolerances are measured in.
    fn weights(&self) -> &[f64];

    /// Writes the equations' values to the first N entries of `out`. False if they are undefined at `u`.
    fn residual(&mut self, u: &[f64], out: &mut [f64]) -> bool;

    /// As `residual`, and factors their Jacobian with `border` as its last row.
    fn linearise(&mut self, u: &[f64], border: &[f64], out: &mut [f64]) -> bool;

    /// Solves with the last factorisation.
    fn solve(&mut self, x: &mut [f64]);

    /// Moves a guess at which the equations are undefined towards where they are not. False if it knows no way.
    fn confine(&self, _u: &mut [f64]) -> bool {
        false
    }

    /// The length of a change in `u` as MatCont measures it.
    fn plain_length(&self, change: &[f64]) -> f64 {
        norm(change)
    }
}

/// The solutions of some equations, with what happens along them.
pub(crate) trait Curve: Equations {
    /// The names of its test functions.
    type Watch: Copy + PartialEq + Debug;

    /// Where the curve ends or is to be marked.
    fn levels(&self) -> &[Level];

    /// The test functions at the knot where the curve was last linearised.
    fn probe(&mut self, knot: &Knot) -> Option<Probe<Self::Watch>>;

    /// As `probe`, at a `share` of the way between two known points, where a curve may know a cheaper way.
    fn probe_between(
        &mut self,
        knot: &Knot,
        _known: [&Probe<Self::Watch>; 2],
        _share: f64,
    ) -> Option<Probe<Self::Watch>> {
        self.probe(knot)
    }

    /// Whether a test's change of sign over a step is worth locating, or is another test's business.
    fn is_of_interest(&self, _watch: Self::Watch, _step: [&Probe<Self::Watch>; 2]) -> bool {
        true
    }

    /// The most that a test may change across a bracket, for a test that has a natural unit. Such a test is continuous,
    /// so where it seems to jump it races, and the curve is asked about that too.
    fn resolution(&self, _watch: Self::Watch) -> f64 {
        f64::INFINITY
    }

    /// Whether the equations can be so singular at a test's zero that corrected points around it are noise.
    fn may_blur(&self, _watch: Self::Watch) -> bool {
        false
    }

    /// What is at a zero of a test function.
    fn identify(&mut self, root: &Root<Self::Watch>) -> Finding<Special>;

    /// Any further special points at that zero.
    fn companions(&mut self, _root: &Root<Self::Watch>) -> Vec<Special> {
        Vec::new()
    }

    /// Whether a special point shows that the curve has come round to an earlier one without meeting its start.
    fn has_come_round(&self, _earlier: &Special, _new: &Special) -> bool {
        false
    }

    /// The point in the user's terms.
    fn record(&mut self, sample: &Sample<Self::Watch>) -> Point;

    /// The result for a level that marks.
    fn mark(&mut self, sample: &Sample<Self::Watch>) -> Special;

    /// Fits scales, borders and mesh to the newest point, and carries it and the one before over.
    fn adapt(
        &mut self,
        newest: &mut Sample<Self::Watch>,
        older: Option<&mut Sample<Self::Watch>>,
        may_remesh: bool,
    ) -> Fit;

    /// Makes the next `adapt` resolve the curve more finely, as a last resort. False if nothing is left to try.
    fn resolve_further(&mut self) -> bool {
        false
    }

    /// Goes back to the mesh, and the newest point on it, from before the last change of mesh. False if there is none.
    fn take_back(&mut self, _newest: &mut Knot) -> bool {
        false
    }

    /// An end that is not a level: infinity, or a limit that the curve only approaches. If the point is the last that
    /// can be computed, less evidence will do.
    fn ending(&mut self, _sample: &Sample<Self::Watch>, _is_last: bool) -> Option<Ending> {
        None
    }

    /// A bound on the next step, if the curve knows of something ahead.
    fn longest_step(&self, _knot: &Knot) -> f64 {
        f64::INFINITY
    }

    /// An image of `u` that does not depend on a mesh, with its weights: it tells when the curve has closed.
    fn signature(&self, u: &[f64]) -> (Vec<f64>, Vec<f64>) {
        (u.to_vec(), self.weights().to_vec())
    }

    /// How the signature changes along a knot's tangent.
    fn signature_along(&self, knot: &Knot) -> Vec<f64> {
        self.signature(&knot.tangent).0
    }

    /// Moves a signature to the copy of it that is nearest to another, if the unknowns have several for one point.
    fn move_near(&self, _signature: &mut [f64], _other: &[f64]) {}

    /// Whether a curve that can go no further has run into a point of higher codimension.
    fn is_degenerate(&mut self, _knot: &Knot) -> bool {
        false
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

/// A point of the curve with its tangent.
#[derive(Debug, Clone, Default)]
pub(crate) struct Knot {
    pub(crate) u: Vec<f64>,
    pub(crate) tangent: Vec<f64>,
}

impl Knot {
    pub(crate) fn normalise(&mut self, weights: &[f64]) {
        let scale = inner(weights, &self.tangent, &self.tangent).sqrt().recip();
        self.tangent.iter_mut().for_each(|entry| *entry *= scale);
    }

    pub(crate) fn reverse(&mut self) {
        self.tangent.iter_mut().for_each(|entry| *entry = -*entry);
    }

    /// The point at a distance along the tangent.
    pub(crate) fn ahead(&self, length: f64) -> Vec<f64> {
        self.u.iter().zip(&self.tangent).map(|(u, tangent)| u + length * tangent).collect()
    }
}

/// A knot with its probe.
#[derive(Debug, Clone)]
pub(crate) struct Sample<W> {
    pub(crate) knot: Knot,
    pub(crate) probe: Probe<W>,
}

/// A located zero of a test function.
pub(crate) struct Root<'a, W> {
    pub(crate) watch: W,
    pub(crate) sample: &'a Sample<W>,
    /// False if the test races through zero too quickly to be caught there.
    pub(crate) has_vanished: bool,
    /// The test's change per unit length along the curve.
    pub(crate) slope: f64,
    /// The closest points on either side.
    pub(crate) bracket: [&'a Probe<W>; 2],
    /// The ends of the whole step.
    pub(crate) step: [&'a Probe<W>; 2],
}

impl<W: Copy + PartialEq> Root<'_, W> {
    /// How large a test is at the ends of the bracket: the yardstick for "zero" at the root.
    pub(crate) fn variation(&self, watch: W) -> f64 {
        largest(self.bracket.map(|probe| probe[watch].value))
    }

    /// The same at the ends of the step.
    pub(crate) fn size_over_step(&self, watch: W) -> f64 {
        largest(self.step.map(|probe| probe[watch].value))
    }
}

/// What is at a zero of a test function.
pub(crate) enum Finding<P> {
    /// Nothing, for the reason given, which the log tells.
    Nothing(&'static str),
    Point(P),
    /// A point at which the curve ends.
    LastPoint(P, End),
    End(End),
}

impl<P> Finding<P> {
    pub(crate) fn map<Q>(self, convert: impl FnOnce(P) -> Q) -> Finding<Q> {
        match self {
            Self::Nothing(reason) => Finding::Nothing(reason),
            Self::Point(point) => Finding::Point(convert(point)),
            Self::LastPoint(point, end) => Finding::LastPoint(convert(point), end),
            Self::End(end) => Finding::End(end),
        }
    }
}

/// An end of a curve, with the limit that the curve approaches there.
pub(crate) struct Ending {
    pub(crate) end: End,
    pub(crate) limit: Option<Point>,
    pub(crate) special: Option<Special>,
}

impl Ending {
    pub(crate) fn plain(end: End) -> Self {
        Self { end, limit: None, special: None }
    }

    pub(crate) fn at(end: End, limit: Point, special: Option<Special>) -> Self {
        Self { end, limit: Some(limit), special }
    }
}
