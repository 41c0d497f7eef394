//! The bordered system whose last unknown vanishes exactly where A - i omega is singular, with its derivatives.

use hopfold_model::{Field, Taylor};

use crate::{
    normal_form::jacobian_gradient,
    numerics::{Complex, Matrix, Solver, normalise},
};

/// Vectors are in scaled variables.
#[derive(Clone)]
pub(super) struct Singularity {
    field: Field,
    taylor: Taylor,
    pub(super) column: Vec<Complex>,
    row: Vec<Complex>,
    /// The null vectors, or what stands for them off the curve.
    pub(super) right: Vec<Complex>,
    pub(super) left: Vec<Complex>,
}

impl Singularity {
    pub(super) fn new(field: &Field, matrix: &Matrix, omega: f64) -> Self {
        let shift = Complex::new(0.0, omega);
        let (right, left) = (matrix.eigenvector(shift), matrix.transposed().eigenvector(shift));
        let mut own =
            Self { field: field.clone(), taylor: field.taylor(1, 1), column: vec![], row: vec![], right, left };
        own.take_as_borders();
        own
    }

    /// The null vectors make the best conditioned borders, and keep their orientation this way.
    pub(super) fn take_as_borders(&mut self) {
        [self.column, self.row] = [&self.left, &self.right].map(|vector| {
            let mut border: Vec<Complex> = vector.iter().map(Complex::conj).collect();
            normalise(&mut border);
            border
        });
    }

    fn bordered(matrix: &Matrix, omega: f64, column: &[Complex], row: &[Complex]) -> Solver<Complex> {
        Solver::new(matrix, Complex::new(0.0, omega), &[column], &[&[row, &[Complex::ZERO]].concat()])
    }

    /// Updates `right`, and returns the test value with the factorisation.
    pub(super) fn value(&mut self, matrix: &Matrix, omega: f64) -> (Complex, Solver<Complex>) {
        let solver = Self::bordered(matrix, omega, &self.column, &self.row);
        self.right = solver.solve_last(matrix.size + 1);
        (self.right.pop().unwrap_or_default(), solver)
    }

    pub(super) fn update_left(&mut self, matrix: &Matrix, omega: f64) {
        self.left = Self::bordered(&matrix.transposed(), omega, &self.row, &self.column).solve_last(matrix.size + 1);
        self.left.pop();
    }

    /// The derivative of -left (Df direction) in each input, per unit of its scale.
    pub(super) fn gradient(&mut self, u: &[f64], scales: &[f64], direction: &[Complex]) -> Vec<Complex> {
        let gradient = jacobian_gradient(&self.field, &mut self.taylor, [u, scales], &self.left, direction);
        gradient.into_iter().map(|entry| -entry).collect()
    }
}
