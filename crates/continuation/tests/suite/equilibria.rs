use hopfold_continuation::{Coverage, End, Kind, Model, Options, Problem, Value};
use proptest::prelude::*;

use crate::{assert_close, labels, only, problem, seeded};

proptest! {
    #![proptest_config(seeded(200))]

    /// Guckenheimer and Holmes's formula for a planar system in normal position; a unit eigenvector doubles it.
    #[test]
    fn l1_matches_the_planar_formula(f in prop::array::uniform5(-2.0..2.0f64), g in prop::array::uniform5(-2.0..2.0f64), w in 0.2..5.0f64) {
        let text = format!(
            "x' = p*x - {w}*y + {}*x^2/2 + {}*x*y + {}*y^2/2 + {}*x^3/6 + {}*x*y^2/2;\
             y' = {w}*x + p*y + {}*x^2/2 + {}*x*y + {}*y^2/2 + {}*x^2*y/2 + {}*y^3/6; x(0) = 0; y(0) = 0; p = -0.3",
            f[0], f[1], f[2], f[3], f[4], g[0], g[1], g[2], g[3], g[4]
        );
        let quadratic = f[1] * (f[0] + f[2]) - g[1] * (g[0] + g[2]) - f[0] * g[0] + f[2] * g[2];
        let expected = (f[3] + f[4] + g[3] + g[4] + quadratic / w) / 8.0;
        let branch = problem(&text).vary("p", -1.0, 1.0).unwrap().equilibrium_branch().unwrap();
        let hopf = only(&branch, Kind::Hopf);
        assert_close(hopf.parameters[0], 0.0, 1e-12);
        assert_close(hopf.number("omega").unwrap(), w, 1e-12);
        assert_close(hopf.number("l1").unwrap(), expected, 1e-11);
    }

    /// Oscillators cross the axis at known places, some in close pairs, beside real eigenvalues that make neutral
    /// saddles. A shear hides the blocks, and the equilibrium moves with the parameter.
    #[test]
    fn planted_hopf_points_are_all_found(
        planted in prop::collection::vec((0.05..0.85f64, -4.0..-1.0f64, prop::bool::ANY), 1..4),
        shear in prop::collection::vec(-0.7..0.7f64, 8),
    ) {
        let n = 2 * planted.len() + 2;
        let mut lines = vec!["p = 0.01".to_owned()];
        let mut expected = Vec::new();
        for (k, &(first, gap, rises)) in planted.iter().enumerate() {
            let (second, sign, w, [a, b]) = (first + 10f64.powf(gap), if rises { 1 } else { -1 }, 1.0 + 0.7 * k as f64, [2 * k, 2 * k + 1]);
            lines.push(format!("g{k} = {sign}*(p - {first})*(p - {second})*exp(p) - u{a}^2 - u{b}^2"));
            lines.push(format!("f{a} = g{k}*u{a} - {w}*u{b} + u{b}*u{}; f{b} = {w}*u{a} + g{k}*u{b}", n - 1));
            expected.extend([first, second]);
        }
        lines.push(format!("f{0} = (0.3 + p)*u{0}; f{1} = -0.8*u{1} + u0^2", n - 2, n - 1));
        for (i, shear) in shear.iter().enumerate().take(n) {
            let (mixed, rate) = if i == 0 { ("0".into(), "0".into()) } else { (format!("u{}", i - 1), format!("f{}", i - 1)) };
            lines.push(format!("u{i} = x{i} - sin({i} + 2*p) - {shear}*{mixed}; x{i}' = f{i} + {shear}*{rate}; x{i}(0) = {}", (i as f64 + 0.02).sin()));
        }
        let branch = problem(&lines.join(";")).vary("p", 0.0, 1.0).unwrap().equilibrium_branch().unwrap();
        expected.sort_by(f64::total_cmp);
        prop_assert_eq!(branch.special.len(), expected.len(), "{:?} {:?}", &branch.special, &expected);
        for (point, expected) in branch.special.iter().zip(expected) {
            prop_assert_eq!(point.kind, Kind::Hopf);
            assert_close(point.parameters[0], expected, 1e-9);
        }
    }
}

#[test]
fn branch_points_have_sotomayors_quantities_and_their_other_branch() {
    let transcritical =
        problem("x' = 2*(p - 1)*x - 3*x^2; y' = -y; x(0) = 0; y(0) = 0; p = 0").vary("p", 0.0, 4.0).unwrap();
    let branch = transcritical.equilibrium_branch().unwrap();
    let point = only(&branch, Kind::BranchPoint);
    assert_eq!(point.value("kind"), Some(&Value::Text("transcritical")));
    for (name, expected) in [("w_fp", 0.0), ("w_fxp_v", 2.0), ("w_fxx_vv", -6.0)] {
        assert_close(point.number(name).unwrap(), expected, 1e-10);
    }
    let other = transcritical.equilibrium_branch_from(point).unwrap();
    assert_close(other.points.last().unwrap().state[0], 2.0, 1e-10);

    let pitchfork = problem("x' = p*(x - p) - (x - p)^3; x(0) = -1; p = -1").vary("p", -1.0, 4.0).unwrap();
    let branch = pitchfork.equilibrium_branch().unwrap();
    let point = only(&branch, Kind::BranchPoint);
    assert_eq!(point.value("kind"), Some(&Value::Text("pitchfork")));
    let other = pitchfork.equilibrium_branch_from(point).unwrap();
    assert_eq!(labels(&other), ["BP1"]);
    let ends = [other.points.first(), other.points.last()].map(|point| point.unwrap().state[0]);
    assert_close(ends[0].min(ends[1]), 2.0, 1e-10);
    assert_close(ends[0].max(ends[1]), 6.0, 1e-10);
}

