//! The orbit diagram: a state's branches, its local maxima under them, and the largest Lyapunov exponent below. A map
//! has its iterates behind the branches instead.

use super::Drawing;
use crate::{
    figure::{
        chart::{Axis, Figure, Item, Panel, Pen, Xy},
        palette::{BLACK, GREY, VERMILION},
        typeset::Text,
    },
    session::Subject,
};

impl Drawing<'_> {
    /// If the run has maxima of that state over that parameter.
    pub(super) fn orbit_diagram(&self, x: &str, state: &String) -> Option<Figure> {
        let (table, across) = (&self.run.orbit_diagram.as_ref()?.table, self.axis(x));
        let (parameter, ends) = (table.column(x)?, across.limits?);
        let points = |column: usize| -> Vec<Xy> {
            table.rows().map(|row| [row[parameter], row[column]]).filter(|[_, y]| y.is_finite()).collect()
        };
        let title = Text::plain("maxima of ").then(self.title(state));
        let mut maxima = Panel::new([across.clone(), Axis { title, ..Axis::in_words("maxima") }]);
        let colour = if self.results.map { GREY } else { BLACK };
        maxima.add("maxima", "", Item::Dots { points: points(table.column(state)?), colour });
        let title = Text::mixed(self.spec.titles.0.get("lyapunov").map_or("$lambda_max$", String::as_str));
        let mut exponent = Panel::new([across, Axis { title, ..Axis::in_words("lyapunov") }]);
        exponent.add("zero", "", Item::line(ends.map(|end| [end, 0.0]).into(), Pen::solid(GREY, 0.8)));
        // The exponent is no smooth function, and a point halfway keeps each piece straight.
        let values = points(table.own_column("lyapunov")?);
        let pieces = values.array_windows().flat_map(|[a, b]| [*a, [0, 1].map(|k| a[k].midpoint(b[k]))]);
        exponent.add(
            "lyapunov",
            "",
            Item::line(pieces.chain(values.last().copied()).collect(), Pen::solid(VERMILION, 1.0)),
        );
        let suffix = format!("orbit-diagram-{state}");
        let mut figure = self.diagram(Subject::OrbitDiagram, &suffix, x, std::slice::from_ref(state));
        let words = if self.results.map {
            figure.panels.first_mut()?.marks.splice(..0, maxima.marks);
            "The dots are iterates, and below is the largest Lyapunov exponent, from one trajectory at each value."
        } else {
            figure.panels.push(maxima);
            "Below are the local maxima and the largest Lyapunov exponent, from one trajectory at each value."
        };
        figure.panels.push(exponent);
        figure.caption.insert(1, words.to_owned());
        Some(figure)
    }
}
