//! Sparse LU. The pivots are first tried on the diagonal, where their order and the fill are known from the pattern
//! alone.
//!
//! With A = L D U, step k borders the factors of the steps before it:
//!
//! ```text
//! L y = A[..k, k],   U' w = A[k, ..k]',   U[.., k] = y / D,   L[k, ..] = w / D,   D_k = A[k, k] - sum of w y / D
//! ```
//!
//! That is stable for diffusion and most kinetics, but not always. So a trial solve checks it, and faer pivots
//! otherwise.

use std::sync::Arc;

use faer::{
    linalg::solvers::Solve,
    sparse::{SparseColMat, Triplet, linalg::solvers::Lu},
};

use super::{Matrix, Scalar, fill::Fill, generic, largest};

/// The residual that a solve may leave, as a share of the terms in it: some hundreds of roundings.
const BACKWARD_ERROR: f64 = 1e-13;

/// Of `matrix - shift I`.
#[derive(Clone)]
pub(super) enum SparseLu<T> {
    Diagonal(Factors<T>),
    Pivoted(Box<Lu<usize, T>>),
}

#[derive(Clone)]
pub(super) struct Factors<T> {
    fill: Arc<Fill>,
    /// The columns of L and the rows of U, at the fill's places.
    lower: Vec<T>,
    upper: Vec<T>,
    reciprocals: Vec<T>,
}

impl<T: Scalar> SparseLu<T> {
    /// Nothing where a dense factorisation is better.
    pub(super) fn new(matrix: &Matrix, shift: T) -> Option<Self> {
        let fill = Fill::of(matrix).filter(|fill| fill.is_sparse());
        match fill.map(|fill| Factors::new(fill, matrix, shift)).filter(|factors| factors.are_stable(matrix, shift)) {
            Some(factors) => Some(Self::Diagonal(factors)),
            None if matrix.is_large() => Self::pivoted(matrix, shift),
            None => None,
        }
    }

    fn pivoted(matrix: &Matrix, shift: T) -> Option<Self> {
        // Another crate turns faer's threads on, which would ignore the user's limit on them.
        faer::set_global_parallelism(faer::Par::Seq);
        let n = matrix.size;
        let entries = matrix.entries.iter().map(|&(row, column, value)| Triplet::new(row, column, T::from_real(value)));
        let entries: Vec<_> = entries.chain((0..n).map(|row| Triplet::new(row, row, -shift))).collect();
        Some(Self::Pivoted(Box::new(SparseColMat::try_new_from_triplets(n, n, &entries).ok()?.sp_lu().ok()?)))
    }

    pub(super) fn solve(&self, x: &mut [T]) {
        let length = x.len();
        match self {
            Self::Diagonal(factors) => factors.solve(x),
            Self::Pivoted(lu) => lu.solve_in_place(faer::MatMut::from_column_major_slice_mut(x, length, 1)),
        }
    }
}

impl<T: Scalar> Factors<T> {
    fn new(fill: Arc<Fill>, matrix: &Matrix, shift: T) -> Self {
        let (n, zero) = (matrix.size, T::from_real(0.0));
        let (mut lower, mut upper) = (vec![zero; fill.later.len()], vec![zero; fill.later.len()]);
        let (mut y, mut w, mut ends) = (vec![zero; n], vec![zero; n], fill.starts.clone());
        let mut reciprocals: Vec<T> = Vec::with_capacity(n);
        for k in 0..n {
            for &entry in fill.entries(k) {
                let (row, column, value) = matrix.entries[entry as usize];
                let [row, column] = [row, column].map(|state| fill.steps[state]);
                *(if column == k { &mut y[row] } else { &mut w[column] }) += T::from_real(value);
            }
            let mut pivot = std::mem::replace(&mut y[k], zero) - shift;
            for j in fill.earlier(k) {
                let [y_j, w_j] = [&mut y[j], &mut w[j]].map(|value| std::mem::replace(value, zero));
                let known = fill.starts[j]..ends[j];
                for ((&i, &l), &u) in fill.later[known.clone()].iter().zip(&lower[known.clone()]).zip(&upper[known]) {
                    y[i as usize] -= l * y_j;
                    w[i as usize] -= u * w_j;
                }
                (lower[ends[j]], upper[ends[j]]) = (w_j * reciprocals[j], y_j * reciprocals[j]);
                pivot -= w_j * upper[ends[j]];
                ends[j] += 1;
            }
            reciprocals.push(pivot.recip());
        }
        Self { fill, lower, upper, reciprocals }
    }

    /// Whether each equation of a trial solve is met to the rounding of its own terms.
    fn are_stable(&self, matrix: &Matrix, shift: T) -> bool {
        let mut residual: Vec<T> = (0..matrix.size).map(|i| T::from_real(generic(i))).collect();
        let mut x = residual.clone();
        self.solve(&mut x);
        let (mut rows, size) = (vec![shift.norm1(); x.len()], largest(x.iter().map(|entry| entry.norm1())));
        residual.iter_mut().zip(&x).for_each(|(residual, &x)| *residual += shift * x);
        for &(row, column, value) in &matrix.entries {
            residual[row] -= x[column].scale(value);
            rows[row] += value.abs();
        }
        size.is_finite() && residual.iter().zip(rows).all(|(left, row)| left.norm1() <= BACKWARD_ERROR * row * size)
    }

    fn solve(&self, x: &mut [T]) {
        let Fill { states, starts, later, .. } = &*self.fill;
        let mut ordered: Vec<T> = states.iter().map(|&state| x[state]).collect();
        let places = || starts.windows(2).map(|ends| ends[0]..ends[1]).enumerate();
        for (j, own) in places() {
            let value = ordered[j];
            later[own.clone()].iter().zip(&self.lower[own]).for_each(|(&i, &l)| ordered[i as usize] -= l * value);
        }
        for (j, own) in places().rev() {
            // Two sums, so that the additions need not wait for each other.
            let mut sums = [ordered[j] * self.reciprocals[j], T::from_real(0.0)];
            for (&i, &u) in later[own.clone()].iter().zip(&self.upper[own]) {
                sums = [sums[1], sums[0] - u * ordered[i as usize]];
            }
            ordered[j] = sums[0] + sums[1];
        }
        states.iter().zip(ordered).for_each(|(&state, value)| x[state] = value);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A square grid with a drift one way, and a diagonal of a given size.
    fn grid(diagonal: f64) -> Matrix {
        let (side, mut entries) = (20, Vec::new());
        for cell in 0..side * side {
            entries.push((cell, cell, diagonal));
            for next in [cell + 1, cell + side].into_iter().filter(|&next| next < side * side) {
                entries.extend([(cell, next, 1.0 + generic(cell)), (next, cell, 0.7)]);
            }
            entries.extend((cell % 50 == 0).then_some((cell, cell / 3, 0.3)));
        }
        Matrix { size: side * side, entries }
    }

    #[test]
    fn the_diagonal_is_used_where_it_is_stable_and_the_solution_is_right_either_way() {
        for (diagonal, is_stable) in [(-5.0, true), (1e-9, false), (0.0, false)] {
            let (matrix, wanted): (_, Vec<f64>) = (grid(diagonal), (0..400).map(|i| generic(7 * i)).collect());
            let (lu, mut x) = (SparseLu::new(&matrix, 0.0).unwrap(), matrix.times(&wanted));
            lu.solve(&mut x);
            assert_eq!(matches!(lu, SparseLu::Diagonal(_)), is_stable);
            assert!(largest(x.iter().zip(&wanted).map(|(a, b)| a - b)) < 1e-8, "{diagonal}");
        }
    }
}
