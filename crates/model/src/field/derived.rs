//! Fields made from another by a change of variables or by differentiation.

use std::sync::Arc;

use super::Field;
use crate::{
    graph::{Function, Graph, Id, Node, ONE, ZERO},
    tape::Tape,
};

impl Field {
    /// The rates in a new graph, with `place` giving each input its position there.
    pub(crate) fn rebuild(&self, place: impl Fn(usize) -> usize) -> (Graph, Vec<Id>) {
        let mut graph = Graph::new();
        let inputs: Vec<Id> = (0..self.inputs()).map(|index| graph.input(place(index))).collect();
        let rates = graph.import(&self.0.nodes, &self.0.rates, &inputs);
        (graph, rates)
    }

    /// For a field that is a map's change in one step: its change in so many.
    pub fn iterated(&self, steps: usize) -> Field {
        let mut graph = Graph::new();
        let first: Vec<Id> = (0..self.inputs()).map(|index| graph.input(index)).collect();
        let mut inputs = first.clone();
        (0..steps).for_each(|_| self.step(&mut graph, &mut inputs));
        let changes: Vec<Id> = (0..self.states()).map(|state| graph.sub(inputs[state], first[state])).collect();
        Self::compile(graph, &changes, self.inputs())
    }

    /// For such a field: the map itself.
    pub fn next(&self) -> Field {
        let mut graph = Graph::new();
        let mut inputs: Vec<Id> = (0..self.inputs()).map(|index| graph.input(index)).collect();
        self.step(&mut graph, &mut inputs);
        Self::compile(graph, &inputs[..self.states()], self.inputs())
    }

    /// Where a change is f - x, f is taken itself: to add x again would lose all its digits after a crash.
    fn step(&self, graph: &mut Graph, inputs: &mut [Id]) {
        let part = |(state, &rate): (usize, &Id)| match self.0.nodes[rate as usize] {
            Node::Sub(next, now) if self.0.nodes[now as usize] == Node::Input(state as u32) => (next, true),
            _ => (rate, false),
        };
        let (parts, are_whole): (Vec<Id>, Vec<bool>) = self.0.rates.iter().enumerate().map(part).unzip();
        let parts = graph.import(&self.0.nodes, &parts, inputs);
        for ((input, part), is_whole) in inputs.iter_mut().zip(parts).zip(are_whole) {
            *input = if is_whole { part } else { graph.add(*input, part) };
        }
    }

    /// The same flow, backwards in time.
    pub fn reversed(&self) -> Field {
        let (mut graph, rates) = self.rebuild(|index| index);
        let rates: Vec<Id> = rates.into_iter().map(|rate| graph.scale(-1.0, rate)).collect();
        Self::compile(graph, &rates, self.inputs())
    }

    /// The flow with `copies` of its linearisation: x' = f, v' = J v.
    pub fn variational(&self, copies: usize) -> Field {
        let n = self.states();
        let (mut graph, mut rates) = self.rebuild(|index| if index < n { index } else { index + copies * n });
        for copy in 1..=copies {
            let direction: Vec<Id> = (0..n).map(|state| graph.input(copy * n + state)).collect();
            rates.extend(graph.directional(&rates[..n], &direction));
        }
        Self::compile(graph, &rates, self.inputs() + copies * self.states())
    }

    /// The flow with the rate of a `state` set to zero, and a further state g with g' = df_state/dx_state. Where a species
    /// is absent, that is the logarithm of a trace of it.
    pub fn invaded_by(&self, state: usize) -> Field {
        let n = self.states();
        let (mut graph, mut rates) = self.rebuild(|index| if index < n { index } else { index + 1 });
        let direction: Vec<Id> = (0..n).map(|i| if i == state { ONE } else { ZERO }).collect();
        let own = std::mem::replace(&mut rates[state], ZERO);
        rates.extend(graph.directional(&[own], &direction));
        Self::compile(graph, &rates, self.inputs() + 1)
    }

