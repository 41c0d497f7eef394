//! Branch points: f + mu b = 0, and the Jacobian with a parameter's column loses rank.
//!
//! b is the left null vector, and the extra unknown mu is an imperfection. It stays zero where the branch point
//! persists.

use std::convert::Infallible;

use super::{
    Condition, Core, Watch,
    curve::{Extra, LEAST_FROM_ZERO, Locus},
};
use crate::{
    continuer::{Finding, Knot, Probe, Reading, Root, Trace, trace},
    curves::refusal::Refusal,
    dynamics::steady::typical_rate,
    numerics::{Complex, Matrix, Solver, dot, largest, norm, real_parts},
    outcome::{BranchKind, End, Special},
    problem::System,
};

#[derive(Clone, Default)]
struct BranchPoint {
    /// A direction across the curve, in the scaled parameters.
    across: [f64; 2],
    /// The second null vector, in the inputs: how the equilibrium moves with the parameters in that direction.
    drift: Vec<Complex>,
}

/// Whether a point or a tangent leaves the branch points for imperfect ones.
fn unfolds(core: &Core, vector: &[f64]) -> bool {
    /// A hundred times the corrector's accuracy.
    const IMPERFECT: f64 = 1e-7;
    vector[core.extra()].abs() > IMPERFECT * core.scales[core.extra()]
}

impl Condition for BranchPoint {
    const KIND: BranchKind = BranchKind::BranchPoint;
    type Own = Infallible;

    fn complete(&mut self, core: &Core, u: &[f64], _g: Complex, bordered: &Solver<Complex>, out: &mut [f64]) {
        let (n, [along_first, along_second]) = (core.system.n, self.across);
        (0..n).for_each(|i| out[i] += u[core.extra()] * core.singularity.column[i].re);
        let [first, second] = core.parameters().map(|position| Matrix::column(&core.evaluator, &core.scales, position));
        let forcing = (0..n).map(|i| -(along_first * first[i] + along_second * second[i]));
        self.drift = forcing.chain([0.0]).map(Complex::from).collect();
        bordered.solve(&mut self.drift);
        out[core.extra_equation()] = self.drift.pop().map_or(f64::NAN, |unsolvable| unsolvable.re);
        self.drift.extend(self.across.map(Complex::from));
    }

    fn rows(&mut self, core: &mut Core, u: &[f64], gradient: Vec<Complex>) -> Vec<Vec<f64>> {
        let second = core.singularity.gradient(u, &core.scales, &self.drift);
        [gradient, second].iter().map(|gradient| [real_parts(gradient), vec![0.0]].concat()).collect()
    }

    fn column(core: &Core) -> Option<Vec<f64>> {
        Some(core.singularity.column.iter().map(|entry| core.scales[core.extra()] * entry.re).collect())
    }

    fn probe(&self, _core: &Core, _u: &[f64], reading: Reading) -> Probe<Watch<Infallible>> {
        Probe::unwatched(reading)
    }

    fn identify(_core: &Core, _root: &Root<Watch<Infallible>>) -> Finding<Special> {
        Finding::Nothing("a curve of branch points has no tests")
    }

    fn follow(&mut self, core: &Core, knot: &Knot) {
        /// With a smaller share of the tangent, the parameters give no direction.
        const MOVING: f64 = 1e-6;
        let [first, second] = core.parameters().map(|position| knot.tangent[position] / core.scales[position]);
        let normal = [second, -first];
        if norm(&normal) > MOVING {
            self.across = normal.map(|entry| entry / norm(&normal));
        }
    }

    fn end(core: &Core, u: &[f64]) -> Option<End> {
        unfolds(core, u).then(|| End::Stalled("the branch point breaks up here: it does not persist".into()))
    }
}

pub(crate) fn through(system: &System, point: &Special) -> Result<Trace, Refusal> {
    let (curve, origin) = start(system, point)?;
    trace(curve, origin).ok_or(Refusal::Singular)
}

/// Whether a point lies on a curve of branch points.
pub(super) fn persist_at(system: &System, point: &Special) -> bool {
    /// As a share of the scales. Other curves are singular there, which leaves their points the root of their accuracy.
    const BLUR: f64 = 1e-4;
    start(system, point).is_ok_and(|(Locus { core, .. }, origin)| {
        let moves =
            system.guess().into_iter().zip(&origin.u).zip(&core.scales).map(|((from, to), by)| (to - from) / by);
        largest(moves) < BLUR && !unfolds(&core, &origin.u)
    })
}

fn start<'a>(system: &'a System, point: &Special) -> Result<(Locus<'a, BranchPoint>, Knot), Refusal> {
    let (u, typical) = ([system.guess(), vec![0.0]].concat(), system.reduce(&point.restart.scales));
    let imperfection = Extra { size: typical_rate(system, &system.guess()), least: LEAST_FROM_ZERO };
    let mut curve = Locus::new(system, BranchPoint::default(), &u, &typical, 0.0, Some(imperfection));
    // A parameter leads across the curve if the Hessian in it and the null vector is regular. One of the two does.
    let [first, second] = [[1.0, 0.0], [0.0, 1.0]].map(|across| {
        curve.condition.across = across;
        let rows = curve.differentiate(&u, &mut vec![0.0; u.len()]).map(|(_, rows)| rows).unwrap_or_default();
        let [null, drift] = [&curve.core.singularity.right, &curve.condition.drift].map(|vector| real_parts(vector));
        let entry = |row: usize, vector: &[f64]| rows.get(row).map_or(0.0, |row| dot(&row[..vector.len()], vector));
        (entry(0, &null) * entry(1, &drift) - entry(0, &drift) * entry(1, &null)).abs()
    });
    curve.condition.across = if first > second { [1.0, 0.0] } else { [0.0, 1.0] };
    let origin = curve.origin(u)?;
    if unfolds(&curve.core, &origin.tangent) {
        return Err(Refusal::BreaksUp);
    }
    Ok((curve, origin))
}
