//! One integration, with its points kept.

use std::sync::OnceLock;

use hopfold_model::{Evaluator, Field};

use super::guard::Guard;
use crate::{
    dynamics::{
        Past, Stepping, Stop,
        steady::{full_scales, guess_scales, staying_positive, vanishing_together},
    },
    numerics::{Parabola, add_scaled, all_finite, largest},
    outcome::{Caveat, CaveatKind, Error, Place},
    problem::{Chart, System},
};

/// A few seconds for a small model.
pub(super) const MOST_STEPS: usize = 5_000_000;
/// Numbers kept of one trajectory before every second point is dropped, and the points that a large model keeps anyway.
pub(super) const MOST_NUMBERS: usize = 1_000_000;
pub(super) const FEWEST_POINTS: usize = 1000;
/// The tolerances, unless the user sets them.
pub(super) const RELATIVE_TOLERANCE: f64 = 1e-8;
const ABSOLUTE_TOLERANCE: f64 = 1e-10;
/// An error in a logarithm is a relative one in the state, and the logarithm's own size adds to this share of it.
const LOGARITHM_SHARE: f64 = 0.1;
/// Stages have no logarithms here, but are followed to a relative error down to this share of their size. They fall
/// together, so it is enough to ask that of those with a share of their group: one that starts at zero could not give it.
const DEEPEST_TROUGH: f64 = 1e-100;
const LEADING: f64 = 1e-6;
/// Steps that fail after a state has grown by this factor are taken to fail because of that.
const BLOWING_UP: f64 = 1e5;
/// A leg only asks whether a pole is met, and not when, so one step in this many is looked at.
const GUARDED_IN_A_LEG: usize = 8;
/// A solution that stays on an edge of the domain may be computed beyond it by this share of the states' sizes.
pub(super) const OVERSHOOT: f64 = 1e-6;

/// How an integration went.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Course {
    Arrived,
    Pole,
    BlowUp,
    Interrupted,
    TooManySteps,
}

/// A trajectory in the coordinates of its chart.
#[derive(Clone)]
pub(crate) struct Solution<'a> {
    pub(super) system: &'a System,
    pub(crate) chart: Chart,
    /// The groups of states that vanish together, and those of them that are known to stay positive.
    groups: Vec<Vec<usize>>,
    pub(crate) stages: Vec<Vec<usize>>,
    pub(crate) parameters: Vec<f64>,
    pub(crate) scales: Vec<f64>,
    /// Costly, and only needed once a state has grown far.
    full_scales: OnceLock<Vec<f64>>,
    pub(crate) times: Vec<f64>,
    pub(crate) points: Vec<Vec<f64>>,
    pub(super) course: Course,
    pub(crate) stiff: bool,
    /// As in [`Stepping`].
    pub(super) stays_explicit: bool,
    pub(super) jumps: bool,
    pub(crate) slides_from: Option<f64>,
    /// One step in this many is kept.
    pub(super) stride: usize,
    pub(super) past: Past,
    /// The limit on steps, if it is one leg of a longer trajectory.
    leg_steps: Option<usize>,
}

impl<'a> Solution<'a> {
    /// Integrates from the inputs `u`.
    pub(crate) fn run(system: &'a System, u: &[f64], [start, end]: [f64; 2]) -> Result<Self, Error> {
        let mut solution = Self::at(system, u, start)?;
        solution.integrate(end);
        Ok(solution)
    }

    /// A solution that is only its start.
    pub(super) fn at(system: &'a System, u: &[f64], time: f64) -> Result<Self, Error> {
        if let Some(state) = system.field.evaluator().evaluate(u).iter().position(|rate| !rate.is_finite()) {
            return Err(Error::NoStart(format!(
                "the rate of `{}` is not defined at the start",
                system.state_name(state)
            )));
        }
        let (chart, groups) = (Chart::new(system, u), vanishing_together(system, u));
        Ok(Self {
            system,
            parameters: system.parameters(u).to_vec(),
            scales: guess_scales(system, u),
            full_scales: OnceLock::new(),
            times: vec![time],
            points: vec![chart.coordinates(system.states(u))],
            chart,
            stages: staying_positive(system, u, groups.clone()),
            groups,
            course: Course::Arrived,
            stiff: false,
            stays_explicit: false,
            jumps: false,
            slides_from: None,
            stride: 1,
            past: Past::default(),
            leg_steps: None,
        })
    }

