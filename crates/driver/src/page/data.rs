//! Runs and points, as the scripts take them.

use std::collections::HashSet;

use hopfold_continuation::Weight;
use indexmap::{IndexMap, IndexSet};
use serde_json::{Value, json};

use crate::{
    figure::{Drawing, special_key},
    numbers::rounded,
    results::{BranchResult, Results, RunResult, SpecialResult, describe_point},
    session::{FigureSpec, RunType},
};

/// Rows and columns of a table, eigenvalues of a point, and points of an orbit beyond these are left to the files.
const MOST_ROWS: usize = 20_000;
const MOST_COLUMNS: usize = 60;
const MOST_EIGENVALUES: usize = 12;
const MOST_ON_AN_ORBIT: usize = 600;

/// `with_points` adds the spectrum and the orbit of every point.
pub(crate) fn run(results: &Results, run: &RunResult, with_points: bool) -> Value {
    let spec = FigureSpec::default();
    let drawing = Drawing::new(results, run, &spec);
    let (branches, labels) = (drawing.branches(), drawing.labels());
    let time = branches.iter().filter(|it| it.kind.is_in_time()).flat_map(|it| it.table.columns.first());
    // The first two names are the axes that a page opens with. Responses follow the time and the states.
    let responses = branches.iter().filter(|it| it.kind == RunType::PhaseResponse);
    let response =
        responses.flat_map(|it| shown_columns(it).nth(1 + results.states.len()).map(|k| &it.table.columns[k]));
    let columns = branches.iter().flat_map(|it| shown_columns(it).map(|k| &it.table.columns[k]));
    let names: IndexSet<&String> = run
        .vary
        .keys()
        .chain(time)
        .chain(response)
        .chain(results.states.iter().take(MOST_COLUMNS))
        .chain(columns)
        .collect();
    // A branch may be that of an earlier run, so it is named by its place.
    let layer = |branch: &&BranchResult| {
        let place =
            |(k, run): (usize, &RunResult)| Some([k, run.branches.iter().position(|it| std::ptr::eq(it, *branch))?]);
        let marker = |point: &SpecialResult| {
            let ((words, symbol), is_labelled) =
                (special_key(&point.kind), drawing.is_labelled(&labels, branch, point));
            json!({"label": point.label, "words": words, "symbol": symbol, "is_labelled": is_labelled})
        };
        json!({"place": results.runs.iter().enumerate().find_map(place), "markers": drawing.marked(branch).map(marker).collect::<Vec<_>>()})
    };
    let caveats = run.caveats.iter().map(|it| (it.weight() > Weight::Scope, &it.text));
    let notes: IndexSet<(bool, &String)> = caveats.chain(run.recognised.iter().map(|it| (false, it))).collect();
    json!({
        "id": run.id,
        "type": run.kind,
        "message": run.message,
        "notes": notes,
        "complete": run.complete,
        "vary": run.vary.iter().collect::<Vec<_>>(),
        "fixed": run.fixed_values().into_iter().take(MOST_COLUMNS).collect::<Vec<_>>(),
        "states": results.states.iter().take(MOST_COLUMNS).collect::<Vec<_>>(),
        "axes": names.iter().map(|name| json!({"name": name, "title": drawing.title(name), "log": run.is_logarithmic(name), "turn": run.angles.get(*name)})).collect::<Vec<_>>(),
        "regimes": run.regime_rows(results.states.len()),
        "shading": drawing.shading(),
        "sweep": run.sweep,
        "layers": branches.iter().map(layer).collect::<Vec<_>>(),
        "branches": run.branches.iter().map(|it| branch(&drawing, run, it, with_points)).collect::<Vec<_>>(),
    })
}

fn shown_columns(branch: &BranchResult) -> impl Iterator<Item = usize> {
    (0..branch.table.columns.len()).filter(|&k| Some(k) != branch.table.verdict_column()).take(MOST_COLUMNS)
}

