//! Connecting orbits against closed forms and published values.

use hopfold_continuation::{Branch, BranchKind, CaveatKind, End, Kind, Options, Problem, Special};

use crate::{assert_close, only, problem};

fn plane(text: &str, ranges: [(&str, f64, f64); 2]) -> Problem {
    ranges.into_iter().fold(problem(text), |problem, (name, low, high)| problem.vary(name, low, high).unwrap())
}

fn front(problem: &Problem, state: &str, [from, to]: [f64; 2]) -> Result<Branch, String> {
    let [source, target] = [from, to].map(|value| [(state.to_owned(), value)]);
    problem.heteroclinic_branch([&source, &target]).map_err(|error| error.to_string())
}

#[track_caller]
fn assert_along(branch: &Branch, law: impl Fn(f64) -> f64, tolerance: f64) {
    assert_eq!(branch.ends, [End::Range, End::Range], "{:?}", branch.warnings);
    branch.points.iter().for_each(|point| assert_close(point.parameters[1], law(point.parameters[0]), tolerance));
}

/// Fronts of u_t = u_xx + u (1 - u)(u - a), whose speed is sqrt(2) (1/2 - a).
const FRONT: &str = "a = 0.3; c = 0.2; u' = v; v' = c*v - u*(1 - u)*(u - a); v(0) = 0";
const SPEEDS: [(&str, f64, f64); 2] = [("a", 0.1, 0.9), ("c", -1.0, 1.0)];

#[test]
fn a_front_between_saddles_with_two_ways_out_is_followed_and_can_be_taken_up_again() {
    let driven = "w' = 0.3*w + u*v; z' = -0.9*z + w*u + v; w(0) = 0; z(0) = 0";
    let problem = plane(&format!("{FRONT}; {driven}"), SPEEDS).at("a", &[0.7]).unwrap();
    let branch = front(&problem, "u", [0.0, 1.0]).unwrap();
    let again = problem.branch_from(BranchKind::Heteroclinic, only(&branch, Kind::Marked)).unwrap();
    [branch, again].iter().for_each(|it| assert_along(it, |a| 2f64.sqrt() * (0.5 - a), 1e-5));
}

#[test]
fn states_that_are_no_two_like_saddles_are_refused_with_the_reason() {
    let refusal = |text: &str, ends: [f64; 2]| front(&plane(text, SPEEDS), "u", ends).unwrap_err();
    assert!(refusal(FRONT, [0.0, 0.3]).contains("no saddle"));
    assert!(refusal(FRONT, [0.0, 0.01]).contains("same saddle"));
    assert!(refusal(&format!("{FRONT}; w' = (u - 0.5)*w; w(0) = 0"), [0.0, 1.0]).contains("1 and 2 unstable"));
}

#[test]
fn a_loop_is_found_from_its_saddle_alone_and_none_where_nothing_returns() {
    // The flow is drawn to the level p of the energy, and the saddle has the energy 0.
    let text = "p = 0.01; q = 0.5; x' = y; y' = x - x^2 + q*y*(p - y^2/2 + x^2/2 - x^3/3); x(0) = 0.05; y(0) = 0";
    let ranges = [("q", 0.2, 2.0), ("p", -0.1, 0.1)];
    assert_along(&plane(text, ranges).homoclinic_branch().unwrap(), |_| 0.0, 1e-6);
    let linear = plane("x' = x + p; y' = q - y; x(0) = 0; y(0) = 0", ranges).homoclinic_branch();
    assert!(linear.unwrap_err().to_string().contains("could be closed"));
}

#[test]
fn the_first_loop_of_the_lorenz_system() {
    // Kaplan and Yorke (1979), Commun. Math. Phys. 67, 93-108, have 13.926.
    let text = "r = 15; s = 10; x' = s*(y - x); y' = r*x - y - x*z; z' = x*y - 8/3*z; x(0) = 0; y(0) = 0; z(0) = 0";
    let problem = plane(text, [("r", 5.0, 40.0), ("s", 8.0, 14.0)]).at("s", &[10.0]).unwrap();
    let branch = problem.homoclinic_branch().unwrap();
    assert_close(only(&branch, Kind::Marked).parameters[0], 13.926, 1e-3);
}

