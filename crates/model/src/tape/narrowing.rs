//! Narrows a box to where rates can vanish, by running the tape backwards.
//!
//! If z = a + b, then a lies in z - b; every other operation has such a rule too. Starting from z = 0 at the rates, the
//! rules are applied in reverse order down to the inputs. No zero is lost, since each rule is a necessary condition.

use super::{Enclosure, Interval};
use crate::graph::{Function, Id, Node};

impl Enclosure {
    /// Shrinks `inputs` around the points where each of the rates at the positions `vanishing` is zero. False if there
    /// is no such point. What [`enclose`](Self::enclose) last computed is lost.
    pub fn narrow(&mut self, inputs: &mut [Interval], vanishing: &[usize]) -> bool {
        self.enclose(inputs, false) && self.propagate(inputs, vanishing).is_some()
    }

    fn propagate(&mut self, inputs: &mut [Interval], vanishing: &[usize]) -> Option<()> {
        self.narrowed.clear();
        self.narrowed.resize(self.tape.rate_operations, false);
        for &rate in vanishing {
            self.restrict(self.tape.rates[rate], Interval::point(0.0))?;
        }
        for slot in self.tape.operations(false).rev() {
            if self.narrowed[slot] {
                self.project(self.tape.nodes[slot], self.slots[slot], inputs)?;
            }
        }
        Some(())
    }

    /// Restricts the operands of a node whose value lies in `z`.
    fn project(&mut self, node: Node, z: Interval, inputs: &mut [Interval]) -> Option<()> {
        let of = |own: &Self, id: Id| own.slots[id as usize];
        match node {
            Node::Input(index) => inputs[index as usize] = z,
            Node::Add(a, b) => {
                self.restrict(a, z - of(self, b))?;
                self.restrict(b, z - of(self, a))?;
            }
            Node::Sub(a, b) => {
                self.restrict(a, z + of(self, b))?;
                self.restrict(b, of(self, a) - z)?;
            }
            Node::Mul(a, b) => {
                self.restrict(a, cofactor(z, of(self, b)))?;
                self.restrict(b, cofactor(z, of(self, a)))?;
            }
            Node::Div(a, b) => {
                self.restrict(a, z * of(self, b))?;
                self.restrict(b, cofactor(of(self, a), z))?;
            }
            Node::Neg(a) => self.restrict(a, -z)?,
            Node::Powi(a, 2) => {
                let root = z.intersection(Interval::NOT_NEGATIVE)?.call(Function::Sqrt);
                let sides = [root, -root].into_iter().filter_map(|side| side.intersection(of(self, a)));
                self.restrict(a, sides.reduce(Interval::hull)?)?;
            }
            Node::Call(Function::Exp, a) => {
                self.restrict(a, z.intersection(Interval::NOT_NEGATIVE)?.call(Function::Ln))?;
            }
            Node::Call(Function::Ln, a) => self.restrict(a, z.call(Function::Exp))?,
            Node::Call(Function::Sqrt, a) => self.restrict(a, z.powi(2))?,
            // Nothing passes a choice, since the side that is not taken need not even be defined.
            _ => {}
        }
        Some(())
    }

    fn restrict(&mut self, id: Id, to: Interval) -> Option<()> {
        let slot = id as usize;
        let narrower = self.slots[slot].intersection(to)?;
        // Constants are enclosed once, for every box.
        if slot >= self.tape.constants.len() && narrower != self.slots[slot] {
            (self.slots[slot], self.narrowed[slot]) = (narrower, true);
        }
        Some(())
    }
}

/// Every x for which x times some member of `factor` lies in `product`.
fn cofactor(product: Interval, factor: Interval) -> Interval {
    if product.contains(0.0) && factor.contains(0.0) { Interval::ENTIRE } else { product / factor }
}
