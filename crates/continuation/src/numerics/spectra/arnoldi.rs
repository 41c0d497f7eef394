//! Every unstable eigenvalue of a large sparse matrix, by shift-invert Arnoldi iteration with a certificate.
//!
//! Unstable eigenvalues lie in a known box, and the shift s is just right of it. After m steps on T = (A - s I)^-1 from
//! the unit vector v, let p be the polynomial whose zeros are the Ritz values, and h the product of the subdiagonal.
//! Then p(T) v has length h, so an eigenvalue t of T with the unit left eigenvector y has
//!
//! ```text
//! |p(t)| |<y, v>| <= h.
//! ```
//!
//! Where |p| is far above h on the whole box, there is no eigenvalue in it, unless the arbitrary v happens to be at
//! right angles to y to within `CHANCE`. Eigenvalues that are in the box are projected out once they have converged, and
//! the iteration starts again from a new vector. It therefore finds a repeated eigenvalue as often as it occurs, and
//! ends only when the box is shown to be empty.
//!
//! A tall box needs a large shift, under which slow modes crowd together and converge badly. They are then projected
//! out first, under a smaller shift.

use nalgebra::DMatrix;

use super::{eigenvalues, field_of_values::Bounds, sort_rightmost};
use crate::numerics::{
    Complex, Matrix, Solver, add_scaled, arbitrary, dot, norm, normalise, position_of_least, vectorised,
};

/// The shift is this multiple of the box's size, which keeps it off the spectrum, and at least this share of the
/// largest entry, which keeps it above rounding.
const CLEARANCE: f64 = 1.05;
const LEAST_SHIFT: f64 = 1e-9;
/// Eigenvalues to find beyond those in the box, so that their approach to the axis is seen.
const SPARE: usize = 6;
/// The box reaches this share of the shift to the left of the axis, so that a crossing is seen whole from both sides.
const MARGIN: f64 = 1e-3;
/// The probability, for a random starting vector, that an eigenvalue in the box goes unseen.
const CHANCE: f64 = 1e-6;
/// The residual, relative to its Ritz value, at which a Ritz vector is an eigenvector.
const CONVERGED: f64 = 1e-10;
/// A vector with less than this share outside those already projected out would add mostly its error.
const INDEPENDENT: f64 = 1e-3;
/// Steps before the Ritz values are first computed; each later look comes a quarter further on.
const FIRST_LOOK: usize = 24;
/// Orthogonalising costs the square of the basis, so beyond this it is cheaper to project out and start again.
const LARGEST_BASIS: usize = 150;
/// Steps of all starts together.
const MOST_STEPS: usize = 1500;
/// The factor by which the shift falls each time that slow modes have to be projected out.
const CLOSER: f64 = 10.0;
/// Parts of the box that one attempt at the certificate may examine.
const MOST_CELLS: usize = 4000;

/// `None` if the box could not be cleared. If it `has_fallback`, no more is tried than a dense solution would cost.
pub(super) fn rightmost(matrix: &Matrix, has_fallback: bool) -> Option<Vec<Complex>> {
    let (matrix, bounds) = Bounds::tightest(matrix);
    let shift = CLEARANCE * bounds.radius().max(LEAST_SHIFT * matrix.largest());
    let steps_left = if has_fallback { matrix.size / 2 } else { MOST_STEPS };
    let mut search = Search { size: matrix.size, shift, bounds, steps_left, basis: Vec::new(), found: Vec::new() };
    let (solver, mut closer) = (Solver::new(&matrix, shift, &[], &[]), shift);
    // Each start takes steps, which are bounded.
    loop {
        match search.clear_box(&solver)? {
            Outcome::BoxIsEmpty => break,
            Outcome::FoundMore => {}
            Outcome::Crowded => {
                closer /= CLOSER;
                search.remove_nearest(&Solver::new(&matrix, closer, &[], &[]), closer)?;
            }
        }
    }
    sort_rightmost(&mut search.found);
    Some(search.found).filter(|found| !found.is_empty())
}

struct Search {
    size: usize,
    shift: f64,
    bounds: Bounds,
    steps_left: usize,
    /// Orthonormal: a vector for each eigenvalue `found`, and then the Krylov vectors.
    basis: Vec<Vec<f64>>,
    found: Vec<Complex>,
}

