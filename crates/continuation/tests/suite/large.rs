//! Small models with closed forms, each of which drives a long and stiff line of cells.

use std::f64::consts::{PI, TAU};

use hopfold_continuation::{Kind, Options};

use crate::{
    assert_close,
    cycles::{circle, spiral, twisted},
    labels, only, problem,
};

/// Diffusion that `source` feeds, whose slowest mode decays at `rate`.
fn line(cells: usize, rate: f64, source: &str) -> String {
    let diffusion = rate / (2.0 * (PI / (2 * cells + 2) as f64).sin()).powi(2);
    let cell = |k: usize| if k == 0 || k > cells { "0".to_owned() } else { format!("r{k}") };
    let own = |k| format!("r{k}' = {diffusion}*({} - 2*r{k} + {}) + {source}; r{k}(0) = 0", cell(k - 1), cell(k + 1));
    (1..=cells).map(own).collect::<Vec<_>>().join(";")
}

#[test]
fn a_large_cycle_has_its_leading_multipliers_and_no_stiff_mode_among_them() {
    let text = format!("{}; {}; p = -0.5", spiral("z", "p - zz", "1"), line(250, 0.3, "z1"));
    let problem = problem(&text).vary("p", -1.0, 0.11).unwrap().at("p", &[0.1]).unwrap();
    let branch = problem.cycle_branch_from(only(&problem.equilibrium_branch().unwrap(), Kind::Hopf)).unwrap();
    assert_eq!((labels(&branch), branch.caveats.len()), (vec!["UZ1"], 0));
    assert_close(branch.special[0].number("period").unwrap(), TAU, 1e-8);
    let logs: Vec<f64> = branch.special[0].spectrum.iter().map(|log| log.re).collect();
    assert_eq!(logs.len(), 3, "{logs:?}");
    logs.into_iter().zip([0.0, -0.2, -0.3]).for_each(|(found, rate)| assert_close(found, rate * TAU, 1e-6));
}

#[test]
fn a_large_cycle_has_its_doubling_and_its_torus_with_their_coefficients() {
    let (flip, torus) = (twisted(["p - 3*aa", "0", "0", "-1"]), spiral("z", "p - 0.1 - 2*zz", "0.2"));
    let text = format!("{}; {flip}; {torus}; {}; p = -0.1", circle("1"), line(200, 1.0, "x"));
    let branch = problem(&text).vary("p", -0.2, 0.2).unwrap().cycle_branch().unwrap();
    for (kind, place, coefficient) in [(Kind::PeriodDoubling, 0.0, -3.0 / TAU), (Kind::Torus, 0.1, -2.0 / PI)] {
        assert_close(only(&branch, kind).parameters[0], place, 1e-7);
        assert_close(only(&branch, kind).number("coefficient").unwrap(), coefficient, 1e-5);
    }
}

/// An explicit method would need some ten million steps. The middle of the line settles at pi^2/8 over the slowest
/// rate.
#[test]
fn a_stiff_line_of_thousands_is_integrated() {
    let mut options = Options::default();
    options.relative_tolerance = Some(1e-8);
    let trajectory = problem(&line(2001, 1.0, "1")).options(options).simulate([0.0, 20.0]).unwrap();
    assert_close(trajectory.end.number("t").unwrap(), 20.0, 1e-9);
    assert_close(trajectory.end.state[1000], PI * PI / 8.0, 1e-6);
}
