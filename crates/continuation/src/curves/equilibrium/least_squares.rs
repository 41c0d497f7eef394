//! Descent on the squared rates, which brings a guess within the reach of Newton's method.

use std::cell::RefCell;

use argmin::{
    core::{CostFunction, Executor, Gradient, State},
    solver::{
        linesearch::{BacktrackingLineSearch, condition::ArmijoCondition},
        quasinewton::LBFGS,
    },
};
use hopfold_model::Evaluator;

use crate::{
    numerics::{all_finite, dot},
    problem::System,
};

// The customary settings of L-BFGS with Armijo's rule.
const SUFFICIENT_DECREASE: f64 = 1e-4;
const BACKTRACK: f64 = 0.5;
const MEMORY: usize = 8;
/// Descent need not converge, since Newton's method follows.
const ITERATIONS: u64 = 100;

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
        for (i, j, value) in self.evaluator.borrow().entries().filter(|&(_, column, _)| column < scaled.len()) {
            gradient[j] += residuals[i] * value * self.scales[j] / self.rate_scales[i];
        }
        Ok(gradient)
    }
}

/// The inputs at which L-BFGS leaves the misfit.
pub(super) fn least_squares(system: &System, guess: &[f64], scales: &[f64]) -> Option<Vec<f64>> {
    let (n, mut evaluator) = (system.n, system.steady_field().evaluator());
    evaluator.linearise(guess);
    let mut rate_scales: Vec<f64> = evaluator.rates().iter().map(|rate| rate.abs() + f64::MIN_POSITIVE).collect();
    evaluator
        .entries()
        .filter(|&(_, column, _)| column < n)
        .for_each(|(i, j, value)| rate_scales[i] += value.abs() * scales[j]);
    all_finite(&rate_scales).then_some(())?;
    let misfit = Misfit { evaluator: RefCell::new(evaluator), parameters: &guess[n..], scales, rate_scales };
    let start: Vec<f64> = guess.iter().zip(scales).map(|(x, scale)| x / scale).collect();
    let search = BacktrackingLineSearch::new(ArmijoCondition::new(SUFFICIENT_DECREASE).ok()?).rho(BACKTRACK).ok()?;
    let result = Executor::new(misfit, LBFGS::new(search, MEMORY))
        .configure(|state| state.param(start).max_iters(ITERATIONS))
        .run();
    let result = result.ok()?;
    Some(result.problem.problem.as_ref()?.inputs(result.state().get_best_param()?))
}
