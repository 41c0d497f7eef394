//! Limit cycles in one parameter.
//!
//! Bifurcations are found from the multipliers. The parameter's share of the tangent, test 0, only sharpens a fold that
//! they show, or points to a pitchfork met from the side: on a canard it is all noise, and would give false folds.

use super::{
    Orbit,
    curve::{Family, end_values, periodic_rows},
    floquet::{self, Crossing, Multipliers},
    frame::Frame,
    infinite::Approach,
    variation::{Forms, Variation},
};
use crate::{
    BranchKind, End, Kind, Point, Special,
    continuer::{Ending, Knot, Probe, Root, Test, inner},
    linear::{Complex, add_scaled, arbitrary, largest},
};

/// A smaller share of the tangent is within the error of the mesh.
const VERTICAL: f64 = 1e-6;
/// On a stiff canard that error can reach this, so a smaller share does not show that a family goes straight on.
const STEEP: f64 = 3e-4;
/// Neutral cycles that have grown by this factor are taken to fill the plane.
const CENTRE: f64 = 20.0;

#[derive(Clone)]
pub(super) struct Periodic {
    forms: Forms,
    approach: Approach,
    first_sizes: Option<Vec<f64>>,
}

impl Periodic {
    pub(super) fn new() -> Self {
        Self { forms: Forms::new(), approach: Approach::default(), first_sizes: None }
    }
}

impl Family for Periodic {
    fn kind(&self) -> BranchKind {
        BranchKind::Cycle
    }

    fn boundary(&mut self, frame: &Frame, u: &[f64]) -> Option<(Vec<f64>, Vec<f64>)> {
        let (n, ends) = (frame.system.n, end_values(frame, u));
        Some(((0..n).map(|i| ends[i] - ends[n + i]).collect(), periodic_rows(frame, n)))
    }

    fn fit(&mut self, frame: &mut Frame, u: &[f64]) -> bool {
        frame.rescale(u, false, |_| Vec::new());
        false
    }

    fn probe(&mut self, frame: &Frame, u: &[f64], tangent: &[f64], rates_at_breaks: &[f64]) -> Option<Probe> {
        let turning = Test { value: tangent[1] / frame.scalar_scales[1], noise: VERTICAL };
        Some(Multipliers::of(frame, u[0], rates_at_breaks)?.probe(&[turning], Vec::new()))
    }

    fn is_of_interest(&self, test: usize, step: [&Probe; 2]) -> bool {
        match test.checked_sub(1) {
            None => turns_clearly(step) && (is_fold(step) || step.iter().all(|probe| gap_to_one(probe) < 1.0)),
            Some(test) if Crossing::watched_by(test, step[0]) == Crossing::Fold => {
                !turns_clearly(step) || folds(step) != 1
            }
            Some(test) => Crossing::is_of_interest(test, step),
        }
    }

    fn name(&self, root: &Root) -> (Option<Kind>, Option<End>) {
        let probe = &root.knot.probe;
        let Some(test) = root.test.checked_sub(1) else {
            let touches = folds(root.step) == 0 && gap_to_one(probe) < 0.02 * largest(root.step.map(gap_to_one));
            return match () {
                () if is_fold(root.step) => (Some(Kind::CycleFold), None),
                () if touches && root.step.iter().all(|end| gap_to_one(end) >= gap_to_one(probe)) => {
                    (Some(Kind::CycleBranchPoint), None)
                }
                () => (None, None),
            };
        };
        let crossing = Crossing::watched_by(test, probe);
        let Some((_, multiplicity)) = crossing.multiplier(probe, 1e-3) else { return (None, None) };
        let flat = (0.05 * largest(root.step.map(|end| end.tests[0].value))).max(STEEP);
        let kind = match crossing {
            Crossing::Fold if root.step.into_iter().all(is_neutral) => return (None, None),
            Crossing::Fold if multiplicity == 1 && probe.tests[0].value.abs() < flat => Kind::CycleFold,
            Crossing::Fold => Kind::CycleBranchPoint,
            Crossing::Flip => Kind::PeriodDoubling,
            Crossing::Torus => Kind::Torus,
        };
        (Some(kind), None)
    }

    fn describe(&self, frame: &mut Frame, kind: Kind, &Root { knot, step, .. }: &Root) -> Special {
        let crossing = match kind {
            Kind::CycleFold => {
                // On a canard the coefficient is as far below the mesh's error as the turn is.
                let is_vertical = !turns_clearly(step) && largest(step.map(|end| end.tests[0].value)) < STEEP;
                let coefficient =
                    if is_vertical { f64::NAN } else { Variation::new(frame, &self.forms, &knot.u).fold_coefficient() };
                return floquet::special(frame, kind, knot).with("coefficient", coefficient);
            }
            Kind::PeriodDoubling => Crossing::Flip,
            Kind::Torus => Crossing::Torus,
            _ => Crossing::Fold,
        };
        let (log, multiplicity) =
            crossing.multiplier(&knot.probe, 1e-3).unwrap_or((Complex::new(0.0, std::f64::consts::PI), 1));
        let mut special =
            if crossing == Crossing::Fold { branch_point(frame, knot) } else { floquet::special(frame, kind, knot) };
        if crossing != Crossing::Fold {
            let variation = Variation::new(frame, &self.forms, &knot.u);
            let coefficient = if crossing == Crossing::Flip {
                variation.flip_coefficient(&variation.eigenfunction(-Complex::ONE))
            } else {
                special = special.with("angle", log.im);
                variation.torus_coefficient(&variation.eigenfunction(log.exp()), log.exp())
            };
            let criticality =
                if multiplicity == 1 { crate::normal_form::criticality(coefficient) } else { "degenerate" };
            special = special.with("coefficient", coefficient.value).with("criticality", criticality);
        }
        if multiplicity > 1 { special.with("multiplicity", multiplicity) } else { special }
    }

