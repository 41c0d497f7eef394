//! The exponents of the disturbances that a held phase leaves out.

use crate::{
    numerics::{Matrix, Spectrum, position_of_least},
    problem::HeldPhase,
};

/// They stay at zero by themselves, so they have a block of the Jacobian to themselves. Its zero is the phase, unless
/// every pair is zero and has none. `scales` are those of the independent states.
pub(super) fn exponents(held: &HeldPhase, u: &[f64], scales: &[f64]) -> Option<Spectrum> {
    let (pairs, n) = (&held.phase.pairs, held.around.states());
    let (mut inputs, mut sizes) = ([&vec![0.0; n], &u[held.kept.len()..]].concat(), vec![1.0; n]);
    held.kept.iter().enumerate().for_each(|(own, &state)| (inputs[state], sizes[state]) = (u[own], scales[own]));
    pairs.iter().for_each(|&[along, across]| sizes[across] = sizes[along]);
    let mut evaluator = held.around.evaluator();
    evaluator.linearise(&inputs);
    let position = |state: usize| pairs.iter().position(|&[_, across]| across == state);
    let entries = Matrix::jacobian(&evaluator, &sizes).entries.into_iter();
    let entries = entries.filter_map(|(i, j, value)| Some((position(i)?, position(j)?, value))).collect();
    let mut spectrum = Matrix { size: pairs.len(), entries }.plain_spectrum()?;
    if pairs.iter().any(|&[along, _]| inputs[along] != 0.0) {
        spectrum.remove(position_of_least(spectrum.values.iter().map(|value| value.norm()))?);
    }
    Some(spectrum)
}
