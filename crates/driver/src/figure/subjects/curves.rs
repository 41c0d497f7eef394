//! Bifurcation diagrams: any quantities over one parameter, and the plane of two.

use std::collections::HashSet;

use super::{Drawing, quantity::columns, shown_states, special_key};
use crate::{
    figure::chart::{Figure, Item, Panel, Pen, Xy},
    numbers::padded_range,
    results::{BranchResult, SpecialResult},
    session::{RunType, Subject},
};

impl<'a> Drawing<'a> {
    pub(super) fn of_curves(&self) -> Vec<Figure> {
        let free: Vec<String> = self.run.vary.keys().cloned().collect();
        let Some(x) = self.spec.x.as_ref().or(free.first()) else { return Vec::new() };
        let ys = match &free[..] {
            _ if !self.spec.y.is_empty() => self.spec.y.clone(),
            [_, second] => vec![second.clone()],
            _ => shown_states(&self.states_with_values()),
        };
        let mut figures = vec![self.diagram(Subject::Main, "", x, &ys)];
        figures.extend(ys.iter().filter_map(|state| self.orbit_diagram(x, state)));
        let cycles = self.run.branches.iter().find(|branch| branch.kind == RunType::Cycle);
        if let Some(table) = cycles.map(|it| &it.table).filter(|_| self.spec.y.is_empty()) {
            let period = table.own_column("period").map(|column| table.columns[column].clone());
            figures.push(self.diagram(Subject::Period, "period", x, period.as_slice()));
        }
        let is_wanted = self.wants(Subject::Surface) && (self.spec.y.is_empty() || self.spec.only.is_some());
        figures.extend(is_wanted.then(|| self.surface()).flatten());
        figures
    }

    /// The states but for the sinks that the run leaves out, and those that its structure keeps at zero.
    pub(super) fn states_with_values(&self) -> Vec<String> {
        let has_value = |name: &&String| {
            let mut tables = self.run.branches.iter().map(|branch| (&branch.table, columns(&branch.table, name)));
            tables.any(|(table, own)| table.rows().any(|row| own.iter().any(|&k| row[k].abs() > 0.0)))
        };
        let states = &self.results.states;
        let shown =
            (!self.run.recognised.is_empty()).then(|| states.iter().filter(has_value).cloned().collect::<Vec<_>>());
        shown.filter(|shown| !shown.is_empty()).unwrap_or_else(|| states.clone())
    }

    pub(super) fn diagram(&self, subject: Subject, suffix: &str, x: &str, ys: &[String]) -> Figure {
        let panels: Vec<Panel> = ys.iter().map(|y| self.panel(x, y)).collect();
        let has_cycles = self.branches().iter().any(|branch| branch.kind == RunType::Cycle);
        let is_shaded = panels.iter().flat_map(|panel| &panel.marks).any(|mark| matches!(mark.item, Item::Area { .. }));
        let sentences = [
            &*format!("Bifurcation diagram of {} against {x}.", ys.join(", ")),
            if has_cycles && subject != Subject::Period {
                "A cycle is shown by its least and its greatest value."
            } else {
                ""
            },
            if is_shaded {
                "The shading is what is stable, from samples of each region; white is not determined."
            } else {
                ""
            },
        ];
        self.figure(subject, suffix, panels, &sentences)
    }

