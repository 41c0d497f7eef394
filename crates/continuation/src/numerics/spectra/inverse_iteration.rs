//! One eigenvalue or eigenvector, from a good guess.
//!
//! A solve with A - s I multiplies each mode by 1/(lambda - s), so a few leave only the one nearest to s. The growth of
//! a unit vector v in one more solve then gives lambda = s + 1/<v, (A - s I)^-1 v>.

use crate::numerics::{Complex, Matrix, Scalar, Solver, dot, generic, normalise};

/// With a shift that is right to six digits, this many leave no other mode.
const SOLVES: usize = 3;
/// Factorisations, each at the latest estimate, and the solves that each is used for.
const SHIFTS: usize = 6;
const SOLVES_PER_SHIFT: usize = 4;
/// Successive estimates that differ by this share have converged: some tens of roundings.
const SETTLED: f64 = 1e-14;

impl Matrix {
    /// A unit eigenvector for an eigenvalue that is known closely.
    pub(crate) fn eigenvector<T: Scalar>(&self, value: T) -> Vec<T> {
        self.nearest_mode(&Solver::new(self, value, &[], &[]))
    }

    fn nearest_mode<T: Scalar>(&self, solver: &Solver<T>) -> Vec<T> {
        let mut vector: Vec<T> = (0..self.size).map(|index| T::from_real(generic(index))).collect();
        for _ in 0..SOLVES {
            solver.solve(&mut vector);
            normalise(&mut vector);
        }
        vector
    }

    /// The eigenvalue near `guess`.
    pub(crate) fn eigenvalue_near(&self, guess: Complex) -> Option<Complex> {
        let (mut estimate, mut vector) = (guess, None);
        for _ in 0..SHIFTS {
            let (shift, solver) = (estimate, Solver::new(self, estimate, &[], &[]));
            let vector = vector.get_or_insert_with(|| self.nearest_mode(&solver));
            for _ in 0..SOLVES_PER_SHIFT {
                let conjugate: Vec<Complex> = vector.iter().map(Complex::conj).collect();
                solver.solve(vector);
                let next = shift + dot(&conjugate, vector).inv();
                normalise(vector);
                if (next - estimate).norm() <= SETTLED * next.norm() + f64::EPSILON * self.largest() {
                    return Some(next);
                }
                estimate = next;
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rough_guess_leads_to_the_nearest_eigenvalue_and_its_vector() {
        let entries = vec![(0, 0, 0.5), (0, 1, -4.0), (1, 0, 1.0), (1, 1, 0.5), (2, 2, -3.0), (2, 0, 1.0)];
        let matrix = Matrix { size: 3, entries };
        let value = matrix.eigenvalue_near(Complex::new(0.3, 1.7)).unwrap();
        assert!((value - Complex::new(0.5, 2.0)).norm() < 1e-13);
        let vector = matrix.eigenvector(value);
        assert!((vector[0] / vector[1] - 2.0 * Complex::I).norm() < 1e-12);
    }
}
