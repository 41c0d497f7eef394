//! Forcing, maps and delays, against closed forms.

use std::f64::consts::{FRAC_PI_2, TAU};

use super::*;

fn diagram(equations: &str, vary: &str) -> (Desk, String) {
    let desk = Desk::new();
    desk.write("m.txt", equations);
    let printed = desk.line(0, &format!("diagram m.txt --vary {vary} --out out"));
    (desk, printed)
}

fn places(desk: &Desk, kind: &str, name: &str) -> Vec<f64> {
    let mut all: Vec<f64> = desk.points(kind).iter().map(|it| it["parameters"][name].as_f64().unwrap()).collect();
    all.sort_by(f64::total_cmp);
    all
}

#[test]
fn the_logistic_map_doubles_until_chaos_begins_at_the_end_of_its_cascade() {
    let (desk, printed) = diagram("x[n+1] = r*x*(1 - x)\nx(0) = 0.3", "r=2.5:4");
    let doublings = places(&desk, "PD", "r");
    assert!((doublings[0] - 3.0).abs() < 1e-8 && (doublings[1] - 1.0 - 6f64.sqrt()).abs() < 1e-8, "{doublings:?}");
    let row = printed.lines().find(|line| line.contains("chaos (seen)")).unwrap();
    let onset: f64 = row.split_whitespace().next().unwrap().parse().unwrap();
    assert!((onset - 3.569946).abs() < 2e-3, "{printed}");
    assert_mentions(&desk.read("out/diagram-orbit-diagram-x.txt"), &["iterates"]);
}

#[test]
fn every_pair_that_crosses_as_a_delay_grows_is_found() {
    let (desk, _) = diagram("x' = -x(t - tau) - x^3", "tau=0:15");
    let found = places(&desk, "H", "tau");
    assert_eq!(found.len(), 3, "{found:?}");
    assert!(found.iter().zip(0..).all(|(tau, k)| (tau - FRAC_PI_2 - TAU * f64::from(k)).abs() < 1e-8), "{found:?}");
}

#[test]
fn one_delayed_state_that_passes_a_level_at_even_times_is_not_yet_a_cycle() {
    let desk = Desk::new();
    desk.write("m.txt", "x' = 2*x(t - 2)/(1 + x(t - 2)^10) - x\nx(0) = 0.5");
    for (time, attractor) in [(15, "undecided"), (3000, "chaos")] {
        desk.line(0, &format!("simulate m.txt --time {time} --out out --no-plots"));
        assert_eq!(desk.points("END")[0]["values"]["attractor"], attractor);
    }
}

#[test]
fn a_forced_trajectory_has_a_stroboscopic_section() {
    let desk = Desk::new();
    desk.write("m.txt", "x' = v\nv' = -x - v + cos(2*t)\nx(0) = 0\nv(0) = 0");
    desk.line(0, "simulate m.txt --time 100 --out out");
    assert_mentions(&desk.read("out/simulate-section.txt"), &["Stroboscopic", "3.14159"]);
}

#[test]
fn what_does_not_apply_is_refused_by_name() {
    for (equations, words) in [
        ("x' = -p*x(t - x)", "depends on"),
        ("x' = -x(t - p + 1.5)", "negative delay"),
        ("x' = -p*x(t - 1) + sin(t)", "uses the time"),
        ("x[n+1] = p*y\ny' = x", "map"),
    ] {
        let desk = Desk::new();
        desk.write("m.txt", equations);
        assert_mentions(&desk.line(2, "diagram m.txt --vary p=1:2"), &[words]);
    }
}

#[test]
fn pasted_maps_and_delays_keep_their_meaning() {
    let (desk, _) = diagram("x(k+1) = r*x(k)*(b - c*x(k))\nb = 1, c = 2\nx(0) = 0.2", "r=2:3.2");
    assert!((places(&desk, "PD", "r")[0] - 3.0).abs() < 1e-8);
    let (desk, _) = diagram("\\dot{x} = -r x(t-\\tau) - x^3\n\\tau = 1", "r=1:2");
    assert!((places(&desk, "H", "r")[0] - FRAC_PI_2).abs() < 1e-8);
}

