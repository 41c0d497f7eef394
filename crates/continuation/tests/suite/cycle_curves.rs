//! Each point of codimension 2 on a curve of cycles, in a system built to have it at a known place.

use hopfold_continuation::{Branch, BranchKind, End, Kind, Options, Point, Problem, Special};

use crate::{
    assert_close,
    cycles::{circle, spiral, twisted},
    only, problem,
};

/// Follows the cycle in p to a bifurcation, and that in p and q.
fn curve(parts: &[&str], start: [f64; 2], q: [f64; 2], kind: BranchKind) -> (Problem, Branch) {
    let line =
        problem(&format!("p = {}; q = {}; {}", start[0], start[1], parts.join(";"))).vary("p", -0.4, 0.4).unwrap();
    let wanted = match kind {
        BranchKind::CycleFold => Kind::CycleFold,
        BranchKind::PeriodDoubling => Kind::PeriodDoubling,
        _ => Kind::Torus,
    };
    let cycles = line.cycle_branch().unwrap();
    let plane = line.vary("q", q[0], q[1]).unwrap();
    let branch = plane.branch_from(kind, cycles.special.iter().find(|point| point.kind == wanted).unwrap()).unwrap();
    (plane, branch)
}

#[track_caller]
fn assert_points(branch: &Branch, expected: &[(Kind, [f64; 2])]) {
    assert_eq!(branch.special.len(), expected.len(), "{:?} {:?}", branch.special, branch.warnings);
    for (kind, place) in expected {
        (0..2).for_each(|k| assert_close(only(branch, *kind).parameters[k], place[k], 1e-6));
    }
    assert!(branch.ends.iter().all(|end| matches!(end, End::Range | End::CodimensionTwo)), "{:?}", branch.warnings);
}

const FOLD: &str = "w' = p + w^2; w(0) = -0.3";

#[test]
fn folds_of_cycles() {
    let (clock, fold) = (circle("1 + 0.2*w"), BranchKind::CycleFold);
    let (_, cusp) = curve(&[&clock, "w' = p + q*w - w^3; w(0) = -0.8"], [-0.2, 0.3], [-0.2, 0.5], fold);
    assert_points(&cusp, &[(Kind::CycleCusp, [0.0, 0.0])]);
    let (_, steady) = curve(&[&circle("1"), "w' = p + q*w - w^3; w(0) = -0.8"], [-0.2, 0.3], [-0.2, 0.5], fold);
    assert_points(&steady, &[(Kind::CycleCusp, [0.0, 0.0])]);
    let (_, flip) =
        curve(&[&circle("1"), FOLD, &twisted(["q + w - aa", "0", "0", "-1"])], [-0.1, -0.2], [-0.3, 0.3], fold);
    assert_points(&flip, &[(Kind::FoldFlip, [0.0, 0.0])]);
    let (_, torus) = curve(&[&clock, FOLD, &spiral("z", "q + w - zz", "0.2")], [-0.1, -0.2], [-0.3, 0.3], fold);
    assert_points(&torus, &[(Kind::FoldTorus, [0.0, 0.0])]);
    let takens = "w' = s; s' = 0.1*(p + w^2) + (q + 0.1*w)*s; w(0) = -0.3; s(0) = 0";
    let (plane, resonant) = curve(&[&clock, takens], [-0.1, -0.2], [-0.3, 0.3], fold);
    assert_points(&resonant, &[(Kind::Resonance1, [0.0, 0.0])]);
    // The torus curve from there is p = -100 q^2.
    let tori = plane.at("q", &[0.02]).unwrap().branch_from(BranchKind::Torus, &resonant.special[0]).unwrap();
    assert_close(only(&tori, Kind::Marked).parameters[0], -0.04, 1e-7);
}

