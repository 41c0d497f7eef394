//! Names what a trajectory has settled on, or says that it has not.
//!
//! Only the second half of the time counts. The trajectory is at rest if it ends beside a stable equilibrium, and on a
//! cycle if its returns to a section have a period. If it merely recurs, within ranges that do not drift, the growth of
//! a disturbance tells chaos from a torus.

use hopfold_model::Evolution;

use super::{
    Solution,
    period::{MOST_LOOPS, MOST_RETURNS, Return, has_pauses, is_closing, least_period, rough_period},
    solution::Course,
};
use crate::{
    dynamics::{stability, steady::Newton},
    numerics::{Matrix, Spectrum, bisect, largest, position_of_least},
};

/// A trajectory that stays this close to a stable equilibrium, relative to its range, over this share of the time is
/// there.
const AT_REST: f64 = 1e-3;
const LATELY: f64 = 0.02;
/// Along a torus or a cycle neighbours part at most linearly, which adds less than half of this to the logarithm of
/// their distance in a quarter of the time.
const PARTING: f64 = 5.0;
/// Neither chaos nor a torus fits in fewer states, unless two are angles, or shows in fewer returns.
const FEWEST_STATES: usize = 3;
const FEWEST_RETURNS: usize = 10;
/// The share by which the ranges of the last two quarters may differ: chaos has rare excursions, and a torus has none.
const CHAOTIC_DRIFT: f64 = 0.5;
const REGULAR_DRIFT: f64 = 0.02;
/// A range below this share of a state's scale is rounding, and does not drift.
const STILL: f64 = 1e-6;
/// A state escapes if it is this many times its scale, and in the last quarter this many times all that it was before.
const FAR: f64 = 1e6;
const GROWING: f64 = 10.0;

/// What a trajectory does in the end.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Attractor {
    /// It comes to rest.
    Equilibrium,
    /// It repeats.
    Cycle,
    /// It recurs without repeating, and neighbours stay near.
    Torus,
    /// It recurs, and neighbours part exponentially.
    Chaos,
    /// It grows without bound.
    Unbounded,
    /// It ran into a pole and ends there.
    Singular,
    /// The time was too short to tell.
    Undecided,
}

impl Attractor {
    /// A short fixed name.
    pub fn name(self) -> &'static str {
        match self {
            Self::Equilibrium => "equilibrium",
            Self::Cycle => "cycle",
            Self::Torus => "torus",
            Self::Chaos => "chaos",
            Self::Unbounded => "unbounded",
            Self::Singular => "singular",
            Self::Undecided => "undecided",
        }
    }
}

/// The state whose level is the section.
#[derive(Clone, Copy)]
enum Section {
    /// The one that varies most.
    Widest,
    /// The one that returns least often: once in a burst, whatever its number of spikes.
    Slowest,
    /// The one that returns most often: at each spike.
    Fastest,
}

pub(crate) struct Verdict {
    pub(crate) attractor: Attractor,
    pub(crate) period: Option<f64>,
    pub(crate) exponent: Option<f64>,
    /// Whether it keeps coming back within ranges that do not drift.
    pub(crate) recurs: bool,
    /// Whether its ranges still change so much that no exponent could name it.
    pub(super) is_transient: bool,
    /// Whether its loops come in groups, with pauses between.
    pub(crate) bursts: bool,
    /// The equilibrium, or the upper corner of the box around a cycle.
    pub(super) place: Vec<f64>,
}

