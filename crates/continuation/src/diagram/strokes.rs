//! The orbit diagram: the local maxima of one trajectory at each of many values of the parameter.

use rayon::prelude::*;

use super::{Diagram, along, audit::Audit, parameter, spacing, starts::Starts};
use crate::{
    curves::Seed,
    outcome::{Branch, BranchKind, Point, Stopwatch},
    problem::System,
    trajectory::{Attractor, Settling, Verdict, sampling},
};

/// About one to each printed dot's width across a figure.
const STROKES: usize = 200;
/// Those of a map cost next to nothing.
const STROKES_OF_A_MAP: usize = 600;
/// The last leg of so many steps has some dozens of loops. A start on a stable branch has little transient to lose.
const STEPS: usize = 16_000;
const STEPS_FROM_BRANCH: usize = 6000;
/// Of a cycle that is known from a branch.
const PERIODS_SHOWN: f64 = 2.0;
/// The share of the last leg that is shown.
const SHOWN: f64 = 0.8;
/// Enough for a band of chaos to look solid.
const MOST_MAXIMA: usize = 80;

/// What one trajectory has settled on, at one value of the parameter.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Stroke {
    /// That value.
    pub parameter: f64,
    /// The kind of attractor.
    pub attractor: Attractor,
    /// For each state, its local maxima (of a map, its last values); or its value, where it has none.
    pub maxima: Vec<Vec<f64>>,
    /// The largest Lyapunov exponent, over a finite time; 0 on a cycle, unless it is a map's or a forced one. Nothing
    /// for a trajectory that has not settled, outside chaos.
    pub exponent: Option<f64>,
}

/// Nothing unless it is asked for, or chaos or a torus was seen that is quick enough for a stroke to show.
pub(super) fn orbit_diagram(system: &System, diagram: &Diagram, audit: &Audit) -> Vec<Stroke> {
    let is_irregular = |kind: &Attractor| matches!(kind, Attractor::Chaos | Attractor::Torus);
    let irregular = || audit.sightings.iter().filter(|it| is_irregular(&it.attractor));
    // Of bursts that took a long look, a stroke holds one at most.
    let is_shown = irregular().any(|it| !(it.bursts && it.had_a_long_look()));
    if !system.problem.options.orbit_diagram.unwrap_or(system.map.is_some() || is_shown) {
        return Vec::new();
    }
    let _time = Stopwatch::start(|| "the orbit diagram".into());
    let (range, starts) = (system.problem.sole_free().range, Starts::new(system, &diagram.branches, &[]));
    let is_geometric = spacing::is_spread_by_ratios(range, spacing::bifurcations(&diagram.branches, 0));
    let sampler = system.with_options(sampling());
    let count = if system.map.is_some() { STROKES_OF_A_MAP } else { STROKES };
    let at = |k: usize| {
        let value = along(range, (k as f64 + 0.5) / count as f64, is_geometric);
        let regime = diagram.regimes.iter().find(|regime| value <= regime.range[1])?;
        let gap = |other: f64| (other - value).abs();
        let sighting = irregular().min_by(|a, b| gap(a.value()).total_cmp(&gap(b.value())));
        let branch = regime.stable.iter().max_by_key(|(_, stable)| stable.is_cycle).map(|&(k, _)| &diagram.branches[k]);
        let stable = branch.iter().flat_map(|branch| &branch.points).filter(|point| point.stable == Some(true));
        let on_branch = branch.and_then(|branch| between(system, branch, value));
        // The least regular attractor is shown, since the branches show the others anyway.
        let (state, steps, known) =
            match (sighting, stable.min_by(|a, b| gap(parameter(a)).total_cmp(&gap(parameter(b))))) {
                (Some(sighting), _) if regime.seen.iter().any(is_irregular) => {
                    (system.states(&sighting.u).to_vec(), STEPS, None)
                }
                (_, Some(point)) if regime.seen.is_empty() => {
                    (on_branch.unwrap_or_else(|| system.reduce(&point.state)), STEPS_FROM_BRANCH, Known::of(point))
                }
                _ => (system.states(starts.at(value, 1, 0).first()?).to_vec(), STEPS, None),
            };
        let start = [state, vec![value]].concat();
        let (start, known) = match known.and_then(|known| known.corrected(&sampler, &start)) {
            Some((on_cycle, exact)) => (on_cycle, Some(exact)),
            None => (start, known),
        };
        let mut stroke = stroke(&sampler, &start, steps, known)?;
        // An unsettled trajectory's exponent is that of its transient, and would suggest chaos where none was seen.
        if stroke.attractor == Attractor::Undecided && !regime.seen.contains(&Attractor::Chaos) {
            stroke.exponent = None;
        }
        // Near a bifurcation the transient is slow, and the branch knows better.
        if let Some(branch) = branch.filter(|_| steps == STEPS_FROM_BRANCH && stroke.attractor == Attractor::Undecided)
        {
            let is_neutral = branch.kind == BranchKind::Cycle && !system.problem.has_phase() || system.map.is_some();
            stroke.exponent = is_neutral.then_some(0.0);
        }
        Some(stroke)
    };
    (0..count).into_par_iter().filter_map(at).collect()
}

