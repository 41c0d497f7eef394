//! Floquet multipliers, as logarithms.
//!
//! The flow direction is split off at every mesh point. That leaves the non-trivial multipliers well conditioned even
//! on canards and near saddles, and the growth along the flow, which should come to 1, checks the accuracy.

use std::f64::consts::PI;

use super::{frame::Frame, product::log_eigenvalues};
use crate::{
    Kind, Special,
    collocation::Bvp,
    continuer::{Knot, Probe, Test},
    linear::{Complex, add_scaled, dot, normalise},
};

/// With a larger error than this in the trivial multiplier, or in the flow direction, stability is unknown.
const TRUSTED: f64 = 0.05;
/// The corrector leaves about this much error in a multiplier near 1.
const NOISE: f64 = 1e-6;

pub(super) struct Multipliers {
    trivial: Complex,
    /// By falling size.
    pub(super) others: Vec<Complex>,
    /// Infinite if the multipliers cannot be trusted.
    noise: f64,
}

impl Multipliers {
    /// From the transfer matrices that `bvp` last factored.
    pub(super) fn new(frame: &Frame, bvp: &Bvp, period: f64, rates_at_breaks: &[f64], sweeps: usize) -> Option<Self> {
        let (n, count) = (frame.system.n, bvp.mesh.intervals());
        // Householder vectors whose reflections take each flow direction to the first axis.
        let mut mirrors: Vec<f64> = Vec::with_capacity(count * n);
        for rates in rates_at_breaks.chunks_exact(bvp.dimension()).take(count) {
            mirrors.extend(rates[..n].iter().zip(&frame.scales).map(|(rate, scale)| rate / scale));
            let mirror = mirrors.rchunks_exact_mut(n).next()?;
            normalise(mirror);
            mirror[0] += mirror[0].signum();
            let size = mirror[0].abs().sqrt().recip();
            mirror.iter_mut().for_each(|entry| *entry *= size);
        }
        let (mut factors, mut block, mut overlap) = (Vec::with_capacity(count * n * n), vec![0.0; n * n], vec![0.0; n]);
        let (mut along, mut astray) = (1.0, 0.0_f64);
        for j in 0..count {
            let (right, left) = (&mirrors[j * n..][..n], &mirrors[(j + 1) % count * n..][..n]);
            overlap.fill(0.0);
            for (i, row) in block.chunks_exact_mut(n).enumerate() {
                row.copy_from_slice(&bvp.solver.transfer(j, i)[..n]);
                add_scaled(row, -dot(row, right), right);
                add_scaled(&mut overlap, left[i], row);
            }
            block.chunks_exact_mut(n).zip(left).for_each(|(row, &entry)| add_scaled(row, -entry, &overlap));
            along *= block[0];
            for row in block.chunks_exact(n).skip(1) {
                astray = astray.max((row[0] / block[0]).abs());
                factors.extend(&row[1..]);
            }
        }
        let others =
            if n == 2 { vec![(period * mean_trace(bvp)).into()] } else { log_eigenvalues(n - 1, &factors, sweeps)? };
        // In the plane the one multiplier is Liouville's integral, which needs no check.
        let error = if n == 2 { 0.0 } else { (along - 1.0).abs().max(0.1 * astray) };
        let noise = if error < TRUSTED { NOISE + (along - 1.0).abs().min(error) } else { f64::INFINITY };
        Some(Self { trivial: Complex::from(along).ln(), others, noise })
    }

    /// The multipliers of the orbit at which the frame was last linearised.
    pub(super) fn of(frame: &Frame, period: f64, rates_at_breaks: &[f64]) -> Option<Self> {
        // Large systems have no gaps for further sweeps to open, and the leading multipliers need none.
        Self::new(frame, &frame.bvp, period, rates_at_breaks, if frame.system.n <= 8 { 8 } else { 1 })
    }

