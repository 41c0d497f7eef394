//! Points that are results in themselves.

use std::fmt;

use num_complex::Complex64 as Complex;

use super::{BranchKind, Doubt, Extent, Point, Restart};

macro_rules! kinds {
    ($($kind:ident $code:literal $meaning:literal,)*) => {
        /// The type of a special point.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum Kind {
            $(#[doc = concat!("`", $code, "`: ", $meaning, ".")] $kind,)*
        }

        impl Kind {
            /// Every type.
            pub const ALL: &[Self] = &[$(Self::$kind),*];

            /// Its abbreviation, as in MatCont.
            pub fn code(self) -> &'static str {
                match self { $(Self::$kind => $code,)* }
            }

            /// Its name in words.
            pub fn meaning(self) -> &'static str {
                match self { $(Self::$kind => $meaning,)* }
            }
        }
    };
}

kinds! {
    Hopf "H" "Hopf point",
    Fold "LP" "fold",
    BranchPoint "BP" "branch point",
    Equilibrium "EQ" "equilibrium",
    TrajectoryEnd "END" "end of a trajectory",
    Marked "UZ" "requested point",
    CycleFold "LPC" "fold of cycles",
    PeriodDoubling "PD" "period doubling",
    Torus "NS" "torus bifurcation",
    CycleBranchPoint "BPC" "branch point of cycles",
    Homoclinic "HOM" "infinite period",
    Cusp "CP" "cusp",
    BogdanovTakens "BT" "Bogdanov-Takens point",
    GeneralisedHopf "GH" "generalised Hopf point",
    ZeroHopf "ZH" "zero-Hopf point",
    DoubleHopf "HH" "double Hopf point",
    CycleCusp "CPC" "cusp of cycles",
    Resonance1 "R1" "1:1 resonance",
    Resonance2 "R2" "1:2 resonance",
    Resonance3 "R3" "1:3 resonance",
    Resonance4 "R4" "1:4 resonance",
    Chenciner "CH" "Chenciner point",
    FoldFlip "LPPD" "fold-flip point",
    FoldTorus "LPNS" "fold-torus point",
    FlipTorus "PDNS" "flip-torus point",
    GeneralisedFlip "GPD" "generalised period doubling",
    DoubleTorus "NSNS" "double torus point",
    Corner "BEB" "equilibrium on a kink",
    NeutralSaddle "NSS" "loop to a neutral saddle",
    NeutralFocus "NSF" "loop to a neutral saddle-focus",
    DoubleStable "DRS" "double stable eigenvalue",
    DoubleUnstable "DRU" "double unstable eigenvalue",
    DivergentStable "NDS" "neutrally divergent stable focus",
    DivergentUnstable "NDU" "neutrally divergent unstable focus",
    OrbitFlipStable "OFS" "orbit flip, stable side",
    OrbitFlipUnstable "OFU" "orbit flip, unstable side",
    InclinationFlipStable "IFS" "inclination flip, stable side",
    InclinationFlipUnstable "IFU" "inclination flip, unstable side",
    SaddleNodeLoop "NCH" "non-central loop to a saddle-node",
    PhaseResponse "PRC" "phase response",
}

/// A quantity reported with a special point.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// A real number.
    Number(f64),
    /// A whole number.
    Integer(i64),
    /// One of a few fixed words.
    Text(&'static str),
    /// Yes or no.
    Flag(bool),
}

impl From<f64> for Value {
    fn from(value: f64) -> Self {
        Self::Number(value)
    }
}

impl From<usize> for Value {
    fn from(value: usize) -> Self {
        Self::Integer(value as i64)
    }
}

impl From<&'static str> for Value {
    fn from(value: &'static str) -> Self {
        Self::Text(value)
    }
}

impl From<Option<bool>> for Value {
    fn from(value: Option<bool>) -> Self {
        value.map_or(Self::Text("unknown"), Self::Flag)
    }
}

impl Value {
    pub(crate) fn sign(of: f64) -> Self {
        Self::Integer(of.signum() as i64)
    }
}

/// A bifurcation, a requested point, an equilibrium or the end of a trajectory.
#[derive(Clone)]
#[non_exhaustive]
pub struct Special {
    /// Its type.
    pub kind: Kind,
    /// Its type's code and a number, unique within one computation.
    pub label: String,
    /// Its position among its branch's points.
    pub row: usize,
    /// Every parameter, in the model's order.
    pub parameters: Vec<f64>,
    /// Every state, in the model's order.
    pub state: Vec<f64>,
    /// Frequencies, coefficients and verdicts by name.
    pub values: Vec<(String, Value)>,
    /// As [`Point::spectrum`].
    pub spectrum: Vec<Complex>,
    /// The size of a cycle.
    pub extent: Option<Extent>,
    pub(crate) restart: Restart,
    pub(crate) doubt: Option<Doubt>,
    pub(crate) support: Support,
}

