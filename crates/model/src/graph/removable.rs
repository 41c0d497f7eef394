//! Cancels the common zero of a numerator and a denominator, as in v/(1 - exp(-v)).
//!
//! A candidate is the zero r of a subexpression that is affine, with a constant slope, in a node x that both sides
//! share. If exact algebra shows that both sides vanish at x = r, each is (x - r) times its divided difference, and the
//! quotient of those is the same function. Anything less leaves the quotient as typed, which is never wrong.

use super::{Difference, Graph, Id, Node, ZERO};

/// Larger quotients are left as typed: the search is cubic in their size.
const LARGEST: usize = 150;
/// The highest order of zero that is cancelled.
const MULTIPLICITY: usize = 4;
/// A value this small beside its neighbour's may be a rounded zero, and is worth the algebra.
const ROUNDED_ZERO: f64 = 1e-9;

/// A small subgraph with its nodes numbered from 0.
struct Quotient {
    ids: Vec<Id>,
    nodes: Vec<Node>,
    sides: [usize; 2],
}

/// How a node depends on the chosen variable.
#[derive(Clone, Copy, PartialEq)]
enum Dependence {
    Free,
    /// With this slope, which is a constant.
    Affine(f64),
    Other,
}

impl Graph {
    /// The quotient without its removable singularities, if it has any. `budget` bounds the trials of a whole model.
    pub(crate) fn cancelled(&mut self, numerator: Id, denominator: Id, budget: &mut usize) -> Option<Id> {
        let mut sides = [numerator, denominator];
        for _ in 0..MULTIPLICITY {
            let Some(simpler) = self.cancel_once(sides, budget) else { break };
            sides = simpler;
        }
        (sides != [numerator, denominator]).then(|| self.div(sides[0], sides[1]))
    }

    fn cancel_once(&mut self, sides: [Id; 2], budget: &mut usize) -> Option<[Id; 2]> {
        if *budget == 0 || sides.iter().any(|&side| self.value(side).is_some()) {
            return None;
        }
        *budget = budget.saturating_sub(LARGEST);
        let quotient = Quotient::new(self, sides)?;
        let size = quotient.ids.len();
        for variable in 0..size {
            if self.value(quotient.ids[variable]).is_some() {
                continue;
            }
            *budget = budget.checked_sub(size)?;
            let dependence = quotient.dependence_on(self, variable);
            if quotient.sides.iter().any(|&side| dependence[side] == Dependence::Free) {
                continue;
            }
            for (affine, &own) in dependence.iter().enumerate() {
                let Dependence::Affine(slope) = own else { continue };
                *budget = budget.checked_sub(3 * size)?;
                if quotient.may_vanish(variable, affine, slope)
                    && let Some(simpler) = self.divide_out(&quotient, quotient.ids[variable], quotient.ids[affine])
                {
                    return Some(simpler);
                }
            }
        }
        None
    }

    fn divide_out(&mut self, quotient: &Quotient, x: Id, affine: Id) -> Option<[Id; 2]> {
        let mut line = Difference::new(self, &quotient.ids, x, ZERO);
        let (offset, slope) = (line.at_root(affine)?, line.of(affine)?);
        let opposite = self.div(offset, slope);
        let root = self.neg(opposite);
        let mut difference = Difference::new(self, &quotient.ids, x, root);
        let [top, bottom] = quotient.sides.map(|side| difference.factor(quotient.ids[side]));
        Some([top?, bottom.filter(|&bottom| bottom != ZERO)?])
    }
}

impl Quotient {
    fn new(graph: &Graph, sides: [Id; 2]) -> Option<Self> {
        let ids = graph.small_subgraph(&sides, LARGEST)?;
        let local = |id: Id| ids.partition_point(|&other| other < id);
        let nodes = ids.iter().map(|&id| graph.node(id).map(|operand| local(operand) as Id)).collect();
        Some(Self { nodes, sides: sides.map(local), ids })
    }

    fn dependence_on(&self, graph: &Graph, variable: usize) -> Vec<Dependence> {
        use Dependence::{Affine, Free, Other};
        let mut found: Vec<Dependence> = Vec::with_capacity(self.nodes.len());
        for (position, &node) in self.nodes.iter().enumerate() {
            let constant = |id: Id| graph.value(self.ids[id as usize]);
            let slope = |id: Id| match found[id as usize] {
                Free => Some(0.0),
                Affine(slope) => Some(slope),
                Other => None,
            };
            let own_slope = || match node {
                Node::Add(a, b) => Some(slope(a)? + slope(b)?),
                Node::Sub(a, b) => Some(slope(a)? - slope(b)?),
                Node::Neg(a) => Some(-slope(a)?),
                Node::Mul(a, b) | Node::Mul(b, a) if let Some(factor) = constant(a) => Some(factor * slope(b)?),
                Node::Div(a, b) => Some(slope(a)? / constant(b)?),
                _ => None,
            };
            found.push(if position == variable {
                Affine(1.0)
            } else if node.operands().all(|id| found[id as usize] == Free) {
                Free
            } else {
                own_slope().filter(|slope| slope.is_normal()).map_or(Other, Affine)
            });
        }
        found
    }

    /// Whether both sides are small at the zero of `affine`, at one arbitrary point. This only spares the algebra where
    /// it is bound to fail; it decides no rewriting.
    fn may_vanish(&self, variable: usize, affine: usize, slope: f64) -> bool {
        let root = -self.sample(variable, 0.0)[affine] / slope;
        let step = 0.01 * root.abs().max(slope.recip().abs().min(1.0));
        let (on, beside) = (self.sample(variable, root), self.sample(variable, root + step));
        let stays_large = |&side: &usize| on[side].abs() > ROUNDED_ZERO * beside[side].abs();
        !self.sides.iter().any(stays_large)
    }

    /// Every node at an arbitrary point, with the variable set.
    fn sample(&self, variable: usize, value: f64) -> Vec<f64> {
        let input = |index: u32| 0.3 + 0.6 * (f64::from(index + 1) * std::f64::consts::GOLDEN_RATIO).fract();
        let mut values: Vec<f64> = Vec::with_capacity(self.nodes.len());
        for (position, node) in self.nodes.iter().enumerate() {
            values.push(if position == variable { value } else { node.evaluate(|id| values[id as usize], input) });
        }
        values
    }
}
