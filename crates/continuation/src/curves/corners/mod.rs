//! Equilibria of equations with kinks. A curve is followed on one smooth piece at a time, which ends where a switch
//! vanishes. From there it goes on along whichever other piece leads to that piece's own side, be that onwards or back.
//! In two parameters such corners form a curve of their own, the `locus`.

pub(super) mod locus;

use super::{equilibrium::EquilibriumCurve, steady};
use crate::{
    continuer::{Curve, Ending, Equations, Knot, Path, Role, Row, Trace, correct, trace_onward},
    dynamics::steady::Switches,
    numerics::{Matrix, arbitrary, difference, largest},
    outcome::{CaveatKind, Doubt, End, Kind, Special},
    problem::System,
};

/// A switch this many accuracies from zero vanishes at a corner, even if the curve has stalled just short of it.
const AT_CORNER: f64 = 1e3;
/// The next piece starts this far from the corner; at the second distance if it has no derivative there.
const OFFSETS: [f64; 2] = [1e-6, 1e-4];
const FIRST_STEP: f64 = 1e-3;
/// Of so many switches that vanish together, every combination of sides is tried.
const MOST_TOGETHER: usize = 6;
const MOST_CORNERS: usize = 500;
/// Two pieces give one corner, or the same Jacobian there, to this share.
const SAME: f64 = 1e-6;

/// Whether a curve that can make no step has come to a switch.
pub(super) fn is_at_one(switches: &mut Switches, knot: &Knot, scales: &[f64]) -> bool {
    switches.at(&knot.u, scales).iter().any(|switch| switch.value != 0.0 && switch.abs() < AT_CORNER * switch.noise)
}

/// Whether the stretch around an origin, in which no end is heeded, would reach across a switch.
pub(super) fn is_astride_one(curve: &mut EquilibriumCurve, origin: &Knot) -> bool {
    const MARGIN: f64 = 1.1;
    let reach = MARGIN * curve.pace().bracket * curve.pace().longest_step;
    let [before, after] = [-reach, reach].map(|way| curve.switches.at(&origin.ahead(way), &curve.scales));
    before.into_iter().zip(after).any(|(a, b)| a.opposes(b) && a.is_significant() && b.is_significant())
}

/// The whole curve through `u`, given a way to follow its `first` piece.
pub(super) fn follow(
    system: &System,
    u: &[f64],
    scales: &[f64],
    first: impl Fn(&System) -> Option<Trace>,
) -> Option<Trace> {
    if system.switches.is_none() {
        return first(system);
    }
    let sides = Switches::of(system).sides(system, u, scales);
    let mut trace = first(&system.piece(&sides))?;
    if let Some(row) = trace.rows.get_mut(1).filter(|_| lies_on_a_kink(system, u, scales, &sides)) {
        let text = "the curve runs along a kink, and its stability is that on the side where the states are larger";
        row.doubt = Some(Doubt(CaveatKind::Unresolved, text));
    }
    let mut passed = Vec::new();
    for _end in 0..2 {
        extend(system, &mut trace, sides.clone(), (scales, &mut passed));
        trace.rows.reverse();
        trace.ends.reverse();
    }
    Some(trace)
}

fn inputs(system: &System, row: &Row) -> Vec<f64> {
    [system.reduce(&row.point.state), row.point.parameters.clone()].concat()
}

