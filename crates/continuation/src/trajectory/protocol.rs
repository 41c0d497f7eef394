//! A trajectory under a stimulus or with events.
//!
//! The time becomes a state, the clock. The flow is then integrated in legs, and each is cut where a *sign* first
//! changes: an event's condition, a comparison within one, or the count of a train of pulses. Events fire there, and a
//! new leg starts.

use hopfold_model::{Evaluator, Field};

use super::{
    Attractor, Solution, Trajectory,
    solution::{FEWEST_POINTS, MOST_NUMBERS, MOST_STEPS, stopped_at},
    thinned_caveat,
};
use crate::{
    numerics::{bisect, difference, largest},
    outcome::{Caveat, CaveatKind, Error, Kind, Point, Special, short},
    problem::{Problem, System},
};

/// The steps of a leg double while nothing happens, since what follows a change is thrown away.
const LEG_STEPS: [usize; 2] = [32, 2048];
/// A leg costs as much as so many steps to start.
const STEPS_TO_START: usize = 25;
/// Each step is looked at in so many places.
const LOOKS: u32 = 3;
const HALVINGS: usize = 60;
/// Events that fire each other at one time.
const MOST_ROUNDS: usize = 100;
/// No step is longer than this share of the whole time, or than this angle of a sine of the time.
const LONGEST_SHARE: f64 = 1e-3;
const LONGEST_ANGLE: f64 = 0.1;

pub(super) fn follow(problem: &Problem, span @ [start, end]: [f64; 2]) -> Result<Trajectory, Error> {
    let count = problem.state.len();
    problem.flow_system(span)?;
    if problem.model.evolution() != hopfold_model::Evolution::Flow {
        return problem.flow(span);
    }
    let (mut clocked, mut caveats) = (problem.clone(), Vec::new());
    if let Some(model) = problem.model.with_clock().filter(|_| problem.running_time().is_some()) {
        (clocked.model, clocked.parameters) =
            (model, problem.parameters.iter().map(|&it| if it.is_nan() { 0.0 } else { it }).collect());
        clocked.state.push(Some(start));
        clocked.region.push([f64::NEG_INFINITY, f64::INFINITY]);
        if problem.model.protocol().time_line.is_some() && problem.options.max_step.is_none() {
            let longest = longest_step(&System::in_time(&clocked)?, end - start);
            let text = format!(
                "a smooth pulse shorter than {} may be stepped over; the option MaxStep sets that",
                short(longest)
            );
            caveats.push(Caveat::new(CaveatKind::Sampled, text));
            clocked.options.max_step = Some(longest);
        }
    }
    let (times, states, aux) = Default::default();
    let last = Special::new(Kind::TrajectoryEnd, Vec::new(), &Point::default());
    let trajectory = Trajectory {
        times,
        states,
        aux,
        attractor: Attractor::Undecided,
        end: last,
        warning: None,
        caveats,
        stiff: false,
    };
    let mut progress = Progress {
        problem: clocked.clone(),
        clock: (clocked.state.len() > count).then_some(count),
        time: start,
        last_event: None,
        steps: 0,
        trajectory,
    };
    let early_end = progress.run(end)?;
    let verdict = early_end.is_none().then(|| progress.verdict(problem, &clocked, span)).flatten();
    Ok(progress.finish(problem, early_end, verdict))
}

fn longest_step(system: &System, span: f64) -> f64 {
    let clock = system.whole.states() - 1;
    let mut phases = system.whole.phases(clock).evaluator();
    phases.linearise(&system.expand(&system.guess()));
    (LONGEST_SHARE * span).min(LONGEST_ANGLE / largest(phases.partials().iter().copied()))
}

/// All whose change ends a leg.
struct Signs {
    triggers: Evaluator,
    switches: Option<Evaluator>,
    counters: Vec<Evaluator>,
}

