//! What is called complete, stable or periodic is so, and what is in doubt has a caveat.

use hopfold_continuation::{Attractor, Caveat, CaveatKind, Coverage, End, Kind, Options};
use proptest::prelude::*;

use crate::{assert_close, cycles::spiral, labels, only, problem, seeded};

fn kinds(caveats: &[Caveat]) -> Vec<CaveatKind> {
    caveats.iter().map(|caveat| caveat.kind).collect()
}

proptest! {
    #![proptest_config(seeded(150))]

    /// Planted roots, some very close, behind a shear and beside a pole.
    #[test]
    fn a_complete_list_has_exactly_the_planted_roots(
        first in 1..900i64, gaps in prop::collection::vec(0..8u32, 1..4), unit in -9..9i32, shear in -2.0..2.0f64, pole in 0.0..12.0f64,
    ) {
        let mut roots = vec![first * 1_000_000];
        gaps.iter().for_each(|gap| roots.push(roots[roots.len() - 1] + 10i64.pow(*gap)));
        let factors: Vec<String> = roots.iter().map(|root| format!("(u - {root}e-8)")).collect();
        let text = format!(
            "u = x/1e{unit}; x' = {}/(u - {pole}); y' = (y - {shear}*u)*exp(y/9); x in [0, 12e{unit}]; y in [-30, 30]",
            factors.join("*")
        );
        let found = problem(&text).equilibria().unwrap();
        prop_assert_eq!((&found.coverage, found.points.len()), (&Coverage::Complete, roots.len()), "{}", text);
        for (point, root) in found.points.iter().zip(roots) {
            assert_close(point.state[0] / 10f64.powi(unit), root as f64 * 1e-8, 1e-12);
        }
    }

    /// z follows x at once, which leaves a slow oscillator whose Hopf point is at p = 0, up to 1/fast.
    #[test]
    fn a_slow_hopf_point_is_found_beside_any_fast_rate(decades in 9..22i32, w in 0.5..2.0f64) {
        let text = format!("x' = 1e-3*(p*x - {w}*y - x^3); y' = 1e-3*({w}*z + p*y); z' = 1e{decades}*(x - z); p = -0.3; x(0) = 0; y(0) = 0; z(0) = 0");
        let branch = problem(&text).vary("p", -1.0, 1.0).unwrap().equilibrium_branch().unwrap();
        assert_close(only(&branch, Kind::Hopf).parameters[0], 0.0, 1e-9);
        prop_assert!(branch.caveats.is_empty() && branch.points[0].stable == Some(true));
    }
}

#[test]
fn a_root_that_rounding_hides_is_not_proved_away() {
    for text in ["x' = (1e16 + 1) - 1e16 - x; x in [0.5, 2]", "x' = exp(-x)*exp(x/2)*exp(x/2) - x/800; x in [760, 850]"]
    {
        let found = problem(text).equilibria().unwrap();
        assert!(found.points.len() == 1 || kinds(&found.caveats).contains(&CaveatKind::SearchIncomplete), "{text}");
    }
    let edge = problem("x' = atanh(-0.999999999) - x; x in [-10.70820655, -10.7082065]").equilibria().unwrap();
    assert_eq!(edge.points.len(), 1);
}

#[test]
fn a_rate_that_only_rounds_to_zero_makes_no_equilibrium() {
    for text in ["x' = exp(-x); x in [0, 2000]", "x' = 1 - tanh(x); x in [0, 100]"] {
        assert!(problem(text).equilibria().unwrap().points.is_empty(), "{text}");
    }
}

#[test]
fn a_search_for_isolas_that_runs_out_says_so() {
    // Intervals cannot see that the two sines cancel.
    let text = "x' = sin(900*x*y + p) - sin(p + 900*y*x + 1e-9) + 1e-8; y' = 1 - y - x; x in [0, 1]; y in [0, 1]";
    let diagram = problem(text).vary("p", 0.0, 9.0).unwrap().diagram().unwrap();
    assert!(kinds(&diagram.caveats).contains(&CaveatKind::SearchIncomplete));
}

#[test]
fn a_closed_curve_has_no_gap_where_it_starts() {
    let diagram = problem("x' = 1 - x^2 - p^2; p = 0; x(0) = 1").vary("p", -2.0, 2.0).unwrap().diagram().unwrap();
    assert_eq!(diagram.regimes.iter().map(|regime| regime.stable.len()).collect::<Vec<_>>(), [0, 1, 0]);
    assert_eq!(kinds(&diagram.caveats).iter().filter(|kind| **kind == CaveatKind::NoAttractor).count(), 2);
}

#[test]
fn stability_that_rounding_hides_is_unknown() {
    let text = "x' = 1e17*(y - x) + p; y' = 1e17*(x - y) - y; x(0) = 1; y(0) = 1; p = 1";
    let found = problem(text).equilibria().unwrap();
    assert!(found.points.iter().all(|point| point.value("stable") == Some(&"unknown".into())));
    let flat = problem("x' = p - x; y' = -y^3; x(0) = 1; y(0) = 0; p = 1").vary("p", 0.0, 2.0).unwrap();
    let branch = flat.equilibrium_branch().unwrap();
    assert_eq!((kinds(&branch.caveats), branch.points[0].stable), (vec![CaveatKind::StabilityUnknown], None));
}

#[test]
fn a_change_of_the_unstable_dimension_at_a_step_is_not_passed_over() {
    let text = "x' = (1 + 2*floor(p/9))*x; y' = y - p; x(0) = 0; y(0) = -1; p = -1";
    let branch = problem(text).vary("p", -2.0, 2.0).unwrap().equilibrium_branch().unwrap();
    assert_eq!(kinds(&branch.caveats), [CaveatKind::UnexplainedChange]);
}

