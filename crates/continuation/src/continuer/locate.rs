//! Finds what happens within one step: the zeros of test functions, and the levels that are crossed.
//!
//! Once `refine` has put a zero between two corrected points that are very close together, the cubic between them is as
//! good as the curve, and Brent's method finds the zero on it. No correction is ever made at the zero itself, where a
//! branch point makes the equations singular. The value there must be far below those at the bracket's ends, which a
//! change of sign through a pole or a jump is not; the curve then says what the point is.
//!
//! A level is linear in the unknowns, so along the cubic it is a cubic too. That is cut at its turning points, and each
//! piece that changes sign is bisected. The point is then corrected within the level.

use super::{
    Curve, Finding, Level, Path, Role, Root, Sample, correct,
    refine::{Before, INSEPARABLE, changing, exchange, refine},
    rejection::Rejection,
    segment::{Care, Segment},
};
use crate::{
    numerics::{bisect, brent, largest},
    outcome::{CaveatKind, Doubt, End, Special},
};

/// A test has vanished if it is below this share of its values at both ends of the bracket, which a pole or a jump is
/// not; or else, for a zero right beside one end, below the second share of its value at the other.
const VANISHED: f64 = 0.1;
const BESIDE_AN_END: f64 = 1e-3;
/// The share for choosing the test that shows an exchange, among all the others.
const CLEARLY_VANISHED: f64 = 0.01;
/// A zero is located to this share of the corrector's accuracy, but to no less than this share of its bracket.
const SHARPNESS: f64 = 0.01;
const FINEST_SHARE: f64 = 1e-12;
/// Two tests that find the same point give its frequency to this accuracy.
const SAME_FREQUENCY: f64 = 1e-6;
/// A point that is corrected within a level by more than this share of its interval has gone to another curve.
const REACH: f64 = 0.1;

/// Something that happens at a place in a step.
pub(super) struct Event<W> {
    pub(super) s: f64,
    pub(super) sample: Sample<W>,
    pub(super) special: Option<Special>,
    /// Whether the special point is a zero of a test, and not a mark.
    pub(super) is_zero: bool,
    pub(super) end: Option<End>,
}

impl<W> Event<W> {
    pub(super) fn plain(s: f64, sample: Sample<W>) -> Self {
        Self { s, sample, special: None, is_zero: false, end: None }
    }
}

type Events<W> = Vec<Event<W>>;

/// The events of a step in order.
pub(super) fn events<C: Curve>(
    curve: &mut C,
    step: &mut Segment<C::Watch>,
    before: Before<C::Watch>,
) -> Result<Events<C::Watch>, Rejection> {
    match refine(curve, step, before) {
        Err(Rejection::Diverges(size)) if is_blurred(curve, step, size) => {
            step.trust_its_ends();
            let text = "rounding blurs the curve around a special point, which may have only four good digits";
            step.last_probe_mut().doubt = Some(Doubt(CaveatKind::Inaccurate, text));
        }
        other => other?,
    }
    let mut events = Vec::new();
    for interval in step.intervals() {
        for (test, s) in zeros(curve, step, interval)? {
            if let Err(rejection) = add_zero(curve, step, interval, (test, s), &mut events) {
                log::debug!("a candidate is dropped: {rejection}");
                let text =
                    "a test function changes sign where it cannot be computed, so a special point may be missing";
                step.last_probe_mut().doubt = Some(Doubt(CaveatKind::Unresolved, text));
            }
        }
        for level in 0..curve.levels().len() {
            for s in crossings(&curve.levels()[level], curve.weights(), step, interval) {
                events.push(reach_level(curve, step, interval, curve.levels()[level].clone(), s)?);
            }
        }
    }
    events.sort_by(|a, b| a.s.total_cmp(&b.s));
    Ok(events)
}

/// Whether a correction of this `size` failed for the noise around a singular zero, and no other zero is in the step.
fn is_blurred<C: Curve>(curve: &C, step: &Segment<C::Watch>, size: f64) -> bool {
    /// As a share of the step. A correction towards another curve is far longer.
    const NOISE: f64 = 1e-2;
    let [first, last] = step.whole().map(|end| &end.probe);
    let changes: Vec<bool> = (first.tests.iter().zip(&last.tests))
        .filter(|(a, b)| a.estimate.opposes(b.estimate))
        .map(|(test, _)| curve.may_blur(test.watch))
        .collect();
    size < NOISE * step.length() && changes == [true]
}