impl Signs {
    fn of(system: &System, clock: Option<usize>) -> Self {
        let triggers = system.problem.model.triggers(&system.problem.parameters);
        let counters =
            clock.iter().flat_map(|&clock| [&triggers, &system.whole].map(|it| it.counters(clock).evaluator()));
        Self {
            counters: counters.collect(),
            switches: triggers.switches().as_ref().map(Field::evaluator),
            triggers: triggers.evaluator(),
        }
    }

    /// Those of the events come first, as 1 or 0.
    fn at(&mut self, state: &[f64]) -> Vec<i64> {
        let mut signs = Vec::new();
        for conditions in [&mut self.triggers].into_iter().chain(&mut self.switches) {
            signs.extend(conditions.evaluate(state).iter().map(|&value| i64::from(value > 0.0)));
        }
        self.counters.iter_mut().for_each(|it| signs.extend(it.evaluate(state).iter().map(|&count| count as i64)));
        signs
    }
}

struct Progress {
    /// With the state and the parameters of the moment.
    problem: Problem,
    clock: Option<usize>,
    time: f64,
    last_event: Option<f64>,
    steps: usize,
    trajectory: Trajectory,
}

impl Progress {
    /// Says why it ends early, if it does.
    fn run(&mut self, end: f64) -> Result<Option<Caveat>, Error> {
        let [fewest, most] = LEG_STEPS;
        let (mut steps, mut stiff, mut first_scales) = (fewest, false, None);
        // The steps are counted.
        loop {
            let system = System::in_time(&self.problem)?;
            let (mut signs, state) = (Signs::of(&system, self.clock), system.expand(&system.guess()));
            self.keep(&system, self.time, state.clone());
            if self.time >= end || self.steps > self.problem.options.time_steps.unwrap_or(MOST_STEPS) {
                let text =
                    "the limit on time steps was reached; shorten the time, or see whether events fire without end";
                return Ok((self.time < end).then(|| self.stopped(CaveatKind::StepLimit, text)));
            }
            let mut leg = match Solution::at(&system, &system.guess(), self.time) {
                Err(error) if self.steps > 0 => {
                    return Ok(Some(self.stopped(CaveatKind::EndedEarly, &error.to_string())));
                }
                leg => leg?,
            };
            // A state that has all but vanished since the start must not set the tolerance.
            let first = system.reduce(first_scales.get_or_insert_with(|| system.spread(&leg.scales, 0.0)));
            leg.scales.iter_mut().zip(first).for_each(|(scale, first)| *scale = scale.max(first));
            leg.stiff = stiff;
            leg.go_until(end, steps);
            (stiff, self.steps) = (leg.stiff, self.steps + leg.steps() + STEPS_TO_START);
            self.trajectory.stiff |= stiff;
            if !self.trajectory.caveats.iter().any(|caveat| caveat.kind == CaveatKind::Sliding) {
                self.trajectory.caveats.extend(leg.sliding());
            }
            let before = signs.at(&state);
            let change = first_change(&leg, &mut |state| signs.at(state) != before);
            let (kept, (time, state)) = change.clone().unwrap_or_else(|| {
                (leg.times.len() - 1, (leg.end_time(), leg.whole_state(&leg.points[leg.times.len() - 1])))
            });
            (1..kept).for_each(|k| self.keep(&system, leg.times[k], leg.whole_state(&leg.points[k])));
            self.keep(&system, time, state.clone());
            (self.time, steps) = (
                time.min(end),
                if change.is_some() { fewest.max(kept + kept / 4).min(most) } else { most.min(2 * steps) },
            );
            self.problem.state = state.into_iter().map(Some).collect();
            let stop = if change.is_some() { self.fire(before) } else { leg.early_end() };
            if stop.is_some() || !self.problem.goes_on() {
                return Ok(
                    stop.or_else(|| Some(self.stopped(CaveatKind::Interrupted, "the computation was interrupted")))
                );
            }
        }
    }