#[test]
fn period_doublings() {
    let (clock, flip) = (circle("1"), BranchKind::PeriodDoubling);
    let (_, general) = curve(&[&clock, &twisted(["p + q*aa - aa^2", "0", "0", "-1"])], [-0.1, -0.2], [-0.3, 0.3], flip);
    assert_points(&general, &[(Kind::GeneralisedFlip, [0.0, 0.0])]);
    let (_, resonant) = curve(&[&clock, &twisted(["0", "1", "0.1*p - aa", "q - aa"])], [-0.1, -0.2], [-0.3, 0.3], flip);
    assert_points(&resonant, &[(Kind::Resonance2, [0.0, 0.0])]);
    let parts = [&*clock, &twisted(["p - aa", "0", "0", "-1"]), &spiral("z", "q - zz", "0.2")];
    assert_points(&curve(&parts, [-0.1, -0.2], [-0.3, 0.3], flip).1, &[(Kind::FlipTorus, [0.0, 0.0])]);
}

#[test]
fn tori() {
    let (clock, torus) = (circle("1"), BranchKind::Torus);
    let (_, strong) = curve(&[&clock, &spiral("z", "p - zz", "q")], [-0.1, 0.2], [0.1, 0.4], torus);
    assert_points(&strong, &[(Kind::Resonance4, [0.0, 0.25]), (Kind::Resonance3, [0.0, 1.0 / 3.0])]);
    let (_, chenciner) = curve(&[&clock, &spiral("z", "p + q*zz - zz^2", "0.2")], [-0.1, -0.2], [-0.3, 0.3], torus);
    assert_points(&chenciner, &[(Kind::Chenciner, [0.0, 0.0])]);
    let parts = [&*clock, &spiral("z", "p - zz", "0.2"), &spiral("s", "q - ss", "0.37")];
    assert_points(&curve(&parts, [-0.1, -0.2], [-0.3, 0.3], torus).1, &[(Kind::DoubleTorus, [0.0, 0.0])]);
    // The angle is pi - 2 pi sqrt(-q/100), so the curve ends at q = 0.
    let (_, ending) = curve(&[&clock, &twisted(["0", "1", "0.01*q - aa", "p - aa"])], [-0.1, -0.2], [-0.3, 0.3], torus);
    assert_points(&ending, &[(Kind::Resonance2, [0.0, 0.0])]);
    // Towards a zero-Hopf point the angle vanishes with the cycle, which is no resonance.
    let parts = ["w' = p + w^2 + zz; w(0) = -0.05", &spiral("z", "q - w + zz", "3")];
    let line = problem(&format!("p = -0.5; q = -0.1; {}", parts.join(";"))).vary("p", -0.5, 0.1).unwrap();
    let points: Vec<Special> = line.diagram().unwrap().branches.into_iter().flat_map(|branch| branch.special).collect();
    let start = points.iter().find(|point| point.kind == Kind::Torus).unwrap();
    let shrinking = line.vary("q", -0.2, 0.2).unwrap().branch_from(torus, start).unwrap();
    assert!(shrinking.special.iter().all(|point| point.kind != Kind::Resonance1), "{:?}", shrinking.special);
    assert!(shrinking.points.iter().any(|point| point.parameters.iter().all(|value| value.abs() < 1e-3)));
}

#[test]
fn a_torus_curve_passes_a_half_turn_that_is_no_end_and_stops_where_mirror_images_meet() {
    let (clock, torus) = (circle("1"), BranchKind::Torus);
    let (_, passing) = curve(&[&clock, &spiral("z", "p - zz + x/2", "q")], [-0.1, 0.4], [0.35, 0.65], torus);
    assert_eq!((&passing.ends, passing.special.len()), (&[End::Range, End::Range], 0));
    // The images have w^2 = p, and their torus curve is q = p/10.
    let mirrored = "w' = s; s' = 0.1*w*(p - w^2) + (q - 0.1*w^2)*s; w(0) = 0.5; s(0) = 0";
    let (_, meeting) = curve(&[&clock, mirrored], [0.3, 0.01], [-0.03, 0.03], torus);
    assert_points(&meeting, &[(Kind::Resonance1, [0.0, 0.0])]);
}

