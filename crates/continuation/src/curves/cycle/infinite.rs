//! Recognises a family of cycles whose period becomes infinite.
//!
//! Its parameter must be nearly still, and follow the law of some [`target`](super::target). The orbit must also have
//! stopped growing: the parameter stands as still on a canard, which may pass as close to a saddle.

use super::{
    PERIOD,
    saddles::{Lingering, Saddle},
    target::{CONVERGED, Evidence, SETTLED, Target, Trend},
    turns::Turns,
};
use crate::{
    continuer::{Ending, Knot, Sample},
    curves::orbit::{Frame, PARAMETER},
    numerics::largest,
    outcome::{CaveatKind, Doubt, End, Kind, Limit, Point},
};

#[derive(Clone, Default)]
pub(super) struct Approach {
    least_period: Option<f64>,
    /// Since the period last fell, each with its orbit's swings.
    history: Vec<(Trend, Vec<f64>)>,
    /// Those of the first of these orbits that had any, once the parameter was nearly still.
    first_saddles: Vec<Saddle>,
    turns: Turns,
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
        let by_law = trends.and_then(|[earlier, now]| {
            Evidence { frame, u: &knot.u, lingering: self.lingering(frame, &knot.u), earlier, now, is_last }.target()
        });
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
