//! The linearised collocation equations, solved by condensing them interval by interval.
//!
//! The unknowns are a few scalars p and then the function. The equations are, for each interval, collocation at its
//! Gauss points and continuity at its end; then the boundary conditions; then some dense rows. There are three stages:
//!
//! 1. `factor_intervals`: an interval's collocation equations give its Gauss points in terms of its own mesh point y_j
//!    and p. Continuity then leaves y_(j+1) = T_j y_j + P_j p + r_j, with the transfer matrix T_j.
//! 2. `factor_chain`: y_1, y_2 and so on are eliminated in turn from those relations and from the dense rows. Each link
//!    carries on d rows in y_(j+1), y_0 and p. Reflections do this without forming the product of the T_j, in which
//!    unstable directions would swamp the others.
//! 3. `factor_ends`: what is left, with the boundary conditions, is a small dense system in y_N, y_0 and p.
//!
//! `substitute` takes a right-hand side through the same stages and back. All is done in units of the scales. The work
//! is that of N eliminations of size m d, less where the Jacobian is banded.

use super::{
    Drift, Layout, Mesh, Pins,
    panel::{self, Chunk, LANES, Shape},
};
use crate::numerics::{Solver, vectorised};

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
}

/// At most this many scalars enter the differential equation itself, unless some are pins.
const INNER_SCALARS: usize = 5;
/// Blocks of up to this dimension count as dense, as the specialised kernels assume.
const LARGEST_SPECIALISED: usize = 7;

#[derive(Clone, Copy, Default, PartialEq)]
struct Sizes {
    dimension: usize,
    degree: usize,
    band: usize,
    /// Chunks for a mesh point and the inner scalars.
    carried: usize,
    rows: usize,
}

impl Sizes {
    /// Unknowns by component and then by Gauss point, which keeps a banded Jacobian banded.
    #[inline(always)]
    fn interval(self) -> Shape {
        let size = self.dimension * self.degree;
        Shape { pivots: size, rows: size, stride: size.div_ceil(LANES) + self.carried, band: self.band }
    }

    /// Columns for this mesh point, the next, and the first with the inner scalars.
    #[inline(always)]
    fn link(self) -> Shape {
        let (d, rows) = (self.dimension, 2 * self.dimension + self.rows);
        Shape { pivots: d, rows, stride: 2 * d.div_ceil(LANES) + self.carried, band: rows }
    }
}

/// Calls a kernel with constant sizes if they are among the common ones, and with the widest vector instructions.
macro_rules! specialised {
    ($sizes:expr, $own:ident => $call:expr) => {
        specialised!($sizes, $own => $call; (2, 1, 2), (3, 2, 2), (4, 2, 2), (4, 2, 3), (5, 2, 3), (6, 3, 3), (7, 3, 3))
    };
    ($sizes:expr, $own:ident => $call:expr; $(($dimension:literal, $carried:literal, $rows:literal)),*) => {
        match $sizes {
            $(Sizes { dimension: $dimension, degree: 4, carried: $carried, rows: $rows, .. } => {
                vectorised(#[inline(always)] || {
                    let band = 4 * $dimension;
                    let $own = Sizes { dimension: $dimension, degree: 4, band, carried: $carried, rows: $rows };
                    $call
                })
            })*
            $own => vectorised(#[inline(always)] || $call),
        }
    };
}

/// Work space that is kept between factorisations.
#[derive(Clone, Default)]
pub(crate) struct Condensed {
    sizes: Sizes,
    inner_scalars: usize,
    end_weights: Vec<f64>,
    scales: Vec<f64>,
    scalar_scales: Vec<f64>,
    intervals: Stack,
    links: Stack,
    /// For each interval, the next mesh point in terms of its own and the inner scalars.
    transfers: Vec<Chunk>,
    /// For each interval, the dense rows' scaled entries at its Gauss points.
    row_entries: Vec<Chunk>,
    last: Option<Solver<f64>>,
    scratch: Vec<Chunk>,
}

/// A factored panel for each interval.
#[derive(Clone, Default)]
struct Stack {
    panels: Vec<Chunk>,
    multipliers: Vec<f64>,
    swaps: Vec<u32>,
}

