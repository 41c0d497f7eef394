//! Dormand and Prince's steps for delay equations, with the quartic through each step as the history.
//!
//! A constant history leaves a kink at the start, which returns one derivative smoother at each sum of delays. The first
//! few are stepped onto. A step that is longer than a delay looks back into itself, and is repeated until that settles.

use std::collections::VecDeque;

use hopfold_model::{Evaluator, Lags};

use super::super::{
    Observer, Stepping, Stop,
    flow::explicit::{COUPLING, ERROR, STAGES},
};
use crate::numerics::{dot, largest, norm};

/// The weights of the stages in the quartic's last term (Hairer, Norsett and Wanner, II.6).
const DENSE: [f64; STAGES] = [
    -12_715_105_075.0 / 11_282_082_432.0,
    0.0,
    87_487_479_700.0 / 32_700_410_799.0,
    -10_690_763_975.0 / 1_880_347_072.0,
    701_980_252_875.0 / 199_316_789_632.0,
    -1_453_857_185.0 / 822_651_844.0,
    69_997_945.0 / 29_380_423.0,
];
/// Sums of so many delays are stepped onto, but no more than so many in all.
const KINK_ORDERS: usize = 4;
const MOST_KINKS: usize = 500;
const MOST_PASSES: usize = 6;
const MOST_REJECTIONS: usize = 100;

#[derive(Clone)]
struct Piece {
    start: f64,
    length: f64,
    /// For each component, the coefficients of its quartic.
    terms: Vec<[f64; 5]>,
}

/// What has been, on a clock of its own that begins with the solution. Before its first piece it is constant.
#[derive(Clone, Default)]
pub(crate) struct Past {
    pieces: VecDeque<Piece>,
    now: f64,
    /// Of the next step; 0 at first.
    length: f64,
}

impl Past {
    fn value(&self, component: usize, time: f64) -> f64 {
        let Piece { start, length, terms } =
            &self.pieces[self.pieces.partition_point(|it| it.start <= time).saturating_sub(1)];
        let ([a, b, c, d, e], x) = (terms[component], ((time - start) / length).max(0.0));
        a + x * (b + (1.0 - x) * (c + x * (d + (1.0 - x) * e)))
    }

    /// Adds components that have always had these values.
    pub(crate) fn widen(&mut self, values: &[f64]) {
        self.pieces.iter_mut().for_each(|piece| piece.terms.extend(values.iter().map(|&it| [it, 0.0, 0.0, 0.0, 0.0])));
    }

    /// The greatest size that the components from `first` on have had in their units. They are then divided by it.
    pub(crate) fn normalise(&mut self, first: usize, units: &[f64]) -> f64 {
        let sizes = self.pieces.iter().flat_map(|piece| piece.terms[first..].iter().zip(units));
        let size = largest(sizes.map(|([value, ..], unit)| value / unit));
        self.pieces.iter_mut().flat_map(|piece| piece.terms[first..].as_flattened_mut()).for_each(|term| *term /= size);
        size
    }
}

/// The rates of the states, and of a disturbance if there are twice as many components.
struct Rates<'a> {
    lags: &'a Lags,
    evaluator: Evaluator,
    delays: Vec<f64>,
    inputs: Vec<f64>,
}

impl Rates<'_> {
    fn at(&mut self, past: &Past, time: f64, state: &[f64]) -> Vec<f64> {
        let (n, first_lag) = (self.lags.rates.states(), self.inputs.len() - self.delays.len());
        let earlier = |lag: usize, offset: usize| match (self.lags.states[lag] + offset, self.delays[lag]) {
            (component, 0.0) => state[component],
            (component, delay) => past.value(component, time - delay),
        };
        self.inputs[..n].copy_from_slice(&state[..n]);
        (0..self.delays.len()).for_each(|lag| self.inputs[first_lag + lag] = earlier(lag, 0));
        if state.len() == n {
            return self.evaluator.evaluate(&self.inputs).to_vec();
        }
        self.evaluator.linearise(&self.inputs);
        let mut rates = [self.evaluator.rates(), &vec![0.0; n]].concat();
        for (i, input, partial) in self.evaluator.entries().filter(|&(_, input, _)| input < n || input >= first_lag) {
            rates[n + i] += partial * if input < n { state[n + input] } else { earlier(input - first_lag, n) };
        }
        rates
    }

    /// A step from the present, with its error in units of the tolerance.
    fn step(&mut self, past: &Past, state: &[f64], length: f64, units: impl Fn(usize, f64) -> f64) -> (Piece, f64) {
        let (mut stages, mut trial) = (vec![[0.0; STAGES]; state.len()], state.to_vec());
        for stage in 0..STAGES {
            let weights = stage.checked_sub(1).map_or(&[][..], |row| &COUPLING[row][..stage]);
            (0..state.len()).for_each(|i| trial[i] = state[i] + length * dot(weights, &stages[i][..stage]));
            let rates = self.at(past, past.now + length * weights.iter().sum::<f64>(), &trial);
            stages.iter_mut().zip(rates).for_each(|(own, rate)| own[stage] = rate);
        }
        let terms = |(i, own): (usize, &[f64; STAGES])| {
            let (change, bend) = (trial[i] - state[i], length * own[0] - (trial[i] - state[i]));
            [state[i], change, bend, change - length * own[STAGES - 1] - bend, length * dot(&DENSE, own)]
        };
        let errors: Vec<f64> =
            stages.iter().enumerate().map(|(i, own)| length * dot(&ERROR, own) / units(i, trial[i])).collect();
        (Piece { start: past.now, length, terms: stages.iter().enumerate().map(terms).collect() }, norm(&errors))
    }
}

