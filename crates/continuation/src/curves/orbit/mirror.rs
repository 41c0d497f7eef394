//! A family of symmetric cycles stays exactly symmetric.
//!
//! A symmetry S swaps states or changes their signs, and a cycle has it if x(t + h) = S x(t), where h is zero or half the
//! period. On a canard or near a loop, one half of such a cycle can gain time from the other at almost no cost, so rounding
//! does not stay small there. Each solution is therefore replaced by its mean with its mirror image. The Jacobian is left
//! whole, and still has the multipliers that break the symmetry.

use super::{Family, Frame};
use crate::{
    continuer::Knot,
    numerics::{arbitrary, distance, inner, largest},
    outcome::BranchKind,
};

/// The component that a symmetry puts in the place of another, and its sign there.
type Image = (usize, f64);

/// A symmetric orbit is this close to its image, as a share of its swings: what a point's accuracy may be magnified to.
pub(super) const EXACT: f64 = 1e-4;

/// A way in which a family's solutions can be symmetric.
#[derive(Clone, Copy)]
pub(crate) struct Symmetry {
    /// Whether h is half the period. That needs an eigenfunction that is periodic.
    pub(super) is_shifted: bool,
    /// The eigenfunctions have v(t + h) = parity S v(t).
    parity: f64,
}

impl Symmetry {
    /// For a periodic eigenfunction that keeps the symmetry, and for one that breaks it.
    pub(crate) const EVEN: &[Self] = &[Self::new(true, 1.0), Self::new(false, 1.0)];
    pub(crate) const ODD: &[Self] = &[Self::new(true, -1.0), Self::new(false, -1.0)];
    /// For any other.
    pub(crate) const UNSHIFTED: &[Self] = &[Self::new(false, 1.0), Self::new(false, -1.0)];

    const fn new(is_shifted: bool, parity: f64) -> Self {
        Self { is_shifted, parity }
    }
}

#[derive(Clone)]
pub(super) struct Mirror {
    /// For the states, and then for any eigenfunctions.
    images: Vec<Image>,
    pub(super) is_shifted: bool,
    /// Whether the family's extra unknowns measure a break of the symmetry.
    clears_extras: bool,
}

impl Mirror {
    pub(super) fn new(images: impl Iterator<Item = Image>, is_shifted: bool) -> Self {
        Self { images: images.collect(), is_shifted, clears_extras: false }
    }
}

