use std::f64::consts::{PI, TAU};

use hopfold_continuation::{Branch, End, Kind, Options, Problem, Value};

use crate::{assert_close, labels, only, problem};

/// The unit circle, run through at the angular `speed`.
pub(crate) fn circle(speed: &str) -> String {
    format!("x' = x*(1 - x^2 - y^2) - ({speed})*y; y' = y*(1 - x^2 - y^2) + ({speed})*x; x(0) = 1; y(0) = 0")
}

/// Two states (u, v) that turn half as fast as the circle. In the turning frame they are (a, b), with
/// a' = m[0] a + m[1] b and b' = m[2] a + m[3] b; `aa` is a^2.
pub(crate) fn twisted(m: [&str; 4]) -> String {
    let [m0, m1, m2, m3] = m;
    format!(
        "au = (u + x*u + y*v)/2; av = (v + y*u - x*v)/2; bu = v - av; bv = au - u; aa = au^2 + av^2;\
         u' = -v/2 + ({m0})*au + ({m1})*bu - ({m2})*av - ({m3})*bv;\
         v' = u/2 + ({m0})*av + ({m1})*bv + ({m2})*au + ({m3})*bu; u(0) = 0; v(0) = 0"
    )
}

/// z' = z (growth + i turning) for z = {name}1 + i {name}2; `{name}{name}` is |z|^2.
pub(crate) fn spiral(name: &str, growth: &str, turning: &str) -> String {
    format!(
        "{name}{name} = {name}1^2 + {name}2^2; {name}1' = ({growth})*{name}1 - ({turning})*{name}2;\
         {name}2' = ({growth})*{name}2 + ({turning})*{name}1; {name}1(0) = 0; {name}2(0) = 0"
    )
}

fn from_hopf(problem: &Problem) -> Branch {
    problem.cycle_branch_from(only(&problem.equilibrium_branch().unwrap(), Kind::Hopf)).unwrap()
}

#[test]
fn a_subcritical_family_has_its_fold_periods_and_multipliers() {
    // With s = r^2: s' = 2 s (p + 2 s - s^2), at the angular speed 1 + s.
    let bautin = problem(&format!("{}; p = -2", spiral("z", "p + 2*zz - zz^2", "1 + zz")))
        .vary("p", -2.0, 3.0)
        .unwrap()
        .at("p", &[-0.75])
        .unwrap();
    let branch = from_hopf(&bautin);
    assert_eq!((labels(&branch).len(), &branch.ends), (3, &[End::Hopf, End::Range]));
    for (point, s) in branch.special.iter().zip([0.5, 1.0, 1.5f64]) {
        let period = TAU / (1.0 + s);
        assert_close(point.parameters[0], s * s - 2.0 * s, 1e-9);
        assert_close(point.number("period").unwrap(), period, 1e-7);
        assert_close(point.number("z1_max").unwrap(), s.sqrt(), 1e-6);
        assert_close(point.spectrum[1].re, 4.0 * s * (1.0 - s) * period, 1e-6);
    }
    // Near the fold s' = -2 (s - 1)^2, and time runs at 1 + (s - 1)/2 = 1 - xi, so xi' = 4 xi^2.
    assert_close(only(&branch, Kind::CycleFold).number("coefficient").unwrap(), 4.0, 1e-5);
}

#[test]
fn multipliers_hundreds_of_decades_apart_keep_their_digits() {
    // The shears hide the blocks.
    let text = format!(
        "{}; a = c - x*y; b = d - a - x; fx = x*(p - x^2 - y^2) - y; fy = y*(p - x^2 - y^2) + x;\
         c' = 40*a + fx*y + x*fy; d' = -90*b + 40*a + fx; c(0) = 0; d(0) = 0; p = -1",
        "x' = fx; y' = fy; x(0) = 0; y(0) = 0"
    );
    let branch = from_hopf(&problem(&text).vary("p", -1.0, 1.5).unwrap().at("p", &[1.0]).unwrap());
    assert_eq!(labels(&branch), ["UZ1"]);
    for (found, expected) in branch.special[0].spectrum.iter().zip([0.0, 40.0 * TAU, -2.0 * TAU, -90.0 * TAU]) {
        assert_close(found.re, expected, 1e-4 * (expected.abs() + 0.1));
    }
}

#[test]
fn a_period_doubling_has_its_coefficient_and_its_doubled_cycle() {
    let text = format!("{}; {}; p = -0.5", circle("1"), twisted(["p - 3*aa", "0", "0", "-1"]));
    let problem = problem(&text).vary("p", -1.0, 1.0).unwrap().at("p", &[0.75]).unwrap();
    let branch = problem.cycle_branch().unwrap();
    let flip = only(&branch, Kind::PeriodDoubling);
    assert_close(flip.parameters[0], 0.0, 1e-9);
    // The eigenfunction's square integrates to 1, so a^2 = xi^2/T.
    assert_close(flip.number("coefficient").unwrap(), -3.0 / TAU, 1e-6);
    let doubled = problem.cycle_branch_from(flip).unwrap();
    let point = only(&doubled, Kind::Marked);
    assert_close(point.number("period").unwrap(), 2.0 * TAU, 1e-7);
    assert_close(point.number("u_max").unwrap(), 0.5, 1e-6);
    assert_eq!(point.value("stable"), Some(&Value::Flag(true)));
}

#[test]
fn a_torus_point_has_its_angle_and_coefficient() {
    // The quadratic terms feed back through w, whose rest value is |z|^2: the cubic coefficient is -3 + 1.
    let text = format!("{}; {}; w' = zz - w; w(0) = 0; p = -0.5", circle("1 + w"), spiral("z", "p - 3*zz + w", "0.2"));
    let branch = problem(&text).vary("p", -1.0, 1.0).unwrap().cycle_branch().unwrap();
    let torus = only(&branch, Kind::Torus);
    assert_close(torus.parameters[0], 0.0, 1e-9);
    assert_close(torus.number("angle").unwrap(), 0.2 * TAU, 1e-7);
    assert_close(torus.number("coefficient").unwrap(), -2.0 / PI, 1e-6);
}