    /// Sets aside the multipliers that a curve keeps at `critical`. Where another all but coincides with one of them
    /// both are inaccurate, but their product is not, so the error is passed on to the nearest.
    pub(super) fn set_aside(&mut self, critical: &[Complex]) -> Vec<Complex> {
        let nearest = |values: &[Complex], to: Complex| {
            // By ratio: in plain distance, a vanishing multiplier is nearer to the circle than one of size 2.1.
            let distance = |log: &Complex| log.re.hypot(Complex::from_polar(1.0, log.im - to.im).arg());
            crate::linear::position_of_least(values.iter().map(distance))
        };
        for &wanted in critical {
            let Some(found) = nearest(&self.others, wanted).map(|position| self.others.remove(position)) else {
                continue;
            };
            if let Some(twin) = nearest(&self.others, wanted).filter(|_| critical.len() == 1)
                && (bounded(self.others[twin]) - wanted.exp()).norm() < 0.1
                && (!is_real(found) || is_real(self.others[twin]))
            {
                self.others[twin] = Complex::new(self.others[twin].re + found.re, wanted.im);
            }
        }
        crate::linear::sort_rightmost(&mut self.others);
        critical.to_vec()
    }

    /// A probe whose tests are `first`, and then three runs with an entry for each multiplier: see [`Crossing`].
    pub(super) fn probe(self, first: &[Test], critical: Vec<Complex>) -> Probe {
        let mut reals: Vec<f64> = self.others.iter().map(|&log| bounded(log).re).collect();
        reals.sort_by(|a, b| b.total_cmp(a));
        let runs = (reals.iter().map(|real| (real - 1.0).asinh()))
            .chain(reals.iter().rev().map(|real| (real + 1.0).asinh()))
            .chain(self.others.iter().map(|log| log.re));
        let test = |value| if self.noise.is_finite() { Test { value, noise: self.noise } } else { Test::UNDEFINED };
        let tests = first.iter().copied().chain(runs.map(test)).collect();
        let leading = self.others.first().map_or(-1.0, |log| log.re);
        let stable = (leading.abs() > self.noise).then_some(leading < 0.0);
        Probe {
            tests,
            stable,
            noise: vec![self.noise; self.others.len()],
            spectrum: self.others,
            critical: [vec![self.trivial], critical].concat(),
            ..Probe::default()
        }
    }
}

/// How a multiplier crosses the unit circle.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Crossing {
    /// At 1: the real parts in falling order, less 1.
    Fold,
    /// At -1: the real parts in rising order, plus 1.
    Flip,
    /// As a complex pair: the logarithms of the sizes in falling order.
    Torus,
}

impl Crossing {
    /// What a test watches for, given its position after the family's own tests.
    pub(super) fn watched_by(test: usize, probe: &Probe) -> Self {
        [Self::Fold, Self::Flip, Self::Torus][(test / probe.spectrum.len().max(1)).min(2)]
    }

    /// A real multiplier that crosses also changes the test on sizes, which need not be located a second time.
    pub(super) fn is_of_interest(test: usize, step: [&Probe; 2]) -> bool {
        let count = step[0].spectrum.len();
        let real_crossings = (0..2 * count).filter(|&k| {
            let [a, b] = step.map(|probe| probe.tests[probe.tests.len() - 3 * count + k]);
            a.opposes(b)
        });
        let unstable = step.map(|probe| probe.spectrum.iter().filter(|log| log.re > 0.0).count());
        let has_pair = step.iter().any(|probe| probe.spectrum.iter().any(|&log| !is_real(log) && log.re.abs() < 5.0));
        Self::watched_by(test, step[0]) != Self::Torus
            || has_pair
            || unstable[0].abs_diff(unstable[1]) > real_crossings.count()
    }

