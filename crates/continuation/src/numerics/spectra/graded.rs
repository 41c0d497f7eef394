//! Eigenvalues, each with the error below which its real part has no sign.
//!
//! The QR algorithm errs by rounding times the norm, so it loses slow eigenvalues beside fast ones. Those are computed
//! again as the eigenvalues mu = 1/(lambda - s) of B = (A - s I)^-1, with a shift s just above their size: B's norm is
//! about 1/s, so their error falls to rounding times s. This is repeated with ever smaller shifts for as long as it
//! helps. What B itself is off by is bounded from its residual and from the errors dA of the entries:
//!
//! ```text
//! |dB| <= |B| (|I - (A - s I) B| + |dA| |B|),     |d lambda| = |d mu| |lambda - s|^2
//! ```
//!
//! So a slow eigenvalue that is the small difference of fast rates keeps the large error that it really has.

use nalgebra::DMatrix;

use super::{Spectrum, arnoldi, eigen};
use crate::numerics::{Complex, Matrix, Solver, largest, position_of_least};

/// An eigenvalue is uncertain by about this much of the balanced matrix's norm: a hundred roundings.
const EIGENVALUE_NOISE: f64 = 2e-14;
/// An eigenvalue below this share of the norm has fewer than nine good digits, and is computed again.
const SLOW: f64 = 1e-5;
/// Shifts that are tried, which together span fifty decades.
const MOST_SHIFTS: usize = 10;
/// Up to this many states all eigenvalues take seconds, and are the fallback where the rightmost cannot be certified.
const MOST_DENSE: usize = 2000;

impl Matrix {
    /// The spectrum, if the entries are finite and it can be certified. `errors` bounds the error of each entry, and is
    /// called only where some eigenvalues are much slower than others.
    pub(crate) fn spectrum(&self, errors: impl FnOnce() -> Vec<f64>) -> Option<Spectrum> {
        if !self.is_finite() {
            return None;
        }
        let has_fallback = self.size <= MOST_DENSE;
        if self.is_large()
            && let Some(values) = arnoldi::rightmost(self, has_fallback)
        {
            return Some(Spectrum::uniform(values, EIGENVALUE_NOISE * self.largest()));
        }
        if self.is_large() {
            log::debug!("the rightmost of {} eigenvalues could not be certified by iteration", self.size);
        }
        has_fallback.then_some(())?;
        let (values, norm) = eigen::with_norm(self.to_dense())?;
        let spectrum = Spectrum::uniform(values, EIGENVALUE_NOISE * norm);
        let has_slow = spectrum.values.iter().any(|value| value.norm() < SLOW * norm);
        Some(if has_slow { self.with_slow_eigenvalues(spectrum, norm, errors()) } else { spectrum })
    }

    /// The spectrum of a matrix whose entries are right to their last digits.
    pub(crate) fn plain_spectrum(&self) -> Option<Spectrum> {
        self.spectrum(|| vec![0.0; self.entries.len()])
    }

    fn with_slow_eigenvalues(&self, spectrum: Spectrum, norm: f64, errors: Vec<f64>) -> Spectrum {
        let entries = self.entries.iter().zip(errors);
        let entries = entries.map(|(&(i, j, value), error)| (i, j, error + f64::EPSILON * value.abs())).collect();
        let errors = Matrix { size: self.size, entries }.to_dense();
        let (mut pairs, mut limit): (Vec<(Complex, f64)>, f64) = (spectrum.iter().collect(), norm);
        for _ in 0..MOST_SHIFTS {
            limit *= SLOW;
            pairs.sort_by(|(a, _), (b, _)| a.norm().total_cmp(&b.norm()));
            let slow = pairs.partition_point(|(value, _)| value.norm() < limit);
            let better = (slow > 0).then(|| self.smallest(slow, clear_shift(&pairs, limit), &errors)).flatten();
            let worst = |pairs: &[(Complex, f64)]| largest(pairs.iter().map(|&(_, noise)| noise));
            match better {
                Some(better) if worst(&better) < worst(&pairs[..slow]) => pairs[..slow].copy_from_slice(&better),
                _ => break,
            }
        }
        Spectrum::sorted(pairs)
    }

