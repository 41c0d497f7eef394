//! Where a steady state of a map or of delay equations has the exponent i omega: a Hopf point, a torus bifurcation, or at
//! omega = pi in a map a period doubling. `curve` follows those in two parameters.

mod curve;

use std::f64::consts::PI;

pub(super) use curve::{from_double_zero, through};

use crate::{
    dynamics::Characteristic,
    normal_form::Criticality,
    numerics::Estimate,
    outcome::{Kind, Special},
    problem::System,
};

/// A multiplier whose angle is this close to pi is real. Where two meet there, they err by the root of the rounding.
const REAL: f64 = 1e-5;

fn is_flip(system: &System, omega: f64) -> bool {
    system.map.is_some() && PI - omega < REAL
}

/// The point with its coefficient. `special` makes one of a type.
pub(super) fn describe(
    own: &Characteristic,
    system: &System,
    special: impl Fn(Kind) -> Special,
    omega: f64,
    multiplicity: usize,
) -> Special {
    let cubic = if multiplicity == 1 { own.cubic(omega) } else { Estimate::UNDEFINED };
    let mut special = match () {
        () if system.map.is_none() => special(Kind::Hopf).with("omega", omega).with("l1", cubic.value),
        // The normal form is -w + b w^3, which is supercritical for a positive b.
        () if is_flip(system, omega) => special(Kind::PeriodDoubling).with("coefficient", cubic.value / -3.0),
        () => special(Kind::Torus).with_angle(omega).with("coefficient", cubic.value),
    };
    special.restart.frequency = Some(omega);
    special.with("criticality", Criticality::of(cubic).name())
}

/// The point at which a curve with the frequency `own` has an `other` on the axis too. A fold's is 0.
pub(super) fn double(system: &System, special: impl Fn(Kind) -> Special, own: f64, other: f64) -> Special {
    let [low, high] = [own.min(other), own.max(other)];
    let kind = match [low, high].map(|omega| (omega == 0.0, is_flip(system, omega))) {
        [_, (true, _)] if system.map.is_none() => Kind::BogdanovTakens,
        [(true, _), _] if system.map.is_none() => Kind::ZeroHopf,
        _ if system.map.is_none() => Kind::DoubleHopf,
        [_, (true, _)] => Kind::Resonance1,
        [(_, true), _] => Kind::Resonance2,
        [(true, _), (_, true)] => Kind::FoldFlip,
        [(true, _), _] => Kind::FoldTorus,
        [_, (_, true)] => Kind::FlipTorus,
        _ => Kind::DoubleTorus,
    };
    let mut special = special(kind);
    // A curve of pairs that starts here is the other one, if that is a pair.
    special.restart.frequency = [other, own].into_iter().find(|&omega| omega != 0.0 && !is_flip(system, omega));
    match kind {
        Kind::ZeroHopf => special.with("omega", high),
        Kind::DoubleHopf => special.with("omega1", high).with("omega2", low),
        _ => special,
    }
}

/// The period of a map's orbit that has come together with one of a shorter period.
pub(super) fn shorter_period(system: &System, u: &[f64], scales: &[f64]) -> Option<usize> {
    /// Where it does, a root is only located to about the square root of the accuracy.
    const MERGED: f64 = 1e-4;
    system.return_after(u, scales, MERGED, system.laps / 2).filter(|&period| system.laps.is_multiple_of(period))
}
