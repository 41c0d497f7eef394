//! A point passes its definition, or is not reported.
//!
//! Most points pass it where they are found: their test vanishes, their multiplier is on the circle, and a finer mesh
//! agrees. The rest are [`Support::Rough`]. On a canard, a multiplier crosses the circle faster than any digit of the
//! parameter changes, and the mesh's error makes turns of its own. Within that error nothing can be told apart, so only
//! the net change across it is reported, from the first cycles on either side that are clear of it:
//!
//! | the family turns | a multiplier has passed 1 | point |
//! | --- | --- | --- |
//! | yes | yes | a fold |
//! | yes | no | a pitchfork, met from the side |
//! | no | yes | a branch point |
//!
//! A period doubling or a torus bifurcation needs its multipliers to have passed the circle. There, a doubling that has
//! no multiplier near -1 counts as rough too.
//!
//! Where the family ends within the error, that side has no such cycle, and some points cannot be told from the end:
//!
//! | the end | why | not reported |
//! | --- | --- | --- |
//! | an infinite period, or cut short | the mesh's error is magnified in the last multipliers | a doubling, a torus, a fold of unstable cycles |
//! | a birth | one multiplier is 1 anyway, and the error decides its side | a fold or a branch point, while it stays near 1 |
//! | a period doubling | it is itself a branch point, which a mesh displaces | a branch point |
//!
//! At any other end of a family that is unstable throughout, a point needs its own multiplier on the circle.

use std::ops::Range;

use crate::{
    continuer::Row,
    dynamics::circle::Crossing,
    numerics::Complex,
    outcome::{CaveatKind, Doubt, End, Kind, Orbit, Special, Support},
    problem::Problem,
};

/// Takes out the points that do not pass, and leaves a doubt where they were.
pub(super) fn check(rows: &mut [Row], ends: &[End; 2]) {
    let mut next = 0;
    while next < rows.len() {
        let place = next;
        next += 1;
        match rows[place].special.as_ref().map(|point| point.support) {
            Some(Support::Refuted) => withdraw(&mut rows[place]),
            Some(Support::Rough(error)) => {
                let stretch = Stretch::around(rows, ends, place, error);
                next = stretch.rows.end;
                let doubt = rows[place].special.as_ref().and_then(|point| point.doubt);
                for point in rows[stretch.rows.clone()].iter_mut().flat_map(|row| &mut row.special) {
                    if point.support == Support::Confirmed && lacks_its_multiplier(point) {
                        (point.support, point.doubt) = (Support::Rough(error), doubt);
                    }
                }
                stretch.keep_net_change(rows);
            }
            _ => {}
        }
    }
}

/// Any mesh bends the pitchfork in which a doubled family meets its parent, so a finer one cannot confirm a fold there.
pub(super) fn doubt_folds_beside_doublings(problem: &Problem, rows: &mut [Row], ends: &[End; 2]) {
    /// As a share of the range.
    const MESH_ERROR: f64 = 1e-5;
    let [free] = &problem.free[..] else { return };
    let (error, outermost) = (MESH_ERROR * free.width(), [rows.first(), rows.last()]);
    let doublings: Vec<f64> = (ends.iter().zip(outermost).filter(|(end, _)| **end == End::PeriodDoubling))
        .filter_map(|(_, row)| row?.point.parameters.first().copied())
        .collect();
    for point in rows.iter_mut().flat_map(|row| &mut row.special) {
        let is_beside = doublings.iter().any(|value| (point.parameters[free.index] - value).abs() < error);
        if is_beside && point.kind == Kind::CycleFold && point.support == Support::Confirmed {
            point.support = Support::Rough(error);
        }
    }
}

