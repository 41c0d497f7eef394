//! The tape on truncated polynomials, which gives exact derivatives of higher order.

use std::sync::Arc;

use num_complex::Complex64 as Complex;

use super::Tape;
use crate::graph::{Function, Id, MAX_ORDER, Node, power_series};

const MAX_VARIABLES: usize = 4;

/// Evaluates a [`Field`](crate::Field) on polynomials with complex coefficients and a real constant term.
///
/// A polynomial is a slice of coefficients, one for each of [`monomials`](Self::monomials).
#[derive(Debug, Clone)]
pub struct Taylor {
    tape: Arc<Tape>,
    ring: Ring,
    slots: Vec<Complex>,
    scratch: Vec<Complex>,
}

#[derive(Debug, Clone)]
struct Ring {
    order: usize,
    monomials: Vec<[u8; MAX_VARIABLES]>,
    /// (a, b, c) where monomial a times monomial b is monomial c, by rising c.
    products: Vec<(usize, usize, usize)>,
}

impl Taylor {
    pub(crate) fn new(tape: Arc<Tape>, variables: usize, order: usize) -> Self {
        assert!(variables <= MAX_VARIABLES && (1..=MAX_ORDER).contains(&order), "an unsupported kind of polynomial");
        let ring = Ring::new(variables, order);
        let terms = ring.monomials.len();
        let mut slots = vec![Complex::ZERO; terms * tape.nodes.len()];
        slots.chunks_mut(terms).zip(tape.initial()).for_each(|(slot, value)| slot[0] = value.into());
        Self { tape, ring, slots, scratch: vec![Complex::ZERO; 3 * terms] }
    }

    /// The exponents of each monomial, by rising degree: 1 first, then each variable in turn.
    pub fn monomials(&self) -> &[[u8; MAX_VARIABLES]] {
        &self.ring.monomials
    }

    /// Evaluates the rates, and with `jacobian` their first derivatives too, on one polynomial for each input.
    pub fn expand(&mut self, inputs: &[Complex], jacobian: bool) {
        let (ring, terms) = (&self.ring, self.ring.monomials.len());
        let (work, rest) = self.scratch.split_at_mut(terms);
        let (log, exponent) = rest.split_at_mut(terms);
        for slot in self.tape.operations(jacobian) {
            let (known, rest) = self.slots.split_at_mut(slot * terms);
            let out = &mut rest[..terms];
            let of = |id: Id| &known[id as usize * terms..][..terms];
            let mut each = |term: &dyn Fn(usize) -> Complex| (0..terms).for_each(|k| out[k] = term(k));
            match self.tape.nodes[slot] {
                Node::Constant(_) => {}
                Node::Input(index) => out.copy_from_slice(&inputs[index as usize * terms..][..terms]),
                Node::Add(a, b) => each(&|k| of(a)[k] + of(b)[k]),
                Node::Sub(a, b) => each(&|k| of(a)[k] - of(b)[k]),
                Node::Neg(a) => each(&|k| -of(a)[k]),
                Node::Mul(a, b) => ring.multiply(of(a), of(b), out),
                Node::Div(a, b) => ring.divide(of(a), of(b), out),
                Node::Powi(a, 2) => ring.multiply(of(a), of(a), out),
                Node::Powi(a, n) => ring.compose(&power_series(of(a)[0].re, n.into()), of(a), out, work),
                Node::Pow(a, b) if of(b)[1..].iter().all(|&term| term == Complex::ZERO) => {
                    ring.compose(&power_series(of(a)[0].re, of(b)[0].re), of(a), out, work);
                }
                Node::Pow(a, _) if of(a).iter().all(|&term| term == Complex::ZERO) => out.fill(Complex::ZERO),
                Node::Pow(a, b) => {
                    ring.call(Function::Ln, of(a), log, work);
                    ring.multiply(log, of(b), exponent);
                    ring.call(Function::Exp, exponent, out, work);
                }
                Node::Call(function, a) => ring.call(function, of(a), out, work),
                Node::Select(c, a, b) => out.copy_from_slice(of(if of(c)[0].re > 0.0 { a } else { b })),
            }
        }
    }

    /// The polynomial of a rate.
    pub fn rate(&self, state: usize) -> &[Complex] {
        self.slot(self.tape.rates[state])
    }

    /// The polynomial of an entry of [`Field::pattern`](crate::Field::pattern).
    pub fn partial(&self, entry: usize) -> &[Complex] {
        self.slot(self.tape.partials[entry])
    }

    fn slot(&self, id: Id) -> &[Complex] {
        let terms = self.ring.monomials.len();
        &self.slots[id as usize * terms..][..terms]
    }
}

impl Ring {
    fn new(variables: usize, order: usize) -> Self {
        let mut monomials = vec![[0; MAX_VARIABLES]];
        let mut next = 0;
        while let Some(&lower) = monomials.get(next).filter(|lower| usize::from(lower.iter().sum::<u8>()) < order) {
            for variable in 0..variables {
                let mut higher = lower;
                higher[variable] += 1;
                if !monomials.contains(&higher) {
                    monomials.push(higher);
                }
            }
            next += 1;
        }
        let mut products = Vec::new();
        for (a, left) in monomials.iter().enumerate() {
            for (b, right) in monomials.iter().enumerate() {
                let product: [u8; MAX_VARIABLES] = std::array::from_fn(|variable| left[variable] + right[variable]);
                products.extend(monomials.iter().position(|&monomial| monomial == product).map(|c| (a, b, c)));
            }
        }
        products.sort_by_key(|&(a, _, c)| (c, a));
        Self { order, monomials, products }
    }

    fn multiply(&self, left: &[Complex], right: &[Complex], out: &mut [Complex]) {
        out.fill(Complex::ZERO);
        self.products.iter().for_each(|&(a, b, c)| out[c] += left[a] * right[b]);
    }

    fn divide(&self, top: &[Complex], bottom: &[Complex], out: &mut [Complex]) {
        out.copy_from_slice(top);
        // The product with the constant term comes last for each monomial.
        for &(a, b, c) in &self.products {
            out[c] = if b == 0 { out[c] / bottom[0].re } else { out[c] - out[a] * bottom[b] };
        }
    }

    fn call(&self, function: Function, inner: &[Complex], out: &mut [Complex], work: &mut [Complex]) {
        self.compose(&function.series(inner[0].re, self.order), inner, out, work);
    }

    /// The power series `outer`, centred on the constant term of `inner`, at `inner`.
    fn compose(&self, outer: &[f64], inner: &[Complex], out: &mut [Complex], work: &mut [Complex]) {
        out.fill(Complex::ZERO);
        out[0] = outer[self.order].into();
        for &coefficient in outer[..self.order].iter().rev() {
            work.copy_from_slice(out);
            out.fill(Complex::ZERO);
            // Zero terms are skipped so that a derivative that does not exist spoils only what depends on it.
            for &(a, b, c) in self.products.iter().filter(|&&(_, b, _)| b > 0 && inner[b] != Complex::ZERO) {
                out[c] += work[a] * inner[b];
            }
            out[0] = coefficient.into();
        }
    }
}
