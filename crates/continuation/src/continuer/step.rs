//! Steps along a curve in one direction, as an iterator.

use super::{
    Curve, Ending, Fit, Knot, Path, Role, correct,
    curve::distance,
    inner,
    locate::{self, COINCIDENT, Event},
    segment::{Segment, hermite},
};
use crate::{End, Point, Special, linear::add_scaled, outcome::Doubt};

const SHORTEST_STEP: f64 = 1e-9;
/// So many steps in a row shorter than this mean that noise, not the curve, sets the step.
const CRAWL: f64 = 2e-4;
const LONGEST_CRAWL: usize = 200;
/// A step this short may turn sharply: it is crossing a kink in the equations.
const CORNER_STEP: f64 = 1e-7;
/// The correction aimed at, as a share of the step. Five times more suggests a jump to another curve.
const MISS: f64 = 0.03;

/// A point for the branch.
pub(super) struct Row {
    pub(super) point: Point,
    pub(super) special: Option<Box<Special>>,
    /// As [`Probe::unstable`](super::Probe::unstable).
    pub(super) unstable: Option<usize>,
    pub(super) doubt: Option<Doubt>,
}

impl Row {
    pub(super) fn at(curve: &mut dyn Curve, knot: &Knot) -> Self {
        Self { point: curve.record(knot), special: None, unstable: knot.probe.unstable(), doubt: knot.probe.doubt }
    }
}

impl From<(Point, Option<Special>)> for Row {
    fn from((point, special): (Point, Option<Special>)) -> Self {
        Self { point, special: special.map(Box::new), unstable: None, doubt: None }
    }
}

/// The place that a closed curve comes back to: the signatures of a point and of its tangent.
pub(super) type Target = [Vec<f64>; 2];

pub(super) struct Continuer<'a> {
    curve: &'a mut dyn Curve,
    /// The newest point, and the one before it if there is one.
    recent: Vec<Knot>,
    fit: Fit,
    length: f64,
    steps: usize,
    /// Tiny steps in a row.
    crawled: usize,
    target: Option<Target>,
    pub(super) end: Option<End>,
}

impl Iterator for Continuer<'_> {
    type Item = Vec<Row>;

    fn next(&mut self) -> Option<Vec<Row>> {
        let problem = &self.curve.system().problem;
        if self.end.is_none() && !problem.goes_on() {
            self.end = Some(End::Interrupted);
        }
        if self.end.is_none() && self.steps >= problem.options.max_points.unwrap_or(self.curve.pace().most_points) {
            self.end = Some(End::MaxPoints);
        }
        if self.end.is_some() {
            return None;
        }
        self.adapt();
        let unit = self.curve.plain_length(&self.recent[0].tangent).recip();
        let options = &self.curve.system().problem.options;
        if let Some(initial) = options.initial_step.filter(|_| self.steps == 0) {
            self.length = initial * unit;
        }
        let shortest = options.min_step.map_or(SHORTEST_STEP, |bound| bound * unit);
        // The margin is for the chord, which is a little longer than the step.
        let longest = options.max_step.map_or(f64::INFINITY, |bound| 0.98 * bound * unit);
        self.length = self.length.min(self.longest_sensible()).min(longest).max(shortest.min(longest));
        // Each failure cuts the step to a third, so this reaches any shortest step.
        self.crawled = if self.length < CRAWL && options.max_step.is_none() { self.crawled + 1 } else { 0 };
        for _ in 0..if self.crawled < LONGEST_CRAWL { 100 } else { 0 } {
            if let Some(rows) = self.attempt() {
                self.steps += 1;
                return Some(rows);
            }
            if self.length <= shortest {
                break;
            }
            self.settle();
            self.length = (self.length / 3.0).max(shortest);
        }
        let ending =
            self.curve.ending(&self.recent[0], true).unwrap_or_else(|| Ending { end: self.stall(), limit: None });
        self.end = Some(ending.end);
        ending.limit.map(|limit| vec![limit.into()])
    }
}

impl<'a> Continuer<'a> {
    pub(super) fn new(curve: &'a mut dyn Curve, recent: Vec<Knot>, length: f64, target: Option<Target>) -> Self {
        let end = curve.levels().iter().find_map(|level| level.violation(&recent[0].u, curve.weights()));
        Self { curve, recent, fit: Fit::OnCurve, length, steps: 0, crawled: 0, target, end }
    }

