//! A saddle's stable and unstable eigenspaces, from the matrix sign S: (1 + S)/2 and (1 - S)/2 project onto them.
//!
//! S is the limit of Newton's iteration S <- (c S + (c S)^-1)/2 from the Jacobian, where c balances the two terms. It
//! needs no eigenvectors, and so changes smoothly where two of them merge.

use nalgebra::DMatrix;

/// +1 on the unstable eigenspace and -1 on the stable one.
pub(super) fn sign(mut matrix: DMatrix<f64>) -> Option<DMatrix<f64>> {
    /// Each iteration at least halves the spread of the rates, which is less than 2^60.
    const ITERATIONS: usize = 60;
    /// Convergence is quadratic, so the error after such a change is rounding.
    const CONVERGED: f64 = 1e-9;
    for _ in 0..ITERATIONS {
        let inverse = matrix.clone().lu().try_inverse()?;
        let balance = (inverse.norm() / matrix.norm()).sqrt();
        let next = (&matrix * balance + inverse / balance) / 2.0;
        if (&next - &matrix).norm() <= CONVERGED * next.norm() {
            return Some(next);
        }
        matrix = next;
    }
    None
}

#[cfg(test)]
mod tests {
    use nalgebra::dmatrix;

    use super::*;

    #[test]
    fn a_triangular_saddle_has_its_closed_form_and_a_centre_none() {
        // The corner is 2 b / (a - d).
        let found = sign(dmatrix![1e-3, 5.0; 0.0, -10.0]).unwrap();
        assert!((found - dmatrix![1.0, 10.0 / 10.001; 0.0, -1.0]).norm() < 1e-12);
        assert_eq!(sign(dmatrix![0.0, 1.0; -1.0, 0.0]), None);
    }
}
