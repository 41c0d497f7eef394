//! Steady states of any kind of system: solving for one, and what the equations are like around it.

pub(crate) mod continuum;
mod faces;
mod newton;
mod sides;
mod singular;
mod sizes;
mod stages;

pub(crate) use faces::{absent_states, invariant_face, snap_to_face, zero_states};
pub(crate) use newton::Newton;
pub(crate) use sides::Switches;
pub(crate) use singular::Singularity;
pub(crate) use sizes::{full_scales, guess_scales, nonlinear_size, state_scales, typical_rate};
pub(crate) use stages::{stages, staying_positive, vanishing_together};
