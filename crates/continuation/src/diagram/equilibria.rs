//! Every curve of equilibria in a box of states and one parameter.
//!
//! Seeds come from sampling at several values of the parameter, from the other branch at each branch point, and from
//! interval subdivision of the whole box, which an isola cannot escape however narrow its range of the parameter is.

use std::collections::VecDeque;

use hopfold_model::Interval;

use super::{Diagram, along};
use crate::{
    Branch, Caveat, CaveatKind, Kind,
    continuer::{Curve, Path, Scales, correct},
    equilibrium::{self, EquilibriumCurve, Newton, guess_scales},
    linear::{dot, largest},
    problem::System,
    search::{self, Subdivision},
};

const MOST_CURVES: usize = 300;
const BOXES: usize = 16_000;
const SLICES: usize = 9;
/// Subdivision of states and parameter together is not tried for more states than this.
const MOST_STATES: usize = 8;

struct Atlas<'a> {
    system: &'a System,
    scales: Vec<f64>,
    diagram: Diagram,
    /// Each branch's points as inputs.
    paths: Vec<Vec<Vec<f64>>>,
    /// Seeds that lead nowhere, and why the first did not.
    failures: Vec<Caveat>,
}

pub(super) fn all_curves(system: &System, economy: usize) -> Diagram {
    let (n, guess, range) = (system.n, system.guess(), system.problem.free[0].range);
    let scales = guess_scales(system, &guess);
    let mut atlas = Atlas { system, scales, diagram: Diagram::default(), paths: Vec::new(), failures: Vec::new() };
    let shares = (0..SLICES).map(|k| along(range, (k as f64 + 0.47) / SLICES as f64, k % 2 == 0));
    let values = [guess[n].clamp(range[0], range[1])].into_iter().chain(shares).chain(range);
    let sample =
        |value: f64| search::multistart(system, &[&guess[..n], &[value]].concat(), &atlas.scales, 60 / economy);
    let seeds: Vec<Vec<f64>> = values.take(if n > 200 { 1 } else { usize::MAX }).flat_map(sample).collect();
    let core = search::core_box(system, &mut atlas.scales, &seeds);
    seeds.into_iter().for_each(|seed| atlas.explore(seed));

    if n <= MOST_STATES {
        atlas.search_between_slices(&core, economy);
    } else {
        let text = format!(
            "with more than {MOST_STATES} states the region is only sampled, so a curve that meets no other may be missing"
        );
        atlas.diagram.caveats.push(Caveat::new(CaveatKind::SearchIncomplete, text));
    }
    let Atlas { mut diagram, failures, .. } = atlas;
    if system.reduce(&system.problem.region).iter().flatten().any(|end| end.is_infinite()) {
        diagram.searched = Some(search::searched_region(system, &core));
        diagram.caveats.push(search::unbounded_region());
    }
    if diagram.branches.len() >= MOST_CURVES {
        let text = format!("stopped at the limit of {MOST_CURVES} curves of equilibria; narrow `within`");
        diagram.caveats.push(Caveat::new(CaveatKind::CurveLimit, text));
    }
    diagram.caveats.extend(failures.into_iter().take(1));
    diagram
}

