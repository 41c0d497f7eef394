//! Sparse LU by blocks, for several matrices of one pattern at once: each is a lane of the processor's vectors.
//!
//! An interval's matrix has a block of Gauss points for each entry of the Jacobian. Components with few neighbours go
//! first, so a neuron's gates cost no more than their number. There is no pivoting. A leading part of the matrix is
//! that of some components by themselves, which is singular only if a complex eigenvalue of theirs falls on a pole of
//! the scheme.

use std::{
    array::from_fn,
    collections::{BTreeMap, BTreeSet},
    ops::{Add, Mul, Sub},
};

use super::panel::LANES;

#[derive(Clone, Copy, Default)]
#[repr(align(32))]
pub(super) struct Lanes(pub(super) [f64; LANES]);

macro_rules! lanewise {
    ($($operation:ident $method:ident),*) => {$(
        impl $operation for Lanes {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(from_fn(|lane| self.0[lane].$method(other.0[lane])))
            }
        }
    )*};
}
lanewise!(Add add, Sub sub, Mul mul);

impl Lanes {
    #[inline(always)]
    pub(super) fn all(value: f64) -> Self {
        Self([value; LANES])
    }
}

/// A component's values at the Gauss points.
pub(super) type Column<const M: usize> = [Lanes; M];
/// Row by row.
pub(super) type Block<const M: usize> = [Column<M>; M];

/// The order of elimination, with the place of each block. Those on the diagonal come first.
#[derive(Clone, Default)]
pub(super) struct Order {
    pivots: Vec<Pivot>,
    places: BTreeMap<(usize, usize), usize>,
}

#[derive(Clone)]
struct Pivot {
    own: usize,
    later: Vec<Neighbour>,
    /// The block that each pair of those meets in, row by row.
    targets: Vec<usize>,
}

#[derive(Clone, Copy)]
struct Neighbour {
    own: usize,
    /// The blocks in its row and the pivot's column, and the other way round.
    lower: usize,
    upper: usize,
}

impl Order {
    pub(super) fn new(size: usize, entries: impl Iterator<Item = (usize, usize)>) -> Self {
        let mut neighbours = vec![BTreeSet::new(); size];
        for (i, j) in entries.filter(|(i, j)| i != j) {
            neighbours[i].insert(j);
            neighbours[j].insert(i);
        }
        let (mut places, mut left): (BTreeMap<_, _>, Vec<usize>) =
            ((0..size).map(|i| ((i, i), i)).collect(), (0..size).collect());
        let mut place = |i: usize, j: usize| {
            let next = places.len();
            *places.entry((i, j)).or_insert(next)
        };
        let mut pivots = Vec::with_capacity(size);
        while let Some(position) = (0..left.len()).min_by_key(|&k| neighbours[left[k]].len()) {
            let own = left.remove(position);
            let others = std::mem::take(&mut neighbours[own]);
            for &other in &others {
                neighbours[other].extend(&others);
                neighbours[other].retain(|&it| it != own && it != other);
            }
            let later =
                others.iter().map(|&it| Neighbour { own: it, lower: place(it, own), upper: place(own, it) }).collect();
            let pairs = others.iter().flat_map(|&i| others.iter().map(move |&j| (i, j)));
            pivots.push(Pivot { own, later, targets: pairs.map(|(i, j)| place(i, j)).collect() });
        }
        Self { pivots, places }
    }

    pub(super) fn blocks(&self) -> usize {
        self.places.len()
    }

    pub(super) fn place(&self, row: usize, column: usize) -> usize {
        self.places[&(row, column)]
    }

    /// Leaves each pivot's inverse, and its row multiplied by that.
    #[inline(always)]
    pub(super) fn factor<const M: usize>(&self, blocks: &mut [Block<M>]) {
        for Pivot { own, later, targets } in &self.pivots {
            invert(&mut blocks[*own]);
            for (k, right) in later.iter().enumerate() {
                let mut upper = [[Lanes::default(); M]; M];
                for (upper, row) in upper.iter_mut().zip(&blocks[*own]) {
                    *upper = combination(row, &blocks[right.upper]);
                }
                blocks[right.upper] = upper;
                for (below, &target) in later.iter().zip(targets[k..].iter().step_by(later.len())) {
                    let lower = blocks[below.lower];
                    for (target, row) in blocks[target].iter_mut().zip(&lower) {
                        subtract(target, combination(row, &upper));
                    }
                }
            }
        }
    }

    /// `x` has `count` right-hand sides for each component.
    #[inline(always)]
    pub(super) fn solve<const M: usize>(&self, blocks: &[Block<M>], x: &mut [Column<M>], count: usize) {
        for Pivot { own, later, .. } in &self.pivots {
            for k in 0..count {
                let value = times(&blocks[*own], &x[own * count + k]);
                x[own * count + k] = value;
                for below in later {
                    subtract(&mut x[below.own * count + k], times(&blocks[below.lower], &value));
                }
            }
        }
        for Pivot { own, later, .. } in self.pivots.iter().rev() {
            for right in later {
                for k in 0..count {
                    let product = times(&blocks[right.upper], &x[right.own * count + k]);
                    subtract(&mut x[own * count + k], product);
                }
            }
        }
    }
}

#[inline(always)]
pub(super) fn product<const M: usize>(a: &Column<M>, b: &Column<M>) -> Lanes {
    let mut sum = a[0] * b[0];
    for k in 1..M {
        sum = sum + a[k] * b[k];
    }
    sum
}

#[inline(always)]
fn times<const M: usize>(block: &Block<M>, column: &Column<M>) -> Column<M> {
    let mut image = *column;
    for i in 0..M {
        image[i] = product(&block[i], column);
    }
    image
}

/// Of a block's rows.
#[inline(always)]
fn combination<const M: usize>(weights: &Column<M>, block: &Block<M>) -> Column<M> {
    let mut sum = *weights;
    for j in 0..M {
        sum[j] = weights[0] * block[0][j];
        for k in 1..M {
            sum[j] = sum[j] + weights[k] * block[k][j];
        }
    }
    sum
}

#[inline(always)]
pub(super) fn subtract<const M: usize>(column: &mut Column<M>, other: Column<M>) {
    for k in 0..M {
        column[k] = column[k] - other[k];
    }
}

#[inline(always)]
pub(super) fn scaled<const M: usize>(mut column: Column<M>, factor: Lanes) -> Column<M> {
    for entry in &mut column {
        *entry = *entry * factor;
    }
    column
}

/// By Gauss and Jordan, in place.
#[inline(always)]
fn invert<const M: usize>(block: &mut Block<M>) {
    for k in 0..M {
        let pivot = std::mem::replace(&mut block[k][k], Lanes::all(1.0));
        block[k] = scaled(block[k], Lanes(from_fn(|lane| pivot.0[lane].recip())));
        for i in 0..M {
            if i != k {
                let factor = std::mem::take(&mut block[i][k]);
                let row = scaled(block[k], factor);
                subtract(&mut block[i], row);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_star_is_eliminated_from_its_tips_with_no_new_block() {
        assert_eq!(Order::new(9, (1..9).map(|tip| (0, tip))).blocks(), 9 + 2 * 8);
    }
}
