//! An order of a tape's operations in which like ones stand together.
//!
//! Reading an operation costs more than doing it. A run of like ones is read once, and since none of them needs
//! another, the processor overlaps them. Of the operations whose operands are ready, the most numerous kind goes next.

use std::ops::Range;

use super::cancellation::{as_exp_less_one, as_one_less_exp};
use crate::graph::{Function, Id, Node};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Input,
    Add,
    Sub,
    Mul,
    Div,
    Neg,
    Exp,
    /// Of exp(x) and x.
    ExpLessOne,
    OneLessExp,
    Other,
}

const KINDS: [Kind; 10] = {
    use Kind::*;
    [Input, Add, Sub, Mul, Div, Neg, Exp, ExpLessOne, OneLessExp, Other]
};

#[derive(Debug, Clone, Copy)]
pub(super) struct Step {
    pub(super) slot: Id,
    pub(super) a: Id,
    pub(super) b: Id,
}

#[derive(Debug, Default)]
pub(super) struct Schedule {
    /// Each kind with its number of steps.
    pub(super) runs: Vec<(Kind, usize)>,
    pub(super) steps: Vec<Step>,
}

fn step(nodes: &[Node], slot: usize) -> (Kind, Step) {
    let (kind, a, b) = match nodes[slot] {
        node if let Some([power, x]) = as_exp_less_one(nodes, node) => (Kind::ExpLessOne, power, x),
        node if let Some([power, x]) = as_one_less_exp(nodes, node) => (Kind::OneLessExp, power, x),
        Node::Input(index) => (Kind::Input, index, 0),
        Node::Add(a, b) => (Kind::Add, a, b),
        Node::Sub(a, b) => (Kind::Sub, a, b),
        Node::Mul(a, b) => (Kind::Mul, a, b),
        Node::Powi(a, 2) => (Kind::Mul, a, a),
        Node::Div(a, b) => (Kind::Div, a, b),
        Node::Neg(a) => (Kind::Neg, a, 0),
        Node::Call(Function::Exp, a) => (Kind::Exp, a, 0),
        _ => (Kind::Other, 0, 0),
    };
    (kind, Step { slot: slot as Id, a, b })
}

impl Schedule {
    /// Of the nodes in `slots`, given that all before them are known.
    pub(super) fn of(all: &[Node], slots: Range<usize>) -> Self {
        let (first, nodes) = (slots.start, &all[slots]);
        let operands = |own: usize| nodes[own].operands().filter_map(|id| (id as usize).checked_sub(first));
        let mut uses: Vec<(usize, usize)> =
            (0..nodes.len()).flat_map(|user| operands(user).map(move |used| (used, user))).collect();
        uses.sort_unstable();
        let mut missing: Vec<usize> = (0..nodes.len()).map(|own| operands(own).count()).collect();
        let (mut ready, mut schedule): ([Vec<Step>; KINDS.len()], _) = (Default::default(), Self::default());
        let release = |ready: &mut [Vec<Step>], own: usize| {
            let (kind, step) = step(all, first + own);
            ready[kind as usize].push(step);
        };
        (0..nodes.len()).filter(|&own| missing[own] == 0).for_each(|own| release(&mut ready, own));
        // Each node is released once.
        while let Some(kind) = KINDS.into_iter().max_by_key(|&kind| ready[kind as usize].len())
            && !ready[kind as usize].is_empty()
        {
            let start = schedule.steps.len();
            schedule.steps.append(&mut ready[kind as usize]);
            for done in schedule.steps[start..].iter().map(|step| step.slot as usize - first) {
                let own = &uses[uses.partition_point(|&(used, _)| used < done)..];
                for &(_, user) in own.iter().take_while(|&&(used, _)| used == done) {
                    missing[user] -= 1;
                    if missing[user] == 0 {
                        release(&mut ready, user);
                    }
                }
            }
            match schedule.runs.last_mut() {
                Some((last, count)) if *last == kind => *count += schedule.steps.len() - start,
                _ => schedule.runs.push((kind, schedule.steps.len() - start)),
            }
        }
        schedule
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn like_operations_of_separate_chains_share_a_run() {
        let chain = |at: Id| [Node::Input(at), Node::Mul(at, at), Node::Add(at, at + 1)];
        let schedule = Schedule::of(&[chain(0), chain(3)].concat(), 0..6);
        assert_eq!(schedule.runs, [(Kind::Input, 2), (Kind::Mul, 2), (Kind::Add, 2)]);
        assert_eq!(schedule.steps.iter().map(|step| step.slot).collect::<Vec<_>>(), [0, 3, 1, 4, 2, 5]);
    }
}