/// Its `rows` are those of the table that it has. All else counts among them.
fn branch(drawing: &Drawing, run: &RunResult, branch: &BranchResult, with_points: bool) -> Value {
    let (table, count) = (&branch.table, branch.table.rows().len());
    let special: HashSet<usize> = branch.special.iter().map(|point| point.row).collect();
    let rows: Vec<usize> =
        (0..count).filter(|row| row % (count / MOST_ROWS + 1) == 0 || special.contains(row)).collect();
    let kept = |row: usize| rows.partition_point(|&other| other < row);
    // Free parameters keep every digit, so that a canard can be zoomed into.
    let cell = |row: usize, k: usize| table.cells[row * table.columns.len() + k];
    let column = |k: usize| {
        rows.iter()
            .map(|&row| if k < run.vary.len() { cell(row, k) } else { rounded(cell(row, k)) })
            .collect::<Vec<_>>()
    };
    let (mut stretches, asides) = (drawing.stretches(branch), run.asides(branch));
    stretches.iter_mut().for_each(|it| it.rows = kept(it.rows.start)..kept(it.rows.end));
    let special = |point: &SpecialResult| {
        let curves: IndexMap<&str, usize> =
            point.curves.iter().map(|kind| (kind.name(), kind.free_parameters())).collect();
        json!({
            "label": point.label,
            "row": kept(point.row),
            "words": describe_point(point),
            "values": point.values.iter().take(MOST_COLUMNS).collect::<IndexMap<_, _>>(),
            "eigenvalues": point.eigenvalues.iter().take(MOST_EIGENVALUES).collect::<Vec<_>>(),
            "curves": curves,
        })
    };
    json!({
        "id": branch.id,
        "rows": (rows.len() < count).then_some(&rows),
        "columns": shown_columns(branch).map(|k| json!([table.columns[k], column(k)])).collect::<Vec<_>>(),
        "stretches": stretches,
        "asides": (0..rows.len()).filter(|&k| asides[rows[k]]).collect::<Vec<_>>(),
        "special": branch.special.iter().map(special).collect::<Vec<_>>(),
        "points": (with_points && !branch.kind.is_in_time()).then(|| rows.iter().map(|&row| point(drawing.results, branch, row, [0, 1])).collect::<Vec<_>>()),
    })
}

/// The spectrum at a row, and the orbit in two states.
pub(crate) fn point(results: &Results, branch: &BranchResult, row: usize, states: [usize; 2]) -> Value {
    let (special, detail) = (branch.special.iter().find(|point| point.row == row), branch.detail.get(row));
    let extent = detail.and_then(|point| point.extent.as_ref());
    let has_multipliers = results.map || extent.is_some_and(|extent| extent.period.is_finite());
    let value = |value| if has_multipliers { SpecialResult::multiplier(value) } else { [value.re, value.im] };
    let spectrum: Vec<[f64; 2]> = match (detail, special) {
        (Some(point), _) => point.spectrum.iter().map(value).collect(),
        (None, point) => {
            point.map_or(Vec::new(), |point| if results.map { &point.multipliers } else { &point.eigenvalues }.clone())
        }
    };
    let orbit: Vec<&[f64]> = match special.and_then(|point| point.orbit_table.as_ref()) {
        Some(table) => table.rows().map(|row| &row[1..]).collect(),
        None => extent.iter().flat_map(|extent| &extent.sketch).map(Vec::as_slice).collect(),
    };
    let shown = orbit.iter().step_by(orbit.len() / MOST_ON_AN_ORBIT + 1).chain(orbit.last());
    json!({
        "spectrum": spectrum.iter().take(MOST_EIGENVALUES).map(|value| value.map(rounded)).collect::<Vec<_>>(),
        "multipliers": has_multipliers,
        "states": states,
        "orbit": shown.map(|state| states.map(|k| state.get(k).copied().map(rounded))).collect::<Vec<_>>(),
    })
}