#[test]
fn the_torus_curve_of_van_der_pols_forced_oscillator_joins_its_tongues() {
    let forced = problem("x' = y; y' = 0.5*(1 - x^2)*y - x + A*cos(w*t); A = 0.7; w = 0.6");
    let branches = forced.vary("w", 0.5, 1.0).unwrap().vary("A", 0.4, 1.2).unwrap().diagram().unwrap().branches;
    let torus = branches.iter().find(|branch| branch.kind == BranchKind::Torus).unwrap();
    // Its symmetry forbids a doubling.
    let count = |kind| torus.special.iter().filter(|point| point.kind == kind).count();
    assert_eq!([Kind::Resonance1, Kind::Resonance2, Kind::Resonance3].map(count), [2, 0, 2]);
}

/// The circuit of Freire, Rodriguez-Luis, Gamero and Ponce (1993), whose tori begin where a fold of cycles meets a pitchfork.
#[test]
fn no_ring_of_folds_opens_where_a_symmetry_ends_a_torus_curve() {
    let circuit = "nu = -0.59; be = 0.5; x' = (-(be + nu)*x + be*y - 0.328578*x^3 + 0.933578*(y - x)^3)/0.6
        y' = be*x - (be - 0.6)*y - z - 0.933578*(y - x)^3; z' = y";
    let plane = problem(circuit).vary("nu", -0.62, -0.4).unwrap().vary("be", 0.3, 0.7);
    let branches = plane.unwrap().diagram().unwrap().branches;
    assert!(branches.iter().all(|branch| !branch.ends.contains(&End::Closed)));
    let end = only(branches.iter().find(|branch| branch.kind == BranchKind::Torus).unwrap(), Kind::Resonance1);
    // By shooting with SciPy, for the multipliers 1 and -1 of half a period.
    assert_close(end.parameters[0], -0.5973073, 1e-5);
    assert_close(end.parameters[1], 0.4480809, 1e-5);
}

/// Two of FitzHugh's neurons, coupled. Their folds are sharp, so the mesh's error is large beside a resonance.
#[test]
fn each_torus_curve_ends_at_the_resonance_that_a_curve_of_folds_has() {
    let pair = "v' = v - v^3/3 - w + I + k*(u - v); w' = 0.171*(v + 0.778 - 0.498*w)
        u' = u - u^3/3 - z + 0.62 + k*(v - u); z' = 0.171*(u + 0.778 - 0.498*z)";
    let plane = problem(&format!("{pair}; k = 0.00231; I = 0.238")).vary("k", 0.03, 0.06).unwrap().vary("I", 0.3, 0.45);
    let branches = plane.unwrap().diagram().unwrap().branches;
    let of_kind = |kind| branches.iter().filter(move |branch| branch.kind == kind);
    for torus in of_kind(BranchKind::Torus) {
        assert_eq!(torus.ends, [End::CodimensionTwo, End::CodimensionTwo]);
        let is_turning = |point: &&Point| point.spectrum[1].im.abs() > 1e-2;
        assert!(2 * torus.points.iter().filter(is_turning).count() > torus.points.len(), "it runs along a fold");
    }
    let resonances = |kind| {
        let points = of_kind(kind).flat_map(|branch| &branch.special);
        points.filter(|point| point.kind == Kind::Resonance1).collect::<Vec<_>>()
    };
    let (on_folds, on_tori) = (resonances(BranchKind::CycleFold), resonances(BranchKind::Torus));
    assert!(!on_folds.is_empty());
    for point in on_folds {
        let is_same = |other: &&&Special| (0..2).all(|k| (point.parameters[k] - other.parameters[k]).abs() < 1e-6);
        assert_eq!(on_tori.iter().filter(is_same).count(), 1, "{:?}", point.parameters);
    }
}

