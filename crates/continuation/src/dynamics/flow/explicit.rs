//! Dormand and Prince's explicit pair of orders 5 and 4, from time 0 to 1.
//!
//! With the stages k_i = f(x + h sum_j a_ij k_j), the last of which is at the new state, the error is estimated as
//! e = h sum_j d_j k_j. A step is accepted if |e| <= 1 in units of the tolerance. The next has the length
//! 0.9 h |e|^-0.17 |e_before|^0.04 (Hairer, Norsett and Wanner, Solving Ordinary Differential Equations I, II.4 and
//! II.5).
//!
//! For a model of a few states a general solver's vectors cost more than the rates do, so this one keeps plain arrays.

use crate::numerics::norm;

pub(in crate::dynamics) const STAGES: usize = 7;
/// Row i leads to stage i + 1, and the last to the new state.
pub(in crate::dynamics) const COUPLING: [[f64; STAGES - 1]; STAGES - 1] = [
    [0.2, 0.0, 0.0, 0.0, 0.0, 0.0],
    [3.0 / 40.0, 9.0 / 40.0, 0.0, 0.0, 0.0, 0.0],
    [44.0 / 45.0, -56.0 / 15.0, 32.0 / 9.0, 0.0, 0.0, 0.0],
    [19372.0 / 6561.0, -25360.0 / 2187.0, 64448.0 / 6561.0, -212.0 / 729.0, 0.0, 0.0],
    [9017.0 / 3168.0, -355.0 / 33.0, 46732.0 / 5247.0, 49.0 / 176.0, -5103.0 / 18656.0, 0.0],
    [35.0 / 384.0, 0.0, 500.0 / 1113.0, 125.0 / 192.0, -2187.0 / 6784.0, 11.0 / 84.0],
];
pub(in crate::dynamics) const ERROR: [f64; STAGES] =
    [71.0 / 57600.0, 0.0, -71.0 / 16695.0, 71.0 / 1920.0, -17253.0 / 339200.0, 22.0 / 525.0, -1.0 / 40.0];

const SAFETY: f64 = 0.9;
const EXPONENT: f64 = -0.17;
const MEMORY: f64 = 0.04;
/// The least and the largest factor from one length to the next.
const FACTORS: [f64; 2] = [0.2, 10.0];
/// A smaller error is remembered as this, or it would hold back the step after next.
const LEAST_REMEMBERED: f64 = 1e-4;
/// Rejected tries of one step: enough to shorten it by a hundred decades.
const MOST_REJECTIONS: usize = 200;

pub(super) struct Explicit<'a, F> {
    rates: F,
    relative: f64,
    absolute: &'a [f64],
    pub(super) time: f64,
    pub(super) state: Vec<f64>,
    /// For each state, its rate at each stage.
    stages: Vec<[f64; STAGES]>,
    trial: Vec<f64>,
    trial_rates: Vec<f64>,
    length: f64,
    log_last_error: f64,
}

impl<'a, F: FnMut(&[f64], &mut [f64])> Explicit<'a, F> {
    pub(super) fn new(mut rates: F, start: &[f64], relative: f64, absolute: &'a [f64]) -> Self {
        let mut first = vec![0.0; start.len()];
        rates(start, &mut first);
        let mut own = Self {
            rates,
            relative,
            absolute,
            time: 0.0,
            state: start.to_vec(),
            stages: first.iter().map(|&rate| [rate; STAGES]).collect(),
            trial: start.to_vec(),
            trial_rates: first,
            length: 0.0,
            log_last_error: LEAST_REMEMBERED.ln(),
        };
        own.length = own.first_length();
        own
    }

    /// From the sizes of the state and of its first two derivatives, the second by a short Euler step.
    fn first_length(&mut self) -> f64 {
        /// The Euler step changes the state by this share, and the first step aims at this share of the tolerance.
        const SMALL: f64 = 0.01;
        /// For a state or rates that are nothing in units of the tolerance.
        const NOTHING: f64 = 1e-5;
        const BLIND_LENGTH: f64 = 1e-6;
        let units: Vec<f64> = self.state.iter().zip(self.absolute).map(|(x, a)| a + self.relative * x.abs()).collect();
        let size = |vector: &[f64]| norm(&vector.iter().zip(&units).map(|(x, unit)| x / unit).collect::<Vec<_>>());
        let (state, speed) = (size(&self.state), size(&self.trial_rates));
        let euler = if state.min(speed) < NOTHING { BLIND_LENGTH } else { (SMALL * state / speed).min(1.0) };
        self.stage::<1>(euler / COUPLING[0][0]);
        let changes: Vec<f64> = self.stages.iter().map(|[first, second, ..]| (second - first) / euler).collect();
        (SMALL / speed.max(size(&changes))).powf(0.2).min(euler / SMALL)
    }

