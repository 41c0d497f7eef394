//! The part of a model that a critical multiplier belongs to.
//!
//! Where some states drive others and get nothing back, each multiplier is that of one part. A disturbance of the driving
//! part may shrink by many decades on its way round, while the driven states are slow to forget it. Its direction then
//! lies almost wholly in them, and what is to grow again is lost in the mesh's error. So they are left out.

use super::metric::Metric;
use crate::{
    curves::{
        cycle::variation::{Function, Variation},
        orbit::Frame,
    },
    problem::System,
};

/// The metric of the least part that has the `critical` disturbance.
pub(super) fn metric(frame: &Frame, variation: &Variation, critical: &Function) -> Metric {
    /// A part with less than this share of its peak has only the mesh's error.
    const OWN: f64 = 1e-2;
    let n = frame.system.n;
    let log_peak = |metric: &Metric| {
        metric.directions(variation, critical).chunks_exact(n + 1).map(|it| it[n]).fold(f64::NEG_INFINITY, f64::max)
    };
    let whole = Metric::of(frame, std::iter::repeat(true));
    let least = log_peak(&whole) + OWN.ln();
    // Nothing is across the flow of a part that is at rest.
    let moving = driving_parts(frame.system).into_iter().filter(|part| (0..n).any(|i| part[i] && frame.takes_part(i)));
    moving.map(|part| Metric::of(frame, part.into_iter())).find(|own| log_peak(own) > least).unwrap_or(whole)
}

/// Each state with all that it depends on, unless that is everything. The smallest come first.
fn driving_parts(system: &System) -> Vec<Vec<bool>> {
    let mut sources = vec![Vec::new(); system.n];
    let among_states = system.field.pattern().iter().filter(|&&(_, input)| input < system.n);
    among_states.for_each(|&(user, input)| sources[user].push(input));
    let upstream = |state: usize| {
        let (mut part, mut pending) = (vec![false; system.n], vec![state]);
        // Each state adds its sources once.
        while let Some(next) = pending.pop() {
            if !std::mem::replace(&mut part[next], true) {
                pending.extend(&sources[next]);
            }
        }
        part
    };
    let mut parts: Vec<Vec<bool>> = (0..system.n).map(upstream).filter(|part| part.contains(&false)).collect();
    parts.sort_by_cached_key(|part| (part.iter().filter(|&&is_in| is_in).count(), part.clone()));
    parts.dedup();
    parts
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_part_has_all_that_drives_it_and_feedback_makes_one_of_two() {
        let parts = |text: &str| driving_parts(&System::of(text, &[]));
        let chain = parts("x' = -y; y' = x - y^3; u' = x - u; w' = u - w");
        assert_eq!(chain, [[true, true, false, false], [true, true, true, false]]);
        assert!(parts("x' = u - y; y' = x - y^3; u' = x - u").is_empty());
    }
}
