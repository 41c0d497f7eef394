//! What to compute: a model, its values, and the part of parameter and state space to look at.

mod allowance;
mod angles;
mod attracting;
mod chart;
mod forcing;
mod held;
mod label;
mod options;
mod preview;
mod reduction;
mod system;

pub(crate) use allowance::Allowance;
pub(crate) use angles::Angles;
pub(crate) use chart::Chart;
use hopfold_model::{Evolution, Lags, Model, text::suggestion};
pub use options::Options;
pub(crate) use reduction::HeldPhase;
pub(crate) use system::System;

use crate::{
    continuer::Monitor,
    outcome::{Error, Place, Special},
};

/// A free parameter.
#[derive(Debug, Clone)]
pub(crate) struct Free {
    pub(crate) index: usize,
    pub(crate) range: [f64; 2],
    pub(crate) marks: Vec<f64>,
}

impl Free {
    pub(crate) fn width(&self) -> f64 {
        let [low, high] = self.range;
        high - low
    }

    pub(crate) fn contains(&self, value: f64) -> bool {
        let [low, high] = self.range;
        (low..=high).contains(&value)
    }

    pub(crate) fn clamp(&self, value: f64) -> f64 {
        let [low, high] = self.range;
        value.clamp(low, high)
    }

    pub(crate) fn mark(&mut self, values: impl IntoIterator<Item = f64>) {
        self.marks.extend(values);
        self.marks.sort_by(f64::total_cmp);
        self.marks.dedup();
    }
}

/// A model with values, free parameters and a region. Its methods are the computations.
#[derive(Clone)]
pub struct Problem {
    pub(crate) model: Model,
    /// NaN where a parameter has no value yet.
    pub(crate) parameters: Vec<f64>,
    pub(crate) state: Vec<Option<f64>>,
    pub(crate) free: Vec<Free>,
    pub(crate) region: Vec<[f64; 2]>,
    pub(crate) options: Options,
    /// Whether a free phase is held still, which a diagram does once it has met a circle of equilibria.
    pub(crate) holds_phase: bool,
    /// Whether an angle with bounds of its own stays between them, however many turns those span.
    pub(crate) bounds_angles: bool,
    /// Whether the last state is the phase of a forcing, which the user is not to see.
    is_forced: bool,
    monitor: Option<Monitor>,
    pub(crate) preview: Option<std::sync::Arc<preview::Preview>>,
}

impl Problem {
    /// The model with its default values and region.
    pub fn new(model: &Model) -> Self {
        Self {
            model: model.clone(),
            parameters: model.parameters().iter().map(|parameter| parameter.default.unwrap_or(f64::NAN)).collect(),
            state: model.states().iter().map(|state| state.start).collect(),
            free: Vec::new(),
            region: model.states().iter().map(|state| state.within).collect(),
            options: Options::default(),
            holds_phase: false,
            bounds_angles: false,
            is_forced: false,
            monitor: None,
            preview: None,
        }
    }

    /// Gives a parameter its value, or a state its starting value.
    pub fn set(mut self, name: &str, value: f64) -> Result<Self, Error> {
        if !value.is_finite() {
            return Err(Error::Input(format!("`{name}` must be a finite number")));
        }
        match self.model.parameter(name) {
            Some(index) if self.parameters[index] == value => {}
            Some(index) => {
                self.check_adjustable(index)?;
                self.parameters[index] = value;
            }
            None => {
                let index = self.model.state(name).ok_or_else(|| self.unknown(name, true, true))?;
                self.state[index] = Some(value);
            }
        }
        Ok(self)
    }

    /// Frees a parameter within a range.
    pub fn vary(mut self, name: &str, low: f64, high: f64) -> Result<Self, Error> {
        let index = self.model.parameter(name).ok_or_else(|| self.unknown(name, true, false))?;
        self.check_adjustable(index)?;
        if !(high - low).is_finite() {
            return Err(Error::Input(format!("the range of `{name}` must be finite")));
        }
        let range = ordered(name, low, high)?;
        self.free.retain(|free| free.index != index);
        self.free.push(Free { index, range, marks: Vec::new() });
        Ok(self)
    }

