//! What cycles tend to as their period T becomes infinite, and at which value p0 of the parameter.
//!
//! What is left of the parameter's way, p0 - p, follows one of three laws:
//!
//! - exp(-rate T) at a saddle, where the rate is that of its slowest direction;
//! - T^-2 at a saddle-node;
//! - T^-1 where the cycle tends to faces on which species are absent, often at a branch point of a saddle there.
//!
//! The slope s = T dp/dT comes from the tangent. Two slopes give the law's power k or its decay d, and then
//! p0 - p = s/k, or s/(T d). A limit is accepted only if the law fits the equilibria that the orbit lingers at.

use std::ops::Range;

use super::saddles::{Lingering, SLOW, Saddle, points_near};
use crate::{
    curves::{
        equilibrium::beside_branch_point,
        orbit::{Frame, PARAMETER},
    },
    dynamics::steady::Singularity,
    numerics::{Complex, largest},
    outcome::{Kind, Limit, Special},
};

/// The distance left to a saddle's limit, in units of the parameter's scale, at which the family ends: the accuracy of
/// a polished point.
pub(super) const CONVERGED: f64 = 2e-8;
/// The same where convergence is only a power law. The rest is extrapolated, which gains about three digits.
pub(super) const SETTLED: f64 = 1e-5;
/// A parameter with a tenth of the settled slope follows no power law.
const STOPPED: f64 = 0.1 * SETTLED;
/// On a face, distances fall exponentially while the parameter crawls, so this is reached long before the limit.
const AT_FACE: f64 = 1e-6;

#[derive(Clone, Copy)]
pub(super) struct Trend {
    pub(super) period: f64,
    pub(super) slope: f64,
}

impl Trend {
    fn power_since(self, earlier: Self) -> f64 {
        (earlier.slope / self.slope).ln() / (self.period / earlier.period).ln()
    }

    fn decay_since(self, earlier: Self) -> f64 {
        (earlier.slope / earlier.period * self.period / self.slope).ln() / (self.period - earlier.period)
    }
}

/// What the cycles tend to.
pub(super) struct Target {
    pub(super) limit: Limit,
    pub(super) parameter: f64,
    pub(super) state: Vec<f64>,
    pub(super) spectrum: Vec<Complex>,
}

impl Target {
    pub(super) fn at(frame: &Frame, limit: Limit, rest: &Saddle, parameter: f64) -> Self {
        Self {
            limit,
            parameter,
            state: frame.system.expand(&frame.system.canonical(&rest.inputs)),
            spectrum: rest.spectrum.clone(),
        }
    }

    fn on(frame: &Frame, limit: Limit, point: Special) -> Self {
        Self { limit, parameter: parameter(frame, &point), state: point.state, spectrum: point.spectrum }
    }
}

/// The newest cycle of a family whose parameter is nearly still.
pub(super) struct Evidence<'a> {
    pub(super) frame: &'a Frame<'a>,
    pub(super) u: &'a [f64],
    pub(super) lingering: Lingering,
    pub(super) earlier: Trend,
    pub(super) now: Trend,
    /// Whether the family goes no further, so that less must do.
    pub(super) is_last: bool,
}