impl Stack {
    fn resize(&mut self, shape: Shape, count: usize) {
        self.panels.resize(count * shape.rows * shape.stride, Chunk::default());
        self.multipliers.resize(count * shape.pivots * shape.depth(), 0.0);
        self.swaps.resize(count * shape.pivots, 0);
    }

    #[inline(always)]
    fn get(&mut self, shape: Shape, j: usize) -> (&mut [Chunk], &mut [f64], &mut [u32]) {
        let (chunks, multipliers) = (shape.rows * shape.stride, shape.pivots * shape.depth());
        let swaps = &mut self.swaps[j * shape.pivots..][..shape.pivots];
        (&mut self.panels[j * chunks..][..chunks], &mut self.multipliers[j * multipliers..][..multipliers], swaps)
    }
}

impl Condensed {
    pub(crate) fn factor(&mut self, problem: &Linearisation) {
        self.factor_transfers(problem);
        let count = problem.mesh.intervals();
        self.links.resize(self.sizes.link(), count);
        self.row_entries.resize(count * self.sizes.rows * self.sizes.interval().lead(), Chunk::default());
        specialised!(self.sizes, sizes => self.factor_chain(sizes, problem));
        self.factor_ends(problem);
    }

    /// The first stage of `factor`, which needs no side conditions.
    pub(crate) fn factor_transfers(&mut self, problem: &Linearisation) {
        let (dimension, degree, count) = (problem.scales.len(), problem.mesh.scheme.degree, problem.mesh.intervals());
        let reach = problem.pattern.iter().filter(|&&(_, j)| j < dimension).map(|&(i, j)| i.abs_diff(j)).max();
        let band = degree * if dimension <= LARGEST_SPECIALISED { dimension } else { reach.unwrap_or(0).max(1) };
        self.inner_scalars =
            problem.scalar_scales.len().min(if problem.pins.is_some() { usize::MAX } else { INNER_SCALARS });
        let carried = (dimension + self.inner_scalars).div_ceil(LANES);
        self.sizes = Sizes { dimension, degree, band, carried, rows: problem.rows.len() };
        self.end_weights = problem.mesh.scheme.end_value[..=degree].to_vec();
        (self.scales, self.scalar_scales) = (problem.scales.to_vec(), problem.scalar_scales.to_vec());
        self.intervals.resize(self.sizes.interval(), count);
        self.transfers.resize(count * dimension * carried, Chunk::default());
        specialised!(self.sizes, sizes => self.factor_intervals(sizes, problem));
    }

    /// Of the mesh that was last factored.
    pub(crate) fn intervals(&self) -> usize {
        self.transfers.len() / (self.sizes.dimension * self.sizes.carried).max(1)
    }

    /// Row `row` of an interval's transfer matrix, in scaled variables.
    pub(crate) fn transfer(&self, interval: usize, row: usize) -> &[f64] {
        let Sizes { dimension, carried, .. } = self.sizes;
        &self.transfers[(interval * dimension + row) * carried..][..carried].as_flattened()[..dimension]
    }

