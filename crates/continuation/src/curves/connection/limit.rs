//! The ends of a curve of connecting orbits.
//!
//! The orbit shrinks to nothing at a `BT`, and a saddle loses a rate at a saddle-node. Or the orbit runs into another
//! equilibrium, and lingers there ever longer while the parameters stand still. The first two lie on a curve of folds, where
//! they are located. On the way to an `NCH` the parameters are smooth functions of the rate that is lost, and are
//! extrapolated to its zero. A saddle whose species dwindles loses a rate as well, but exponentially and without a last
//! point: that curve comes to lie on a curve of branch points.

use super::family::SADDLE_QUANTITY;
use crate::{
    continuer::{Ending, Knot, Row},
    curves::{
        locus::{branch_point, fold},
        orbit::Frame,
    },
    dynamics::steady::{guess_scales, invariant_face},
    numerics::{Complex, add_scaled, collocation::Layout, largest},
    outcome::{End, Extent, Kind, Point, Special},
    problem::{Options, System},
};

/// Points that a limit is extrapolated from.
const RECENT: usize = 4;

#[derive(Clone, Default)]
pub(super) struct Approach {
    /// The greatest so far of each state's swing, and of the slowest rate.
    largest_swing: Vec<f64>,
    fastest_escape: f64,
    /// The least duration so far, in time constants of that rate.
    shortest: Option<f64>,
    /// The slowest rate at the latest points of a loop, with their inputs.
    recent: Vec<(f64, Vec<f64>)>,
}

impl Approach {
    /// With the `eigenvalues` of both saddles. The `point` is given if they are one.
    pub(super) fn ending(
        &mut self,
        frame: &Frame,
        knot: &Knot,
        eigenvalues: &[Complex],
        point: Option<Point>,
        is_last: bool,
    ) -> Option<Ending> {
        /// A size or a rate has vanished at this share of its greatest. Less will do, as it does for the growth, where no
        /// step can be made.
        const VANISHED: [f64; 2] = [5e-3, 5e-2];
        const GROWN: [f64; 2] = [5.0, 2.0];
        /// A curve may also start with a rate that is small. It is gone once it is this share of the saddle's fastest.
        const LOST: f64 = 1e-3;
        /// The parameters' share of the tangent.
        const STILL: f64 = 1e-4;
        /// Two curves are one within this share of the ranges.
        const JOINED: f64 = 1e-5;
        let (vanished, grown) = (VANISHED[usize::from(is_last)], GROWN[usize::from(is_last)]);
        self.largest_swing.resize(frame.scales.len(), 0.0);
        self.largest_swing.iter_mut().zip(&frame.scales).for_each(|(most, now)| *most = most.max(*now));
        let nearest = eigenvalues.iter().min_by(|a, b| a.re.abs().total_cmp(&b.re.abs()))?;
        let (slowest, fastest) = (nearest.re.abs(), largest(eigenvalues.iter().map(|value| value.re)));
        self.fastest_escape = self.fastest_escape.max(slowest);
        let length = slowest * frame.view(&knot.u).duration();
        let shortest = *self.shortest.insert(self.shortest.map_or(length, |least| least.min(length)));
        let size = largest(frame.scales.iter().zip(&self.largest_swing).map(|(now, most)| now / most));
        let motion = largest([0, 1].map(Layout::parameter).map(|k| knot.tangent[k] / frame.scalar_scales[k]));
        point.iter().for_each(|point| self.note(slowest, inputs(frame.system, point)));

        let lingers = length > grown * shortest && (motion < STILL || is_last);
        let is_lost = slowest < vanished * self.fastest_escape
            || is_last && slowest < LOST * fastest && slowest < self.fastest_escape;
        let has_ended = size < vanished || is_lost || lingers;
        let is_large_and_real = nearest.im == 0.0 && size > VANISHED[1];
        let located = point.as_ref().and_then(|point| match () {
            () if is_large_and_real => self.at_saddle_node(frame, knot, point, has_ended),
            () if is_lost || size < vanished => at_takens(frame.system, point),
            () => None,
        });
        located.or_else(|| {
            let dwindling = point.filter(|_| is_lost && is_large_and_real);
            match dwindling.and_then(|point| gap_to_branch_points(frame.system, &point)) {
                Some(gap) => (is_last || gap < JOINED).then(|| Ending::plain(End::BranchPoint)),
                None => has_ended.then(|| Ending::plain(End::CodimensionTwo)),
            }
        })
    }

    /// Keeps points whose rates fall clearly, since close ones would magnify their errors.
    fn note(&mut self, rate: f64, inputs: Vec<f64>) {
        const FALLEN: f64 = 0.75;
        match self.recent.last() {
            Some((before, _)) if FALLEN * rate > *before => self.recent.clear(),
            Some((before, _)) if rate > FALLEN * before => return,
            _ => {}
        }
        self.recent.push((rate, inputs));
        self.recent.drain(..self.recent.len().saturating_sub(RECENT));
    }

