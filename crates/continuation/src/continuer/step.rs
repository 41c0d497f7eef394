//! Steps along a curve in one direction.
//!
//! A step is predicted by the cubic through the last two points, and corrected. The cubic magnifies the errors of
//! those points, so the tangent is used for as long as that does better. The length h then changes so that the
//! tangent turns by the curve's pace, and the correction, which grows as h^4, is a fixed share of it. A step that fails
//! is tried again shorter, until there is nothing left to shorten.

use super::{
    Curve, Ending, Fit, Knot, Path, Probe, Role, Row, Sample, correct,
    corrector::correct_gently,
    level::ON_BOUND,
    locate::{self, Event},
    refine::dip_behind,
    rejection::Rejection,
    row::SHIFTED,
    segment::{Care, Segment, hermite},
};
use crate::{
    numerics::{add_scaled, difference, distance, inner},
    outcome::End,
};

/// Just above the accuracy of points, so that a shorter step would have no direction.
const SHORTEST_STEP: f64 = 1e-9;
/// So many steps in a row shorter than this mean that noise, not the curve, sets the step.
const CRAWL: f64 = 2e-4;
const LONGEST_CRAWL: usize = 200;
/// The first step after the curve has been resolved further.
const FRESH_STEP: f64 = 3e-3;
/// A step that fails is divided by this. So many tries reach any shortest step.
const CUT: f64 = 3.0;
const TRIES: usize = 100;
/// Of tries without a probe, every so many are followed by fitting the curve again.
const REFIT_EVERY: usize = 2;
/// After a step that succeeds, the next is within these multiples of it.
const LEAST_GROWTH: f64 = 0.5;
const MOST_GROWTH: f64 = 2.5;
/// The correction aimed at, as a share of the step.
const MISS: f64 = 0.03;
/// A turn or a correction that is these multiples of the one aimed at suggests a jump to another curve.
const TURN_TOLERANCE: f64 = 2.5;
const MISS_TOLERANCE: f64 = 5.0;
/// The part of a correction that the points' own errors explain, as a multiple of their accuracy.
const MISS_NOISE: f64 = 10.0;
/// The first correction may be this share of the step.
const REACH: f64 = 0.3;
/// A step this short is crossing a kink in the equations. It may turn sharply, and be corrected by this many lengths.
const CORNER_STEP: f64 = 1e-7;
const CORNER_REACH: f64 = 20.0;
/// A step this short does not reach another curve.
const SHORTEST_DOUBTED: f64 = 2e-3;
/// Events closer than this along the curve coincide.
const COINCIDENT: f64 = 1e-7;
/// A change of mesh moves a resolved orbit by far less than this, so the curve was following the mesh's error.
const FAR_SHIFT: f64 = 0.02;

/// The place that a closed curve comes back to, as the signatures of a point and of its tangent.
pub(super) type Target = Knot;

pub(super) struct Continuer<'a, C: Curve> {
    pub(super) curve: &'a mut C,
    newest: Sample<C::Watch>,
    older: Option<Sample<C::Watch>>,
    fit: Fit,
    length: f64,
    steps: usize,
    /// Tiny steps in a row.
    crawled: usize,
    /// Whether the tangent alone would have predicted the last point better than the cubic.
    is_straight: bool,
    /// Whether a change of mesh has moved the newest point far.
    has_shifted: bool,
    /// Whether the last step can be taken back: it was long, nothing was found or sought within it, and its start is still
    /// on the curve.
    is_revocable: bool,
    target: Option<Target>,
}

impl<'a, C: Curve> Continuer<'a, C> {
    pub(super) fn new(
        curve: &'a mut C,
        newest: Sample<C::Watch>,
        older: Option<Sample<C::Watch>>,
        length: f64,
        target: Option<Target>,
    ) -> Self {
        let (steps, crawled, is_straight, has_shifted, is_revocable) = Default::default();
        Self {
            curve,
            newest,
            older,
            fit: Fit::OnCurve,
            length,
            steps,
            crawled,
            is_straight,
            has_shifted,
            is_revocable,
            target,
        }
    }