#[test]
fn curves_of_cycles_leave_points_of_codimension_two() {
    let born = |text: &str, kind: Kind, curve: BranchKind, at: f64| {
        let line = problem(text).vary("p", -1.0, 1.0).unwrap();
        let plane = line.clone().vary("q", -0.5, 0.5).unwrap();
        let hopf = plane.branch_from(BranchKind::Hopf, only(&line.equilibrium_branch().unwrap(), Kind::Hopf)).unwrap();
        let branch = plane.at("q", &[at]).unwrap().branch_from(curve, only(&hopf, kind)).unwrap();
        only(&branch, Kind::Marked).parameters[0]
    };
    let bautin = format!("p = -0.5; q = -0.2; {}", spiral("z", "p + q*zz - zz^2", "1"));
    assert_close(born(&bautin, Kind::GeneralisedHopf, BranchKind::CycleFold, 0.4), -0.04, 1e-8);
    // On the cycle ss = q, and the other pair grows at p - 2 q.
    let double =
        format!("p = -0.5; q = -0.2; {}; {}", spiral("z", "p - zz - 2*ss", "1"), spiral("s", "q - ss - zz/4", "2.3"));
    assert_close(born(&double, Kind::DoubleHopf, BranchKind::Torus, 0.1), 0.2, 1e-7);
    // On the cycle w = q + zz, and the trace 2 w + 2 zz of the amplitude equations vanishes at zz = -q/2.
    let zero = format!("p = -0.5; q = -0.2; w' = p + w^2 + zz; w(0) = -0.7; {}", spiral("z", "q - w + zz", "3"));
    assert_close(born(&zero, Kind::ZeroHopf, BranchKind::Torus, -0.1), -0.0525, 1e-7);
}

#[test]
fn a_wrong_start_is_named() {
    let line = problem("x' = p - x^2 + 0*r + q*x; x(0) = 1; p = 1; q = 0; r = 1").vary("p", -1.0, 1.0).unwrap();
    let branch = line.equilibrium_branch().unwrap();
    let message = |second: &str, kind| {
        line.clone().vary(second, -2.0, 2.0).unwrap().branch_from(kind, &branch.special[0]).unwrap_err().to_string()
    };
    assert!(message("q", BranchKind::Hopf).contains("LP1 is a fold"));
    assert!(message("r", BranchKind::Fold).contains("do not depend on `r`"));
}

/// The curve through the one branch point that the cycles have in p.
fn branch_points(text: &str) -> Result<Branch, hopfold_continuation::Error> {
    let line = problem(&format!("p = -0.3; q = 0.2; {text}")).vary("p", -0.4, 0.4).unwrap();
    let cycles = line.cycle_branch().unwrap();
    line.vary("q", 0.0, 0.6).unwrap().branch_from(BranchKind::CycleBranchPoint, only(&cycles, Kind::CycleBranchPoint))
}

#[test]
fn branch_points_of_cycles_persist_on_a_face_and_under_a_symmetry_but_not_otherwise() {
    // The mean of x^2 is 1/2, so each has its multiplier 1 at p = q/2.
    let on_a_face = "w' = w*(p - q*x^2 - w); w(0) = 0";
    let swapped = "d = u - v; g = p + 1 - q*x^2 - d^2; u' = x - u + g*d/2; v' = x - v - g*d/2; u(0) = 0; v(0) = 0";
    for (speed, rest) in [("1 + w", on_a_face), ("1", swapped)] {
        let branch = branch_points(&format!("{}; {rest}", circle(speed))).unwrap();
        assert_eq!(branch.ends, [End::Range, End::Range]);
        branch.points.iter().for_each(|point| assert_close(point.parameters[0], point.parameters[1] / 2.0, 1e-6));
    }
    let broken = branch_points(&format!("{}; w' = w*(p - w) + (q - 0.2)*x^2; w(0) = 0", circle("1")));
    assert!(broken.is_err_and(|error| error.to_string().contains("breaks up")));
}

#[test]
fn a_forced_oscillator_breaks_its_symmetry_once_and_has_no_fold_there() {
    for amplitude in [3.56, 4.25, 4.48, 4.94, 5.4, 6.55] {
        let text = format!("x' = v; v' = -c*v - x - x^3 + {amplitude}*cos(t); x(0) = 1; v(0) = 0");
        let diagram = problem(&text).vary("c", 0.2, 0.4).unwrap().diagram().unwrap();
        let mut labels: Vec<&str> = diagram.branches.iter().flat_map(crate::labels).collect();
        labels.dedup();
        assert_eq!(labels, ["BPC1"], "{amplitude}");
    }
}