    /// Forgets all but the last point, and goes on from it for a time or so many steps.
    pub(super) fn go_on(&mut self, time: f64, steps: usize) {
        self.points.drain(..self.points.len() - 1);
        self.system.angles.wrap(&mut self.points[0]);
        (self.times, self.stride) = (vec![0.0], 1);
        // A start may lie outside the region in which they stay positive, which the trajectory then enters.
        if self.stages.len() < self.groups.len() {
            self.stages = staying_positive(self.system, &self.last_inputs(), self.groups.clone());
        }
        self.go_until(time, steps);
    }

    /// Integrates on from its last point, until a time or for so many steps.
    pub(super) fn go_until(&mut self, end: f64, steps: usize) {
        self.leg_steps = Some(steps);
        self.integrate(end);
        if self.course == Course::TooManySteps {
            self.course = Course::Arrived;
        }
    }

    pub(super) fn stepping<'b>(&self, field: &'b Field, parameters: &'b [f64]) -> Stepping<'b>
    where
        'a: 'b,
    {
        let options = &self.system.problem.options;
        let relative = options.relative_tolerance.unwrap_or(RELATIVE_TOLERANCE);
        // Without logarithms, a species that keeps its sign is followed to a relative error alone.
        let keeps_sign = self.system.lags.as_ref().map(|lags| lags.rates.per_capita().1).unwrap_or_default();
        let is_leading_stage = |i: usize| {
            let (mut groups, now) = (self.stages.iter(), &self.points[self.points.len() - 1]);
            groups.any(|group| group.contains(&i) && now[i] > LEADING * largest(group.iter().map(|&stage| now[stage])))
        };
        let absolute = (0..self.system.n).map(|i| match options.absolute_tolerance {
            _ if keeps_sign.get(i) == Some(&true) => f64::MIN_POSITIVE,
            _ if self.chart.is_log(i) => LOGARITHM_SHARE * relative,
            Some(tolerance) => tolerance,
            None if is_leading_stage(i) => DEEPEST_TROUGH * self.scales[i],
            // The default must not swallow a state that is tiny in the user's units.
            None => ABSOLUTE_TOLERANCE * self.scales[i].min(1.0),
        });
        Stepping {
            field,
            parameters,
            relative,
            absolute: absolute.collect(),
            longest_step: options.max_step.unwrap_or(f64::INFINITY).min(self.longest_forced_step()),
            most_steps: options.time_steps.unwrap_or(MOST_STEPS),
            steps: 0,
            is_leg: self.leg_steps.is_some(),
            stiff: self.stiff,
            stays_explicit: self.stays_explicit,
            jumps: self.jumps,
            slides_from: None,
            lags: self.system.lags.as_ref(),
            past: self.past.clone(),
        }
    }

    pub(super) fn steps(&self) -> usize {
        self.times.len() * self.stride
    }

    pub(crate) fn start_time(&self) -> f64 {
        self.times[0]
    }

    pub(crate) fn end_time(&self) -> f64 {
        self.times[self.times.len() - 1]
    }

    pub(crate) fn last_states(&self) -> Vec<f64> {
        self.chart.states(&self.points[self.points.len() - 1])
    }

    pub(crate) fn last_inputs(&self) -> Vec<f64> {
        self.inputs(&self.last_states())
    }

    /// The inputs within the last `period` at which the rarest species is least rare. Elsewhere on a cycle it may be
    /// below what a double holds, and a start there would be without it.
    pub(crate) fn fullest_inputs(&self, period: f64) -> Vec<f64> {
        let rarest = |point: &[f64]| {
            (0..point.len()).filter(|&i| self.chart.is_log(i)).map(|i| point[i]).fold(f64::INFINITY, f64::min)
        };
        let late = &self.points[self.times.partition_point(|&time| time < self.end_time() - period)..];
        let fullest = late.iter().max_by(|a, b| rarest(a).total_cmp(&rarest(b)));
        fullest.map_or_else(|| self.last_inputs(), |point| self.inputs(&self.chart.states(point)))
    }

