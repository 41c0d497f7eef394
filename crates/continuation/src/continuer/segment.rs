//! One step of the curve as a piecewise cubic, refined on demand.

use super::{Curve, Knot, Path, Probe, Sample, correct, rejection::Rejection};
use crate::numerics::{distance, dot, inner, products};

/// No bracket need be shorter than this: closer to a singular point, corrected points are mostly noise.
const SHORTEST_BRACKET: f64 = 1e-6;
/// A point that is corrected by more than this share of its interval has gone to another curve.
const REACH: f64 = 0.2;
/// A turn beyond this, in radians, is a corner, and excuses no further gap between the chord and the tangents.
const LARGEST_TURN: f64 = 0.3;
/// The gap that the ends' own errors explain, as a multiple of the corrector's accuracy.
const GAP_NOISE: f64 = 100.0;

/// The curve between two points, as a function of the distance `s` along their chord.
pub(super) struct Segment<W> {
    /// By rising `s`.
    places: Vec<f64>,
    samples: Vec<Sample<W>>,
    /// The row that measures `s`.
    along: Vec<f64>,
    /// Over an interval this short the cubic is as good as the curve, even across a branch point.
    pub(super) tight: f64,
}

/// How a point within a step is probed.
#[derive(Clone, Copy)]
pub(super) enum Care {
    Exact,
    /// The curve may take short cuts.
    Quick,
}

impl<W: Copy> Segment<W> {
    pub(super) fn new(weights: &[f64], [first, last]: [Sample<W>; 2], tight_share: f64) -> Self {
        let length = distance(weights, &first.knot.u, &last.knot.u);
        let chord: Vec<f64> = last.knot.u.iter().zip(&first.knot.u).map(|(b, a)| (b - a) / length).collect();
        let tight = (tight_share * length).max(SHORTEST_BRACKET);
        Self { places: vec![0.0, length], samples: vec![first, last], along: products(weights, &chord), tight }
    }

    pub(super) fn length(&self) -> f64 {
        self.places[self.places.len() - 1]
    }

    pub(super) fn intervals(&self) -> std::ops::Range<usize> {
        0..self.places.len() - 1
    }

    pub(super) fn get(&self, position: usize) -> Option<(f64, &Sample<W>)> {
        Some((*self.places.get(position)?, &self.samples[position]))
    }

    /// A known point strictly between two places.
    pub(super) fn sample_between(&self, low: f64, high: f64) -> Option<&Sample<W>> {
        self.places.iter().position(|&s| low < s && s < high).map(|position| &self.samples[position])
    }

    /// The ends of the whole step.
    pub(super) fn whole(&self) -> [&Sample<W>; 2] {
        [&self.samples[0], &self.samples[self.samples.len() - 1]]
    }

    pub(super) fn last_probe_mut(&mut self) -> &mut Probe<W> {
        let last = self.samples.len() - 1;
        &mut self.samples[last].probe
    }

    pub(super) fn into_ends(mut self) -> [Sample<W>; 2] {
        let last = self.samples.remove(self.samples.len() - 1);
        [self.samples.swap_remove(0), last]
    }

    /// Drops the points within, so that the cubic between the ends stands for the curve.
    pub(super) fn trust_its_ends(&mut self) {
        let within = 1..self.places.len() - 1;
        self.places.drain(within.clone());
        self.samples.drain(within);
        self.tight = self.length();
    }

    pub(super) fn bounds(&self, interval: usize) -> [f64; 2] {
        [self.places[interval], self.places[interval + 1]]
    }

    pub(super) fn knots(&self, interval: usize) -> [&Knot; 2] {
        [&self.samples[interval].knot, &self.samples[interval + 1].knot]
    }

    pub(super) fn probes(&self, interval: usize) -> [&Probe<W>; 2] {
        [&self.samples[interval].probe, &self.samples[interval + 1].probe]
    }

    pub(super) fn is_tight(&self, interval: usize) -> bool {
        let [low, high] = self.bounds(interval);
        high - low <= self.tight
    }

