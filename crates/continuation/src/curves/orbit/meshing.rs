//! Keeps the mesh as coarse as the orbit and its multipliers allow.
//!
//! Each interval has a *demand*: the number of intervals that it should become. With m Gauss points that is
//! (error / tolerance)^(1 / (m + 1)), or more where the linearised flow is fast. A new mesh shares the demand equally.

use super::Frame;
use crate::{
    continuer::Knot,
    numerics::{
        collocation::{Layout, Mesh, Stiffness},
        largest,
    },
    problem::System,
};

/// The error aimed at between mesh points, relative to each state's swing. Special points are computed again on a mesh
/// twice as fine, where periods and parameters are 256 times more accurate.
pub(super) const TOLERANCE: f64 = 1e-5;
/// AUTO's and MatCont's usual number of Gauss points.
const DEGREE: usize = 4;
/// A circle needs this many intervals at that tolerance, and a first mesh has a few to spare.
const FEWEST_INTERVALS: usize = 8;
const FIRST_INTERVALS: usize = 10;
/// Beyond this, a step takes longer than anyone waits for a whole family.
const MOST_INTERVALS: usize = 3000;
/// A demand above this means an error of 3^5 tolerances, which cannot be trusted.
const TOO_COARSE: f64 = 3.0;

#[derive(Clone)]
pub(super) struct Meshing {
    /// What each component's error is measured against.
    error_scales: Vec<f64>,
    /// For each state that keeps its sign, the value that is nearest to zero.
    floors: Vec<Option<f64>>,
    /// The factor by which the mesh is finer than its error estimate asks for.
    strictness: f64,
    /// And a further one, for a family that has proved sensitive to the mesh.
    fineness: f64,
    /// As [`Bvp::expansion`](crate::numerics::collocation::Bvp::expansion), lately.
    expansion: f64,
}

impl Default for Meshing {
    fn default() -> Self {
        Self { error_scales: Vec::new(), floors: Vec::new(), strictness: 1.0, fineness: 1.0, expansion: 0.0 }
    }
}

impl Meshing {
    /// A finer mesh shows less of the growth, so it is forgotten slowly. Otherwise two meshes would alternate.
    pub(super) fn note_expansion(&mut self, expansion: f64) {
        const MEMORY: f64 = 0.9;
        self.expansion = expansion.max(MEMORY * self.expansion);
    }

    /// Refines where a global `error` shows that local ones are amplified. Returns the change in demand.
    pub(super) fn heed(&mut self, error: f64) -> f64 {
        /// Above the first error multipliers are at risk; below the second, one relaxation cannot bring that back.
        const RISKY: f64 = 1e-3;
        const SAFE: f64 = 3e-5;
        /// One tightening gains a digit at the mesh points. Relaxing is slower, so that the two do not alternate.
        const TIGHTEN: f64 = 1.3;
        const RELAX: f64 = 0.9;
        let factor = match error {
            _ if error > RISKY => TIGHTEN,
            _ if error < SAFE => RELAX,
            _ => 1.0,
        };
        let before = self.strictness;
        self.strictness = (factor * before).clamp(1.0, TOO_COARSE);
        self.strictness / before
    }
}

pub(crate) fn first_mesh(system: &System) -> Mesh {
    let options = &system.problem.options;
    Mesh::uniform(options.intervals.unwrap_or(FIRST_INTERVALS), options.collocation_points.unwrap_or(DEGREE))
}

pub(super) fn is_too_coarse(demand: &[f64]) -> bool {
    largest(demand.iter().copied()) > TOO_COARSE
}

