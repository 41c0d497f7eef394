//! Angles, kinks, symmetries, sinks and the rest of what is read from the equations, against closed forms.

use std::f64::consts::{PI, TAU};

use hopfold_continuation::{Attractor, BranchKind, CaveatKind, Diagram, End, Value};

use super::*;

fn diagram(text: &str, name: &str, [low, high]: [f64; 2], at: &[f64]) -> Diagram {
    problem(text).vary(name, low, high).unwrap().at(name, at).unwrap().diagram().unwrap()
}

/// The distinct points of a kind, by rising label.
fn points(diagram: &Diagram, kind: Kind) -> Vec<&Special> {
    let mut all: Vec<&Special> =
        diagram.branches.iter().flat_map(|it| &it.special).filter(|it| it.kind == kind).collect();
    all.sort_by_key(|point| &point.label);
    all.dedup_by_key(|point| &point.label);
    all
}

fn cycle_at_mark(diagram: &Diagram) -> &Special {
    let cycles: Vec<&Special> = points(diagram, Kind::Marked).into_iter().filter(|it| it.extent.is_some()).collect();
    assert_eq!(cycles.len(), 1, "{cycles:?}");
    cycles[0]
}

#[test]
fn a_theta_neuron_rotates_with_its_period_down_to_the_fold() {
    let found = diagram("th' = 1 - cos(th) + (1 + cos(th))*I", "I", [-1.0, 1.0], &[0.09]);
    assert_close(cycle_at_mark(&found).number("period").unwrap(), PI / 0.3, 1e-7);
    assert_eq!(cycle_at_mark(&found).value("th_turns"), Some(&Value::Integer(1)));
    assert_eq!(points(&found, Kind::Homoclinic)[0].value("kind"), Some(&Value::Text("saddle-node")));
    assert_eq!(found.regimes.iter().map(|it| it.stable[0].1.rotates).collect::<Vec<_>>(), [false, true]);
}

#[test]
fn a_curve_that_winds_round_the_circle_closes_and_a_backward_rotation_is_a_cycle() {
    let adler = problem("x' = d - sin(x); x(0) = 0");
    let branch = adler.clone().vary("d", -2.0, 2.0).unwrap().equilibrium_branch().unwrap();
    assert_eq!((&branch.ends, branch.special.len()), (&[End::Closed, End::Closed], 2));
    let end = adler.set("d", -1.25).unwrap().simulate([0.0, 200.0]).unwrap().end;
    assert_close(end.number("period").unwrap(), TAU / 0.75, 1e-4);
}

#[test]
fn bounds_of_several_turns_keep_their_copies_in_a_list_of_equilibria() {
    let count = |bounds: &str| problem(&format!("x' = 0.5 - sin(x); {bounds}")).equilibria().unwrap().points.len();
    assert_eq!([count(""), count("x in [0, 12.5]")], [2, 4]);
}

/// A circle whose radius relaxes at one rate and turns at one speed above the axis, and at others below it.
#[test]
fn a_cycle_across_a_jump_has_its_period_and_multipliers() {
    let text = "g = (1 - x^2 - y^2)*if(y, 0.1, 0.3); w = 1 + p*heav(y); x' = g*x - w*y; y' = g*y + w*x";
    for more in ["", "; z' = x - 0.05*z"] {
        let found = diagram(&format!("{text}{more}"), "p", [0.5, 2.0], &[1.0]);
        let cycle = cycle_at_mark(&found);
        assert_close(cycle.number("period").unwrap(), 1.5 * PI, 1e-8);
        assert_close(cycle.spectrum[0].norm(), 0.0, 1e-7);
        assert_close(cycle.spectrum.last().unwrap().re, -2.0 * (0.1 * PI / 2.0 + 0.3 * PI), 1e-7);
    }
}

