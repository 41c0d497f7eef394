//! Follows a curve to its ends.

use super::{
    Curve, Ending, Knot, Path, Row, Sample, Trace, correct,
    locate::{self, Event},
    retrace::turning_row,
    segment::{Care, Segment},
    step::{Continuer, Target, add_rows},
};
use crate::{
    numerics::{difference, distance, inner, products},
    outcome::{CaveatKind, Doubt, End},
};

/// The halves start this far to either side of the origin, in shares of a bracket. The later ones are for a sharp bend.
const OFFSETS: [f64; 3] = [1.0, 0.03, 1e-3];
/// The first step, as a multiple of the piece between the halves.
const FIRST_STEP: f64 = 10.0;
const TURNED_BACK: &str = "the steps turned back along the curve itself, most likely since the digits have run out";
const RETRACED: &str =
    "the curve comes back along a part of itself, or one too close to tell, so a stretch may be there twice";

/// Follows the curve through `origin` both ways.
///
/// The halves start a little to either side and the piece between is examined like any step, so an origin that is
/// itself a special point is found once, and need not be a regular point of the equations.
pub(crate) fn trace<C: Curve + Clone>(mut curve: C, mut origin: Knot) -> Option<Trace> {
    origin.normalise(curve.weights());
    if curve.controls().backward {
        origin.reverse();
    }
    let bracket = (curve.pace().bracket * curve.pace().longest_step).min(room_around(&curve, &origin));
    let centre = OFFSETS.into_iter().find_map(|share| Centre::around(&mut curve, &origin, share * bracket));
    let Some(Centre { rows: mut onward, ends: [first, last], length }) = centre else {
        log::debug!("the curve does not pass smoothly through its origin, so it starts on one side");
        return trace_one_sided(curve, &origin, bracket);
    };
    let (mut other, back) = (curve.clone(), [first.clone(), last.clone()]);
    let target = target_at(&curve, &first.knot);
    let continuer = Continuer::new(&mut curve, last, Some(first), FIRST_STEP * length, Some(target));
    let (last_end, loop_start) = follow(continuer, &mut onward);
    if last_end == End::Closed {
        // If the origin was passed unnoticed, the way from it to the loop's first row is there twice.
        onward.drain(..loop_start);
        return Some(Trace { rows: onward, ends: [End::Closed, End::Closed] });
    }
    let ([first, last], mut rows) = (back.map(|sample| turned_round(&mut other, sample)), Vec::new());
    let target = target_at(&other, &first.as_ref()?.knot);
    let continuer = Continuer::new(&mut other, first?, Some(last?), FIRST_STEP * length, Some(target));
    let (first_end, loop_start) = follow(continuer, &mut rows);
    if first_end == End::Closed {
        // This half has got past the place where the other gave up.
        return Some(Trace { rows: rows.split_off(loop_start), ends: [End::Closed, End::Closed] });
    }
    let Some([backward_row, onward_row]) = overlap(&curve, &rows, &onward) else {
        return Some(joined(rows, onward, [first_end, last_end]));
    };
    if first_end.is_cut_short() && last_end.is_cut_short() {
        cut_at(&mut rows, backward_row);
        onward.truncate(onward_row + 1);
        return Some(joined(rows, onward, [End::Closed, End::Closed]));
    }
    // A curve that has an end is no loop. Nothing is cut, since near a saddle-focus distinct orbits agree in all digits.
    rows[backward_row].doubt = Some(Doubt(CaveatKind::Unresolved, RETRACED));
    Some(joined(rows, onward, [first_end, last_end]))
}

/// The longest step either way. Beyond it, beside a Hopf point or a doubling, lies the same family again.
fn room_around(curve: &impl Curve, origin: &Knot) -> f64 {
    let mut back = origin.clone();
    back.reverse();
    curve.longest_step(origin).min(curve.longest_step(&back))
}

fn target_at(curve: &impl Curve, knot: &Knot) -> Target {
    Target { u: curve.signature(&knot.u).0, tangent: curve.signature_along(knot) }
}

