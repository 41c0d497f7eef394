//! The stretches of a branch that are drawn alike.

use std::{collections::HashSet, ops::Range};

use serde::Serialize;

use super::Drawing;
use crate::{
    figure::{
        chart::Pen,
        palette::{BLACK, BLUE, GREEN, GREY, ORANGE, PURPLE, SERIES, VERMILION},
        typeset::Text,
    },
    results::BranchResult,
    session::RunType,
};

#[derive(Serialize)]
pub(crate) struct Stretch {
    pub(crate) rows: Range<usize>,
    pub(super) words: Text,
    pub(super) pen: Pen,
}

impl Drawing<'_> {
    pub(crate) fn stretches(&self, branch: &BranchResult) -> Vec<Stretch> {
        let all = match branch.kind {
            RunType::Equilibria => Vec::new(),
            kind if kind.is_in_time() => vec![(0..branch.table.rows().len(), self.of_trajectory(branch))],
            _ => of_curve(branch),
        };
        all.into_iter().map(|(rows, (words, pen))| Stretch { rows, words: Text::plain(&words), pen }).collect()
    }

    /// It has words if there are several, and colours enough to tell them apart.
    fn of_trajectory(&self, branch: &BranchResult) -> (String, Pen) {
        /// More points than these are many loops, which a thick line would blur.
        const MANY: f64 = 2000.0;
        let (all, width) = (&self.run.branches, 1.3 * (MANY / branch.points as f64).sqrt().clamp(0.25, 1.0));
        let index = all.iter().position(|other| other.id == branch.id).unwrap_or(0);
        let words =
            if (2..=SERIES.len()).contains(&all.len()) { format!("start {}", index + 1) } else { String::new() };
        (words, Pen::solid(SERIES[index % SERIES.len()], width))
    }
}

fn of_curve(branch: &BranchResult) -> Vec<(Range<usize>, (String, Pen))> {
    let table = &branch.table;
    let column = if branch.kind == RunType::Hopf { table.own_column("l1") } else { table.verdict_column() };
    let marks: Vec<f64> = table.rows().map(|row| column.map_or(f64::NAN, |column| row[column])).collect();
    let special: HashSet<usize> =
        branch.special.iter().filter(|point| point.kind != "UZ").map(|point| point.row).collect();
    // A bifurcation point belongs to neither side, so the other end of a piece decides.
    let verdict = |row: usize| {
        let ends = [row, row + 1].map(|end| if special.contains(&end) { f64::NAN } else { marks[end] });
        let mark = ends[0].max(ends[1]);
        (!mark.is_nan()).then_some(if branch.kind == RunType::Hopf { mark < 0.0 } else { mark > 0.0 })
    };
    let [neutral, unreachable, on_circle] = ["neutral", "unreachable", "on_circle"].map(|name| branch.flags(name));
    let mut stretches: Vec<(Range<usize>, (String, Pen))> = Vec::new();
    for row in 0..marks.len().saturating_sub(1) {
        let between_special = special.contains(&row) && special.contains(&(row + 1));
        let own = match () {
            () if unreachable[row] || unreachable[row + 1] => ("unreachable".to_owned(), Pen::solid(GREY, 0.8)),
            () if neutral[row] || neutral[row + 1] => ("neutral equilibrium".to_owned(), Pen::solid(GREEN, 2.0)),
            () if on_circle[row] && on_circle[row + 1] => {
                ("fold on an invariant circle".to_owned(), Pen::solid(ORANGE, 2.6))
            }
            () => style(branch.kind, verdict(row)),
        };
        match (stretches.last_mut(), own) {
            (Some((range, last)), own) if *last == own || between_special => range.end = row + 2,
            (_, own) => stretches.push((row..row + 2, own)),
        }
    }
    stretches
}

fn style(kind: RunType, verdict: Option<bool>) -> (String, Pen) {
    let plain = |words: &str, colour, dashes| (words.to_owned(), Pen { colour, width: 1.6, dashes });
    let (noun, colour) = match kind {
        RunType::Equilibrium => ("equilibrium", BLACK),
        RunType::Cycle => ("cycle", BLUE),
        RunType::Hopf if verdict == Some(true) => return plain("supercritical Hopf", VERMILION, &[]),
        RunType::Hopf if verdict == Some(false) => return plain("subcritical Hopf", VERMILION, Pen::DASHED),
        RunType::Hopf => return plain("Hopf", VERMILION, Pen::DOTTED),
        RunType::Fold => return plain("fold", BLACK, &[]),
        RunType::BranchPoint => return plain("branch point", BLACK, Pen::DOTTED),
        RunType::Corner => return plain("equilibrium on a kink", ORANGE, &[]),
        RunType::CycleFold => return plain("fold of cycles", BLUE, &[]),
        RunType::PeriodDoubling => return plain("period doubling", GREEN, &[10.0, 3.5]),
        RunType::Torus => return plain("torus", PURPLE, &[8.0, 3.0, 1.5, 3.0]),
        RunType::CycleBranchPoint => return plain("branch point of cycles", BLUE, Pen::DOTTED),
        RunType::Heteroclinic => return plain("heteroclinic", PURPLE, &[]),
        _ => return plain("homoclinic", GREEN, &[8.0, 3.0, 1.0, 3.0, 1.0, 3.0]),
    };
    match verdict {
        Some(true) => (format!("stable {noun}"), Pen::solid(colour, 1.9)),
        Some(false) => (format!("unstable {noun}"), Pen { colour, width: 1.2, dashes: Pen::DASHED }),
        None => (format!("{noun}, stability unknown"), Pen { colour: GREY, width: 1.5, dashes: Pen::DOTTED }),
    }
}
