use hopfold_continuation::{Attractor, Model, Options, Problem};

use crate::{assert_close, cycles::spiral, problem};

fn builtin(name: &str) -> Problem {
    Problem::new(&Model::parse(hopfold_model::builtin(name).unwrap()).unwrap())
}

#[test]
fn lorenz_is_chaotic_with_its_known_exponent() {
    let lorenz = problem("x' = 10*(y - x); y' = 28*x - y - x*z; z' = x*y - 8/3*z; x(0) = 1; y(0) = 1; z(0) = 1");
    let trajectory = lorenz.simulate([0.0, 1000.0]).unwrap();
    assert_eq!(trajectory.attractor, Attractor::Chaos);
    assert_close(trajectory.end.number("lyapunov").unwrap(), 0.906, 0.05);
    assert_eq!(lorenz.simulate([0.0, 100.0]).unwrap().attractor, Attractor::Chaos);
}

#[test]
fn a_state_that_is_still_dying_out_or_growing_has_its_rate_as_the_exponent() {
    let exponent = |text: &str, time: f64| problem(text).simulate([0.0, time]).unwrap().end.number("lyapunov");
    for (rate, time) in [(-1.0, 3.0), (-1.0, 30.0), (0.5, 3.0)] {
        assert_close(exponent(&format!("x' = {rate}*x; x(0) = 1"), time).unwrap(), rate, 1e-5);
    }
    let beside_a_cycle = format!("{}; z1(0) = 1; w' = -w; w(0) = 1", spiral("z", "1 - zz", "1"));
    assert_close(exponent(&beside_a_cycle, 200.0).unwrap(), 0.0, 1e-3);
}

#[test]
fn a_species_that_starts_rare_is_not_unbounded_for_having_grown() {
    let fate = |text: &str, time: f64| problem(text).set("x", 1e-40).unwrap().simulate([0.0, time]).unwrap().attractor;
    assert_eq!(fate("x' = x*(1 - x)", 300.0), Attractor::Equilibrium);
    assert_eq!(fate("x' = x*(1 - x)", 60.0), Attractor::Undecided);
    assert_eq!(fate("x[n+1] = 2*x*(1 - x)", 400.0), Attractor::Equilibrium);
    assert_eq!(fate("x' = x*(1 + x)", 300.0), Attractor::Unbounded);
    assert_eq!(fate("x' = x", 300.0), Attractor::Unbounded);
}

#[test]
fn a_pole_ends_the_trajectory_even_at_a_loose_tolerance() {
    let start = [("alpha", 0.2), ("x", 6.0), ("y", 6.0), ("z", 6.0)];
    let problem =
        start.into_iter().try_fold(builtin("fear-refuge"), |problem, (name, value)| problem.set(name, value)).unwrap();
    let mut loose = Options::default();
    loose.relative_tolerance = Some(1e-3);
    for options in [Options::default(), loose] {
        let trajectory = problem.clone().options(options).simulate([0.0, 100.0]).unwrap();
        assert_eq!(trajectory.attractor, Attractor::Singular);
        assert_close(trajectory.end.number("t").unwrap(), 0.279153, 1e-6);
    }
}

#[test]
fn attractors_are_named_or_left_undecided() {
    let fate = |text: &str, time: f64| problem(text).set("z1", 0.5).unwrap().simulate([0.0, time]).unwrap();
    let cycle = fate(&spiral("z", "1 - zz", "2"), 100.0);
    assert_eq!(cycle.attractor, Attractor::Cycle);
    assert_close(cycle.end.number("period").unwrap(), std::f64::consts::PI, 1e-6);
    assert_eq!(fate(&spiral("z", "-0.001", "2"), 300.0).attractor, Attractor::Undecided);
    let rest = fate(&spiral("z", "-0.2", "2"), 100.0);
    assert_eq!(rest.attractor, Attractor::Equilibrium);
    assert_close(rest.end.number("lyapunov").unwrap(), -0.2, 1e-12);
    let torus = format!("{}; {}; s1(0) = 1", spiral("z", "1 - zz", "1"), spiral("s", "1 - ss", "sqrt(2)"));
    assert_eq!(fate(&torus, 1000.0).attractor, Attractor::Torus);
    let blow_up = fate("z1' = 1 + z1^2", 10.0);
    assert_eq!(blow_up.attractor, Attractor::Unbounded);
    assert_close(blow_up.end.number("t").unwrap(), 2f64.atan(), 1e-6);
    assert_eq!(fate("z1' = z1", 1000.0).attractor, Attractor::Unbounded);
}

#[test]
fn a_stiff_problem_changes_method() {
    // Robertson's reactions, with the values of Hairer and Wanner at t = 40.
    let robertson =
        problem("a' = -0.04*a + 1e4*b*c; b' = 0.04*a - 1e4*b*c - 3e7*b^2; c' = 3e7*b^2; a(0) = 1; b(0) = 0; c(0) = 0");
    assert_close(robertson.simulate([0.0, 40.0]).unwrap().end.state[0], 0.7158270687, 1e-6);
    let long = robertson.simulate([0.0, 1e7]).unwrap();
    assert!(long.stiff && long.times.len() < 5000 && long.warning.is_none(), "{} {:?}", long.times.len(), long.warning);
}

#[test]
fn the_longest_step_is_honoured() {
    let mut options = Options::default();
    options.max_step = Some(0.01);
    let trajectory = problem("x' = 1 - x; x(0) = 0").options(options).simulate([2.0, 3.0]).unwrap();
    assert!(trajectory.times.windows(2).all(|pair| pair[1] - pair[0] < 0.010001));
    assert_close(trajectory.end.state[0], 1.0 - (-1f64).exp(), 1e-9);
}

#[test]
fn basins_split_along_the_separatrix() {
    let bistable = problem("x' = (x - y) - (x - y)^3 - y; y' = -y; x(0) = 0; y(0) = 0");
    let basins = bistable.basins([(0, [-2.0, 2.0]), (1, [-1.01, 1.0])], 10, [0.0, 60.0]).unwrap();
    assert_eq!(basins.attractors.len(), 2);
    for ([x, y], fate) in basins.starts {
        assert_close(basins.attractors[fate].1[0], (x - y).signum(), 1e-9);
    }
}
