//! Shapes on a page, and the files that show them.

mod font;
mod pdf;
mod png;
mod svg;

pub(super) use font::text_width;

use super::{
    chart::{Pen, Symbol, Xy},
    palette::{BLACK, Colour},
    typeset::Text,
};
use crate::session::Format;

const POINTS_IN_AN_INCH: f64 = 72.0;

pub(super) struct Page {
    pub(super) size: Xy,
    pub(super) points_in_a_unit: f64,
    pub(super) pixels_to_an_inch: f64,
    pub(super) shapes: Vec<Shape>,
}

/// In units of the page, with y downwards.
pub(super) enum Shape {
    Path {
        outline: Vec<Step>,
        fill: Option<Colour>,
        pen: Option<Pen>,
    },
    /// Centred vertically.
    Text {
        at: Xy,
        text: Text,
        size: f64,
        align: Align,
    },
    /// Its name helps whoever edits the file.
    Group {
        name: String,
        clip: Option<[Xy; 2]>,
        shapes: Vec<Shape>,
    },
}

#[derive(Clone, Copy)]
pub(super) enum Step {
    Move(Xy),
    Line(Xy),
    /// Two control points and the end.
    Curve([Xy; 3]),
    Close,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Align {
    Left,
    Centre,
    Right,
    /// Centred, and reading upwards.
    Upright,
}

pub(super) fn file(page: &Page, format: Format) -> std::io::Result<Vec<u8>> {
    match format {
        Format::Svg => Ok(svg::file(page).into_bytes()),
        Format::Png => png::file(page),
        Format::Pdf => pdf::file(page),
    }
}

pub(crate) fn extension(format: Format) -> &'static str {
    match format {
        Format::Svg => "svg",
        Format::Png => "png",
        Format::Pdf => "pdf",
    }
}

impl Shape {
    pub(super) fn group(name: impl Into<String>, shapes: Vec<Self>) -> Self {
        Self::Group { name: name.into(), clip: None, shapes }
    }

    pub(super) fn text(at: Xy, text: Text, size: f64, align: Align) -> Self {
        Self::Text { at, text, size, align }
    }

    pub(super) fn marker([x, y]: Xy, Symbol { corners, rotation, radius, fill, outlined }: Symbol) -> Self {
        // Fewer corners need a larger radius to look the same size.
        let radius = radius * (1.0 + 3.5 / (corners * corners) as f64);
        let directions =
            (0..corners).map(|k| (std::f64::consts::TAU * (rotation + k as f64 / corners as f64)).sin_cos());
        let outline = Step::polygon(directions.map(|(sine, cosine)| [x + radius * sine, y - radius * cosine]));
        Self::Path { outline, fill: Some(fill), pen: outlined.then_some(Pen::solid(BLACK, 0.8)) }
    }

    pub(super) fn move_down(&mut self, distance: f64) {
        match self {
            Self::Path { outline, .. } => {
                outline.iter_mut().flat_map(Step::points_mut).for_each(|[_, y]| *y += distance)
            }
            Self::Text { at: [_, y], .. } => *y += distance,
            Self::Group { shapes, .. } => shapes.iter_mut().for_each(|shape| shape.move_down(distance)),
        }
    }

    fn is_empty(&self) -> bool {
        match self {
            Self::Path { outline, .. } => outline.is_empty(),
            Self::Text { text, .. } => text.is_empty(),
            Self::Group { shapes, .. } => shapes.iter().all(Self::is_empty),
        }
    }
}

impl Step {
    pub(super) fn polygon(corners: impl IntoIterator<Item = Xy>) -> Vec<Self> {
        let step = |(k, corner): (usize, Xy)| if k == 0 { Self::Move(corner) } else { Self::Line(corner) };
        corners.into_iter().enumerate().map(step).chain([Self::Close]).collect()
    }

    pub(super) fn rectangle([[left, top], [right, bottom]]: [Xy; 2]) -> Vec<Self> {
        Self::polygon([[left, top], [right, top], [right, bottom], [left, bottom]])
    }

    pub(super) fn points(&self) -> &[Xy] {
        match self {
            Self::Move(point) | Self::Line(point) => std::slice::from_ref(point),
            Self::Curve(points) => points,
            Self::Close => &[],
        }
    }

    fn points_mut(&mut self) -> &mut [Xy] {
        match self {
            Self::Move(point) | Self::Line(point) => std::slice::from_mut(point),
            Self::Curve(points) => points,
            Self::Close => &mut [],
        }
    }
}

/// How far into its pattern a dashed line begins: by its place on the page, so that level lines have the same gaps.
fn dash_phase(outline: &[Step], pen: &Pen) -> f64 {
    let start = outline.first().and_then(|step| step.points().first()).map_or(0.0, |[x, _]| *x);
    start.rem_euclid(pen.dashes.iter().sum::<f64>().max(1.0))
}
