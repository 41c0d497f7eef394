//! What there are figures of.

mod contours;
mod curves;
mod orbit_diagram;
mod portrait;
mod quantity;
mod section;
mod series;
mod shading;
mod space;
mod stretches;
mod surface;
mod sweep;

use std::path::Path;

use hopfold_continuation::Kind;
use hopfold_model::text::{excerpt, suggestion};

use super::{
    chart::{Axis, Figure, Panel, Symbol},
    palette::{BLUE, GREEN, ORANGE, PURPLE, SKY, VERMILION, WHITE, YELLOW},
    typeset::Text,
};
use crate::{
    Error,
    numbers::number,
    results::{BranchResult, Results, RunResult},
    session::{FigureSpec, RunType, Subject},
};

/// More states than this get a panel only for a few, evenly taken.
const MOST_PANELS: usize = 8;

/// A run, with how it is to be drawn.
pub(crate) struct Drawing<'a> {
    pub(crate) results: &'a Results,
    run: &'a RunResult,
    spec: &'a FigureSpec,
}

impl<'a> Drawing<'a> {
    pub(crate) fn new(results: &'a Results, run: &'a RunResult, spec: &'a FigureSpec) -> Self {
        Self { results, run, spec }
    }

    /// The results are stored in `folder`.
    pub(crate) fn figures(&self, folder: &Path) -> Result<Vec<Figure>, Error> {
        let mut figures = match (self.run.kind, &self.run.sweep) {
            (_, Some(sweep)) => self.of_sweep(sweep, folder)?,
            (RunType::Equilibria, _) => Vec::new(),
            (RunType::Simulate, _) => self.of_trajectories(),
            (RunType::PhaseResponse, _) => self.phase_response().into_iter().collect(),
            _ => self.of_curves(),
        };
        figures
            .retain(|figure| self.wants(figure.subject) && figure.panels.iter().any(|panel| !panel.marks.is_empty()));
        Ok(figures)
    }

    fn wants(&self, subject: Subject) -> bool {
        self.spec.only.is_none_or(|only| only == subject)
    }

    fn has_own_axes(&self) -> bool {
        self.spec.x.is_some() || !self.spec.y.is_empty()
    }

    /// Its caption is `sentences`, and then the values of the other parameters.
    fn figure(&self, subject: Subject, suffix: &str, panels: Vec<Panel>, sentences: &[&str]) -> Figure {
        const MOST_LISTED: usize = 60;
        let fixed = self.run.fixed_values();
        let values: Vec<String> =
            fixed.iter().take(MOST_LISTED).map(|(name, it)| format!("{name} = {}", number(*it))).collect();
        let more = if fixed.len() > MOST_LISTED { ", and more" } else { "" };
        let values = (!values.is_empty()).then(|| format!("Parameters: {}{more}.", values.join(", ")));
        let doubts =
            (!self.run.warnings.is_empty()).then(|| "The results have caveats, which should be read.".to_owned());
        let stem = self.spec.name.as_ref().unwrap_or(&self.run.id);
        let is_alone = self.spec.name.is_some() && self.spec.only.is_some();
        Figure {
            name: if suffix.is_empty() || is_alone { stem.clone() } else { format!("{stem}-{suffix}") },
            subject,
            panels,
            caption: sentences
                .iter()
                .filter(|it| !it.is_empty())
                .map(|&it| it.to_owned())
                .chain(values)
                .chain(doubts)
                .collect(),
            spec: self.spec.clone(),
        }
    }

    /// The user's, or else the readable name that the model has, or else the name as a symbol.
    pub(crate) fn title(&self, name: &str) -> Text {
        /// A longer one would not fit along its panel.
        const LONGEST_LABEL: usize = 28;
        let label = self.results.labels.get(name).filter(|it| it.chars().count() <= LONGEST_LABEL && *it != name);
        match (self.spec.titles.0.get(name), label) {
            (Some(title), _) => Text::mixed(title),
            (None, Some(label)) => Text::plain(label),
            (None, None) => Text::formula(name),
        }
    }

    fn axis(&self, name: &str) -> Axis {
        let (limits, log) = (self.run.vary.get(name).copied(), self.run.is_logarithmic(name));
        Axis { name: name.to_owned(), title: self.title(name), limits, log }
    }

    /// The run's branches that are wanted, after those of the runs that it comes from in the same parameters.
    pub(crate) fn branches(&self) -> Vec<&'a BranchResult> {
        let runs = &self.results.runs;
        let source = |run: &&'a RunResult| {
            runs.iter().find(|other| Some(&other.id) == run.from.as_ref() && other.vary.keys().eq(run.vary.keys()))
        };
        let chain: Vec<&RunResult> = std::iter::successors(Some(self.run), source).take(runs.len()).collect();
        let is_wanted = |branch: &&BranchResult| {
            self.spec
                .branches
                .as_ref()
                .is_none_or(|all| all.iter().any(|it| *it == branch.id || it == branch.kind.name()))
        };
        chain.into_iter().rev().flat_map(|run| &run.branches).filter(is_wanted).collect()
    }
}

/// Whether some of the runs, which are drawn alike, have each quantity, branch and label that is asked for.
pub(super) fn check_names(drawings: &[Drawing]) -> Result<(), String> {
    let Some(Drawing { spec, results, .. }) = drawings.first() else { return Ok(()) };
    let branches = || results.runs.iter().flat_map(|run| &run.branches);
    let points = branches().flat_map(|branch| &branch.special).map(|point| point.label.as_str());
    let labels: Vec<&str> = points.chain(Kind::ALL.iter().map(|kind| kind.code())).collect();
    let ids: Vec<&str> = branches().flat_map(|branch| [&branch.id, branch.kind.name()]).collect();
    for (key, asked, known) in [("branches", &spec.branches, ids), ("labels", &spec.labels, labels)] {
        if let Some(name) = asked.iter().flatten().find(|name| !known.contains(&name.as_str())) {
            return Err(format!("{key}: there is no `{}`{}", excerpt(name), suggestion(name, known)));
        }
    }
    for name in spec.x.iter().chain(&spec.y).cloned().chain(spec.section.as_deref().map(section::height)) {
        let mut faults = drawings.iter().map(|drawing| drawing.quantity(&name).fault());
        if let Some(first) = faults.next().flatten().filter(|_| faults.all(|fault| fault.is_some())) {
            return Err(first);
        }
    }
    Ok(())
}

fn shown_states(states: &[String]) -> Vec<String> {
    let count = states.len().min(MOST_PANELS);
    (0..count).map(|k| states[k * (states.len() - 1) / (count - 1).max(1)].clone()).collect()
}

/// A type of special point in words, and its symbol. Shape and colour both differ, so either tells types apart.
pub(crate) fn special_key(code: &str) -> (Text, Symbol) {
    const SHAPES: [(usize, f64); 7] = [(32, 0.0), (3, 0.0), (4, 0.125), (4, 0.0), (3, 0.5), (5, 0.0), (6, 0.25)];
    let position = Kind::ALL.iter().position(|kind| kind.code() == code).unwrap_or(0);
    let ((corners, rotation), fill) =
        (SHAPES[position % 7], [VERMILION, GREEN, YELLOW, SKY, PURPLE, WHITE, ORANGE, BLUE][position % 8]);
    let words = Text::plain(&format!("{code}: {}", Kind::ALL[position].meaning()));
    (words, Symbol { corners, rotation, ..Symbol::disc(fill) })
}