impl Atlas<'_> {
    /// Subdivides the whole box, and follows every piece of curve that is not known yet.
    fn search_between_slices(&mut self, core: &[Interval], economy: usize) {
        /// Unsettled boxes from whose centres a curve is looked for.
        const TRIED: usize = 1500;
        let (system, [low, high]) = (self.system, self.system.problem.free[0].range);
        let whole = core.iter().copied().chain([Interval::new(low, high)]).collect();
        let survivors = Subdivision::new(system, &self.scales).search(vec![whole], BOXES / economy);
        let mut newton = Newton::new(system, &self.scales);
        let proved = survivors.isolated.iter().map(|proof| proof.centre());
        for centre in proved.chain(survivors.spread(TRIED / economy).cloned()).take_while(|_| system.problem.goes_on())
        {
            let seed = self.nearest_equilibrium(&centre).filter(|seed| !self.knows(seed));
            if let Some(seed) = seed.and_then(|seed| newton.solve(&seed)) {
                self.explore(seed);
            }
        }
        if let Some(centre) = survivors.unexamined {
            self.diagram.caveats.push(Caveat::at(
                CaveatKind::SearchIncomplete,
                system.describe(&centre[system.n..]),
                |_| {
                    "the search ran out of boxes, so a small closed curve of equilibria may be missing; narrow `within`"
                        .into()
                },
            ));
        }
    }

    /// Traces the curve through `seed` unless it is known, and then the curves that cross it.
    fn explore(&mut self, seed: Vec<f64>) {
        /// After this many seeds without a curve, equilibria are evidently not isolated.
        const MOST_FAILURES: usize = 30;
        let (system, [low, high]) = (self.system, self.system.problem.free[0].range);
        let mut seeds = VecDeque::from([seed]);
        while let Some(seed) =
            seeds.pop_front().filter(|_| self.paths.len() < MOST_CURVES && self.failures.len() < MOST_FAILURES)
        {
            let inside = (low..=high).contains(&seed[system.n]) && system.contains(&seed, &self.scales);
            if !inside || self.knows(&seed) || !system.problem.goes_on() {
                continue;
            }
            match equilibrium::follow(system, &seed) {
                Ok(branch) => {
                    let crossings = branch.special.iter().filter(|point| point.kind == Kind::BranchPoint);
                    let beside: Vec<_> = crossings
                        .map(|point| (system.problem.place_of(point), equilibrium::beside_branch_point(system, point)))
                        .collect();
                    if !self.add(branch) {
                        continue;
                    }
                    for (place, beside) in beside {
                        if beside.is_empty() {
                            self.diagram.caveats.push(Caveat::at(CaveatKind::NoStart, place, |place| {
                                format!("no other branch could be started at the branch point at {place}")
                            }));
                        }
                        seeds.extend(beside);
                    }
                }
                Err(error) => {
                    self.failures.push(Caveat::at(CaveatKind::NoStart, system.describe(&seed[system.n..]), |_| {
                        error.to_string()
                    }));
                }
            }
        }
    }

    /// Keeps a branch unless it only touches the region, or repeats a known one: a seed beside a branch point or past a
    /// stall can look new.
    fn add(&mut self, branch: Branch) -> bool {
        let inputs = |point: &crate::Point| [self.system.reduce(&point.state), point.parameters.clone()].concat();
        let path: Vec<Vec<f64>> = branch.points.iter().map(inputs).collect();
        let is_new =
            path.len() > 2 && [1, 3, 4, 5, 7].iter().filter(|&&k| self.knows(&path[k * path.len() / 8])).count() < 4;
        if is_new {
            self.paths.push(path);
            self.diagram.branches.push(branch);
        }
        is_new
    }

    fn curve_at(&self, u: &[f64], scales: Vec<f64>) -> EquilibriumCurve<'_> {
        EquilibriumCurve::new(self.system, u, Scales::new(scales, |_| 1.0), vec![false; self.system.n])
    }

    fn nearest_equilibrium(&self, u: &[f64]) -> Option<Vec<f64>> {
        let mut curve = self.curve_at(u, self.scales.clone());
        let tangent = curve.first_tangent(u)?;
        correct(&mut curve, u.to_vec(), Path::Shortest(&tangent), 0.5).map(|knot| knot.u)
    }

    /// Whether a known branch, corrected into the plane through `u` across a nearby chord, comes to `u`.
    fn knows(&self, u: &[f64]) -> bool {
        let (n, width) = (self.system.n, self.system.parameter_scales(&u[self.system.n..])[0]);
        let near = |pair: &&[Vec<f64>]| {
            (u[n] - pair[0][n].midpoint(pair[1][n])).abs() <= (pair[1][n] - pair[0][n]).abs() + 1e-2 * width
        };
        self.paths.iter().flat_map(|path| path.windows(2)).filter(near).any(|pair| {
            let scales: Vec<f64> =
                (0..n).map(|i| largest([pair[0][i], pair[1][i], u[i], 1e-3 * self.scales[i]])).collect();
            let scaled = |to: &[f64]| {
                (0..=n).map(|i| (to[i] - pair[0][i]) / scales.get(i).unwrap_or(&width)).collect::<Vec<_>>()
            };
            let (chord, offset) = (scaled(&pair[1]), scaled(u));
            let (square, share) = (dot(&chord, &chord), dot(&chord, &offset) / dot(&chord, &chord));
            let aside = dot(&offset, &offset) - share * share * square;
            if dot(&offset, &offset) < 1e-14 {
                return true;
            }
            if !(-0.1..=1.1).contains(&share) || aside > 0.1 * square {
                return false;
            }
            let mut curve = self.curve_at(u, scales.clone());
            let row: Vec<f64> = (0..=n).map(|i| chord[i] / scales.get(i).unwrap_or(&width)).collect();
            let guess = (0..=n).map(|i| pair[0][i] + share * (pair[1][i] - pair[0][i])).collect();
            correct(&mut curve, guess, Path::Keeping(&row), 1.0)
                .is_some_and(|knot| (0..=n).all(|i| curve.weights()[i] * (knot.u[i] - u[i]).powi(2) < 1e-13))
        })
    }
}
