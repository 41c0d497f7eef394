//! Elimination of a block's leading columns, on rows padded to whole vector registers.
//!
//! Everything is inlined into its caller, so that sizes known there unroll the loops.

use crate::numerics::{SINGULAR_PIVOT, SINGULAR_RECIPROCAL};

/// A row moves up only if its entry is this many times the pivot: rows that stay in place keep the branches predictable.
const WORTH_SWAPPING: f64 = 4.0;
/// A row of up to this many chunks is subtracted whole, which is faster than skipping its zeros.
const SHORT_ROW: usize = 6;
/// The length given to a column of zeros, whose square does not underflow.
const SHORTEST_COLUMN: f64 = 1e-100;

pub(super) const LANES: usize = 4;
pub(super) type Chunk = [f64; LANES];

/// The columns to eliminate come first and are padded to whole chunks; the rest are carried along.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub(super) pivots: usize,
    pub(super) rows: usize,
    /// Chunks in a row.
    pub(super) stride: usize,
    /// The leading block has no entries further than this from its diagonal.
    pub(super) band: usize,
}

impl Shape {
    /// Chunks of the leading columns.
    #[inline(always)]
    pub(super) fn lead(self) -> usize {
        self.pivots.div_ceil(LANES)
    }

    /// Multipliers stored for each pivot.
    #[inline(always)]
    pub(super) fn depth(self) -> usize {
        self.band.min(self.rows)
    }

    #[inline(always)]
    fn below(self, k: usize) -> usize {
        self.rows.min(k + 1 + self.band)
    }

    /// Pivoting widens the band above the diagonal.
    #[inline(always)]
    fn right(self, k: usize) -> usize {
        self.pivots.min(k + 1 + 2 * self.band)
    }
}

#[inline(always)]
pub(super) fn subtract(row: &mut [Chunk], factor: f64, other: &[Chunk]) {
    for (own, other) in row.iter_mut().zip(other) {
        *own = std::array::from_fn(|lane| own[lane] - factor * other[lane]);
    }
}

/// Gaussian elimination. It leaves U in the pivot rows, with reciprocals on its diagonal.
#[inline(always)]
pub(super) fn eliminate(shape: Shape, panel: &mut [Chunk], multipliers: &mut [f64], swaps: &mut [u32]) {
    let Shape { pivots, stride, .. } = shape;
    let panel = &mut panel[..shape.rows * stride];
    for k in 0..pivots {
        let (chunk, lane, below) = (k / LANES, k % LANES, shape.below(k));
        let (mut pivot, mut size) = (k, panel[k * stride + chunk][lane].abs());
        for row in k + 1..below {
            let candidate = panel[row * stride + chunk][lane].abs();
            if candidate > WORTH_SWAPPING * size {
                (pivot, size) = (row, candidate);
            }
        }
        swaps[k] = pivot as u32;
        let (upper, lower) = panel[..below * stride].split_at_mut((k + 1) * stride);
        let top = &mut upper[k * stride..];
        if pivot != k {
            top.swap_with_slice(&mut lower[(pivot - k - 1) * stride..][..stride]);
        }
        let reciprocal = if size > SINGULAR_PIVOT { top[chunk][lane].recip() } else { SINGULAR_RECIPROCAL };
        let end = shape.right(k).div_ceil(LANES);
        for (row, stored) in lower.chunks_exact_mut(stride).zip(&mut multipliers[k * shape.depth()..]) {
            *stored = row[chunk][lane] * reciprocal;
            if stride <= SHORT_ROW {
                subtract(row, *stored, top);
            } else if *stored != 0.0 {
                subtract(&mut row[chunk..end], *stored, &top[chunk..end]);
                subtract(&mut row[shape.lead()..], *stored, &top[shape.lead()..]);
            }
        }
        top[chunk][lane] = reciprocal;
    }
}

