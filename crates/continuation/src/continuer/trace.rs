//! Follows a curve to both of its ends and assembles the branch.

use super::{
    Curve, Knot, Path,
    assemble::assemble,
    correct, locate,
    segment::Segment,
    step::{Continuer, Row, rows},
};
use crate::{Branch, End, Extent, Kind, Special, linear::add_scaled};

/// Follows the curve through `origin` both ways.
///
/// The halves start a little to either side and the piece between is examined like any step, so an origin that is
/// itself a special point is found once, and need not be a regular point of the equations.
pub(crate) fn trace<C: Curve + Clone>(mut curve: C, mut origin: Knot) -> Option<Branch> {
    origin.normalise(curve.weights());
    let backward = curve.system().problem.options.backward;
    if backward {
        origin = reversed(&mut curve, origin, false)?;
    }
    let pace = curve.pace();
    let offsets = [1.0, 0.03, 1e-3].map(|share| share * pace.bracket * pace.longest_step);
    let centre = offsets.into_iter().find_map(|offset| Centre::around(&mut curve, &origin, offset));
    let Some(Centre { rows: middle, ends: [first, last], length }) = centre else {
        return trace_one_sided(curve, origin);
    };
    let (mut other, back) = (curve.clone(), [&first, &last].map(|knot| knot.clone()));
    let target = [&first.u, &first.tangent].map(|vector| curve.signature(vector).0);
    let closure = middle.first().map(|row| Row::from((row.point.clone(), None)));
    let (onward, last_end) = follow(&mut curve, vec![last, first], 10.0 * length, Some((target, closure)));
    let (mut all, first_end) = if last_end == End::Closed {
        (Vec::new(), End::Closed)
    } else {
        let back = back.into_iter().map(|knot| reversed(&mut other, knot, true)).collect::<Option<_>>()?;
        follow(&mut other, back, 10.0 * length, None)
    };
    all.reverse();
    all.extend(middle.into_iter().chain(onward));
    Some(assemble(&curve, all, [first_end, last_end]))
}

/// Follows the curve from `origin` along its tangent only. `limit` is what lies just behind it.
pub(crate) fn trace_onward(
    curve: &mut dyn Curve,
    mut origin: Knot,
    length: f64,
    limit: super::Ending,
) -> Option<Branch> {
    let probed = probe(curve, &origin)?;
    origin.probe = super::Probe { doubt: origin.probe.doubt.or(probed.doubt), ..probed };
    origin.probe.inherit_signs(None);
    let mut all: Vec<Row> = limit.limit.into_iter().map(Row::from).collect();
    all.push(Row::at(curve, &origin));
    let (onward, end) = follow(curve, vec![origin], length, None);
    all.extend(onward);
    Some(assemble(curve, all, [limit.end, end]))
}

/// For an origin on the edge of the equations' domain.
fn trace_one_sided<C: Curve + Clone>(mut curve: C, origin: Knot) -> Option<Branch> {
    let offset = curve.pace().bracket * curve.pace().longest_step;
    let mut start = beside(&mut curve, &origin, offset).or_else(|| beside(&mut curve, &origin, -offset))?;
    let away: Vec<f64> = start.u.iter().zip(&origin.u).map(|(a, b)| a - b).collect();
    if super::inner(curve.weights(), &away, &start.tangent) < 0.0 {
        start = reversed(&mut curve, start, false)?;
    }
    // The other way is tried from the same point: it may end at once, but says why.
    let (mut other, mut back) = (curve.clone(), reversed(&mut curve, start.clone(), true)?);
    back.probe.inherit_signs(None);
    start.probe.inherit_signs(None);
    let (mut all, first_end) = follow(&mut other, vec![back], offset / 3.0, None);
    all.reverse();
    all.push(Row::at(&mut curve, &start));
    let (onward, last_end) = follow(&mut curve, vec![start], offset, None);
    all.extend(onward);
    Some(assemble(&curve, all, [first_end, last_end]))
}

struct Centre {
    rows: Vec<Row>,
    ends: [Knot; 2],
    length: f64,
}

