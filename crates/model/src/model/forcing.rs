//! Periodic forcing: the time stands only in sines and cosines of a t + b, whose frequencies a are whole multiples m of
//! one, w. With the phase p = w t as a further state, each is that of m p + b, and the model is autonomous.

use std::f64::consts::TAU;

use super::{Model, Parsed, State};
use crate::graph::{Function, Graph, Id, Node, ONE, ZERO, reachable};

/// The slowest sine makes at most so many turns in the common period, and any other at most the second number.
const MOST_TURNS: [f64; 2] = [24.0, 1000.0];
/// Frequencies agree to their rounding, or not at all.
const ROUNDING: f64 = 1e-12;

/// How a node depends on the time.
#[derive(Clone, Copy)]
enum InTime {
    /// Not at all, or only through sines.
    Periodic,
    /// As slope times the time, plus a rest.
    Linear {
        slope: Id,
        rest: Id,
    },
    Otherwise,
}

impl Model {
    /// The autonomous model that has the phase of the forcing, from 0 to 2 pi, as its last state. There is none unless
    /// the rates repeat in time with the parameters at `values`, and likewise wherever those that are `free` may go.
    pub fn with_phase(&self, values: &[f64], free: &[usize]) -> Option<Self> {
        let (time, model) = (self.protocol().time.filter(|_| self.protocol().time_line.is_some())?, &*self.0);
        let (states, mut graph) = (model.states.len(), Graph::new());
        let all: Vec<Id> = (0..model.nodes.len() as Id).collect();
        // The phase comes before the parameters, so those move up by one.
        let count = states + model.parameters.len() + model.lags.len();
        let inputs: Vec<Id> = (0..count).map(|index| graph.input(index + usize::from(index >= states))).collect();
        let copies = graph.import(&model.nodes, &all, &inputs);
        let rates: Vec<Id> = model.rates.iter().map(|&rate| copies[rate as usize]).collect();
        let (nodes, clock) = (graph.nodes.clone(), inputs[states + time]);
        let kinds = dependences(&mut graph, &nodes, clock);
        rates.iter().all(|&rate| matches!(kinds[rate as usize], InTime::Periodic)).then_some(())?;

        let sine = |(node, is_needed): (&Node, bool)| match *node {
            Node::Call(_, angle) if is_needed && let InTime::Linear { slope, .. } = kinds[angle as usize] => {
                Some(slope)
            }
            _ => None,
        };
        let slopes: Vec<Id> = nodes.iter().zip(reachable(&nodes, &rates)).filter_map(sine).collect();
        let multiples = multiples(&graph, &slopes, states, values, free)?;
        let (&slope, &multiple) = slopes.iter().zip(&multiples).find(|(_, multiple)| **multiple != 0.0)?;
        let (multiple, phase) = (graph.constant(multiple), graph.input(states));
        let frequency = graph.div(slope, multiple);

        let mut new: Vec<Id> = Vec::with_capacity(nodes.len());
        for (id, node) in (0..).zip(&nodes) {
            let own = match *node {
                _ if id == clock => graph.div(phase, frequency),
                Node::Call(function @ (Function::Sin | Function::Cos), angle)
                    if let InTime::Linear { slope, rest } = kinds[angle as usize]
                        && let Some(place) = slopes.iter().position(|&known| known == slope) =>
                {
                    let turned = graph.scale(multiples[place], phase);
                    let angle = graph.add(turned, rest);
                    graph.call(function, angle)
                }
                _ => graph.insert(node.map(|operand| new[operand as usize])),
            };
            new.push(own);
        }
        let (mut forced, moved) = (Parsed::clone(model), |id: Id| new[copies[id as usize] as usize]);
        forced.rates = model.rates.iter().map(|&rate| moved(rate)).chain([frequency]).collect();
        forced
            .helpers
            .values_mut()
            .chain(forced.lags.iter_mut().map(|(_, delay)| delay))
            .for_each(|id| *id = moved(*id));
        forced.positions.values_mut().filter(|position| **position >= states).for_each(|position| *position += 1);
        forced.states.push(State { name: "the phase".into(), start: Some(0.0), within: [0.0, TAU] });
        forced.protocol.events.iter_mut().for_each(|event| event.move_with(moved));
        (forced.nodes, forced.protocol.time, forced.protocol.time_line) = (graph.nodes, None, None);
        Some(Self(forced.into()))
    }
}

