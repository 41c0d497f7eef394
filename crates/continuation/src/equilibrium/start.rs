//! From a rough guess to a first equilibrium.

use std::cell::RefCell;

use argmin::{
    core::{CostFunction, Executor, Gradient, State},
    solver::{
        linesearch::{BacktrackingLineSearch, condition::ArmijoCondition},
        quasinewton::LBFGS,
    },
};
use hopfold_model::Evaluator;

use super::{Newton, guess_scales};
use crate::{
    Error,
    linear::{dot, position_of_least},
    problem::System,
    search,
};

/// Up to this many states, a search for a nearer equilibrium costs next to nothing.
const SEARCHED: usize = 20;

/// An equilibrium near the problem's state, inside the region and the range.
pub(super) fn first_point(system: &System) -> Result<Vec<f64>, Error> {
    let (n, mut guess) = (system.n, system.guess());
    let [low, high] = system.problem.free[0].range;
    if !(low..=high).contains(&guess[n]) {
        if let Some(entry) = enter_range(system, guess[n]) {
            return Ok(entry);
        }
        guess[n] = guess[n].clamp(low, high);
    }
    // There may be none at this value, as just past a fold; the nearest value that has one is used then.
    let mut values: Vec<f64> = (0..=8).map(|k| low + (high - low) * f64::from(k) / 8.0).collect();
    values.extend([-1e-3, 1e-3].map(|share| (guess[n] + share * (high - low)).clamp(low, high)));
    values.push(guess[n]);
    values.sort_by(|a, b| (a - guess[n]).abs().total_cmp(&(b - guess[n]).abs()));
    let mut values = values.into_iter().take_while(|_| system.problem.goes_on());
    values.find_map(|value| near(system, &[&guess[..n], &[value]].concat())).ok_or_else(|| {
        let place = system.describe(&guess[n..]);
        let undefined = system.field.evaluator().evaluate(&guess).iter().position(|rate| !rate.is_finite());
        Error::NoStart(match undefined {
            Some(state) => {
                format!("the rate of `{}` is not defined at the given state and {place}", system.state_name(state))
            }
            None => format!(
                "no equilibrium was found at {place} or elsewhere in the range; give a closer `state`, or check \
                 `within` and the equations"
            ),
        })
    })
}

/// Where the curve from a start outside the range enters it.
fn enter_range(system: &System, value: f64) -> Option<Vec<f64>> {
    let mut problem = system.problem.clone();
    let [low, high] = problem.free[0].range;
    let edge = value.clamp(low, high);
    problem.free[0].range = [value.min(edge), value.max(edge)];
    let branch = problem.options(Default::default()).equilibrium_branch().ok()?;
    let entry = branch.points.iter().find(|point| point.parameters[0] == edge)?;
    Some([system.reduce(&entry.state), vec![edge]].concat())
}

fn near(system: &System, guess: &[f64]) -> Option<Vec<f64>> {
    let scales = guess_scales(system, guess);
    let mut newton = Newton::new(system, &scales);
    let inside = |u: &Vec<f64>| system.contains(u, &scales);
    let local = (newton.solve(guess).filter(inside))
        .or_else(|| newton.solve(&least_squares(system, guess, &scales)?).filter(inside))
        .or_else(|| newton.relax(guess).filter(inside));
    // Newton's steps readily overshoot onto a face where species are absent, past an equilibrium that is nearer.
    let lost_a_species = |u: &Vec<f64>| system.n <= SEARCHED && (0..system.n).any(|i| u[i] == 0.0 && guess[i] != 0.0);
    if !local.as_ref().is_none_or(lost_a_species) {
        return local;
    }
    let mut found: Vec<Vec<f64>> = local.into_iter().chain(search::multistart(system, guess, &scales, 100)).collect();
    let distance = |u: &Vec<f64>| (0..system.n).map(|i| ((u[i] - guess[i]) / scales[i]).powi(2)).sum();
    Some(found.swap_remove(position_of_least(found.iter().map(distance))?))
}

/// Half the sum of the squared rates, with states and rates each in their own units.
struct Misfit<'a> {
    evaluator: RefCell<Evaluator>,
    parameters: &'a [f64],
    scales: &'a [f64],
    rate_scales: Vec<f64>,
}

impl Misfit<'_> {
    fn inputs(&self, scaled: &[f64]) -> Vec<f64> {
        scaled.iter().zip(self.scales).map(|(x, scale)| x * scale).chain(self.parameters.iter().copied()).collect()
    }

    fn residuals(&self, scaled: &[f64]) -> Vec<f64> {
        let mut evaluator = self.evaluator.borrow_mut();
        evaluator.linearise(&self.inputs(scaled));
        evaluator.rates().iter().zip(&self.rate_scales).map(|(rate, scale)| rate / scale).collect()
    }
}

impl CostFunction for Misfit<'_> {
    type Param = Vec<f64>;
    type Output = f64;
    fn cost(&self, scaled: &Vec<f64>) -> Result<f64, argmin::core::Error> {
        let residuals = self.residuals(scaled);
        // An error, unlike NaN, is sure to end the line search.
        let usable = scaled.iter().all(|x| x.is_finite());
        usable
            .then(|| (dot(&residuals, &residuals) / 2.0).min(f64::MAX))
            .ok_or_else(|| argmin::core::Error::msg("diverged"))
    }
}

impl Gradient for Misfit<'_> {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;
    fn gradient(&self, scaled: &Vec<f64>) -> Result<Vec<f64>, argmin::core::Error> {
        let (residuals, mut gradient) = (self.residuals(scaled), vec![0.0; scaled.len()]);
        for (i, j, value) in self.evaluator.borrow().entries().filter(|entry| entry.1 < scaled.len()) {
            gradient[j] += residuals[i] * value * self.scales[j] / self.rate_scales[i];
        }
        Ok(gradient)
    }
}

fn least_squares(system: &System, guess: &[f64], scales: &[f64]) -> Option<Vec<f64>> {
    let (n, mut evaluator) = (system.n, system.field.evaluator());
    evaluator.linearise(guess);
    let mut rate_scales: Vec<f64> = evaluator.rates().iter().map(|rate| rate.abs() + f64::MIN_POSITIVE).collect();
    evaluator.entries().filter(|entry| entry.1 < n).for_each(|(i, j, value)| rate_scales[i] += value.abs() * scales[j]);
    crate::linear::all_finite(&rate_scales).then_some(())?;
    let misfit = Misfit { evaluator: RefCell::new(evaluator), parameters: &guess[n..], scales, rate_scales };
    let start: Vec<f64> = guess.iter().zip(scales).map(|(x, scale)| x / scale).collect();
    let search = BacktrackingLineSearch::new(ArmijoCondition::new(1e-4).ok()?).rho(0.5).ok()?;
    let result =
        Executor::new(misfit, LBFGS::new(search, 8)).configure(|state| state.param(start).max_iters(100)).run();
    let result = result.ok()?;
    Some(result.problem.problem.as_ref()?.inputs(result.state().get_best_param()?))
}
