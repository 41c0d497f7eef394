//! Divided differences (g(x) - g(root))/(x - root), formed without the subtraction.
//!
//! They divide a known zero out of an expression, exactly and with no loss of digits near it.

use rustc_hash::FxHashMap;

use super::{Function, Graph, Id, Node, ONE, ZERO};

pub(crate) struct Difference<'a> {
    graph: &'a mut Graph,
    at_root: FxHashMap<Id, Id>,
    known: FxHashMap<Id, Id>,
}

impl<'a> Difference<'a> {
    /// Prepares the ordered nodes `subgraph` for differences in the input node `x`. `vanishes` marks nodes known to be
    /// zero at the root, where rounding might hide that.
    pub(crate) fn new(graph: &'a mut Graph, subgraph: &[Id], x: Id, root: Id, vanishes: impl Fn(Id) -> bool) -> Self {
        let mut at_root = FxHashMap::default();
        for &id in subgraph {
            let value = match id {
                _ if id == x => root,
                _ if vanishes(id) => ZERO,
                _ => graph.insert(graph.node(id).map(|operand| at_root[&operand])),
            };
            at_root.insert(id, value);
        }
        Self { graph, at_root, known: [(x, ONE)].into_iter().collect() }
    }

    pub(crate) fn at_root(&self, id: Id) -> Id {
        self.at_root[&id]
    }

    /// The divided difference of a node, if it has a closed form.
    pub(crate) fn of(&mut self, id: Id) -> Option<Id> {
        if let Some(&known) = self.known.get(&id) {
            return Some(known);
        }
        let difference = if self.at_root(id) == id { ZERO } else { self.form(id)? };
        self.known.insert(id, difference);
        Some(difference)
    }

    fn form(&mut self, id: Id) -> Option<Id> {
        match self.graph.node(id) {
            Node::Constant(_) | Node::Input(_) => Some(ZERO),
            Node::Add(a, b) => self.of(a).zip(self.of(b)).map(|(a, b)| self.graph.add(a, b)),
            Node::Sub(a, b) => self.of(a).zip(self.of(b)).map(|(a, b)| self.graph.sub(a, b)),
            Node::Neg(a) => self.of(a).map(|a| self.graph.neg(a)),
            Node::Mul(a, b) => {
                let (a, b) = if self.at_root(b) == ZERO { (b, a) } else { (a, b) };
                let (left, right) = (self.times(b, a)?, self.times(self.at_root(a), b)?);
                Some(self.graph.add(left, right))
            }
            Node::Div(a, b) => {
                let (left, right) = (self.of(a)?, self.times(self.at_root(id), b)?);
                let numerator = self.graph.sub(left, right);
                Some(self.graph.div(numerator, b))
            }
            Node::Powi(a, n) => {
                let slope = self.graph.integer_power_secant(a, self.at_root(a), n)?;
                self.times(slope, a)
            }
            Node::Pow(a, b) => self.power(id, a, b),
            Node::Call(function, a) => {
                let slope = self.graph.secant(function, a, self.at_root(a))?;
                self.times(slope, a)
            }
            Node::Select(c, a, b) if self.at_root(c) == c => {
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
        let (base0, exponent0) = (self.at_root(base), self.at_root(exponent));
        if base0 == ZERO {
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
        let (inner, gap) = (self.graph.add(by_base, by_exponent), self.graph.sub(product, product0));
        let relative = self.graph.call(Function::Exprel(0), gap);
        let slope = self.graph.mul(self.at_root(id), relative);
        Some(self.graph.mul(slope, inner))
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
        F::Ln => F::Exp,
        F::Asin => F::Sin,
        F::Acos => F::Cos,
        F::Atan => F::Tan,
        F::Asinh => F::Sinh,
        F::Acosh => F::Cosh,
        F::Atanh => F::Tanh,
        _ => return None,
    })
}
