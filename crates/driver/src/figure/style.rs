//! The user's limits, colours and widths, brought into figures that are otherwise finished.

use hopfold_model::text::{excerpt, suggestion};

use super::{
    chart::{Figure, Item, Mark},
    layout::Measures,
};
use crate::{
    results::Results,
    session::{FigureSpec, parse_colour},
};

/// A key that fits nothing is an error: it is misspelt, more often than not.
pub(super) fn apply(figures: &mut [Figure], spec: &FigureSpec, results: &Results) -> Result<(), String> {
    for figure in figures.iter_mut() {
        for (place, panel) in figure.panels.iter_mut().enumerate().filter(|(_, panel)| !panel.is_bare) {
            let limits = [spec.xlim.map(|range| range.map(|end| end.0)), spec.vertical_limits(place)];
            for (k, (axis, limits)) in panel.axes.iter_mut().zip(limits).enumerate() {
                axis.log = spec.is_logarithmic(k).unwrap_or(axis.log && limits.is_none_or(|[low, _]| low > 0.0));
                axis.limits = limits.or(axis.limits);
            }
        }
    }
    for (key, text) in spec.colours.iter() {
        let new = parse_colour(text)?;
        change(figures, ("colours", key), |item, _| match item {
            Item::Line { pen, .. } => pen.colour = new,
            Item::Dots { colour, .. } | Item::Area { colour, .. } => *colour = new,
            Item::Marker { symbol, .. } => symbol.fill = new,
            Item::Text { .. } => {}
        })?;
    }
    for (key, width) in spec.line_widths.iter() {
        change(figures, ("line_widths", key), |item, points_in_a_unit| {
            if let Item::Line { pen, .. } = item {
                pen.width = width.0 / points_in_a_unit;
            }
        })?;
    }
    let axes = figures.iter().flat_map(|figure| &figure.panels).flat_map(|panel| &panel.axes);
    let names: Vec<&str> = axes.map(|axis| &axis.name).chain(&results.states).map(String::as_str).collect();
    let is_varied = |key: &str| results.runs.iter().any(|run| run.vary.contains_key(key));
    match spec.titles.iter().find(|(key, _)| !names.contains(key) && !is_varied(key)) {
        Some((key, _)) => Err(format!("titles: no axis shows `{}`{}", excerpt(key), suggestion(key, names))),
        None => Ok(()),
    }
}

/// Changes the marks that a key names: by their words in the legend, or else by their owner or their last words.
fn change(figures: &mut [Figure], (list, key): (&str, &str), edit: impl Fn(&mut Item, f64)) -> Result<(), String> {
    let (mut known, mut is_used) = (Vec::new(), false);
    for figure in figures {
        let unit = Measures::of(figure).points_in_a_unit;
        for Mark { item, owner, words } in figure.panels.iter_mut().flat_map(|panel| &mut panel.marks) {
            let words = words.letters();
            let fits = match item {
                Item::Marker { .. } => words == key || words.split(':').next() == Some(key),
                Item::Area { .. } => words == key,
                _ => words == key || owner == key || words.ends_with(&format!(" {key}")),
            };
            if fits {
                edit(item, unit);
            }
            is_used |= fits;
            known.extend((!known.contains(&words)).then_some(words));
        }
    }
    let hint = || suggestion(key, known.iter().map(String::as_str));
    if is_used { Ok(()) } else { Err(format!("{list}: nothing is drawn as `{}`{}", excerpt(key), hint())) }
}
