//! Arnoldi's iteration on an operator T, with a certificate of where it has no eigenvalue.
//!
//! After m steps from the unit vector v, let p be the polynomial whose zeros are the Ritz values, and h the product of
//! the subdiagonal. Then p(T) v has length h, so an eigenvalue t with the unit left eigenvector y has
//!
//! ```text
//! |p(t)| |<y, v>| <= h.
//! ```
//!
//! Where |p| is far above h there is no eigenvalue, unless the arbitrary v happens to be at right angles to y to within
//! `CHANCE`. Eigenvalues are projected out once they have converged, and the iteration starts again from a new vector.
//! It therefore finds a repeated eigenvalue as often as it occurs.

use nalgebra::DMatrix;

use super::eigenvalues;
use crate::numerics::{Complex, Matrix, add_scaled, arbitrary, dot, norm, normalise, position_of_least, vectorised};

/// Eigenvalues to find beyond the wanted ones, so that their approach is seen.
pub(super) const SPARE: usize = 6;
/// The probability, for a random starting vector, that a wanted eigenvalue goes unseen.
const CHANCE: f64 = 1e-6;
/// The residual, relative to its Ritz value, at which a Ritz vector is an eigenvector.
const CONVERGED: f64 = 1e-10;
/// A vector with less than this share outside those already projected out would add mostly its error.
const INDEPENDENT: f64 = 1e-3;
/// Steps before the Ritz values are first computed; each later look comes a quarter further on.
const FIRST_LOOK: usize = 24;
/// Orthogonalising costs the square of the basis, so beyond this it is cheaper to project out and start again.
const LARGEST_BASIS: usize = 150;

/// Replaces a vector with its image under T.
pub(super) type Operator<'a> = &'a dyn Fn(&mut [f64]);

/// What has been projected out.
pub(super) struct Space {
    size: usize,
    steps_left: usize,
    /// Orthonormal: a vector for each eigenvalue that is `locked`, and then the Krylov vectors.
    basis: Vec<Vec<f64>>,
    locked: usize,
}

/// How one start has ended.
pub(super) enum Outcome {
    NoneLeft,
    FoundMore,
    Crowded,
}

/// T V = V H + next e', after some steps from one start.
struct Krylov {
    hessenberg: DMatrix<f64>,
    steps: usize,
    next: Vec<f64>,
    /// Of the subdiagonal.
    log_product: f64,
    /// Whether no further step can be made.
    is_over: bool,
}

/// A Ritz value of T on or above the real axis, with its vector in the Krylov basis.
type Ritz = (Complex, Vec<Complex>);

impl Krylov {
    fn ritz_values(&self) -> Option<Vec<Complex>> {
        eigenvalues(self.hessenberg.view((0, 0), (self.steps, self.steps)).into_owned())
    }

    /// For each of `values` that is not below the real axis, its pair if that has converged.
    fn converged(&self, values: Vec<Complex>) -> impl Iterator<Item = Option<Ritz>> {
        let (size, rest) = (self.steps, norm(&self.next));
        let upper = (0..size).flat_map(|i| (i.saturating_sub(1)..size).map(move |j| (i, j, self.hessenberg[(i, j)])));
        let matrix = Matrix { size, entries: upper.collect() };
        values.into_iter().filter(|ritz| ritz.im >= 0.0).map(move |ritz| {
            let vector = matrix.eigenvector(ritz);
            (rest * vector[size - 1].norm() <= CONVERGED * ritz.norm()).then_some((ritz, vector))
        })
    }
}

impl Space {
    pub(super) fn new(size: usize, most_steps: usize) -> Self {
        Self { size, steps_left: most_steps, basis: Vec::new(), locked: 0 }
    }

