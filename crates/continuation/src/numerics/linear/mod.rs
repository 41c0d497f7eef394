//! Vectors, matrices and linear systems: dense for small models, sparse for large ones.

mod dense;
mod matrix;
mod solver;
mod vector;

pub(crate) use matrix::{Matrix, loops};
pub(crate) use solver::Solver;
pub(crate) use vector::*;
