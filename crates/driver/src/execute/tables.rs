//! What was computed, as the tables of the CSV files.

use hopfold_continuation::{PhaseResponse, Point, Stroke};
use hopfold_model::Model;

use crate::{numbers::rounded, results::Table};

type Flag = fn(&Point) -> bool;
/// Columns of 1 and 0, which a branch has only if some point has a 1.
const FLAGS: [(&str, Flag); 3] = [
    ("neutral", |point| point.neutral),
    ("unreachable", |point| point.unreachable),
    ("on_circle", |point| point.on_circle),
];

pub(super) fn state_names(model: &Model) -> impl Iterator<Item = (String, bool)> {
    model.states().iter().map(|state| (state.name.clone(), false))
}

pub(super) fn aux_names(model: &Model) -> impl Iterator<Item = (String, bool)> {
    model.aux().iter().map(|name| (name.clone(), false))
}

/// Empty if the model has no `aux` quantities.
pub(super) fn aux_at<'a>(
    model: &Model,
    parameters: &[f64],
    states: impl IntoIterator<Item = &'a Vec<f64>>,
) -> Vec<Vec<f64>> {
    let aux = (!model.aux().is_empty()).then(|| model.aux_field(parameters, &[]).evaluator());
    aux.map_or_else(Vec::new, |mut aux| states.into_iter().map(|state| aux.evaluate(state).to_vec()).collect())
}

pub(super) fn time_table(model: &Model, rows: impl Iterator<Item = (f64, Vec<f64>)>, aux: Vec<Vec<f64>>) -> Table {
    let names = [("t".to_owned(), true)].into_iter().chain(state_names(model)).chain(aux_names(model));
    let (mut table, mut aux) = (Table::new(names.collect()), aux.into_iter());
    rows.for_each(|(time, state)| {
        table.cells.extend([time].into_iter().chain(state).chain(aux.next().unwrap_or_default()))
    });
    table
}

/// The free parameters, the states or the cycle's period and ranges, `stable`, and then the curve's own quantities.
pub(super) fn branch_table<'a>(model: &Model, free: impl Iterator<Item = &'a String>, points: &[Point]) -> Table {
    let mut names: Vec<(String, bool)> = free.map(|name| (name.clone(), false)).collect();
    let Some(first) = points.iter().max_by_key(|point| point.values.len()) else { return Table::new(names) };
    let logs: Vec<usize> = first
        .extent
        .iter()
        .flat_map(|extent| (0..extent.min.len()).filter(|&i| extent.log10_min[i].is_some()))
        .collect();
    match first.extent {
        Some(_) => {
            let ranges =
                model.states().iter().flat_map(|state| ["min", "max"].map(|end| format!("{}_{end}", state.name)));
            names.extend(["period".to_owned()].into_iter().chain(ranges).map(|name| (name, true)));
        }
        None => names.extend(state_names(model)),
    }
    names.extend(
        ["stable"].into_iter().chain(first.values.iter().map(|value| value.0)).map(|name| (name.to_owned(), true)),
    );
    names.extend(logs.iter().map(|&state| (format!("log10_{}_min", model.states()[state].name), true)));
    let flags = FLAGS.into_iter().filter(|(_, is_set)| points.iter().any(is_set)).collect::<Vec<_>>();
    names.extend(flags.iter().map(|&(name, _)| (name.to_owned(), true)));
    let before_aux = names.len();
    match first.extent {
        Some(_) => {
            names.extend(model.aux().iter().flat_map(|name| ["min", "max"].map(|end| (format!("{name}_{end}"), true))))
        }
        None => names.extend(aux_names(model)),
    }
    let (aux_columns, mut table) = (names.len() - before_aux, Table::new(names));
    for point in points {
        table.cells.extend(&point.parameters);
        match &point.extent {
            Some(extent) => table.cells.extend(
                [extent.period].into_iter().chain(extent.min.iter().zip(&extent.max).flat_map(|(&a, &b)| [a, b])),
            ),
            None => table.cells.extend(&point.state),
        }
        table.cells.push(point.stable.map_or(f64::NAN, f64::from));
        table.cells.extend((0..first.values.len()).map(|k| point.values.get(k).map_or(f64::NAN, |value| value.1)));
        table.cells.extend(
            logs.iter().map(|&state| point.extent.as_ref().and_then(|it| it.log10_min[state]).unwrap_or(f64::NAN)),
        );
        table.cells.extend(flags.iter().map(|(_, is_set)| f64::from(is_set(point))));
        let aux = point.extent.as_ref().map_or(&point.aux[..], |extent| extent.aux.as_flattened());
        table.cells.extend((0..aux_columns).map(|k| aux.get(k).copied().unwrap_or(f64::NAN)));
    }
    table
}

/// Each stroke has as many rows as a state has maxima at most, and its exponent in the first.
pub(super) fn maxima_table(model: &Model, parameter: &str, strokes: &[Stroke]) -> Table {
    let names = [(parameter.to_owned(), false)].into_iter().chain(state_names(model));
    let mut table = Table::new(names.chain([("lyapunov".to_owned(), true)]).collect());
    for stroke in strokes {
        for row in 0..stroke.maxima.iter().map(Vec::len).max().unwrap_or(0) {
            table.cells.push(stroke.parameter);
            table.cells.extend(stroke.maxima.iter().map(|own| own.get(row).copied().unwrap_or(f64::NAN)));
            table.cells.push(stroke.exponent.filter(|_| row == 0).unwrap_or(f64::NAN));
        }
    }
    table
}

/// The orbits of a family of cycles, to seven digits. Of a long one, only every so many are taken.
pub(super) fn orbits_table(model: &Model, points: &[Point]) -> Option<Table> {
    const MOST_NUMBERS: usize = 150_000;
    let sketch = |row: usize| points[row].extent.iter().flat_map(|extent| &extent.sketch);
    let stride = (0..points.len()).flat_map(sketch).map(Vec::len).sum::<usize>() / MOST_NUMBERS + 1;
    let mut table = Table::new([("row".to_owned(), true)].into_iter().chain(state_names(model)).collect());
    for row in (0..points.len()).filter(|row| row % stride == 0 || row + 1 == points.len()) {
        table
            .cells
            .extend(sketch(row).flat_map(|state| [row as f64].into_iter().chain(state.iter().copied().map(rounded))));
    }
    (!table.cells.is_empty()).then_some(table)
}

pub(super) fn response_table(model: &Model, found: &PhaseResponse) -> Table {
    let responses = model.states().iter().map(|state| (format!("Z_{}", state.name), true));
    let mut table =
        Table::new([("t".to_owned(), true)].into_iter().chain(state_names(model)).chain(responses).collect());
    for ((time, states), responses) in found.times.iter().zip(&found.states).zip(&found.responses) {
        table.cells.extend([time].into_iter().chain(states).chain(responses));
    }
    table
}
