//! Lays a figure out on a page: frames, ticks, clipped and dashed lines, markers and the legend.

use std::collections::BTreeSet;

use super::{
    canvas::{Align, Page, Shape, text_width},
    chart::{BLACK, Figure, Item, Key, Panel, Pen, Symbol, Xy},
    labels::Labels,
    scale::Scale,
};

const WIDTH: f64 = 640.0;
const TICK_SIZE: f64 = 13.5;
const NAME_SIZE: f64 = 16.5;
/// The side of a dot. Those that are closer than half of this are drawn once.
const DOT: f64 = 1.4;
const FRAME: Pen = Pen::solid(BLACK, 1.0);

type Frame = [Xy; 2];

pub(super) fn page(figure: &Figure) -> Page {
    let (count, mut shapes) = (figure.panels.len(), Vec::new());
    let columns = if count > 4 { 2 } else { 1 };
    let rows = count.div_ceil(columns);
    let scales: Vec<[Scale; 2]> = figure.panels.iter().map(scales).collect();
    let widest =
        scales.iter().flat_map(|[_, y]| y.ticks(7)).map(|(_, label)| text_width(&label, TICK_SIZE)).fold(0.0, f64::max);
    let is_bare = figure.panels.iter().all(|panel| panel.is_bare);
    let (left, width) = (if is_bare { 10.0 } else { widest + 38.0 }, WIDTH * if columns > 1 { 1.4 } else { 1.0 });
    let height = match rows {
        1 if is_bare => 560.0,
        1 => 430.0,
        2 => 230.0,
        _ => 165.0,
    };
    // Stacked panels share one horizontal axis, which is labelled under the last.
    let shared = figure.panels.iter().all(|panel| panel.axes[0].name == figure.panels[0].axes[0].name);
    let gap = if shared { 14.0 } else { 58.0 };
    for (index, (panel, scales)) in figure.panels.iter().zip(scales).enumerate() {
        let corner = [
            (index % columns) as f64 * width / columns as f64 + left,
            14.0 + (index / columns) as f64 * (height + gap),
        ];
        let frame = [corner, [corner[0] + width / columns as f64 - left - 24.0, corner[1] + height]];
        contents(&mut shapes, panel, scales, frame, !shared || index + columns >= count, left);
    }
    let top = 14.0 + rows as f64 * (height + gap) - gap + if is_bare { 16.0 } else { 66.0 };
    let mut bottom = legend(&mut shapes, figure, [left.max(30.0), top], width - 16.0);
    if let Some(text) = figure.caption.clone() {
        shapes.push(Shape::Text { at: [left.max(30.0), bottom], text, size: TICK_SIZE, align: Align::Left });
        bottom += 20.0;
    }
    Page { size: [width, bottom - 4.0], shapes }
}

fn scales(panel: &Panel) -> [Scale; 2] {
    let points = || {
        panel.items.iter().flat_map(|item| match item {
            Item::Line(points, _) | Item::Dots(points, _) => &points[..],
            Item::Aside(..) => &[],
            Item::Patch(corners, _) => corners,
            Item::Marker(at, ..) | Item::Text(at, _) => std::slice::from_ref(at),
        })
    };
    let x = Scale::new(&panel.axes[0], points().map(|point| point[0]));
    // The ends of lines that leave the frame count at the place where they do.
    let lines =
        panel.items.iter().filter_map(|item| if let Item::Line(points, _) = item { Some(points) } else { None });
    let crossings = lines.flat_map(|points| points.windows(2)).flat_map(|pair| {
        let [a, b] = [pair[0][0], pair[1][0]].map(|value| x.share(value));
        [0.0, 1.0]
            .into_iter()
            .filter(move |edge| (a - edge) * (b - edge) < 0.0)
            .map(move |edge| pair[0][1] + (pair[1][1] - pair[0][1]) * (edge - a) / (b - a))
    });
    let visible = points().filter(|point| (-1e-9..=1.0 + 1e-9).contains(&x.share(point[0]))).map(|point| point[1]);
    [x, Scale::new(&panel.axes[1], visible.chain(crossings))]
}

