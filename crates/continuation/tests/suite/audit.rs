//! What a diagram finds only by integration.

use std::f64::consts::TAU;

use hopfold_continuation::{Attractor, BranchKind, CaveatKind, Diagram, End, Kind, Options, Regime};
use proptest::prelude::*;

use crate::{assert_close, cycles::spiral, problem, seeded};

fn regime_at(diagram: &Diagram, value: f64) -> &Regime {
    diagram.regimes.iter().find(|regime| (regime.range[0]..regime.range[1]).contains(&value)).unwrap()
}

fn stable_cycles(regime: &Regime) -> usize {
    regime.stable.iter().filter(|(_, stable)| stable.is_cycle).count()
}

proptest! {
    #![proptest_config(seeded(12))]

    /// Circles of squared radius `size` (1 +- sqrt(width^2 - (p - centre)^2)) surround a stable origin.
    #[test]
    fn an_isola_of_cycles_is_found_once_with_its_folds(centre in -0.4..0.4, width in 0.25..0.5, size in 0.3..3.0, omega in 1.0..5.0) {
        let (centre, width, size, omega): (f64, f64, f64, f64) = (centre, width, size, omega);
        let growth = format!("{width}^2 - (p - {centre})^2 - (zz/{size} - 1)^2");
        let diagram = problem(&spiral("z", &growth, &omega.to_string())).vary("p", -1.0, 1.0).unwrap().diagram().unwrap();
        let [_, isola] = &diagram.branches[..] else { panic!("{} branches", diagram.branches.len()) };
        assert_eq!(isola.ends, [End::Closed, End::Closed]);
        assert!(isola.special.iter().all(|point| point.kind == Kind::CycleFold));
        assert_close(isola.special[0].number("period").unwrap(), TAU / omega, 1e-7);
        assert_eq!(diagram.regimes.iter().map(stable_cycles).collect::<Vec<_>>(), [0, 1, 0]);
        assert_close(diagram.regimes[1].range[0], centre - width, 1e-6);
        assert_close(diagram.regimes[1].range[1], centre + width, 1e-6);
    }
}

#[test]
fn a_cycle_that_has_lost_a_species_is_followed_in_its_face() {
    // The Hopf point is at p = 0, and w invades the circle zz = p at the mean rate 1 - p.
    let text = format!("{}; w' = w*(1 - zz - w); w in [0, 5]", spiral("z", "p - zz - 0.1*w*zz", "1"));
    let diagram = problem(&text).vary("p", 0.5, 3.0).unwrap().diagram().unwrap();
    let absent: Vec<&[usize]> = diagram.regimes.iter().flat_map(|it| &it.stable).map(|it| &it.1.absent[..]).collect();
    assert_eq!(absent, [&[][..], &[2]]);
    assert_close(diagram.regimes[1].range[0], 1.0, 1e-6);
}

#[test]
fn a_cycle_in_a_face_is_found_though_the_equilibrium_inside_it_is_invaded() {
    // Within zz = 4, w dies out on the circle zz = p. Beside the origin it grows, and soon drives the circles off for good.
    let rates =
        "zz = x^2 + y^2; g = (p - zz)*(4 - zz) + 1e6*w; x' = g*x - y; y' = g*y + x; w' = 5*w*(0.3 - zz)/(1 + zz)";
    let invaded = problem(&format!("{rates}; x in [-3, 3]; y in [-3, 3]; w in [0, 1e3]; w(0) = 1"));
    let diagram = invaded.vary("p", 0.5, 1.5).unwrap().diagram().unwrap();
    assert_eq!(diagram.regimes.iter().map(stable_cycles).collect::<Vec<_>>(), [1]);
}

#[test]
fn a_loose_bound_on_an_absent_state_does_not_hide_a_cycle() {
    // The circle zz = p attracts what lies within zz = 4, and all but a little of w pushes a start out of that.
    let rates = "zz = x^2 + y^2; g = (p - zz)*(4 - zz); x' = g*x - y + w; y' = g*y + x; w' = -w";
    let loose = problem(&format!("{rates}; x in [-3, 3]; y in [-3, 3]; w in [0, 1e6]"));
    let diagram = loose.vary("p", 0.5, 1.5).unwrap().diagram().unwrap();
    assert_eq!(diagram.regimes.iter().map(stable_cycles).collect::<Vec<_>>(), [1]);
}

