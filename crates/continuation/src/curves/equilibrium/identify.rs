//! Tells folds, Hopf points and branch points apart.
//!
//! A pair on the axis is a Hopf point. A zero exponent is a fold if the curve turns there and exactly one direction
//! changes its stability; any other zero is a branch point. "Zero" is judged against how much the same quantity varies
//! nearby, so the verdict does not depend on units.

use hopfold_model::Evolution;

use super::{
    branch_point,
    curve::{EquilibriumCurve, Watch},
    tip::Tip,
};
use crate::{
    continuer::{Finding, Probe, Root, Sample},
    curves::oscillation,
    dynamics::{Characteristic, steady::snap_to_face},
    normal_form::{Criticality, Site},
    numerics::{Complex, position_of_least},
    outcome::{End, Kind, Special},
};

/// A root is located far better than this share of its bracket.
const OF_BRACKET: f64 = 1e-2;
/// An exponent that only touches zero hardly varies in the bracket, and is judged by the step: the square of the above.
const OF_STEP: f64 = 1e-4;
/// Errors are estimates, and may be short by this factor.
const OF_NOISE: f64 = 100.0;
/// Exponents within this share of "zero" from each other are a multiple one.
const COINCIDENT: f64 = 1e-3;
/// At a turn, the parameter's share of the tangent is well below what it is at the ends of the bracket.
const TURNING: f64 = 0.25;

pub(super) fn identify(curve: &EquilibriumCurve, root: &Root<Watch>) -> Finding<Special> {
    let (Sample { knot, probe }, system, scales) = (root.sample, curve.system, &curve.scales);
    let (reading, exponents) = (&probe.reading, &probe.reading.spectrum.values);
    if let Watch::Switch(_) = root.watch {
        return Finding::End(End::Corner);
    }
    if root.bracket.iter().all(|end| end[Watch::Undamped].value.is_finite()) && !matches!(root.watch, Watch::Growth(_))
    {
        return Finding::Point(undamped(curve, root));
    }
    let Some(smallest) = position_of_least(exponents.iter().map(|value| value.norm())) else {
        return Finding::Nothing("the eigenvalues are unknown");
    };
    let (rank, touching) = match root.watch {
        Watch::Growth(rank) => (rank.min(exponents.len() - 1), 0.0),
        _ => (smallest, root.size_over_step(Watch::Growth(smallest))),
    };
    let (value, noise) = (exponents[rank], OF_NOISE * reading.spectrum.noise[rank]);
    let zero = OF_BRACKET * root.variation(Watch::Growth(rank)) + OF_STEP * touching + noise;
    if root.watch == Watch::Turn && value.norm() > zero {
        return Finding::Nothing("the curve turns, but no eigenvalue is zero");
    }
    let multiplicity = exponents.iter().filter(|other| (*other - value).norm() <= COINCIDENT * zero + noise).count();
    let [before, after] = root.bracket.map(growing);
    let (crossed, omega) = (before.abs_diff(after), value.im.abs());

    // The normal forms know nothing of what a held phase leaves out.
    let is_own = system.phase.is_none()
        || (Site::new(system, &knot.u, scales).matrix.plain_spectrum())
            .is_some_and(|own| own.values.iter().any(|other| (other - value).norm() <= zero));
    let special = if !is_own {
        curve
            .special(if omega > zero { Kind::Hopf } else { Kind::BranchPoint }, &knot.u, reading)
            .with("kind", "out of phase")
    } else if omega > zero && !system.is_flow() {
        let special = |kind| curve.special(kind, &knot.u, reading);
        oscillation::describe(&Characteristic::new(system, &knot.u, scales), system, special, omega, multiplicity)
    } else if let Some(period) = oscillation::shorter_period(system, &knot.u, scales) {
        return Finding::End(if 2 * period == system.laps { End::PeriodDoubling } else { End::BranchPoint });
    } else if omega > zero {
        let mut special = curve.special(Kind::Hopf, &knot.u, reading);
        special.restart.frequency = Some(omega);
        // The coefficient of one mode says nothing where several cross together, or a real eigenvalue does too.
        let has_zero = crossed % 2 == 1 && exponents[smallest].norm() <= COINCIDENT * zero;
        if multiplicity == 1 && !has_zero {
            Site::new(system, &knot.u, scales).hopf(special, omega)
        } else {
            special.with("omega", omega).with("criticality", Criticality::Degenerate.name())
        }
    } else {
        zero_exponent(curve, root, crossed, multiplicity)
    };
    Finding::Point(special.with_multiplicity(multiplicity))
}

