//! A box that holds every unstable eigenvalue of a sparse matrix.
//!
//! Real parts are at most the largest eigenvalue of the symmetric part, and imaginary parts at most that of the skew
//! part (Bendixson). Gershgorin's discs bound both. The bound holds in any units, so the tighter of two is taken.

use std::collections::{BTreeMap, BinaryHeap};

use crate::numerics::Matrix;

/// Upper bounds on the parts of any eigenvalue.
#[derive(Debug, Clone, Copy)]
pub(super) struct Bounds {
    pub(super) real: f64,
    pub(super) imaginary: f64,
}

impl Bounds {
    pub(super) fn radius(self) -> f64 {
        self.real.max(self.imaginary)
    }

    /// A matrix with the same eigenvalues, and bounds on them.
    pub(super) fn tightest(matrix: &Matrix) -> (Matrix, Self) {
        let own_couplings = couplings(matrix);
        let similar = symmetrised(matrix, &own_couplings);
        let (own, other) = (Self::of(matrix, &own_couplings), Self::of(&similar, &couplings(&similar)));
        if other.radius() < own.radius() { (similar, other) } else { (matrix.clone(), own) }
    }

    fn of(matrix: &Matrix, couplings: &Couplings) -> Self {
        let (mut real, mut imaginary) = (vec![0.0; matrix.size], vec![0.0; matrix.size]);
        matrix.entries.iter().filter(|(i, j, _)| i == j).for_each(|&(i, _, value)| real[i] += value);
        for (&(i, j), [upper, lower]) in couplings {
            for row in [i, j] {
                real[row] += (upper + lower).abs() / 2.0;
                imaginary[row] += (upper - lower).abs() / 2.0;
            }
        }
        let greatest = |sums: Vec<f64>| sums.into_iter().fold(f64::NEG_INFINITY, f64::max);
        Self { real: greatest(real), imaginary: greatest(imaginary) }
    }
}

/// The entries (i, j) and (j, i) for each i < j.
type Couplings = BTreeMap<(usize, usize), [f64; 2]>;

fn couplings(matrix: &Matrix) -> Couplings {
    let mut pairs = Couplings::new();
    for &(i, j, value) in matrix.entries.iter().filter(|(i, j, _)| i != j) {
        pairs.entry((i.min(j), i.max(j))).or_default()[usize::from(i > j)] += value;
    }
    pairs
}

/// The matrix in the units that make its strongest couplings, a maximum spanning forest, equal both ways. Diffusion,
/// however stiff, then adds nothing to the bound.
fn symmetrised(matrix: &Matrix, couplings: &Couplings) -> Matrix {
    let mut links = vec![Vec::new(); matrix.size];
    for (&(i, j), [upper, lower]) in couplings.iter().filter(|(_, pair)| !pair.contains(&0.0)) {
        // Positive doubles sort as their bits do.
        let (strength, step) = ((upper * lower).abs().to_bits(), (lower / upper).abs().ln() / 2.0);
        links[i].push((strength, j, step.to_bits()));
        links[j].push((strength, i, (-step).to_bits()));
    }
    let mut log_unit: Vec<Option<f64>> = vec![None; matrix.size];
    for root in 0..matrix.size {
        let mut frontier = BinaryHeap::from([(0, root, 0f64.to_bits())]);
        while let Some((_, state, level)) = frontier.pop() {
            if log_unit[state].is_none() {
                let level = *log_unit[state].insert(f64::from_bits(level));
                let reached = |&(strength, next, step)| (strength, next, (level + f64::from_bits(step)).to_bits());
                frontier.extend(links[state].iter().map(reached));
            }
        }
    }
    /// A ratio of units is capped here, where it is still finite; the bound is then of no use anyway.
    const LARGEST_LOG: f64 = 300.0;
    let ratio = |i: usize, j: usize| (log_unit[j].unwrap_or(0.0) - log_unit[i].unwrap_or(0.0)).min(LARGEST_LOG).exp();
    let entries = matrix.entries.iter().map(|&(i, j, value)| (i, j, value * ratio(i, j)));
    Matrix { size: matrix.size, entries: entries.collect() }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Diffusion in units that differ by a thousand from cell to cell, which Gershgorin's discs alone cannot see
    /// through.
    #[test]
    fn the_bound_does_not_depend_on_the_units() {
        let cell = |i: usize| [(i, i, 0.5 - 2e4), (i, i + 1, 1e7), (i + 1, i, 10.0)];
        let entries = (0..9).flat_map(cell).chain([(9, 9, 0.5 - 2e4)]).collect();
        let (_, bounds) = Bounds::tightest(&Matrix { size: 10, entries });
        assert!((bounds.real - 0.5).abs() < 1e-9 && bounds.imaginary < 1e-9, "{bounds:?}");
    }
}