fn contents(shapes: &mut Vec<Shape>, panel: &Panel, [x, y]: [Scale; 2], frame: Frame, is_labelled: bool, margin: f64) {
    let [[left, top], [right, bottom]] = frame;
    let place = |point: &Xy| [left + x.share(point[0]) * (right - left), bottom - y.share(point[1]) * (bottom - top)];
    let is_inside = |at: Xy| (0..2).all(|k| (frame[0][k] - 0.01..=frame[1][k] + 0.01).contains(&at[k]));
    let (mut labels, mut above) = (Labels::new(frame), Vec::new());
    for item in &panel.items {
        match item {
            Item::Line(points, pen) | Item::Aside(points, pen) => {
                for piece in clipped(points.iter().map(place), frame) {
                    labels.avoid_line(&piece);
                    stroke(shapes, piece, *pen);
                }
            }
            Item::Dots(points, colour) => {
                let inside = points.iter().map(place).filter(|&at| is_inside(at));
                let cells: BTreeSet<[i64; 2]> = inside.map(|at| at.map(|x| (2.0 * x / DOT).round() as i64)).collect();
                let dot = |cell: [i64; 2]| [-1, 1].map(|side| cell.map(|k| (k + side) as f64 * DOT / 2.0));
                shapes.extend(cells.into_iter().map(|cell| Shape::Rectangle(dot(cell), *colour)));
            }
            Item::Patch(corners, colour) => {
                let [a, b] = corners
                    .map(|corner| place(&corner))
                    .map(|at| [at[0].max(left).min(right), at[1].max(top).min(bottom)]);
                let corners = [[a[0].min(b[0]), a[1].min(b[1])], [a[0].max(b[0]), a[1].max(b[1])]];
                shapes.extend((a[0] != b[0] && a[1] != b[1]).then_some(Shape::Rectangle(corners, *colour)));
            }
            Item::Marker(at, symbol, label) if is_inside(place(at)) => {
                marker(&mut above, place(at), *symbol);
                if !label.is_empty() {
                    labels.add(place(at), label);
                }
            }
            Item::Marker(..) => {}
            Item::Text(at, text) => {
                above.push(Shape::Text { at: place(at), text: text.clone(), size: TICK_SIZE, align: Align::Centre })
            }
        }
    }
    if !panel.is_bare {
        shapes.push(Shape::Stroke(
            vec![[left, top], [right, top], [right, bottom], [left, bottom], [left, top], [right, top]],
            FRAME,
        ));
        let mut text = |at: Xy, text: &str, size, align| {
            above.extend((!text.is_empty()).then(|| Shape::Text { at, text: text.to_owned(), size, align }))
        };
        let longest = x.ticks(9).iter().map(|(_, label)| text_width(label, TICK_SIZE)).fold(0.0, f64::max);
        for (value, label) in x.ticks((((right - left) / (longest + 22.0)) as usize).clamp(3, 9)) {
            let (at, length) = (left + x.share(value) * (right - left), if label.is_empty() { 2.5 } else { 5.0 });
            shapes.push(Shape::Stroke(vec![[at, bottom], [at, bottom + length]], FRAME));
            text([at, bottom + 15.0], if is_labelled { &label } else { "" }, TICK_SIZE, Align::Centre);
        }
        for (value, label) in y.ticks(7) {
            let (at, length) = (bottom - y.share(value) * (bottom - top), if label.is_empty() { 2.5 } else { 5.0 });
            shapes.push(Shape::Stroke(vec![[left - length, at], [left, at]], FRAME));
            text([left - 8.0, at], &label, TICK_SIZE, Align::Right);
        }
        text(
            [left.midpoint(right), bottom + 37.0],
            if is_labelled { &panel.axes[0].name } else { "" },
            NAME_SIZE,
            Align::Centre,
        );
        text([left - margin + 15.0, top.midpoint(bottom)], &panel.axes[1].name, NAME_SIZE, Align::Upright);
    }
    shapes.append(&mut above);
    labels.place(shapes);
}

/// The parts of a line within the frame, without points too close to see. plotters would instead clamp the outside
/// parts onto the border, where they look like a branch.
fn clipped(points: impl Iterator<Item = Xy>, frame: Frame) -> Vec<Vec<Xy>> {
    let (mut pieces, mut previous, mut is_open): (Vec<Vec<Xy>>, Option<Xy>, bool) = (Vec::new(), None, false);
    for b in points {
        let Some(a) = previous.replace(b).filter(|a| a.iter().chain(&b).all(|value| value.is_finite())) else {
            is_open = false;
            continue;
        };
        let [enter, leave] = (0..2).fold([0.0_f64, 1.0_f64], |[enter, leave], k| {
            let [near, far] = [frame[0][k] - 0.01, frame[1][k] + 0.01].map(|edge| (edge - a[k]) / (b[k] - a[k]));
            [enter.max(near.min(far)), leave.min(near.max(far))]
        });
        let at = |share: f64| [0, 1].map(|k| a[k] + share * (b[k] - a[k]));
        if enter <= leave {
            if !is_open {
                pieces.push(vec![at(enter)]);
            }
            if let Some(piece) = pieces.last_mut() {
                if let [.., before, last] = piece[..]
                    && (last[0] - before[0]).hypot(last[1] - before[1]) < 0.7
                {
                    piece.pop();
                }
                piece.push(at(leave));
            }
        }
        is_open = enter <= leave && leave == 1.0;
    }
    pieces
}

