//! exp(x) - 1 and 1 - exp(x), as in Ivlev's intake or a chance of infection, keep their digits where x is small.
//!
//! The graph has them as they are written, so that their terms still cancel in a conserved total.

use crate::graph::{Function, Id, Node};

/// Beyond this size of x, the subtraction loses no more than two bits.
const SMALL: f64 = 0.3;

/// The slots of exp(x) and of x, if a node is exp(x) - 1.
pub(super) fn as_exp_less_one(nodes: &[Node], node: Node) -> Option<[Id; 2]> {
    match node {
        Node::Sub(a, b) => operands(nodes, [b, a], 1.0),
        Node::Add(a, b) => operands(nodes, [a, b], -1.0).or_else(|| operands(nodes, [b, a], -1.0)),
        _ => None,
    }
}

/// The same, if it is 1 - exp(x).
pub(super) fn as_one_less_exp(nodes: &[Node], node: Node) -> Option<[Id; 2]> {
    let Node::Sub(a, b) = node else { return None };
    operands(nodes, [a, b], 1.0)
}

fn operands(nodes: &[Node], [constant, power]: [Id; 2], value: f64) -> Option<[Id; 2]> {
    match [nodes[constant as usize], nodes[power as usize]] {
        [Node::Constant(bits), Node::Call(Function::Exp, x)] if bits == value.to_bits() => Some([power, x]),
        _ => None,
    }
}

/// exp(x) - 1, given the `power` exp(x).
#[inline(always)]
pub(super) fn less_one(power: f64, x: f64) -> f64 {
    if x.abs() < SMALL { x.exp_m1() } else { power - 1.0 }
}

#[inline(always)]
pub(super) fn one_less(power: f64, x: f64) -> f64 {
    0.0 - less_one(power, x)
}

#[cfg(test)]
mod tests {
    use crate::Model;

    #[test]
    fn a_small_argument_keeps_its_digits_on_one_point_and_on_many() {
        let field = Model::parse("x' = 1 - exp(-x)\ny' = 3*(exp(y) - 1)").unwrap().field(&[], &[]);
        for (x, wanted) in [(1e-12, [1e-12 - 5e-25, 3e-12 + 1.5e-24]), (2f64.ln(), [0.5, 3.0])] {
            let mut many = [0.0; 2];
            field.batch().evaluate(1, |_, _| x, &mut many, None);
            assert_eq!(field.evaluator().evaluate(&[x, x]), many);
            assert!(many.iter().zip(wanted).all(|(found, wanted)| (found / wanted - 1.0).abs() < 1e-15), "{many:?}");
        }
    }
}
