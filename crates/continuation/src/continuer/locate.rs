//! Finds the special points within one step.
//!
//! A zero is first bracketed by two corrected points that are very close together, and then found by Brent's method on
//! the cubic between them. No correction is ever made at the zero itself, where a branch point makes it singular.

use std::cell::RefCell;

use argmin::{
    core::{CostFunction, Executor, State, TerminationReason},
    solver::brent::BrentRoot,
};

use super::{Curve, Knot, Level, Path, Probe, Role, Root, Test, correct, segment::Segment};
use crate::{CaveatKind, End, Special, linear::Complex, outcome::Doubt};

/// Points that may be added to one step for each zero, before the step is shortened instead.
const POINTS_PER_ZERO: usize = 40;
/// Points that may be added to one step in search of a pair of zeros that its ends do not show.
const SEARCH_POINTS: usize = 30;
/// Events closer than this along the curve coincide.
pub(super) const COINCIDENT: f64 = 1e-7;

/// Something that happens at a place in a step.
pub(super) struct Event {
    pub(super) s: f64,
    pub(super) knot: Knot,
    pub(super) special: Option<Special>,
    pub(super) end: Option<End>,
}

/// The events of a step in order. `before` is the previous point's distance and probe. `None` if the step is too long
/// to be understood.
pub(super) fn events(curve: &mut dyn Curve, step: &mut Segment, before: Option<(f64, &Probe)>) -> Option<Vec<Event>> {
    refine(curve, step, before)?;
    let mut events = Vec::new();
    for interval in 0..step.knots.len() - 1 {
        zeros(curve, step, interval, &mut events)?;
        for level in 0..curve.levels().len() {
            for s in crossings(&curve.levels()[level], curve.weights(), step, interval) {
                events.push(reach_level(curve, step, interval, level, s)?);
            }
        }
    }
    events.sort_by(|a, b| a.s.total_cmp(&b.s));
    Some(events)
}

fn probes(step: &Segment, interval: usize) -> [&Probe; 2] {
    step.ends(interval).map(|knot| &knot.probe)
}

fn whole(step: &Segment) -> [&Probe; 2] {
    [&step.knots[0].1.probe, &step.knots[step.knots.len() - 1].1.probe]
}

/// The tests that change sign over an interval. A test that repeats the one before it, as for a complex pair, is left
/// out.
fn changing(curve: &dyn Curve, step: &Segment, interval: usize) -> Vec<usize> {
    let [a, b] = probes(step, interval).map(|probe| &probe.tests);
    let repeats = |k: usize| k > 0 && a[k].value == a[k - 1].value && b[k].value == b[k - 1].value;
    let wanted = |&k: &usize| a[k].opposes(b[k]) && !repeats(k) && curve.is_of_interest(k, whole(step));
    (0..a.len().min(b.len())).filter(wanted).collect()
}

/// Adds points until every change of sign lies in a tight interval, and nothing hints at a hidden one.
fn refine(curve: &mut dyn Curve, step: &mut Segment, before: Option<(f64, &Probe)>) -> Option<()> {
    let allowed = curve.system().problem.options.max_test_iterations.unwrap_or(POINTS_PER_ZERO);
    let (mut searches, mut current, mut tries) = (0, None, 0);
    for _ in 0..100 * POINTS_PER_ZERO {
        let intervals = 0..step.knots.len() - 1;
        if let Some((interval, test)) = intervals.clone().find_map(|i| Some((i, unresolved(curve, step, i)?))) {
            tries = if current.replace(test) == Some(test) { tries + 1 } else { 1 };
            (tries <= allowed).then_some(())?;
            step.insert(curve, narrowing_point(step, interval, test, tries % 4 == 0), false)?;
            continue;
        }
        current = None;
        searches += 1;
        let halfway = intervals.clone().find_map(|interval| between_crossings(step, interval));
        match halfway.or_else(|| intervals.into_iter().find_map(|interval| dip(step, interval, before))) {
            Some(s) if searches <= SEARCH_POINTS => step.insert(curve, s, true)?,
            Some(_) => {
                let text = "a test function stays so close to zero that a pair of special points may be missing";
                step.knots.last_mut()?.1.probe.doubt = Some(Doubt(CaveatKind::Unresolved, text));
                return Some(());
            }
            None => return Some(()),
        }
    }
    None
}

/// A test whose change of sign over an interval is not yet bracketed well. A test that races through even a tight
/// interval may hide other zeros beside its own.
fn unresolved(curve: &dyn Curve, step: &Segment, interval: usize) -> Option<usize> {
    let ([low, high], [a, b]) = (step.bounds(interval), probes(step, interval));
    let races =
        |k: usize| (a.tests[k].value - b.tests[k].value).abs() > curve.resolution(k) && high - low > 1e-6 * step.tight;
    changing(curve, step, interval).into_iter().find(|&k| !step.is_tight(interval) || races(k))
}

