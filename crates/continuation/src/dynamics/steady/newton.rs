//! Newton's method for a steady state at fixed parameters: damped, deflated, or along the flow.
//!
//! A point is accepted only when every rate is zero to within its own rounding error, which intervals bound. That needs
//! no tolerance and holds at any scale.

use hopfold_model::{Enclosure, Evaluator, Interval};

use crate::{
    numerics::{Matrix, Solver, all_finite, arbitrary, dot, largest, norm},
    problem::System,
};

/// Enough for a double root, which gains one bit a step, or a start many decades away.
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
/// Nor do rates whose rounding moves the root by more than this share.
const LOCATED: f64 = 1e-4;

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
        let (evaluator, enclosure) = (system.steady_field().evaluator(), system.steady_field().enclosure());
        Self { n: system.n, typical: typical[..system.n].to_vec(), evaluator, enclosure }
    }

    /// The steady state that damped steps reach.
    pub(crate) fn solve(&mut self, guess: &[f64]) -> Option<Vec<f64>> {
        let mut u = guess.to_vec();
        if self.evaluator.evaluate(&u).iter().all(|&rate| rate == 0.0) {
            return self.is_root(&u).then_some(u);
        }
        let mut damping = 1.0;
        for _ in 0..ITERATIONS {
            let Some(step) = self.step(&u, 0.0) else { return self.is_root(&u).then_some(u) };
            if step.size() < CLOSE {
                u = step.applied(&u, 1.0);
                if let Some(root) = [step.without_vanishing(&u), u.clone()].into_iter().find(|it| self.is_root(it)) {
                    return Some(root);
                }
                continue;
            }
            let Some(share) = self.damping(&u, &step, damping) else { return self.is_root(&u).then_some(u) };
            (u, damping) = (step.applied(&u, share), share);
        }
        None
    }

    /// The share of a step that passes Deuflhard's test: the next step, with the same matrix, is shorter by a quarter
    /// of that share. It starts from four times the `last` share.
    fn damping(&mut self, u: &[f64], step: &Step, last: f64) -> Option<f64> {
        /// A step that must be cut further is at a minimum of the rates that is no root.
        const LEAST_SHARE: f64 = 1e-7;
        let mut share = (4.0 * last).min(1.0);
        while share > LEAST_SHARE {
            let next = self.correction(&step.applied(u, share), &step.scales, &step.solver);
            if norm(&next) <= (1.0 - share / 4.0) * norm(&step.change) {
                return Some(share);
            }
            share /= 2.0;
        }
        None
    }

    /// A steady state reached by steps that the `known` ones repel. They are Newton's for f times the product of
    /// (1 + 1/distance^2), which are multiples of the plain ones.
    pub(crate) fn solve_deflated(&mut self, guess: &[f64], known: &[Vec<f64>]) -> Option<Vec<f64>> {
        /// Undamped steps that have not converged by then are wandering.
        const STEPS: usize = 40;
        /// Plain steps take over below this scaled length, and no step is longer than that.
        const NEARLY: f64 = 1e-4;
        const LONGEST: f64 = 4.0;
        let mut u = guess.to_vec();
        for _ in 0..STEPS {
            let step = self.step(&u, 0.0)?;
            if step.size() < NEARLY {
                return self.solve(&u);
            }
            let pull = |root: &Vec<f64>| {
                let gap: Vec<f64> = (0..self.n).map(|i| (u[i] - root[i]) / step.scales[i]).collect();
                let square = dot(&gap, &gap);
                2.0 * dot(&gap, &step.change) / (square * (1.0 + square))
            };
            let (share, most) = ((1.0 + known.iter().map(pull).sum::<f64>()).recip(), LONGEST / step.size());
            u = step.applied(&u, share.clamp(-most, most));
        }
        None
    }

    /// A stable steady state from afar.
    pub(crate) fn relax(&mut self, guess: &[f64]) -> Option<Vec<f64>> {
        let rest = self.drift(guess)?;
        self.solve(&rest)
    }

    /// Follows the flow with implicit Euler steps, (A - shift) d = -f, which grow into Newton steps as the shift falls.
    pub(crate) fn drift(&mut self, guess: &[f64]) -> Option<Vec<f64>> {
        /// Scaled lengths: the one aimed at, one that is too long, and one at which the flow has come to rest.
        const AIM: f64 = 0.2;
        const TOO_LONG: f64 = 0.5;
        const AT_REST: f64 = 1e-12;
        /// The shift rises by this factor after a step that is too long, and falls by about as much at the most.
        const RISE: f64 = 3.0;
        const FALL: f64 = 0.3;
        /// For a Jacobian that is zero.
        const LEAST_SHIFT: f64 = 1e-100;
        let mut u = guess.to_vec();
        self.evaluator.linearise(&u);
        let mut shift = Matrix::jacobian(&self.evaluator, &self.typical).largest().max(LEAST_SHIFT);
        for _ in 0..2 * ITERATIONS {
            let step = self.step(&u, shift)?;
            let (size, next) = (step.size(), step.applied(&u, 1.0));
            if size > TOO_LONG || !all_finite(self.evaluator.evaluate(&next)) {
                shift *= RISE;
            } else if size < AT_REST {
                break;
            } else {
                (u, shift) = (next, shift * (size / AIM).max(FALL));
            }
        }
        Some(u)
    }

    /// Whether `u` cannot be told from a point at which the rates divide by zero. Steps converge on a 0/0 as on a root.
    pub(crate) fn is_beside_a_pole(&mut self, u: &[f64]) -> bool {
        /// Far below any state that matters, and far above where such steps end.
        const NOTHING: f64 = 1e-40;
        let side = |(i, &x): (usize, &f64)| Interval::around(x, self.typical.get(i).map_or(0.0, |size| NOTHING * size));
        self.enclosure.enclose(&u.iter().enumerate().map(side).collect::<Vec<_>>(), false)
            && !self.enclosure.is_continuous()
            && self.enclosure.rates().iter().any(|rate| rate.width().is_infinite())
    }

    /// The rounding error of each rate at `u`, whose entries are themselves off by a few roundings.
    pub(crate) fn rounding(&mut self, u: &[f64]) -> Vec<f64> {
        const BLUR: f64 = 4.0 * f64::EPSILON;
        let inputs: Vec<Interval> = u.iter().map(|&x| Interval::around(x, BLUR * x.abs())).collect();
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
        /// Off centre, since a third root may lie halfway.
        const BETWEEN: f64 = 0.4;
        let between: Vec<f64> = a.iter().zip(b).map(|(a, b)| a + BETWEEN * (b - a)).collect();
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
        // Beside a pole, or where huge terms cancel, rounding can hide any rate. It then leaves the root's place open
        // too.
        is_exact
            || self.step(u, 0.0).is_none_or(|step| {
                let mut blur: Vec<f64> =
                    (0..self.n).map(|i| bounds[i] / step.scales[i] * (arbitrary(i) - 0.5)).collect();
                step.solver.solve(&mut blur);
                blur.iter().all(|entry| entry.abs() < LOCATED)
            }) && all_finite(&bounds)
    }

    fn step(&mut self, u: &[f64], shift: f64) -> Option<Step> {
        self.evaluator.linearise(u);
        let scales: Vec<f64> = self.typical.iter().zip(u).map(|(typical, x)| typical.max(x.abs())).collect();
        let matrix = Matrix::jacobian(&self.evaluator, &scales);
        matrix.is_finite().then_some(())?;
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
    fn size(&self) -> f64 {
        largest(self.change.iter().copied())
    }

    /// `u` with the states that are within a few such steps of zero made zero, where they would never get by
    /// themselves.
    fn without_vanishing(&self, u: &[f64]) -> Vec<f64> {
        /// At a multiple root the way left is a multiple of the step; and no step is resolved below rounding.
        const STEPS: f64 = 3.0;
        const SHORTEST: f64 = 1e-15;
        let (reach, mut snapped) = (STEPS * self.size().max(SHORTEST), u.to_vec());
        snapped.iter_mut().zip(&self.scales).filter(|(x, scale)| x.abs() <= reach * *scale).for_each(|(x, _)| *x = 0.0);
        snapped
    }

    fn applied(&self, u: &[f64], share: f64) -> Vec<f64> {
        let mut moved = u.to_vec();
        (0..self.change.len()).for_each(|i| moved[i] += share * self.change[i] * self.scales[i]);
        moved
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn damping_converges_where_plain_steps_would_not() {
        let root = Newton::new(&System::of("x' = atan(x - 2)", &[]), &[1.0]).solve(&[40.0]).unwrap();
        assert!((root[0] - 2.0).abs() < 1e-14);
    }

    #[test]
    fn deflation_leads_away_from_a_known_root_and_relaxing_to_a_stable_one() {
        let mut newton = Newton::new(&System::of("x' = x - x^3", &[]), &[1.0]);
        assert_eq!(newton.solve(&[0.2]), Some(vec![0.0]));
        for root in [newton.solve_deflated(&[0.2], &[vec![0.0]]), newton.relax(&[0.2])] {
            assert!((root.unwrap()[0].abs() - 1.0).abs() < 1e-14);
        }
    }

    #[test]
    fn close_roots_are_two_only_if_the_rate_rises_between_them() {
        let pair = [[1.0], [1.0 + 1e-8]];
        let is_same = |text: &str| Newton::new(&System::of(text, &[]), &[1.0]).is_same_root(&pair[0], &pair[1]);
        assert!(is_same("x' = x^2 - 2*x + 1") && !is_same("x' = (x - 1)*(x - 1.00000001)"));
    }
}
