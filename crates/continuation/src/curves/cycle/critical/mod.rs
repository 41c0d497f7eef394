//! Folds, branch points, period doublings and torus bifurcations of cycles in two parameters.
//!
//! The cycle is continued together with its critical eigenfunction, whose boundary condition holds a multiplier on the
//! circle. The eigenfunction's size is a symmetry, which a gauge fixes. Where another multiplier reaches the circle
//! there is a point of codimension 2; each [`Critical`] adds those of its own.

pub(crate) mod branch_point;
mod driver;
pub(crate) mod flip;
pub(crate) mod fold;
mod invasion;
mod lag;
mod metric;
mod racing_fold;
mod start;
pub(crate) mod torus;

use std::{fmt::Debug, marker::PhantomData};

use hopfold_model::Field;

use self::metric::Metric;
use super::{
    PERIOD, collapse, extinction,
    floquet::{self, Multipliers},
    saddles::Lingering,
    variation::{self, Forms, Function, Variation},
};
use crate::{
    continuer::{Ending, Finding, Knot, Level, Probe, Reading, Root, Sample},
    curves::orbit::{Family, Frame, Measure, PARAMETER, SMALLEST_AMPLITUDE, Size, Symmetry},
    dynamics::circle::{Crossing, Watch},
    numerics::{Complex, Estimate, collocation::Boundary, largest},
    outcome::{BranchKind, End, Kind, Special},
    problem::System,
};

/// One way of holding a multiplier on the circle.
trait Critical: Clone {
    const KIND: BranchKind;
    const CROSSING: Crossing;
    /// The amplitude or splitting at which the curve ends, as for cycles in one parameter.
    const SMALLEST: f64 = 1.5 * SMALLEST_AMPLITUDE;
    /// As [`Family::MIRRORS`].
    const MIRRORS: &[Symmetry] = Symmetry::UNSHIFTED;
    /// The names of its own tests.
    type Own: Copy + PartialEq + Debug;

    /// What must be added to a cycle `u` that has such a multiplier, at this `angle` if that is free. Nothing if this
    /// form does not suit the cycle.
    fn extension(frame: &Frame, variation: &Variation, u: &[f64], angle: f64) -> Option<Extension>;

    /// The scales of its extra unknowns, given the size of the eigenfunction.
    fn extra_scales(_size: f64) -> Vec<f64> {
        Vec::new()
    }

    /// The logarithms of the multipliers that are held.
    fn multipliers(frame: &Frame, u: &[f64]) -> Vec<Complex>;

    /// The free angle, if there is one.
    fn angle(_frame: &Frame, _u: &[f64]) -> Option<f64> {
        None
    }

    /// Completes and evaluates the conditions, in which the eigenfunction so far has only its y(1).
    fn close(boundary: &mut Boundary, frame: &Frame, u: &[f64]);

    fn symmetries(frame: &Frame, u: &[f64]) -> Vec<Vec<f64>>;

    /// What a first orbit is corrected across, besides a generic change in the period and the parameters.
    fn add_heading(_frame: &Frame, _u: &[f64], _direction: &mut [f64]) {}

    fn tests(frame: &Frame, forms: &Forms, knot: &Knot) -> Vec<(Self::Own, Estimate)>;

    /// Whether a solution of the equations is what the curve is named for.
    fn is_genuine(_frame: &Frame, _u: &[f64]) -> bool {
        true
    }

    fn is_of_interest(_own: Self::Own, _step: [&Probe<Watch<Self::Own>>; 2]) -> bool {
        true
    }

    fn name(own: Self::Own, root: &Root<Watch<Self::Own>>) -> Finding<Kind>;

    /// The unknowns at a special point, from the knot at which it was found.
    fn place(_kind: Kind, _frame: &Frame, knot: &Knot) -> Vec<f64> {
        knot.u.clone()
    }
}

struct Extension {
    /// Of the states together with the eigenfunction.
    field: Field,
    extras: Vec<f64>,
    /// The eigenfunction, point by point.
    added: Vec<f64>,
    /// If that is a direction and a size.
    metric: Option<Metric>,
}

impl Extension {
    fn plain(field: Field, extras: Vec<f64>, added: Vec<f64>) -> Self {
        Self { field, extras, added, metric: None }
    }

    /// With the direction of a `critical` function across the cycle, and the logarithm of its size.
    fn transverse(frame: &Frame, variation: &Variation, critical: &Function, period: f64) -> Self {
        let metric = driver::metric(frame, variation, critical);
        let (field, added) = (metric.field(frame, period), metric.directions(variation, critical));
        Self { field, extras: Vec::new(), added, metric: Some(metric) }
    }
}

/// The real parts of some functions, point by point.
fn interleaved(frame: &Frame, functions: &[Function]) -> Vec<f64> {
    let n = frame.system.n;
    let at = |k: usize| functions.iter().flat_map(move |function| function[k * n..][..n].iter().map(|z| z.re));
    (0..frame.bvp.mesh.points()).flat_map(at).collect()
}