/// A place that should leave the zero in a tight interval, but not close to its ends.
fn narrowing_point(step: &Segment, interval: usize, test: usize, bisect: bool) -> f64 {
    let [low, high] = step.bounds(interval);
    let tight = if step.is_tight(interval) { (high - low) / 8.0 } else { step.tight };
    let sample = |index: usize| step.knots.get(index).map(|(s, knot)| (*s, knot.probe.tests[test].value));
    let [a, b] = probes(step, interval).map(|probe| probe.tests[test].value);
    let secant = low + (high - low) * a / (a - b);
    // The neighbour on the side of the zero makes the estimate quadratic.
    let neighbours = [interval.checked_sub(1).and_then(sample), sample(interval + 2)].into_iter().flatten();
    let nearest = neighbours.min_by(|x, y| (x.0 - secant).abs().total_cmp(&(y.0 - secant).abs()));
    let quadratic = nearest.map(|third| {
        let parabola = Parabola::through([(low, a), (high, b), third]);
        (0..4).fold(secant, |s, _| s - parabola.value(s) / parabola.slope(s))
    });
    let zero = quadratic.filter(|s| (low..=high).contains(s)).unwrap_or(secant);
    let s = match zero {
        _ if bisect || !zero.is_finite() => low.midpoint(high),
        _ if zero - low < 0.75 * tight => low + 0.98 * tight,
        _ if high - zero < 0.75 * tight => high - 0.98 * tight,
        _ if zero - low < high - zero => zero + 0.4 * tight,
        _ => zero - 0.4 * tight,
    };
    s.clamp(low + 0.01 * tight, high - 0.01 * tight)
}

/// Where a test that has one sign at both ends of an interval seems to come close to zero in between.
fn dip(step: &Segment, interval: usize, before: Option<(f64, &Probe)>) -> Option<f64> {
    let ([low, high], [a, b]) = (step.bounds(interval), probes(step, interval));
    let tight = step.is_tight(interval);
    if high - low < 1e-3 * step.tight || (tight && a.tests.iter().zip(&b.tests).any(|(a, b)| a.opposes(*b))) {
        return None;
    }
    let knot = |index: usize| step.knots.get(index).map(|(s, knot)| (*s, &knot.probe));
    let earlier = interval.checked_sub(1).map_or(before.map(|(distance, probe)| (-distance, probe)), knot);
    for (third_s, third) in [earlier, knot(interval + 2)].into_iter().flatten() {
        // An eigenvalue that dips behind others shows in no sorted test until it is too late, so each is also followed.
        let followed = near_axis(a).filter(|(value, _)| value.im >= 0.0).filter_map(|(from, noise)| {
            Some([from, nearest(b, from)?, nearest(third, from)?].map(|value| Test { value: value.re, noise }))
        });
        let sorted = a.tests.iter().zip(&b.tests).zip(&third.tests).map(|((a, b), c)| [*a, *b, *c]);
        for [a, b, c] in sorted.chain(followed) {
            if a.opposes(b) || !a.is_significant() || !b.is_significant() {
                continue;
            }
            let parabola = Parabola::through([(low, a.value), (high, b.value), (third_s, c.value)]);
            let (s, least) = (parabola.vertex(), a.value.abs().min(b.value.abs()));
            let depth = parabola.value(s) * a.value.signum();
            // In a tight interval, a test that only touches zero must not be pushed over it by interpolation error.
            let touch = 1e-9 * parabola.differences[2].abs() * step.length().powi(2);
            if low < s && s < high && depth < if tight { -touch } else { 0.6 * least } {
                let aside = if s - low < high - s { 0.3 } else { -0.3 };
                return Some(if tight { s } else { s + aside * step.tight });
            }
            // The parabola is too rough to place a minimum that lies this low and this close to an end.
            let (width, bowl) = (high - low, parabola.differences[2] * a.value.signum() * (high - low).powi(2));
            if least < 0.03 * bowl && bowl > touch && (low - 0.2 * width..high + 0.2 * width).contains(&s) {
                return Some(s.clamp(low + 0.2 * width, high - 0.2 * width));
            }
        }
    }
    None
}

/// The eigenvalues closest to the axis on either side, with their errors.
fn near_axis(probe: &Probe) -> impl Iterator<Item = (Complex, f64)> {
    const WATCHED: usize = 10;
    let axis = probe.spectrum.partition_point(|value| value.re > 0.0);
    let all = probe.spectrum.iter().copied().zip(probe.noise.iter().copied());
    all.take(axis + WATCHED).skip(axis.saturating_sub(WATCHED))
}

