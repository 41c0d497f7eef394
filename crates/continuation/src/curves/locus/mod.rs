//! Folds, Hopf points and branch points of equilibria in two parameters, and the points of codimension 2 on them.
//!
//! Each is a minimally extended system: f = 0 and g = 0, where g comes from the bordered Jacobian (`singularity`). The
//! unknowns are the states, the two parameters and at most one more. A [`Condition`] is what sets one curve apart.

pub(super) mod branch_point;
pub(super) mod curve;
pub(super) mod fold;
pub(super) mod hopf;
mod singularity;

use std::fmt::Debug;

use hopfold_model::Evaluator;
use singularity::Singularity;

use super::steady;
use crate::{
    continuer::{Finding, Knot, Probe, Reading, Root, Sample, Test},
    dynamics::{stability, steady::snap_to_face},
    normal_form::Site,
    numerics::{Complex, Estimate, Solver},
    outcome::{BranchKind, End, Kind, Point, Special},
    problem::System,
};

trait Condition: Clone {
    const KIND: BranchKind;
    /// The names of its own tests.
    type Own: Copy + PartialEq + Debug;

    /// The frequency at which the Jacobian is singular.
    fn omega(_core: &Core, _u: &[f64]) -> f64 {
        0.0
    }

    /// The exponents that the curve keeps on the axis.
    fn critical(_omega: f64) -> Vec<Complex> {
        vec![Complex::ZERO]
    }

    /// Completes the residual, which has f and the real part of `g`. `bordered` is the factorisation that gave `g`.
    fn complete(&mut self, _core: &Core, _u: &[f64], _g: Complex, _bordered: &Solver<Complex>, _out: &mut [f64]) {}

    /// The Jacobian's rows after those of f, given the derivatives of g in the inputs.
    fn rows(&mut self, core: &mut Core, u: &[f64], gradient: Vec<Complex>) -> Vec<Vec<f64>>;

    /// The derivative of f in the extra unknown, if there is one.
    fn column(_core: &Core) -> Option<Vec<f64>>;

    /// The tests, from a reading of the exponents that are not critical.
    fn probe(&self, core: &Core, u: &[f64], reading: Reading) -> Probe<Watch<Self::Own>>;

    fn identify(core: &Core, root: &Root<Watch<Self::Own>>) -> Finding<Special>;

    /// As `Curve::may_blur`.
    fn may_blur(_own: Self::Own) -> bool {
        false
    }

    /// A size that vanishes where the curve meets one of branch points, and its equations are singular.
    fn regularity(_core: &Core, _u: &[f64]) -> f64 {
        1.0
    }

    /// Fits anything of its own to a new point.
    fn follow(&mut self, _core: &Core, _knot: &Knot) {}

    fn end(_core: &Core, _u: &[f64]) -> Option<End> {
        None
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Watch<Own> {
    Own(Own),
    /// The real part of the exponent of this rank, among those that are not critical.
    Growth(usize),
    /// The switch at this position. The curve ends at its zero, so no condition is asked about it.
    Switch(usize),
}

/// A probe with a curve's `own` tests and one for each exponent.
fn watching<Own>(own: Vec<(Own, Estimate)>, reading: Reading) -> Probe<Watch<Own>> {
    let own = own.into_iter().map(|(watch, estimate)| (Watch::Own(watch), estimate));
    let growths = (0..).map(Watch::Growth).zip(stability::growths(&reading.spectrum));
    stability::probe(own.chain(growths).map(|(watch, estimate)| Test { watch, estimate }).collect(), reading)
}

/// The frequency of the exponent of a rank that is on the axis at a root, unless it is real.
fn frequency<Own: Copy + PartialEq>(root: &Root<Watch<Own>>, rank: usize) -> Option<f64> {
    /// A root is located far better than this share of its bracket.
    const OF_BRACKET: f64 = 1e-2;
    let frequency = root.sample.probe.reading.spectrum.values.get(rank)?.im.abs();
    (frequency > OF_BRACKET * root.variation(root.watch)).then_some(frequency)
}

/// What every condition works with, at the point last evaluated.
#[derive(Clone)]
struct Core<'a> {
    system: &'a System,
    evaluator: Evaluator,
    singularity: Singularity,
    /// Of every unknown.
    scales: Vec<f64>,
}

impl Core<'_> {
    /// The position of the extra unknown.
    fn extra(&self) -> usize {
        self.system.field.inputs()
    }

    /// The position of the extra equation.
    fn extra_equation(&self) -> usize {
        self.system.n + 1
    }

    /// The positions of the two parameters.
    fn parameters(&self) -> [usize; 2] {
        [self.system.n, self.system.n + 1]
    }

    fn site<'b>(&'b self, u: &'b [f64]) -> Site<'b> {
        Site::new(self.system, &u[..self.extra()], &self.scales)
    }

    fn point(&self, u: &[f64], reading: &Reading) -> Point {
        let mut u = u.to_vec();
        snap_to_face(self.system, &mut u, &self.scales);
        steady::point(self.system, &u, reading)
    }

    /// A special point, from which a Hopf curve may start with `frequency`.
    fn special<W>(&self, kind: Kind, Sample { knot, probe }: &Sample<W>, frequency: Option<f64>) -> Special {
        let mut special = steady::special(self.system, kind, &self.point(&knot.u, &probe.reading), &self.scales);
        special.restart.frequency = frequency;
        special
    }
}