/// A direction in which only the eigenfunction moves. `entry` gives a component's change at a point.
fn eigenfunction_direction(frame: &Frame, u: &[f64], entry: impl Fn(&[f64], usize) -> f64) -> Vec<f64> {
    let mut direction = vec![0.0; u.len()];
    for (out, point) in frame.layout().points_mut(&mut direction).zip(frame.view(u).points()) {
        (frame.system.n..point.len()).for_each(|i| out[i] = entry(point, i));
    }
    direction
}

/// A coefficient of the normal form, which is not known across a kink.
fn if_smooth(frame: &Frame, coefficient: impl FnOnce() -> Estimate) -> Estimate {
    if frame.bvp.pins.is_none() { coefficient() } else { Estimate::UNDEFINED }
}

/// How another multiplier is on the circle at a root, and its logarithm.
fn other_crossing<Own: Copy>(root: &Root<Watch<Own>>) -> Option<(Crossing, Complex)> {
    /// It may be all but double with the one that is held, and then errs by the root of the mesh's error.
    const ON_CIRCLE: f64 = 1e-2;
    let Watch::Multiplier(crossing, _) = root.watch else { return None };
    crossing.among(&root.sample.probe.reading.spectrum.values, ON_CIRCLE).map(|(log, _)| (crossing, log))
}

#[derive(Clone)]
struct Extended<C> {
    forms: Forms,
    metric: Option<Metric>,
    least_period: f64,
    /// The period and the parameters at the last point.
    place: Vec<f64>,
    /// The periods of the points in a row that have hardly moved the parameters.
    idle: Vec<f64>,
    critical: PhantomData<C>,
}

impl<C> Extended<C> {
    /// Whether the parameters have all but reached a limit, while the period grows on and on. Beside a saddle-node there is
    /// no saddle to come close to, and each loop that a spiral gains takes steps of its own.
    fn has_a_limit(&self, frame: &Frame, Knot { u, tangent }: &Knot) -> bool {
        /// The period's growth along the whole curve, and since the parameters became idle.
        const IN_ALL: f64 = 20.0;
        const LATELY: f64 = 2.0;
        /// The share of their scales that the parameters have to go, if that falls at least as 1/period.
        const LEFT: f64 = 3e-4;
        let motion = largest((PARAMETER..frame.layout().driving()).map(|k| tangent[k] / frame.scalar_scales[k]));
        u[PERIOD] > IN_ALL * self.least_period
            && self.idle.first().is_some_and(|first| u[PERIOD] > LATELY * first)
            && motion * u[PERIOD] < LEFT * tangent[PERIOD]
    }
}

impl<C: Critical> Family for Extended<C> {
    const KIND: BranchKind = C::KIND;
    const MIRRORS: &[Symmetry] = C::MIRRORS;
    type Watch = Watch<C::Own>;

    fn levels(system: &System) -> Vec<Level> {
        super::levels(system)
    }

    fn boundary(&mut self, frame: &Frame, u: &[f64]) -> Boundary {
        let mut boundary = super::periodic_rows(frame);
        C::close(&mut boundary, frame, u);
        frame.system.angles.remove_turns(&mut boundary.values);
        boundary
    }

    fn symmetries(frame: &Frame, u: &[f64]) -> Vec<Vec<f64>> {
        C::symmetries(frame, u)
    }

    fn fit(&mut self, frame: &mut Frame, u: &[f64]) -> bool {
        let n = frame.system.n;
        frame.rescale(u, Measure::Size, |scales| C::extra_scales(scales[n] / scales[0]));
        false
    }

    /// A fold of lopsided cycles begins on a curve of pitchforks, which solves its equations too.
    fn vanishing(frame: &Frame, knot: &Knot) -> Option<Size> {
        (C::KIND == BranchKind::CycleFold).then(|| frame.asymmetry(knot))?
    }

    fn recast(&mut self, frame: &mut Frame, knots: &mut [&mut Knot]) -> bool {
        self.metric.as_mut().is_some_and(|metric| metric.renew(frame, knots))
    }

    fn probe(&mut self, frame: &mut Frame, knot: &Knot, rates_at_breaks: &[f64]) -> Option<Probe<Self::Watch>> {
        let multipliers = Multipliers::of(frame, &knot.u, rates_at_breaks)?;
        let mut probe = multipliers.probe(C::tests(frame, &self.forms, knot), &C::multipliers(frame, &knot.u));
        probe.reading.values.extend(C::angle(frame, &knot.u).map(|angle| ("angle", angle)));
        Some(probe)
    }

    fn global_error(reading: &Reading) -> Option<f64> {
        floquet::trivial_error(reading)
    }

    fn is_of_interest(watch: Self::Watch, step: [&Probe<Self::Watch>; 2]) -> bool {
        match watch {
            Watch::Own(own) => C::is_of_interest(own, step),
            Watch::Multiplier(crossing, _) => crossing.is_of_interest(step),
        }
    }

    fn resolution(watch: Self::Watch) -> f64 {
        watch.resolution()
    }

