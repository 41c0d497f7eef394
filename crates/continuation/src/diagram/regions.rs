//! What is stable in each part of the parameter plane.
//!
//! The curves cut a raster into regions. Each region is sampled well inside, by a search for equilibria and by
//! integration; where the samples disagree, a boundary was not found, and the region is left open. No curve
//! bounds chaos, so a region that has any is sampled all over, and each cell takes after the nearest sample. So is any
//! region with cycles, if doublings or tori in the plane show a route to it.

use std::collections::VecDeque;

use rayon::prelude::*;

use super::{
    Stable,
    attractors::{Attractors, attractors},
    landmarks::Landmarks,
    spacing,
};
use crate::{
    numerics::largest,
    outcome::{Branch, BranchKind, Point, Stopwatch},
    problem::Problem,
    trajectory::Attractor,
};

/// A cell is about as wide as a curve's line in a figure.
const CELLS: usize = 360;
/// The fewest that have a majority. A sliver between curves gets one.
const SAMPLES: usize = 3;
/// Cells between the samples of a region that has chaos or a torus.
const GRID: usize = 45;
/// The largest are sampled; any others are too small to see.
const MOST_REGIONS: usize = 60;

/// A raster over the two ranges.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Regions {
    /// Cells along each side.
    pub cells: usize,
    /// For each parameter, whether the cells are even in its logarithm, as they are where the curves are spread by
    /// ratios.
    pub geometric: [bool; 2],
    /// For each cell, the first parameter changing fastest: its position in `kinds`, or `None` if that is not known.
    pub raster: Vec<Option<usize>>,
    /// Each combination of attractors that occurs.
    pub kinds: Vec<Vec<Stable>>,
    /// For each of those, the chaos and tori that trajectories settle on besides.
    pub seen: Vec<Vec<Attractor>>,
}

pub(super) fn shade(problem: &Problem, curves: &[Branch], landmarks: &Landmarks) -> Regions {
    let _time = Stopwatch::start(|| "the shading of the regions".into());
    let geometric = [0, 1].map(|k| {
        let passages = spacing::passages(curves, k, problem.free[1 - k].range);
        spacing::is_spread_by_ratios(problem.free[k].range, spacing::bifurcations(curves, k).chain(passages))
    });
    let walls = walls(problem, curves, geometric);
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

    let samples: Vec<Vec<usize>> = regions.iter().map(|region| samples(region, &depths)).collect();
    let has = |kind: BranchKind| curves.iter().any(|curve| curve.kind == kind);
    // A slow spiral passes for a torus, so there must be a curve on which one can have been born.
    let is_credible = |found: &Attractors| has(BranchKind::Torus) || !found.seen.contains(&Attractor::Torus);
    let verdicts_at = |cells: &[usize]| -> Vec<Option<Attractors>> {
        let verdict = |&cell: &usize| {
            let fixed = at_cell(problem, cell, geometric);
            let place = [0, 1].map(|k| fixed.parameters[problem.free[k].index]);
            attractors(&fixed, &landmarks.near(problem, place)).filter(is_credible)
        };
        cells.par_iter().map(verdict).collect()
    };
    let verdicts: Vec<Vec<Option<Attractors>>> = samples.par_iter().map(|cells| verdicts_at(cells)).collect();
    let (mut raster, mut kinds) = (vec![None; walls.len()], Vec::new());
    let has_route = has(BranchKind::PeriodDoubling) || has(BranchKind::Torus);
    let mut position_of = |kind: &Attractors| {
        kinds.iter().position(|known| known == kind).unwrap_or_else(|| {
            kinds.push(kind.clone());
            kinds.len() - 1
        })
    };
    for ((region, samples), verdicts) in regions.iter().zip(&samples).zip(&verdicts) {
        let is_irregular = |verdict: &Option<Attractors>| match verdict {
            Some(verdict) => !verdict.seen.is_empty() || (has_route && verdict.stable.iter().any(|it| it.is_cycle)),
            None => has_route,
        };
        if verdicts.iter().any(is_irregular) {
            let is_on_grid =
                |&cell: &usize| depths[cell] > 1 && [cell % CELLS, cell / CELLS].map(|k| k % GRID) == [GRID / 2; 2];
            let grid: Vec<usize> = region.iter().copied().filter(is_on_grid).collect();
            for (&cell, verdict) in samples.iter().zip(verdicts).chain(grid.iter().zip(&verdicts_at(&grid))) {
                raster[cell] = verdict.as_ref().map(&mut position_of);
            }
            for (cell, source, _) in spread(samples.iter().copied().chain(grid), |cell| !walls[cell]) {
                raster[cell] = raster[source];
            }
        } else if let Some(position) = consensus(verdicts).map(&mut position_of) {
            region.iter().for_each(|&cell| raster[cell] = Some(position));
        }
    }
    let filled = spread((0..walls.len()).filter(|&cell| raster[cell].is_some()), |cell| walls[cell]);
    filled
        .into_iter()
        .filter(|&(.., distance)| distance == 1)
        .for_each(|(cell, source, _)| raster[cell] = raster[source]);
    let (kinds, seen) = kinds.into_iter().map(|kind| (kind.stable, kind.seen)).unzip();
    Regions { cells: CELLS, geometric, raster, kinds, seen }
}