impl Evidence<'_> {
    pub(super) fn target(&self) -> Option<Target> {
        self.saddle_node().or_else(|| match self.lingering.saddles.first() {
            Some(closest) => self.loop_through(closest),
            None => self.corner(),
        })
    }

    fn saddle_node(&self) -> Option<Target> {
        /// The powers that pass for 2; the next term of the law is smaller only by a factor of T.
        const SECOND_POWER: Range<f64> = 1.5..2.5;
        (self.now.slope.abs() < SETTLED * self.scale() && SECOND_POWER.contains(&self.power())).then_some(())?;
        let mut folds = self.points_near(Kind::Fold, self.lingering.slowest.as_ref()?);
        let fold = folds.find(|fold| self.is_predicted(fold, self.now.slope / 2.0))?;
        Some(Target::on(self.frame, Limit::SaddleNode, fold))
    }

    fn corner(&self) -> Option<Target> {
        let rest = self.lingering.other.as_ref()?;
        let is_corner = rest.distance < AT_FACE
            && self.now.slope.abs() < STOPPED * self.scale()
            && Singularity::near(self.frame.system, &rest.inputs, &self.lingering.scales) == Some(Singularity::Kink);
        is_corner.then(|| Target::at(self.frame, Limit::Corner, rest, self.u[PARAMETER]))
    }

    fn loop_through(&self, closest: &Saddle) -> Option<Target> {
        let (frame, saddles, left) = (self.frame, &self.lingering.saddles, self.left_to_loop(closest)?);
        let is_met = |saddle: &&Saddle| saddle.distance < AT_FACE || !closest.is_on_a_face(frame);
        let limit = if saddles.iter().filter(is_met).count() > 1 { Limit::Heteroclinic } else { Limit::Saddle };
        let on_faces = saddles.iter().filter(|saddle| left != 0.0 && saddle.is_on_a_face(frame));
        let crossings: Vec<Special> = on_faces.flat_map(|it| self.points_near(Kind::BranchPoint, &it.inputs)).collect();
        if crossings.iter().any(|point| self.bars_the_way(point, left)) {
            return None;
        }
        if let Some(point) = crossings.into_iter().find(|point| self.is_predicted(point, left)) {
            return Some(Target::on(frame, limit, point));
        }
        // Beside a branch point, what little is left of the way changes a saddle severalfold.
        let mut at_limit = self.u.to_vec();
        at_limit[PARAMETER] += left;
        let moved = if limit == Limit::Saddle { Lingering::of(frame, &at_limit).saddles } else { Vec::new() };
        Some(Target::at(frame, limit, moved.first().unwrap_or(closest), at_limit[PARAMETER]))
    }

    /// The parameter's way still to go to a loop through the saddles.
    fn left_to_loop(&self, closest: &Saddle) -> Option<f64> {
        /// The powers that pass for 1.
        const FIRST_POWER: Range<f64> = 0.8..1.25;
        /// How the time is shared among several saddles is lost in the mesh's error sooner, so this much more is
        /// extrapolated.
        const SEVERAL_SADDLES: f64 = 100.0;
        let (&Self { earlier, now, is_last, .. }, saddles) = (self, &self.lingering.saddles);
        let distance = largest(saddles.iter().map(|saddle| saddle.distance));
        if !saddles.iter().any(|saddle| saddle.is_on_a_face(self.frame)) {
            let rates = saddles.iter().flat_map(|saddle| &saddle.spectrum).map(|value| value.re.abs());
            let scale = if saddles.len() > 1 { SEVERAL_SADDLES * self.scale() } else { self.scale() };
            return left_to_saddle([earlier, now], rates.fold(f64::INFINITY, f64::min), scale, distance, is_last);
        }
        // Where one saddle loses a rate, the orbit need not come any closer to the others.
        if FIRST_POWER.contains(&self.power()) && (if is_last { closest.distance } else { distance }) < AT_FACE {
            return Some(now.slope / self.power());
        }
        // What breaks is a connection off the face. With no saddle for one to arrive at, this is a canard.
        let has_stopped = largest([now.slope, earlier.slope]) < STOPPED * self.scale();
        (distance < AT_FACE && has_stopped && saddles.iter().any(|saddle| !saddle.is_invaded)).then_some(0.0)
    }

    /// Whether a branch point that the family is heading for sends equilibria to meet it. Those have the orbit's species,
    /// and so lie on its slow way to or from the face. The orbit runs into them first, and no loop exists at the limit.
    fn bars_the_way(&self, branch_point: &Special, left: f64) -> bool {
        /// In ways that are left, since the law bends before it fails.
        const AHEAD: Range<f64> = 0.0..2.0;
        /// So close, the other branch has not yet turned.
        const BESIDE: [f64; 2] = [1e-4, 1e-6];
        let (frame, system, place) = (self.frame, self.frame.system, parameter(self.frame, branch_point));
        let rest = system.reduce(&branch_point.state);
        let lacking = || (0..system.n).filter(|&i| frame.chart.is_log(i) && rest[i] == 0.0);
        let is_in_the_way = |other: &Vec<f64>| {
            let amounts = || lacking().map(|i| other[i] * frame.chart.signs[i]);
            (place - other[system.parameter()]) * left > 0.0
                && amounts().all(|amount| amount >= 0.0)
                && amounts().any(|amount| amount > 0.0)
        };
        AHEAD.contains(&((place - self.u[PARAMETER]) / left))
            && beside_branch_point(system, branch_point, BESIDE).iter().any(is_in_the_way)
    }

    /// Whether a point is where the law says, with so much of the way `left`.
    fn is_predicted(&self, point: &Special, left: f64) -> bool {
        /// As a share of the slope.
        const AS_PREDICTED: f64 = 0.1;
        (self.u[PARAMETER] + left - parameter(self.frame, point)).abs() <= AS_PREDICTED * self.now.slope.abs()
    }

    fn points_near(&self, kind: Kind, inputs: &[f64]) -> impl Iterator<Item = Special> {
        let points = points_near(self.frame.system, inputs, &self.lingering.scales);
        points.into_iter().flatten().filter(move |point| point.kind == kind)
    }

    fn power(&self) -> f64 {
        self.now.power_since(self.earlier)
    }

    fn scale(&self) -> f64 {
        self.frame.scalar_scales[PARAMETER]
    }
}

