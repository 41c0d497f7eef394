//! One panel: its marks, its axes and its colour bar.

use std::collections::BTreeSet;

use super::{
    EDGE, LARGE_TYPE, SMALL_TYPE,
    curve::{self, Frame},
    labels::Labels,
    scale::Scale,
};
use crate::figure::{
    chart::{Axis, Item, Mark, Panel, Pen, Xy},
    paint::{Align, Shape, Step, text_width},
    palette::{BLACK, Colour},
    typeset::Text,
};

pub(super) const FRAME: Pen = Pen::solid(BLACK, 0.9);
/// The side of a dot. Those that are closer than half of this are drawn once.
const DOT: f64 = 1.2;
/// The length of a tick, and the room that it takes with a space before its label.
const TICK: f64 = 4.0;
const TICK_ROOM: f64 = 6.5;
/// The room for an upright title, and for a colour bar with the gap before it.
const TITLE_ROOM: f64 = 23.0;
const BAR: [f64; 2] = [9.0, 20.0];
const MOST_TICKS: usize = 8;

pub(super) struct Plot<'a> {
    pub(super) panel: &'a Panel,
    scales: [Scale; 2],
}

impl<'a> Plot<'a> {
    pub(super) fn new(panel: &'a Panel) -> Self {
        let points = || panel.marks.iter().flat_map(|mark| mark.item.points());
        let x = Scale::new(&panel.axes[0], points().map(|point| point[0]));
        // The ends of lines that leave the frame count at the place where they do.
        let lines = panel.marks.iter().filter_map(|mark| match &mark.item {
            Item::Line { points, is_aside: false, .. } => Some(points),
            _ => None,
        });
        let crossings = lines.flat_map(|points| points.array_windows()).flat_map(|&[from, to]| {
            let [a, b] = [from[0], to[0]].map(|value| x.share(value));
            let edges = [0.0, 1.0].into_iter().filter(move |edge| (a - edge) * (b - edge) < 0.0);
            edges.map(move |edge| from[1] + (to[1] - from[1]) * (edge - a) / (b - a))
        });
        let visible = points().filter(|point| x.shows(point[0])).map(|point| point[1]);
        Self { panel, scales: [x, Scale::new(&panel.axes[1], visible.chain(crossings))] }
    }

    /// The room that it needs to the left of its frame, and to the right.
    pub(super) fn margins(&self) -> [f64; 2] {
        /// For the numbers and titles around a projection.
        const AROUND_BARE: [f64; 2] = [52.0, 40.0];
        let [x, y] = self.scales;
        let beside = |scale: Scale| widest(&scale.ticks(MOST_TICKS)) + TICK_ROOM + TITLE_ROOM;
        let last = x.ticks(MOST_TICKS).pop().filter(|(value, _)| x.share(*value) > 0.93);
        let right = match &self.panel.bar {
            Some((axis, _)) => BAR[1] + beside(Scale::new(axis, [].into_iter())),
            None => (widest(last.as_slice()) / 2.0 + 2.0).max(EDGE),
        };
        if self.panel.is_bare { AROUND_BARE } else { [beside(y), right] }
    }

    fn place(&self, [[left, top], [right, bottom]]: Frame, &[x, y]: &Xy) -> Xy {
        [left + self.scales[0].share(x) * (right - left), bottom - self.scales[1].share(y) * (bottom - top)]
    }

    /// Whether any of a mark is within the limits.
    pub(super) fn shows(&self, mark: &Mark) -> bool {
        const SOME_FRAME: Frame = [[0.0; 2], [500.0; 2]];
        let place = |point: &Xy| self.place(SOME_FRAME, point);
        match &mark.item {
            Item::Line { points, .. } => points.array_windows().any(|[a, b]| {
                let ends = [place(a), place(b)];
                let is_finite = ends.as_flattened().iter().all(|value| value.is_finite());
                is_finite
                    && curve::overlap(
                        [f64::min, f64::max].map(|end| [0, 1].map(|k| end(ends[0][k], ends[1][k]))),
                        SOME_FRAME,
                    )
            }),
            Item::Marker { at, .. } => self.contains(at),
            _ => true,
        }
    }

    fn contains(&self, point: &Xy) -> bool {
        self.scales.iter().zip(point).all(|(scale, &value)| scale.shows(value))
    }

