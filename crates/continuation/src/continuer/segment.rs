//! One step of the curve as a piecewise cubic, refined on demand.

use super::{
    Curve, Knot, Path, correct,
    curve::{covector, distance},
    inner,
};
use crate::linear::dot;

/// No bracket need be shorter than this: closer to a singular point, corrected points are mostly noise.
const SHORTEST_BRACKET: f64 = 1e-6;

/// The curve between two points, as a function of the distance `s` along their chord.
pub(super) struct Segment {
    /// By rising `s`.
    pub(super) knots: Vec<(f64, Knot)>,
    /// The row that measures `s`.
    along: Vec<f64>,
    /// Over an interval this short the cubic is as good as the curve, even across a branch point.
    pub(super) tight: f64,
}

impl Segment {
    pub(super) fn new(curve: &dyn Curve, ends: [Knot; 2], tight_share: f64) -> Self {
        let [first, last] = ends;
        let length = distance(curve.weights(), &first.u, &last.u);
        let chord: Vec<f64> = last.u.iter().zip(&first.u).map(|(b, a)| (b - a) / length).collect();
        let along = covector(curve.weights(), &chord);
        Self { knots: vec![(0.0, first), (length, last)], along, tight: (tight_share * length).max(SHORTEST_BRACKET) }
    }

    pub(super) fn length(&self) -> f64 {
        self.knots[self.knots.len() - 1].0
    }

    pub(super) fn into_ends(mut self) -> [Knot; 2] {
        let last = self.knots.len() - 1;
        [0, last].map(|index| std::mem::take(&mut self.knots[index].1))
    }

    pub(super) fn bounds(&self, interval: usize) -> [f64; 2] {
        [self.knots[interval].0, self.knots[interval + 1].0]
    }

    pub(super) fn ends(&self, interval: usize) -> [&Knot; 2] {
        [&self.knots[interval].1, &self.knots[interval + 1].1]
    }

    pub(super) fn is_tight(&self, interval: usize) -> bool {
        let [low, high] = self.bounds(interval);
        high - low <= self.tight
    }

    /// For each end of an interval, the factor from its unit tangent to the derivative over the whole interval.
    pub(super) fn stretch(&self, interval: usize) -> [f64; 2] {
        let [low, high] = self.bounds(interval);
        self.ends(interval).map(|knot| (high - low) / dot(&self.along, &knot.tangent))
    }

    fn interval_of(&self, s: f64) -> usize {
        self.knots.partition_point(|knot| knot.0 <= s).clamp(1, self.knots.len() - 1) - 1
    }

    /// The cubic's point and direction.
    pub(super) fn interpolate(&self, s: f64) -> Knot {
        let interval = self.interval_of(s);
        let [low, high] = self.bounds(interval);
        hermite(self.ends(interval), self.stretch(interval), (s - low) / (high - low))
    }

    /// The probed point at `s`: interpolated in a tight interval, corrected elsewhere. With `exact`, the probe takes no
    /// short cuts.
    pub(super) fn point(&self, curve: &mut dyn Curve, s: f64, exact: bool) -> Option<Knot> {
        let interval = self.interval_of(s);
        let ([low, high], ends) = (self.bounds(interval), self.ends(interval));
        let mut knot = self.interpolate(s);
        if self.is_tight(interval) {
            knot.normalise(curve.weights());
            curve.linearise(&knot.u, &self.along, &mut vec![0.0; knot.u.len()]).then_some(())?;
        } else {
            knot = correct(curve, knot.u, Path::Keeping(&self.along), 0.2 * (high - low))?;
        }
        knot.probe = if exact {
            curve.probe(&knot.u, &knot.tangent)?
        } else {
            curve.probe_between(&knot.u, &knot.tangent, ends.map(|end| &end.probe), (s - low) / (high - low))?
        };
        Some(knot)
    }

    pub(super) fn insert(&mut self, curve: &mut dyn Curve, s: f64, exact: bool) -> Option<()> {
        let (interval, mut knot) = (self.interval_of(s), self.point(curve, s, exact)?);
        knot.probe.inherit_signs(Some(&self.knots[interval].1.probe));
        self.knots.insert(interval + 1, (s, knot));
        Some(())
    }

    /// Whether an interval's ends lie on one smooth curve, and not on two that pass each other closely.
    pub(super) fn is_smooth(&self, curve: &dyn Curve, interval: usize) -> bool {
        let ([a, b], [stretch_a, stretch_b]) = (self.ends(interval), self.stretch(interval));
        let gap: Vec<f64> = (0..a.u.len())
            .map(|i| b.u[i] - a.u[i] - (stretch_a * a.tangent[i] + stretch_b * b.tangent[i]) / 2.0)
            .collect();
        let ([low, high], pace) = (self.bounds(interval), curve.pace());
        // The trapezoidal rule's own error grows with the turn.
        let turn = distance(curve.weights(), &a.tangent, &b.tangent).min(0.3);
        inner(curve.weights(), &gap, &gap).sqrt() <= (pace.kink + turn * turn) * (high - low) + 100.0 * pace.accuracy
    }
}

/// The cubic through two knots at `x`, which is 0 at the first and 1 at the second, with its derivative as tangent.
pub(super) fn hermite([a, b]: [&Knot; 2], stretch: [f64; 2], x: f64) -> Knot {
    let value = [x * x * (3.0 - 2.0 * x), stretch[0] * x * (1.0 - x) * (1.0 - x), stretch[1] * x * x * (x - 1.0)];
    let slope = [6.0 * x * (1.0 - x), stretch[0] * (1.0 - x) * (1.0 - 3.0 * x), stretch[1] * x * (3.0 * x - 2.0)];
    let combine = |base: f64, [chord, first, second]: [f64; 3]| {
        let ends = a.u.iter().zip(&b.u).zip(a.tangent.iter().zip(&b.tangent));
        ends.map(|((a, b), (da, db))| base * a + chord * (b - a) + first * da + second * db).collect()
    };
    Knot { u: combine(1.0, value), tangent: combine(0.0, slope), ..Knot::default() }
}
