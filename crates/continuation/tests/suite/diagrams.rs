use hopfold_continuation::{BranchKind, Diagram, End, Kind, Model, Problem};

use crate::{assert_close, cycles::spiral, only, problem};

fn labels(diagram: &Diagram) -> Vec<&str> {
    let labels: std::collections::BTreeSet<&str> = diagram.branches.iter().flat_map(crate::labels).collect();
    labels.into_iter().collect()
}

#[test]
fn a_tiny_isola_between_slices_is_found() {
    let text = "x' = (0.001^2 - (x - 3.3)^2 - (p - 0.6137)^2)*(x - 1); y' = x - y; x in [0, 5]; y in [0, 5]";
    let diagram = problem(text).vary("p", 0.0, 1.0).unwrap().diagram().unwrap();
    assert_eq!((diagram.branches.len(), labels(&diagram)), (2, vec!["LP1", "LP2"]));
    assert_eq!(diagram.branches.iter().filter(|branch| branch.ends[0] == End::Closed).count(), 1);
}

#[test]
fn each_curve_is_traced_once_with_no_region_given() {
    // x is 0 or a root of p, y is 0 or p - 1: four curves, of which two are parabolas.
    let diagram = problem("x' = x*(p - x^2); y' = y*(p - 1 - y)").vary("p", -1.0, 2.0).unwrap().diagram().unwrap();
    assert_eq!((diagram.branches.len(), labels(&diagram)), (4, vec!["BP1", "BP2", "BP3", "BP4", "BP5"]));
    assert!(diagram.searched.is_some());
    let counts: Vec<usize> = diagram.regimes.iter().map(|regime| regime.stable.len()).collect();
    assert_eq!(counts, [1, 2, 2]);
}

#[test]
fn the_regime_table_shows_rest_beside_oscillation() {
    let diagram = problem(&spiral("z", "p + 2*zz - zz^2", "1")).vary("p", -2.0, 1.0).unwrap().diagram().unwrap();
    let kinds: Vec<Vec<bool>> =
        diagram.regimes.iter().map(|regime| regime.stable.iter().map(|it| it.1.is_cycle).collect()).collect();
    assert_eq!(kinds, [vec![false], vec![false, true], vec![true]]);
    assert_close(diagram.regimes[1].range[0], -1.0, 1e-8);
    assert_close(diagram.regimes[1].range[1], 0.0, 1e-10);
}

#[test]
fn a_family_between_two_hopf_points_is_traced_once() {
    let diagram = problem(&spiral("z", "1 - p^2 - zz", "1")).vary("p", -2.0, 2.0).unwrap().diagram().unwrap();
    let kinds: Vec<BranchKind> = diagram.branches.iter().map(|branch| branch.kind).collect();
    assert_eq!((kinds, diagram.regimes.len()), (vec![BranchKind::Equilibrium, BranchKind::Cycle], 3));
}

#[test]
fn the_invasion_threshold_matches_its_closed_form() {
    let line = Problem::new(&Model::parse(hopfold_model::builtin("stage-cannibalism").unwrap()).unwrap())
        .vary("m1", 0.01, 1.0)
        .unwrap();
    let branch = line.equilibrium_branch().unwrap();
    let curve = line
        .vary("m", 0.02, 0.6)
        .unwrap()
        .branch_from(BranchKind::BranchPoint, only(&branch, Kind::BranchPoint))
        .unwrap();
    assert_eq!(curve.ends, [End::Range, End::Range]);
    for point in &curve.points {
        let [m1, m] = point.parameters[..] else { panic!() };
        assert_close(0.2 * m1 * 100.0 / 110.0 + m * 0.4 / (m + 0.3), 0.2, 1e-10);
    }
}

#[test]
fn a_branch_point_that_breaks_up_is_refused() {
    let line = problem("x' = q + p*x - x^3; x(0) = 0; p = -1; q = 0").vary("p", -1.0, 1.0).unwrap();
    let branch = line.equilibrium_branch().unwrap();
    let error =
        line.vary("q", -1.0, 1.0).unwrap().branch_from(BranchKind::BranchPoint, &branch.special[0]).unwrap_err();
    assert!(error.to_string().contains("breaks up"), "{error}");
}

#[test]
fn the_plane_of_a_bautin_point_has_its_curves_and_regions() {
    let plane =
        problem(&spiral("z", "p + q*zz - zz^2", "1")).vary("p", -1.0, 1.0).unwrap().vary("q", -1.0, 1.5).unwrap();
    let diagram = plane.diagram().unwrap();
    let kinds: Vec<BranchKind> = diagram.branches.iter().map(|branch| branch.kind).collect();
    assert_eq!((kinds, labels(&diagram)), (vec![BranchKind::Hopf, BranchKind::CycleFold], vec!["GH1"]));
    let regions = diagram.regions.unwrap();
    let at = |p: f64, q: f64| {
        let [column, row] = [(p + 1.0) / 2.0, (q + 1.0) / 2.5].map(|share| (share * regions.cells as f64) as usize);
        regions.kinds[regions.raster[row * regions.cells + column].unwrap()]
            .iter()
            .map(|it| it.is_cycle)
            .collect::<Vec<_>>()
    };
    assert_eq!([at(-0.5, 0.0), at(-0.1, 1.2), at(0.5, 0.0)], [vec![false], vec![false, true], vec![true]]);
}