    fn panel(&self, x: &str, y: &str) -> Panel {
        /// Periods that differ by this factor get a logarithmic axis.
        const WIDE: f64 = 30.0;
        let (mut panel, [across, up]) =
            (Panel::new([x, y].map(|name| self.axis(name))), [x, y].map(|it| self.quantity(it)));
        if self.run.regions.as_ref().is_some_and(|regions| regions.axes.iter().map(|(name, _)| name).eq([x, y])) {
            panel.marks = self.shading();
        }
        let (labels, mut named, turns) =
            (self.labels(), HashSet::new(), [x, y].map(|name| self.run.angles.get(name).copied()));
        for branch in self.branches() {
            let (xs, ys, asides) = (across.along(branch), up.along(branch), self.run.asides(branch));
            let count = if xs.is_empty() || ys.is_empty() { 0 } else { xs.len().max(ys.len()) };
            for side in 0..count {
                let [xs, ys] = [&xs, &ys].map(|all| &all[side.min(all.len() - 1)]);
                let points: Vec<Xy> = xs.iter().zip(ys).map(|(&x, &y)| [x, y]).collect();
                for stretch in self.stretches(branch) {
                    for line in lines(&points[stretch.rows.clone()], &asides[stretch.rows], turns, stretch.pen) {
                        panel.add(&branch.id, stretch.words.clone(), line);
                    }
                }
                for (special, &at) in self.marked(branch).filter_map(|it| Some((it, points.get(it.row)?))) {
                    let (words, mut symbol) = special_key(&special.kind);
                    let matters = self.is_labelled(&labels, branch, special);
                    let is_named = matters && side + 1 == count && named.insert(&special.label);
                    symbol.radius *= if matters { 1.0 } else { 0.65 };
                    let label = if is_named { special.label.clone() } else { String::new() };
                    panel.add(&branch.id, words, Item::Marker { at, symbol, label });
                }
            }
        }
        if y.trim_end_matches('_') == "period" {
            let periods = padded_range(panel.marks.iter().flat_map(|mark| mark.item.points()).map(|[_, y]| *y), 0.0);
            panel.axes[1].log |= periods.is_some_and(|[low, high]| low > 0.0 && high > WIDE * low);
        }
        panel
    }

    fn owns(&self, branch: &BranchResult) -> bool {
        self.run.branches.iter().any(|own| std::ptr::eq(own, branch))
    }

    /// The points of a branch that get a marker. Of another run's, those that this one has too are left out.
    pub(crate) fn marked(&self, branch: &'a BranchResult) -> impl Iterator<Item = &'a SpecialResult> {
        let is_own = self.owns(branch);
        let is_new = |point: &SpecialResult| {
            point.kind != "UZ" && self.run.special().all(|it| it.parameters != point.parameters)
        };
        branch.special.iter().filter(move |point| !point.is_unreachable() && (is_own || is_new(point)))
    }

    /// Whether a point is labelled. Labels count within a run, so those of the runs that it comes from could repeat them.
    pub(crate) fn is_labelled(&self, labels: &HashSet<&String>, branch: &BranchResult, point: &SpecialResult) -> bool {
        labels.contains(&point.label) && (self.owns(branch) || self.run.special().all(|own| own.kind != point.kind))
    }

    /// The labels that are asked for; or all that there is room for; or those that bound the widest stable stretches.
    pub(crate) fn labels(&self) -> HashSet<&'a String> {
        const ROOM: usize = 10;
        let mut points: Vec<(f64, &String)> = Vec::new();
        for branch in self.branches() {
            let (rows, verdict): (Vec<&[f64]>, _) = (branch.table.rows().collect(), branch.table.verdict_column());
            let is_stable = |row: &&&[f64]| verdict.is_some_and(|column| row[column] == 1.0);
            let is_wanted = |point: &&SpecialResult| match &self.spec.labels {
                Some(asked) => asked.contains(&point.label) || asked.contains(&point.kind),
                None => point.kind != "UZ",
            };
            for point in self.marked(branch).filter(is_wanted).filter(|point| point.row < rows.len()) {
                let (before, after) = (rows[..point.row].iter().rev(), rows[point.row + 1..].iter());
                let stable = before.take_while(is_stable).chain(after.take_while(is_stable));
                // The first column is the first free parameter.
                points.push((stable.map(|row| (row[0] - rows[point.row][0]).abs()).fold(0.0, f64::max), &point.label));
            }
        }
        if self.spec.labels.is_none() && points.iter().map(|(_, label)| label).collect::<HashSet<_>>().len() > ROOM {
            points.retain(|(width, _)| *width > 0.0);
            points.sort_by(|(a, _), (b, _)| b.total_cmp(a));
            points.truncate(ROOM);
        }
        points.into_iter().map(|(_, label)| label).collect()
    }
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
        if let Some((piece, _)) = pieces.last_mut().filter(|_| jump != [0.0; 2]) {
            piece.extend([[f64::NAN; 2], [0, 1].map(|k| from[k] + jump[k]), to]);
        }
    }
    pieces.into_iter().map(|(points, is_aside)| Item::Line { points, pen, is_aside }).collect()
}
