//! Trajectories, and what they settle on.

mod attractor;
mod basin;
mod drift;
mod fate;
mod guard;
mod iterates;
mod method;
mod period;
mod protocol;
mod separation;
mod separatrix;
mod settling;
mod solution;

pub use attractor::Attractor;
pub(crate) use attractor::Verdict;
pub use basin::Basins;
pub(crate) use drift::{come_to_rest, plain_end};
use fate::Fate;
pub(crate) use fate::sampling;
pub(crate) use period::MOST_LOOPS;
pub use separatrix::Separatrix;
pub(crate) use settling::Settling;
use solution::RELATIVE_TOLERANCE;
pub(crate) use solution::Solution;

use hopfold_model::Evolution;

use crate::{
    outcome::{Caveat, CaveatKind, Error, Kind, Point, Special, Stopwatch},
    problem::{Options, Problem, System},
};

/// A solution in time.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Trajectory {
    /// The times of the points, thinned evenly if there were very many steps.
    pub times: Vec<f64>,
    /// The states at those times.
    pub states: Vec<Vec<f64>>,
    /// The model's `aux` quantities there; empty if it has none.
    pub aux: Vec<Vec<f64>>,
    /// What it settles on.
    pub attractor: Attractor,
    /// The last point, with `t`, `attractor`, and where they apply `period` and `lyapunov`.
    pub end: Special,
    /// Why it ends before the time asked for, if it does.
    pub warning: Option<String>,
    /// That, and what else is in doubt.
    pub caveats: Vec<Caveat>,
    /// Whether the stiff method took over.
    pub stiff: bool,
}

impl Trajectory {
    /// Keeps at most about `most` points, evenly by steps and with both ends, and says so in a caveat.
    pub fn thin(&mut self, most: usize) {
        fn thinned<T>(all: &mut Vec<T>, stride: usize) {
            let last = all.pop();
            *all = std::mem::take(all).into_iter().step_by(stride).chain(last).collect();
            all.shrink_to_fit();
        }
        let stride = self.times.len().div_ceil(most.max(2));
        if stride > 1 {
            thinned(&mut self.times, stride);
            thinned(&mut self.states, stride);
            thinned(&mut self.aux, stride);
            self.end.row = self.times.len() - 1;
            self.caveats.retain(|caveat| caveat.kind != CaveatKind::Thinned);
            self.caveats.push(thinned_caveat());
        }
    }
}

fn thinned_caveat() -> Caveat {
    Caveat::new(CaveatKind::Thinned, "there were so many time steps that only some are kept")
}

impl Problem {
    /// Integrates from the state over the time span, following any stimulus and events, and names the attractor.
    pub fn simulate(&self, time: [f64; 2]) -> Result<Trajectory, Error> {
        self.check_equations()?;
        let mut trajectory = match self.with_phase().filter(|_| self.model.protocol().events.is_empty()) {
            Some(forced) => self.response(forced, time),
            None if self.has_protocol() => protocol::follow(self, time),
            None => self.flow(time),
        }?;
        if let Some(time) = self.model.protocol().time.filter(|_| self.running_time().is_none()) {
            let text = format!("`{}` has a value, so it is a parameter and not the time", self.parameter_name(time));
            trajectory.caveats.push(Caveat::new(CaveatKind::Held, text));
        }
        trajectory.caveats.extend(self.noise_caveat());
        Ok(trajectory)
    }

    /// `forced` is the same problem with the phase of its forcing.
    fn response(&self, mut forced: Self, time @ [start, _]: [f64; 2]) -> Result<Trajectory, Error> {
        /// Steps in a period at least, so that a brief pulse at the top of a sine is not stepped over.
        const FEWEST_STEPS: f64 = 60.0;
        let period = self.forcing_period().unwrap_or(f64::NAN);
        forced.state[self.state.len()] = Some(std::f64::consts::TAU * start / period);
        forced.options.max_step.get_or_insert(period.abs() / FEWEST_STEPS);
        let mut trajectory = forced.flow(time)?;
        trajectory.states.iter_mut().for_each(|state| _ = state.pop());
        trajectory.end = trajectory.end.without_phase().with("forcing_period", period);
        Ok(trajectory)
    }

