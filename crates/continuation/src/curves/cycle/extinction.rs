//! The branch point at which a species that is followed in its logarithm dies out along the whole cycle.
//!
//! The parameter converges on it in step with the species itself, p = p0 + c exp(m) for the mean logarithm m. So the limit
//! is p0 = p - p'/m'.

use crate::{
    continuer::{Ending, Sample},
    curves::orbit::{Frame, PARAMETER},
    numerics::largest,
    outcome::{End, Kind, Orbit, Point},
};

/// The fall in the logarithm, and the share of the parameter's scale still to go, at which the species is gone. The
/// limit errs by the square of what is left.
const FALL: f64 = 10.0;
const LEFT: f64 = 1e-5;
/// The family without the species is pointed to by the same orbit at a parameter this share further on.
const BESIDE: f64 = 1e-3;

pub(super) fn ending<W>(frame: &Frame, Sample { knot, probe }: &Sample<W>) -> Option<Ending> {
    let is_gone =
        |&i: &usize| frame.chart.is_log(i) && frame.states(&knot.u).all(|point| point[i] < frame.peaks[i] - FALL);
    let gone: Vec<usize> = (0..frame.system.n).filter(is_gone).collect();
    let first = *gone.first()?;
    let (sinking, driving) = (frame.mean(&knot.tangent)[first], 0..frame.layout().driving());
    let left = largest(driving.clone().map(|k| knot.tangent[k] / (sinking * frame.scalar_scales[k])));
    (sinking < 0.0 && left < LEFT).then_some(())?;

    let mut limit = knot.u.clone();
    driving.for_each(|k| limit[k] -= knot.tangent[k] / sinking);
    let point = Point { stable: None, ..frame.point(&limit, &probe.reading) };
    let mut special = frame.special(Kind::CycleBranchPoint, &limit, &point);
    let orbit = frame.orbit_without(&limit, &gone);
    let beside = frame.system.all_parameters(&[limit[PARAMETER] + BESIDE * frame.scalar_scales[PARAMETER]]);
    special.restart.orbit = Some(Orbit { neighbour: Some(Box::new((orbit.clone(), beside))), ..orbit }.into());
    Some(Ending::at(End::BranchPoint, point, Some(special)))
}
