//! Adds points to a step until every zero of a test function lies in a tight interval of its own.
//!
//! A change of sign is narrowed by points placed just beside the estimated zero, so that two of them enclose it
//! tightly. Zeros that the ends do not show are then searched for. A *dip* is a test whose parabola through three
//! points comes close to zero between two of them. An *exchange* is one track that crosses while another crosses back,
//! which leaves every sorted test as it was.

use super::{
    Curve, Probe, Track,
    rejection::Rejection,
    segment::{Care, Segment},
};
use crate::{
    numerics::{Estimate, Parabola},
    outcome::{CaveatKind, Doubt},
};

/// Points that may be added to one step for each zero, before the step is shortened instead.
const POINTS_PER_ZERO: usize = 40;
/// Points that may be added to one step in search of zeros that its ends do not show.
const SEARCH_POINTS: usize = 30;
const MOST_POINTS: usize = 100 * POINTS_PER_ZERO;
/// Every so many points for one zero is the interval's middle, which bounds the work on a test that is far from linear.
const BISECT_EVERY: usize = 4;
/// Zeros closer together than this share of a tight interval are not told apart.
pub(super) const INSEPARABLE: f64 = 1e-3;
/// A test that races is followed down to this share of a tight interval, and is then taken to jump.
const FINEST: f64 = 1e-6;
/// A minimum below this share of the lower end is too deep for the parabola to be trusted.
const DEEP: f64 = 0.6;

/// The point before a step, with its distance from the step's start.
pub(super) type Before<'a, W> = Option<(f64, &'a Probe<W>)>;

pub(super) fn refine<C: Curve>(
    curve: &mut C,
    step: &mut Segment<C::Watch>,
    before: Before<C::Watch>,
) -> Result<(), Rejection> {
    let allowed = curve.controls().max_test_iterations.unwrap_or(POINTS_PER_ZERO);
    let (mut searches, mut current, mut tries) = (0, None, 0);
    for _ in 0..MOST_POINTS {
        if let Some((interval, test)) = step.intervals().find_map(|i| Some((i, unresolved(curve, step, i)?))) {
            tries = if current.replace(test) == Some(test) { tries + 1 } else { 1 };
            if tries > allowed {
                break;
            }
            step.insert(curve, narrowing_point(step, interval, test, tries % BISECT_EVERY == 0), Care::Quick)?;
            continue;
        }
        current = None;
        let halfway = step.intervals().find_map(|interval| between_crossings(step, interval));
        let Some(s) = halfway.or_else(|| step.intervals().find_map(|interval| dip(step, interval, before))) else {
            return Ok(());
        };
        searches += 1;
        if searches > SEARCH_POINTS {
            let text = "a test function stays so close to zero that a pair of special points may be missing";
            step.last_probe_mut().doubt = Some(Doubt(CaveatKind::Unresolved, text));
            return Ok(());
        }
        step.insert(curve, s, Care::Exact)?;
    }
    Err(Rejection::NoBracket)
}

/// The positions of the tests that change sign over an interval. One that repeats the test before it, as for a complex
/// pair, is left out.
pub(super) fn changing<C: Curve>(curve: &C, step: &Segment<C::Watch>, interval: usize) -> Vec<usize> {
    let ([a, b], whole) = (step.probes(interval), step.whole().map(|end| &end.probe));
    let repeats = |k: usize| k > 0 && [a, b].iter().all(|probe| probe.at(k).value == probe.at(k - 1).value);
    let is_wanted =
        |&k: &usize| a.at(k).opposes(b.at(k)) && !repeats(k) && curve.is_of_interest(a.tests[k].watch, whole);
    (0..a.tests.len()).filter(is_wanted).collect()
}

