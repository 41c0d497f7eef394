//! Each bifurcation's coefficients, read from the reduction.

use super::{
    reduction::NormalForm,
    site::{Mode, Site},
};
use crate::{
    numerics::{Estimate, norm},
    outcome::{Special, Value},
};

/// What the sign of a cubic coefficient says.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Criticality {
    Supercritical,
    Subcritical,
    Degenerate,
}

impl Criticality {
    pub(crate) fn of(coefficient: Estimate) -> Self {
        match coefficient.value {
            value if !coefficient.is_significant() || value.is_infinite() => Self::Degenerate,
            ..0.0 => Self::Supercritical,
            _ => Self::Subcritical,
        }
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Supercritical => "supercritical",
            Self::Subcritical => "subcritical",
            Self::Degenerate => "degenerate",
        }
    }
}

impl Site<'_> {
    /// The first Lyapunov coefficient: the real part of that of w^2 conj(w).
    pub(crate) fn lyapunov(&self, mode: &Mode) -> Estimate {
        let form = NormalForm::new(self, &[mode], 3);
        Estimate { value: form.coefficient(0, [2, 1, 0, 0]).re, noise: form.noise(0, [2, 1, 0, 0]) }
    }

    /// The coefficient of a power of w, for a zero eigenvalue.
    pub(crate) fn real_coefficient(&self, mode: &Mode, power: u8) -> f64 {
        NormalForm::new(self, &[mode], power.into()).coefficient(0, [power, 0, 0, 0]).re
    }

    pub(crate) fn hopf(&self, point: Special, omega: f64) -> Special {
        /// Where the nonlinearity vanishes with the parameter, all that is left of l1 is the parameter's error. That is
        /// looked into for an l1 below this share of its natural size.
        const SUSPECT: f64 = 1e-6;
        /// The error of a located parameter, as a share of its scale.
        const LOCATED: f64 = 1e-11;
        let mode = self.mode(omega);
        let mut l1 = self.lyapunov(&mode);
        if l1.abs() < SUSPECT * omega * norm(&mode.right).powi(2) {
            let (mut beside, parameter) = (self.u.to_vec(), self.system.parameter());
            beside[parameter] += LOCATED * self.scales[parameter];
            l1.noise += (Site::new(self.system, &beside, self.scales).lyapunov(&mode).value - l1.value).abs();
        }
        point.with("omega", omega).with("l1", l1.value).with("criticality", Criticality::of(l1).name())
    }

    pub(crate) fn fold(&self, point: Special) -> Special {
        point.with("a", self.real_coefficient(&self.mode(0.0), 2))
    }

    pub(crate) fn cusp(&self, point: Special) -> Special {
        point.with("c", self.real_coefficient(&self.mode(0.0), 3))
    }

    pub(crate) fn generalised_hopf(&self, point: Special, omega: f64) -> Special {
        let form = NormalForm::new(self, &[&self.mode(omega)], 5);
        point.with("omega", omega).with("l2", form.coefficient(0, [3, 2, 0, 0]).re)
    }

    pub(crate) fn zero_hopf(&self, point: Special, omega: f64) -> Special {
        let form = NormalForm::new(self, &[&self.mode(0.0), &self.mode(omega)], 3);
        let [f200, f011, f300, f111] =
            [[2, 0, 0, 0], [0, 1, 1, 0], [3, 0, 0, 0], [1, 1, 1, 0]].map(|m| form.coefficient(0, m).re);
        let [g110, g210, g021] = [[1, 1, 0, 0], [2, 1, 0, 0], [0, 2, 1, 0]].map(|m| form.coefficient(1, m).re);
        let e0 = g210 + g110 * (g021 / f011 - 1.5 * f300 / f200 + f111 / (2.0 * f011)) - g021 * f200 / f011;
        let point = point.with("omega", omega).with("s", Value::sign(f200 * f011));
        point.with("theta", g110 / (2.0 * f200)).with("E0", Value::sign(e0))
    }

    pub(crate) fn double_hopf(&self, point: Special, [a, b]: [f64; 2]) -> Special {
        let (fast, slow) = (a.max(b), a.min(b));
        let form = NormalForm::new(self, &[&self.mode(fast), &self.mode(slow)], 3);
        let [p11, p12, p21, p22] = [(0, [2, 1, 0, 0]), (0, [1, 0, 1, 1]), (2, [1, 1, 1, 0]), (2, [0, 0, 2, 1])]
            .map(|(equation, monomial)| form.coefficient(equation, monomial).re);
        let point = point.with("omega1", fast).with("omega2", slow).with("p11p22", Value::sign(p11 * p22));
        point.with("theta", p12 / p22).with("delta", p21 / p11)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::System;

    /// The centre manifold z = x^2 + y^2 makes the radius obey r' = -3 r^3; a unit eigenvector doubles that.
    #[test]
    fn l1_includes_what_the_centre_manifold_feeds_back() {
        let system = System::of("x' = -2*y - 3*x*z; y' = 2*x - 3*y*z; z' = 5*(x^2 + y^2 - z)", &[]);
        let site = Site::new(&system, &[0.0; 3], &[0.1, 7.0, 300.0]);
        assert!((site.lyapunov(&site.mode(2.0)).value + 6.0).abs() < 1e-12);
    }

    /// On the centre manifold y = x^2/2, so x' = -2 x^3.
    #[test]
    fn so_does_the_coefficient_of_a_cusp() {
        let system = System::of("x' = -4*x*y; y' = x^2 - 2*y", &[]);
        let site = Site::new(&system, &[0.0; 2], &[5.0, 0.01]);
        assert!((site.real_coefficient(&site.mode(0.0), 3) + 2.0).abs() < 1e-12);
    }
}
