//! The second stage: the mesh points between the first and the last are eliminated from y_(j+1) = T_j y_j + P_j p +
//! r_j.
//!
//! Neighbouring relations are multiplied together for as long as no part of their product grows much, which is all the
//! way round on most stable cycles. In a longer product unstable directions would swamp the others. So these *stretches*
//! are joined by reflections instead: each link carries on d rows in its last point, y_0 and p, and the dense rows.
//!
//! On a canard a direction shrinks below rounding before it grows, which the whole product does not show. So the growth
//! is that of a *disturbance* which is fed in every interval, as rounding errors are: e_(j+1) = T_j e_j + w.

use super::{
    Sizes,
    panel::{self, Chunk, LANES, Shape},
};
use crate::numerics::{generic, vectorised};

/// A stretch ends once its product or its disturbance has grown by about this much. So much of the precision is lost.
const GROWTH: f64 = 1e3;

#[derive(Clone, Default)]
pub(super) struct Chain {
    /// The interval after the last of each stretch.
    ends: Vec<usize>,
    /// For each stretch, its link as factored, and the right-hand side of that.
    panels: Vec<Chunk>,
    mirrors: Vec<f64>,
    sides: Vec<f64>,
    /// The rows that the last link has left: the chain's own, then the dense ones.
    running: Vec<Chunk>,
}

/// Columns for a stretch's first point, the one after its last, and y_0 with the inner scalars.
fn link(sizes: Sizes) -> Shape {
    let d = sizes.dimension;
    Shape { pivots: d, rows: d + sizes.rows(), stride: 2 * d.div_ceil(LANES) + sizes.carried() }
}

/// Calls a kernel with the chunks of a row as a constant if they are few, and with the widest vector instructions.
macro_rules! by_width {
    ($sizes:expr, $carried:ident => $call:expr) => {
        match $sizes.carried() {
            1 => vectorised(
                #[inline(always)]
                || {
                    let $carried = 1;
                    $call
                },
            ),
            2 => vectorised(
                #[inline(always)]
                || {
                    let $carried = 2;
                    $call
                },
            ),
            3 => vectorised(
                #[inline(always)]
                || {
                    let $carried = 3;
                    $call
                },
            ),
            $carried => vectorised(
                #[inline(always)]
                || $call,
            ),
        }
    };
}

impl Chain {
    pub(super) fn factor(&mut self, sizes: Sizes, transfers: &[Chunk]) {
        let (d, shape) = (sizes.dimension, link(sizes));
        self.ends.clear();
        self.panels.clear();
        self.mirrors.clear();
        // A copy of the first mesh point starts the chain.
        self.running.clear();
        self.running.resize(sizes.rows() * shape.stride, Chunk::default());
        for (i, row) in self.running.chunks_exact_mut(shape.stride).take(d).enumerate() {
            (row[shape.lead()..].as_flattened_mut()[i], row[2 * shape.lead()..].as_flattened_mut()[i]) = (1.0, -1.0);
        }
        let (mut first, mut product) = (0, Vec::new());
        while first < sizes.intervals {
            first = by_width!(sizes, carried => multiply(sizes, carried, transfers, first, &mut product));
            self.ends.push(first);
            self.add_link(sizes, &product);
        }
    }

    fn add_link(&mut self, sizes: Sizes, product: &[Chunk]) {
        let (d, shape @ Shape { stride, .. }) = (sizes.dimension, link(sizes));
        let (lead, start, first_mirror) = (shape.lead(), self.panels.len(), self.mirrors.len());
        self.panels.resize(start + shape.rows * stride, Chunk::default());
        self.mirrors.resize(first_mirror + d * shape.rows, 0.0);
        let block = &mut self.panels[start..];
        for (k, old) in self.running.chunks_exact(stride).enumerate() {
            let new = &mut block[if k < d { k } else { d + k } * stride..][..stride];
            new[..lead].copy_from_slice(&old[lead..2 * lead]);
            new[2 * lead..].copy_from_slice(&old[2 * lead..]);
        }
        for (k, (row, entries)) in
            block[d * stride..].chunks_exact_mut(stride).zip(product.chunks_exact(sizes.carried())).enumerate()
        {
            let (row, sign) = (row.as_flattened_mut(), if k < d { -1.0 } else { 1.0 });
            for (i, entry) in entries.as_flattened().iter().enumerate() {
                row[if i < d { i } else { 2 * lead * LANES + i }] += sign * entry;
            }
            if k < d {
                row[lead * LANES + k] = 1.0;
            }
        }
        vectorised(
            #[inline(always)]
            || panel::reflect(shape, block, &mut self.mirrors[first_mirror..], &mut self.running),
        );
        self.running.copy_from_slice(&block[d * stride..]);
    }

    /// Each row that is left, by the last mesh point and by the first with the inner scalars.
    pub(super) fn remaining(&self, sizes: Sizes) -> impl Iterator<Item = [&[f64]; 2]> {
        let shape = link(sizes);
        self.running.chunks_exact(shape.stride).map(move |row| {
            [
                &row[shape.lead()..].as_flattened()[..sizes.dimension],
                &row[2 * shape.lead()..].as_flattened()[..sizes.columns],
            ]
        })
    }

