//! Solves with a shifted matrix that has a few dense rows and columns added.

use super::{Matrix, Scalar, add_scaled, dense::DenseLu, dot, sparse::SparseLu};

/// Below this size a dense factorisation costs less than looking for structure.
const LEAST_SPARSE: usize = 60;

/// A factorisation of `[A - shift I, columns; rows]`.
#[derive(Clone)]
pub(crate) struct Solver<T>(Method<T>);

#[derive(Clone)]
enum Method<T> {
    Dense(DenseLu<T>),
    Sparse(Box<Blocks<T>>),
}

/// A dense row would fill a sparse factorisation, so the borders are eliminated as blocks.
#[derive(Clone)]
struct Blocks<T> {
    /// What `core` factors, kept if there is a border.
    entries: Vec<(usize, usize, f64)>,
    shift: T,
    core: SparseLu<T>,
    columns: Vec<Vec<T>>,
    rows: Vec<Vec<T>>,
    solved_columns: Vec<Vec<T>>,
    corner: Option<DenseLu<T>>,
}

impl<T: Scalar> Solver<T> {
    /// Each of `rows` includes its entries under the added columns.
    pub(crate) fn new(matrix: &Matrix, shift: T, columns: &[&[T]], rows: &[&[T]]) -> Self {
        if let Some(blocks) = Blocks::new(matrix, shift, columns, rows) {
            return Self(Method::Sparse(Box::new(blocks)));
        }
        let (n, size) = (matrix.size, matrix.size + rows.len());
        let mut dense = vec![T::from_real(0.0); size * size];
        matrix.entries.iter().for_each(|&(row, column, value)| dense[row * size + column] += T::from_real(value));
        for row in 0..n {
            dense[row * size + row] -= shift;
            (n..).zip(columns).for_each(|(place, column)| dense[row * size + place] = column[row]);
        }
        (n..).zip(rows).for_each(|(place, row)| dense[place * size..][..size].copy_from_slice(row));
        Self(Method::Dense(DenseLu::new(size, dense)))
    }

    /// A dense matrix given row by row.
    pub(crate) fn dense(size: usize, entries: Vec<T>) -> Self {
        Self(Method::Dense(DenseLu::new(size, entries)))
    }

    pub(crate) fn solve(&self, x: &mut [T]) {
        match &self.0 {
            Method::Dense(lu) => lu.solve(x),
            Method::Sparse(blocks) => blocks.solve(x),
        }
    }

    /// The solution for a right-hand side that is 1 in the last of `size` entries.
    pub(crate) fn solve_last(&self, size: usize) -> Vec<T> {
        let mut x = vec![T::from_real(0.0); size];
        x[size - 1] = T::from_real(1.0);
        self.solve(&mut x);
        x
    }
}

impl<T: Scalar> Blocks<T> {
    fn new(matrix: &Matrix, shift: T, columns: &[&[T]], rows: &[&[T]]) -> Option<Self> {
        let n = Some(matrix.size).filter(|&n| n >= LEAST_SPARSE)?;
        // A nudge at the level of rounding keeps an exactly singular matrix factorable.
        let shift = shift + T::from_real(f64::EPSILON * matrix.largest().max(f64::MIN_POSITIVE.sqrt()));
        let core = SparseLu::new(matrix, shift)?;
        let entries = if rows.is_empty() { Vec::new() } else { matrix.entries.clone() };
        let owned = |vectors: &[&[T]]| vectors.iter().map(|vector| vector.to_vec()).collect::<Vec<_>>();
        let mut solved_columns = owned(columns);
        solved_columns.iter_mut().for_each(|column| core.solve(&mut column[..n]));
        let corner = rows.iter().flat_map(|row| {
            solved_columns.iter().enumerate().map(|(k, column)| row[n + k] - dot(&row[..n], &column[..n]))
        });
        let corner = (!rows.is_empty()).then(|| DenseLu::new(rows.len(), corner.collect()));
        Some(Self { entries, shift, core, columns: owned(columns), rows: owned(rows), solved_columns, corner })
    }

    fn solve(&self, x: &mut [T]) {
        let Some(corner) = &self.corner else { return self.core.solve(x) };
        let mut residual = x.to_vec();
        self.eliminate(corner, x);
        // One refinement makes block elimination accurate even where the core is singular.
        let n = x.len() - self.rows.len();
        self.entries.iter().for_each(|&(row, column, value)| residual[row] -= x[column].scale(value));
        add_scaled(&mut residual[..n], self.shift, x);
        for (k, (column, row)) in self.columns.iter().zip(&self.rows).enumerate() {
            add_scaled(&mut residual[..n], -x[n + k], column);
            residual[n + k] -= dot(row, x);
        }
        self.eliminate(corner, &mut residual);
        add_scaled(x, T::from_real(1.0), &residual);
    }

    fn eliminate(&self, corner: &DenseLu<T>, x: &mut [T]) {
        let (top, bottom) = x.split_at_mut(x.len() - self.rows.len());
        self.core.solve(top);
        bottom.iter_mut().zip(&self.rows).for_each(|(entry, row)| *entry -= dot(row, top));
        corner.solve(bottom);
        self.solved_columns.iter().zip(&*bottom).for_each(|(column, &weight)| add_scaled(top, -weight, column));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::{generic, largest};

    /// The core is a Laplacian with no flux, which is singular; only its border makes the system regular.
    #[test]
    fn a_bordered_system_is_solved_densely_and_sparsely_though_its_core_is_singular() {
        for n in [7, 100, 300] {
            let link = |i: usize| [(i, i, -1.0), (i + 1, i + 1, -1.0), (i, i + 1, 1.0), (i + 1, i, 1.0)];
            let matrix = Matrix { size: n, entries: (0..n - 1).flat_map(link).collect() };
            let (column, row) = (vec![1.0; n], (0..=n).map(|k| 1.0 + generic(k)).collect::<Vec<f64>>());
            let wanted: Vec<f64> = (0..=n).map(|k| generic(n + k)).collect();
            let mut x: Vec<f64> = matrix.times(&wanted).iter().map(|entry| entry + wanted[n]).collect();
            x.push(dot(&row, &wanted));
            Solver::new(&matrix, 0.0, &[&column], &[&row]).solve(&mut x);
            assert!(largest(x.iter().zip(&wanted).map(|(a, b)| a - b)) < 1e-9, "{n}");
        }
    }
}
