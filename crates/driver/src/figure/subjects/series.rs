//! The figures of a run of trajectories, and the first of them: quantities over time.

use super::{Drawing, shown_states};
use crate::{
    figure::chart::{Figure, Panel},
    session::Subject,
};

impl Drawing<'_> {
    pub(super) fn of_trajectories(&self) -> Vec<Figure> {
        let (states, spec) = (&self.results.states, self.spec);
        if spec.section.is_some() {
            return self.section().into_iter().collect();
        }
        let named: Vec<&String> = spec.x.iter().chain(&spec.y).collect();
        let are_states = spec.x.is_some() && named.iter().all(|name| states.contains(name));
        let shown: Vec<&String> = if are_states { named } else { states.iter().collect() };
        let usual = |subject: Subject| spec.only == Some(subject) || (spec.only.is_none() && !self.has_own_axes());
        let mut figures = Vec::new();
        match shown[..] {
            [x, y] if are_states && self.wants(Subject::Main) => {
                figures.extend(self.portrait(Subject::Main, "", [x, y]))
            }
            _ => figures.extend(self.series(shown_states(states), "Trajectories", "")),
        }
        if let Some(&names) = shown.first_chunk().filter(|_| usual(Subject::Phase)) {
            figures.extend(self.portrait(Subject::Phase, "phase", names));
        }
        if let Some(&names) = shown.first_chunk().filter(|_| usual(Subject::Phase3d)) {
            figures.extend(self.portrait_in_space(names));
        }
        figures.extend(usual(Subject::Section).then(|| self.section()).flatten());
        figures.extend(usual(Subject::Basins).then(|| self.basins()).flatten());
        figures
    }

    /// The first state, and under it the response to a kick to each.
    pub(super) fn phase_response(&self) -> Option<Figure> {
        let (states, table) = (&self.results.states, &self.run.branches.first()?.table);
        let has_values = |column: &usize| table.rows().any(|row| row[*column].is_finite());
        let responses =
            (1 + states.len()..table.columns.len()).filter(has_values).map(|column| table.columns[column].clone());
        let shown = shown_states(&states.iter().take(1).cloned().chain(responses).collect::<Vec<_>>());
        self.series(shown, "Phase response", "Z is the advance in time for each unit of a small kick to a state.")
    }

    /// Of the `usual` quantities, unless others are asked for.
    fn series(&self, usual: Vec<String>, title: &str, remark: &str) -> Option<Figure> {
        let x = self.spec.x.as_ref().or(self.run.branches.first()?.table.columns.first())?;
        let ys = if self.spec.y.is_empty() { usual } else { self.spec.y.clone() };
        let panel = |y: &String| {
            let (mut panel, [across, up]) =
                (Panel::new([x, y].map(|it| self.axis(it))), [x, y].map(|it| self.quantity(it)));
            for branch in self.branches() {
                let points = across.along(branch).concat().into_iter().zip(up.along(branch).concat()).map(Into::into);
                for stretch in self.stretches(branch) {
                    self.add_trajectory(&mut panel, &branch.id, stretch.words, points.clone().collect(), stretch.pen);
                }
            }
            // Time has no margins.
            let times = panel.marks.iter().flat_map(|mark| mark.item.points()).map(|[time, _]| *time);
            panel.axes[0].limits = crate::numbers::padded_range(times, 0.0).filter(|_| self.spec.x.is_none());
            panel
        };
        let words = format!("{title}: {} against {x}.", ys.join(", "));
        Some(self.figure(Subject::Main, "", ys.iter().map(panel).collect(), &[&words, remark]))
    }
}
