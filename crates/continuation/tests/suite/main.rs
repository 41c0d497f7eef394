//! The library against closed forms, and against itself under changes that must not matter.

mod audit;
mod connections;
mod cycle_curves;
mod cycles;
mod diagrams;
mod equilibria;
mod invariance;
mod large;
mod random_models;
mod shapes;
mod stages;
mod symmetry;
mod trajectories;
mod trust;

use hopfold_continuation::{Branch, Kind, Model, Problem, Special};
use proptest::test_runner::{Config, RngSeed};

fn problem(text: &str) -> Problem {
    Problem::new(&Model::parse(&text.replace(';', "\n")).unwrap())
}

fn seeded(cases: u32) -> Config {
    let more = std::env::var("PROPTEST_CASES").ok().and_then(|text| text.parse().ok());
    Config {
        cases: more.unwrap_or(cases),
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        max_shrink_iters: 0,
        ..Config::default()
    }
}

fn labels(branch: &Branch) -> Vec<&str> {
    branch.special.iter().map(|point| point.label.as_str()).collect()
}

/// The one point of a kind.
#[track_caller]
fn only(branch: &Branch, kind: Kind) -> &Special {
    let found: Vec<&Special> = branch.special.iter().filter(|point| point.kind == kind).collect();
    assert_eq!(found.len(), 1, "{kind:?} among {:?}, ends {:?}", branch.special, branch.ends);
    found[0]
}

#[track_caller]
fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "found {found}, expected {expected}");
}
