//! Every equilibrium in a region.

mod describe;
mod krawczyk;
mod multistart;
mod proof;
mod subdivision;

use hopfold_model::Interval;
pub(crate) use multistart::multistart;
use proof::Proof;
pub(crate) use subdivision::Subdivision;

use crate::{
    dynamics::steady::{Newton, continuum, guess_scales},
    numerics::{all_finite, largest},
    outcome::{Caveat, CaveatKind, Error, Special, Stopwatch, Structure, Value},
    problem::{Problem, System},
};

/// Subdivision is exponential in the number of states, and is not tried beyond this.
const MOST_STATES: usize = 12;
/// The work of one search, each part about a quarter of a second for a few states: boxes within reach and beyond it,
/// starts of Newton's method, and unsettled boxes that it starts from too.
const BOXES: usize = 60_000;
const FAR_BOXES: usize = 3000;
const STARTS: usize = 400;
const UNSETTLED_STARTS: usize = 200;
/// States that agree to this share count as equal in the order of the list.
const TIE: f64 = 1e-12;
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
    /// What is in doubt about the list and its verdicts.
    pub caveats: Vec<Caveat>,
    /// What was recognised in the equations.
    pub structure: Structure,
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
        self.check_steady()?;
        let (system, _stopwatch) =
            (System::new(&self.with_bounded_angles(), 0)?, Stopwatch::start(|| "the search for equilibria".into()));
        let (mut roots, coverage) = all_roots(&system, &system.guess(), 1);
        let continuum =
            matches!(coverage, Coverage::Sampled(_)).then(|| one_for_a_continuum(&system, &mut roots)).flatten();
        roots.sort_by(|a, b| {
            let differs = a.iter().zip(b).find(|(a, b)| (*a - *b).abs() > TIE * a.abs());
            differs.map_or(std::cmp::Ordering::Equal, |(a, b)| a.total_cmp(b))
        });
        let labelled = (1..).zip(&roots).map(|(number, u)| Special {
            label: format!("EQ{number}"),
            row: number - 1,
            ..describe::equilibrium(&system, u)
        });
        let points: Vec<Special> = labelled.collect();
        let unknown = points.iter().filter(|point| !matches!(point.value("stable"), Some(Value::Flag(_))));
        let unknown = unknown.map(|point| {
            let text =
                format!("the stability of {} is not decided by its eigenvalues, as far as they are known", point.label);
            Caveat::new(CaveatKind::StabilityUnknown, text)
        });
        let unknown = unknown.chain(self.held_caveats());
        let missing = match &coverage {
            Coverage::Complete => None,
            Coverage::Within(_) => Some(unbounded_region()),
            Coverage::Sampled(reason) => {
                Some(Caveat::new(CaveatKind::SearchIncomplete, format!("the list may be incomplete: {reason}")))
            }
        };
        let caveats = continuum.into_iter().chain(missing).chain(unknown).collect();
        Ok(Equilibria { caveats, points, coverage, structure: system.structure() })
    }
}

/// Of roots that are not isolated, keeps only the first.
fn one_for_a_continuum(system: &System, roots: &mut Vec<Vec<f64>>) -> Option<Caveat> {
    /// With fewer roots than this, samples have met no continuum.
    const FEWEST: usize = 4;
    let (scales, mut count) = (guess_scales(system, &system.guess()), 0);
    (roots.len() >= FEWEST).then_some(())?;
    roots.retain(|root| {
        let is_isolated = continuum::is_isolated(system, root, &scales);
        count += usize::from(!is_isolated);
        is_isolated || count == 1
    });
    (count > 0)
        .then(|| Caveat::new(CaveatKind::Continuum, "there is a continuum of equilibria, of which one is listed"))
}

pub(crate) fn unbounded_region() -> Caveat {
    Caveat::new(
        CaveatKind::RegionUnbounded,
        "the region is unbounded, and its far parts were only sampled; give `within`",
    )
}

/// The equilibria at the parameters of `guess`, with the work divided by `economy`.
pub(crate) fn all_roots(system: &System, guess: &[f64], economy: usize) -> (Vec<Vec<f64>>, Coverage) {
    let n = system.n;
    let mut scales = guess_scales(system, guess);
    let sample = |scales: &[f64]| multistart(system, guess, scales, STARTS / economy);
    if n > MOST_STATES {
        return (sample(&scales), Coverage::Sampled("the model has too many states for interval subdivision"));
    }
    let bounded = system.is_bounded();
    let mut sampled = if bounded { Vec::new() } else { sample(&scales) };
    let core = core_box(system, &mut scales, &sampled);
    let parameters = system.parameters(guess).iter().map(|&value| Interval::point(value));
    let mut subdivision = Subdivision::new(system, &scales);
    let inner = subdivision.search(vec![core.iter().copied().chain(parameters.clone()).collect()], BOXES / economy);
    let tails = tails(system, &core).into_iter().map(|tail| tail.into_iter().chain(parameters.clone()).collect());
    let outer = subdivision.search(tails.collect(), FAR_BOXES / economy);

    let mut newton = Newton::new(system, &scales);
    let (proofs, are_distinct) = distinct(inner.isolated.iter().chain(&outer.isolated));
    let mut roots: Vec<Vec<f64>> = proofs.iter().filter_map(|proof| proved_root(system, &mut newton, proof)).collect();
    let is_core_settled = inner.undecided.is_empty() && are_distinct;
    if !is_core_settled {
        sampled.extend(inner.spread(UNSETTLED_STARTS / economy).filter_map(|centre| newton.solve(centre)));
        sampled.extend(if bounded { sample(&scales) } else { Vec::new() });
    }
    for root in sampled {
        let is_in_core = core.iter().zip(&root).all(|(side, &x)| side.contains(x));
        let is_settled = if is_in_core { is_core_settled } else { outer.undecided.is_empty() };
        if !is_settled && !proofs.iter().any(|proof| proof.covers(&root)) {
            multistart::keep_new(system, &mut newton, &mut roots, Some(root));
        }
    }
    let coverage = if !is_core_settled {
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

/// A proof for each root, and whether every two are known to be of one root or of two.
fn distinct<'a>(proofs: impl Iterator<Item = &'a Proof>) -> (Vec<&'a Proof>, bool) {
    let (mut kept, mut is_certain): (Vec<&Proof>, bool) = (Vec::new(), true);
    for proof in proofs {
        match kept.iter().find(|other| other.overlaps(proof)) {
            Some(other) => is_certain &= other.is_same_root(proof),
            None => kept.push(proof),
        }
    }
    (kept, is_certain)
}

/// The root of a proof, if it is in the region and the equations as typed have a value there.
fn proved_root(system: &System, newton: &mut Newton, proof: &Proof) -> Option<Vec<f64>> {
    // Newton's method makes a zero exact.
    let root = newton.solve(&proof.centre()).filter(|root| proof.covers(root)).unwrap_or_else(|| proof.centre());
    let is_defined = all_finite(system.steady_field().evaluator().evaluate(&root));
    (is_defined && system.contains(&root, &newton.typical)).then_some(root)
}

/// The region, cut off where it is unbounded. `scales` grow to the size of the known `points`.
pub(crate) fn core_box(system: &System, scales: &mut [f64], points: &[Vec<f64>]) -> Vec<Interval> {
    let region = system.search_region();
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
    let sides = lows.into_iter().zip(highs).zip(system.bounds());
    sides.map(|((low, high), [least, most])| [low.max(least), high.min(most)]).collect()
}

/// Boxes that cover the rest of the region.
fn tails(system: &System, core: &[Interval]) -> Vec<Vec<Interval>> {
    let region = system.search_region();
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
