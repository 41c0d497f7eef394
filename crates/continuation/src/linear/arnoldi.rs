//! The rightmost eigenvalues of a large sparse matrix, by shift-invert Arnoldi iteration.
//!
//! Gershgorin's discs of the symmetric and skew parts bound where an unstable eigenvalue can be (Bendixson). The shift
//! is as large as that box, so all of the box maps to the outside of the transformed spectrum, where Arnoldi converges
//! first. The basis grows until every Ritz value right of the first few stable ones has converged, and a larger basis
//! has added none: that is the guard against missing a crossing pair.

use std::collections::{BTreeMap, BinaryHeap};

use nalgebra::DMatrix;

use super::{
    Complex, Matrix, Solver, add_scaled, arbitrary, dot, eigenvalues, norm, normalise, sort_rightmost, vectorised,
};

/// Stable eigenvalues to find beyond the unstable ones, so that their approach to the axis is seen.
const SPARE: usize = 6;
const FIRST_BASIS: usize = 40;
const LARGEST_BASIS: usize = 400;
/// Successive estimates that agree this closely, relative to the shift, have converged.
const SETTLED: f64 = 1e-9;

pub(super) fn rightmost(matrix: &Matrix) -> Option<Vec<Complex>> {
    // The bound depends on the states' units, and holds in any.
    let similar = symmetrised(matrix);
    let (own, other) = (unstable_radius(matrix), unstable_radius(&similar));
    let (matrix, shift) = if other < own { (&similar, other) } else { (matrix, own) };
    let solver = Solver::new(matrix, shift, &[], &[]);
    let noise = f64::EPSILON * matrix.largest();
    let most = LARGEST_BASIS.min(matrix.size - 1);
    let mut hessenberg = DMatrix::zeros(most + 1, most);
    let mut basis = vec![fresh_vector(matrix.size, &[], &solver)];
    let (mut checkpoint, mut earlier) = (FIRST_BASIS, Vec::new());
    for k in 0..most {
        let mut next = basis[k].clone();
        solver.solve(&mut next);
        let before = norm(&next);
        for (row, weight) in orthogonalise(&mut next, &basis).into_iter().enumerate() {
            hessenberg[(row, k)] = weight;
        }
        if norm(&next) > 1e-12 * before {
            hessenberg[(k + 1, k)] = norm(&next);
            normalise(&mut next);
        } else {
            next = fresh_vector(matrix.size, &basis, &solver);
        }
        basis.push(next);
        if k + 1 == checkpoint {
            let ritz = eigenvalues(hessenberg.view((0, 0), (k + 1, k + 1)).into_owned())?;
            let values = wanted(&ritz, shift);
            let agrees = |(a, b): (&Complex, &Complex)| (a - b).norm() <= SETTLED * (shift + a.norm()) + noise;
            if values.len() == earlier.len() && values.iter().zip(&earlier).all(agrees) && !values.is_empty() {
                return Some(values);
            }
            (checkpoint, earlier) = (most.min(checkpoint + checkpoint / 4), values);
        }
    }
    None
}

/// The unstable Ritz values and the next few; nothing if there are not that many yet.
fn wanted(ritz: &[Complex], shift: f64) -> Vec<Complex> {
    let mut values: Vec<Complex> = ritz.iter().map(|inverse| shift + inverse.inv()).collect();
    // Nothing unstable lies outside the box, so a Ritz value far out is an artefact or of no interest.
    values.retain(|value| value.is_finite() && (value.re < 0.0 || value.norm() < 2.0 * shift));
    sort_rightmost(&mut values);
    let count = values.iter().take_while(|value| value.re > 0.0).count() + SPARE;
    let splits_pair = values.get(count - 1).is_some_and(|last| last.im > 0.0);
    values.get(..count + usize::from(splits_pair)).map_or_else(Vec::new, <[_]>::to_vec)
}

/// A bound on the real and imaginary parts of any unstable eigenvalue.
fn unstable_radius(matrix: &Matrix) -> f64 {
    let (mut real, mut imaginary) = (vec![0.0; matrix.size], vec![0.0; matrix.size]);
    matrix.entries.iter().filter(|(i, j, _)| i == j).for_each(|&(i, _, value)| real[i] += value);
    for ((i, j), [upper, lower]) in couplings(matrix) {
        for row in [i, j] {
            real[row] += (upper + lower).abs() / 2.0;
            imaginary[row] += (upper - lower).abs() / 2.0;
        }
    }
    // The margin keeps the shift off the spectrum.
    1.05 * real.into_iter().chain(imaginary).fold(1e-9 * matrix.largest(), f64::max)
}

/// The entries (i, j) and (j, i) for each i < j.
fn couplings(matrix: &Matrix) -> BTreeMap<(usize, usize), [f64; 2]> {
    let mut pairs: BTreeMap<_, [f64; 2]> = BTreeMap::new();
    for &(i, j, value) in matrix.entries.iter().filter(|(i, j, _)| i != j) {
        pairs.entry((i.min(j), i.max(j))).or_default()[usize::from(i > j)] += value;
    }
    pairs
}

/// The matrix in the units that make its strongest couplings, a maximum spanning forest, equal both ways. Diffusion,
/// however stiff, then adds nothing to the bound.
fn symmetrised(matrix: &Matrix) -> Matrix {
    let mut links = vec![Vec::new(); matrix.size];
    for ((i, j), [upper, lower]) in couplings(matrix).into_iter().filter(|(_, pair)| !pair.contains(&0.0)) {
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
    let ratio = |i: usize, j: usize| (log_unit[j].unwrap_or(0.0) - log_unit[i].unwrap_or(0.0)).min(300.0).exp();
    let entries = matrix.entries.iter().map(|&(i, j, value)| (i, j, value * ratio(i, j)));
    Matrix { size: matrix.size, entries: entries.collect() }
}

fn fresh_vector(size: usize, basis: &[Vec<f64>], solver: &Solver<f64>) -> Vec<f64> {
    let mut vector: Vec<f64> = (0..size).map(|index| arbitrary(index + size * basis.len()) - 0.5).collect();
    // One solve takes out the stiffest components.
    solver.solve(&mut vector);
    orthogonalise(&mut vector, basis);
    normalise(&mut vector);
    vector
}

/// Gram-Schmidt twice over; returns the components removed.
fn orthogonalise(vector: &mut [f64], basis: &[Vec<f64>]) -> Vec<f64> {
    let mut removed = vec![0.0; basis.len()];
    vectorised(
        #[inline(always)]
        || {
            for _ in 0..2 {
                for (total, other) in removed.iter_mut().zip(basis) {
                    let weight = dot(vector, other);
                    add_scaled(vector, -weight, other);
                    *total += weight;
                }
            }
        },
    );
    removed
}