/// A test whose change of sign over an interval is not yet bracketed well. A test that races through even a tight
/// interval may hide other zeros beside its own.
fn unresolved<C: Curve>(curve: &C, step: &Segment<C::Watch>, interval: usize) -> Option<usize> {
    let ([low, high], [a, b]) = (step.bounds(interval), step.probes(interval));
    let races = |k: usize| {
        (a.at(k).value - b.at(k).value).abs() > curve.resolution(a.tests[k].watch) && high - low > FINEST * step.tight
    };
    changing(curve, step, interval).into_iter().find(|&k| !step.is_tight(interval) || races(k))
}

/// A place that should leave the zero in a tight interval, but not close to its ends.
fn narrowing_point<W: Copy>(step: &Segment<W>, interval: usize, test: usize, bisect: bool) -> f64 {
    /// An interval that is tight already is cut to this share of itself.
    const NARROWER: f64 = 1.0 / 8.0;
    // The rest are shares of the wanted width.
    /// A zero this close to an end is enclosed by one more point, just within the width.
    const NEAR_END: f64 = 0.75;
    const JUST_WITHIN: f64 = 0.98;
    /// Otherwise two points enclose it, of which this is the first.
    const BESIDE: f64 = 0.4;
    /// No point is closer than this to another.
    const APART: f64 = 0.01;

    let [low, high] = step.bounds(interval);
    let width = if step.is_tight(interval) { NARROWER * (high - low) } else { step.tight };
    let [a, b] = step.probes(interval).map(|probe| probe.at(test).value);
    let secant = low + (high - low) * a / (a - b);
    // The neighbour on the side of the zero makes the estimate quadratic.
    let neighbours =
        [interval.checked_sub(1), Some(interval + 2)].into_iter().filter_map(|position| step.get(position?));
    let nearest = neighbours.min_by(|(x, _), (y, _)| (x - secant).abs().total_cmp(&(y - secant).abs()));
    let parabola = nearest.map(|(s, third)| Parabola::through([(low, a), (high, b), (s, third.probe.at(test).value)]));
    let zero = parabola.map(|it| it.zero_near(secant)).filter(|s| (low..=high).contains(s)).unwrap_or(secant);
    let s = match zero {
        _ if bisect || !zero.is_finite() => low.midpoint(high),
        _ if zero - low < NEAR_END * width => low + JUST_WITHIN * width,
        _ if high - zero < NEAR_END * width => high - JUST_WITHIN * width,
        _ if zero - low < high - zero => zero + BESIDE * width,
        _ => zero - BESIDE * width,
    };
    s.clamp(low + APART * width, high - APART * width)
}

/// Where a test or a track that has one sign at both ends of an interval seems to come close to zero in between.
fn dip<W: Copy>(step: &Segment<W>, interval: usize, before: Before<W>) -> Option<f64> {
    let ([low, high], [a, b]) = (step.bounds(interval), step.probes(interval));
    if high - low < INSEPARABLE * step.tight || (step.is_tight(interval) && a.changes(b).next().is_some()) {
        return None;
    }
    let known = |position: usize| step.get(position).map(|(s, sample)| (s, &sample.probe));
    let earlier = interval.checked_sub(1).map_or(before.map(|(distance, probe)| (-distance, probe)), known);
    for (third_s, third) in [earlier, known(interval + 2)].into_iter().flatten() {
        let suspect = |(parabola, least): (Parabola, f64)| suspect_minimum(step, interval, &parabola, least);
        if let Some(s) = parabolas([(low, a), (high, b), (third_s, third)]).find_map(suspect) {
            return Some(s);
        }
    }
    None
}

/// Where a dip seems to lie between the first two of three points. A test that is on its way back at the end of a step
/// shows that only in the next.
pub(super) fn dip_behind<W>(points @ [(low, _), (high, _), _]: [(f64, &Probe<W>); 3]) -> Option<f64> {
    parabolas(points).find_map(|(parabola, least)| {
        Some(parabola.vertex()).filter(|&s| low < s && s < high && parabola.value(s) < DEEP * least)
    })
}