    /// A jump has two points at one time.
    fn keep(&mut self, system: &System, time: f64, state: Vec<f64>) {
        let own = &mut self.trajectory;
        let is_close = |(a, b): (&f64, &f64)| (a - b).abs() <= f64::EPSILON.sqrt() * a.abs();
        if own.times.last() == Some(&time)
            && self.last_event != Some(time)
            && own.states.last().is_some_and(|last| last.iter().zip(&state).all(is_close))
        {
            return;
        }
        own.aux.extend(system.aux_at([state.clone()], &[]));
        own.times.push(time);
        own.states.push(state);
        let most = (MOST_NUMBERS / self.problem.state.len()).max(FEWEST_POINTS);
        if own.times.len() > 2 * most {
            own.thin(most);
        }
    }

    fn stopped(&self, kind: CaveatKind, cause: &str) -> Caveat {
        stopped_at(self.time, kind, cause)
    }

    /// Fires the events that did not hold `before`, and those that they set off.
    fn fire(&mut self, before: Vec<i64>) -> Option<Caveat> {
        let (model, mut held) =
            (self.problem.model.clone(), before.into_iter().map(|sign| sign > 0).collect::<Vec<bool>>());
        let state = |problem: &Problem| problem.state.iter().flatten().copied().collect::<Vec<f64>>();
        for _ in 0..MOST_ROUNDS {
            let mut triggers = model.triggers(&self.problem.parameters).evaluator();
            let holds: Vec<bool> = triggers.evaluate(&state(&self.problem)).iter().map(|&value| value > 0.0).collect();
            let firing: Vec<_> =
                model.protocol().events.iter().enumerate().filter(|&(k, _)| holds[k] && !held[k]).collect();
            (!firing.is_empty()).then_some(())?;
            (held, self.last_event) = (holds, Some(self.time));
            // All take their values from the moment at which they fire.
            let values = |event| {
                model.assignments(event, &self.problem.parameters).evaluator().evaluate(&state(&self.problem)).to_vec()
            };
            for (event, values) in firing.iter().map(|&(_, event)| (event, values(event))).collect::<Vec<_>>() {
                let set = event
                    .targets
                    .iter()
                    .zip(values)
                    .try_fold(self.problem.clone(), |it, (name, value)| it.set(name, value));
                match set {
                    Ok(problem) if !event.targets.is_empty() => self.problem = problem,
                    _ => {
                        let cause = set.err().map_or("ends it".into(), |error| format!("fails: {error}"));
                        return Some(
                            self.stopped(CaveatKind::EndedEarly, &format!("the event on line {} {cause}", event.line)),
                        );
                    }
                }
            }
        }
        Some(self.stopped(CaveatKind::StepLimit, "events fire each other without end"))
    }

    /// The trajectory that names the attractor: that from when the protocol is over, or the whole of a periodic one.
    fn verdict(&self, problem: &Problem, clocked: &Problem, span @ [start, end]: [f64; 2]) -> Option<Trajectory> {
        /// The share of the time that must be left, and that of the rates by which the time may still move them.
        const LEFT: f64 = 0.1;
        const OVER: f64 = 1e-9;
        let (own, count) = (&self.trajectory, problem.state.len());
        let mut rates = self.problem.model.field(&self.problem.parameters, &[]).evaluator();
        let mut at = |state: &[f64], time: f64| rates.evaluate(&[&state[..count], &[time]].concat())[..count].to_vec();
        let fastest = largest(own.states.iter().zip(&own.times).flat_map(|(state, &time)| at(state, time)));
        let mut is_under_way = |k: usize| {
            let (time, state) = (own.times[k], &own.states[k]);
            self.last_event >= Some(time) || largest(difference(&at(state, time), &at(state, end))) > OVER * fastest
        };
        let first = (0..own.times.len()).rfind(|&k| is_under_way(k)).map_or(0, |k| k + 1);
        if let Some(&since) = own.times.get(first).filter(|&&since| end - since >= LEFT * (end - start)) {
            let mut held = problem.with_values(&self.problem.parameters, &own.states[first][..count]);
            problem.running_time().into_iter().for_each(|time| held.parameters[time] = end);
            return held.flow([since, end]).ok();
        }
        let angles = System::in_time(clocked).ok()?.structure().angles;
        (self.last_event.is_none() && angles.iter().any(|&(angle, _)| Some(angle) == self.clock))
            .then(|| clocked.flow(span).ok())?
    }

