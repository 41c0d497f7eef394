//! All eigenvalues of a dense real matrix, by the QR iteration or, with the `lapack` feature, LAPACK.

use nalgebra::DMatrix;

use crate::numerics::{Complex, all_finite};

/// A thousand roundings for each entry of a matrix of norm 1.
const TRACE_ERROR: f64 = 1e3 * f64::EPSILON;

/// By falling real part; `None` if an entry is not finite or the iteration fails.
pub(crate) fn eigenvalues(matrix: DMatrix<f64>) -> Option<Vec<Complex>> {
    with_norm(matrix).map(|(values, _)| values)
}

pub(crate) fn sort_rightmost(values: &mut [Complex]) {
    values.sort_by(rightmost_first);
}

pub(super) fn rightmost_first(a: &Complex, b: &Complex) -> std::cmp::Ordering {
    b.re.total_cmp(&a.re).then(b.im.total_cmp(&a.im))
}

/// The largest entry, in the units that make it about least.
pub(super) fn balanced_norm(mut matrix: DMatrix<f64>) -> Option<f64> {
    all_finite(matrix.as_slice()).then(|| {
        balance(&mut matrix);
        matrix.amax()
    })
}

/// Also returns the norm that the eigenvalues' errors are relative to.
pub(super) fn with_norm(mut matrix: DMatrix<f64>) -> Option<(Vec<Complex>, f64)> {
    if matrix.iter().any(|entry| !entry.is_finite()) {
        return None;
    }
    // faer neither balances nor normalises, and loses every digit on a badly scaled matrix.
    balance(&mut matrix);
    let norm = matrix.amax();
    if norm < f64::MIN_POSITIVE {
        return Some((vec![Complex::ZERO; matrix.nrows()], 0.0));
    }
    let unit = norm.log2().floor().exp2();
    matrix /= unit;
    let (size, traces) = (matrix.nrows() as f64, [matrix.trace(), matrix.tr_dot(&matrix)]);
    let mut values = backend(matrix)?;
    // faer does not report an iteration that failed to converge, so the sums of the first two powers are checked.
    let power_sum = |power: i32| values.iter().map(|value| value.powi(power).re).sum::<f64>();
    let agrees = |(power, trace): (i32, f64)| (power_sum(power) - trace).abs() <= TRACE_ERROR * size * size;
    let is_closed_form = values.len() <= 2;
    (is_closed_form || (1..).zip(traces).all(agrees)).then_some(())?;
    values.iter_mut().for_each(|value| *value *= unit);
    sort_rightmost(&mut values);
    Some((values, norm))
}

/// Scales by powers of two until each row is about as large as its column.
fn balance(matrix: &mut DMatrix<f64>) {
    /// A chain of n states needs about n sweeps; an unfinished balance only loses some accuracy.
    const SWEEPS: usize = 100;
    /// The least ratio that a power of two improves.
    const UNEVEN: f64 = 4.0;
    let n = matrix.nrows();
    for _ in 0..SWEEPS {
        let mut changed = false;
        for k in 0..n {
            let others = || (0..n).filter(|&other| other != k);
            let column: f64 = others().map(|i| matrix[(i, k)].abs()).sum();
            let row: f64 = others().map(|j| matrix[(k, j)].abs()).sum();
            let [on_column, on_row] = if (column == 0.0) != (row == 0.0) {
                // The diagonal entry is an eigenvalue, and the rest of its row and column affects no other.
                [0.0; 2]
            } else if row > UNEVEN * column || column > UNEVEN * row {
                let factor = ((row.log2() - column.log2()) / 2.0).round().exp2();
                [factor, factor.recip()]
            } else {
                continue;
            };
            for other in others() {
                matrix[(other, k)] *= on_column;
                matrix[(k, other)] *= on_row;
            }
            changed = true;
        }
        if !changed {
            break;
        }
    }
}

#[cfg(not(feature = "lapack"))]
fn backend(matrix: DMatrix<f64>) -> Option<Vec<Complex>> {
    use faer::{
        Par,
        dyn_stack::{MemBuffer, MemStack},
        linalg::evd,
    };

    let n = matrix.nrows();
    /// From this size on faer's blocked iteration pays. Below it, its reflections cost several times those of
    /// `francis`.
    const BLOCKED_FROM: usize = 250;
    if n < BLOCKED_FROM
        && let Some(values) = super::francis::eigenvalues(matrix.clone())
    {
        return Some(values);
    }
    let (mut real, mut imaginary) = (faer::diag::Diag::zeros(n), faer::diag::Diag::zeros(n));
    let no = evd::ComputeEigenvectors::No;
    let mut tuning = faer::Spec::<evd::EvdParams, f64>::default();
    tuning.config.schur.blocking_threshold = BLOCKED_FROM;
    let mut scratch = MemBuffer::new(evd::evd_scratch::<f64>(n, no, no, Par::Seq, tuning));
    let (view, stack) = (faer::MatRef::from_column_major_slice(matrix.as_slice(), n, n), MemStack::new(&mut scratch));
    evd::evd_real(view, real.as_mut(), imaginary.as_mut(), None, None, Par::Seq, stack, tuning).ok()?;
    Some((0..n).map(|k| Complex::new(real[k], imaginary[k])).collect())
}

#[cfg(feature = "lapack")]
fn backend(matrix: DMatrix<f64>) -> Option<Vec<Complex>> {
    #[link(name = "lapack")]
    unsafe extern "C" {}

    let eigen = nalgebra_lapack::Eigen::new(matrix, false, false)?;
    Some(eigen.eigenvalues_re.iter().zip(&eigen.eigenvalues_im).map(|(&re, &im)| Complex::new(re, im)).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The companion matrix of (s + 1)(s - 2)(s^2 + 9), with its states in units sixty decades apart.
    #[test]
    fn a_badly_scaled_matrix_keeps_its_eigenvalues() {
        let plain = DMatrix::from_row_slice(4, 4, &[1., -7., 9., 18., 1., 0., 0., 0., 0., 1., 0., 0., 0., 0., 1., 0.]);
        let found =
            eigenvalues(plain.map_with_location(|i, j, entry| entry * 1e20f64.powi(i as i32 - j as i32))).unwrap();
        let wanted = [2.0.into(), 3.0 * Complex::I, -3.0 * Complex::I, -Complex::ONE];
        assert!(found.iter().zip(wanted).all(|(a, b)| (a - b).norm() < 1e-12), "{found:?}");
    }
}
