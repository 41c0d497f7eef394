//! Symbolic differentiation, forwards through the graph.

use std::f64::consts::FRAC_2_SQRT_PI;

use super::{Function, Graph, Id, Node, ONE, ZERO, reachable};

/// The non-zero partial derivatives of a node, by rising input.
type Gradient = Vec<(u32, Id)>;

impl Graph {
    /// The sparse gradient of each root.
    pub(crate) fn gradients(&mut self, roots: &[Id]) -> Vec<Gradient> {
        let needed = reachable(&self.nodes, roots);
        let mut gradients: Vec<Gradient> = vec![Vec::new(); needed.len()];
        let mut inputs = Vec::new();
        for id in (0..needed.len()).filter(|&id| needed[id]) {
            let node = self.nodes[id];
            if let Node::Input(index) = node {
                gradients[id].push((index, ONE));
                continue;
            }
            inputs.clear();
            inputs.extend(node.operands().flat_map(|operand| &gradients[operand as usize]).map(|&(input, _)| input));
            inputs.sort_unstable();
            inputs.dedup();
            let mut gradient = Vec::with_capacity(inputs.len());
            for &input in &inputs {
                let partial = self.chain(id as Id, |operand| {
                    let known = &gradients[operand as usize];
                    known.binary_search_by_key(&input, |&(input, _)| input).map_or(ZERO, |found| known[found].1)
                });
                if partial != ZERO {
                    gradient.push((input, partial));
                }
            }
            gradients[id] = gradient;
        }
        roots.iter().map(|&root| gradients[root as usize].clone()).collect()
    }

    /// An upper bound on the partial derivatives that `gradients` forms, or `None` once it passes `most`.
    pub(crate) fn count_partials(&self, roots: &[Id], most: usize) -> Option<usize> {
        let needed = reachable(&self.nodes, roots);
        let mut inputs: Vec<Vec<u32>> = vec![Vec::new(); needed.len()];
        let mut count = 0;
        for id in (0..needed.len()).filter(|&id| needed[id]) {
            let mut own: Vec<u32> = match self.nodes[id] {
                Node::Input(index) => vec![index],
                node => node.operands().flat_map(|operand| &inputs[operand as usize]).copied().collect(),
            };
            own.sort();
            own.dedup();
            count = Some(count + own.len()).filter(|&count| count <= most)?;
            inputs[id] = own;
        }
        Some(count)
    }

    /// The derivative of each root along `direction`, which has an entry for each of the first inputs.
    pub(crate) fn directional(&mut self, roots: &[Id], direction: &[Id]) -> Vec<Id> {
        let needed = reachable(&self.nodes, roots);
        let mut derivatives = vec![ZERO; needed.len()];
        for id in (0..needed.len()).filter(|&id| needed[id]) {
            derivatives[id] = match self.nodes[id] {
                Node::Input(index) => direction.get(index as usize).copied().unwrap_or(ZERO),
                _ => self.chain(id as Id, |operand| derivatives[operand as usize]),
            };
        }
        roots.iter().map(|&root| derivatives[root as usize]).collect()
    }

    /// The derivative of a node from those of its operands.
    fn chain(&mut self, id: Id, d: impl Fn(Id) -> Id) -> Id {
        let node = self.node(id);
        if node.operands().all(|operand| d(operand) == ZERO) {
            return ZERO;
        }
        match node {
            Node::Constant(_) | Node::Input(_) => ZERO,
            Node::Add(..) | Node::Sub(..) | Node::Neg(_) => self.insert(node.map(d)),
            Node::Mul(a, b) => {
                let (left, right) = (self.mul(d(a), b), self.mul(a, d(b)));
                self.add(left, right)
            }
            Node::Div(a, b) => {
                let carried = self.mul(id, d(b));
                let numerator = self.sub(d(a), carried);
                self.div(numerator, b)
            }
            Node::Powi(a, n) => {
                let lower = self.insert(Node::Powi(a, n - 1));
                let slope = self.scale(n.into(), lower);
                self.mul(slope, d(a))
            }
            Node::Pow(a, b) => {
                let reduced = self.sub(b, ONE);
                let lower = self.insert(Node::Pow(a, reduced));
                let slope = self.mul(b, lower);
                let by_base = self.carried(slope, d(a));
                let log = self.call(Function::Ln, a);
                let growth = self.mul(id, log);
                // 0^b does not change with b, although its logarithm is infinite.
                let growth = self.insert(Node::Select(a, growth, ZERO));
                let by_exponent = self.mul(growth, d(b));
                self.add(by_base, by_exponent)
            }
            Node::Call(function, a) => {
                let slope = self.slope(function, a, id);
                self.carried(slope, d(a))
            }
            Node::Select(c, a, b) => self.insert(Node::Select(c, d(a), d(b))),
        }
    }

