//! Time steps: explicit, and by diffsol's backward differentiation once the problem proves stiff.

use std::cell::{LazyCell, RefCell};

use diffsol::{
    FaerSparseLU, FaerSparseMat, FaerVec, NalgebraLU, NalgebraMat, NalgebraVec, OdeBuilder, OdeEquations,
    OdeSolverMethod, OdeSolverStopReason, VectorCommon,
};
use hopfold_model::{Evaluator, Field};

use super::explicit::Explicit;
use crate::{
    dynamics::{Observer, Stepping, Stop},
    numerics::{LARGE, Matrix, all_finite},
};

/// Steps between looks at whether stability, not accuracy, limits the step.
const STIFFNESS_CHECK: usize = 50;
/// It does if the step times the spectral radius is above this, at so many looks in a row. The explicit method is
/// stable up to about 3.3, and an accurate step stays far below.
const AT_STABILITY_LIMIT: f64 = 1.5;
const STIFF_LOOKS: usize = 3;
/// The explicit method is more accurate, so it is kept unless it has this many steps still to go, or fewer in a leg.
const WORTH_SWITCHING: f64 = 20_000.0;
const WORTH_SWITCHING_IN_A_LEG: f64 = 1000.0;
/// The stiff method factors dense matrices up to so many states. For sparse ones diffsol probes each column, and lists
/// the pairs of entries that share a row.
const MOST_DENSE_STATES: usize = 1500;
const MOST_SPARSE_STATES: usize = 30_000;
const MOST_PAIRS: usize = 10_000_000;
/// A rate without a value is given this one, since diffsol would accept a step whose error is NaN.
const UNDEFINED_RATE: f64 = 1e100;
/// So many steps in a row that hardly change the time, being below this share of it, are a failure.
const CREEP: f64 = 1e-15;
const LONGEST_CREEP: usize = 20;
/// The share of the span that rounding may leave over at its end.
const LEFT_OVER: f64 = 1e-14;
/// diffsol's own limits are lifted far enough never to come first: a shortest step as a share of the span, and rejected
/// tries of one step.
const SHORTEST_STEP: f64 = 1e-24;
const MOST_REJECTIONS: usize = 200;

/// Why one method stops.
#[derive(Clone, Copy)]
enum Halt {
    Over(Stop),
    /// The explicit method hands over.
    Stiff,
}

struct Rates {
    evaluator: Evaluator,
    /// Of `Field::past_edges`, compiled when a rate first has no value.
    past_edges: LazyCell<Evaluator, Box<dyn FnOnce() -> Evaluator>>,
    inputs: Vec<f64>,
    /// Whether the evaluator holds the Jacobian at `inputs`.
    linearised: bool,
}

impl Rates {
    fn evaluate(&mut self, state: &[f64], out: &mut [f64]) {
        self.inputs[..state.len()].copy_from_slice(state);
        self.linearised = false;
        out.copy_from_slice(self.evaluator.evaluate(&self.inputs));
        if !all_finite(out) {
            // A stage may overshoot the edge of a root's domain.
            for (out, &rate) in out.iter_mut().zip(self.past_edges.evaluate(&self.inputs)) {
                if !out.is_finite() {
                    *out = if rate.is_finite() { rate } else { UNDEFINED_RATE };
                }
            }
        }
    }

    fn linearise(&mut self, state: &[f64]) {
        if !self.linearised || self.inputs[..state.len()] != *state {
            self.inputs[..state.len()].copy_from_slice(state);
            self.evaluator.linearise(&self.inputs);
            self.linearised = true;
        }
    }

    fn jacobian_times(&mut self, state: &[f64], vector: &[f64], out: &mut [f64]) {
        self.linearise(state);
        out.fill(0.0);
        let entries = self.evaluator.entries().filter(|&(_, j, value)| j < state.len() && value.abs() < UNDEFINED_RATE);
        entries.for_each(|(i, j, value)| out[i] += value * vector[j]);
    }

    fn spectral_radius(&mut self, state: &[f64]) -> f64 {
        self.linearise(state);
        Matrix::jacobian(&self.evaluator, &vec![1.0; state.len()]).spectral_radius()
    }
}

pub(super) fn advance(stepping: &mut Stepping, time: &mut f64, state: &mut [f64], end: f64, observe: Observer) -> Stop {
    // Only the explicit method hands over, so this goes round at most twice.
    loop {
        match one_method(stepping, time, state, end, observe) {
            Some(Halt::Stiff) => stepping.stiff = true,
            Some(Halt::Over(stop)) => return stop,
            None => return Stop::Failed,
        }
        log::trace!("the stiff method takes over at t = {time}");
    }
}

