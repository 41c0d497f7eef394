//! Elimination of a block's leading columns, on rows padded to whole vector registers.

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
}

impl Shape {
    /// Chunks of the leading columns.
    #[inline(always)]
    pub(super) fn lead(self) -> usize {
        self.pivots.div_ceil(LANES)
    }
}

#[inline(always)]
fn subtract(row: &mut [Chunk], factor: f64, other: &[Chunk]) {
    for (own, other) in row.iter_mut().zip(other) {
        *own = std::array::from_fn(|lane| own[lane] - factor * other[lane]);
    }
}

/// By reflections of the first `2 pivots` rows. It leaves U in the pivot rows, with reciprocals on its diagonal. Along
/// a chain of blocks, pivoting alone lets errors grow as fast as the flow's unstable directions do (Wright 1993).
/// `work` has room for a row.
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
pub(super) fn forward(shape: Shape, mirrors: &[f64], x: &mut [f64]) {
    let Shape { pivots, rows, .. } = shape;
    let x = &mut x[..rows];
    for k in 0..pivots {
        let mirror = &mirrors[k * rows..][..rows];
        let overlap: f64 = (k..2 * pivots).map(|row| mirror[row] * x[row]).sum();
        (k..2 * pivots).for_each(|row| x[row] -= overlap * mirror[row]);
        (2 * pivots..rows).for_each(|row| x[row] -= x[k] * mirror[row]);
    }
}

/// Solves with U.
#[inline(always)]
pub(super) fn backward(shape: Shape, panel: &[Chunk], x: &mut [f64]) {
    let x = &mut x[..shape.pivots];
    for k in (0..shape.pivots).rev() {
        let row = panel[k * shape.stride..][..shape.lead()].as_flattened();
        x[k] = (k + 1..shape.pivots).rev().fold(x[k], |rest, column| rest - row[column] * x[column]) * row[k];
    }
}

/// The product of two rows.
#[inline(always)]
pub(super) fn product(a: &[Chunk], b: &[Chunk]) -> f64 {
    let sums =
        a.iter().zip(b).fold([0.0; LANES], |sum, (a, b)| std::array::from_fn(|lane| sum[lane] + a[lane] * b[lane]));
    (sums[0] + sums[2]) + (sums[1] + sums[3])
}
