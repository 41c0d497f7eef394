//! The tape on boxes.

use std::sync::Arc;

use super::{Interval, Tape, gather};
use crate::graph::{Function, Id, Node, is_binary};

/// Encloses the values of a [`Field`](crate::Field) and its Jacobian over a box.
#[derive(Debug, Clone)]
pub struct Enclosure {
    pub(super) tape: Arc<Tape>,
    pub(super) slots: Vec<Interval>,
    /// Work space: the slots that `narrow` has changed.
    pub(super) narrowed: Vec<bool>,
    rates: Vec<Interval>,
    partials: Vec<Interval>,
    continuous: bool,
    /// With a choice between expressions, one that is undefined need not make the field so.
    has_choice: bool,
}

impl Enclosure {
    pub(crate) fn new(tape: Arc<Tape>) -> Self {
        let zeros = |count| vec![Interval::point(0.0); count];
        let mut enclosure = Self {
            slots: zeros(tape.nodes.len()),
            narrowed: Vec::new(),
            rates: zeros(tape.rates.len()),
            partials: zeros(tape.partials.len()),
            continuous: true,
            has_choice: tape.nodes[..tape.rate_operations].iter().any(|node| matches!(node, Node::Select(..))),
            tape,
        };
        for slot in 0..enclosure.tape.constants.len() {
            enclosure.slots[slot] = enclosure.apply(enclosure.tape.nodes[slot], &[]).unwrap_or(Interval::ENTIRE);
        }
        enclosure
    }

    /// Encloses the rates, and with `jacobian` their derivatives. False if the field is defined nowhere in the box.
    pub fn enclose(&mut self, inputs: &[Interval], jacobian: bool) -> bool {
        self.continuous = true;
        for slot in self.tape.operations(jacobian) {
            self.slots[slot] = match self.apply(self.tape.nodes[slot], inputs) {
                Some(value) => value,
                None if self.has_choice || slot >= self.tape.rate_operations => Interval::ENTIRE,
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
        let mut within = |argument: Interval, [low, high]: [f64; 2]| {
            continuous = argument.low >= low && argument.high <= high;
            argument.intersection(Interval::new(low, high))
        };
        let value = match node {
            Node::Constant(bits) => Some(literal(f64::from_bits(bits))),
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
            // A negative base has a power at whole exponents, of either sign.
            Node::Pow(a, b) if of(a).low < 0.0 && of(b).low.ceil() <= of(b).high => {
                continuous = false;
                let size = of(a).call(Function::Abs).pow(of(b));
                Some(size.hull(-size))
            }
            Node::Pow(a, b) => within(of(a), [0.0, f64::INFINITY]).map(|base| base.pow(of(b))),
            Node::Call(function, a) => match function {
                Function::Tan => {
                    continuous = of(a).call(function).width().is_finite();
                    Some(of(a))
                }
                Function::Sign | Function::Heaviside | Function::Floor => {
                    continuous = of(a).call(function).width() == 0.0;
                    Some(of(a))
                }
                _ => within(of(a), function.domain()),
            }
            .map(|argument| argument.call(function)),
            Node::Select(c, a, _) if of(c).low > 0.0 => Some(of(a)),
            Node::Select(c, _, b) if of(c).high <= 0.0 => Some(of(b)),
            Node::Select(c, a, b) => {
                continuous = false;
                let by =
                    |pick: fn(f64, f64) -> f64| Interval::new(pick(of(a).low, of(b).low), pick(of(a).high, of(b).high));
                let is_zero = |id: Id| self.tape.nodes[id as usize] == Node::Constant(0);
                let excess = |x: Id, y: Id| match self.tape.nodes[c as usize] {
                    Node::Sub(first, second) if [first, second] == [x, y] => true,
                    Node::Neg(second) if second == y && is_zero(x) => true,
                    _ => c == x && is_zero(y),
                };
                Some(match () {
                    () if excess(a, b) => by(f64::max),
                    () if excess(b, a) => by(f64::min),
                    () => of(a).hull(of(b)),
                })
            }
        };
        self.continuous &= continuous;
        value
    }
}

/// A literal stands for a decimal, which lies between the doubles beside it.
fn literal(value: f64) -> Interval {
    match value {
        _ if value.is_nan() => Interval::ENTIRE,
        _ if is_binary(value) => Interval::point(value),
        _ => Interval::new(value.next_down(), value.next_up()),
    }
}
