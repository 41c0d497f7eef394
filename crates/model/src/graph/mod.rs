//! The expression graph: equal subexpressions are one node, and a node comes after its operands.

mod derivative;
mod difference;
mod exact;
mod function;
mod lower;
mod polynomial;
mod removable;

use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) use difference::Difference;
pub(crate) use exact::{decimal, is_binary};
pub(crate) use function::{Function, MAX_ORDER, power_series};
pub(crate) use lower::{Definition, Lowering, is_builtin};
pub(crate) use polynomial::{Coefficient, Combination, Expansion, Rational, add_multiple};

pub(crate) type Id = u32;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    /// A literal, as the bits of its `f64` so that nodes can be hashed.
    Constant(u64),
    Input(u32),
    Add(Id, Id),
    Sub(Id, Id),
    Mul(Id, Id),
    Div(Id, Id),
    Neg(Id),
    Powi(Id, i32),
    Pow(Id, Id),
    Call(Function, Id),
    /// The second operand where the first is positive, else the third.
    Select(Id, Id, Id),
}

impl Node {
    pub(crate) fn operands(self) -> impl Iterator<Item = Id> {
        let (ids, count) = match self {
            Self::Constant(_) | Self::Input(_) => ([0; 3], 0),
            Self::Neg(a) | Self::Powi(a, _) | Self::Call(_, a) => ([a, 0, 0], 1),
            Self::Add(a, b) | Self::Sub(a, b) | Self::Mul(a, b) | Self::Div(a, b) | Self::Pow(a, b) => ([a, b, 0], 2),
            Self::Select(c, a, b) => ([c, a, b], 3),
        };
        ids.into_iter().take(count)
    }

    /// Whether it takes rational operands to a rational.
    pub(crate) fn is_rational(self) -> bool {
        !matches!(self, Self::Pow(..) | Self::Call(..) | Self::Select(..))
    }

    /// The same operation on other operands.
    pub(crate) fn map(self, new: impl Fn(Id) -> Id) -> Self {
        match self {
            Self::Constant(_) | Self::Input(_) => self,
            Self::Add(a, b) => Self::Add(new(a), new(b)),
            Self::Sub(a, b) => Self::Sub(new(a), new(b)),
            Self::Mul(a, b) => Self::Mul(new(a), new(b)),
            Self::Div(a, b) => Self::Div(new(a), new(b)),
            Self::Neg(a) => Self::Neg(new(a)),
            Self::Powi(a, n) => Self::Powi(new(a), n),
            Self::Pow(a, b) => Self::Pow(new(a), new(b)),
            Self::Call(function, a) => Self::Call(function, new(a)),
            Self::Select(c, a, b) => Self::Select(new(c), new(a), new(b)),
        }
    }

    #[inline(always)]
    pub(crate) fn evaluate(self, value: impl Fn(Id) -> f64, input: impl Fn(u32) -> f64) -> f64 {
        match self {
            Self::Constant(bits) => f64::from_bits(bits),
            Self::Input(index) => input(index),
            Self::Add(a, b) => value(a) + value(b),
            Self::Sub(a, b) => value(a) - value(b),
            Self::Mul(a, b) => value(a) * value(b),
            Self::Div(a, b) => value(a) / value(b),
            Self::Neg(a) => -value(a),
            Self::Powi(a, 2) => value(a) * value(a),
            Self::Powi(a, 3) => value(a) * (value(a) * value(a)),
            Self::Powi(a, 4) => (value(a) * value(a)) * (value(a) * value(a)),
            Self::Powi(a, n) => value(a).powi(n),
            Self::Pow(a, b) => value(a).powf(value(b)),
            Self::Call(function, a) => function.value(value(a)),
            Self::Select(c, _, _) if value(c).is_nan() => f64::NAN,
            Self::Select(c, a, b) => value(if value(c) > 0.0 { a } else { b }),
        }
    }
}

pub(crate) const ZERO: Id = 0;
pub(crate) const ONE: Id = 1;

/// Repeated multiplication loses a bit with each factor, so higher powers are left to the library.
const HIGHEST_WHOLE_POWER: f64 = 64.0;

#[derive(Debug, Clone)]
pub(crate) struct Graph {
    pub(crate) nodes: Vec<Node>,
    /// The value of each node that depends on no input, and NaN for the others.
    values: Vec<f64>,
    ids: FxHashMap<Node, Id>,
}

impl Graph {
    pub(crate) fn new() -> Self {
        let mut graph = Self { nodes: Vec::new(), values: Vec::new(), ids: FxHashMap::default() };
        graph.constant(0.0);
        graph.constant(1.0);
        graph
    }

    pub(crate) fn node(&self, id: Id) -> Node {
        self.nodes[id as usize]
    }

    /// The value of a node that depends on no input, if it is finite.
    pub(crate) fn value(&self, id: Id) -> Option<f64> {
        Some(self.values[id as usize]).filter(|value| value.is_finite())
    }

    fn as_literal(&self, id: Id) -> Option<f64> {
        if let Node::Constant(bits) = self.node(id) { Some(f64::from_bits(bits)) } else { None }
    }

    pub(crate) fn constant(&mut self, value: f64) -> Id {
        // Adding zero turns -0 into 0.
        self.intern(Node::Constant((value + 0.0).to_bits()))
    }

    pub(crate) fn input(&mut self, index: usize) -> Id {
        self.intern(Node::Input(index as u32))
    }

