//! LU factorisation on a slice, which for small matrices is several times faster than the general libraries'.

use super::{Scalar, add_scaled, dot};

/// A pivot below this is zero, and the reciprocal that it is given is large without its square overflowing.
const SINGULAR_PIVOT: f64 = 1e-150;
const SINGULAR_RECIPROCAL: f64 = 1e30;

/// Gaussian elimination with partial pivoting, of rows that are scaled to a largest entry of 1.
#[derive(Debug, Clone)]
pub(super) struct DenseLu<T> {
    size: usize,
    /// Row by row.
    factors: Vec<T>,
    swaps: Vec<usize>,
    row_scales: Vec<f64>,
}

impl<T: Scalar> DenseLu<T> {
    /// A pivot that is exactly zero is replaced by a tiny one: the solution then points along the null vector, which
    /// is what inverse iteration wants.
    pub(super) fn new(size: usize, mut factors: Vec<T>) -> Self {
        let mut row_scales = Vec::with_capacity(size);
        for row in factors.chunks_exact_mut(size) {
            let largest = row.iter().map(|entry| entry.norm1()).fold(0.0, f64::max);
            let scale = if largest > f64::MIN_POSITIVE { largest.recip() } else { 1.0 };
            row.iter_mut().for_each(|entry| *entry = entry.scale(scale));
            row_scales.push(scale);
        }
        let mut swaps = Vec::with_capacity(size);
        for k in 0..size {
            let size_at = |row: usize| factors[row * size + k].norm1();
            let pivot = (k + 1..size).fold(k, |best, row| if size_at(row) > size_at(best) { row } else { best });
            swaps.push(pivot);
            let (upper, lower) = factors.split_at_mut((k + 1) * size);
            let top = &mut upper[k * size..];
            if pivot != k {
                top.swap_with_slice(&mut lower[(pivot - k - 1) * size..][..size]);
            }
            top[k] = if top[k].norm1() < SINGULAR_PIVOT { T::from_real(SINGULAR_RECIPROCAL) } else { top[k].recip() };
            for row in lower.chunks_exact_mut(size).filter(|row| row[k].norm1() != 0.0) {
                row[k] *= top[k];
                let factor = -row[k];
                add_scaled(&mut row[k + 1..], factor, &top[k + 1..]);
            }
        }
        Self { size, factors, swaps, row_scales }
    }

    pub(super) fn solve(&self, x: &mut [T]) {
        x.iter_mut().zip(&self.row_scales).for_each(|(x, &scale)| *x = x.scale(scale));
        self.swaps.iter().enumerate().for_each(|(k, &pivot)| x.swap(k, pivot));
        let rows = || self.factors.chunks_exact(self.size).enumerate();
        for (k, row) in rows() {
            x[k] -= dot(&row[..k], &x[..k]);
        }
        for (k, row) in rows().rev() {
            x[k] = (x[k] - dot(&row[k + 1..], &x[k + 1..])) * row[k];
        }
    }
}
