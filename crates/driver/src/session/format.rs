//! The session format. The comments here become the descriptions in its JSON Schema.

use hopfold_continuation::BranchKind;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{FigureSpec, Named, Number, scalars::TextOr};

/// The newest version of sessions and results that this build reads, and the one that it writes.
pub(crate) const VERSION: u32 = 1;

/// A hopfold session: a model, its values, and what to compute.
#[derive(Debug, Clone, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Session {
    /// Where an editor finds this schema.
    #[serde(rename = "$schema", default, skip_serializing_if = "Option::is_none")]
    pub(crate) schema: Option<String>,
    /// The version of the format: 1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) version: Option<Number>,
    /// Free text.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub(crate) about: String,
    /// A built-in model's name, or an object with `equations` or `file`.
    pub(crate) model: ModelSpec,
    /// Values of parameters; null is one still to be filled in.
    #[serde(default, skip_serializing_if = "Named::is_empty")]
    pub(crate) parameters: Named<Option<Number>>,
    /// A rough guess of an equilibrium, or the start of a trajectory.
    #[serde(default, skip_serializing_if = "Named::is_empty")]
    pub(crate) state: Named<Option<Number>>,
    /// Bounds on states for every run; null is no bound.
    #[serde(default, skip_serializing_if = "Named::is_empty")]
    pub(crate) within: Named<[Option<Number>; 2]>,
    /// Helpers of the model that the tables are to show too.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) aux: Vec<String>,
    /// Readable names of states and parameters, for figures.
    #[serde(default, skip_serializing_if = "Named::is_empty")]
    pub(crate) labels: Named<String>,
    /// Settings under MatCont's names, for every run. Never needed.
    #[serde(default, skip_serializing_if = "Named::is_empty")]
    pub(crate) options: Named<Literal>,
    /// What to compute.
    pub(crate) runs: Vec<Run>,
    /// Figures to draw in place of a run's usual ones.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) figures: Vec<FigureSpec>,
    /// Claims for `hopfold verify`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) expect: Vec<Expect>,
}

pub(crate) type ModelSpec = TextOr<Equations>;

/// A model of one's own.
#[derive(Debug, Clone, Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Equations {
    /// Lines such as `x' = r*x*(1 - x/K)`, `helper = ...` and `f(u) = ...`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) equations: Option<Vec<String>>,
    /// A plain, SBML, .ode, .mat or .m file, relative to the session.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) file: Option<String>,
}

/// One computation.
#[derive(Debug, Clone, Default, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Run {
    /// Its name, unique in the session.
    pub(crate) id: String,
    /// What it computes.
    #[serde(rename = "type")]
    pub(crate) kind: RunType,
    /// Free text.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub(crate) about: String,
    /// The special point of an earlier run to start from: a label such as `eq:H1`, or the nearest of a type.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) from: Option<TextOr<Nearest>>,
    /// For `heteroclinic`, in place of `from`: rough states of the saddle that the orbit leaves, and of the one that it reaches.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) between: Option<[Named<Number>; 2]>,
    /// Each free parameter with its range.
    #[serde(default, skip_serializing_if = "Named::is_empty")]
    pub(crate) vary: Named<[Number; 2]>,
    /// Values of free parameters at which exact points are wanted.
    #[serde(default, skip_serializing_if = "Named::is_empty")]
    pub(crate) at: Named<Vec<Number>>,
    /// Bounds on states; null is no bound.
    #[serde(default, skip_serializing_if = "Named::is_empty")]
    pub(crate) within: Named<[Option<Number>; 2]>,
    /// This run's own values of parameters.
    #[serde(default, skip_serializing_if = "Named::is_empty")]
    pub(crate) parameters: Named<Option<Number>>,
    /// This run's own guess or start.
    #[serde(default, skip_serializing_if = "Named::is_empty")]
    pub(crate) state: Named<Option<Number>>,
    /// This run's own settings.
    #[serde(default, skip_serializing_if = "Named::is_empty")]
    pub(crate) options: Named<Literal>,
    /// A family of cycles ends at this period.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) max_period: Option<Number>,
    /// For `diagram`: false follows equilibria only.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) cycles: Option<bool>,
    /// For `diagram`: how many period doublings in a row to follow.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) doublings: Option<Number>,
    /// For `diagram` in one parameter: whether it has an orbit diagram, if not only where there is chaos or a torus.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) orbit_diagram: Option<bool>,
    /// For `simulate`: the first and the last time.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) time: Option<[Number; 2]>,
    /// For `simulate`: several starts; a state left out has its value from `state`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) starts: Vec<Named<Number>>,
    /// For `simulate`: two states with ranges, over which the basins of attraction are drawn.
    #[serde(default, skip_serializing_if = "Named::is_empty")]
    pub(crate) basin: Named<[Number; 2]>,
    /// For `basin`: starts along each side (default 40).
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) cells: Option<Number>,
    /// For `sweep`: the id of the earlier run to repeat.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) repeat: Option<String>,
    /// For `sweep`: values of other parameters, of which every combination is taken.
    #[serde(default, skip_serializing_if = "Named::is_empty")]
    pub(crate) grid: Named<Axis>,
    /// For `sweep`: a CSV file, relative to the session, with a column for each parameter and a row for each member.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) csv: Option<String>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum RunType {
    /// One curve of equilibria in one parameter.
    #[default]
    Equilibrium,
    /// Every equilibrium at fixed parameters.
    Equilibria,
    /// Trajectories.
    Simulate,
    /// A family of limit cycles in one parameter.
    Cycle,
    /// A curve of folds in two parameters.
    Fold,
    /// A curve of Hopf points in two parameters.
    Hopf,
    /// A curve of persistent branch points in two parameters.
    BranchPoint,
    /// A curve of folds of cycles in two parameters.
    CycleFold,
    /// A curve of period doublings in two parameters.
    PeriodDoubling,
    /// A curve of Neimark-Sacker points in two parameters.
    Torus,
    /// A curve of homoclinic orbits in two parameters.
    Homoclinic,
    /// A curve of orbits from one saddle to another in two parameters.
    Heteroclinic,
    /// A curve of persistent branch points of cycles in two parameters.
    CycleBranchPoint,
    /// A curve of equilibria on a kink in two parameters.
    Corner,
    /// How a cycle's phase answers a small kick.
    PhaseResponse,
    /// Every curve in the region, in one parameter or two.
    Diagram,
    /// An earlier run repeated over many values of other parameters.
    Sweep,
}

