//! The eigenvalues of a small real matrix, by Francis's double-shift QR iteration on its Hessenberg form H.
//!
//! With the eigenvalues s, t of the last 2 by 2 block, a sweep reflects the first column of (H - s)(H - t) onto the
//! first axis, and then chases the bulge that this makes down the diagonal. Where an entry below the diagonal has
//! become negligible, the matrix splits (Golub and Van Loan, Matrix Computations, 7.5). Only the block that is still
//! unsplit is kept up, since no vectors are wanted.

use nalgebra::DMatrix;

use crate::numerics::{Complex, vectorised};

/// Sweeps without a split: two are usual. At every tenth the shifts are changed, which breaks a cycle.
const MOST_SWEEPS: usize = 60;
const EXCEPTIONAL: usize = 10;

/// For a matrix whose largest entry is about 1. Nothing if the iteration does not converge.
pub(super) fn eigenvalues(matrix: DMatrix<f64>) -> Option<Vec<Complex>> {
    let (mut values, mut end, mut sweeps) = (Vec::with_capacity(matrix.nrows()), matrix.nrows(), 0);
    let mut h = if end > 2 { matrix.hessenberg().unpack_h() } else { matrix };
    while end > 0 {
        let last = end - 1;
        let first = (1..end).rfind(|&row| is_negligible(&h, row)).unwrap_or(0);
        if first > 0 {
            h[(first, first - 1)] = 0.0;
        }
        match end - first {
            1 => values.push(h[(last, last)].into()),
            2 => values.extend(of_block(&h, last)),
            _ => {
                sweeps += 1;
                (sweeps <= MOST_SWEEPS).then_some(())?;
                let shifts = if sweeps % EXCEPTIONAL == 0 { exceptional(&h, last) } else { of_block(&h, last) };
                vectorised(
                    #[inline(always)]
                    || sweep(&mut h, [first, last], shifts),
                );
                continue;
            }
        }
        (end, sweeps) = (first, 0);
    }
    Some(values)
}

/// Whether the entry left of the diagonal is below rounding, also for a small eigenvalue (Ahues and Tisseur, 1997).
fn is_negligible(h: &DMatrix<f64>, row: usize) -> bool {
    /// Far below any eigenvalue that is trusted, and far above underflow.
    const NOTHING: f64 = 1e-100;
    let (below, before, own) = (h[(row, row - 1)].abs(), h[(row - 1, row - 1)], h[(row, row)]);
    below <= NOTHING
        || below <= f64::EPSILON * (before.abs() + own.abs())
            && below * h[(row - 1, row)].abs() <= (f64::EPSILON * (own * (before - own)).abs()).max(NOTHING)
}

/// Of the 2 by 2 block that ends in a row.
fn of_block(h: &DMatrix<f64>, row: usize) -> [Complex; 2] {
    let [a, b, c, d] = [h[(row - 1, row - 1)], h[(row - 1, row)], h[(row, row - 1)], h[(row, row)]];
    let (mean, discriminant) = (a.midpoint(d), ((a - d) / 2.0).powi(2) + b * c);
    if discriminant <= 0.0 {
        let pair = Complex::new(mean, (-discriminant).sqrt());
        return [pair, pair.conj()];
    }
    let larger = mean + discriminant.sqrt().copysign(mean);
    // The determinant keeps the digits of a small one, unless it cancels, as at a double zero.
    let cancels = (a * d).abs() + (b * c).abs() > larger * larger;
    [larger, if cancels { a + d - larger } else { (a * d - b * c) / larger }].map(Complex::from)
}

fn exceptional(h: &DMatrix<f64>, row: usize) -> [Complex; 2] {
    /// Any direction that is not special.
    const AWAY: Complex = Complex::new(0.75, 0.66);
    let shift = h[(row, row)] + AWAY * (h[(row, row - 1)].abs() + h[(row - 1, row - 2)].abs());
    [shift, shift.conj()]
}

