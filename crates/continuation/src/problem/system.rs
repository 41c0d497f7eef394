//! A problem compiled: its vector field without conserved totals, and the way back to the user's variables.

use hopfold_model::{Field, Total};

use super::{Free, Options, Problem};
use crate::{
    continuer::{Controls, Level, Role},
    numerics::Complex,
    outcome::{End, Error, Kind, Place, Point, Special},
};

/// The field's inputs, called `u` everywhere, are the `n` independent states and then the free parameters.
#[derive(Clone)]
pub(crate) struct System {
    pub(crate) problem: Problem,
    pub(crate) field: Field,
    pub(crate) n: usize,
    pub(crate) controls: Controls,
    /// The model's position of each independent state.
    /// The flow of every state, including those that totals determine.
    pub(crate) whole: Field,
    kept: Vec<usize>,
    totals: Vec<Total>,
    is_still: bool,
}

impl System {
    /// Compiles a problem that must have `free` free parameters.
    pub(crate) fn new(problem: &Problem, free: usize) -> Result<Self, Error> {
        let system = Self::compile(problem, free)?;
        if system.is_still {
            return Err(Error::Input("every rate is zero, so every state is an equilibrium".into()));
        }
        Ok(system)
    }

    /// As `new`, but a field whose rates are all zero is kept, with all of its states.
    pub(crate) fn compile(problem: &Problem, free: usize) -> Result<Self, Error> {
        let mut problem = problem.clone();
        if problem.free.len() != free {
            return Err(Error::Input(format!("this needs {free} free parameter(s), not {}", problem.free.len())));
        }
        if let Some(index) = problem.unset_parameter() {
            return Err(Error::Input(format!("`{}` has no value", problem.parameter_name(index))));
        }
        let indices: Vec<usize> = problem.free.iter().map(|free| free.index).collect();
        for &Free { index, range: [low, high], .. } in &problem.free {
            if problem.parameters[index].is_nan() {
                problem.parameters[index] = low.midpoint(high);
            }
        }
        let whole = problem.model.field(&problem.parameters, &indices);
        let states = whole.states();
        if let Some(idle) = (0..free).find(|k| whole.pattern().iter().all(|&(_, column)| column != states + k)) {
            let name = problem.parameter_name(indices[idle]);
            return Err(Error::Input(format!("with these values the equations do not depend on `{name}`")));
        }

        let state: Vec<f64> = problem.state.iter().map(|value| value.unwrap_or(0.0)).collect();
        let mut totals = whole.conserved_totals(&state);
        let is_still = totals.len() == states;
        totals.retain(|_| !is_still);
        let mut independent = vec![true; states];
        for total in &totals {
            independent[total.state] = false;
            let mut members = total.others.iter().map(|&(other, _)| other).chain([total.state]);
            if members.all(|member| problem.state[member].is_none()) {
                let name = &problem.model.states()[total.state].name;
                return Err(Error::Input(format!("`{name}` is part of a conserved total; give `state` to fix it")));
            }
        }
        let kept: Vec<usize> = (0..states).filter(|&index| independent[index]).collect();
        let field = if totals.is_empty() { whole.clone() } else { whole.restricted(&totals) };
        let controls = problem.options.controls(problem.monitor.clone());
        Ok(Self { problem, field, whole, controls, n: kept.len(), kept, totals, is_still })
    }

    pub(crate) fn with_options(&self, options: Options) -> Self {
        let controls = options.controls(self.problem.monitor.clone());
        Self { problem: self.problem.clone().options(options), controls, ..self.clone() }
    }

