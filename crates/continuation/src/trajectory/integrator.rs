//! Time steps through diffsol: Dormand-Prince 5(4), and backward differentiation once the problem proves stiff.

use std::cell::{LazyCell, RefCell};

use diffsol::{
    NalgebraLU, NalgebraMat, NalgebraVec, OdeBuilder, OdeEquations, OdeSolverMethod, OdeSolverStopReason, Tableau,
    TableauMat, TableauVec, VectorCommon,
};
use hopfold_model::{Evaluator, Field};

use crate::linear::{Matrix, all_finite, arbitrary, norm, normalise};

pub(super) const MOST_STEPS: usize = 5_000_000;
/// Steps between looks at whether stability, not accuracy, limits the step.
const STIFFNESS_CHECK: usize = 50;
/// The explicit method is more accurate, so it is kept unless it has this many steps still to go.
const WORTH_SWITCHING: f64 = 20_000.0;
/// The stiff method factors dense matrices.
const MOST_STIFF_STATES: usize = 1500;

pub(super) struct Integrator<'a> {
    pub(super) field: &'a Field,
    /// The values of the field's free parameters.
    pub(super) parameters: &'a [f64],
    pub(super) relative: f64,
    pub(super) absolute: Vec<f64>,
    pub(super) longest_step: f64,
    pub(super) stiff: bool,
    pub(super) steps: usize,
    pub(super) most_steps: usize,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Stop {
    Arrived,
    /// The observer said so.
    Asked,
    /// No step was short enough.
    Failed,
    TooManySteps,
    /// The explicit method hands over.
    Stiff,
}

/// Sees each step's time and state, and returns whether to go on.
pub(super) type Observer<'a> = &'a mut dyn FnMut(f64, &[f64]) -> bool;

struct Rates {
    evaluator: Evaluator,
    /// Of [`Field::past_edges`], compiled when a rate first has no value.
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
            // A stage may overshoot the edge of a root's domain. What remains undefined is made huge, since diffsol
            // would accept a step whose error is NaN.
            for (out, &rate) in out.iter_mut().zip(self.past_edges.evaluate(&self.inputs)) {
                if !out.is_finite() {
                    *out = if rate.is_finite() { rate } else { 1e100 };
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
        let entries = self.evaluator.entries().filter(|&(_, j, value)| j < state.len() && value.is_finite());
        entries.for_each(|(i, j, value)| out[i] += value * vector[j]);
    }

    /// The largest eigenvalue's size, roughly.
    fn spectral_radius(&mut self, state: &[f64]) -> f64 {
        self.linearise(state);
        let matrix = Matrix::jacobian(&self.evaluator, &vec![1.0; state.len()]);
        let mut vector: Vec<f64> = (0..state.len()).map(|index| arbitrary(index) - 0.5).collect();
        let growths: Vec<f64> = (0..12)
            .map(|_| {
                normalise(&mut vector);
                vector = matrix.times(&vector);
                norm(&vector).ln()
            })
            .collect();
        (growths[4..].iter().sum::<f64>() / 8.0).exp()
    }
}

impl Integrator<'_> {
    /// Integrates `state` from `*time` towards `end`, leaving both where it stopped.
    pub(super) fn advance(&mut self, time: &mut f64, state: &mut [f64], end: f64, observe: Observer) -> Stop {
        let stop = self.one_method(time, state, end, observe).unwrap_or(Stop::Failed);
        if stop != Stop::Stiff {
            return stop;
        }
        self.stiff = true;
        self.one_method(time, state, end, observe).unwrap_or(Stop::Failed)
    }