#[test]
fn loose_bounds_do_not_hide_a_cycle_that_lies_close_around_a_stable_rest() {
    // Nothing is given but the bounds. The circle zz = 2 attracts from zz = 1 to 100, and all else comes to rest or leaves.
    let rates = "zz = (x - p)^2 + (y - 1)^2; g = (zz - 1)*(2 - zz)*(100 - zz)/(100 + zz^2)";
    let text = format!("{rates}; x' = g*(x - p) - (y - 1); y' = g*(y - 1) + (x - p); x in [-5, 1e4]; y in [-5, 1e4]");
    let diagram = problem(&text).vary("p", 0.5, 1.5).unwrap().diagram().unwrap();
    assert_eq!(diagram.regimes.iter().map(stable_cycles).collect::<Vec<_>>(), [1]);
}

#[test]
fn chaos_is_named_as_seen() {
    // Lorenz's attractor, which is the only one for these values.
    let lorenz = problem("x' = 10*(y - x); y' = x*(r - z) - y; z' = x*y - 8/3*z");
    let diagram = lorenz.vary("r", 26.0, 30.0).unwrap().diagram().unwrap();
    assert!(diagram.regimes.iter().all(|regime| regime.stable.is_empty() && regime.seen == [Attractor::Chaos]));
    let kinds: Vec<CaveatKind> = diagram.caveats.iter().map(|caveat| caveat.kind).collect();
    assert!(kinds.contains(&CaveatKind::Sampled) && !kinds.contains(&CaveatKind::NoAttractor));
    // The exponent is 0.906 at r = 28, and changes by less than 0.1 over this range.
    let exponents: Vec<f64> = diagram.orbit_diagram.iter().map(|stroke| stroke.exponent.unwrap()).collect();
    assert_close(exponents.iter().sum::<f64>() / exponents.len() as f64, 0.906, 0.05);
}

#[test]
fn a_slow_alternation_before_a_doubling_is_no_second_cycle() {
    // Rössler's cycle doubles at c = 2.83 and again at 3.84, and is the only attractor up to there.
    let rossler = problem("x' = -y - z; y' = x + 0.2*y; z' = 0.2 + z*(x - c)").vary("c", 2.0, 3.5).unwrap();
    let diagram = rossler.at("c", &[2.75, 2.8, 2.823, 2.83]).unwrap().diagram().unwrap();
    assert!(diagram.regimes.iter().all(|regime| regime.seen.is_empty()));
    assert_eq!(diagram.regimes.iter().map(stable_cycles).collect::<Vec<_>>(), [1, 1]);
}

#[test]
fn a_doubled_family_that_is_found_before_its_parent_is_not_traced_again() {
    let rossler = problem("x' = -y - z; y' = x + 0.2*y; z' = 0.2 + z*(x - c)").vary("c", 2.82, 5.0).unwrap();
    let diagram = rossler.diagram().unwrap();
    assert!(diagram.regimes.iter().all(|regime| stable_cycles(regime) <= 1), "{:?}", diagram.regimes);
    assert_eq!([2.821, 3.0, 4.0].map(|c| stable_cycles(regime_at(&diagram, c))), [1; 3]);
}

#[test]
fn two_oscillators_make_a_torus_only_where_both_run() {
    let text = [spiral("z", "p - zz", "1"), spiral("w", "p - 1 - ww", "1.618034")].join(";");
    let diagram = problem(&text).vary("p", -1.0, 2.0).unwrap().diagram().unwrap();
    assert_eq!((&regime_at(&diagram, 0.5).seen, &regime_at(&diagram, 1.5).seen), (&vec![], &vec![Attractor::Torus]));
}

#[test]
fn the_neutral_cycles_around_a_centre_are_not_attractors() {
    let centre = problem("x' = x*(p - y); y' = y*(x - 1); x in [0, 20]; y in [0, 20]");
    let diagram = centre.vary("p", 1.0, 2.0).unwrap().diagram().unwrap();
    assert!(diagram.regimes.iter().all(|regime| regime.stable.is_empty() && regime.seen.is_empty()));
}

#[test]
fn two_pairs_that_cross_at_once_both_have_their_family_even_if_one_repels() {
    let text = [spiral("z", "p - zz - 2*ww", "1"), spiral("w", "p + ww - zz", "1.7")].join(";");
    let diagram = problem(&text).vary("p", -1.0, 1.0).unwrap().diagram().unwrap();
    let mut frequencies: Vec<f64> = diagram.branches[0].special.iter().map(|it| it.number("omega").unwrap()).collect();
    frequencies.sort_by(f64::total_cmp);
    assert_eq!(frequencies.len(), 2);
    for (omega, expected) in frequencies.into_iter().zip([1.0, 1.7]) {
        assert_close(omega, expected, 1e-9);
        let periods = diagram.branches.iter().filter_map(|branch| branch.points[1].extent.as_ref());
        assert_eq!(periods.filter(|extent| (extent.period - TAU / expected).abs() < 1e-5).count(), 1);
    }
}