    /// Unless the curve `has_ended`, the limit must be certain, and no level may lie before it.
    fn at_saddle_node(&self, frame: &Frame, knot: &Knot, last: &Point, has_ended: bool) -> Option<Ending> {
        /// Shares of the ranges: what may be extrapolated, what the oldest point may change of a limit that is certain, and
        /// by how much any may miss the curve of folds.
        const NEAR: f64 = 0.01;
        const CERTAIN: f64 = 2e-8;
        const ON_FOLD: f64 = 1e-4;
        let (system, limit) = (frame.system, at_zero(&self.recent)?);
        let place = system.parameters(&limit);
        let is_certain = || {
            at_zero(&self.recent[1..]).is_some_and(|it| distance(system, system.parameters(&it), place) < CERTAIN)
                && !system.parameter_levels(0).iter().any(|level| level.separates(place, &last.parameters))
        };
        (distance(system, place, &last.parameters) < NEAR && (has_ended || is_certain())).then_some(())?;
        let rows = curve_near(Kind::Fold, system, &limit, last)?.into_iter();
        let apart = |row: &Row| distance(system, &row.point.parameters, place);
        let fold = rows.min_by(|a, b| apart(a).total_cmp(&apart(b))).filter(|row| apart(row) < ON_FOLD)?.point;
        let point = Point {
            parameters: fold.parameters,
            state: fold.state,
            spectrum: fold.spectrum,
            stable: None,
            ..last.clone()
        };
        let special = frame.special(Kind::SaddleNodeLoop, &knot.u, &point);
        Some(Ending::at(End::CodimensionTwo, point, Some(special)))
    }
}

/// The value at zero of the polynomial through some vectors.
fn at_zero(known: &[(f64, Vec<f64>)]) -> Option<Vec<f64>> {
    let mut sum = vec![0.0; known.get(1)?.1.len()];
    for (own, values) in known {
        let others = known.iter().map(|(other, _)| other).filter(|other| *other != own);
        add_scaled(&mut sum, others.map(|other| other / (other - own)).product(), values);
    }
    Some(sum)
}

fn at_takens(system: &System, last: &Point) -> Option<Ending> {
    /// As a share of the ranges. The parameters are about as far from their limit as the orbit is small.
    const NEAR: f64 = 0.05;
    let is_near = |row: &Row| distance(system, &row.point.parameters, &last.parameters) < NEAR;
    let rows = curve_near(Kind::Fold, system, &inputs(system, last), last)?;
    let mut points = rows.into_iter().filter(is_near).filter_map(|row| row.special);
    points.find(|point| point.kind == Kind::BogdanovTakens).map(|point| shrunk_to(system, &point))
}

/// The end at which the orbit is a `BT`.
pub(super) fn shrunk_to(system: &System, point: &Special) -> Ending {
    let (min, max, log10_min) = (point.state.clone(), point.state.clone(), vec![None; point.state.len()]);
    let limit = Point {
        parameters: system.problem.free_values(point),
        state: point.state.clone(),
        spectrum: point.spectrum.clone(),
        extent: Some(Extent { period: f64::INFINITY, min, max, log10_min, ..Extent::default() }),
        values: vec![(SADDLE_QUANTITY, 0.0)],
        ..Point::default()
    };
    Ending::at(End::CodimensionTwo, limit, Some(point.clone()))
}

/// How far a curve of branch points is from a saddle, if no figure would show that.
fn gap_to_branch_points(system: &System, last: &Point) -> Option<f64> {
    /// As a share of the ranges.
    const NEAR: f64 = 1e-3;
    /// As a share of a species' peak.
    const DWINDLED: f64 = 0.1;
    let (mut rest, peaks) = (inputs(system, last), system.reduce(&last.extent.as_ref()?.max));
    let face = invariant_face(system, &rest, (0..system.n).map(|i| rest[i].abs() < DWINDLED * peaks[i]).collect());
    rest.iter_mut().zip(face).filter(|(_, is_absent)| *is_absent).for_each(|(amount, _)| *amount = 0.0);
    let rows = curve_near(Kind::BranchPoint, system, &rest, last)?;
    let gaps = rows.iter().map(|row| distance(system, &row.point.parameters, &last.parameters));
    gaps.reduce(f64::min).filter(|&gap| gap < NEAR)
}

fn inputs(system: &System, point: &Point) -> Vec<f64> {
    [system.reduce(&point.state), point.parameters.clone()].concat()
}

/// A short piece of the curve of folds, or else of branch points, that passes close to some inputs.
fn curve_near(kind: Kind, system: &System, inputs: &[f64], last: &Point) -> Option<Vec<Row>> {
    const STEPS: usize = 8;
    let problem = system.problem.with_values(&system.all_parameters(system.parameters(inputs)), &system.expand(inputs));
    let there = System::new(&problem.options(Options { max_points: Some(STEPS), ..Options::default() }), 2).ok()?;
    let mut start = there.special(kind, last);
    start.restart.scales = there.spread(&guess_scales(&there, inputs), 1.0);
    let through = if kind == Kind::Fold { fold::through } else { branch_point::through };
    Some(through(&there, &start).ok()?.rows)
}

/// Between values of the parameters, as a share of their ranges.
fn distance(system: &System, a: &[f64], b: &[f64]) -> f64 {
    largest(system.problem.free.iter().enumerate().map(|(k, free)| (a[k] - b[k]) / free.width()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cubic_is_extrapolated_exactly_from_rates_that_have_fallen_clearly() {
        let mut approach = Approach::default();
        for rate in [0.1_f64, 0.9, 0.5, 0.49, 0.51, 0.3, 0.2, 0.1] {
            approach.note(rate, vec![2.0 + rate - 3.0 * rate.powi(3)]);
        }
        assert_eq!(approach.recent.iter().map(|(rate, _)| *rate).collect::<Vec<_>>(), [0.5, 0.3, 0.2, 0.1]);
        assert!((at_zero(&approach.recent).unwrap()[0] - 2.0).abs() < 1e-12);
        assert_eq!(at_zero(&approach.recent[..1]), None);
    }
}
