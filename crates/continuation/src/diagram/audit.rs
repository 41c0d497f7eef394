//! The diagram checks itself by a second method: continuation says what is stable, and integration tests that.
//!
//! Trajectories run at values across the range, and within each regime. A cycle that no family explains becomes a seed,
//! which may make new regimes to test. What cannot be continued is kept as seen: chaos, tori, and some cycles.

use rayon::prelude::*;

use super::{
    Diagram, along,
    budget::OVERDRAWN,
    credence::is_credible,
    cycles::Families,
    effort::{Effort, MANY_STATES},
    feedback::may_oscillate,
    regimes::{self, Regime},
    seeds::{Growth, grow, is_seed},
    sighting::{Sighting, cycles_at, look},
    starts::Starts,
    strokes,
};
use crate::{
    numerics::largest,
    outcome::{Branch, Caveat, CaveatKind, Extent, Stopwatch, short},
    problem::System,
    trajectory::Attractor,
};

/// The most of the user's own values that are tested.
const MOST_NAMED: usize = 20;
/// Values that are tested at once. What they find is followed first, so that later ones can stop as soon as they meet
/// it.
const BATCH: usize = 4;
/// Starts at each value that are spread over the states.
const SPREAD: usize = 4;
/// A value's place in its interval: off centre, which is often a point of symmetry.
const OFFSET: f64 = 0.47;
/// Once a round has found nothing new, only regimes of this share of the range are still tested: a figure shows them.
const VISIBLE: f64 = 3e-3;

#[derive(Default)]
pub(super) struct Audit {
    /// Every value of the parameter that was tested.
    pub(super) values: Vec<f64>,
    /// What no branch explains.
    pub(super) sightings: Vec<Sighting>,
    seeds: usize,
    /// The values at which a seed gave a new family.
    fruitful: Vec<f64>,
    /// The values at which a seed could not be continued.
    failures: Vec<f64>,
}

impl Audit {
    /// Adds the families that trajectories lead to.
    pub(super) fn of(system: &System, diagram: &mut Diagram, families: &mut Families, effort: Effort) -> Self {
        let (_time, mut audit) = (Stopwatch::start(|| "the check by integration".into()), Self::default());
        // One more round only looks at the regimes that the last has made.
        let rounds = if may_oscillate(system) { effort.rounds + usize::from(effort.is_whole) } else { 0 };
        let mut narrowest = 0.0;
        for round in (0..rounds).take_while(|_| system.problem.goes_on()) {
            let known = diagram.branches.len();
            let spread = if round == 0 { effort.values } else { 0 };
            let mut values = untested(system, diagram, &audit.values, [spread, effort.regimes], narrowest);
            if effort.is_whole && !families.budget.is_spent(OVERDRAWN) {
                values.extend(beside_finds(system, &[&audit.values[..], &values].concat(), &audit.fruitful));
            }
            for batch in values.chunks(BATCH) {
                for sighting in audit.test(system, &diagram.branches, batch, effort) {
                    let is_wanted =
                        round < effort.rounds && audit.wants(system, families, &diagram.branches, &sighting, effort);
                    audit.take(system, diagram, is_wanted.then_some(&mut *families), sighting);
                }
            }
            narrowest = if diagram.branches.len() == known { VISIBLE } else { 0.0 };
        }
        let slides = audit.sightings.iter().find(|sighting| sighting.slides).map(Sighting::value);
        audit.weed(system, &diagram.branches, effort);
        if effort.is_whole && may_oscillate(system) {
            audit.fill_blanks(system, diagram, families, effort);
            audit.reconsider(system, diagram, families, effort);
        }
        let sliding = slides.map(|value| {
            Caveat::at(CaveatKind::Sliding, system.describe(&[value]), |place| {
                format!("at {place} a trajectory slides along a jump of the rates, and what slides is not continued")
            })
        });
        diagram.caveats.extend(sliding);
        if effort.is_whole {
            audit.draw(system, diagram, families);
        }
        diagram.caveats.extend(audit.doubts(system, &diagram.branches));
        audit
    }

