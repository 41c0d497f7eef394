//! Bifurcation diagrams: states or the period over one parameter, the plane of two, and the surface of cycles.

use std::collections::HashSet;

use super::{orbit_diagram, shade, shown_states, space::Space, special_key};
use crate::{
    figure::{
        View,
        chart::{
            Axis, BLACK, BLUE, Figure, GREEN, GREY, Item, Key, ORANGE, PURPLE, Panel, Pen, SKY, VERMILION, Xy, tint,
        },
    },
    results::{BranchResult, Results, RunResult, Table},
    session::RunType,
};

pub(crate) fn figures(results: &Results, run: &RunResult, view: &View) -> Vec<Figure> {
    let free: Vec<&String> = run.vary.keys().collect();
    let Some(x) = view.x.as_ref().or(free.first().copied()) else { return Vec::new() };
    let branches = with_sources(results, run);
    let draw = |name: String, ys: &[String]| diagram(name, run, &branches, x, ys);
    let with_maxima = |state: &String| {
        let table = &run.orbit_diagram.as_ref()?.table;
        orbit_diagram::add_below(draw(format!("{}-orbit-diagram-{state}", run.id), std::slice::from_ref(state)), table)
    };
    if !view.y.is_empty() {
        return [draw(run.id.clone(), &view.y)].into_iter().chain(view.y.iter().filter_map(with_maxima)).collect();
    }
    if let [_, second] = free[..] {
        return vec![draw(run.id.clone(), std::slice::from_ref(second))];
    }
    let states = shown_states(&with_values(results, run));
    let mut figures = vec![draw(run.id.clone(), &states)];
    figures.extend(states.iter().filter_map(with_maxima));
    if let Some(cycles) = run.branches.iter().find(|branch| branch.kind == RunType::Cycle) {
        let period = cycles.table.own_column("period").map(|column| cycles.table.columns[column].clone());
        figures.push(draw(format!("{}-period", run.id), period.as_slice()));
        figures.extend(surface(results, run, &branches));
    }
    figures
}

/// The states but for the sinks that the run leaves out, and those that its structure keeps at zero.
fn with_values(results: &Results, run: &RunResult) -> Vec<String> {
    let has_value = |name: &&String| {
        let tables = run.branches.iter().map(|branch| (&branch.table, columns(&branch.table, name)));
        tables.into_iter().any(|(table, own)| table.rows().any(|row| own.iter().any(|&k| row[k].abs() > 0.0)))
    };
    let shown =
        (!run.recognised.is_empty()).then(|| results.states.iter().filter(has_value).cloned().collect::<Vec<_>>());
    shown.filter(|shown| !shown.is_empty()).unwrap_or_else(|| results.states.clone())
}

/// The run's branches, after those of the runs that it comes from in the same parameters.
fn with_sources<'a>(results: &'a Results, run: &'a RunResult) -> Vec<&'a BranchResult> {
    let source = |run: &&'a RunResult| {
        results.runs.iter().find(|other| Some(&other.id) == run.from.as_ref() && other.vary.keys().eq(run.vary.keys()))
    };
    let chain: Vec<&RunResult> = std::iter::successors(Some(run), source).take(results.runs.len()).collect();
    chain.into_iter().rev().flat_map(|run| &run.branches).collect()
}

/// The columns that show a quantity: its own, or a cycle's least and greatest.
fn columns(table: &Table, name: &str) -> Vec<usize> {
    table.column(name).map_or_else(
        || ["min", "max"].iter().filter_map(|end| table.own_column(&format!("{name}_{end}"))).collect(),
        |own| vec![own],
    )
}

fn parameter_axis(run: &RunResult, name: &str) -> Axis {
    Axis { name: name.to_owned(), limits: run.vary.get(name).copied(), log: run.is_logarithmic(name) }
}

