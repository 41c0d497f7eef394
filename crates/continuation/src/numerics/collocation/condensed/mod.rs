//! The linearised collocation equations, solved by condensing them interval by interval.
//!
//! The unknowns are a few scalars p and then the function. The equations are, for each interval, collocation at its
//! Gauss points and continuity at its end; then the boundary conditions; then some dense rows. There are three stages:
//!
//! 1. `intervals`: an interval's collocation equations give its Gauss points in terms of its own mesh point y_j and p.
//!    Continuity then leaves y_(j+1) = T_j y_j + P_j p + r_j, with the transfer matrix T_j.
//! 2. `chain`: y_1, y_2 and so on are eliminated from those relations and from the dense rows.
//! 3. What is left, with the boundary conditions, is a small dense system in y_N, y_0 and p.
//!
//! A right-hand side goes through the same stages and back. All is done in units of the scales. With many components,
//! `shooting` takes the place of the last two stages.

mod blocks;
mod chain;
mod intervals;
mod panel;
mod shooting;

use chain::Chain;
use intervals::Intervals;
use panel::{Chunk, LANES};
pub(crate) use shooting::Shooting;

use super::{Drift, Mesh, Pins};
use crate::numerics::Solver;

/// y' = duration * rates(y, scalars), differentiated, with its side conditions.
pub(crate) struct Linearisation<'a> {
    pub(crate) mesh: &'a Mesh,
    pub(crate) drift: Option<&'a Drift>,
    pub(crate) pins: Option<&'a Pins>,
    pub(crate) duration: f64,
    /// Columns beyond the function's components belong to the scalars after the duration.
    pub(crate) pattern: &'a [(usize, usize)],
    /// The rates and the pattern's entries at each Gauss point.
    pub(crate) rates: &'a [f64],
    pub(crate) partials: &'a [f64],
    pub(crate) scales: &'a [f64],
    pub(crate) scalar_scales: &'a [f64],
    /// Rows over y(1), y(0) and the scalars.
    pub(crate) boundary: &'a [f64],
    /// Rows over all unknowns.
    pub(crate) rows: &'a [&'a [f64]],
    /// Whether the components are too many for dense transfer matrices, and the function is periodic.
    pub(crate) is_large: bool,
}

/// At most this many scalars enter the differential equation itself, unless some are pins. The last may be the amount of a
/// drift, which follows the duration, two parameters and two extra unknowns.
const INNER_SCALARS: usize = 6;

#[derive(Clone, Copy, Default)]
struct Sizes {
    intervals: usize,
    dimension: usize,
    /// The components of a mesh point that are among the columns: all or none.
    carries: usize,
    /// Those and the inner scalars, on which all else in an interval depends.
    columns: usize,
    dense_rows: usize,
}

impl Sizes {
    /// Chunks for the columns.
    fn carried(self) -> usize {
        self.columns.div_ceil(LANES)
    }

    /// An interval leaves a row for each component of the next mesh point, and its part of each dense row.
    fn rows(self) -> usize {
        self.dimension + self.dense_rows
    }
}

/// Work space that is kept between factorisations.
#[derive(Clone, Default)]
pub(crate) struct Condensed {
    sizes: Sizes,
    scales: Vec<f64>,
    scalar_scales: Vec<f64>,
    intervals: Intervals,
    /// What each interval leaves, over the columns.
    transfers: Vec<Chunk>,
    chain: Chain,
    ends: Option<Solver<f64>>,
    /// For each interval r_j, and then y_j.
    offsets: Vec<f64>,
    /// If there is this, nothing else is in use.
    pub(crate) shooting: Option<Shooting>,
}

impl Condensed {
    pub(crate) fn factor(&mut self, problem: &Linearisation) {
        self.shooting = problem.is_large.then(|| Shooting::new(problem, self.shooting.take())).flatten();
        if self.shooting.is_some() {
            self.sizes = Sizes::default();
            return;
        }
        self.factor_transfers(problem);
        self.chain.factor(self.sizes, &self.transfers);
        self.factor_ends(problem);
    }