    /// Bounds a state; either end may be infinite.
    pub fn within(mut self, name: &str, low: f64, high: f64) -> Result<Self, Error> {
        let index = self.model.state(name).ok_or_else(|| self.unknown(name, false, true))?;
        self.region[index] = ordered(name, low, high)?;
        Ok(self)
    }

    /// Asks for an exact point wherever a free parameter passes one of `values`.
    pub fn at(mut self, name: &str, values: &[f64]) -> Result<Self, Error> {
        let index = self.model.parameter(name).ok_or_else(|| self.unknown(name, true, false))?;
        let Some(free) = self.free.iter_mut().find(|free| free.index == index) else {
            return Err(Error::Input(format!("`{name}` is not varied, so it passes no values")));
        };
        if values.iter().any(|value| !value.is_finite()) {
            return Err(Error::Input(format!("the values of `{name}` must be finite")));
        }
        free.mark(values.iter().copied());
        Ok(self)
    }

    /// Replaces the options, which are never needed.
    pub fn options(self, options: Options) -> Self {
        Self { options, ..self }
    }

    /// Watches the computation, and may end it.
    pub fn monitor(self, monitor: Monitor) -> Self {
        Self { monitor: Some(monitor), ..self }
    }

    /// The value of each parameter, in the model's order; NaN where it has none.
    pub fn values(&self) -> &[f64] {
        &self.parameters
    }

    /// The positions of the free parameters in the model, with their ranges.
    pub fn varied(&self) -> impl Iterator<Item = (usize, [f64; 2])> {
        self.free.iter().map(|free| (free.index, free.range))
    }

    /// The position of a parameter that is neither set nor varied, if there is one. The time needs no value.
    pub fn unset_parameter(&self) -> Option<usize> {
        (0..self.parameters.len())
            .filter(|&index| Some(index) != self.model.protocol().time)
            .find(|&index| self.lacks_a_value(index))
    }

    pub(crate) fn lacks_a_value(&self, parameter: usize) -> bool {
        self.parameters[parameter].is_nan() && self.free.iter().all(|free| free.index != parameter)
    }

    /// The positions of the states without a starting value.
    pub fn unset_states(&self) -> impl Iterator<Item = usize> {
        (0..self.state.len()).filter(|&index| self.state[index].is_none())
    }

    pub(crate) fn goes_on(&self) -> bool {
        self.monitor.as_ref().is_none_or(|monitor| monitor())
    }

    /// The same problem with the values of a special point.
    pub(crate) fn moved_to(&self, point: &Special) -> Result<Self, Error> {
        /// A point at the end of another run's range may be beyond it by this share, through rounding.
        const SLACK: f64 = 1e-9;
        if (point.parameters.len(), point.state.len()) != (self.parameters.len(), self.state.len()) {
            return Err(Error::Input("the starting point belongs to another model".into()));
        }
        for Free { index, range: [low, high], .. } in &self.free {
            let (value, slack) = (point.parameters[*index], SLACK * (high - low));
            if value < low - slack || value > high + slack {
                let name = self.parameter_name(*index);
                return Err(Error::Input(format!("the start has {name} = {value}, outside [{low}, {high}]")));
            }
        }
        Ok(Self { holds_phase: point.restart.holds_phase, ..self.with_values(&point.parameters, &point.state) })
    }

    pub(crate) fn with_values(&self, parameters: &[f64], state: &[f64]) -> Self {
        Self { parameters: parameters.to_vec(), state: state.iter().copied().map(Some).collect(), ..self.clone() }
    }

    /// The same problem for a run that lists whatever is in the region as given.
    pub(crate) fn with_bounded_angles(&self) -> Self {
        Self { bounds_angles: true, ..self.clone() }
    }

    /// The names of some states, or the first few of many.
    pub(crate) fn state_names(&self, states: impl IntoIterator<Item = usize>) -> String {
        const LISTED: usize = 6;
        let names: Vec<&str> = states.into_iter().map(|state| self.model.states()[state].name.as_str()).collect();
        match names.split_at_checked(LISTED) {
            Some((first, rest @ [_, _, ..])) => format!("{} and {} more", first.join(", "), rest.len()),
            _ => names.join(", "),
        }
    }

