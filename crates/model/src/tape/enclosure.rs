//! The tape on boxes.

use std::sync::Arc;

use super::{Interval, Tape, gather};
use crate::graph::{Function, Id, Node};

/// Encloses the values of a [`Field`](crate::Field) and its Jacobian over a box.
#[derive(Debug, Clone)]
pub struct Enclosure {
    tape: Arc<Tape>,
    slots: Vec<Interval>,
    rates: Vec<Interval>,
    partials: Vec<Interval>,
    continuous: bool,
    /// With a choice between expressions, one that is undefined need not make the field so.
    has_choice: bool,
}

impl Enclosure {
    pub(crate) fn new(tape: Arc<Tape>) -> Self {
        let zeros = |count| vec![Interval::point(0.0); count];
        Self {
            slots: tape.initial().map(Interval::point).collect(),
            rates: zeros(tape.rates.len()),
            partials: zeros(tape.partials.len()),
            continuous: true,
            has_choice: tape.nodes[..tape.rate_operations].iter().any(|node| matches!(node, Node::Select(..))),
            tape,
        }
    }

    /// Encloses the rates, and with `jacobian` their derivatives. False if the field is defined nowhere in the box.
    pub fn enclose(&mut self, inputs: &[Interval], jacobian: bool) -> bool {
        self.continuous = true;
        for slot in self.tape.operations(jacobian) {
            self.slots[slot] = match self.apply(self.tape.nodes[slot], inputs) {
                Some(value) => value,
                None if self.has_choice || slot >= self.tape.rate_operations => {
                    Interval::new(f64::NEG_INFINITY, f64::INFINITY)
                }
                None => return false,
            };
        }
        gather(&self.slots, &self.tape.rates, &mut self.rates);
        if jacobian {
            gather(&self.slots, &self.tape.partials, &mut self.partials);
        }
        true
    }

    /// The rates last enclosed.
    pub fn rates(&self) -> &[Interval] {
        &self.rates
    }

    /// The Jacobian last enclosed, in the order of [`Field::pattern`](crate::Field::pattern).
    pub fn partials(&self) -> &[Interval] {
        &self.partials
    }

    /// Whether the field was defined and continuous on the whole box, as the mean value theorem needs.
    pub fn is_continuous(&self) -> bool {
        self.continuous
    }

    fn apply(&mut self, node: Node, inputs: &[Interval]) -> Option<Interval> {
        let of = |id: Id| self.slots[id as usize];
        let mut continuous = true;
        let mut within = |argument: Interval, low: f64, high: f64| {
            continuous = argument.low >= low && argument.high <= high;
            argument.intersection(Interval::new(low, high))
        };
        let value = match node {
            Node::Constant(bits) => Some(Interval::point(f64::from_bits(bits))),
            Node::Input(index) => Some(inputs[index as usize]),
            Node::Add(a, b) => Some(of(a) + of(b)),
            Node::Sub(a, b) => Some(of(a) - of(b)),
            Node::Mul(a, b) => Some(of(a) * of(b)),
            Node::Neg(a) => Some(-of(a)),
            Node::Div(a, b) => {
                continuous = !of(b).contains(0.0);
                Some(of(a) / of(b))
            }
            Node::Powi(a, n) => {
                continuous = n > 0 || !of(a).contains(0.0);
                Some(of(a).powi(n))
            }
            Node::Pow(a, b) if of(b).width() == 0.0 && of(b).low.fract() == 0.0 && of(b).magnitude() < 1e6 => {
                continuous = of(b).low > 0.0 || !of(a).contains(0.0);
                Some(of(a).powi(of(b).low as i32))
            }
            Node::Pow(a, b) => within(of(a), 0.0, f64::INFINITY).map(|base| base.pow(of(b))),
            Node::Call(function, a) => match function {
                Function::Ln | Function::Sqrt => within(of(a), 0.0, f64::INFINITY),
                Function::Asin | Function::Acos | Function::Atanh => within(of(a), -1.0, 1.0),
                Function::Acosh => within(of(a), 1.0, f64::INFINITY),
                Function::Tan => {
                    continuous = of(a).call(function).width().is_finite();
                    Some(of(a))
                }
                Function::Sign | Function::Heaviside | Function::Floor => {
                    continuous = of(a).call(function).width() == 0.0;
                    Some(of(a))
                }
                _ => Some(of(a)),
            }
            .map(|argument| argument.call(function)),
            Node::Select(c, a, _) if of(c).low > 0.0 => Some(of(a)),
            Node::Select(c, _, b) if of(c).high <= 0.0 => Some(of(b)),
            Node::Select(_, a, b) => {
                continuous = false;
                Some(of(a).hull(of(b)))
            }
        };
        self.continuous &= continuous;
        value
    }
}