    /// Adds the rows of one step, and says if the curve ends there.
    pub(super) fn step(&mut self, rows: &mut Vec<Row>) -> Option<End> {
        if let Some(end) = self.end_before_step() {
            return Some(end);
        }
        self.adapt();
        let shortest = self.choose_length();
        for tries in 0..if self.crawled < LONGEST_CRAWL { TRIES } else { 0 } {
            match self.attempt(rows) {
                Ok(end) => {
                    self.steps += 1;
                    return end;
                }
                Err(rejection) => {
                    log::trace!("step {} of length {:.1e} fails: {rejection}", self.steps + 1, self.length);
                    // If a shorter step fares no better, the curve has been fitted to what no longer holds.
                    if rejection == Rejection::NoProbe && tries % REFIT_EVERY == REFIT_EVERY - 1 {
                        self.adapt();
                    }
                }
            }
            if self.length <= shortest {
                break;
            }
            self.settle_or_take_back();
            self.length = (self.length / CUT).max(shortest);
        }
        log::debug!("no step after {}, of which the last {} were tiny", self.steps, self.crawled);
        let ending = self.curve.ending(&self.newest, true);
        if ending.is_none() && self.curve.resolve_further() {
            (self.length, self.crawled, self.older) = (FRESH_STEP, 0, None);
            return None;
        }
        Some(Row::end_with(rows, ending.unwrap_or_else(|| Ending::plain(self.stall()))))
    }

    fn end_before_step(&self) -> Option<End> {
        let (controls, levels) = (self.curve.controls(), self.curve.levels());
        let outside = || levels.iter().find_map(|level| level.violation(&self.newest.knot.u, self.curve.weights()));
        match () {
            () if self.steps == 0
                && let Some(end) = outside() =>
            {
                Some(end)
            }
            () if !controls.goes_on() => Some(End::Interrupted),
            () if self.steps >= controls.max_points.unwrap_or(self.curve.pace().most_points) => Some(End::MaxPoints),
            () => None,
        }
    }

    fn adapt(&mut self) {
        let every = self.curve.controls().adapt.unwrap_or(1);
        self.fit_curve(every > 0 && self.steps.is_multiple_of(every));
    }

    fn fit_curve(&mut self, may_remesh: bool) {
        self.fit = self.curve.adapt(&mut self.newest, self.older.as_mut(), may_remesh);
        for sample in [&mut self.newest].into_iter().chain(&mut self.older) {
            sample.knot.normalise(self.curve.weights());
        }
        self.is_revocable &= self.fit == Fit::OnCurve;
        if self.fit == Fit::Off {
            self.settle_or_take_back();
        }
    }

    /// A change of mesh that loses the newest point is undone. That happens once, since none is then left to undo.
    fn settle_or_take_back(&mut self) {
        if !self.settle() && self.curve.take_back(&mut self.newest.knot) {
            log::trace!("the mesh is taken back");
            self.older = None;
            self.fit_curve(false);
        }
    }

    /// Puts the newest point back on the curve, and says if it is there. The older one moves along, or prediction would
    /// take the move for a turn.
    fn settle(&mut self) -> bool {
        let newest = &self.newest.knot;
        if std::mem::replace(&mut self.fit, Fit::OnCurve) == Fit::OnCurve {
            return true;
        }
        let Ok(settled) = correct(self.curve, newest.u.clone(), Path::Shortest(&newest.tangent), 1.0)
            .or_else(|_| correct_gently(self.curve, newest))
            .inspect_err(|why| log::trace!("the newest point is off the curve: {why}"))
        else {
            return false;
        };
        self.has_shifted |= distance(self.curve.weights(), &settled.u, &newest.u) > FAR_SHIFT;
        let (shift, turn) = (difference(&settled.u, &newest.u), difference(&settled.tangent, &newest.tangent));
        for Sample { knot, .. } in [&mut self.newest].into_iter().chain(&mut self.older) {
            add_scaled(&mut knot.u, 1.0, &shift);
            add_scaled(&mut knot.tangent, 1.0, &turn);
            knot.normalise(self.curve.weights());
        }
        true
    }

