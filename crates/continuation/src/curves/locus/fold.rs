//! Folds: f = 0 and g = 0, with no extra unknown.

use super::{Condition, Core, Watch, branch_point, curve::Locus, frequency, watching};
use crate::{
    continuer::{Finding, Probe, Reading, Root, Trace, trace},
    curves::{oscillation, refusal::Refusal},
    numerics::{Complex, Estimate, Matrix, dot, largest, norm, real_parts},
    outcome::{BranchKind, Kind, Special},
    problem::System,
};

#[derive(Clone)]
struct Fold {
    /// left B(right, right) for unit vectors, at the last linearisation. Unlike the coefficient, it has no pole at a
    /// BT.
    quadratic: Estimate,
}

/// The test that vanishes at a cusp.
#[derive(Debug, Clone, Copy, PartialEq)]
struct Quadratic;

impl Condition for Fold {
    const KIND: BranchKind = BranchKind::Fold;
    type Own = Quadratic;

    fn rows(&mut self, core: &mut Core, _u: &[f64], gradient: Vec<Complex>) -> Vec<Vec<f64>> {
        /// The share of its terms that is left of a sum that should cancel, at a corrected point.
        const CANCELLED: f64 = 1e-11;
        let (left, right) = (&core.singularity.left, &core.singularity.right);
        let size = norm(left) * norm(right).powi(2);
        let noise = CANCELLED * norm(&gradient) * norm(right) / size;
        self.quadratic = Estimate { value: dot(&gradient, right).re / size, noise };
        vec![real_parts(&gradient)]
    }

    fn column(_core: &Core) -> Option<Vec<f64>> {
        None
    }

    fn probe(&self, _core: &Core, _u: &[f64], reading: Reading) -> Probe<Watch<Quadratic>> {
        watching(vec![(Quadratic, self.quadratic)], reading)
    }

    /// Where a pitchfork turns, x' = x (m + a x^2 - x^4), rounding moves the fold by a multiple of 1 / x^3.
    fn may_blur(_own: Quadratic) -> bool {
        true
    }

    fn regularity(core: &Core, _u: &[f64]) -> f64 {
        push(core)
    }

    fn identify(core: &Core, root: &Root<Watch<Quadratic>>) -> Finding<Special> {
        let (sample, site) = (root.sample, core.site(&root.sample.knot.u));
        Finding::Point(match root.watch {
            Watch::Own(Quadratic) if !core.system.is_flow() => core.special(Kind::Cusp, sample, None),
            Watch::Growth(rank) if !core.system.is_flow() => {
                let other = frequency(root, rank);
                oscillation::double(core.system, |kind| core.special(kind, sample, None), 0.0, other.unwrap_or(0.0))
            }
            Watch::Own(Quadratic) => site.cusp(core.special(Kind::Cusp, sample, None)),
            Watch::Growth(rank) | Watch::Switch(rank) => match frequency(root, rank) {
                None => site.bogdanov_takens(core.special(Kind::BogdanovTakens, sample, None)),
                Some(omega) => site.zero_hopf(core.special(Kind::ZeroHopf, sample, Some(omega)), omega),
            },
        })
    }
}

/// How far a parameter moves the rates out of the Jacobian's range. If none does, the zero is that of a branch point.
fn push(core: &Core) -> f64 {
    let left = real_parts(&core.singularity.left);
    let pushes = core.parameters().map(|position| dot(&left, &Matrix::column(&core.evaluator, &core.scales, position)));
    largest(pushes) / norm(&left)
}

pub(crate) fn through(system: &System, point: &Special) -> Result<Trace, Refusal> {
    let (u, typical) = (system.guess(), system.reduce(&point.restart.scales));
    let mut curve = Locus::new(system, Fold { quadratic: Estimate::UNDEFINED }, &u, &typical, 0.0, None);
    if matches!(point.kind, Kind::BogdanovTakens | Kind::ZeroHopf | Kind::FoldFlip | Kind::FoldTorus)
        && branch_point::persist_at(system, point)
    {
        return Err(Refusal::NoFold);
    }
    let origin = curve.origin(u)?;
    trace(curve, origin).ok_or(Refusal::Singular)
}
