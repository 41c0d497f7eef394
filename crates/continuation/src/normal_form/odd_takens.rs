//! The Bogdanov-Takens point on a curve of pitchforks, where a symmetry leaves only odd terms: w'' = a w^3 + b w^2 w'.
//!
//! The centre manifold is w q0 + w' q1 + w^2 h20 + w w' h11. With Fjk for the term of w^j w'^k in the rates on it,
//!
//! ```text
//! A h20 = -B(q0, q0)/2,     A h11 = 2 h20 - B(q0, q1),     a = p1 F30,     b = p1 F21 + 3 p0 F30.
//! ```

use super::{Site, Takens};
use crate::numerics::{Complex, Matrix, Solver, add_scaled, all_finite, dot, norm};

pub(crate) struct OddTakens {
    pub(crate) h20: Vec<Complex>,
    pub(crate) h11: Vec<Complex>,
    pub(crate) a: f64,
    pub(crate) b: f64,
}

impl OddTakens {
    /// Whether the pitchfork's two equilibria are the saddles. Otherwise the symmetric one is.
    pub(crate) fn has_two_saddles(&self) -> bool {
        self.a > 0.0
    }
}

impl Site<'_> {
    /// Nothing unless the quadratic terms vanish.
    pub(crate) fn odd_takens(&self, takens: &Takens) -> Option<OddTakens> {
        /// The Hopf curve is singular here, so its end is off the symmetric states by up to the root of its accuracy. As
        /// a share of the scales, the cubic terms then win from about there.
        const BLUR: f64 = 1e-4;
        let Takens { q0, q1, p0, p1, .. } = takens;
        let linear = [([1, 0], &q0[..]), ([0, 1], &q1[..])];
        let [f20, mut f11] = self.expanded(&linear, [[2, 0], [1, 1]]);
        let h20 = self.cancelling(takens, &f20);
        add_scaled(&mut f11, Complex::from(-2.0), &h20);
        let h11 = self.cancelling(takens, &f11);
        let [f30, f21] = self.expanded(&[linear, [([2, 0], &h20), ([1, 1], &h11)]].concat(), [[3, 0], [2, 1]]);
        let (a, b) = (dot(p1, &f30).re, (dot(p1, &f21) + 3.0 * dot(p0, &f30)).re);
        let is_lost = |quadratic: f64, cubic: f64| quadratic.abs() * norm(q0) < BLUR * cubic.abs();
        (is_lost(takens.a, a) && is_lost(takens.b, b)).then_some(OddTakens { h20, h11, a, b })
    }

    /// The inputs near the symmetric equilibrium whose two small eigenvalues have about this sum and product.
    pub(crate) fn unfold_odd_takens(&self, takens: &Takens, sum: f64, product: f64) -> Option<Vec<f64>> {
        let (n, mut evaluator) = (self.system.n, self.system.steady_field().evaluator());
        evaluator.linearise(self.u);
        // How that equilibrium moves with each parameter.
        let drifts = [0, 1].map(|k| {
            let push: Vec<Complex> = Matrix::column(&evaluator, self.scales, n + k).iter().map(Complex::from).collect();
            let states = self.cancelling(takens, &push).into_iter().map(|entry| entry.re);
            states.chain([0, 1].map(|other| f64::from(other == k))).collect::<Vec<f64>>()
        });
        let effects =
            self.takens_gradients(takens).map(|gradient| drifts.each_ref().map(|drift| dot(&gradient, drift)));
        let mut amounts = [sum, product];
        Solver::dense(2, effects.concat()).solve(&mut amounts);
        let moved = |i: usize| self.u[i] + self.scales[i] * (amounts[0] * drifts[0][i] + amounts[1] * drifts[1][i]);
        Some((0..self.u.len()).map(moved).collect::<Vec<f64>>()).filter(|u| all_finite(u))
    }

    /// The solution of A h + term = 0 that has no part along q0.
    fn cancelling(&self, Takens { q1, p0, .. }: &Takens, term: &[Complex]) -> Vec<Complex> {
        self.solve_singular(Complex::ZERO, q1, p0, term).iter().map(|entry| -entry).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::System;

    fn coefficients(equations: &str) -> Option<[f64; 2]> {
        let system = System::of(equations, &["p", "q"]);
        let site = Site::new(&system, &[0.0; 5], &[1.0; 5]);
        site.odd_takens(&site.takens()).map(|odd| [odd.a, odd.b])
    }

    #[test]
    fn a_state_that_follows_the_square_adds_to_both_coefficients() {
        // z = x^2 - 2 x y to second order.
        let [a, b] = coefficients("x' = y; y' = p*x + q*y + x^3 - 5*x^2*y - 3*x*z; z' = x^2 - z").unwrap();
        assert!((a + 2.0).abs() < 1e-9 && (b - 1.0).abs() < 1e-9, "{a} {b}");
    }

    #[test]
    fn a_small_quadratic_term_of_either_kind_is_no_symmetry() {
        for term in ["x^2", "x*y"] {
            assert_eq!(coefficients(&format!("x' = y; y' = p*x + q*y - x^3 - x^2*y + 1e-3*{term}; z' = -z")), None);
        }
    }

    #[test]
    fn the_unfolding_stays_with_the_symmetric_equilibrium() {
        // There z = p + q, the trace is q + z, and the determinant -p.
        let system = System::of("x' = y; y' = p*x + (q + z)*y - x^3 - x^2*y; z' = p + q - z", &["p", "q"]);
        let site = Site::new(&system, &[0.0; 5], &[1.0; 5]);
        let [x, _, z, p, q] = site.unfold_odd_takens(&site.takens(), 0.01, 0.02).unwrap()[..] else { panic!() };
        assert!([x, z - p - q, q + z - 0.01, p + 0.02].iter().all(|miss| miss.abs() < 1e-9));
    }
}
