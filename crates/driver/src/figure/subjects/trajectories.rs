//! Time series, phase portraits and basins.

use super::{shade, shown_states, space::Space};
use crate::{
    figure::{
        View,
        chart::{Axis, BLACK, Figure, GREEN, GREY, Item, Key, ORANGE, Panel, Pen, SERIES, Symbol, WHITE, Xy, YELLOW},
    },
    results::{BranchResult, FlowField, Results, RunResult},
};

const START: Symbol = Symbol { corners: 4, radius: 3.5, ..Symbol::disc(YELLOW) };

pub(crate) fn figures(results: &Results, run: &RunResult, view: &View) -> Vec<Figure> {
    let (states, mut figures) = (&results.states, Vec::new());
    if let Some(time) = run.branches.first().and_then(|branch| branch.table.columns.first()) {
        let ys = if view.y.is_empty() { shown_states(states) } else { view.y.clone() };
        figures.push(over(run, run.id.clone(), view.x.as_ref().unwrap_or(time), &ys));
    }
    if view.x.is_some() || !view.y.is_empty() {
        return figures;
    }
    if let [x, y, ..] = &states[..]
        && !run.branches.is_empty()
    {
        figures.push(portrait(run, [x, y]));
    }
    if let [x, y, z, ..] = &states[..] {
        figures.extend(portrait_in_space(run, [x, y, z]));
    }
    if let Some(basins) = &run.basins {
        let mut figure = Figure::named(format!("{}-basins", run.id));
        let mut panel =
            Panel::new(basins.axes.clone().map(|(name, limits)| Axis { name, limits: Some(limits), log: false }));
        shade(&mut figure, &mut panel, basins, 0.7);
        figure.caption =
            Some(format!("Where each of {0} × {0} starts ends: numerical evidence, not proof.", basins.cells));
        figure.panels.push(panel);
        figures.push(figure);
    }
    figures
}

fn path<const N: usize>(branch: &BranchResult, names: [&String; N]) -> Vec<[f64; N]> {
    let columns = names.map(|name| branch.table.column(name));
    branch.table.rows().map(|row| columns.map(|column| column.map_or(f64::NAN, |column| row[column]))).collect()
}

/// Each trajectory with its pen, which enters the legend if there are several.
fn pens<'a>(figure: &mut Figure, run: &'a RunResult) -> Vec<(&'a BranchResult, Pen)> {
    let mut entry = |(index, branch): (usize, &'a BranchResult)| {
        let pen = Pen::solid(SERIES[index % SERIES.len()], if branch.points > 3000 { 0.7 } else { 1.4 });
        if (2..=SERIES.len()).contains(&run.branches.len()) {
            figure.explain(&format!("start {}", index + 1), Key::Line(pen));
        }
        (branch, pen)
    };
    run.branches.iter().enumerate().map(&mut entry).collect()
}

fn over(run: &RunResult, name: String, x: &String, ys: &[String]) -> Figure {
    let mut figure = Figure::named(name);
    for y in ys {
        let lines = pens(&mut figure, run).into_iter().map(|(branch, pen)| Item::Line(path(branch, [x, y]), pen));
        figure.panels.push(Panel { items: lines.collect(), ..Panel::new([x, y].map(|name| Axis::named(name))) });
    }
    figure
}

/// The starts and the equilibria, as states with their symbols.
fn landmarks(figure: &mut Figure, run: &RunResult, shown: impl Fn(&[f64]) -> bool) -> Vec<(Vec<f64>, Symbol)> {
    let starts =
        run.branches.iter().filter_map(|branch| Some((branch.table.rows().next()?.get(1..)?.to_vec(), "start", START)));
    let equilibria = run.landmarks.iter().filter(|(state, _)| shown(state)).map(|(state, stable)| match stable {
        true => (state.clone(), "stable equilibrium", Symbol::disc(BLACK)),
        false => (state.clone(), "unstable equilibrium", Symbol::disc(WHITE)),
    });
    starts
        .chain(equilibria)
        .inspect(|(_, words, symbol)| figure.explain(words, Key::Marker(*symbol)))
        .map(|(state, _, symbol)| (state, symbol))
        .collect()
}

/// Whether the first `count` states are near the trajectories, so that a far equilibrium does not shrink the picture.
fn is_near(run: &RunResult, count: usize) -> impl Fn(&[f64]) -> bool {
    let values = |k: usize| {
        run.branches.iter().flat_map(move |branch| branch.table.rows().filter_map(move |row| row.get(1 + k).copied()))
    };
    let reach = if run.field.is_some() { 0.15 } else { 0.6 };
    let ranges: Vec<_> = (0..count).map(|k| crate::numbers::padded_range(values(k), reach)).collect();
    move |state| {
        ranges.iter().zip(state).all(|(range, value)| range.is_some_and(|[low, high]| (low..=high).contains(value)))
    }
}