enum Outcome {
    BoxIsEmpty,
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

impl Search {
    fn clear_box(&mut self, solver: &Solver<f64>) -> Option<Outcome> {
        let (mut krylov, mut look) = (self.start(solver)?, FIRST_LOOK);
        loop {
            self.extend(&mut krylov, solver, look);
            look += look / 4;
            let values = krylov.ritz_values()?;
            if let Some(converged) = krylov.converged(self.wanted(&values)).collect::<Option<Vec<Ritz>>>() {
                let is_empty = self.is_empty(&values, krylov.log_product);
                if is_empty || !converged.is_empty() {
                    self.lock(converged, self.shift);
                    return Some(if is_empty { Outcome::BoxIsEmpty } else { Outcome::FoundMore });
                }
            }
            if krylov.is_over {
                self.lock(krylov.converged(values).flatten().collect(), self.shift);
                return Some(Outcome::Crowded);
            }
        }
    }

    /// Projects out whatever converges under another shift.
    fn remove_nearest(&mut self, solver: &Solver<f64>, shift: f64) -> Option<()> {
        let mut krylov = self.start(solver)?;
        self.extend(&mut krylov, solver, LARGEST_BASIS);
        self.lock(krylov.converged(krylov.ritz_values()?).flatten().collect(), shift);
        Some(())
    }

    fn start(&self, solver: &Solver<f64>) -> Option<Krylov> {
        (self.steps_left > 0 && self.found.len() < self.size).then_some(())?;
        let mut next: Vec<f64> =
            (0..self.size).map(|index| arbitrary(index + self.steps_left * self.size) - 0.5).collect();
        // One solve takes out the stiffest components, and favours those in the box.
        solver.solve(&mut next);
        orthogonalise(&mut next, &self.basis);
        let hessenberg = DMatrix::zeros(LARGEST_BASIS + 1, LARGEST_BASIS);
        Some(Krylov { hessenberg, steps: 0, next, log_product: 0.0, is_over: false })
    }

    fn extend(&mut self, krylov: &mut Krylov, solver: &Solver<f64>, steps: usize) {
        while krylov.steps < steps && !krylov.is_over {
            let (column, next) = (krylov.steps, &mut krylov.next);
            normalise(next);
            self.basis.push(next.clone());
            solver.solve(next);
            let whole = norm(next);
            for (row, weight) in orthogonalise(next, &self.basis).into_iter().skip(self.found.len()).enumerate() {
                krylov.hessenberg[(row, column)] = weight;
            }
            let rest = norm(next);
            krylov.hessenberg[(column + 1, column)] = rest;
            krylov.log_product += rest.ln();
            (krylov.steps, self.steps_left) = (column + 1, self.steps_left - 1);
            krylov.is_over = rest <= f64::EPSILON * whole || krylov.steps == LARGEST_BASIS || self.steps_left == 0;
        }
    }

    /// The Ritz values in and beside the box, and at first the spare ones too. The likeliest to fail comes first.
    fn wanted(&self, values: &[Complex]) -> Vec<Complex> {
        let is_near_box = |ritz: &Complex| {
            let (value, reach) = (self.shift + ritz.inv(), 2.0 * MARGIN * self.shift);
            (-reach..self.shift).contains(&value.re) && value.im.abs() < self.shift
        };
        let (mut wanted, mut others): (Vec<Complex>, Vec<Complex>) = values.iter().partition(|it| is_near_box(it));
        others.sort_by(|a, b| b.norm().total_cmp(&a.norm()).then(b.im.total_cmp(&a.im)));
        wanted.extend(others.into_iter().take(if self.found.is_empty() { SPARE } else { 0 }));
        wanted.reverse();
        wanted
    }

    /// Replaces the Krylov vectors with the space of the converged eigenvectors.
    fn lock(&mut self, converged: Vec<Ritz>, shift: f64) {
        let krylov = self.basis.split_off(self.found.len());
        for (ritz, weights) in converged {
            // With its largest entry real, the two parts of a nearly real vector stay apart.
            let phase = weights[position_of_least(weights.iter().map(|it| -it.norm())).unwrap_or(0)].conj();
            let value = shift + ritz.inv();
            let values = if ritz.im > 0.0 { vec![value, value.conj()] } else { vec![value] };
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
            if self.basis.len() == self.found.len() + values.len() {
                self.found.extend(values);
            }
            self.basis.truncate(self.found.len());
        }
    }

