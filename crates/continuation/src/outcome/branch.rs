//! A computed curve.

use num_complex::Complex64 as Complex;

use super::{Caveat, Special, Structure};

/// What a branch is a curve of.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum BranchKind {
    /// Equilibria in one parameter.
    Equilibrium,
    /// Limit cycles in one parameter.
    Cycle,
    /// Folds of equilibria in two parameters.
    Fold,
    /// Hopf points in two parameters.
    Hopf,
    /// Branch points that persist in two parameters.
    BranchPoint,
    /// Folds of cycles in two parameters.
    CycleFold,
    /// Period doublings in two parameters.
    PeriodDoubling,
    /// Neimark-Sacker points in two parameters.
    Torus,
    /// Homoclinic orbits in two parameters.
    Homoclinic,
    /// Equilibria on a kink in two parameters.
    Corner,
    /// Orbits from one saddle to another in two parameters.
    Heteroclinic,
    /// Branch points of cycles that persist in two parameters.
    CycleBranchPoint,
}

impl BranchKind {
    /// Whether its points are cycles or other orbits, and not equilibria.
    pub(crate) fn is_of_orbits(self) -> bool {
        !matches!(self, Self::Equilibrium | Self::Fold | Self::Hopf | Self::BranchPoint | Self::Corner)
    }

    /// How many parameters vary along it.
    pub fn free_parameters(self) -> usize {
        if matches!(self, Self::Equilibrium | Self::Cycle) { 1 } else { 2 }
    }

    /// The name of the run type that computes it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Equilibrium => "equilibrium",
            Self::Cycle => "cycle",
            Self::Fold => "fold",
            Self::Hopf => "hopf",
            Self::BranchPoint => "branch-point",
            Self::CycleFold => "cycle-fold",
            Self::PeriodDoubling => "period-doubling",
            Self::Torus => "torus",
            Self::Homoclinic => "homoclinic",
            Self::Corner => "corner",
            Self::Heteroclinic => "heteroclinic",
            Self::CycleBranchPoint => "cycle-branch-point",
        }
    }
}

/// A curve with its special points.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Branch {
    /// What it is a curve of.
    pub kind: BranchKind,
    /// The points in order along it, special points included.
    pub points: Vec<Point>,
    /// The special points in the same order.
    pub special: Vec<Special>,
    /// Why it stops at its first and at its last point.
    pub ends: [End; 2],
    /// Early stops, and anything else that a reader should know.
    pub caveats: Vec<Caveat>,
    /// The texts of the caveats that weigh more than [`Weight::Scope`](crate::Weight::Scope).
    pub warnings: Vec<String>,
    /// What was recognised in the equations.
    pub structure: Structure,
}

impl Branch {
    /// As yet without caveats.
    pub(crate) fn new(kind: BranchKind, points: Vec<Point>, special: Vec<Special>, ends: [End; 2]) -> Self {
        Self { kind, points, special, ends, caveats: Vec::new(), warnings: Vec::new(), structure: Structure::default() }
    }

    /// Drops all other rows. An end that this moves is a `new` one.
    pub(crate) fn keep_rows(&mut self, rows: std::ops::RangeInclusive<usize>, new: &End) {
        let is_moved = [*rows.start() > 0, rows.end() + 1 < self.points.len()];
        self.ends.iter_mut().zip(is_moved).filter(|(_, is_moved)| *is_moved).for_each(|(end, _)| *end = new.clone());
        self.special.retain(|point| rows.contains(&point.row));
        self.special.iter_mut().for_each(|point| point.row -= rows.start());
        self.points = self.points.drain(rows).collect();
    }

    /// Its first and its last point, if it ends there in this way.
    pub(crate) fn ends_by(&self, wanted: End) -> impl Iterator<Item = &Point> {
        let ends = self.ends.iter().zip([self.points.first(), self.points.last()]);
        ends.filter_map(move |(end, point)| point.filter(|_| *end == wanted))
    }
}

