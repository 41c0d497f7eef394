//! Holds a mesh point wherever a cycle crosses a switch, so that each polynomial follows a smooth piece of it.
//!
//! The time of each crossing is one more unknown, a pin, and s = 0 there is one more equation. Between steps the
//! crossings are looked for again, since a cycle may have grazed a switch. Where the rates jump from f- to f+, a
//! disturbance is multiplied by the saltation matrix 1 + (f+ - f-) n' / (n' f-), with the gradient n of the switch.

use hopfold_model::Field;

use super::Frame;
use crate::{
    continuer::Knot,
    numerics::{bisect, collocation::Pins, dot, largest},
    problem::Chart,
};

/// The solver's work grows with the square of their number. Any more are left to the mesh's own refinement.
const MOST_PINS: usize = 48;
/// An excursion beyond a switch by less than this share of its swing only grazes it. A jump matters however
/// shallow the excursion is, so there the share is what rounding leaves.
const GRAZING: f64 = 1e-4;
const GRAZING_A_JUMP: f64 = 1e-8;
/// Crossings closer than this share of the period have one pin, and one this close to the start has none.
const APART: f64 = 1e-6;
const HALVINGS: usize = 40;

/// The switches of a chart's field.
#[derive(Clone)]
pub(super) struct Kinks {
    switches: Field,
    sided: Field,
    /// The switch of each pin.
    held: Vec<usize>,
}

pub(super) struct Crossing {
    switch: usize,
    time: f64,
    /// Its position among the present pins, if it is one.
    pin: Option<usize>,
}

/// The rates on the two sides of a pin.
pub(crate) struct Jump {
    pub(crate) time: f64,
    pub(crate) before: Vec<f64>,
    pub(crate) after: Vec<f64>,
    /// n / (n' f-)
    pub(crate) normal: Vec<f64>,
}

impl Kinks {
    pub(super) fn of(chart: &Chart) -> Option<Self> {
        Some(Self { switches: chart.field.switches()?, sided: chart.field.sided(), held: Vec::new() })
    }
}