/// Ends a half at a special point that is already known.
fn cut_at(rows: &mut Vec<Row>, last: usize) {
    rows.truncate(last + 1);
    rows[last].special = None;
}

/// The rows of a special point that both halves have reached.
fn overlap(curve: &impl Curve, backward: &[Row], onward: &[Row]) -> Option<[usize; 2]> {
    backward.iter().enumerate().find_map(|(own_row, own)| {
        let own = own.special.as_deref()?;
        let is_same = |other: &Row| other.special.as_deref().is_some_and(|other| curve.has_come_round(other, own));
        Some([own_row, onward.iter().position(is_same)?])
    })
}

/// Follows the curve from `origin` along its tangent only. `behind` is where it comes from.
pub(crate) fn trace_onward<C: Curve>(curve: &mut C, origin: Knot, length: f64, behind: Ending) -> Option<Trace> {
    let (mut origin, mut rows) = (sample(curve, origin)?, Vec::new());
    origin.probe.inherit_signs(None);
    let first_end = Row::end_with(&mut rows, behind);
    rows.push(Row::at(curve, &origin));
    let (last_end, _) = follow(Continuer::new(curve, origin, None, length, None), &mut rows);
    Some(Trace { rows, ends: [first_end, last_end] })
}

/// For an origin on the edge of the equations' domain.
fn trace_one_sided<C: Curve + Clone>(mut curve: C, origin: &Knot, offset: f64) -> Option<Trace> {
    let mut start = beside(&mut curve, origin, offset).or_else(|| beside(&mut curve, origin, -offset))?;
    if inner(curve.weights(), &difference(&start.knot.u, &origin.u), &start.knot.tangent) < 0.0 {
        start = turned_round(&mut curve, start)?;
    }
    start.probe.inherit_signs(None);
    // The other way is tried from the same point, by a step that stays short of the edge: it says why the curve ends.
    let (mut other, back, mut rows) = (curve.clone(), turned_round(&mut curve, start.clone())?, Vec::new());
    let (first_end, _) = follow(Continuer::new(&mut other, back, None, offset / 3.0, None), &mut rows);
    let mut onward = vec![Row::at(&mut curve, &start)];
    let (last_end, _) = follow(Continuer::new(&mut curve, start, None, offset, None), &mut onward);
    Some(joined(rows, onward, [first_end, last_end]))
}

fn joined(mut backward: Vec<Row>, mut onward: Vec<Row>, ends: [End; 2]) -> Trace {
    backward.reverse();
    backward.append(&mut onward);
    Trace { rows: backward, ends }
}

/// The piece of a curve around its origin.
struct Centre<W> {
    rows: Vec<Row>,
    ends: [Sample<W>; 2],
    length: f64,
}

impl<W: Copy> Centre<W> {
    fn around(curve: &mut impl Curve<Watch = W>, origin: &Knot, offset: f64) -> Option<Self> {
        /// The whole piece is one tight interval, with a margin for rounding.
        const ALL_TIGHT: f64 = 1.01;
        /// For that it may turn by no more than this multiple of the pace's bracket, in radians.
        const STRAIGHT: f64 = 4.0;
        /// An event within this share of the offset stands for the origin.
        const AT_ORIGIN: f64 = 0.01;

        let (mut first, mut last) = (beside(curve, origin, -offset)?, beside(curve, origin, offset)?);
        first.probe.inherit_signs(None);
        last.probe.inherit_signs(Some(&first.probe));
        let turn = distance(curve.weights(), &first.knot.tangent, &last.knot.tangent);
        let mut step = Segment::new(curve.weights(), [first, last], ALL_TIGHT);
        if !step.is_smooth(curve, 0) || turn > STRAIGHT * curve.pace().bracket {
            return None;
        }
        let (mut events, middle) = (locate::events(curve, &mut step, None).ok()?, step.length() / 2.0);
        if events.iter().all(|event| (event.s - middle).abs() > AT_ORIGIN * offset) {
            let mut sample = step.sample(curve, middle, Care::Quick).ok()?;
            sample.knot.u.clone_from(&origin.u);
            events.push(Event::plain(middle, sample));
            events.sort_by(|a, b| a.s.total_cmp(&b.s));
        }
        let is_inside = |u: &[f64]| curve.levels().iter().all(|level| level.violation(u, curve.weights()).is_none());
        events.retain(|event| is_inside(&event.sample.knot.u));
        events.iter_mut().for_each(|event| event.end = None);
        let mut rows = Vec::new();
        add_rows(curve, &step, events, &mut rows);
        Some(Self { rows, length: step.length(), ends: step.into_ends() })
    }
}

