//! Recognises a family of cycles whose period T becomes infinite, and finds the limiting parameter.
//!
//! What is left of the parameter's way, p0 - p, follows one of three laws:
//!
//! - exp(-rate T) at a saddle, where the rate is that of its slowest direction;
//! - T^-2 at a saddle-node;
//! - T^-1 where the cycle tends to faces on which species are absent, often at a branch point of a saddle there.
//!
//! The slope s = T dp/dT comes from the tangent. Two slopes give the law's power k or its decay d, and then
//! p0 - p = s/k, or s/(T d). A limit is accepted only if the law fits the equilibria that the orbit lingers at, and the
//! orbit has stopped growing: the parameter stands as still on a canard, which may pass as close to a saddle.

use std::ops::Range;

use super::{
    PERIOD,
    saddles::{Lingering, SLOW, Saddle, points_near},
    turns::Turns,
};
use crate::{
    continuer::{Ending, Knot, Sample},
    curves::orbit::{Frame, PARAMETER},
    dynamics::steady::Singularity,
    numerics::{Complex, largest},
    outcome::{CaveatKind, Doubt, End, Kind, Limit, Point, Special},
};

/// The distance left to a saddle's limit, in units of the parameter's scale, at which the family ends: the accuracy of
/// a polished point.
const CONVERGED: f64 = 2e-8;
/// The same where convergence is only a power law. The rest is extrapolated, which gains about three digits.
const SETTLED: f64 = 1e-5;

#[derive(Clone, Default)]
pub(super) struct Approach {
    least_period: Option<f64>,
    /// Since the period last fell, each with its orbit's swings.
    history: Vec<(Trend, Vec<f64>)>,
    /// Those of the first of these orbits that had any, once the parameter was nearly still.
    first_saddles: Vec<Saddle>,
    turns: Turns,
}

#[derive(Clone, Copy)]
struct Trend {
    period: f64,
    slope: f64,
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
struct Target {
    limit: Limit,
    parameter: f64,
    state: Vec<f64>,
    spectrum: Vec<Complex>,
}

impl Target {
    fn at(frame: &Frame, limit: Limit, rest: &Saddle, parameter: f64) -> Self {
        Self {
            limit,
            parameter,
            state: frame.system.expand(&frame.system.canonical(&rest.inputs)),
            spectrum: rest.spectrum.clone(),
        }
    }
}

impl Approach {
    pub(super) fn ending<W>(
        &mut self,
        frame: &Frame,
        Sample { knot, probe }: &Sample<W>,
        is_last: bool,
    ) -> Option<Ending> {
        /// A period this many times the family's least is beyond any use.
        const LONGEST: f64 = 1e8;
        /// At this many times, less evidence will do, as at a last point.
        const LONG: f64 = 1e5;
        let (period, scale) = (knot.u[PERIOD], frame.scalar_scales[PARAMETER]);
        let least = *self.least_period.insert(self.least_period.map_or(period, |least| least.min(period)));
        if period > LONGEST * least {
            let reason = "the period grows without bound, but no limit was recognised; set `max_period` to end sooner";
            return Some(Ending::plain(End::Stalled(reason.into())));
        }
        let is_last = is_last || period > LONG * least;
        self.turns.watch(period, knot.u[PARAMETER], knot.tangent[PARAMETER] > 0.0, SETTLED * scale);
        if self.turns.are_endless() && frame.system.problem.options.max_period.is_none() {
            return Some(Ending::plain(End::Homoclinic));
        }
        let trends = self.settling(frame, knot, least);
        let by_law = trends.and_then(|it| target(frame, &knot.u, self.lingering(frame, &knot.u), it, is_last));
        let Target { limit, parameter, state, spectrum } =
            by_law.or_else(|| is_last.then(|| self.spiral(frame, &knot.u))?)?;
        let mut u = knot.u.clone();
        u[PARAMETER] = parameter;
        let skips = frame.system.parameter_levels(PARAMETER).iter().any(|level| level.separates(&u, &knot.u));
        (!skips || is_last || trends.is_some_and(|[_, now]| now.slope.abs() < CONVERGED * scale)).then_some(())?;

        let point = frame.point(&u, &probe.reading);
        let mut special = frame.special(Kind::Homoclinic, &u, &Point { state, spectrum, ..point.clone() });
        special.extent.iter_mut().for_each(|extent| extent.period = f64::INFINITY);
        special.restart.limit = Some(limit);
        let rough = "the family could not be followed closer to its limit, whose place and kind are extrapolated";
        special.doubt = is_last.then_some(Doubt(CaveatKind::EndGuessed, rough));
        Some(Ending::at(End::Homoclinic, point, Some(special.with("kind", limit.name()))))
    }