impl Centre {
    fn around(curve: &mut dyn Curve, origin: &Knot, offset: f64) -> Option<Self> {
        let (mut first, mut last) = (beside(curve, origin, -offset)?, beside(curve, origin, offset)?);
        first.probe.inherit_signs(None);
        last.probe.inherit_signs(Some(&first.probe));
        let mut step = Segment::new(curve, [first, last], 1.01);
        let turn = super::curve::distance(curve.weights(), &step.knots[0].1.tangent, &step.knots[1].1.tangent);
        if !step.is_smooth(curve, 0) || turn > 4.0 * curve.pace().bracket {
            return None;
        }
        let mut events = locate::events(curve, &mut step, None)?;
        let middle = step.length() / 2.0;
        if events.iter().all(|event| (event.s - middle).abs() > 0.01 * offset) {
            let knot = Knot { u: origin.u.clone(), ..step.point(curve, middle, false)? };
            events.push(locate::Event { s: middle, knot, special: None, end: None });
            events.sort_by(|a, b| a.s.total_cmp(&b.s));
        }
        let inside =
            |knot: &Knot| curve.levels().iter().all(|level| level.violation(&knot.u, curve.weights()).is_none());
        events.retain(|event| inside(&event.knot));
        events.iter_mut().for_each(|event| event.end = None);
        let rows = rows(curve, &step, events, &mut None);
        Some(Self { rows, length: step.length(), ends: step.into_ends() })
    }
}

fn beside(curve: &mut dyn Curve, origin: &Knot, offset: f64) -> Option<Knot> {
    let mut guess = origin.u.clone();
    add_scaled(&mut guess, offset, &origin.tangent);
    let mut knot = correct(curve, guess, Path::Across(&origin.tangent), 3.0 * offset.abs())?;
    knot.probe = curve.probe(&knot.u, &knot.tangent)?;
    Some(knot)
}

/// Linearises and probes at a knot.
pub(crate) fn probe(curve: &mut dyn Curve, knot: &Knot) -> Option<super::Probe> {
    let border = super::curve::covector(curve.weights(), &knot.tangent);
    curve.linearise(&knot.u, &border, &mut vec![0.0; knot.u.len()]).then_some(())?;
    curve.probe(&knot.u, &knot.tangent)
}

/// The knot facing the other way. Tests may depend on the direction, so with `probed` they are computed again.
fn reversed(curve: &mut dyn Curve, mut knot: Knot, probed: bool) -> Option<Knot> {
    knot.tangent.iter_mut().for_each(|entry| *entry = -*entry);
    if probed {
        let border = super::curve::covector(curve.weights(), &knot.tangent);
        curve.linearise(&knot.u, &border, &mut vec![0.0; knot.u.len()]).then_some(())?;
        knot.probe = curve.probe_between(&knot.u, &knot.tangent, [&knot.probe; 2], 0.0)?;
        knot.probe.inherit_signs(None);
    }
    Some(knot)
}

/// If the curve comes back to its `start`, the first row is repeated, which leaves no gap in the loop.
fn follow(
    curve: &mut dyn Curve,
    recent: Vec<Knot>,
    length: f64,
    start: Option<(super::step::Target, Option<Row>)>,
) -> (Vec<Row>, End) {
    let (target, first_row) = start.unzip();
    let mut continuer = Continuer::new(curve, recent, length, target);
    let (mut rows, mut found): (Vec<Row>, Vec<usize>) = Default::default();
    for row in continuer.by_ref().flatten() {
        // A family of cycles that meets one of its own bifurcations again is going round a loop that missed its start.
        if let Some(new) =
            row.special.as_ref().filter(|new| matches!(new.kind, Kind::CycleFold | Kind::PeriodDoubling | Kind::Torus))
        {
            if found.iter().filter_map(|&earlier| rows[earlier].special.as_deref()).any(|old| is_same_cycle(old, new)) {
                return (rows, End::Closed);
            }
            found.push(rows.len());
        }
        rows.push(row);
    }
    rows.extend(first_row.flatten().filter(|_| continuer.end == Some(End::Closed)));
    (rows, continuer.end.unwrap_or(End::Interrupted))
}

fn is_same_cycle(a: &Special, b: &Special) -> bool {
    let close =
        |a: &[f64], b: &[f64], tolerance: f64| a.iter().zip(b).all(|(a, b)| (a - b).abs() <= tolerance * a.abs());
    let alike = |(a, b): (&Extent, &Extent)| {
        close(&[a.period], &[b.period], 1e-7) && close(&a.max, &b.max, 1e-4) && close(&a.min, &b.min, 1e-4)
    };
    a.kind == b.kind
        && close(&a.parameters, &b.parameters, 1e-7)
        && a.extent.as_ref().zip(b.extent.as_ref()).is_some_and(alike)
}