    /// Looks again, for longer, wherever nothing is known to attract, and follows what it finds.
    fn fill_blanks(&mut self, system: &System, diagram: &mut Diagram, families: &mut Families, effort: Effort) {
        /// Each round may leave narrower blanks, and has its own place in one that has no value.
        const PLACES: [f64; 3] = [OFFSET, 0.23, 0.79];
        /// So many values are tested in a round, with this multiple of the steps.
        const VALUES: usize = 4;
        const LONGER: usize = 6;
        let (effort, mut again) = (Effort { steps: LONGER * effort.steps, ..effort }, Vec::new());
        for place in PLACES.into_iter().take_while(|_| system.problem.goes_on()) {
            let regimes = regimes::with_sightings(system, regimes::table(system, &diagram.branches), self);
            let blanks = widest_first(system, regimes.iter().filter(|it| it.is_blank()).map(|it| it.range));
            let value_in = |range @ [low, high]: [f64; 2]| {
                let tested = self.values.iter().copied().find(|value| (low..=high).contains(value));
                Some(tested.unwrap_or(along(range, place, false))).filter(|value| !again.contains(value))
            };
            let values: Vec<f64> = blanks.into_iter().filter_map(value_in).take(VALUES).collect();
            if values.is_empty() {
                return;
            }
            again.extend(&values);
            self.sightings.retain(|sighting| !values.contains(&sighting.value()));
            for sighting in self.test(system, &diagram.branches, &values, effort) {
                let is_wanted = !is_one_too_many(system, families, &diagram.branches, &sighting);
                self.take(system, diagram, is_wanted.then_some(&mut *families), sighting);
            }
            let with_cycles: Vec<f64> =
                values.into_iter().filter(|&value| self.seen_at(value).contains(&Attractor::Cycle)).collect();
            self.weed(system, &diagram.branches, effort);
            // A value whose cycle was not believed says nothing, and makes way for another.
            let misled: Vec<f64> = with_cycles.into_iter().filter(|&value| self.seen_at(value).is_empty()).collect();
            self.values.retain(|value| !misled.contains(value));
        }
    }

    /// Follows what has become a seed only through families that were found after it was seen.
    fn reconsider(&mut self, system: &System, diagram: &mut Diagram, families: &mut Families, effort: Effort) {
        let known = diagram.branches.len();
        for sighting in std::mem::take(&mut self.sightings) {
            let is_wanted = !self.failures.contains(&sighting.value())
                && self.wants(system, families, &diagram.branches, &sighting, effort);
            self.take(system, diagram, is_wanted.then_some(&mut *families), sighting);
        }
        if diagram.branches.len() > known {
            self.weed(system, &diagram.branches, effort);
        }
    }

    /// Adds the orbit diagram. Its many trajectories are a further test: where they dispute the regimes, those are mended.
    fn draw(&mut self, system: &System, diagram: &mut Diagram, families: &mut Families) {
        diagram.regimes = regimes::with_sightings(system, regimes::table(system, &diagram.branches), self);
        diagram.orbit_diagram = strokes::orbit_diagram(system, diagram, self);
        let (values, effort) = (strokes::disputed(diagram), Effort::DIAGRAM);
        if values.is_empty() {
            return;
        }
        for sighting in self.test(system, &diagram.branches, &values, effort) {
            let is_wanted = self.wants(system, families, &diagram.branches, &sighting, effort);
            self.take(system, diagram, is_wanted.then_some(&mut *families), sighting);
        }
        self.weed(system, &diagram.branches, effort);
    }

    /// Keeps the sightings that are credible, and puts the values in order.
    fn weed(&mut self, system: &System, branches: &[Branch], effort: Effort) {
        self.sightings.retain_mut(|sighting| is_credible(system, sighting, branches, effort));
        self.values.sort_by(f64::total_cmp);
        self.values.dedup();
    }

