//! Which attractor each start of a plane leads to.

use rayon::prelude::*;

use super::{Attractor, Flow, attractor::Verdict};
use crate::{Caveat, CaveatKind, Error, Problem, problem::System};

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
        if plane[0].0 == plane[1].0 || plane.iter().any(|&(state, _)| state >= self.state.len()) {
            return Err(Error::Input("a basin picture needs two different states".into()));
        }
        let start = |index: usize| {
            let [column, row] = [index % cells, index / cells].map(|cell| (cell as f64 + 0.5) / cells as f64);
            [(plane[0].1, column), (plane[1].1, row)].map(|([low, high], share)| low + share * (high - low))
        };
        let fate = |index: usize| {
            if !self.goes_on() {
                return Ok(Fate::UNDECIDED);
            }
            let mut problem = self.clone();
            plane.iter().zip(start(index)).for_each(|(&(state, _), value)| problem.state[state] = Some(value));
            problem.options.relative_tolerance.get_or_insert(1e-7);
            problem.options.time_steps = Some(200_000);
            let system = problem.flow_system(time)?;
            Ok(match Flow::run(&system, &system.guess(), time) {
                Ok(flow) => Fate::of(&system, &flow),
                Err(_) => Fate { attractor: Attractor::Singular, ..Fate::UNDECIDED },
            })
        };
        let fates = (0..cells * cells).into_par_iter().map(fate).collect::<Result<Vec<Fate>, Error>>()?;
        let mut distinct: Vec<Fate> = Vec::new();
        let starts = (fates.into_iter().enumerate())
            .map(|(index, fate)| (start(index), fate.position_in(&mut distinct)))
            .collect();
        let caveats = vec![Caveat::new(CaveatKind::Sampled, "basins are evidence from a grid of starts, not proof")];
        let attractors = distinct.into_iter().map(|fate| (fate.attractor, fate.summary)).collect();
        Ok(Basins { attractors, starts, caveats })
    }
}

/// An attractor, with enough to tell it from another of its kind.
pub(crate) struct Fate {
    pub(crate) attractor: Attractor,
    summary: Vec<f64>,
    /// Numbers that locate it, each with how far off it may be.
    marks: Vec<(f64, f64)>,
}

impl Fate {
    const UNDECIDED: Self = Self { attractor: Attractor::Undecided, summary: Vec::new(), marks: Vec::new() };

    pub(crate) fn of(system: &System, flow: &Flow) -> Self {
        let Verdict { attractor, period, place, .. } = flow.classify(false);
        let (summary, marks) = match (attractor, period) {
            (Attractor::Equilibrium, _) => {
                let marks = place.iter().zip(&flow.scales).map(|(&x, scale)| (x, 1e-6 * (x.abs() + scale)));
                (system.expand(&place), marks.collect())
            }
            (_, Some(period)) => {
                let swings = flow
                    .ranges(0.5, 1.0)
                    .into_iter()
                    .zip(&flow.scales)
                    .map(|([low, high], scale)| high - low + 1e-2 * scale);
                let marks = place.iter().zip(swings).map(|(&top, swing)| (top, 0.15 * swing));
                (vec![period], marks.chain([(period, 0.03 * period)]).collect())
            }
            _ => Default::default(),
        };
        Self { attractor, summary, marks }
    }

    /// Its position among `distinct`, to which it is added if it is new.
    pub(crate) fn position_in(self, distinct: &mut Vec<Self>) -> usize {
        let same = |other: &Self| {
            other.attractor == self.attractor
                && self.marks.iter().zip(&other.marks).all(|(a, b)| (a.0 - b.0).abs() <= a.1.max(b.1))
        };
        distinct.iter().position(same).unwrap_or_else(|| {
            distinct.push(self);
            distinct.len() - 1
        })
    }
}
