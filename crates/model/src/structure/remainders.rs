//! What is left of a total that has no state of its own, as `1 - E - I - R` is of a population.
//!
//! A box of states says nothing of its sign. So it is made a further state p, with p' = grad p . f, and that rate is
//! multiplied out: what passes from one of the states to another then cancels.

use crate::{
    Field,
    graph::{Combination, Expansion, Graph, Id, Node, reachable},
};

pub(super) struct Remainders {
    /// The flow with each as a state, after its own.
    pub(super) flow: Field,
    /// Their values, from the first field's inputs.
    pub(super) values: Field,
}

/// How a node depends on the states.
#[derive(Clone, Copy, PartialEq)]
enum Form {
    Free,
    /// A sum of so many states, with weights.
    Sum(usize),
    /// What is free of them, less such a sum.
    Less(usize),
    Other,
}

impl Field {
    /// Nothing if there are none. A single state is not counted, since a box bounds that.
    pub(super) fn remainders(&self) -> Option<Remainders> {
        let (n, (mut graph, rates)) = (self.states(), self.rebuild(|index| index));
        let own = remainders(&graph.nodes, &rates, n);
        own.first()?;
        let changes = graph.directional(&own, &rates);
        let (mut lifted, mut nodes) = (Graph::new(), graph.nodes.clone());
        own.iter().zip(self.inputs()..).for_each(|(&id, index)| nodes[id as usize] = Node::Input(index as u32));
        let places = (0..n).chain(n + own.len()..self.inputs() + own.len()).chain(n..n + own.len());
        let inputs: Vec<Id> = places.map(|place| lifted.input(place)).collect();
        let mut rates = lifted.import(&nodes, &[rates, changes].concat(), &inputs);
        multiply_out(&mut lifted, &mut rates[n..]);
        Some(Remainders {
            flow: Self::compile(lifted, &rates, inputs.len()),
            values: Self::compile(graph, &own, self.inputs()),
        })
    }
}

/// Those that something other than a longer one is computed from.
fn remainders(nodes: &[Node], rates: &[Id], states: usize) -> Vec<Id> {
    use Form::{Free, Less, Other, Sum};
    let (mut forms, mut found) = (Vec::<Form>::new(), Vec::new());
    for (&node, is_needed) in nodes.iter().zip(reachable(nodes, rates)) {
        let operands: Vec<Form> = node.operands().map(|id| forms[id as usize]).collect();
        let form = match (node, &operands[..]) {
            (Node::Input(index), _) if (index as usize) < states => Sum(1),
            _ if operands.iter().all(|&it| it == Free) => Free,
            (Node::Add(..), [Sum(a), Sum(b)]) => Sum(a + b),
            (Node::Mul(..), [Free, Sum(a)] | [Sum(a), Free]) | (Node::Div(..), [Sum(a), Free]) => Sum(*a),
            (Node::Sub(..), [Free, Sum(a)]) => Less(*a),
            (Node::Sub(..), [Less(a), Sum(b)]) => Less(a + b),
            _ => Other,
        };
        let whole = node.operands().filter(|&id| is_needed && form == Other && matches!(forms[id as usize], Less(2..)));
        found.extend(whole);
        forms.push(form);
    }
    found.sort_unstable();
    found.dedup();
    found
}

fn multiply_out(graph: &mut Graph, roots: &mut [Id]) {
    let (mut expansion, mut sums) = (Expansion::default(), Vec::<Combination>::new());
    for (id, &node) in graph.nodes.iter().enumerate() {
        sums.push(expansion.of(id as Id, node, |operand| &sums[operand as usize]));
    }
    roots.iter_mut().for_each(|root| *root = expansion.node_of(graph, &sums[*root as usize]));
}

#[cfg(test)]
mod tests {
    use super::super::tests::field;

    #[test]
    fn a_remainder_gains_what_its_states_lose_together() {
        let remainders = field("e' = 3*(1 - e - 2*i)*i - 5*e; i' = 2*e - i").remainders().unwrap();
        assert_eq!(remainders.values.evaluator().evaluate(&[0.25, 0.125]), [0.5]);
        // p' = -3 p i + e + 2 i
        assert_eq!(remainders.flow.evaluator().evaluate(&[1.0, 10.0, 100.0]), [2995.0, -8.0, -2979.0]);
        assert!(field("x' = x*(1 - x) - y; y' = 1 - x - y").remainders().is_none());
    }
}