fn portrait(run: &RunResult, names: [&String; 2]) -> Figure {
    let (mut figure, mut panel) =
        (Figure::named(format!("{}-phase", run.id)), Panel::new(names.map(|name| Axis::named(name))));
    if let Some(field) = &run.field {
        (0..2).for_each(|k| panel.axes[k].limits = Some(field.ranges[k]));
        panel.items.extend(arrows(field).map(|arrow| Item::Line(arrow, Pen::solid(GREY, 0.8))));
        for (k, colour) in [ORANGE, GREEN].into_iter().enumerate() {
            let pen = Pen::solid(colour, 2.2);
            figure.explain(&format!("{}′ = 0", names[k]), Key::Line(pen));
            panel.items.extend(nullcline(field, k).into_iter().map(|piece| Item::Line(piece, pen)));
        }
    }
    for (index, (branch, mut pen)) in pens(&mut Figure::default(), run).into_iter().enumerate() {
        // Beside nullclines, colours are not spent on telling starts apart.
        pen.colour = if run.field.is_some() { SERIES[0] } else { pen.colour };
        let several = run.field.is_none() && (2..=SERIES.len()).contains(&run.branches.len());
        figure.explain(&if several { format!("start {}", index + 1) } else { "trajectory".to_owned() }, Key::Line(pen));
        panel.items.push(Item::Line(path(branch, names), pen));
    }
    let marks = landmarks(&mut figure, run, is_near(run, 2)).into_iter().filter(|(state, _)| state.len() >= 2);
    panel.items.extend(marks.map(|(state, symbol)| Item::Marker([state[0], state[1]], symbol, String::new())));
    figure.panels.push(panel);
    figure
}

fn portrait_in_space(run: &RunResult, names: [&String; 3]) -> Option<Figure> {
    let mut figure = Figure::named(format!("{}-phase-3d", run.id));
    let paths: Vec<(Vec<[f64; 3]>, Pen)> =
        pens(&mut figure, run).into_iter().map(|(branch, pen)| (path(branch, names), pen)).collect();
    let marks = landmarks(&mut figure, run, is_near(run, 3));
    let marks: Vec<([f64; 3], Symbol)> =
        marks.iter().filter_map(|(state, symbol)| Some((*state.first_chunk()?, *symbol))).collect();
    let points = paths.iter().flat_map(|(path, _)| path.iter().copied()).chain(marks.iter().map(|mark| mark.0));
    let mut space = Space::around(names.map(|name| Axis::named(name)), points).filter(|_| !paths.is_empty())?;
    paths.iter().for_each(|(path, pen)| space.line(path, *pen));
    marks.into_iter().for_each(|(at, symbol)| space.marker(at, symbol, ""));
    figure.panels.push(space.panel);
    Some(figure)
}

/// A place on the field's grid, which need not be a node.
fn place(field: &FlowField, cell: Xy) -> Xy {
    [0, 1].map(|k| field.ranges[k][0] + (field.ranges[k][1] - field.ranges[k][0]) * cell[k] / (field.side - 1) as f64)
}

/// Arrows of one length, each as a line that doubles back for its head.
fn arrows(field: &FlowField) -> impl Iterator<Item = Vec<Xy>> {
    /// The panel's width over its height, by which the directions are skewed on the page.
    const ASPECT: f64 = 1.28;
    let nodes = || (3..field.side).step_by(6);
    nodes().flat_map(move |row| nodes().map(move |column| (column, row))).map(|(column, row)| {
        let rate = &field.rates[row * field.side + column];
        let [dx, dy] = [0, 1].map(|k| rate[k] / (field.ranges[k][1] - field.ranges[k][0]));
        let [dx, dy] = [ASPECT * dx, dy].map(|part| part / (ASPECT * dx).hypot(dy));
        let at = |(along, across): (f64, f64)| {
            place(field, [column as f64 + (along * dx - across * dy) / ASPECT, row as f64 + along * dy + across * dx])
        };
        [(-2.0, 0.0), (2.0, 0.0), (0.8, 0.6), (2.0, 0.0), (0.8, -0.6)].map(at).to_vec()
    })
}

/// Where one rate changes sign, square by square. A change through a pole is left out.
fn nullcline(field: &FlowField, state: usize) -> Vec<Vec<Xy>> {
    let side = field.side as isize;
    let rate = |[column, row]: [isize; 2]| {
        field.rates[(row.clamp(0, side - 1) * side + column.clamp(0, side - 1)) as usize][state]
    };
    let crossing = |(from, to): ([isize; 2], [isize; 2])| {
        let (a, b, outer) = (
            rate(from),
            rate(to),
            [rate([0, 1].map(|k| 2 * from[k] - to[k])), rate([0, 1].map(|k| 2 * to[k] - from[k]))],
        );
        let is_pole = a.abs() > 1.5 * outer[0].abs() && b.abs() > 1.5 * outer[1].abs();
        ((a > 0.0) != (b > 0.0) && (a - b).is_finite() && !is_pole)
            .then(|| place(field, [0, 1].map(|k| from[k] as f64 + (to[k] - from[k]) as f64 * a / (a - b))))
    };
    let squares = (0..side - 1).flat_map(|row| {
        (0..side - 1).map(move |column| [[column, row], [column + 1, row], [column + 1, row + 1], [column, row + 1]])
    });
    let pieces = squares.flat_map(|corners| {
        let points: Vec<Xy> = (0..4).filter_map(|k| crossing((corners[k], corners[(k + 1) % 4]))).collect();
        points.chunks_exact(2).map(<[Xy]>::to_vec).collect::<Vec<_>>()
    });
    pieces.collect()
}
