//! Floquet multipliers, as logarithms.
//!
//! The monodromy matrix is the product of the intervals' transfer matrices T_j. With a reflection H_j that takes the
//! flow direction at each mesh point to the first axis, H_{j+1} T_j H_j is block triangular. The product of its corners
//! is the trivial multiplier, which should come to 1 and so checks the accuracy; the other blocks give the rest. That
//! leaves them well conditioned even on canards and near saddles.

use super::PERIOD;
use crate::{
    continuer::{Probe, Reading},
    curves::orbit::{Frame, Jump},
    dynamics::circle::{self, Watch},
    numerics::{
        Complex, Estimate, add_scaled,
        collocation::{Bvp, Shooting},
        dot, leading_logs, log_eigenvalues, norm, normalise, position_of_least,
    },
    outcome::{Kind, Special},
};

/// With a larger error than this in the trivial multiplier, stability is unknown.
const TRUSTED: f64 = 0.05;
/// An error in the flow's direction counts this much of that, since it reaches the others only through their coupling.
const ASTRAY: f64 = 0.1;
/// The corrector leaves about this much error in a multiplier near 1.
const NOISE: f64 = 1e-6;
/// Larger systems have no gaps for further sweeps of the product to open, and their leading multipliers need none.
const FEW_STATES: usize = 8;
/// That is, unless one has a larger logarithm than this: its rounding would swamp those near the circle.
const SWAMPING: f64 = 16.0;

/// Sweeps for few states and for many.
struct Sweeps(usize, usize);
const ON_CURVE: Sweeps = Sweeps(8, 1);
const AT_SPECIAL_POINT: Sweeps = Sweeps(30, 3);

pub(super) struct Multipliers {
    trivial: Complex,
    /// By falling size.
    others: Vec<Complex>,
    /// Infinite if the multipliers cannot be trusted.
    noise: f64,
}

impl Multipliers {
    /// Of the orbit at which the frame was last linearised.
    pub(super) fn of(frame: &Frame, u: &[f64], rates_at_breaks: &[f64]) -> Option<Self> {
        match &frame.bvp.solver.shooting {
            Some(shooting) => Some(Self::leading(frame, shooting, rates_at_breaks)),
            None => Self::new(frame, &frame.bvp, u[PERIOD], (rates_at_breaks, &frame.jumps(u)), ON_CURVE),
        }
    }

    /// Of a large model: all that are near or outside the circle, and a few more.
    fn leading(frame: &Frame, shooting: &Shooting, rates_at_breaks: &[f64]) -> Self {
        let mut flow: Vec<f64> = rates_at_breaks.iter().zip(&frame.scales).map(|(rate, scale)| rate / scale).collect();
        normalise(&mut flow);
        let mut image = flow.clone();
        shooting.monodromy(&mut image);
        let along = dot(&flow, &image);
        add_scaled(&mut image, -along, &flow);
        let others = leading_logs(flow.len(), &|vector| shooting.monodromy_across(&flow, vector));
        let noise = if others.is_some() { noise(along, norm(&image)) } else { f64::INFINITY };
        Self { trivial: Complex::from(along).ln(), others: others.unwrap_or_default(), noise }
    }

