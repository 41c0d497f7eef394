//! The combinations of exact rows that vanish. No tolerance is involved.
//!
//! Rows that are independent modulo a prime are independent, so the costly elimination over the rationals is needed
//! only among those that take part in a dependency there.

use std::{
    collections::BTreeSet,
    ops::{AddAssign, Div, Mul, Neg},
};

use rustc_hash::FxHashMap;

use crate::{
    graph::{Coefficient, Combination, Expansion, Id, Rational, add_multiple},
    tape::Tape,
};

/// Updates of a coefficient after which an elimination gives up. A total that is missed leaves a zero eigenvalue, so
/// stability is then reported as unknown.
const WORK: usize = 20_000_000;

/// A basis of the combinations that vanish. Each has the weight 1 for its last row, which no other has.
pub(super) fn vanishing(rows: Vec<(usize, Combination)>) -> Vec<Combination> {
    let residues = rows.iter().map(|(index, row)| {
        let terms = row.iter().map(|(&key, coefficient)| (key, Residue::of(coefficient)));
        (*index, terms.filter(|&(_, residue)| residue != Residue::default()).collect())
    });
    let involved: BTreeSet<usize> = dependencies(residues).into_iter().flat_map(Combination::into_keys).collect();
    dependencies(rows.into_iter().filter(|(index, _)| involved.contains(index)))
}

/// The rates multiplied out. A constant such as exp(2) counts as the number that the tape computes with.
pub(super) fn polynomials(tape: &Tape) -> Vec<Combination> {
    let nodes = &tape.nodes[..tape.rate_operations];
    let mut uses = vec![0u32; nodes.len()];
    for id in nodes.iter().flat_map(|node| node.operands()).chain(tape.rates.iter().copied()) {
        uses[id as usize] += 1;
    }
    let (mut expansion, mut sums) = (Expansion::default(), Vec::<Combination>::with_capacity(nodes.len()));
    for (slot, &node) in nodes.iter().enumerate() {
        let rounded = tape.constants.get(slot).filter(|value| !node.is_rational() && value.is_normal());
        let sum = rounded.and_then(|&value| expansion.constant(value));
        sums.push(sum.unwrap_or_else(|| expansion.of(slot as Id, node, |id| &sums[id as usize])));
        for operand in node.operands().map(|id| id as usize) {
            uses[operand] -= 1;
            if uses[operand] == 0 {
                sums[operand] = Combination::new();
            }
        }
    }
    tape.rates.iter().map(|&rate| sums[rate as usize].clone()).collect()
}

/// A basis of the combinations of the numbered `rows` that vanish, by Gaussian elimination.
fn dependencies<C: Coefficient>(rows: impl Iterator<Item = (usize, Combination<C>)>) -> Vec<Combination<C>> {
    let mut echelon: FxHashMap<usize, (Combination<C>, Combination<C>)> = FxHashMap::default();
    let (mut found, mut work) = (Vec::new(), 0);
    for (index, mut row) in rows {
        let mut recipe = Combination::from([(index, C::from(1))]);
        while let Some((lead, value)) = row.last_key_value()
            && let Some((other, other_recipe)) = echelon.get(lead)
        {
            work += other.len() + other_recipe.len();
            if work > WORK {
                return found;
            }
            let factor = -value.clone() / other[lead].clone();
            add_multiple(&mut row, &factor, other);
            add_multiple(&mut recipe, &factor, other_recipe);
        }
        match row.last_key_value() {
            Some((&lead, _)) => drop(echelon.insert(lead, (row, recipe))),
            None => found.push(recipe),
        }
    }
    found
}

/// A whole number modulo the Mersenne prime 2^61 - 1.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
struct Residue(u64);

const PRIME: u64 = (1 << 61) - 1;

impl Residue {
    fn of(number: &Rational) -> Self {
        let numerator = (number.numerator() % PRIME as i64).rem_euclid(PRIME as i64);
        Self(numerator as u64) / Self(number.denominator() % PRIME)
    }
}

impl Coefficient for Residue {}

impl From<u8> for Residue {
    fn from(small: u8) -> Self {
        Self(small.into())
    }
}

impl AddAssign for Residue {
    fn add_assign(&mut self, other: Self) {
        self.0 = (self.0 + other.0) % PRIME;
    }
}

impl Neg for Residue {
    type Output = Self;
    fn neg(self) -> Self {
        Self((PRIME - self.0) % PRIME)
    }
}

impl Mul for Residue {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        // 2^61 is 1, so the high bits are added to the low ones.
        let product = u128::from(self.0) * u128::from(other.0);
        Self(((product >> 61) as u64 + (product as u64 & PRIME)) % PRIME)
    }
}

impl Div for Residue {
    type Output = Self;
    /// By Fermat's little theorem, 1/a = a^(p - 2).
    fn div(mut self, mut base: Self) -> Self {
        let mut exponent = PRIME - 2;
        while exponent > 0 && base != Self(1) {
            if exponent & 1 == 1 {
                self = self * base;
            }
            (base, exponent) = (base * base, exponent >> 1);
        }
        self
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn residues_keep_the_arithmetic_of_fractions() {
        let fraction = |top: i64, bottom: i64| Residue::of(&(Rational::from(top) / Rational::from(bottom)));
        let mut sum = fraction(1, 3);
        sum += fraction(-1, 2);
        assert_eq!(sum, -fraction(1, 6));
        assert_eq!(fraction(22, 7) / fraction(-11, 21), fraction(-6, 1));
    }
}