impl Frame<'_> {
    fn inputs_at(&self, u: &[f64], point: usize) -> Vec<f64> {
        let u = self.view(u);
        [&u.function()[point * self.layout().dimension..][..self.system.n], u.parameters()].concat()
    }

    /// The kinks, and for each pin its switch and its position among the mesh's points.
    fn pins(&self) -> impl Iterator<Item = (&Kinks, usize, usize)> {
        self.kinks.iter().flat_map(move |kinks| {
            kinks
                .held
                .iter()
                .zip(self.bvp.pinned())
                .map(move |(&switch, pin)| (kinks, switch, pin * self.bvp.mesh.stride()))
        })
    }

    pub(super) fn pin_residuals(&self, u: &[f64]) -> impl Iterator<Item = f64> {
        self.pins().map(|(kinks, switch, point)| kinks.switches.evaluator().evaluate(&self.inputs_at(u, point))[switch])
    }

    pub(super) fn pin_rows(&self, u: &[f64]) -> Vec<Vec<f64>> {
        let (n, layout) = (self.system.n, self.layout());
        let row = |(kinks, switch, point): (&Kinks, usize, usize)| {
            let (gradient, mut row) =
                (gradient(&kinks.switches, switch, &self.inputs_at(u, point)), vec![0.0; u.len()]);
            row[layout.scalars() + point * layout.dimension..][..n].copy_from_slice(&gradient[..n]);
            row[super::PARAMETER..layout.driving()].copy_from_slice(&gradient[n..]);
            row
        };
        self.pins().map(row).collect()
    }

    pub(crate) fn jumps(&self, u: &[f64]) -> Vec<Jump> {
        let jump = |(kinks, switch, point): (&Kinks, usize, usize)| {
            let (inputs, mut switches) = (self.inputs_at(u, point), kinks.switches.evaluator());
            let [before, after] = [point - 1, point + 1].map(|beside| {
                let sides = switches.evaluate(&self.inputs_at(u, beside));
                kinks.sided.evaluator().evaluate(&[&inputs, sides].concat()).to_vec()
            });
            let gradient = gradient(&kinks.switches, switch, &inputs);
            let normal = gradient[..before.len()].iter().map(|slope| slope / dot(&gradient, &before)).collect();
            Jump { time: self.bvp.mesh.breaks[point / self.bvp.mesh.stride()], before, after, normal }
        };
        self.pins().map(jump).collect()
    }

    /// Whether the rates themselves jump along the orbit, and not only their derivatives.
    pub(crate) fn has_jump(&self, u: &[f64]) -> bool {
        /// Far above what the corrector leaves of a switch.
        const JUMP: f64 = 1e-5;
        let size = |rate: &dyn Fn(usize) -> f64| largest((0..self.system.n).map(|i| rate(i) / self.scales[i]));
        self.jumps(u).iter().any(|it| size(&|i| it.after[i] - it.before[i]) > JUMP * size(&|i| it.before[i]))
    }

    /// Whether the orbit all but touches a switch, or all but stays on one after crossing it. Where the rates jump, it
    /// slides or ceases to exist from there on.
    pub(super) fn meets_a_switch(&self, u: &[f64]) -> bool {
        /// Of a switch's swing, and of the speed with which it is reached.
        const CLOSE: f64 = 1e-2;
        let Some(kinks) = &self.kinks else { return false };
        let mut evaluator = kinks.switches.evaluator();
        let values: Vec<Vec<f64>> =
            (0..self.bvp.mesh.points()).map(|point| evaluator.evaluate(&self.inputs_at(u, point)).to_vec()).collect();
        let touches = |k: usize| {
            let size = largest(values.iter().map(|all| all[k]));
            values.array_windows().any(|[a, b, c]| (b[k] - a[k]) * (c[k] - b[k]) < 0.0 && b[k].abs() < CLOSE * size)
        };
        (0..kinks.switches.states()).any(touches)
            || self.jumps(u).iter().any(|jump| !(CLOSE..CLOSE.recip()).contains(&dot(&jump.normal, &jump.after)))
    }

    /// In order of time.
    pub(super) fn crossings(&self, u: &[f64]) -> Vec<Crossing> {
        let Some(kinks) = &self.kinks else { return Vec::new() };
        let (mesh, count, mut evaluator) = (&self.bvp.mesh, kinks.switches.states(), kinks.switches.evaluator());
        // The sign at a pin is noise, so of the breaks only the ends are looked at.
        let is_seen =
            |&(point, _): &(usize, f64)| point % mesh.stride() != 0 || point == 0 || point + 1 == mesh.points();
        let (points, times): (Vec<usize>, Vec<f64>) = mesh.times().enumerate().filter(is_seen).unzip();
        let values: Vec<f64> =
            points.iter().flat_map(|&point| evaluator.evaluate(&self.inputs_at(u, point)).to_vec()).collect();
        let (mut crossings, grazing) = (Vec::new(), if self.has_jump(u) { GRAZING_A_JUMP } else { GRAZING });
        for switch in 0..count {
            let own: Vec<f64> = values.iter().skip(switch).step_by(count).copied().collect();
            for after in sign_changes(&own, grazing) {
                let bracket @ [from, to] = [times[after - 1], times[after]];
                let pin = self.bvp.pinned().iter().position(|&pin| (from..=to).contains(&mesh.breaks[pin]));
                let [_, time] = pin.map(|pin| [mesh.breaks[self.bvp.pinned()[pin]]; 2]).unwrap_or_else(|| {
                    bisect(bracket, HALVINGS, |time| {
                        let point = mesh.sample(self.view(u).function(), [time].into_iter());
                        let value =
                            evaluator.evaluate(&[&point[..self.system.n], self.view(u).parameters()].concat())[switch];
                        (value > 0.0) == (own[after] > 0.0)
                    })
                });
                crossings.push(Crossing { switch, time, pin: pin.filter(|&pin| kinks.held[pin] == switch) });
            }
        }
        crossings.sort_by(|a, b| a.time.total_cmp(&b.time).then(b.pin.cmp(&a.pin)));
        crossings.dedup_by(|later, earlier| later.time - earlier.time < APART);
        let is_affordable = crossings.len() <= MOST_PINS;
        crossings.retain(|it| is_affordable && (APART..1.0 - APART).contains(&it.time));
        crossings
    }

    /// Pins the mesh at the crossings, and gives the knots their times. True if those are other crossings than before.
    /// With `has_like_halves` the halves get like meshes. The knots' functions are left to be carried over.
    pub(super) fn pin<'k>(
        &mut self,
        crossings: &[Crossing],
        has_like_halves: bool,
        knots: impl Iterator<Item = &'k mut Knot>,
    ) -> bool {
        /// The halves need no break of their own this close to a pin.
        const CLEAR: f64 = 1e-3;
        let (first, before) = (self.layout().first_pin(), self.layout().pins);
        let Some(kinks) = self.kinks.as_mut().filter(|_| before + crossings.len() > 0) else { return false };
        for Knot { u, tangent } in knots {
            let times: Vec<f64> = crossings.iter().map(|it| it.pin.map_or(it.time, |pin| u[first + pin])).collect();
            let speeds: Vec<f64> = crossings.iter().map(|it| it.pin.map_or(0.0, |pin| tangent[first + pin])).collect();
            u.splice(first..first + before, times);
            tangent.splice(first..first + before, speeds);
        }
        kinks.held = crossings.iter().map(|it| it.switch).collect();
        let mut cuts: Vec<f64> = crossings.iter().map(|it| it.time).collect();
        if has_like_halves && cuts.iter().all(|time| (time - 0.5).abs() > CLEAR) {
            cuts.insert(cuts.partition_point(|&time| time < 0.5), 0.5);
        }
        let mesh = self.bvp.mesh.through(&cuts);
        let pinned: Vec<usize> = crossings.iter().map(|it| mesh.interval_of(it.time)).collect();
        self.bvp.pins = (!pinned.is_empty()).then(|| Pins { breaks: mesh.breaks.clone(), pinned, first });
        (self.bvp.mesh, self.bvp.layout.pins) = (mesh, crossings.len());
        self.reweigh();
        before != crossings.len() || crossings.iter().any(|it| it.pin.is_none())
    }
}

