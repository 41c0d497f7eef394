//! What a stimulus does as one input, the time, goes on.

use crate::{
    Field,
    graph::{Function, Graph, Id, Node},
};

impl Field {
    /// A field of the whole numbers that `floor`, `ceil` and `mod` take of this input alone. A pulse train counts its
    /// pulses so.
    pub fn counters(&self, input: usize) -> Field {
        self.of_input_alone(input, |id, node| matches!(node, Node::Call(Function::Floor, _)).then_some(id))
    }

    /// A field of the arguments of those sines and cosines that depend on this input alone.
    pub fn phases(&self, input: usize) -> Field {
        self.of_input_alone(input, |_, node| match node {
            Node::Call(Function::Sin | Function::Cos, phase) => Some(phase),
            _ => None,
        })
    }

    fn of_input_alone(&self, input: usize, pick: impl Fn(Id, Node) -> Option<Id>) -> Field {
        let (nodes, mut has_others, mut picked) = (&self.0.nodes[..self.0.rate_operations], Vec::new(), Vec::new());
        for (id, &node) in nodes.iter().enumerate() {
            let is_other = matches!(node, Node::Input(index) if index as usize != input);
            has_others.push(is_other || node.operands().any(|operand| has_others[operand as usize]));
            picked.extend(pick(id as Id, node).filter(|_| id >= self.0.constants.len() && !has_others[id]));
        }
        let mut graph = Graph::new();
        let inputs: Vec<Id> = (0..self.inputs()).map(|index| graph.input(index)).collect();
        let picked = graph.import(nodes, &picked, &inputs);
        Self::compile(graph, &picked, self.inputs())
    }
}

#[cfg(test)]
mod tests {
    use super::super::tests::field;

    #[test]
    fn only_what_depends_on_the_clock_alone_counts() {
        let whole = field("x' = mod(s, 2) + floor(x + s) + sin(3*s) + cos(x) + sin(1)\ns' = 1");
        let at = |field: crate::Field| field.evaluator().evaluate(&[0.5, 7.0]).to_vec();
        assert_eq!((at(whole.counters(1)), at(whole.phases(1))), (vec![3.0], vec![21.0]));
    }
}