    /// The first stage of `factor`, which needs no side conditions.
    pub(crate) fn factor_transfers(&mut self, problem: &Linearisation) {
        let (intervals, dimension) = (problem.mesh.intervals(), problem.scales.len());
        let inner = problem.scalar_scales.len().min(if problem.pins.is_some() { usize::MAX } else { INNER_SCALARS });
        self.sizes = Sizes {
            intervals,
            dimension,
            carries: dimension,
            columns: dimension + inner,
            dense_rows: problem.rows.len(),
        };
        problem.scales.clone_into(&mut self.scales);
        problem.scalar_scales.clone_into(&mut self.scalar_scales);
        self.transfers.clear();
        self.transfers
            .resize(intervals.next_multiple_of(LANES) * self.sizes.rows() * self.sizes.carried(), Chunk::default());
        self.intervals.factor(self.sizes, problem, self.transfers.as_flattened_mut());
    }

    /// Those that have a transfer matrix.
    pub(crate) fn intervals(&self) -> usize {
        self.sizes.intervals
    }

    /// Row `row` of an interval's transfer matrix, in scaled variables.
    pub(crate) fn transfer(&self, interval: usize, row: usize) -> &[f64] {
        let first = (interval * self.sizes.rows() + row) * self.sizes.carried();
        &self.transfers[first..].as_flattened()[..self.sizes.dimension]
    }

    /// The small system in the last mesh point, the first, and the scalars.
    fn factor_ends(&mut self, problem: &Linearisation) {
        let (d, scales) = (self.sizes.dimension, [&self.scales[..], &self.scales, &self.scalar_scales].concat());
        let (mut matrix, mut left) =
            (Vec::with_capacity(scales.len() * scales.len()), self.chain.remaining(self.sizes));
        let add = |matrix: &mut Vec<f64>, [by_last, by_rest]: [&[f64]; 2]| {
            let start = matrix.len();
            matrix.extend(by_last.iter().chain(by_rest));
            matrix.resize(start + scales.len(), 0.0);
            start
        };
        left.by_ref().take(d).for_each(|row| _ = add(&mut matrix, row));
        matrix.extend(problem.boundary.iter().zip(scales.iter().cycle()).map(|(entry, scale)| entry * scale));
        for (row, dense) in left.zip(problem.rows) {
            let start = add(&mut matrix, row);
            (0..d).for_each(|i| matrix[start + i] += dense[dense.len() - d + i] * scales[i]);
            (2 * d..scales.len()).for_each(|i| matrix[start + i] += dense[i - 2 * d] * scales[i]);
        }
        self.ends = Some(Solver::dense(scales.len(), matrix));
    }

