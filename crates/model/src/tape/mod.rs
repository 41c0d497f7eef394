//! The flat tape, and the kinds of number that it runs on.

mod batch;
mod cancellation;
mod enclosure;
mod interval;
mod narrowing;
mod scalar;
mod schedule;
mod taylor;

use std::sync::OnceLock;

pub use batch::Batch;
pub use enclosure::Enclosure;
pub use interval::Interval;
pub use scalar::Evaluator;
use schedule::Schedule;
pub use taylor::Taylor;

use crate::graph::{Id, Node, reachable};

/// Operations in order, each writing the slot of its own position: what depends on no input, then what the rates need,
/// then what only the Jacobian needs.
#[derive(Debug)]
pub(crate) struct Tape {
    pub(crate) nodes: Vec<Node>,
    pub(crate) inputs: usize,
    pub(crate) rates: Vec<Id>,
    pub(crate) pattern: Vec<(usize, usize)>,
    pub(crate) partials: Vec<Id>,
    /// The values of the first slots.
    pub(crate) constants: Vec<f64>,
    pub(crate) rate_operations: usize,
    /// Of the rates, and of what the Jacobian needs besides. Each is made when it is first run.
    schedules: [OnceLock<Schedule>; 2],
}

impl Tape {
    pub(crate) fn new(
        graph: &[Node],
        inputs: usize,
        rates: &[Id],
        jacobian: impl Iterator<Item = ((usize, usize), Id)>,
    ) -> Self {
        let (pattern, partials): (Vec<_>, Vec<_>) = jacobian.unzip();
        let (for_rates, for_all) = (reachable(graph, rates), reachable(graph, &[rates, &partials].concat()));
        let mut is_constant: Vec<bool> = Vec::with_capacity(for_all.len());
        for node in &graph[..for_all.len()] {
            is_constant.push(!matches!(node, Node::Input(_)) && node.operands().all(|id| is_constant[id as usize]));
        }
        let section = |id: usize| match () {
            () if is_constant[id] => 0,
            () if for_rates.get(id) == Some(&true) => 1,
            () => 2,
        };
        let mut slots = vec![0; for_all.len()];
        let mut nodes = Vec::new();
        let [constant_slots, rate_operations, _] = [0, 1, 2].map(|wanted| {
            for id in (0..for_all.len()).filter(|&id| for_all[id] && section(id) == wanted) {
                slots[id] = nodes.len() as Id;
                nodes.push(graph[id].map(|operand| slots[operand as usize]));
            }
            nodes.len()
        });
        let mut constants: Vec<f64> = Vec::with_capacity(constant_slots);
        for node in &nodes[..constant_slots] {
            constants.push(node.evaluate(|id| constants[id as usize], |_| f64::NAN));
        }
        let place = |ids: &[Id]| ids.iter().map(|&id| slots[id as usize]).collect();
        let (rates, partials, schedules) = (place(rates), place(&partials), Default::default());
        Self { nodes, inputs, rates, pattern, partials, constants, rate_operations, schedules }
    }

    /// The slots to compute, for the rates alone or for the Jacobian too.
    fn operations(&self, jacobian: bool) -> std::ops::Range<usize> {
        self.constants.len()..if jacobian { self.nodes.len() } else { self.rate_operations }
    }

    /// Each slot's first value: its constant, or zero.
    fn initial(&self) -> impl Iterator<Item = f64> {
        self.constants.iter().copied().chain(std::iter::repeat(0.0)).take(self.nodes.len())
    }
}

fn gather<T: Copy>(slots: &[T], ids: &[Id], out: &mut [T]) {
    out.iter_mut().zip(ids).for_each(|(out, &id)| *out = slots[id as usize]);
}
