//! The tape on many points at once, with the widest vector instructions that the processor has.

use std::{array::from_fn, sync::Arc};

use super::{
    Tape,
    cancellation::{as_exp_less_one, as_one_less_exp, less_one, one_less},
};
use crate::graph::{Id, Node};

/// Points per pass over the tape: enough to hide the cost of reading an operation.
const WIDTH: usize = 32;
type Lanes = [f64; WIDTH];

/// Evaluates a [`Field`](crate::Field) and its Jacobian at many points.
#[derive(Debug, Clone)]
pub struct Batch {
    tape: Arc<Tape>,
    slots: Vec<Lanes>,
    arch: pulp::Arch,
}

impl Batch {
    pub(crate) fn new(tape: Arc<Tape>) -> Self {
        Self { slots: tape.initial().map(|value| [value; WIDTH]).collect(), tape, arch: pulp::Arch::new() }
    }

    /// Evaluates at `count` points. `input(point, index)` is an input of a point. The rates are written point by
    /// point, and so are the Jacobian's entries if `partials` is given.
    pub fn evaluate(
        &mut self,
        count: usize,
        input: impl Fn(usize, usize) -> f64,
        rates: &mut [f64],
        mut partials: Option<&mut [f64]>,
    ) {
        let Self { tape, slots, arch } = self;
        vectorised(
            *arch,
            #[inline(always)]
            || {
                for first in (0..count).step_by(WIDTH) {
                    let used = WIDTH.min(count - first);
                    for slot in tape.operations(partials.is_some()) {
                        let (known, rest) = slots.split_at_mut(slot);
                        match tape.nodes[slot] {
                            Node::Input(index) => {
                                rest[0] = from_fn(|lane| input(first + lane.min(used - 1), index as usize));
                            }
                            _ => apply(&tape.nodes, known, &mut rest[0], used),
                        }
                    }
                    scatter(slots, &tape.rates, first, used, rates);
                    if let Some(partials) = &mut partials {
                        scatter(slots, &tape.partials, first, used, partials);
                    }
                }
            },
        );
    }
}

/// The bound makes the closure call-once; any other kind is called through a shim without the vector instructions.
#[inline(always)]
fn vectorised(arch: pulp::Arch, kernel: impl FnOnce()) {
    arch.dispatch(kernel);
}

/// Computes the slot after the `known` ones.
#[inline(always)]
fn apply(nodes: &[Node], known: &[Lanes], out: &mut Lanes, used: usize) {
    #[inline(always)]
    fn zip(out: &mut Lanes, a: &Lanes, b: &Lanes, operation: impl Fn(f64, f64) -> f64) {
        for lane in 0..WIDTH {
            out[lane] = operation(a[lane], b[lane]);
        }
    }
    let (node, of) = (nodes[known.len()], |id: Id| &known[id as usize]);
    match node {
        _ if let Some([power, x]) = as_exp_less_one(nodes, node) => zip(out, of(power), of(x), less_one),
        _ if let Some([power, x]) = as_one_less_exp(nodes, node) => zip(out, of(power), of(x), one_less),
        Node::Add(a, b) => zip(out, of(a), of(b), |a, b| a + b),
        Node::Sub(a, b) => zip(out, of(a), of(b), |a, b| a - b),
        Node::Mul(a, b) => zip(out, of(a), of(b), |a, b| a * b),
        Node::Div(a, b) => zip(out, of(a), of(b), |a, b| a / b),
        Node::Neg(a) => zip(out, of(a), of(a), |a, _| -a),
        Node::Powi(a, 2) => zip(out, of(a), of(a), |a, _| a * a),
        Node::Powi(a, 3) => zip(out, of(a), of(a), |a, _| a * a * a),
        Node::Powi(a, 4) => zip(out, of(a), of(a), |a, _| (a * a) * (a * a)),
        Node::Call(function, a) => out[..used].iter_mut().zip(of(a)).for_each(|(out, &a)| *out = function.value(a)),
        _ => (0..used).for_each(|lane| out[lane] = node.evaluate(|id| of(id)[lane], |_| f64::NAN)),
    }
}

#[inline(always)]
fn scatter(slots: &[Lanes], ids: &[Id], first: usize, used: usize, out: &mut [f64]) {
    if ids.is_empty() {
        return;
    }
    for (lane, row) in out[first * ids.len()..].chunks_exact_mut(ids.len()).take(used).enumerate() {
        row.iter_mut().zip(ids).for_each(|(out, &id)| *out = slots[id as usize][lane % WIDTH]);
    }
}