    /// Whether |p| is large enough on the whole box, by bounds on ever smaller parts of its upper half.
    fn is_empty(&self, ritz: &[Complex], log_product: f64) -> bool {
        let (left, Bounds { real, imaginary }) = (-MARGIN * self.shift, self.bounds);
        let needed = log_product + ((self.size as f64).sqrt() / CHANCE).ln();
        let mut cells = vec![[Complex::new(left, 0.0), Complex::new(real, imaginary)]];
        cells.retain(|_| real >= left);
        for _ in 0..MOST_CELLS {
            let Some([low, high]) = cells.pop() else { return true };
            let (centre, diagonal) = ((low + high) / 2.0, high - low);
            if self.least_log_size(ritz, centre, diagonal.norm() / 2.0) > needed {
                continue;
            }
            if self.least_log_size(ritz, centre, 0.0) <= needed {
                return false;
            }
            let half = if diagonal.re > diagonal.im { diagonal.re.into() } else { Complex::I * diagonal.im } / 2.0;
            cells.extend([[low, high - half], [low + half, high]]);
        }
        false
    }

    /// A lower bound on ln |p(1/(z - s))| for z in a disc, whose image is a disc too.
    fn least_log_size(&self, ritz: &[Complex], centre: Complex, radius: f64) -> f64 {
        let offset = centre - self.shift;
        let power = offset.norm_sqr() - radius * radius;
        if power <= 0.0 {
            return f64::NEG_INFINITY;
        }
        let (centre, radius) = (offset.conj() / power, radius / power);
        ritz.iter().map(|value| ((value - centre).norm_sqr().sqrt() - radius).max(0.0).ln()).sum()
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

#[cfg(test)]
mod tests {
    use super::*;

    /// `copies` lines of cells, each an oscillator with diffusion. Mode k has the eigenvalues
    /// growth - 4 D sin^2(k pi / 2(cells + 1)) +- 2i.
    fn lines(copies: usize, cells: usize, growth: f64) -> (Matrix, impl Fn(usize) -> f64) {
        let (diffusion, mut entries) = (0.01 * (cells * cells) as f64, Vec::new());
        for state in 0..2 * copies * cells {
            entries.push((state, state, growth - 2.0 * diffusion));
            entries.push((state, state ^ 1, if state % 2 == 0 { -2.0 } else { 2.0 }));
            if (state / 2 + 1) % cells != 0 {
                entries.extend([(state, state + 2, diffusion), (state + 2, state, diffusion)]);
            }
        }
        let angle = std::f64::consts::FRAC_PI_2 / (cells + 1) as f64;
        let real_part = move |k: usize| growth - 4.0 * diffusion * (k as f64 * angle).sin().powi(2);
        (Matrix { size: 2 * copies * cells, entries }, real_part)
    }

    fn unstable(matrix: &Matrix) -> Vec<Complex> {
        rightmost(matrix, false).unwrap().into_iter().filter(|value| value.re > 0.0).collect()
    }

    #[test]
    fn a_repeated_eigenvalue_is_found_as_often_as_it_occurs() {
        let (matrix, real_part) = lines(3, 200, 0.5);
        let found = unstable(&matrix);
        assert_eq!(found.len(), 12, "{found:?}");
        for (position, value) in found.iter().enumerate() {
            assert!((value.re - real_part(1 + position / 6)).abs() < 1e-8 && (value.im.abs() - 2.0).abs() < 1e-8);
        }
    }

    #[test]
    fn a_fast_pair_far_from_the_slow_modes_is_found() {
        let (mut matrix, _) = lines(1, 1500, 0.0);
        let n = matrix.size;
        matrix.size += 2;
        matrix.entries.extend([(n, n, 0.01), (n + 1, n + 1, 0.01), (n, n + 1, -40.0), (n + 1, n, 40.0), (n, 0, 0.1)]);
        let found = unstable(&matrix);
        assert!(found.len() == 2 && (found[0] - Complex::new(0.01, 40.0)).norm() < 1e-7, "{found:?}");
    }

    /// One of 1,500 close pairs is unstable. No small basis can single it out, and none may call the matrix stable.
    #[test]
    fn what_cannot_be_certified_is_not_returned() {
        let oscillator = |k: usize| {
            let (growth, frequency) = (if k == 700 { 1e-4 } else { -1e-3 }, 50.0 + 0.03 * k as f64);
            let (u, v) = (2 * k, 2 * k + 1);
            [(u, u, growth), (v, v, growth), (u, v, -frequency), (v, u, frequency)]
        };
        let matrix = Matrix { size: 3000, entries: (0..1500).flat_map(oscillator).collect() };
        assert!(rightmost(&matrix, false).is_none_or(|values| values[0].re > 0.0));
    }
}
