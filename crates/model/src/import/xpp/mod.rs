//! XPPAUT's `.ode` files, as far as they are ordinary differential equations.

mod arrays;
mod declarations;
mod indices;
mod protocol;
mod table;
mod writer;

use std::path::Path;

use super::{Translation, unsupported};
use crate::Error;

/// The files of tables are looked for in `folder`.
pub(super) fn translate(text: &str, folder: Option<&Path>) -> Result<Translation, Error> {
    writer::write(&declarations::read(&arrays::expand(text)?)?, folder)
}
