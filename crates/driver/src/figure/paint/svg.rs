//! SVG that can be edited: text stays text, a curve is one path, and groups have names.

use std::collections::HashMap;

use super::{Align, POINTS_IN_AN_INCH, Page, Shape, Step, dash_phase, font::BASELINE};
use crate::figure::{chart::Xy, palette::Colour, typeset::Text};

#[derive(Default)]
struct Writer {
    text: String,
    /// How often each id has been given.
    ids: HashMap<String, usize>,
}

pub(super) fn file(page: &Page) -> String {
    let [width, height] = page.size.map(short);
    let [wide, high] = page.size.map(|side| short(side * page.points_in_a_unit / POINTS_IN_AN_INCH * 25.4));
    let mut writer = Writer::default();
    page.shapes.iter().for_each(|shape| writer.shape(shape));
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{wide}mm\" height=\"{high}mm\" viewBox=\"0 0 {width} {height}\" \
         font-family=\"DejaVu Sans, Verdana, Arial, sans-serif\" stroke-linejoin=\"round\" xml:space=\"preserve\">\n\
         <rect width=\"{width}\" height=\"{height}\" fill=\"#ffffff\"/>\n{}</svg>\n",
        writer.text
    )
}

impl Writer {
    fn shape(&mut self, shape: &Shape) {
        match shape {
            _ if shape.is_empty() => {}
            Shape::Path { outline, fill, pen } => {
                self.text += &format!("<path fill=\"{}\"", fill.map_or("none".to_owned(), hex));
                if let Some(pen) = pen {
                    self.text += &format!(" stroke=\"{}\" stroke-width=\"{}\"", hex(pen.colour), short(pen.width));
                }
                if let Some(pen) = pen.filter(|pen| !pen.dashes.is_empty()) {
                    let (dashes, phase) = (list(pen.dashes), short(dash_phase(outline, &pen)));
                    self.text += &format!(" stroke-dasharray=\"{dashes}\" stroke-dashoffset=\"{phase}\"");
                }
                self.text += &format!(" d=\"{}\"/>\n", path(outline));
            }
            Shape::Text { at, text, size, align } => self.text += &set(*at, text, *size, *align),
            Shape::Group { name, clip, shapes } => {
                let id = self.id(name);
                if let Some(frame) = clip {
                    // Several figures may stand in one document, where only equal frames may share an id.
                    let own = format!("frame-{}", list(frame.as_flattened()).replace(' ', "-"));
                    self.text += &format!(
                        "<clipPath id=\"{own}\"><path d=\"{}\"/></clipPath>\n",
                        path(&Step::rectangle(*frame))
                    );
                    self.text += &format!("<g id=\"{id}\" clip-path=\"url(#{own})\">\n");
                } else {
                    self.text += &format!("<g id=\"{id}\">\n");
                }
                shapes.iter().for_each(|shape| self.shape(shape));
                self.text += "</g>\n";
            }
        }
    }

    fn id(&mut self, name: &str) -> String {
        let words: Vec<&str> =
            name.split(|letter: char| !letter.is_alphanumeric()).filter(|it| !it.is_empty()).collect();
        let id = words.join("-");
        let id = if id.starts_with(char::is_alphabetic) { id } else { format!("group{id}") };
        let count = self.ids.entry(id.clone()).and_modify(|count| *count += 1).or_insert(1);
        if *count == 1 { id } else { format!("{id}.{count}") }
    }
}

fn set([x, y]: Xy, text: &Text, size: f64, align: Align) -> String {
    let (anchor, turn) = match align {
        Align::Left => ("start", String::new()),
        Align::Centre => ("middle", String::new()),
        Align::Right => ("end", String::new()),
        Align::Upright => ("middle", format!(" transform=\"rotate(-90 {})\"", list(&[x, y]))),
    };
    let (mut spans, mut height) = (String::new(), 0.0);
    for span in &text.0 {
        let (share, rise) = span.level.size_and_rise();
        let mut own = if span.is_italic { " font-style=\"italic\"".to_owned() } else { String::new() };
        if share != 1.0 || rise != height {
            own += &format!(" font-size=\"{}\" dy=\"{}\"", short(share * size), short((height - rise) * size));
        }
        height = rise;
        spans +=
            &if own.is_empty() { escaped(&span.text) } else { format!("<tspan{own}>{}</tspan>", escaped(&span.text)) };
    }
    let label = if text.0.len() > 1 { format!(" aria-label=\"{}\"", escaped(&text.letters())) } else { String::new() };
    let (x, y, size) = (short(x), short(y + BASELINE * size), short(size));
    format!("<text x=\"{x}\" y=\"{y}\" font-size=\"{size}\" text-anchor=\"{anchor}\"{turn}{label}>{spans}</text>\n")
}

fn path(outline: &[Step]) -> String {
    let step = |step: &Step| {
        let letter = match step {
            Step::Move(_) => 'M',
            Step::Line(_) => 'L',
            Step::Curve(_) => 'C',
            Step::Close => 'Z',
        };
        format!("{letter}{}", list(step.points().as_flattened()))
    };
    outline.iter().map(step).collect()
}

/// To a hundredth of a unit, which is two microns.
fn short(value: f64) -> String {
    ryu::Buffer::new().format((value * 100.0).round() / 100.0 + 0.0).trim_end_matches(".0").to_owned()
}

fn list(values: &[f64]) -> String {
    values.iter().copied().map(short).collect::<Vec<_>>().join(" ")
}

fn hex([red, green, blue]: Colour) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}