#[test]
fn a_start_on_any_special_point_reports_it_once() {
    for (text, label) in [
        ("x' = p - x^2; x(0) = 0", "LP1"),
        ("x' = p*x - x^2; x(0) = 0", "BP1"),
        ("x' = p*x - x^3; x(0) = 0", "BP1"),
        ("x' = (x - 1)^2 - p^2; x(0) = 1", "BP1"),
        ("x' = p*x - y - x^3; y' = x; x(0) = 0; y(0) = 0", "H1"),
    ] {
        let branch = problem(&format!("{text}; p = 0")).vary("p", -1.0, 1.0).unwrap().equilibrium_branch().unwrap();
        assert_eq!(labels(&branch), [label], "{text}");
        assert_close(branch.special[0].parameters[0], 0.0, 1e-10);
    }
}

#[test]
fn special_points_at_the_ends_of_the_range_count() {
    let hopf = problem("x' = p*x - y - x^3; y' = x; x(0) = 0; y(0) = 0; p = 0.5");
    for (low, high) in [(0.0, 1.0), (-1.0, 0.0)] {
        let branch =
            hopf.clone().vary("p", low, high).unwrap().at("p", &[low + high]).unwrap().equilibrium_branch().unwrap();
        assert_close(only(&branch, Kind::Hopf).parameters[0], 0.0, 1e-12);
        assert_eq!(only(&branch, Kind::Marked).parameters[0], low + high);
    }
}

#[test]
fn curves_say_why_they_end() {
    let ends = |text: &str| problem(text).vary("p", -2.0, 2.0).unwrap().equilibrium_branch().unwrap().ends;
    assert_eq!(ends("x' = 1 - x^2 - p^2; x(0) = 1; p = 0"), [End::Closed, End::Closed]);
    assert_eq!(ends("x' = 1 - p*x; x(0) = 1; p = 1"), [End::Unbounded, End::Range]);
    assert_eq!(ends("x' = p - x; x(0) = 1; p = 1; x in [0, inf]"), [End::Region, End::Range]);
    assert_eq!(ends("x' = p - x - max(x, 0); x(0) = 1; p = 1"), [End::Range, End::Range]);
    let [first, _] = ends("x' = sqrt(p) - x; x(0) = 1; p = 1");
    assert!(matches!(&first, End::Stalled(reason) if reason.contains("domain")), "{first:?}");
}

#[test]
fn a_centre_has_no_hopf_points() {
    let branch = problem("x' = x*(p - y); y' = y*(x - 0.3); x(0) = 0.3; y(0) = 1; p = 1")
        .vary("p", 0.1, 5.0)
        .unwrap()
        .equilibrium_branch()
        .unwrap();
    assert!(branch.special.is_empty() && branch.warnings.is_empty(), "{:?} {:?}", branch.special, branch.warnings);
}

#[test]
fn matconts_options_have_matconts_meaning() {
    let line = problem("x' = 3*p - x; x(0) = 0; p = 0").vary("p", 0.0, 10.0).unwrap();
    let mut options = Options::default();
    (options.max_step, options.max_points) = (Some(0.1), Some(50));
    let branch = line.options(options).equilibrium_branch().unwrap();
    assert_eq!(branch.ends[1], End::MaxPoints);
    assert!(branch.warnings[0].contains("MaxNumPoints"));
    let steps: Vec<f64> =
        branch.points.windows(2).map(|pair| (pair[1].parameters[0] - pair[0].parameters[0]) * 10f64.sqrt()).collect();
    assert!(steps.iter().all(|&step| step <= 0.1) && steps[20] > 0.09, "{steps:?}");
}