#[test]
fn a_trajectory_steps_onto_a_jump_and_says_when_it_slides() {
    let relay = problem("x' = v; v' = -sign(x); x(0) = 0.5; v(0) = 0").simulate([0.0, 400.0]).unwrap();
    assert!(relay.states.iter().filter(|state| state[0].abs() < 1e-12).count() >= 200 && relay.caveats.is_empty());
    assert_close(relay.end.state[0], 0.5, 1e-9);
    assert_eq!(relay.attractor, Attractor::Cycle);
    let thermostat = problem("x' = 2*heav(1 - x) - x; x(0) = 0").simulate([0.0, 0.7]).unwrap();
    let sliding = thermostat.caveats.iter().find(|it| it.kind == CaveatKind::Sliding).unwrap();
    assert_close(sliding.at[0].1, 2f64.ln(), 1e-7);
}

#[test]
fn a_curve_of_corners_closes_and_one_ends_at_a_jump() {
    let diamond = diagram("x' = 1 - abs(x) - abs(p)", "p", [-2.0, 2.0], &[]);
    let kinds: Vec<_> =
        points(&diamond, Kind::Corner).iter().map(|it| (it.parameters[0].round(), it.value("kind").cloned())).collect();
    let [fold, through] = ["fold", "persistence"].map(|kind| Some(Value::Text(kind)));
    assert_eq!(kinds, [(-1.0, fold.clone()), (0.0, through.clone()), (0.0, through), (1.0, fold)]);
    assert!(diamond.branches.len() == 1 && diamond.branches[0].ends == [End::Closed, End::Closed]);
    let latch = diagram("x' = p + heav(x) - x", "p", [-2.0, 1.0], &[]);
    assert_eq!(latch.regimes.iter().map(|it| it.stable.len()).collect::<Vec<_>>(), [1, 2, 1]);
    assert_close(latch.regimes[0].range[1], -1.0, 1e-9);
}

#[test]
fn the_flat_side_of_a_root_is_one_curve() {
    let found = diagram("r' = -r + sqrt(max(0, I + 2*r))", "I", [-2.0, 1.0], &[-0.5]);
    assert_eq!(points(&found, Kind::Marked).len(), 3);
    assert!(found.branches.iter().flat_map(|it| &it.ends).all(|end| matches!(end, End::Range | End::Corner)));
}

#[test]
fn stommels_corners_lie_on_a_line_in_the_plane() {
    let boxes = problem("T' = a - T*(1 + abs(T - S)); S' = b - S*(0.3 + abs(T - S))");
    let plane = boxes.vary("a", 0.0, 4.0).unwrap().vary("b", 0.0, 2.0).unwrap().diagram().unwrap();
    let corners: Vec<&Branch> = plane.branches.iter().filter(|it| it.kind == BranchKind::Corner).collect();
    assert_eq!(corners.len(), 1);
    corners[0].points.iter().for_each(|it| assert_close(it.parameters[1], 0.3 * it.parameters[0], 1e-9));
    assert_eq!(plane.regions.unwrap().kinds.iter().map(Vec::len).max(), Some(2));
}

#[test]
fn a_circle_of_equilibria_folds_once() {
    let found = diagram("s = x^2 + y^2; g = p + s - s^2; x' = g*x; y' = g*y", "p", [-0.5, 0.5], &[]);
    let [folds, forks] = [Kind::Fold, Kind::BranchPoint].map(|kind| points(&found, kind));
    assert_eq!((folds.len(), forks.len()), (1, 1));
    assert_close(folds[0].parameters[0], -0.25, 1e-9);
    assert_eq!(found.regimes.iter().map(|it| it.stable.len()).collect::<Vec<_>>(), [1, 2, 1]);
}

#[test]
fn amplitudes_in_opposite_phase_are_unstable_across_their_plane() {
    let own = |x: &str, y: &str, other: &str| format!("{x}' = {x}*(1 - {x}^2 - {y}^2) + k*({other} - {x})");
    let text = [own("a", "b", "c"), own("b", "a", "d"), own("c", "d", "a"), own("d", "c", "b")].join(";");
    let found = diagram(&text, "k", [0.05, 0.2], &[0.1]);
    let stable = points(&found, Kind::Marked).into_iter().filter(|it| it.value("stable") == Some(&Value::Flag(true)));
    assert_eq!(stable.map(|it| it.state[2].round()).collect::<Vec<_>>(), [1.0]);
}

