//! The type, which is compiled in, and where each letter of a text stands.

use std::sync::LazyLock;

use ttf_parser::{Face, GlyphId};

use super::Align;
use crate::figure::{chart::Xy, typeset::Text};

/// The baseline is this share of the size below the middle of a capital.
pub(super) const BASELINE: f64 = 0.36;

pub(super) struct Font {
    pub(super) name: &'static str,
    pub(super) file: &'static [u8],
    pub(super) face: Face<'static>,
}

/// Upright, and then italic.
pub(super) static FONTS: LazyLock<[Font; 2]> = LazyLock::new(|| {
    [("DejaVuSans", dejavu::sans::regular()), ("DejaVuSans-Oblique", dejavu::sans::oblique())]
        .map(|(name, file)| Font { name, file, face: Face::parse(file, 0).expect("the font is compiled in") })
});

impl Font {
    /// As a share of the size.
    pub(super) fn advance(&self, glyph: GlyphId) -> f64 {
        f64::from(self.face.glyph_hor_advance(glyph).unwrap_or(0)) / f64::from(self.face.units_per_em())
    }
}

pub(super) struct Glyph {
    pub(super) letter: char,
    /// The position of its font, and its own in that.
    pub(super) font: usize,
    pub(super) id: GlyphId,
    /// From a square of side 1 with y upwards to the page: the images of the two axes, and of the origin.
    pub(super) transform: [f64; 6],
}

pub(crate) fn text_width(text: &Text, size: f64) -> f64 {
    letters(text, size).map(|(.., advance)| advance).sum()
}

/// Each with its size, its rise and its advance. One that the italic font lacks is upright.
fn letters(text: &Text, size: f64) -> impl Iterator<Item = (Glyph, f64, f64, f64)> {
    text.0.iter().flat_map(move |span| {
        let (share, rise) = span.level.size_and_rise();
        span.text.chars().map(move |letter| {
            let font = usize::from(span.is_italic && FONTS[1].face.glyph_index(letter).is_some());
            let id = FONTS[font].face.glyph_index(letter).unwrap_or_default();
            let glyph = Glyph { letter, font, id, transform: [0.0; 6] };
            (glyph, share * size, rise * size, share * size * FONTS[font].advance(id))
        })
    })
}

pub(super) fn glyphs([x, y]: Xy, text: &Text, size: f64, align: Align) -> impl Iterator<Item = Glyph> {
    let before = match align {
        Align::Left => 0.0,
        Align::Centre | Align::Upright => 0.5,
        Align::Right => 1.0,
    };
    let mut along = -before * text_width(text, size);
    letters(text, size).map(move |(glyph, own, rise, advance)| {
        let (start, up) = (along, rise - BASELINE * size);
        along += advance;
        let transform = match align {
            Align::Upright => [0.0, -own, -own, 0.0, x - up, y - start],
            _ => [own, 0.0, 0.0, -own, x + start, y - up],
        };
        Glyph { transform, ..glyph }
    })
}
