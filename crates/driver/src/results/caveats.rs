//! Caveats as they are stored, and told briefly.

use hopfold_continuation::{Caveat, CaveatKind, Weight};
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::{Results, RunResult};

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct CaveatResult {
    pub(crate) kind: String,
    /// The id of the branch that it applies to, if not to the whole run.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) branch: Option<String>,
    pub(crate) at: IndexMap<String, Option<f64>>,
    pub(crate) text: String,
}

impl CaveatResult {
    pub(crate) fn new(caveat: &Caveat, branch: Option<&str>) -> Self {
        let at = caveat.at.iter().map(|(name, value)| (name.clone(), Some(*value))).collect();
        Self { kind: caveat.kind.name().to_owned(), branch: branch.map(str::to_owned), at, text: caveat.text.clone() }
    }

    /// `None` for a kind of a later version.
    pub(crate) fn known_kind(&self) -> Option<CaveatKind> {
        CaveatKind::ALL.iter().copied().find(|kind| kind.name() == self.kind)
    }

    pub(crate) fn weight(&self) -> Weight {
        self.known_kind().map_or(Weight::Doubt, CaveatKind::weight)
    }
}

impl RunResult {
    /// Adds a caveat, and its warning if it weighs enough and is not why the run failed. The warning begins with
    /// `subject`.
    pub(crate) fn caution(&mut self, caveat: CaveatResult, subject: Option<&str>) {
        if caveat.weight() > Weight::Scope && !self.failed_because_of(&caveat) {
            self.warnings.push(subject.map_or_else(|| caveat.text.clone(), |it| format!("{it}: {}", caveat.text)));
        }
        self.caveats.push(caveat);
    }

    fn failed_because_of(&self, caveat: &CaveatResult) -> bool {
        self.message.is_some() && matches!(caveat.known_kind(), Some(CaveatKind::Stalled | CaveatKind::Interrupted))
    }
}

/// All caveats of one kind.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct CaveatGroup {
    /// The kind's fixed name.
    pub kind: String,
    /// How much it takes away from the results.
    pub weight: Weight,
    /// The first of them in words, after the id of its run or branch.
    pub first: String,
    /// How many there are.
    pub count: usize,
}

impl Results {
    /// The caveats by kind, the weightiest first. Those that a failed run's message tells already are left out.
    pub fn caveats(&self) -> Vec<CaveatGroup> {
        let mut groups: IndexMap<&str, CaveatGroup> = IndexMap::new();
        for run in &self.runs {
            for caveat in run.caveats.iter().filter(|caveat| !run.failed_because_of(caveat)) {
                let group = groups.entry(&caveat.kind).or_insert_with(|| CaveatGroup {
                    kind: caveat.kind.clone(),
                    weight: caveat.weight(),
                    first: format!("{}: {}", caveat.branch.as_ref().unwrap_or(&run.id), caveat.text),
                    count: 0,
                });
                group.count += 1;
            }
        }
        groups.sort_by(|_, a, _, b| b.weight.cmp(&a.weight));
        groups.into_values().collect()
    }
}
