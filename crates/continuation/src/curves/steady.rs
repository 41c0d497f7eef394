//! What curves of steady states share. Their unknowns begin with the states and the free parameters.

use crate::{
    continuer::{Knot, Reading},
    dynamics::stability,
    numerics::{add_scaled, difference, largest, sort_rightmost},
    outcome::{BranchKind, Extent, Kind, Orbit, Point, Special},
    problem::System,
};

pub(super) fn point(system: &System, u: &[f64], reading: &Reading) -> Point {
    let mut spectrum = [&reading.critical[..], &reading.spectrum.values].concat();
    sort_rightmost(&mut spectrum);
    let (parameters, values) = (system.parameters(u).to_vec(), reading.values.clone());
    let neutral = reading.critical.is_empty() && stability::is_neutral(&reading.spectrum);
    let state = system.expand(&system.canonical(u));
    let aux = system.aux_at(std::iter::once_with(|| state.clone()), &parameters).concat();
    let extent = (system.laps > 1).then(|| extent(system, u));
    Point { parameters, state, aux, stable: reading.stable, neutral, spectrum, values, extent, ..Point::default() }
}

/// Of a map's periodic orbit.
fn extent(system: &System, u: &[f64]) -> Extent {
    let sketch: Vec<Vec<f64>> =
        system.iterates(u).take(system.laps + 1).map(|u| system.expand(&system.canonical(&u))).collect();
    let ranges = |all: &[Vec<f64>]| -> Vec<[f64; 2]> {
        let range = |i: usize| [f64::min, f64::max].map(|end| all.iter().map(|point| point[i]).fold(f64::NAN, end));
        (0..all.first().map_or(0, Vec::len)).map(range).collect()
    };
    let (min, max): (Vec<f64>, _) = ranges(&sketch).into_iter().map(|[low, high]| (low, high)).unzip();
    let aux = ranges(&system.aux_at(sketch.clone(), system.parameters(u)));
    Extent { period: system.laps as f64, log10_min: vec![None; min.len()], min, max, aux, sketch }
}

/// An orbit has no first point, so it is known by its mean.
pub(super) fn signature(system: &System, u: &[f64]) -> Vec<f64> {
    let mut mean = u.to_vec();
    for point in system.iterates(u).take(system.laps).skip(1) {
        add_scaled(&mut mean[..system.n], 1.0, &point);
    }
    mean[..system.n].iter_mut().for_each(|sum| *sum /= system.laps as f64);
    mean
}

pub(super) fn signature_along(system: &System, knot: &Knot) -> Vec<f64> {
    /// Only the direction is needed, and few digits of it.
    const BESIDE: f64 = 1e-7;
    match system.laps {
        1 => knot.tangent.clone(),
        _ => difference(&signature(system, &knot.ahead(BESIDE)), &signature(system, &knot.u)),
    }
}

/// A special point that remembers the states' scales.
pub(super) fn special(system: &System, kind: Kind, point: &Point, scales: &[f64]) -> Special {
    let kind = match kind {
        Kind::Fold if system.laps > 1 => Kind::CycleFold,
        Kind::BranchPoint if system.laps > 1 => Kind::CycleBranchPoint,
        Kind::Cusp if system.laps > 1 => Kind::CycleCusp,
        _ => kind,
    };
    let mut special = system.with_ranges(system.special(kind, point));
    special.restart.orbit = point.extent.as_ref().map(|Extent { period, sketch, .. }| {
        let (shares, signs) =
            ((0..sketch.len()).map(|step| step as f64 / period).collect(), vec![0.0; point.state.len()]);
        Orbit {
            duration: *period,
            shares,
            degree: 0,
            signs,
            values: sketch.concat(),
            sizes: Vec::new(),
            neighbour: None,
        }
        .into()
    });
    special.restart.scales = system.spread(system.states(scales), largest(point.state.iter().copied()));
    special
}

/// Weights in which the states count as a root mean square, so that a finer grid does not mean shorter steps.
pub(super) fn weights(system: &System, scales: &[f64]) -> Vec<f64> {
    /// All states together count this much beside a parameter, whose range is what the user wants resolved.
    const STATES: f64 = 0.3;
    /// A smaller model counts as one of this size, so that no single state sets the step.
    const FEWEST: f64 = 4.0;
    let share = |index: usize| if index < system.n { STATES / (system.n as f64).max(FEWEST) } else { 1.0 };
    scales.iter().enumerate().map(|(index, scale)| share(index) / (scale * scale)).collect()
}

/// The folds of a map's orbits are those of cycles.
pub(super) fn curve_kind(system: &System, kind: BranchKind) -> BranchKind {
    if kind == BranchKind::Fold && system.laps > 1 { BranchKind::CycleFold } else { kind }
}
