//! The orbit diagram: a state's branches, its local maxima under them, and the largest Lyapunov exponent below.

use crate::{
    figure::chart::{Axis, BLACK, Figure, GREY, Item, Panel, Pen, VERMILION, Xy},
    results::Table,
};

/// Adds the two panels to a figure of one state's branches, if the table has that state over the same parameter.
pub(super) fn add_below(mut figure: Figure, table: &Table) -> Option<Figure> {
    let [across, state] = figure.panels.first()?.axes.clone();
    let (parameter, ends) = (table.column(&across.name)?, across.limits?);
    let points = |column: usize| -> Vec<Xy> {
        table.rows().map(|row| [row[parameter], row[column]]).filter(|[_, y]| y.is_finite()).collect()
    };
    let mut maxima = Panel::new([across.clone(), Axis::named(&format!("maxima of {}", state.name))]);
    maxima.items.push(Item::Dots(points(table.column(&state.name)?), BLACK));
    let mut exponent = Panel::new([across, Axis::named("Lyapunov exponent")]);
    exponent.items.push(Item::Line(ends.map(|end| [end, 0.0]).into(), Pen::solid(GREY, 0.8)));
    exponent.items.push(Item::Line(points(table.own_column("lyapunov")?), Pen::solid(VERMILION, 1.2)));
    figure.panels.extend([maxima, exponent]);
    figure.caption = Some("Maxima and exponent: from one trajectory at each value.".into());
    Some(figure)
}