    fn ending(&mut self, frame: &Frame, knot: &Knot, is_last: bool) -> Option<Ending> {
        let sizes = &frame.scales[..frame.system.n];
        let first = self.first_sizes.get_or_insert_with(|| sizes.to_vec());
        if is_neutral(&knot.probe) && (0..sizes.len()).any(|i| !frame.chart.is_log(i) && sizes[i] > CENTRE * first[i]) {
            return Some(Ending { end: End::Unbounded, limit: None });
        }
        extinction(frame, knot).or_else(|| self.approach.ending(frame, knot, is_last))
    }
}

/// Whether the cycle is one of a continuum, as around a centre. A multiplier that passes 1 there is only noise.
fn is_neutral(probe: &Probe) -> bool {
    // The share has no value for as long as it has never risen above its noise.
    let share = probe.tests[0].value;
    (share.is_nan() || share.abs() < VERTICAL) && gap_to_one(probe) < 1e-2
}

fn turns_clearly([a, b]: [&Probe; 2]) -> bool {
    a.tests[0].opposes(b.tests[0]) && a.tests[0].value.abs().max(b.tests[0].value.abs()) > 100.0 * VERTICAL
}

/// Whether a clear turn is a fold: one multiplier passes 1, or none can be trusted to say otherwise.
fn is_fold(step: [&Probe; 2]) -> bool {
    folds(step) == 1 || step.iter().any(|probe| probe.tests[1].value.is_nan())
}

/// How many multipliers pass 1 in a step.
fn folds([a, b]: [&Probe; 2]) -> usize {
    (1..=a.spectrum.len()).filter(|&k| a.tests[k].opposes(b.tests[k])).count()
}

fn gap_to_one(probe: &Probe) -> f64 {
    probe.spectrum.iter().map(|log| log.norm()).fold(f64::INFINITY, f64::min)
}

/// The branch point at which a species that is followed in its logarithm dies out along the whole cycle. The parameter
/// converges on it in step with the species itself.
fn extinction(frame: &Frame, knot: &Knot) -> Option<Ending> {
    /// The fall in the logarithm, and the share of the parameter's scale still to go, at which the species is gone.
    const FALL: f64 = 10.0;
    const LEFT: f64 = 1e-5;
    let (n, mesh) = (frame.system.n, &frame.bvp.mesh);
    let is_gone =
        |&i: &usize| frame.chart.is_log(i) && frame.states(&knot.u).all(|point| point[i] < frame.peaks[i] - FALL);
    let gone: Vec<usize> = (0..n).filter(is_gone).collect();
    let sinking = mesh.mean(frame.values(&knot.tangent))[*gone.first()?];
    let still = largest((0..2).map(|k| knot.tangent[k] / (sinking * frame.scalar_scales[k]))) < LEFT;
    (sinking < 0.0 && still).then_some(())?;

    let mut limit = knot.clone();
    (0..2).for_each(|k| limit.u[k] -= knot.tangent[k] / sinking);
    let point = Point { stable: None, ..frame.point(&limit) };
    let mut special = frame.special(Kind::CycleBranchPoint, &limit.u, &point);
    let orbit = frame.orbit(&limit.u).without(frame.system, &gone);
    let mut beside = special.parameters.clone();
    beside[frame.system.problem.free[0].index] += 1e-3 * frame.scalar_scales[1];
    special.restart.orbit = Some(Orbit { neighbour: Some(Box::new((orbit.clone(), beside))), ..orbit }.into());
    Some(Ending { end: End::BranchPoint, limit: Some((point, Some(special))) })
}

/// The factorisation at a branch point is singular, so a solve with it gives the second null vector.
fn branch_point(frame: &mut Frame, knot: &Knot) -> Special {
    let mut across: Vec<f64> =
        (0..knot.u.len()).zip(frame.scales.iter().cycle()).map(|(k, scale)| scale * (arbitrary(k) - 0.4)).collect();
    across[frame.bvp.equations()..].fill(0.0);
    frame.bvp.solver.solve(&mut across);
    let along = inner(&frame.weights, &across, &knot.tangent);
    add_scaled(&mut across, -along, &knot.tangent);
    let mut beside = knot.u.clone();
    add_scaled(&mut beside, 1e-3 / inner(&frame.weights, &across, &across).sqrt(), &across);
    let mut special = floquet::special(frame, Kind::CycleBranchPoint, knot);
    let mut orbit = frame.orbit(&knot.u);
    orbit.neighbour = Some(Box::new((frame.orbit(&beside), frame.system.all_parameters(&beside[1..=1]))));
    special.restart.orbit = Some(orbit.into());
    special
}
