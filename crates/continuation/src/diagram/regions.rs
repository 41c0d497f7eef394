//! What is stable in each part of the parameter plane.
//!
//! The curves cut a raster into regions. Each region is sampled well inside, by a search for equilibria and by
//! integration; where the samples disagree, a boundary was not found, and the region is left open.

use std::collections::VecDeque;

use rayon::prelude::*;

use super::Stable;
use crate::{
    Attractor, Branch, Problem,
    equilibrium::{guess_scales, typical_rate},
    linear::{Matrix, arbitrary, largest},
    problem::System,
    search,
    trajectory::{Fate, Flow},
};

const CELLS: usize = 360;
const SAMPLES: usize = 3;
const MOST_REGIONS: usize = 60;

/// A raster over the two ranges.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Regions {
    /// Cells along each side.
    pub cells: usize,
    /// For each parameter, whether the cells are even in its logarithm, as they are where its range spans two decades.
    pub geometric: [bool; 2],
    /// For each cell, the first parameter changing fastest: its position in `kinds`, or `None` if that is not known.
    pub raster: Vec<Option<usize>>,
    /// Each combination of attractors that occurs.
    pub kinds: Vec<Vec<Stable>>,
}

pub(super) fn shade(problem: &Problem, curves: &[Branch]) -> Regions {
    let walls = walls(problem, curves);
    let depth = spread((0..walls.len()).filter(|&cell| walls[cell] || neighbours(cell).count() < 4), |_| true);
    let mut seen = walls.clone();
    let mut regions: Vec<Vec<usize>> = Vec::new();
    for cell in 0..walls.len() {
        if !seen[cell] {
            let region: Vec<usize> =
                spread([cell], |other| !walls[other]).into_iter().map(|(member, ..)| member).collect();
            region.iter().for_each(|&member| seen[member] = true);
            regions.push(region);
        }
    }
    let mut depths = vec![0; walls.len()];
    depth.into_iter().for_each(|(cell, _, distance)| depths[cell] = distance);
    // A cell next to a wall may be on the wrong side of the curve.
    regions.retain(|region| region.iter().any(|&cell| depths[cell] > 1));
    regions.sort_by_key(|region| std::cmp::Reverse(region.len()));
    regions.truncate(MOST_REGIONS);

    let samples: Vec<usize> = regions.iter().flat_map(|region| samples(region, &depths)).collect();
    let verdicts: Vec<Option<Vec<Stable>>> = samples.par_iter().map(|&cell| attractors(problem, cell)).collect();
    let (mut raster, mut kinds) = (vec![None; walls.len()], Vec::new());
    for (region, verdicts) in regions.iter().zip(verdicts.chunks(SAMPLES)) {
        if let Some(kind) = consensus(verdicts) {
            let position = kinds.iter().position(|known| known == kind).unwrap_or(kinds.len());
            kinds.extend((position == kinds.len()).then(|| kind.clone()));
            region.iter().for_each(|&cell| raster[cell] = Some(position));
        }
    }
    let filled = spread((0..walls.len()).filter(|&cell| raster[cell].is_some()), |cell| walls[cell]);
    filled
        .into_iter()
        .filter(|&(.., distance)| distance == 1)
        .for_each(|(cell, source, _)| raster[cell] = raster[source]);
    Regions { cells: CELLS, geometric: [0, 1].map(|k| is_geometric(problem.free[k].range)), raster, kinds }
}

/// What the decided samples agree on. Two slow approaches to one cycle can pass for two cycles, so on the number of
/// like cycles alone a majority is enough.
fn consensus(verdicts: &[Option<Vec<Stable>>]) -> Option<&Vec<Stable>> {
    let decided = || verdicts.iter().flatten();
    let outline = |verdict: &Vec<Stable>| {
        let mut outline = verdict.clone();
        outline.dedup_by(|a, b| a.is_cycle && a == b);
        outline
    };
    let majority = decided().find(|own| 2 * decided().filter(|other| other == own).count() > decided().count())?;
    decided().all(|other| outline(other) == outline(majority)).then_some(majority)
}

fn is_geometric([low, high]: [f64; 2]) -> bool {
    low > 0.0 && high >= 100.0 * low
}

fn neighbours(cell: usize) -> impl Iterator<Item = usize> {
    let (column, row) = (cell % CELLS, cell / CELLS);
    let sides = [
        (column > 0, cell.wrapping_sub(1)),
        (column + 1 < CELLS, cell + 1),
        (row > 0, cell.wrapping_sub(CELLS)),
        (row + 1 < CELLS, cell + CELLS),
    ];
    sides.into_iter().filter(|side| side.0).map(|side| side.1)
}

/// Every cell reached from `sources` through `open` cells, with its source and its distance.
fn spread(sources: impl IntoIterator<Item = usize>, open: impl Fn(usize) -> bool) -> Vec<(usize, usize, usize)> {
    let mut queue: VecDeque<_> = sources.into_iter().map(|cell| (cell, cell, 0)).collect();
    let (mut seen, mut reached) = (vec![false; CELLS * CELLS], Vec::new());
    queue.iter().for_each(|&(cell, ..)| seen[cell] = true);
    while let Some((cell, source, distance)) = queue.pop_front() {
        reached.push((cell, source, distance));
        for next in neighbours(cell).filter(|&next| open(next)) {
            if !std::mem::replace(&mut seen[next], true) {
                queue.push_back((next, source, distance + 1));
            }
        }
    }
    reached
}