    /// Without the saddles that the orbits merely pass.
    fn lingering(&mut self, frame: &Frame, u: &[f64]) -> Lingering {
        let mut now = Lingering::of(frame, u);
        match &self.first_saddles[..] {
            [] => self.first_saddles.clone_from(&now.saddles),
            earlier => now.drop_passed(earlier),
        }
        now
    }

    /// The saddle-focus that the family spirals in on, if its turns show where.
    fn spiral(&self, frame: &Frame, u: &[f64]) -> Option<Target> {
        let (parameter, lingering) = (self.turns.centre()?, Lingering::of(frame, u));
        let focus = lingering.saddles.iter().find(|saddle| saddle.spectrum.iter().any(|value| value.im != 0.0))?;
        Some(Target::at(frame, Limit::Saddle, focus, parameter))
    }

    /// An earlier trend and the present one, if the parameter is nearly still in both and the orbit is the same:
    /// otherwise a mere fold, or a canard, would pass for a limit.
    fn settling(&mut self, frame: &Frame, knot: &Knot, least_period: f64) -> Option<[Trend; 2]> {
        /// Periods this far apart give a power to about a percent.
        const EARLIER: f64 = 0.92;
        /// The period must have grown, and the slopes be within one and two digits of what counts as settled.
        const GROWN: f64 = 1.5;
        const SLOW_NOW: f64 = 10.0 * SETTLED;
        const SLOW_EARLIER: f64 = 100.0 * SETTLED;
        /// A canard grows about as fast as its period, and an orbit near its limit by less than this share of that.
        const STILL: f64 = 0.25;
        if knot.tangent[PERIOD] <= 0.0 {
            self.history.clear();
            self.first_saddles.clear();
            return None;
        }
        let (period, scale, swings) = (knot.u[PERIOD], frame.scalar_scales[PARAMETER], swings(frame, &knot.u));
        let now = Trend { period, slope: period * knot.tangent[PARAMETER] / knot.tangent[PERIOD] };
        self.history.push((now, swings.clone()));
        let (earlier, earlier_swings) = self.history.iter().rfind(|(earlier, _)| earlier.period < EARLIER * period)?;
        let is_slow = now.slope.abs() < SLOW_NOW * scale && earlier.slope.abs() < SLOW_EARLIER * scale;
        let size = |i: usize| if frame.chart.is_log(i) { frame.peaks[i].exp() } else { frame.scales[i] };
        let growth = largest((0..frame.system.n).map(|i| (swings[i] - earlier_swings[i]) / size(i)));
        let is_still = growth < STILL * (period / earlier.period).ln();
        (period > GROWN * least_period && is_slow && is_still).then_some([*earlier, now])
    }
}

/// How far each state swings. An angle that goes round counts as zero, since its range depends on the phase.
fn swings(frame: &Frame, u: &[f64]) -> Vec<f64> {
    let gain = frame.gain(u);
    let swing = |i: usize| {
        let [low, high] = frame.bvp.mesh.range(frame.view(u).function(), i).map(|end| frame.chart.state(i, end));
        if gain[i] == 0.0 { (high - low).abs() } else { 0.0 }
    };
    (0..frame.system.n).map(swing).collect()
}

fn target(frame: &Frame, u: &[f64], lingering: Lingering, [earlier, now]: [Trend; 2], is_last: bool) -> Option<Target> {
    /// The powers that pass for 1 and for 2; the next terms of the laws are smaller only by a factor of T.
    const FIRST_POWER: Range<f64> = 0.8..1.25;
    const SECOND_POWER: Range<f64> = 1.5..2.5;
    /// A fold or a branch point must be where the law says, to this share of the slope.
    const AS_PREDICTED: f64 = 0.1;
    /// On a face, distances fall exponentially while the parameter crawls, so this is reached long before the limit.
    const AT_FACE: f64 = 1e-6;
    /// A parameter with a tenth of the settled slope follows no power law.
    const STOPPED: f64 = 0.1 * SETTLED;
    /// How the time is shared among several saddles is lost in the mesh's error sooner, so this much more is extrapolated.
    const SEVERAL_SADDLES: f64 = 100.0;
    let (system, scale, power) = (frame.system, frame.scalar_scales[PARAMETER], now.power_since(earlier));
    let located = |kind: Kind, beside: &[f64], left: f64, limit: Limit| {
        let mut points = points_near(system, beside, &lingering.scales)?.into_iter().filter(|it| it.kind == kind);
        points.find_map(|Special { parameters, state, spectrum, .. }| {
            let parameter = parameters[system.problem.sole_free().index];
            let fits = (u[PARAMETER] + left - parameter).abs() <= AS_PREDICTED * now.slope.abs();
            fits.then_some(Target { limit, parameter, state, spectrum })
        })
    };
    if now.slope.abs() < SETTLED * scale
        && SECOND_POWER.contains(&power)
        && let Some(slowest) = &lingering.slowest
        && let Some(fold) = located(Kind::Fold, slowest, now.slope / 2.0, Limit::SaddleNode)
    {
        return Some(fold);
    }
    let Some(closest) = lingering.saddles.first() else {
        let rest = lingering.other.as_ref().filter(|it| it.distance < AT_FACE && now.slope.abs() < STOPPED * scale)?;
        let is_corner = Singularity::near(system, &rest.inputs, &lingering.scales) == Some(Singularity::Kink);
        return is_corner.then(|| Target::at(frame, Limit::Corner, rest, u[PARAMETER]));
    };
    let saddles = || lingering.saddles.iter();
    let distance = largest(saddles().map(|saddle| saddle.distance));
    let left = match saddles().any(|saddle| saddle.is_on_a_face(frame)) {
        false => {
            let rates = saddles().flat_map(|saddle| &saddle.spectrum).map(|value| value.re.abs());
            let scale = if saddles().count() > 1 { SEVERAL_SADDLES * scale } else { scale };
            left_to_saddle([earlier, now], rates.fold(f64::INFINITY, f64::min), scale, distance, is_last)?
        }
        // Where one saddle loses a rate, the orbit need not come any closer to the others.
        true if FIRST_POWER.contains(&power) && (if is_last { closest.distance } else { distance }) < AT_FACE => {
            now.slope / power
        }
        true if distance >= AT_FACE => return None,
        // What breaks is a connection off the face. With no saddle for one to arrive at, this is a canard.
        true if largest([now.slope, earlier.slope]) < STOPPED * scale && saddles().any(|it| !it.is_invaded) => 0.0,
        true => return None,
    };
    let is_met = |saddle: &&Saddle| saddle.distance < AT_FACE || !closest.is_on_a_face(frame);
    let limit = if saddles().filter(is_met).count() > 1 { Limit::Heteroclinic } else { Limit::Saddle };
    let mut on_faces = saddles().filter(|saddle| left != 0.0 && saddle.is_on_a_face(frame));
    on_faces.find_map(|saddle| located(Kind::BranchPoint, &saddle.inputs, left, limit)).or_else(|| {
        // Beside a branch point, what little is left of the way changes a saddle severalfold.
        let mut at_limit = u.to_vec();
        at_limit[PARAMETER] += left;
        let moved = if limit == Limit::Saddle { Lingering::of(frame, &at_limit).saddles } else { Vec::new() };
        Some(Target::at(frame, limit, moved.first().unwrap_or(closest), at_limit[PARAMETER]))
    })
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