/// How well a point has met its definition where it was found.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Support {
    Confirmed,
    /// Only the curve around it can show that it is there. Its parameter has this error.
    Rough(f64),
    /// A finer computation does not have it, or fails.
    Refuted,
}

impl Special {
    pub(crate) fn new(kind: Kind, parameters: Vec<f64>, point: &Point) -> Self {
        Self {
            kind,
            label: String::new(),
            row: 0,
            parameters,
            state: point.state.clone(),
            values: Vec::new(),
            spectrum: point.spectrum.clone(),
            extent: point.extent.clone(),
            restart: Restart::default(),
            doubt: None,
            support: Support::Confirmed,
        }
    }

    pub(crate) fn with(mut self, name: impl Into<String>, value: impl Into<Value>) -> Self {
        self.values.push((name.into(), value.into()));
        self
    }

    pub(crate) fn with_all(self, values: &[(&'static str, f64)]) -> Self {
        values.iter().fold(self, |special, &(name, value)| special.with(name, value))
    }

    /// Records the angle of the multiplier that a torus curve from here keeps on the circle.
    pub(crate) fn with_angle(mut self, angle: f64) -> Self {
        self.restart.angle = Some(angle);
        self.with("angle", angle)
    }

    pub(crate) fn found_on(mut self, curve: BranchKind) -> Self {
        self.restart.curve = Some(curve);
        self
    }

    /// Records that so many eigenvalues or multipliers cross together.
    pub(crate) fn with_multiplicity(mut self, multiplicity: usize) -> Self {
        self.restart.is_multiple = multiplicity > 1;
        if multiplicity > 1 { self.with("multiplicity", multiplicity) } else { self }
    }

    /// Whether two points at one place are one: of the same type, and of the same frequency to a `tolerance`.
    pub(crate) fn is_like(&self, other: &Self, tolerance: f64) -> bool {
        let frequencies = self.number("omega").zip(other.number("omega"));
        self.kind == other.kind && frequencies.is_none_or(|(a, b)| (a - b).abs() <= tolerance * a)
    }

    /// Whether it is marked as out of the given state's reach.
    pub(crate) fn is_unreachable(&self) -> bool {
        self.value("unreachable").is_some()
    }

    /// Whether an equilibrium has no eigenvalue on the imaginary axis.
    pub(crate) fn is_hyperbolic(&self) -> bool {
        /// Of the fastest rate: more than is left of one that vanishes at a located point.
        const LOST: f64 = 1e-8;
        let fastest = self.spectrum.iter().map(|value| value.re.abs()).fold(0.0, f64::max);
        self.spectrum.iter().all(|value| value.re.abs() > LOST * fastest)
    }

    /// Records whether an equilibrium attracts, and if it does not, whether it is neutral.
    pub(crate) fn with_stability(self, stable: Option<bool>, is_neutral: bool) -> Self {
        let special = self.with("stable", stable);
        if is_neutral { special.with("neutral", Some(true)) } else { special }
    }

    /// Whether its spectrum is the logarithms of multipliers, as for a cycle or any point of a map.
    pub fn has_multipliers(&self) -> bool {
        self.restart.evolution == Some(hopfold_model::Evolution::Map)
            || self.extent.as_ref().is_some_and(|extent| extent.period.is_finite())
    }

    /// Times and states along the cycle or homoclinic orbit, if the point has one.
    pub fn orbit(&self) -> Option<Vec<(f64, Vec<f64>)>> {
        self.restart.orbit.as_ref().map(|orbit| orbit.samples())
    }

    /// The value of that name.
    pub fn value(&self, name: &str) -> Option<&Value> {
        self.values.iter().find(|(own, _)| own == name).map(|(_, value)| value)
    }

    /// The value of that name, if it is a number.
    pub fn number(&self, name: &str) -> Option<f64> {
        match self.value(name)? {
            Value::Number(value) => Some(*value),
            Value::Integer(value) => Some(*value as f64),
            Value::Text(_) | Value::Flag(_) => None,
        }
    }
}

impl fmt::Debug for Special {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{} at {:?}, {:?}: {:?}", self.label, self.parameters, self.state, self.values)
    }
}