#[test]
fn the_fold_of_a_driven_pendulum_lies_on_a_circle_up_to_where_its_loop_ends() {
    // Urabe (1954) has the damping 1.193 for that end.
    let text = "x' = v; v' = i - c*v - sin(x); x(0) = 0; v(0) = 0";
    let diagram = plane(text, [("i", 0.1, 1.5), ("c", 0.3, 2.0)]).diagram().unwrap();
    let of_kind = |kind| diagram.branches.iter().find(|branch| branch.kind == kind).unwrap();
    let end = &of_kind(BranchKind::Homoclinic).points;
    let damping = [end.first(), end.last()].map(|point| point.unwrap().parameters[1]).into_iter().fold(0.0, f64::max);
    only(of_kind(BranchKind::Homoclinic), Kind::SaddleNodeLoop);
    assert_close(damping, 1.193, 3e-3);
    let fold = &of_kind(BranchKind::Fold).points;
    assert!(fold.iter().all(|point| point.on_circle == (point.parameters[1] >= damping)));
    assert!(fold.iter().any(|point| point.parameters[1] == damping));
}

#[test]
fn loops_in_an_attracting_plane_neither_flip_nor_double() {
    // S + I + R tends to 1, more slowly than anything moves within that plane.
    let flows = "new = b*S*I^2/(0.0121 + I^2); cured = 0.117*I + r*I/(0.0281 + I); r = 0.0742; b = 0.742";
    let rates = "S' = 0.0419*(1 - S) - new + 0.0711*R; I' = new - cured - 0.0419*I; R' = cured - 0.113*R";
    let problem = plane(&format!("{flows}; {rates}"), [("r", 0.002, 0.4), ("b", 0.05, 5.0)]);
    let diagram = problem.at("b", &[3.957]).unwrap().diagram().unwrap();
    assert!(diagram.branches.iter().any(|branch| branch.kind == BranchKind::Homoclinic));
    let mut points = diagram.branches.iter().flat_map(|branch| &branch.special);
    assert!(points.all(|point| point.kind != Kind::OrbitFlipStable));
    assert!(diagram.caveats.iter().all(|caveat| !caveat.text.contains("period doubling")));
}

/// The saddle is a hundred times slower than its way in, so the loops are canards along which errors grow by e^180.
#[test]
fn loops_of_a_slow_saddle_reach_the_threshold_where_it_meets_the_face() {
    let flows = "new = b*S*I*(1 + 2.15*I); cured = 0.129*I + r*I/(0.031 + I); r = 0.052; b = 1.83";
    let rates = "S' = 0.0346*(1 - S) - new + 0.0247*R; I' = new - cured - 0.0346*I; R' = cured - 0.0593*R";
    let diagram = plane(&format!("{flows}; {rates}"), [("b", 1.7, 2.0), ("r", 0.0515, 0.06)]).diagram().unwrap();
    let loops = diagram.branches.iter().find(|branch| branch.kind == BranchKind::Homoclinic).unwrap();
    let end = &loops.points.last().unwrap().parameters;
    assert_close(end[0], 0.129 + 0.0346 + end[1] / 0.031, 1e-4);
}

/// Between outbreaks the infection falls to a millionth and less. The loop's saddle is as close to the state without it,
/// whose branch point is at b = 0.4155 + r/0.131, and is left ten thousand times more slowly than it is reached.
fn outbreaks(treatment: f64) -> (Special, Result<Branch, String>) {
    let flows = format!("new = b*S*I*(1 + 19.8*I); cured = 0.395*I + r*I/(0.131 + I); r = {treatment}; b = 1.89");
    let rates = "S' = 0.0205*(1 - S) - new + 0.0286*R; I' = new - cured - 0.0205*I; R' = cured - 0.0491*R";
    let text = format!("{flows}; {rates}; S in [0, 1.01]; I in [0, 1.01]; R in [0, 1.01]");
    let diagram = problem(&text).vary("b", 0.05, 5.0).unwrap().diagram().unwrap();
    let limit = only(diagram.branches.iter().find(|it| it.kind == BranchKind::Cycle).unwrap(), Kind::Homoclinic);
    let plane = plane(&text, [("b", 0.05, 5.0), ("r", 0.002, 0.4)]).at("r", &[0.01]).unwrap();
    (limit.clone(), plane.branch_from(BranchKind::Homoclinic, limit).map_err(|error| error.to_string()))
}

#[test]
fn loops_beside_a_branch_point_start_and_are_followed_until_they_join_its_curve() {
    let (limit, loops) = outbreaks(0.03);
    let (loops, below) = (loops.unwrap(), |place: &[f64]| 0.4155 + place[1] / 0.131 - place[0]);
    let mark = &loops.points[only(&loops, Kind::Marked).row];
    // By shooting with SciPy, in the logarithm of I.
    assert_close(below(&mark.parameters), 6.885866e-5, 1e-9);
    assert_close(limit.state[1].ln(), -14.3, 0.1);
    assert_eq!(loops.ends, [End::Range, End::BranchPoint]);
    assert_close(below(&loops.points.last().unwrap().parameters), 0.0, 1e-6);
}

