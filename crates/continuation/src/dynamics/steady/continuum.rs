//! Equilibria that are not isolated: a line or a circle of them at one value of the parameters.
//!
//! The Jacobian of such a one is singular. So is that of a fold, but there the rates rise along the null vector. Here a
//! step along it, corrected at right angles to it, comes to another equilibrium. That is a sample, and so has a caveat.

use hopfold_model::Interval;
use nalgebra::DVector;

use crate::{
    numerics::{Matrix, arbitrary, largest},
    problem::System,
};

/// Singular values below this share of the largest are zero, once each rate is measured against its own terms.
const NULL: f64 = 1e-9;
/// The step, as a share of the scales, and the share within which the rates must then vanish.
const STEP: f64 = 0.02;
const LOCATED: f64 = 1e-12;
/// Corrections converge quadratically.
const CORRECTIONS: usize = 12;
/// The decomposition is dense.
const MOST_STATES: usize = 60;

pub(crate) fn is_isolated(system: &System, u: &[f64], scales: &[f64]) -> bool {
    let null_at = |u: &[f64]| Linearised::at(system, u, scales).filter(|it| it.residual.amax() < NULL)?.null();
    let Some(null) = null_at(u) else { return true };
    let neighbour = |step: f64| {
        let mut moved = u.to_vec();
        (0..system.n).for_each(|i| moved[i] += step * null[i] * size(u, scales, i));
        let moved = nearest(system, moved, scales)?;
        let gap = largest((0..system.n).map(|i| (moved[i] - u[i]) / size(u, scales, i)));
        (gap > STEP * null.amax() / 2.0).then(|| null_at(&moved))?
    };
    neighbour(STEP).or_else(|| neighbour(-STEP)).is_none()
}

/// Whether `u` lies on a continuum that is still there at other values of the parameters. One that is not is a curve of
/// the diagram like any other.
pub(crate) fn persists(system: &System, u: &[f64], scales: &[f64]) -> bool {
    let moved = |step: f64| {
        let mut moved = u.to_vec();
        let sizes = system.parameter_scales(system.parameters(u));
        system.parameter_positions().zip(sizes).for_each(|(position, size)| moved[position] += step * size);
        nearest(system, moved, scales).is_some_and(|other| !is_isolated(system, &other, scales))
    };
    !is_isolated(system, u, scales) && (moved(STEP / 10.0) || moved(-STEP / 10.0))
}

/// The equilibrium that Gauss-Newton steps of least length lead to.
fn nearest(system: &System, mut u: Vec<f64>, scales: &[f64]) -> Option<Vec<f64>> {
    for _ in 0..CORRECTIONS {
        let Linearised { decomposition, residual } = Linearised::at(system, &u, scales)?;
        if residual.amax() < f64::EPSILON {
            break;
        }
        let change = decomposition.solve(&residual, NULL).ok()?;
        (0..system.n).for_each(|i| u[i] -= change[i] * size(&u, scales, i));
    }
    let side = |i: usize| Interval::around(u[i], if i < system.n { LOCATED * size(&u, scales, i) } else { 0.0 });
    let (around, mut enclosure): (Vec<Interval>, _) =
        ((0..u.len()).map(side).collect(), system.steady_field().enclosure());
    let vanishes = |rate: &Interval| rate.contains(0.0) && rate.width().is_finite();
    (enclosure.enclose(&around, false) && enclosure.rates().iter().all(vanishes)).then_some(u)
}

fn size(u: &[f64], scales: &[f64], state: usize) -> f64 {
    scales[state].max(u[state].abs())
}

/// The rates and their Jacobian, each row in units of its size nearby.
struct Linearised {
    decomposition: nalgebra::SVD<f64, nalgebra::Dyn, nalgebra::Dyn>,
    residual: DVector<f64>,
}

impl Linearised {
    fn at(system: &System, u: &[f64], scales: &[f64]) -> Option<Self> {
        /// Far more sweeps than any matrix needs.
        const SWEEPS: usize = 10_000;
        let n = Some(system.n).filter(|&n| n <= MOST_STATES)?;
        let (sizes, mut evaluator): (Vec<f64>, _) =
            ((0..n).map(|i| size(u, scales, i)).collect(), system.steady_field().evaluator());
        // A row may vanish on the continuum, but not beside it.
        let (mut units, mut beside) = (vec![f64::MIN_POSITIVE; n], u.to_vec());
        (0..n).for_each(|i| beside[i] += STEP * sizes[i] * arbitrary(i));
        for inputs in [&beside, u] {
            evaluator.linearise(inputs);
            Matrix::jacobian(&evaluator, &sizes)
                .entries
                .iter()
                .for_each(|&(i, _, value)| units[i] = units[i].max(value.abs()));
        }
        let mut matrix = Matrix::jacobian(&evaluator, &sizes);
        matrix.entries.iter_mut().for_each(|(i, _, value)| *value /= units[*i]);
        let residual = DVector::from_fn(n, |i, _| evaluator.rates()[i] / sizes[i] / units[i]);
        (matrix.is_finite() && residual.sum().is_finite()).then_some(())?;
        Some(Self { decomposition: matrix.to_dense().try_svd(true, true, f64::EPSILON, SWEEPS)?, residual })
    }

    fn null(self) -> Option<DVector<f64>> {
        let (least, value) = self.decomposition.singular_values.argmin();
        (value < NULL).then_some(self.decomposition.v_t?.row(least).transpose())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_circle_and_a_line_are_continua_but_a_flat_root_and_a_slow_drift_are_not() {
        let isolated = |text: &str, u: &[f64]| is_isolated(&System::of(text, &[]), u, &[1.0; 2]);
        assert!(!isolated("x' = x*(1 - x^2 - y^2); y' = 2*y*(1 - x^2 - y^2)", &[0.6, 0.8]));
        assert!(!isolated("s' = -s*i; i' = s*i - i", &[0.3, 0.0]));
        assert!(isolated("x' = -x^5; y' = x - y", &[0.0, 0.0]));
        assert!(isolated("x' = 1e-20*(y - x); y' = -y", &[0.0, 0.0]));
    }
}
