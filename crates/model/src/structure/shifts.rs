//! Moves x -> x + d of the states that leave every rate as it is.
//!
//! Under such a move each node either stays or changes by a linear form in d. Sums and constant multiples pass their
//! operands' forms on. A sine needs its operand's form to be a multiple of 2 pi, and `floor` a whole number; any other
//! operation, and each rate, needs it to be zero.

use std::f64::consts::{PI, TAU};

use super::elimination::vanishing;
use crate::{
    Field,
    graph::{Combination, Function, Graph, Id, Node, Rational, ZERO, add_multiple, decimal},
    tape::Tape,
};

/// A common period is at most this multiple of the longest single one.
const LONGEST: u32 = 24;
/// Multiples of pi agree only to their rounding.
const ROUNDING: f64 = 1e-13;

/// A move of the states that changes no rate.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Shift {
    /// The first state that moves. It moves forwards, and no other shift of the same list moves it.
    pub lead: usize,
    /// How far each state moves, the lead first.
    pub steps: Vec<(usize, f64)>,
}

impl Shift {
    fn along(direction: &Combination, length: f64) -> Option<Self> {
        let steps: Vec<_> = direction.iter().map(|(&state, step)| (state, length * step.to_f64().value())).collect();
        Some(Self { lead: steps.first()?.0, steps })
    }
}

impl Field {
    /// The directions in which the states can move by any amount, as a common phase can.
    pub fn free_shifts(&self) -> Vec<Shift> {
        let Conditions { zero, whole, movable } = Conditions::of(&self.0);
        let forms = zero.iter().chain(whole.iter().map(|(form, _)| form));
        solutions(forms, &movable).iter().filter_map(|direction| Shift::along(direction, 1.0)).collect()
    }

    /// The turns of the angles: the least moves after which the rates repeat.
    pub fn turns(&self) -> Vec<Shift> {
        let repeats = |node: &Node| matches!(node, Node::Call(function, _) if unit(*function).is_some());
        if !self.0.nodes[..self.0.rate_operations].iter().any(repeats) {
            return Vec::new();
        }
        let Conditions { zero, whole, movable } = Conditions::of(&self.0);
        let turn = |direction: &Combination| {
            let speed = |(form, unit): &(Combination, f64)| {
                let terms = form.iter().filter_map(|(state, weight)| Some(weight * direction.get(state)?));
                terms.fold(Rational::ZERO, |sum, term| sum + term).to_f64().value().abs() / unit
            };
            let speeds: Vec<f64> = whole.iter().map(speed).filter(|&speed| speed > 0.0).collect();
            let slowest = speeds.iter().copied().reduce(f64::min)?;
            let is_whole = |count: f64| (count - count.round()).abs() <= ROUNDING * count;
            let mut lengths = (1..=LONGEST).map(|multiple| f64::from(multiple) / slowest);
            Shift::along(direction, lengths.find(|length| speeds.iter().all(|speed| is_whole(length * speed)))?)
        };
        solutions(zero.iter(), &movable).iter().filter_map(turn).collect()
    }

    /// The flow of the states less their share of each free shift. The leads are then zero, and are left out.
    pub fn relative(&self, shifts: &[Shift]) -> Field {
        let kept: Vec<usize> = (0..self.inputs()).filter(|&i| shifts.iter().all(|shift| shift.lead != i)).collect();
        let (mut graph, mut inputs) = (Graph::new(), vec![ZERO; self.inputs()]);
        kept.iter().enumerate().for_each(|(position, &index)| inputs[index] = graph.input(position));
        let mut rates = graph.import(&self.0.nodes, &self.0.rates, &inputs);
        for Shift { lead, steps } in shifts {
            for &(state, step) in steps.iter().filter(|(state, _)| state != lead) {
                let carried = graph.scale(step, rates[*lead]);
                rates[state] = graph.sub(rates[state], carried);
            }
        }
        let rates: Vec<Id> = kept.iter().filter_map(|&index| rates.get(index).copied()).collect();
        Self::compile(graph, &rates, kept.len())
    }
}

/// The change of its operand after which a function repeats.
fn unit(function: Function) -> Option<f64> {
    match function {
        Function::Sin | Function::Cos => Some(TAU),
        Function::Tan => Some(PI),
        Function::Floor => Some(1.0),
        _ => None,
    }
}

/// Forms in d that must be zero, and those that must be multiples of a unit.
struct Conditions {
    zero: Vec<Combination>,
    whole: Vec<(Combination, f64)>,
    /// False for a state that plainly cannot move. Most are such, which leaves little to do.
    movable: Vec<bool>,
}