#[test]
fn a_sink_has_no_value_on_a_curve_and_keeps_its_own_in_time() {
    let leak = problem("x' = p - x; out' = x; p = 2; x(0) = 2; out(0) = 0");
    let branch = leak.clone().vary("p", 1.0, 3.0).unwrap().equilibrium_branch().unwrap();
    assert!(branch.points.iter().all(|it| (it.state[0] - it.parameters[0]).abs() < 1e-12 && it.state[1].is_nan()));
    assert_close(leak.simulate([0.0, 5.0]).unwrap().end.state[1], 10.0, 1e-9);
    // Its only effect is to throw a switch, which the Jacobian does not show.
    assert!(
        problem("x' = heav(1 - y) - x; y' = x - 0.5")
            .equilibria()
            .unwrap()
            .structure
            .notes
            .iter()
            .all(|it| !it.contains("left out"))
    );
}

#[test]
fn an_epidemic_with_deaths_ends_at_its_final_size() {
    let rates = "S' = -b*S*I; E' = b*S*I - E; I' = E - 0.3*I; R' = 0.2*I; D' = 0.1*I";
    let found =
        diagram(&format!("{rates}; S(0) = 0.999; E(0) = 0; I(0) = 0.001; R(0) = 0; D(0) = 0"), "b", [0.1, 1.0], &[]);
    assert_eq!(found.branches.len(), 1);
    for point in &found.branches[0].points {
        let (left, dead) = (point.state[0], point.state[4]);
        assert_close((0.999 / left).ln(), point.parameters[0] / 0.3 * (1.0 - left), 1e-7);
        assert_close(dead, (1.0 - left) / 3.0, 1e-8);
    }
}

#[test]
fn a_centre_meets_a_saddle_in_a_fold_and_a_little_damping_makes_it_stable() {
    let duffing = |damping: &str| diagram(&format!("x' = v; v' = h + x - x^3 - {damping}*v"), "h", [-1.0, 1.0], &[]);
    let (free, damped) = (duffing("0"), duffing("1e-7"));
    let counts =
        |found: &Diagram| found.regimes.iter().map(|it| (it.stable.len(), it.neutral.len())).collect::<Vec<_>>();
    assert_eq!((counts(&free), counts(&damped)), (vec![(0, 1), (0, 2), (0, 1)], vec![(1, 0), (2, 0), (1, 0)]));
    assert_close(points(&free, Kind::Fold)[1].parameters[0], 2.0 / 27f64.sqrt(), 1e-9);
}

#[test]
fn a_curve_ends_in_a_singular_origin_and_passes_a_zero_that_cancels() {
    let ratio = problem("x' = x*(1 - x) - a*x*y/(x + y); y' = y*(x/(x + y) - 0.5); x(0) = 0.2; y(0) = 0.2; a = 1.6");
    let branch = ratio.vary("a", 1.55, 2.5).unwrap().equilibrium_branch().unwrap();
    assert_eq!(branch.ends, [End::Range, End::Singular]);
    assert_close(branch.points.last().unwrap().parameters[0], 2.0, 1e-9);
    let smooth = problem("x' = p - x*(1 + sin(sinh(x))/(9*asinh(x))); x(0) = 0.5").vary("p", -1.0, 1.0).unwrap();
    assert_eq!(smooth.equilibrium_branch().unwrap().ends, [End::Range, End::Range]);
}

#[test]
fn negative_amounts_stay_in_the_results_and_out_of_the_table() {
    let stable_at_last = |text: &str| diagram(text, "p", [0.5, 1.0], &[]).regimes.last().unwrap().stable.len();
    let cubic = "x' = x*(p - x)*(x + 2)";
    assert_eq!(["", "; x(0) = 1", "; x(0) = -1"].map(|start| stable_at_last(&format!("{cubic}{start}"))), [2, 1, 2]);
    assert_eq!(stable_at_last("x' = p*x - x^3; x(0) = 1"), 2);
    let found = diagram(&format!("{cubic}; x(0) = 1"), "p", [0.5, 1.0], &[]);
    assert!(found.branches.iter().flat_map(|it| &it.points).all(|it| it.unreachable == (it.state[0] < -1.0)));
    assert_eq!(found.branches.len(), 3);
}