    fn adapt(&mut self) {
        let period = self.curve.system().problem.options.adapt.unwrap_or(1);
        self.fit = self.curve.adapt(&mut self.recent, period > 0 && self.steps.is_multiple_of(period));
        self.recent.iter_mut().for_each(|knot| knot.normalise(self.curve.weights()));
        if self.fit == Fit::Off {
            self.settle();
        }
    }

    /// Puts the newest point back on the curve. The older one moves along, or prediction would take the move for a turn.
    fn settle(&mut self) {
        let newest = &self.recent[0];
        if std::mem::replace(&mut self.fit, Fit::OnCurve) != Fit::OnCurve
            && let Some(settled) = correct(self.curve, newest.u.clone(), Path::Shortest(&newest.tangent), 1.0)
        {
            let moves = [(&settled.u, &newest.u), (&settled.tangent, &newest.tangent)];
            let [by, turn] =
                moves.map(|(to, from)| to.iter().zip(from).map(|(to, from)| to - from).collect::<Vec<_>>());
            for knot in &mut self.recent {
                add_scaled(&mut knot.u, 1.0, &by);
                add_scaled(&mut knot.tangent, 1.0, &turn);
                knot.normalise(self.curve.weights());
            }
        }
    }

    /// Stops a little past the nearest bound, and past the nearest zero that the tests are heading for.
    fn longest_sensible(&self) -> f64 {
        let newest = &self.recent[0];
        let mut longest = self.curve.pace().longest_step.min(self.curve.longest_step(newest));
        for level in self.curve.levels().iter().filter(|level| level.role != Role::Mark) {
            let (room, speed) = (level.excess(&newest.u), -level.combination(&newest.tangent));
            if speed > 0.0 && room > level.weighted_slack(&newest.u, self.curve.weights()) {
                longest = longest.min((1.1 * room / speed).max(0.1 * self.length));
            }
        }
        if let Some(older) = self.recent.get(1) {
            let last = distance(self.curve.weights(), &newest.u, &older.u);
            for (now, then) in newest.probe.tests.iter().zip(&older.probe.tests).filter(|(now, _)| now.is_significant())
            {
                let ahead = last * now.value / (then.value - now.value);
                if ahead > 0.0 {
                    longest = longest.min((2.0 * ahead).max(0.7 * self.length));
                }
            }
        }
        longest
    }

    fn predict(&self) -> Knot {
        let (newest, length) = (&self.recent[0], self.length);
        let mut guess = Knot { u: newest.u.clone(), tangent: newest.tangent.clone(), ..Knot::default() };
        add_scaled(&mut guess.u, length, &newest.tangent);
        let Some(older) = self.recent.get(1) else { return guess };
        let weights = self.curve.weights();
        let turn = distance(weights, &newest.tangent, &older.tangent);
        let arc = distance(weights, &newest.u, &older.u) * (1.0 + turn * turn / 24.0);
        // Far beyond its two points a cubic is worse than a line, and far within them it has failed already.
        if length > 3.0 * arc || length < 0.02 * arc || turn > 1.0 {
            return guess;
        }
        hermite([older, newest], [arc; 2], 1.0 + length / arc)
    }

    fn attempt(&mut self) -> Option<Vec<Row>> {
        let (guess, pace, length) = (self.predict(), self.curve.pace(), self.length);
        let at_corner = length <= CORNER_STEP;
        let reach = if at_corner { 20.0 } else { 0.3 } * length;
        let mut next = correct(self.curve, guess.u.clone(), Path::Shortest(&guess.tangent), reach)?;
        let (newest, weights) = (&self.recent[0], self.curve.weights());
        let (turn, miss) = (distance(weights, &newest.tangent, &next.tangent), distance(weights, &guess.u, &next.u));
        let miss = (miss - 10.0 * pace.accuracy).max(0.0);
        if !at_corner && (turn > 2.5 * pace.turn || miss > 5.0 * MISS * length) {
            return None;
        }
        if inner(weights, &newest.tangent, &next.tangent) <= 0.0 {
            return None;
        }
        next.probe = self.curve.probe(&next.u, &next.tangent)?;
        next.probe.inherit_signs(Some(&newest.probe));
        if newest.probe.tests.iter().zip(&next.probe.tests).any(|(a, b)| a.opposes(*b)) {
            self.settle();
        }
        let newest = &self.recent[0];
        let before =
            self.recent.get(1).map(|older| (distance(self.curve.weights(), &older.u, &newest.u), &older.probe));
        let mut step = Segment::new(self.curve, [newest.clone(), next], pace.bracket);
        let mut events = locate::events(self.curve, &mut step, before)?;
        if let Some(s) = self.closing_place(&step) {
            let knot = step.point(self.curve, s, true)?;
            events.retain(|event| event.s < s);
            events.push(Event { s, knot, special: None, end: Some(End::Closed) });
        }

        let mut rows = rows(self.curve, &step, events, &mut self.end);
        let [older, newest] = step.into_ends();
        if self.end.is_none() {
            rows.push(Row::at(self.curve, &newest));
            if let Some(ending) = self.curve.ending(&newest, false) {
                rows.extend(ending.limit.map(Row::from));
                self.end = Some(ending.end);
            }
        }
        self.recent = vec![newest, older];
        self.length *= (pace.turn / turn).min((MISS * length / miss).cbrt()).clamp(0.5, 2.5);
        Some(rows)
    }