#[test]
fn an_infinite_period_that_cannot_be_told_from_a_branch_point_is_put_on_it() {
    let (limit, loops) = outbreaks(0.07);
    assert!(limit.parameters.iter().any(|value| (value - 0.4155 - 0.07 / 0.131).abs() < 1e-9), "{limit:?}");
    assert!(loops.unwrap_err().contains("zero eigenvalue"));
}

/// The curve of one kind that leaves the Bogdanov-Takens point of an odd oscillator, and its q/p at a small p.
fn slope_from_odd_takens(kind: BranchKind, cubic: f64) -> f64 {
    let text = format!("x' = y; y' = p*x + q*y + ({cubic})*x^3 - x^2*y; x in [-2, 2]; y in [-2, 2]; p = 0.1; q = 0.1");
    let p = -1e-3 * cubic;
    let diagram = plane(&text, [("p", -0.3, 0.4), ("q", -0.2, 0.35)]).at("p", &[p]).unwrap().diagram().unwrap();
    assert!(diagram.caveats.iter().all(|it| it.kind != CaveatKind::NoStart), "{:?}", diagram.caveats);
    let mut connections = diagram.branches.iter().filter(|branch| branch.kind == kind);
    let curve = connections.next().unwrap();
    assert!(connections.next().is_none() && curve.ends.contains(&End::CodimensionTwo), "{:?}", curve.ends);
    assert!(curve.ends.contains(&End::Range));
    curve.points[only(curve, Kind::Marked).row].parameters[1] / p
}

/// Guckenheimer and Holmes (1983), section 7.3, have the slopes in the limit.
#[test]
fn a_symmetric_takens_point_sends_out_a_figure_of_eight_or_a_loop_through_two_saddles() {
    assert_close(slope_from_odd_takens(BranchKind::Homoclinic, -1.0), 0.8, 1e-3);
    assert_close(slope_from_odd_takens(BranchKind::Heteroclinic, 1.0), -0.2, 1e-3);
}

#[test]
fn one_loop_of_a_figure_of_eight_is_followed_from_the_cycles_around_both() {
    // The flow is drawn to the level p of the energy, and the saddle has the energy 0.
    let text = "p = 0.1; q = 0.5; x' = y; y' = x - x^3 + q*y*(p - y^2/2 + x^2/2 - x^4/4); x(0) = 1.6; y(0) = 0";
    let diagram = problem(text).vary("p", -0.1, 0.2).unwrap().diagram().unwrap();
    let is_outer = |it: &&Branch| it.points.iter().flat_map(|it| &it.extent).any(|it| it.min[0] * it.max[0] < -1.0);
    let limit = only(diagram.branches.iter().find(is_outer).unwrap(), Kind::Homoclinic);
    let loops = plane(text, [("q", 0.2, 2.0), ("p", -0.1, 0.2)]).branch_from(BranchKind::Homoclinic, limit).unwrap();
    assert_along(&loops, |_| 0.0, 1e-6);
}

#[test]
fn no_fold_runs_along_the_pitchforks_through_a_symmetric_takens_point() {
    let cell = |own: u8, other: u8| {
        let input = format!("I + 0.0425*u{own} - 1.23*u{other} - g*a{own} - 0.2");
        format!("u{own}' = 1/(1 + exp(-({input})/0.102)) - u{own}; a{own}' = (u{own} - a{own})/8.5")
    };
    let rivals = plane(&format!("{}; {}; I = 1; g = 0.5", cell(1, 2), cell(2, 1)), [("I", -0.2, 2.2), ("g", 0.1, 1.2)]);
    let mut options = Options::default();
    options.without_cycles = true;
    let diagram = rivals.options(options).diagram().unwrap();
    let points = || diagram.branches.iter().flat_map(|branch| &branch.special);
    assert!(points().any(|point| point.kind == Kind::BogdanovTakens && point.number("a") == Some(0.0)));
    // The cells inhibit each other, so they cannot fold while they are equal.
    for folds in diagram.branches.iter().filter(|branch| branch.kind == BranchKind::Fold) {
        assert!(folds.points.iter().any(|point| (point.state[0] - point.state[2]).abs() > 0.01));
    }
    assert!(diagram.caveats.iter().all(|it| it.kind != CaveatKind::NoStart), "{:?}", diagram.caveats);
}