fn one_method(stepping: &mut Stepping, time: &mut f64, state: &mut [f64], end: f64, observe: Observer) -> Option<Halt> {
    let (start, inputs, field) = (state.to_vec(), [state, stepping.parameters].concat(), stepping.field.clone());
    let past_edges = LazyCell::new(Box::new(move || field.past_edges().evaluator()) as Box<_>);
    let rates = RefCell::new(Rates { evaluator: stepping.field.evaluator(), past_edges, inputs, linearised: false });
    // diffsol bounds the root mean square of the errors, in which states that hardly move would hide the others.
    let tightening = (start.len() as f64).sqrt().recip();
    // Time is counted in units of the span, because diffsol's first and shortest steps are absolute.
    let (origin, span) = (*time, end - *time);
    let stretch = |out: &mut [f64]| out.iter_mut().for_each(|rate| *rate *= span);
    let (relative, most_steps) = (tightening * stepping.relative, stepping.most_steps);
    let absolute: Vec<f64> = stepping.absolute.iter().map(|tolerance| tightening * tolerance).collect();
    // A function could not name the type of these closures.
    macro_rules! problem {
        ($builder:expr) => {{
            let mut problem = ($builder.rtol(relative).atol(absolute))
                .rhs_implicit(
                    |x, _, _, out| {
                        rates.borrow_mut().evaluate(x, out);
                        stretch(out);
                    },
                    |x, _, _, vector, out| {
                        rates.borrow_mut().jacobian_times(x, vector, out);
                        stretch(out);
                    },
                )
                .init(|_, _, out| out.copy_from_slice(&start), start.len())
                .build()
                .ok()?;
            let options = &mut problem.ode_options;
            (options.max_number_timesteps, options.min_timestep) = (usize::MAX, SHORTEST_STEP);
            (options.max_error_test_failures, options.max_nonlinear_solver_failures) = (MOST_REJECTIONS, most_steps);
            problem
        }};
    }

    let (is_stiff, is_sparse, longest) = (stepping.stiff, is_sparse(stepping.field), stepping.longest_step / span);
    let (may_switch, mut stiff_looks, mut creeping) =
        (!is_stiff && !stepping.stays_explicit && (is_sparse || start.len() <= MOST_DENSE_STATES), 0, 0);
    let mut after_step = |share: f64, step: f64, x: &[f64]| {
        if !all_finite(x) {
            return Some(Halt::Over(Stop::Failed));
        }
        *time = if share >= 1.0 { end } else { origin + share * span };
        state.copy_from_slice(x);
        stepping.steps += 1;
        creeping = if step < CREEP * share { creeping + 1 } else { 0 };
        if may_switch && stepping.steps.is_multiple_of(STIFFNESS_CHECK) {
            let is_limited = step * span * rates.borrow_mut().spectral_radius(x) > AT_STABILITY_LIMIT;
            let worth = if stepping.is_leg { WORTH_SWITCHING_IN_A_LEG } else { WORTH_SWITCHING };
            stiff_looks = if is_limited && 1.0 - share > worth * step { stiff_looks + 1 } else { 0 };
        }
        let stop = match () {
            () if !observe(*time, x) => Stop::Asked,
            () if share >= 1.0 - LEFT_OVER => Stop::Arrived,
            () if creeping > LONGEST_CREEP => Stop::Failed,
            () if stepping.steps > stepping.most_steps => Stop::TooManySteps,
            () => return (stiff_looks >= STIFF_LOOKS).then_some(Halt::Stiff),
        };
        Some(Halt::Over(stop))
    };
    if !is_stiff {
        let stretched = |x: &[f64], out: &mut [f64]| {
            rates.borrow_mut().evaluate(x, out);
            stretch(out);
        };
        let mut solver = Explicit::new(stretched, &start, relative, &absolute);
        // The steps are counted.
        loop {
            let length = solver.step(longest).filter(|&length| length >= SHORTEST_STEP)?;
            if let Some(halt) = after_step(solver.time, length, &solver.state) {
                return Some(halt);
            }
        }
    }
    if is_sparse {
        let problem = problem!(OdeBuilder::<FaerSparseMat<f64>>::new());
        let solver = problem.bdf::<FaerSparseLU<f64>>().ok()?;
        return drive(solver, |y: &FaerVec<f64>| y.inner().col_as_slice(0), longest, &mut after_step);
    }
    let problem = problem!(OdeBuilder::<NalgebraMat<f64>>::new());
    drive(problem.bdf::<NalgebraLU<f64>>().ok()?, |y: &NalgebraVec<f64>| y.inner().as_slice(), longest, &mut after_step)
}

fn is_sparse(field: &Field) -> bool {
    let pairs = || field.pattern().chunk_by(|a, b| a.0 == b.0).map(|row| row.len().pow(2)).sum::<usize>();
    (LARGE + 1..=MOST_SPARSE_STATES).contains(&field.states()) && pairs() <= MOST_PAIRS
}

type Values<V> = fn(&V) -> &[f64];

/// Steps from 0 to 1 until `after_step`, which counts the steps, gives a reason to stop.
fn drive<'a, E: OdeEquations<T = f64> + 'a>(
    mut solver: impl OdeSolverMethod<'a, E>,
    values: Values<E::V>,
    longest: f64,
    after_step: &mut impl FnMut(f64, f64, &[f64]) -> Option<Halt>,
) -> Option<Halt> {
    solver.set_stop_time(longest.min(1.0)).ok()?;
    loop {
        let before = solver.state().t;
        let reason = solver.step().ok()?;
        let now = solver.state().t;
        if let Some(stop) = after_step(now, now - before, values(solver.state().y)) {
            return Some(stop);
        }
        if longest < 1.0 || matches!(reason, OdeSolverStopReason::TstopReached) {
            solver.set_stop_time((now + longest).min(1.0)).ok()?;
        }
    }
}