    /// What was seen at a value that no branch explains.
    pub(super) fn seen_at(&self, value: f64) -> Vec<Attractor> {
        let is_seen = |kind: &Attractor| self.sightings.iter().any(|it| it.attractor == *kind && it.value() == value);
        [Attractor::Cycle, Attractor::Torus, Attractor::Chaos].into_iter().filter(is_seen).collect()
    }

    /// The singular point at which species were seen to die out at a value.
    pub(super) fn extinction_at(&self, value: f64) -> Option<&Sighting> {
        self.sightings.iter().find(|it| it.attractor == Attractor::Singular && it.value() == value)
    }

    /// The sightings at some values. The simplest cycles come first, since the others may branch from them.
    fn test(&mut self, system: &System, branches: &[Branch], values: &[f64], effort: Effort) -> Vec<Sighting> {
        let starts = Starts::new(system, branches, &self.sightings);
        let look = |(k, &value): (usize, &f64)| {
            let stable = cycles_at(branches, value).filter(|piece| piece.iter().any(|it| it.stable == Some(true)));
            look(system, &stable.collect::<Vec<_>>(), starts.at(value, SPREAD, self.values.len() + k), effort)
        };
        let mut found: Vec<Sighting> = values.par_iter().enumerate().flat_map_iter(look).collect();
        self.values.extend(values);
        for sighting in &found {
            let Sighting { attractor, extent: Extent { period, .. }, bursts, steps, .. } = sighting;
            let place = system.describe(&[sighting.value()]);
            let name = attractor.name();
            log::debug!("at {place} a trajectory is `{name}` after {steps} steps; period {period}, bursts: {bursts}");
        }
        found.sort_by(|a, b| a.extent.period.total_cmp(&b.extent.period));
        found
    }

    fn wants(
        &self,
        system: &System,
        families: &Families,
        branches: &[Branch],
        sighting: &Sighting,
        effort: Effort,
    ) -> bool {
        let [fewest, most] = effort.seeds;
        self.seeds < fewest
            || (self.seeds < most && !families.budget.is_spent(OVERDRAWN))
            || system.problem.sole_free().marks.contains(&sighting.value())
            || effort.is_whole
                && !has_stable_cycle(branches, sighting.value())
                && !is_one_too_many(system, families, branches, sighting)
    }

    /// Adds a seed's family to the `families`, if those are given, and keeps any sighting that is not explained so.
    fn take(&mut self, system: &System, diagram: &mut Diagram, families: Option<&mut Families>, sighting: Sighting) {
        if let Some(families) = families
            && is_seed(system, &sighting, &diagram.branches)
            && system.problem.goes_on()
        {
            let granted = system.with_options(families.budget.grant(&system.problem));
            let growth = grow(&granted, &sighting, &diagram.branches);
            families.budget.charge(&granted.problem.options);
            self.seeds += usize::from(!matches!(growth, Growth::Known));
            match growth {
                Growth::Known => return,
                Growth::New(found) => {
                    // A doubled family is best found again from its parent, where its birth is located.
                    let (family, ancestor) = *found;
                    self.fruitful.push(sighting.value());
                    let has_ancestor = ancestor.map(|ancestor| families.add(diagram, ancestor)).is_some();
                    if !(has_ancestor && sighting.is_explained(system, &diagram.branches)) {
                        families.add(diagram, family);
                    }
                    return;
                }
                Growth::Failed => self.failures.push(sighting.value()),
            }
        }
        self.sightings.push(sighting);
    }

    fn doubts(&self, system: &System, branches: &[Branch]) -> impl Iterator<Item = Caveat> {
        let place = |sighting: &Sighting| system.describe(&[sighting.value()]);
        let not_continued = self.sightings.iter().find(|it| is_seed(system, it, branches)).map(|sighting| {
            let period = short(sighting.extent.period);
            Caveat::at(CaveatKind::NoStart, place(sighting), |place| {
                format!(
                    "at {place} trajectories settle on a cycle of period {period} that was not continued; try a `cycle` \
                     run there"
                )
            })
        });
        let restless = self.sightings.iter().find(|it| it.attractor == Attractor::Undecided).map(|sighting| {
            Caveat::at(CaveatKind::Unresolved, place(sighting), |place| {
                format!("at {place} a trajectory keeps moving, and it could not be told on what; `simulate` there")
            })
        });
        not_continued.into_iter().chain(restless)
    }
}

