//! Divided differences (g(x) - g(root))/(x - root), formed without the subtraction.
//!
//! They divide a known zero out of an expression, exactly and with no loss of digits near it.

use rustc_hash::FxHashMap;

use super::{Combination, Expansion, Function, Graph, Id, Node, ONE, ZERO};

/// Arguments further apart than this lose nothing by a plain subtraction, while some closed forms overflow or
/// lose digits.
const FAR: f64 = 30.0;
/// Once an operand has moved by this share of its value at the root, x is not near the root.
const MOVED: f64 = 0.5;

pub(crate) struct Difference<'a> {
    graph: &'a mut Graph,
    x: Id,
    root: Id,
    /// Of each node whose value at the root is sure to exist wherever the expression itself does.
    at_root: FxHashMap<Id, Id>,
    known: FxHashMap<Id, Id>,
    expansion: Expansion,
    polynomials: FxHashMap<Id, Combination>,
}

impl<'a> Difference<'a> {
    /// Prepares the ordered nodes `subgraph` for differences in the node `x`.
    pub(crate) fn new(graph: &'a mut Graph, subgraph: &[Id], x: Id, root: Id) -> Self {
        let (at_root, known) = (FxHashMap::from_iter([(x, root)]), FxHashMap::from_iter([(x, ONE)]));
        let (expansion, polynomials) = Default::default();
        let mut difference = Self { graph, x, root, at_root, known, expansion, polynomials };
        for &id in subgraph.iter().filter(|&&id| id != x) {
            if let Some(value) = difference.substitute(id, subgraph) {
                difference.at_root.insert(id, value);
            }
        }
        difference
    }

    pub(crate) fn at_root(&self, id: Id) -> Option<Id> {
        self.at_root.get(&id).copied()
    }

    /// The g with which a node is (x - root) g, if it provably vanishes at the root and g has a closed form.
    pub(crate) fn factor(&mut self, id: Id) -> Option<Id> {
        (self.at_root(id)? == ZERO).then(|| self.of(id))?
    }

    /// The divided difference of a node, if it has a closed form.
    pub(crate) fn of(&mut self, id: Id) -> Option<Id> {
        if let Some(&known) = self.known.get(&id) {
            return Some(known);
        }
        let difference = if self.at_root(id)? == id { ZERO } else { self.accurate_form(id)? };
        self.known.insert(id, difference);
        Some(difference)
    }

    /// A node's value at the root, from those of its operands.
    fn substitute(&mut self, id: Id, subgraph: &[Id]) -> Option<Id> {
        let node = self.graph.node(id);
        let vanishes = |operand| self.at_root(operand) == Some(ZERO);
        match node {
            _ if node.operands().all(|operand| self.at_root(operand) == Some(operand)) => return Some(id),
            Node::Mul(a, b) if vanishes(a) || vanishes(b) => return Some(ZERO),
            Node::Div(a, b) if vanishes(a) && !vanishes(b) => return Some(ZERO),
            _ if node.operands().any(|operand| self.at_root(operand).is_none()) => return None,
            _ => {}
        }
        let value = self.graph.insert(node.map(|operand| self.at_root[&operand]));
        let polynomial = self.polynomial(value).clone();
        let value = match () {
            () if polynomial.is_empty() => ZERO,
            () if polynomial == *self.polynomial(ONE) => ONE,
            () => value,
        };
        let exists = is_total(node) || self.graph.value(value).is_some() || subgraph.binary_search(&value).is_ok();
        exists.then_some(value)
    }

    /// The recursion is as deep as the subgraph, which its callers keep small.
    fn polynomial(&mut self, id: Id) -> &Combination {
        if !self.polynomials.contains_key(&id) {
            let node = self.graph.node(id);
            node.operands().for_each(|operand| _ = self.polynomial(operand));
            let own = self.expansion.of(id, node, |operand| &self.polynomials[&operand]);
            self.polynomials.insert(id, own);
        }
        &self.polynomials[&id]
    }