fn nearest(probe: &Probe, to: Complex) -> Option<Complex> {
    near_axis(probe).map(|(value, _)| value).min_by(|a, b| (a - to).norm_sqr().total_cmp(&(b - to).norm_sqr()))
}

/// If one eigenvalue crosses the axis while another crosses back, which sorted real parts do not show: the shares of
/// the interval at which they do.
fn exchange([a, b]: [&Probe; 2]) -> Option<[f64; 2]> {
    let mut shares = [None; 2];
    for (from, noise) in near_axis(a).filter(|(value, noise)| value.im >= 0.0 && value.re.abs() > *noise) {
        let to = nearest(b, from)?;
        if to.re.abs() > noise && from.re * to.re < 0.0 {
            shares[usize::from(from.re > 0.0)] = Some(from.re / (from.re - to.re));
        }
    }
    Some([shares[0]?, shares[1]?])
}

/// A place that may separate the two crossings of an exchange, unless they coincide.
fn between_crossings(step: &Segment, interval: usize) -> Option<f64> {
    let ([first, second], [low, high]) = (exchange(probes(step, interval))?, step.bounds(interval));
    let share = if step.is_tight(interval) { first.midpoint(second) } else { 0.47 };
    (!step.is_tight(interval) || (first - second).abs() * (high - low) > 1e-3 * step.tight)
        .then_some(low + share * (high - low))
}

/// Adds the special points of an interval.
fn zeros(curve: &mut dyn Curve, step: &Segment, interval: usize, events: &mut Vec<Event>) -> Option<()> {
    let (tests, bracket) = (changing(curve, step, interval), probes(step, interval));
    let mut places = Vec::new();
    // The spectrum locates a point more sharply than the tangent, so its tests come first.
    for &test in tests.iter().rev() {
        // Across a kink in the equations, a step is short by necessity.
        if !step.is_smooth(curve, interval) {
            return (step.length() <= step.tight).then_some(());
        }
        places.push((Some(test), brent(curve, step, interval, test)?));
    }
    if let Some([share, _]) = exchange(bracket).filter(|_| tests.is_empty() && step.is_tight(interval)) {
        let [low, high] = step.bounds(interval);
        places.push((None, low + share * (high - low)));
    }
    for (test, s) in places {
        let Some(knot) = step.point(curve, s, true) else { continue };
        let smallness = |k: usize| {
            let Test { value, noise } = knot.probe.tests[k];
            (value.abs() - noise) / crate::linear::largest(bracket.map(|probe| probe.tests[k].value))
        };
        let count = knot.probe.tests.len().min(bracket[0].tests.len());
        let Some(test) = test.or_else(|| (0..count).find(|&k| smallness(k) < 0.01)) else { continue };
        // A change of sign through a pole or a jump is no zero.
        if smallness(test).is_nan() || smallness(test) > 0.1 {
            continue;
        }
        let [low, high] = step.bounds(interval);
        let slope = (bracket[1].tests[test].value - bracket[0].tests[test].value) / (high - low);
        let (special, end) = curve.identify(&Root { test, knot: &knot, slope, bracket, step: whole(step) });
        let repeated = |new: &Special, event: &Event| {
            let same = |old: &Special| {
                let frequencies = old.number("omega").zip(new.number("omega"));
                old.kind == new.kind && frequencies.is_none_or(|(a, b)| (a - b).abs() <= 1e-6 * a)
            };
            (event.s - s).abs() <= 1e-3 * step.tight && event.special.as_ref().is_some_and(same)
        };
        let special = special.filter(|new| !events.iter().any(|event| repeated(new, event)));
        if special.is_some() || end.is_some() {
            events.push(Event { s, knot, special, end });
        }
    }
    Some(())
}

fn brent(curve: &mut dyn Curve, step: &Segment, interval: usize, test: usize) -> Option<f64> {
    struct Function<F>(RefCell<F>);
    impl<F: FnMut(f64) -> Option<f64>> CostFunction for Function<F> {
        type Param = f64;
        type Output = f64;
        fn cost(&self, share: &f64) -> Result<f64, argmin::core::Error> {
            self.0.borrow_mut()(*share).ok_or_else(|| argmin::core::Error::msg("undefined"))
        }
    }

    let ([low, high], [a, b]) = (step.bounds(interval), step.ends(interval));
    let asked = curve.system().problem.options.test_tolerance.map(|bound| bound / curve.plain_length(&a.tangent));
    let tolerance = (0.01 * curve.pace().accuracy).min(asked.unwrap_or(f64::INFINITY)) / (high - low);
    let mut undefined_at = None;
    let function = |share: f64| {
        let s = low + share * (high - low);
        let value = match share {
            0.0 => Some(a.probe.tests[test].value),
            1.0 => Some(b.probe.tests[test].value),
            _ => step.point(curve, s, false).map(|knot| knot.probe.tests[test].value),
        };
        value.filter(|value| value.is_finite()).or_else(|| undefined_at.replace(s).and(None))
    };
    let solver = BrentRoot::new(0.0, 1.0, tolerance.max(1e-12));
    let run = Executor::new(Function(RefCell::new(function)), solver).configure(|state| state.max_iters(60)).run();
    let converged =
        run.ok().filter(|it| it.state().get_termination_reason() != Some(&TerminationReason::MaxItersReached));
    let share = converged.and_then(|result| result.state().get_param().copied());
    share.map(|share| low + share * (high - low)).or(undefined_at)
}

