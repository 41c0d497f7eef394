//! The first stage: each interval's Gauss points g in terms of its mesh point y and the scalars p.
//!
//! Its collocation equations are A g + B (y, p) = b, so g = A^-1 b - R (y, p), with the *responses* R = A^-1 B.
//! Intervals are taken in groups, one to each lane. Those that fill up the last group repeat the last interval.

use std::array::from_fn;

use super::{
    Linearisation, Sizes,
    blocks::{Block, Column, Lanes, Order, product, scaled, subtract},
    panel::LANES,
};
use crate::numerics::{
    collocation::{Layout, scheme::Nodal},
    vectorised,
};

/// Calls a kernel for the mesh's degree, with the widest vector instructions.
macro_rules! by_degree {
    ($own:ident.$kernel:ident $arguments:tt) => {
        by_degree!($own.$kernel $arguments; 2, 3, 4, 5, 6, 7)
    };
    ($own:ident.$kernel:ident $arguments:tt; $($degree:literal),*) => {
        match $own.degree {
            $($degree => vectorised(#[inline(always)] || $own.$kernel::<$degree> $arguments),)*
            _ => {}
        }
    };
}

#[derive(Clone, Default)]
pub(super) struct Intervals {
    degree: usize,
    end_weights: Nodal,
    /// The dimension and the pattern that the order is for, and the block of each of its entries in the components.
    pattern: (usize, Vec<(usize, usize)>),
    order: Order,
    places: Vec<usize>,
    // The rest is by groups.
    blocks: Vec<Lanes>,
    /// By component and then by column.
    responses: Vec<Lanes>,
    /// The dense rows' scaled entries at the Gauss points.
    weights: Vec<Lanes>,
    /// A^-1 b of the last right-hand side.
    partial: Vec<Lanes>,
}

/// The columns of one group, of which each has so many.
#[inline(always)]
fn of_group<const M: usize>(all: &mut [Lanes], group: usize, count: usize) -> &mut [Column<M>] {
    &mut all.as_chunks_mut().0[group * count..][..count]
}

#[inline(always)]
fn members(group: usize, intervals: usize) -> [usize; LANES] {
    from_fn(|lane| (group * LANES + lane).min(intervals - 1))
}

/// For each interval, the entry at an offset in its own part of `values`, which is `length` long.
#[inline(always)]
fn gather(values: &[f64], intervals: [usize; LANES], length: usize, offset: usize) -> Lanes {
    Lanes(from_fn(|lane| values[intervals[lane] * length + offset]))
}

impl Intervals {
    /// Writes what each interval leaves to `transfers`, if it carries its mesh point.
    pub(super) fn factor(&mut self, sizes: Sizes, problem: &Linearisation, transfers: &mut [f64]) {
        let (d, scheme) = (sizes.dimension, &problem.mesh.scheme);
        if !matches!(&self.pattern, (dimension, pattern) if *dimension == d && pattern == problem.pattern) {
            self.order = Order::new(d, problem.pattern.iter().copied().filter(|&(_, column)| column < d));
            self.places =
                problem.pattern.iter().map(|&(i, j)| if j < d { self.order.place(i, j) } else { 0 }).collect();
            self.pattern = (d, problem.pattern.to_vec());
        }
        (self.degree, self.end_weights) = (scheme.degree, scheme.end_value);
        let lanes = sizes.intervals.div_ceil(LANES) * self.degree;
        self.blocks.resize(lanes * self.degree * self.order.blocks(), Lanes::default());
        self.responses.resize(lanes * d * sizes.columns, Lanes::default());
        self.weights.resize(lanes * d * sizes.dense_rows, Lanes::default());
        self.partial.resize(lanes * d, Lanes::default());
        by_degree!(self.factor_groups(sizes, problem, transfers));
    }

    /// From the intervals' part of a right-hand side and the scales, writes each r_j, and takes the Gauss points' part
    /// from the `dense` rows' right-hand sides.
    pub(super) fn condense(&mut self, sizes: Sizes, given: (&[f64], &[f64]), offsets: &mut [f64], dense: &mut [f64]) {
        by_degree!(self.condense_groups(sizes, given, offsets, dense));
    }

    /// From the mesh points and the inner scalars, writes every point of every interval, no longer scaled.
    pub(super) fn expand(&mut self, sizes: Sizes, known: (&[f64], &[f64]), scales: &[f64], out: &mut [f64]) {
        by_degree!(self.expand_groups(sizes, known, scales, out));
    }

    /// Replaces b with A^-1 b - R p, point by point, for one interval that does not carry its mesh point.
    pub(super) fn solve_one(&self, sizes: Sizes, interval: usize, values: &mut [f64], scalars: &[f64]) {
        by_degree!(self.solve_in_lane(sizes, interval, values, scalars));
    }

    #[inline(always)]
    fn solve_in_lane<const M: usize>(&self, sizes: Sizes, interval: usize, values: &mut [f64], scalars: &[f64]) {
        let (Sizes { dimension: d, columns, .. }, group, lane) = (sizes, interval / LANES, interval % LANES);
        let blocks = &self.blocks.as_chunks().0.as_chunks().0[group * self.order.blocks()..];
        let mut solution: Vec<Column<M>> = (0..d).map(|i| from_fn(|point| Lanes::all(values[point * d + i]))).collect();
        self.order.solve(blocks, &mut solution, 1);
        let responses = self.responses.as_chunks().0[group * d * columns..].chunks_exact(columns);
        for (i, (mut own, responses)) in solution.into_iter().zip(responses).enumerate() {
            for (&response, &amount) in responses.iter().zip(scalars) {
                subtract(&mut own, scaled(response, Lanes::all(amount)));
            }
            (0..M).for_each(|point| values[point * d + i] = own[point].0[lane]);
        }
    }

    #[inline(always)]
    fn factor_groups<const M: usize>(&mut self, sizes: Sizes, problem: &Linearisation, transfers: &mut [f64]) {
        let Sizes { intervals, dimension: d, columns, dense_rows, carries } = sizes;
        let (width, ends): (_, Column<M>) = (sizes.carried() * LANES, from_fn(|k| Lanes::all(self.end_weights[1 + k])));
        let scale = |j: usize| if j < d { problem.scales[j] } else { problem.scalar_scales[Layout::parameter(j - d)] };
        let scalings: Vec<f64> = problem.pattern.iter().map(|&(i, j)| scale(j) / problem.scales[i]).collect();
        for group in 0..intervals.div_ceil(LANES) {
            let own = members(group, intervals);
            let (blocks, _) = of_group::<M>(&mut self.blocks, group, M * self.order.blocks()).as_chunks_mut();
            let responses = of_group::<M>(&mut self.responses, group, d * columns);
            assemble(sizes, (problem, &self.places, &scalings), own, blocks, responses);
            self.order.factor(blocks);
            self.order.solve(blocks, responses, columns);
            if carries == 0 {
                continue;
            }

            let out = &mut transfers[group * LANES * sizes.rows() * width..][..LANES * sizes.rows() * width];
            let mut store = |row: usize, column: usize, Lanes(values): Lanes| {
                (0..LANES).for_each(|lane| out[(lane * sizes.rows() + row) * width + column] = values[lane]);
            };
            for (i, responses) in responses.chunks_exact(columns).enumerate() {
                for (column, response) in responses.iter().enumerate() {
                    store(
                        i,
                        column,
                        Lanes::all(if column == i { self.end_weights[0] } else { 0.0 }) - product(&ends, response),
                    );
                }
            }
            let weights = of_group::<M>(&mut self.weights, group, dense_rows * d);
            for (k, (row, weights)) in problem.rows.iter().zip(weights.chunks_exact_mut(d)).enumerate() {
                let row = &row[problem.scalar_scales.len()..];
                for (i, weights) in weights.iter_mut().enumerate() {
                    for (point, weight) in weights.iter_mut().enumerate() {
                        *weight = gather(row, own, (M + 1) * d, (1 + point) * d + i) * Lanes::all(problem.scales[i]);
                    }
                }
                for column in 0..columns {
                    let mut sum = match problem.scales.get(column) {
                        Some(&scale) => gather(row, own, (M + 1) * d, column) * Lanes::all(scale),
                        None => Lanes::default(),
                    };
                    for i in 0..d {
                        sum = sum - product(&weights[i], &responses[i * columns + column]);
                    }
                    store(d + k, column, sum);
                }
            }
        }
    }

    #[inline(always)]
    fn condense_groups<const M: usize>(
        &mut self,
        sizes: Sizes,
        (given, scales): (&[f64], &[f64]),
        offsets: &mut [f64],
        dense: &mut [f64],
    ) {
        let Sizes { intervals, dimension: d, dense_rows, .. } = sizes;
        let ends: Column<M> = from_fn(|k| Lanes::all(self.end_weights[1 + k]));
        let reciprocals: Vec<f64> = scales.iter().map(|scale| scale.recip()).collect();
        for (group, offsets) in offsets.chunks_exact_mut(LANES * d).enumerate() {
            let (own, partial) = (members(group, intervals), of_group::<M>(&mut self.partial, group, d));
            for (i, values) in partial.iter_mut().enumerate() {
                for (point, value) in values.iter_mut().enumerate() {
                    *value = gather(given, own, (M + 1) * d, point * d + i) * Lanes::all(reciprocals[i]);
                }
            }
            let (blocks, _) = of_group::<M>(&mut self.blocks, group, M * self.order.blocks()).as_chunks();
            self.order.solve(blocks, partial, 1);
            for (i, values) in partial.iter().enumerate() {
                let Lanes(reached) =
                    gather(given, own, (M + 1) * d, M * d + i) * Lanes::all(reciprocals[i]) + product(&ends, values);
                (0..LANES).for_each(|lane| offsets[lane * d + i] = reached[lane]);
            }
            for (side, weights) in
                dense.iter_mut().zip(of_group::<M>(&mut self.weights, group, dense_rows * d).chunks_exact(d))
            {
                let mut sum = Lanes::default();
                for i in 0..d {
                    sum = sum + product(&weights[i], &partial[i]);
                }
                let Lanes(parts) = sum;
                *side -= parts.iter().take(intervals - group * LANES).sum::<f64>();
            }
        }
    }

    #[inline(always)]
    fn expand_groups<const M: usize>(
        &mut self,
        sizes: Sizes,
        (points, scalars): (&[f64], &[f64]),
        scales: &[f64],
        out: &mut [f64],
    ) {
        let Sizes { intervals, dimension: d, columns, .. } = sizes;
        let mut known: Vec<Lanes> = (0..d).map(|_| 0.0).chain(scalars.iter().copied()).map(Lanes::all).collect();
        for group in 0..intervals.div_ceil(LANES) {
            let own = members(group, intervals);
            for (i, known) in known[..d].iter_mut().enumerate() {
                *known = gather(points, own, d, i);
            }
            let responses = of_group::<M>(&mut self.responses, group, d * columns).chunks_exact(columns);
            for (i, (responses, &mut mut values)) in
                responses.zip(of_group::<M>(&mut self.partial, group, d)).enumerate()
            {
                for (&response, &amount) in responses.iter().zip(&known) {
                    subtract(&mut values, scaled(response, amount));
                }
                let scale = Lanes::all(scales[i]);
                let mut store = |point: usize, Lanes(values): Lanes| {
                    (0..LANES).for_each(|lane| out[(own[lane] * (M + 1) + point) * d + i] = values[lane]);
                };
                store(0, known[i] * scale);
                for (point, &value) in values.iter().enumerate() {
                    store(1 + point, value * scale);
                }
            }
        }
    }
}

/// A and B of a group. Each entry of the pattern has its place among the blocks, and its scaling.
#[inline(always)]
fn assemble<const M: usize>(
    Sizes { dimension: d, columns, carries, .. }: Sizes,
    (problem, places, scalings): (&Linearisation, &[usize], &[f64]),
    own: [usize; LANES],
    blocks: &mut [Block<M>],
    responses: &mut [Column<M>],
) {
    let (mesh, entries) = (problem.mesh, problem.pattern.len());
    let slopes = &mesh.scheme.derivative[1..=M];
    let (diagonal, others) = blocks.split_at_mut(d);
    diagonal.fill(from_fn(|point| from_fn(|node| Lanes::all(slopes[point][1 + node]))));
    others.fill([[Lanes::default(); M]; M]);
    responses.fill([Lanes::default(); M]);
    let step = Lanes(own.map(|j| mesh.width(j) * problem.duration));
    for (entry, &(i, j)) in problem.pattern.iter().enumerate() {
        let factor = step * Lanes::all(scalings[entry]);
        for point in 0..M {
            let target = if j < d {
                &mut blocks[places[entry]][point][point]
            } else {
                &mut responses[i * columns + carries + Layout::parameter(j - d)][point]
            };
            *target = *target - factor * gather(problem.partials, own, M * entries, point * entries + entry);
        }
    }
    // Each scalar that changes an interval's length in time acts through the rates.
    let mut stretches = [(0, Lanes::default()); MOST_STRETCHES];
    let mut count = 0;
    for (lane, j) in own.into_iter().enumerate() {
        let mut add = |scalar: usize, change: f64| {
            let position = stretches[..count].iter().position(|&(own, _)| own == scalar).unwrap_or(count);
            let (own, Lanes(changes)) = &mut stretches[position];
            (*own, count) = (scalar, count.max(position + 1));
            changes[lane] += change * problem.scalar_scales[scalar];
        };
        match problem.drift {
            Some(drift) => drift.partials(j).into_iter().for_each(|(scalar, change)| add(scalar, change)),
            None => add(Layout::DURATION, mesh.width(j)),
        }
        if let Some(pins) = problem.pins {
            pins.partials(j).for_each(|(scalar, widening)| add(scalar, widening * problem.duration));
        }
    }
    for (i, responses) in responses.chunks_exact_mut(columns).enumerate() {
        let (mut rates, reciprocal) = ([Lanes::default(); M], Lanes::all(problem.scales[i].recip()));
        for point in 0..M {
            if carries > 0 {
                responses[i][point] = Lanes::all(slopes[point][0]);
            }
            rates[point] = gather(problem.rates, own, M * d, point * d + i) * reciprocal;
        }
        for &(scalar, stretch) in &stretches[..count] {
            subtract(&mut responses[carries + scalar], scaled(rates, stretch));
        }
    }
}

/// The duration, and either the amount of a drift or the pins around a group.
const MOST_STRETCHES: usize = LANES + 2;