/// A family whose parameter stays within the mesh's error, and whose cycles all have a multiplier at 1, is a continuum,
/// like that of the phase between two cells that are not coupled. Its turns, and its stable stretches, are that error.
pub(super) fn drop_folds_of_a_continuum(problem: &Problem, rows: &mut [Row]) {
    /// As a share of the range.
    const MESH_ERROR: f64 = 1e-6;
    /// A few cycles have outgrown their mesh, and stray further.
    const NEARLY_ALL: f64 = 0.9;
    let is_fold = |row: &Row| row.special.as_ref().is_some_and(|point| point.kind == Kind::CycleFold);
    let ([free], Some(fold)) = (&problem.free[..], rows.iter().find(|row| is_fold(row))) else { return };
    let is_still = |row: &&Row| (row.point.parameters[0] - fold.point.parameters[0]).abs() < MESH_ERROR * free.width();
    if rows.iter().filter(is_still).count() as f64 > NEARLY_ALL * rows.len() as f64 && stays_near_one(rows, NEAR_ONE) {
        rows.iter_mut().filter(|row| is_fold(row)).for_each(withdraw);
        rows.iter_mut().for_each(|row| (row.point.stable, row.unstable) = (row.point.stable.filter(|it| !it), None));
    }
}

/// On the way to infinity every test is the difference of ever larger terms, so a point whose parameters cannot be told
/// from those at infinity is none. As a curve in two parameters nears a loop, a point may be true, but cannot be shown to be.
pub(super) fn clear_the_way_to_infinity(problem: &Problem, rows: &mut [Row], [first, last]: &[End; 2]) {
    /// As a share of the ranges. The curve ends about a hundred times closer.
    const AT_INFINITY: f64 = 1e-5;
    for (end, place) in [(first, 0), (last, rows.len().saturating_sub(1))] {
        let Some(limit) = rows.get(place).map(|row| row.point.parameters.clone()) else { continue };
        let is_there = |row: &Row| {
            (0..limit.len()).all(|k| (row.point.parameters[k] - limit[k]).abs() < AT_INFINITY * problem.free[k].width())
        };
        let mut inwards: Vec<&mut Row> = rows.iter_mut().collect();
        if place > 0 {
            inwards.reverse();
        }
        let mut has_left = false;
        for row in inwards {
            has_left |= !is_there(row);
            match end {
                End::Unbounded if !has_left && row.point.extent.is_none() => {
                    row.special.take_if(|_| row.is_zero);
                    (row.is_zero, row.unstable, row.doubt) = (false, None, None);
                }
                // The mesh's error may throw a point on the way further off.
                End::Homoclinic if limit.len() > 1 && row.is_zero && is_there(row) => withdraw(row),
                _ => {}
            }
        }
    }
}

fn withdraw(row: &mut Row) {
    if let Some(point) = &row.special {
        log::debug!("the {} at {:?} does not pass its definition", point.kind.meaning(), row.point.parameters);
    }
    let text = "a test function changes sign, but no special point could be confirmed; any there are too close to tell";
    (row.special, row.is_zero, row.unstable) = (None, false, None);
    row.doubt = Some(Doubt(CaveatKind::Unresolved, text));
}

/// The rows whose parameter cannot be told from a point's, and what is known of the change across them.
struct Stretch {
    rows: Range<usize>,
    turns: Option<bool>,
    /// The multipliers before and after.
    sides: Option<[Vec<Complex>; 2]>,
    is_stable: [bool; 2],
    /// Whether the family is cut short or reaches an infinite period within it.
    is_magnified: bool,
    /// Whether the family is born within it, and every cycle on the way has a multiplier that is as good as 1.
    is_newborn: bool,
    /// Whether the family merges with one of half its period within it.
    has_doubling: bool,
}