    /// Where both operands move and neither vanishes at the root, the closed form is a sum of two terms that may cancel
    /// far from the root. It is then used only near the root.
    fn accurate_form(&mut self, id: Id) -> Option<Id> {
        let (node, closed) = (self.graph.node(id), self.form(id)?);
        let is_live = |operand| self.at_root(operand).is_some_and(|value| value != operand && value != ZERO);
        let (Node::Add(a, b) | Node::Sub(a, b) | Node::Mul(a, b) | Node::Div(a, b) | Node::Pow(a, b)) = node else {
            return Some(closed);
        };
        if !(is_live(a) && is_live(b)) {
            return Some(closed);
        }
        let (a0, plain) = (self.at_root(a)?, self.plain_form(id)?);
        let change = self.graph.sub(a, a0);
        let [moved, size] = [change, a0].map(|term| self.graph.call(Function::Abs, term));
        let threshold = self.graph.scale(MOVED, size);
        let excess = self.graph.sub(moved, threshold);
        Some(self.graph.insert(Node::Select(excess, plain, closed)))
    }

    fn plain_form(&mut self, id: Id) -> Option<Id> {
        let (rise, run) = (self.graph.sub(id, self.at_root(id)?), self.graph.sub(self.x, self.root));
        Some(self.graph.div(rise, run))
    }

    fn form(&mut self, id: Id) -> Option<Id> {
        match self.graph.node(id) {
            Node::Constant(_) | Node::Input(_) => Some(ZERO),
            Node::Add(a, b) => self.of(a).zip(self.of(b)).map(|(a, b)| self.graph.add(a, b)),
            Node::Sub(a, b) => self.of(a).zip(self.of(b)).map(|(a, b)| self.graph.sub(a, b)),
            Node::Neg(a) => self.of(a).map(|a| self.graph.neg(a)),
            Node::Mul(a, b) => {
                let (a, b) = if self.at_root(b) == Some(ZERO) { (b, a) } else { (a, b) };
                let (left, right) = (self.times(b, a)?, self.times(self.at_root(a)?, b)?);
                Some(self.graph.add(left, right))
            }
            Node::Div(a, b) => {
                let (left, right) = (self.of(a)?, self.times(self.at_root(id)?, b)?);
                let numerator = self.graph.sub(left, right);
                Some(self.graph.div(numerator, b))
            }
            Node::Powi(a, n) => {
                let slope = self.graph.integer_power_secant(a, self.at_root(a)?, n)?;
                self.times(slope, a)
            }
            Node::Pow(a, b) => self.power(id, a, b),
            Node::Call(function, a) => {
                let slope = self.graph.secant(function, a, self.at_root(a)?)?;
                self.times(slope, a)
            }
            Node::Select(c, a, b) if self.at_root(c) == Some(c) => {
                self.of(a).zip(self.of(b)).map(|(a, b)| self.graph.insert(Node::Select(c, a, b)))
            }
            Node::Select(..) => None,
        }
    }

    /// `factor` times the difference of `id`, which need not exist if the factor is zero.
    fn times(&mut self, factor: Id, id: Id) -> Option<Id> {
        if factor == ZERO { Some(ZERO) } else { self.of(id).map(|difference| self.graph.mul(factor, difference)) }
    }

    fn power(&mut self, id: Id, base: Id, exponent: Id) -> Option<Id> {
        let (base0, exponent0, power0) = (self.at_root(base)?, self.at_root(exponent)?, self.at_root(id)?);
        if base0 == ZERO {
            (power0 == ZERO).then_some(())?;
            let reduced = self.graph.sub(exponent, ONE);
            let slope = self.graph.insert(Node::Pow(base, reduced));
            return self.times(slope, base);
        }
        // As exp(exponent ln base).
        let (log, log0) = (self.graph.call(Function::Ln, base), self.graph.call(Function::Ln, base0));
        let (product, product0) = (self.graph.mul(exponent, log), self.graph.mul(exponent0, log0));
        let log_slope = self.graph.secant(Function::Ln, base, base0)?;
        let by_base = self.graph.mul(exponent0, log_slope);
        let (by_base, by_exponent) = (self.times(by_base, base)?, self.times(log, exponent)?);
        let (inner, slope) =
            (self.graph.add(by_base, by_exponent), self.graph.secant(Function::Exp, product, product0)?);
        let closed = self.graph.mul(slope, inner);
        // A whole power of a negative base has no logarithm.
        let plain = self.plain_form(id)?;
        let at_positive_root = self.graph.insert(Node::Select(base0, closed, plain));
        Some(self.graph.insert(Node::Select(base, at_positive_root, plain)))
    }
}

/// Whether an operation has a value for all values of its operands.
fn is_total(node: Node) -> bool {
    match node {
        Node::Div(..) | Node::Pow(..) | Node::Powi(_, ..0) => false,
        Node::Call(function, _) => function.domain() == [f64::NEG_INFINITY, f64::INFINITY] && function != Function::Tan,
        _ => true,
    }
}

