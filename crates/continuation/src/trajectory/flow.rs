//! One integration, watched for poles and blow-up.

use hopfold_model::{Enclosure, Interval};

use super::integrator::{Integrator, MOST_STEPS, Stop};
use crate::{
    Caveat, CaveatKind, Error,
    equilibrium::guess_scales,
    linear::{all_finite, largest},
    outcome::Place,
    problem::{Chart, System},
};

/// Numbers kept of one trajectory before every second point is dropped.
const MOST_NUMBERS: usize = 1_000_000;
/// A state this many times its starting size has left for infinity.
const ESCAPED: f64 = 1e30;
/// A solution that stays on an edge of the domain may be computed beyond it by this share of the states' sizes.
const OVERSHOOT: f64 = 1e-6;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Fate {
    Arrived,
    Pole,
    BlowUp,
    Interrupted,
    TooManySteps,
}

/// A trajectory in the coordinates of its chart.
pub(crate) struct Flow<'a> {
    pub(super) system: &'a System,
    pub(crate) chart: Chart,
    pub(crate) parameters: Vec<f64>,
    pub(crate) scales: Vec<f64>,
    pub(crate) times: Vec<f64>,
    pub(crate) points: Vec<Vec<f64>>,
    pub(super) fate: Fate,
    pub(super) stiff: bool,
    /// One step in this many is kept.
    pub(super) stride: usize,
}

impl<'a> Flow<'a> {
    /// Integrates from the inputs `u`.
    pub(crate) fn run(system: &'a System, u: &[f64], span: [f64; 2]) -> Result<Self, Error> {
        if let Some(state) = system.field.evaluator().evaluate(u).iter().position(|rate| !rate.is_finite()) {
            return Err(Error::NoStart(format!(
                "the rate of `{}` is not defined at the start",
                system.state_name(state)
            )));
        }
        let (n, chart) = (system.n, Chart::new(system, u));
        let (parameters, points, scales) = (u[n..].to_vec(), vec![chart.coordinates(&u[..n])], guess_scales(system, u));
        let mut flow = Self {
            system,
            chart,
            parameters,
            scales,
            times: vec![span[0]],
            points,
            fate: Fate::Arrived,
            stiff: false,
            stride: 1,
        };
        flow.integrate(span[1]);
        Ok(flow)
    }

    pub(super) fn integrator<'b>(&self, field: &'b hopfold_model::Field, parameters: &'b [f64]) -> Integrator<'b> {
        let options = &self.system.problem.options;
        let relative = options.relative_tolerance.unwrap_or(1e-8);
        let absolute = (0..self.system.n).map(|i| match options.absolute_tolerance {
            // An absolute error in a logarithm is a relative one in the state.
            _ if self.chart.is_log(i) => 0.1 * relative,
            Some(tolerance) => tolerance,
            // The default must not swallow a state that is tiny in the user's units.
            None => 1e-10 * self.scales[i].min(1.0),
        });
        let longest_step = options.max_step.unwrap_or(f64::INFINITY);
        Integrator {
            field,
            parameters,
            relative,
            absolute: absolute.collect(),
            longest_step,
            stiff: self.stiff,
            steps: 0,
            most_steps: options.time_steps.unwrap_or(MOST_STEPS),
        }
    }

    fn integrate(&mut self, end: f64) {
        let (field, parameters) = (self.chart.field.clone(), self.parameters.clone());
        let mut integrator = self.integrator(&field, &parameters);
        let (mut time, mut state) = (self.times[0], self.points[0].clone());
        let mut guard = Guard::new(self, &state);
        let (mut count, mut last) = (0usize, (time, state.clone()));
        let most_points = (MOST_NUMBERS / self.system.n).max(1000);
        let stop = integrator.advance(&mut time, &mut state, end, &mut |time, point| {
            count += 1;
            self.fate = guard.check(self, point, count);
            if self.fate == Fate::Pole {
                return false;
            }
            last.0 = time;
            last.1.copy_from_slice(point);
            if count.is_multiple_of(self.stride) {
                self.times.push(time);
                self.points.push(point.to_vec());
            }
            if self.times.len() > most_points {
                self.times = self.times.iter().copied().step_by(2).collect();
                self.points = std::mem::take(&mut self.points).into_iter().step_by(2).collect();
                self.stride *= 2;
            }
            self.fate == Fate::Arrived
        });
        self.stiff = integrator.stiff;
        match stop {
            Stop::Failed if self.growth(&last.1) > 1e5 || guard.is_smooth_at(self, &last.1) => self.fate = Fate::BlowUp,
            Stop::Failed => self.fate = Fate::Pole,
            Stop::TooManySteps => self.fate = Fate::TooManySteps,
            _ => {}
        }
        if self.times.last() != Some(&last.0) {
            self.times.push(last.0);
            self.points.push(last.1);
        }
        self.return_to_zero(&mut guard.rates);
    }

    /// Puts a state that has overshot zero back on it, where the rates have no value beyond.
    fn return_to_zero(&mut self, rates: &mut hopfold_model::Evaluator) {
        let overshoots = |i: usize, x: f64| !self.chart.is_log(i) && (-OVERSHOOT * self.scales[i]..0.0).contains(&x);
        for point in &mut self.points {
            let overshot: Vec<usize> = (0..point.len()).filter(|&i| overshoots(i, point[i])).collect();
            if !overshot.is_empty() && !all_finite(rates.evaluate(&[point, &self.parameters[..]].concat())) {
                overshot.into_iter().for_each(|i| point[i] = 0.0);
            }
        }
    }