impl Stretch {
    fn around(rows: &[Row], [first_end, last_end]: &[End; 2], place: usize, error: f64) -> Self {
        let offset = |row: &Row| row.point.parameters[0] - rows[place].point.parameters[0];
        let is_clear = |k: &usize| !rows[*k].is_zero && offset(&rows[*k]).abs() > error;
        let (before, after) = ((0..place).rev().find(is_clear), (place..rows.len()).find(is_clear));
        let turns = before.zip(after).map(|(a, b)| offset(&rows[a]) * offset(&rows[b]) > 0.0);
        // Where the family ends within the error, its outermost cycle with known multipliers stands for that side.
        let is_known = |k: &usize| rows[*k].unstable.is_some() && !rows[*k].is_zero;
        let first = before.or_else(|| (0..place).find(is_known));
        let last = after.or_else(|| (place..rows.len()).rfind(is_known));
        let multipliers = |k: Option<usize>| Some(rows[k.filter(is_known)?].point.spectrum.get(1..)?.to_vec());
        let sides = multipliers(first).zip(multipliers(last)).map(Into::into);
        let is_stable = [first, last].map(|side| side.is_some_and(|k| rows[k].point.stable == Some(true)));
        let ways_out = [(before, first_end, &rows[..place]), (after, last_end, &rows[place + 1..])];
        let mut ways_out = ways_out.iter().filter(|(clear, ..)| clear.is_none());
        let is_newborn = ways_out.clone().any(|(_, end, way)| is_born_along(end, way));
        let has_doubling = ways_out.clone().any(|(_, end, _)| **end == End::PeriodDoubling);
        let is_magnified = ways_out.any(|(_, end, _)| **end == End::Homoclinic || end.is_cut_short());
        Self {
            is_stable,
            rows: before.map_or(0, |k| k + 1)..after.unwrap_or(rows.len()),
            turns,
            sides,
            is_magnified,
            is_newborn,
            has_doubling,
        }
    }

    /// By how many the multipliers of a kind outside the circle have changed.
    fn change(&self, crossing: Crossing) -> Option<usize> {
        self.sides.as_ref().map(|[before, after]| crossing.outside(before).abs_diff(crossing.outside(after)))
    }

    /// A multiplier that is further from 1 on either side races, and its sign there proves nothing.
    fn may_touch_one(&self) -> bool {
        self.sides.iter().flatten().all(|logs| logs.iter().any(|log| log.norm() < WITHIN_REACH))
    }

    fn keep_net_change(&self, rows: &mut [Row]) {
        let rows = &mut rows[self.rows.clone()];
        let confirmed = |kind: Kind| {
            let points = rows.iter().flat_map(|row| &row.special);
            points.filter(|point| point.kind == kind && point.support == Support::Confirmed).count()
        };
        let (folds, flips, tori) =
            (confirmed(Kind::CycleFold), confirmed(Kind::PeriodDoubling), confirmed(Kind::Torus));
        let turns = self.turns.map(|turns| turns != (folds % 2 == 1));
        let passes_one = self.change(Crossing::Fold).map(|change| (change + folds) % 2 == 1);
        let has_pair = folds == 0 && self.change(Crossing::Fold).is_some_and(|change| change > 1);
        // The sign of a huge multiplier is the first thing that a mesh gets wrong.
        let has_signs = turns.zip(passes_one).is_none_or(|(turns, passes)| turns == passes);
        let is_unvouched = self.turns.is_none() && self.is_stable == [false; 2];
        let mut kept: Vec<Crossing> = Vec::new();
        for row in &mut *rows {
            let Some(point) = row.special.as_mut().filter(|it| matches!(it.support, Support::Rough(_))) else {
                continue;
            };
            let (crossing, passes) = match point.kind {
                Kind::PeriodDoubling => {
                    let has_passed = self.change(Crossing::Flip).map(|change| (change + flips) % 2 == 1);
                    let is_seen = is_on_circle(point, Crossing::Flip);
                    (Crossing::Flip, has_passed.map_or(is_seen, |passed| passed && (has_signs || is_seen)))
                }
                Kind::Torus => (Crossing::Torus, tori == 0 && self.change(Crossing::Torus) != Some(0)),
                Kind::CycleFold => (Crossing::Fold, turns.or(passes_one) == Some(true)),
                _ => (Crossing::Fold, has_pair || turns == Some(true) || passes_one != Some(false)),
            };
            let is_hidden = match point.kind {
                Kind::PeriodDoubling | Kind::Torus => self.is_magnified,
                Kind::CycleFold => self.is_newborn || self.is_magnified && is_unvouched,
                _ => self.is_newborn || self.has_doubling,
            };
            let passes = passes && !is_hidden && (!is_unvouched || is_on_circle(point, crossing));
            if passes && !kept.contains(&crossing) {
                kept.push(crossing);
                match (point.kind, passes_one.filter(|_| turns == Some(true))) {
                    (Kind::CycleBranchPoint, Some(true)) => make_fold(point),
                    (Kind::CycleFold, Some(false)) if self.may_touch_one() && is_on_circle(point, Crossing::Fold) => {
                        make_pitchfork(point)
                    }
                    _ => {}
                }
            } else {
                withdraw(row);
                row.doubt = row.doubt.filter(|_| !kept.contains(&crossing));
            }
        }
        if self.is_stable == [true; 2] && rows.iter().all(|row| !row.is_zero) {
            rows.iter_mut().for_each(|row| (row.point.stable, row.unstable) = (Some(true), None));
        }
    }
}

