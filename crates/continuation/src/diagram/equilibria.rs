//! Every curve of equilibria in a box of states and one parameter.
//!
//! Seeds come from sampling at several values of the parameter, from the other branch at each branch point, and from
//! interval subdivision of the whole box, which an isola cannot escape however narrow its range of the parameter is.

use std::collections::VecDeque;

use hopfold_model::Interval;

use super::{Diagram, along, reach::Reach};
use crate::{
    continuer::{Equations, Path, Scales, correct},
    curves::equilibrium::{self, EquilibriumCurve},
    dynamics::steady::{Newton, continuum, guess_scales},
    numerics::{dot, largest},
    outcome::{Branch, Caveat, CaveatKind, End, Kind, Point, Stopwatch},
    problem::System,
    search::{self, Subdivision},
};

/// More than one figure can show; a periodic field in an unbounded region has no end of them.
const MOST_CURVES: usize = 300;
/// The work of subdivision, and of sampling: starts at each of so many values. Each takes some tens of milliseconds.
const BOXES: usize = 16_000;
const STARTS: usize = 60;
const SLICES: usize = 9;
/// A slice's place in its part of the range: off centre, which is often a point of symmetry.
const OFFSET: f64 = 0.47;
/// Subdivision of states and parameter together is not tried for more states than this: it would not get past the first
/// cuts.
const MOST_STATES: usize = 8;
/// With more states than this each start costs as much as a curve, so only one value is sampled.
const MANY_STATES: usize = 200;

struct Atlas<'a> {
    system: &'a System,
    scales: Vec<f64>,
    diagram: Diagram,
    /// Each branch's points as inputs.
    paths: Vec<Vec<Vec<f64>>>,
    /// Seeds that lead nowhere, and why the first did not.
    failures: Vec<Caveat>,
    reach: Reach<'a>,
    left_out: LeftOut,
}

/// The kinds of equilibrium that were met and not followed.
#[derive(Default, Clone, Copy)]
pub(super) struct LeftOut {
    pub(super) beyond_a_pole: bool,
    pub(super) continuum: bool,
}

pub(super) fn all_curves(system: &System, economy: usize) -> (Diagram, LeftOut) {
    if system.problem.has_phase() {
        return Default::default();
    }
    let (n, guess, free) = (system.n, system.guess(), system.problem.sole_free());
    let scales = guess_scales(system, &guess);
    let (diagram, reach, left_out) = (Diagram::default(), Reach::of(system), LeftOut::default());
    let mut atlas = Atlas { system, scales, diagram, paths: Vec::new(), failures: Vec::new(), reach, left_out };
    let shares = (0..SLICES).map(|k| along(free.range, (k as f64 + OFFSET) / SLICES as f64, k % 2 == 0));
    let values = [free.clamp(guess[system.parameter()])].into_iter().chain(shares).chain(free.range);
    let sample = |value: f64| {
        search::multistart(system, &[system.states(&guess), &[value]].concat(), &atlas.scales, STARTS / economy)
    };
    let mut seeds: Vec<Vec<f64>> = values.take(if n > MANY_STATES { 1 } else { usize::MAX }).flat_map(sample).collect();
    // Newton's method does not converge on a continuum, but the flow does.
    let rest = (n <= MANY_STATES).then(|| Newton::new(system, &atlas.scales).drift(&guess)).flatten();
    atlas.left_out.continuum = rest.is_some_and(|rest| continuum::persists(system, &rest, &atlas.scales));
    // In a large network the solutions with negative amounts are very many, and ill-conditioned.
    seeds.retain(|seed| atlas.admits(seed) && (n <= MOST_STATES || atlas.reach.allows(seed)));
    let core = search::core_box(system, &mut atlas.scales, &seeds);
    seeds.into_iter().for_each(|seed| atlas.explore(seed));

    if n <= MOST_STATES {
        atlas.search_between_slices(&core, economy);
    } else {
        let text = format!(
            "with more than {MOST_STATES} states the region is only sampled, and only where trajectories can come, so a \
             curve that meets no other may be missing"
        );
        atlas.diagram.caveats.push(Caveat::new(CaveatKind::SearchIncomplete, text));
    }
    let Atlas { mut diagram, failures, left_out, .. } = atlas;
    if !system.is_bounded() {
        diagram.searched = Some(search::searched_region(system, &core));
        diagram.caveats.push(search::unbounded_region());
    }
    if diagram.branches.len() >= MOST_CURVES {
        let text = format!("stopped at the limit of {MOST_CURVES} curves of equilibria; narrow `within`");
        diagram.caveats.push(Caveat::new(CaveatKind::CurveLimit, text));
    }
    diagram.caveats.extend(failures.into_iter().take(1));
    (diagram, left_out)
}

