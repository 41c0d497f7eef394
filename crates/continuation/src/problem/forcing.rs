//! Periodic forcing. Its phase becomes a last state, an angle, so a response is a rotation and every method for cycles
//! applies. Results are then given without that state, its multiplier of 1 left out, and from the time 0.

use std::{f64::consts::TAU, sync::Arc};

use super::{Problem, System};
use crate::{
    numerics::collocation::Mesh,
    outcome::{Branch, Error, Extent, Orbit, Point, Special},
};

impl Problem {
    /// The autonomous problem, if the rates repeat in time.
    pub(crate) fn with_phase(&self) -> Option<Self> {
        let (time, mut values) = (self.running_time()?, self.parameters.clone());
        // Off centre, where a frequency or an amplitude is not likely to vanish.
        self.free.iter().for_each(|free| values[free.index] = free.range[0] + 0.61 * free.width());
        values[time] = 0.0;
        let free: Vec<usize> = self.free.iter().map(|free| free.index).collect();
        let model = self
            .model
            .with_phase(&values, &free)
            .filter(|_| self.model.evolution() == hopfold_model::Evolution::Flow)?;
        // With an amplitude that is fixed at zero, nothing is forced.
        let (phase, field) = (self.state.len(), model.field(&values, &free));
        (field.pattern().iter().any(|&(_, input)| input == phase) || field.stepped_inputs().contains(&phase))
            .then_some(())?;
        let mut forced = Self { model, is_forced: true, preview: None, ..self.clone() };
        forced.parameters[time] = 0.0;
        forced.state.push(Some(0.0));
        forced.region.push([0.0, TAU]);
        Some(forced)
    }

    /// A point of a forced curve has the time among its parameters, at 0.
    pub(crate) fn with_time_running(mut self) -> Self {
        self.model.protocol().time.into_iter().for_each(|time| self.parameters[time] = f64::NAN);
        self
    }

    /// The period of the forcing at the given values, if the rates repeat in time.
    pub fn forcing_period(&self) -> Option<f64> {
        let forced = self.with_phase()?;
        let mut rates = forced.model.field(&forced.parameters, &[]).evaluator();
        Some(TAU / rates.evaluate(&vec![0.0; forced.state.len()]).last()?)
    }

    /// Whether the rates repeat in time, so that there are responses and no equilibria.
    pub fn is_forced(&self) -> bool {
        self.with_phase().is_some()
    }

    /// Whether there can be equilibria.
    pub fn check_steady(&self) -> Result<(), Error> {
        self.check_equations()?;
        let advice = "follow its responses as a `cycle`, or give the time a value to hold it";
        if self.is_forced() {
            Err(Error::Input(format!("a periodically forced model has no equilibria; {advice}")))
        } else {
            Ok(())
        }
    }

    pub(crate) fn has_phase(&self) -> bool {
        self.is_forced
    }

    pub(crate) fn is_phase(&self, state: usize) -> bool {
        self.is_forced && state + 1 == self.state.len()
    }
}

impl System {
    /// At a point of one of its curves, if it has a phase.
    pub(crate) fn forcing_period(&self, point: &Point) -> Option<f64> {
        let inputs = self.problem.is_forced.then(|| [self.reduce(&point.state), point.parameters.clone()].concat())?;
        Some(TAU / self.field.evaluator().evaluate(&inputs).last()?)
    }
}

impl Branch {
    pub(crate) fn without_phase(mut self) -> Self {
        self.points.iter_mut().for_each(Point::drop_phase);
        self.special = self.special.into_iter().map(Special::without_phase).collect();
        self
    }
}

impl Point {
    fn drop_phase(&mut self) {
        self.state.pop();
        drop_from_cycle(&mut self.extent, &mut self.spectrum);
    }
}

impl Special {
    pub(crate) fn without_phase(mut self) -> Self {
        self.restart.with_phase = Some(Arc::new(self.clone()));
        // No name of the user's has a space.
        self.values.retain(|(name, _)| !name.contains(' '));
        self.state.pop();
        drop_from_cycle(&mut self.extent, &mut self.spectrum);
        if let Some(orbit) = self.restart.orbit.take().map(|orbit| from_time_zero(&orbit)) {
            self.state = (0..self.state.len()).map(|i| orbit.state(i, orbit.values[i])).collect();
            self.restart.orbit = Some(Arc::new(orbit));
        }
        self
    }
}

fn drop_from_cycle<T>(extent: &mut Option<Extent>, logs: &mut Vec<T>) {
    let Some(Extent { min, max, log10_min, sketch, .. }) = extent else { return };
    sketch.iter_mut().chain([min, max]).for_each(|states| _ = states.pop());
    log10_min.pop();
    logs.drain(..logs.len().min(1));
}

/// The orbit without its last state, from where that is a whole turn. It is only to be sampled.
fn from_time_zero(orbit: &Orbit) -> Orbit {
    let (count, mesh) = (orbit.signs.len(), Mesh::of(orbit.degree, &orbit.shares));
    let (first, last) = (orbit.values[count - 1], orbit.values[orbit.values.len() - 1]);
    let start = ((first / TAU).ceil() * TAU - first) / (last - first);
    let mut shares: Vec<f64> =
        orbit.shares.iter().map(|share| (share - start).rem_euclid(1.0)).chain([0.0, 1.0]).collect();
    shares.sort_by(f64::total_cmp);
    shares.dedup_by(|a, b| (*a - *b).abs() < f64::EPSILON);
    let samples = mesh.sample(&orbit.values, shares.iter().map(|share| (share + start).rem_euclid(1.0)));
    let values = samples.chunks_exact(count).flat_map(|point| &point[..count - 1]).copied().collect();
    Orbit { shares, values, signs: orbit.signs[..count - 1].to_vec(), neighbour: None, ..orbit.clone() }
}
