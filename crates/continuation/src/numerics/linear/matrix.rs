//! A sparse matrix, most often a Jacobian in scaled variables.

use hopfold_model::Evaluator;
use nalgebra::DMatrix;

use crate::numerics::{arbitrary, largest, norm, normalise};

/// Above this many states nothing dense is formed, and only the leading eigenvalues and multipliers are computed.
pub(crate) const LARGE: usize = 200;

/// A square matrix as its non-zero entries.
#[derive(Debug, Clone)]
pub(crate) struct Matrix {
    pub(crate) size: usize,
    pub(crate) entries: Vec<(usize, usize, f64)>,
}

/// The pairs of entries (i, j) and (j, i) in a pattern. Their products are squared rates, whatever the states' units.
pub(crate) fn loops(pattern: &[(usize, usize)]) -> Vec<(usize, usize)> {
    let upper = pattern.iter().enumerate().filter(|(_, (i, j))| i <= j);
    upper.filter_map(|(own, &(i, j))| Some((own, pattern.binary_search(&(j, i)).ok()?))).collect()
}

impl Matrix {
    /// The Jacobian in the states that `evaluator` last computed, for states measured in units of `scales`.
    pub(crate) fn jacobian(evaluator: &Evaluator, scales: &[f64]) -> Self {
        let size = evaluator.rates().len();
        let entries = evaluator.entries().filter(|&(_, column, _)| column < size);
        Self { size, entries: entries.map(|(i, j, value)| (i, j, value * (scales[j] / scales[i]))).collect() }
    }

    /// A column of the same Jacobian, which may be a parameter's.
    pub(crate) fn column(evaluator: &Evaluator, scales: &[f64], wanted: usize) -> Vec<f64> {
        let mut column = vec![0.0; evaluator.rates().len()];
        for (i, j, value) in evaluator.entries().filter(|&(_, j, _)| j == wanted) {
            column[i] = value * (scales[j] / scales[i]);
        }
        column
    }

    pub(crate) fn is_finite(&self) -> bool {
        self.entries.iter().all(|(.., value)| value.is_finite())
    }

    pub(crate) fn is_large(&self) -> bool {
        self.size > LARGE
    }

    pub(crate) fn largest(&self) -> f64 {
        largest(self.entries.iter().map(|&(.., value)| value))
    }

    pub(crate) fn transposed(&self) -> Self {
        Self { size: self.size, entries: self.entries.iter().map(|&(i, j, value)| (j, i, value)).collect() }
    }

    pub(crate) fn times(&self, x: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; self.size];
        self.entries.iter().for_each(|&(row, column, value)| product[row] += value * x[column]);
        product
    }

    /// The largest eigenvalue's size, roughly, from the mean growth of a vector.
    pub(crate) fn spectral_radius(&self) -> f64 {
        /// Products that only turn the vector, and those that are then averaged to even out a rotation.
        const TURNING: usize = 4;
        const AVERAGED: usize = 8;
        let (mut vector, mut log_growth): (Vec<f64>, f64) = ((0..self.size).map(|i| arbitrary(i) - 0.5).collect(), 0.0);
        for count in 0..TURNING + AVERAGED {
            normalise(&mut vector);
            vector = self.times(&vector);
            log_growth += if count < TURNING { 0.0 } else { norm(&vector).ln() };
        }
        (log_growth / AVERAGED as f64).exp()
    }

    pub(crate) fn to_dense(&self) -> DMatrix<f64> {
        let mut dense = DMatrix::zeros(self.size, self.size);
        self.entries.iter().for_each(|&(row, column, value)| dense[(row, column)] += value);
        dense
    }
}
