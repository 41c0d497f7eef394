//! Which attractor each start of a plane leads to.

use rayon::prelude::*;

use super::{Attractor, Fate, Solution, fate::SAMPLING_TOLERANCE};
use crate::{
    outcome::{Caveat, CaveatKind, Error},
    problem::Problem,
};

/// A start that needs more steps is left undecided, so that a few stiff ones cannot hold up the picture.
const MOST_STEPS: usize = 200_000;

/// The fates of a grid of starts: evidence of the basins of attraction, not proof.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Basins {
    /// Each distinct fate, with an equilibrium's states or a cycle's period.
    pub attractors: Vec<(Attractor, Vec<f64>)>,
    /// For each start, its two varied states and its position in `attractors`. The first state changes fastest.
    pub starts: Vec<([f64; 2], usize)>,
    /// What is in doubt.
    pub caveats: Vec<Caveat>,
}

impl Problem {
    /// Integrates from the centres of a `cells` by `cells` grid over two states, given by position and range.
    pub fn basins(&self, plane: [(usize, [f64; 2]); 2], cells: usize, time: [f64; 2]) -> Result<Basins, Error> {
        let [(first, across), (second, up)] = plane;
        if first == second || first.max(second) >= self.state.len() {
            return Err(Error::Input("a basin picture needs two different states".into()));
        }
        if let Some(mut forced) = self.with_phase() {
            forced.state[self.state.len()] =
                self.forcing_period().map(|period| std::f64::consts::TAU * time[0] / period);
            return forced.basins(plane, cells, time);
        }
        if self.running_time().and(self.model.protocol().time_line).is_some()
            || !self.model.protocol().events.is_empty()
        {
            return Err(Error::Input(
                "basins need a model without events, and a value at which to hold the time".into(),
            ));
        }
        let start = |index: usize| {
            let [column, row] = [index % cells, index / cells].map(|cell| (cell as f64 + 0.5) / cells as f64);
            [(across, column), (up, row)].map(|([low, high], share)| low + share * (high - low))
        };
        let mut problem = self.clone();
        plane.iter().zip(start(0)).for_each(|(&(state, _), value)| problem.state[state] = Some(value));
        problem.options.relative_tolerance.get_or_insert(SAMPLING_TOLERANCE);
        problem.options.time_steps = Some(MOST_STEPS);
        let system = problem.flow_system(time)?;
        let fate = |index: usize| {
            if !self.goes_on() {
                return Fate::plain(Attractor::Undecided);
            }
            let mut inputs = system.guess();
            plane.iter().zip(start(index)).for_each(|(&(state, _), value)| inputs[state] = value);
            Solution::run(&system, &inputs, time)
                .map_or(Fate::plain(Attractor::Singular), |solution| Fate::of(&solution))
        };
        let fates: Vec<Fate> = (0..cells * cells).into_par_iter().map(fate).collect();
        let mut distinct: Vec<Fate> = Vec::new();
        let starts = (fates.into_iter().enumerate())
            .map(|(index, fate)| (start(index), fate.position_in(&mut distinct)))
            .collect();
        let caveats = vec![Caveat::new(CaveatKind::Sampled, "basins are evidence from a grid of starts, not proof")];
        let attractors = distinct.into_iter().map(|fate| (fate.attractor, fate.summary)).collect();
        Ok(Basins { attractors, starts, caveats })
    }
}