fn walls(problem: &Problem, curves: &[Branch]) -> Vec<bool> {
    let mut walls = vec![false; CELLS * CELLS];
    let place = |point: &crate::Point| {
        [0, 1].map(|k| {
            let range = problem.free[k].range;
            let [low, high, value] =
                [range[0], range[1], point.parameters[k]].map(|it| if is_geometric(range) { it.ln() } else { it });
            (value - low) / (high - low) * CELLS as f64
        })
    };
    for pair in curves.iter().flat_map(|curve| curve.points.windows(2)) {
        let (from, to) = (place(&pair[0]), place(&pair[1]));
        let steps = (2.0 * largest([to[0] - from[0], to[1] - from[1]])).min(4.0 * CELLS as f64) as usize + 1;
        for step in 0..=steps {
            let [column, row] =
                [0, 1].map(|k| ((from[k] + (to[k] - from[k]) * step as f64 / steps as f64) as usize).min(CELLS - 1));
            walls[row * CELLS + column] = true;
        }
    }
    walls
}

/// The deepest cell, then each time the one that is both deep and far from those before.
fn samples(region: &[usize], depths: &[usize]) -> Vec<usize> {
    let mut chosen: Vec<usize> = Vec::new();
    for _ in 0..SAMPLES {
        let apart =
            |cell: usize, other: usize| (cell % CELLS).abs_diff(other % CELLS) + (cell / CELLS).abs_diff(other / CELLS);
        let merit = |&&cell: &&usize| {
            depths[cell].saturating_sub(1).min(12 + 1000 * usize::from(chosen.is_empty()))
                * chosen.iter().map(|&other| 1 + apart(cell, other)).min().unwrap_or(1)
        };
        let best = region.iter().max_by_key(merit).copied();
        chosen.extend(best);
    }
    chosen
}

/// The stable equilibria and cycles at a cell's parameters; `None` if a trajectory stays undecided.
fn attractors(problem: &Problem, cell: usize) -> Option<Vec<Stable>> {
    problem.goes_on().then_some(())?;
    let mut fixed = problem.clone();
    for (free, position) in std::mem::take(&mut fixed.free).iter().zip([cell % CELLS, cell / CELLS]) {
        fixed.parameters[free.index] =
            super::along(free.range, (position as f64 + 0.5) / CELLS as f64, is_geometric(free.range));
    }
    fixed.options = crate::Options { relative_tolerance: Some(1e-7), time_steps: Some(30_000), ..Default::default() };
    let system = System::new(&fixed, 0).ok()?;
    let (roots, _) = search::all_roots(&system, &system.guess(), 10);
    let (mut stable, mut starts, mut evaluator) = (Vec::new(), Vec::new(), system.field.evaluator());
    let region = system.reduce(&problem.region);
    for root in &roots {
        let scales = guess_scales(&system, root);
        evaluator.linearise(root);
        let attracts = system.spectrum(&Matrix::jacobian(&evaluator, &scales), root, &scales)?.is_stable()?;
        stable.extend(attracts.then(|| Stable::new(false, system.expand(root).iter().map(|&x| x == 0.0))));
        // Beside what repels, and far from what attracts, since a cycle may surround it.
        for reach in if attracts { &[2.0, 15.0][..] } else { &[0.05] } {
            starts.push(
                (0..system.n)
                    .map(|i| (root[i] + reach * scales[i] * (0.3 + 0.7 * arbitrary(i))).min(region[i][1]))
                    .collect::<Vec<f64>>(),
            );
        }
    }
    let mut cycles: Vec<Fate> = Vec::new();
    for start in starts.iter().take(if problem.options.without_cycles { 0 } else { 12 }) {
        let (flow, fate) = settle(&system, start)?;
        let ranges = flow.ranges(0.5, 1.0);
        let inside = [0, 1]
            .iter()
            .all(|&end| system.contains(&ranges.iter().map(|range| range[end]).collect::<Vec<_>>(), &flow.scales));
        let known = cycles.len();
        if fate.attractor == Attractor::Cycle && inside && fate.position_in(&mut cycles) == known {
            let sizes: Vec<f64> = (0..system.n).map(|i| largest(ranges[i]) / flow.scales[i]).collect();
            stable.push(Stable::new(true, system.spread(&sizes, 1.0).iter().map(|&size| size < 1e-9)));
        }
    }
    stable.sort();
    Some(stable)
}

/// Integrates for ever longer until the trajectory has settled.
fn settle<'a>(system: &'a System, start: &[f64]) -> Option<(Flow<'a>, Fate)> {
    let mut time = 500.0 / typical_rate(system, start);
    for _ in 0..5 {
        let flow = Flow::run(system, start, [0.0, time]).ok()?;
        let fate = Fate::of(system, &flow);
        if fate.attractor != Attractor::Undecided {
            return Some((flow, fate));
        }
        (flow.times.len() < 30_000).then_some(())?;
        time *= 5.0;
    }
    None
}