    pub(crate) fn parameter_name(&self, index: usize) -> &str {
        &self.model.parameters()[index].name
    }

    /// Values of the free parameters, with their names.
    pub(crate) fn place(&self, values: &[f64]) -> Place {
        let names = self.free.iter().map(|free| self.parameter_name(free.index).to_owned());
        Place(names.zip(values.iter().copied()).collect())
    }

    pub(crate) fn place_of(&self, point: &Special) -> Place {
        self.place(&self.free_values(point))
    }

    pub(crate) fn free_values(&self, point: &Special) -> Vec<f64> {
        self.free.iter().map(|free| point.parameters[free.index]).collect()
    }

    /// The free parameter of a problem that has one.
    pub(crate) fn sole_free(&self) -> &Free {
        &self.free[0]
    }

    /// The kind of its equations.
    pub fn evolution(&self) -> Evolution {
        self.model.evolution()
    }

    /// Whether the equations are of a kind that is supported, with these values. It takes no computing.
    pub fn check_equations(&self) -> Result<(), Error> {
        if let Some(line) = self
            .running_time()
            .and(self.model.protocol().time_line)
            .filter(|_| self.model.evolution() != Evolution::Flow)
        {
            let cause =
                "uses the time, which is not supported in a map or together with delays; give it a value to hold it";
            return Err(Error::Input(format!("line {line} {cause}")));
        }
        let free: Vec<usize> = self.free.iter().map(|free| free.index).collect();
        let lags = self.unset_parameter().is_none().then(|| self.model.lags(&self.parameters, &free)).flatten();
        lags.map_or(Ok(()), |lags| self.check_delays(&lags))
    }

    /// No delay may be negative, at any corner of the ranges.
    fn check_delays(&self, lags: &Lags) -> Result<(), Error> {
        let mut delays = lags.delays.evaluator();
        for corner in 0..1 << self.free.len() {
            let values: Vec<f64> = self.free.iter().enumerate().map(|(k, free)| free.range[corner >> k & 1]).collect();
            let all = delays.evaluate(&[vec![0.0; self.state.len()], values.clone()].concat());
            if let Some((&state, delay)) =
                lags.states.iter().zip(all).find(|(_, delay)| !(0.0..f64::INFINITY).contains(*delay))
            {
                let place = if values.is_empty() { String::new() } else { format!(" at {}", self.place(&values)) };
                let name = self.state_names([state]);
                return Err(Error::Input(format!(
                    "a delay of `{name}` is {delay}{place}; a negative delay is not supported"
                )));
            }
        }
        Ok(())
    }

    fn check_adjustable(&self, index: usize) -> Result<(), Error> {
        let parameter = &self.model.parameters()[index];
        if parameter.is_structural {
            let (name, line) = (&parameter.name, parameter.line);
            return Err(Error::Input(format!(
                "`{name}` decides which terms a `sum` or `shift` has, so change it in the model's file, on line {line}"
            )));
        }
        Ok(())
    }

    fn unknown(&self, name: &str, parameters: bool, states: bool) -> Error {
        let parameter_names = self.model.parameters().iter().filter(|_| parameters).map(|it| it.name.as_str());
        let state_names = self.model.states().iter().filter(|_| states).map(|it| it.name.as_str());
        let hint = suggestion(name, parameter_names.chain(state_names));
        let kind = match (parameters, states) {
            (true, true) => "parameter or state",
            (true, false) => "parameter",
            (false, _) => "state",
        };
        Error::Input(format!("`{name}` is not a {kind} of the model{hint}"))
    }
}

fn ordered(name: &str, low: f64, high: f64) -> Result<[f64; 2], Error> {
    if low < high {
        Ok([low, high])
    } else {
        let fault = if low > high { "is reversed: write the lower end first" } else { "is empty" };
        Err(Error::Input(format!("the range [{low}, {high}] of `{name}` {fault}")))
    }
}
