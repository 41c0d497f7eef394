//! A problem compiled: its vector field in the independent states, and the way back to the user's variables.

use hopfold_model::{Evolution, Field, Lags, Total};

use super::{Angles, Free, HeldPhase, Options, Problem, attracting::attracting_total, reduction::Reduction};
use crate::{
    continuer::{Controls, Level, Role},
    numerics::Complex,
    outcome::{End, Error, Kind, Place, Point, Special, Structure, short},
};

/// The field's inputs, called `u` everywhere, are the `n` independent states and then the free parameters.
#[derive(Clone)]
pub(crate) struct System {
    pub(crate) problem: Problem,
    pub(crate) field: Field,
    pub(crate) n: usize,
    pub(crate) controls: Controls,
    /// The flow of every state, including those that totals determine.
    pub(crate) whole: Field,
    /// The model's `aux` quantities, with the same inputs, if it has any.
    pub(crate) aux: Option<Field>,
    pub(crate) angles: Angles,
    pub(crate) phase: Option<HeldPhase>,
    /// As [`Field::switches`]. A system for one smooth piece keeps those of the whole.
    pub(crate) switches: Option<Field>,
    pub(crate) lags: Option<Lags>,
    /// Of a map: itself, and how many steps of it `field` is the change over.
    pub(crate) map: Option<Field>,
    pub(crate) laps: usize,
    /// The model's position of each independent state.
    kept: Vec<usize>,
    totals: Vec<Total>,
    notes: Vec<String>,
}

impl System {
    /// Compiles a problem that must have `free` free parameters.
    pub(crate) fn new(problem: &Problem, free: usize) -> Result<Self, Error> {
        Self::compile(problem, free, false)
    }

    /// For a trajectory, of which no state is left out.
    pub(crate) fn in_time(problem: &Problem) -> Result<Self, Error> {
        Self::compile(problem, 0, true)
    }

    fn compile(problem: &Problem, free: usize, keeps_all: bool) -> Result<Self, Error> {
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
        problem.running_time().into_iter().for_each(|time| problem.parameters[time] = 0.0);
        let whole = problem.model.field(&problem.parameters, &indices);
        let aux = (!problem.model.aux().is_empty()).then(|| problem.model.aux_field(&problem.parameters, &indices));
        let lags = problem.model.lags(&problem.parameters, &indices);
        lags.iter().try_for_each(|lags| problem.check_delays(lags))?;
        // What cancels at a steady state need not cancel between two times.
        let (mut reduction, is_still) = match lags {
            Some(_) => (Reduction::none(&whole), false),
            None => Reduction::by_totals(&mut problem, &whole, keeps_all)?,
        };
        if !keeps_all && lags.is_none() {
            reduction.remove_shifts(&mut problem);
        }
        let phase = problem.holds_phase.then(|| reduction.hold_phase(&problem)).flatten();
        let Reduction { field, kept, totals, notes } = reduction;
        let is_idle = |k: &usize| {
            let input = whole.states() + k;
            let mut fields = lags.iter().flat_map(|lags| [&lags.rates, &lags.delays]).chain([&whole]);
            fields.all(|it| {
                it.pattern().iter().all(|&(_, column)| column != input) && !it.stepped_inputs().contains(&input)
            })
        };
        if let Some(idle) = (0..free).find(is_idle) {
            let name = problem.parameter_name(indices[idle]);
            return Err(Error::Input(format!("with these values the equations do not depend on `{name}`")));
        }
        if is_still && !keeps_all {
            return Err(Error::Input("every rate is zero, so every state is an equilibrium".into()));
        }
        let region: Vec<[f64; 2]> = kept.iter().map(|&state| problem.region[state]).collect();
        let angles =
            Angles::new(if lags.is_none() { field.turns() } else { Vec::new() }, &region, problem.bounds_angles);
        let (controls, switches) = (problem.options.controls(problem.monitor.clone()), field.switches());
        let (map, n) = ((problem.model.evolution() == Evolution::Map).then(|| field.next()), kept.len());
        Ok(Self {
            problem,
            field,
            whole,
            aux,
            angles,
            phase,
            switches,
            lags,
            map,
            laps: 1,
            controls,
            n,
            kept,
            totals,
            notes,
        })
    }

    pub(crate) fn evolution(&self) -> Evolution {
        self.problem.model.evolution()
    }

    pub(crate) fn is_flow(&self) -> bool {
        self.evolution() == Evolution::Flow
    }

    /// The system whose fixed points are those of a map's orbits that have this period.
    pub(crate) fn iterated(&self, laps: usize) -> Self {
        let field = if laps == 1 { self.field.clone() } else { self.field.iterated(laps) };
        Self { switches: field.switches(), field, laps, ..self.clone() }
    }

    pub(crate) fn iterated_twice(&self) -> Self {
        Self { laps: 2 * self.laps, ..self.iterated(2) }
    }

    /// The system within the plane on which a total that attracts has its value, and the rate at which it attracts.
    pub(crate) fn flattened(&self) -> Option<(Self, f64)> {
        let is_plain = self.n == self.whole.states() && self.angles.count() == 0 && self.switches.is_none();
        (is_plain && self.is_flow()).then_some(())?;
        let (total, rate) = attracting_total(self, &self.guess())?;
        let kept: Vec<usize> = (0..self.n).filter(|&state| state != total.state).collect();
        let totals = vec![total];
        Some((Self { field: self.field.restricted(&totals), n: kept.len(), kept, totals, ..self.clone() }, rate))
    }