    /// Takes the right-hand sides of the remaining rows from the start of the chain to its end.
    pub(super) fn forward(&mut self, sizes: Sizes, transfers: &[Chunk], offsets: &[f64], running: &mut [f64]) {
        let (d, shape, mut first) = (sizes.dimension, link(sizes), 0);
        let (mut point, mut next) = (vec![Chunk::default(); sizes.carried()], vec![0.0; sizes.rows()]);
        self.sides.resize(self.ends.len() * shape.rows, 0.0);
        let links = self.mirrors.chunks_exact(d * shape.rows).zip(self.sides.chunks_exact_mut(shape.rows));
        for (&end, (mirrors, side)) in self.ends.iter().zip(links) {
            point.fill(Chunk::default());
            by_width!(sizes, carried => for j in first..end {
                apply(carried, &transfers[j * sizes.rows() * carried..], &point, &mut next);
                (0..d).for_each(|i| point.as_flattened_mut()[i] = next[i] + offsets[j * d + i]);
                (d..sizes.rows()).for_each(|k| running[k] -= next[k]);
            });
            side.iter_mut()
                .zip(running[..d].iter().chain(&point.as_flattened()[..d]).chain(&running[d..]))
                .for_each(|(side, &value)| *side = value);
            panel::forward(shape, mirrors, side);
            running.copy_from_slice(&side[d..]);
            first = end;
        }
    }

    /// Replaces each r_j with y_j, given the last mesh point, the first, and the inner scalars.
    pub(super) fn backward(&self, sizes: Sizes, transfers: &[Chunk], ends: &[f64], offsets: &mut [f64]) {
        let (d, shape) = (sizes.dimension, link(sizes));
        let (mut later, mut next) = (vec![Chunk::default(); shape.stride - shape.lead()], vec![0.0; d]);
        later.as_flattened_mut()[..d].copy_from_slice(&ends[..d]);
        later[shape.lead()..].as_flattened_mut()[..sizes.columns].copy_from_slice(&ends[d..]);
        let mut point = later[shape.lead()..].to_vec();
        let links = self.panels.chunks_exact(shape.rows * shape.stride).zip(self.sides.chunks_exact(shape.rows));
        for (k, (factors, side)) in links.enumerate().rev() {
            let start = &mut point.as_flattened_mut()[..d];
            for (i, row) in factors.chunks_exact(shape.stride).take(d).enumerate() {
                start[i] = side[i] - panel::product(&row[shape.lead()..], &later);
            }
            panel::backward(shape, factors, start);
            later.as_flattened_mut()[..d].copy_from_slice(start);
            let stretch = k.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[k];
            by_width!(sizes, carried => for j in stretch {
                apply(carried, &transfers[j * sizes.rows() * carried..], &point, &mut next);
                for (i, (own, offset)) in point.as_flattened_mut().iter_mut().zip(&mut offsets[j * d..][..d]).enumerate() {
                    (*own, *offset) = (next[i] + *offset, *own);
                }
            });
        }
    }
}

/// The first rows times a point with the scalars.
#[inline(always)]
fn apply(carried: usize, rows: &[Chunk], point: &[Chunk], out: &mut [f64]) {
    for (out, row) in out.iter_mut().zip(rows.chunks_exact(carried)) {
        *out = panel::product(row, &point[..carried]);
    }
}

/// What the stretch that begins with the `first` interval leaves, as an interval would. Returns the one after its last.
#[inline(always)]
fn multiply(sizes: Sizes, carried: usize, transfers: &[Chunk], first: usize, product: &mut Vec<Chunk>) -> usize {
    let (d, length) = (sizes.dimension, sizes.rows() * carried);
    let mut intervals = transfers[first * length..sizes.intervals * length].chunks_exact(length);
    product.clear();
    product.extend(intervals.next().unwrap_or_default());
    let mut before = vec![Chunk::default(); d * carried];
    // An interval's own part in the scalars is added, and its part in its mesh point is not.
    let mut is_scalar = vec![[1.0; LANES]; carried];
    is_scalar.as_flattened_mut()[..d].fill(0.0);
    let feed: Vec<f64> = (0..d).map(generic).collect();
    let (mut disturbance, mut next) = (vec![Chunk::default(); carried], vec![0.0; d]);
    for (j, transfer) in (first + 1..).zip(intervals) {
        disturbance.as_flattened_mut().iter_mut().zip(&next).zip(&feed).for_each(|((e, old), w)| *e = old + w);
        apply(carried, transfer, &disturbance, &mut next);
        before.copy_from_slice(&product[..d * carried]);
        let mut size = Chunk::default();
        for (i, (row, own)) in product.chunks_exact_mut(carried).zip(transfer.chunks_exact(carried)).enumerate() {
            for chunk in 0..carried {
                let mut sum = if i < d { Chunk::default() } else { row[chunk] };
                (0..LANES).for_each(|lane| sum[lane] += is_scalar[chunk][lane] * own[chunk][lane]);
                for (weight, earlier) in own.as_flattened().iter().zip(before.chunks_exact(carried)) {
                    (0..LANES).for_each(|lane| sum[lane] += weight * earlier[chunk][lane]);
                }
                row[chunk] = sum;
                if i < d {
                    (0..LANES).for_each(|lane| size[lane] += (sum[lane] * (1.0 - is_scalar[chunk][lane])).abs());
                }
            }
        }
        if size.iter().chain(&next).any(|size| size.abs() > GROWTH) {
            return j + 1;
        }
    }
    sizes.intervals
}
