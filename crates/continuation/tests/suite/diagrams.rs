use hopfold_continuation::{BranchKind, CaveatKind, Diagram, End, Kind, Model, Options, Problem};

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

/// Two equal Brusselators. With x = A + s and u = A - s, they rest where
/// b = (1 + 2d) ((A^2 + s^2) / (A^2 - s^2) + (A^2 - s^2) / 2e), so the pitchfork turns at e = A^2 / 4, b = 3 (1 + 2d).
#[test]
fn a_fold_reaches_the_turning_of_a_pitchfork() {
    for (a, d) in [(1.0, 0.02), (1.306, 0.086), (1.084, 0.043), (1.249, 0.092)] {
        let cells = format!(
            "b = 2.5; e = 0.3; x' = {a} - (b + 1)*x + x^2*y + {d}*(u - x); y' = b*x - x^2*y + e*(v - y)
            u' = {a} - (b + 1)*u + u^2*v + {d}*(x - u); v' = b*u - u^2*v + e*(y - v)"
        );
        let plane = problem(&cells).vary("b", 1.5, 6.0).unwrap().vary("e", 0.01, 1.5).unwrap();
        let mut options = Options::default();
        options.without_cycles = true;
        let diagram = plane.options(options).diagram().unwrap();
        let ends = diagram.branches.iter().flat_map(|branch| &branch.ends);
        assert_eq!(ends.filter(|end| matches!(end, End::Stalled(_))).count(), 0, "{a}");
        assert!(diagram.caveats.iter().all(|caveat| caveat.kind != CaveatKind::NoStart), "{a}");
        let fold = diagram.branches.iter().find(|branch| branch.kind == BranchKind::Fold).unwrap();
        let tip = fold.points.iter().min_by(|p, q| p.parameters[0].total_cmp(&q.parameters[0])).unwrap();
        assert_close(tip.parameters[0], 3.0 * (1.0 + 2.0 * d), 1e-4);
        assert_close(tip.parameters[1], a * a / 4.0, 1e-4);
    }
}