    /// Sets the length of the first try, and returns that of the last.
    fn choose_length(&mut self) -> f64 {
        /// The user's bound is on the chord, which is a little longer than the step.
        const WITHIN_CHORD: f64 = 0.98;
        let (controls, unit) = (self.curve.controls(), self.curve.plain_length(&self.newest.knot.tangent).recip());
        if let Some(initial) = controls.initial_step.filter(|_| self.steps == 0) {
            self.length = initial * unit;
        }
        let shortest = controls.min_step.map_or(SHORTEST_STEP, |bound| bound * unit);
        let longest = controls.max_step.map_or(f64::INFINITY, |bound| WITHIN_CHORD * bound * unit);
        self.length = self.length.min(self.longest_sensible()).min(longest).max(shortest.min(longest));
        self.crawled = if self.length < CRAWL && controls.max_step.is_none() { self.crawled + 1 } else { 0 };
        shortest
    }

    /// Stops a little past the nearest bound, and past the nearest zero that the tests are heading for.
    fn longest_sensible(&self) -> f64 {
        /// Multiples of the way to a bound and to a zero. The zero is only extrapolated, and is best found mid-step.
        const PAST_BOUND: f64 = 1.1;
        const PAST_ZERO: f64 = 2.0;
        /// Neither shortens a step to less than this share, or the curve would never get there.
        const LEAST_FOR_BOUND: f64 = 0.1;
        const LEAST_FOR_ZERO: f64 = 0.7;

        let (knot, weights) = (&self.newest.knot, self.curve.weights());
        let mut longest = self.curve.pace().longest_step.min(self.curve.longest_step(knot));
        for level in self.curve.levels().iter().filter(|level| level.role != Role::Mark) {
            let (room, speed) = (level.excess(&knot.u), -level.combination(&knot.tangent));
            if speed > 0.0 && room > level.weighted_slack(&knot.u, weights) {
                longest = longest.min((PAST_BOUND * room / speed).max(LEAST_FOR_BOUND * self.length));
            }
        }
        self.zeros_ahead()
            .map(|(_, ahead)| (PAST_ZERO * ahead).max(LEAST_FOR_ZERO * self.length))
            .fold(longest, f64::min)
    }

    /// Each test that is heading for zero, with the length that the last two points leave it.
    fn zeros_ahead(&self) -> impl Iterator<Item = (C::Watch, f64)> {
        self.older.iter().flat_map(|older| {
            let last = distance(self.curve.weights(), &self.newest.knot.u, &older.knot.u);
            self.newest.probe.tests.iter().zip(&older.probe.tests).filter_map(move |(now, then)| {
                let ahead = last * now.estimate.value / (then.estimate.value - now.estimate.value);
                (now.estimate.is_significant() && ahead > 0.0).then_some((now.watch, ahead))
            })
        })
    }

    /// Whether a test that has missed its zero may have rebounded from it. It does so if the step has jumped from the side
    /// of a narrow pitchfork onto its stem, which no change of sign shows.
    fn was_due(&self, watch: C::Watch, next: &Probe<C::Watch>) -> bool {
        /// In the test's natural unit, if it has one.
        const NEAR: f64 = 0.3;
        let unit = self.curve.resolution(watch);
        unit.is_finite() && [&self.newest.probe, next].iter().all(|probe| probe[watch].abs() < NEAR * unit)
    }

    fn cubic(&self) -> Option<Knot> {
        /// Far beyond its two points a cubic is worse than a line, and far within them it has failed already.
        const TRUSTED_ARCS: std::ops::RangeInclusive<f64> = 0.02..=3.0;
        /// Nor does it fit a corner, whose turn in radians is more than this.
        const SMOOTH_TURN: f64 = 1.0;
        let (newest, weights) = (&self.newest.knot, self.curve.weights());
        if let Some(Sample { knot: older, .. }) = &self.older {
            let turn = distance(weights, &newest.tangent, &older.tangent);
            // The arc of a circle over its chord.
            let arc = distance(weights, &newest.u, &older.u) * (1.0 + turn * turn / 24.0);
            if TRUSTED_ARCS.contains(&(self.length / arc)) && turn <= SMOOTH_TURN {
                return Some(hermite([older, newest], [arc; 2], 1.0 + self.length / arc));
            }
        }
        None
    }