/// As `eliminate`, by reflections of the first `2 pivots` rows. Along a chain of blocks, pivoting alone lets errors grow
/// as fast as the flow's unstable directions do (Wright 1993). `work` has room for a row.
#[inline(always)]
pub(super) fn reflect(shape: Shape, panel: &mut [Chunk], mirrors: &mut [f64], work: &mut [Chunk]) {
    let Shape { pivots, rows, stride, .. } = shape;
    let (panel, work) = (&mut panel[..rows * stride], &mut work[..stride]);
    for k in 0..pivots {
        let (chunk, lane, mirror) = (k / LANES, k % LANES, &mut mirrors[k * rows..][..rows]);
        (k..rows).for_each(|row| mirror[row] = panel[row * stride + chunk][lane]);
        let length = mirror[k..2 * pivots]
            .iter()
            .map(|entry| entry * entry)
            .sum::<f64>()
            .sqrt()
            .max(SHORTEST_COLUMN)
            .copysign(mirror[k]);
        mirror[k] += length;
        let size = (length * mirror[k]).sqrt().recip();
        work.fill(Chunk::default());
        for row in k..2 * pivots {
            mirror[row] *= size;
            subtract(work, -mirror[row], &panel[row * stride..][..stride]);
        }
        (k..2 * pivots).for_each(|row| subtract(&mut panel[row * stride..][..stride], mirror[row], work));
        let (upper, lower) = panel.split_at_mut(2 * pivots * stride);
        let (top, reciprocal) = (&mut upper[k * stride..][..stride], -length.recip());
        for (row, stored) in lower.chunks_exact_mut(stride).zip(&mut mirror[2 * pivots..]) {
            *stored *= reciprocal;
            subtract(row, *stored, top);
        }
        top[chunk][lane] = reciprocal;
    }
}

/// Applies the reflections to a right-hand side with an entry for each row.
#[inline(always)]
pub(super) fn forward_reflected(shape: Shape, mirrors: &[f64], x: &mut [f64]) {
    let Shape { pivots, rows, .. } = shape;
    let x = &mut x[..rows];
    for k in 0..pivots {
        let mirror = &mirrors[k * rows..][..rows];
        let overlap: f64 = (k..2 * pivots).map(|row| mirror[row] * x[row]).sum();
        (k..2 * pivots).for_each(|row| x[row] -= overlap * mirror[row]);
        (2 * pivots..rows).for_each(|row| x[row] -= x[k] * mirror[row]);
    }
}

/// Multiplies the carried columns of the pivot rows by the inverse of U.
#[inline(always)]
pub(super) fn reduce(shape: Shape, panel: &mut [Chunk]) {
    let (stride, lead) = (shape.stride, shape.lead());
    for k in (0..shape.pivots).rev() {
        let (upper, lower) = panel[..shape.right(k) * stride].split_at_mut((k + 1) * stride);
        let (factors, carried) = upper[k * stride..].split_at_mut(lead);
        let factors = factors.as_flattened();
        for (other, &factor) in lower.chunks_exact(stride).zip(&factors[k + 1..]).rev() {
            subtract(carried, factor, &other[lead..]);
        }
        carried.as_flattened_mut().iter_mut().for_each(|entry| *entry *= factors[k]);
    }
}

/// Applies the elimination to a right-hand side with an entry for each row.
#[inline(always)]
pub(super) fn forward(shape: Shape, multipliers: &[f64], swaps: &[u32], x: &mut [f64]) {
    let x = &mut x[..shape.rows];
    for k in 0..shape.pivots {
        if swaps[k] as usize != k {
            x.swap(k, swaps[k] as usize);
        }
        let value = x[k];
        x[k + 1..shape.below(k)]
            .iter_mut()
            .zip(&multipliers[k * shape.depth()..])
            .for_each(|(x, factor)| *x -= factor * value);
    }
}

/// Solves with U.
#[inline(always)]
pub(super) fn backward(shape: Shape, panel: &[Chunk], x: &mut [f64]) {
    let x = &mut x[..shape.pivots];
    for k in (0..shape.pivots).rev() {
        let row = panel[k * shape.stride..][..shape.lead()].as_flattened();
        x[k] = (k + 1..shape.right(k)).rev().fold(x[k], |rest, column| rest - row[column] * x[column]) * row[k];
    }
}

/// The product of two rows.
#[inline(always)]
pub(super) fn product(a: &[Chunk], b: &[Chunk]) -> f64 {
    let sums =
        a.iter().zip(b).fold([0.0; LANES], |sum, (a, b)| std::array::from_fn(|lane| sum[lane] + a[lane] * b[lane]));
    (sums[0] + sums[2]) + (sums[1] + sums[3])
}