    /// `margin` is the room to the left. An `inset` is a legend with its box.
    pub(super) fn shapes(
        &self,
        frame: Frame,
        margin: f64,
        is_labelled: bool,
        inset: Option<(Frame, Shape)>,
    ) -> Vec<Shape> {
        let (mut labels, mut clipped, mut above) = (Labels::new(frame), Vec::new(), Vec::new());
        for Mark { item, owner, words } in &self.panel.marks {
            let is_above = matches!(item, Item::Marker { .. } | Item::Text { .. });
            let (layer, own) = (if is_above { &mut above } else { &mut clipped }, self.item(item, frame, &mut labels));
            let name = format!("{} {}", if is_above { "" } else { owner }, words.letters());
            match layer.iter_mut().rev().take(40).find(|(known, _): &&mut (String, Vec<Shape>)| *known == name) {
                Some((_, shapes)) => shapes.extend(own),
                None => layer.push((name, own)),
            }
        }
        let groups =
            |layer: Vec<(String, Vec<Shape>)>| layer.into_iter().map(|(name, own)| Shape::group(name, own)).collect();
        let clip = (!self.panel.is_bare).then_some(frame);
        let mut shapes = vec![Shape::Group { name: "data".into(), clip, shapes: groups(clipped) }];
        if !self.panel.is_bare {
            shapes.push(Shape::group("axes", self.axes(frame, margin, is_labelled)));
        }
        shapes.extend(
            self.panel.bar.as_ref().map(|(axis, colours)| Shape::group("colour bar", bar(frame, axis, colours))),
        );
        shapes.push(Shape::group("points", groups(above)));
        inset.iter().for_each(|(own, _)| labels.avoid_box(*own));
        shapes.push(Shape::group("labels", labels.placed()));
        shapes.extend(inset.map(|(_, legend)| legend));
        shapes
    }

    fn item(&self, item: &Item, frame: Frame, labels: &mut Labels) -> Vec<Shape> {
        let place = |point: &Xy| self.place(frame, point);
        match item {
            Item::Line { points, pen, .. } => {
                let mut points: Vec<Xy> = points.iter().map(place).collect();
                // Dashes are tied to the page, so that two level branches on top of each other do not add up to a solid one.
                if points.first().zip(points.last()).is_some_and(|(first, last)| first[0] > last[0]) {
                    points.reverse();
                }
                let outline = curve::outline(&points, frame);
                labels.avoid_line(&outline);
                vec![Shape::Path { outline, fill: None, pen: Some(*pen) }]
            }
            Item::Dots { points, colour } => {
                /// Rasterising one path costs the square of its parts.
                const IN_ONE_PATH: usize = 1000;
                let inside = points.iter().filter(|point| self.contains(point)).map(place);
                let cells: BTreeSet<[i64; 2]> = inside.map(|at| at.map(|x| (2.0 * x / DOT).round() as i64)).collect();
                let dot =
                    |cell: &[i64; 2]| Step::rectangle([-1, 1].map(|side| cell.map(|k| (k + side) as f64 * DOT / 2.0)));
                let path = |some: &[[i64; 2]]| Shape::Path {
                    outline: some.iter().flat_map(dot).collect(),
                    fill: Some(*colour),
                    pen: None,
                };
                Vec::from_iter(cells).chunks(IN_ONE_PATH).map(path).collect()
            }
            Item::Area { rings, colour } => {
                /// Far enough for an edge to keep its slope within the frame.
                const FAR: f64 = 1e5;
                // What a logarithmic axis cannot show lies to the left, or below.
                let near = |at: Xy| {
                    [(at[0], -FAR), (at[1], FAR)].map(|(own, or)| if own.is_nan() { or } else { own.clamp(-FAR, FAR) })
                };
                let outline = rings.iter().flat_map(|ring| Step::polygon(ring.iter().map(place).map(near))).collect();
                // Neighbours would otherwise show a seam.
                vec![Shape::Path { outline, fill: Some(*colour), pen: Some(Pen::solid(*colour, 0.4)) }]
            }
            Item::Marker { at, symbol, label } if self.contains(at) => {
                labels.add(place(at), label);
                vec![Shape::marker(place(at), *symbol)]
            }
            Item::Marker { .. } => Vec::new(),
            Item::Text { at, text, away: [right, up], gap, is_upright } => {
                let half = [text_width(text, SMALL_TYPE) / 2.0, SMALL_TYPE / 2.0];
                let ([x, y], [wide, high]) = (place(at), if *is_upright { [half[1], half[0]] } else { half });
                let clear = |part: f64, half: f64| part * gap + half * (1.6 * part).clamp(-1.0, 1.0);
                let align = if *is_upright { Align::Upright } else { Align::Centre };
                let [x, y] = [x + clear(*right, wide), y - clear(*up, high)];
                labels.avoid_box([[x - wide, y - high], [x + wide, y + high]]);
                vec![Shape::text([x, y], text.clone(), SMALL_TYPE, align)]
            }
        }
    }