#[inline(always)]
fn sweep(h: &mut DMatrix<f64>, [first, last]: [usize; 2], [s, t]: [Complex; 2]) {
    let (n, corner, below) = (h.nrows(), h[(first, first)], h[(first + 1, first)]);
    let mut bulge = [
        ((corner - s) * (corner - t)).re + h[(first, first + 1)] * below,
        below * (corner - s.re + h[(first + 1, first + 1)] - t.re),
        below * h[(first + 2, first + 1)],
    ];
    let entries = h.as_mut_slice();
    for row in first..last - 1 {
        if row > first {
            bulge.copy_from_slice(&entries[(row - 1) * n + row..][..3]);
        }
        reflect(entries, n, [first, row, last], bulge);
    }
    let rest = &entries[(last - 2) * n + last - 1..];
    reflect(entries, n, [first, last - 1, last], [rest[0], rest[1]]);
}

/// Applies from both sides the reflection I - tau v v' that turns `bulge` onto its first axis, in the rows from `row`
/// on.
#[inline(always)]
fn reflect<const N: usize>(entries: &mut [f64], n: usize, [first, row, last]: [usize; 3], bulge: [f64; N]) {
    let scale: f64 = bulge.iter().map(|entry| entry.abs()).sum();
    if scale < f64::MIN_POSITIVE {
        return;
    }
    let mut v = bulge.map(|entry| entry / scale);
    let length = v.iter().map(|entry| entry * entry).sum::<f64>().sqrt().copysign(v[0]);
    v[0] += length;
    let tau_v = v.map(|entry| entry / (length * v[0]));
    let apply = |x: [&mut f64; N]| {
        let along = (1..N).fold(v[0] * *x[0], |sum, k| sum + v[k] * *x[k]);
        x.into_iter().zip(tau_v).for_each(|(x, weight)| *x -= along * weight);
    };
    if row > first {
        let cleared = &mut entries[(row - 1) * n + row..][..N];
        cleared.fill(0.0);
        cleared[0] = -length * scale;
    }
    for column in entries[row * n..(last + 1) * n].chunks_exact_mut(n) {
        column[row..].first_chunk_mut::<N>().into_iter().for_each(|part| apply(part.each_mut()));
    }
    let (mut columns, rows) = (entries[row * n..].chunks_exact_mut(n), (row + N).min(last) + 1 - first);
    let mut columns: [&mut [f64]; N] =
        std::array::from_fn(|_| &mut columns.next().unwrap_or_default()[first..][..rows]);
    (0..rows).for_each(|k| apply(columns.each_mut().map(|column| &mut column[k])));
}

#[cfg(test)]
mod tests {
    use std::f64::consts::{PI, TAU};

    use super::*;

    #[track_caller]
    fn assert_spectrum(matrix: DMatrix<f64>, wanted: impl Iterator<Item = Complex>) {
        let mut found = eigenvalues(matrix).unwrap();
        for value in wanted {
            found.remove(found.iter().position(|it| (it - value).norm() < 1e-12).unwrap());
        }
        assert_eq!(found, []);
    }

    /// On it the usual shifts make no progress.
    #[test]
    fn a_cyclic_permutation_has_the_roots_of_unity() {
        for n in 1..12 {
            let roots = (0..n).map(|k| Complex::from_polar(1.0, TAU * k as f64 / n as f64));
            assert_spectrum(DMatrix::from_fn(n, n, |i, j| f64::from(i == (j + 1) % n)), roots);
        }
    }

    #[test]
    fn a_double_zero_keeps_its_sum_and_a_small_eigenvalue_its_digits() {
        for k in 1..200 {
            let a = f64::from(k) / 101.0;
            let pair = eigenvalues(DMatrix::from_row_slice(2, 2, &[a, 0.7, -a * a / 0.7, 1e-15 - a])).unwrap();
            assert!((pair[0] + pair[1]).norm() < 1e-14, "{pair:?}");
        }
        assert_eq!(
            eigenvalues(DMatrix::from_row_slice(2, 2, &[1.0, 1e-20, 1e-20, 0.0])).unwrap()[1].re,
            -1e-20 * 1e-20
        );
    }

    #[test]
    fn two_equal_chains_in_mixed_order_have_each_cosine_twice() {
        let cosines = (0..60).map(|k| (2.0 * (PI * f64::from(k / 2 + 1) / 31.0).cos()).into());
        assert_spectrum(DMatrix::from_fn(60, 60, |i, j| f64::from(i.abs_diff(j) == 2)), cosines);
    }
}
