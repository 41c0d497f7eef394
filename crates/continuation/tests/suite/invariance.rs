//! Units, the order of the equations and the place of the start change nothing.

use hopfold_continuation::{Branch, Kind, Problem};
use proptest::prelude::*;

use crate::{problem, seeded};

struct Case {
    rates: &'static [&'static str],
    start: &'static [f64],
    /// The parameter's first value and its range.
    parameter: [f64; 3],
    /// Each special point with its parameter, from closed forms or from independent root finding at 50 digits.
    special: &'static [(Kind, f64)],
}

const CASES: [Case; 7] = [
    Case {
        rates: &[
            "0.8*A*(1 - A/100) - P*A*C/(10 + A)",
            "0.4*C - 0.2*B*C/(5 + B) - 0.55*B",
            "0.2*P*A*C/(10 + A) + 0.03*B*C/(5 + B) + 0.25*B - 0.2*C",
        ],
        start: &[60.0, 24.0, 56.0],
        parameter: [0.4, 0.09, 10.0],
        special: &[(Kind::BranchPoint, 0.1), (Kind::Hopf, 0.421131794073), (Kind::Hopf, 8.77254846986)],
    },
    Case {
        rates: &["P*(1 - A)*exp(B) - A", "7.06*P*(1 - A)*exp(B) - 1.74*B"],
        start: &[0.0, 0.0],
        parameter: [0.02, 0.01, 1.0],
        special: &[
            (Kind::Fold, 0.131201352992),
            (Kind::Hopf, 0.131551286181),
            (Kind::Fold, 0.131802699638),
            (Kind::Hopf, 0.132502356402),
        ],
    },
    Case {
        rates: &["P*(1 - A) - A*B^2", "A*B^2 - (P + 0.05)*B"],
        start: &[0.3, 0.43],
        parameter: [0.08, 0.005, 0.3],
        special: &[(Kind::Fold, 0.0190983005625), (Kind::Hopf, 0.0254762724747), (Kind::Fold, 0.130901699437)],
    },
    Case {
        rates: &["B + C^2", "-0.5*A + (3 - P)*B - A^2*B + A*C", "A^2 - C"],
        start: &[0.0; 3],
        parameter: [0.0, -1.0, 5.0],
        special: &[(Kind::Hopf, 3.0)],
    },
    Case {
        rates: &["10*(B - A)", "P*A - B - A*C", "A*B - 8/3*C"],
        start: &[4.9, 4.9, 9.0],
        parameter: [10.0, 0.0, 30.0],
        special: &[(Kind::BranchPoint, 1.0), (Kind::Hopf, 470.0 / 19.0), (Kind::Hopf, 470.0 / 19.0)],
    },
    Case { rates: &["0.000001 + (P - 1)*A - A^3"], start: &[0.0], parameter: [0.0, 0.0, 3.0], special: &[] },
    Case {
        rates: &["A - A^3/3 - B + P", "0.08*(A - 0.8*B)"],
        start: &[0.1, 0.1],
        parameter: [-2.0, -2.1, 5.1],
        special: &[(Kind::Hopf, -0.543718662545), (Kind::Hopf, 0.543718662545)],
    },
];

/// The case with x = units[i] * A, p = units[3] * P and rates times units[4], its equations rotated by `turn`.
fn disguised(case: &Case, units: [f64; 5], turn: usize) -> Problem {
    let n = case.rates.len();
    let mut lines = vec![format!("P = p/{:e}; p = {:e}", units[3], case.parameter[0] * units[3])];
    for i in (0..n).map(|i| (i + turn) % n) {
        let (name, unit) = (["A", "B", "C"][i], units[i]);
        lines.push(format!(
            "{name} = x{i}/{unit:e}; x{i}' = {:e}*({}); x{i}(0) = {:e}",
            unit * units[4],
            case.rates[i],
            unit * case.start[i]
        ));
    }
    problem(&lines.join(";")).vary("p", case.parameter[1] * units[3], case.parameter[2] * units[3]).unwrap()
}

fn check(case: &Case, branch: &Branch, unit: f64) -> Result<(), TestCaseError> {
    let mut found: Vec<(Kind, f64)> =
        branch.special.iter().map(|point| (point.kind, point.parameters[0] / unit)).collect();
    found.sort_by(|a, b| a.1.total_cmp(&b.1));
    let agrees = found.len() == case.special.len()
        && found.iter().zip(case.special).all(|(a, b)| a.0 == b.0 && (a.1 / b.1 - 1.0).abs() < 1e-10);
    prop_assert!(agrees && branch.warnings.is_empty(), "{found:?} {:?}", branch.warnings);
    Ok(())
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn units_order_and_start_do_not_matter(case in 0..CASES.len(), decades in prop::array::uniform5(-6.0..6.0f64), turn in 0..3usize, place in 0.0..1.0f64) {
        let (case, units) = (&CASES[case], decades.map(|decade| 10f64.powf(decade)));
        let mut problem = disguised(case, units, turn);
        let branch = problem.equilibrium_branch().unwrap();
        check(case, &branch, units[3])?;

        let ordinary: Vec<_> = (0..branch.points.len()).filter(|&row| branch.special.iter().all(|it| it.row != row || it.kind != Kind::BranchPoint)).collect();
        let (point, n) = (&branch.points[ordinary[(place * ordinary.len() as f64) as usize]], case.rates.len());
        for (position, &value) in point.state.iter().enumerate() {
            problem = problem.set(&format!("x{}", (position + turn) % n), value).unwrap();
        }
        check(case, &problem.set("p", point.parameters[0]).unwrap().equilibrium_branch().unwrap(), units[3])?;
    }
}

proptest! {
    #![proptest_config(seeded(30))]

    /// The reference values are AUTO's, on two meshes.
    #[test]
    fn units_do_not_matter_to_cycles(decades in prop::array::uniform5(-6.0..6.0f64), turn in 0..3usize) {
        let units = decades.map(|decade| 10f64.powf(decade));
        let problem = disguised(&CASES[4], units, turn);
        let equilibria = problem.equilibrium_branch().unwrap();
        let cycles = problem.cycle_branch_from(equilibria.special.iter().find(|point| point.kind == Kind::Hopf).unwrap()).unwrap();
        prop_assert_eq!(crate::labels(&cycles), ["HOM1"], "{:?}", &cycles.warnings);
        crate::assert_close(cycles.special[0].parameters[0] / units[3], 13.9265574, 2e-6);
    }
}
