//! Solves A x = b from products with A alone, by making the residual least over ever more directions (GMRES).
//!
//! Each direction u is kept with its image c = A u, and the images are orthonormal. So x = sum of <c, b> u, and a later
//! right-hand side starts with all the directions that the earlier ones needed.

use super::{add_scaled, dot, norm, vectorised};

/// The share of the right-hand side that may be left.
const TOLERANCE: f64 = 1e-10;
const MOST_DIRECTIONS: usize = 600;
/// A residual that has fallen by less than this is too like the one before to be the next direction.
const PROGRESS: f64 = 0.9;

#[derive(Clone, Default)]
pub(crate) struct Directions {
    /// Each with its image.
    pairs: Vec<[Vec<f64>; 2]>,
}

impl Directions {
    /// Nothing if the residual does not become small. `times` must be the same in every call.
    pub(crate) fn solve(&mut self, times: impl Fn(&[f64]) -> Vec<f64>, mut residual: Vec<f64>) -> Option<Vec<f64>> {
        let (mut x, wanted, known) = (vec![0.0; residual.len()], TOLERANCE * norm(&residual), self.pairs.len());
        let mut before = f64::INFINITY;
        for k in 0..MOST_DIRECTIONS {
            let size = norm(&residual);
            if size <= wanted || size.is_nan() {
                return (size <= wanted).then_some(x);
            }
            if k >= known {
                let has_stalled = k > known && size > PROGRESS * before;
                self.add(&times, if has_stalled { self.pairs[k - 1][1].clone() } else { residual.clone() });
            }
            let [direction, image] = &self.pairs[k];
            let amount = dot(image, &residual);
            add_scaled(&mut x, amount, direction);
            add_scaled(&mut residual, -amount, image);
            before = size;
        }
        None
    }

    fn add(&mut self, times: impl Fn(&[f64]) -> Vec<f64>, mut direction: Vec<f64>) {
        let mut image = times(&direction);
        vectorised(
            #[inline(always)]
            || {
                for [earlier, its_image] in self.pairs.iter().chain(&self.pairs) {
                    let overlap = dot(its_image, &image);
                    add_scaled(&mut image, -overlap, its_image);
                    add_scaled(&mut direction, -overlap, earlier);
                }
            },
        );
        let length = norm(&image);
        direction.iter_mut().chain(&mut image).for_each(|entry| *entry /= length);
        self.pairs.push([direction, image]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A cyclic shift makes no progress at all until its last direction.
    #[test]
    fn a_shift_is_undone_and_a_singular_matrix_gives_nothing() {
        let shift = |x: &[f64]| [&x[1..], &x[..1]].concat();
        let mut directions = Directions::default();
        assert_eq!(directions.solve(shift, vec![1.0, 0.0, 0.0, 0.0]).unwrap(), [0.0, 1.0, 0.0, 0.0]);
        assert_eq!(directions.solve(|_| unreachable!(), vec![1.0, 2.0, 3.0, 4.0]).unwrap(), [4.0, 1.0, 2.0, 3.0]);
        assert_eq!(Directions::default().solve(|x| vec![x[0], 0.0], vec![1.0, 1.0]), None);
    }
}
