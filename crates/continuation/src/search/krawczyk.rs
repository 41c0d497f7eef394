//! Krawczyk's operator, which proves that a box holds exactly one solution.
//!
//! With the centre c of the box X, an enclosure J of the Jacobian over it, and any matrix Y,
//!
//! ```text
//! K = c - Y f(c) + (I - Y J)(X - c)
//! ```
//!
//! holds every solution in X. If K lies inside X, there is exactly one for each value of the inputs that are not
//! unknowns. Y is taken as the inverse of J's middle.

use hopfold_model::{Enclosure, Field, Interval};

use crate::numerics::{Solver, all_finite, arbitrary, position_of_least};

/// The enclosed Jacobian of some of the rates over a box.
pub(super) struct Slopes {
    equations: Vec<usize>,
    inputs: usize,
    /// Row by row.
    entries: Vec<Interval>,
}

impl Slopes {
    /// Nothing unless the field is continuous on the box, with bounded derivatives.
    pub(super) fn over(
        field: &Field,
        enclosure: &mut Enclosure,
        sides: &[Interval],
        equations: &[usize],
    ) -> Option<Self> {
        let is_bounded = |all: &[Interval]| all.iter().all(|it| it.width().is_finite());
        (is_bounded(sides) && enclosure.enclose(sides, true) && enclosure.is_continuous()).then_some(())?;
        let mut entries = vec![Interval::point(0.0); equations.len() * sides.len()];
        for (&(i, j), &value) in field.pattern().iter().zip(enclosure.partials()) {
            if let Ok(row) = equations.binary_search(&i) {
                entries[row * sides.len() + j] = value;
            }
        }
        is_bounded(&entries).then(|| Self { equations: equations.to_vec(), inputs: sides.len(), entries })
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = &[Interval]> {
        self.entries.chunks(self.inputs)
    }

    /// Of one more input than there are equations, all but the one along which the curve of solutions runs fastest in
    /// units of `scales`. The curve is a graph over that one, even at a fold.
    pub(super) fn unknowns_of_curve(&self, mut inputs: Vec<usize>, scales: impl Fn(usize) -> f64) -> Vec<usize> {
        let scaled = self.rows().flat_map(|row| inputs.iter().map(|&j| row[j].middle() * scales(j)));
        let solver = Solver::dense(inputs.len(), scaled.chain((0..inputs.len()).map(arbitrary)).collect());
        let tangent = solver.solve_last(inputs.len());
        inputs.remove(position_of_least(tangent.iter().map(|entry| -entry.abs())).unwrap_or(0));
        inputs
    }

    /// The box with K in place of the sides of the `unknowns`.
    pub(super) fn image(
        &self,
        enclosure: &mut Enclosure,
        sides: &[Interval],
        unknowns: &[usize],
    ) -> Option<Vec<Interval>> {
        let centre: Vec<Interval> = sides.iter().map(|side| Interval::point(side.middle())).collect();
        enclosure.enclose(&centre, false).then_some(())?;
        let transposed = unknowns.iter().flat_map(|&j| self.rows().map(move |row| row[j].middle()));
        let solver = Solver::dense(unknowns.len(), transposed.collect());
        let (mut image, mut inverse_row) = (sides.to_vec(), vec![0.0; unknowns.len()]);
        for (k, &unknown) in unknowns.iter().enumerate() {
            inverse_row.fill(0.0);
            inverse_row[k] = 1.0;
            solver.solve(&mut inverse_row);
            all_finite(&inverse_row).then_some(())?;
            let mut sum = centre[unknown];
            for (&weight, &equation) in inverse_row.iter().zip(&self.equations) {
                sum = sum - Interval::point(weight) * enclosure.rates()[equation];
            }
            for j in (0..sides.len()).filter(|&j| sides[j].width() > 0.0) {
                let mut entry = Interval::point(f64::from(j == unknown));
                for (&weight, row) in inverse_row.iter().zip(self.rows()).filter(|(_, row)| row[j].magnitude() > 0.0) {
                    entry = entry - Interval::point(weight) * row[j];
                }
                sum = sum + entry * (sides[j] - centre[j]);
            }
            image[unknown] = sum;
        }
        Some(image)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::System;

    fn is_proved(sides: [[f64; 2]; 2]) -> bool {
        let (field, sides) =
            (System::of("x' = x^2 + y^2 - 1; y' = x - y", &[]).field, sides.map(|[a, b]| Interval::new(a, b)));
        let mut enclosure = field.enclosure();
        let image =
            Slopes::over(&field, &mut enclosure, &sides, &[0, 1]).unwrap().image(&mut enclosure, &sides, &[0, 1]);
        image.unwrap().iter().zip(sides).all(|(image, side)| side.low < image.low && image.high < side.high)
    }

    #[test]
    fn only_a_box_with_exactly_one_root_is_mapped_into_itself() {
        assert!(is_proved([[0.6, 0.8], [0.65, 0.8]]));
        assert!(!is_proved([[0.72, 0.8], [0.65, 0.8]]) && !is_proved([[-0.8, 0.9], [-0.8, 0.9]]));
    }
}
