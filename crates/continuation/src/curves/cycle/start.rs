//! First cycles: from a Hopf point, a period doubling or a known orbit.

use std::f64::consts::TAU;

use super::{
    PERIOD,
    periodic::Periodic,
    variation::{Forms, Variation},
};
use crate::{
    continuer::{Curve, Ending, Knot, Reading, Row, Trace, trace, trace_onward},
    curves::{
        orbit::{Frame, OrbitCurve, PARAMETER, SMALLEST_AMPLITUDE, cycle_chart, first_mesh},
        refusal::Refusal,
    },
    normal_form::{Site, SmallCycle},
    numerics::{Complex, add_scaled, collocation::Layout, difference, inner, norm},
    outcome::{CaveatKind, Doubt, End, Extent, Kind, Orbit, Special},
    problem::System,
};

pub(super) type CycleCurve<'a> = OrbitCurve<'a, Periodic>;

pub(super) fn orbit_of(point: &Special) -> Result<&Orbit, Refusal> {
    point.restart.orbit.as_deref().ok_or(Refusal::NotFound)
}

/// The cycle of a given scaled amplitude around an equilibrium with the eigenvalue `i omega`, in one free parameter.
pub(super) fn small_cycle<'a>(
    system: &'a System,
    typical: &[f64],
    omega: f64,
    amplitude: f64,
) -> Option<(CycleCurve<'a>, Knot)> {
    let (n, rest) = (system.n, system.guess());
    let (chart, mesh) = (cycle_chart(system, &rest), first_mesh(system));
    let sizes: Vec<f64> =
        (0..n).map(|i| if chart.is_log(i) { rest[i].abs() } else { typical[i].max(rest[i].abs()) }).collect();
    let scales = system.input_scales(&sizes, &rest);
    let SmallCycle { q, h20, h11, parameter, frequency } = Site::new(system, &rest, &scales).small_cycle(omega);
    let at = |radius: f64| {
        let state = |time: f64, i: usize| {
            let w = Complex::from_polar(radius, TAU * time);
            rest[i] + scales[i] * (2.0 * (w * q[i] + w * w * h20[i]).re + radius * radius * h11[i].re)
        };
        let point = |time| chart.coordinates(&(0..n).map(|i| state(time, i)).collect::<Vec<_>>());
        let (period, parameter) = (TAU / (omega + frequency * radius * radius), rest[n] + parameter * radius * radius);
        Layout::join(period, &[parameter], &[], &mesh.times().flat_map(point).collect::<Vec<_>>())
    };
    let u = at(amplitude * Frame::crowd(system).sqrt() / (2f64.sqrt() * norm(&q)));
    let mut outwards = difference(&u, &at(0.0));
    (outwards[PERIOD], outwards[PARAMETER]) = (0.0, 0.0);
    let mut curve = OrbitCurve::new(Frame::new(system, chart, mesh, 0, typical), Periodic::default(), &u);
    let knot = curve.settle(u, outwards)?;
    Some((curve, knot))
}

/// Follows the family that is born at the parameter `birth`. It starts from the first of ever smaller cycles that is so
/// close to that that nothing lies between, or else from the smallest that `attempt` can compute. The first step is a
/// multiple, `stride`, of that cycle's size.
fn from_birth<'a>(
    birth: f64,
    stride: f64,
    attempt: impl Fn(f64) -> Option<(CycleCurve<'a>, Knot)>,
    behind: impl FnOnce(&Frame) -> Ending,
) -> Result<Trace, Refusal> {
    /// Each is 25 times closer in the parameter.
    const SHARES: [f64; 4] = [1.0, 0.2, 0.04, 0.008];
    /// A hundredth of a step.
    const CLOSE: f64 = 1e-3;
    let (mut best, mut is_close) = (None, false);
    for amplitude in SHARES.map(|share| share * SMALLEST_AMPLITUDE) {
        let Some((curve, knot)) = attempt(amplitude) else { continue };
        let origin = Layout::join(knot.u[PERIOD], &[birth], &[], &[]);
        is_close = (knot.u[PARAMETER] - birth).abs() < CLOSE * curve.frame.scalar_scales[PARAMETER]
            && !curve.levels().iter().any(|level| level.separates(&origin, &knot.u));
        best = Some((curve, knot, amplitude));
        if is_close {
            break;
        }
    }
    let (mut curve, knot, amplitude) = best.ok_or(Refusal::NotFound)?;
    let behind = behind(&curve.frame);
    let mut trace = trace_onward(&mut curve, knot, stride * amplitude, behind).ok_or(Refusal::NotFound)?;
    if let [_birth, first, ..] = &mut trace.rows[..]
        && !is_close
    {
        let text = "the first cycle is far from where its family is born, and nothing between them was examined";
        first.doubt = Some(Doubt(CaveatKind::Unresolved, text));
    }
    Ok(trace)
}