    /// The flow with the direction v of a disturbance across it, and the logarithm g of that disturbance's size, as
    /// further states. v is drawn at the rate `damping` to length 1 and to a right angle with the flow, in the inner
    /// product with these `weights`, so it stays well scaled however much the disturbance grows or shrinks. It has no part
    /// in a state without weight, on which no other may depend that has any.
    pub fn transverse(&self, weights: &[f64], damping: f64) -> Field {
        let n = self.states();
        let (mut graph, flow) = self.rebuild(|index| if index < n { index } else { index + n + 1 });
        let inner = |graph: &mut Graph, a: &[Id], b: &[Id]| {
            (0..n).fold(ZERO, |sum, i| {
                let weighted = graph.scale(weights[i], a[i]);
                let term = graph.mul(weighted, b[i]);
                graph.add(sum, term)
            })
        };
        let less = |graph: &mut Graph, a: &[Id], factor: Id, b: &[Id]| -> Vec<Id> {
            let terms: Vec<Id> = b.iter().map(|&entry| graph.mul(factor, entry)).collect();
            a.iter().zip(terms).map(|(&entry, term)| graph.sub(entry, term)).collect()
        };
        let v: Vec<Id> = (n..2 * n).map(|index| graph.input(index)).collect();
        let (speed, along) = (inner(&mut graph, &flow, &flow), inner(&mut graph, &flow, &v));
        let share = graph.div(along, speed);
        let across = less(&mut graph, &v, share, &flow);
        let (image, turning) = (graph.directional(&flow, &across), graph.directional(&flow, &flow));
        let (size, stretch) = (inner(&mut graph, &across, &across), inner(&mut graph, &across, &image));
        let (growth, excess) = (graph.div(stretch, size), graph.sub(size, ONE));
        let restoring = graph.scale(damping / 2.0, excess);
        let shrinking = graph.add(growth, restoring);
        let tilts =
            [inner(&mut graph, &flow, &image), inner(&mut graph, &turning, &across), graph.scale(damping, along)];
        let tilt = tilts.into_iter().fold(ZERO, |sum, term| graph.add(sum, term));
        let tilt = graph.div(tilt, speed);
        let unit = less(&mut graph, &image, shrinking, &across);
        let mut turns = less(&mut graph, &unit, tilt, &flow);
        (0..n).filter(|&i| weights[i] == 0.0).for_each(|i| turns[i] = graph.scale(-damping, v[i]));
        let rates = [flow, turns, vec![growth]].concat();
        Self::compile(graph, &rates, self.inputs() + n + 1)
    }

    /// The derivative of the given order in the states, applied to that many vectors, which follow this field's inputs.
    /// The result has no Jacobian of its own.
    pub fn multilinear(&self, order: usize) -> Field {
        let n = self.states();
        let (mut graph, mut rates) = self.rebuild(|index| index);
        for vector in 0..order {
            let direction: Vec<Id> = (0..n).map(|state| graph.input(self.inputs() + vector * n + state)).collect();
            rates = graph.directional(&rates, &direction);
        }
        Self(Arc::new(Tape::new(&graph.nodes, self.inputs() + order * n, &rates, std::iter::empty())))
    }

    /// The rates with each root and real power taken of zero where its argument is negative. They continue the field
    /// past an edge of its domain that a solution can reach and stay on, as a draining tank does.
    pub fn past_edges(&self) -> Field {
        let mut graph = Graph::new();
        let mut new: Vec<Id> = Vec::with_capacity(self.0.rate_operations);
        for node in &self.0.nodes[..self.0.rate_operations] {
            let mut node = node.map(|operand| new[operand as usize]);
            if let Node::Call(Function::Sqrt, argument) | Node::Pow(argument, _) = &mut node {
                *argument = graph.insert(Node::Select(*argument, *argument, ZERO));
            }
            new.push(graph.insert(node));
        }
        let rates: Vec<Id> = self.0.rates.iter().map(|&rate| new[rate as usize]).collect();
        Self(Arc::new(Tape::new(&graph.nodes, self.inputs(), &rates, std::iter::empty())))
    }

    /// A field whose rates are the factors of everything that this one divides by, so that poles can be watched for.
    pub fn divisors(&self) -> Field {
        let nodes = &self.0.nodes[..self.0.rate_operations];
        let divisors = nodes.iter().filter_map(|&node| match node {
            Node::Div(_, divisor) | Node::Powi(divisor, ..0) => Some(divisor),
            _ => None,
        });
        let mut is_factor = vec![false; nodes.len()];
        divisors.for_each(|id| is_factor[id as usize] = true);
        for id in (0..nodes.len()).rev() {
            if matches!(nodes[id], Node::Mul(..) | Node::Powi(_, 1..)) && std::mem::take(&mut is_factor[id]) {
                nodes[id].operands().for_each(|operand| is_factor[operand as usize] = true);
            }
        }
        let divisors: Vec<Id> =
            (self.0.constants.len()..nodes.len()).filter(|&id| is_factor[id]).map(|id| id as Id).collect();
        Self(Arc::new(Tape::new(nodes, self.inputs(), &divisors, std::iter::empty())))
    }
}
