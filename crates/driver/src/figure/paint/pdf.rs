//! PDF of one page. The letters that it uses are embedded, and its text can be searched.

use std::{collections::BTreeMap, io};

use pdf_writer::{
    Content, Filter, Name, Pdf, Rect, Ref, Str,
    types::{CidFontType, FontFlags, LineJoinStyle, SystemInfo, UnicodeCmap},
};
use subsetter::GlyphRemapper;

use super::{
    Page, Shape, Step, dash_phase,
    font::{FONTS, Font, glyphs},
};

const FONT_NAMES: [Name; 2] = [Name(b"Upright"), Name(b"Italic")];
const IDENTITY: SystemInfo = SystemInfo { registry: Str(b"Adobe"), ordering: Str(b"Identity"), supplement: 0 };
/// A PDF measures letters in this many parts of their size.
const PARTS: f32 = 1000.0;

/// The glyphs of a font that are used, under their new numbers, with the letters that they stand for.
#[derive(Default)]
struct Subset {
    numbers: GlyphRemapper,
    letters: BTreeMap<u16, char>,
}

pub(super) fn file(page: &Page) -> io::Result<Vec<u8>> {
    let (mut content, mut subsets) = (Content::new(), <[Subset; 2]>::default());
    let ([width, height], unit) =
        (page.size.map(|side| (side * page.points_in_a_unit) as f32), page.points_in_a_unit as f32);
    content.transform([unit, 0.0, 0.0, -unit, 0.0, height]).set_line_join(LineJoinStyle::RoundJoin);
    page.shapes.iter().for_each(|shape| draw(&mut content, shape, &mut subsets));

    let (mut pdf, mut next) = (Pdf::new(), Ref::new(1));
    let [catalogue, pages, own, stream] = [(); 4].map(|()| next.bump());
    let mut fonts = Vec::new();
    for ((font, subset), name) in
        FONTS.iter().zip(&subsets).zip(FONT_NAMES).filter(|((_, it), _)| !it.letters.is_empty())
    {
        fonts.push((name, embed(&mut pdf, &mut next, font, subset)?));
    }
    pdf.catalog(catalogue).pages(pages);
    pdf.pages(pages).kids([own]).count(1);
    pdf.page(own)
        .parent(pages)
        .media_box(Rect::new(0.0, 0.0, width, height))
        .contents(stream)
        .resources()
        .fonts()
        .pairs(fonts);
    pdf.stream(stream, &deflated(&content.finish())).filter(Filter::FlateDecode);
    Ok(pdf.finish())
}

fn draw(content: &mut Content, shape: &Shape, subsets: &mut [Subset; 2]) {
    let shares = |colour: [u8; 3]| colour.map(|channel| f32::from(channel) / 255.0);
    match shape {
        _ if shape.is_empty() => {}
        Shape::Path { outline, fill, pen } => {
            if let Some([red, green, blue]) = fill.map(shares) {
                content.set_fill_rgb(red, green, blue);
            }
            if let Some(pen) = pen {
                let [red, green, blue] = shares(pen.colour);
                content.set_stroke_rgb(red, green, blue).set_line_width(short(pen.width));
                let phase = if pen.dashes.is_empty() { 0.0 } else { short(dash_phase(outline, pen)) };
                content.set_dash_pattern(pen.dashes.iter().copied().map(short), phase);
            }
            trace(content, outline);
            match (fill, pen) {
                (Some(_), Some(_)) => content.fill_nonzero_and_stroke(),
                (Some(_), None) => content.fill_nonzero(),
                (None, _) => content.stroke(),
            };
        }
        Shape::Text { at, text, size, align } => {
            content.set_fill_gray(0.0).begin_text();
            for glyph in glyphs(*at, text, *size, *align) {
                let subset = &mut subsets[glyph.font];
                let number = subset.numbers.remap(glyph.id.0);
                subset.letters.insert(number, glyph.letter);
                content.set_font(FONT_NAMES[glyph.font], 1.0).set_text_matrix(glyph.transform.map(short));
                content.show(Str(&number.to_be_bytes()));
            }
            content.end_text();
        }
        Shape::Group { clip, shapes, .. } => {
            content.save_state();
            if let Some(frame) = clip {
                trace(content, &Step::rectangle(*frame));
                content.clip_nonzero().end_path();
            }
            shapes.iter().for_each(|shape| draw(content, shape, subsets));
            content.restore_state();
        }
    }
}

fn trace(content: &mut Content, outline: &[Step]) {
    for step in outline {
        match *step {
            Step::Move([x, y]) => content.move_to(short(x), short(y)),
            Step::Line([x, y]) => content.line_to(short(x), short(y)),
            Step::Curve(points) => {
                let [[x1, y1], [x2, y2], [x, y]] = points.map(|point| point.map(short));
                content.cubic_to(x1, y1, x2, y2, x, y)
            }
            Step::Close => content.close_path(),
        };
    }
}

fn embed(pdf: &mut Pdf, next: &mut Ref, font: &Font, subset: &Subset) -> io::Result<Ref> {
    /// A part of a font has six capitals before its name, which differ from one part to another.
    const TAG: u32 = 6;
    let [whole, descendant, descriptor, letters, outlines] = [(); 5].map(|()| next.bump());
    let digest = subset.letters.values().fold(0_u32, |digest, &letter| digest.wrapping_mul(31) ^ u32::from(letter));
    let tag: String = (0..TAG).map(|k| char::from(b'A' + (digest / 26_u32.pow(k) % 26) as u8)).collect();
    let (name, face) = (format!("{tag}+{}", font.name), &font.face);
    let (name, parts) = (Name(name.as_bytes()), |units: i16| PARTS * f32::from(units) / f32::from(face.units_per_em()));
    pdf.type0_font(whole)
        .base_font(name)
        .encoding_predefined(Name(b"Identity-H"))
        .descendant_font(descendant)
        .to_unicode(letters);
    let widths = subset.numbers.remapped_gids().map(|glyph| PARTS * font.advance(ttf_parser::GlyphId(glyph)) as f32);
    (pdf.cid_font(descendant).subtype(CidFontType::Type2).base_font(name).system_info(IDENTITY))
        .font_descriptor(descriptor)
        .cid_to_gid_map_predefined(Name(b"Identity"))
        .widths()
        .consecutive(0, widths);
    let ttf_parser::Rect { x_min, y_min, x_max, y_max } = face.global_bounding_box();
    (pdf.font_descriptor(descriptor).name(name).flags(FontFlags::SYMBOLIC))
        .bbox(Rect::new(parts(x_min), parts(y_min), parts(x_max), parts(y_max)))
        .italic_angle(face.italic_angle())
        .ascent(parts(face.ascender()))
        .descent(parts(face.descender()))
        .cap_height(parts(face.capital_height().unwrap_or(face.ascender())))
        .stem_v(0.09 * PARTS)
        .font_file2(outlines);
    let mut map = UnicodeCmap::new(Name(b"Letters"), IDENTITY);
    subset.letters.iter().for_each(|(&number, &letter)| map.pair(number, letter));
    pdf.cmap(letters, &map.finish());
    let part = subsetter::subset(font.file, 0, &subset.numbers).map_err(io::Error::other)?;
    pdf.stream(outlines, &deflated(&part)).filter(Filter::FlateDecode).pair(Name(b"Length1"), part.len() as i32);
    Ok(whole)
}

fn short(value: f64) -> f32 {
    ((value * 100.0).round() / 100.0) as f32
}

fn deflated(bytes: &[u8]) -> Vec<u8> {
    miniz_oxide::deflate::compress_to_vec_zlib(bytes, 6)
}