/// For each of the `nodes`, which are the first of the graph. A slope and a rest have no time in them at all.
fn dependences(graph: &mut Graph, nodes: &[Node], clock: Id) -> Vec<InTime> {
    let (mut kinds, mut is_timeless): (Vec<InTime>, Vec<bool>) = (Vec::new(), Vec::new());
    for (id, &node) in (0..).zip(nodes) {
        let parts = |id: Id| match kinds[id as usize] {
            InTime::Linear { slope, rest } => Some([slope, rest]),
            _ => is_timeless[id as usize].then_some([ZERO, id]),
        };
        let mut each = |operation: &dyn Fn(usize) -> Node| {
            let [slope, rest] = [0, 1].map(|k| graph.insert(operation(k)));
            InTime::Linear { slope, rest }
        };
        let kind = match node {
            _ if id == clock => InTime::Linear { slope: ONE, rest: ZERO },
            _ if node.operands().all(|operand| matches!(kinds[operand as usize], InTime::Periodic)) => InTime::Periodic,
            Node::Call(Function::Sin | Function::Cos, angle) if parts(angle).is_some() => InTime::Periodic,
            Node::Add(a, b) if let Some((a, b)) = parts(a).zip(parts(b)) => each(&|k| Node::Add(a[k], b[k])),
            Node::Sub(a, b) if let Some((a, b)) = parts(a).zip(parts(b)) => each(&|k| Node::Sub(a[k], b[k])),
            Node::Neg(a) if let Some(a) = parts(a) => each(&|k| Node::Neg(a[k])),
            Node::Mul(a, b) | Node::Mul(b, a)
                if is_timeless[b as usize]
                    && let Some(a) = parts(a) =>
            {
                each(&|k| Node::Mul(a[k], b))
            }
            Node::Div(a, b)
                if is_timeless[b as usize]
                    && let Some(a) = parts(a) =>
            {
                each(&|k| Node::Div(a[k], b))
            }
            _ => InTime::Otherwise,
        };
        is_timeless.push(id != clock && node.operands().all(|operand| is_timeless[operand as usize]));
        kinds.push(kind);
    }
    kinds
}

/// The whole multiple of a positive frequency that each slope is. Their ratios must not depend on the free parameters:
/// each is written as a fixed factor times a part that has those, and that part must be the same node for all.
fn multiples(graph: &Graph, slopes: &[Id], states: usize, values: &[f64], free: &[usize]) -> Option<Vec<f64>> {
    let parameter = |index: u32| (index as usize).checked_sub(states + 1).filter(|&k| k < values.len());
    let (mut numbers, mut varying): (Vec<f64>, Vec<Option<Id>>) = (Vec::new(), Vec::new());
    for (id, &node) in (0..).zip(&graph.nodes) {
        // A state has no value here, so a slope that has one is refused.
        numbers
            .push(node.evaluate(|id| numbers[id as usize], |index| parameter(index).map_or(f64::NAN, |k| values[k])));
        let of = |id: Id| varying[id as usize];
        varying.push(match node {
            Node::Input(index) => parameter(index).is_some_and(|k| free.contains(&k)).then_some(id),
            Node::Neg(a) => of(a),
            Node::Mul(a, b) | Node::Mul(b, a) | Node::Div(a, b) if of(b).is_none() => of(a),
            // A fixed number over a period varies as that period's reciprocal, whose mark has every bit flipped.
            Node::Div(a, b) if of(a).is_none() => of(b).map(|part| !part),
            _ => node.operands().any(|operand| of(operand).is_some()).then_some(id),
        });
    }
    let moving: Vec<usize> =
        slopes.iter().map(|&slope| slope as usize).filter(|&slope| numbers[slope] != 0.0).collect();
    moving.iter().all(|&slope| numbers[slope].is_finite() && varying[slope] == varying[moving[0]]).then_some(())?;
    let slowest = moving.iter().map(|&slope| numbers[slope].abs()).reduce(f64::min)?;
    let ([of_slowest, of_any], is_whole) =
        (MOST_TURNS, |count: &f64| (count - count.round()).abs() <= ROUNDING * count.abs());
    let counts = |turns: u32| {
        slopes.iter().map(|&slope| f64::from(turns) * numbers[slope as usize] / slowest).collect::<Vec<_>>()
    };
    let whole = (1..=of_slowest as u32)
        .map(counts)
        .find(|counts| counts.iter().all(|it| is_whole(it) && it.abs() <= of_any))?;
    Some(whole.into_iter().map(f64::round).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The frequency of the phase, with w = 3 free and v = 2 fixed.
    fn frequency(rate: &str) -> Option<f64> {
        let model = Model::parse(&format!("w = 3\nv = 2\nx' = {rate}")).unwrap();
        let (values, time) = ([3.0, 2.0, 0.0], 0.4);
        let forced = model.with_phase(&values, &[0])?.field(&values, &[]);
        let frequency = forced.evaluator().evaluate(&[1.0, 0.0])[1];
        let plain = model.field(&[3.0, 2.0, time], &[]).evaluator().evaluate(&[0.7])[0];
        assert!((forced.evaluator().evaluate(&[0.7, frequency * time])[0] - plain).abs() < 1e-12, "{rate}");
        Some((frequency * 1e9).round() / 1e9)
    }

    #[test]
    fn the_common_period_is_found_only_where_it_holds_for_every_value() {
        assert_eq!(frequency("x*cos(w*t + v) + sin(2*w*(t - 1))^2"), Some(3.0));
        assert_eq!(frequency("heav(sin(-3*t)) + cos(v*t + x)"), Some(1.0));
        assert_eq!(frequency("sin(6*t/w) + cos(12*t/w)"), Some(2.0));
        for other in [
            "sin(w*t) + sin(3*t)",
            "sin(t/w) + sin(w*t)",
            "sin(t) + sin(pi*t)",
            "t*sin(t)",
            "sin(x*t)",
            "sin(t^2)",
            "exp(-t)",
        ] {
            assert_eq!(frequency(other), None, "{other}");
        }
    }
}