/// What the decided samples agree on. Two slow approaches to one cycle can pass for two cycles, so on the number of
/// like cycles alone a majority is enough.
fn consensus(verdicts: &[Option<Attractors>]) -> Option<&Attractors> {
    let decided = || verdicts.iter().flatten();
    let outline = |verdict: &Attractors| {
        let mut outline = verdict.stable.clone();
        outline.dedup_by(|a, b| a.is_cycle && a == b);
        outline
    };
    let majority = decided().find(|own| 2 * decided().filter(|other| other == own).count() > decided().count())?;
    decided().all(|other| outline(other) == outline(majority)).then_some(majority)
}

fn neighbours(cell: usize) -> impl Iterator<Item = usize> {
    let (column, row) = (cell % CELLS, cell / CELLS);
    let sides = [
        (column > 0, cell.wrapping_sub(1)),
        (column + 1 < CELLS, cell + 1),
        (row > 0, cell.wrapping_sub(CELLS)),
        (row + 1 < CELLS, cell + CELLS),
    ];
    sides.into_iter().filter_map(|(exists, neighbour)| exists.then_some(neighbour))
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

fn walls(problem: &Problem, curves: &[Branch], geometric: [bool; 2]) -> Vec<bool> {
    let mut walls = vec![false; CELLS * CELLS];
    let place = |point: &Point| {
        [0, 1].map(|k| {
            let range = problem.free[k].range;
            let even = |value: f64| if geometric[k] { value.ln() } else { value };
            let ([low, high], value) = (range.map(even), even(point.parameters[k]));
            (value - low) / (high - low) * CELLS as f64
        })
    };
    for pair in
        curves.iter().flat_map(|curve| curve.points.windows(2)).filter(|pair| pair.iter().any(|it| !it.unreachable))
    {
        let (from, to) = (place(&pair[0]), place(&pair[1]));
        // Two steps to a cell leave no gap, and no piece within the raster needs more than four to a side's cell.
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
    /// After the first sample, this far from a wall is as good as any further.
    const DEEP: usize = 12;
    let mut chosen: Vec<usize> = Vec::new();
    for _ in 0..if region.len() < GRID * GRID / 2 { 1 } else { SAMPLES } {
        let apart =
            |cell: usize, other: usize| (cell % CELLS).abs_diff(other % CELLS) + (cell / CELLS).abs_diff(other / CELLS);
        let merit = |&&cell: &&usize| {
            depths[cell].saturating_sub(1).min(if chosen.is_empty() { CELLS } else { DEEP })
                * chosen.iter().map(|&other| 1 + apart(cell, other)).min().unwrap_or(1)
        };
        let best = region.iter().max_by_key(merit).copied();
        chosen.extend(best);
    }
    chosen
}

/// The problem at the centre of a cell.
fn at_cell(problem: &Problem, cell: usize, geometric: [bool; 2]) -> Problem {
    let mut fixed = problem.clone();
    for ((free, position), is_geometric) in
        std::mem::take(&mut fixed.free).iter().zip([cell % CELLS, cell / CELLS]).zip(geometric)
    {
        let share = (position as f64 + 0.5) / CELLS as f64;
        fixed.parameters[free.index] = super::along(free.range, share, is_geometric);
    }
    fixed
}
