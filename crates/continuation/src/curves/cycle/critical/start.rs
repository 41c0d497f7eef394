//! First critical cycles: from a stored one, or from a point of codimension 2 of equilibria.

use std::marker::PhantomData;

use super::{Critical, Extended, Extension};
use crate::{
    continuer::{Curve, Ending, Knot, Path, Reading, Trace, correct, trace, trace_onward},
    curves::{
        cycle::{
            PERIOD,
            periodic::Periodic,
            start::{CycleCurve, orbit_of, small_cycle},
            variation::{Forms, Variation},
        },
        orbit::{Frame, OrbitCurve, PARAMETER, SMALLEST_AMPLITUDE},
        refusal::Refusal,
    },
    numerics::collocation::{Bvp, Layout},
    outcome::{BranchKind, End, Orbit, Point, Special},
    problem::System,
};

/// The curve with a guess on it, from a cycle and its critical angle.
pub(super) fn extended<C: Critical>(
    (mut frame, u): (Frame<'_>, Vec<f64>),
    angle: f64,
) -> Option<(OrbitCurve<'_, Extended<C>>, Vec<f64>)> {
    let (forms, period) = (Forms::default(), u[PERIOD]);
    let Extension { field, extras, added, metric } =
        C::extension(&frame, &Variation::new(&frame, &forms, &u), &u, angle)?;
    let points = frame.states(&u).zip(added.chunks_exact(field.states() - frame.system.n));
    let function: Vec<f64> = points.flat_map(|(states, added)| states.iter().chain(added)).copied().collect();
    let guess = Layout::join(period, frame.view(&u).parameters(), &extras, &function);
    frame.bvp = Bvp::new(field, frame.bvp.mesh.clone(), extras.len());
    let family =
        Extended { forms, metric, least_period: period, place: Vec::new(), idle: Vec::new(), critical: PhantomData };
    Some((OrbitCurve::new(frame, family, &guess), guess))
}

/// The curve with its point beside a stored cycle.
pub(super) fn settled<'a, C: Critical>(
    system: &'a System,
    point: &Special,
) -> Result<(OrbitCurve<'a, Extended<C>>, Knot), Refusal> {
    /// The cycle's own mesh need not resolve an eigenfunction, so its intervals are cut into ever more parts.
    const PARTS: [usize; 3] = [1, 2, 4];
    let (frame, cycle) = Frame::restored(system, orbit_of(point)?);
    let attempt = |parts: usize| {
        let mesh = frame.bvp.mesh.split_evenly(parts);
        let cycle = frame.bvp.carry(&cycle, &mesh);
        let (mut curve, u) = extended::<C>((frame.on(mesh), cycle), point.restart.angle.unwrap_or(0.0))?;
        let mut direction = curve.generic_direction(&u);
        C::add_heading(&curve.frame, &u, &mut direction);
        curve.settle(u, direction).map(|origin| (curve, origin))
    };
    let (curve, origin) = PARTS.into_iter().find_map(attempt).ok_or(Refusal::NotFound)?;
    match () {
        () if curve.frame.has_jump(&origin.u) => Err(Refusal::Jumps),
        () if C::KIND == BranchKind::CycleFold && curve.frame.is_at_a_pitchfork(&origin.u) => Err(Refusal::NoFold),
        () => Ok((curve, origin)),
    }
}

pub(super) fn through<C: Critical>(system: &System, point: &Special) -> Result<Trace, Refusal> {
    let (curve, origin) = settled::<C>(system, point)?;
    trace(curve, origin).ok_or(Refusal::NotFound)
}

/// A curve that did not start or has flaws is traced again in an `other` form, which is kept if it has fewer.
pub(super) fn or_else(
    first: Result<Trace, Refusal>,
    other: impl FnOnce() -> Result<Trace, Refusal>,
) -> Result<Trace, Refusal> {
    let flaws = |curve: &Result<Trace, Refusal>| curve.as_ref().map_or([usize::MAX; 2], Trace::flaws);
    if flaws(&first) == [0; 2] {
        return first;
    }
    let other = other();
    if flaws(&other) < flaws(&first) { other } else { first }
}

