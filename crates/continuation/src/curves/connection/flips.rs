//! Orbit flips and inclination flips of a loop. They belong to a side of the saddle that has several eigenvalues, of which
//! the leading one, r, is real. With its eigenvectors v on the right and w on the left:
//!
//! | test | point |
//! | --- | --- |
//! | w . (end - saddle), at the end that lies on that side | `OFS`, `OFU` |
//! | v . psi, at the other end, for the bounded solution psi of the adjoint equation | `IFS`, `IFU` |
//!
//! By Melnikov's integral, v . psi is how far the curve moves aside when that end is pushed along v. So it takes one more
//! solve with the corrector's matrix, and no adjoint. Both tests are multiplied by exp(|r| t), with the time t from the
//! orbit's middle to the end, and so do not depend on where it is cut off.

use super::{
    family::offsets,
    saddle::{Side, Watch},
};
use crate::{
    continuer::{Knot, Test},
    curves::orbit::Frame,
    numerics::{Estimate, Matrix, collocation::Layout, dot, norm},
};

/// In the order of the ends that lie on them.
const SIDES: [Side; 2] = [Side::Unstable, Side::Stable];

/// Each side's leading mode at the last point, which tells its eigenvectors' signs at the next.
#[derive(Clone, Default)]
pub(super) struct Flips([Option<Mode>; 2]);

#[derive(Clone)]
struct Mode {
    rate: f64,
    /// In scaled states, of length 1, and with a positive product.
    right: Vec<f64>,
    left: Vec<f64>,
}

impl Flips {
    pub(super) fn follow(&mut self, jacobian: &Matrix) {
        self.0 = self.modes(jacobian);
    }

    fn modes(&self, jacobian: &Matrix) -> [Option<Mode>; 2] {
        /// A shift this share beside the eigenvalue keeps the matrix regular.
        const BESIDE: f64 = 1e-10;
        let spectrum = jacobian.plain_spectrum().unwrap_or_default();
        let facing = |mut vector: Vec<f64>, other: &[f64]| {
            let sign = dot(&vector, other).signum();
            vector.iter_mut().for_each(|entry| *entry *= sign);
            vector
        };
        [0, 1].map(|k| {
            SIDES[k].eigenvalue(&spectrum, 1)?;
            let leading = SIDES[k].eigenvalue(&spectrum, 0).filter(|value| value.im == 0.0)?.re;
            let [right, left] = [jacobian, &jacobian.transposed()].map(|it| it.eigenvector((1.0 + BESIDE) * leading));
            let right = match &self.0[k] {
                Some(before) => facing(right, &before.right),
                None => right,
            };
            Some(Mode { rate: leading.abs(), left: facing(left, &right), right })
        })
    }

    /// The frame was last linearised at the knot, with these `normals` as its first boundary conditions.
    pub(super) fn tests(
        &self,
        frame: &mut Frame,
        knot: &Knot,
        jacobian: &Matrix,
        normals: &[Vec<Vec<f64>>; 2],
    ) -> Vec<Test<Watch>> {
        /// The share of an end's offset that rounding may put along w.
        const OF_OFFSET: f64 = 1e-7;
        /// The error of the orbit's middle. That is all there is along w if the loop lies in an invariant surface.
        const OF_ORBIT: f64 = 1e-5;
        let (modes, mut tests) = (self.modes(jacobian), Vec::new());
        let times = if modes.iter().any(Option::is_some) { times_from_middle(frame, &knot.u) } else { [0.0; 2] };
        for (own, offset) in offsets(frame, &knot.u).iter().enumerate() {
            let offset: Vec<f64> = offset.iter().zip(&frame.scales).map(|(gap, scale)| gap / scale).collect();
            let [orbit, inclination] = modes[own].as_ref().map_or([Estimate::UNDEFINED; 2], |mode| {
                let at_middle = |end: usize, Estimate { value, noise }, floor: f64| {
                    let growth = (mode.rate * times[end]).exp();
                    Estimate { value: growth * value, noise: growth * noise + floor }
                };
                let part = Estimate { value: dot(&mode.left, &offset), noise: OF_OFFSET * norm(&offset) };
                let pushed = move_aside(frame, knot, normals, 1 - own, &mode.right);
                [at_middle(own, part, OF_ORBIT), at_middle(1 - own, pushed, 0.0)]
            });
            tests.push(Test { watch: Watch::OrbitFlip(SIDES[own]), estimate: orbit });
            tests.push(Test { watch: Watch::InclinationFlip(SIDES[own]), estimate: inclination });
        }
        tests
    }
}

/// How far the parameters move across the curve when an end is pushed along a direction.
fn move_aside(frame: &mut Frame, knot: &Knot, normals: &[Vec<Vec<f64>>; 2], end: usize, direction: &[f64]) -> Estimate {
    /// What rounding leaves in the response to a unit push.
    const OF_PUSH: f64 = 1e-12;
    /// The error of the tangent. Where the parameters stand still to within it, the curve has no sides.
    const OF_TANGENT: f64 = 1e-6;
    let (mut response, first) = (vec![0.0; knot.u.len()], frame.bvp.equations() + end * normals[0].len());
    response[first..].iter_mut().zip(&normals[end]).for_each(|(out, normal)| *out = dot(normal, direction));
    frame.bvp.solver.solve(&mut response);
    let [along, moved] =
        [&knot.tangent, &response].map(|it| [0, 1].map(Layout::parameter).map(|k| it[k] / frame.scalar_scales[k]));
    let value = (along[0] * moved[1] - along[1] * moved[0]) / norm(&along);
    Estimate { value, noise: if norm(&along) < OF_TANGENT { f64::INFINITY } else { OF_PUSH } }
}

/// To each end. The middle is the mean time, weighted by the square of the speed.
fn times_from_middle(frame: &Frame, u: &[f64]) -> [f64; 2] {
    let (mesh, view) = (&frame.bvp.mesh, frame.view(u));
    let slopes = mesh.derivative(view.function());
    let square = |slope: &[f64]| slope.iter().zip(&frame.scales).map(|(x, scale)| (x / scale).powi(2)).sum::<f64>();
    let weights: Vec<f64> =
        slopes.chunks_exact(frame.system.n).zip(mesh.quadrature()).map(|(it, weight)| weight * square(it)).collect();
    let middle = dot(&weights, &mesh.times().collect::<Vec<_>>()) / weights.iter().sum::<f64>();
    [middle, 1.0 - middle].map(|share| share * view.duration())
}
