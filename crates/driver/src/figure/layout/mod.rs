//! Lays a figure out on a page. Its unit is tied to the type, so lines and markers keep their weight at any width.

pub(super) mod curve;
mod labels;
mod legend;
mod panel;
pub(super) mod scale;

use curve::Frame;
use legend::Legend;
use panel::Plot;

use super::{
    chart::Figure,
    paint::{Page, Shape},
};
use crate::session::LegendPlace;

/// The sizes of ticks' labels and of axes' titles, in units of the page.
const SMALL_TYPE: f64 = 11.5;
const LARGE_TYPE: f64 = 13.5;
/// Room at the page's edges; between panels that share an axis; and under one that has its own.
const EDGE: f64 = 7.0;
const GAP: f64 = 11.0;
const BELOW: f64 = 41.0;
/// More panels than this stand in two columns, if the page is so many units wide.
const MOST_STACKED: usize = 4;
const TWO_COLUMNS: f64 = 600.0;

pub(super) struct Measures {
    pub(super) points_in_a_unit: f64,
    width: f64,
    height: Option<f64>,
}

impl Measures {
    pub(super) fn of(figure: &Figure) -> Self {
        const POINTS_IN_A_MILLIMETRE: f64 = 72.0 / 25.4;
        /// A journal's column gets its smallest type, which grows by a point for each so many millimetres more.
        const COLUMN: f64 = 84.0;
        const TYPE: [f64; 2] = [7.0, 9.0];
        const GROWTH: f64 = 56.0;
        let spec = &figure.spec;
        let [width, height] = [&spec.width, &spec.height].map(|length| spec.millimetres(length.as_ref()?).ok());
        let (width, [least, most]) =
            (width.unwrap_or(if figure.panels.len() > MOST_STACKED { 180.0 } else { 140.0 }), TYPE);
        let size = spec.font_size.map_or((least + (width - COLUMN) / GROWTH).clamp(least, most), |size| size.0);
        let units = |millimetres: f64| millimetres * POINTS_IN_A_MILLIMETRE * SMALL_TYPE / size;
        Self { points_in_a_unit: size / SMALL_TYPE, width: units(width), height: height.map(units) }
    }
}

pub(super) fn page(figure: &Figure) -> Page {
    /// However little room the user leaves, a panel keeps this side.
    const SMALLEST: f64 = 20.0;
    let Measures { points_in_a_unit, width, height } = Measures::of(figure);
    let plots: Vec<Plot> = figure.panels.iter().map(Plot::new).collect();
    let columns = if plots.len() > MOST_STACKED && width > TWO_COLUMNS { 2 } else { 1 };
    let (rows, column_width) = (plots.len().div_ceil(columns), width / columns as f64);
    let [left, right] = [0, 1].map(|side| plots.iter().map(|plot| plot.margins()[side]).fold(0.0, f64::max));
    // Stacked panels share one horizontal axis, which is labelled under the last.
    let is_shared = figure.panels.iter().all(|panel| panel.axes[0].name == figure.panels[0].axes[0].name);
    let gap = if is_shared { GAP } else { BELOW + GAP };

    let (legend, place) = (Legend::of(&plots), figure.spec.legend.unwrap_or_default());
    let (mut under, legend_height) =
        if place == LegendPlace::Below { legend.flowing(left, width - EDGE) } else { (Vec::new(), 0.0) };
    let around = EDGE + (rows - 1) as f64 * gap + BELOW + legend_height;
    let frame_width = (column_width - left - right).max(SMALLEST);
    let aspect =
        [0.76, 0.44, 0.33, 0.27].get(rows - 1).map_or(0.22, |&aspect| aspect) * if columns > 1 { 1.7 } else { 1.0 };
    let frame_height = height.map_or(aspect * frame_width, |height| (height - around) / rows as f64).max(SMALLEST);

    let mut shapes = Vec::new();
    for (index, plot) in plots.iter().enumerate() {
        let [x, y] =
            [(index % columns) as f64 * column_width + left, EDGE + (index / columns) as f64 * (frame_height + gap)];
        let frame: Frame = [[x, y], [x + frame_width, y + frame_height]];
        let inset = (index == 0).then(|| legend.inset(frame, place)).flatten();
        let own = plot.shapes(frame, left, !is_shared || index + columns >= plots.len(), inset);
        shapes.push(Shape::group(format!("panel {}", index + 1), own));
    }
    let height = around + rows as f64 * frame_height;
    under.iter_mut().for_each(|shape| shape.move_down(height - legend_height));
    shapes.push(Shape::group("legend", under));
    Page { size: [width, height], points_in_a_unit, pixels_to_an_inch: figure.spec.pixels_to_an_inch(), shapes }
}
