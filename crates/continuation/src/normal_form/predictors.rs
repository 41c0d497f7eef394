//! The small cycles that are born at a Hopf point, from its normal form.
//!
//! In w' = (i omega + lambda' dp) w + c w |w|^2 a cycle has dp = -|w|^2 Re c / Re lambda'.

use super::{Site, reduction::NormalForm};
use crate::numerics::{Complex, Matrix, Solver, add_scaled, dot, norm};

/// The cycle x0 + 2 Re(w q + w^2 h20) + |w|^2 h11 near a Hopf point.
pub(crate) struct SmallCycle {
    /// In scaled variables.
    pub(crate) q: Vec<Complex>,
    pub(crate) h20: Vec<Complex>,
    pub(crate) h11: Vec<Complex>,
    /// The changes of the parameter and of the frequency, per |w|^2.
    pub(crate) parameter: f64,
    pub(crate) frequency: f64,
}

impl Site<'_> {
    pub(crate) fn small_cycle(&self, omega: f64) -> SmallCycle {
        /// Beyond this size, relative to the mode, a second-order term is a pole and no help.
        const USABLE: f64 = 1e4;
        let (n, mode, mut evaluator) = (self.system.n, self.mode(omega), self.system.steady_field().evaluator());
        let form = NormalForm::new(self, &[&mode], 3);
        evaluator.linearise(self.u);
        let mut drift: Vec<Complex> = Matrix::column(&evaluator, self.scales, self.system.parameter())
            .iter()
            .map(|entry| (-entry).into())
            .collect();
        Solver::new(&self.matrix, Complex::ZERO, &[], &[]).solve(&mut drift);
        drift.push(Complex::ONE);
        // The eigenvalue's speed in the parameter must make up for the cubic term.
        let speed = dot(&mode.left, &self.second_derivatives(&mode.right, &drift).ab);
        let cubic = form.coefficient(0, [2, 1, 0, 0]);
        let mut shift = -cubic.re / speed.re;
        let [h20, mut h11] = [[2, 0, 0, 0], [1, 1, 0, 0]].map(|monomial| form.manifold(monomial).to_vec());
        add_scaled(&mut h11, shift.into(), &drift);
        let mut frequency = cubic.im + shift * speed.im;
        let bound = USABLE * norm(&mode.right).powi(2);
        if !h11.iter().map(|entry| entry.re).chain([shift, frequency / omega]).all(|value| value.abs() < bound) {
            (h11, shift, frequency) = (vec![Complex::ZERO; n], 0.0, 0.0);
        }
        SmallCycle { q: mode.right, h20, h11, parameter: shift * self.scales[self.system.parameter()], frequency }
    }
}
