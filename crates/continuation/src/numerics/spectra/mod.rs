//! Eigenvalues and eigenvectors.

mod arnoldi;
mod eigen;
mod field_of_values;
#[cfg(not(feature = "lapack"))]
mod francis;
mod graded;
mod inverse_iteration;
mod krylov;
mod leading;
mod product;

pub(crate) use eigen::{eigenvalues, sort_rightmost};
pub(crate) use leading::leading_logs;
pub(crate) use product::log_eigenvalues;

use super::Complex;

/// Eigenvalues with their errors.
#[derive(Debug, Clone, Default)]
pub(crate) struct Spectrum {
    /// By falling real part. Of a large matrix: all that are right of the axis, as often as they occur, and a few more.
    pub(crate) values: Vec<Complex>,
    pub(crate) noise: Vec<f64>,
}

impl Spectrum {
    pub(crate) fn sorted(mut pairs: Vec<(Complex, f64)>) -> Self {
        pairs.sort_by(|(a, _), (b, _)| eigen::rightmost_first(a, b));
        let (values, noise) = pairs.into_iter().unzip();
        Self { values, noise }
    }

    pub(crate) fn uniform(values: Vec<Complex>, noise: f64) -> Self {
        Self { noise: vec![noise; values.len()], values }
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (Complex, f64)> + Clone {
        self.values.iter().copied().zip(self.noise.iter().copied())
    }

    pub(crate) fn remove(&mut self, position: usize) -> (Complex, f64) {
        (self.values.remove(position), self.noise.remove(position))
    }
}