fn diagram(name: String, run: &RunResult, branches: &[&BranchResult], x: &str, ys: &[String]) -> Figure {
    let (mut figure, prominent) = (Figure::named(name), prominent(branches));
    for y in ys {
        let mut panel = Panel::new([x, y].map(|name| parameter_axis(run, name)));
        if let Some(regions) = run.regions.as_ref().filter(|regions| [&regions.axes[0].0, &regions.axes[1].0] == [x, y])
        {
            shade(&mut figure, &mut panel, regions, 0.3);
            figure.caption =
                Some("Shading: what is stable, from samples of each region; white is not determined.".into());
        }
        let mut labelled = HashSet::new();
        for branch in branches {
            let (table, across, asides) = (&branch.table, columns(&branch.table, x), run.asides(branch));
            let pairs: Vec<[usize; 2]> = columns(table, y)
                .into_iter()
                .enumerate()
                .filter_map(|(k, up)| Some([*across.get(k).or(across.first())?, up]))
                .collect();
            for (count, pair) in pairs.iter().enumerate() {
                let points: Vec<Xy> = table.rows().map(|row| pair.map(|column| row[column])).collect();
                for (range, (words, pen)) in stretches(branch) {
                    figure.explain(&words, Key::Line(pen));
                    let turns = [x, y].map(|name| run.angles.get(name).copied());
                    panel.items.extend(lines(&points[range.clone()], &asides[range], turns, pen));
                }
                // Labels count within a run, so those of the runs that this one comes from would repeat them.
                let is_own = run.branches.iter().any(|own| std::ptr::eq(own, *branch));
                for (special, &at) in
                    branch.special.iter().filter_map(|special| Some((special, points.get(special.row)?)))
                {
                    if special.is_unreachable()
                        || !is_own
                            && (special.kind == "UZ" || run.special().any(|own| own.parameters == special.parameters))
                    {
                        continue;
                    }
                    let (words, mut symbol) = special_key(&special.kind);
                    let clashes = !is_own && run.special().any(|own| own.kind == special.kind);
                    let matters = special.kind != "UZ" && prominent.contains(&special.label);
                    let is_named = matters && count + 1 == pairs.len() && !clashes && labelled.insert(&special.label);
                    symbol.radius = if matters { symbol.radius } else { 2.5 };
                    figure.explain(&words, Key::Marker(symbol));
                    panel.items.push(Item::Marker(
                        at,
                        symbol,
                        if is_named { special.label.clone() } else { String::new() },
                    ));
                }
            }
        }
        if y.starts_with("period") {
            let periods = crate::numbers::padded_range(
                branches
                    .iter()
                    .flat_map(|it| it.table.column(y).into_iter().flat_map(|k| it.table.rows().map(move |row| row[k]))),
                0.0,
            );
            panel.axes[1].log |= periods.is_some_and(|[low, high]| low > 0.0 && high > 30.0 * low);
        }
        figure.panels.push(panel);
    }
    figure
}

/// A stretch of a curve, cut where it becomes an aside, and where an angle passes the end of its turn.
fn lines(points: &[Xy], asides: &[bool], turns: [Option<f64>; 2], pen: Pen) -> Vec<Item> {
    let mut pieces: Vec<(Vec<Xy>, bool)> = Vec::new();
    for (&[from, to], ends) in points.array_windows().zip(asides.array_windows::<2>()) {
        let jump = [0, 1].map(|k| turns[k].map_or(0.0, |turn| turn * ((to[k] - from[k]) / turn).round()));
        let (onward, is_aside) = ([0, 1].map(|k| to[k] - jump[k]), ends.contains(&true));
        match pieces.last_mut() {
            Some((piece, own)) if *own == is_aside => piece.push(onward),
            _ => pieces.push((vec![from, onward], is_aside)),
        }
        pieces.extend((jump != [0.0; 2]).then(|| (vec![[0, 1].map(|k| from[k] + jump[k]), to], is_aside)));
    }
    pieces
        .into_iter()
        .map(|(piece, is_aside)| if is_aside { Item::Aside(piece, pen) } else { Item::Line(piece, pen) })
        .collect()
}

