//! Labels: numbered by rising first free parameter, and shared by the branches that meet in a point.

use std::collections::BTreeMap;

use super::{Branch, Kind, Special};
use crate::Problem;

/// Makes branches ready for the user: labels their points, and words their caveats as warnings.
pub(crate) fn label(problem: &Problem, branches: &mut [Branch]) {
    branches.iter_mut().for_each(|branch| branch.warnings = super::warnings(&branch.caveats));
    let key = |point: &Special| problem.free.first().map_or(0.0, |free| point.parameters[free.index]);
    let mut places: Vec<(usize, usize)> =
        (0..).zip(&*branches).flat_map(|(b, branch)| (0..branch.special.len()).map(move |s| (b, s))).collect();
    places.sort_by(|&(b, s), &(c, t)| key(&branches[b].special[s]).total_cmp(&key(&branches[c].special[t])));
    let mut distinct: BTreeMap<Kind, Vec<(usize, usize)>> = BTreeMap::new();
    for (b, s) in places {
        let point = &branches[b].special[s];
        let known = distinct.entry(point.kind).or_default();
        // Two points of one branch are two points, however close, unless the branch crosses itself.
        let may_repeat = matches!(point.kind, Kind::BranchPoint | Kind::CycleBranchPoint);
        let twin = known
            .iter()
            .rposition(|&(c, t)| (c != b || may_repeat) && same_point(problem, point, &branches[c].special[t]));
        let number = twin.unwrap_or_else(|| {
            known.push((b, s));
            known.len() - 1
        });
        branches[b].special[s].label = format!("{}{}", point.kind.code(), number + 1);
    }
}

impl Problem {
    pub(crate) fn labelled(&self, mut branch: Branch) -> Branch {
        label(self, std::slice::from_mut(&mut branch));
        branch
    }
}

/// Whether two computations found the same point.
pub(crate) fn same_point(problem: &Problem, a: &Special, b: &Special) -> bool {
    // Cycles carry the error of their meshes.
    let tolerance = if a.extent.is_some() { 1e-4 } else { 1e-6 };
    let parameters = problem.free.iter().all(|free| {
        let (a, b, width) = (a.parameters[free.index], b.parameters[free.index], free.range[1] - free.range[0]);
        (a - b).abs() <= tolerance * width.min(a.abs().max(0.01 * width))
    });
    let close = |x: &[f64], y: &[f64], tolerance: f64| {
        let scale = |index: usize| [a, b].map(|point| point.restart.scales.get(index).copied().unwrap_or(0.0));
        (0..x.len()).all(|i| (x[i] - y[i]).abs() <= tolerance * (x[i].abs() + scale(i)[0].max(scale(i)[1])))
    };
    let shape = match (&a.extent, &b.extent) {
        (Some(x), Some(y)) => {
            (x.period.is_infinite() || (x.period - y.period).abs() <= 1e-2 * x.period)
                && close(&x.min, &y.min, 1e-2)
                && close(&x.max, &y.max, 1e-2)
        }
        _ => close(&a.state, &b.state, tolerance),
    };
    let frequency = a.number("omega").zip(b.number("omega")).is_none_or(|(a, b)| (a - b).abs() <= 1e-4 * a);
    a.kind == b.kind && parameters && shape && frequency
}