impl Frame<'_> {
    /// From each component's range, and the largest `relative` swing of a state.
    pub(super) fn fit_error_scales(&mut self, ranges: &[[f64; 2]], relative: f64) {
        /// An error in a logarithm is a relative error in the state, however many decades that swings through.
        const LOGARITHM: f64 = 2.0;
        /// An eigenfunction may be this much rougher than the orbit. But a small cycle's multipliers differ from 1 only
        /// by its size squared, and must still be resolved, down to the given share.
        const EIGENFUNCTION: f64 = 3.0;
        const FINEST: f64 = 1e-3;
        let (n, is_log) = (self.system.n, |i: usize| self.chart.is_log(i));
        let states = (0..n).map(|i| if is_log(i) { self.swings[i].min(LOGARITHM) } else { self.swings[i] });
        let share = (EIGENFUNCTION * relative * relative).clamp(FINEST, EIGENFUNCTION);
        self.meshing.error_scales = states.chain(self.scales[n..].iter().map(|scale| share * scale)).collect();
        let floor = |(i, &[low, high]): (usize, &[f64; 2])| {
            (!is_log(i) && low * high > 0.0 && high - low >= self.swings[i]).then_some(low.max(high.min(0.0)))
        };
        self.meshing.floors = ranges[..n].iter().enumerate().map(floor).collect();
    }

    /// Where a front moves, a guess overshoots it. This takes back what has thereby crossed zero, if anything has.
    pub(super) fn keep_signs(&self, u: &mut [f64]) -> bool {
        let mut has_moved = false;
        for point in self.layout().points_mut(u) {
            for (x, floor) in point.iter_mut().zip(&self.meshing.floors) {
                if let Some(floor) = floor.filter(|floor| floor * *x <= 0.0) {
                    (*x, has_moved) = (floor, true);
                }
            }
        }
        has_moved
    }

    /// The Jacobians must be those at `u`.
    pub(super) fn demand(&self, u: &[f64], rates_at_breaks: &[f64]) -> Vec<f64> {
        /// A state that keeps its sign is also held to this multiple of its own size: the time that it takes to grow
        /// back from a tiny value depends on its relative error. That stops where rounding takes over.
        const RELATIVE: f64 = 10.0;
        const ROUNDING: f64 = 1e-9;
        /// An interval may last this many time constants of the linearised flow, or half as many radians of its
        /// rotation, which keeps the multipliers right.
        const TIME_CONSTANTS: f64 = 5.0;
        /// Intervals times dimension that following the linearised flow may cost.
        const BUDGET: f64 = 1500.0;
        /// Growth by more than e^20 magnifies errors past the tolerance, and needs ever more intervals for each factor
        /// e.
        const CANARD: f64 = 20.0;
        let Meshing { error_scales, floors, strictness, fineness, expansion } = &self.meshing;
        let scale = |i: usize, size: f64| match floors.get(i) {
            Some(Some(_)) => (RELATIVE * size).clamp(ROUNDING * error_scales[i], error_scales[i]),
            _ => error_scales[i],
        };
        let (errors, stiffness) =
            (self.bvp.errors(u, rates_at_breaks, scale), self.bvp.stiffness(self.view(u).duration()));
        // Fast decay need only be followed where as much growth is set against it.
        let for_rotation = BUDGET / self.layout().dimension as f64;
        let for_rates = for_rotation.min(FEWEST_INTERVALS as f64 + expansion * (1.0 + expansion / CANARD));
        let most_rate = TIME_CONSTANTS.max(stiffness.iter().map(|own| own.rate).sum::<f64>() / for_rates);
        let most_rotation =
            TIME_CONSTANTS.max(stiffness.iter().map(|own| own.rotation).sum::<f64>() / for_rotation) / 2.0;
        let order = self.bvp.mesh.stride() as f64;
        let parts = |(error, Stiffness { rate, rotation }): (&f64, Stiffness)| {
            (error / TOLERANCE).powf(order.recip()).max(rate / most_rate).max(rotation / most_rotation)
        };
        errors.iter().zip(stiffness).map(|own| strictness * fineness * parts(own)).collect()
    }

    /// Holds the frame to meshes that are twice as fine. False if they are as fine as is of any use.
    pub(crate) fn tighten(&mut self) -> bool {
        /// By then the error at the mesh points is rounding.
        const FINEST: f64 = 4.0;
        let may = self.may_refine() && self.meshing.fineness < FINEST;
        self.meshing.fineness *= if may { 2.0 } else { 1.0 };
        may
    }

    /// Trims or lengthens the orbits of some knots to run between two shares of their duration. What is added stands
    /// still.
    pub(super) fn cut<'k>(&mut self, [from, to]: [f64; 2], knots: impl Iterator<Item = &'k mut Knot>) {
        let (old, mesh) = (&self.bvp.mesh, self.bvp.mesh.window([from, to]));
        for vector in knots.flat_map(|knot| [&mut knot.u, &mut knot.tangent]) {
            let (view, times) =
                (self.view(vector), mesh.times().map(|share| (from + share * (to - from)).clamp(0.0, 1.0)));
            *vector = [view.scalars(), &old.sample(view.function(), times)].concat();
            vector[Layout::DURATION] *= to - from;
        }
        self.bvp.mesh = mesh;
    }

    pub(super) fn may_refine(&self) -> bool {
        let options = &self.system.problem.options;
        options.intervals.is_none() && options.adapt.is_none() && self.bvp.mesh.intervals() < MOST_INTERVALS
    }

    /// A better mesh, if the present one is too coarse somewhere or wasteful.
    ///
    /// A doubled or a symmetric cycle gets one mesh for both of its halves. Otherwise their errors differ, which breaks the
    /// pitchfork in which it meets its parent, and bends the family into false folds.
    pub(super) fn better_mesh(&self, demand: &[f64], has_like_halves: bool) -> Option<Mesh> {
        /// A new mesh has intervals to spare, and is kept until a demand has risen or their number has fallen by a
        /// quarter, so that it lasts several steps.
        const SPARE: f64 = 1.1;
        const UNEVEN: f64 = 1.25;
        const WASTEFUL: f64 = 0.75;
        let (mesh, count, fixed) = (&self.bvp.mesh, demand.len(), self.system.problem.options.intervals);
        let smooth = graded(mesh, demand);
        let half = (fixed.is_none_or(|count| count % 2 == 0) && has_like_halves).then(|| mesh.folded(&smooth));
        let total: f64 = half.as_ref().map_or(smooth.iter().sum(), |(_, demand)| 2.0 * demand.iter().sum::<f64>());
        let wanted = fixed.unwrap_or(((SPARE * total).ceil() as usize).clamp(FEWEST_INTERVALS, MOST_INTERVALS));
        let uneven = largest(demand.iter().copied()) > UNEVEN * (total / wanted as f64).max(f64::from(fixed.is_none()));
        let resized = if fixed.is_some() { wanted != count } else { (wanted as f64) < WASTEFUL * count as f64 };
        (total.is_finite() && (uneven || resized || (half.is_some() && !mesh.repeats()))).then(|| match half {
            Some((half, demand)) => half.equidistributed(&demand, wanted.div_ceil(2)).twice(),
            None => mesh.equidistributed(&smooth, wanted),
        })
    }
}

