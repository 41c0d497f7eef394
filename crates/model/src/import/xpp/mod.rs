//! XPPAUT's `.ode` files, as far as they are plain autonomous ODEs.

mod arrays;
mod declarations;
mod writer;

use super::Translation;
use crate::Error;

pub(super) fn translate(text: &str) -> Result<Translation, Error> {
    writer::write(&declarations::read(&arrays::expand(text)?)?)
}

fn unsupported(feature: &str) -> Error {
    Error::new(format!("{feature}: hopfold handles only autonomous ordinary differential equations"))
}