    #[inline(always)]
    fn factor_intervals(&mut self, sizes: Sizes, problem: &Linearisation) {
        let (Sizes { dimension: d, degree: m, carried, .. }, shape) = (sizes, sizes.interval());
        let (width, lead, scheme) = (shape.stride * LANES, shape.lead() * LANES, &problem.mesh.scheme);
        let mut constant = vec![Chunk::default(); shape.rows * shape.stride];
        for (row, entries) in constant.as_flattened_mut().chunks_exact_mut(width).enumerate() {
            entries[row / m * m..][..m].copy_from_slice(&scheme.derivative[1 + row % m][1..=m]);
            entries[lead + row / m] = scheme.derivative[1 + row % m][0];
        }
        // Where each entry goes for the first Gauss point, how far on for each later one, and its scaling.
        let place = |&(i, j): &(usize, usize)| match j.checked_sub(d) {
            None => (i * m * width + j * m, width + 1, problem.scales[j] / problem.scales[i]),
            Some(k) => {
                (i * m * width + lead + j + 1, width, problem.scalar_scales[Layout::parameter(k)] / problem.scales[i])
            }
        };
        let places: Vec<(usize, usize, f64)> = problem.pattern.iter().map(place).collect();
        let by_duration: Vec<f64> =
            problem.scales.iter().map(|scale| problem.scalar_scales[Layout::DURATION] / scale).collect();

        for j in 0..problem.mesh.intervals() {
            let (block, multipliers, swaps) = self.intervals.get(shape, j);
            block.copy_from_slice(&constant);
            let (entries, step) = (block.as_flattened_mut(), problem.mesh.width(j));
            let share = problem.drift.map_or(step, |drift| drift.width(j));
            for point in 0..m {
                for (&(first, on, scaling), partial) in
                    places.iter().zip(&problem.partials[(j * m + point) * places.len()..])
                {
                    entries[first + point * on] -= step * problem.duration * scaling * partial;
                }
                for (i, rate) in problem.rates[(j * m + point) * d..][..d].iter().enumerate() {
                    entries[(i * m + point) * width + lead + d] = -share * by_duration[i] * rate;
                }
                let by_pins = problem
                    .pins
                    .iter()
                    .flat_map(|pins| pins.partials(j))
                    .map(|(k, width)| (k, width * problem.duration));
                for (k, partial) in problem.drift.iter().flat_map(|drift| drift.partials(j)).enumerate().chain(by_pins)
                {
                    for (i, rate) in problem.rates[(j * m + point) * d..][..d].iter().enumerate() {
                        let scaling = problem.scalar_scales[k] / problem.scales[i];
                        entries[(i * m + point) * width + lead + d + k] -= partial * scaling * rate;
                    }
                }
            }
            panel::eliminate(shape, block, multipliers, swaps);
            panel::reduce(shape, block);
            for (i, row) in self.transfers[j * d * carried..][..d * carried].chunks_exact_mut(carried).enumerate() {
                row.fill(Chunk::default());
                row.as_flattened_mut()[i] = scheme.end_value[0];
                for point in 0..m {
                    panel::subtract(
                        row,
                        scheme.end_value[1 + point],
                        &block[(i * m + point) * shape.stride + shape.lead()..][..carried],
                    );
                }
            }
        }
    }

    /// Leaves in `scratch` the rows that remain: the chain's own, then the dense ones.
    #[inline(always)]
    fn factor_chain(&mut self, sizes: Sizes, problem: &Linearisation) {
        let (Sizes { dimension: d, degree: m, carried, rows, .. }, shape, inner) =
            (sizes, sizes.link(), sizes.interval());
        let (stride, lead, scalars) = (shape.stride, shape.lead(), self.scalar_scales.len());
        // A copy of the first mesh point starts the chain.
        self.scratch.clear();
        self.scratch.resize((d + rows + 1) * stride + carried, Chunk::default());
        let (running, rest) = self.scratch.split_at_mut((d + rows) * stride);
        let (work, condensed) = rest.split_at_mut(stride);
        for (i, row) in running.chunks_exact_mut(stride).take(d).enumerate() {
            (row[lead..].as_flattened_mut()[i], row[2 * lead..].as_flattened_mut()[i]) = (1.0, -1.0);
        }
        for j in 0..problem.mesh.intervals() {
            let (block, mirrors, _) = self.links.get(shape, j);
            block.fill(Chunk::default());
            for (k, old) in running.chunks_exact(stride).enumerate() {
                let new = &mut block[if k < d { k } else { d + k } * stride..][..stride];
                new[..lead].copy_from_slice(&old[lead..2 * lead]);
                new[2 * lead..].copy_from_slice(&old[2 * lead..]);
            }
            (0..d).for_each(|i| {
                place(
                    &mut block[(d + i) * stride..][..stride],
                    d,
                    -1.0,
                    &self.transfers[(j * d + i) * carried..][..carried],
                )
            });
            let gauss = &self.intervals.panels[j * inner.rows * inner.stride..][..inner.rows * inner.stride];
            for (k, dense) in problem.rows.iter().enumerate() {
                let own = &dense[scalars + j * (m + 1) * d..][..(m + 1) * d];
                let kept = self.row_entries[(j * rows + k) * inner.lead()..][..inner.lead()].as_flattened_mut();
                condensed.fill(Chunk::default());
                kept.fill(0.0);
                (0..d).for_each(|i| condensed.as_flattened_mut()[i] = own[i] * self.scales[i]);
                for (row, response) in gauss.chunks_exact(inner.stride).enumerate() {
                    kept[row] = own[(1 + row % m) * d + row / m] * self.scales[row / m];
                    panel::subtract(condensed, kept[row], &response[inner.lead()..]);
                }
                place(&mut block[(2 * d + k) * stride..][..stride], d, 1.0, condensed);
            }
            (0..d).for_each(|i| block[(d + i) * stride + lead..].as_flattened_mut()[i] = 1.0);
            panel::reflect(shape, block, mirrors, work);
            running.copy_from_slice(&block[d * stride..]);
        }
    }

