//! Steps onto the switches of a field that has kinks or jumps.
//!
//! One smooth piece is integrated, continued beyond its switches. A step that has crossed one is taken again, as far as
//! the cubic over it puts the crossing, and the next piece starts there. If that one leads straight back, the solution
//! slides along the switch. It is then left to plain steps, which chatter about it within their tolerance.

use hopfold_model::Evaluator;

use super::integrator;
use crate::{
    dynamics::{Observer, Stepping, Stop},
    numerics::{add_scaled, bisect, difference, largest},
};

/// Each step is looked at in so many places, since a switch may be crossed and crossed back within it.
const LOOKS: u32 = 4;
const HALVINGS: usize = 40;
/// So many pieces in a row that end in their first step mean that rounding decides the side.
const MOST_EMPTY: usize = 20;
/// Rates that differ by this share of their size on the two sides jump.
const JUMP: f64 = 1e-6;

pub(super) fn advance(stepping: &mut Stepping, time: &mut f64, state: &mut [f64], end: f64, observe: Observer) -> Stop {
    let Some(switches) = stepping.field.switches() else {
        return integrator::advance(stepping, time, state, end, observe);
    };
    let (sided, mut switches) = (stepping.field.sided(), switches.evaluator());
    let mut inputs = [state, stepping.parameters].concat();
    inputs.extend(switches.evaluate(&inputs).iter().map(|&value| side_of(value)).collect::<Vec<_>>());
    let mut watch = Watch { rates: sided.evaluator(), switches, inputs, first_side: stepping.field.inputs() };
    let mut empty = 0;
    // Each piece takes a step, and those are bounded.
    while empty < MOST_EMPTY && stepping.slides_from.is_none() {
        let parameters = watch.inputs[state.len()..].to_vec();
        let mut piece = Stepping {
            field: &sided,
            parameters: &parameters,
            absolute: stepping.absolute.clone(),
            past: Default::default(),
            ..*stepping
        };
        let (mut last, mut crossing, began) = (watch.node(*time, state), None, *time);
        let stop = integrator::advance(&mut piece, time, state, end, &mut |time, state| {
            let next = watch.node(time, state);
            crossing = watch.first_crossing([&last, &next]);
            crossing.is_none() && {
                last = next;
                observe(time, state)
            }
        });
        if let Some((when, _)) = crossing {
            *time = last.time;
            state.copy_from_slice(&last.state);
            if when > last.time {
                integrator::advance(&mut piece, time, state, when, &mut |_, _| true);
            }
        }
        (stepping.steps, stepping.stiff) = (piece.steps, piece.stiff);
        let crossed = match (crossing, stop) {
            (Some(_), _) if stepping.steps > stepping.most_steps => return Stop::TooManySteps,
            (Some((_, crossed)), _) => crossed,
            // The piece may have no value beyond its switch.
            (None, Stop::Failed) => break,
            (None, stop) => return stop,
        };
        let Passage { jumps, slides } = watch.pass(time, state, &crossed, last.time);
        stepping.jumps |= jumps;
        stepping.slides_from = slides.then_some(*time);
        empty = if last.time == began { empty + 1 } else { 0 };
        if *time > last.time && !observe(time.min(end), state) {
            return Stop::Asked;
        }
        if *time >= end {
            return Stop::Arrived;
        }
    }
    integrator::advance(stepping, time, state, end, observe)
}

/// A switch may stay at zero, as one that is itself a comparison does, so that is a side too.
fn side_of(value: f64) -> f64 {
    f64::from(value > 0.0) - f64::from(value < 0.0)
}

/// Switches, each with its new side.
type Crossed = Vec<(usize, f64)>;

struct Watch {
    /// Of the field with its sides as inputs.
    rates: Evaluator,
    switches: Evaluator,
    inputs: Vec<f64>,
    first_side: usize,
}

struct Node {
    time: f64,
    state: Vec<f64>,
    rates: Vec<f64>,
}

struct Passage {
    jumps: bool,
    slides: bool,
}

impl Watch {
    fn node(&mut self, time: f64, state: &[f64]) -> Node {
        self.inputs[..state.len()].copy_from_slice(state);
        Node { time, state: state.to_vec(), rates: self.rates.evaluate(&self.inputs).to_vec() }
    }

    /// The switches that are on the wrong side at a share of a step.
    fn crossed(&mut self, [a, b]: [&Node; 2], x: f64) -> Crossed {
        for i in 0..a.state.len() {
            let rise = b.state[i] - a.state[i];
            let bend = (1.0 - 2.0 * x) * rise + (b.time - a.time) * ((x - 1.0) * a.rates[i] + x * b.rates[i]);
            self.inputs[i] = a.state[i] + x * rise + x * (x - 1.0) * bend;
        }
        let (values, sides) = (self.switches.evaluate(&self.inputs), &self.inputs[self.first_side..]);
        let now = values
            .iter()
            .enumerate()
            .filter(|(_, value)| !value.is_nan())
            .map(|(switch, &value)| (switch, side_of(value)));
        now.filter(|&(switch, side)| side != sides[switch]).collect()
    }

    fn first_crossing(&mut self, step @ [a, b]: [&Node; 2]) -> Option<(f64, Crossed)> {
        let share = |look: u32| f64::from(look) / f64::from(LOOKS);
        let look = (1..=LOOKS).find(|&look| !self.crossed(step, share(look)).is_empty())?;
        let [before, after] = bisect([share(look - 1), share(look)], HALVINGS, |x| !self.crossed(step, x).is_empty());
        // One that is zero only in passing has its side further on.
        let (later, mut crossed) = (self.crossed(step, share(look)), self.crossed(step, after));
        for (switch, side) in crossed.iter_mut().filter(|(_, side)| *side == 0.0) {
            *side = later.iter().find(|(other, _)| other == switch).map_or(0.0, |&(_, side)| side);
        }
        Some((a.time + before * (b.time - a.time), crossed))
    }

    /// Makes up for the cubic's error by a short straight step, and changes sides.
    fn pass(&mut self, time: &mut f64, state: &mut [f64], crossed: &Crossed, since: f64) -> Passage {
        /// A longer way than this share of the step is no error, but a switch that is only grazed.
        const SHORT: f64 = 1e-2;
        let (before, (own, _)) = (self.node(*time, state).rates, crossed[0]);
        self.switches.linearise(&self.inputs);
        let speed = |switches: &Evaluator, rates: &[f64]| {
            let terms = switches.entries().filter(|&(switch, input, _)| switch == own && input < rates.len());
            terms.map(|(_, input, slope)| slope * rates[input]).sum::<f64>()
        };
        let arriving = speed(&self.switches, &before);
        let left = -self.switches.rates()[own] / arriving;
        if left.abs() < SHORT * (*time - since) {
            add_scaled(state, left, &before);
            *time += left;
        }
        let before = self.node(*time, state).rates;
        crossed.iter().for_each(|&(switch, side)| self.inputs[self.first_side + switch] = side);
        let after = self.node(*time, state).rates;
        let (jumps, side) =
            (largest(difference(&after, &before)) > JUMP * largest(before), self.inputs[self.first_side + own]);
        Passage { jumps, slides: jumps && side * arriving > 0.0 && side * speed(&self.switches, &after) < 0.0 }
    }
}
