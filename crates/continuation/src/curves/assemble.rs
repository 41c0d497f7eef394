//! Rows to a branch, with a caveat for everything about them that is in doubt.

use super::{definition, equilibrium::merge_repeated_tips};
use crate::{
    continuer::{Row, Trace},
    outcome::{Branch, BranchKind, Caveat, CaveatKind, Doubt, End, Kind, Point, Special},
    problem::{Problem, System},
};

/// Fewer points in a row than this may lack a verdict merely because they are next to a bifurcation.
const UNKNOWN_STRETCH: usize = 3;
/// A cycle whose leading multiplier is this close to the circle, in its logarithm, has only just been born.
const NEWBORN: f64 = 1e-3;

pub(super) fn assemble(system: &System, kind: BranchKind, Trace { mut rows, ends }: Trace) -> Branch {
    let problem = &system.problem;
    definition::doubt_folds_beside_doublings(problem, &mut rows, &ends);
    definition::drop_folds_of_a_continuum(problem, &mut rows);
    merge_repeated_tips(&mut rows);
    definition::check(&mut rows, &ends);
    definition::clear_the_way_to_infinity(problem, &mut rows, &ends);
    let is_iterated = system.map.is_some() && kind == BranchKind::Cycle;
    // An orbit of a map ends on the shorter one that it merges with, and has a multiplier of 1 there.
    let [first, last] =
        ends.each_ref().map(|end| usize::from(is_iterated && matches!(end, End::PeriodDoubling | End::BranchPoint)));
    let inner = rows.get(first..rows.len().saturating_sub(last)).unwrap_or_default();
    let caveats = [unexplained_changes(problem, inner), doubts(problem, &rows)].concat();
    let empty = Branch::new(kind, Vec::with_capacity(rows.len()), Vec::new(), ends);
    let mut branch = Branch { caveats, structure: system.structure(), ..empty };
    for (row, Row { mut point, special, is_zero, .. }) in rows.into_iter().enumerate() {
        if is_zero {
            (point.stable, point.neutral) = (Some(false), false);
        }
        // A special point may have been computed more finely than the branch, and its row is to agree with it.
        if let Some(special) = special.as_ref().filter(|special| special.extent.is_some()) {
            point.parameters = problem.free_values(special);
            if special.kind != Kind::Homoclinic {
                (point.extent, point.spectrum) = (special.extent.clone(), special.spectrum.clone());
            }
        }
        branch.special.extend(special.map(|special| Special { row, ..*special }));
        branch.points.push(point);
    }
    let [first_end, last_end] = &branch.ends;
    judge_newborn(first_end, branch.points.iter_mut().collect());
    judge_newborn(last_end, branch.points.iter_mut().rev().collect());
    branch.caveats.extend(unknown_stability(problem, &branch.points));
    for (end, row) in branch.ends.iter().zip([0, branch.points.len().saturating_sub(1)]) {
        let is_located = branch.special.iter().any(|point| point.row == row && point.kind != Kind::Marked);
        branch.caveats.extend(branch.points.get(row).and_then(|point| doubtful_end(problem, end, point, is_located)));
    }
    branch
}

/// The number of unstable directions can change only at a bifurcation, so any other change shows a missed one.
fn unexplained_changes(problem: &Problem, rows: &[Row]) -> Vec<Caveat> {
    let (mut known, mut caveats) = (None, Vec::new());
    // A centre has no certain count, and is none the less a change from what repels. A Hopf point passes for one.
    let is_centre = |k: usize| rows[k.saturating_sub(1)..].iter().take(UNKNOWN_STRETCH).all(|row| row.point.neutral);
    let is_undamped = (0..rows.len()).any(is_centre);
    let count = |row: &Row| match row.point.stable {
        Some(false) if is_undamped => Some(usize::from(!row.point.neutral)),
        _ => row.unstable,
    };
    for row in rows {
        if row.special.as_ref().is_some_and(|special| special.kind != Kind::Marked) {
            known = None;
        } else if let Some(count) = count(row)
            && known.replace(count).is_some_and(|before| before != count)
        {
            caveats.push(Caveat::at(CaveatKind::UnexplainedChange, problem.place(&row.point.parameters), |place| {
                format!(
                    "stability changes near {place} without a bifurcation that could be located; the equations may \
                     have a kink or a jump there, or the point is degenerate"
                )
            }));
        }
    }
    caveats
}

