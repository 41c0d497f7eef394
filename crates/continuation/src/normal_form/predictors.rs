//! Guesses of what is born at a bifurcation, from its normal form.

use super::{Site, reduction::NormalForm};
use crate::linear::{Complex, Matrix, Solver, add_scaled, all_finite, dot};

/// The cycle x0 + 2 Re(w q + w^2 h20) + |w|^2 h11 near a Hopf point.
pub(crate) struct SmallCycle {
    /// q, h20 and h11, in scaled variables.
    pub(crate) terms: [Vec<Complex>; 3],
    /// The changes of the parameter and of the frequency, per |w|^2.
    pub(crate) parameter: f64,
    pub(crate) frequency: f64,
}

impl Site<'_> {
    pub(crate) fn small_cycle(&self, omega: f64) -> SmallCycle {
        /// Beyond this size, relative to the mode, a second-order term is a pole and no help.
        const USABLE: f64 = 1e4;
        let (n, mode, mut evaluator) = (self.system.n, self.mode(omega), self.system.field.evaluator());
        let form = NormalForm::new(self, &[&mode], 3);
        evaluator.linearise(self.u);
        let mut drift: Vec<Complex> =
            Matrix::column(&evaluator, self.scales, n).iter().map(|entry| (-entry).into()).collect();
        Solver::new(&self.matrix, Complex::ZERO, &[], &[]).solve(&mut drift);
        drift.push(Complex::ONE);
        // The eigenvalue's speed in the parameter must make up for the cubic term.
        let speed = dot(&mode.left, &self.second_derivatives(&mode.right, &drift)[1]);
        let cubic = form.coefficient(0, [2, 1, 0, 0]);
        let mut shift = -cubic.re / speed.re;
        let [h20, mut h11] = [[2, 0, 0, 0], [1, 1, 0, 0]].map(|monomial| form.manifold(monomial).to_vec());
        add_scaled(&mut h11, shift.into(), &drift);
        let mut frequency = cubic.im + shift * speed.im;
        let bound = USABLE * crate::linear::norm(&mode.right).powi(2);
        if !h11.iter().map(|entry| entry.re).chain([shift, frequency / omega]).all(|value| value.abs() < bound) {
            (h11, shift, frequency) = (vec![Complex::ZERO; n], 0.0, 0.0);
        }
        SmallCycle { terms: [mode.right, h20, h11], parameter: shift * self.scales[n], frequency }
    }

    /// The inputs of the equilibrium near a BT whose two small eigenvalues have about this sum and product.
    pub(crate) fn unfold_takens(
        &self,
        [q0, q1, p0, p1]: &[Vec<Complex>; 4],
        sum: f64,
        product: f64,
    ) -> Option<Vec<f64>> {
        let n = self.system.n;
        let pairing = |left: &[Complex], right: &[Complex]| {
            self.jacobian_gradient(left, right).iter().map(|entry| entry.re).collect::<Vec<f64>>()
        };
        let mut by_sum = pairing(p0, q0);
        add_scaled(&mut by_sum, 1.0, &pairing(p1, q1));
        let rows = [by_sum, pairing(p1, q0)];
        let (mut u, mut evaluator) = (self.u.to_vec(), self.system.field.evaluator());
        for targets in [[sum, -product], [0.0; 2], [0.0; 2], [0.0; 2]] {
            evaluator.linearise(&u);
            let columns = [n, n + 1].map(|parameter| Matrix::column(&evaluator, self.scales, parameter));
            let mut change: Vec<f64> = (0..n).map(|i| -evaluator.rates()[i] / self.scales[i]).chain(targets).collect();
            let matrix = Matrix::jacobian(&evaluator, self.scales);
            Solver::new(&matrix, 0.0, &[&columns[0], &columns[1]], &[&rows[0], &rows[1]]).solve(&mut change);
            (0..u.len()).for_each(|i| u[i] += change[i] * self.scales[i]);
        }
        all_finite(&u).then_some(u)
    }

    fn jacobian_gradient(&self, left: &[Complex], right: &[Complex]) -> Vec<Complex> {
        super::jacobian_gradient(
            &self.system.field,
            &mut self.system.field.taylor(1, 1),
            [self.u, self.scales],
            left,
            right,
        )
    }
}