    /// From the transfer matrices that `bvp` last factored.
    fn new(
        frame: &Frame,
        bvp: &Bvp,
        period: f64,
        (rates_at_breaks, jumps): (&[f64], &[Jump]),
        Sweeps(few, many): Sweeps,
    ) -> Option<Self> {
        let (n, count) = (frame.system.n, bvp.mesh.intervals());
        let jump_at = |k: usize| jumps.iter().find(|jump| jump.time == bvp.mesh.breaks[k]);
        let rates = rates_at_breaks.chunks_exact(bvp.layout.dimension).take(count).enumerate();
        let mirrors = mirrors(frame, rates.map(|(k, rates)| jump_at(k).map_or(rates, |jump| &jump.after)));
        let (mut factors, mut block, mut overlap) = (Vec::with_capacity(count * n * n), vec![0.0; n * n], vec![0.0; n]);
        let (mut along, mut astray, absent) = (1.0, 0.0_f64, invasions(bvp, period, &frame.absent));
        for j in 0..count {
            let (right, left) = (&mirrors[j * n..][..n], &mirrors[(j + 1) % count * n..][..n]);
            overlap.fill(0.0);
            block
                .chunks_exact_mut(n)
                .enumerate()
                .for_each(|(i, row)| row.copy_from_slice(&bvp.solver.transfer(j, i)[..n]));
            absent.iter().for_each(|&(i, growth)| block[i * n + i] = growth);
            jump_at(j + 1).into_iter().for_each(|jump| saltate(&mut block, jump, &frame.scales));
            for (i, row) in block.chunks_exact_mut(n).enumerate() {
                add_scaled(row, -dot(row, right), right);
                add_scaled(&mut overlap, left[i], row);
            }
            block.chunks_exact_mut(n).zip(left).for_each(|(row, &entry)| add_scaled(row, -entry, &overlap));
            let corner = block[0];
            along *= corner;
            for (below_corner, across) in block.chunks_exact(n).skip(1).filter_map(<[f64]>::split_first) {
                astray = astray.max((below_corner / corner).abs());
                factors.extend(across);
            }
        }
        let trivial = Complex::from(along).ln();
        // In the plane the one multiplier is Liouville's integral of the trace, which needs no check. A circle has
        // none.
        if n <= 2 {
            let at_jumps: f64 = jumps.iter().map(|jump| dot(&jump.normal, &jump.after).ln()).sum();
            let others = vec![(period * bvp.mean_trace(0..n) + at_jumps).into(); n - 1];
            return Some(Self { trivial, others, noise: NOISE });
        }
        let quick = (n > FEW_STATES).then(|| log_eigenvalues(n - 1, &factors, many)).flatten();
        let others = match quick.filter(|logs| logs.iter().all(|log| log.re < SWAMPING)) {
            Some(logs) => logs,
            None => log_eigenvalues(n - 1, &factors, few)?,
        };
        Some(Self { trivial, others, noise: noise(along, astray) })
    }

    /// A probe with a curve's `own` tests, and those on every multiplier that it does not keep at `critical`.
    pub(super) fn probe<Own>(mut self, own: Vec<(Own, Estimate)>, critical: &[Complex]) -> Probe<Watch<Own>> {
        let defect = if critical.is_empty() { 0.0 } else { circle::set_aside(&mut self.others, critical) };
        let mut probe = circle::probe(own, self.others, self.noise, [&[self.trivial], critical].concat());
        probe.reading.defect = defect;
        probe
    }
}

/// The multipliers' error, from how the flow's direction has come back: `along` itself, and `astray`.
fn noise(along: f64, astray: f64) -> f64 {
    let error = (along - 1.0).abs();
    if error.max(ASTRAY * astray) < TRUSTED { NOISE + error } else { f64::INFINITY }
}

/// For each absent species that grows on its own, an even share among the intervals of its multiplier exp(integral of
/// df_i/dx_i). The orbit does not show how fast it would rise and fall, so the mesh need not resolve that, but a
/// quadrature does.
fn invasions(bvp: &Bvp, period: f64, absent: &[usize]) -> Vec<(usize, f64)> {
    /// Keeps a share within the range of numbers.
    const LARGEST_LOG: f64 = 100.0;
    let share = |i: usize| period * bvp.mean_trace(i..i + 1) / bvp.mesh.intervals() as f64;
    let alone = absent.iter().filter(|&&i| bvp.is_autonomous(i));
    alone.map(|&i| (i, share(i).clamp(-LARGEST_LOG, LARGEST_LOG).exp())).collect()
}

/// Multiplies a scaled transfer matrix by the saltation matrix of the jump at its end.
fn saltate(transfer: &mut [f64], Jump { before, after, normal, .. }: &Jump, scales: &[f64]) {
    let (n, mut delay) = (normal.len(), vec![0.0; normal.len()]);
    transfer.chunks_exact(n).enumerate().for_each(|(i, row)| add_scaled(&mut delay, normal[i] * scales[i], row));
    transfer
        .chunks_exact_mut(n)
        .enumerate()
        .for_each(|(i, row)| add_scaled(row, (after[i] - before[i]) / scales[i], &delay));
}

/// How far the trivial multiplier is from 1.
pub(super) fn trivial_error(reading: &Reading) -> Option<f64> {
    reading.critical.first().map(|trivial| trivial.norm())
}

/// For each flow direction, the vector m whose reflection 1 - m m^T takes it to the first axis.
fn mirrors<'a>(frame: &Frame, rates: impl Iterator<Item = &'a [f64]>) -> Vec<f64> {
    let mut mirrors = Vec::new();
    for rates in rates {
        let start = mirrors.len();
        mirrors.extend(frame.system.states(rates).iter().zip(&frame.scales).map(|(rate, scale)| rate / scale));
        let mirror = &mut mirrors[start..];
        normalise(mirror);
        mirror[0] += mirror[0].signum();
        let scale = mirror[0].abs().sqrt().recip();
        mirror.iter_mut().for_each(|entry| *entry *= scale);
    }
    mirrors
}