/// The labels that there is room for: all, or else those of the points that bound the widest stable stretches.
fn prominent<'a>(branches: &[&'a BranchResult]) -> HashSet<&'a String> {
    const ROOM: usize = 10;
    let mut points: Vec<(f64, &String)> = Vec::new();
    for branch in branches {
        let (rows, verdict): (Vec<&[f64]>, _) = (branch.table.rows().collect(), branch.table.verdict_column());
        let is_stable = |row: &&&[f64]| verdict.is_some_and(|column| row[column] == 1.0);
        for point in branch
            .special
            .iter()
            .filter(|point| point.kind != "UZ" && !point.is_unreachable() && point.row < rows.len())
        {
            let (before, after) = (rows[..point.row].iter().rev(), rows[point.row + 1..].iter());
            let stable = before.take_while(is_stable).chain(after.take_while(is_stable));
            // The first column is the first free parameter.
            points.push((stable.map(|row| (row[0] - rows[point.row][0]).abs()).fold(0.0, f64::max), &point.label));
        }
    }
    if points.iter().map(|(_, label)| label).collect::<HashSet<_>>().len() > ROOM {
        points.retain(|(width, _)| *width > 0.0);
        points.sort_by(|(a, _), (b, _)| b.total_cmp(a));
        points.truncate(ROOM);
    }
    points.into_iter().map(|(_, label)| label).collect()
}

/// The ranges of rows that are drawn alike, with their words and pens.
fn stretches(branch: &BranchResult) -> Vec<(std::ops::Range<usize>, (String, Pen))> {
    let table = &branch.table;
    let column = if branch.kind == RunType::Hopf { table.own_column("l1") } else { table.verdict_column() };
    let marks: Vec<f64> = table.rows().map(|row| column.map_or(f64::NAN, |column| row[column])).collect();
    let special: HashSet<usize> =
        branch.special.iter().filter(|point| point.kind != "UZ").map(|point| point.row).collect();
    // A bifurcation point belongs to neither side, so the other end of a piece decides.
    let verdict = |row: usize| {
        let ends = [row, row + 1].map(|end| if special.contains(&end) { f64::NAN } else { marks[end] });
        let mark = ends[0].max(ends[1]);
        (!mark.is_nan()).then_some(if branch.kind == RunType::Hopf { mark < 0.0 } else { mark > 0.0 })
    };
    let [neutral, unreachable] = ["neutral", "unreachable"].map(|name| branch.flags(name));
    let mut stretches: Vec<(std::ops::Range<usize>, (String, Pen))> = Vec::new();
    for row in 0..marks.len().saturating_sub(1) {
        let between_special = special.contains(&row) && special.contains(&(row + 1));
        let own = match () {
            () if unreachable[row] || unreachable[row + 1] => ("unreachable".to_owned(), Pen::solid(GREY, 0.8)),
            () if neutral[row] || neutral[row + 1] => ("neutral equilibrium".to_owned(), Pen::solid(GREEN, 2.0)),
            () => style(branch.kind, verdict(row)),
        };
        match (stretches.last_mut(), own) {
            (Some((range, last)), own) if *last == own || between_special => range.end = row + 2,
            (_, own) => stretches.push((row..row + 2, own)),
        }
    }
    stretches
}

fn style(kind: RunType, verdict: Option<bool>) -> (String, Pen) {
    let plain = |words: &str, colour, dashes| (words.to_owned(), Pen { colour, width: 1.8, dashes });
    let (noun, colour) = match kind {
        RunType::Equilibrium => ("equilibrium", BLACK),
        RunType::Cycle => ("cycle", BLUE),
        RunType::Hopf if verdict == Some(true) => return plain("supercritical Hopf", VERMILION, &[]),
        RunType::Hopf if verdict == Some(false) => return plain("subcritical Hopf", VERMILION, Pen::DASHED),
        RunType::Hopf => return plain("Hopf", VERMILION, Pen::DOTTED),
        RunType::Fold => return plain("fold", BLACK, &[]),
        RunType::BranchPoint => return plain("branch point", BLACK, Pen::DOTTED),
        RunType::Corner => return plain("equilibrium on a kink", ORANGE, &[]),
        RunType::CycleFold => return plain("fold of cycles", BLUE, &[]),
        RunType::PeriodDoubling => return plain("period doubling", GREEN, &[10.0, 3.5]),
        RunType::Torus => return plain("torus", PURPLE, &[8.0, 3.0, 1.5, 3.0]),
        _ => return plain("homoclinic", GREEN, &[8.0, 3.0, 1.0, 3.0, 1.0, 3.0]),
    };
    match verdict {
        Some(true) => (format!("stable {noun}"), Pen::solid(colour, 2.0)),
        Some(false) => (format!("unstable {noun}"), Pen { colour, width: 1.3, dashes: Pen::DASHED }),
        None => (format!("{noun}, stability unknown"), Pen { colour: GREY, width: 1.5, dashes: Pen::DOTTED }),
    }
}