    /// For each end of an interval, the factor from its unit tangent to the derivative over the whole interval.
    pub(super) fn stretch(&self, interval: usize) -> [f64; 2] {
        let [low, high] = self.bounds(interval);
        self.knots(interval).map(|knot| (high - low) / dot(&self.along, &knot.tangent))
    }

    fn interval_of(&self, s: f64) -> usize {
        self.places.partition_point(|&place| place <= s).clamp(1, self.places.len() - 1) - 1
    }

    /// The cubic's point and direction.
    pub(super) fn interpolate(&self, s: f64) -> Knot {
        let interval = self.interval_of(s);
        let [low, high] = self.bounds(interval);
        hermite(self.knots(interval), self.stretch(interval), (s - low) / (high - low))
    }

    /// The probed point at `s`: interpolated in a tight interval, corrected elsewhere.
    pub(super) fn sample(&self, curve: &mut impl Curve<Watch = W>, s: f64, care: Care) -> Result<Sample<W>, Rejection> {
        let interval = self.interval_of(s);
        let ([low, high], mut knot) = (self.bounds(interval), self.interpolate(s));
        if self.is_tight(interval) {
            knot.normalise(curve.weights());
            if !curve.linearise(&knot.u, &self.along, &mut vec![0.0; knot.u.len()]) {
                return Err(Rejection::Undefined);
            }
        } else {
            knot = correct(curve, knot.u, Path::Keeping(&self.along), REACH * (high - low))?;
        }
        let probe = match care {
            Care::Exact => curve.probe(&knot),
            Care::Quick => curve.probe_between(&knot, self.probes(interval), (s - low) / (high - low)),
        };
        Ok(Sample { knot, probe: probe.ok_or(Rejection::NoProbe)? })
    }

    pub(super) fn insert(&mut self, curve: &mut impl Curve<Watch = W>, s: f64, care: Care) -> Result<(), Rejection> {
        let (interval, mut sample) = (self.interval_of(s), self.sample(curve, s, care)?);
        sample.probe.inherit_signs(Some(&self.samples[interval].probe));
        self.places.insert(interval + 1, s);
        self.samples.insert(interval + 1, sample);
        Ok(())
    }

    /// Whether an interval's ends lie on one smooth curve, and not on two that pass each other closely. On one, the
    /// chord is the mean of the tangents, up to the trapezoidal rule's error, which grows with the square of the turn.
    pub(super) fn is_smooth(&self, curve: &impl Curve, interval: usize) -> bool {
        let ([a, b], [stretch_a, stretch_b]) = (self.knots(interval), self.stretch(interval));
        let gap: Vec<f64> = (0..a.u.len())
            .map(|i| b.u[i] - a.u[i] - (stretch_a * a.tangent[i] + stretch_b * b.tangent[i]) / 2.0)
            .collect();
        let ([low, high], pace) = (self.bounds(interval), curve.pace());
        let turn = distance(curve.weights(), &a.tangent, &b.tangent).min(LARGEST_TURN);
        inner(curve.weights(), &gap, &gap).sqrt()
            <= (pace.kink + turn * turn) * (high - low) + GAP_NOISE * pace.accuracy
    }
}

/// The cubic through two knots at `x`, which is 0 at the first and 1 at the second, with its derivative as tangent.
pub(super) fn hermite([a, b]: [&Knot; 2], [stretch_a, stretch_b]: [f64; 2], x: f64) -> Knot {
    let value = [x * x * (3.0 - 2.0 * x), stretch_a * x * (1.0 - x) * (1.0 - x), stretch_b * x * x * (x - 1.0)];
    let slope = [6.0 * x * (1.0 - x), stretch_a * (1.0 - x) * (1.0 - 3.0 * x), stretch_b * x * (3.0 * x - 2.0)];
    let combine = |base: f64, [chord, first, second]: [f64; 3]| {
        let ends = a.u.iter().zip(&b.u).zip(a.tangent.iter().zip(&b.tangent));
        ends.map(|((a, b), (da, db))| base * a + chord * (b - a) + first * da + second * db).collect()
    };
    Knot { u: combine(1.0, value), tangent: combine(0.0, slope) }
}
