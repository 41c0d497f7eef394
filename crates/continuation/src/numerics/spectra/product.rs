//! Eigenvalues of a long product of matrices, without forming it.
//!
//! Orthogonal iteration carries a basis Q through the factors, A_k Q_k = Q_(k+1) R_k, which is the unshifted periodic
//! QR algorithm. The product is then similar to (Q_0' Q_N) R_(N-1) ... R_0. With each sweep the rotation Q_0' Q_N falls
//! apart into blocks, one for each group of eigenvalues of like size. Only each group's diagonal blocks are multiplied,
//! with their size kept apart as a logarithm, so eigenvalues hundreds of decades apart all keep their digits.

use std::ops::Range;

use nalgebra::DMatrix;

use super::{eigenvalues, sort_rightmost};
use crate::numerics::{Complex, add_scaled, dot, largest, vectorised};

/// Groups are apart when the rotation between sweeps mixes them less than this.
const APART: f64 = 1e-9;
/// The logarithm of the largest ratio of sizes that one group may span and keep eight digits.
const SPAN: f64 = 16.0;
/// A running product is moved into its logarithm when it leaves this range, long before it could overflow.
const SAFE: Range<f64> = 1e-100..1e100;

/// The logarithms of the eigenvalues of the product, last factor leftmost. Each factor is `size` by `size`, row by row.
pub(crate) fn log_eigenvalues(size: usize, factors: &[f64], sweeps: usize) -> Option<Vec<Complex>> {
    // A constant size unrolls the loops.
    match size {
        1 => iterate(1, factors, sweeps),
        2 => iterate(2, factors, sweeps),
        3 => iterate(3, factors, sweeps),
        _ => vectorised(
            #[inline(always)]
            || iterate(size, factors, sweeps),
        ),
    }
}

#[inline(always)]
fn iterate(size: usize, factors: &[f64], sweeps: usize) -> Option<Vec<Complex>> {
    // Bases and triangles are stored column by column.
    let mut basis: Vec<f64> = (0..size * size).map(|k| f64::from(k / size == k % size)).collect();
    let mut triangles = vec![0.0; factors.len()];
    for count in 1..=sweeps {
        let first = basis.clone();
        let logs = sweep(size, factors, &mut basis, &mut triangles);
        let rotation = DMatrix::from_fn(size, size, |i, j| dot(&first[i * size..][..size], &basis[j * size..][..size]));
        let groups = groups(&rotation);
        let is_narrow = |own: &Range<usize>| largest(own.clone().map(|k| logs[k] - logs[own.start])) < SPAN;
        if count < sweeps && !groups.iter().all(is_narrow) {
            continue;
        }
        let mut values = Vec::with_capacity(size);
        for own in groups {
            match own.len() {
                1 => values.push(Complex::new(logs[own.start], Complex::from(rotation[(own.start, own.start)]).arg())),
                _ => values.extend(of_group(size, &triangles, &rotation, own)?),
            }
        }
        sort_rightmost(&mut values);
        return values.iter().all(|value| value.is_finite()).then_some(values);
    }
    None
}

/// Carries the basis through all factors by Gram and Schmidt's method, and returns the logarithm of each vector's
/// growth.
#[inline(always)]
fn sweep(size: usize, factors: &[f64], basis: &mut Vec<f64>, triangles: &mut [f64]) -> Vec<f64> {
    let (mut image, mut logs, mut growths) = (basis.clone(), vec![0.0; size], vec![1.0; size]);
    for (factor, triangle) in factors.chunks_exact(size * size).zip(triangles.chunks_exact_mut(size * size)) {
        for j in 0..size {
            let (done, rest) = image.split_at_mut(j * size);
            let column = &mut rest[..size];
            (0..size).for_each(|i| column[i] = dot(&factor[i * size..][..size], &basis[j * size..][..size]));
            for (i, other) in done.chunks_exact(size).enumerate() {
                triangle[j * size + i] = dot(other, column);
                add_scaled(column, -triangle[j * size + i], other);
            }
            let length = dot(column, column).sqrt().max(SAFE.start);
            column.iter_mut().for_each(|entry| *entry /= length);
            triangle[j * size + j] = length;
            growths[j] *= length;
            if !SAFE.contains(&growths[j]) {
                logs[j] += f64::ln(std::mem::replace(&mut growths[j], 1.0));
            }
        }
        std::mem::swap(basis, &mut image);
    }
    logs.iter().zip(growths).map(|(log, growth)| log + growth.ln()).collect()
}

/// The diagonal blocks below which the rotation vanishes.
fn groups(rotation: &DMatrix<f64>) -> Vec<Range<usize>> {
    let (size, mut groups, mut start) = (rotation.nrows(), Vec::new(), 0);
    for end in (1..=size).filter(|&k| k == size || rotation.view((k, 0), (size - k, k)).amax() < APART) {
        groups.push(start..end);
        start = end;
    }
    groups
}

#[inline(always)]
fn of_group(size: usize, triangles: &[f64], rotation: &DMatrix<f64>, own: Range<usize>) -> Option<Vec<Complex>> {
    let (first, count) = (own.start, own.len());
    let (mut product, mut log_scale) = (DMatrix::<f64>::identity(count, count), 0.0);
    for triangle in triangles.chunks_exact(size * size) {
        for (j, column) in product.as_mut_slice().chunks_exact_mut(count).enumerate() {
            for k in 0..=j {
                let (factor, entry) = (&triangle[(first + k) * size + first..][..=k], std::mem::take(&mut column[k]));
                add_scaled(column, entry, factor);
            }
        }
        let scale = product.amax();
        if !SAFE.contains(&scale) {
            product /= scale;
            log_scale += scale.ln();
        }
    }
    let values = eigenvalues(rotation.view((first, first), (count, count)) * product)?;
    // Adding zero keeps a negative real eigenvalue's angle at pi, not -pi.
    let log = |value: &Complex| {
        Complex::new(value.norm().max(f64::MIN_POSITIVE).ln() + log_scale, (value.im + 0.0).atan2(value.re))
    };
    Some(values.iter().map(log).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numerics::generic;

    /// Each factor is the same block in bases that change from factor to factor and come back to the first.
    #[test]
    fn multipliers_a_thousand_decades_apart_keep_their_digits() {
        let (count, angle) = (401, 0.005f64);
        let mut block = DMatrix::from_diagonal(&nalgebra::dvector![20.0, angle.cos(), angle.cos(), -0.05]);
        (block[(1, 2)], block[(2, 1)]) = (-angle.sin(), angle.sin());
        let basis =
            |k: usize| DMatrix::from_fn(4, 4, |i, j| f64::from(i == j) + 0.3 * generic(16 * (k % count) + 4 * i + j));
        let factor = |k: usize| (basis(k + 1) * &block * basis(k).try_inverse().unwrap()).transpose();
        let factors: Vec<f64> = (0..count).flat_map(|k| factor(k).as_slice().to_vec()).collect();

        let (growth, turn) = (401.0 * 20f64.ln(), 401.0 * angle);
        let wanted = [(growth, 0.0), (0.0, turn), (0.0, -turn), (-growth, std::f64::consts::PI)];
        let found = log_eigenvalues(4, &factors, 8).unwrap();
        assert!(found.iter().zip(wanted).all(|(a, (re, im))| (a - Complex::new(re, im)).norm() < 1e-9), "{found:?}");
    }
}
