//! Expressions multiplied out, with exact rational coefficients.
//!
//! Whatever cannot be multiplied out (a function, the reciprocal of a sum, a very long product) is kept whole, as one
//! more variable. An expression whose terms all cancel is then zero wherever it is defined. The converse does not hold.

use std::{
    collections::{BTreeMap, btree_map::Entry},
    ops::{AddAssign, Div, Mul, Neg},
};

pub(crate) use dashu_ratio::RBig as Rational;
use rustc_hash::FxHashMap;

use super::{Graph, Id, Node, ZERO, exact};

/// A product with more terms than this is kept whole.
const LONGEST_PRODUCT: usize = 2000;
/// Terms formed, in all, after which only short sums are multiplied out: this bounds time and memory.
const MOST_TERMS: usize = 4_000_000;
const SHORT_SUM: usize = 16;
/// Nested powers could make a coefficient of any length; one with more bits than this is kept whole.
const LONGEST_COEFFICIENT: usize = 8192;

/// A number with exact arithmetic. Its default is zero.
pub(crate) trait Coefficient:
    Clone + Default + PartialEq + From<u8> + AddAssign + Neg<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
}

impl Coefficient for Rational {}

/// The non-zero multiples of numbered things.
pub(crate) type Combination<C = Rational> = BTreeMap<usize, C>;

/// `sum += factor * other`
pub(crate) fn add_multiple<C: Coefficient>(sum: &mut Combination<C>, factor: &C, other: &Combination<C>) {
    for (&key, value) in other {
        add_term(sum, key, factor.clone() * value.clone());
    }
}

fn add_term<C: Coefficient>(sum: &mut Combination<C>, key: usize, term: C) {
    match sum.entry(key) {
        Entry::Vacant(place) => drop(place.insert(term)),
        Entry::Occupied(mut place) => {
            *place.get_mut() += term;
            if *place.get() == C::default() {
                place.remove();
            }
        }
    }
}

/// Powers of nodes, by rising node.
type Monomial = Vec<(Id, i32)>;

/// Polynomials of nodes, as combinations of numbered monomials.
#[derive(Default)]
pub(crate) struct Expansion {
    monomials: Vec<Monomial>,
    numbers: FxHashMap<Monomial, usize>,
    terms: usize,
}

impl Expansion {
    /// The polynomial of the node `id`, from those of its operands.
    pub(crate) fn of<'a>(&mut self, id: Id, node: Node, operand: impl Fn(Id) -> &'a Combination) -> Combination {
        let operand_terms: usize = node.operands().map(|id| operand(id).len()).sum();
        let is_affordable = self.terms < MOST_TERMS || operand_terms <= SHORT_SUM;
        let expanded = if is_affordable { self.multiply_out(node, operand) } else { None };
        let polynomial = expanded
            .filter(|sum| sum.values().all(|coefficient| bits(coefficient) <= LONGEST_COEFFICIENT))
            .unwrap_or_else(|| self.term(vec![(id, 1)], Rational::ONE));
        self.terms += polynomial.len();
        polynomial
    }

    pub(crate) fn constant(&mut self, value: f64) -> Option<Combination> {
        let value = exact::decimal(value)?;
        Some(if value.is_zero() { Combination::new() } else { self.term(Vec::new(), value) })
    }

    /// A polynomial of the graph's nodes as a sum of products, with its coefficients rounded.
    pub(crate) fn node_of(&self, graph: &mut Graph, polynomial: &Combination) -> Id {
        polynomial.iter().fold(ZERO, |sum, (&number, coefficient)| {
            let mut term = graph.constant(coefficient.to_f64().value());
            for &(id, exponent) in &self.monomials[number] {
                let power = graph.insert(Node::Powi(id, exponent));
                term = graph.mul(term, power);
            }
            graph.add(sum, term)
        })
    }

    fn multiply_out<'a>(&mut self, node: Node, of: impl Fn(Id) -> &'a Combination) -> Option<Combination> {
        let combined = |mut sum: Combination, factor: Rational, other| {
            add_multiple(&mut sum, &factor, other);
            Some(sum)
        };
        match node {
            Node::Constant(bits) => self.constant(f64::from_bits(bits)),
            Node::Add(a, b) => combined(of(a).clone(), Rational::ONE, of(b)),
            Node::Sub(a, b) => combined(of(a).clone(), Rational::NEG_ONE, of(b)),
            Node::Neg(a) => combined(Combination::new(), Rational::NEG_ONE, of(a)),
            Node::Mul(a, b) => self.product(of(a), of(b)),
            Node::Div(a, b) => {
                let reciprocal = self.power(b, of(b), -1)?;
                self.product(of(a), &reciprocal)
            }
            Node::Powi(a, 2) => self.product(of(a), of(a)),
            Node::Powi(a, n) => self.power(a, of(a), n),
            Node::Input(_) | Node::Pow(..) | Node::Call(..) | Node::Select(..) => None,
        }
    }

    fn number(&mut self, monomial: Monomial) -> usize {
        *self.numbers.entry(monomial).or_insert_with_key(|monomial| {
            self.monomials.push(monomial.clone());
            self.monomials.len() - 1
        })
    }

    fn term(&mut self, monomial: Monomial, coefficient: Rational) -> Combination {
        Combination::from([(self.number(monomial), coefficient)])
    }

    fn power(&mut self, id: Id, base: &Combination, exponent: i32) -> Option<Combination> {
        match base.first_key_value() {
            None => (exponent > 0).then(Combination::new),
            Some((&number, coefficient)) if base.len() == 1 => {
                let raised = self.monomials[number].iter().map(|&(id, n)| Some((id, n.checked_mul(exponent)?)));
                let raised = raised.collect::<Option<Monomial>>()?;
                Some(self.term(raised, exact::power(coefficient, exponent)?))
            }
            Some(_) => Some(self.term(vec![(id, exponent)], Rational::ONE)),
        }
    }

    fn product(&mut self, a: &Combination, b: &Combination) -> Option<Combination> {
        if a.len().min(b.len()) > 1 && a.len() * b.len() > LONGEST_PRODUCT {
            return None;
        }
        let mut sum = Combination::new();
        for (&left, x) in a {
            for (&right, y) in b {
                let monomial = monomial_product(&self.monomials[left], &self.monomials[right])?;
                add_term(&mut sum, self.number(monomial), x * y);
            }
        }
        Some(sum)
    }
}

fn monomial_product(left: &Monomial, right: &Monomial) -> Option<Monomial> {
    /// A long chain of products would otherwise store every one of its beginnings.
    const MOST_FACTORS: usize = 64;
    let mut product = left.clone();
    for &(id, power) in right {
        match product.binary_search_by_key(&id, |&(own, _)| own) {
            Ok(place) => product[place].1 = product[place].1.checked_add(power)?,
            Err(place) => product.insert(place, (id, power)),
        }
    }
    product.retain(|&(_, power)| power != 0);
    (product.len() <= MOST_FACTORS).then_some(product)
}

fn bits(number: &Rational) -> usize {
    let words = number.numerator().as_sign_words().1;
    8 * (size_of_val(words) + size_of_val(number.denominator().as_words()))
}
