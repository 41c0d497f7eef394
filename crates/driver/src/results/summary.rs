//! A run in words and tables.

use std::{collections::BTreeSet, fmt::Write};

use serde_json::Value;

use super::{Results, RunResult, SpecialResult};
use crate::{
    numbers::{aligned, number},
    session::RunType,
};

/// States beyond this many are left to the files.
const SHOWN_STATES: usize = 4;

impl Results {
    /// Every run in words and tables.
    pub fn summary(&self) -> String {
        self.summary_where(|_| true)
    }

    /// The same for the run with this id.
    pub fn summary_of(&self, id: &str) -> String {
        self.summary_where(|run| run.id == id)
    }

    fn summary_where(&self, is_wanted: impl Fn(&&RunResult) -> bool) -> String {
        let rows: Vec<Vec<String>> =
            self.read_as.iter().map(|it| vec![format!("line {}", it.line), it.plain.clone()]).collect();
        let read = (!rows.is_empty()).then(|| format!("read as:\n{}\n", aligned(&rows)));
        read.into_iter().chain(self.runs.iter().filter(is_wanted).map(|run| summary(run, &self.states))).collect()
    }
}

fn summary(run: &RunResult, states: &[String]) -> String {
    let ranges: Vec<String> = run
        .vary
        .iter()
        .map(|(name, [low, high])| format!(" {name} in [{}, {}]", number(*low), number(*high)))
        .collect();
    let mut text = format!("{}: {}{}", run.id, run.kind.name(), ranges.join(","));
    let _ = match (&run.branches[..], &run.sweep) {
        (_, Some(sweep)) => write!(
            text,
            ", {} of {} members done, {} failed, {} incomplete; table in {}",
            sweep.done, sweep.members, sweep.failed, sweep.incomplete, sweep.csv
        ),
        _ if run.complete == Some(true) => write!(text, ", complete: the rest of the region was excluded"),
        ([branch], _) if run.kind.curve().is_some() => {
            write!(text, ", {} points, ends: {}", branch.points, branch.ends.join(", "))
        }
        (branches, _) if run.kind == RunType::Diagram => write!(text, ", {} curves", branches.len()),
        _ => Ok(()),
    };
    text.push_str(if run.message.is_some() { " (failed)\n" } else { "\n" });
    if !run.recognised.is_empty() {
        let _ = writeln!(text, "  recognised: {}", run.recognised.join("; "));
    }
    if let Some(searched) = &run.searched {
        let end = |end: &Option<f64>| end.map_or("unbounded".to_owned(), number);
        let sides: Vec<String> = searched
            .iter()
            .filter(|(_, ends)| ends.iter().any(Option::is_some))
            .take(8)
            .map(|(name, [low, high])| format!("{name} in [{}, {}]", end(low), end(high)))
            .collect();
        let opening = if run.complete.is_some() { "complete within" } else { "searched" };
        let _ = writeln!(text, "  {opening} {}", sides.join(", "));
    }
    text.push_str(&special_points(run, states));
    if let Some(name) = run.vary.keys().next().filter(|_| !run.regimes.is_empty()) {
        let row = |([low, high], words): ([f64; 2], String)| {
            vec![parameter(run, name, low), parameter(run, name, high), words]
        };
        let rows = run.regime_rows(states.len()).into_iter().map(row);
        let header = vec![format!("{name} from"), "to".to_owned(), "stable".to_owned()];
        let _ = write!(text, "\n{}", aligned(&[header].into_iter().chain(rows).collect::<Vec<_>>()));
    }
    for (raster, title) in [(&run.regions, "stable in the plane"), (&run.basins, "basins")] {
        let Some(raster) = raster else { continue };
        let count = |letter: u8| raster.rows.iter().flat_map(|row| row.bytes()).filter(|&cell| cell == letter).count();
        let share = |letter: u8| format!("{:.1} %", 100.0 * count(letter) as f64 / raster.cells.pow(2) as f64);
        let rows: Vec<Vec<String>> =
            (b'a'..).zip(&raster.kinds).map(|(letter, kind)| vec![share(letter), kind.clone()]).collect();
        let _ = write!(text, "\n  {title}:\n{}", aligned(&rows));
    }
    text + "\n"
}