/// Adds pieces at the last end. `passed` has the corners that were met before.
fn extend(system: &System, trace: &mut Trace, mut sides: Vec<f64>, (scales, passed): (&[f64], &mut Vec<Vec<f64>>)) {
    let is_same = |a: &[f64], b: &[f64]| (0..a.len()).all(|i| (a[i] - b[i]).abs() <= SAME * scales[i].max(a[i].abs()));
    while let ([first, .., before, last], [first_end, End::Corner]) = (&trace.rows[..], &trace.ends) {
        let (u, behind) = (inputs(system, last), inputs(system, before));
        let is_back = *first_end == End::Corner && is_same(&u, &inputs(system, first));
        if passed.len() >= MOST_CORNERS || passed.iter().any(|other| is_same(&u, other)) {
            let [_, end] = &mut trace.ends;
            *end = if passed.len() < MOST_CORNERS { End::Closed } else { End::MaxPoints };
            return;
        }
        let sizes: Vec<f64> = (0..system.n).map(|i| largest([scales[i], u[i]])).collect();
        let corner = Corner { system, scales: system.input_scales(&sizes, &u), u };
        let next = corner.next_piece(&sides, &behind);
        let kind = match &next {
            None => Some("end"),
            Some((_, beside)) if corner.turns(&behind, &beside.u) => Some("fold"),
            Some((other, _)) => (!corner.is_smooth([&sides, other])).then_some("persistence"),
        };
        corner.add_row(&mut trace.rows, kind);
        let Some((other, beside)) = next else { return };
        passed.push(corner.u.clone());
        if is_back {
            trace.ends = [End::Closed, End::Closed];
            return;
        }
        let piece = system.piece(&other);
        let mut curve = corner.curve(&piece);
        let bound = curve.levels().iter().find_map(|level| match &level.role {
            Role::Bound(end) if level.excess(&beside.u) < -level.slack(&beside.u, |i| corner.scales[i]) => {
                Some(end.clone())
            }
            _ => None,
        });
        let onward = bound.is_none().then(|| trace_onward(&mut curve, beside, FIRST_STEP, Ending::plain(End::Corner)));
        let [_, end] = &mut trace.ends;
        let Some(Trace { rows, ends: [_, next_end] }) = onward.flatten() else {
            *end = bound.unwrap_or(End::Corner);
            return;
        };
        (*end, sides) = (next_end, other);
        trace.rows.extend(rows);
    }
}

/// Whether a switch is zero at a start that is clear of corners, and the Jacobian depends on its side.
fn lies_on_a_kink(system: &System, u: &[f64], scales: &[f64], sides: &[f64]) -> bool {
    let corner = Corner { system, u: u.to_vec(), scales: scales.to_vec() };
    Switches::of(system).near(u, scales, 1.0).into_iter().any(|switch| {
        let mut other = sides.to_vec();
        other[switch] *= -1.0;
        !corner.is_smooth([sides, &other])
    })
}

struct Corner<'a> {
    system: &'a System,
    u: Vec<f64>,
    scales: Vec<f64>,
}

