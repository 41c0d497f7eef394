//! Names what a trajectory has settled on, or says that it has not.

use super::{
    Flow,
    flow::Fate,
    integrator::Stop,
    period::{MOST_RETURNS, Return, least_period},
};
use crate::{
    equilibrium::Newton,
    linear::{Matrix, arbitrary, largest},
};

/// A trajectory this close to a stable equilibrium, relative to its range, is there.
const AT_REST: f64 = 1e-3;
/// Along a torus or a cycle neighbours part at most linearly, which adds less than this to the logarithm in a quarter.
const PARTING: f64 = 5.0;

/// What a trajectory does in the end.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Attractor {
    /// It comes to rest.
    Equilibrium,
    /// It repeats.
    Cycle,
    /// It recurs without repeating, and neighbours stay near.
    Torus,
    /// It recurs, and neighbours part exponentially.
    Chaos,
    /// It grows without bound.
    Unbounded,
    /// It ran into a pole and ends there.
    Singular,
    /// The time was too short to tell.
    Undecided,
}

impl Attractor {
    /// A short fixed name.
    pub fn name(self) -> &'static str {
        match self {
            Self::Equilibrium => "equilibrium",
            Self::Cycle => "cycle",
            Self::Torus => "torus",
            Self::Chaos => "chaos",
            Self::Unbounded => "unbounded",
            Self::Singular => "singular",
            Self::Undecided => "undecided",
        }
    }
}

pub(crate) struct Verdict {
    pub(crate) attractor: Attractor,
    pub(crate) period: Option<f64>,
    pub(super) exponent: Option<f64>,
    /// The equilibrium, or the upper corner of the box around a cycle.
    pub(super) place: Vec<f64>,
}