/// A burst has a family for each number of spikes, and between two locked rhythms lie ever narrower ones.
fn is_one_too_many(system: &System, families: &Families, branches: &[Branch], sighting: &Sighting) -> bool {
    /// As a share of the range.
    const NARROW: f64 = 0.01;
    let is_narrow = || {
        let own = regimes::table(system, branches).into_iter().find(|regime| sighting.value() <= regime.range[1]);
        own.is_some_and(|Regime { range: [low, high], .. }| high - low < NARROW * system.problem.sole_free().width())
    };
    families.budget.is_spent(OVERDRAWN) && (sighting.bursts || is_narrow())
}

/// The values that the user named, so many `spread` ones where there are none, and one in each of the `widest`
/// regimes that have none, down to the `narrowest` share of the range.
fn untested(
    system: &System,
    diagram: &Diagram,
    tested: &[f64],
    [spread, widest]: [usize; 2],
    narrowest: f64,
) -> Vec<f64> {
    let (free, is_small) = (system.problem.sole_free(), system.n <= MANY_STATES);
    let has_none = |values: &[f64], [low, high]: [f64; 2]| !values.iter().any(|value| (low..=high).contains(value));
    let mut values = Vec::new();
    if spread > 0 && is_small {
        for value in system.free_values().chain(free.marks.iter().copied()).take(MOST_NAMED) {
            values.extend((free.contains(value) && !values.contains(&value)).then_some(value));
        }
        for k in 0..spread {
            let at = |offset: f64| along(free.range, (k as f64 + offset) / spread as f64, k % 2 == 1);
            values.extend(has_none(&values, [at(0.0), at(1.0)]).then(|| at(OFFSET)));
        }
    }
    let regimes = regimes::table(system, &diagram.branches).into_iter();
    let ranges = regimes.filter(|regime| is_small || regime.stable.is_empty()).map(|it| it.range);
    let ranges = ranges.filter(|[low, high]| high - low > narrowest * free.width());
    let ranges = widest_first(system, ranges.filter(|&range| has_none(tested, range) && has_none(&values, range)));
    values.extend(ranges.into_iter().take(widest).map(|range| along(range, OFFSET, false)));
    values
}

/// Where continuation has missed one family it has often missed more, so the widest gaps between the `tested` values are
/// halved beside those that were `fruitful`.
fn beside_finds(system: &System, tested: &[f64], fruitful: &[f64]) -> Vec<f64> {
    /// As a share of the range.
    const WIDE: f64 = 0.06;
    let mut tested = tested.to_vec();
    tested.sort_by(f64::total_cmp);
    let gaps = tested.array_windows().copied().filter(|gap: &[f64; 2]| gap.iter().any(|end| fruitful.contains(end)));
    let gaps = widest_first(system, gaps.filter(|[low, high]| high - low > WIDE * system.problem.sole_free().width()));
    gaps.into_iter().take(BATCH).map(|gap| along(gap, OFFSET, false)).collect()
}

/// Those of the ranges that are wide enough to test.
fn widest_first(system: &System, ranges: impl Iterator<Item = [f64; 2]>) -> Vec<[f64; 2]> {
    /// A regime that is narrower than this share of the range, and of its own values, is all slow transients.
    const NARROWEST: f64 = 1e-3;
    let width = system.problem.sole_free().width();
    let mut ranges: Vec<[f64; 2]> =
        ranges.filter(|&range @ [low, high]| high - low > NARROWEST * width.min(largest(range))).collect();
    ranges.sort_by(|[a, b], [c, d]| (d - c).total_cmp(&(b - a)));
    ranges
}

fn has_stable_cycle(branches: &[Branch], value: f64) -> bool {
    cycles_at(branches, value).any(|piece| piece.iter().any(|point| point.stable == Some(true)))
}
