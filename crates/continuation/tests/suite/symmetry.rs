//! Models of two equal cells, whose pitchforks are easily taken for folds.

use hopfold_continuation::{Branch, BranchKind, Diagram, End, Kind, Options, Special};

use crate::{assert_close, cycles::circle, only, problem};

/// A cell's equations for each of two, with `#` for its own number and `@` for the other's.
fn pair(cell: &str) -> String {
    [["1", "2"], ["2", "1"]].map(|[own, other]| cell.replace('#', own).replace('@', other)).join(";")
}

/// Two cells that follow x, and whose difference d grows at a rate.
fn parting_at(rate: &str) -> String {
    pair(&format!("u#' = x - u# + (1 + {rate})*(u# - u@)/2")) + "; d = u1 - u2"
}

fn points(diagram: &Diagram, kind: Kind) -> impl Iterator<Item = &Special> {
    diagram.branches.iter().flat_map(|branch| &branch.special).filter(move |point| point.kind == kind)
}

#[test]
fn a_pitchfork_is_the_same_one_point_on_its_stem_and_on_its_side() {
    let cells = pair("x#' = 1.66 - (B + 1)*x# + x#^2*y# + 0.0293*(x@ - x#); y#' = B*x# - x#^2*y# + e*(y@ - y#)");
    let mut options = Options::default();
    options.without_cycles = true;
    for e in (0..20).map(|k| 0.7054 + 0.05 * f64::from(k)) {
        let region = pair("x# in [0, 50]; y# in [0, 100]");
        let line = problem(&format!("{cells}; {region}; B = 4; e = {e}")).vary("B", 1.0, 9.0).unwrap();
        let diagram = line.options(options.clone()).diagram().unwrap();
        let turing = (1.0 + 2.0 * 0.0293) * (1.66 * 1.66 + 2.0 * e) / (2.0 * e);
        let is_there = |point: &&Special| point.parameters.iter().any(|value| (value - turing).abs() < 1e-9);
        let found: Vec<&Special> = diagram.branches.iter().flat_map(|it| &it.special).filter(is_there).collect();
        assert_eq!(found.len(), 2, "{e}: {found:?}");
        for point in found {
            assert_eq!((point.label.as_str(), point.value("kind")), ("BP1", Some(&"pitchfork".into())), "{e}");
            assert_close(point.state[0], 1.66, 1e-8);
        }
    }
}

#[test]
fn a_pitchfork_on_a_steep_family_is_no_fold() {
    let steep = "g = 1e5*p - x^2 - y^2; x' = g*x - y; y' = x + g*y; x in [-2, 2]; p = 1e-6; x(0) = 0.3";
    let text = format!("{steep}; {}", parting_at("x^2 + y^2 - 1 - d^2"));
    let cycles = problem(&text).vary("p", -1.0, 1.0).unwrap().cycle_branch().unwrap();
    assert_close(only(&cycles, Kind::CycleBranchPoint).parameters[0], 1e-5, 1e-9);
    assert_eq!(cycles.special.len(), 1);
}

#[test]
fn cells_that_are_not_coupled_have_no_fold_in_their_phase() {
    let cells = pair("v#' = v# - v#^3/3 - w# + 0.68394 + g*(v@ - v#); w#' = 0.0906*(v# + 0.7 - 0.506*w#)");
    let diagram = problem(&format!("{cells}; g = 0.16")).vary("g", -0.4, 0.3).unwrap().diagram().unwrap();
    let is_continuum = |it: &Branch| it.points.iter().all(|point| point.parameters[0].abs() < 1e-6);
    assert!(diagram.branches.iter().any(is_continuum));
    assert!(points(&diagram, Kind::CycleFold).all(|fold| fold.parameters[0].abs() > 1e-3));
}

#[test]
fn a_fold_of_lopsided_cycles_ends_where_their_pitchfork_turns() {
    let text = format!("p = 0.1; q = 1; {}; {}; u1(0) = 1; u2(0) = 0", circle("1"), parting_at("p + q*d^2 - d^4"));
    let line = problem(&text).vary("p", -0.4, 0.4).unwrap();
    let cycles = line.cycle_branch().unwrap();
    let (plane, fold) =
        (line.vary("q", -1.0, 1.2).unwrap(), cycles.special.iter().find(|it| it.kind == Kind::CycleFold));
    let folds = plane.branch_from(BranchKind::CycleFold, fold.unwrap()).unwrap();
    assert!(folds.ends.contains(&End::CodimensionTwo) && folds.ends.contains(&End::Range), "{:?}", folds.ends);
    folds.points.iter().for_each(|point| assert_close(point.parameters[0], -point.parameters[1].powi(2) / 4.0, 1e-6));
    assert_close(folds.points.iter().map(|point| point.parameters[1]).fold(1.0, f64::min), 0.0, 1e-4);
}

#[test]
fn pitchforks_of_symmetric_canards_reach_their_loop() {
    let cells = pair("u#' = 1/(1 + exp((b*u@ + 0.798*a# + 0.2 - I - 0.0463*u#)/0.107)) - u#; a#' = (u# - a#)/14.1");
    let line = problem(&format!("{cells}; b = 1.12; I = 1.048")).vary("b", 0.3, 1.8).unwrap();
    let diagram = line.diagram().unwrap();
    let plane = line.vary("I", -0.2, 2.2).unwrap();
    let curve =
        plane.branch_from(BranchKind::CycleBranchPoint, points(&diagram, Kind::CycleBranchPoint).next().unwrap());
    let ends = curve.unwrap().ends;
    assert!(ends.contains(&End::Homoclinic) && ends.contains(&End::Range), "{ends:?}");
}