/// At a located zero a multiplier is this close to the circle, unless it races.
pub(super) const ON_CIRCLE: f64 = 1e-3;
/// One that is double with the trivial multiplier errs by the root of the mesh's error.
const NEAR_ONE: f64 = 0.02;
/// A multiplier that is further from 1 than a factor e at both ends of a step does not touch it in between.
pub(super) const WITHIN_REACH: f64 = 1.0;

fn is_on_circle(point: &Special, crossing: Crossing) -> bool {
    has_multiplier(point, crossing, ON_CIRCLE)
}

fn has_multiplier(point: &Special, crossing: Crossing, tolerance: f64) -> bool {
    point.spectrum.get(1..).and_then(|logs| crossing.among(logs, tolerance)).is_some()
}

/// Two meshes may agree on a doubling whose multiplier is nowhere near -1 on a third, which resolves the fastest rates.
fn lacks_its_multiplier(point: &Special) -> bool {
    point.kind == Kind::PeriodDoubling && !has_multiplier(point, Crossing::Flip, WITHIN_REACH)
}

/// Whether a family is born at an end, and keeps its multiplier near 1 on the way.
fn is_born_along(end: &End, way: &[Row]) -> bool {
    match end {
        End::Hopf => stays_near_one(way, NEAR_ONE),
        // A doubled cycle that has barely split magnifies the mesh's error.
        End::PeriodDoubling => stays_near_one(way, WITHIN_REACH),
        _ => false,
    }
}

/// Whether each cycle has a multiplier so `near` to 1, or none that is known.
fn stays_near_one(way: &[Row], near: f64) -> bool {
    let is_unknown = |row: &Row| row.unstable.is_none() && row.point.stable.is_none();
    let is_near = |logs: &[Complex]| Crossing::Fold.among(logs, near).is_some();
    way.iter().all(|row| is_unknown(row) || row.point.spectrum.get(1..).is_none_or(is_near))
}

fn make_pitchfork(point: &mut Special) {
    (point.kind, point.doubt) = (Kind::CycleBranchPoint, None);
    point.values.retain(|(name, _)| name != "coefficient");
}

