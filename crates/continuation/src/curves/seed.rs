//! A family of cycles from a trajectory that settles on one, for each kind of system.

use hopfold_model::Evolution;

use super::{assemble::assemble, cycle, delayed::DelayedCycle, equilibrium, steady};
use crate::{
    continuer::{Knot, Reading, trace},
    dynamics::steady::{Newton, guess_scales, snap_to_face},
    outcome::{Branch, BranchKind, Error, Point, Stopwatch},
    problem::{Problem, System},
    trajectory::{Attractor, Settling, Solution},
};

/// So many steps are thousands of loops, and more would take seconds.
const MOST_STEPS: usize = 400_000;

impl Problem {
    /// Integrates from the state to its attractor, and follows that cycle in the one free parameter.
    pub fn cycle_branch(&self) -> Result<Branch, Error> {
        self.check_equations()?;
        if let Some(forced) = self.with_phase() {
            return forced.cycle_branch().map(Branch::without_phase);
        }
        let _time = Stopwatch::start(|| "the cycles from a trajectory".into());
        let system = System::new(self, 1)?;
        let other = if system.map.is_some() { "a PD" } else { "an H" };
        Ok(self.labelled(with_attracting_cycle(&system, other, |seed| seed.family())?))
    }
}

/// A cycle that a trajectory has led to, corrected and ready to be followed.
pub(crate) enum Seed<'a> {
    Flow(Box<cycle::Seed<'a>>),
    /// An iterate of the map, with its fixed point.
    Map(Box<System>, Vec<f64>),
    Delayed(Box<DelayedCycle<'a>>, Knot),
}

impl<'a> Seed<'a> {
    /// The cycle of about this period that passes close to the inputs `u`. With delays, those are a constant history that
    /// leads to it.
    pub(crate) fn through(system: &'a System, u: &[f64], period: f64) -> Option<Self> {
        const SAME_PERIOD: f64 = 0.1;
        match system.evolution() {
            Evolution::Flow => cycle::Seed::through(system, u, period).map(|seed| Self::Flow(seed.into())),
            Evolution::Map => Self::of_map(system, u, period as usize),
            _ => {
                let mut settling = Settling::new(system, u, MOST_STEPS).ok()?;
                let own = settling.verdict(|_| false)?.period.filter(|own| (own / period - 1.0).abs() < SAME_PERIOD)?;
                Self::at_the_end(system, &settling.solution, own)
            }
        }
    }

    fn at_the_end(system: &'a System, solution: &Solution, period: f64) -> Option<Self> {
        match system.evolution() {
            Evolution::Flow => cycle::Seed::least(system, solution, period).map(|seed| Self::Flow(seed.into())),
            Evolution::Map => Self::of_map(system, &solution.last_inputs(), period as usize),
            _ => DelayedCycle::at_the_end(system, solution, period)
                .map(|(curve, knot)| Self::Delayed(curve.into(), knot)),
        }
    }

    fn of_map(system: &System, u: &[f64], period: usize) -> Option<Self> {
        let (iterated, scales) = (system.iterated(period), guess_scales(system, u));
        let mut root = Newton::new(&iterated, &scales).solve(u).filter(|_| period > 1)?;
        snap_to_face(&iterated, &mut root, &scales);
        Some(Self::Map(iterated.into(), root))
    }

    pub(crate) fn point(&self) -> Point {
        match self {
            Self::Flow(seed) => seed.point(),
            Self::Map(system, u) => steady::point(system, u, &Reading::default()),
            Self::Delayed(curve, knot) => curve.point(&knot.u, &Reading::default()),
        }
    }

    /// The largest Floquet exponent of a flow's cycle, but for the trivial one.
    pub(crate) fn exponent(&mut self) -> Option<f64> {
        let Self::Flow(seed) = self else { return None };
        seed.exponent()
    }

    pub(crate) fn family(self) -> Option<Branch> {
        let _time = Stopwatch::start(|| "the family of that cycle".into());
        match self {
            Self::Flow(seed) => seed.family(),
            Self::Map(system, u) => equilibrium::branch_through(&system, &u).ok(),
            Self::Delayed(curve, knot) => Some(assemble(curve.system, BranchKind::Cycle, trace(*curve, knot)?)),
        }
    }
}

/// The first thing that `take` makes of the cycle that the given state settles on. `other` is where else to start.
pub(super) fn with_attracting_cycle<T>(
    system: &System,
    other: &str,
    take: impl Fn(Seed) -> Option<T>,
) -> Result<T, Error> {
    let failure = |reason: &str| {
        Error::NoStart(format!("from the given state {reason}; try another state, or start from {other}"))
    };
    let mut start = system.guess();
    start[system.n..].iter_mut().zip(&system.problem.free).for_each(|(value, free)| *value = free.clamp(*value));
    let mut settling = Settling::new(system, &start, MOST_STEPS)?;
    while let Some(verdict) = (!settling.is_spent()).then(|| settling.verdict(|_| false)).flatten() {
        match verdict.attractor {
            Attractor::Equilibrium => return Err(failure("the trajectory comes to rest")),
            Attractor::Unbounded | Attractor::Singular => {
                return Err(failure("the trajectory blows up or meets a pole"));
            }
            _ => {}
        }
        let seed = verdict.period.and_then(|period| Seed::at_the_end(system, &settling.solution, period));
        if let Some(taken) = seed.and_then(&take) {
            return Ok(taken);
        }
    }
    Err(failure("the trajectory does not settle on a cycle (it may be chaotic, or on a torus)"))
}
