//! Whether a sighting that no branch explains is to be believed.
//!
//! A slow spiral passes for a torus, so there must be a cycle that one can have grown from, or two angles, or else it must
//! have lasted through a longer look. A neutral cycle passes for a stable one, so it must be reached again from beside.
//! So does weak chaos, which lingers beside unstable cycles; a longer look follows it until it has shown itself.

use super::{
    effort::Effort,
    seeds::{is_seed, unstable_cycles},
    sighting::{SAME_CYCLE, Sighting, look},
};
use crate::{
    dynamics::{circle::is_real, steady::guess_scales},
    outcome::{Branch, Extent},
    problem::System,
    trajectory::{Attractor, Settling, sampling},
};

pub(super) fn is_credible(system: &System, sighting: &mut Sighting, branches: &[Branch], effort: Effort) -> bool {
    match sighting.attractor {
        Attractor::Torus if system.angles.count() > 1 => true,
        Attractor::Torus => {
            !unstable_cycles(system, branches, sighting.value(), |log| !is_real(log)).is_empty()
                || system.map.is_some() && has_unstable_pair(branches, sighting.value())
                || sighting.had_a_long_look()
        }
        Attractor::Cycle | Attractor::Undecided if sighting.is_explained(system, branches) => false,
        Attractor::Undecided => sighting.recurs && effort.is_whole,
        Attractor::Cycle if !sighting.is_confirmed && is_seed(system, sighting, branches) => {
            sighting.is_confirmed = attracts(system, sighting, effort);
            sighting.is_confirmed || effort.is_long() && turns_irregular(system, sighting, effort)
        }
        _ => true,
    }
}

fn attracts(system: &System, cycle: &Sighting, effort: Effort) -> bool {
    /// Shares of the way to its middle: enough for a neutral cycle to become plainly another, and a second chance for that.
    const BESIDE: f64 = 0.05;
    const FURTHER: f64 = 0.2;
    /// A stiff cycle's slow passage depends on the integrator's error, and the peaks must then agree the better.
    const ROUGH_PERIOD: f64 = 0.05;
    let from = |share: f64| look(system, &[], vec![beside(system, cycle, share)], effort).pop();
    // Neutral cycles beside a saddle share their peaks too, and only their periods tell them apart.
    let is_roughly = |again: &Sighting| cycle.is_stiff && cycle.agrees(again, ROUGH_PERIOD, SAME_CYCLE);
    from(BESIDE).is_some_and(|again| {
        cycle.is_like(&again, SAME_CYCLE) || is_roughly(&again) && from(FURTHER).is_some_and(|it| is_roughly(&it))
    })
}

/// Renames a cycle whose trajectory shows chaos or a torus once it has taken all its steps.
fn turns_irregular(system: &System, cycle: &mut Sighting, effort: Effort) -> bool {
    let sampler = system.with_options(sampling());
    let Ok(mut settling) = Settling::new(&sampler, &cycle.u, effort.steps) else { return false };
    let attractor = settling.last_verdict().attractor;
    let is_irregular = matches!(attractor, Attractor::Chaos | Attractor::Torus);
    if is_irregular {
        (cycle.attractor, cycle.extent.period, cycle.steps) = (attractor, f64::NAN, effort.steps);
    }
    is_irregular
}

fn beside(system: &System, cycle: &Sighting, share: f64) -> Vec<f64> {
    /// A species that seemed to die out may only have been in a long trough, so it is let in at this share of its scale.
    const RARE: f64 = 1e-6;
    let (mut start, Extent { min, max, .. }) = (cycle.u.clone(), &cycle.extent);
    let scales = guess_scales(system, &system.guess());
    for i in 0..system.n {
        let is_absent = [min[i], max[i]] == [0.0; 2];
        start[i] += if is_absent { RARE * scales[i] } else { share * (min[i].midpoint(max[i]) - start[i]) };
    }
    start
}

/// Whether a fixed point of a map spirals outwards at a value.
fn has_unstable_pair(branches: &[Branch], value: f64) -> bool {
    let pieces = branches.iter().flat_map(|branch| branch.points.windows(2)).filter(|piece| super::spans(piece, value));
    pieces.flatten().flat_map(|point| &point.spectrum).any(|&log| log.re > 0.0 && !is_real(log))
}
