//! Which figures are asked for: by the session, by a caller, or by both.

use hopfold_model::text::suggestion;

use crate::{
    results::{Results, RunResult},
    session::{FigureSpec, Limits, Log, Number},
};

/// What to draw, where not the usual. A session's `figures` can say more.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct View {
    /// The id of the only run to draw.
    pub run: Option<String>,
    /// The horizontal axis: a column, or any expression of states, parameters and columns.
    pub x: Option<String>,
    /// The vertical axis of each panel.
    pub y: Vec<String>,
    /// The limits of the horizontal axis, and of the vertical ones.
    pub limits: [Option<[f64; 2]>; 2],
    /// Whether those are logarithmic. If only one is said, the other is not.
    pub log: [Option<bool>; 2],
}

impl View {
    pub(crate) fn spec(&self) -> FigureSpec {
        let [xlim, ylim] = self.limits.map(|limits| limits.map(|range| range.map(Number)));
        let log = match self.log {
            [None, None] => None,
            [Some(true), Some(true)] => Some(Log::Xy),
            [Some(true), _] => Some(Log::X),
            [_, Some(true)] => Some(Log::Y),
            _ => Some(Log::None),
        };
        let (run, x, y, ylim) = (self.run.clone(), self.x.clone(), self.y.clone(), ylim.map(Limits::All));
        FigureSpec { run, x, y, xlim, ylim, log, ..FigureSpec::default() }
    }
}

/// The session's figures and then the usual ones of any other runs, each with its runs, and changed by `wishes`.
pub(super) fn specs<'a>(
    results: &'a Results,
    wishes: &FigureSpec,
) -> Result<Vec<(FigureSpec, Vec<&'a RunResult>)>, String> {
    let ids = || results.runs.iter().map(|run| run.id.as_str());
    if let Some(id) = wishes.run.as_ref().filter(|id| !ids().any(|own| own == *id)) {
        return Err(format!("there is no run `{id}`{}", suggestion(id, ids())));
    }
    let covers = |spec: &FigureSpec, run: &RunResult| spec.run.as_ref().is_none_or(|id| *id == run.id);
    let mut stored: Vec<FigureSpec> = match results.session.get("figures") {
        Some(list) => serde_json::from_value(list.clone()).map_err(|cause| format!("figures: {cause}"))?,
        None => Vec::new(),
    };
    // Whoever names what to draw wants that once, and not in the place of each stored figure.
    if wishes.x.is_some() || !wishes.y.is_empty() || wishes.section.is_some() || wishes.only.is_some() {
        stored.clear();
    }
    let wanted = || results.runs.iter().filter(|run| covers(wishes, run));
    let own =
        stored.iter().map(|spec| (spec.overridden_by(wishes), wanted().filter(|run| covers(spec, run)).collect()));
    let others = wanted().filter(|run| !stored.iter().any(|spec| covers(spec, run))).collect();
    let mut specs: Vec<(FigureSpec, Vec<&RunResult>)> = own.chain([(wishes.clone(), others)]).collect();
    specs.retain(|(_, runs)| !runs.is_empty());
    Ok(specs)
}
