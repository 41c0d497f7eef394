//! Newton's method for an equilibrium at fixed parameters.

use hopfold_model::{Enclosure, Evaluator, Interval};

use crate::{
    linear::{Matrix, Solver, all_finite, arbitrary, dot, largest, norm},
    problem::System,
};

const ITERATIONS: usize = 200;
/// Below this scaled length a step is taken whole, and the residual is held against rounding.
const CLOSE: f64 = 1e-7;
/// Two computations of one root differ by about this share if it is simple, and by up to this if it is double.
const SIMPLE_ROOT: f64 = 1e-13;
const DOUBLE_ROOT: f64 = 1e-6;
/// A state below this share of its typical size is a rounded zero.
const ZERO_STATE: f64 = 1e-14;
/// Rates that are this many times their error have risen.
const RISE: f64 = 10.0;
/// A rate that stays zero over this share of the states' sizes does not locate a root.
const PLATEAU: f64 = 1e-2;

pub(crate) struct Newton {
    n: usize,
    pub(crate) typical: Vec<f64>,
    evaluator: Evaluator,
    enclosure: Enclosure,
}

/// A Newton step in units of `scales`.
struct Step {
    scales: Vec<f64>,
    solver: Solver<f64>,
    change: Vec<f64>,
}

impl Newton {
    pub(crate) fn new(system: &System, typical: &[f64]) -> Self {
        let (evaluator, enclosure) = (system.field.evaluator(), system.field.enclosure());
        Self { n: system.n, typical: typical[..system.n].to_vec(), evaluator, enclosure }
    }

    /// The equilibrium that damped Newton steps reach. It is accepted only when every rate is zero to within its own
    /// rounding error, which needs no tolerance and holds at any scale.
    pub(crate) fn solve(&mut self, guess: &[f64]) -> Option<Vec<f64>> {
        let mut u = guess.to_vec();
        if self.evaluator.evaluate(&u).iter().all(|&rate| rate == 0.0) {
            return self.is_root(&u).then_some(u);
        }
        let mut damping: f64 = 1.0;
        for _ in 0..ITERATIONS {
            let Some(step) = self.step(&u, 0.0) else { return self.is_root(&u).then_some(u) };
            let size = largest(step.change.iter().copied());
            if size < CLOSE {
                u = step.applied(&u, 1.0);
                // A state that converges to zero never gets there by itself.
                let vanishing = |i: usize| i < self.n && u[i].abs() <= 3.0 * size.max(1e-15) * step.scales[i];
                let snapped: Vec<f64> = (0..u.len()).map(|i| if vanishing(i) { 0.0 } else { u[i] }).collect();
                if let Some(root) = [&snapped, &u].into_iter().find(|candidate| self.is_root(candidate)) {
                    return Some(root.clone());
                }
                continue;
            }
            // Deuflhard's test: the next step, with the same matrix, must be shorter.
            let mut shares = std::iter::successors(Some((4.0 * damping).min(1.0)), |share| Some(share / 2.0)).take(25);
            let improves = |&share: &f64| {
                let next = self.correction(&step.applied(&u, share), &step.scales, &step.solver);
                norm(&next) <= (1.0 - share / 4.0) * norm(&step.change)
            };
            let Some(share) = shares.find(improves).filter(|&share| share > 1e-7) else {
                return self.is_root(&u).then_some(u);
            };
            (u, damping) = (step.applied(&u, share), share);
        }
        None
    }

    /// An equilibrium reached by steps that the `known` ones repel.
    pub(crate) fn solve_deflated(&mut self, guess: &[f64], known: &[Vec<f64>]) -> Option<Vec<f64>> {
        let mut u = guess.to_vec();
        for _ in 0..40 {
            let step = self.step(&u, 0.0)?;
            let size = largest(step.change.iter().copied());
            if size < 1e-4 {
                return self.solve(&u);
            }
            // The step for f times the product of (1 + 1/distance^2) is a multiple of the plain one.
            let pull: f64 = (known.iter())
                .map(|root| {
                    let gap: Vec<f64> = (0..self.n).map(|i| (u[i] - root[i]) / step.scales[i]).collect();
                    let square = dot(&gap, &gap);
                    2.0 * dot(&gap, &step.change) / (square * (1.0 + square))
                })
                .sum();
            let share = (1.0 + pull).recip();
            u = step.applied(&u, share.clamp(-4.0 / size, 4.0 / size));
        }
        None
    }

    /// Follows the flow with implicit steps that grow into Newton steps, which finds a stable equilibrium from afar.
    pub(crate) fn relax(&mut self, guess: &[f64]) -> Option<Vec<f64>> {
        let mut u = guess.to_vec();
        self.evaluator.linearise(&u);
        let mut shift = Matrix::jacobian(&self.evaluator, &self.typical).largest().max(1e-100);
        for _ in 0..2 * ITERATIONS {
            let step = self.step(&u, shift)?;
            let (size, next) = (largest(step.change.iter().copied()), step.applied(&u, 1.0));
            if size > 0.5 || !all_finite(self.evaluator.evaluate(&next)) {
                shift *= 3.0;
            } else if size < 1e-12 {
                break;
            } else {
                (u, shift) = (next, shift * (size / 0.2).max(0.3));
            }
        }
        self.solve(&u)
    }