    fn integrate(&mut self, end: f64) {
        let mut state = self.points[self.points.len() - 1].clone();
        let field = self.system.map.as_ref().unwrap_or(&self.chart.field).clone();
        let (parameters, mut time) = (self.parameters.clone(), self.end_time());
        let (mut stepping, mut guard) = (self.stepping(&field, &parameters), Guard::new(self, &state));
        stepping.most_steps = self.leg_steps.unwrap_or(stepping.most_steps);
        // The last step that did not cross a pole.
        let (mut count, mut good_time, mut good_point) = (0usize, time, state.clone());
        let stop = self.system.dynamics().advance(&mut stepping, &mut time, &mut state, end, &mut |time, point| {
            count += 1;
            if self.leg_steps.is_none() || !self.system.is_flow() || count.is_multiple_of(GUARDED_IN_A_LEG) {
                self.course = guard.check(self, point, count);
            }
            if self.course != Course::Pole {
                good_time = time;
                good_point.copy_from_slice(point);
                self.keep(count, time, point);
            }
            self.course == Course::Arrived
        });
        (self.stiff, self.jumps, self.slides_from) = (stepping.stiff, stepping.jumps, stepping.slides_from);
        self.past = stepping.past;
        self.course = match stop {
            Stop::Failed if self.has_grown(&good_point, BLOWING_UP) || guard.is_smooth_at(self, &good_point) => {
                Course::BlowUp
            }
            Stop::Failed => Course::Pole,
            Stop::TooManySteps => Course::TooManySteps,
            Stop::Arrived | Stop::Asked => self.course,
        };
        if self.end_time() != good_time {
            self.times.push(good_time);
            self.points.push(good_point);
        }
        self.return_to_zero(&mut field.evaluator());
    }

    /// Stores the step with this number if it is one of those kept, and keeps half as many when there are too many.
    fn keep(&mut self, number: usize, time: f64, point: &[f64]) {
        if number.is_multiple_of(self.stride) {
            self.times.push(time);
            self.points.push(point.to_vec());
        }
        if self.times.len() > (MOST_NUMBERS / self.system.n).max(FEWEST_POINTS) {
            self.times = self.times.iter().copied().step_by(2).collect();
            self.points = std::mem::take(&mut self.points).into_iter().step_by(2).collect();
            self.stride *= 2;
        }
    }

    /// Puts a state that has overshot zero back on it, where the rates have no value beyond.
    fn return_to_zero(&mut self, rates: &mut Evaluator) {
        let overshoots = |i: usize, x: f64| !self.chart.is_log(i) && (-OVERSHOOT * self.scales[i]..0.0).contains(&x);
        for point in &mut self.points {
            let overshot: Vec<usize> = (0..point.len()).filter(|&i| overshoots(i, point[i])).collect();
            if !overshot.is_empty() && !all_finite(rates.evaluate(&[point, &self.parameters[..]].concat())) {
                overshot.into_iter().for_each(|i| point[i] = 0.0);
            }
        }
    }

    /// Whether some state has grown to this multiple of its size.
    pub(super) fn has_grown(&self, point: &[f64], factor: f64) -> bool {
        point.iter().enumerate().any(|(i, &value)| self.is_far(i, self.chart.state(i, value), factor))
    }

    /// A species that starts rare may grow by any factor before it matters, so its start alone is no measure.
    pub(super) fn is_far(&self, state: usize, value: f64, factor: f64) -> bool {
        let full_scales = || full_scales(self.system, &self.inputs(&self.chart.states(&self.points[0])));
        value.abs() > factor * self.scales[state]
            && value.abs() > factor * self.full_scales.get_or_init(full_scales)[state]
    }

    pub(super) fn inputs(&self, point: &[f64]) -> Vec<f64> {
        [point, &self.parameters].concat()
    }

    /// A response that is constant has no error to keep a step from spanning many periods of the forcing.
    fn longest_forced_step(&self) -> f64 {
        const LONGEST_ANGLE: f64 = 0.5;
        let frequency =
            |point: &Vec<f64>| self.chart.field.evaluator().evaluate(&self.inputs(point))[self.system.n - 1];
        let start = self.points.first().filter(|_| self.system.problem.has_phase());
        start.map_or(f64::INFINITY, |start| LONGEST_ANGLE / frequency(start).abs())
    }

    /// The point at a time, from the cubic over its step. `evaluator` is the chart's.
    pub(crate) fn interpolate(&self, evaluator: &mut Evaluator, time: f64) -> Vec<f64> {
        let k = self.times.partition_point(|&other| other < time).clamp(1, self.times.len() - 1);
        self.within_step(evaluator, k)(time)
    }