    fn finish(self, problem: &Problem, early_end: Option<Caveat>, verdict: Option<Trajectory>) -> Trajectory {
        let (mut own, mut parameters) = (self.trajectory, self.problem.parameters);
        own.states.iter_mut().for_each(|state| state.truncate(problem.state.len()));
        problem.running_time().into_iter().for_each(|time| parameters[time] = self.time);
        let verdict = verdict.filter(|it| it.warning.is_none());
        own.attractor = verdict.as_ref().map_or(Attractor::Undecided, |it| it.attractor);
        let last = Point { state: own.states.last().cloned().unwrap_or_default(), ..Point::default() };
        own.end = Special::new(Kind::TrajectoryEnd, parameters, &last)
            .with("t", self.time)
            .with("attractor", own.attractor.name());
        (own.end.label, own.end.row) = ("END1".into(), own.times.len() - 1);
        if let Some(Trajectory { end, caveats, .. }) = verdict {
            own.end.values.extend(end.values.into_iter().filter(|(name, _)| name == "period" || name == "lyapunov"));
            own.caveats
                .extend(caveats.into_iter().filter(|it| *it != thinned_caveat() && it.kind != CaveatKind::Sliding));
        }
        own.warning = early_end.as_ref().map(|caveat| caveat.text.clone());
        own.caveats.splice(..0, early_end);
        own
    }
}

/// The first step of a leg in which `has_changed` holds, with the time and the state just after that.
fn first_change(leg: &Solution, has_changed: &mut dyn FnMut(&[f64]) -> bool) -> Option<(usize, (f64, Vec<f64>))> {
    /// The share of a step by which the cubic may misplace a change.
    const MISPLACED: f64 = 1e-3;
    let mut rates = leg.chart.field.evaluator();
    let mut on_cubic = |time: f64| leg.whole_state(&leg.interpolate(&mut rates, time));
    let time = |k: usize, look: u32| {
        leg.times[k] - f64::from(LOOKS - look) / f64::from(LOOKS) * (leg.times[k] - leg.times[k - 1])
    };
    let mut looks = (1..leg.times.len()).flat_map(|k| (1..=LOOKS).map(move |look| (k, look)));
    let (k, look) = looks.find(|&(k, look)| has_changed(&on_cubic(time(k, look))))?;
    let [before, after] = bisect([time(k, look - 1), time(k, look)], HALVINGS, |time| has_changed(&on_cubic(time)));
    // A step of the integrator is more accurate than the cubic, and a short straight one makes up the difference.
    let mut sharper = || {
        let inputs = leg.inputs(&leg.chart.states(&leg.points[k - 1]));
        let again = Solution::run(leg.system, &inputs, [leg.times[k - 1], before])
            .ok()
            .filter(|it| it.early_end().is_none())?;
        let (inputs, reach) = (again.last_inputs(), MISPLACED * (leg.times[k] - leg.times[k - 1]));
        let slopes = leg.system.field.evaluator().evaluate(&inputs).to_vec();
        let ahead = |by: f64| {
            leg.system.expand(&inputs.iter().zip(&slopes).map(|(x, slope)| x + by * slope).collect::<Vec<_>>())
        };
        (!has_changed(&ahead(-reach)) && has_changed(&ahead(reach))).then_some(())?;
        let [_, by] = bisect([-reach, reach], HALVINGS, |by| has_changed(&ahead(by)));
        Some(((before + by).max(leg.times[k - 1]), ahead(by)))
    };
    let sharper = (before > leg.times[k - 1]).then(&mut sharper).flatten();
    Some((k, sharper.unwrap_or_else(|| (after, on_cubic(after)))))
}