    /// The small system in the last mesh point, the first, and the scalars.
    fn factor_ends(&mut self, problem: &Linearisation) {
        let (d, shape) = (self.sizes.dimension, self.sizes.link());
        let scales = [&self.scales[..], &self.scales, &self.scalar_scales].concat();
        let mut matrix = Vec::with_capacity(scales.len() * scales.len());
        for (k, row) in self.scratch.chunks_exact(shape.stride).take(d + self.sizes.rows).enumerate() {
            if k == d {
                matrix.extend(problem.boundary.iter().zip(scales.iter().cycle()).map(|(entry, scale)| entry * scale));
            }
            let start = matrix.len();
            matrix.extend(&row[shape.lead()..].as_flattened()[..d]);
            matrix.extend(&row[2 * shape.lead()..].as_flattened()[..d + self.inner_scalars]);
            matrix.resize(start + scales.len(), 0.0);
            if let Some(dense) = k.checked_sub(d).map(|k| problem.rows[k]) {
                (0..d).for_each(|i| matrix[start + i] += dense[dense.len() - d + i] * scales[i]);
                (2 * d..scales.len()).for_each(|i| matrix[start + i] += dense[i - 2 * d] * scales[i]);
            }
        }
        if self.sizes.rows == 0 {
            matrix.extend(problem.boundary.iter().zip(scales.iter().cycle()).map(|(entry, scale)| entry * scale));
        }
        self.last = Some(Solver::dense(scales.len(), matrix));
    }

    /// Replaces a right-hand side, in the order of the equations, with the solution, in the order of the unknowns.
    pub(crate) fn solve(&mut self, x: &mut [f64]) {
        specialised!(self.sizes, sizes => self.substitute(sizes, x));
    }