impl Frame<'_> {
    /// Notes a symmetry that a first knot has and keeps along its tangent, and takes the rounding out of both.
    pub(crate) fn hold_mirror<F: Family>(&mut self, knot: &mut Knot) {
        if self.mirror.is_none() {
            self.mirror = F::MIRRORS.iter().find_map(|&symmetry| self.mirror_of::<F>(knot, symmetry));
            self.mirror.iter().for_each(|it| log::debug!("the orbit keeps the symmetry {:?}", it.images));
        }
        self.symmetrise(&mut knot.u);
        self.symmetrise(&mut knot.tangent);
    }

    /// Lets go of a symmetry that the equations do not have at `u`, and says so.
    pub(super) fn loses_mirror(&mut self, u: &[f64]) -> bool {
        self.mirror.as_ref().is_some_and(|mirror| !self.commutes(&mirror.images, u)) && self.mirror.take().is_some()
    }

    pub(crate) fn is_symmetric(&self) -> bool {
        self.mirror.is_some()
    }

    /// Whether a cycle has a symmetry with a shift, held or not.
    pub(crate) fn has_mirrored_halves(&self, u: &[f64]) -> bool {
        self.images(u, true, EXACT).is_some()
    }

    pub(super) fn symmetrise(&self, vector: &mut [f64]) {
        self.mirror.iter().for_each(|mirror| self.average(mirror, vector));
    }

    /// The part of a disturbance of the cycle `u` that has a symmetry, if the cycle has it.
    pub(crate) fn symmetric_part(&self, u: &[f64], disturbance: &[f64], symmetry: Symmetry) -> Option<Vec<f64>> {
        let Symmetry { is_shifted, parity } = symmetry;
        let images = self.images(u, is_shifted, EXACT)?.into_iter().map(|(other, sign)| (other, parity * sign));
        let mut vector = [self.view(u).scalars(), disturbance].concat();
        self.average(&Mirror::new(images, is_shifted), &mut vector);
        Some(self.view(&vector).function().to_vec())
    }

    fn mirror_of<F: Family>(&self, knot: &Knot, symmetry: Symmetry) -> Option<Mirror> {
        let mirror = self.mirror_within(&knot.u, symmetry, EXACT)?;
        let mirror = Mirror { clears_extras: F::KIND == BranchKind::CycleBranchPoint, ..mirror };
        self.mostly_keeps(&mirror, &knot.tangent).then_some(mirror)
    }

    /// That of a solution whose orbit has a symmetry to some tolerance, and whose eigenfunctions have its parity.
    pub(super) fn mirror_within(&self, u: &[f64], symmetry: Symmetry, tolerance: f64) -> Option<Mirror> {
        let (n, Symmetry { is_shifted, parity }) = (self.system.n, symmetry);
        let (states, vectors) = (self.images(u, is_shifted, tolerance)?, self.layout().dimension / n * n);
        let image = |i: usize| match states[i % n] {
            _ if i >= vectors => (i, 1.0),
            (other, sign) => (i - i % n + other, if i < n { sign } else { parity * sign }),
        };
        let mirror = Mirror::new((0..self.layout().dimension).map(image), is_shifted);
        let mut eigenfunctions = vec![0.0; u.len()];
        for (out, point) in self.layout().points_mut(&mut eigenfunctions).zip(self.view(u).points()) {
            out[n..vectors].copy_from_slice(&point[n..vectors]);
        }
        self.mostly_keeps(&mirror, &eigenfunctions).then_some(mirror)
    }

    fn mostly_keeps(&self, mirror: &Mirror, vector: &[f64]) -> bool {
        /// A first tangent or eigenfunction is only a guess. One that breaks the symmetry has all of its size in that.
        const MOSTLY: f64 = 0.3;
        let mut kept = vector.to_vec();
        self.average(mirror, &mut kept);
        distance(&self.weights, &kept, vector) <= MOSTLY * inner(&self.weights, vector, vector).sqrt()
    }

    /// A symmetry of the equations that takes the orbit to itself after the shift, within a share of each state's swing.
    pub(super) fn images(&self, u: &[f64], is_shifted: bool, tolerance: f64) -> Option<Vec<Image>> {
        let (n, shift) = (self.system.n, self.shift(is_shifted).filter(|_| self.kinks.is_none() && !self.is_large())?);
        let points: Vec<&[f64]> = self.states(u).collect();
        let gap = |i: usize, (other, sign): Image| {
            points.iter().zip(&points[shift..]).try_fold(0.0, |most, (now, later)| {
                let most = largest([most, later[i] - sign * now[other], later[other] - sign * now[i]]);
                (most < tolerance * self.swings[i]).then_some(most)
            })
        };
        let mut images: Vec<Option<Image>> = vec![None; n];
        for i in 0..n {
            if images[i].is_none() {
                let others = (i + 1..n).filter(|&other| images[other].is_none());
                let fits = others.flat_map(|it| [(it, 1.0), (it, -1.0)]).filter_map(|it| Some((gap(i, it)?, it)));
                // Without a shift each state is like itself, so that comes last.
                let best = fits.min_by(|(a, _), (b, _)| a.total_cmp(b)).map(|(_, image)| image);
                let (other, sign) =
                    best.or_else(|| [(i, 1.0), (i, -1.0)].into_iter().find(|&it| gap(i, it).is_some()))?;
                (images[i], images[other]) = (Some((other, sign)), Some((i, sign)));
            }
        }
        let images: Vec<Image> = images.into_iter().flatten().collect();
        ((0..n).any(|i| images[i] != (i, 1.0)) && self.commutes(&images, u)).then_some(images)
    }

    /// Whether f(S x) = S f(x) beside each break of the orbit, and beside its parameters.
    fn commutes(&self, images: &[Image], u: &[f64]) -> bool {
        /// Shares of the scales, and of the largest rates.
        const BESIDE: f64 = 1e-2;
        const ROUNDING: f64 = 1e-10;
        let (n, mut evaluator) = (self.system.n, self.chart.field.evaluator());
        let scales = || self.swings.iter().chain(self.view(&self.scalar_scales).parameters());
        let reflect = |vector: &[f64]| -> Vec<f64> {
            images[..n].iter().map(|&(other, sign)| sign * vector[other]).chain(vector[n..].iter().copied()).collect()
        };
        let (mut sizes, mut gaps) = (vec![0.0_f64; n], vec![0.0_f64; n]);
        for point in self.states(u).step_by(self.bvp.mesh.stride()) {
            let inputs = point.iter().chain(self.view(u).parameters()).zip(scales()).enumerate();
            let beside: Vec<f64> = inputs.map(|(k, (x, scale))| x + BESIDE * scale * arbitrary(k)).collect();
            let reflected = reflect(&evaluator.evaluate(&beside)[..n]);
            for (i, (own, other)) in evaluator.evaluate(&reflect(&beside)).iter().zip(reflected).enumerate() {
                (sizes[i], gaps[i]) = (sizes[i].max(own.abs()), gaps[i].max((own - other).abs()));
            }
        }
        gaps.iter().zip(sizes).all(|(gap, size)| *gap <= ROUNDING * size)
    }

    /// How many points h is. Nothing if the mesh has none there.
    fn shift(&self, is_shifted: bool) -> Option<usize> {
        if is_shifted { self.bvp.mesh.repeats().then(|| self.bvp.mesh.points() / 2) } else { Some(0) }
    }

    pub(super) fn average(&self, mirror: &Mirror, vector: &mut [f64]) {
        let (Some(shift), layout) = (self.shift(mirror.is_shifted), self.layout()) else { return };
        if mirror.clears_extras {
            vector[layout.extra(0)..layout.first_pin()].fill(0.0);
        }
        let (d, function) = (layout.dimension, &mut vector[layout.scalars()..]);
        for point in 0..if mirror.is_shifted { shift } else { self.bvp.mesh.points() } {
            for (i, &(other, sign)) in mirror.images.iter().enumerate() {
                let [here, there] = [point * d + i, (point + shift) * d + other];
                let mean = function[here].midpoint(sign * function[there]);
                (function[here], function[there]) = (mean, sign * mean);
            }
        }
        if mirror.is_shifted {
            function.copy_within(..d, 2 * shift * d);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        curves::cycle::{Periodic, unit_circle},
        problem::System,
    };

    /// The unit circle is a cycle, and has x(t + T/2) = -x(t), whatever is `added` to its growth.
    fn circle_with(added: &str) -> System {
        let growth = format!("(1 + p - x^2 - y^2 + {added})");
        System::of(&format!("x' = -y + x*{growth}; y' = x + y*{growth}"), &["p"])
    }

    /// Whether the symmetry is held, on the way to cycles that are moved `aside`.
    fn is_held(system: &System, aside: f64) -> bool {
        let (mut frame, u) = unit_circle(system);
        let mut knot = Knot { tangent: frame.outwards(&u), u };
        frame.layout().points_mut(&mut knot.tangent).for_each(|point| point[0] += aside);
        frame.hold_mirror::<Periodic>(&mut knot);
        frame.is_symmetric()
    }

    #[test]
    fn a_symmetry_is_held_only_if_the_equations_and_the_tangent_have_it_too() {
        assert!(is_held(&circle_with("0"), 0.0) && !is_held(&circle_with("0"), 1.0));
        assert!(!is_held(&circle_with("1e-6*x*(x^2 + y^2 - 1)"), 0.0) && !is_held(&circle_with("1e-6*p*x"), 0.0));
    }

    #[test]
    fn a_symmetry_is_let_go_once_the_orbit_meets_a_term_that_breaks_it() {
        let system = circle_with("exp(100*(x - 2))");
        let (mut frame, u) = unit_circle(&system);
        let mut knot = Knot { tangent: frame.outwards(&u), u };
        frame.hold_mirror::<Periodic>(&mut knot);
        assert!(frame.is_symmetric() && !frame.loses_mirror(&knot.u));
        assert!(frame.loses_mirror(&knot.ahead(0.9)) && !frame.is_symmetric());
    }
}