/// The position of a test, unless only tracks show the zero, and the zero's place.
type Zero = (Option<usize>, f64);

fn zeros<C: Curve>(curve: &mut C, step: &Segment<C::Watch>, interval: usize) -> Result<Vec<Zero>, Rejection> {
    let (tests, [low, high]) = (changing(curve, step, interval), step.bounds(interval));
    if tests.is_empty() {
        let coincident = exchange(step.probes(interval)).filter(|_| step.is_tight(interval));
        return Ok(coincident.map(|[share, _]| (None, low + share * (high - low))).into_iter().collect());
    }
    if !step.is_smooth(curve, interval) {
        // Across a kink in the equations, a step is short by necessity.
        return if step.length() <= step.tight { Ok(Vec::new()) } else { Err(Rejection::Jumps) };
    }
    tests.into_iter().rev().map(|test| Ok((Some(test), zero_of(curve, step, interval, test)?))).collect()
}

/// The place of a test's zero, or of a hole in it.
fn zero_of<C: Curve>(curve: &mut C, step: &Segment<C::Watch>, interval: usize, test: usize) -> Result<f64, Rejection> {
    let ([low, high], [first, last], [start, _]) = (step.bounds(interval), step.probes(interval), step.knots(interval));
    let asked = curve.controls().test_tolerance.map(|bound| bound / curve.plain_length(&start.tangent));
    let tolerance = (SHARPNESS * curve.pace().accuracy).min(asked.unwrap_or(f64::INFINITY)) / (high - low);
    let mut hole = None;
    let value_at = |share: f64| {
        let value = match share {
            0.0 => first.at(test).value,
            1.0 => last.at(test).value,
            _ => step
                .sample(curve, low + share * (high - low), Care::Quick)
                .map_or(f64::NAN, |it| it.probe.at(test).value),
        };
        if !value.is_finite() {
            hole = Some(share);
        }
        value.is_finite().then_some(value)
    };
    let share = brent(value_at, tolerance.max(FINEST_SHARE)).or(hole);
    share.map(|share| low + share * (high - low)).ok_or(Rejection::NoBracket)
}

fn add_zero<C: Curve>(
    curve: &mut C,
    step: &Segment<C::Watch>,
    interval: usize,
    (test, s): Zero,
    events: &mut Events<C::Watch>,
) -> Result<(), Rejection> {
    /// The share of its bracket by which a place is left, if that very place is singular.
    const ASIDE: f64 = 1e-7;
    let ([low, high], bracket @ [first, last]) = (step.bounds(interval), step.probes(interval));
    let aside = s + (ASIDE * (high - low)).copysign(low.midpoint(high) - s);
    let sample = step.sample(curve, s, Care::Exact).or_else(|_| step.sample(curve, aside, Care::Exact))?;
    let smallness = |k: usize| {
        let at_zero = sample.probe.at(k);
        (at_zero.abs() - at_zero.noise) / largest(bracket.map(|probe| probe.at(k).value))
    };
    let Some(test) = test.or_else(|| (0..first.tests.len()).find(|&k| smallness(k) < CLEARLY_VANISHED)) else {
        return Ok(());
    };
    let (watch, slope) = (first.tests[test].watch, (last.at(test).value - first.at(test).value) / (high - low));
    let [a, b] = bracket.map(|probe| probe.at(test).abs());
    let has_vanished = smallness(test) <= BESIDE_AN_END.max(VANISHED * a.min(b) / a.max(b));
    let root = Root { watch, sample: &sample, has_vanished, slope, bracket, step: step.whole().map(|end| &end.probe) };
    let finding = match has_vanished || curve.resolution(watch).is_finite() {
        true => curve.identify(&root),
        false => Finding::Nothing("it changes sign through a pole or a jump"),
    };
    let (special, end) = match finding {
        Finding::Nothing(reason) => {
            log::debug!("the zero of {watch:?} at {:?} is dropped: {reason}", curve.record(&sample).parameters);
            return Ok(());
        }
        Finding::Point(special) => (Some(special), None),
        Finding::LastPoint(special, end) => (Some(special), Some(end)),
        Finding::End(end) => (None, Some(end)),
    };
    let companions = curve.companions(&root).into_iter().map(|special| (Some(special), None));
    for (special, end) in [(special, end)].into_iter().chain(companions) {
        let nearby = || events.iter().filter(|event| (event.s - s).abs() <= INSEPARABLE * step.tight);
        let special = special
            .filter(|new| !nearby().flat_map(|event| &event.special).any(|old| old.is_like(new, SAME_FREQUENCY)));
        if special.is_some() || end.is_some() {
            events.push(Event { s, sample: sample.clone(), is_zero: special.is_some(), special, end });
        }
    }
    Ok(())
}