#[test]
fn a_large_model_has_its_analytic_hopf_points() {
    let cells = 150;
    let line = |i: usize| {
        let at =
            |name: &str, j: usize, edge: &str| if j == 0 || j > cells { edge.to_owned() } else { format!("{name}{j}") };
        let spread = |name: &str, edge: &str| {
            format!("{}*({} - 2*{name}{i} + {})", (cells + 1).pow(2), at(name, i - 1, edge), at(name, i + 1, edge))
        };
        format!(
            "u{i}' = 0.008*{} + 2 - (b + 1)*u{i} + u{i}^2*v{i}; v{i}' = 0.004*{} + b*u{i} - u{i}^2*v{i}; u{i}(0) = 2; v{i}(0) = 2",
            spread("u", "2"),
            spread("v", "b/2")
        )
    };
    let text = (1..=cells).map(line).collect::<Vec<_>>().join(";") + "; b = 4.5";
    let branch = problem(&text).vary("b", 4.0, 6.5).unwrap().equilibrium_branch().unwrap();
    assert_eq!(labels(&branch), ["H1", "H2", "H3"]);
    for (k, point) in (1..).zip(&branch.special) {
        let mu = (2.0 * 151.0 * (f64::from(k) * std::f64::consts::PI / 302.0).sin()).powi(2);
        assert_close(point.parameters[0], 5.0 + 0.012 * mu, 1e-9);
    }
}

#[test]
fn the_search_says_whether_it_is_complete() {
    let competition =
        problem("x' = x*(3 - x - 2*y); y' = y*(2 - x - y); x in [0, 5]; y in [0, 5]").equilibria().unwrap();
    assert_eq!(competition.coverage, Coverage::Complete);
    let found: Vec<_> = competition
        .points
        .iter()
        .map(|point| {
            (point.state.iter().map(|x| (x * 1e9).round() / 1e9).collect::<Vec<_>>(), point.value("type").unwrap())
        })
        .collect();
    let expected = [
        ([0.0, 0.0], "unstable node"),
        ([0.0, 2.0], "stable node"),
        ([1.0, 1.0], "saddle"),
        ([3.0, 0.0], "stable node"),
    ];
    assert!(
        found.len() == 4 && found.iter().zip(expected).all(|(a, b)| a.0 == b.0 && *a.1 == Value::Text(b.1)),
        "{found:?}"
    );
    assert_close(competition.points[3].number("growth_y").unwrap(), -1.0, 1e-12);
    assert_close(competition.points[2].number("a1").unwrap(), 2.0, 1e-12);
    assert_close(competition.points[2].number("a2").unwrap(), -1.0, 1e-12);

    let many = problem("x' = sin(x); y' = (y - 1)*(y - 1.00001); x in [-10, 10]; y in [-5, 5]").equilibria().unwrap();
    assert_eq!((many.points.len(), many.coverage), (14, Coverage::Complete));
    let double = problem("x' = (x - 1)^2*(x - 2); x in [0, 3]").equilibria().unwrap();
    assert!(double.points.len() == 2 && matches!(double.coverage, Coverage::Sampled(_)), "{double:?}");
    let pole = problem("x' = 1/(x - 1) - 1/(x - y); y' = 2 - y; x in [0, 3]; y in [0, 3]").equilibria().unwrap();
    assert!(pole.points.is_empty(), "{pole:?}");
}

#[test]
fn a_guess_of_coexistence_does_not_slip_onto_a_face() {
    let model = Model::parse(hopfold_model::builtin("stage-cannibalism").unwrap()).unwrap();
    for (m2, capacity) in [(0.1, 60.0), (0.1, 90.0), (0.13, 67.0), (0.29, 152.0)] {
        let problem = Problem::new(&model).set("m2", m2).unwrap().set("K", capacity).unwrap();
        let branch = problem.vary("m1", 0.05, 1.0).unwrap().equilibrium_branch().unwrap();
        assert!(only(&branch, Kind::Hopf).state.iter().all(|&x| x > 0.0));
    }
}

#[test]
fn a_hopf_point_on_a_fold_has_no_criticality() {
    // Rossler's system with a = b has a zero-Hopf point at c = 2a, where l1 has a pole.
    let model =
        problem("x' = -y - z; y' = x + 0.2*y; z' = 0.2 + z*(x - c); c = 1; x(0) = 0.04; y(0) = -0.2; z(0) = 0.2");
    let branch = model.vary("c", 0.1, 6.0).unwrap().equilibrium_branch().unwrap();
    assert_close(only(&branch, Kind::Hopf).parameters[0], 0.4, 1e-9);
    assert_eq!(only(&branch, Kind::Hopf).value("criticality"), Some(&"degenerate".into()));
}

/// The real part falls steeply and turns sharply, so the points before a pair of Hopf points do not foretell it.
#[test]
fn a_close_pair_of_hopf_points_is_found_wherever_the_steps_fall() {
    let chain = "low = 0.869*x/(0.154 + x); top = 0.0671*y/(0.37 + y); x(0) = 0.56; y(0) = 0.055; z(0) = 3; d = 0.007
        x' = x*(1 - x/K)*(x + 0.065) - low*y; y' = low*y - top*z - 0.209*y; z' = (top - d - 0.000654*z)*z";
    for k in 0..40 {
        let line = problem(&format!("{chain}; K = {}", 0.63 + 1e-4 * f64::from(k)));
        let line = line.vary("d", 0.0067, 0.067 * (1.0 + 0.2 * f64::from(k % 5))).unwrap();
        let labels = labels(&line.equilibrium_branch().unwrap()).join(" ");
        assert_eq!(labels.matches('H').count(), 2, "{k}: {labels}");
    }
}
