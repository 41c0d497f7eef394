//! The characteristic matrix of a steady state of a map or of delay equations, which is singular at each exponent z.
//!
//! | | D(z) | a mode v e^(z t), as the rates see it |
//! | --- | --- | --- |
//! | a map with the Jacobian A | e^z I - A | v |
//! | delays tau_j with the Jacobians A_j | z I - sum A_j e^(-z tau_j) | v, and v e^(-z tau_j) for each delay |
//!
//! With D(z) q = 0, |q| = 1, p D(z) = 0 and p D'(z) q = 1, one formula gives the cubic coefficient of both, where B and C
//! are the second and third derivatives, and * is the conjugate:
//!
//! c = p (C(q, q, q*) + 2 B(q, h11) + B(q*, h20))/2,   h20 = D(2 z)^-1 B(q, q),   h11 = D(0)^-1 B(q, q*).

use hopfold_model::Field;

use crate::{
    numerics::{Complex, Estimate, Solver, arbitrary, dot, norm, normalise},
    problem::System,
};

/// Vectors are in units of the scales.
pub(crate) struct Characteristic<'a> {
    system: &'a System,
    scales: &'a [f64],
    field: &'a Field,
    inputs: Vec<f64>,
    /// For each input, the state that it is and how long ago; nothing for a parameter.
    sources: Vec<Option<(usize, f64)>>,
    /// The row, the column, the delay and the value of each entry of the Jacobians.
    pub(super) entries: Vec<(usize, usize, f64, f64)>,
}

impl<'a> Characteristic<'a> {
    pub(crate) fn new(system: &'a System, u: &[f64], scales: &'a [f64]) -> Self {
        let (mut field, mut inputs) = (&system.field, u[..system.field.inputs()].to_vec());
        let mut sources: Vec<_> = (0..inputs.len()).map(|i| (i < system.n).then_some((i, 0.0))).collect();
        if let Some(lags) = &system.lags {
            sources.extend(
                lags.states.iter().zip(lags.delays.evaluator().evaluate(&inputs)).map(|(&i, &delay)| Some((i, delay))),
            );
            inputs.extend(lags.states.iter().map(|&state| u[state]));
            field = &lags.rates;
        }
        let mut evaluator = field.evaluator();
        evaluator.linearise(&inputs);
        let entry = |(i, input, value): (usize, usize, f64)| {
            sources[input].map(|(j, delay)| (i, j, delay, value * scales[j] / scales[i]))
        };
        let entries = evaluator.entries().filter_map(entry).collect();
        Self { system, scales, field, inputs, sources, entries }
    }

    /// D(z) and D'(z), row by row.
    pub(crate) fn matrices(&self, z: Complex) -> [Vec<Complex>; 2] {
        let n = self.system.n;
        // A map's entries are those of its change.
        let diagonals = if self.system.map.is_some() { [z.exp() - 1.0, z.exp()] } else { [z, Complex::ONE] };
        let [mut matrix, mut slope] =
            diagonals.map(|own| (0..n * n).map(|k| own * f64::from(k % (n + 1) == 0)).collect::<Vec<_>>());
        for &(i, j, delay, value) in &self.entries {
            let term = value * (-z * delay).exp();
            matrix[i * n + j] -= term;
            slope[i * n + j] += delay * term;
        }
        [matrix, slope]
    }

    /// Solves [D(z), column; row, 0] (v, g) = (0, 1), or the same for the transpose. g vanishes where D(z) is singular.
    pub(crate) fn bordered(
        &self,
        z: Complex,
        [column, row]: [&[Complex]; 2],
        is_transposed: bool,
    ) -> (Vec<Complex>, Complex) {
        let (n, [matrix, _]) = (self.system.n, self.matrices(z));
        let entry = |i: usize, j: usize| match (i < n, j < n) {
            (true, true) => matrix[i * n + j],
            (true, false) => column[i],
            (false, true) => row[j],
            (false, false) => Complex::ZERO,
        };
        let all = (0..=n).flat_map(|i| (0..=n).map(move |j| if is_transposed { entry(j, i) } else { entry(i, j) }));
        let mut solution = Solver::dense(n + 1, all.collect()).solve_last(n + 1);
        let test = solution.pop().unwrap_or_default();
        (solution, test)
    }

    /// The right and the left null vector at an exponent, each of length 1.
    pub(crate) fn null_vectors(&self, z: Complex) -> [Vec<Complex>; 2] {
        let border: Vec<Complex> = (0..self.system.n).map(|i| (0.3 + arbitrary(i)).into()).collect();
        [false, true].map(|is_left| {
            let (mut vector, _) = self.bordered(z, [&border, &border], is_left);
            normalise(&mut vector);
            vector
        })
    }