#[test]
fn branch_points_of_cycles_lead_to_the_other_family() {
    for (rate, at_one) in [("w*(p - w^2)", 1.0), ("w*(p - 4*w)", 0.25)] {
        let problem = problem(&format!("{}; w' = {rate}; w(0) = 0; p = -0.5", circle("1")))
            .vary("p", -1.0, 1.5)
            .unwrap()
            .at("p", &[1.0])
            .unwrap();
        let branch = problem.cycle_branch().unwrap();
        let point = only(&branch, Kind::CycleBranchPoint);
        assert_close(point.parameters[0], 0.0, 1e-7);
        let other = problem.cycle_branch_from(point).unwrap();
        assert_close(only(&other, Kind::CycleBranchPoint).parameters[0], 0.0, 1e-6);
        let marked = other.special.iter().find(|point| point.kind == Kind::Marked).unwrap();
        assert_close(marked.number("w_max").unwrap().abs(), at_one, 1e-7);
    }
}

#[test]
fn a_species_that_dies_out_on_the_cycle_ends_its_family_at_a_branch_point() {
    let problem =
        problem(&format!("{}; w' = w*(p + x - w); w(0) = 1; p = 1", circle("1"))).vary("p", -1.0, 1.5).unwrap();
    let branch = problem.cycle_branch().unwrap();
    assert_eq!((labels(&branch), &branch.ends), (vec!["BPC1"], &[End::BranchPoint, End::Range]));
    assert_close(branch.special[0].parameters[0], 0.0, 1e-7);
    let without = problem.cycle_branch_from(&branch.special[0]).unwrap();
    assert_eq!((labels(&without), &without.ends), (vec!["BPC1"], &[End::Range, End::Range]));
}

#[test]
fn infinite_periods_are_recognised_with_their_limits() {
    let limit = |branch: &Branch, kind: &'static str, expected: f64, tolerance: f64| {
        let end = only(branch, Kind::Homoclinic);
        assert_eq!(end.value("kind"), Some(&Value::Text(kind)));
        assert_close(end.parameters[0], expected, tolerance);
        assert!(branch.special.iter().all(|point| point.kind != Kind::CycleFold), "{:?}", branch.special);
    };
    // The angle obeys theta' = p - sin(theta).
    limit(
        &problem(&format!("{}; p = 2", circle("p - y"))).vary("p", 0.5, 3.0).unwrap().cycle_branch().unwrap(),
        "saddle-node",
        1.0,
        1e-9,
    );
    // The level p of an energy attracts; the saddles are at level 0 and at level 1/4.
    let energy = |force: &str, potential: &str, start: f64| {
        problem(&format!("x' = y; y' = {force} - y*(y^2/2 + {potential} - p); x(0) = {start}; y(0) = 0.1; p = -0.1"))
    };
    limit(
        &energy("x - x^2", "x^3/3 - x^2/2", 1.0).vary("p", -0.15, 0.1).unwrap().cycle_branch().unwrap(),
        "saddle",
        0.0,
        1e-7,
    );
    let symmetric = energy("x^3 - x", "x^2/2 - x^4/4", 0.1).set("p", 0.1).unwrap();
    limit(&symmetric.vary("p", 0.05, 0.4).unwrap().cycle_branch().unwrap(), "heteroclinic", 0.25, 1e-7);
}

#[test]
fn a_stable_cycle_agrees_with_direct_integration() {
    let oscillator = problem("x' = y; y' = p*(1 - x^2)*y - x; x(0) = 2; y(0) = 0; p = 1");
    let trajectory = oscillator.simulate([0.0, 400.0]).unwrap();
    let branch =
        oscillator.set("p", 3.0).unwrap().vary("p", 0.5, 5.0).unwrap().at("p", &[1.0]).unwrap().cycle_branch().unwrap();
    let cycle = only(&branch, Kind::Marked);
    assert_close(cycle.number("period").unwrap(), trajectory.end.number("period").unwrap(), 1e-5);
    let highest = trajectory.states[trajectory.states.len() / 2..].iter().map(|state| state[0]).fold(0.0, f64::max);
    assert_close(cycle.number("x_max").unwrap(), highest, 1e-4);
}

#[test]
fn a_given_mesh_and_period_limit_are_honoured() {
    let mut options = Options::default();
    (options.intervals, options.collocation_points, options.max_period) = (Some(30), Some(3), Some(20.0));
    let slow = problem(&format!("{}; p = -1", spiral("z", "p - zz", "1/(1 + zz)"))).vary("p", -1.0, 9.0).unwrap();
    let branch = from_hopf(&slow.at("p", &[1.0]).unwrap().options(options));
    assert_eq!(
        (branch.ends[1].clone(), only(&branch, Kind::Marked).orbit().unwrap().len()),
        (End::MaxPeriod, 30 * 4 + 1)
    );
    assert_close(branch.points.last().unwrap().parameters[0], 20.0 / TAU - 1.0, 1e-6);
}

#[test]
fn marks_that_all_but_coincide_do_not_close_a_family() {
    let circles = problem(&format!("{}; p = -1", spiral("z", "p - zz", "1"))).vary("p", -1.0, 2.0).unwrap();
    let branch = from_hopf(&circles.at("p", &[1.0, 1.0000005]).unwrap());
    assert_eq!((labels(&branch), &branch.ends), (vec!["UZ1", "UZ2"], &[End::Hopf, End::Range]));
}
