//! The small connecting orbits beside a Bogdanov-Takens point, from its normal form.
//!
//! With k for a rate and s for a size, each has a closed form. It persists where the saddle's trace makes no net damping
//! along it.
//!
//! | w'' less its linear terms | orbit w            | k^2       | trace at the saddle |
//! | ------------------------- | ------------------ | --------- | ------------------- |
//! | a w^2 + b w w'            | -3 s sech^2(k t/2) | 2 a s     | 12/7 b s            |
//! | a w^3 + b w^2 w', a < 0   | s sech(k t)        | -a s^2/2  | -2/5 b s^2          |
//! | a w^3 + b w^2 w', a > 0   | s tanh(k t/2)      | 2 a s^2   | 4/5 b s^2           |

use super::{
    family::{Connection, ConnectionCurve, GAP},
    limit,
    start::Guess,
};
use crate::{
    continuer::{Knot, Trace, trace_onward},
    curves::{orbit::first_mesh, refusal::Refusal},
    dynamics::steady::Newton,
    normal_form::{OddTakens, Site, Takens},
    numerics::{collocation::Mesh, norm},
    outcome::Special,
    problem::System,
};

pub(crate) fn from_takens<const SADDLES: usize>(system: &System, point: &Special) -> Result<Trace, Refusal> {
    /// Sizes of the first orbit; a smaller one is tried if one fails, or lies beyond a bound or a requested value.
    const SIZES: [f64; 3] = [1e-2, 1e-3, 1e-4];
    /// An odd one moves the parameters only by the square of its size.
    const ODD_SIZES: [f64; 3] = [3e-2, 1e-2, 3e-3];
    /// A third of the longest.
    const FIRST_STEP: f64 = 0.05;
    let rest = system.guess();
    let (scales, parameters) =
        (system.input_scales(&system.reduce(&point.restart.scales), &rest), system.parameters(&rest));
    let (site, levels) = (Site::new(system, &rest, &scales), system.parameter_levels(0));
    let takens = site.takens();
    let (form, mut best) = (Form { odd: site.odd_takens(&takens), site, takens }, None);
    let sizes = if form.odd.is_some() { ODD_SIZES } else { SIZES };
    for (curve, origin) in sizes.into_iter().filter_map(|size| settled::<SADDLES>(system, form.guess(size)?)) {
        let skips = levels.iter().any(|level| level.separates(parameters, curve.frame.view(&origin.u).parameters()));
        best = Some((curve, origin));
        if !skips {
            break;
        }
    }
    let (mut curve, origin) = best.ok_or(Refusal::NotFound)?;
    trace_onward(&mut curve, origin, FIRST_STEP, limit::shrunk_to(system, point)).ok_or(Refusal::NotFound)
}

fn settled<const SADDLES: usize>(system: &System, guess: Guess) -> Option<(ConnectionCurve<'_, SADDLES>, Knot)> {
    let (chart, u) = guess.unknowns::<SADDLES>(system);
    let mut curve = Connection::curve(system, chart, guess.mesh, &u, &vec![0.0; system.n])?;
    let outwards = curve.frame.outwards(&u);
    let origin = curve.settle(u, outwards)?;
    Some((curve, origin))
}

struct Form<'a> {
    site: Site<'a>,
    takens: Takens,
    odd: Option<OddTakens>,
}

impl Form<'_> {
    fn guess(&self, size: f64) -> Option<Guess> {
        let (Self { site, takens, .. }, s) = (self, size / norm(&self.takens.q0));
        match self.odd.as_ref() {
            None => {
                let (s, a) = (s.copysign(takens.a), takens.a);
                let (saddle, k) =
                    (site.unfold_takens(takens, 12.0 / 7.0 * takens.b * s, -2.0 * a * s)?, (2.0 * a * s).sqrt());
                self.around(&saddle, [0.0; 2], k, |t| {
                    let w = -3.0 * s / (k * t / 2.0).cosh().powi(2);
                    [w, -k * w * (k * t / 2.0).tanh()]
                })
            }
            Some(odd @ &OddTakens { a, b, .. }) if odd.has_two_saddles() => {
                // Between the saddles the trace is less by b s^2.
                let (focus, k) = (site.unfold_odd_takens(takens, -b * s * s / 5.0, a * s * s)?, s * (2.0 * a).sqrt());
                self.around(&focus, [-s, s], k, |t| {
                    [s * (k * t / 2.0).tanh(), s * k / 2.0 / (k * t / 2.0).cosh().powi(2)]
                })
            }
            Some(&OddTakens { a, b, .. }) => {
                let k = s * (-a / 2.0).sqrt();
                let saddle = site.unfold_odd_takens(takens, -2.0 / 5.0 * b * s * s, -k * k)?;
                self.around(&saddle, [0.0; 2], k, |t| [1.0, -k * (k * t).tanh()].map(|it| it * s / (k * t).cosh()))
            }
        }
    }

    /// The `orbit`, given as w and w' at each time, about the equilibrium near some inputs. It leaves and reaches the
    /// saddles at its `ends` at this `rate`.
    fn around(&self, inputs: &[f64], ends: [f64; 2], rate: f64, orbit: impl Fn(f64) -> [f64; 2]) -> Option<Guess> {
        /// About one and a half to each time constant.
        const INTERVALS: usize = 30;
        let (&Site { system, scales, .. }, Takens { q0, q1, .. }) = (&self.site, &self.takens);
        let mut newton = Newton::new(system, scales);
        let centre = newton.solve(inputs)?;
        let states = |[w, speed]: [f64; 2]| {
            let bend =
                move |i: usize| self.odd.as_ref().map_or(0.0, |it| w * (w * it.h20[i].re + speed * it.h11[i].re));
            let centre = &centre;
            (0..system.n).map(move |i| centre[i] + scales[i] * (w * q0[i].re + speed * q1[i].re + bend(i)))
        };
        let parameters = || system.parameters(&centre).iter().copied();
        let [source, target] = ends.map(|w| newton.solve(&states([w, 0.0]).chain(parameters()).collect::<Vec<f64>>()));
        let duration = 2.0 * (6.0 / GAP).ln() / rate;
        let mesh =
            Mesh::uniform(system.problem.options.intervals.unwrap_or(INTERVALS), first_mesh(system).scheme.degree);
        let states = mesh.times().flat_map(|share| states(orbit(duration * (share - 0.5)))).collect();
        Some(Guess { saddles: [source?, target?], mesh, duration, states })
    }
}