fn parameter(frame: &Frame, point: &Special) -> f64 {
    point.parameters[frame.system.problem.sole_free().index]
}

/// The parameter's way still to go to a saddle of this slowest `rate`, once it is short enough to be trusted.
fn left_to_saddle([earlier, now]: [Trend; 2], rate: f64, scale: f64, distance: f64, is_last: bool) -> Option<f64> {
    /// About a saddle-focus the slope oscillates, and may be near zero by chance; it counts as this much of the
    /// earlier.
    const OF_EARLIER: f64 = 0.02;
    /// The orbit must be this close for the saddle's linear flow to hold; at the second distance it can tell no more.
    const CLOSE: f64 = 1e-3;
    const TOUCHING: f64 = 1e-8;
    /// A decay below this share of the rate is an oscillation, which is not extrapolated.
    const MONOTONE: f64 = 0.1;
    let bound = now.slope.abs().max(OF_EARLIER * earlier.slope.abs()) / (now.period * rate * scale);
    let (converged, close) = if is_last { (SETTLED, SLOW) } else { (CONVERGED, CLOSE) };
    ((bound < converged && distance < close) || distance < TOUCHING).then_some(())?;
    let decay = now.decay_since(earlier);
    // Once the orbit touches the saddle, the slope is the mesh's error.
    Some(if decay > MONOTONE * rate && distance >= TOUCHING { now.slope / (now.period * decay) } else { 0.0 })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_slopes_give_a_power_law() {
        // p0 - p = 5 T^-2
        let [earlier, now] = [80.0, 100.0].map(|period: f64| Trend { period, slope: 10.0 / period.powi(2) });
        assert!((now.power_since(earlier) - 2.0).abs() < 1e-12);
    }

    #[test]
    fn an_exponential_law_is_extrapolated_only_when_little_is_left_and_the_saddle_is_close() {
        let left = |period: f64| (-0.5 * period).exp();
        let trends =
            |period: f64| [0.9 * period, period].map(|period| Trend { period, slope: 0.5 * period * left(period) });
        let found = left_to_saddle(trends(40.0), 0.5, 1.0, 1e-4, false).unwrap();
        assert!((found / left(40.0) - 1.0).abs() < 1e-12);
        assert_eq!(left_to_saddle(trends(30.0), 0.5, 1.0, 1e-4, false), None);
        assert_eq!(left_to_saddle(trends(40.0), 0.5, 1.0, 1e-2, false), None);
        assert_eq!(left_to_saddle(trends(30.0), 0.5, 1.0, 1e-10, false), Some(0.0));
    }
}
