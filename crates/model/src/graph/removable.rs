//! Cancels the common zero of a numerator and a denominator, as in v/(1 - exp(-v)).
//!
//! A candidate is the zero of any subexpression that is affine in one input. If both sides vanish there whatever the
//! other inputs are, each is replaced by its divided difference, which changes the quotient nowhere else.

use super::{Difference, Graph, Id, Node};

/// Larger quotients are left as typed: the search is quadratic in their size.
const LARGEST: usize = 150;
/// The highest order of zero that is cancelled.
const MULTIPLICITY: usize = 4;
/// A value this small beside its neighbours' is a rounded zero.
const ROUNDED_ZERO: f64 = 1e-11;

/// A small subgraph with its nodes numbered from 0, for trials on numbers.
struct Quotient {
    ids: Vec<Id>,
    nodes: Vec<Node>,
    sides: [usize; 2],
}

impl Graph {
    /// The quotient without its removable singularities, if it has any. `budget` bounds the trials of a whole model.
    pub(crate) fn cancelled(&mut self, numerator: Id, denominator: Id, budget: &mut usize) -> Option<Id> {
        let mut sides = [numerator, denominator];
        for _ in 0..MULTIPLICITY {
            let Some(simpler) = self.cancel_once(sides, budget) else { break };
            sides = simpler;
        }
        (sides[1] != denominator).then(|| self.div(sides[0], sides[1]))
    }

    fn cancel_once(&mut self, sides: [Id; 2], budget: &mut usize) -> Option<[Id; 2]> {
        if *budget == 0 || sides.iter().any(|&side| self.as_constant(side).is_some()) {
            return None;
        }
        *budget = budget.saturating_sub(LARGEST);
        let quotient = Quotient::new(self, sides)?;
        for (local, &node) in quotient.nodes.iter().enumerate() {
            let Node::Input(input) = node else { continue };
            let degrees = quotient.degrees(input);
            if quotient.sides.iter().any(|&side| degrees[side] == 0) {
                continue;
            }
            for affine in (0..degrees.len()).filter(|&affine| degrees[affine] == 1) {
                *budget = budget.checked_sub(4 * degrees.len())?;
                let Some(vanishing) = quotient.common_zero(input, affine) else { continue };
                if let Some(simpler) = self.divide_out(&quotient, quotient.ids[local], affine, &vanishing) {
                    return Some(simpler);
                }
            }
        }
        None
    }

    fn divide_out(&mut self, quotient: &Quotient, x: Id, affine: usize, vanishing: &[bool]) -> Option<[Id; 2]> {
        let mut line = Difference::new(self, &quotient.ids, x, super::ZERO, |_| false);
        let (offset, slope) = (line.at_root(quotient.ids[affine]), line.of(quotient.ids[affine])?);
        let opposite = self.div(offset, slope);
        let root = self.neg(opposite);
        let vanishes = |id| quotient.ids.binary_search(&id).is_ok_and(|local| vanishing[local]);
        let mut difference = Difference::new(self, &quotient.ids, x, root, vanishes);
        let [top, bottom] = quotient.sides.map(|side| difference.of(quotient.ids[side]));
        let simpler = [top?, bottom?];
        let (before, after) = (quotient.ratio(), Quotient::with_limit(self, simpler, 10 * LARGEST)?.ratio());
        ((before - after).abs() <= 1e-8 * before.abs()).then_some(simpler)
    }
}

impl Quotient {
    fn new(graph: &Graph, sides: [Id; 2]) -> Option<Self> {
        Self::with_limit(graph, sides, LARGEST)
    }

    fn with_limit(graph: &Graph, sides: [Id; 2], most: usize) -> Option<Self> {
        let ids = graph.small_subgraph(&sides, most)?;
        let local = |id: Id| ids.partition_point(|&other| other < id);
        let nodes = ids.iter().map(|&id| graph.node(id).map(|operand| local(operand) as Id)).collect();
        Some(Self { nodes, sides: sides.map(local), ids })
    }

    /// For each node: 0 if it is free of `input`, 1 if affine in it, 2 otherwise.
    fn degrees(&self, input: u32) -> Vec<u8> {
        let mut degrees: Vec<u8> = Vec::with_capacity(self.nodes.len());
        for &node in &self.nodes {
            let of = |id: Id| degrees[id as usize];
            let highest = node.operands().map(of).max().unwrap_or(0);
            degrees.push(match node {
                Node::Input(index) => u8::from(index == input),
                Node::Add(..) | Node::Sub(..) | Node::Neg(_) => highest,
                Node::Mul(a, b) => (of(a) + of(b)).min(2),
                Node::Div(a, b) if of(b) == 0 => of(a),
                _ => 2 * highest.min(1),
            });
        }
        degrees
    }

    /// Every node at an arbitrary point, with one input set.
    fn values(&self, sample: u32, set: Option<(u32, f64)>) -> Vec<f64> {
        let input = |index: u32| match set {
            Some((input, value)) if input == index => value,
            _ => 0.3 + 0.6 * (f64::from(index + 1) * 0.618_033_988_7 * f64::from(sample + 1).sqrt()).fract(),
        };
        let mut values: Vec<f64> = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            values.push(node.evaluate(|id| values[id as usize], input));
        }
        values
    }

    fn ratio(&self) -> f64 {
        let values = self.values(0, None);
        values[self.sides[0]] / values[self.sides[1]]
    }

    /// Which nodes vanish together with `affine`, if both sides do.
    fn common_zero(&self, input: u32, affine: usize) -> Option<Vec<bool>> {
        let mut vanishing = vec![true; self.nodes.len()];
        for sample in 0..2 {
            let at = |value: f64| self.values(sample, Some((input, value)));
            let offset = at(0.0)[affine];
            let slope = at(1.0)[affine] - offset;
            let root = -offset / slope;
            // Close by, so that steep growth does not make an ordinary value look like zero.
            let (on, beside) = (at(root), at(root + 0.01 * if root == 0.0 { slope.recip().min(1.0) } else { root }));
            for (flag, (on, beside)) in vanishing.iter_mut().zip(on.iter().zip(&beside)) {
                *flag &= beside.is_finite() && on.abs() < ROUNDED_ZERO * beside.abs();
            }
            if self.sides.iter().any(|&side| !vanishing[side]) {
                return None;
            }
        }
        Some(vanishing)
    }
}