    fn one_method(&mut self, time: &mut f64, state: &mut [f64], end: f64, observe: Observer) -> Option<Stop> {
        let (start, inputs) = (state.to_vec(), [state, self.parameters].concat());
        let field = self.field.clone();
        let past_edges = LazyCell::new(Box::new(move || field.past_edges().evaluator()) as Box<_>);
        let rates = RefCell::new(Rates { evaluator: self.field.evaluator(), past_edges, inputs, linearised: false });
        // diffsol bounds the root mean square of the errors, in which states that hardly move would hide the others.
        let share = (start.len() as f64).sqrt().recip();
        // Time is counted in units of the span, because diffsol's first and shortest steps are absolute.
        let (origin, span) = (*time, end - *time);
        let stretch = |out: &mut [f64]| out.iter_mut().for_each(|rate| *rate *= span);
        let mut problem = OdeBuilder::<NalgebraMat<f64>>::new()
            .rtol(share * self.relative)
            .atol(self.absolute.iter().map(|tolerance| share * tolerance).collect::<Vec<f64>>())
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
        (options.max_number_timesteps, options.min_timestep) = (usize::MAX, 1e-24);
        (options.max_error_test_failures, options.max_nonlinear_solver_failures) = (200, MOST_STEPS);

        let (may_switch, longest) = (!self.stiff && start.len() <= MOST_STIFF_STATES, self.longest_step / span);
        let (stiff, steps, mut stiff_looks, mut creeping) = (self.stiff, &mut self.steps, 0, 0);
        let most_steps = self.most_steps;
        let mut after_step = |share: f64, step: f64, x: &[f64]| {
            if !all_finite(x) {
                return Some(Stop::Failed);
            }
            (*time, *steps) = (if share >= 1.0 { end } else { origin + share * span }, *steps + 1);
            state.copy_from_slice(x);
            creeping = if step < 1e-15 * share { creeping + 1 } else { 0 };
            if may_switch && steps.is_multiple_of(STIFFNESS_CHECK) {
                // The explicit method is stable up to about 3.3.
                let limited = step * span * rates.borrow_mut().spectral_radius(x) > 1.5;
                stiff_looks = if limited && 1.0 - share > WORTH_SWITCHING * step { stiff_looks + 1 } else { 0 };
            }
            match () {
                () if !observe(*time, x) => Some(Stop::Asked),
                () if share >= 1.0 - 1e-14 => Some(Stop::Arrived),
                () if creeping > 20 => Some(Stop::Failed),
                () if *steps > most_steps => Some(Stop::TooManySteps),
                () => (stiff_looks >= 3).then_some(Stop::Stiff),
            }
        };
        if stiff {
            drive(problem.bdf::<NalgebraLU<f64>>().ok()?, longest, &mut after_step)
        } else {
            let tableau = dormand_prince();
            let solver = problem.explicit_rk_solver(problem.rk_state(&tableau).ok()?, tableau).ok()?;
            drive(solver, longest, &mut after_step)
        }
    }
}

/// Steps from 0 to 1 until `after_step`, which counts the steps, gives a reason to stop.
fn drive<'a, E: OdeEquations<T = f64, V = NalgebraVec<f64>> + 'a>(
    mut solver: impl OdeSolverMethod<'a, E>,
    longest: f64,
    after_step: &mut impl FnMut(f64, f64, &[f64]) -> Option<Stop>,
) -> Option<Stop> {
    solver.set_stop_time(longest.min(1.0)).ok()?;
    loop {
        let before = solver.state().t;
        let reason = solver.step().ok()?;
        let now = solver.state().t;
        if let Some(stop) = after_step(now, now - before, solver.state().y.inner().as_slice()) {
            return Some(stop);
        }
        if longest < 1.0 || matches!(reason, OdeSolverStopReason::TstopReached) {
            solver.set_stop_time((now + longest).min(1.0)).ok()?;
        }
    }
}

fn dormand_prince() -> Tableau<f64> {
    const WEIGHTS: [f64; 7] = [35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0, 0.0];
    const ERROR: [f64; 7] =
        [71.0 / 57600.0, 0.0, -71.0 / 16695.0, 71.0 / 1920.0, -17253.0 / 339200.0, 22.0 / 525.0, -1.0 / 40.0];
    const NODES: [f64; 7] = [0.0, 0.2, 0.3, 0.8, 8.0 / 9.0, 1.0, 1.0];
    let stages: [&[f64]; 7] = [
        &[],
        &[0.2],
        &[3.0 / 40.0, 9.0 / 40.0],
        &[44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0],
        &[19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0],
        &[9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0],
        &WEIGHTS[..6],
    ];
    let mut a = TableauMat::zeros(7, 7);
    for (i, stage) in stages.iter().enumerate() {
        stage.iter().enumerate().for_each(|(j, &weight)| a[(i, j)] = weight);
    }
    let [b, c, d] = [WEIGHTS, NODES, ERROR].map(|vector| TableauVec::from_slice(&vector));
    Tableau::new(a, b, c, d, 4, None)
}
