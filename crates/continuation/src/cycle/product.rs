//! Eigenvalues of a long product of matrices, without forming it.
//!
//! Orthogonal iteration through the factors (the unshifted periodic QR algorithm) makes each of them triangular and
//! sorts the eigenvalues into groups of like size. Only each group's diagonal blocks are multiplied, with their size
//! kept apart as a logarithm, so eigenvalues hundreds of decades apart all keep their digits.

use nalgebra::DMatrix;

use crate::linear::{Complex, add_scaled, dot, eigenvalues, largest, sort_rightmost};

/// Groups are apart when the rotation between sweeps mixes them less than this.
const APART: f64 = 1e-9;
/// The logarithm of the largest ratio of sizes that one group may span and keep eight digits.
const SPAN: f64 = 16.0;

/// The logarithms of the eigenvalues of the product, last factor leftmost. Each factor is `size` by `size`, row by row.
pub(super) fn log_eigenvalues(size: usize, factors: &[f64], sweeps: usize) -> Option<Vec<Complex>> {
    match size {
        1 => kernel(1, factors, sweeps),
        2 => kernel(2, factors, sweeps),
        3 => kernel(3, factors, sweeps),
        _ => crate::linear::vectorised(
            #[inline(always)]
            || kernel(size, factors, sweeps),
        ),
    }
}

#[inline(always)]
fn kernel(size: usize, factors: &[f64], sweeps: usize) -> Option<Vec<Complex>> {
    // Bases and triangles are stored column by column.
    let mut basis: Vec<f64> = (0..size * size).map(|k| f64::from(k / size == k % size)).collect();
    let (mut image, mut triangles) = (basis.clone(), vec![0.0; factors.len()]);
    for sweep in 1..=sweeps {
        let first = basis.clone();
        // Each diagonal product is kept as a logarithm and a part not yet added to it.
        let mut growths = vec![(0.0, 1.0); size];
        for (factor, triangle) in factors.chunks_exact(size * size).zip(triangles.chunks_exact_mut(size * size)) {
            for j in 0..size {
                let (done, rest) = image.split_at_mut(j * size);
                let column = &mut rest[..size];
                (0..size).for_each(|i| column[i] = dot(&factor[i * size..][..size], &basis[j * size..][..size]));
                for (i, other) in done.chunks_exact(size).enumerate() {
                    triangle[j * size + i] = dot(other, column);
                    add_scaled(column, -triangle[j * size + i], other);
                }
                let length = dot(column, column).sqrt().max(1e-100);
                column.iter_mut().for_each(|entry| *entry /= length);
                (triangle[j * size + j], growths[j].1) = (length, growths[j].1 * length);
                if !(1e-100..1e100).contains(&growths[j].1) {
                    growths[j] = (growths[j].0 + f64::ln(growths[j].1), 1.0);
                }
            }
            std::mem::swap(&mut basis, &mut image);
        }
        let rotation = DMatrix::from_fn(size, size, |i, j| dot(&first[i * size..][..size], &basis[j * size..][..size]));
        let mut cuts: Vec<usize> = (1..size).filter(|&k| rotation.view((k, 0), (size - k, k)).amax() < APART).collect();
        cuts.insert(0, 0);
        cuts.push(size);
        let logs: Vec<f64> = growths.iter().map(|(log, rest)| log + rest.ln()).collect();
        let is_narrow = |cut: &[usize]| largest(logs[cut[0]..cut[1]].iter().map(|log| log - logs[cut[0]])) < SPAN;
        if sweep == sweeps || cuts.windows(2).all(is_narrow) {
            let mut values = Vec::with_capacity(size);
            for cut in cuts.windows(2) {
                match cut[1] - cut[0] {
                    1 => values.push(Complex::new(logs[cut[0]], Complex::from(rotation[(cut[0], cut[0])]).arg())),
                    _ => values.extend(group(size, &triangles, &rotation, cut[0]..cut[1])?),
                }
            }
            sort_rightmost(&mut values);
            return values.iter().all(|value| value.is_finite()).then_some(values);
        }
    }
    None
}

#[inline(always)]
fn group(size: usize, triangles: &[f64], rotation: &DMatrix<f64>, own: std::ops::Range<usize>) -> Option<Vec<Complex>> {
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
        if !(1e-30..1e30).contains(&scale) {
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
