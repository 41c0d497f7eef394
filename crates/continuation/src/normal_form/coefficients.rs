//! Each bifurcation's coefficients, read from the reduction.

use super::{
    reduction::NormalForm,
    site::{Mode, Site},
};
use crate::{
    Special, Value,
    continuer::Test,
    linear::{Complex, add_scaled, dot},
};

/// What the sign of a cubic coefficient says.
pub(crate) fn criticality(coefficient: Test) -> &'static str {
    match coefficient.value {
        value if !coefficient.is_significant() || value.is_infinite() => "degenerate",
        ..0.0 => "supercritical",
        _ => "subcritical",
    }
}

impl Site<'_> {
    /// The first Lyapunov coefficient, with its noise.
    pub(crate) fn lyapunov(&self, mode: &Mode) -> Test {
        let form = NormalForm::new(self, &[mode], 3);
        Test { value: form.coefficient(0, [2, 1, 0, 0]).re, noise: form.noise(0, [2, 1, 0, 0]) }
    }

    /// The coefficients of w^2 and w^3 for a zero eigenvalue.
    pub(crate) fn quadratic_and_cubic(&self, mode: &Mode) -> [f64; 2] {
        let form = NormalForm::new(self, &[mode], 3);
        [2, 3].map(|power| form.coefficient(0, [power, 0, 0, 0]).re)
    }

    pub(crate) fn hopf(&self, point: Special, omega: f64) -> Special {
        let mode = self.mode(omega);
        let mut l1 = self.lyapunov(&mode);
        // Where the nonlinearity vanishes with the parameter, all that is left of l1 is the parameter's error.
        if l1.value.abs() < 1e-6 * omega * crate::linear::norm(&mode.right).powi(2) {
            let mut beside = self.u.to_vec();
            beside[self.system.n] += 1e-11 * self.scales[self.system.n];
            l1.noise += (Site::new(self.system, &beside, self.scales).lyapunov(&mode).value - l1.value).abs();
        }
        point.with("omega", omega).with("l1", l1.value).with("criticality", criticality(l1))
    }

    pub(crate) fn fold(&self, point: Special) -> Special {
        point.with("a", self.quadratic_and_cubic(&self.mode(0.0))[0])
    }

    pub(crate) fn cusp(&self, point: Special) -> Special {
        point.with("c", self.quadratic_and_cubic(&self.mode(0.0))[1])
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

    pub(crate) fn bogdanov_takens(&self, point: Special) -> Special {
        let [a, b] = self.takens_coefficients(&self.jordan_chains());
        point.with("a", a).with("b", b)
    }

    /// A double zero has no eigenvector basis, so its two coefficients come from their closed forms.
    pub(crate) fn takens_coefficients(&self, [q0, q1, p0, p1]: &[Vec<Complex>; 4]) -> [f64; 2] {
        let [square, mixed, _] = self.second_derivatives(q0, q1);
        [dot(p1, &square).re / 2.0, (dot(p0, &square) + dot(p1, &mixed)).re]
    }

    /// `[q0, q1, p0, p1]` with A q1 = q0, p0 A = p1, and each p dual to its q.
    pub(crate) fn jordan_chains(&self) -> [Vec<Complex>; 4] {
        let (n, zero) = (self.system.n, Complex::ZERO);
        let transposed = Site { matrix: self.matrix.transposed(), ..*self };
        // Inverse iteration only gives the borders: on a Jordan block it is accurate to the square root of rounding.
        let [right, left] = [&self.matrix, &transposed.matrix].map(|matrix| matrix.eigenvector(zero));
        let chain = |site: &Site, own: &[Complex], other: &[Complex]| {
            let row = [own, &[zero]].concat();
            let solver = crate::linear::Solver::new(&site.matrix, zero, &[other], &[&row]);
            let first = solver.solve_last(n + 1)[..n].to_vec();
            let second = site.solve_singular(zero, other, own, &first)[..n].to_vec();
            [first, second]
        };
        let ([mut q0, mut q1], [mut p1, mut p0]) = (chain(self, &right, &left), chain(&transposed, &left, &right));
        let length = self.length(&q0);
        q0.iter_mut().chain(&mut q1).for_each(|entry| *entry /= length);
        let product = dot(&p1, &q1);
        p0.iter_mut().chain(&mut p1).for_each(|entry| *entry /= product);
        let overlap = dot(&p0, &q1);
        add_scaled(&mut p0, -overlap, &p1);
        [q0, q1, p0, p1]
    }
}
