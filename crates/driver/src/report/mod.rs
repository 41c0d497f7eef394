//! `report.html`: one file that works offline. The page is built in the browser from the data in it, as text nodes, so
//! nothing that a user wrote is ever markup.

use std::collections::BTreeSet;

use hopfold_continuation::{Point, Weight};
use serde_json::{Value, json};

use crate::{
    Error,
    results::{BranchResult, Results, RunResult, SpecialResult, describe_point},
    store::{Folder, REPORT_FILE},
};

/// It must go wherever the script does.
pub(crate) const PLOTLY_NOTICE: &str = include_str!("../../notices/plotly.txt");
/// Rows of a trajectory, columns of a table and eigenvalues of a point beyond these are left to the other files.
const MOST_ROWS: usize = 20_000;
const MOST_COLUMNS: usize = 60;
const MOST_EIGENVALUES: usize = 12;

pub(crate) fn write(results: &Results, folder: &Folder) -> Result<(), Error> {
    let data = json!({
        "about": results.session.get("about"),
        "hopfold": results.hopfold,
        "equations": results.equations.iter().take(500).collect::<Vec<_>>(),
        "states": results.states.iter().take(MOST_COLUMNS).collect::<Vec<_>>(),
        "runs": results.runs.iter().map(|run| run_data(run, results.states.len())).collect::<Vec<_>>(),
    });
    // The crate also bundles MathJax, in a second script that is not needed.
    let library = plotly::Plot::offline_js_sources();
    let library = library.find("</script>").map_or(&*library, |end| &library[..end + "</script>".len()]);
    let data = data.to_string().replace('<', "\\u003c");
    let parts = [
        include_str!("page.html"),
        "<!-- ",
        PLOTLY_NOTICE,
        "-->\n",
        library,
        "<script id=\"data\" type=\"application/json\">",
        &data,
        "</script>\n<script>\n",
        include_str!("page.js"),
        "</script>\n</body>\n</html>\n",
    ];
    folder.write(REPORT_FILE, |file| parts.iter().try_for_each(|part| file.write_all(part.as_bytes())))
}

fn run_data(run: &RunResult, states: usize) -> Value {
    let scope = run.caveats.iter().filter(|it| it.weight() == Weight::Scope).map(|it| &it.text);
    let scope: BTreeSet<&String> = scope.collect();
    json!({
        "id": run.id,
        "type": run.kind,
        "from": run.from,
        "notes": run.message.iter().chain(&run.recognised).chain(&run.warnings).chain(scope).collect::<Vec<_>>(),
        "vary": run.vary.iter().collect::<Vec<_>>(),
        "log": run.vary.keys().map(|name| run.is_logarithmic(name)).collect::<Vec<_>>(),
        "angles": run.angles.iter().collect::<Vec<_>>(),
        "regimes": run.regime_rows(states),
        "raster": run.regions.as_ref().or(run.basins.as_ref()),
        "sweep": run.sweep,
        "branches": run.branches.iter().map(|branch| branch_data(run, branch)).collect::<Vec<_>>(),
    })
}

fn branch_data(run: &RunResult, branch: &BranchResult) -> Value {
    let (table, stride) = (&branch.table, branch.table.rows().len() / MOST_ROWS + 1);
    let is_special: std::collections::HashSet<usize> = branch.special.iter().map(|point| point.row).collect();
    let kept: Vec<usize> =
        (0..table.rows().len()).filter(|row| row % stride == 0 || is_special.contains(row)).collect();
    let column = |k: usize| kept.iter().map(|row| table.cells[row * table.columns.len() + k]).collect::<Vec<f64>>();
    let at_kept = |flags: Vec<bool>| (0..kept.len()).filter(|&k| flags[kept[k]]).collect::<Vec<usize>>();
    let shown = (0..table.columns.len()).filter(|&k| Some(k) != table.verdict_column()).take(MOST_COLUMNS);
    let special = |point: &SpecialResult| {
        let spectrum = if point.multipliers.is_empty() { &point.eigenvalues } else { &point.multipliers };
        json!({
            "label": point.label,
            "type": point.kind,
            "row": kept.partition_point(|&row| row < point.row),
            "words": describe_point(point),
            "spectrum": spectrum.iter().take(MOST_EIGENVALUES).collect::<Vec<_>>(),
            "multipliers": !point.multipliers.is_empty(),
            "orbit": point.orbit_table.iter().flat_map(|table| table.rows()).map(|row| first_two(&row[1..])).collect::<Vec<_>>(),
        })
    };
    json!({
        "id": branch.id,
        "type": branch.kind,
        "columns": shown.map(|k| json!([table.columns[k], column(k)])).collect::<Vec<_>>(),
        "stable": table.verdict_column().map(column),
        "neutral": at_kept(branch.flags("neutral")),
        "aside": at_kept(run.asides(branch)),
        "special": branch.special.iter().map(special).collect::<Vec<_>>(),
        "detail": kept.iter().filter_map(|&row| branch.detail.get(row)).map(point_data).collect::<Vec<_>>(),
    })
}

fn point_data(point: &Point) -> Value {
    let is_cycle = point.extent.as_ref().is_some_and(|extent| extent.period.is_finite());
    let spectrum = point
        .spectrum
        .iter()
        .take(MOST_EIGENVALUES)
        .map(|value| if is_cycle { SpecialResult::multiplier(value) } else { [value.re, value.im] });
    let orbit = point.extent.iter().flat_map(|extent| &extent.sketch).map(|state| first_two(state));
    json!({ "spectrum": spectrum.collect::<Vec<_>>(), "multipliers": is_cycle, "orbit": orbit.collect::<Vec<_>>() })
}

/// An orbit is shown in its first two states, for which seven digits do as well as sixteen.
fn first_two(state: &[f64]) -> Vec<f64> {
    let short = |&value: &f64| {
        let unit = 10f64.powi(6 - value.abs().log10().floor().clamp(-16.0, 6.0) as i32);
        (value * unit).round() / unit
    };
    state.iter().take(2).map(short).collect()
}