    fn has_protocol(&self) -> bool {
        self.running_time().is_some() || !self.model.protocol().events.is_empty()
    }

    /// With the time held, and no event fired.
    fn flow(&self, time: [f64; 2]) -> Result<Trajectory, Error> {
        let (system, _stopwatch) = (self.flow_system(time)?, Stopwatch::start(|| "a trajectory".into()));
        let solution = Solution::run(&system, &system.guess(), time)?;
        let verdict = solution.classify(true);
        // Loose steps bounce off a pole for a while before one crosses it, so its time is found with tight ones.
        if verdict.attractor == Attractor::Singular
            && self.options.relative_tolerance.is_some_and(|given| given > RELATIVE_TOLERANCE)
        {
            let options = Options { relative_tolerance: None, absolute_tolerance: None, ..self.options.clone() };
            return self.clone().options(options).flow(time);
        }
        let states: Vec<Vec<f64>> = solution.points.iter().map(|point| solution.whole_state(point)).collect();
        let last = Point { state: states[states.len() - 1].clone(), ..Point::default() };
        let mut end = (system.special(Kind::TrajectoryEnd, &last))
            .with("t", solution.end_time())
            .with("attractor", verdict.attractor.name());
        (end.label, end.row) = ("END1".into(), states.len() - 1);
        for (name, value) in [("period", verdict.period), ("lyapunov", verdict.exponent)] {
            end.values.extend(value.map(|value| (name.to_owned(), value.into())));
        }
        let (attractor, early_end) = (verdict.attractor, solution.early_end());
        let warning = early_end.as_ref().map(|caveat| caveat.text.clone());
        let guess = match attractor {
            Attractor::Unbounded if warning.is_none() => {
                Some(Caveat::new(CaveatKind::EndGuessed, "a state has grown so far that it is taken to be unbounded"))
            }
            Attractor::Chaos | Attractor::Torus => Some(Caveat::new(
                CaveatKind::Sampled,
                "chaos and tori are judged from a finite time, and may be transient",
            )),
            _ => None,
        };
        let thinned = (solution.stride > 1).then(thinned_caveat);
        let caveats = [early_end, solution.sliding(), guess, thinned].into_iter().flatten().collect();
        let aux = system.aux_at(states.iter().cloned(), &[]);
        Ok(Trajectory { times: solution.times, states, aux, attractor, end, warning, caveats, stiff: solution.stiff })
    }

    /// The rates at each of `states`, for direction fields and nullclines.
    pub fn rates(&self, states: &[Vec<f64>]) -> Result<Vec<Vec<f64>>, Error> {
        if self.parameters.iter().any(|value| value.is_nan()) || states.iter().any(|it| it.len() != self.state.len()) {
            return Err(Error::Input("rates need a value for every parameter and every state".into()));
        }
        let mut evaluator = self.model.field(&self.parameters, &[]).evaluator();
        Ok(states.iter().map(|state| evaluator.evaluate(state).to_vec()).collect())
    }

    fn flow_system(&self, [start, end]: [f64; 2]) -> Result<System, Error> {
        if !(start < end && (end - start).is_finite()) {
            return Err(Error::Input(format!("the time span [{start}, {end}] is reversed, empty or not finite")));
        }
        if let Some(state) = self.unset_states().next() {
            return Err(Error::Input(format!("`{}` has no starting value", self.model.states()[state].name)));
        }
        if self.model.evolution() == Evolution::Map && (end - start).fract() != 0.0 {
            return Err(Error::Input(format!(
                "the time of a map counts its steps, so [{start}, {end}] must span whole ones"
            )));
        }
        System::in_time(self)
    }
}
