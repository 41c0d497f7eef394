//! The regime table: what is stable on each interval of the parameter.

use super::{audit::Audit, parameter, sighting::Sighting};
use crate::{
    dynamics::steady::absent_states,
    outcome::{Branch, BranchKind, Caveat, CaveatKind, Kind, Point, Special, Support, short},
    problem::{Problem, System},
    trajectory::{Attractor, plain_end, sampling},
};

/// The share of the range to which a place is known: a located point, an extrapolated limit, and the end of a branch.
const LOCATED: f64 = 1e-9;
const EXTRAPOLATED: f64 = 1e-7;
const END: f64 = 1e-6;
/// The error of a rough point may be only a bound, which is not to swallow a regime wider than this.
const ROUGH: f64 = 1e-5;
/// Places that agree to this share of their size have the same digits in a table.
const PRINTED: f64 = 1e-6;

/// An interval of the parameter on which the same things are stable.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Regime {
    /// Its ends.
    pub range: [f64; 2],
    /// Each stable equilibrium and cycle, with the position of its branch in the diagram.
    pub stable: Vec<(usize, Stable)>,
    /// What else trajectories settle on: chaos, a torus, or a cycle that was not continued. This is evidence from a few
    /// values of the parameter, and where it changes, the interval ends halfway between two of them.
    pub seen: Vec<Attractor>,
    /// The positions of the branches that have a neutral equilibrium here, such as a centre.
    pub neutral: Vec<usize>,
    /// Where nothing else attracts: a point at which the rates have no value, and that species were seen to die out
    /// into.
    pub extinction: Option<Stable>,
    /// Where nothing is known to attract: what became of the given state at one value, if that could be told. It is
    /// `Unbounded` also if it left the region, `Singular`, or `Equilibrium` if it came to rest at a point of unknown stability.
    pub fate: Option<Attractor>,
}

/// A kind of attractor.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Stable {
    /// A cycle, and not an equilibrium.
    pub is_cycle: bool,
    /// The positions of the states that are absent from it, as species can be.
    pub absent: Vec<usize>,
    /// Whether it is a cycle along which an angle goes all the way round.
    pub rotates: bool,
    /// In one parameter: the period of a forced cycle in periods of the forcing, or that of a map's.
    pub periods: Option<usize>,
}

impl Regime {
    pub(super) fn is_blank(&self) -> bool {
        self.stable.is_empty() && self.seen.is_empty() && self.neutral.is_empty() && self.extinction.is_none()
    }
}

impl Stable {
    /// The singular point of a sighting.
    pub(super) fn extinction(system: &System, sighting: &Sighting) -> Self {
        let states = system.expand(&sighting.u).into_iter().enumerate();
        Self {
            is_cycle: false,
            rotates: false,
            periods: None,
            absent: states.filter(|&(_, x)| x == 0.0).map(|(state, _)| state).collect(),
        }
    }

    pub(super) fn new(system: &System, is_cycle: bool, point: &Point, is_zero: impl Fn(usize) -> bool) -> Self {
        let fills = |(angle, window): (usize, [f64; 2])| {
            let state = system.position(angle);
            !system.problem.is_phase(state)
                && point.extent.as_ref().is_some_and(|extent| [extent.min[state], extent.max[state]] == window)
        };
        let periods = point.extent.as_ref().filter(|extent| extent.period > 0.0).and_then(|extent| {
            let unit = if system.map.is_some() { 1.0 } else { system.forcing_period(point)? };
            Some((extent.period / unit).round() as usize)
        });
        Self {
            is_cycle,
            periods,
            rotates: system.angles.windows().any(fills),
            absent: absent_states(system, point, (0..point.state.len()).map(is_zero).collect()),
        }
    }
}

/// Points of a branch that are stable in a row, or neutral. They do not turn back, but for the error of a mesh.
struct Stretch {
    range: [f64; 2],
    stable: (usize, Stable),
    is_neutral: bool,
}