impl Flow<'_> {
    /// With `thorough`, also measures the largest Lyapunov exponent, without which tori and chaos stay undecided.
    pub(crate) fn classify(&self, thorough: bool) -> Verdict {
        let plain = |attractor| Verdict { attractor, period: None, exponent: None, place: Vec::new() };
        match self.fate {
            Fate::Pole => return plain(Attractor::Singular),
            Fate::BlowUp => return plain(Attractor::Unbounded),
            Fate::Interrupted | Fate::TooManySteps => return plain(Attractor::Undecided),
            Fate::Arrived => {}
        }
        if let Some((place, exponent)) = self.rest() {
            return Verdict { exponent, place, ..plain(Attractor::Equilibrium) };
        }
        let (ranges, growths) = (self.ranges(0.5, 1.0), thorough.then(|| self.separation()).flatten());
        let half = (self.times[self.times.len() - 1] - self.times[0]) / 2.0;
        let exponent = growths.map(|[first, second]| (first + second) / half);
        let (returns, place) = (self.returns(&ranges), ranges.iter().map(|range| range[1]).collect());
        let parts = growths.is_some_and(|[first, second]| first.min(second) > PARTING);
        let period = least_period(&returns);
        if let Some(period) = period.filter(|_| !parts) {
            return Verdict { period: Some(period), exponent, place, attractor: Attractor::Cycle };
        }
        let (early, late) = (self.ranges(0.5, 0.75), self.ranges(0.75, 1.0));
        let drift = largest((0..self.system.n).map(|i| {
            largest([0, 1].map(|end| early[i][end] - late[i][end]))
                / (ranges[i][1] - ranges[i][0] + 1e-6 * self.scales[i])
        }));
        let recurs = self.system.n >= 3 && returns.len() >= 10;
        let escapes = (0..self.system.n)
            .any(|i| largest(late[i]) > 1e6 * self.scales[i] && largest(late[i]) > 10.0 * largest(early[i]));
        let attractor = match growths {
            // Chaos that has only just settled on a cycle, or is passing close to one.
            _ if period.is_some() => Attractor::Undecided,
            _ if recurs && drift < 0.5 && parts => Attractor::Chaos,
            Some([first, second]) if recurs && drift < 0.02 && largest([first, second]) < 2.5 => Attractor::Torus,
            _ if escapes => Attractor::Unbounded,
            _ => Attractor::Undecided,
        };
        Verdict { attractor, period: None, exponent, place }
    }

    fn index_at(&self, share: f64) -> usize {
        let time = self.times[0] + share * (self.times[self.times.len() - 1] - self.times[0]);
        self.times.partition_point(|&other| other < time).min(self.times.len() - 1)
    }

    /// The range of each state between two shares of the time.
    pub(crate) fn ranges(&self, from: f64, to: f64) -> Vec<[f64; 2]> {
        let points = &self.points[self.index_at(from)..=self.index_at(to)];
        let range = |i: usize| {
            let values = points.iter().map(|point| self.chart.state(i, point[i]));
            values.fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], x| [low.min(x), high.max(x)])
        };
        (0..self.system.n).map(range).collect()
    }

    /// The equilibrium that the trajectory has come to, with its leading eigenvalue's real part.
    fn rest(&self) -> Option<(Vec<f64>, Option<f64>)> {
        let (n, last) = (self.system.n, self.chart.states(&self.points[self.points.len() - 1]));
        let whole = self.ranges(0.0, 1.0);
        let scales: Vec<f64> = (0..n).map(|i| self.scales[i].max(largest(whole[i]))).collect();
        let root = Newton::new(self.system, &scales).solve(&self.inputs(&last))?;
        let lately = self.ranges(0.98, 1.0);
        (largest((0..n).map(|i| largest(lately[i].map(|end| end - root[i])) / scales[i])) < AT_REST).then_some(())?;
        let mut evaluator = self.system.field.evaluator();
        evaluator.linearise(&root);
        let jacobian = Matrix::jacobian(&evaluator, &scales);
        let spectrum = self.system.spectrum(&jacobian, &root, &scales);
        let exponent = spectrum.as_ref().map(|spectrum| spectrum.values[0].re);
        // A species that is absent from the start cannot invade, and a start at rest stays there.
        let attracts = spectrum.is_none_or(|spectrum| spectrum.unstable() == 0) || {
            let mut moving = jacobian;
            moving.entries.retain(|&(i, j, _)| [i, j].iter().all(|&state| whole[state][0] != whole[state][1]));
            moving.plain_spectrum().is_some_and(|spectrum| spectrum.unstable() == 0)
        };
        attracts.then(|| (root[..n].to_vec(), exponent))
    }

    /// The times and scaled states at which the most varying state rises through the middle of its range, latest first.
    fn returns(&self, ranges: &[[f64; 2]]) -> Vec<Return> {
        let n = self.system.n;
        let swing = |i: usize| (ranges[i][1] - ranges[i][0]) / self.scales[i].max(largest(ranges[i]));
        let lead = crate::linear::position_of_least((0..n).map(|i| -swing(i))).unwrap_or(0);
        // A state that has all but died out is measured against the others' swing, not its own.
        let sizes: Vec<f64> =
            (0..n).map(|i| swing(i).max(1e-3 * swing(lead)) * self.scales[i].max(largest(ranges[i]))).collect();
        let [low, high] = self.ranges(0.75, 1.0)[lead];
        let (level, mut evaluator) = (low + 0.55 * (high - low), self.chart.field.evaluator());
        let excess = |coordinate: f64| self.chart.state(lead, coordinate) - level;
        let rising = |&k: &usize| excess(self.points[k - 1][lead]) <= 0.0 && excess(self.points[k][lead]) > 0.0;
        let crossing = |k: usize| {
            let mut at = |time: f64| self.interpolate(&mut evaluator, time);
            let (middle, step) = (self.times[k - 1].midpoint(self.times[k]), self.times[k] - self.times[k - 1]);
            let time = (2..32).fold(middle, |time, k| time - excess(at(time)[lead]).signum() * step * 0.5f64.powi(k));
            Return { time, state: self.chart.states(&at(time)).iter().zip(&sizes).map(|(x, size)| x / size).collect() }
        };
        (1..self.points.len()).rev().filter(rising).take(MOST_RETURNS).map(crossing).collect()
    }

    /// The logarithmic growth of a small disturbance over the third and the last quarter of the time.
    fn separation(&self) -> Option<[f64; 2]> {
        let (n, field) = (self.system.n, self.chart.field.variational(1));
        let mut integrator = self.integrator(&field, &self.parameters);
        let ranges = self.ranges(0.5, 1.0);
        let sizes: Vec<f64> =
            (0..n).map(|i| if self.chart.is_log(i) { 1.0 } else { self.scales[i].max(largest(ranges[i])) }).collect();
        integrator.relative = integrator.relative.max(1e-7);
        // Far more steps than the trajectory took mean that the linearised flow is singular, as on an edge.
        integrator.most_steps = integrator.most_steps.min(20 * self.stride * self.times.len() + 20_000);
        integrator.absolute.extend(sizes.iter().map(|size| 1e-9 * size));
        let length = |state: &[f64]| (0..n).map(|i| (state[n + i] / sizes[i]).powi(2)).sum::<f64>().sqrt();
        // The second quarter only turns the disturbance into the direction of fastest growth.
        let first = self.index_at(0.25);
        let disturbance = sizes.iter().enumerate().map(|(i, size)| size * (arbitrary(i) - 0.4));
        let (mut time, mut state) =
            (self.times[first], self.points[first].iter().copied().chain(disturbance).collect::<Vec<f64>>());
        let [start, end] = [self.times[0], self.times[self.times.len() - 1]];
        let mut growths = [0.0; 3];
        for (growth, share) in growths.iter_mut().zip([0.5, 0.75, 1.0]) {
            let until = start + share * (end - start);
            // Each pass takes a step, and the integrator bounds those.
            while time < until {
                let stop = integrator.advance(&mut time, &mut state, until, &mut |_, x| {
                    (1e-3..1e6).contains(&length(x)) && self.system.problem.goes_on()
                });
                (matches!(stop, Stop::Arrived | Stop::Asked) && self.system.problem.goes_on()).then_some(())?;
                let size = length(&state);
                *growth += size.ln();
                state[n..].iter_mut().for_each(|entry| *entry /= size);
                if stop == Stop::Arrived {
                    break;
                }
            }
        }
        Some([growths[1], growths[2]])
    }
}
