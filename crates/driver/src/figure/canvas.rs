//! Paints a page through plotters.
//!
//! Its coordinates are whole numbers and its thick lines are jagged, so both formats are drawn large and scaled down.

use std::sync::Once;

use image::ImageEncoder;
use plotters::{
    backend::{BitMapBackend, DrawingBackend, SVGBackend},
    style::{
        Color, FontDesc, FontFamily, FontStyle, FontTransform, RGBColor, TextStyle, register_font,
        text_anchor::{HPos, Pos, VPos},
    },
};

use super::chart::{Colour, Pen, WHITE, Xy};

/// Pixels of the PNG to a unit of the page: 300 dots an inch at a width of 11 cm.
const PIXELS: usize = 2;
const OVERSAMPLING: usize = 2;
const SVG_UNITS: f64 = 20.0;

pub(super) struct Page {
    pub(super) size: Xy,
    pub(super) shapes: Vec<Shape>,
}

/// In units of the page, with y downwards.
pub(super) enum Shape {
    /// Solid, whatever its pen says.
    Stroke(Vec<Xy>, Pen),
    Polygon(Vec<Xy>, Colour),
    Rectangle([Xy; 2], Colour),
    /// Centred vertically.
    Text {
        at: Xy,
        text: String,
        size: f64,
        align: Align,
    },
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Align {
    Left,
    Centre,
    Right,
    /// Centred, and reading upwards.
    Upright,
}

fn font(size: f64) -> FontDesc<'static> {
    static REGISTERED: Once = Once::new();
    REGISTERED.call_once(|| drop(register_font("DejaVu Sans", FontStyle::Normal, dejavu::sans::regular())));
    FontDesc::new(FontFamily::Name("DejaVu Sans"), size, FontStyle::Normal)
}

pub(super) fn text_width(text: &str, size: f64) -> f64 {
    font(10.0 * size).box_size(text).map_or(0.0, |(width, _)| f64::from(width) / 10.0)
}

pub(super) fn svg(page: &Page) -> Result<String, String> {
    let ([width, height], mut text) = (page.size.map(f64::ceil), String::new());
    let [inner_width, inner_height] = [width, height].map(|side| (side * SVG_UNITS) as u32);
    paint(&mut SVGBackend::with_string(&mut text, (inner_width, inner_height)), page, SVG_UNITS, true)?;
    let body = text
        .split_once('>')
        .map_or("", |(_, body)| body)
        .replace("\"DejaVu Sans\"", "\"DejaVu Sans, Arial, sans-serif\"");
    // Neighbouring patches would otherwise show seams.
    let body = body.replace("<rect ", "<rect shape-rendering=\"crispEdges\" ");
    Ok(format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
         viewBox=\"0 0 {inner_width} {inner_height}\" stroke-linejoin=\"round\">{body}"
    ))
}

pub(super) fn png(page: &Page) -> Result<Vec<u8>, String> {
    let [width, height] = page.size.map(|side| side.ceil() as usize * PIXELS);
    let [wide, high] = [width, height].map(|side| side * OVERSAMPLING);
    let mut large = vec![255; 3 * wide * high];
    paint(
        &mut BitMapBackend::with_buffer(&mut large, (wide as u32, high as u32)),
        page,
        (PIXELS * OVERSAMPLING) as f64,
        false,
    )?;
    let (mut small, blank) = (vec![255; 3 * width * height], [255; 48]);
    for (out, rows) in small.chunks_exact_mut(3 * width).zip(large.chunks_exact(2 * 3 * wide)) {
        let (upper, lower) = rows.split_at(3 * wide);
        let runs = out.chunks_mut(24).zip(upper.chunks(48).zip(lower.chunks(48)));
        for (out, (upper, lower)) in runs.filter(|(_, (upper, lower))| **upper != blank || **lower != blank) {
            for (k, out) in out.iter_mut().enumerate() {
                let first = k / 3 * 6 + k % 3;
                *out = ([upper[first], upper[first + 3], lower[first], lower[first + 3]]
                    .map(u16::from)
                    .iter()
                    .sum::<u16>()
                    / 4) as u8;
            }
        }
    }
    let mut file = Vec::new();
    let encoder = image::codecs::png::PngEncoder::new_with_quality(
        &mut file,
        image::codecs::png::CompressionType::Fast,
        image::codecs::png::FilterType::Up,
    );
    encoder
        .write_image(&small, width as u32, height as u32, image::ColorType::Rgb8)
        .map_err(|error| error.to_string())?;
    Ok(file)
}

