//! Labels: numbered by rising first free parameter, and shared by the branches that meet in a point.

use std::collections::BTreeMap;

use super::Problem;
use crate::outcome::{Branch, Kind, Special, Support, warnings};

/// The share by which two computations of one point may differ: of an equilibrium, and of a cycle, which carries the
/// error of its mesh.
const SAME_EQUILIBRIUM: f64 = 1e-6;
const SAME_CYCLE: f64 = 1e-4;
/// Beside a fold, a cycle's period and ranges err by the square root of what its parameter does.
const SAME_SHAPE: f64 = 1e-2;
/// The share for the period of a point that a finer mesh has confirmed. Its parameters are as good as an equilibrium's.
const SAME_CONFIRMED_PERIOD: f64 = 1e-3;
const SAME_FREQUENCY: f64 = 1e-4;
/// A parameter near zero is measured against this share of its range.
const LEAST_SIZE: f64 = 0.01;

impl Problem {
    /// Makes branches ready for the user: labels their points, and words their caveats as warnings.
    pub(crate) fn label(&self, branches: &mut [Branch]) {
        branches.iter_mut().for_each(|branch| branch.warnings = warnings(&branch.caveats));
        let key = |point: &Special| self.free.first().map_or(0.0, |free| point.parameters[free.index]);
        let mut points: Vec<(usize, &mut Special)> =
            (0..).zip(branches).flat_map(|(own, branch)| branch.special.iter_mut().map(move |it| (own, it))).collect();
        points.sort_by(|(_, a), (_, b)| a.is_unreachable().cmp(&b.is_unreachable()).then(key(a).total_cmp(&key(b))));
        let mut distinct: BTreeMap<Kind, Vec<(usize, &Special)>> = BTreeMap::new();
        for (branch, point) in points {
            let known = distinct.entry(point.kind).or_default();
            // Two points of one branch are two points, however close, unless the branch crosses itself.
            let may_repeat = matches!(point.kind, Kind::BranchPoint | Kind::CycleBranchPoint);
            let twin = known
                .iter()
                .rposition(|&(own, other)| (own != branch || may_repeat) && self.is_same_point(point, other));
            point.label = format!("{}{}", point.kind.code(), twin.unwrap_or(known.len()) + 1);
            if twin.is_none() {
                known.push((branch, point));
            }
        }
    }

    pub(crate) fn labelled(&self, mut branch: Branch) -> Branch {
        branch.caveats.extend(self.held_caveats());
        self.label(std::slice::from_mut(&mut branch));
        branch
    }

    /// Whether a bifurcation of cycles in one parameter has been located on two meshes, which agree.
    fn is_confirmed_cycle(&self, point: &Special) -> bool {
        matches!(point.kind, Kind::CycleFold | Kind::PeriodDoubling | Kind::Torus)
            && (self.free.len(), self.options.intervals) == (1, None)
            && point.support == Support::Confirmed
            && point.doubt.is_none()
    }

    /// Whether two computations found the same point.
    pub(crate) fn is_same_point(&self, a: &Special, b: &Special) -> bool {
        let are_confirmed = self.is_confirmed_cycle(a) && self.is_confirmed_cycle(b);
        let tolerance = if a.extent.is_some() && !are_confirmed { SAME_CYCLE } else { SAME_EQUILIBRIUM };
        let same_period = if are_confirmed { SAME_CONFIRMED_PERIOD } else { SAME_SHAPE };
        let parameters = self.free.iter().all(|free| {
            let (a, b, width) = (a.parameters[free.index], b.parameters[free.index], free.width());
            (a - b).abs() <= tolerance * width.min(a.abs().max(LEAST_SIZE * width))
        });
        let close = |x: &[f64], y: &[f64], tolerance: f64| {
            let scale = |point: &Special, index: usize| point.restart.scales.get(index).copied().unwrap_or(0.0);
            // A sink has no value, and differs from nothing.
            !(0..x.len()).any(|i| (x[i] - y[i]).abs() > tolerance * (x[i].abs() + scale(a, i).max(scale(b, i))))
        };
        let shape = || match (&a.extent, &b.extent) {
            (Some(x), Some(y)) => {
                (x.period.is_infinite() || (x.period - y.period).abs() <= same_period * x.period)
                    && close(&x.min, &y.min, SAME_SHAPE)
                    && close(&x.max, &y.max, SAME_SHAPE)
            }
            _ => close(&a.state, &b.state, tolerance),
        };
        parameters && a.is_like(b, SAME_FREQUENCY) && shape()
    }
}