    /// q and p.
    fn mode(&self, z: Complex) -> [Vec<Complex>; 2] {
        let ([right, left], [_, slope]) = (self.null_vectors(z), self.matrices(z));
        let length =
            self.system.length(&right.iter().zip(self.scales).map(|(entry, scale)| entry * scale).collect::<Vec<_>>());
        let right: Vec<Complex> = right.iter().map(|entry| entry / length).collect();
        let product = sandwich(&left, &slope, &right);
        [right, left.iter().map(|entry| entry / product).collect()]
    }

    /// B or C of so many modes, each with its exponent.
    fn form(&self, modes: &[(&[Complex], Complex)]) -> Vec<Complex> {
        let mut taylor = self.field.taylor(modes.len(), modes.len());
        let terms = taylor.monomials().len();
        let mut inputs = vec![Complex::ZERO; terms * self.inputs.len()];
        for ((polynomial, &value), source) in inputs.chunks_mut(terms).zip(&self.inputs).zip(&self.sources) {
            polynomial[0] = value.into();
            for (term, (vector, z)) in polynomial[1..].iter_mut().zip(modes) {
                *term = source
                    .map_or(Complex::ZERO, |(state, delay)| vector[state] * self.scales[state] * (-z * delay).exp());
            }
        }
        taylor.expand(&inputs, false);
        let mixed = taylor.monomials().iter().position(|powers| powers[..modes.len()].iter().all(|&power| power == 1));
        (0..self.system.n).map(|state| taylor.rate(state)[mixed.unwrap_or(0)] / self.scales[state]).collect()
    }

    /// p B(q, q)/2 at the exponent 0.
    pub(crate) fn quadratic(&self) -> f64 {
        let [q, p] = self.mode(Complex::ZERO);
        dot(&p, &self.form(&[(&q[..], Complex::ZERO); 2])).re / 2.0
    }

    /// The real part of c, for the exponent i `angle`.
    pub(crate) fn cubic(&self, angle: f64) -> Estimate {
        /// The share of its terms that is left of a sum that should cancel, at a located point.
        const CANCELLED: f64 = 1e-9;
        let z = Complex::new(0.0, angle);
        let [q, p] = self.mode(z);
        let conjugate: Vec<Complex> = q.iter().map(Complex::conj).collect();
        let (own, other) = ((&q[..], z), (&conjugate[..], -z));
        let [h20, h11] = [(own, 2.0 * z), (other, Complex::ZERO)].map(|(second, sum)| {
            let ([matrix, _], mut forcing) = (self.matrices(sum), self.form(&[own, second]));
            Solver::dense(self.system.n, matrix).solve(&mut forcing);
            forcing
        });
        let terms = [
            (0.5, self.form(&[own, own, other])),
            (1.0, self.form(&[own, (&h11, Complex::ZERO)])),
            (0.5, self.form(&[other, (&h20, 2.0 * z)])),
        ];
        let noise = CANCELLED * norm(&p) * terms.iter().map(|(_, term)| norm(term)).sum::<f64>();
        Estimate { value: terms.iter().map(|(factor, term)| factor * dot(&p, term).re).sum(), noise }
    }

    /// left D(z) right.
    pub(crate) fn between(&self, left: &[Complex], z: Complex, right: &[Complex]) -> Complex {
        let [matrix, _] = self.matrices(z);
        sandwich(left, &matrix, right)
    }
}

fn sandwich(left: &[Complex], matrix: &[Complex], right: &[Complex]) -> Complex {
    matrix.chunks_exact(right.len()).zip(left).map(|(row, factor)| factor * dot(row, right)).sum()
}

#[cfg(test)]
mod tests {
    use std::f64::consts::{FRAC_PI_2, PI};

    use super::*;

    #[test]
    fn one_formula_gives_the_logistic_doubling_and_hutchinsons_hopf_point() {
        let map = System::of("x[n+1] = 3*x*(1 - x)", &[]);
        assert!((Characteristic::new(&map, &[2.0 / 3.0], &[0.4]).cubic(PI).value / -3.0 - 9.0).abs() < 1e-12);
        let delayed = System::of(&format!("x' = x*(1 - x(t - {FRAC_PI_2}))"), &[]);
        let l1 = (1.0 - 3.0 * FRAC_PI_2) / (5.0 * (1.0 + FRAC_PI_2.powi(2)));
        assert!((Characteristic::new(&delayed, &[1.0], &[2.0]).cubic(1.0).value - l1).abs() < 1e-12);
    }
}
