//! The legend: an entry for each kind of mark that can be seen.

use super::{
    EDGE, SMALL_TYPE,
    curve::Frame,
    panel::{FRAME, Plot},
};
use crate::{
    figure::{
        chart::{Item, Mark, Pen, Symbol, Xy},
        paint::{Align, Shape, Step, text_width},
        palette::{GREY, WHITE},
    },
    session::LegendPlace,
};

const MOST_ENTRIES: usize = 40;
const ROW: f64 = 16.0;
/// The width of a line's sample and of any other, with the space after it; and the space between entries.
const SAMPLES: [f64; 2] = [27.0, 16.0];
const SPACE: f64 = 12.0;

pub(super) struct Legend<'a>(Vec<&'a Mark>);

impl<'a> Legend<'a> {
    pub(super) fn of(plots: &[Plot<'a>]) -> Self {
        let mut entries: Vec<&Mark> = Vec::new();
        for plot in plots {
            for mark in plot.panel.marks.iter().filter(|mark| !mark.words.is_empty()) {
                let is_new = entries.iter().all(|it| it.words != mark.words || is_area(it) != is_area(mark));
                if entries.len() < MOST_ENTRIES && is_new && plot.shows(mark) {
                    entries.push(mark);
                }
            }
        }
        entries.sort_by_key(|mark| rank(mark));
        Self(entries)
    }

    /// In rows from the height 0 down, and their whole height. They begin at `left` if that takes no more rows.
    pub(super) fn flowing(&self, left: f64, right: f64) -> (Vec<Shape>, f64) {
        let places_from = |start: f64| {
            let (mut places, mut x, mut y) = (Vec::<Xy>::new(), start, ROW / 2.0);
            for (k, mark) in self.0.iter().enumerate() {
                let is_new_kind = k > 0 && rank(self.0[k - 1]) != rank(mark);
                if x > start && (x + width(mark) > right || is_new_kind) {
                    (x, y) = (start, y + ROW);
                }
                places.push([x, y]);
                x += width(mark) + SPACE;
            }
            places
        };
        let height = |places: &[Xy]| places.last().map_or(0.0, |[_, y]| y + ROW / 2.0 + 2.0);
        let (indented, full) = (places_from(left), places_from(EDGE));
        let fits = self.0.iter().all(|mark| left + width(mark) <= right) && height(&indented) <= height(&full);
        let places = if fits { indented } else { full };
        (self.0.iter().zip(&places).flat_map(|(mark, &at)| entry(mark, at)).collect(), height(&places))
    }

    /// In a box in a corner of a frame, if that is its place.
    pub(super) fn inset(&self, [[left, top], [right, bottom]]: Frame, place: LegendPlace) -> Option<(Frame, Shape)> {
        const PADDING: f64 = 4.0;
        let wide = self.0.iter().map(|mark| width(mark)).reduce(f64::max)? + 2.0 * PADDING;
        let high = self.0.len() as f64 * ROW + PADDING;
        let ([near, far], [upper, lower]) = ([left + EDGE, right - EDGE - wide], [top + EDGE, bottom - EDGE - high]);
        let [x, y] = match place {
            LegendPlace::TopLeft => [near, upper],
            LegendPlace::TopRight => [far, upper],
            LegendPlace::BottomLeft => [near, lower],
            LegendPlace::BottomRight => [far, lower],
            LegendPlace::Below | LegendPlace::None => return None,
        };
        let own = [[x, y], [x + wide, y + high]];
        let mut shapes =
            vec![Shape::Path { outline: Step::rectangle(own), fill: Some(WHITE), pen: Some(Pen::solid(GREY, 0.6)) }];
        for (row, mark) in self.0.iter().enumerate() {
            shapes.extend(entry(mark, [x + PADDING, y + (PADDING + ROW) / 2.0 + row as f64 * ROW]));
        }
        Some((own, Shape::group("legend", shapes)))
    }
}

/// A region may have the name of the curve that bounds it.
fn is_area(mark: &Mark) -> bool {
    matches!(mark.item, Item::Area { .. })
}

/// Lines come first, then markers, then areas.
fn rank(mark: &Mark) -> u8 {
    match mark.item {
        Item::Line { .. } => 0,
        Item::Area { .. } => 2,
        _ => 1,
    }
}

fn sample_width(mark: &Mark) -> f64 {
    SAMPLES[usize::from(rank(mark) > 0)]
}

fn width(mark: &Mark) -> f64 {
    sample_width(mark) + text_width(&mark.words, SMALL_TYPE)
}

fn entry(mark: &Mark, [x, y]: Xy) -> [Shape; 2] {
    let (end, middle) = (x + sample_width(mark), [x + 5.5, y]);
    let sample = match mark.item {
        Item::Line { pen, .. } => {
            let outline = vec![Step::Move([x, y]), Step::Line([end - 5.0, y])];
            Shape::Path { outline, fill: None, pen: Some(Pen { width: pen.width.max(1.0), ..pen }) }
        }
        Item::Marker { symbol, .. } => Shape::marker(middle, Symbol { radius: symbol.radius.max(3.0), ..symbol }),
        Item::Dots { colour, .. } => {
            Shape::marker(middle, Symbol { radius: 2.0, outlined: false, ..Symbol::disc(colour) })
        }
        Item::Area { colour, .. } => {
            let outline = Step::rectangle([[x, y - 5.0], [x + 11.0, y + 5.0]]);
            Shape::Path { outline, fill: Some(colour), pen: Some(Pen { width: 0.5, ..FRAME }) }
        }
        Item::Text { .. } => Shape::group("", Vec::new()),
    };
    [sample, Shape::text([end, y], mark.words.clone(), SMALL_TYPE, Align::Left)]
}