/// A fold or a branch point, where so many directions have `crossed`.
fn zero_exponent(curve: &EquilibriumCurve, root: &Root<Watch>, crossed: usize, multiplicity: usize) -> Special {
    /// The parameter's share of the tangent, about as far from a tip as one is sought.
    const AT_REST: f64 = 1e-3;
    let (Sample { knot, probe }, system) = (root.sample, curve.system);
    let (site, turn) = (Site::new(system, &knot.u, &curve.scales), probe[Watch::Turn].abs());
    let tip = (multiplicity == 1 && turn < AT_REST).then(|| Tip::near(&site)).flatten();
    let turns = turn < TURNING * root.variation(Watch::Turn) && !tip.as_ref().is_some_and(|tip| tip.blurs_the_site);
    if crossed != 1 || !turns {
        return crossing(curve, root, tip.map_or_else(|| knot.u.clone(), |tip| tip.inputs), multiplicity);
    }
    let special = curve.special(Kind::Fold, &knot.u, &probe.reading);
    match system.evolution() {
        Evolution::Delayed => special.with("a", Characteristic::new(system, &knot.u, &curve.scales).quadratic()),
        // The coefficients of an orbit depend on which of its points is taken.
        _ if system.laps > 1 => special,
        _ => site.fold(special),
    }
}

fn crossing(curve: &EquilibriumCurve, root: &Root<Watch>, mut u: Vec<f64>, multiplicity: usize) -> Special {
    let Sample { knot, probe } = root.sample;
    snap_to_face(curve.system, &mut u, &curve.scales);
    let special = curve.special(Kind::BranchPoint, &u, &probe.reading);
    let is_undamped = root.bracket.iter().all(|end| end[Watch::Undamped].value.is_finite());
    branch_point::classify(
        &Site::new(curve.system, &u, &curve.scales),
        special,
        &knot.tangent,
        multiplicity,
        is_undamped,
    )
}

/// Without damping a zero is double, and a centre becomes a saddle there. That is a fold if the curve turns too, whose
/// coefficient is not defined.
fn undamped(curve: &EquilibriumCurve, root: &Root<Watch>) -> Special {
    let ([before, after], Sample { knot, probe }) = (root.bracket, root.sample);
    if [Watch::Turn, Watch::Undamped].into_iter().all(|watch| before[watch].opposes(after[watch])) {
        curve.special(Kind::Fold, &knot.u, &probe.reading).with("a", f64::NAN)
    } else {
        crossing(curve, root, knot.u.clone(), 1)
    }
}

/// The Hopf points of other frequencies whose pairs cross at the same place, as a symmetry can make them. The tests are
/// on sorted real parts, and cannot tell those apart.
pub(super) fn other_pairs(curve: &EquilibriumCurve, root: &Root<Watch>) -> Vec<Special> {
    let Watch::Growth(own) = root.watch else { return Vec::new() };
    let (spectrum, [before, after]) = (&root.sample.probe.reading.spectrum, root.bracket);
    let Some(first) = spectrum.values.get(own) else { return Vec::new() };
    let close = COINCIDENT * OF_BRACKET * root.variation(root.watch) + OF_NOISE * spectrum.noise[own];
    let is_another = |&(rank, value): &(usize, &Complex)| {
        value.im > close
            && (value.re - first.re).abs() <= close
            && (value.im - first.im.abs()).abs() > close
            && before[Watch::Growth(rank)].opposes(after[Watch::Growth(rank)])
    };
    let point = |(rank, _)| match identify(curve, &Root { watch: Watch::Growth(rank), ..*root }) {
        Finding::Point(special) if special.kind == Kind::Hopf => Some(special),
        _ => None,
    };
    spectrum.values.iter().enumerate().filter(is_another).filter_map(point).collect()
}

fn growing(probe: &Probe<Watch>) -> usize {
    probe.tests.iter().filter(|test| matches!(test.watch, Watch::Growth(_)) && test.estimate.value > 0.0).count()
}