/// The cycles over the parameter and the first and last state, as rings with a few lines across them.
fn surface(results: &Results, run: &RunResult, branches: &[&BranchResult]) -> Option<Figure> {
    const RINGS: f64 = 30.0;
    // A rotation is no ring, and a sink has no values.
    let names: Vec<String> =
        with_values(results, run).into_iter().filter(|name| !run.angles.contains_key(name)).collect();
    let ([first, .., last], parameter) = (&names[..], run.vary.keys().next()?) else { return None };
    let [first, last] = [first, last].map(|name| results.states.iter().position(|state| state == name).unwrap_or(0));
    let rings = |branch: &BranchResult| -> Vec<(Vec<[f64; 3]>, Option<bool>)> {
        let sketched = branch
            .detail
            .iter()
            .filter_map(|point| Some((point, &point.extent.as_ref()?.sketch)))
            .filter(|(_, sketch)| !sketch.is_empty());
        sketched
            .map(|(point, sketch)| {
                (sketch.iter().map(|state| [point.parameters[0], state[first], state[last]]).collect(), point.stable)
            })
            .collect()
    };
    let families: Vec<_> = run.branches.iter().map(rings).collect();
    let axes = [
        Axis { limits: None, ..parameter_axis(run, parameter) },
        Axis::named(&results.states[first]),
        Axis::named(&results.states[last]),
    ];
    let mut space = Space::around(axes, families.iter().flatten().flat_map(|(ring, _)| ring.iter().copied()))?;
    let mut figure = Figure::named(format!("{}-surface", run.id));
    let mut chosen = Vec::new();
    for family in &families {
        // Rings are taken evenly along the family, measured by how far the box around them moves.
        let boxes: Vec<[[f64; 3]; 2]> = family.iter().map(|(ring, _)| space.bounds(ring)).collect();
        let moves: Vec<f64> = boxes
            .windows(2)
            .map(|pair| {
                pair[0]
                    .as_flattened()
                    .iter()
                    .zip(pair[1].as_flattened())
                    .map(|(a, b)| (a - b).abs())
                    .fold(0.0, f64::max)
            })
            .collect();
        let (spacing, mut travelled) = (moves.iter().sum::<f64>() / (3.0 * RINGS), 0.0);
        for (ring, step) in family.iter().skip(1).zip(moves) {
            travelled += step;
            if travelled >= spacing {
                chosen.push(ring);
                travelled = 0.0;
            }
        }
    }
    chosen.sort_by(|a, b| a.0[0][0].total_cmp(&b.0[0][0]));
    for (ring, stable) in chosen {
        let (words, colour) = match stable {
            Some(true) => ("stable cycles", BLUE),
            Some(false) => ("unstable cycles", ORANGE),
            None => ("cycles, stability unknown", tint(SKY, 0.5)),
        };
        figure.explain(words, Key::Line(Pen::solid(colour, 1.5)));
        space.line(ring, Pen::solid(colour, 0.8));
    }
    for branch in branches.iter().filter(|branch| branch.kind == RunType::Equilibrium) {
        let points: Vec<[f64; 3]> =
            branch.detail.iter().map(|point| [point.parameters[0], point.state[first], point.state[last]]).collect();
        for (range, (words, pen)) in stretches(branch).into_iter().filter(|(range, _)| range.end <= points.len()) {
            figure.explain(&words, Key::Line(pen));
            space.line(&points[range], pen);
        }
        for special in branch.special.iter().filter(|special| special.kind == "H" && special.row < points.len()) {
            let (words, symbol) = special_key("H");
            figure.explain(&words, Key::Marker(symbol));
            space.marker(points[special.row], symbol, &special.label);
        }
    }
    figure.panels.push(space.panel);
    Some(figure)
}
