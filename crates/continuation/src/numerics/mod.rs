//! Numerical tools that know nothing of models, parameters or bifurcations.

pub(crate) mod collocation;
mod estimate;
mod linear;
mod roots;
mod spectra;

pub(crate) use estimate::Estimate;
pub(crate) use linear::*;
pub(crate) use num_complex::Complex64 as Complex;
pub(crate) use roots::{Parabola, bisect, brent};
pub(crate) use spectra::{Spectrum, eigenvalues, leading_logs, log_eigenvalues, sort_rightmost};