/// A bifurcation point is not stable itself, so a stretch reaches to the next point that is not.
fn stretches(system: &System, index: usize, branch: &Branch) -> Vec<Stretch> {
    let (mut stretches, mut next) = (Vec::new(), 0);
    let verdict = |point: &Point| (point.stable, point.neutral, point.unreachable);
    for own in branch.points.chunk_by(|a, b| verdict(a) == verdict(b)) {
        let first = next;
        next += own.len();
        // A lone neutral point is one that was asked for at a Hopf point.
        if (own[0].stable == Some(true) || own[0].neutral && own.len() > 1) && !own[0].unreachable {
            let [a, b] =
                [first.saturating_sub(1), next.min(branch.points.len() - 1)].map(|k| parameter(&branch.points[k]));
            let is_zero = |i: usize| {
                own.iter().all(|point| {
                    point.extent.as_ref().map_or([point.state[i]; 2], |it| [it.min[i], it.max[i]]) == [0.0; 2]
                })
            };
            let stable = Stable::new(system, branch.kind == BranchKind::Cycle, &own[own.len() / 2], is_zero);
            stretches.push(Stretch {
                range: [a.min(b), a.max(b)],
                stable: (index, stable),
                is_neutral: own[0].neutral,
            });
        }
    }
    stretches
}

pub(super) fn table(system: &System, branches: &[Branch]) -> Vec<Regime> {
    let stretches: Vec<Stretch> =
        branches.iter().enumerate().flat_map(|(index, branch)| stretches(system, index, branch)).collect();
    let mut regimes: Vec<Regime> = Vec::new();
    for &[from, to] in cuts(system, branches, &stretches).array_windows() {
        let covers = |Stretch { range: [low, high], .. }: &&Stretch| (*low..*high).contains(&from.midpoint(to));
        let own = |is_neutral: bool| stretches.iter().filter(covers).filter(move |it| it.is_neutral == is_neutral);
        let stable: Vec<(usize, Stable)> = own(false).map(|it| it.stable.clone()).collect();
        let neutral: Vec<usize> = own(true).map(|&Stretch { stable: (branch, _), .. }| branch).collect();
        match regimes.last_mut() {
            Some(before) if before.stable == stable && before.neutral == neutral => {
                before.range = [before.range[0], to]
            }
            _ => regimes.push(Regime {
                range: [from, to],
                stable,
                seen: Vec::new(),
                neutral,
                extinction: None,
                fate: None,
            }),
        }
    }
    regimes
}

/// The places at which what is stable may change, in rising order. Of two that cannot be told apart the better known
/// is kept, so that no row is without width.
fn cuts(system: &System, branches: &[Branch], stretches: &[Stretch]) -> Vec<f64> {
    let free = system.problem.sole_free();
    let error = |point: &Special| match point.support {
        Support::Rough(error) => error.min(ROUGH * free.width()),
        _ if point.kind == Kind::Homoclinic => EXTRAPOLATED * free.width(),
        _ => 0.0,
    };
    let special = branches.iter().flat_map(|branch| &branch.special).filter(|point| point.kind != Kind::Marked);
    // Stability can also end with no special point: with its branch, or at a kink.
    let ends = stretches.iter().flat_map(|stretch| stretch.range).map(|end| (end, END * free.width()));
    let mut places: Vec<(f64, f64)> = special.map(|it| (it.parameters[free.index], error(it))).chain(ends).collect();
    places.sort_by(|(_, a), (_, b)| a.total_cmp(b));
    let mut cuts = free.range.to_vec();
    for (place, error) in places.into_iter().filter(|&(place, _)| free.contains(place)) {
        let apart = error.max(LOCATED * free.width()).max(PRINTED * place.abs().min(free.width()));
        if cuts.iter().all(|cut| (cut - place).abs() > apart) {
            cuts.push(place);
        }
    }
    cuts.sort_by(f64::total_cmp);
    cuts
}

