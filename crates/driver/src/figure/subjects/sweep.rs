//! How a sweep's special points move with each swept parameter.

use std::path::Path;

use super::special_key;
use crate::{
    Error,
    figure::chart::{Axis, Figure, Item, Key, Panel, Symbol},
    results::{Results, RunResult, SweepResult, sibling},
};

/// More members than this only make the files large.
const MOST_MEMBERS: usize = 3000;

pub(crate) fn figure(
    results: &Results,
    run: &RunResult,
    sweep: &SweepResult,
    folder: &Path,
) -> Result<Option<Figure>, Error> {
    let points =
        crate::sweep::sample(&sibling(&folder.join("results.json"), &sweep.journal), sweep.done, MOST_MEMBERS)?;
    let Some(name) = run.vary.keys().chain(&results.states).next() else { return Ok(None) };
    let mut figure = Figure::named(run.id.clone());
    let is_crowded = points.len() > 300;
    for (k, swept) in sweep.swept.iter().enumerate().take(4) {
        let log = run.vary.get(name).is_some_and(|&[low, high]| low > 0.0 && high >= 100.0 * low);
        let mut panel = Panel::new([Axis::named(swept), Axis { log, ..Axis::named(name) }]);
        for (code, values, found) in points.iter().filter(|(_, values, _)| k < values.len()) {
            let (words, mut symbol) = special_key(code);
            if is_crowded {
                let fill = if symbol.fill[0] > 235 { symbol.fill.map(|channel| channel / 3) } else { symbol.fill };
                symbol = Symbol { radius: 1.5, outlined: false, corners: symbol.corners.min(8), fill, ..symbol };
            }
            figure.explain(&words, Key::Marker(symbol));
            panel.items.push(Item::Marker([values[k], *found], symbol, String::new()));
        }
        figure.panels.push(panel);
    }
    figure.caption = (sweep.done > MOST_MEMBERS)
        .then(|| format!("An even sample of about {MOST_MEMBERS} of the {} members.", sweep.done));
    Ok(Some(figure))
}
