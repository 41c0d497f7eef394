//! A problem compiled: its vector field without conserved totals, and the way back to the user's variables.

use hopfold_model::{Field, Interval, Total};
use num_complex::Complex64 as Complex;

use crate::{
    End, Error, Kind, Point, Problem, Special,
    continuer::{Level, Role},
    linear::{Matrix, Spectrum},
    outcome::Place,
};

/// The field's inputs, called `u` everywhere, are the `n` independent states and then the free parameters.
#[derive(Clone)]
pub(crate) struct System {
    pub(crate) problem: Problem,
    pub(crate) field: Field,
    pub(crate) n: usize,
    /// The model's position of each independent state.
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
        for free in &problem.free {
            if problem.parameters[free.index].is_nan() {
                problem.parameters[free.index] = free.range[0].midpoint(free.range[1]);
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
            let mut members = total.others.iter().map(|other| other.0).chain([total.state]);
            if members.all(|member| problem.state[member].is_none()) {
                let name = &problem.model.states()[total.state].name;
                return Err(Error::Input(format!("`{name}` is part of a conserved total; give `state` to fix it")));
            }
        }
        let kept: Vec<usize> = (0..states).filter(|&index| independent[index]).collect();
        let field = if totals.is_empty() { whole } else { whole.restricted(&totals) };
        Ok(Self { problem, field, n: kept.len(), kept, totals, is_still })
    }

    /// The problem's own values as inputs. An unset state is put inside its region.
    pub(crate) fn guess(&self) -> Vec<f64> {
        let inside = |[low, high]: [f64; 2]| match (low.is_finite(), high.is_finite()) {
            (true, true) => low + 0.37 * (high - low),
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
        let scale = |(free, value): (&super::Free, &f64)| {
            let [low, high] = free.range;
            let least = if low * high > 0.0 { low.abs().min(high.abs()) } else { 0.02 * (high - low) };
            (high - low).min(8.0 * value.abs().max(least))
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

    /// The eigenvalues of `jacobian`, which is the one at the inputs `u` in units of `scales`.
    pub(crate) fn spectrum(&self, jacobian: &Matrix, u: &[f64], scales: &[f64]) -> Option<Spectrum> {
        /// A corrected state is off by a few roundings of its size, unless it is exactly zero.
        const BLUR: f64 = 8.0 * f64::EPSILON;
        jacobian.spectrum(|| {
            let size = |i: usize| if i < self.n && u[i] != 0.0 { scales[i].max(u[i].abs()) } else { u[i].abs() };
            let around = |i: usize| Interval::new(u[i] - BLUR * size(i), u[i] + BLUR * size(i));
            let mut enclosure = self.field.enclosure();
            let is_defined = enclosure.enclose(&(0..self.field.inputs()).map(around).collect::<Vec<_>>(), true);
            let entries = self.field.pattern().iter().zip(enclosure.partials()).filter(|((_, j), _)| *j < self.n);
            let error = |range: &Interval| if is_defined { range.width() } else { f64::INFINITY };
            entries.map(|(&(i, j), range)| error(range) * scales[j] / scales[i]).collect()
        })
    }

    pub(crate) fn state_name(&self, independent: usize) -> &str {
        &self.problem.model.states()[self.kept[independent]].name
    }
}