    fn axes(&self, frame: Frame, margin: f64, is_labelled: bool) -> Vec<Shape> {
        let ([[left, top], [right, bottom]], [x, y], [across, up]) = (frame, self.scales, &self.panel.axes);
        let (mut lines, mut shapes) = (Step::rectangle(frame), Vec::new());
        let room = widest(&x.ticks(MOST_TICKS)) + 1.6 * SMALL_TYPE;
        for (value, label) in x.ticks((((right - left) / room) as usize).clamp(3, MOST_TICKS)) {
            let at = left + x.share(value) * (right - left);
            lines.extend([Step::Move([at, bottom]), Step::Line([at, bottom + tick_length(&label)])]);
            let place = [at, bottom + TICK_ROOM + SMALL_TYPE / 2.0];
            shapes.extend(is_labelled.then(|| Shape::text(place, Text::plain(&label), SMALL_TYPE, Align::Centre)));
        }
        shapes.extend(upright_ticks(y, [left, top, bottom], -1.0, &mut lines));
        let title = |at: Xy, axis: &Axis, room: f64, align| {
            let size = LARGE_TYPE * (room / text_width(&axis.title, LARGE_TYPE)).clamp(0.75, 1.0);
            Shape::text(at, axis.title.clone(), size, align)
        };
        shapes.extend(
            is_labelled.then(|| title([left.midpoint(right), bottom + 29.0], across, right - left, Align::Centre)),
        );
        shapes.push(title([left - margin + 10.0, top.midpoint(bottom)], up, bottom - top, Align::Upright));
        shapes.push(Shape::Path { outline: lines, fill: None, pen: Some(FRAME) });
        shapes
    }
}

fn widest(ticks: &[(f64, String)]) -> f64 {
    ticks.iter().map(|(_, label)| text_width(&Text::plain(label), SMALL_TYPE)).fold(0.0, f64::max)
}

fn tick_length(label: &str) -> f64 {
    if label.is_empty() { TICK / 2.0 } else { TICK }
}

/// Adds the ticks on one `side` of a vertical line to `lines`, and gives their labels.
fn upright_ticks(scale: Scale, [x, top, bottom]: [f64; 3], side: f64, lines: &mut Vec<Step>) -> Vec<Shape> {
    let most = (((bottom - top) / (1.7 * SMALL_TYPE)) as usize).clamp(3, MOST_TICKS - 1);
    let tick = |(value, label): (f64, String)| {
        let y = bottom - scale.share(value) * (bottom - top);
        lines.extend([Step::Move([x, y]), Step::Line([x + side * tick_length(&label), y])]);
        let align = if side < 0.0 { Align::Right } else { Align::Left };
        Shape::text([x + side * TICK_ROOM, y], Text::plain(&label), SMALL_TYPE, align)
    };
    scale.ticks(most).into_iter().map(tick).collect()
}

fn bar([[_, top], [edge, bottom]]: Frame, axis: &Axis, colours: &[Colour]) -> Vec<Shape> {
    let ([left, right], scale) = (BAR.map(|offset| edge + offset), Scale::new(axis, [].into_iter()));
    // Each reaches to the top, and is covered by the next.
    let band = |(k, &colour): (usize, &Colour)| {
        let from = bottom + (top - bottom) * k as f64 / colours.len() as f64;
        Shape::Path { outline: Step::rectangle([[left, top], [right, from]]), fill: Some(colour), pen: None }
    };
    let (mut shapes, mut lines): (Vec<Shape>, _) =
        (colours.iter().enumerate().map(band).collect(), Step::rectangle([[left, top], [right, bottom]]));
    shapes.extend(upright_ticks(scale, [right, top, bottom], 1.0, &mut lines));
    let title = [right + TICK_ROOM + widest(&scale.ticks(MOST_TICKS)) + 12.0, top.midpoint(bottom)];
    shapes.push(Shape::text(title, axis.title.clone(), LARGE_TYPE, Align::Upright));
    shapes.push(Shape::Path { outline: lines, fill: None, pen: Some(FRAME) });
    shapes
}
