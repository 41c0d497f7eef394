//! Every unstable eigenvalue of a large sparse matrix, by shift-invert Arnoldi iteration with a certificate.
//!
//! Unstable eigenvalues lie in a known box, and the shift s is just right of it. The `krylov` iteration runs on
//! T = (A - s I)^-1, until it shows that no eigenvalue is left in the box.
//!
//! A tall box needs a large shift, under which slow modes crowd together and converge badly. They are then projected
//! out first, under a smaller shift.

use super::{
    field_of_values::Bounds,
    krylov::{Outcome, SPARE, Space},
    sort_rightmost,
};
use crate::numerics::{Complex, Matrix, Solver};

/// The shift is this multiple of the box's size, which keeps it off the spectrum, and at least this share of the
/// largest entry, which keeps it above rounding.
const CLEARANCE: f64 = 1.05;
const LEAST_SHIFT: f64 = 1e-9;
/// The box reaches this share of the shift to the left of the axis, so that a crossing is seen whole from both sides.
const MARGIN: f64 = 1e-3;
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
    let (mut space, region, mut found) = (Space::new(matrix.size, steps_left), Region { shift, bounds }, Vec::new());
    let (solver, mut closer) = (Solver::new(&matrix, shift, &[], &[]), shift);
    // Each start takes steps, which are bounded.
    loop {
        let wanted = |values: &[Complex]| region.wanted(values, if found.is_empty() { SPARE } else { 0 });
        let (outcome, new) = space.clear(&|x| solver.solve(x), wanted, |ritz, least| region.is_empty(ritz, least))?;
        found.extend(new.iter().map(|ritz| shift + ritz.inv()));
        match outcome {
            Outcome::NoneLeft => break,
            Outcome::FoundMore => {}
            Outcome::Crowded => {
                closer /= CLOSER;
                let solver = Solver::new(&matrix, closer, &[], &[]);
                found.extend(space.remove_largest(&|x| solver.solve(x))?.iter().map(|ritz| closer + ritz.inv()));
            }
        }
    }
    sort_rightmost(&mut found);
    Some(found).filter(|found| !found.is_empty())
}

/// The box, and the shift beside it.
struct Region {
    shift: f64,
    bounds: Bounds,
}

impl Region {
    /// The Ritz values in and beside the box, and some spare ones. The likeliest to fail comes first.
    fn wanted(&self, values: &[Complex], spare: usize) -> Vec<Complex> {
        let is_near_box = |ritz: &Complex| {
            let (value, reach) = (self.shift + ritz.inv(), 2.0 * MARGIN * self.shift);
            (-reach..self.shift).contains(&value.re) && value.im.abs() < self.shift
        };
        let (mut wanted, mut others): (Vec<Complex>, Vec<Complex>) = values.iter().partition(|it| is_near_box(it));
        others.sort_by(|a, b| b.norm().total_cmp(&a.norm()).then(b.im.total_cmp(&a.im)));
        wanted.extend(others.into_iter().take(spare));
        wanted.reverse();
        wanted
    }

    /// Whether ln |p| is as `needed` on the whole box, by bounds on ever smaller parts of its upper half.
    fn is_empty(&self, ritz: &[Complex], needed: f64) -> bool {
        let (left, Bounds { real, imaginary }) = (-MARGIN * self.shift, self.bounds);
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