pub(crate) fn from_hopf(system: &System, hopf: &Special) -> Result<Trace, Refusal> {
    /// Small cycles all have one shape, so the first step can be a few times the first cycle.
    const STRIDE: f64 = 4.0;
    let (omega, typical) = (hopf.restart.frequency.ok_or(Refusal::NotFound)?, system.reduce(&hopf.restart.scales));
    let rest = system.guess();
    let behind = |frame: &Frame| {
        let centre = frame.chart.coordinates(system.states(&rest)).repeat(frame.bvp.mesh.points());
        let u = Layout::join(TAU / omega, system.parameters(&rest), &[], &centre);
        Ending::at(End::Hopf, frame.point(&u, &Reading::default()), None)
    };
    from_birth(rest[system.parameter()], STRIDE, |amplitude| small_cycle(system, &typical, omega, amplitude), behind)
}

/// The cycle run through twice, and moved along its antiperiodic eigenfunction.
pub(crate) fn doubled<'a>(system: &'a System, point: &Special) -> Result<Trace, Refusal> {
    /// The guess is only of first order, so this is shorter than at a Hopf point.
    const STRIDE: f64 = 2.0;
    /// The first cycle's parameter differs from the point's by about its splitting squared. A larger share of the scale
    /// is the error of the mesh if a finer one leaves less than the second share of it.
    const EXPECTED: f64 = 1e-5;
    const GAIN: f64 = 0.25;
    let (single, u) = Frame::restored(system, orbit_of(point)?);
    let v = Variation::new(&single, &Forms::default(), &u).eigenfunction(-Complex::ONE);
    let (frame, u) = (single.on(single.bvp.mesh.twice()), single.view(&u));
    // The last point of the first half is the first of the second.
    let joined = |first: &[f64], second: &[f64]| [&first[..first.len() - system.n], second].concat();
    let gain = system.angles.gained(u.first(), u.last(), system.n);
    let again: Vec<f64> = u.function().iter().zip(gain.iter().cycle()).map(|(x, gain)| x + gain).collect();
    let twice = Layout::join(2.0 * u.duration(), u.parameters(), &[], &joined(u.function(), &again));
    let [along, against] = [1.0, -1.0].map(|sign| v.iter().map(|z| sign * z.re).collect::<Vec<_>>());
    let mut apart = Layout::join(0.0, &[0.0], &[], &joined(&along, &against));
    let size = inner(&frame.weights, &apart, &apart).sqrt();
    apart.iter_mut().for_each(|entry| *entry /= size);
    let attempt_in = |frame: Frame<'a>, amplitude: f64| {
        let mut guess = twice.clone();
        add_scaled(&mut guess, amplitude, &apart);
        let mut curve = OrbitCurve::new(frame, Periodic::default(), &guess);
        let knot = curve.settle(guess, apart.clone())?;
        Some((curve, knot))
    };
    let offset = |(_, knot): &(CycleCurve, Knot)| (knot.u[PARAMETER] - twice[PARAMETER]).abs();
    let attempt = |amplitude: f64| match attempt_in(frame.clone(), amplitude) {
        Some(first) if offset(&first) < EXPECTED * frame.scalar_scales[PARAMETER] => Some(first),
        first => {
            let is_better = |finer: &_| first.as_ref().is_none_or(|first| offset(finer) < GAIN * offset(first));
            let mut finer = frame.clone();
            finer.tighten().then(|| attempt_in(finer, amplitude)).flatten().filter(is_better).or(first)
        }
    };
    let behind = |_: &Frame| Ending::at(End::PeriodDoubling, frame.point(&twice, &Reading::default()), None);
    from_birth(twice[PARAMETER], STRIDE, attempt, behind)
}