    /// One start, with the eigenvalues of T that it has projected out. It waits for the Ritz values that are `wanted`.
    /// `is_clear` says whether the logarithm of |p| is above a bound wherever an eigenvalue would be wanted.
    pub(super) fn clear(
        &mut self,
        operator: Operator,
        wanted: impl Fn(&[Complex]) -> Vec<Complex>,
        is_clear: impl Fn(&[Complex], f64) -> bool,
    ) -> Option<(Outcome, Vec<Complex>)> {
        let (mut krylov, mut look) = (self.start(operator)?, FIRST_LOOK);
        // The basis is bounded.
        loop {
            self.extend(&mut krylov, operator, look);
            look += look / 4;
            let values = krylov.ritz_values()?;
            if let Some(converged) = krylov.converged(wanted(&values)).collect::<Option<Vec<Ritz>>>() {
                let is_clear = is_clear(&values, krylov.log_product + ((self.size as f64).sqrt() / CHANCE).ln());
                if is_clear || !converged.is_empty() {
                    return Some((if is_clear { Outcome::NoneLeft } else { Outcome::FoundMore }, self.lock(converged)));
                }
            }
            if krylov.is_over {
                return Some((Outcome::Crowded, self.lock(krylov.converged(values).flatten().collect())));
            }
        }
    }

    /// Projects out whatever converges.
    pub(super) fn remove_largest(&mut self, operator: Operator) -> Option<Vec<Complex>> {
        let mut krylov = self.start(operator)?;
        self.extend(&mut krylov, operator, LARGEST_BASIS);
        Some(self.lock(krylov.converged(krylov.ritz_values()?).flatten().collect()))
    }

    fn start(&self, operator: Operator) -> Option<Krylov> {
        (self.steps_left > 0 && self.locked < self.size).then_some(())?;
        let mut next: Vec<f64> =
            (0..self.size).map(|index| arbitrary(index + self.steps_left * self.size) - 0.5).collect();
        // One product takes out the stiffest components, and favours the wanted ones.
        operator(&mut next);
        orthogonalise(&mut next, &self.basis);
        let hessenberg = DMatrix::zeros(LARGEST_BASIS + 1, LARGEST_BASIS);
        Some(Krylov { hessenberg, steps: 0, next, log_product: 0.0, is_over: false })
    }

    fn extend(&mut self, krylov: &mut Krylov, operator: Operator, steps: usize) {
        while krylov.steps < steps && !krylov.is_over {
            let (column, next) = (krylov.steps, &mut krylov.next);
            normalise(next);
            self.basis.push(next.clone());
            operator(next);
            let whole = norm(next);
            for (row, weight) in orthogonalise(next, &self.basis).into_iter().skip(self.locked).enumerate() {
                krylov.hessenberg[(row, column)] = weight;
            }
            let rest = norm(next);
            krylov.hessenberg[(column + 1, column)] = rest;
            krylov.log_product += rest.ln();
            (krylov.steps, self.steps_left) = (column + 1, self.steps_left - 1);
            krylov.is_over = rest <= f64::EPSILON * whole || krylov.steps == LARGEST_BASIS || self.steps_left == 0;
        }
    }

    /// Replaces the Krylov vectors with the space of the converged eigenvectors, and returns their values.
    fn lock(&mut self, converged: Vec<Ritz>) -> Vec<Complex> {
        let (krylov, mut found) = (self.basis.split_off(self.locked), Vec::new());
        for (ritz, weights) in converged {
            // With its largest entry real, the two parts of a nearly real vector stay apart.
            let phase = weights[position_of_least(weights.iter().map(|it| -it.norm())).unwrap_or(0)].conj();
            let values = if ritz.im > 0.0 { vec![ritz, ritz.conj()] } else { vec![ritz] };
            for part in [Complex::ONE, Complex::I].into_iter().take(values.len()) {
                let mut vector = vec![0.0; self.size];
                krylov
                    .iter()
                    .zip(&weights)
                    .for_each(|(v, weight)| add_scaled(&mut vector, (weight * phase * part).re, v));
                normalise(&mut vector);
                orthogonalise(&mut vector, &self.basis);
                if norm(&vector) > INDEPENDENT {
                    normalise(&mut vector);
                    self.basis.push(vector);
                }
            }
            // What is left out here is found by the next start.
            if self.basis.len() == self.locked + values.len() {
                self.locked += values.len();
                found.extend(values);
            }
            self.basis.truncate(self.locked);
        }
        found
    }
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
