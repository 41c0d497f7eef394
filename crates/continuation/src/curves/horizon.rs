//! Ends of a curve of steady states that it only approaches: infinity, and points where the rates have no derivative.

use hopfold_model::Evaluator;

use super::steady;
use crate::{
    continuer::{Ending, Knot, Sample},
    dynamics::steady::nonlinear_size,
    numerics::{Matrix, generic, largest},
    outcome::{End, Point},
    problem::System,
};

/// Within this distance of the zero of a divisor, the rates are asked whether they are smooth there.
const NEAR: f64 = 1e-4;
/// At this distance the curve has arrived: a hundred of the shortest steps.
const ARRIVED: f64 = 1e-7;

#[derive(Clone)]
pub(super) struct Horizon {
    origin: Vec<f64>,
    /// The states' sizes when the parameters last moved.
    moving: Vec<f64>,
    divisors: Evaluator,
    /// The way from the newest point to a zero of a divisor that is not to be stepped over.
    room: f64,
}

impl Horizon {
    pub(super) fn new(system: &System, u: &[f64]) -> Self {
        let (origin, divisors) = (u[..system.field.inputs()].to_vec(), system.steady_field().divisors().evaluator());
        Self { origin, moving: Vec::new(), divisors, room: f64::INFINITY }
    }

    pub(super) fn longest_step(&self) -> f64 {
        /// Each step gains most of a digit.
        const SHORT_OF_ZERO: f64 = 0.8;
        SHORT_OF_ZERO * self.room
    }

    pub(super) fn ending<W>(
        &mut self,
        system: &System,
        sample: &Sample<W>,
        scales: &[f64],
        is_last: bool,
    ) -> Option<Ending> {
        let Sample { knot, probe } = sample;
        if self.is_unbounded(system, knot, scales) {
            return Some(Ending::plain(End::Unbounded));
        }
        self.room = self.way_to_a_zero(knot);
        if self.room < NEAR && is_smooth(system, &knot.u, scales, self.room) {
            self.room = f64::INFINITY;
        }
        (self.room < if is_last { NEAR } else { ARRIVED }).then(|| {
            let mut limit = knot.ahead(self.room);
            limit
                .iter_mut()
                .zip(scales)
                .filter(|(x, scale)| x.abs() < ARRIVED * ARRIVED.sqrt() * *scale)
                .for_each(|(x, _)| *x = 0.0);
            Ending::at(
                End::Singular,
                Point { spectrum: Vec::new(), ..steady::point(system, &limit, &probe.reading) },
                None,
            )
        })
    }

    /// Along the tangent.
    fn way_to_a_zero(&mut self, knot: &Knot) -> f64 {
        let here = self.divisors.evaluate(&knot.u).to_vec();
        let ahead = self.divisors.evaluate(&knot.ahead(ARRIVED));
        let ways = here.iter().zip(ahead).map(|(here, ahead)| ARRIVED * here / (here - ahead));
        ways.filter(|&way| way > 0.0).fold(f64::INFINITY, f64::min)
    }

    fn is_unbounded(&mut self, system: &System, knot: &Knot, scales: &[f64]) -> bool {
        /// With this share of the tangent, the parameters move by a few percent while a state grows by ten decades.
        const STILL: f64 = 1e-3;
        /// The growth meanwhile. It proves nothing, so such an end carries a caveat.
        const GROWN: f64 = 1e4;
        /// A state that starts tiny also grows by decades, but not this far past the size at which it matters.
        const PAST_NONLINEARITY: f64 = 100.0;
        if largest(system.parameter_positions().map(|i| knot.tangent[i] / scales[i])) > STILL || self.moving.is_empty()
        {
            self.moving = system.states(scales).to_vec();
        }
        let mut grown = (0..system.n).filter(|&i| knot.u[i].abs() > GROWN * self.moving[i]);
        grown.any(|i| knot.u[i].abs() > PAST_NONLINEARITY * nonlinear_size(system, &self.origin, i).unwrap_or(0.0))
    }
}

/// Whether the Jacobian hardly changes over a short `way` in any direction, as beside a 0/0 that cancels. Beside any
/// other it changes by a good part of itself, however short the way to it is.
fn is_smooth(system: &System, u: &[f64], scales: &[f64], way: f64) -> bool {
    /// A hundred times what a smooth one does within `NEAR`.
    const CHANGE: f64 = 1e-2;
    const DIRECTIONS: usize = 3;
    let (inputs, mut evaluator) = (system.field.inputs(), system.steady_field().evaluator());
    let mut jacobian = |direction: Option<usize>| {
        let shift = |i: usize| direction.map_or(0.0, |k| way * scales[i] * generic(k * inputs + i));
        evaluator.linearise(&(0..inputs).map(|i| u[i] + shift(i)).collect::<Vec<f64>>());
        Matrix::jacobian(&evaluator, scales)
    };
    let here = jacobian(None);
    (0..DIRECTIONS).map(Some).map(jacobian).all(|beside| {
        here.entries.iter().zip(beside.entries).all(|((.., a), (.., b))| (a - b).abs() <= CHANGE * here.largest())
    })
}