#[test]
fn an_orbit_diagram_has_the_radius_of_each_circle_and_the_rate_of_each_rest() {
    let mut options = Options::default();
    options.orbit_diagram = Some(true);
    let circles = problem(&spiral("z", "p - zz", "1")).vary("p", -1.0, 1.0).unwrap();
    assert!(circles.diagram().unwrap().orbit_diagram.is_empty());
    let strokes = circles.options(options).diagram().unwrap().orbit_diagram;
    assert!(strokes.len() > 100);
    for stroke in strokes.iter().filter(|stroke| stroke.parameter.abs() > 0.1) {
        assert_close(stroke.exponent.unwrap(), stroke.parameter.min(0.0), 1e-6);
        stroke.maxima[0].iter().for_each(|&peak| assert_close(peak, stroke.parameter.max(0.0).sqrt(), 2e-3));
    }
}

#[test]
fn a_trajectory_that_has_not_settled_has_no_exponent_in_an_orbit_diagram() {
    // The spiral grows at the rate p, which is no sign of chaos.
    let mut options = Options::default();
    options.orbit_diagram = Some(true);
    let spiral = problem("x' = p*x - y; y' = x + p*y; x(0) = 1; y(0) = 0").vary("p", 1e-3, 2e-3).unwrap();
    let strokes = spiral.options(options).diagram().unwrap().orbit_diagram;
    assert!(strokes.len() > 100);
    assert!(strokes.iter().all(|stroke| stroke.attractor == Attractor::Undecided && stroke.exponent.is_none()));
}

#[test]
fn a_plane_names_its_torus() {
    let text = [spiral("z", "p - zz", "1"), spiral("w", "q - ww", "1.618034")].join(";");
    let plane = problem(&text).vary("p", -1.0, 1.0).unwrap().vary("q", -1.0, 0.3).unwrap();
    let regions = plane.diagram().unwrap().regions.unwrap();
    let seen = |column: usize, row: usize| &regions.seen[regions.raster[row * regions.cells + column].unwrap()];
    let (high, low) = (regions.cells * 19 / 20, regions.cells / 4);
    assert_eq!((seen(high, high), seen(high, low), seen(low, high)), (&vec![Attractor::Torus], &vec![], &vec![]));
}

#[test]
fn neutral_cycles_within_a_loop_end_on_it_however_small_the_start() {
    // At p = 0 the energy is conserved, and the cycles fill the loop to the saddle x = 100, which reaches to x = -50.
    let well = problem("x' = y; y' = -x + x^2/100 + p*y; x(0) = 0.1; y(0) = 0").vary("p", -1.0, 1.0).unwrap();
    let diagram = well.diagram().unwrap();
    let family = diagram.branches.iter().find(|branch| branch.kind == BranchKind::Cycle).unwrap();
    assert_eq!(family.ends, [End::Hopf, End::Homoclinic]);
    assert_close(family.points.last().unwrap().extent.as_ref().unwrap().min[0], -50.0, 1e-2);
}

/// The prey grows at both saddles on the axes, or the predator does, so no orbit that has both can end in either.
#[test]
fn a_canard_that_passes_ever_closer_to_saddles_on_the_faces_is_no_loop() {
    let rates = "eaten = 0.543354*x*y/(0.188 + x); x' = x*(1 - x/2.16)*(x + 0.0169) - eaten; y' = 0.333*eaten - d*y";
    let text = format!("{rates}; d = 0.453; x in [0, 20]; y in [0, 100]");
    let diagram = problem(&text).vary("d", 0.03, 1.0).unwrap().diagram().unwrap();
    let families = diagram.branches.iter().filter(|branch| branch.kind == BranchKind::Cycle);
    assert_eq!(families.map(|family| &family.ends).collect::<Vec<_>>(), [&[End::Hopf, End::Range]]);
}

