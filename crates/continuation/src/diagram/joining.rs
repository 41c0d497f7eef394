//! A family that was cut short is met again from its other end, and the two are one.

use crate::{
    outcome::{Branch, Caveat, CaveatKind, Kind, Special},
    problem::Problem,
};

/// The rows in each family of the bifurcations that both have. Two families may cross at a branch point, or tend to one
/// loop, so those do not count.
pub(super) fn shared(problem: &Problem, known: &Branch, new: &Branch) -> impl Iterator<Item = [usize; 2]> {
    let is_own = |point: &&Special| matches!(point.kind, Kind::CycleFold | Kind::PeriodDoubling | Kind::Torus);
    new.special.iter().filter(is_own).filter_map(|own| {
        let other = known.special.iter().find(|other| problem.is_same_point(own, other))?;
        Some([other.row, own.row])
    })
}

/// Completes `known` with the start of `new`, if its last end was cut short and the two share a bifurcation.
pub(super) fn join(problem: &Problem, known: &mut Branch, new: &Branch) -> bool {
    let first_shared = shared(problem, known, new).next();
    let ([_, last_end], [first_end, _]) = (&mut known.ends, &new.ends);
    let Some([kept, added]) = first_shared.filter(|_| last_end.is_cut_short()) else {
        return false;
    };
    *last_end = first_end.clone();
    known.points.truncate(kept + 1);
    known.points.extend(new.points[..added].iter().rev().cloned());
    known.special.retain(|point| point.row <= kept);
    let earlier = new.special.iter().rev().filter(|point| point.row < added);
    known.special.extend(earlier.map(|point| Special { row: kept + added - point.row, ..point.clone() }));
    let is_cut = |it: &Caveat| matches!(it.kind, CaveatKind::BudgetSpent | CaveatKind::StepLimit | CaveatKind::Stalled);
    let cuts = known.caveats.iter().rposition(is_cut);
    cuts.into_iter().for_each(|position| _ = known.caveats.remove(position));
    let others = new.caveats.iter().filter(|it| !is_cut(it));
    known.caveats.extend(others.cloned());
    true
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        diagram::kinship::contains,
        outcome::{BranchKind, End, Extent, Point, Support},
        problem::System,
    };

    /// A family through these values, which has a fold at each whole one.
    fn family(values: &[f64], ends: [End; 2]) -> Branch {
        let points: Vec<Point> = values.iter().map(|&p| Point { parameters: vec![p], ..Point::default() }).collect();
        let fold = |row: usize| Special { row, ..Special::new(Kind::CycleFold, vec![values[row]], &points[row]) };
        let special = (0..values.len()).filter(|&row| values[row].fract() == 0.0).map(fold).collect();
        Branch::new(BranchKind::Cycle, points, special, ends)
    }

    #[test]
    fn two_halves_that_overlap_have_each_point_once() {
        let (problem, cut) = (System::of("x' = p", &["p"]).problem, [End::Hopf, End::Budget]);
        let new = family(&[4.5, 4.0, 3.5, 2.0, 1.5], [End::PeriodDoubling, End::Budget]);
        let mut known = family(&[0.5, 1.0, 2.0, 2.5], cut.clone());
        assert!(join(&problem, &mut known, &new) && known.ends == [End::Hopf, End::PeriodDoubling]);
        assert_eq!(known.points.iter().map(|it| it.parameters[0]).collect::<Vec<_>>(), [0.5, 1.0, 2.0, 3.5, 4.0, 4.5]);
        assert_eq!(known.special.iter().map(|it| it.row).collect::<Vec<_>>(), [1, 2, 4]);
        assert!(!join(&problem, &mut family(&[0.5, 1.0, 1.5], cut), &new));
        assert!(!join(&problem, &mut family(&[0.5, 2.0, 2.5], [End::Hopf, End::Range]), &new));
    }

    #[test]
    fn a_family_is_covered_only_by_a_whole_one_with_two_of_its_folds() {
        let problem = System::of("x' = p", &["p"]).problem;
        let part = family(&[0.5, 1.0, 2.0, 2.5], [End::Hopf, End::Budget]);
        let whole = |values: &[f64]| family(values, [End::Range, End::Hopf]);
        let covers = |whole: &Branch| contains(&problem, &[], whole, &part);
        assert!(covers(&whole(&[3.5, 3.0, 2.0, 1.0, 0.5])));
        assert!(!covers(&whole(&[3.5, 3.0, 2.0, 0.5])) && !covers(&part));
    }

    #[test]
    fn two_confirmed_points_that_are_close_together_are_not_one() {
        let (problem, cut) = (
            Problem::new(&hopfold_model::Model::parse("x' = p").unwrap()).vary("p", 0.0, 1e5).unwrap(),
            [End::Hopf, End::Budget],
        );
        let are_joined = |support: Support| {
            let [mut known, new] = [[1.5, 40_000.0], [60_000.5, 40_001.0]].map(|values| {
                let mut family = family(&values, cut.clone());
                let extent = Extent { period: 1.0, ..Extent::default() };
                (family.special[0].extent, family.special[0].support) = (Some(extent), support);
                family
            });
            join(&problem, &mut known, &new)
        };
        assert!(are_joined(Support::Rough(1.0)) && !are_joined(Support::Confirmed));
    }
}
