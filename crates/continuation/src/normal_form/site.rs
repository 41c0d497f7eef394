//! The linear facts at an equilibrium, and its multilinear forms.

use hopfold_model::{Field, Taylor};

use crate::{
    linear::{Complex, Matrix, Solver, dot},
    problem::System,
};

/// An equilibrium with its Jacobian. Vectors here are in units of `scales`.
pub(crate) struct Site<'a> {
    pub(crate) system: &'a System,
    pub(crate) u: &'a [f64],
    pub(crate) scales: &'a [f64],
    pub(crate) matrix: Matrix,
}

/// An eigenvalue with its eigenvectors: `right` has length 1 in the user's variables, and `left` times it is 1.
#[derive(Clone)]
pub(crate) struct Mode {
    pub(crate) value: Complex,
    pub(crate) right: Vec<Complex>,
    pub(crate) left: Vec<Complex>,
}

impl Mode {
    pub(super) fn conjugate(&self) -> Self {
        let conjugate = |vector: &[Complex]| vector.iter().map(Complex::conj).collect();
        Self { value: self.value.conj(), right: conjugate(&self.right), left: conjugate(&self.left) }
    }
}

impl<'a> Site<'a> {
    pub(crate) fn new(system: &'a System, u: &'a [f64], scales: &'a [f64]) -> Self {
        let mut evaluator = system.field.evaluator();
        evaluator.linearise(u);
        Self { system, u, scales, matrix: Matrix::jacobian(&evaluator, scales) }
    }

    /// The mode of the eigenvalue `i omega`.
    pub(crate) fn mode(&self, omega: f64) -> Mode {
        let value = Complex::new(0.0, omega);
        self.mode_from(value, self.matrix.eigenvector(value), self.matrix.transposed().eigenvector(value))
    }

    /// Normalises eigenvectors that are already known.
    pub(crate) fn mode_from(&self, value: Complex, mut right: Vec<Complex>, mut left: Vec<Complex>) -> Mode {
        // The largest entry is made positive, so that signs do not depend on how the vector was found.
        let sizes = right.iter().zip(self.scales).map(|(entry, scale)| -entry.norm() * scale);
        let lead = right[crate::linear::position_of_least(sizes).unwrap_or(0)];
        let factor = lead.conj() / (lead.norm() * self.length(&right));
        right.iter_mut().for_each(|entry| *entry *= factor);
        let product = dot(&left, &right);
        left.iter_mut().for_each(|entry| *entry /= product);
        Mode { value, right, left }
    }

    pub(super) fn length(&self, vector: &[Complex]) -> f64 {
        self.system.length(&vector.iter().zip(self.scales).map(|(entry, scale)| entry * scale).collect::<Vec<_>>())
    }

    /// Solves `(A - shift) h + c column = rhs` with `row h = 0`, for a singular `A - shift`; `c` is the last entry.
    pub(crate) fn solve_singular(
        &self,
        shift: Complex,
        column: &[Complex],
        row: &[Complex],
        rhs: &[Complex],
    ) -> Vec<Complex> {
        let extended = |vector: &[Complex]| [vector, &[Complex::ZERO]].concat();
        let mut solution = extended(rhs);
        Solver::new(&self.matrix, shift, &[column], &[&extended(row)]).solve(&mut solution);
        solution
    }

    /// The second derivatives `[B(a, a), B(a, b), B(b, b)]`, where `a` and `b` may also move the free parameters.
    pub(crate) fn second_derivatives(&self, a: &[Complex], b: &[Complex]) -> [Vec<Complex>; 3] {
        let mut taylor = self.system.field.taylor(2, 2);
        let mut inputs = vec![Complex::ZERO; 6 * self.u.len()];
        for (index, input) in inputs.chunks_mut(6).enumerate() {
            let entry = |vector: &[Complex]| vector.get(index).map_or(Complex::ZERO, |it| it * self.scales[index]);
            input[..3].copy_from_slice(&[self.u[index].into(), entry(a), entry(b)]);
        }
        taylor.expand(&inputs, false);
        [(3, 2.0), (4, 1.0), (5, 2.0)].map(|(term, factor)| {
            (0..self.system.n).map(|state| taylor.rate(state)[term] * (factor / self.scales[state])).collect()
        })
    }
}

/// The derivative of `left` (Df `right`) in each input, all in scaled variables. `taylor` is of the first order.
pub(crate) fn jacobian_gradient(
    field: &Field,
    taylor: &mut Taylor,
    [u, scales]: [&[f64]; 2],
    left: &[Complex],
    right: &[Complex],
) -> Vec<Complex> {
    let lines =
        (0..field.inputs()).flat_map(|i| [u[i].into(), right.get(i).map_or(Complex::ZERO, |entry| entry * scales[i])]);
    taylor.expand(&lines.collect::<Vec<_>>(), true);
    let mut gradient = vec![Complex::ZERO; field.inputs()];
    for (entry, &(i, j)) in field.pattern().iter().enumerate() {
        gradient[j] += left[i] * taylor.partial(entry)[1] * (scales[j] / scales[i]);
    }
    gradient
}
