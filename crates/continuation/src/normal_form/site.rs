//! The linear facts at an equilibrium, and its multilinear forms.

use hopfold_model::{Field, Taylor};

use crate::{
    numerics::{Complex, Matrix, Solver, dot, normalise, position_of_least},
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
        let mut evaluator = system.steady_field().evaluator();
        evaluator.linearise(u);
        Self { system, u, scales, matrix: Matrix::jacobian(&evaluator, scales) }
    }

    /// The mode of the eigenvalue `i omega`.
    pub(crate) fn mode(&self, omega: f64) -> Mode {
        let value = Complex::new(0.0, omega);
        self.mode_from(value, self.matrix.eigenvector(value), self.matrix.transposed().eigenvector(value))
    }

    /// The null vectors of a double zero that has only one of each, so that their product is zero. Each has length 1.
    pub(crate) fn defective_mode(&self) -> Mode {
        let [right, left] = [self.matrix.clone(), self.matrix.transposed()].map(|matrix| {
            let mut vector = matrix.eigenvector(Complex::ZERO);
            normalise(&mut vector);
            vector
        });
        Mode { value: Complex::ZERO, right, left }
    }

    /// Normalises eigenvectors that are already known.
    pub(crate) fn mode_from(&self, value: Complex, mut right: Vec<Complex>, mut left: Vec<Complex>) -> Mode {
        // The largest entry is made positive, so that signs do not depend on how the vector was found.
        let sizes = right.iter().zip(self.scales).map(|(entry, scale)| -entry.norm() * scale);
        let lead = right[position_of_least(sizes).unwrap_or(0)];
        let factor = lead.conj() / (lead.norm() * self.length(&right));
        right.iter_mut().for_each(|entry| *entry *= factor);
        let product = dot(&left, &right);
        left.iter_mut().for_each(|entry| *entry /= product);
        Mode { value, right, left }
    }

    pub(super) fn length(&self, vector: &[Complex]) -> f64 {
        self.system.length(&vector.iter().zip(self.scales).map(|(entry, scale)| entry * scale).collect::<Vec<_>>())
    }

    /// Solves `(A - shift) h + c column = rhs` with `row h = 0`, for a singular `A - shift`.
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
        solution.truncate(rhs.len());
        solution
    }

    /// Along `a` and `b`, which may also move the free parameters.
    pub(crate) fn second_derivatives(&self, a: &[Complex], b: &[Complex]) -> SecondDerivatives {
        let [aa, ab, bb] = self.expanded(&[([1, 0], a), ([0, 1], b)], [[2, 0], [1, 1], [0, 2]]);
        let doubled = |term: Vec<Complex>| term.into_iter().map(|entry| 2.0 * entry).collect();
        SecondDerivatives { aa: doubled(aa), ab, bb: doubled(bb) }
    }

    /// The `wanted` terms of the rates, where the inputs move by a polynomial in two variables with these `terms`.
    pub(super) fn expanded<const N: usize>(
        &self,
        terms: &[(Powers, &[Complex])],
        wanted: [Powers; N],
    ) -> [Vec<Complex>; N] {
        let order = wanted.iter().map(|[first, second]| usize::from(first + second)).max().unwrap_or(1);
        let mut taylor = self.system.steady_field().taylor(2, order);
        let monomials = taylor.monomials().to_vec();
        let position = |powers: Powers| monomials.iter().position(|own| own.starts_with(&powers)).unwrap_or_default();
        let mut inputs = vec![Complex::ZERO; monomials.len() * self.u.len()];
        for (index, input) in inputs.chunks_mut(monomials.len()).enumerate() {
            input[0] = self.u[index].into();
            for (powers, vector) in terms.iter().filter(|(_, vector)| index < vector.len()) {
                input[position(*powers)] = vector[index] * self.scales[index];
            }
        }
        taylor.expand(&inputs, false);
        wanted.map(position).map(|term| (0..self.system.n).map(|i| taylor.rate(i)[term] / self.scales[i]).collect())
    }
}

/// Of two variables.
type Powers = [u8; 2];

/// B(a, a), B(a, b) and B(b, b).
pub(crate) struct SecondDerivatives {
    pub(crate) aa: Vec<Complex>,
    pub(crate) ab: Vec<Complex>,
    pub(crate) bb: Vec<Complex>,
}

/// The derivative of `left` (Df `right`) in each input, all in scaled variables. `taylor` is of the first order.
pub(crate) fn jacobian_gradient(
    field: &Field,
    taylor: &mut Taylor,
    [u, scales]: [&[f64]; 2],
    left: &[Complex],
    right: &[Complex],
) -> Vec<Complex> {
    /// The position of the linear term in a polynomial.
    const SLOPE: usize = 1;
    let lines =
        (0..field.inputs()).flat_map(|i| [u[i].into(), right.get(i).map_or(Complex::ZERO, |entry| entry * scales[i])]);
    taylor.expand(&lines.collect::<Vec<_>>(), true);
    let mut gradient = vec![Complex::ZERO; field.inputs()];
    for (entry, &(i, j)) in field.pattern().iter().enumerate() {
        gradient[j] += left[i] * taylor.partial(entry)[SLOPE] * (scales[j] / scales[i]);
    }
    gradient
}