/// A value of a free parameter. One that cannot be told from zero in its range is zero.
fn parameter(run: &RunResult, name: &str, value: f64) -> String {
    const LOCATED: f64 = 1e-13;
    let is_zero =
        run.vary.get(name).is_some_and(|&[low, high]| low * high <= 0.0 && value.abs() < LOCATED * (high - low));
    number(if is_zero { 0.0 } else { value })
}

fn special_points(run: &RunResult, states: &[String]) -> String {
    let mut seen = BTreeSet::new();
    let mut points: Vec<&SpecialResult> =
        run.special().filter(|point| !point.is_unreachable() && seen.insert(&point.label)).collect();
    if let Some(name) = run.vary.keys().next() {
        let key = |point: &SpecialResult| point.parameters.get(name).copied().flatten().unwrap_or(f64::NAN);
        points.sort_by(|a, b| key(a).total_cmp(&key(b)));
    }
    if points.is_empty() {
        return if run.sweep.is_some() || run.basins.is_some() || run.message.is_some() {
            String::new()
        } else {
            "  no special points\n".into()
        };
    }
    let has_value = |name: &&String| {
        points.iter().any(|point| point.state.get(*name).is_some_and(|it| it.is_some_and(f64::is_finite)))
    };
    let states: &Vec<String> = &states.iter().filter(has_value).take(SHOWN_STATES).cloned().collect();
    let header =
        ["label"].into_iter().chain(run.vary.keys().chain(states).map(String::as_str)).map(str::to_owned).collect();
    let row = |point: &&SpecialResult| {
        let shown = |value: Option<&Option<f64>>| value.copied().flatten().map_or_else(String::new, number);
        let state = |name: &String| match ["min", "max"]
            .map(|end| point.values.get(&format!("{name}_{end}")).and_then(Value::as_f64))
        {
            [Some(low), Some(high)] => format!("{}..{}", number(low), number(high)),
            _ => shown(point.state.get(name)),
        };
        let parameters = run.vary.keys().map(|name| {
            point.parameters.get(name).copied().flatten().map_or_else(String::new, |value| parameter(run, name, value))
        });
        [point.label.clone()]
            .into_iter()
            .chain(parameters)
            .chain(states.iter().map(state))
            .chain([describe_point(point)])
            .collect()
    };
    aligned(&[header].into_iter().chain(points.iter().map(row)).collect::<Vec<_>>())
}

/// A point's main values on one line.
pub(crate) fn describe_point(point: &SpecialResult) -> String {
    let is_detail = |name: &str| {
        let routh_hurwitz =
            point.kind == "EQ" && (name.starts_with('a') || name.starts_with("hurwitz") || name.contains("stable"));
        let is_tiny_minimum = name.starts_with("log10_") && point.values[name].as_f64().is_some_and(|log| log < -300.0);
        routh_hurwitz
            || name.starts_with("w_f")
            || name == "method"
            || (name == "stable" && point.values.contains_key("neutral"))
            || ((name.ends_with("_min") || name.ends_with("_max")) && !is_tiny_minimum)
    };
    let words = point.values.iter().filter(|(name, _)| !is_detail(name)).take(12).map(|(name, value)| match value {
        Value::Bool(flag) if name == "stable" => if *flag { "stable" } else { "unstable" }.to_owned(),
        Value::Bool(true) => name.clone(),
        Value::String(word) if word != "unknown" => word.clone(),
        Value::Number(value) => format!("{name} = {}", number(value.as_f64().unwrap_or(f64::NAN))),
        _ => format!("{name} unknown"),
    });
    words.collect::<Vec<_>>().join(", ")
}