    /// The rounding error of each rate at `u`.
    pub(crate) fn rounding(&mut self, u: &[f64]) -> Vec<f64> {
        let blur = |&value: &f64| (value, 4.0 * f64::EPSILON * value.abs());
        let inputs: Vec<Interval> =
            u.iter().map(blur).map(|(x, radius)| Interval::new(x - radius, x + radius)).collect();
        if !self.enclosure.enclose(&inputs, false) {
            return vec![f64::INFINITY; self.n];
        }
        self.enclosure.rates().iter().map(|rate| rate.width()).collect()
    }

    /// Whether two computed equilibria are one. However close, they are two if the rates rise between them.
    pub(crate) fn is_same_root(&mut self, a: &[f64], b: &[f64]) -> bool {
        let is_within =
            |share: f64| (0..self.n).all(|i| (a[i] - b[i]).abs() <= share * a[i].abs() + ZERO_STATE * self.typical[i]);
        if is_within(SIMPLE_ROOT) || !is_within(DOUBLE_ROOT) {
            return is_within(SIMPLE_ROOT);
        }
        let mut usual = self.rounding(a);
        for end in [a, b] {
            usual.iter_mut().zip(self.evaluator.evaluate(end)).for_each(|(usual, rate)| *usual += rate.abs());
        }
        // Off centre, since a third root may lie halfway.
        let between: Vec<f64> = a.iter().zip(b).map(|(a, b)| a + 0.4 * (b - a)).collect();
        self.evaluator.evaluate(&between).iter().zip(usual).all(|(rate, usual)| rate.abs() <= RISE * usual)
    }

    /// Whether a rate is lost in rounding on both sides of `u` too, as where exp(-x) underflows or tanh(x) reaches 1.
    fn is_on_plateau(&mut self, u: &[f64], bounds: &[f64]) -> bool {
        let mut is_flat: Vec<bool> = bounds.iter().map(|&bound| bound > 0.0 && bound.is_finite()).collect();
        for side in [PLATEAU, -PLATEAU] {
            let mut beside = u.to_vec();
            (0..self.n).for_each(|i| beside[i] += side * (0.5 + arbitrary(i)) * self.typical[i].max(u[i].abs()));
            let rates = self.evaluator.evaluate(&beside);
            (0..self.n).for_each(|i| is_flat[i] &= rates[i].abs() <= bounds[i]);
        }
        is_flat.contains(&true)
    }

    fn is_root(&mut self, u: &[f64]) -> bool {
        let bounds = self.rounding(u);
        let rates = self.evaluator.evaluate(u);
        let is_exact = rates.iter().all(|&rate| rate == 0.0);
        if !rates.iter().zip(&bounds).all(|(rate, &bound)| rate.abs() <= bound) || self.is_on_plateau(u, &bounds) {
            return false;
        }
        // Beside a pole, or where huge terms cancel, rounding can hide any rate. It then leaves the root's place open too.
        is_exact
            || self.step(u, 0.0).is_none_or(|step| {
                let mut blur: Vec<f64> =
                    (0..self.n).map(|i| bounds[i] / step.scales[i] * (arbitrary(i) - 0.5)).collect();
                step.solver.solve(&mut blur);
                blur.iter().all(|entry| entry.abs() < 1e-4)
            }) && all_finite(&bounds)
    }

    fn step(&mut self, u: &[f64], shift: f64) -> Option<Step> {
        self.evaluator.linearise(u);
        let scales: Vec<f64> = self.typical.iter().zip(u).map(|(typical, x)| typical.max(x.abs())).collect();
        let matrix = Matrix::jacobian(&self.evaluator, &scales);
        matrix.entries.iter().all(|entry| entry.2.is_finite()).then_some(())?;
        let solver = Solver::new(&matrix, shift, &[], &[]);
        let change = self.correction(u, &scales, &solver);
        all_finite(&change).then_some(Step { scales, solver, change })
    }

    fn correction(&mut self, u: &[f64], scales: &[f64], solver: &Solver<f64>) -> Vec<f64> {
        let mut change: Vec<f64> = self.evaluator.evaluate(u).iter().zip(scales).map(|(f, scale)| -f / scale).collect();
        solver.solve(&mut change);
        change
    }
}

impl Step {
    fn applied(&self, u: &[f64], share: f64) -> Vec<f64> {
        let mut moved = u.to_vec();
        (0..self.change.len()).for_each(|i| moved[i] += share * self.change[i] * self.scales[i]);
        moved
    }
}