    pub(crate) fn add(&mut self, a: Id, b: Id) -> Id {
        self.insert(Node::Add(a, b))
    }

    pub(crate) fn sub(&mut self, a: Id, b: Id) -> Id {
        self.insert(Node::Sub(a, b))
    }

    pub(crate) fn mul(&mut self, a: Id, b: Id) -> Id {
        self.insert(Node::Mul(a, b))
    }

    pub(crate) fn div(&mut self, a: Id, b: Id) -> Id {
        self.insert(Node::Div(a, b))
    }

    pub(crate) fn neg(&mut self, a: Id) -> Id {
        self.insert(Node::Neg(a))
    }

    pub(crate) fn call(&mut self, function: Function, a: Id) -> Id {
        self.insert(Node::Call(function, a))
    }

    pub(crate) fn scale(&mut self, factor: f64, a: Id) -> Id {
        let factor = self.constant(factor);
        self.mul(factor, a)
    }

    /// Adds a node in its simplest form. Each rule is an identity wherever the node has a value.
    pub(crate) fn insert(&mut self, node: Node) -> Id {
        use Node::{Add, Constant, Div, Input, Mul, Neg, Pow, Powi, Select, Sub};
        if !matches!(node, Input(_))
            && node.operands().all(|id| matches!(self.node(id), Constant(_)))
            && let Some(value) = exact::fold(node, |id| self.values[id as usize])
        {
            return self.constant(value);
        }
        match node {
            Div(_, ZERO) => self.intern(node),
            Add(a, ZERO) | Add(ZERO, a) | Sub(a, ZERO) | Mul(a, ONE) | Mul(ONE, a) | Div(a, ONE) | Powi(a, 1) => a,
            Mul(_, ZERO) | Mul(ZERO, _) | Div(ZERO, _) => ZERO,
            Powi(_, 0) => ONE,
            Sub(ZERO, a) => self.neg(a),
            Sub(a, b) if a == b => ZERO,
            Div(a, b) if a == b => ONE,
            Neg(a) if let Neg(inner) = self.node(a) => inner,
            Add(a, b) if let Neg(inner) = self.node(b) => self.sub(a, inner),
            Add(a, b) if let Neg(inner) = self.node(a) => self.sub(b, inner),
            Sub(a, b) if let Neg(inner) = self.node(b) => self.add(a, inner),
            // A square is never negative, which an interval product cannot know.
            Mul(a, b) if a == b => self.insert(Powi(a, 2)),
            Mul(a, b) | Mul(b, a) if self.as_literal(a) == Some(-1.0) => self.neg(b),
            Add(a, b) => self.intern(Add(a.min(b), a.max(b))),
            Mul(a, b) => self.intern(Mul(a.min(b), a.max(b))),
            Pow(a, b) => match self.as_literal(b) {
                Some(n) if n.fract() == 0.0 && n.abs() <= HIGHEST_WHOLE_POWER => self.insert(Powi(a, n as i32)),
                Some(0.5) => self.call(Function::Sqrt, a),
                _ => self.intern(node),
            },
            Select(_, a, b) if a == b => a,
            Select(c, a, b) if let Some(sign) = self.as_literal(c) => [b, a][usize::from(sign > 0.0)],
            _ => self.intern(node),
        }
    }

    fn intern(&mut self, node: Node) -> Id {
        *self.ids.entry(node).or_insert_with(|| {
            let is_constant = node.operands().all(|id| !self.values[id as usize].is_nan());
            let value = if is_constant { node.evaluate(|id| self.values[id as usize], |_| f64::NAN) } else { f64::NAN };
            self.values.push(value);
            self.nodes.push(node);
            (self.nodes.len() - 1) as Id
        })
    }

    /// Copies expressions from another graph, with `inputs` in place of its inputs.
    pub(crate) fn import(&mut self, nodes: &[Node], roots: &[Id], inputs: &[Id]) -> Vec<Id> {
        let needed = reachable(nodes, roots);
        let mut new = vec![ZERO; needed.len()];
        for (id, &node) in nodes.iter().enumerate().take(needed.len()).filter(|&(id, _)| needed[id]) {
            new[id] = match node {
                Node::Input(index) => inputs[index as usize],
                _ => self.insert(node.map(|operand| new[operand as usize])),
            };
        }
        roots.iter().map(|&root| new[root as usize]).collect()
    }

    /// The nodes under `roots` in order, unless there are more than `most`.
    pub(crate) fn small_subgraph(&self, roots: &[Id], most: usize) -> Option<Vec<Id>> {
        let mut seen = FxHashSet::default();
        let mut pending = roots.to_vec();
        while let Some(id) = pending.pop() {
            if seen.insert(id) {
                pending.extend(self.node(id).operands());
            }
            if seen.len() > most {
                return None;
            }
        }
        let mut ids: Vec<Id> = seen.into_iter().collect();
        ids.sort_unstable();
        Some(ids)
    }
}

/// For each node up to the last root, whether a root needs it.
pub(crate) fn reachable(nodes: &[Node], roots: &[Id]) -> Vec<bool> {
    let mut needed = vec![false; roots.iter().max().map_or(0, |&last| last as usize + 1)];
    roots.iter().for_each(|&root| needed[root as usize] = true);
    for id in (0..needed.len()).rev() {
        if needed[id] {
            nodes[id].operands().for_each(|operand| needed[operand as usize] = true);
        }
    }
    needed
}