fn paint<B: DrawingBackend>(backend: &mut B, page: &Page, scale: f64, is_vector: bool) -> Result<(), String> {
    let point = |[x, y]: Xy| ((x * scale).round() as i32, (y * scale).round() as i32);
    let ink = |[red, green, blue]: Colour| RGBColor(red, green, blue);
    let background = is_vector.then(|| Shape::Rectangle([[0.0; 2], page.size.map(f64::ceil)], WHITE));
    for shape in background.iter().chain(&page.shapes) {
        match shape {
            Shape::Stroke(points, pen) if is_vector => backend.draw_path(
                points.iter().copied().map(point),
                &ink(pen.colour).stroke_width((pen.width * scale) as u32),
            ),
            Shape::Stroke(points, pen) => points.windows(2).try_for_each(|pair| {
                spans(pair[0].map(|x| x * scale), pair[1].map(|x| x * scale), pen.width * scale / 2.0).try_for_each(
                    |(y, [left, right])| backend.draw_rect((left, y), (right, y + 1), &ink(pen.colour), true),
                )
            }),
            Shape::Polygon(points, colour) => backend.fill_polygon(points.iter().copied().map(point), &ink(*colour)),
            Shape::Rectangle([from, to], colour) => backend.draw_rect(point(*from), point(*to), &ink(*colour), true),
            Shape::Text { at, text, size, align } => {
                let horizontal = match align {
                    Align::Left => HPos::Left,
                    Align::Right => HPos::Right,
                    Align::Centre | Align::Upright => HPos::Center,
                };
                let turn = if *align == Align::Upright { FontTransform::Rotate270 } else { FontTransform::None };
                // plotters sizes the same font a little smaller in SVG.
                let font = font(size * scale * if is_vector { 1.065 } else { 1.0 }).transform(turn);
                let text = text.replace(char::is_control, " ");
                backend.draw_text(&text, &TextStyle::from(font).pos(Pos::new(horizontal, VPos::Center)), point(*at))
            }
        }
        .map_err(|error| error.to_string())?;
    }
    backend.present().map_err(|error| error.to_string())
}

/// The rows of pixels within `radius` of a segment, which gives lines round joins and an even width.
fn spans(a: Xy, b: Xy, radius: f64) -> impl Iterator<Item = (i32, [i32; 2])> {
    let ([dx, dy], length) = ([b[0] - a[0], b[1] - a[1]], (b[0] - a[0]).hypot(b[1] - a[1]).max(1e-9));
    let normal = [-dy / length * radius, dx / length * radius];
    ((a[1].min(b[1]) - radius).floor() as i32..=(a[1].max(b[1]) + radius) as i32).filter_map(move |row| {
        let y = f64::from(row) + 0.5;
        let caps = [a, b]
            .into_iter()
            .flat_map(|end| [-1.0, 1.0].map(|side| end[0] + side * (radius * radius - (y - end[1]).powi(2)).sqrt()));
        let edges = [-1.0, 1.0].map(|side| {
            let share = (y - a[1] - side * normal[1]) / dy;
            if (0.0..=1.0).contains(&share) { a[0] + side * normal[0] + share * dx } else { f64::NAN }
        });
        // `min` and `max` pass over NaN, which stands for a part that this row misses.
        let [left, right] =
            caps.chain(edges).fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], x| [low.min(x), high.max(x)]);
        (left.round() < right.round()).then(|| (row, [left.round() as i32, right.round() as i32]))
    })
}
