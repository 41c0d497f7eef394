//! Orbits that leave one saddle and arrive at one, as boundary-value problems on a long but finite time.
//!
//! `family` is the curve, with the `projection` that closes its ends. Along a loop, `saddle` and `flips` find the points of
//! codimension 2, and `limit` those at its ends. A first orbit comes from another orbit (`start`), a `takens` point, or by `homotopy`.

mod family;
mod flips;
mod homotopy;
mod limit;
mod projection;
mod saddle;
mod start;
mod takens;

pub(super) use start::{from_cycle, through};
pub(super) use takens::from_takens;

/// How many saddles an orbit has.
pub(super) const LOOP: usize = 1;
pub(super) const LINK: usize = 2;