    /// Where the step passes through the curve's start, in the same direction.
    fn closing_place(&self, step: &Segment) -> Option<f64> {
        let wait = self.curve.system().problem.options.check_closed.unwrap_or(3);
        let [place, direction] = self.target.as_ref().filter(|_| wait > 0 && self.steps >= wait)?;
        let [(first, weights), (last, _)] = [0, step.knots.len() - 1].map(|k| self.curve.signature(&step.knots[k].1.u));
        let difference = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a - b).collect::<Vec<f64>>();
        let chord = difference(&last, &first);
        let square = inner(&weights, &chord, &chord);
        if distance(&weights, &first, place) > 1.2 * square.sqrt() || inner(&weights, &chord, direction) <= 0.0 {
            return None;
        }
        let (mut s, mut gap) = (0.0, difference(place, &first));
        for _ in 0..8 {
            s += step.length() * inner(&weights, &gap, &chord) / square;
            gap = difference(place, &self.curve.signature(&step.interpolate(s).u).0);
        }
        let close = inner(&weights, &gap, &gap).sqrt() <= 0.02 * self.curve.pace().turn * square.sqrt();
        (close && (-0.01..=1.0).contains(&(s / step.length()))).then_some(s.max(0.0))
    }

    fn stall(&mut self) -> End {
        // Equations that are singular just at a bound let the curve come no closer than this.
        const AT_BOUND: f64 = 1e3;
        let (newest, weights) = (&self.recent[0], self.curve.weights());
        for level in self.curve.levels() {
            if let Role::Bound(end) = &level.role
                && level.combination(&newest.tangent) < 0.0
                && level.excess(&newest.u) < AT_BOUND * level.weighted_slack(&newest.u, weights)
            {
                return end.clone();
            }
        }
        let options = &self.curve.system().problem.options;
        let restricted = options.min_step.or(options.function_tolerance).or(options.variable_tolerance).is_some()
            || options.max_newton_iterations.or(options.max_corrector_iterations).is_some();
        let advice = if restricted { "; the given options may be too strict, so try without them" } else { "" };
        End::Stalled(self.curve.diagnose(newest) + advice)
    }
}

/// The rows for a step's events, up to the first that ends the curve.
pub(super) fn rows(curve: &mut dyn Curve, step: &Segment, mut events: Vec<Event>, end: &mut Option<End>) -> Vec<Row> {
    if let Some((s, first_end)) = events.iter().find_map(|event| Some((event.s, event.end.clone()?))) {
        // A special point on the boundary counts as inside.
        events.retain(|event| event.s <= s + COINCIDENT);
        *end = Some(first_end);
    }
    let has_special_at =
        |s: f64| events.iter().any(|event| event.special.is_some() && (event.s - s).abs() <= COINCIDENT);
    let wanted: Vec<bool> = events.iter().map(|event| event.special.is_some() || !has_special_at(event.s)).collect();
    let (mut rows, mut previous) = (Vec::new(), None);
    for (Event { s, knot, special, .. }, _) in events.into_iter().zip(wanted).filter(|(_, wanted)| *wanted) {
        // A point between two events shows the stability there.
        let between = previous.replace(s).and_then(|from| step.knots.iter().find(|knot| from < knot.0 && knot.0 < s));
        rows.extend(between.map(|(_, knot)| Row::at(curve, knot)));
        let mut row = Row::at(curve, &knot);
        if special.as_ref().is_some_and(|special| special.kind != crate::Kind::Marked) {
            row.point.stable = Some(false);
        }
        rows.push(Row { special: special.map(Box::new), ..row });
    }
    rows
}