impl Graph {
    /// (a^n - b^n)/(a - b)
    fn integer_power_secant(&mut self, a: Id, b: Id, n: i32) -> Option<Id> {
        const LONGEST_SUM: i32 = 32;
        if b == ZERO && n > 0 {
            return Some(self.insert(Node::Powi(a, n - 1)));
        }
        (1..=LONGEST_SUM).contains(&n).then(|| {
            (1..n).fold(ONE, |sum, k| {
                let (raised, term) = (self.mul(sum, a), self.insert(Node::Powi(b, k)));
                self.add(raised, term)
            })
        })
    }

    /// (function(a) - function(b))/(a - b)
    fn secant(&mut self, function: Function, a: Id, b: Id) -> Option<Id> {
        let closed = self.closed_secant(function, a, b)?;
        let fails_far = matches!(function, Function::Tanh | Function::Atan) || (function == Function::Exp && b != ZERO);
        if !fails_far {
            return Some(closed);
        }
        let (value_a, value_b, gap) = (self.call(function, a), self.call(function, b), self.sub(a, b));
        let (rise, distance, far) = (self.sub(value_a, value_b), self.call(Function::Abs, gap), self.constant(FAR));
        let (plain, beyond) = (self.div(rise, gap), self.sub(distance, far));
        Some(self.insert(Node::Select(beyond, plain, closed)))
    }

    fn closed_secant(&mut self, function: Function, a: Id, b: Id) -> Option<Id> {
        use Function as F;
        let (gap, sum) = (self.sub(a, b), self.add(a, b));
        let (half_gap, middle) = (self.scale(0.5, gap), self.scale(0.5, sum));
        let (value_a, value_b) = (self.call(function, a), self.call(function, b));
        let [left, right] = match function {
            F::Exp => [value_b, self.call(F::Exprel(0), gap)],
            F::Sin => [self.call(F::Cos, middle), self.call(F::Sinc(0), half_gap)],
            F::Cos => {
                let sine = self.call(F::Sin, middle);
                [self.neg(sine), self.call(F::Sinc(0), half_gap)]
            }
            F::Sinh => [self.call(F::Cosh, middle), self.sinhc(half_gap)],
            F::Cosh => [self.call(F::Sinh, middle), self.sinhc(half_gap)],
            F::Tan | F::Tanh => {
                let (cosine, ratio) =
                    if function == F::Tan { (F::Cos, self.call(F::Sinc(0), gap)) } else { (F::Cosh, self.sinhc(gap)) };
                let (at_a, at_b) = (self.call(cosine, a), self.call(cosine, b));
                [self.div(ratio, at_a), self.div(ONE, at_b)]
            }
            F::Sqrt => {
                let sum = self.add(value_a, value_b);
                [ONE, self.div(ONE, sum)]
            }
            F::Log10 | F::Log2 => {
                let log_of_base = self.log_of_base(function);
                [self.secant(F::Ln, a, b)?, self.div(ONE, log_of_base)]
            }
            F::Ln => {
                // Not through `secant`, whose choice would hide from intervals that this is smooth.
                let slope = self.closed_secant(F::Exp, value_a, value_b)?;
                [ONE, self.div(ONE, slope)]
            }
            F::Exprel(0) if b == ZERO => {
                let derivative = self.call(F::Exprel(1), a);
                [ONE, self.sub(value_a, derivative)]
            }
            _ => {
                let slope = self.secant(inverse(function)?, value_a, value_b)?;
                [ONE, self.div(ONE, slope)]
            }
        };
        Some(self.mul(left, right))
    }

    /// sinh(x)/x
    fn sinhc(&mut self, x: Id) -> Id {
        let opposite = self.neg(x);
        let (up, down) = (self.call(Function::Exprel(0), x), self.call(Function::Exprel(0), opposite));
        let sum = self.add(up, down);
        self.scale(0.5, sum)
    }
}

fn inverse(function: Function) -> Option<Function> {
    use Function as F;
    Some(match function {
        F::Asin => F::Sin,
        F::Acos => F::Cos,
        F::Atan => F::Tan,
        F::Asinh => F::Sinh,
        F::Acosh => F::Cosh,
        F::Atanh => F::Tanh,
        _ => return None,
    })
}