/// A point of a branch.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Point {
    /// The free parameters, in the order in which they were freed.
    pub parameters: Vec<f64>,
    /// An equilibrium, or one point of a cycle. A sink that is left out is NaN.
    pub state: Vec<f64>,
    /// Whether it attracts; `None` if that could not be computed reliably. A bifurcation point does not. On a curve of
    /// bifurcations: whether every direction but the critical ones does.
    pub stable: Option<bool>,
    /// Whether it is an equilibrium that neither attracts nor repels, as a centre. It is then not `stable`.
    pub neutral: bool,
    /// In a diagram: whether a state is negative here that cannot become so from the given state.
    pub unreachable: bool,
    /// On a diagram's curve of folds: whether the saddle-node lies on an attracting invariant circle.
    pub on_circle: bool,
    /// Eigenvalues by falling real part (the rightmost only, for a large model). For a cycle of finite period: the
    /// logarithms of the Floquet multipliers, the trivial one first. Maps and forced models have no trivial one, and a
    /// map has such logarithms at its fixed points too.
    pub spectrum: Vec<Complex>,
    /// The size of a cycle.
    pub extent: Option<Extent>,
    /// Quantities that belong to this kind of curve, such as `l1`.
    pub values: Vec<(&'static str, f64)>,
    /// The model's `aux` quantities at an equilibrium.
    pub aux: Vec<f64>,
}

/// The period and range of a cycle.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Extent {
    /// The period; infinite for a homoclinic orbit.
    pub period: f64,
    /// The least value of each state.
    pub min: Vec<f64>,
    /// The greatest value of each state.
    pub max: Vec<f64>,
    /// For a positive state followed in its logarithm: log10 of its minimum, which may itself be too small for `f64`.
    pub log10_min: Vec<Option<f64>>,
    /// The least and the greatest value of each of the model's `aux` quantities.
    pub aux: Vec<[f64; 2]>,
    /// States at points around the orbit, if [`Options::sketch_orbits`](crate::Options::sketch_orbits) is set.
    pub sketch: Vec<Vec<f64>>,
}

/// Why a branch stops. Running out of range is an outcome, not an error.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum End {
    /// A free parameter reached an end of its range.
    Range,
    /// A state left the region.
    Region,
    /// The curve came back to its start.
    Closed,
    /// A state grows without bound.
    Unbounded,
    /// The cycles shrink into a Hopf point.
    Hopf,
    /// The doubled cycles merge with a cycle of half the period.
    PeriodDoubling,
    /// A species dies out, and the cycles merge with those that lack it. Or it dies out at a homoclinic orbit's saddle.
    BranchPoint,
    /// The period becomes infinite.
    Homoclinic,
    /// The period reached the given limit.
    MaxPeriod,
    /// The curve ends in a point of codimension 2.
    CodimensionTwo,
    /// The curve meets a kink or a jump of the equations, and does not go on beyond it.
    Corner,
    /// The curve runs into a point where the rates have no derivative.
    Singular,
    /// Beyond here the given state does not come to rest on a continuum of equilibria.
    Continuum,
    /// The limit on points was reached.
    MaxPoints,
    /// The curve has spent its share of a diagram's budget of work.
    Budget,
    /// The monitor ended the computation.
    Interrupted,
    /// No further step could be made, for the reason given.
    Stalled(String),
}

impl End {
    /// Whether the curve itself goes on.
    pub(crate) fn is_cut_short(&self) -> bool {
        matches!(self, Self::Budget | Self::MaxPoints | Self::Stalled(_))
    }

    /// A short fixed name.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Range => "range",
            Self::Region => "region",
            Self::Closed => "closed",
            Self::Unbounded => "unbounded",
            Self::Hopf => "hopf",
            Self::PeriodDoubling => "period-doubling",
            Self::BranchPoint => "branch-point",
            Self::Homoclinic => "homoclinic",
            Self::MaxPeriod => "max-period",
            Self::CodimensionTwo => "codimension-2",
            Self::Corner => "corner",
            Self::Singular => "singular",
            Self::Continuum => "continuum",
            Self::MaxPoints => "max-points",
            Self::Budget => "budget",
            Self::Interrupted => "interrupted",
            Self::Stalled(_) => "stalled",
        }
    }
}