/// Where the cubic meets a level within an interval; for a bound, where it leaves.
fn crossings(level: &Level, weights: &[f64], step: &Segment, interval: usize) -> Vec<f64> {
    let ([low, high], [a, b]) = (step.bounds(interval), step.ends(interval));
    let (start, end) = (level.excess(&a.u), level.excess(&b.u));
    let slopes = [level.combination(&a.tangent), level.combination(&b.tangent)];
    if start * end > 0.0 && start.abs().min(end.abs()) > (high - low) * (slopes[0].abs() + slopes[1].abs()) {
        return Vec::new();
    }
    let stretch = step.stretch(interval);
    let (c1, last_slope) = (stretch[0] * slopes[0], stretch[1] * slopes[1]);
    let (c2, c3) = (3.0 * (end - start) - 2.0 * c1 - last_slope, c1 + last_slope - 2.0 * (end - start));
    let cubic = |x: f64| if x == 1.0 { end } else { start + x * (c1 + x * (c2 + x * c3)) };
    let q = -(c2 + (c2 * c2 - 3.0 * c1 * c3).sqrt().copysign(c2));
    let mut cuts: Vec<f64> = [q / (3.0 * c3), c1 / q].into_iter().filter(|x| 0.0 < *x && *x < 1.0).collect();
    cuts.extend([0.0, 1.0]);
    cuts.sort_by(f64::total_cmp);

    let slack = level.weighted_slack(&a.u, weights);
    let crosses = |from: f64, to: f64| match level.role {
        Role::Bound(_) => from >= -slack && to < -slack,
        Role::Mark => (from > 0.0) != (to > 0.0) && from.abs().max(to.abs()) > 1e-4 * slack,
    };
    let pieces = cuts.windows(2).filter(|piece| crosses(cubic(piece[0]), cubic(piece[1])));
    let zero = |piece: &[f64]| {
        let rises = cubic(piece[1]) > 0.0;
        let halve = |[from, to]: [f64; 2], _| {
            let middle = from.midpoint(to);
            if (cubic(middle) > 0.0) == rises { [from, middle] } else { [middle, to] }
        };
        low + (0..50).fold([piece[0], piece[1]], halve)[0] * (high - low)
    };
    pieces.map(zero).collect()
}

fn reach_level(curve: &mut dyn Curve, step: &Segment, interval: usize, level: usize, s: f64) -> Option<Event> {
    let (level, [low, high]) = (curve.levels()[level].clone(), step.bounds(interval));
    let mut knot = if step.is_tight(interval) {
        step.point(curve, s, true)?
    } else {
        let mut guess = step.interpolate(s);
        level.snap(&mut guess.u);
        let mut row = vec![0.0; guess.u.len()];
        let sign = level.combination(&guess.tangent).signum();
        level.terms.iter().for_each(|&(index, weight)| row[index] = sign * weight);
        let mut knot = correct(curve, guess.u, Path::Keeping(&row), 0.1 * (high - low))?;
        knot.probe = curve.probe(&knot.u, &knot.tangent)?;
        knot
    };
    level.snap(&mut knot.u);
    Some(match level.role {
        Role::Bound(end) => Event { s, knot, special: None, end: Some(end) },
        Role::Mark => Event { s, special: Some(curve.mark(&knot)), knot, end: None },
    })
}

struct Parabola {
    nodes: [f64; 2],
    differences: [f64; 3],
}

impl Parabola {
    fn through([(x0, y0), (x1, y1), (x2, y2)]: [(f64, f64); 3]) -> Self {
        let first = (y1 - y0) / (x1 - x0);
        Self { nodes: [x0, x1], differences: [y0, first, ((y2 - y1) / (x2 - x1) - first) / (x2 - x0)] }
    }

    fn value(&self, x: f64) -> f64 {
        self.differences[0] + (x - self.nodes[0]) * (self.differences[1] + (x - self.nodes[1]) * self.differences[2])
    }

    fn slope(&self, x: f64) -> f64 {
        self.differences[1] + (2.0 * x - self.nodes[0] - self.nodes[1]) * self.differences[2]
    }

    fn vertex(&self) -> f64 {
        (self.nodes[0] + self.nodes[1] - self.differences[1] / self.differences[2]) / 2.0
    }
}