    /// Replaces a right-hand side, in the order of the equations, with the solution, in the order of the unknowns.
    pub(crate) fn solve(&mut self, x: &mut [f64]) {
        if let Some(shooting) = &mut self.shooting {
            return shooting.solve(x);
        }
        let (sizes @ Sizes { intervals, dimension: d, columns, dense_rows, .. }, scalars) =
            (self.sizes, self.scalar_scales.len());
        let (inner, first_dense) = (x.len() - scalars - d, x.len() - dense_rows);
        self.offsets.resize(intervals.next_multiple_of(LANES) * d, 0.0);
        let mut running = [&vec![0.0; d][..], &x[first_dense..]].concat();
        self.intervals.condense(sizes, (&x[..inner], &self.scales), &mut self.offsets, &mut running[d..]);
        self.chain.forward(sizes, &self.transfers, &self.offsets, &mut running);

        let mut ends = [&running[..d], &x[inner..first_dense], &running[d..]].concat();
        self.ends.iter().for_each(|solver| solver.solve(&mut ends));
        (0..scalars).for_each(|k| x[k] = ends[2 * d + k] * self.scalar_scales[k]);
        (0..d).for_each(|i| x[scalars + inner + i] = ends[i] * self.scales[i]);

        self.chain.backward(sizes, &self.transfers, &ends[..d + columns], &mut self.offsets);
        self.intervals.expand(
            sizes,
            (&self.offsets, &ends[2 * d..d + columns]),
            &self.scales,
            &mut x[scalars..][..inner],
        );
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::{super::Layout, *};
    use crate::numerics::{arbitrary, generic, largest};

    /// The same equations, written out as one matrix.
    fn dense(problem: &Linearisation) -> DMatrix<f64> {
        let (mesh, d, scalars) = (problem.mesh, problem.scales.len(), problem.scalar_scales.len());
        let (m, size) = (mesh.scheme.degree, scalars + d * mesh.points());
        let column = |point: usize, i: usize| scalars + point * d + i;
        let mut matrix = DMatrix::zeros(size, size);
        for (j, k, i) in (0..mesh.intervals()).flat_map(|j| (0..=m).flat_map(move |k| (0..d).map(move |i| (j, k, i)))) {
            let (first, row) = (j * (m + 1), (j * (m + 1) + k) * d + i);
            if k == m {
                (0..=m).for_each(|node| matrix[(row, column(first + node, i))] = -mesh.scheme.end_value[node]);
                matrix[(row, column(first + m + 1, i))] = 1.0;
                continue;
            }
            (0..=m).for_each(|node| matrix[(row, column(first + node, i))] = mesh.scheme.derivative[1 + k][node]);
            matrix[(row, Layout::DURATION)] = -mesh.width(j) * problem.rates[(j * m + k) * d + i];
            let entries = problem.pattern.iter().zip(&problem.partials[(j * m + k) * problem.pattern.len()..]);
            for (&(_, by), partial) in entries.filter(|((of, _), _)| *of == i) {
                let place = if by < d { column(first + 1 + k, by) } else { Layout::parameter(by - d) };
                matrix[(row, place)] -= mesh.width(j) * problem.duration * partial;
            }
        }
        let places: Vec<usize> = (size - d..size).chain(scalars..scalars + d).chain(0..scalars).collect();
        for (row, entries) in (d * (mesh.points() - 1)..).zip(problem.boundary.chunks(places.len())) {
            places.iter().zip(entries).for_each(|(&place, &entry)| matrix[(row, place)] = entry);
        }
        (size - problem.rows.len()..)
            .zip(problem.rows)
            .for_each(|(row, entries)| matrix.row_mut(row).copy_from_slice(entries));
        matrix
    }

    /// Dense and banded. Growth by a factor of about e^60 along the chain is too much for shooting, and so is a canard's,
    /// which only makes up for the decay before it.
    #[test]
    fn the_solution_is_that_of_a_dense_solver() {
        let (mild, steep, canard) = ([1.0; 2], [60.0; 2], [-80.0, 60.0]);
        let cases = [(2, 2, 4, mild), (3, 3, 4, steep), (5, 5, 3, mild), (11, 2, 4, mild), (2, 0, 4, canard)];
        for ((d, band, degree, growth), is_large) in cases.into_iter().flat_map(|case| [(case, false), (case, true)]) {
            let (mesh, mut count) = (Mesh::uniform(4, degree).split(&[7, 5, 6, 8]), 0);
            let mut numbers = |length: usize| {
                count += length;
                (count..count + length).map(generic).collect::<Vec<f64>>()
            };
            let entries = (0..d).flat_map(|i: usize| (0..=d).map(move |j| (i, j)));
            let pattern: Vec<_> = entries.filter(|&(i, j)| j == d || i.abs_diff(j) <= band).collect();
            let (gauss, size) = (mesh.intervals() * degree, 2 + d * mesh.points());
            let mut partials = numbers(gauss * pattern.len());
            for (point, entry) in partials.iter_mut().step_by(pattern.len()).enumerate() {
                *entry += growth[usize::from(mesh.breaks[point / degree] >= 0.5)];
            }
            let scales: Vec<f64> = (0..d).map(|i| 0.5 + arbitrary(i)).collect();
            let (rates, boundary, rows) =
                (numbers(gauss * d), numbers(d * (2 * d + 2)), [numbers(size), numbers(size)]);
            let problem = Linearisation {
                drift: None,
                pins: None,
                mesh: &mesh,
                duration: 1.3,
                pattern: &pattern,
                rates: &rates,
                partials: &partials,
                scales: &scales,
                scalar_scales: &[2.0, 0.7],
                boundary: &boundary,
                rows: &[&rows[0], &rows[1]],
                is_large,
            };
            let mut x = numbers(size);
            let wanted = dense(&problem).full_piv_lu().solve(&DVector::from_column_slice(&x)).unwrap();
            let mut solver = Condensed::default();
            solver.factor(&problem);
            solver.solve(&mut x);
            assert_eq!(solver.shooting.is_some(), is_large && growth == mild);
            assert!(largest(x.iter().zip(&wanted).map(|(a, b)| a - b)) < 1e-9 * wanted.amax(), "dimension {d}");
        }
    }
}