    /// slope * change. Where a choice holds an argument still, that is zero even if the slope is infinite, as in
    /// sqrt(max(0, x)).
    fn carried(&mut self, slope: Id, change: Id) -> Id {
        match self.node(change) {
            Node::Select(c, a, b) if a == ZERO || b == ZERO => {
                let [a, b] = [a, b].map(|side| self.mul(slope, side));
                self.insert(Node::Select(c, a, b))
            }
            _ => self.mul(slope, change),
        }
    }

    /// The derivative of `function` at `x`, where its value is `value`.
    fn slope(&mut self, function: Function, x: Id, value: Id) -> Id {
        use Function as F;
        match function {
            F::Exp => value,
            F::Ln => self.div(ONE, x),
            F::Log10 | F::Log2 => {
                let log_of_base = self.log_of_base(function);
                let product = self.mul(log_of_base, x);
                self.div(ONE, product)
            }
            F::Sqrt => {
                let half = self.constant(0.5);
                self.div(half, value)
            }
            F::Sin => self.call(F::Cos, x),
            F::Cos => {
                let sine = self.call(F::Sin, x);
                self.neg(sine)
            }
            F::Sinh => self.call(F::Cosh, x),
            F::Cosh => self.call(F::Sinh, x),
            F::Tan => self.quadratic_power(1.0, 1.0, value, 1.0),
            F::Tanh => self.quadratic_power(1.0, -1.0, value, 1.0),
            F::Asin => self.quadratic_power(1.0, -1.0, x, -0.5),
            F::Acos => {
                let opposite = self.quadratic_power(1.0, -1.0, x, -0.5);
                self.neg(opposite)
            }
            F::Atan => self.quadratic_power(1.0, 1.0, x, -1.0),
            F::Asinh => self.quadratic_power(1.0, 1.0, x, -0.5),
            F::Acosh => self.quadratic_power(-1.0, 1.0, x, -0.5),
            F::Atanh => self.quadratic_power(1.0, -1.0, x, -1.0),
            F::Erf => {
                let exponent = self.quadratic_power(0.0, -1.0, x, 1.0);
                let bell = self.call(F::Exp, exponent);
                self.scale(FRAC_2_SQRT_PI, bell)
            }
            F::Abs => self.call(F::Sign, x),
            F::Sign | F::Heaviside | F::Floor => ZERO,
            F::Exprel(order) => self.call(F::Exprel(order + 1), x),
            F::Sinc(order) => self.call(F::Sinc(order + 1), x),
        }
    }

    /// ln 10 or ln 2
    pub(super) fn log_of_base(&mut self, logarithm: Function) -> Id {
        let base = self.constant(if logarithm == Function::Log2 { 2.0 } else { 10.0 });
        self.call(Function::Ln, base)
    }

    /// (a + b x^2)^exponent
    fn quadratic_power(&mut self, a: f64, b: f64, x: Id, exponent: f64) -> Id {
        let (a, exponent, square) = (self.constant(a), self.constant(exponent), self.mul(x, x));
        let term = self.scale(b, square);
        let base = self.add(a, term);
        self.insert(Node::Pow(base, exponent))
    }
}