/// For each test and track that has one sign at the first two points: its parabola with that sign taken as positive, and
/// the lesser of those two values.
fn parabolas<W>([(low, a), (high, b), (s, c)]: [(f64, &Probe<W>); 3]) -> impl Iterator<Item = (Parabola, f64)> {
    let tests = a.tests.iter().zip(&b.tests).zip(&c.tests).map(|((a, b), c)| [a, b, c].map(|it| it.estimate));
    let tracks = a.tracks.iter().filter_map(|from| Some([from.estimate, next(from, b)?, next(from, c)?]));
    let keeps_sign = |[a, b, _]: &[Estimate; 3]| !a.opposes(*b) && a.is_significant() && b.is_significant();
    tests.chain(tracks).filter(keeps_sign).map(move |[a, b, c]| {
        (Parabola::through([(low, a.abs()), (high, b.abs()), (s, a.value.signum() * c.value)]), a.abs().min(b.abs()))
    })
}

/// Where to look, if a parabola that is at `least` this high at the interval's ends may hide zeros within it.
fn suspect_minimum<W: Copy>(step: &Segment<W>, interval: usize, parabola: &Parabola, least: f64) -> Option<f64> {
    /// A test that only touches zero must not be pushed over it by the error of interpolation, which is about this
    /// share of what its bend adds over the step.
    const TOUCHING: f64 = 1e-9;
    /// The point goes this share of a tight interval beside the minimum, where a double zero would be singular.
    const ASIDE: f64 = 0.3;
    /// A minimum within this share of the width from an end, whose value is below this share of the bend, could as well
    /// be on the other side of that end.
    const NEAR_END: f64 = 0.2;
    const LOW_END: f64 = 0.03;

    let ([low, high], s) = (step.bounds(interval), parabola.vertex());
    let (width, touch) = (high - low, TOUCHING * parabola.bend.abs() * step.length().powi(2));
    if low < s && s < high {
        if step.is_tight(interval) && parabola.value(s) < -touch {
            return Some(s);
        }
        if !step.is_tight(interval) && parabola.value(s) < DEEP * least {
            return Some(s + if s - low < high - s { ASIDE } else { -ASIDE } * step.tight);
        }
    }
    let (bowl, margin) = (parabola.bend * width.powi(2), NEAR_END * width);
    let is_unplaced = least < LOW_END * bowl && bowl > touch && (low - margin..high + margin).contains(&s);
    is_unplaced.then(|| s.clamp(low + margin, high - margin))
}

/// A track's value in another probe, with its own noise.
fn next<W>(track: &Track, probe: &Probe<W>) -> Option<Estimate> {
    let gap = |other: &Track| (other.place - track.place).norm_sqr();
    let nearest = probe.tracks.iter().min_by(|a, b| gap(a).total_cmp(&gap(b)))?;
    Some(Estimate { value: nearest.estimate.value, ..track.estimate })
}

/// The shares of an interval at which one track rises through zero and another falls, if both happen.
pub(super) fn exchange<W>([a, b]: [&Probe<W>; 2]) -> Option<[f64; 2]> {
    let (mut rising, mut falling) = (None, None);
    for track in a.tracks.iter().filter(|track| track.estimate.is_significant()) {
        let (from, to) = (track.estimate, next(track, b)?);
        if to.is_significant() && from.opposes(to) {
            *(if from.value < 0.0 { &mut rising } else { &mut falling }) = Some(from.value / (from.value - to.value));
        }
    }
    Some([rising?, falling?])
}

/// A place that may separate the two crossings of an exchange, unless they coincide.
fn between_crossings<W: Copy>(step: &Segment<W>, interval: usize) -> Option<f64> {
    /// Not a half, where a symmetric exchange has its double point.
    const NEAR_MIDDLE: f64 = 0.47;
    let ([first, second], [low, high]) = (exchange(step.probes(interval))?, step.bounds(interval));
    if !step.is_tight(interval) {
        return Some(low + NEAR_MIDDLE * (high - low));
    }
    ((first - second).abs() * (high - low) > INSEPARABLE * step.tight)
        .then(|| low + first.midpoint(second) * (high - low))
}