    #[inline(always)]
    fn substitute(&mut self, sizes: Sizes, x: &mut [f64]) {
        let (Sizes { dimension: d, degree: m, carried, rows, .. }, link, inner) =
            (sizes, sizes.link(), sizes.interval());
        let (count, scalars, block) = (self.transfers.len() / (d * carried), self.scalar_scales.len(), (m + 1) * d);
        // For each interval: its Gauss points as if all else were zero, then its link's right-hand side.
        let room = inner.lead() + link.rows.div_ceil(LANES);
        self.scratch.clear();
        self.scratch.resize(count * room + link.stride + carried, Chunk::default());
        let (partial, rest) = self.scratch.split_at_mut(count * room);
        let reciprocals: Vec<f64> = self.scales.iter().map(|scale| scale.recip()).collect();

        let mut running = [&vec![0.0; d][..], &x[x.len() - rows..]].concat();
        for (j, own) in partial.chunks_exact_mut(room).enumerate() {
            let ((gauss, chain), given) = (own.split_at_mut(inner.lead()), &x[j * block..][..block]);
            let (values, chain) = (gauss.as_flattened_mut(), chain.as_flattened_mut());
            (0..d * m).for_each(|row| values[row] = given[row % m * d + row / m] * reciprocals[row / m]);
            let (factors, multipliers, swaps) = self.intervals.get(inner, j);
            panel::forward(inner, multipliers, swaps, values);
            panel::backward(inner, factors, values);
            for i in 0..d {
                let reached: f64 = (0..m).map(|point| self.end_weights[1 + point] * values[i * m + point]).sum();
                (chain[i], chain[d + i]) = (running[i], given[m * d + i] * reciprocals[i] + reached);
            }
            for k in 0..rows {
                let entries = &self.row_entries[(j * rows + k) * inner.lead()..][..inner.lead()];
                chain[2 * d + k] = running[d + k] - panel::product(entries, gauss);
            }
            panel::forward_reflected(link, self.links.get(link, j).1, chain);
            running.copy_from_slice(&chain[d..link.rows]);
        }
        let mut ends = [&running[..d], &x[count * block..x.len() - rows], &running[d..]].concat();
        self.last.iter().for_each(|solver| solver.solve(&mut ends));

        (0..scalars).for_each(|k| x[k] = ends[2 * d + k] * self.scalar_scales[k]);
        (0..d).for_each(|i| x[scalars + count * block + i] = ends[i] * self.scales[i]);
        // The next mesh point with the first and the scalars; and this mesh point with the scalars.
        let (later, here) = rest.split_at_mut(link.stride);
        let (later, shared) = (&mut later[link.lead()..], d + self.inner_scalars);
        later.as_flattened_mut()[..d].copy_from_slice(&ends[..d]);
        later[link.lead()..].as_flattened_mut()[..shared].copy_from_slice(&ends[d..d + shared]);
        here.copy_from_slice(&later[link.lead()..]);
        for (j, own) in partial.chunks_exact(room).enumerate().rev() {
            let ((gauss, chain), out) = (own.split_at(inner.lead()), &mut x[scalars + j * block..][..block]);
            let (factors, point) = (&*self.links.get(link, j).0, &mut here.as_flattened_mut()[..d]);
            for (i, row) in factors.chunks_exact(link.stride).take(d).enumerate() {
                point[i] = chain.as_flattened()[i] - panel::product(&row[link.lead()..], later);
            }
            panel::backward(link, factors, point);
            later.as_flattened_mut()[..d].copy_from_slice(point);
            (0..d).for_each(|i| out[i] = point[i] * self.scales[i]);
            for (row, response) in self.intervals.get(inner, j).0.chunks_exact(inner.stride).enumerate() {
                let value = gauss.as_flattened()[row] - panel::product(&response[inner.lead()..], here);
                out[(1 + row % m) * d + row / m] = value * self.scales[row / m];
            }
        }
    }
}

/// Adds entries over a mesh point and the inner scalars to a row of a link.
#[inline(always)]
fn place(row: &mut [Chunk], dimension: usize, sign: f64, entries: &[Chunk]) {
    let (shift, row, entries) = (2 * dimension.next_multiple_of(LANES), row.as_flattened_mut(), entries.as_flattened());
    for (i, entry) in entries.iter().enumerate() {
        row[if i < dimension { i } else { shift + i }] += sign * entry;
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::*;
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

    /// Specialised and general kernels, dense and banded, and with growth by a factor of about e^60 along the chain.
    #[test]
    fn the_solution_is_that_of_a_dense_solver() {
        for (d, band, degree, growth) in [(2, 2, 4, 1.0), (3, 3, 4, 60.0), (5, 5, 3, 1.0), (11, 2, 4, 1.0)] {
            let (mesh, mut count) = (Mesh::uniform(4, degree).split(&[2, 5, 3, 8]), 0);
            let mut numbers = |length: usize| {
                count += length;
                (count..count + length).map(generic).collect::<Vec<f64>>()
            };
            let entries = (0..d).flat_map(|i: usize| (0..=d).map(move |j| (i, j)));
            let pattern: Vec<_> = entries.filter(|&(i, j)| j == d || i.abs_diff(j) <= band).collect();
            let (gauss, size) = (mesh.intervals() * degree, 2 + d * mesh.points());
            let mut partials = numbers(gauss * pattern.len());
            partials.iter_mut().step_by(pattern.len()).for_each(|entry| *entry += growth);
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
            };
            let mut x = numbers(size);
            let wanted = dense(&problem).full_piv_lu().solve(&DVector::from_column_slice(&x)).unwrap();
            let mut solver = Condensed::default();
            solver.factor(&problem);
            solver.solve(&mut x);
            assert!(largest(x.iter().zip(&wanted).map(|(a, b)| a - b)) < 1e-9 * wanted.amax(), "dimension {d}");
        }
    }
}