impl Conditions {
    fn of(tape: &Tape) -> Self {
        let (nodes, constant) = (&tape.nodes[..tape.rate_operations], |id: Id| tape.constants.get(id as usize));
        let passes_on = |node: Node| match node {
            Node::Add(..) | Node::Sub(..) | Node::Neg(_) => true,
            Node::Mul(a, b) => constant(a).or(constant(b)).is_some_and(|value| value.is_normal()),
            Node::Div(_, b) => constant(b).is_some_and(|value| value.is_normal()),
            Node::Call(function, _) => unit(function).is_some(),
            _ => false,
        };
        let mut own = Self { zero: Vec::new(), whole: Vec::new(), movable: vec![true; tape.rates.len()] };
        for operand in nodes.iter().filter(|&&node| !passes_on(node)).flat_map(|node| node.operands()) {
            if let Node::Input(index) = nodes[operand as usize] {
                own.movable.get_mut(index as usize).into_iter().for_each(|movable| *movable = false);
            }
        }
        let (mut forms, value) = (Vec::<Combination>::new(), |id| constant(id).and_then(|&value| decimal(value)));
        for &node in nodes {
            let mut form = Combination::new();
            let mut add = |factor: Rational, id: Id| add_multiple(&mut form, &factor, &forms[id as usize]);
            match node {
                Node::Input(index) if own.movable.get(index as usize) == Some(&true) => {
                    form.insert(index as usize, Rational::ONE);
                }
                _ if node.operands().all(|id| forms[id as usize].is_empty()) => {}
                _ if !passes_on(node) => own.zero.extend(node.operands().map(|id| forms[id as usize].clone())),
                Node::Add(a, b) => [a, b].into_iter().for_each(|id| add(Rational::ONE, id)),
                Node::Sub(a, b) => [(1, a), (-1, b)].into_iter().for_each(|(sign, id)| add(sign.into(), id)),
                Node::Neg(a) => add(Rational::NEG_ONE, a),
                Node::Mul(a, b) | Node::Mul(b, a) if let Some(factor) = value(a) => add(factor, b),
                Node::Div(a, b) if let Some(divisor) = value(b) => add(Rational::ONE / divisor, a),
                Node::Call(function, a) if let Some(unit) = unit(function) => {
                    own.whole.push((forms[a as usize].clone(), unit));
                    if function == Function::Floor {
                        add(Rational::ONE, a);
                    }
                }
                _ => {}
            }
            forms.push(form);
        }
        own.zero.extend(tape.rates.iter().map(|&rate| forms[rate as usize].clone()));
        own
    }
}

/// A basis of the moves on which the forms vanish, by rising lead.
fn solutions<'a>(forms: impl Iterator<Item = &'a Combination>, movable: &[bool]) -> Vec<Combination> {
    let mut columns = vec![Combination::new(); movable.len()];
    for (number, form) in forms.enumerate() {
        form.iter().for_each(|(&state, weight)| _ = columns[state].insert(number, weight.clone()));
    }
    let columns = columns.into_iter().enumerate().rev().filter(|&(state, _)| movable[state]);
    vanishing(columns.collect()).into_iter().rev().collect()
}

#[cfg(test)]
mod tests {
    use super::{super::tests::field, *};

    fn steps(shifts: Vec<Shift>) -> Vec<Vec<(usize, f64)>> {
        let rounded = |(state, step): (usize, f64)| (state, (step * 1e3).round() / 1e3);
        shifts.into_iter().map(|shift| shift.steps.into_iter().map(rounded).collect()).collect()
    }

    #[test]
    fn a_turn_is_the_least_common_period_and_may_move_several_states() {
        let turns = |text: &str| steps(field(text).turns());
        assert_eq!(turns("x' = v; v' = sin(x/2)*cos(3*x) - v"), [[(0, 12.566)]]);
        assert_eq!(turns("x' = sin(2*pi*x) + cos(3*pi*x)"), [[(0, 2.0)]]);
        assert_eq!(turns("x' = 3 - mod(x, 2.5)"), [[(0, 2.5)]]);
        assert_eq!(turns("a' = sin(a/2) + (b - a)^3; b' = sin(b/2) + a - b"), [[(0, 12.566), (1, 12.566)]]);
        for line in
            ["x' = sin(x) - 1e-9*x", "x' = sin(x) + sin(pi*x)", "x' = sin(x^2)", "x' = sin(x)/x", "x' = floor(x)"]
        {
            assert!(turns(line).is_empty(), "{line}");
        }
    }

    #[test]
    fn a_common_phase_is_free_unless_something_pins_it() {
        let pair = field("a' = 1 + sin(b - a); b' = sin(a - b)");
        assert_eq!(steps(pair.free_shifts()), [[(0, 1.0), (1, 1.0)]]);
        let rate = pair.relative(&pair.free_shifts()).evaluator().evaluate(&[0.3])[0];
        assert!((rate + 1.0 + 2.0 * 0.3f64.sin()).abs() < 1e-15);
        assert!(field("a' = sin(b - a) + sin(a); b' = sin(a - b)").free_shifts().is_empty());
    }
}
