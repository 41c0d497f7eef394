//! The flow in the logarithms of states that keep their sign.
//!
//! A state with x' = x g has u' = g for u = ln x. Stages that vanish only together, as the exposed and the infectious do,
//! have x_i' = sum of g_ij x_j over their group, and so u_i' = sum of g_ij exp(u_j - u_i).

use rustc_hash::FxHashMap;

use super::Field;
use crate::graph::{Difference, Function, Graph, Id, Node, ONE, ZERO};

/// A rate with more operations than this is not searched for a factor; the search recurses through them.
const LARGEST_FACTORED: usize = 1000;

impl Field {
    /// Divides each rate of the form x g by its own state x, and says which were.
    pub fn per_capita(&self) -> (Field, Vec<bool>) {
        let (mut graph, mut rates) = self.rebuild(|index| index);
        let factored = divide_by_states(&mut graph, &mut rates, |_| true);
        (Self::compile(graph, &rates, self.inputs()), factored)
    }

    /// The same flow in u = ln(sign x), for each state with a non-zero entry in `signs` that factors out of its own
    /// rate. Also returns the signs, with 0 for the states that were left as they are.
    pub fn logarithmic(&self, signs: &[f64]) -> (Field, Vec<f64>) {
        self.logarithmic_with_stages(signs, &[])
    }

    /// As [`logarithmic`](Self::logarithmic), and also in the logarithms of each of the `groups` of positive states in
    /// whose rates every term has a member as a factor.
    pub fn logarithmic_with_stages(&self, signs: &[f64], groups: &[Vec<usize>]) -> (Field, Vec<f64>) {
        let (mut plain, mut rates) = self.rebuild(|index| index);
        let factored = divide_by_states(&mut plain, &mut rates, |state| signs[state] != 0.0);
        let mut signs: Vec<f64> = signs.iter().zip(factored).map(|(&sign, it)| if it { sign } else { 0.0 }).collect();
        let mut ratios = Ratios { first_input: self.inputs(), pairs: Vec::new() };
        for group in groups {
            let divide = |&stage: &usize| ratios.divide(&mut plain, rates[stage], stage, group);
            let Some(quotients) = group.iter().map(divide).collect::<Option<Vec<Id>>>() else { continue };
            group.iter().zip(quotients).for_each(|(&stage, quotient)| (rates[stage], signs[stage]) = (quotient, 1.0));
        }
        let mut graph = Graph::new();
        let logs: Vec<Id> = (0..self.inputs()).map(|index| graph.input(index)).collect();
        let mut inputs = logs.clone();
        for (input, &sign) in inputs.iter_mut().zip(&signs).filter(|(_, sign)| **sign != 0.0) {
            let size = graph.call(Function::Exp, *input);
            *input = graph.scale(sign, size);
        }
        for [above, below] in ratios.pairs {
            let gap = graph.sub(logs[above], logs[below]);
            inputs.push(graph.call(Function::Exp, gap));
        }
        let rates = graph.import(&plain.nodes, &rates, &inputs);
        (Self::compile(graph, &rates, self.inputs()), signs)
    }
}

fn divide_by_states(graph: &mut Graph, rates: &mut [Id], wanted: impl Fn(usize) -> bool) -> Vec<bool> {
    let mut divide = |state: usize, rate: Id| {
        let (x, subgraph) = (graph.input(state), graph.small_subgraph(&[rate], LARGEST_FACTORED)?);
        Difference::new(graph, &subgraph, x, ZERO).factor(rate)
    };
    let divided = rates.iter_mut().enumerate().map(|(state, rate)| {
        wanted(state).then(|| divide(state, *rate)).flatten().map(|quotient| *rate = quotient).is_some()
    });
    divided.collect()
}

/// The ratio of two stages stays moderate where both underflow, so each is an input of its own, after the field's.
struct Ratios {
    first_input: usize,
    pairs: Vec<[usize; 2]>,
}

impl Ratios {
    fn of(&mut self, graph: &mut Graph, pair @ [above, below]: [usize; 2]) -> Id {
        if above == below {
            return ONE;
        }
        self.pairs.push(pair);
        graph.input(self.first_input + self.pairs.len() - 1)
    }

    /// A rate over its own `stage`, if each of its terms has a member of the group as a factor.
    fn divide(&mut self, graph: &mut Graph, rate: Id, stage: usize, group: &[usize]) -> Option<Id> {
        let subgraph = graph.small_subgraph(&[rate], LARGEST_FACTORED)?;
        let mut quotients = FxHashMap::<Id, Id>::default();
        // The stage itself comes first, since it needs no ratio.
        for &member in [stage].iter().chain(group.iter().filter(|&&member| member != stage)) {
            let x = graph.input(member);
            if subgraph.binary_search(&x).is_ok() {
                let (ratio, mut difference) =
                    (self.of(graph, [member, stage]), Difference::new(graph, &subgraph, x, ZERO));
                let open = subgraph.iter().filter(|id| !quotients.contains_key(id));
                let factors: Vec<(Id, Id)> = open.filter_map(|&id| Some((id, difference.factor(id)?))).collect();
                quotients.extend(factors.into_iter().map(|(id, factor)| (id, graph.mul(factor, ratio))));
            }
        }
        for id in subgraph {
            let of = |operand: Id| quotients.get(&operand).copied();
            let quotient = match graph.node(id) {
                _ if of(id).is_some() => None,
                Node::Add(a, b) => of(a).zip(of(b)).map(|(a, b)| graph.add(a, b)),
                Node::Sub(a, b) => of(a).zip(of(b)).map(|(a, b)| graph.sub(a, b)),
                Node::Neg(a) => of(a).map(|a| graph.neg(a)),
                Node::Mul(a, b) => of(a).map(|a| (a, b)).or(of(b).map(|b| (a, b))).map(|(a, b)| graph.mul(a, b)),
                Node::Div(a, b) => of(a).map(|a| graph.div(a, b)),
                _ => None,
            };
            quotients.extend(quotient.map(|quotient| (id, quotient)));
        }
        quotients.get(&rate).copied()
    }
}