    /// The next point, and the factor for the length of the step after it.
    fn next_knot(&mut self) -> Result<(Knot, f64), Rejection> {
        let (cubic, pace, length) = (self.cubic(), self.curve.pace(), self.length);
        let line = Knot { u: self.newest.knot.ahead(length), tangent: self.newest.knot.tangent.clone() };
        let guess = cubic.as_ref().filter(|_| !self.is_straight).unwrap_or(&line);
        let at_corner = length <= CORNER_STEP;
        let reach = if at_corner { CORNER_REACH } else { REACH } * length;
        let next = correct(self.curve, guess.u.clone(), Path::Shortest(&guess.tangent), reach)?;
        let (tangent, weights) = (&self.newest.knot.tangent, self.curve.weights());
        let turn = distance(weights, tangent, &next.tangent);
        if let Some(cubic) = &cubic {
            self.is_straight = distance(weights, &line.u, &next.u) < distance(weights, &cubic.u, &next.u);
        }
        let miss = (distance(weights, &guess.u, &next.u) - MISS_NOISE * pace.accuracy).max(0.0);
        if inner(weights, tangent, &next.tangent) <= 0.0 || (!at_corner && turn > TURN_TOLERANCE * pace.turn) {
            return Err(Rejection::TurnsSharply(turn));
        }
        if !at_corner && miss > MISS_TOLERANCE * MISS * length {
            return Err(Rejection::MissesPrediction(miss / length));
        }
        Ok((next, (pace.turn / turn).min((MISS * length / miss).cbrt()).clamp(LEAST_GROWTH, MOST_GROWTH)))
    }

    fn attempt(&mut self, rows: &mut Vec<Row>) -> Result<Option<End>, Rejection> {
        let (knot, growth) = self.next_knot()?;
        let mut probe = self.curve.probe(&knot).ok_or(Rejection::NoProbe)?;
        probe.inherit_signs(Some(&self.newest.probe));
        if self.goes_back_for_a_dip(&knot, &probe) {
            rows.pop();
            return Ok(None);
        }
        if self.newest.probe.changes(&probe).next().is_some() {
            self.settle();
        } else if self.length > SHORTEST_DOUBTED
            && self.zeros_ahead().any(|(watch, ahead)| ahead < self.length && self.was_due(watch, &probe))
        {
            return Err(Rejection::MissesZero);
        }
        let weights = self.curve.weights();
        let before = self.older.as_ref().map(|it| (distance(weights, &it.knot.u, &self.newest.knot.u), &it.probe));
        let mut step = Segment::new(weights, [self.newest.clone(), Sample { knot, probe }], self.curve.pace().bracket);
        let mut events = locate::events(self.curve, &mut step, before)?;
        if let Some(s) = self.closing_place(&step) {
            events.retain(|event| event.s < s);
            events.push(Event { end: Some(End::Closed), ..Event::plain(s, step.sample(self.curve, s, Care::Exact)?) });
        }

        self.is_revocable = self.older.is_some() && events.is_empty() && step.get(2).is_none() && !step.is_tight(0);
        let mut end = add_rows(self.curve, &step, events, rows);
        let [older, newest] = step.into_ends();
        if end.is_none() {
            let row = Row::at(self.curve, &newest);
            rows.push(Row { doubt: std::mem::take(&mut self.has_shifted).then_some(SHIFTED).or(row.doubt), ..row });
            end = self.curve.ending(&newest, false).map(|ending| Row::end_with(rows, ending));
        }
        (self.newest, self.older) = (newest, Some(older));
        self.length *= growth;
        Ok(end)
    }

    /// If the `next` point shows that the last step has passed over a dip, that step is taken back, and then ends there.
    /// The one that replaces it has no older point, and so stands.
    fn goes_back_for_a_dip(&mut self, next: &Knot, probe: &Probe<C::Watch>) -> bool {
        let Some(older) = self.older.as_ref().filter(|_| self.is_revocable) else { return false };
        let [behind, ahead] = [&older.knot, next].map(|it| distance(self.curve.weights(), &it.u, &self.newest.knot.u));
        let points = [(0.0, &older.probe), (behind, &self.newest.probe), (behind + ahead, probe)];
        let Some(length) = dip_behind(points) else { return false };
        log::trace!("step {} is taken back for a dip", self.steps);
        (self.newest, self.older) = (older.clone(), None);
        (self.length, self.is_revocable) = (length, false);
        true
    }

