//! Orbits that leave one saddle and arrive at one, as boundary-value problems on a long but finite time.

mod homoclinic;
mod projection;
mod saddle;
mod start;

pub(super) use start::{from_orbit, from_takens};
