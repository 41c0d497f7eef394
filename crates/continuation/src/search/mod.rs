//! Every equilibrium in a region.

mod describe;
mod multistart;
mod subdivision;

use hopfold_model::Interval;
pub(crate) use multistart::multistart;
pub(crate) use subdivision::Subdivision;

use crate::{
    Error, Problem, Special,
    equilibrium::{Newton, guess_scales},
    linear::largest,
    problem::System,
};

/// Subdivision is exponential in the number of states, and is not tried beyond this.
const MOST_STATES: usize = 12;
const BOXES: usize = 60_000;
const STARTS: usize = 400;
/// An unbounded state is searched rigorously out to this multiple of its largest known size.
const REACH: f64 = 30.0;

/// The equilibria at fixed parameters.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Equilibria {
    /// Each with its eigenvalues and type, ordered by their states.
    pub points: Vec<Special>,
    /// Whether there can be others.
    pub coverage: Coverage,
}

/// How much of the region is known to hold no further equilibrium.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Coverage {
    /// All of it, by interval arithmetic.
    Complete,
    /// This bounded part of it, with a range for each state. The rest was sampled.
    Within(Vec<[f64; 2]>),
    /// None for certain, for the reason given. It was sampled.
    Sampled(&'static str),
}

impl Problem {
    /// Finds every equilibrium in the region, those on its faces included.
    pub fn equilibria(&self) -> Result<Equilibria, Error> {
        let system = System::new(self, 0)?;
        let (mut roots, coverage) = all_roots(&system, &system.guess(), 1);
        roots.sort_by(|a, b| {
            let differs = a.iter().zip(b).find(|(a, b)| (*a - *b).abs() > 1e-9 * a.abs());
            differs.map_or(std::cmp::Ordering::Equal, |(a, b)| a.total_cmp(b))
        });
        let labelled = (1..).zip(&roots).map(|(number, u)| Special {
            label: format!("EQ{number}"),
            row: number - 1,
            ..describe::equilibrium(&system, u)
        });
        Ok(Equilibria { points: labelled.collect(), coverage })
    }
}

/// The equilibria at the parameters of `guess`, with the work divided by `economy`.
pub(crate) fn all_roots(system: &System, guess: &[f64], economy: usize) -> (Vec<Vec<f64>>, Coverage) {
    let n = system.n;
    let mut scales = guess_scales(system, guess);
    let sample = |scales: &[f64]| multistart(system, guess, scales, STARTS / economy);
    if n > MOST_STATES {
        return (sample(&scales), Coverage::Sampled("the model has too many states for interval subdivision"));
    }
    let bounded = system.reduce(&system.problem.region).iter().flatten().all(|end| end.is_finite());
    let mut roots = if bounded { Vec::new() } else { sample(&scales) };
    let core = core_box(system, &mut scales, &roots);
    let parameters = guess[n..].iter().map(|&value| Interval::point(value));
    let mut subdivision = Subdivision::new(system, &scales);
    let inner = subdivision.search(vec![core.iter().copied().chain(parameters.clone()).collect()], BOXES / economy);
    let tails = tails(system, &core).into_iter().map(|tail| tail.into_iter().chain(parameters.clone()).collect());
    let outer = subdivision.search(tails.collect(), BOXES / (20 * economy));

    let mut newton = Newton::new(system, &scales);
    let mut lost = false;
    for centre in inner.isolated.iter().chain(&outer.isolated) {
        let root = newton.solve(centre);
        lost |= root.is_none() && crate::linear::all_finite(system.field.evaluator().evaluate(centre));
        multistart::keep_new(system, &scales, &mut roots, root);
    }
    for centre in inner.spread(200 / economy) {
        multistart::keep_new(system, &scales, &mut roots, newton.solve(centre));
    }
    let coverage = if lost || !inner.undecided.is_empty() {
        if bounded {
            sample(&scales).into_iter().for_each(|root| multistart::keep_new(system, &scales, &mut roots, Some(root)));
        }
        Coverage::Sampled(match inner.met_discontinuity {
            true => "the equations have a pole, a kink or an edge of their domain in the region",
            false => "an equilibrium is singular, or the work budget ran out",
        })
    } else if outer.undecided.is_empty() {
        Coverage::Complete
    } else {
        Coverage::Within(searched_region(system, &core))
    };
    (roots, coverage)
}

/// The region, cut off where it is unbounded. `scales` grow to the size of the known `points`.
pub(crate) fn core_box(system: &System, scales: &mut [f64], points: &[Vec<f64>]) -> Vec<Interval> {
    let region = system.reduce(&system.problem.region);
    let side = |(i, [low, high]): (usize, [f64; 2])| {
        let ends = [low, high].into_iter().filter(|end| end.is_finite());
        scales[i] = scales[i].max(largest(points.iter().map(|point| point[i])));
        let reach = REACH * scales[i].max(largest(ends));
        Interval::new(low.max(-reach), high.min(reach))
    };
    region.into_iter().enumerate().map(side).collect()
}

/// A box of independent states as ranges of all states.
pub(crate) fn searched_region(system: &System, core: &[Interval]) -> Vec<[f64; 2]> {
    let lows = system.spread(&core.iter().map(|side| side.low).collect::<Vec<_>>(), f64::NEG_INFINITY);
    let highs = system.spread(&core.iter().map(|side| side.high).collect::<Vec<_>>(), f64::INFINITY);
    let sides = lows.into_iter().zip(highs).zip(&system.problem.region);
    sides.map(|((low, high), region)| [low.max(region[0]), high.min(region[1])]).collect()
}

/// Boxes that cover the rest of the region.
fn tails(system: &System, core: &[Interval]) -> Vec<Vec<Interval>> {
    let region = system.reduce(&system.problem.region);
    let mut rest: Vec<Interval> = region.iter().map(|&[low, high]| Interval::new(low, high)).collect();
    let mut tails = Vec::new();
    for (i, side) in core.iter().enumerate() {
        for tail in [Interval::new(rest[i].low, side.low), Interval::new(side.high, rest[i].high)] {
            if tail.width() > 0.0 {
                tails.push([&rest[..i], &[tail], &rest[i + 1..]].concat());
            }
        }
        rest[i] = *side;
    }
    tails
}