/// Where the cubic meets a level within an interval; for a bound, where it leaves.
fn crossings<W: Copy>(level: &Level, weights: &[f64], step: &Segment<W>, interval: usize) -> Vec<f64> {
    /// A curve that stays within this share of a mark's slack runs along it, and does not cross it.
    const ALONG: f64 = 1e-4;
    /// Down to the last bits of a share.
    const HALVINGS: usize = 50;

    let ([low, high], [a, b]) = (step.bounds(interval), step.knots(interval));
    let (start, end) = (level.excess(&a.u), level.excess(&b.u));
    let (slope_a, slope_b) = (level.combination(&a.tangent), level.combination(&b.tangent));
    if start * end > 0.0 && start.abs().min(end.abs()) > (high - low) * (slope_a.abs() + slope_b.abs()) {
        return Vec::new();
    }
    let [stretch_a, stretch_b] = step.stretch(interval);
    let (c1, last_slope) = (stretch_a * slope_a, stretch_b * slope_b);
    let (c2, c3) = (3.0 * (end - start) - 2.0 * c1 - last_slope, c1 + last_slope - 2.0 * (end - start));
    let cubic = |x: f64| if x == 1.0 { end } else { start + x * (c1 + x * (c2 + x * c3)) };
    // The zeros of the derivative, in the form that does not cancel.
    let q = -(c2 + (c2 * c2 - 3.0 * c1 * c3).sqrt().copysign(c2));
    let mut cuts: Vec<f64> = [q / (3.0 * c3), c1 / q].into_iter().filter(|x| 0.0 < *x && *x < 1.0).collect();
    cuts.extend([0.0, 1.0]);
    cuts.sort_by(f64::total_cmp);

    let (slack, mut places) = (level.weighted_slack(&a.u, weights), Vec::new());
    for &piece in cuts.array_windows::<2>() {
        let [from, to] = piece.map(cubic);
        let crosses = match level.role {
            Role::Bound(_) => from >= -slack && to < -slack,
            Role::Mark => (from > 0.0) != (to > 0.0) && from.abs().max(to.abs()) > ALONG * slack,
        };
        if crosses {
            let [share, _] = bisect(piece, HALVINGS, |x| (cubic(x) > 0.0) == (to > 0.0));
            places.push(low + share * (high - low));
        }
    }
    places
}

fn reach_level<C: Curve>(
    curve: &mut C,
    step: &Segment<C::Watch>,
    interval: usize,
    level: Level,
    s: f64,
) -> Result<Event<C::Watch>, Rejection> {
    let [low, high] = step.bounds(interval);
    let mut sample = if step.is_tight(interval) {
        step.sample(curve, s, Care::Exact)?
    } else {
        let mut guess = step.interpolate(s);
        level.snap(&mut guess.u);
        let (mut row, sign) = (vec![0.0; guess.u.len()], level.combination(&guess.tangent).signum());
        level.terms.iter().for_each(|&(index, weight)| row[index] = sign * weight);
        let knot = correct(curve, guess.u, Path::Keeping(&row), REACH * (high - low))?;
        Sample { probe: curve.probe(&knot).ok_or(Rejection::NoProbe)?, knot }
    };
    level.snap(&mut sample.knot.u);
    Ok(match level.role {
        Role::Bound(end) => Event { end: Some(end), ..Event::plain(s, sample) },
        Role::Mark => Event { special: Some(curve.mark(&sample)), ..Event::plain(s, sample) },
    })
}