#[test]
fn a_fold_that_loses_its_equations_stalls_and_has_met_no_pitchfork() {
    let line = problem("x' = p - x^2 + 0.1*q*sqrt(q); x(0) = 1; p = 1; q = 0.5").vary("p", -1.0, 2.0).unwrap();
    let branch = line.equilibrium_branch().unwrap();
    let fold = line.vary("q", -1.0, 1.0).unwrap().branch_from(BranchKind::Fold, only(&branch, Kind::Fold)).unwrap();
    assert!(fold.ends.iter().any(|end| matches!(end, End::Stalled(_))), "{:?}", fold.ends);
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

/// In r^2, the rings at 1 and 4 attract and that at 2 repels. No trajectory from beside the origin reaches the outer one.
#[test]
fn shading_has_a_cycle_that_only_the_slices_lead_to() {
    let rings = spiral("z", "0.1*q*(1 - zz)*(2 - zz)*(4 - zz)", "p");
    let plane = problem(&format!("{rings}; p = 1.5; q = 1.5")).vary("p", 1.0, 2.0).unwrap().vary("q", 1.0, 2.0);
    let regions = plane.unwrap().diagram().unwrap().regions.unwrap();
    assert_eq!(regions.kinds.iter().map(Vec::len).collect::<Vec<_>>(), [2]);
}

#[test]
fn a_stiff_canard_folds_and_has_no_branch_point() {
    // The Oregonator: both Hopf points are subcritical, and the stable relaxation cycles reach beyond each.
    let model = "x' = (q*y - x*y + x*(1 - x))/0.04; y' = (-q*y - x*y + f*z)/0.0004; z' = x - z; q = 0.0008; \
                 x in [0, 2]; y in [0, inf]; z in [0, 2]";
    assert_eq!(labels(&problem(model).vary("f", 0.1, 3.0).unwrap().diagram().unwrap()), ["H1", "H2", "LPC1", "LPC2"]);
}

#[test]
fn a_doubled_family_does_not_fold_where_it_merges_with_its_parent() {
    // The food chain of Hastings and Powell.
    let model = "x' = x*(1 - x) - 5*x*y/(1 + b*x); y' = 5*x*y/(1 + b*x) - 0.1*y*z/(1 + 2*y) - 0.4*y; \
                 z' = 0.1*y*z/(1 + 2*y) - 0.01*z; x in [0, 2]; y in [0, 2]; z in [0, 30]";
    let diagram = problem(model).vary("b", 1.0, 2.6).unwrap().diagram().unwrap();
    let bridges: Vec<_> =
        diagram.branches.iter().filter(|it| it.ends.iter().all(|end| *end == End::PeriodDoubling)).collect();
    assert_eq!(bridges.len(), 2);
    assert!(bridges.iter().flat_map(|branch| &branch.special).all(|point| point.kind == Kind::PeriodDoubling));
}

#[test]
fn a_family_that_snakes_without_end_has_an_infinite_period_as_a_guess() {
    // The neuron of Hindmarsh and Rose.
    let model = "x' = y + 3*x^2 - x^3 - z + I; y' = 1 - 5*x^2 - y; z' = 0.01*(4*(x + 1.6) - z); I = 4";
    let problem = problem(model).vary("I", 4.0, 30.0).unwrap();
    let family = problem.cycle_branch_from(&problem.equilibrium_branch().unwrap().special[0]).unwrap();
    assert_eq!(family.ends, [End::Hopf, End::Homoclinic]);
    assert!(family.caveats.iter().any(|caveat| caveat.kind == CaveatKind::EndGuessed));
}

#[test]
fn the_centre_of_van_der_pol_has_no_folds_and_no_criticality() {
    let diagram = problem("x' = y; y' = p*(1 - x^2)*y - x").vary("p", -1.0, 8.0).unwrap().diagram().unwrap();
    assert_eq!(labels(&diagram), ["BPC1", "H1"]);
    assert_eq!(only(&diagram.branches[0], Kind::Hopf).value("criticality"), Some(&"degenerate".into()));
    // The equilibrium, the circles at p = 0, and the limit cycles, which cross them at the radius 2.
    assert_eq!(diagram.branches.len(), 3);
    assert_close(only(&diagram.branches[2], Kind::CycleBranchPoint).extent.as_ref().unwrap().max[0], 2.0, 1e-5);
}

#[test]
fn a_connection_between_two_saddles_on_a_face_ends_the_family() {
    let model = "x' = x*(x - 0.2)*(1 - x) - x*y; y' = y*(x - m); x in [0, 2]; y in [0, 2]";
    let diagram = problem(model).vary("m", 0.1, 1.2).unwrap().diagram().unwrap();
    let end = only(diagram.branches.last().unwrap(), Kind::Homoclinic);
    assert_eq!(end.value("kind"), Some(&"heteroclinic".into()));
    // From shooting along the two saddles' manifolds.
    assert_close(end.parameters[0], 0.5384160, 2e-6);
}

#[test]
fn a_canard_beside_a_saddle_is_no_loop() {
    // An epidemic with saturating treatment. Its cycles explode past the saddle, and go on as large outbreaks.
    let model = "treated = 0.0508053*I/(0.0132 + I); S' = 0.0186*(1 - S) - beta*S*I + 0.0385*R; \
                 I' = beta*S*I - 0.4436*I - treated; R' = 0.425*I + treated - 0.0571*R; \
                 S in [0, 1.01]; I in [0, 1.01]; R in [0, 1.01]";
    let diagram = problem(model).vary("beta", 0.05, 5.0).unwrap().diagram().unwrap();
    let families = diagram.branches.iter().filter(|branch| branch.kind == BranchKind::Cycle);
    assert_eq!(families.map(|family| &family.ends).collect::<Vec<_>>(), [&[End::Hopf, End::Range]]);
    assert!(!labels(&diagram).contains(&"HOM1"));
}

#[test]
fn a_cycle_born_at_a_fold_is_found_with_no_focus_inside_it() {
    // On the unit circle the angle turns at p - sin(angle), so there is a cycle for p > 1.
    let model = "turn = p - y/sqrt(x^2 + y^2); x' = x*(1 - x^2 - y^2) - y*turn; y' = y*(1 - x^2 - y^2) + x*turn";
    let diagram = problem(model).vary("p", 0.5, 2.0).unwrap().diagram().unwrap();
    let last = diagram.regimes.last().unwrap();
    assert_close(last.range[0], 1.0, 1e-9);
    assert!(matches!(&last.stable[..], [(_, only)] if only.is_cycle));
}

#[test]
fn eigenvalues_that_jump_at_a_kink_make_no_branch_point_and_the_cycles_end_there() {
    let neuron = problem("v' = -v + abs(v + 1) - abs(v - 1) - w + I; w' = 0.1*(v - 0.5*w); I = 0");
    let diagram = neuron.vary("I", -3.0, 3.0).unwrap().diagram().unwrap();
    assert_eq!(labels(&diagram), ["BEB1", "BEB2", "HOM1", "HOM2"]);
    for point in diagram.branches.iter().flat_map(|branch| &branch.special) {
        assert_close(point.parameters[0].abs(), 1.0, 1e-5);
    }
}