    /// The multiplier that is on the circle in this way at a test's zero, with how many others share its place.
    pub(super) fn multiplier(self, probe: &Probe, tolerance: f64) -> Option<(Complex, usize)> {
        let fits = |log: &&Complex| {
            log.re.abs() < tolerance
                && match self {
                    Self::Fold => log.im.abs() < tolerance,
                    Self::Flip => PI - log.im.abs() < tolerance,
                    Self::Torus => tolerance < log.im && log.im < PI - tolerance,
                }
        };
        let best = probe.spectrum.iter().filter(fits).min_by(|a, b| a.re.abs().total_cmp(&b.re.abs()))?;
        Some((*best, probe.spectrum.iter().filter(|other| (other.exp() - best.exp()).norm() < 10.0 * NOISE).count()))
    }
}

pub(super) fn is_real(log: Complex) -> bool {
    log.im == 0.0 || log.im.abs() == PI
}

/// The multiplier, cut off where it would overflow.
fn bounded(log: Complex) -> Complex {
    Complex::from_polar(log.re.min(300.0).exp(), log.im)
}

fn mean_trace(bvp: &Bvp) -> f64 {
    let pattern = bvp.field.pattern();
    let diagonal: Vec<usize> =
        (0..pattern.len()).filter(|&k| pattern[k].0 == pattern[k].1 && pattern[k].0 < 2).collect();
    let weights = bvp.mesh.quadrature().filter(|&weight| weight > 0.0);
    bvp.partials
        .chunks_exact(pattern.len())
        .zip(weights)
        .map(|(own, weight)| weight * diagonal.iter().map(|&k| own[k]).sum::<f64>())
        .sum()
}

/// A special point on a cycle. Its very small and very large multipliers are computed again on a mesh that resolves
/// the fastest rates, which continuing the orbit does not need.
pub(super) fn special(frame: &Frame, kind: Kind, knot: &Knot) -> Special {
    let mut point = frame.point(knot);
    if let Some(refined) = refined(frame, &knot.u) {
        // Near the circle the corrected orbit gives the better values.
        let mut own = point.spectrum.split_off(1);
        for value in refined {
            let nearest = crate::linear::position_of_least(own.iter().map(|own| (own - value).norm()));
            let kept = nearest.filter(|&k| value.re.abs() < 1.0 && (own[k] - value).norm() < 0.1);
            point.spectrum.push(kept.map_or(value, |k| own.swap_remove(k)));
        }
    }
    frame.special(kind, &knot.u, &point)
}

fn refined(frame: &Frame, u: &[f64]) -> Option<Vec<Complex>> {
    /// Time constants in one interval; the logarithm of its decay is then right to five digits.
    const RESOLVED: f64 = 2.0;
    /// Intervals times the dimension squared.
    const BUDGET: f64 = 40_000.0;
    let (n, stiffness) = (frame.system.n, frame.bvp.stiffness(u[0]).iter().map(|own| own[0]).collect::<Vec<f64>>());
    let allowed = RESOLVED.max(stiffness.iter().sum::<f64>() * (n * n) as f64 / BUDGET);
    let parts: Vec<usize> = stiffness.iter().map(|own| (own / allowed).ceil().max(1.0) as usize).collect();
    (n > 2 && parts.iter().any(|&count| count > 1)).then_some(())?;
    let sweeps = if n <= 8 { 30 } else { 3 };
    let mesh = frame.bvp.mesh.split(&parts);
    let orbit: Vec<f64> = frame.states(u).flatten().copied().collect();
    let u = [&u[..=frame.free()], &frame.bvp.mesh.sample(&orbit, mesh.times())].concat();
    let mut bvp = Bvp::new(frame.chart.field.clone(), mesh, 1 + frame.free());
    bvp.evaluate(&u, true, &mut vec![0.0; u.len()]).then_some(())?;
    bvp.factor_transfers(u[0], [&frame.scales[..n], &frame.scalar_scales[..bvp.scalars]]);
    let rates = bvp.rates_at_breaks(&u);
    Multipliers::new(frame, &bvp, u[0], &rates, sweeps).filter(|it| it.noise.is_finite()).map(|it| it.others)
}