#[test]
fn a_fast_pair_in_a_large_coupled_model_is_seen() {
    let cells = 2100;
    let cell = |k: usize| if k == 0 || k > cells { "0".to_owned() } else { format!("r{k}") };
    let line =
        (1..=cells).map(|k| format!("r{k}' = 5e3*({} - 2*r{k} + {}) + u; r{k}(0) = 0", cell(k - 1), cell(k + 1)));
    let text =
        line.collect::<Vec<_>>().join(";") + "; u' = p*u - 30*v - u^3; v' = 30*u + p*v; u(0) = 0; v(0) = 0; p = -0.5";
    let branch = problem(&text).vary("p", -1.0, 1.0).unwrap().equilibrium_branch().unwrap();
    assert_eq!((labels(&branch), kinds(&branch.caveats)), (vec!["H1"], vec![]));
    assert_close(branch.special[0].number("omega").unwrap(), 30.0, 1e-8);
}

#[test]
fn a_guessed_end_a_moved_start_and_a_coarse_mesh_have_caveats() {
    let line = |text: &str| problem(text).vary("p", -2.0, 2.0).unwrap().equilibrium_branch().unwrap();
    assert_eq!(kinds(&line("x' = 1 - p*x; x(0) = 1; p = 1").caveats), [CaveatKind::EndGuessed]);
    assert_eq!(kinds(&line("x' = p - x^2; x(0) = 1; p = -1").caveats), [CaveatKind::Input]);

    let mut options = Options::default();
    options.intervals = Some(6);
    let relaxation = problem("x' = 9*(y - x^3/3 + x); y' = (p - x)/9; p = 1.5").vary("p", 0.0, 2.0).unwrap();
    let hopf = relaxation.equilibrium_branch().unwrap();
    let family = relaxation.options(options).cycle_branch_from(only(&hopf, Kind::Hopf)).unwrap();
    assert!(kinds(&family.caveats).contains(&CaveatKind::Inaccurate), "{:?}", family.caveats);
}

#[test]
fn a_doubling_that_is_not_followed_is_named() {
    let mut options = Options::default();
    options.doublings = Some(0);
    let rossler = problem("x' = -y - z; y' = x + 0.2*y; z' = 0.2 + z*(x - c)").vary("c", 2.0, 3.5).unwrap();
    assert!(kinds(&rossler.options(options).diagram().unwrap().caveats).contains(&CaveatKind::NotFollowed));
}

#[test]
fn an_interrupted_plane_keeps_its_curves_of_equilibria() {
    use std::sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    };
    let plane =
        problem(&spiral("z", "p + q*zz - zz^2", "1")).vary("p", -1.0, 1.0).unwrap().vary("q", -1.0, 1.5).unwrap();
    let within = |steps: usize| {
        let count = Arc::new(AtomicUsize::new(0));
        plane.clone().monitor(Arc::new(move || count.fetch_add(1, Ordering::Relaxed) < steps)).diagram().unwrap()
    };
    let mut steps = std::iter::successors(Some(50), |steps| Some(steps * 5 / 4)).take(40);
    let first = steps.find_map(|steps| Some(within(steps)).filter(|it| !it.branches.is_empty())).unwrap();
    assert!(first.regions.is_none() && kinds(&first.caveats).contains(&CaveatKind::Interrupted));
    assert!(first.branches[0].ends.iter().all(|end| matches!(end, End::Range | End::Interrupted)));
}

#[test]
fn idle_states_do_not_loosen_the_tolerance() {
    let error = |idle: usize| {
        let others: String = (0..idle).map(|k| format!("; z{k}' = 1e-9*(1 - z{k}); z{k}(0) = 2")).collect();
        let end = problem(&format!("x' = y; y' = -x; x(0) = 1; y(0) = 0{others}")).simulate([0.0, 30.0]).unwrap().end;
        (end.state[0] - 30f64.cos()).hypot(end.state[1] + 30f64.sin())
    };
    assert!(error(400) < 1.5 * error(0));
}

#[test]
fn a_model_without_rates_stays_where_it_is() {
    let still = problem("x' = 0; y' = 0*x; x(0) = 1; y(0) = 2").simulate([0.0, 5.0]).unwrap();
    assert_eq!((still.attractor, still.end.state), (Attractor::Equilibrium, vec![1.0, 2.0]));
}

#[test]
fn a_solution_may_stay_on_an_edge_of_its_domain_but_not_cross_it() {
    let run = |text: &str| problem(&format!("{text}; v' = -60 - v; v(0) = 10")).simulate([0.0, 10.0]).unwrap();
    let voltage = -60.0 + 70.0 * (-10f64).exp();
    for (text, level) in [("h' = -sqrt(h); h(0) = 1", 0.0), ("h' = (3 - h)^0.6; h(0) = 1", 3.0)] {
        let trajectory = run(text);
        assert_eq!(trajectory.warning, None);
        assert_close(trajectory.end.state[0], level, 1e-6);
        assert_close(trajectory.end.state[1], voltage, 1e-6);
    }
    let crossing = run("h' = -1 - sqrt(h); h(0) = 1");
    assert_eq!(kinds(&crossing.caveats), [CaveatKind::EndedEarly]);
    assert_close(crossing.end.number("t").unwrap(), 2.0 - 2.0 * 2f64.ln(), 1e-4);
}