    /// Where the step passes through the curve's start, in the same direction.
    fn closing_place(&self, step: &Segment<C::Watch>) -> Option<f64> {
        /// Steps before a curve may close, unless the user sets them: the first ones begin at the start.
        const WAIT: usize = 3;
        /// A start that is more chords away than this cannot be within the step.
        const NEAR: f64 = 1.2;
        /// Projections onto the cubic, each of which gains about a digit.
        const PROJECTIONS: usize = 8;
        /// The cubic's error, as a share of the chord times the turn.
        const ON_CUBIC: f64 = 0.02;
        /// The last step may just have missed it.
        const WITHIN_STEP: std::ops::RangeInclusive<f64> = -0.01..=1.0;

        let wait = self.curve.controls().check_closed.unwrap_or(WAIT);
        let target = self.target.as_ref().filter(|_| wait > 0 && self.steps >= wait)?;
        let [(first, weights), (last, _)] = step.whole().map(|end| self.curve.signature(&end.knot.u));
        let mut target = target.clone();
        self.curve.move_near(&mut target.u, &first);
        let chord = difference(&last, &first);
        let square = inner(&weights, &chord, &chord);
        if distance(&weights, &first, &target.u) > NEAR * square.sqrt()
            || inner(&weights, &chord, &target.tangent) <= 0.0
        {
            return None;
        }
        let (mut s, mut gap) = (0.0, difference(&target.u, &first));
        for _ in 0..PROJECTIONS {
            s += step.length() * inner(&weights, &gap, &chord) / square;
            let (reached, _) = self.curve.signature(&step.interpolate(s).u);
            gap = difference(&target.u, &reached);
        }
        let is_close = inner(&weights, &gap, &gap).sqrt() <= ON_CUBIC * self.curve.pace().turn * square.sqrt();
        (is_close && WITHIN_STEP.contains(&(s / step.length()))).then_some(s.max(0.0))
    }

    fn stall(&mut self) -> End {
        /// Equations that are singular just at a bound let the curve come no closer than this multiple of its slack,
        /// or of its accuracy where that is coarser.
        const AT_BOUND: f64 = 1e3;
        let margin = AT_BOUND * (self.curve.pace().accuracy / ON_BOUND).max(1.0);
        let (newest, weights) = (&self.newest.knot, self.curve.weights());
        for level in self.curve.levels() {
            if let Role::Bound(end) = &level.role
                && level.combination(&newest.tangent) < 0.0
                && level.excess(&newest.u) < margin * level.weighted_slack(&newest.u, weights)
            {
                return end.clone();
            }
        }
        if self.curve.is_degenerate(newest) {
            return End::CodimensionTwo;
        }
        let is_restricted = self.curve.controls().are_restrictive();
        let advice = if is_restricted { "; the given options may be too strict, so try without them" } else { "" };
        End::Stalled(self.curve.diagnose(newest) + advice)
    }
}

/// Adds the rows for a step's events, up to the first that ends the curve, and returns that end.
pub(super) fn add_rows<C: Curve>(
    curve: &mut C,
    step: &Segment<C::Watch>,
    mut events: Vec<Event<C::Watch>>,
    rows: &mut Vec<Row>,
) -> Option<End> {
    let (last, end) = events.iter().find_map(|event| Some((event.s, event.end.clone()?))).unzip();
    // A special point on the boundary counts as inside, and stands for the end.
    events.retain(|event| last.is_none_or(|last| event.s <= last + COINCIDENT));
    let special_places: Vec<f64> = events.iter().filter(|event| event.special.is_some()).map(|event| event.s).collect();
    events.retain(|event| event.special.is_some() || special_places.iter().all(|s| (s - event.s).abs() > COINCIDENT));
    let mut previous = None;
    for Event { s, sample, special, is_zero, .. } in events {
        // A point between two events shows the stability there.
        let between = previous.replace(s).and_then(|from| step.sample_between(from, s));
        rows.extend(between.map(|sample| Row::at(curve, sample)));
        rows.push(Row { special: special.map(Box::new), is_zero, ..Row::at(curve, &sample) });
    }
    end
}
