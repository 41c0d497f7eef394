//! PNG, with its resolution stated.

use std::io;

use tiny_skia::{Color, FillRule, LineJoin, Mask, Paint, Path, PathBuilder, Pixmap, Stroke, StrokeDash, Transform};

use super::{
    POINTS_IN_AN_INCH, Page, Shape, Step, dash_phase,
    font::{FONTS, glyphs},
};
use crate::figure::palette::{BLACK, Colour};

/// Each takes eight bytes while the file is made.
const MOST_PIXELS: f64 = 1e8;

struct Canvas {
    pixels: Pixmap,
    scale: Transform,
}

pub(super) fn file(page: &Page) -> io::Result<Vec<u8>> {
    let scale = page.points_in_a_unit / POINTS_IN_AN_INCH * page.pixels_to_an_inch;
    let [width, height] = page.size.map(|side| (side * scale).round());
    let pixels = (width * height <= MOST_PIXELS).then(|| Pixmap::new(width as u32, height as u32)).flatten();
    let too_large = || io::Error::other(format!("{width} by {height} pixels are too many; lower the dpi or the width"));
    let mut canvas =
        Canvas { pixels: pixels.ok_or_else(too_large)?, scale: Transform::from_scale(scale as f32, scale as f32) };
    canvas.pixels.fill(Color::WHITE);
    page.shapes.iter().for_each(|shape| canvas.draw(shape, None));

    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, width as u32, height as u32);
    let to_a_metre = (page.pixels_to_an_inch / 0.0254).round() as u32;
    encoder.set_pixel_dims(Some(png::PixelDimensions { xppu: to_a_metre, yppu: to_a_metre, unit: png::Unit::Meter }));
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_compression(png::Compression::Fast);
    let opaque: Vec<[u8; 3]> = canvas.pixels.pixels().iter().map(|it| [it.red(), it.green(), it.blue()]).collect();
    encoder
        .write_header()
        .and_then(|mut writer| writer.write_image_data(opaque.as_flattened()))
        .map_err(io::Error::other)?;
    Ok(file)
}

impl Canvas {
    fn draw(&mut self, shape: &Shape, mask: Option<&Mask>) {
        match shape {
            Shape::Path { outline, fill, pen } => {
                let Some(path) = path(outline) else { return };
                fill.iter()
                    .for_each(|&fill| self.pixels.fill_path(&path, &paint(fill), FillRule::Winding, self.scale, mask));
                let Some(pen) = pen else { return };
                let dash =
                    StrokeDash::new(pen.dashes.iter().map(|&it| it as f32).collect(), dash_phase(outline, pen) as f32);
                let stroke = Stroke { width: pen.width as f32, line_join: LineJoin::Round, dash, ..Stroke::default() };
                self.pixels.stroke_path(&path, &paint(pen.colour), &stroke, self.scale, mask);
            }
            Shape::Text { at, text, size, align } => {
                for glyph in glyphs(*at, text, *size, *align) {
                    let (face, mut letter) = (&FONTS[glyph.font].face, Letter(PathBuilder::new()));
                    let Some(path) = face.outline_glyph(glyph.id, &mut letter).and(letter.0.finish()) else { continue };
                    let ([a, b, c, d, x, y], unit) =
                        (glyph.transform.map(|it| it as f32), f32::from(face.units_per_em()).recip());
                    let transform = self.scale.pre_concat(Transform::from_row(a, b, c, d, x, y)).pre_scale(unit, unit);
                    self.pixels.fill_path(&path, &paint(BLACK), FillRule::Winding, transform, mask);
                }
            }
            Shape::Group { clip, shapes, .. } => {
                let own = clip.and_then(|frame| {
                    let mut own = Mask::new(self.pixels.width(), self.pixels.height())?;
                    own.fill_path(&path(&Step::rectangle(frame))?, FillRule::Winding, false, self.scale);
                    Some(own)
                });
                shapes.iter().for_each(|shape| self.draw(shape, own.as_ref().or(mask)));
            }
        }
    }
}

fn paint([red, green, blue]: Colour) -> Paint<'static> {
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, u8::MAX);
    paint
}

fn path(outline: &[Step]) -> Option<Path> {
    let mut builder = PathBuilder::new();
    for step in outline {
        match *step {
            Step::Move([x, y]) => builder.move_to(x as f32, y as f32),
            Step::Line([x, y]) => builder.line_to(x as f32, y as f32),
            Step::Curve(points) => {
                let [[x1, y1], [x2, y2], [x, y]] = points.map(|point| point.map(|it| it as f32));
                builder.cubic_to(x1, y1, x2, y2, x, y);
            }
            Step::Close => builder.close(),
        }
    }
    builder.finish()
}

struct Letter(PathBuilder);

impl ttf_parser::OutlineBuilder for Letter {
    fn move_to(&mut self, x: f32, y: f32) {
        self.0.move_to(x, y);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.0.line_to(x, y);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        self.0.quad_to(x1, y1, x, y);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        self.0.cubic_to(x1, y1, x2, y2, x, y);
    }

    fn close(&mut self) {
        self.0.close();
    }
}