/// A doubt on a special point is given for each; any other once, where it first arises.
fn doubts(problem: &Problem, rows: &[Row]) -> Vec<Caveat> {
    let (mut seen, mut caveats) = (Vec::new(), Vec::new());
    for row in rows {
        let on_curve = row.doubt.filter(|doubt| !seen.contains(doubt));
        seen.extend(on_curve);
        for Doubt(kind, text) in on_curve.into_iter().chain(row.special.as_ref().and_then(|special| special.doubt)) {
            caveats
                .push(Caveat::at(kind, problem.place(&row.point.parameters), |place| format!("near {place}: {text}")));
        }
    }
    caveats
}

/// A cycle too close to its birth for its multiplier to be told from 1 is as stable as the family that it starts.
fn judge_newborn(end: &End, mut inwards: Vec<&mut Point>) {
    if !matches!(end, End::Hopf | End::PeriodDoubling | End::BranchPoint) {
        return;
    }
    let is_newborn = |point: &Point| match point.spectrum[..] {
        _ if point.stable.is_some() => false,
        [_trivial, leading, ..] => leading.re.abs() < NEWBORN,
        _ => true,
    };
    let count = 1 + inwards.iter().skip(1).take_while(|point| is_newborn(point)).count();
    if let Some(stable) = inwards.get(count).map(|first| first.stable) {
        inwards[..count].iter_mut().for_each(|point| point.stable = stable);
    }
}

fn unknown_stability(problem: &Problem, points: &[Point]) -> Vec<Caveat> {
    let stretches = points.split(|point| point.stable.is_some()).filter(|stretch| stretch.len() >= UNKNOWN_STRETCH);
    let caveat = |stretch: &[Point]| {
        let last = problem.place(&stretch[stretch.len() - 1].parameters);
        Caveat::at(CaveatKind::StabilityUnknown, problem.place(&stretch[0].parameters), |first| {
            format!("from {first} to {last} stability could not be computed reliably, so bifurcations may be missing")
        })
    };
    stretches.map(caveat).collect()
}

/// An end that names a limit is a guess, unless a special point `is_located` there.
fn doubtful_end(problem: &Problem, end: &End, point: &Point, is_located: bool) -> Option<Caveat> {
    let (kind, reason) = match end {
        End::Stalled(reason) => (CaveatKind::Stalled, reason.as_str()),
        End::MaxPoints => {
            (CaveatKind::StepLimit, "the limit on points cut the branch short; set or raise the option MaxNumPoints")
        }
        End::Budget => (
            CaveatKind::BudgetSpent,
            "the budget of work for this curve is spent; set the option MaxNumPoints to follow it that far",
        ),
        End::Interrupted => (CaveatKind::Interrupted, "the computation was interrupted"),
        End::Unbounded => (CaveatKind::EndGuessed, "a state has grown so far that the curve is taken to be unbounded"),
        End::Corner if point.extent.is_some() => {
            (CaveatKind::Sliding, "the cycle grazes a switch or begins to slide along it, and is not followed further")
        }
        End::Homoclinic if !is_located => {
            (CaveatKind::EndGuessed, "the period has grown so far that it is taken to become infinite")
        }
        End::BranchPoint if point.extent.as_ref().is_some_and(|extent| extent.period.is_infinite()) => (
            CaveatKind::EndGuessed,
            "its saddle is all but a branch point, and from here it runs too close to their curve to be told apart",
        ),
        End::CodimensionTwo if !is_located => {
            (CaveatKind::EndGuessed, "the curve seems to end in a point of codimension 2, which was not located")
        }
        _ => return None,
    };
    Some(Caveat::at(kind, problem.place(&point.parameters), |place| format!("stopped at {place}: {reason}")))
}
