//! States that vanish together. The expected values are from SciPy, in logarithms and to a tolerance of 1e-11.

use hopfold_continuation::{Attractor, Branch, BranchKind, Diagram, End, Kind, Problem};

use crate::{assert_close, labels, only, problem};

/// Between its outbreaks the infection falls by twenty decades and more.
fn epidemic() -> Problem {
    problem(
        "treated = 0.0508053*I/(0.0132 + I); S' = 0.0186*(1 - S) - beta*S*I + 0.0385*R; E' = beta*S*I - 20.0186*E; \
         I' = 20*E - 0.4436*I - treated; R' = 0.425*I + treated - 0.0571*R; beta = 4.5; \
         S(0) = 0.9; E(0) = 0; I(0) = 0.01; R(0) = 0; S in [0, 1.01]; E in [0, 1.01]; I in [0, 1.01]; R in [0, 1.01]",
    )
}

fn families(diagram: &Diagram) -> Vec<&Branch> {
    diagram.branches.iter().filter(|branch| branch.kind == BranchKind::Cycle).collect()
}

#[test]
fn a_trajectory_comes_back_from_a_deep_trough_on_time() {
    let trajectory = epidemic().simulate([0.0, 4000.0]).unwrap();
    assert_eq!(trajectory.attractor, Attractor::Cycle);
    assert_close(trajectory.end.number("period").unwrap(), 351.83621, 1e-2);
}

#[test]
fn a_family_is_followed_through_deep_troughs() {
    let diagram = epidemic().vary("beta", 0.05, 5.0).unwrap().diagram().unwrap();
    let [family] = families(&diagram)[..] else { panic!("{:?}", diagram.regimes) };
    assert_eq!((&family.ends, labels(family)), (&[End::Hopf, End::Range], vec![]));
    assert_close(family.points.last().unwrap().extent.as_ref().unwrap().period, 119.850048, 1e-4);
}

#[test]
fn the_susceptibles_may_be_written_as_what_the_others_leave() {
    let flows = "treated = 0.0508053*I/(0.0132 + I); new = beta*(1 - E - I - R)*I; beta = 4.5";
    let rates = "E' = new - 20.0186*E; I' = 20*E - 0.4436*I - treated; R' = 0.425*I + treated - 0.0571*R";
    let epidemic = problem(&format!("{flows}; {rates}; E(0) = 0; I(0) = 0.01; R(0) = 0"));
    assert_close(epidemic.simulate([0.0, 4000.0]).unwrap().end.number("period").unwrap(), 351.83621, 1e-2);
    let diagram = epidemic.vary("beta", 0.05, 5.0).unwrap().at("beta", &[4.5]).unwrap().diagram().unwrap();
    let [family] = families(&diagram)[..] else { panic!("{:?}", diagram.regimes) };
    assert_close(only(family, Kind::Marked).number("period").unwrap(), 351.83621, 1e-4);
}

/// The marked values shape the steps, so that one would pass through the Hopf point and come back along the family.
#[test]
fn a_family_ends_where_a_step_would_take_it_through_no_amplitude() {
    let flows = "treated = 0.0208*I/(0.124 + I); new = beta*(1 - E - I - R)*I*(1 + 7.5*I); beta = 1.01";
    let rates = "E' = new - (mu + 0.718)*E; I' = 0.718*E - (mu + 0.442)*I - treated; \
                 R' = 0.442*I + treated - (mu + 0.00106)*R; mu = 0.00498";
    let epidemic = problem(&format!("{flows}; {rates}; E in [0, 1.01]; I in [0, 1.01]; R in [0, 1.01]"));
    let marked = [
        0.163813, 0.473188, 0.782563, 1.09194, 1.40131, 1.71069, 2.02006, 2.32944, 2.63881, 2.94819, 3.25756, 3.56694,
        3.87631, 4.18569, 4.49506, 4.80444,
    ];
    let diagram = epidemic.vary("beta", 0.05, 5.0).unwrap().at("beta", &marked).unwrap().diagram().unwrap();
    let [family] = families(&diagram)[..] else { panic!("{:?}", diagram.regimes) };
    assert_eq!(family.ends, [End::Hopf, End::Hopf]);
    assert!(family.special.iter().all(|point| point.kind != Kind::CycleBranchPoint));
}

#[test]
fn stages_invade_a_cycle_that_was_found_as_they_died_out() {
    let web = "low = 1.76*x*y/(0.292 + x); top = 0.111*y*z/(0.528 + y); x' = x*(1 - x/2.54) - low; \
               y' = low - top - 0.26*y; j' = top - 0.845*j; z' = 0.84*j - (d + 0.00159*z)*z; \
               x in [0, 20]; y in [0, 100]; j in [0, 2000]; z in [0, 2000]";
    let diagram = problem(web).vary("d", 0.0111, 0.111).unwrap().diagram().unwrap();
    assert_eq!(families(&diagram).len(), 2);
    for family in families(&diagram) {
        assert_eq!(labels(family), ["BPC1"]);
        assert_close(only(family, Kind::CycleBranchPoint).parameters[0], 0.011470422, 1e-7);
    }
}

#[test]
fn measles_every_third_year_is_followed_beside_measles_every_second() {
    let measles = "infected = 1800*(1 + b*cos(2*pi*t))*S*I; S' = 0.02*(1 - S) - infected; E' = infected - 35.862*E; \
                   I' = 35.842*E - 100.02*I; b = 0.1; S(0) = 0.06; E(0) = 0.001; I(0) = 0.001";
    let diagram = problem(measles).vary("b", 0.0, 0.13).unwrap().diagram().unwrap();
    let last = diagram.regimes.last().unwrap();
    assert_eq!(last.stable.len(), 2);
    assert_close(last.range[0], 0.08822699, 1e-7);
}