    /// The system that holds on these sides of the switches, continued beyond them.
    pub(crate) fn piece(&self, sides: &[f64]) -> Self {
        Self { field: self.field.piece(sides), ..self.clone() }
    }

    pub(crate) fn structure(&self) -> Structure {
        let mut notes = self.notes.clone();
        let mut angles: Vec<(usize, f64)> =
            self.angles.windows().map(|(i, [low, high])| (self.kept[i], high - low)).collect();
        angles.retain(|&(state, _)| !self.problem.is_phase(state));
        for alike in angles.chunk_by(|(_, a), (_, b)| a == b) {
            let names = self.problem.state_names(alike.iter().map(|&(state, _)| state));
            let (verb, (_, turn)) = (if alike.len() == 1 { "is an angle" } else { "are angles" }, alike[0]);
            notes.push(format!("{names} {verb} with a turn of {}", short(turn)));
        }
        notes.extend(self.switches.iter().map(|switches| match switches.states() {
            1 => "the rates have a kink or a jump".to_owned(),
            count => format!("the rates have {count} kinks or jumps"),
        }));
        Structure { notes, angles }
    }

    /// Of all the inputs that stand for the same state of the system, the one that results give.
    pub(crate) fn canonical(&self, u: &[f64]) -> Vec<f64> {
        let mut u = u.to_vec();
        self.angles.wrap(&mut u);
        if let Some(HeldPhase { reversed, .. }) = &self.phase
            && reversed.first().is_some_and(|&first| u[first] < 0.0)
        {
            reversed.iter().for_each(|&state| u[state] = 0.0 - u[state]);
        }
        u
    }

    /// The same for all states.
    pub(crate) fn wrapped(&self, state: &[f64]) -> Vec<f64> {
        self.expand(&self.canonical(&self.reduce(state)))
    }

    /// The range of each independent state in which every equilibrium is once.
    pub(crate) fn search_region(&self) -> Vec<[f64; 2]> {
        let mut region = self.reduce(&self.bounds());
        self.angles.leads().for_each(|(state, window)| region[state] = window);
        if let Some(&state) = self.phase.as_ref().and_then(|phase| phase.reversed.first()) {
            region[state][0] = region[state][0].max(0.0);
        }
        region
    }

    /// The region of the model's states. An angle leaves it only to come back.
    pub(crate) fn bounds(&self) -> Vec<[f64; 2]> {
        let mut region = self.problem.region.clone();
        self.angles.windows().for_each(|(state, _)| region[self.kept[state]] = [f64::NEG_INFINITY, f64::INFINITY]);
        region
    }

    /// The model's position of an independent state.
    pub(crate) fn position(&self, independent: usize) -> usize {
        self.kept[independent]
    }

    /// Whether a state of the model has an arbitrary zero, as an angle or a phase does.
    pub(crate) fn is_gauged(&self, state: usize) -> bool {
        let is_held = |total: &Total| total.state == state && total.others.is_empty();
        let turns = |held: &HeldPhase| {
            let own = self.kept.binary_search(&state).map(|own| held.kept[own]);
            held.phase.pairs.as_flattened().iter().any(|&member| Ok(member) == own)
        };
        self.phase.iter().any(turns)
            || self.angles.windows().any(|(own, _)| self.kept[own] == state)
            || (!self.notes.is_empty() && self.totals.iter().any(is_held))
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
        self.search_region().iter().flatten().all(|end| end.is_finite())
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
            let others = total.others.iter().filter(|(other, _)| self.kept.binary_search(other).is_ok());
            (total.state, others.map(|&(other, weight)| (position(other), -weight)).collect(), total.value)
        });
        let (mut levels, region) = (Vec::new(), self.bounds());
        for (index, terms, offset) in own.chain(determined) {
            levels.extend(Level::bounds(&terms, region[index].map(|end| end - offset), &End::Region));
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

    /// The `aux` quantities at each of some points, which have every state.
    pub(crate) fn aux_at(&self, states: impl IntoIterator<Item = Vec<f64>>, parameters: &[f64]) -> Vec<Vec<f64>> {
        let Some(mut aux) = self.aux.as_ref().map(Field::evaluator) else { return Vec::new() };
        states.into_iter().map(|state| aux.evaluate(&[&state, parameters].concat()).to_vec()).collect()
    }

    /// A special point at `point`, as yet without values of its own.
    pub(crate) fn special(&self, kind: Kind, point: &Point) -> Special {
        let mut special = Special::new(kind, self.all_parameters(&point.parameters), point);
        special.restart.holds_phase = self.phase.is_some();
        special.restart.evolution = Some(self.evolution()).filter(|_| !self.is_flow());
        special
    }

    /// Adds a cycle's period and ranges to its values.
    pub(crate) fn with_ranges(&self, mut special: Special) -> Special {
        let Some(extent) = special.extent.clone() else { return special };
        if extent.period.is_finite() {
            special = special.with("period", extent.period);
        }
        for (i, state) in self.problem.model.states().iter().enumerate() {
            let name = &state.name;
            special = special.with(format!("{name}_min"), extent.min[i]).with(format!("{name}_max"), extent.max[i]);
            special.values.extend(extent.log10_min[i].map(|log| (format!("log10_{name}_min"), log.into())));
        }
        special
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
