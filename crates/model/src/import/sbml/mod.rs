//! SBML, levels 1 to 3. `xml` bounds the text, `document` says what each id is, `math` reads formulas, and `writer`
//! makes the equations.
//!
//! A species stands for its concentration, unless it has only substance units or its compartment has no dimensions.

mod document;
mod events;
mod math;
mod writer;
mod xml;

use super::{Translation, unsupported};
use crate::Error;

pub(super) fn translate(text: &str) -> Result<Translation, Error> {
    let file = xml::File::parse(text)?;
    writer::write(&document::Document::read(&file)?)
}
