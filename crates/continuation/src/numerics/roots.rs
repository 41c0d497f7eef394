//! Zeros of functions of one variable.

use std::cell::RefCell;

use argmin::{
    core::{CostFunction, Executor, State, TerminationReason},
    solver::brent::BrentRoot,
};

/// Bisection alone reaches the last bit in 53 steps.
const BRENT_STEPS: u64 = 60;

/// The zero of a function that changes sign between 0 and 1. `None` if it has no value somewhere on the way, or the
/// steps do not converge.
pub(crate) fn brent(function: impl FnMut(f64) -> Option<f64>, tolerance: f64) -> Option<f64> {
    struct Function<F>(RefCell<F>);
    impl<F: FnMut(f64) -> Option<f64>> CostFunction for Function<F> {
        type Param = f64;
        type Output = f64;
        fn cost(&self, x: &f64) -> Result<f64, argmin::core::Error> {
            self.0.borrow_mut()(*x).ok_or_else(|| argmin::core::Error::msg("undefined"))
        }
    }
    let executor = Executor::new(Function(RefCell::new(function)), BrentRoot::new(0.0, 1.0, tolerance));
    let result = executor.configure(|state| state.max_iters(BRENT_STEPS)).run().ok()?;
    let has_converged = result.state().get_termination_reason() != Some(&TerminationReason::MaxItersReached);
    result.state().get_param().copied().filter(|_| has_converged)
}

/// Halves a bracket so many times, keeping the place where `is_past` becomes true.
pub(crate) fn bisect([mut low, mut high]: [f64; 2], halvings: usize, mut is_past: impl FnMut(f64) -> bool) -> [f64; 2] {
    for _ in 0..halvings {
        let middle = low.midpoint(high);
        *(if is_past(middle) { &mut high } else { &mut low }) = middle;
    }
    [low, high]
}

/// In Newton's form: first + slope (x - x0) + bend (x - x0)(x - x1).
pub(crate) struct Parabola {
    x0: f64,
    x1: f64,
    first: f64,
    slope: f64,
    /// Half the second derivative.
    pub(crate) bend: f64,
}

impl Parabola {
    pub(crate) fn through([(x0, y0), (x1, y1), (x2, y2)]: [(f64, f64); 3]) -> Self {
        let slope = (y1 - y0) / (x1 - x0);
        Self { x0, x1, first: y0, slope, bend: ((y2 - y1) / (x2 - x1) - slope) / (x2 - x0) }
    }

    pub(crate) fn value(&self, x: f64) -> f64 {
        self.first + (x - self.x0) * (self.slope + (x - self.x1) * self.bend)
    }

    pub(crate) fn vertex(&self) -> f64 {
        (self.x0 + self.x1 - self.slope / self.bend) / 2.0
    }

    /// The zero that a few of Newton's steps reach from a good guess.
    pub(crate) fn zero_near(&self, mut x: f64) -> f64 {
        const STEPS: usize = 4;
        for _ in 0..STEPS {
            x -= self.value(x) / (self.slope + (2.0 * x - self.x0 - self.x1) * self.bend);
        }
        x
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_method_finds_the_square_root_of_a_half() {
        let (function, root) = (|x: f64| x * x - 0.5, std::f64::consts::FRAC_1_SQRT_2);
        assert!((brent(|x| Some(function(x)), 1e-14).unwrap() - root).abs() < 1e-13);
        assert!(bisect([0.0, 1.0], 40, |x| function(x) > 0.0).iter().all(|end| (end - root).abs() < 1e-12));
        let parabola = Parabola::through([0.2, 0.9, 3.0].map(|x| (x, function(x))));
        assert!((parabola.zero_near(0.8) - root).abs() < 1e-14 && parabola.vertex().abs() < 1e-14);
    }

    #[test]
    fn a_hole_in_the_function_gives_no_zero() {
        assert_eq!(brent(|x| (!(0.4..0.6).contains(&x)).then_some(x - 0.5), 1e-12), None);
    }
}