fn stroke(shapes: &mut Vec<Shape>, mut points: Vec<Xy>, pen: Pen) {
    if pen.dashes.is_empty() {
        return shapes.push(Shape::Stroke(points, pen));
    }
    // Dashes are tied to the page, so that two level branches on top of each other do not add up to a solid one.
    if points[0][0] > points[points.len() - 1][0] {
        points.reverse();
    }
    let (mut dash, mut phase, mut left) =
        (vec![points[0]], 0, pen.dashes[0] - points[0][0] % pen.dashes.iter().sum::<f64>());
    while left <= 0.0 {
        phase += 1;
        left += pen.dashes[phase % pen.dashes.len()];
    }
    for pair in points.windows(2) {
        let (length, mut done) = ((pair[1][0] - pair[0][0]).hypot(pair[1][1] - pair[0][1]), 0.0);
        while length - done > left {
            done += left;
            let cut = [0, 1].map(|k| pair[0][k] + (pair[1][k] - pair[0][k]) * done / length);
            dash.push(cut);
            let finished = std::mem::replace(&mut dash, vec![cut]);
            shapes.extend((phase % 2 == 0).then_some(Shape::Stroke(finished, pen)));
            phase += 1;
            left = pen.dashes[phase % pen.dashes.len()];
        }
        left -= length - done;
        dash.push(pair[1]);
    }
    shapes.extend((phase % 2 == 0).then_some(Shape::Stroke(dash, pen)));
}

fn marker(shapes: &mut Vec<Shape>, at: Xy, symbol: Symbol) {
    // Fewer corners need a larger radius to look the same size.
    let radius = symbol.radius * (1.0 + 3.5 / (symbol.corners * symbol.corners) as f64);
    let corner = |k: usize| (std::f64::consts::TAU * (symbol.rotation + k as f64 / symbol.corners as f64)).sin_cos();
    let outline: Vec<Xy> = (0..symbol.corners + 2)
        .map(corner)
        .map(|(sine, cosine)| [at[0] + radius * sine, at[1] - radius * cosine])
        .collect();
    shapes.push(Shape::Polygon(outline[..symbol.corners].to_vec(), symbol.fill));
    shapes.extend(symbol.outlined.then_some(Shape::Stroke(outline, FRAME)));
}

/// Entries flow in rows from `start`. Returns the height of the next free row.
fn legend(shapes: &mut Vec<Shape>, figure: &Figure, start: Xy, right: f64) -> f64 {
    let mut entries: Vec<&(String, Key)> = figure.legend.iter().take(40).collect();
    entries.sort_by_key(|(_, key)| [matches!(key, Key::Patch(_)), matches!(key, Key::Marker(_))]);
    let ([mut x, mut y], mut previous) = (start, None);
    for (words, key) in entries {
        let sample = if matches!(key, Key::Line(_)) { 28.0 } else { 14.0 };
        let width = sample + 6.0 + text_width(words, TICK_SIZE);
        let starts_group =
            previous.replace(std::mem::discriminant(key)).is_some_and(|kind| kind != std::mem::discriminant(key));
        if x > start[0] && (x + width > right || starts_group) {
            (x, y) = (start[0], y + 20.0);
        }
        match *key {
            Key::Line(pen) => stroke(shapes, vec![[x, y], [x + sample, y]], pen),
            Key::Marker(symbol) => marker(shapes, [x + 7.0, y], Symbol { radius: symbol.radius.max(3.5), ..symbol }),
            Key::Patch(fill) => {
                marker(shapes, [x + 7.0, y], Symbol { corners: 4, rotation: 0.125, radius: 7.0, fill, outlined: true })
            }
        }
        shapes.push(Shape::Text {
            at: [x + sample + 6.0, y],
            text: words.clone(),
            size: TICK_SIZE,
            align: Align::Left,
        });
        x += width + 18.0;
    }
    if figure.legend.is_empty() { y - 8.0 } else { y + 20.0 }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_line_that_leaves_the_frame_is_cut_and_not_clamped() {
        let line = [[5.0, 5.0], [5.0, 25.0], [8.0, 25.0], [8.0, 5.0]];
        let pieces = super::clipped(line.into_iter(), [[0.0, 0.0], [10.0, 10.0]]);
        let rounded: Vec<Vec<[f64; 2]>> =
            pieces.iter().map(|piece| piece.iter().map(|at| at.map(f64::round)).collect()).collect();
        assert_eq!(rounded, [[[5.0, 5.0], [5.0, 10.0]], [[8.0, 10.0], [8.0, 5.0]]]);
    }
}