/// A special point on a cycle. Its very small and very large multipliers are computed again on a mesh that resolves
/// the fastest rates, which continuing the orbit does not need.
pub(super) fn special(frame: &Frame, kind: Kind, u: &[f64], reading: &Reading) -> Special {
    /// Within a factor e of the circle the corrected orbit gives the better values, unless the two plainly disagree.
    const NEAR_CIRCLE: f64 = 1.0;
    const SAME: f64 = 0.1;
    let mut point = frame.point(u, reading);
    if let Some(refined) = refined(frame, u) {
        let mut nontrivial = point.spectrum.split_off(1);
        for value in refined {
            let nearest = position_of_least(nontrivial.iter().map(|own| (own - value).norm()));
            let kept = nearest.filter(|&k| value.re.abs() < NEAR_CIRCLE && (nontrivial[k] - value).norm() < SAME);
            point.spectrum.push(kept.map_or(value, |k| nontrivial.swap_remove(k)));
        }
    }
    frame.special(kind, u, &point)
}

pub(super) fn mark(frame: &Frame, u: &[f64], reading: &Reading) -> Special {
    special(frame, Kind::Marked, u, reading).with("stable", reading.stable).with_all(&reading.values)
}

fn refined(frame: &Frame, u: &[f64]) -> Option<Vec<Complex>> {
    /// Time constants in one interval; the logarithm of its decay is then right to five digits.
    const RESOLVED: f64 = 2.0;
    /// Intervals times the dimension squared: some tens of milliseconds.
    const BUDGET: f64 = 40_000.0;
    let (n, period, stiffness) = (frame.system.n, u[PERIOD], frame.bvp.stiffness(u[PERIOD]));
    let allowed = RESOLVED.max(stiffness.iter().map(|own| own.rate).sum::<f64>() * (n * n) as f64 / BUDGET);
    let parts: Vec<usize> = stiffness.iter().map(|own| (own.rate / allowed).ceil().max(1.0) as usize).collect();
    (n > 2 && !frame.is_large() && parts.iter().any(|&count| count > 1)).then_some(())?;
    let (mesh, orbit): (_, Vec<f64>) = (frame.bvp.mesh.split(&parts), frame.states(u).flatten().copied().collect());
    let jumps = frame.jumps(u);
    let u = [frame.view(u).driving(), &frame.bvp.mesh.sample(&orbit, mesh.times())].concat();
    let mut bvp = Bvp::new(frame.chart.field.clone(), mesh, 0);
    bvp.evaluate(&u, true, &mut vec![0.0; u.len()]).then_some(())?;
    bvp.factor_transfers(period, [&frame.scales[..n], frame.view(&frame.scalar_scales).driving()]);
    let rates = bvp.rates_at_breaks(&u);
    Multipliers::new(frame, &bvp, period, (&rates, &jumps), AT_SPECIAL_POINT)
        .filter(|it| it.noise.is_finite())
        .map(|it| it.others)
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use crate::{curves::cycle::unit_circle, problem::System};

    #[test]
    fn an_absent_species_has_its_multiplier_on_a_mesh_that_does_not_resolve_it() {
        // The mean of x^2 is a half, and the species falls by far more than e^5 within an interval.
        let system = System::of(
            "x' = -y + x*(1 + p - x^2 - y^2); y' = x + y*(1 - x^2 - y^2) - x*z; z' = z*(200.1 - 400*x^2 + 90*y)",
            &["p"],
        );
        let (mut frame, u) = unit_circle(&system);
        assert!(frame.bvp.evaluate(&u, true, &mut vec![0.0; u.len()]));
        frame.absent = vec![2];
        frame.bvp.factor_transfers(TAU, [&frame.scales, &frame.scalar_scales]);
        let rates = frame.bvp.rates_at_breaks(&u);
        let found = Multipliers::of(&frame, &u, &rates).unwrap().others[0];
        assert!((found - 0.1 * TAU).norm() < 1e-3, "{found}");
    }

    #[test]
    fn each_rate_across_a_circle_gives_its_multiplier_however_small() {
        let system = System::of(
            "x' = -y + x*(1 + p - x^2 - y^2); y' = x + y*(1 - x^2 - y^2); z' = 0.3*z; w' = z - 80*w",
            &["p"],
        );
        let (mut frame, u) = unit_circle(&system);
        assert!(frame.bvp.evaluate(&u, true, &mut vec![0.0; u.len()]));
        for (found, rate) in refined(&frame, &u).unwrap().into_iter().zip([0.3, -2.0, -80.0]) {
            assert!((found / (rate * TAU) - 1.0).norm() < 1e-4, "{found} for {rate}");
        }
    }
}
