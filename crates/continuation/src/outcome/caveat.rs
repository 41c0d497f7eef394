//! Doubt as data: whatever may make a result incomplete or wrong travels with it.

use std::fmt;

macro_rules! caveat_kinds {
    ($($(#[$doc:meta])* $kind:ident $name:literal $weight:ident,)*) => {
        /// What a [`Caveat`] is about.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum CaveatKind {
            $($(#[$doc])* $kind,)*
        }

        impl CaveatKind {
            /// Every kind.
            pub const ALL: &[Self] = &[$(Self::$kind),*];

            /// A short fixed name.
            pub fn name(self) -> &'static str {
                match self { $(Self::$kind => $name,)* }
            }

            /// How much it takes away from the result.
            pub fn weight(self) -> Weight {
                match self { $(Self::$kind => Weight::$weight,)* }
            }
        }
    };
}

caveat_kinds! {
    /// No further step could be made along a curve.
    Stalled "stalled" Gap,
    /// A curve reached the limit on points, or a trajectory that on steps.
    StepLimit "step-limit" Gap,
    /// A diagram spent its budget of work on a curve, or before it could start one.
    BudgetSpent "budget-spent" Gap,
    /// The monitor ended the computation.
    Interrupted "interrupted" Gap,
    /// A diagram reached its limit on curves.
    CurveLimit "curve-limit" Gap,
    /// The number of unstable directions changes where no bifurcation could be located.
    UnexplainedChange "unexplained-change" Gap,
    /// Rounding or the mesh hides stability, so bifurcations cannot be seen either.
    StabilityUnknown "stability-unknown" Gap,
    /// Some members of a sweep failed.
    MembersFailed "members-failed" Gap,
    /// A curve that should start at a point could not be started.
    NoStart "no-start" Doubt,
    /// Interval arithmetic could not exclude further equilibria in the region, or a slice of a plane was cut short.
    SearchIncomplete "search-incomplete" Doubt,
    /// Nothing stable was found on an interval of the parameter.
    NoAttractor "no-attractor" Doubt,
    /// Special points may lie too close together to have been told apart.
    Unresolved "unresolved" Doubt,
    /// A cycle or one of its special points is less accurate than usual.
    Inaccurate "inaccurate" Doubt,
    /// The limit that a curve or a trajectory tends to is inferred from its last points.
    EndGuessed "end-guessed" Doubt,
    /// A trajectory ends before its time, at a pole or by growing without bound.
    EndedEarly "ended-early" Doubt,
    /// Trajectories can stay on a jump of the rates, where nothing is continued.
    Sliding "sliding" Doubt,
    /// Part of the input is not used as given.
    Input "input" Doubt,
    /// The time is held still, events are not fired, or noise is taken at its mean.
    Held "held" Scope,
    /// Only a bounded part of an unbounded region was searched.
    RegionUnbounded "region-unbounded" Scope,
    /// Cycles, or their further doublings and branches, were not asked for.
    NotFollowed "not-followed" Scope,
    /// Equilibria are not isolated, and only some of them are given.
    Continuum "continuum" Scope,
    /// The result rests on samples.
    Sampled "sampled" Scope,
    /// Only some of a trajectory's steps are kept.
    Thinned "thinned" Scope,
}

/// How much a kind of caveat takes away from a result, from least to most.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Weight {
    /// It says how far the question or the method reaches. Nothing went wrong, and it is not among the warnings.
    Scope,
    /// Something may be missing or wrong.
    Doubt,
    /// Something that was asked for is known to be missing, so a count of special points proves nothing.
    Gap,
}

/// A budget that ran out, a check that failed, or something that was guessed.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Caveat {
    /// What it is about.
    pub kind: CaveatKind,
    /// Where it applies, as values of parameters or of the time `t`; empty if it applies to the whole result.
    pub at: Vec<(String, f64)>,
    /// The same in words, with what to do about it.
    pub text: String,
}

impl Caveat {
    /// A caveat on a whole result.
    pub fn new(kind: CaveatKind, text: impl Into<String>) -> Self {
        Self { kind, at: Vec::new(), text: text.into() }
    }

    /// A caveat at a place; `text` is given that place in words.
    pub(crate) fn at(kind: CaveatKind, place: Place, text: impl FnOnce(&Place) -> String) -> Self {
        Self { kind, text: text(&place), at: place.0 }
    }
}

/// The texts that stand in `warnings`.
pub(crate) fn warnings(caveats: &[Caveat]) -> Vec<String> {
    caveats.iter().filter(|caveat| caveat.kind.weight() > Weight::Scope).map(|caveat| caveat.text.clone()).collect()
}

/// A caveat that does not know its place yet.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Doubt(pub(crate) CaveatKind, pub(crate) &'static str);

/// Named values that say where something is.
pub(crate) struct Place(pub(crate) Vec<(String, f64)>);

impl fmt::Display for Place {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let named: Vec<String> = self.0.iter().map(|(name, value)| format!("{name} = {}", short(*value))).collect();
        formatter.write_str(&named.join(", "))
    }
}

/// A number to seven digits.
pub(crate) fn short(value: f64) -> String {
    /// Numbers of these sizes are shorter without an exponent.
    const PLAIN: std::ops::Range<f64> = 1e-4..1e7;
    let rounded: f64 = format!("{value:.6e}").parse().unwrap_or(value);
    if rounded == 0.0 || PLAIN.contains(&rounded.abs()) { format!("{rounded}") } else { format!("{rounded:e}") }
}