impl Corner<'_> {
    fn curve<'b>(&self, piece: &'b System) -> EquilibriumCurve<'b> {
        EquilibriumCurve::beside(piece, &self.u, &self.scales)
    }

    /// The sides of the piece that goes on, and its first point.
    fn next_piece(&self, sides: &[f64], behind: &[f64]) -> Option<(Vec<f64>, Knot)> {
        let mut switches = Switches::of(self.system);
        let mut vanishing = switches.near(&self.u, &self.scales, AT_CORNER);
        let along = switches.near(behind, &self.scales, 1.0);
        vanishing.sort_by_key(|switch| along.contains(switch));
        vanishing.truncate(MOST_TOGETHER);
        let mut changes: Vec<usize> = (1..1 << vanishing.len()).collect();
        // Switches that vanish together are mostly one, and then change together.
        changes.sort_by_key(|change| change.count_zeros());
        changes.into_iter().find_map(|change| {
            let mut other = sides.to_vec();
            vanishing
                .iter()
                .enumerate()
                .filter(|(bit, _)| change >> bit & 1 == 1)
                .for_each(|(_, &switch)| other[switch] *= -1.0);
            let first = self.first_point(&self.system.piece(&other), |u| {
                let values = switches.at(u, &self.scales);
                let has_left = (0..sides.len()).any(|k| sides[k] != other[k] && values[k].is_significant());
                let is_back = || largest((0..u.len()).map(|i| (u[i] - behind[i]) / self.scales[i])) < SAME;
                let is_own = |k: usize| !values[k].is_significant() || values[k].value * other[k] > 0.0;
                (0..sides.len()).all(is_own)
                    && (has_left || !(is_back() || vanishing.iter().all(|k| along.contains(k))))
            })?;
            Some((other, first))
        })
    }

    /// A point of a piece just beside the corner that `is_valid`, facing away from it. None if the rates jump.
    fn first_point(&self, piece: &System, mut is_valid: impl FnMut(&[f64]) -> bool) -> Option<Knot> {
        let mut curve = self.curve(piece);
        let mut origin = Knot { u: self.u.clone(), tangent: curve.first_tangent(&self.u)? };
        origin.normalise(curve.weights());
        OFFSETS.into_iter().flat_map(|offset| [offset; 2]).find_map(|offset| {
            origin.reverse();
            correct(&mut curve, origin.ahead(offset), Path::Across(&origin.tangent), offset)
                .ok()
                .filter(|it| is_valid(&it.u))
        })
    }

    fn turns(&self, before: &[f64], after: &[f64]) -> bool {
        let [before, after] = [before, after].map(|u| difference(u, &self.u)[self.system.parameter()]);
        before * after > 0.0
    }

    fn is_smooth(&self, sides: [&[f64]; 2]) -> bool {
        let [a, b] = sides.map(|sides| {
            let mut evaluator = self.system.piece(sides).steady_field().evaluator();
            evaluator.linearise(&self.u);
            let mut matrix = Matrix::jacobian(&evaluator, &self.scales).to_dense().insert_column(self.system.n, 0.0);
            matrix.set_column(self.system.n, &Matrix::column(&evaluator, &self.scales, self.system.parameter()).into());
            matrix
        });
        (&a - b).amax() <= SAME * a.amax()
    }

    /// Whether the rates on some side stay large as the corner is approached. A root falls tenfold over these
    /// distances.
    fn jumps(&self) -> bool {
        const DISTANCES: [f64; 2] = [1e-3, 1e-5];
        let mut evaluator = self.system.steady_field().evaluator();
        let mut size = |way: f64| {
            let beside: Vec<f64> = (0..self.u.len()).map(|i| self.u[i] + way * self.scales[i] * arbitrary(i)).collect();
            largest(evaluator.evaluate(&beside).iter().zip(&self.scales).map(|(rate, scale)| rate / scale))
        };
        [1.0, -1.0].into_iter().map(|side| DISTANCES.map(|way| size(side * way))).any(|[far, near]| near > far / 2.0)
    }

    /// Makes the last row a special point of this kind.
    fn add_row(&self, rows: &mut Vec<Row>, kind: Option<&'static str>) {
        let Some((kind, mut point)) = kind.zip(rows.last().map(|row| row.point.clone())) else { return };
        // A mark stays, but a smooth bifurcation that falls on the corner has only one of its sides.
        rows.pop_if(|row| row.special.is_none() || row.is_zero);
        let u: Vec<f64> = self
            .u
            .iter()
            .zip(&self.scales)
            .map(|(&x, scale)| if x.abs() < f64::EPSILON * scale { 0.0 } else { x })
            .collect();
        (point.state, point.parameters) = (self.system.expand(&u), self.system.parameters(&u).to_vec());
        let doubt = (kind == "end").then(|| match self.jumps() {
            true => Doubt(
                CaveatKind::Sliding,
                "the rates jump here, and states that rest on the jump by sliding are not sought",
            ),
            false => Doubt(CaveatKind::NoStart, "the curve could not be taken across this kink"),
        });
        let special =
            Special { doubt, ..steady::special(self.system, Kind::Corner, &point, &self.scales).with("kind", kind) };
        rows.push(Row { point, special: Some(Box::new(special)), is_zero: true, unstable: None, doubt: None });
    }
}