impl RunType {
    const CURVES: [(Self, BranchKind); 12] = [
        (Self::Equilibrium, BranchKind::Equilibrium),
        (Self::Cycle, BranchKind::Cycle),
        (Self::Fold, BranchKind::Fold),
        (Self::Hopf, BranchKind::Hopf),
        (Self::BranchPoint, BranchKind::BranchPoint),
        (Self::CycleFold, BranchKind::CycleFold),
        (Self::PeriodDoubling, BranchKind::PeriodDoubling),
        (Self::Torus, BranchKind::Torus),
        (Self::Homoclinic, BranchKind::Homoclinic),
        (Self::Heteroclinic, BranchKind::Heteroclinic),
        (Self::CycleBranchPoint, BranchKind::CycleBranchPoint),
        (Self::Corner, BranchKind::Corner),
    ];

    /// The kind of curve that a run of this type follows, if it follows one.
    pub(crate) fn curve(self) -> Option<BranchKind> {
        Self::CURVES.iter().find(|pair| pair.0 == self).map(|pair| pair.1)
    }

    /// Whether its rows are times.
    pub(crate) fn is_in_time(self) -> bool {
        matches!(self, Self::Simulate | Self::PhaseResponse)
    }

    pub(crate) fn of_curve(kind: BranchKind) -> Self {
        Self::CURVES.iter().find(|pair| pair.1 == kind).map_or(Self::Diagram, |pair| pair.0)
    }

    pub(crate) fn name(self) -> &'static str {
        match (self.curve(), self) {
            (Some(kind), _) => kind.name(),
            (_, Self::Equilibria) => "equilibria",
            (_, Self::Simulate) => "simulate",
            (_, Self::PhaseResponse) => "phase-response",
            (_, Self::Sweep) => "sweep",
            _ => "diagram",
        }
    }
}

/// The special point of a type that is nearest to the given values.
#[derive(Debug, Clone, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Nearest {
    /// The id of an earlier run.
    pub(crate) run: String,
    /// A type of special point, such as `H`.
    #[serde(rename = "type")]
    pub(crate) kind: String,
    /// Values of parameters or states; without any, the first point of the type is taken.
    #[serde(default, skip_serializing_if = "Named::is_empty")]
    pub(crate) near: Named<Number>,
}

/// The values of one swept parameter.
#[derive(Debug, Clone, Deserialize, Serialize, JsonSchema)]
#[serde(untagged, deny_unknown_fields, expecting = "a list of numbers, or an object with `from`, `to` and `points`")]
pub(crate) enum Axis {
    List(Vec<Number>),
    /// Evenly spaced, both ends included.
    Even {
        from: Number,
        to: Number,
        points: Number,
    },
}

/// A claim about a run's special points.
#[derive(Debug, Clone, Deserialize, Serialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub(crate) struct Expect {
    /// The id of a run.
    pub(crate) run: String,
    /// A type of special point, such as `H`.
    #[serde(rename = "type")]
    pub(crate) kind: String,
    /// Parameters that one such point has.
    #[serde(default, skip_serializing_if = "Named::is_empty")]
    pub(crate) parameters: Named<Number>,
    /// States that it has.
    #[serde(default, skip_serializing_if = "Named::is_empty")]
    pub(crate) state: Named<Number>,
    /// Values that it has; the prefix `abs_` compares a magnitude.
    #[serde(default, skip_serializing_if = "Named::is_empty")]
    pub(crate) values: Named<Literal>,
    /// Instead: how many points of the type the run has.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) count: Option<Number>,
    /// The relative tolerance (default 1e-6).
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) rtol: Option<Number>,
    /// The absolute tolerance (default 1e-9).
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) atol: Option<Number>,
    /// Free text, which `verify` shows.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub(crate) note: String,
}

#[derive(Debug, Clone, Deserialize, Serialize, JsonSchema)]
#[serde(untagged, expecting = "a number, true, false or a word")]
pub(crate) enum Literal {
    Flag(bool),
    Number(Number),
    Text(String),
}