/// The demand, raised until the wanted width grows by at most half the distance gone. That also covers a chance zero of
/// the error estimate.
fn graded(mesh: &Mesh, demand: &[f64]) -> Vec<f64> {
    const GRADE: f64 = 0.5;
    let (count, sparsest) = (demand.len(), FEWEST_INTERVALS as f64 / 2.0);
    let mut density: Vec<f64> = (0..count).map(|j| (demand[j] / mesh.width(j)).max(sparsest)).collect();
    for j in (1..count).chain([0]).chain((0..count).rev()) {
        for other in [(j + 1) % count, (j + count - 1) % count] {
            let apart = (mesh.width(j) + mesh.width(other)) / 2.0;
            density[j] = density[j].max((density[other].recip() + GRADE * apart).recip());
        }
    }
    (0..count).map(|j| density[j] * mesh.width(j)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lone_demand_spreads_to_both_sides_and_round_the_end() {
        let mut demand = vec![0.0; 20];
        demand[0] = 10.0;
        let smooth = graded(&Mesh::uniform(20, 4), &demand);
        // Widths of 1/10, 1/10 + 1/2 and 1/10 + 1 intervals.
        for (j, wanted) in [(0, 10.0), (1, 1.0 / 0.6), (19, 1.0 / 0.6), (2, 1.0 / 1.1), (18, 1.0 / 1.1)] {
            assert!((smooth[j] - wanted).abs() < 1e-12, "{j}: {}", smooth[j]);
        }
    }
}