#[test]
fn a_burst_of_forty_spikes_is_one_cycle() {
    // Hindmarsh and Rose's model. The period is from SciPy's DOP853 at a tolerance of 1e-12.
    let rates = "x' = y - x^3 + 3*x^2 - z + I; y' = 1 - 5*x^2 - y; z' = 0.0002*(4*(x + 1.6) - z)";
    let burster = problem(&format!("{rates}; x(0) = -1.4; y(0) = -9; z(0) = 1.9; I = 2"));
    let branch = burster.vary("I", 1.9999, 2.0001).unwrap().at("I", &[2.0]).unwrap().cycle_branch().unwrap();
    assert_eq!(branch.ends, [End::Range, End::Range]);
    assert_close(crate::only(&branch, Kind::Marked).number("period").unwrap(), 1679.149410, 1e-3);
}

#[test]
fn a_seasonal_epidemic_has_its_exponent_and_never_loses_its_infected() {
    let mut options = Options::default();
    options.orbit_diagram = Some(true);
    let text = "c = 1250*(1 + p*cos(2*pi*t))*s*i; s' = 0.02*(1 - s) - c; i' = c - 73.02*i; s(0) = 0.06; i(0) = 3e-4";
    let strokes = |low: f64, high: f64| {
        problem(text).vary("p", low, high).unwrap().options(options.clone()).diagram().unwrap().orbit_diagram
    };
    // Without seasons the endemic state is a focus, whose trace is -0.02 R0.
    let faint = strokes(1e-4, 1e-3);
    assert_eq!(faint.len(), 200);
    faint.iter().for_each(|stroke| assert_close(stroke.exponent.unwrap(), -0.01 * 1250.0 / 73.02, 1e-3));
    // Between outbreaks the infected fall below 1e-20 here.
    let strong = strokes(0.222, 0.23);
    assert_eq!(strong.len(), 200);
    assert!(strong.iter().all(|stroke| stroke.maxima[1].iter().any(|&peak| peak > 1e-3)));
}

#[test]
fn a_family_in_a_face_is_followed_however_much_a_trace_of_the_absent_species_would_grow() {
    // A trace of y grows by 55 decades on the way round, and then falls further. The period is from SciPy's DOP853.
    let web = "x' = x*(1 - x/K)*(x + 0.168) - 0.998*x/(0.303 + x)*y - 0.195*x/(0.5 + x)*z; \
               y' = 0.998*x/(0.303 + x)*y - 0.115*(1 - exp(-y/0.115))*z - 0.151*y; \
               z' = (0.115*(1 - exp(-y/0.115)) + 0.3*0.195*x/(0.5 + x) - 0.0264 - 0.00122*z)*z; \
               K = 1; x in [0, 12]; y in [0, 12]; z in [0, 12]";
    let diagram = problem(web).vary("K", 0.8, 1.20583).unwrap().diagram().unwrap();
    let born: Vec<_> = diagram.branches.iter().filter(|branch| branch.ends.contains(&End::Hopf)).collect();
    let [family] = born[..] else { panic!("{} families", born.len()) };
    assert_eq!(family.ends, [End::Hopf, End::Range]);
    assert_close(family.points.last().unwrap().extent.as_ref().unwrap().period, 593.637301, 1e-6);
}

#[test]
fn a_family_that_comes_back_from_beside_an_infinite_period_has_no_loop() {
    // The outbreaks grow rare as if up to the branch point at r = 0.0199887, but collapse at a Hopf point just before it.
    // In SciPy's DOP853 they persist at r = 0.01998, and die down at 0.019985.
    let treated = "S' = 0.0169*(1 - S) - 2*S*I + 0.0132*R; I' = 2*S*I - 0.3749*I - r*I/(0.0123 + I); \
                   R' = 0.358*I + r*I/(0.0123 + I) - 0.0301*R; r = 0.0116; S in [0, 1.01]; I in [0, 1.01]; R in [0, 1.01]";
    let problem = problem(treated).vary("r", 0.002, 0.4).unwrap();
    let diagram = problem.diagram().unwrap();
    let families = diagram.branches.iter().filter(|branch| branch.kind == BranchKind::Cycle);
    assert_eq!(families.map(|family| &family.ends).collect::<Vec<_>>(), [&[End::Hopf, End::Hopf]]);
    let births = diagram.branches.iter().flat_map(|branch| &branch.special).filter(|point| point.kind == Kind::Hopf);
    let ends: Vec<_> = births.map(|hopf| problem.branch_from(BranchKind::Cycle, hopf).unwrap().ends).collect();
    assert_eq!(ends, [[End::Hopf, End::Hopf], [End::Hopf, End::Hopf]]);
    assert_eq!([0.01998, 0.019985].map(|r| stable_cycles(regime_at(&diagram, r))), [1, 0]);
}