/// Morris and Lecar's neuron with a slow current.
const BURSTER: &str = "V' = (I - 2*(V + 60) - (gK*w + gM*m)*(V + 84) - gCa*(1 + tanh((V + 1.2)/18))*(V - 120)/2)/20
    w' = phi*((1 + tanh((V - V3)/V4))/2 - w)*cosh((V - V3)/(2*V4)); m' = eps*(1/(1 + exp(-(V + 20)/8)) - m)
    V(0) = -30; w(0) = 0.1; m(0) = 0.2";

/// Near its loops, tests that are all error of the mesh change sign at random.
#[test]
fn no_swarm_of_points_gathers_where_a_curve_nears_a_loop() {
    let doubling = "V3 = 11.7; V4 = 23.5; gK = 9.31; gCa = 5.33; gM = 0.202; I = 36.7; phi = 0.194; eps = 0.0177";
    let folding = "V3 = 0.549; V4 = 23.4; gK = 7.43; gCa = 4.05; gM = 0.1; I = 39.3; phi = 0.0244; eps = 0.00996";
    for (values, (name, low, high), kind) in [
        (doubling, ("I", -20.0, 300.0), BranchKind::PeriodDoubling),
        (folding, ("gCa", 2.0, 7.0), BranchKind::CycleFold),
    ] {
        let plane = problem(&format!("{BURSTER}; {values}")).vary("gK", 3.0, 14.0).unwrap().vary(name, low, high);
        let branches = plane.unwrap().diagram().unwrap().branches;
        // The doublings go on beside a curve of loops, where their place along it has no digits left.
        let is_long = |it: &Branch| it.points.iter().flat_map(|point| &point.extent).any(|own| own.period > 700.0);
        assert!(branches.iter().any(|it| it.kind == kind && (it.ends.contains(&End::Homoclinic) || is_long(it))));
        for branch in branches.iter().filter(|it| it.kind == kind) {
            let kinds = || branch.special.iter().map(|point| point.kind);
            assert!(kinds().filter(|&own| own == Kind::Resonance2).count() <= 1, "it came back along itself");
            assert!(kinds().all(|own| kinds().filter(|&other| other == own).count() < 4), "{:?}", branch.special);
        }
    }
}

/// The flip of the loop's inclination is found on the curve of loops, by other equations.
#[test]
fn a_curve_of_doublings_reaches_the_flip_of_a_loop_that_it_is_born_in() {
    /// The share of the ranges by which a curve may end short of an infinite period.
    const SHORT: f64 = 3e-4;
    let values = "V3 = 8.77; V4 = 16.8; gK = 7.16; gCa = 5.29; gM = 0.257; I = 59.1; phi = 0.0559; eps = 0.0049";
    let plane = problem(&format!("{BURSTER}; {values}")).vary("I", -20.0, 300.0).unwrap().vary("gCa", 5.0, 7.0);
    let branches = plane.unwrap().diagram().unwrap().branches;
    let of_kind = |kind| branches.iter().filter(move |branch| branch.kind == kind);
    let is_at_a_flip = |end: &Point| {
        let mut flips =
            of_kind(BranchKind::Homoclinic).flat_map(|loops| loops.special.iter().map(move |it| (loops, it)));
        flips.any(|(loops, flip)| {
            let gap = |k: usize| (loops.points[flip.row].parameters[k] - end.parameters[k]).abs();
            flip.kind == Kind::InclinationFlipStable && gap(0) < SHORT * 320.0 && gap(1) < SHORT * 2.0
        })
    };
    let mut ends = of_kind(BranchKind::PeriodDoubling).flat_map(|it| [it.points.first(), it.points.last()]).flatten();
    assert!(ends.any(is_at_a_flip));
}