fn kinks(delays: &[f64]) -> Vec<f64> {
    let mut kinks = vec![0.0];
    for _ in 0..KINK_ORDERS {
        kinks.extend(kinks.clone().iter().flat_map(|kink| delays.iter().map(move |delay| kink + delay)));
        kinks.sort_by(f64::total_cmp);
        kinks.dedup_by(|a, b| *a - *b < 1e-12 * *a);
        kinks.truncate(MOST_KINKS);
    }
    kinks
}

pub(super) fn advance(stepping: &mut Stepping, time: &mut f64, state: &mut [f64], end: f64, observe: Observer) -> Stop {
    /// The first step, as a share of the time; and the share of a step by which it is stretched to reach a kink.
    const FIRST: f64 = 1e-6;
    const STRETCH: f64 = 1.01;
    let Stepping { lags: Some(lags), past, parameters, relative, absolute, steps, most_steps, longest_step, .. } =
        stepping
    else {
        return Stop::Failed;
    };
    let present = [&state[..lags.rates.states()], parameters].concat();
    let delays = lags.delays.evaluator().evaluate(&present).to_vec();
    let (kinks, longest, shortest) = (
        kinks(&delays),
        largest(delays.iter().copied()),
        delays.iter().copied().filter(|&it| it > 0.0).fold(f64::INFINITY, f64::min),
    );
    let mut rates =
        Rates { lags, evaluator: lags.rates.evaluator(), inputs: [present, delays.clone()].concat(), delays };
    if past.pieces.is_empty() {
        past.pieces.push_back(Piece { start: -1.0, length: 1.0, terms: Vec::new() });
        past.widen(state);
        past.length = (FIRST * (end - *time)).min(shortest);
    }
    let (offset, mut rejections) = (*time - past.now, 0);
    while *time < end {
        if *steps >= *most_steps || rejections > MOST_REJECTIONS {
            return if rejections > MOST_REJECTIONS { Stop::Failed } else { Stop::TooManySteps };
        }
        let goal = kinks.iter().copied().find(|&kink| kink > past.now).unwrap_or(f64::INFINITY).min(end - offset);
        let wanted = past.length.min(*longest_step);
        let (arrives, length) = (
            STRETCH * wanted >= goal - past.now,
            if STRETCH * wanted >= goal - past.now { goal - past.now } else { wanted },
        );
        let units = |i: usize, new: f64| absolute[i] + *relative * state[i].abs().max(new.abs());
        let (mut piece, mut error) = rates.step(past, state, length, units);
        for pass in 1..if length > shortest { MOST_PASSES } else { 0 } {
            past.pieces.push_back(piece.clone());
            let (again, own_error) = rates.step(past, state, length, units);
            past.pieces.pop_back();
            let ends = again.terms.iter().zip(&piece.terms).enumerate();
            let moved = largest(ends.map(|(i, (new, old))| (new[1] - old[1]) / units(i, new[0] + new[1])));
            (piece, error) = (again, own_error + moved);
            if moved < 0.1 && pass > 1 {
                break;
            }
        }
        // An error without a value gives the least factor.
        let next = length * if error.is_nan() { 0.2 } else { (0.9 * error.powf(-0.2)).clamp(0.2, 5.0) };
        if error > 1.0 || error.is_nan() {
            (past.length, rejections) = (next, rejections + 1);
            continue;
        }
        past.length = if arrives { next.max(past.length) } else { next };
        state.iter_mut().zip(&piece.terms).for_each(|(x, [_, change, ..])| *x += change);
        past.now = if arrives { goal } else { past.now + length };
        past.pieces.push_back(piece);
        while past.pieces.get(1).is_some_and(|second| second.start < past.now - longest) {
            past.pieces.pop_front();
        }
        (*time, rejections) = (if past.now == end - offset { end } else { past.now + offset }, 0);
        *steps += 1;
        if !observe(*time, state) {
            return Stop::Asked;
        }
    }
    Stop::Arrived
}

#[cfg(test)]
mod tests {
    use crate::problem::{Problem, System};

    fn end_of(equations: &str, time: f64) -> f64 {
        let problem: Problem = System::of(equations, &[]).problem;
        problem.simulate([0.0, time]).unwrap().end.state[0]
    }

    #[test]
    fn the_method_of_steps_and_a_vanishing_delay_are_matched() {
        // 1 - t + (t - 1)^2/2 - (t - 2)^3/6
        assert!((end_of("x' = -x(t - 1); x(0) = 1", 3.0) + 1.0 / 6.0).abs() < 1e-12);
        for delay in [0.0, 1e-5] {
            // The rightmost root is -1 - delay, to first order.
            let expected = f64::exp(-2.0 * (1.0 + delay));
            assert!((end_of(&format!("x' = -x(t - {delay}); x(0) = 1"), 2.0) / expected - 1.0_f64).abs() < 1e-6);
        }
    }
}