    /// Takes one step of at most this length, and gives its length. Nothing if no step is short enough.
    pub(super) fn step(&mut self, longest: f64) -> Option<f64> {
        let [least, mut most] = FACTORS;
        for _ in 0..MOST_REJECTIONS {
            let (left, wanted) = (1.0 - self.time, self.length.min(longest));
            let length = wanted.min(left);
            let log_error = 0.5 * self.squared_error(length).ln();
            if log_error <= 0.0 {
                let factor = SAFETY * (EXPONENT * log_error + MEMORY * self.log_last_error).exp();
                self.length = length * factor.clamp(least, most);
                self.log_last_error = log_error.max(LEAST_REMEMBERED.ln());
                self.time = if wanted >= left { 1.0 } else { self.time + length };
                std::mem::swap(&mut self.state, &mut self.trial);
                self.stages.iter_mut().for_each(|rates| rates[0] = rates[STAGES - 1]);
                return Some(length);
            }
            // An error without a value gives the least factor.
            self.length = length * (SAFETY * (EXPONENT * log_error).exp()).max(least);
            most = 1.0;
        }
        None
    }

    /// Tries a step, and leaves the new state in `trial`.
    fn squared_error(&mut self, length: f64) -> f64 {
        self.stage::<1>(length);
        self.stage::<2>(length);
        self.stage::<3>(length);
        self.stage::<4>(length);
        self.stage::<5>(length);
        self.stage::<6>(length);
        let sizes = self.state.iter().zip(&self.trial).map(|(old, new)| old.abs().max(new.abs()));
        let units = sizes.zip(self.absolute).map(|(size, absolute)| absolute + self.relative * size);
        self.stages.iter().zip(units).map(|(rates, unit)| (length * combined(&ERROR, rates) / unit).powi(2)).sum()
    }

    fn stage<const STAGE: usize>(&mut self, length: f64) {
        for ((trial, x), rates) in self.trial.iter_mut().zip(&self.state).zip(&self.stages) {
            *trial = x + length * combined(&COUPLING[STAGE - 1][..STAGE], rates);
        }
        (self.rates)(&self.trial, &mut self.trial_rates);
        self.stages.iter_mut().zip(&self.trial_rates).for_each(|(rates, &rate)| rates[STAGE] = rate);
    }
}

#[inline(always)]
fn combined(weights: &[f64], rates: &[f64; STAGES]) -> f64 {
    weights.iter().zip(rates).map(|(weight, rate)| weight * rate).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The error after x' = -k x^2 from 1, and the steps.
    fn decay(k: f64, tolerance: f64, longest: f64) -> (f64, usize) {
        let absolute = [tolerance];
        let mut solver = Explicit::new(|x: &[f64], out: &mut [f64]| out[0] = -k * x[0] * x[0], &[1.0], 0.0, &absolute);
        let steps = (1..).find(|_| solver.step(longest).is_none() || solver.time == 1.0).unwrap();
        ((solver.state[0] - 1.0 / (1.0 + k)).abs(), steps)
    }

    #[test]
    fn halving_the_steps_gains_the_fifth_order() {
        let [coarse, fine] = [0.02, 0.01].map(|longest| decay(1.0, 1.0, longest).0);
        assert!((4.5..6.5).contains(&(coarse / fine).log2()), "{coarse} {fine}");
    }

    #[test]
    fn the_error_follows_the_tolerance_whatever_the_time_scale() {
        for k in [1e-6, 1.0, 1e9] {
            let (error, steps) = decay(k, 1e-10, 1.0);
            assert!(error < 1e-9 && steps < 300, "{k}: {error} in {steps} steps");
        }
    }

    #[test]
    fn rates_without_a_value_allow_no_step() {
        let mut solver = Explicit::new(|_: &[f64], out: &mut [f64]| out[0] = f64::NAN, &[1.0], 1e-6, &[1e-6]);
        assert_eq!(solver.step(1.0), None);
    }
}
