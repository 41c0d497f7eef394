//! A saddle's stable and unstable eigenspaces, from the matrix sign S: (1 + S)/2 and (1 - S)/2 project onto them.
//!
//! S is the limit of Newton's iteration S <- (c S + (c S)^-1)/2 from the Jacobian, where c balances the two terms. It
//! needs no eigenvectors, and so changes smoothly where two of them merge.

use nalgebra::DMatrix;

use super::saddle::Side;
use crate::numerics::{Matrix, add_scaled, dot, norm, normalise};

/// An orthonormal basis of a side's eigenspace.
pub(super) fn basis(jacobian: &Matrix, side: Side) -> Option<Vec<Vec<f64>>> {
    Some(column_space(&projector(jacobian, side)?))
}

/// Orthonormal rows that vanish on it, and only there.
pub(super) fn normals(jacobian: &Matrix, side: Side) -> Option<Vec<Vec<f64>>> {
    Some(column_space(&projector(jacobian, side.other())?.transpose()))
}

fn projector(jacobian: &Matrix, side: Side) -> Option<DMatrix<f64>> {
    let half = if side == Side::Unstable { 0.5 } else { -0.5 };
    Some(DMatrix::identity(jacobian.size, jacobian.size) / 2.0 + sign(jacobian.to_dense())? * half)
}

/// By Gram and Schmidt, the longest column first. A projector's rank is its trace.
fn column_space(projector: &DMatrix<f64>) -> Vec<Vec<f64>> {
    let mut columns: Vec<Vec<f64>> = projector.column_iter().map(|column| column.iter().copied().collect()).collect();
    let mut next = |_| {
        let mut longest = columns.iter().max_by(|a, b| norm(a).total_cmp(&norm(b)))?.clone();
        normalise(&mut longest);
        for column in &mut columns {
            let along = dot(column, &longest);
            add_scaled(column, -along, &longest);
        }
        Some(longest)
    };
    (0..projector.trace().round() as usize).filter_map(&mut next).collect()
}

/// +1 on the unstable eigenspace and -1 on the stable one.
fn sign(mut matrix: DMatrix<f64>) -> Option<DMatrix<f64>> {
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

    #[test]
    fn the_normals_of_a_side_are_at_right_angles_to_its_basis_and_complete_it() {
        let entries = vec![(0, 0, 1.0), (0, 1, 3.0), (1, 1, -1.0), (1, 2, 2.0), (2, 1, -2.0), (2, 2, -1.0)];
        let matrix = Matrix { size: 3, entries };
        let [basis, normals] = [basis, normals].map(|of| of(&matrix, Side::Stable).unwrap());
        assert_eq!([basis.len(), normals.len()], [2, 1]);
        assert!(basis.iter().all(|it| dot(it, &normals[0]).abs() + dot(&matrix.times(it), &normals[0]).abs() < 1e-12));
    }
}