fn gradient(switches: &Field, switch: usize, inputs: &[f64]) -> Vec<f64> {
    let (mut evaluator, mut gradient) = (switches.evaluator(), vec![0.0; inputs.len()]);
    evaluator.linearise(inputs);
    evaluator.entries().filter(|&(own, ..)| own == switch).for_each(|(_, input, slope)| gradient[input] = slope);
    gradient
}

/// The positions in periodic values at which the sign has just changed, but for grazes. None if the values are noise.
fn sign_changes(values: &[f64], grazing: f64) -> Vec<usize> {
    let runs: Vec<&[f64]> = values.chunk_by(|a, b| (*a > 0.0) == (*b > 0.0)).collect();
    let mut depths: Vec<f64> = runs.iter().map(|run| largest(run.iter().copied())).collect();
    if let [first, _, .., last] = &mut depths[..]
        && runs.len() % 2 == 1
    {
        [*first, *last] = [first.max(*last); 2];
    }
    let least = grazing * largest(depths.iter().copied());
    let starts = runs.iter().scan(0, |end, run| Some(std::mem::replace(end, *end + run.len()))).enumerate().skip(1);
    starts
        .filter(|&(k, _)| depths[k - 1].min(depths[k]) > least && runs.len() <= MOST_PINS)
        .map(|(_, start)| start)
        .collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_graze_is_no_crossing_and_the_two_ends_are_one_excursion() {
        assert_eq!(super::sign_changes(&[1e-9, -1.0, -0.5, 1e-6, -1.0, 2.0, 1e-9], 1e-4), [1, 5]);
        assert!(super::sign_changes(&[0.0; 4], 1e-4).is_empty());
    }
}