/// A family that snakes towards a saddle-focus. At its later folds the multiplier passes from e^9 to -e^9 within one step.
#[test]
fn folds_whose_multiplier_races_are_followed_to_those_of_another_slice() {
    let chain = "low = 1.22*x/(0.113 + x + 0.846*x^2); top = 0.499*y/(0.431 + y + 0.112*z)
        x' = x*(1 - x/K) - 0.0393*x/(0.1 + x) - low*y; y' = low*y - top*z - 0.378*y; z' = (top - d - 0.0115*z)*z";
    let line = |capacity: f64| problem(&format!("{chain}; d = 0.224; K = {capacity}")).vary("d", 0.2, 0.3).unwrap();
    let folds = |capacity: f64| {
        let points = line(capacity).diagram().unwrap().branches.into_iter().flat_map(|branch| branch.special);
        let is_late = |point: &Special| point.number("period").is_some_and(|period| (80.0..130.0).contains(&period));
        points.filter(|point| point.kind == Kind::CycleFold && is_late(point)).collect::<Vec<_>>()
    };
    let (starts, targets) = (folds(1.53), folds(1.55));
    let plane = line(1.53).vary("K", 1.5, 1.6).unwrap().at("K", &[1.55]).unwrap();
    assert_eq!((starts.len(), targets.len()), (2, 2));
    for (start, target) in starts.iter().zip(&targets) {
        let curve = plane.branch_from(BranchKind::CycleFold, start).unwrap();
        let mark = only(&curve, Kind::Marked);
        mark.parameters.iter().zip(&target.parameters).for_each(|(&own, &other)| assert_close(own, other, 1e-7));
        assert_close(mark.number("period").unwrap(), target.number("period").unwrap(), 1e-2);
    }
}

#[test]
fn a_family_that_passes_steeply_through_a_face_does_not_fold_there() {
    // Beyond the face the mean of w is (p - 0.15)/1e-4, so p never turns.
    let text = format!("{}; w' = w*(p - 0.3*x^2 - 1e-4*w); w(0) = 0; w in [-1, 1]; p = 0", circle("1"));
    let diagram = problem(&text).vary("p", -1.0, 1.0).unwrap().diagram().unwrap();
    let families = diagram.branches.iter().filter(|branch| branch.kind == BranchKind::Cycle);
    let labels: Vec<&str> = families.flat_map(crate::labels).collect();
    assert_eq!(labels, ["BPC1", "BPC1"]);
}

#[test]
fn an_invader_that_swings_through_forty_decades_has_its_branch_points() {
    // The logarithm of a trace of w moves by q sin(t) around its mean growth p - q/500.
    let text = format!("{}; w' = w*(p + q*(x - x^2/250) - w); w(0) = 0; p = -0.3; q = 1", circle("1 + w"));
    let line = problem(&text).vary("p", -0.4, 0.4).unwrap();
    let start = only(&line.cycle_branch().unwrap(), Kind::CycleBranchPoint).clone();
    let branch = line.vary("q", 0.5, 50.0).unwrap().branch_from(BranchKind::CycleBranchPoint, &start).unwrap();
    assert_eq!(branch.ends, [End::Range, End::Range]);
    branch.points.iter().for_each(|point| assert_close(point.parameters[0], point.parameters[1] / 500.0, 1e-6));
}

/// S + I + R tends to 1 at the rate 0.0499, far more slowly than the cycles contract within that plane.
#[test]
fn folds_in_an_attracting_plane_reach_the_neutral_saddle_of_a_loop_with_all_their_multipliers() {
    let flows = "new = b*S*I*(1 + 6.83*I); cured = 0.212*I + r*I/(0.0147 + I); r = 0.025; b = 2";
    let rates = "S' = 0.0499*(1 - S) - new + 0.00719*R; I' = new - cured - 0.0499*I; R' = cured - 0.05709*R";
    let plane = problem(&format!("{flows}; {rates}")).vary("b", 1.5, 3.0).unwrap().vary("r", 0.02, 0.04).unwrap();
    let branches = plane.diagram().unwrap().branches;
    let of_kind = |kind| branches.iter().find(|branch| branch.kind == kind).unwrap();
    let (folds, loops) = (of_kind(BranchKind::CycleFold), of_kind(BranchKind::Homoclinic));
    assert_eq!(folds.ends, [End::CodimensionTwo, End::Homoclinic]);
    let (end, neutral) = (folds.points.last().unwrap(), &loops.points[only(loops, Kind::NeutralSaddle).row]);
    assert_close(end.parameters[1], neutral.parameters[1], 1e-3);
    let across = -0.0499 * end.extent.as_ref().unwrap().period;
    assert!(end.spectrum.len() == 3 && end.spectrum.iter().any(|log| (log.re - across).abs() < 1e-6));
}