impl Atlas<'_> {
    /// Whether the curve through an equilibrium is wanted.
    fn admits(&mut self, u: &[f64]) -> bool {
        let is_beyond = self.reach.is_beyond_a_pole(u);
        let is_on_continuum = !is_beyond && continuum::persists(self.system, u, &self.scales);
        self.left_out.beyond_a_pole |= is_beyond;
        self.left_out.continuum |= is_on_continuum;
        // Such as every y where x' = a - x vanishes with a, at the end of a range from 0.
        let is_on_edge = self.system.problem.sole_free().range.contains(&u[self.system.parameter()]);
        !is_beyond && !is_on_continuum && (!is_on_edge || continuum::is_isolated(self.system, u, &self.scales))
    }

    /// Subdivides the whole box, and follows every piece of curve that is not known yet.
    fn search_between_slices(&mut self, core: &[Interval], economy: usize) {
        /// Unsettled boxes from whose centres a curve is looked for.
        const TRIED: usize = 1500;
        let _time = Stopwatch::start(|| "the search between slices".into());
        let (system, [low, high]) = (self.system, self.system.problem.sole_free().range);
        let whole = core.iter().copied().chain([Interval::new(low, high)]).collect();
        let survivors = Subdivision::new(system, &self.scales).search(vec![whole], BOXES / economy);
        let mut newton = Newton::new(system, &self.scales);
        let proved = survivors.isolated.iter().map(|proof| proof.centre());
        for centre in proved.chain(survivors.spread(TRIED / economy).cloned()).take_while(|_| system.problem.goes_on())
        {
            let seed = self.nearest_equilibrium(&centre).filter(|seed| !self.knows(seed));
            if let Some(seed) = seed.and_then(|seed| newton.solve(&seed)).filter(|seed| !newton.is_beside_a_pole(seed))
            {
                self.explore(seed);
            }
        }
        // No box on a continuum can be settled, which its own caveat covers.
        if let Some(centre) = survivors.unexamined.filter(|_| !self.left_out.continuum) {
            self.diagram.caveats.push(Caveat::at(
                CaveatKind::SearchIncomplete,
                system.describe(system.parameters(&centre)),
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
        /// A quarter of a step from a branch point, or much less where the other branch bends sharply.
        const BESIDE: [f64; 2] = [1e-2, 1e-4];
        let system = self.system;
        let mut seeds = VecDeque::from([seed]);
        while let Some(seed) =
            seeds.pop_front().filter(|_| self.paths.len() < MOST_CURVES && self.failures.len() < MOST_FAILURES)
        {
            let seed = system.canonical(&seed);
            let inside =
                system.problem.sole_free().contains(seed[system.parameter()]) && system.contains(&seed, &self.scales);
            if !inside || self.knows(&seed) || !self.admits(&seed) || !system.problem.goes_on() {
                continue;
            }
            match equilibrium::branch_through(system, &seed) {
                Ok(mut branch) => {
                    self.reach.mark(&mut branch);
                    let crossings = branch.special.iter().filter(|point| point.kind == Kind::BranchPoint);
                    let beside: Vec<_> = crossings
                        .map(|point| {
                            (system.problem.place_of(point), equilibrium::beside_branch_point(system, point, BESIDE))
                        })
                        .collect();
                    if !self.add(branch) {
                        continue;
                    }
                    for (place, beside) in beside {
                        if beside.is_empty() && !self.left_out.continuum {
                            self.diagram.caveats.push(Caveat::at(CaveatKind::NoStart, place, |place| {
                                format!("no other branch could be started at the branch point at {place}")
                            }));
                        }
                        seeds.extend(beside);
                    }
                }
                Err(error) => {
                    self.failures.push(Caveat::at(
                        CaveatKind::NoStart,
                        system.describe(system.parameters(&seed)),
                        |_| error.to_string(),
                    ));
                }
            }
        }
    }

    /// Keeps a branch unless it only touches the region, or repeats a known one: a seed beside a branch point or past a
    /// stall can look new.
    fn add(&mut self, mut branch: Branch) -> bool {
        /// The places that are looked up, in eighths of its length. One may be missed, beside a branch point.
        const EIGHTHS: [usize; 5] = [1, 3, 4, 5, 7];
        let inputs = |point: &Point| [self.system.reduce(&point.state), point.parameters.clone()].concat();
        let mut path: Vec<Vec<f64>> = branch.points.iter().map(inputs).collect();
        // More than two pieces can meet in a corner, so a new curve may go on along a known one.
        let corners = branch.special.iter().filter(|point| point.kind == Kind::Corner).map(|point| point.row);
        let cuts: Vec<usize> = [0].into_iter().chain(corners).chain([path.len().saturating_sub(1)]).collect();
        let new: Vec<&[usize; 2]> =
            cuts.array_windows().filter(|&&[a, b]| a + 1 < b && !self.knows(&path[a.midpoint(b)])).collect();
        if let Some((&&[first, _], &&[_, last])) = new.first().zip(new.last()) {
            branch.keep_rows(first..=last, &End::Corner);
            path = path[first..=last].to_vec();
        }
        let is_new = path.len() > 2 && EIGHTHS.iter().filter(|&&k| !self.knows(&path[k * path.len() / 8])).count() > 1;
        if is_new {
            self.paths.push(path);
            self.diagram.branches.push(branch);
        } else {
            log::debug!("that curve is known, or only touches the region");
        }
        is_new
    }

    fn curve_at(&self, u: &[f64], scales: Vec<f64>) -> EquilibriumCurve<'_> {
        EquilibriumCurve::new(self.system, u, Scales::new(scales, |_| 1.0), vec![false; self.system.n])
    }

    fn nearest_equilibrium(&self, u: &[f64]) -> Option<Vec<f64>> {
        /// Half the box: anything further is nearer to another centre.
        const REACH: f64 = 0.5;
        let mut curve = self.curve_at(u, self.scales.clone());
        let tangent = curve.first_tangent(u)?;
        correct(&mut curve, u.to_vec(), Path::Shortest(&tangent), REACH).ok().map(|knot| knot.u)
    }

    fn knows(&self, u: &[f64]) -> bool {
        /// A piece may bulge past its ends by this share of the parameter's scale, as at a fold.
        const BULGE: f64 = 1e-2;
        let position = self.system.parameter();
        let bulge = BULGE * self.system.input_scales(&self.scales, u)[position];
        let is_near = |(a, b): &(&Vec<f64>, &Vec<f64>)| {
            (u[position] - a[position].midpoint(b[position])).abs() <= (b[position] - a[position]).abs() + bulge
        };
        let pieces = self.paths.iter().flat_map(|path| path.iter().zip(path.iter().skip(1)));
        pieces.filter(is_near).any(|(from, to)| {
            let (mut from, mut to) = (from.clone(), to.clone());
            self.system.angles.move_near(&mut from, u);
            self.system.angles.move_near(&mut to, &from);
            self.is_on_piece(u, &from, &to)
        })
    }

    /// Whether the curve between two known points, corrected into the plane through `u` across their chord, comes to
    /// `u`.
    fn is_on_piece(&self, u: &[f64], from: &[f64], to: &[f64]) -> bool {
        /// A state near zero is measured against this share of its scale.
        const LEAST_SIZE: f64 = 1e-3;
        /// Squared distances at which two solutions are one: of a seed from a point, and from a corrected one.
        const SAME_POINT: f64 = 1e-14;
        const SAME_CORRECTED: f64 = 1e-13;
        /// A piece covers this share of its chord past each end; it strays from the chord by less than the root of it.
        const MARGIN: f64 = 0.1;
        let sizes: Vec<f64> =
            (0..self.system.n).map(|i| largest([from[i], to[i], u[i], LEAST_SIZE * self.scales[i]])).collect();
        let scales = self.system.input_scales(&sizes, u);
        let [chord, offset] =
            [to, u].map(|end| (0..u.len()).map(|i| (end[i] - from[i]) / scales[i]).collect::<Vec<_>>());
        if dot(&offset, &offset) < SAME_POINT {
            return true;
        }
        let (square, share) = (dot(&chord, &chord), dot(&chord, &offset) / dot(&chord, &chord));
        let aside = dot(&offset, &offset) - share * share * square;
        if !(-MARGIN..=1.0 + MARGIN).contains(&share) || aside > MARGIN * square {
            return false;
        }
        let mut curve = self.curve_at(u, sizes);
        let row: Vec<f64> = chord.iter().zip(&scales).map(|(entry, scale)| entry / scale).collect();
        let guess = (0..u.len()).map(|i| from[i] + share * (to[i] - from[i])).collect();
        correct(&mut curve, guess, Path::Keeping(&row), 1.0)
            .is_ok_and(|knot| (0..u.len()).all(|i| curve.weights()[i] * (knot.u[i] - u[i]).powi(2) < SAME_CORRECTED))
    }
}