    /// How many times its starting size the most grown state is.
    pub(super) fn growth(&self, point: &[f64]) -> f64 {
        largest(point.iter().enumerate().map(|(i, &value)| self.chart.state(i, value) / self.scales[i]))
    }

    pub(super) fn inputs(&self, point: &[f64]) -> Vec<f64> {
        [point, &self.parameters].concat()
    }

    /// The point at a time, from the cubic over its step. `evaluator` is the chart's.
    pub(crate) fn interpolate(&self, evaluator: &mut hopfold_model::Evaluator, time: f64) -> Vec<f64> {
        let k = self.times.partition_point(|&other| other < time).clamp(1, self.times.len() - 1);
        let ([a, b], step) = ([&self.points[k - 1], &self.points[k]], self.times[k] - self.times[k - 1]);
        let ([da, db], x) =
            ([a, b].map(|end| evaluator.evaluate(&self.inputs(end)).to_vec()), (time - self.times[k - 1]) / step);
        let bend = |i: usize| (1.0 - 2.0 * x) * (b[i] - a[i]) + step * ((x - 1.0) * da[i] + x * db[i]);
        (0..a.len()).map(|i| (1.0 - x) * a[i] + x * b[i] + x * (x - 1.0) * bend(i)).collect()
    }

    /// Why it ends before the time asked for, if it does.
    pub(crate) fn early_end(&self) -> Option<Caveat> {
        let (kind, cause) = match self.fate {
            Fate::Arrived => return None,
            Fate::Pole => (
                CaveatKind::EndedEarly,
                "the solution runs into a pole or the edge of the equations' domain, and cannot be continued",
            ),
            Fate::BlowUp => (CaveatKind::EndedEarly, "the solution seems to grow without bound"),
            Fate::Interrupted => (CaveatKind::Interrupted, "the computation was interrupted"),
            Fate::TooManySteps => (
                CaveatKind::StepLimit,
                "the limit on time steps was reached; shorten the time, or smooth any switch in the equations",
            ),
        };
        let place = Place(vec![("t".to_owned(), self.times[self.times.len() - 1])]);
        Some(Caveat::at(kind, place, |place| format!("stopped at {place}: {cause}")))
    }
}

/// Catches a step that hops over a pole, which a loose tolerance allows.
struct Guard {
    divisors: hopfold_model::Evaluator,
    rates: hopfold_model::Evaluator,
    enclosure: Enclosure,
    previous: Vec<f64>,
    inputs: Vec<f64>,
    signs: Vec<bool>,
}

impl Guard {
    fn new(flow: &Flow, start: &[f64]) -> Self {
        let (mut divisors, inputs) = (flow.chart.field.divisors().evaluator(), flow.inputs(start));
        let signs = divisors.evaluate(&inputs).iter().map(|&value| value < 0.0).collect();
        let (rates, enclosure) = (flow.chart.field.evaluator(), flow.chart.field.enclosure());
        Self { divisors, rates, enclosure, previous: inputs.clone(), inputs, signs }
    }

    fn check(&mut self, flow: &Flow, point: &[f64], count: usize) -> Fate {
        std::mem::swap(&mut self.previous, &mut self.inputs);
        self.inputs[..point.len()].copy_from_slice(point);
        let values = self.divisors.evaluate(&self.inputs);
        if let Some(divisor) = values.iter().zip(&self.signs).position(|(&value, &sign)| (value < 0.0) != sign) {
            if self.is_pole(divisor) {
                return Fate::Pole;
            }
            self.signs[divisor] ^= true;
        }
        match () {
            () if self.has_left_domain(flow, point) => Fate::Pole,
            () if flow.growth(point) > ESCAPED => Fate::BlowUp,
            () if count.is_multiple_of(16) && !flow.system.problem.goes_on() => Fate::Interrupted,
            () => Fate::Arrived,
        }
    }

    /// Whether the rates are far larger where the divisor changes sign than at the ends of the step.
    fn is_pole(&mut self, divisor: usize) -> bool {
        let mut ends = [self.previous.clone(), self.inputs.clone()];
        let usual = largest(ends.iter().map(|end| largest(self.rates.evaluate(end).iter().copied())));
        for _ in 0..20 {
            let middle: Vec<f64> = ends[0].iter().zip(&ends[1]).map(|(a, b)| a.midpoint(*b)).collect();
            let crossed = (self.divisors.evaluate(&middle)[divisor] < 0.0) != self.signs[divisor];
            ends[usize::from(crossed)] = middle;
        }
        largest(self.rates.evaluate(&ends[0]).iter().copied()) > 30.0 * usual
    }

    /// Whether the point is outside the equations' domain by more than a step's error.
    fn has_left_domain(&mut self, flow: &Flow, point: &[f64]) -> bool {
        !all_finite(self.rates.evaluate(&self.inputs))
            && !self.enclosure.enclose(&neighbourhood(flow, point, OVERSHOOT), false)
    }

    /// Whether nothing is singular near the point, so that only growth can have stopped the steps.
    fn is_smooth_at(&mut self, flow: &Flow, point: &[f64]) -> bool {
        self.enclosure.enclose(&neighbourhood(flow, point, 1e-3), true) && self.enclosure.is_continuous()
    }
}

/// The box that reaches a share of each state's size around a point.
fn neighbourhood(flow: &Flow, point: &[f64], share: f64) -> Vec<Interval> {
    let radius = |i: usize| if flow.chart.is_log(i) { share } else { share * flow.scales[i] };
    let states = point.iter().enumerate().map(|(i, x)| Interval::new(x - radius(i), x + radius(i)));
    states.chain(flow.parameters.iter().map(|&value| Interval::point(value))).collect()
}