    fn name(root: &Root<Self::Watch>) -> Finding<Kind> {
        use Crossing::{Flip, Fold, Torus};
        /// A held multiplier that is triple errs by the cube root of the mesh's error, and by no more than this.
        const HELD: f64 = 0.3;
        let is_held = root.sample.probe.reading.defect < HELD;
        if let Watch::Own(own) = root.watch {
            return match C::name(own, root) {
                // A cusp is defined by the parameters alone.
                finding @ Finding::Point(Kind::CycleCusp) => finding,
                finding if is_held => finding,
                Finding::LastPoint(_, end) => Finding::End(end),
                _ => Finding::Nothing("the multipliers that define it are not all on the circle"),
            };
        }
        let Some((other, _)) = other_crossing(root).filter(|_| is_held) else {
            return Finding::Nothing("no other multiplier is on the circle in this way");
        };
        Finding::Point(match (C::CROSSING, other) {
            (Fold, Fold) => Kind::Resonance1,
            (Flip, Flip) => Kind::Resonance2,
            (Torus, Torus) => Kind::DoubleTorus,
            (Fold, Flip) | (Flip, Fold) => Kind::FoldFlip,
            (Fold, Torus) | (Torus, Fold) => Kind::FoldTorus,
            (Flip, Torus) | (Torus, Flip) => Kind::FlipTorus,
        })
    }

    fn describe(&self, frame: &mut Frame, kind: Kind, root: &Root<Self::Watch>) -> Special {
        let Sample { knot, probe } = root.sample;
        let other = other_crossing(root).filter(|(crossing, _)| *crossing == Crossing::Torus).map(|(_, log)| log.im);
        let u = &C::place(kind, frame, knot);
        let mut reading = probe.reading.clone();
        reading.critical.splice(1.., C::multipliers(frame, u));
        let mut special = floquet::special(frame, kind, u, &reading);
        let (names, angle) = (variation::names(kind), C::angle(frame, u).unwrap_or(0.0));
        // Where a symmetry holds a multiplier at 1, the normal forms are others.
        if !names.is_empty() && C::KIND != BranchKind::CycleBranchPoint {
            let is_known = frame.bvp.pins.is_none() && root.has_vanished;
            let values = is_known.then(|| Variation::new(frame, &self.forms, u).coefficients(kind, angle));
            for (k, name) in names.iter().enumerate() {
                special = special.with(*name, values.as_ref().map_or(f64::NAN, |values| values[k]));
            }
        }
        match other.or(C::angle(frame, u)) {
            Some(angle) => special.with_angle(angle),
            None => special,
        }
    }

    fn mark(frame: &Frame, u: &[f64], reading: &Reading) -> Special {
        let mut special = floquet::mark(frame, u, reading);
        special.restart.angle = C::angle(frame, u);
        special
    }

    fn ending(&mut self, frame: &Frame, sample: &Sample<Self::Watch>, is_last: bool) -> Option<Ending> {
        /// A period this many times the curve's least is taken to become infinite, with a caveat.
        const LONGEST: f64 = 200.0;
        /// After so many steps that move the parameters by less than this share, a curve is as good as stalled.
        const MOST_IDLE: usize = 30;
        const LEAST_MOVE: f64 = 3e-4;
        /// On the way to a loop, the period grows by this factor over those steps.
        const GROWN: f64 = 1.02;
        let (knot, period) = (&sample.knot, sample.knot.u[PERIOD]);
        self.least_period = self.least_period.min(period);
        let parameters = PARAMETER..frame.layout().driving();
        let is_idle = !self.place.is_empty() && frame.scalar_gap(&self.place, &knot.u, parameters) < LEAST_MOVE;
        if !is_idle {
            self.idle.clear();
        }
        self.idle.push(period);
        self.place = frame.view(&knot.u).driving().to_vec();
        let before_idling = self.idle.iter().rev().nth(MOST_IDLE);
        let is_infinite = || {
            // A sharp bend takes many short steps too, but the period stands still there.
            let is_last = is_last || before_idling.is_some_and(|before| period > GROWN * before);
            period > LONGEST * self.least_period
                || before_idling.is_some() && self.has_a_limit(frame, knot)
                || (knot.tangent[PERIOD] > 0.0 && Lingering::of(frame, &knot.u).is_on_a_loop(frame, is_last))
        };
        let has_lost_its_fold = || C::KIND == BranchKind::CycleFold && frame.is_at_a_pitchfork(&knot.u);
        let is_fading = || extinction::is_fading(frame, knot, is_last || before_idling.is_some());
        collapse::ending(frame, sample, C::SMALLEST, [End::CodimensionTwo, End::CodimensionTwo])
            .or_else(|| collapse::onto_symmetry(frame, sample, Self::vanishing(frame, knot)?, C::SMALLEST))
            .or_else(|| (has_lost_its_fold() || is_fading()).then(|| Ending::plain(End::CodimensionTwo)))
            .or_else(|| is_infinite().then(|| Ending::plain(End::Homoclinic)))
    }
}
