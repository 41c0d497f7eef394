//! The branch point at which a species that is followed in its logarithm dies out along the whole cycle.
//!
//! The parameter converges on it in step with the species itself, p = p0 + c exp(m) for the mean logarithm m. So the
//! limit is p0 = p - p'/m'.

use crate::{
    continuer::{Ending, Knot, Sample},
    curves::orbit::{Frame, PARAMETER},
    dynamics::steady::stages,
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
    // A stage is only gone with the rest of its group.
    let groups = stages(frame.system, &frame.first_inputs(&knot.u));
    let is_split = |group: &Vec<usize>| group.iter().any(|stage| gone.contains(stage) != gone.contains(&group[0]));
    (!groups.iter().any(is_split)).then_some(())?;

    let mut limit = knot.u.clone();
    driving.for_each(|k| limit[k] -= knot.tangent[k] / sinking);
    let point = Point { stable: None, ..frame.point(&limit, &probe.reading) };
    let mut special = frame.special(Kind::CycleBranchPoint, &limit, &point);
    let orbit = frame.orbit_without(&limit, &gone);
    let beside = frame.system.all_parameters(&[limit[PARAMETER] + BESIDE * frame.scalar_scales[PARAMETER]]);
    special.restart.orbit = Some(Orbit { neighbour: Some(Box::new((orbit.clone(), beside))), ..orbit }.into());
    Some(Ending::at(End::BranchPoint, point, Some(special)))
}

/// Whether a species is on its way out along a curve of bifurcations, which then meets the branch points on its face.
pub(super) fn is_fading(frame: &Frame, knot: &Knot, is_last: bool) -> bool {
    /// The multiplier that it moves is lost in the mesh's error long before it is gone.
    const FALL_IF_LAST: f64 = 2.0;
    let (fall, sinking) = (if is_last { FALL_IF_LAST } else { FALL }, frame.mean(&knot.tangent));
    let has_fallen = |i: usize| frame.states(&knot.u).all(|point| point[i] < frame.peaks[i] - fall);
    (0..frame.system.n).any(|i| frame.chart.is_log(i) && sinking[i] < 0.0 && has_fallen(i))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        continuer::{Probe, Reading},
        curves::orbit::Measure,
        numerics::collocation::{Layout, Mesh},
        problem::{Chart, System},
    };

    #[test]
    fn a_sinking_species_has_the_limit_of_its_exponential_law_once_it_is_gone() {
        // The logarithm m belongs to p = 0.3 + exp(m).
        let system =
            System::of("x' = -y + x*(1 + p - x^2 - y^2); y' = x + y*(1 + p - x^2 - y^2); z' = z*(p - 0.3 - z)", &["p"]);
        let (mesh, chart) = (Mesh::uniform(8, 4), Chart::new(&system, &[1.0, 0.0, 1.0, 0.3]));
        let at = |m: f64| Layout::join(6.0, &[0.3 + m.exp()], &[], &[1.0, 1.0, m].repeat(mesh.points()));
        let mut frame = Frame::new(&system, chart, mesh.clone(), 0, &[1.0; 3]);
        frame.rescale(&at(0.0), Measure::Size, |_| Vec::new());
        let limit = |m: f64| {
            let tangent = Layout::join(0.0, &[-m.exp()], &[], &[0.0, 0.0, -1.0].repeat(mesh.points()));
            let sample = Sample::<()> { knot: Knot { u: at(m), tangent }, probe: Probe::unwatched(Reading::default()) };
            Some(ending(&frame, &sample)?.limit?.parameters[0])
        };
        assert!((limit(-15.0).unwrap() - 0.3).abs() < 1e-14);
        assert_eq!(limit(-5.0), None);
    }
}
