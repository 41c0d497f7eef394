//! Vectors, matrices and linear systems: dense for small models, sparse for large ones.

mod dense;
mod fill;
mod matrix;
mod residual;
mod solver;
mod sparse;
mod vector;

pub(crate) use matrix::{LARGE, Matrix, loops};
pub(crate) use residual::Directions;
pub(crate) use solver::Solver;
pub(crate) use vector::*;