/// Values in the longest rows of strokes that show a cycle, or chaos, where the regimes have none.
pub(super) fn disputed(diagram: &Diagram) -> Vec<f64> {
    /// Fewer in a row are a narrow window, or a transient.
    const IN_A_ROW: usize = 3;
    const MOST_ROWS: usize = 4;
    let dispute = |stroke: &Stroke| {
        let regime = diagram.regimes.iter().find(|regime| stroke.parameter <= regime.range[1])?;
        let is_listed = regime.seen.contains(&stroke.attractor)
            || stroke.attractor == Attractor::Cycle && regime.stable.iter().any(|(_, stable)| stable.is_cycle);
        (matches!(stroke.attractor, Attractor::Cycle | Attractor::Chaos) && !is_listed).then_some(stroke.attractor)
    };
    let rows = diagram.orbit_diagram.chunk_by(|a, b| dispute(a) == dispute(b));
    let mut rows: Vec<&[Stroke]> = rows.filter(|row| row.len() >= IN_A_ROW && dispute(&row[0]).is_some()).collect();
    rows.sort_by_key(|row| std::cmp::Reverse(row.len()));
    rows.iter().take(MOST_ROWS).map(|row| row[row.len() / 2].parameter).collect()
}

/// The state between two cycles of a stable stretch. A slow state would take long to get there from either.
fn between(system: &System, branch: &Branch, value: f64) -> Option<Vec<f64>> {
    branch.points.windows(2).filter(|_| branch.kind == BranchKind::Cycle).find_map(|pair| {
        let [a, b] = pair else { return None };
        let share = (value - parameter(a)) / (parameter(b) - parameter(a));
        let is_between = (0.0..=1.0).contains(&share) && (a.stable == Some(true) || b.stable == Some(true));
        is_between.then(|| {
            let [from, mut to] = [a, b].map(|point| system.reduce(&point.state));
            system.angles.move_near(&mut to, &from);
            from.iter().zip(&to).map(|(from, to)| from + share * (to - from)).collect()
        })
    })
}

/// A stable cycle that a start is close to, and how long a leg leaves its transient behind.
#[derive(Clone, Copy)]
struct Known {
    period: f64,
    enough: f64,
}

impl Known {
    /// Periods in any case, and time constants of a transient that alternates, and so would pass for a doubling.
    const PERIODS: f64 = 6.0;
    const TIME_CONSTANTS: f64 = 3.0;

    fn of(point: &Point) -> Option<Self> {
        let period = point.extent.as_ref()?.period;
        let alternating = point.spectrum.iter().filter(|log| log.im != 0.0);
        let periods = alternating.map(|log| Self::TIME_CONSTANTS / log.re.abs()).fold(Self::PERIODS, f64::max);
        Some(Self { period, enough: periods * period })
    }

    /// A start on the cycle itself, where Newton's method costs less than waiting.
    fn corrected(self, system: &System, start: &[f64]) -> Option<(Vec<f64>, Self)> {
        const SLOW: f64 = 3.0;
        (system.is_flow() && self.enough > SLOW * Self::PERIODS * self.period).then_some(())?;
        let Point { state, extent, .. } = Seed::through(system, start, self.period)?.point();
        let period = extent?.period;
        let start = [&system.reduce(&state), system.parameters(start)].concat();
        Some((start, Self { period, enough: Self::PERIODS * period }))
    }
}

fn stroke(system: &System, start: &[f64], steps: usize, known: Option<Known>) -> Option<Stroke> {
    system.problem.goes_on().then_some(())?;
    let (known, is_map) = (known.filter(|_| system.map.is_none()), system.map.is_some());
    let mut settling = Settling::new(system, start, if is_map { steps.min(STEPS_FROM_BRANCH) } else { steps }).ok()?;
    let verdict = settling.verdict(|leg| known.is_some_and(|known| leg.end_time() > known.enough));
    let period = verdict.as_ref().and_then(|verdict| verdict.period).or(known.map(|known| known.period));
    let (attractor, span, exponent) = match verdict {
        Some(Verdict { attractor, period: Some(period), exponent, .. }) => {
            (attractor, Some(period), exponent.filter(|_| is_map).or(Some(0.0)))
        }
        Some(Verdict { attractor, exponent, .. }) => {
            (attractor, (attractor == Attractor::Equilibrium).then_some(0.0), exponent)
        }
        None => (Attractor::Cycle, known.map(|known| PERIODS_SHOWN * known.period), Some(0.0)),
    };
    let solution = &settling.solution;
    let (last, end) = (solution.last_inputs(), solution.end_time());
    let is_lost = matches!(attractor, Attractor::Unbounded | Attractor::Singular);
    (!is_lost && system.contains(&last, &solution.scales)).then_some(())?;
    // A shift in time is no disturbance of a response, so its exponent is not 0.
    let exponent = match period.filter(|_| system.problem.has_phase()) {
        Some(period) => {
            Seed::through(system, &last, period).and_then(|mut seed| seed.exponent()).filter(|&it| it < 0.0)
        }
        None => exponent,
    };
    let mut maxima = solution.maxima(end - span.unwrap_or(SHOWN * end));
    for (own, value) in maxima.iter_mut().zip(system.expand(&last)) {
        own.drain(..own.len().saturating_sub(MOST_MAXIMA));
        own.extend(own.is_empty().then_some(value));
    }
    Some(Stroke { parameter: start[system.parameter()], attractor, maxima, exponent })
}