/// From a GH, ZH or HH: a small cycle is computed in one parameter, and then made critical with the other. `angle`
/// finds the critical angle of that cycle.
pub(super) fn from_equilibrium<C: Critical>(
    system: &System,
    point: &Special,
    angle: impl Fn(&mut CycleCurve, &Knot) -> Option<f64>,
) -> Result<Trace, Refusal> {
    /// In smallest amplitudes. A larger cycle has a better conditioned multiplier, so those come first.
    const SHARES: [f64; 4] = [20.0, 6.0, 2.0, 0.6];
    /// Below this size, skipping a level is better than no curve.
    const MAY_SKIP: f64 = 3.0 * SMALLEST_AMPLITUDE;
    /// The first point must be within this share of the parameters' scales: a fiftieth of a step.
    const CLOSE: f64 = 3e-3;
    let attempt = |amplitude: f64, moving: usize| {
        let (orbit, value, angle) = cycle_on_slice(system, point, moving, amplitude, &angle)?;
        let (frame, mut u) = Frame::restored(system, &orbit);
        u[Layout::parameter(moving)] = value;
        let (mut curve, u) = extended::<C>((frame, u), angle)?;
        let outwards = curve.frame.outwards(&u);
        let origin = curve.settle(u.clone(), outwards)?;
        let is_close = curve.frame.scalar_gap(&origin.u, &u, PARAMETER..curve.frame.layout().driving()) < CLOSE;
        let skips = curve.levels().iter().any(|level| level.separates(&u, &origin.u));
        let is_genuine = C::is_genuine(&curve.frame, &origin.u);
        (is_close && (!skips || amplitude < MAY_SKIP) && is_genuine).then_some((curve, origin, amplitude))
    };
    let mut sizes = SHARES.into_iter().map(|share| share * SMALLEST_AMPLITUDE);
    let (mut curve, origin, amplitude) =
        sizes.find_map(|size| attempt(size, 0).or_else(|| attempt(size, 1))).ok_or(Refusal::NotFound)?;
    let first = curve.frame.point(&origin.u, &Reading::default());
    let mut limit = Point { parameters: system.free_values().collect(), state: point.state.clone(), ..first };
    limit.extent.iter_mut().for_each(|extent| (extent.min, extent.max) = (point.state.clone(), point.state.clone()));
    let behind = Ending::at(End::CodimensionTwo, limit, Some(point.clone()));
    trace_onward(&mut curve, origin, 2.0 * amplitude, behind).ok_or(Refusal::NotFound)
}

/// The small cycle that is found by moving one parameter, with that parameter's value and the critical angle.
fn cycle_on_slice(
    system: &System,
    point: &Special,
    moving: usize,
    amplitude: f64,
    angle: impl Fn(&mut CycleCurve, &Knot) -> Option<f64>,
) -> Option<(Orbit, f64, f64)> {
    /// So small a cycle has its critical multiplier only on a mesh that is finer than the cycle itself needs.
    const FINER: usize = 3;
    let mut problem = system.problem.clone();
    problem.free.remove(1 - moving);
    let slice = System::new(&problem, 1).ok()?;
    let slice = if slice.n > system.n { slice.flattened()?.0 } else { slice };
    let (mut cycles, cycle) =
        small_cycle(&slice, &system.reduce(&point.restart.scales), point.restart.frequency?, amplitude)?;
    let (angle, mesh) = (angle(&mut cycles, &cycle)?, cycles.frame.bvp.mesh.split_evenly(FINER));
    let [u, tangent] = [&cycle.u, &cycle.tangent].map(|vector| cycles.frame.bvp.carry(vector, &mesh));
    let mut cycles = OrbitCurve::new(cycles.frame.on(mesh), Periodic::default(), &u);
    let cycle = correct(&mut cycles, u, Path::Across(&tangent), 1.0).ok()?;
    Some((cycles.frame.orbit(&cycle.u), cycle.u[PARAMETER], angle))
}