#[test]
fn xppaut_maps_and_delays_import() {
    for (line, kind, place) in [("x(t+1)=-a*x+x^3", "PD", 1.0), ("x'=-a*delay(x,1)-x^3", "H", FRAC_PI_2)] {
        let desk = Desk::new();
        desk.write("m.ode", format!("par a=1\n{line}\ndone"));
        desk.line(0, "diagram m.ode --vary a=0.5:1.8 --no-cycles --no-plots --out out");
        assert!((places(&desk, kind, "a")[0] - place).abs() < 1e-8, "{line}");
    }
}

#[test]
fn a_doubled_orbit_that_merges_again_ends_there_without_a_doubt() {
    let (desk, _) = diagram("x[n+1] = exp(-6.2*x^2) + p\nx(0) = 0.1", "p=-1:1");
    let caveats = desk.caveats();
    assert!(!caveats.iter().any(|it| it == "unexplained-change" || it == "stalled"), "{caveats:?}");
}

/// Only one pair of roots is near the axis at so short a delay, and it crosses once.
#[test]
fn roots_that_come_into_view_far_to_the_left_are_no_bifurcation() {
    let model = "x' = x*(1 - x/K) - x*y/(1 + 0.5*x)\ny' = 0.8*x(t - 0.095)*y(t - 0.095)/(1 + 0.5*x(t - 0.095)) - 0.5*y";
    let (desk, _) = diagram(&format!("{model}\nx(0) = 1\ny(0) = 0.5"), "K=1.5:4");
    assert_eq!(places(&desk, "H", "K").len(), 1);
}

#[test]
fn a_forced_transient_that_is_still_dying_away_is_no_torus() {
    let desk = Desk::new();
    desk.write("m.txt", "x' = v\nv' = -0.1*v - x - x^3 + 0.3*cos(t)\nx(0) = 0.3\nv(0) = 0.3");
    desk.line(0, "simulate m.txt --time 100 --out out --no-plots");
    assert_ne!(desk.points("END")[0]["values"]["attractor"], "torus");
}

#[test]
fn a_sweep_repeats_each_kind() {
    for (rate, run, kind, place) in [
        ("x[n+1] = q*p*x*(1 - x)", "equilibrium", "PD", 3.0),
        ("x' = q*x*(1 - x(t - p/2))", "equilibrium", "H", TAU / 2.0),
        ("x' = x*(q*p - 2.9 + sin(t) - x)", "cycle", "BPC", 2.9),
    ] {
        let (desk, first) = (Desk::new(), json!({"id": "a", "type": run, "vary": {"p": [2.5, 3.3]}}));
        let runs = json!([first, {"id": "b", "type": "sweep", "repeat": "a", "grid": {"q": [1.1]}}]);
        let session = json!({"model": {"equations": [rate, "p = 3.2", "q = 1", "x(0) = 0.7"]}, "runs": runs});
        desk.write("s.json", session.to_string());
        desk.line(0, "run s.json --out out --no-plots");
        let table = desk.read("out/b.csv");
        let row = table.lines().find(|row| row.split(',').any(|cell| cell == kind)).expect(&table);
        assert!(row.split(',').flat_map(str::parse::<f64>).any(|p| (p - place / 1.1).abs() < 1e-6), "{table}");
    }
}

/// The attractors are those of Runge-Kutta steps in log I, from 30 starts at each value.
#[test]
fn a_seasonal_epidemic_has_each_attractor_once_also_beside_another() {
    let infection = "new = 1800*(1 + b*cos(2*pi*t))*S*I";
    let rates = "S' = 0.02 - new - 0.02*S\nI' = new - 100.02*I\nb = 0.05\nS(0) = 0.06\nI(0) = 0.001";
    let desk = Desk::new();
    desk.write("m.txt", format!("{infection}\n{rates}"));
    desk.line(0, "diagram m.txt --vary b=0:0.3 --no-plots --out out");
    let results = desk.json("out/results.json");
    let stable_at = |b: f64| {
        let mut regimes = results["runs"][0]["regimes"].as_array().unwrap().iter();
        regimes.find(|it| b < it["range"][1].as_f64().unwrap()).unwrap()["stable"].as_array().unwrap()
    };
    for (b, periods) in [(0.02, 1), (0.116, 6), (0.13, 2), (0.188, 9), (0.26, 4)] {
        assert_eq!(stable_at(b).iter().filter(|it| it["periods"] == periods).count(), 1, "{b}");
    }
    for b in [0.095, 0.123, 0.134, 0.2] {
        assert!(stable_at(b).iter().any(|it| it["type"] == "chaos"), "{b}");
    }
}