/// The family through a stored orbit; at a branch point, the other one.
pub(crate) fn through(system: &System, point: &Special) -> Result<Trace, Refusal> {
    let orbit = orbit_of(point)?;
    let (frame, u) = Frame::restored(system, orbit);
    let mut curve = OrbitCurve::new(frame, Periodic::default(), &u);
    let origin = match orbit.neighbour.as_deref() {
        Some((beside, parameters)) => {
            let beside = curve.frame.unknowns(beside, &[parameters[system.problem.sole_free().index]]);
            let mut knot = Knot { tangent: difference(&beside, &u), u };
            curve.frame.hold_face(&mut knot);
            curve.frame.hold_mirror::<Periodic>(&mut knot);
            Some(knot)
        }
        None => curve.settle(u.clone(), curve.generic_direction(&u)),
    };
    let scale = curve.frame.scalar_scales[PARAMETER];
    let mut trace = origin.and_then(|origin| trace(curve, origin)).ok_or(Refusal::NotFound)?;
    let is_on_face = |own: &Extent| own.min.iter().zip(&own.max).any(|(&low, &high)| low == 0.0 && high == 0.0);
    if orbit.neighbour.is_some() && point.extent.as_ref().is_some_and(is_on_face) {
        keep_origin(&mut trace, point, system.problem.sole_free().index, scale);
    }
    Ok(trace)
}

/// A family that leaves a face finds its own start again, with the error of a mesh that was not made for the new
/// species. On the face that point was exact.
fn keep_origin(trace: &mut Trace, origin: &Special, parameter: usize, scale: f64) {
    /// The share of the parameter's scale, and of the period, that this error can reach.
    const MESH_ERROR: f64 = 1e-2;
    let gap = |row: &Row| {
        let own = row.special.as_ref().filter(|it| it.kind == Kind::CycleBranchPoint)?;
        let periods = own.extent.as_ref()?.period / origin.extent.as_ref()?.period;
        Some(((own.parameters[parameter] - origin.parameters[parameter]) / scale).hypot(periods - 1.0))
    };
    let near = trace.rows.iter_mut().filter_map(|row| Some((gap(row).filter(|&gap| gap < MESH_ERROR)?, row)));
    if let Some((_, Row { point, special: Some(own), .. })) = near.min_by(|(a, _), (b, _)| a.total_cmp(b)) {
        point.parameters = vec![origin.parameters[parameter]];
        (own.parameters, own.state) = (origin.parameters.clone(), origin.state.clone());
        (own.values, own.extent) = (origin.values.clone(), origin.extent.clone());
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::outcome::Point;

    #[test]
    fn only_the_nearest_branch_point_with_the_period_of_the_origin_is_put_back_on_it() {
        let row = |&[value, period]: &[f64; 2]| {
            let extent = Some(Extent { period, ..Extent::default() });
            let point = Point { parameters: vec![value], extent, ..Point::default() };
            let special = Special::new(Kind::CycleBranchPoint, vec![value], &point);
            Row { special: Some(special.into()), ..Row::unprobed(point) }
        };
        let values = |places: &[[f64; 2]]| {
            let mut trace = Trace { rows: places.iter().map(row).collect(), ends: [End::Range, End::Range] };
            keep_origin(&mut trace, &row(&[0.5, 7.0]).special.unwrap(), 0, 1.0);
            trace.rows.iter().flat_map(|row| &row.special).map(|point| point.parameters[0]).collect::<Vec<_>>()
        };
        assert_eq!(values(&[[0.505, 7.0], [0.501, 7.0]]), [0.505, 0.5]);
        assert_eq!(values(&[[0.52, 7.0], [0.501, 8.0]]), [0.52, 0.501]);
    }
}