    /// The same for many times within the step that leads to the `k`-th point.
    pub(super) fn within_step<'s>(
        &'s self,
        evaluator: &mut Evaluator,
        k: usize,
    ) -> impl Fn(f64) -> Vec<f64> + use<'s, 'a> {
        /// An end may lie on a jump, whose other side has other rates.
        const INSIDE: f64 = 1e-7;
        let ([a, b], step) = ([&self.points[k - 1], &self.points[k]], self.times[k] - self.times[k - 1]);
        let rates = |[end, other]: [&Vec<f64>; 2]| {
            let mut inputs = self.inputs(end);
            inputs.iter_mut().zip(other).filter(|_| self.jumps).for_each(|(x, other)| *x += INSIDE * (other - *x));
            evaluator.evaluate(&inputs).to_vec()
        };
        let rates = self.system.is_flow().then(|| [[a, b], [b, a]].map(rates));
        move |time| {
            let Some([da, db]) = &rates else { return self.through_neighbours(k, time) };
            let x = (time - self.times[k - 1]) / step;
            let bend = |i: usize| (1.0 - 2.0 * x) * (b[i] - a[i]) + step * ((x - 1.0) * da[i] + x * db[i]);
            (0..a.len()).map(|i| (1.0 - x) * a[i] + x * b[i] + x * (x - 1.0) * bend(i)).collect()
        }
    }

    /// The same from the polynomial through the points around the `k`-th, where a point does not tell its rates.
    fn through_neighbours(&self, k: usize, time: f64) -> Vec<f64> {
        const EACH_SIDE: usize = 3;
        let near = k.saturating_sub(EACH_SIDE)..(k + EACH_SIDE).min(self.times.len());
        let mut point = vec![0.0; self.system.n];
        for i in near.clone() {
            let factors =
                near.clone().filter(|&j| j != i).map(|j| (time - self.times[j]) / (self.times[i] - self.times[j]));
            add_scaled(&mut point, factors.product(), &self.points[i]);
        }
        point
    }

    /// The local maxima of each of the model's states since a time, from parabolas through three steps. Of a
    /// map, all its values.
    pub(crate) fn maxima(&self, since: f64) -> Vec<Vec<f64>> {
        let first = self.times.partition_point(|&time| time < since).saturating_sub(1);
        let states: Vec<Vec<f64>> = self.points[first..].iter().map(|point| self.whole_state(point)).collect();
        let of_state = |i: usize| {
            if self.system.map.is_some() {
                return states.iter().skip(1).map(|state| self.system.wrapped(state)[i]).collect();
            }
            let peaks = self.times[first..].array_windows().zip(states.array_windows());
            let peaks = peaks.filter(|(_, [a, b, c])| a[i] < b[i] && b[i] >= c[i]).map(|(&[r, s, t], [a, b, c])| {
                let parabola = Parabola::through([(r, a[i]), (s, b[i]), (t, c[i])]);
                parabola.value(parabola.vertex())
            });
            peaks.collect()
        };
        (0..self.system.problem.state.len()).map(of_state).collect()
    }

    pub(super) fn sliding(&self) -> Option<Caveat> {
        Some(Caveat::at(CaveatKind::Sliding, Place(vec![("t".to_owned(), self.slides_from?)]), |place| {
            format!(
                "from {place} the solution slides along a jump of the rates, and is followed by steps that chatter about it"
            )
        }))
    }

    /// Why it ends before the time asked for, if it does.
    pub(crate) fn early_end(&self) -> Option<Caveat> {
        let (kind, cause) = match self.course {
            Course::Arrived => return None,
            Course::Pole => (
                CaveatKind::EndedEarly,
                "the solution runs into a pole or the edge of the equations' domain, and cannot be continued",
            ),
            Course::BlowUp => (CaveatKind::EndedEarly, "the solution seems to grow without bound"),
            Course::Interrupted => (CaveatKind::Interrupted, "the computation was interrupted"),
            Course::TooManySteps => (
                CaveatKind::StepLimit,
                "the limit on time steps was reached; shorten the time, or smooth any switch in the equations",
            ),
        };
        Some(stopped_at(self.end_time(), kind, cause))
    }

    /// Every state, at a point in this solution's coordinates.
    pub(super) fn whole_state(&self, point: &[f64]) -> Vec<f64> {
        self.system.expand(&self.chart.states(point))
    }
}

pub(super) fn stopped_at(time: f64, kind: CaveatKind, cause: &str) -> Caveat {
    Caveat::at(kind, Place(vec![("t".to_owned(), time)]), |place| format!("stopped at {place}: {cause}"))
}
