//! Kinks and jumps. Each lies where a *switch* changes its sign, and on each side the rates are smooth.

use crate::{
    Field,
    graph::{Function, Graph, Id, Node, reachable},
};

impl Field {
    /// A field whose rates are the switches of this one, if it has any: the conditions of `if`, `min` and `max`, and
    /// the arguments of `abs`, `sign` and `heav`.
    pub fn switches(&self) -> Option<Field> {
        let switches = Some(self.switch_nodes()).filter(|all| !all.is_empty())?;
        let mut graph = Graph::new();
        let inputs: Vec<Id> = (0..self.inputs()).map(|index| graph.input(index)).collect();
        let switches = graph.import(&self.0.nodes, &switches, &inputs);
        Some(Self::compile(graph, &switches, self.inputs()))
    }

    /// The rates that hold where the switches have the signs of `sides`, which may be 0, continued beyond them.
    ///
    /// # Panics
    /// If there is not a side for each switch.
    pub fn piece(&self, sides: &[f64]) -> Field {
        self.with_sides(self.inputs(), |graph, switch| graph.constant(sides[switch]))
    }

    /// As [`piece`](Self::piece), with the sides as further inputs.
    pub fn sided(&self) -> Field {
        self.with_sides(self.inputs() + self.switch_nodes().len(), |graph, switch| graph.input(self.inputs() + switch))
    }

    /// The inputs that a condition or a step depends on, which the Jacobian need not show.
    pub fn stepped_inputs(&self) -> Vec<usize> {
        let nodes = &self.0.nodes[..self.0.rate_operations];
        let step = |&node: &Node| if let Node::Call(Function::Floor, of) = node { Some(of) } else { switch_of(node) };
        let needed = reachable(nodes, &nodes.iter().filter_map(step).collect::<Vec<Id>>());
        let input = |(&node, is_needed): (&Node, bool)| match node {
            Node::Input(index) if is_needed => Some(index as usize),
            _ => None,
        };
        nodes.iter().zip(needed).filter_map(input).collect()
    }

    /// In rising order.
    fn switch_nodes(&self) -> Vec<Id> {
        let all = self.0.nodes[..self.0.rate_operations].iter().filter_map(|&node| switch_of(node));
        let mut switches: Vec<Id> = all.filter(|&id| id as usize >= self.0.constants.len()).collect();
        switches.sort_unstable();
        switches.dedup();
        switches
    }

    fn with_sides(&self, inputs: usize, side: impl Fn(&mut Graph, usize) -> Id) -> Field {
        let (mut graph, switches, mut new) = (Graph::new(), self.switch_nodes(), Vec::<Id>::new());
        for &old in &self.0.nodes[..self.0.rate_operations] {
            let mut node = old.map(|operand| new[operand as usize]);
            if let Some(switch) = switch_of(old).and_then(|id| switches.binary_search(&id).ok()) {
                let side = side(&mut graph, switch);
                node = match node {
                    Node::Select(_, above, below) => Node::Select(side, above, below),
                    Node::Call(Function::Abs, of) => Node::Select(side, of, graph.neg(of)),
                    _ => node.map(|_| side),
                };
            }
            new.push(graph.insert(node));
        }
        let rates: Vec<Id> = self.0.rates.iter().map(|&rate| new[rate as usize]).collect();
        Self::compile(graph, &rates, inputs)
    }
}

fn switch_of(node: Node) -> Option<Id> {
    match node {
        Node::Select(switch, ..) | Node::Call(Function::Abs | Function::Sign | Function::Heaviside, switch) => {
            Some(switch)
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::super::tests::field;

    #[test]
    fn a_piece_is_the_field_on_its_own_side_and_goes_on_beyond_it() {
        let whole = field("x' = abs(x - 1) + 10*heav(x - 1) + 100*min(x, 3) + 1000*sign(x)");
        let at = |field: crate::Field, inputs: &[f64]| field.evaluator().evaluate(inputs).to_vec();
        let sides = at(whole.switches().unwrap(), &[2.0]);
        assert_eq!((sides.len(), at(whole.piece(&sides), &[2.0])), (3, vec![1211.0]));
        assert_eq!(at(whole.piece(&sides), &[-1.0]), [908.0]);
        assert_eq!(at(whole.sided(), &[&[-1.0], &sides[..]].concat()), [908.0]);
        assert!(field("x' = abs(-2)*x").switches().is_none());
    }
}