/// The regimes, split wherever different things were seen at neighbouring values.
pub(super) fn with_sightings(system: &System, regimes: Vec<Regime>, audit: &Audit) -> Vec<Regime> {
    let mut split = Vec::new();
    for regime in regimes {
        let [low, high] = regime.range;
        let own: Vec<f64> = audit.values.iter().copied().filter(|value| (low..=high).contains(value)).collect();
        let mut from = low;
        for &[before, after] in own.array_windows().filter(|&&[a, b]| audit.seen_at(a) != audit.seen_at(b)) {
            let to = before.midpoint(after);
            split.push(Regime { range: [from, to], seen: audit.seen_at(before), ..regime.clone() });
            from = to;
        }
        let seen = own.last().map_or(Vec::new(), |&last| audit.seen_at(last));
        split.push(Regime { range: [from, high], seen, ..regime });
    }
    for regime in split.iter_mut().filter(|regime| regime.is_blank()) {
        let [low, high] = regime.range;
        let own = audit.values.iter().filter(|value| (low..=high).contains(value));
        let ends: Option<Vec<&Sighting>> = own.map(|&value| audit.extinction_at(value)).collect();
        regime.extinction = ends.and_then(|ends| Some(Stable::extinction(system, ends.first()?)));
    }
    split
}

pub(super) fn only_seen(problem: &Problem, regimes: &[Regime]) -> Vec<Caveat> {
    let caveat = |&Regime { range: [low, high], ref seen, .. }: &Regime| {
        let names: Vec<&str> = seen.iter().map(|attractor| attractor.name()).collect();
        Caveat::at(CaveatKind::Sampled, problem.place(&[low]), |start| {
            let (names, end) = (names.join(" and "), short(high));
            format!("`{names}` from {start} to {end} is seen by integration at a few values, so its extent is rough")
        })
    };
    regimes.iter().filter(|regime| !regime.seen.is_empty()).map(caveat).collect()
}

/// Such a point has no eigenvalues, and may attract from some directions even where something else is stable.
pub(super) fn extinctions(problem: &Problem, audit: &Audit) -> Option<Caveat> {
    let values: Vec<f64> = audit.values.iter().copied().filter(|&value| audit.extinction_at(value).is_some()).collect();
    let last = short(*values.last()?);
    Some(Caveat::at(CaveatKind::Sampled, problem.place(&values[..1]), |first| {
        format!(
            "from {first} to {last} some trajectories were seen to die out, into a point where the rates have no value"
        )
    }))
}

/// Follows the given state in each regime where nothing is known to attract.
pub(super) fn add_fates(system: &System, regimes: &mut [Regime]) {
    /// More blanks than this are the gaps between the windows of a burst or of chaos.
    const MOST: usize = 4;
    let system = system.with_options(sampling());
    for regime in regimes.iter_mut().filter(|regime| regime.is_blank()).take(MOST) {
        let [low, high] = regime.range;
        regime.fate = plain_end(&system, &[system.states(&system.guess()), &[low.midpoint(high)]].concat());
    }
}

pub(super) fn without_attractor(problem: &Problem, regimes: &[Regime]) -> Vec<Caveat> {
    let caveat = |&Regime { range: [low, high], fate, .. }: &Regime| {
        let reason = match fate {
            Some(Attractor::Equilibrium) => {
                "at one value the given state comes to rest, at a point not known to be stable"
            }
            Some(Attractor::Singular) => {
                "at one value the given state runs into a pole, or out of the equations' domain"
            }
            Some(_) => "at one value the given state grows without bound, or leaves the region",
            None => {
                "trajectories may leave the region, or go to chaos, a torus or a cycle that was missed; `simulate` there"
            }
        };
        Caveat::at(CaveatKind::NoAttractor, problem.place(&[low]), |start| {
            format!("from {start} to {} no stable equilibrium or cycle was found: {reason}", short(high))
        })
    };
    regimes.iter().filter(|regime| regime.is_blank()).map(caveat).collect()
}