    /// The states among the inputs, or among any unknowns that begin with them.
    pub(crate) fn states<'a>(&self, u: &'a [f64]) -> &'a [f64] {
        &u[..self.n]
    }

    /// The free parameters among them.
    pub(crate) fn parameters<'a>(&self, u: &'a [f64]) -> &'a [f64] {
        &u[self.parameter_positions()]
    }

    pub(crate) fn parameter_positions(&self) -> std::ops::Range<usize> {
        self.n..self.field.inputs()
    }

    /// The position of the free parameter of a system that has one.
    pub(crate) fn parameter(&self) -> usize {
        self.n
    }

    /// A scale for each input: the given ones of the states, and those of the parameters at `u`.
    pub(crate) fn input_scales(&self, states: &[f64], u: &[f64]) -> Vec<f64> {
        [self.states(states), &self.parameter_scales(self.parameters(u))].concat()
    }

    pub(crate) fn is_bounded(&self) -> bool {
        self.reduce(&self.problem.region).iter().flatten().all(|end| end.is_finite())
    }

    /// The problem's own values as inputs. An unset state is put inside its region.
    pub(crate) fn guess(&self) -> Vec<f64> {
        /// Off centre, since the centre of a region is often a point of symmetry.
        const SHARE: f64 = 0.37;
        let inside = |[low, high]: [f64; 2]| match (low.is_finite(), high.is_finite()) {
            (true, true) => low + SHARE * (high - low),
            _ if low >= 1.0 => 2.0 * low,
            _ if high <= 1.0 => high - high.abs().max(1.0),
            _ => 1.0,
        };
        let states = self.kept.iter().map(|&i| self.problem.state[i].unwrap_or_else(|| inside(self.problem.region[i])));
        states.chain(self.free_values()).collect()
    }

    pub(crate) fn free_values(&self) -> impl Iterator<Item = f64> {
        self.problem.free.iter().map(|free| self.problem.parameters[free.index])
    }

    /// The entries of the independent states.
    pub(crate) fn reduce<T: Copy>(&self, all: &[T]) -> Vec<T> {
        self.kept.iter().map(|&index| all[index]).collect()
    }

    /// All states from the independent ones.
    pub(crate) fn expand(&self, u: &[f64]) -> Vec<f64> {
        let mut state = self.expand_direction(u);
        self.totals.iter().for_each(|total| state[total.state] += total.value);
        state
    }

    pub(crate) fn expand_direction(&self, direction: &[f64]) -> Vec<f64> {
        let mut all = self.spread(direction, 0.0);
        for total in &self.totals {
            all[total.state] = 0.0 - total.others.iter().map(|&(other, weight)| weight * all[other]).sum::<f64>();
        }
        all
    }

    /// An entry for every state, with `filler` for the determined ones.
    pub(crate) fn spread(&self, independent: &[f64], filler: f64) -> Vec<f64> {
        let mut all = vec![filler; self.problem.state.len()];
        self.kept.iter().zip(independent).for_each(|(&index, &value)| all[index] = value);
        all
    }

    /// The Euclidean length of a direction in the user's variables.
    pub(crate) fn length(&self, direction: &[Complex]) -> f64 {
        let parts = [|z: &Complex| z.re, |z: &Complex| z.im];
        let parts = parts.map(|part| self.expand_direction(&direction.iter().map(part).collect::<Vec<_>>()));
        parts.iter().flatten().map(|value| value * value).sum::<f64>().sqrt()
    }

    /// Whether the states are in the region, to within rounding at the given scales.
    pub(crate) fn contains(&self, u: &[f64], scales: &[f64]) -> bool {
        self.region_levels().iter().all(|level| level.excess(u) >= -level.slack(u, |index| scales[index]))
    }

    /// The faces of the region, as bounds on the independent states.
    pub(crate) fn region_levels(&self) -> Vec<Level> {
        let position = |index: usize| self.kept.partition_point(|&kept| kept < index);
        let own = self.kept.iter().map(|&index| (index, vec![(position(index), 1.0)], 0.0));
        let determined = self.totals.iter().map(|total| {
            (total.state, total.others.iter().map(|&(other, weight)| (position(other), -weight)).collect(), total.value)
        });
        let mut levels = Vec::new();
        for (index, terms, offset) in own.chain(determined) {
            levels.extend(Level::bounds(&terms, self.problem.region[index].map(|end| end - offset), &End::Region));
        }
        levels
    }

    /// The ranges and `at` values of the free parameters, which are the unknowns from `first` on.
    pub(crate) fn parameter_levels(&self, first: usize) -> Vec<Level> {
        let mut levels = Vec::new();
        for (position, free) in (first..).zip(&self.problem.free) {
            levels.extend(Level::bounds(&[(position, 1.0)], free.range, &End::Range));
            let marks = free.marks.iter().map(|&value| Level { terms: vec![(position, 1.0)], value, role: Role::Mark });
            levels.extend(marks);
        }
        levels
    }

    /// The size of a large change in each free parameter: its range, or less where the range spans decades.
    pub(crate) fn parameter_scales(&self, values: &[f64]) -> Vec<f64> {
        /// A large change is at most this multiple of the value, which gives a few steps to each doubling.
        const RELATIVE: f64 = 8.0;
        /// Where the range holds zero, a value counts as at least this share of it.
        const LEAST: f64 = 0.02;
        let scale = |(free, value): (&Free, &f64)| {
            let [low, high] = free.range;
            let least = if low * high > 0.0 { low.abs().min(high.abs()) } else { LEAST * (high - low) };
            (high - low).min(RELATIVE * value.abs().max(least))
        };
        self.problem.free.iter().zip(values).map(scale).collect()
    }

    pub(crate) fn all_parameters(&self, free: &[f64]) -> Vec<f64> {
        let mut parameters = self.problem.parameters.clone();
        self.problem.free.iter().zip(free).for_each(|(free, &value)| parameters[free.index] = value);
        parameters
    }

    /// A special point at `point`, as yet without values of its own.
    pub(crate) fn special(&self, kind: Kind, point: &Point) -> Special {
        Special::new(kind, self.all_parameters(&point.parameters), point)
    }

    /// The free parameters' values with their names.
    pub(crate) fn describe(&self, free: &[f64]) -> Place {
        self.problem.place(free)
    }

    pub(crate) fn state_name(&self, independent: usize) -> &str {
        &self.problem.model.states()[self.kept[independent]].name
    }
}

#[cfg(test)]
impl System {
    /// Of equations that are separated by semicolons, with these parameters free from -1 to 1.
    pub(crate) fn of(text: &str, free: &[&str]) -> Self {
        let problem = Problem::new(&hopfold_model::Model::parse(&text.replace(';', "\n")).unwrap());
        let problem = free.iter().fold(problem, |problem, name| problem.vary(name, -1.0, 1.0).unwrap());
        Self::new(&problem, free.len()).unwrap()
    }
}
