//! The Bogdanov-Takens point. A double zero has no basis of eigenvectors, so it is treated apart from the reduction.
//!
//! With Jordan chains q0, q1 and p1, p0, and the second derivative B, the normal form w'' = a w^2 + b w w' has
//!
//! ```text
//! a = p1 B(q0, q0)/2,     b = p0 B(q0, q0) + p1 B(q0, q1).
//! ```
//!
//! Nearby, a change dA of the Jacobian gives the two small eigenvalues the sum p0 dA q0 + p1 dA q1 and the product
//! -p1 dA q0.

use super::{OddTakens, Site, jacobian_gradient};
use crate::{
    numerics::{Complex, Matrix, Solver, add_scaled, all_finite, dot, real_parts},
    outcome::{Limit, Special},
};

/// A q0 = 0, A q1 = q0, p1 A = 0 and p0 A = p1, with each p dual to its q; and the two coefficients.
pub(crate) struct Takens {
    pub(crate) q0: Vec<Complex>,
    pub(crate) q1: Vec<Complex>,
    pub(super) p0: Vec<Complex>,
    pub(super) p1: Vec<Complex>,
    pub(crate) a: f64,
    pub(crate) b: f64,
}

impl Site<'_> {
    pub(crate) fn bogdanov_takens(&self, mut point: Special) -> Special {
        let takens = self.takens();
        let odd = self.odd_takens(&takens);
        point.restart.limit = Some(if odd.as_ref().is_some_and(OddTakens::has_two_saddles) {
            Limit::Heteroclinic
        } else {
            Limit::Saddle
        });
        // What is left of them under a symmetry is the error of the point, whose sign would mislead.
        let [a, b] = if odd.is_some() { [0.0; 2] } else { [takens.a, takens.b] };
        point.with("a", a).with("b", b)
    }

    pub(crate) fn takens(&self) -> Takens {
        let (n, zero) = (self.system.n, Complex::ZERO);
        let transposed = Site { matrix: self.matrix.transposed(), ..*self };
        // Inverse iteration only gives the borders: on a Jordan block it is accurate to the square root of rounding.
        let [right, left] = [&self.matrix, &transposed.matrix].map(|matrix| matrix.eigenvector(zero));
        let chain = |site: &Site, own: &[Complex], other: &[Complex]| {
            let solver = Solver::new(&site.matrix, zero, &[other], &[&[own, &[zero]].concat()]);
            let first = solver.solve_last(n + 1)[..n].to_vec();
            let second = site.solve_singular(zero, other, own, &first);
            (first, second)
        };
        let ((mut q0, mut q1), (mut p1, mut p0)) = (chain(self, &right, &left), chain(&transposed, &left, &right));
        let length = self.length(&q0);
        q0.iter_mut().chain(&mut q1).for_each(|entry| *entry /= length);
        let product = dot(&p1, &q1);
        p0.iter_mut().chain(&mut p1).for_each(|entry| *entry /= product);
        let overlap = dot(&p0, &q1);
        add_scaled(&mut p0, -overlap, &p1);
        let second = self.second_derivatives(&q0, &q1);
        let (a, b) = (dot(&p1, &second.aa).re / 2.0, (dot(&p0, &second.aa) + dot(&p1, &second.ab)).re);
        Takens { q0, q1, p0, p1, a, b }
    }

    /// The derivatives of the two small eigenvalues' sum and product in each input.
    pub(super) fn takens_gradients(&self, Takens { q0, q1, p0, p1, .. }: &Takens) -> [Vec<f64>; 2] {
        let field = self.system.steady_field();
        let pairing = |left: &[Complex], right: &[Complex]| {
            real_parts(&jacobian_gradient(field, &mut field.taylor(1, 1), [self.u, self.scales], left, right))
        };
        let mut by_sum = pairing(p0, q0);
        add_scaled(&mut by_sum, 1.0, &pairing(p1, q1));
        [by_sum, pairing(p1, q0).iter().map(|entry| -entry).collect()]
    }

    /// The inputs of the nearby equilibrium whose two small eigenvalues have about this sum and product.
    pub(crate) fn unfold_takens(&self, takens: &Takens, sum: f64, product: f64) -> Option<Vec<f64>> {
        /// Newton's steps back onto the equilibria, after the one that moves the eigenvalues.
        const CORRECTIONS: usize = 3;
        let (n, [by_sum, by_product]) = (self.system.n, self.takens_gradients(takens));
        let (mut u, mut evaluator) = (self.u.to_vec(), self.system.steady_field().evaluator());
        for targets in [[sum, product]].into_iter().chain([[0.0; 2]; CORRECTIONS]) {
            evaluator.linearise(&u);
            let [first, second] = [n, n + 1].map(|parameter| Matrix::column(&evaluator, self.scales, parameter));
            let mut change: Vec<f64> = (0..n).map(|i| -evaluator.rates()[i] / self.scales[i]).chain(targets).collect();
            let matrix = Matrix::jacobian(&evaluator, self.scales);
            Solver::new(&matrix, 0.0, &[&first, &second], &[&by_sum, &by_product]).solve(&mut change);
            (0..u.len()).for_each(|i| u[i] += change[i] * self.scales[i]);
        }
        all_finite(&u).then_some(u)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::System;

    #[test]
    fn the_normal_form_gives_back_its_coefficients_and_its_unfolding() {
        let system = System::of("x' = y; y' = p + q*y + 2*x^2 - 3*x*y", &["p", "q"]);
        let site = Site::new(&system, &[0.0; 4], &[1.0; 4]);
        let takens = site.takens();
        assert!((takens.a.abs() - 2.0).abs() < 1e-9 && (takens.a * takens.b + 6.0).abs() < 1e-9);
        // The Jacobian's trace is q - 3x, and its determinant -4x.
        let [x, _, _, q] = site.unfold_takens(&takens, 0.01, 0.02).unwrap()[..] else { panic!() };
        assert!((q - 3.0 * x - 0.01).abs() < 1e-9 && (4.0 * x + 0.02).abs() < 1e-9);
    }
}