fn beside<C: Curve>(curve: &mut C, origin: &Knot, offset: f64) -> Option<Sample<C::Watch>> {
    /// In offsets. At a branch point the tangent is only a rough guess.
    const REACH: f64 = 3.0;
    let knot = correct(curve, origin.ahead(offset), Path::Across(&origin.tangent), REACH * offset.abs()).ok()?;
    Some(Sample { probe: curve.probe(&knot)?, knot })
}

/// Linearises and probes at a knot.
pub(crate) fn sample<C: Curve>(curve: &mut C, knot: Knot) -> Option<Sample<C::Watch>> {
    linearise(curve, &knot)?;
    Some(Sample { probe: curve.probe(&knot)?, knot })
}

fn linearise(curve: &mut impl Curve, knot: &Knot) -> Option<()> {
    let border = products(curve.weights(), &knot.tangent);
    curve.linearise(&knot.u, &border, &mut vec![0.0; knot.u.len()]).then_some(())
}

/// The sample facing the other way. Tests may depend on the direction, so they are computed again.
fn turned_round<C: Curve>(curve: &mut C, Sample { mut knot, probe }: Sample<C::Watch>) -> Option<Sample<C::Watch>> {
    knot.reverse();
    linearise(curve, &knot)?;
    let mut probe = curve.probe_between(&knot, [&probe; 2], 0.0)?;
    probe.inherit_signs(None);
    Some(Sample { knot, probe })
}

/// Adds rows until the curve ends. If it closes, the row where its loop starts is repeated, which leaves no gap, and
/// the position of that row comes with the end.
fn follow<C: Curve>(mut continuer: Continuer<C>, rows: &mut Vec<Row>) -> (End, usize) {
    /// No loop has fewer steps. Special points within so many may be merely close together.
    const SHORTEST_LOOP: usize = 6;
    let at_origin = (0..rows.len()).filter(|&row| rows[row].special.is_some());
    let (mut earlier, mut steps): (Vec<(usize, usize)>, usize) = (at_origin.map(|row| (0, row)).collect(), 0);
    // The limit on points bounds this, and a curve can be resolved further only a few times.
    loop {
        let known = rows.len();
        let end = continuer.step(rows);
        steps += 1;
        for position in known..rows.len() {
            let Some(new) = rows[position].special.as_ref() else { continue };
            let long_ago = earlier.iter().take_while(|(step, _)| step + SHORTEST_LOOP <= steps);
            let is_met_again =
                |&row: &usize| rows[row].special.iter().any(|old| continuer.curve.has_come_round(old, new));
            if let Some(loop_start) = long_ago.map(|&(_, row)| row).find(is_met_again) {
                if let Some(turn) = turning_row(&rows[loop_start..=position]) {
                    rows.truncate(loop_start + turn + 1);
                    return (End::Stalled(TURNED_BACK.into()), 0);
                }
                cut_at(rows, position);
                return (End::Closed, loop_start);
            }
            earlier.push((steps, position));
        }
        if let Some(end) = end {
            rows.extend(rows.first().filter(|_| end == End::Closed).map(|first| Row::unprobed(first.point.clone())));
            return (end, 0);
        }
    }
}