fn make_fold(point: &mut Special) {
    point.kind = Kind::CycleFold;
    point.values.push(("coefficient".into(), f64::NAN.into()));
    point.restart.orbit = point.restart.orbit.as_deref().map(|it| Orbit { neighbour: None, ..it.clone() }.into());
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::outcome::Point;

    const ERROR: f64 = 1e-6;

    /// The points that are kept of a family given by its parameter, its one multiplier, and the rough points on it.
    fn kept(family: &[(f64, f64, Option<Kind>)]) -> Vec<Kind> {
        kept_up_to(End::Range, family)
    }

    fn kept_up_to(end: End, family: &[(f64, f64, Option<Kind>)]) -> Vec<Kind> {
        kept_among(end, rows_of(family))
    }

    fn rows_of(family: &[(f64, f64, Option<Kind>)]) -> Vec<Row> {
        let row = |&(parameter, multiplier, kind): &(f64, f64, Option<Kind>)| {
            let spectrum = vec![Complex::ZERO, Complex::from(multiplier).ln()];
            let stable = Some(multiplier.abs() < 1.0);
            let point = Point { parameters: vec![parameter], spectrum, stable, ..Point::default() };
            let rough =
                |kind| Special { support: Support::Rough(ERROR), ..Special::new(kind, vec![parameter], &point) };
            let special = kind.map(rough).map(Box::new);
            Row { special, is_zero: kind.is_some(), unstable: Some(0), doubt: None, point }
        };
        family.iter().map(row).collect()
    }

    fn kept_among(end: End, mut rows: Vec<Row>) -> Vec<Kind> {
        check(&mut rows, &[End::Range, end]);
        rows.iter().flat_map(|row| &row.special).map(|point| point.kind).collect()
    }

    const FOLD: Option<Kind> = Some(Kind::CycleFold);
    const FLIP: Option<Kind> = Some(Kind::PeriodDoubling);

    #[test]
    fn turns_within_the_error_are_one_fold_or_none() {
        let wiggles = [(0.0, 50.0, FOLD), (-1e-7, 0.1, None), (1e-7, 50.0, FOLD), (0.0, 9.0, FOLD)];
        let between = |first: (f64, f64), last: (f64, f64)| {
            kept(&[&[(first.0, first.1, None)], &wiggles[..], &[(last.0, last.1, None)]].concat())
        };
        assert_eq!(between((0.1, 0.5), (0.1, 2.0)), [Kind::CycleFold]);
        assert_eq!(between((0.1, 0.5), (-0.1, 0.5)), []);
    }

    #[test]
    fn a_multiplier_that_races_through_zero_folds_and_flips_only_if_the_family_turns() {
        let family = |last: f64| kept(&[(0.1, 1e9, None), (0.0, 1e4, FOLD), (0.0, 1e4, FLIP), (last, -1e9, None)]);
        assert_eq!(family(0.1), [Kind::CycleFold, Kind::PeriodDoubling]);
        assert_eq!(family(-0.1), []);
    }

    #[test]
    fn among_rough_points_a_confirmed_doubling_needs_its_multiplier() {
        let family = |own: f64| {
            let mut rows = rows_of(&[(0.1, 0.5, None), (0.0, own, FLIP), (0.0, -1e-50, FLIP), (-0.1, 0.5, None)]);
            rows[1].special.as_mut().unwrap().support = Support::Confirmed;
            kept_among(End::Range, rows).len()
        };
        assert_eq!([family(4000.0), family(-1.1)], [0, 2]);
    }

    #[test]
    fn where_an_unstable_family_ends_only_a_multiplier_on_the_circle_counts() {
        let family = |first: f64, own: f64| kept(&[(0.1, first, None), (0.0, own, FLIP), (0.0, -1e9, None)]);
        assert_eq!(family(1e9, -0.8), []);
        assert_eq!([family(1e9, -1.0), family(0.5, -0.8)], [[Kind::PeriodDoubling]; 2]);
    }

    #[test]
    fn a_doubling_that_cannot_be_told_from_an_infinite_period_is_none() {
        let family =
            |last: f64| kept_up_to(End::Homoclinic, &[(0.1, 0.5, None), (0.0, -1.0, FLIP), (last, -1e9, None)]);
        assert_eq!(family(-1e-7), []);
        assert_eq!(family(-1e-5), [Kind::PeriodDoubling]);
        let fold = |first: f64| kept_up_to(End::Budget, &[(0.1, first, None), (0.0, 1.0, FOLD), (1e-7, -1e9, None)]);
        assert_eq!(fold(2.0), []);
    }

    #[test]
    fn a_multiplier_passes_one_beside_a_birth_only_if_it_gets_clear_of_it() {
        let family = |end: End, last: f64| {
            kept_up_to(end, &[(0.1, 2.0, None), (0.0, 1.0, Some(Kind::CycleBranchPoint)), (-1e-7, last, None)])
        };
        assert_eq!(family(End::Hopf, 0.999), []);
        assert_eq!([family(End::Hopf, 0.5), family(End::Range, 0.999)], [[Kind::CycleBranchPoint]; 2]);
    }

    #[test]
    fn a_branch_point_within_the_error_of_a_doubling_is_that_doubling() {
        let family = |last: f64| {
            let rows = [(0.1, 2.0, None), (0.0, 1.0, Some(Kind::CycleBranchPoint)), (last, 0.5, None)];
            kept_up_to(End::PeriodDoubling, &rows)
        };
        assert_eq!(family(-1e-7), []);
        assert_eq!(family(-1e-5), [Kind::CycleBranchPoint]);
    }

    #[test]
    fn a_fold_within_the_error_of_a_doubling_needs_a_multiplier_far_from_one() {
        let family =
            |last: f64| kept_up_to(End::PeriodDoubling, &[(0.1, 0.5, None), (0.0, 1.0, FOLD), (1e-7, last, None)]);
        assert_eq!([family(2.0), family(4.0)], [vec![], vec![Kind::CycleFold]]);
    }

    #[test]
    fn a_fold_is_doubted_only_within_the_error_of_a_doubling() {
        let problem = crate::problem::System::of("x' = p", &["p"]).problem;
        let support = |end: End, share: f64| {
            let at = |value: f64| Point { parameters: vec![value], ..Point::default() };
            let value = share * problem.sole_free().width();
            let special = Some(Box::new(Special::new(Kind::CycleFold, vec![value], &at(value))));
            let mut rows = [Row::unprobed(at(0.0)), Row { special, ..Row::unprobed(at(value)) }];
            doubt_folds_beside_doublings(&problem, &mut rows, &[end, End::Range]);
            rows[1].special.as_ref().unwrap().support
        };
        assert!(matches!(support(End::PeriodDoubling, 5e-6), Support::Rough(_)));
        assert_eq!([support(End::PeriodDoubling, 2e-5), support(End::Hopf, 5e-6)], [Support::Confirmed; 2]);
    }

    #[test]
    fn a_family_is_a_continuum_only_if_neither_its_parameter_nor_its_multiplier_moves() {
        let problem = crate::problem::System::of("x' = p", &["p"]).problem;
        let keeps_its_fold = |share: f64, multiplier: f64| {
            let side = (share * problem.sole_free().width(), multiplier, None);
            let mut rows = rows_of(&[side, (0.0, 1.0, FOLD), side]);
            drop_folds_of_a_continuum(&problem, &mut rows);
            rows[1].special.is_some()
        };
        assert!(!keeps_its_fold(1e-7, 1.001) && keeps_its_fold(1e-5, 1.001) && keeps_its_fold(1e-7, 1.1));
    }

    #[test]
    fn a_fold_whose_multiplier_only_touches_one_is_a_pitchfork() {
        let family = |last: f64| kept(&[(0.1, 0.5, None), (0.0, 1.0, FOLD), (0.1, last, None)]);
        assert_eq!(family(0.5), [Kind::CycleBranchPoint]);
        assert_eq!([family(2.0), family(1e-9)], [[Kind::CycleFold]; 2]);
    }

    #[test]
    fn a_branch_point_at_which_the_family_turns_and_changes_stability_is_a_fold() {
        let family = |last: f64, multiplier: f64| {
            kept(&[(0.1, 0.5, None), (0.0, 1.0, Some(Kind::CycleBranchPoint)), (last, multiplier, None)])
        };
        assert_eq!(family(0.1, 2.0), [Kind::CycleFold]);
        assert_eq!(family(0.1, 0.5), [Kind::CycleBranchPoint]);
        assert_eq!(family(-0.1, 2.0), [Kind::CycleBranchPoint]);
        assert_eq!(family(-0.1, 0.5), []);
    }
}