/// The curve of folds that leaves the first `GH` of a plane, with all of the plane's.
fn folds_from_a_hopf_curve(plane: Problem) -> (Branch, Vec<Special>) {
    let mut options = Options::default();
    options.without_cycles = true;
    let special = plane.clone().options(options).diagram().unwrap().branches.into_iter().flat_map(|it| it.special);
    let mut points: Vec<Special> = special.filter(|point| point.kind == Kind::GeneralisedHopf).collect();
    points.sort_by(|a, b| a.label.cmp(&b.label));
    (plane.branch_from(BranchKind::CycleFold, &points[0]).unwrap(), points)
}

/// Near the loop a disturbance of u and v shrinks by many decades before it grows, while z hardly forgets it.
#[test]
fn a_state_that_is_only_driven_changes_nothing_about_the_folds_of_its_driver() {
    let pair =
        "s(x) = 1/(1 + exp(-x)); u' = (s(p + 12.3*u - 6.06*v) - u)/0.755; v' = (s(q + 11.1*u - 2.12*v) - v)/0.904";
    let [alone, driving] = ["", "z' = (s(6.96*z - 3.03 - 7.71*v) - z)/2.68"].map(|driven| {
        let plane = problem(&format!("p = -2; q = -2.5; {pair}; {driven}")).vary("q", -4.0, 0.0).unwrap();
        let (folds, _) = folds_from_a_hopf_curve(plane.vary("p", -3.0, 0.0).unwrap().at("p", &[-2.578]).unwrap());
        assert_eq!(folds.ends, [End::CodimensionTwo, End::Homoclinic]);
        only(&folds, Kind::Marked).number("period").unwrap()
    });
    assert_close(driving, alone, 1e-3);
}

/// The first cycles' multipliers differ from 1 by 1e-9, and the curve lies as close to the Hopf curve.
#[test]
fn folds_that_hug_their_hopf_curve_start_and_join_its_two_degenerate_points() {
    let flows = "new = b*(1 - E - I - R)*I*(1 + 2.16*I); cured = 0.536*I + r*I/(0.0107 + I); r = 0.005; b = 3";
    let rates = "E' = new - 2.7313*E; I' = 2.71*E - cured - 0.0213*I; R' = cured - 0.02835*R";
    let plane = problem(&format!("{flows}; {rates}; E in [0, 1]; I in [0, 1]; R in [0, 1]"));
    let (folds, points) = folds_from_a_hopf_curve(plane.vary("r", 0.002, 0.4).unwrap().vary("b", 0.05, 5.0).unwrap());
    assert_eq!(folds.ends, [End::CodimensionTwo, End::CodimensionTwo]);
    let end = &folds.points.last().unwrap().parameters;
    assert!(end.iter().all(|own| points[1].parameters.iter().any(|other| (own / other - 1.0).abs() < 1e-3)), "{end:?}");
}

/// The third population is all but silent at the `GH`, and its swing grows a hundred times more than the others' do.
#[test]
fn folds_reach_their_loop_though_one_state_outgrows_the_rest() {
    let rates = [
        "s(x) = 1/(1 + exp(-x)); p = -2.21; w = 7.09",
        "a' = (s(p + w*a - 10.2*b + 12.8*c) - a)/0.726",
        "b' = (s(9.02*a - 2.32*b + 13.7*c - 0.865*d - 3.28) - b)/2.25",
        "c' = (s(6.21*c - 9.62*d - 5.02) - c)/0.859",
        "d' = (s(8.31*a + 7.04*c - 0.544*d - 3.6) - d)/2.68",
    ];
    let plane = problem(&rates.join(";")).vary("p", -8.0, 8.0).unwrap().vary("w", 11.5, 20.0).unwrap();
    let (folds, _) = folds_from_a_hopf_curve(plane);
    assert_eq!(folds.ends, [End::CodimensionTwo, End::Homoclinic]);
}