impl Solution<'_> {
    /// With `thorough`, also measures the largest Lyapunov exponent, without which tori and chaos stay undecided.
    pub(crate) fn classify(&self, thorough: bool) -> Verdict {
        let plain = |attractor| Verdict {
            attractor,
            period: None,
            exponent: None,
            recurs: false,
            is_transient: false,
            bursts: false,
            place: Vec::new(),
        };
        match self.course {
            Course::Pole => return plain(Attractor::Singular),
            Course::BlowUp => return plain(Attractor::Unbounded),
            Course::Interrupted | Course::TooManySteps => return plain(Attractor::Undecided),
            Course::Arrived => {}
        }
        if let Some(verdict) = self.rest() {
            return verdict;
        }
        if let Some((period, exponent, place)) = self.periodic_orbit() {
            return Verdict {
                period: Some(period as f64),
                exponent: Some(exponent),
                recurs: true,
                place,
                ..plain(Attractor::Cycle)
            };
        }
        let (ranges, growths) = (self.late_ranges(), thorough.then(|| self.separation()).flatten());
        let (returns, place) = (self.returns(&ranges, Section::Widest), ranges.iter().map(|&[_, high]| high).collect());
        let of_bursts =
            || (returns.len() > MOST_LOOPS).then(|| least_period(&self.returns(&ranges, Section::Slowest)))?;
        let parts = growths.is_some_and(|[third, last]| third.min(last) > PARTING);
        let stays_near = growths.is_some_and(|growths| largest(growths) < PARTING / 2.0);
        let (period, (drift, escapes)) = (least_period(&returns).or_else(of_bursts), self.trend(&ranges));
        let may_repeat = growths.is_some_and(|[third, last]| third.max(last) < PARTING / 2.0);
        let period =
            period.or_else(|| (self.stiff && may_repeat && drift < REGULAR_DRIFT).then(|| rough_period(&returns))?);
        // The returns of a map to a section say nothing of its period.
        let period = period.filter(|&period| self.system.map.is_none() && self.still_swings(&ranges, period));
        let has_room = self.system.n >= FEWEST_STATES || self.system.angles.count() > 1 || !self.system.is_flow();
        let is_circle = self.system.map.is_none() || self.system.n > 1 || self.system.angles.count() > 0;
        let recurs = has_room && returns.len() >= FEWEST_RETURNS;
        let late = &returns[..returns.partition_point(|it| it.time > self.start_time().midpoint(self.end_time()))];
        // A few bursts have many returns, and still do not show that they never repeat.
        let is_long = || !has_pauses(&returns) || self.returns(&ranges, Section::Slowest).len() >= FEWEST_RETURNS;
        let is_torus = || stays_near && is_circle && !is_closing(late) && is_long();
        let attractor = match period {
            // Chaos that has only just settled on a cycle, or is passing close to one.
            Some(_) if parts => Attractor::Undecided,
            Some(_) => Attractor::Cycle,
            None if recurs && drift < CHAOTIC_DRIFT && parts => Attractor::Chaos,
            None if recurs && drift < REGULAR_DRIFT && is_torus() => Attractor::Torus,
            None if escapes => Attractor::Unbounded,
            None => Attractor::Undecided,
        };
        let has_neutral_direction =
            attractor == Attractor::Torus || attractor == Attractor::Cycle && !self.system.problem.has_phase();
        let exponent = growths.map(|growths| {
            // Troughs of ever other depths would pass for a species that runs away.
            let is_restless = parts || recurs && attractor == Attractor::Undecided;
            let runaways = if is_restless || has_neutral_direction { Vec::new() } else { self.runaways() };
            let plain = (!runaways.is_empty()).then(|| self.without_logarithms(&runaways).separation());
            let [third, last] = plain.flatten().unwrap_or(growths);
            (third + last) / ((self.end_time() - self.start_time()) / 2.0)
        });
        Verdict {
            attractor,
            period: period.filter(|_| !parts),
            exponent,
            recurs: recurs && drift < REGULAR_DRIFT,
            is_transient: drift >= CHAOTIC_DRIFT,
            bursts: self.system.map.is_none() && has_pauses(&returns)
                || (has_room && period.is_some() && has_pauses(&self.returns(&ranges, Section::Fastest))),
            place,
        }
    }

    /// Whether the last `period` is more than what is left of a spiral, or the integrator's jitter at a saddle, on which a
    /// symmetry can hold it. The returns of both repeat, in units of the late `ranges`.
    fn still_swings(&self, ranges: &[[f64; 2]], period: f64) -> bool {
        const KEPT: f64 = 0.1;
        /// A state near zero jitters as if it had this share of its scale.
        const LEAST_SIZE: f64 = 1e-3;
        let size = |i: usize| largest(ranges[i]).max(LEAST_SIZE * self.scales[i]);
        let last = self.ranges(1.0 - period / (self.end_time() - self.start_time()), 1.0);
        let swing = |[low, high]: [f64; 2]| high - low;
        (0..ranges.len()).any(|i| swing(last[i]) > (STILL * size(i)).max(KEPT * swing(ranges[i])))
    }

    /// How far the ranges of the last two quarters differ, as a share of both, and whether a state escapes.
    fn trend(&self, ranges: &[[f64; 2]]) -> (f64, bool) {
        let (third, last) = (self.ranges(0.5, 0.75), self.ranges(0.75, 1.0));
        let drift = |i: usize| {
            let ([low, high], [old_low, old_high], [new_low, new_high]) = (ranges[i], third[i], last[i]);
            largest([old_low - new_low, old_high - new_high]) / (high - low + STILL * self.scales[i])
        };
        let earlier = self.ranges(0.0, 0.75);
        let escapes =
            |i: usize| largest(last[i]) > GROWING * largest(earlier[i]) && self.is_far(i, largest(last[i]), FAR);
        (largest((0..self.system.n).map(drift)), (0..self.system.n).any(escapes))
    }

    pub(super) fn index_at(&self, share: f64) -> usize {
        let time = self.start_time() + share * (self.end_time() - self.start_time());
        self.times.partition_point(|&other| other < time).min(self.times.len() - 1)
    }

    /// The range of each state over the second half of the time.
    pub(crate) fn late_ranges(&self) -> Vec<[f64; 2]> {
        self.ranges(0.5, 1.0)
    }

    /// How much each state that is followed in its logarithm has changed that over the last `period`; 0 for any other.
    pub(crate) fn logarithmic_drifts(&self, period: f64) -> Vec<f64> {
        let mut evaluator = self.chart.field.evaluator();
        let [before, now] = [period, 0.0].map(|ago| self.interpolate(&mut evaluator, self.end_time() - ago));
        (0..self.system.n).map(|i| if self.chart.is_log(i) { now[i] - before[i] } else { 0.0 }).collect()
    }

    /// The range of each state between two shares of the time, with angles brought into one turn.
    fn ranges(&self, from: f64, to: f64) -> Vec<[f64; 2]> {
        let mut ranges = self.unwrapped_ranges(from, to);
        self.system.angles.wrap_ranges(&mut ranges);
        ranges
    }

    fn unwrapped_ranges(&self, from: f64, to: f64) -> Vec<[f64; 2]> {
        let points = &self.points[self.index_at(from)..=self.index_at(to)];
        let range = |i: usize| {
            let values = points.iter().map(|point| self.chart.state(i, point[i]));
            values.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], x| [low.min(x), high.max(x)])
        };
        (0..self.system.n).map(range).collect()
    }

    /// The equilibrium that the trajectory has come to, if it has.
    fn rest(&self) -> Option<Verdict> {
        let (n, whole) = (self.system.n, self.ranges(0.0, 1.0));
        let scales: Vec<f64> = (0..n).map(|i| self.scales[i].max(largest(whole[i]))).collect();
        let root = Newton::new(self.system, &scales).solve(&self.last_inputs())?;
        let lately = self.unwrapped_ranges(1.0 - LATELY, 1.0);
        (largest((0..n).map(|i| largest(lately[i].map(|end| end - root[i])) / scales[i])) < AT_REST).then_some(())?;
        let mut evaluator = self.system.steady_field().evaluator();
        evaluator.linearise(&root);
        let jacobian = Matrix::jacobian(&evaluator, &scales);
        let spectrum = self.system.exponents(&jacobian, &root, &scales);
        let exponent = spectrum.iter().flat_map(stability::growths).next().map(|growth| growth.value);
        // A species that is absent from the start cannot invade, and a start at rest stays there.
        let attracts = spectrum.is_none_or(|spectrum| stability::unstable(&spectrum) == 0) || {
            let (moves, mut moving) = (|state: usize| matches!(whole[state], [low, high] if low != high), jacobian);
            moving.entries.retain(|&(i, j, _)| moves(i) && moves(j));
            let spectrum = match self.system.evolution() {
                Evolution::Flow => moving.plain_spectrum(),
                Evolution::Map => self.system.exponents(&moving, &root, &scales),
                _ => (!(0..n).any(moves)).then(Spectrum::default),
            };
            spectrum.is_some_and(|spectrum| stability::unstable(&spectrum) == 0)
        };
        let place = self.system.canonical(self.system.states(&root));
        attracts.then_some(Verdict {
            attractor: Attractor::Equilibrium,
            period: None,
            exponent,
            recurs: false,
            is_transient: false,
            bursts: false,
            place,
        })
    }

    /// Where a state rises through the middle of its range, the latest first.
    fn returns(&self, ranges: &[[f64; 2]], section: Section) -> Vec<Return> {
        /// Off the middle, which a symmetric orbit may only touch.
        const SECTION: f64 = 0.55;
        /// A state that has all but died out is measured against this share of the others' swing, not its own.
        const LEAST_SWING: f64 = 1e-3;
        /// These find a crossing far more closely than the cubic has it.
        const HALVINGS: usize = 30;
        let size = |i: usize| self.scales[i].max(largest(ranges[i]));
        let swings: Vec<f64> = ranges.iter().enumerate().map(|(i, [low, high])| (high - low) / size(i)).collect();
        let least = LEAST_SWING * largest(swings.iter().copied());
        let units: Vec<f64> = (0..swings.len()).map(|i| swings[i].max(least) * size(i)).collect();
        // The last quarter has the least transient, but may lie within a pause.
        let latest = if matches!(section, Section::Fastest) { ranges.to_vec() } else { self.ranges(0.75, 1.0) };
        let levels: Vec<f64> = latest.iter().map(|[low, high]| low + SECTION * (high - low)).collect();
        // An angle passes its level again in each turn, and may go round backwards.
        let (mut turns, [first, last]) =
            (vec![None; levels.len()], [0.5, 1.0].map(|share| &self.points[self.index_at(share)]));
        self.system
            .angles
            .windows()
            .for_each(|(i, [low, high])| turns[i] = Some((high - low).copysign(last[i] - first[i])));
        let band = |i: usize, point: &[f64]| match (self.chart.state(i, point[i]) - levels[i], turns[i]) {
            (height, Some(turn)) => (height / turn).floor(),
            (height, None) => f64::from(height > 0.0),
        };
        let rising = |i: usize| {
            (1..self.points.len()).rev().filter(move |&k| band(i, &self.points[k - 1]) < band(i, &self.points[k]))
        };
        let rank = |i: usize| match section {
            Section::Widest => -swings[i],
            Section::Fastest if swings[i] > least => -(rising(i).count() as f64),
            Section::Fastest => f64::INFINITY,
            Section::Slowest => match rising(i).count() {
                count @ 2.. if swings[i] > least => count as f64,
                _ => f64::INFINITY,
            },
        };
        let (lead, mut evaluator) =
            (position_of_least((0..swings.len()).map(rank)).unwrap_or(0), self.chart.field.evaluator());
        let mut latest: Option<Vec<f64>> = None;
        // With delays the state is a history, which is compared one delay back and half as far.
        let delays = self
            .system
            .lags
            .as_ref()
            .map(|lags| largest(lags.delays.evaluator().evaluate(&self.last_inputs()).to_vec()));
        let looks_back: Vec<f64> = delays.iter().flat_map(|longest| [longest / 2.0, *longest]).collect();
        let crossing = |k: usize| {
            let (at, below) = (self.within_step(&mut evaluator, k), band(lead, &self.points[k - 1]));
            let [_, time] = bisect([self.times[k - 1], self.times[k]], HALVINGS, |time| band(lead, &at(time)) > below);
            let mut state = self.chart.states(&at(time));
            let latest = latest.get_or_insert_with(|| state.clone());
            self.system.angles.move_near(&mut state, latest);
            for ago in &looks_back {
                let mut earlier =
                    self.chart.states(&self.interpolate(&mut evaluator, (time - ago).max(self.start_time())));
                self.system.angles.move_near(&mut earlier, latest);
                state.extend(earlier);
            }
            Return { time, state: state.iter().zip(units.iter().cycle()).map(|(x, unit)| x / unit).collect() }
        };
        rising(lead).take(MOST_RETURNS).map(crossing).collect()
    }
}