    /// The `count` eigenvalues of least size with their errors, through the inverse of the shifted matrix.
    fn smallest(&self, count: usize, shift: f64, errors: &DMatrix<f64>) -> Option<Vec<(Complex, f64)>> {
        let (identity, solver) = (DMatrix::identity(self.size, self.size), Solver::new(self, shift, &[], &[]));
        let mut inverse = identity.clone();
        inverse.as_mut_slice().chunks_exact_mut(self.size).for_each(|column| solver.solve(column));
        let residual = &identity - (self.to_dense() - &identity * shift) * &inverse;
        let size = inverse.abs();
        let inverse_error = eigen::balanced_norm(&size * (residual.abs() + errors * &size))?;
        let (reciprocals, norm) = eigen::with_norm(inverse)?;
        let noise = EIGENVALUE_NOISE * norm + inverse_error * self.size as f64;
        let mut pairs: Vec<(Complex, f64)> = (reciprocals.iter().filter(|reciprocal| reciprocal.norm() > noise))
            .map(|reciprocal| (shift + reciprocal.inv(), noise / reciprocal.norm_sqr()))
            .collect();
        pairs.sort_by(|(a, _), (b, _)| a.norm().total_cmp(&b.norm()));
        let pairs = pairs.get(..count)?;
        let side = |sign: f64| pairs.iter().filter(|(value, _)| sign * value.im > 0.0).count();
        (side(1.0) == side(-1.0)).then(|| pairs.to_vec())
    }
}

/// A shift a little above `limit` that is not close to an eigenvalue.
fn clear_shift(pairs: &[(Complex, f64)], limit: f64) -> f64 {
    /// In no simple ratio, so that a regular spectrum cannot be close to all.
    const FACTORS: [f64; 3] = [1.3, 2.1, 3.4];
    let shifts = FACTORS.map(|factor| factor * limit);
    let room = |shift: f64| pairs.iter().map(|(value, _)| (value - shift).norm() / shift).fold(f64::INFINITY, f64::min);
    shifts[position_of_least(shifts.map(|shift| -room(shift))).unwrap_or(0)]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn matrix<const N: usize>(rows: [[f64; N]; N]) -> Matrix {
        Matrix { size: N, entries: (0..N * N).map(|k| (k / N, k % N, rows[k / N][k % N])).collect() }
    }

    fn leading_has_sign(spectrum: Option<Spectrum>) -> bool {
        spectrum.unwrap().iter().next().is_some_and(|(value, noise)| value.re.abs() > noise)
    }

    /// The fast state follows the first, z = x, which leaves the slow block [[g, -w], [w, g]].
    #[test]
    fn a_slow_pair_keeps_its_sign_beside_a_rate_eighteen_decades_faster() {
        let (fast, w) = (1e15, 1e-3);
        for growth in [1e-9, -1e-9] {
            let spectrum = matrix([[growth, -w, 0.0], [0.0, growth, w], [fast, 0.0, -fast]]).plain_spectrum().unwrap();
            let (error, noise) = ((spectrum.values[0] - Complex::new(growth, w)).norm(), spectrum.noise[0]);
            assert!(error < noise && noise < 1e-13, "{spectrum:?}");
        }
    }

    #[test]
    fn a_slow_rate_that_is_lost_in_the_entries_has_no_sign() {
        let exchange = matrix([[-1e16, 1e16, 0.0], [1e16, -1e16 - 2.0, 0.0], [0.0, 1.0, -1e3]]);
        assert!(!leading_has_sign(exchange.plain_spectrum()));
    }

    #[test]
    fn the_errors_of_the_entries_count() {
        let slow = matrix([[-1e-12, 0.0], [0.0, -1e6]]);
        assert!(leading_has_sign(slow.plain_spectrum()));
        assert!(!leading_has_sign(slow.spectrum(|| vec![1e-11, 0.0, 0.0, 0.0])));
    }
}
