//! Linear conserved totals.
//!
//! Each rate is multiplied out into monomials of the inputs and of whatever cannot be expanded. A total is a
//! combination of rates in which every monomial cancels, so no tolerance on the rates' values is involved.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::Field;
use crate::graph::{Id, Node};

/// A product with more terms than this is kept whole.
const LONGEST_PRODUCT: usize = 200;
/// Updates of a coefficient after which the search gives up.
const WORK: usize = 20_000_000;
/// A sum this small beside its terms has cancelled.
const CANCELLED: f64 = 1e-13;

/// The law `x[state] + sum of weight * x[other] = value`. No other total of the same field involves `state`.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Total {
    /// The state that the law determines.
    pub state: usize,
    /// The other states in it, with their weights.
    pub others: Vec<(usize, f64)>,
    /// The conserved value.
    pub value: f64,
}

type Combination = BTreeMap<usize, f64>;

impl Field {
    /// The linear totals that the flow conserves for all values of the free parameters, at their values in `state`.
    pub fn conserved_totals(&self, state: &[f64]) -> Vec<Total> {
        let mut laws = dependencies(Expansion::of(&self.0.nodes[..self.0.rate_operations], &self.0.rates));
        let mut pivots = Vec::new();
        for current in 0..laws.len() {
            // The largest share is the one to compute by subtraction.
            let share = |(&index, weight): (&usize, &f64)| (index, (weight * state[index]).abs());
            let Some((pivot, _)) = laws[current].iter().map(share).max_by(|a, b| a.1.total_cmp(&b.1)) else { break };
            let law: Combination = laws[current].iter().map(|(&i, w)| (i, w / laws[current][&pivot])).collect();
            for other in &mut laws {
                if let Some(&weight) = other.get(&pivot) {
                    add_multiple(other, -weight, &law);
                }
            }
            laws[current] = law;
            pivots.push(pivot);
        }
        let totals = pivots.into_iter().zip(laws).map(|(pivot, law)| Total {
            state: pivot,
            value: law.iter().map(|(&index, weight)| weight * state[index]).sum(),
            others: law.into_iter().filter(|&(index, _)| index != pivot).collect(),
        });
        totals.collect()
    }
}

fn add_multiple(sum: &mut Combination, factor: f64, other: &Combination) {
    other.iter().for_each(|(&key, value)| add_term(sum, key, factor * value));
}

fn add_term(sum: &mut Combination, key: usize, term: f64) {
    let total = sum.get(&key).unwrap_or(&0.0) + term;
    if total.abs() <= CANCELLED * term.abs() {
        sum.remove(&key);
    } else {
        sum.insert(key, total);
    }
}

/// A basis of the combinations of `rows` that vanish.
fn dependencies(rows: Vec<Combination>) -> Vec<Combination> {
    let mut echelon: FxHashMap<usize, (Combination, Combination)> = FxHashMap::default();
    let (mut found, mut work) = (Vec::new(), 0);
    for (index, mut row) in rows.into_iter().enumerate() {
        let mut recipe = Combination::from([(index, 1.0)]);
        while let Some((&lead, &value)) = row.last_key_value()
            && let Some((other, other_recipe)) = echelon.get(&lead)
        {
            work += other.len() + other_recipe.len();
            if work > WORK {
                return found;
            }
            add_multiple(&mut row, -value / other[&lead], other);
            add_multiple(&mut recipe, -value / other[&lead], other_recipe);
            row.remove(&lead);
        }
        match row.last_key_value() {
            Some((&lead, _)) => drop(echelon.insert(lead, (row, recipe))),
            None => found.push(recipe),
        }
    }
    found
}

/// Powers of nodes, by rising node.
type Monomial = Vec<(Id, i32)>;

#[derive(Default)]
struct Expansion {
    monomials: Vec<Monomial>,
    numbers: FxHashMap<Monomial, usize>,
}

impl Expansion {
    fn of(nodes: &[Node], rates: &[Id]) -> Vec<Combination> {
        let mut expansion = Self::default();
        let mut sums: Vec<Combination> = Vec::with_capacity(nodes.len());
        for (id, &node) in (0..).zip(nodes) {
            let sum = expansion.expand(node, &sums).unwrap_or_else(|| expansion.single(vec![(id, 1)], 1.0));
            sums.push(sum);
        }
        rates.iter().map(|&rate| sums[rate as usize].clone()).collect()
    }

    fn expand(&mut self, node: Node, sums: &[Combination]) -> Option<Combination> {
        let of = |id: Id| &sums[id as usize];
        let combine = |mut sum: Combination, factor, other| {
            add_multiple(&mut sum, factor, other);
            Some(sum)
        };
        match node {
            Node::Constant(0) => Some(Combination::new()),
            Node::Constant(bits) => Some(self.single(Vec::new(), f64::from_bits(bits))),
            Node::Add(a, b) => combine(of(a).clone(), 1.0, of(b)),
            Node::Sub(a, b) => combine(of(a).clone(), -1.0, of(b)),
            Node::Neg(a) => combine(Combination::new(), -1.0, of(a)),
            Node::Mul(a, b) => self.product(of(a), of(b)),
            Node::Div(a, b) => {
                let reciprocal = self.power(b, of(b), -1);
                self.product(of(a), &reciprocal)
            }
            Node::Powi(a, 2) if of(a).len() > 1 => self.product(of(a), of(a)),
            Node::Powi(a, n) => Some(self.power(a, of(a), n)),
            _ => None,
        }
    }

    fn number(&mut self, monomial: Monomial) -> usize {
        *self.numbers.entry(monomial).or_insert_with_key(|monomial| {
            self.monomials.push(monomial.clone());
            self.monomials.len() - 1
        })
    }

    fn single(&mut self, monomial: Monomial, coefficient: f64) -> Combination {
        Combination::from([(self.number(monomial), coefficient)])
    }

    fn power(&mut self, id: Id, sum: &Combination, exponent: i32) -> Combination {
        match sum.first_key_value() {
            Some((&number, coefficient)) if sum.len() == 1 => {
                let raised = self.monomials[number].iter().map(|&(id, n)| (id, n.saturating_mul(exponent))).collect();
                self.single(raised, coefficient.powi(exponent))
            }
            _ => self.single(vec![(id, exponent)], 1.0),
        }
    }

    fn product(&mut self, a: &Combination, b: &Combination) -> Option<Combination> {
        if a.len() * b.len() > LONGEST_PRODUCT {
            return None;
        }
        let mut sum = Combination::new();
        for ((&left, x), (&right, y)) in a.iter().flat_map(|left| b.iter().map(move |right| (left, right))) {
            let mut monomial = [&self.monomials[left][..], &self.monomials[right]].concat();
            monomial.sort_unstable();
            monomial.dedup_by(|next, kept| {
                let same = next.0 == kept.0;
                kept.1 = kept.1.saturating_add(if same { next.1 } else { 0 });
                same
            });
            monomial.retain(|&(_, power)| power != 0);
            add_term(&mut sum, self.number(monomial), x * y);
        }
        Some(sum)
    }
}
