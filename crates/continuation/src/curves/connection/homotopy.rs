//! A first connecting orbit from its saddles alone, at parameters near the curve.
//!
//! Trajectories leave along the smaller of the two manifolds, and are cut off where they pass the other saddle. Such an end
//! is off its eigenspace. That slack is taken back in steps while the parameters move, and then the end is drawn in.

use super::{
    LINK, LOOP,
    family::{Connection, GAP, gap, is_closed, offset, offsets},
    projection,
    saddle::{Side, slowest_rates},
    start::{Guess, heading, rest_near},
};
use crate::{
    continuer::{Knot, Path, Trace, correct, trace},
    curves::{
        assemble::assemble,
        orbit::{Family, traced},
    },
    dynamics::steady::guess_scales,
    numerics::{Matrix, add_scaled, arbitrary, normalise, position_of_least},
    outcome::{Branch, Error, Stopwatch},
    problem::{Options, Problem, System},
    trajectory::{Solution, sampling},
};

impl Problem {
    /// Follows a curve of homoclinic orbits in the two free parameters. The state is a rough guess of the saddle, and the
    /// parameters are near the curve.
    pub fn homoclinic_branch(&self) -> Result<Branch, Error> {
        self.connection::<LOOP>([self, self])
    }

    /// Follows a curve of orbits from one saddle to another in the two free parameters, which are near the curve. Each
    /// saddle is guessed by values of states; any others are this problem's.
    pub fn heteroclinic_branch(&self, between: [&[(String, f64)]; 2]) -> Result<Branch, Error> {
        let [source, target] =
            between.map(|own| own.iter().try_fold(self.clone(), |it, (name, value)| it.set(name, *value)));
        self.connection::<LINK>([&source?, &target?])
    }

    fn connection<const SADDLES: usize>(&self, ends: [&Self; 2]) -> Result<Branch, Error> {
        /// The closest passages that are tried.
        const TRIES: usize = 6;
        let kind = Connection::<SADDLES>::KIND;
        self.check_curve(kind)?;
        let _time = Stopwatch::start(|| format!("the `{}` curve from its saddles", kind.name()));
        let system = System::new(self, 2)?;
        let failure = |reason: &str| Error::NoStart(format!("no `{}` curve was found: {reason}", kind.name()));
        let [source, target] =
            ends.map(|end| Saddle::near(&system, end).ok_or_else(|| failure("there is no saddle near a given state")));
        let saddles = [source?, target?];
        let [leaving, reaching] = saddles.each_ref().map(|saddle| saddle.bases[0].len());
        if leaving != reaching {
            return Err(failure(&format!(
                "the saddles have {leaving} and {reaching} unstable directions, and only equally many give a curve"
            )));
        }
        if SADDLES == LINK && gap(&offset(&system, &saddles[0].inputs, &saddles[1].inputs), &saddles[0].scales) < GAP {
            return Err(failure("both states lead to the same saddle; use a `homoclinic` run"));
        }
        let mut passages = passages(&system, &saddles);
        passages.sort_by(|(a, _), (b, _)| a.total_cmp(b));
        let trace =
            passages.iter().take(TRIES).find_map(|(_, guess)| close::<SADDLES>(&system, guess, &saddles[0].scales));
        let trace = trace
            .ok_or_else(|| failure("no orbit from the saddle could be closed; give parameters nearer to the curve"))?;
        Ok(self.labelled(assemble(&system, kind, trace)))
    }
}

struct Saddle {
    inputs: Vec<f64>,
    scales: Vec<f64>,
    /// Of its unstable and its stable eigenspace, in scaled states, and the slowest rate in each.
    bases: [Vec<Vec<f64>>; 2],
    rates: [f64; 2],
}

impl Saddle {
    fn near(system: &System, guess: &Problem) -> Option<Self> {
        let start = System::new(guess, 2).ok()?.guess();
        let inputs = rest_near(system, &start, &guess_scales(system, &start))?;
        let (scales, mut evaluator) = (guess_scales(system, &inputs), system.field.evaluator());
        evaluator.linearise(&inputs);
        let jacobian = Matrix::jacobian(&evaluator, &scales);
        let bases = [projection::basis(&jacobian, Side::Unstable)?, projection::basis(&jacobian, Side::Stable)?];
        Some(Self { rates: slowest_rates(&jacobian.plain_spectrum()?)?, inputs, scales, bases })
    }

    /// Inputs beside it in one of its eigenspaces: both halves of a line, or else many directions.
    fn beside(&self, side: usize) -> Vec<Vec<f64>> {
        /// Any closer, and the fastest of several modes would take every trajectory the same way.
        const OF_SEVERAL: f64 = 0.02;
        const DIRECTIONS: usize = 30;
        let basis = &self.bases[side];
        let (count, distance) = if basis.len() == 1 { (1, 0.1 * GAP) } else { (DIRECTIONS, OF_SEVERAL) };
        let start = |(direction, sign): (usize, f64)| {
            let mut shares: Vec<f64> = (0..basis.len()).map(|k| arbitrary(direction * basis.len() + k) - 0.5).collect();
            normalise(&mut shares);
            let mut step = vec![0.0; self.scales.len()];
            basis.iter().zip(shares).for_each(|(vector, share)| add_scaled(&mut step, sign * distance * share, vector));
            let mut inputs = self.inputs.clone();
            (0..step.len()).for_each(|i| inputs[i] += step[i] * self.scales[i]);
            inputs
        };
        (0..count).flat_map(|k| [(k, 1.0), (k, -1.0)]).map(start).collect()
    }
}

/// Orbits that leave the source or reach the target and pass the other, each with how far it is from being closed.
fn passages(system: &System, saddles: &[Saddle; 2]) -> Vec<(f64, Guess)> {
    /// The time allowed, as a multiple of what it takes to leave and to arrive; and the steps.
    const LONGER: f64 = 4.0;
    const STEPS: usize = 20_000;
    /// An orbit with more laps is tried after this much closer ones.
    const FOR_A_LAP: f64 = 0.5;
    let forwards = system.with_options(Options { time_steps: Some(STEPS), ..sampling() });
    let mut backwards = forwards.clone();
    backwards.field = forwards.field.reversed();
    let time = -LONGER * GAP.ln() * (saddles[0].rates[0].recip() + saddles[1].rates[1].recip());
    let (dimensions, mut found) = ([0, 1].map(|end| saddles[end].bases[end].len()), Vec::new());
    for (end, system) in
        [&forwards, &backwards].into_iter().enumerate().filter(|(end, _)| dimensions[*end] <= dimensions[1 - end])
    {
        for solution in
            saddles[end].beside(end).iter().filter_map(|start| Solution::run(system, start, [0.0, time]).ok())
        {
            for (laps, (miss, time)) in
                visits(system, &solution, [&saddles[end], &saddles[1 - end]]).into_iter().enumerate()
            {
                let (mesh, orbit) = traced(system, &solution, if end == 0 { [0.0, time] } else { [time, 0.0] });
                let states = orbit.chunks_exact(system.n).flat_map(|point| solution.chart.states(point)).collect();
                let guess =
                    Guess { saddles: saddles.each_ref().map(|it| it.inputs.clone()), mesh, duration: time, states };
                found.push((miss + FOR_A_LAP * laps as f64, guess));
            }
        }
    }
    found
}

/// The least distance and its time, for the first few visits to a saddle. Distances are shares of the way gone so far.
fn visits(system: &System, solution: &Solution, [from, to]: [&Saddle; 2]) -> Vec<(f64, f64)> {
    const NEAR: f64 = 0.7;
    const MOST: usize = 2;
    /// A state that hardly moves is measured against this share of what the others have gone.
    const TAKES_PART: f64 = 0.1;
    let apart = |states: &[f64], saddle: &Saddle| offset(system, states, system.states(&saddle.inputs));
    let mut sizes: Vec<f64> = from.scales.iter().map(|scale| GAP * scale).collect();
    let distance = |point: &Vec<f64>| {
        let states = solution.chart.states(point);
        let gone = apart(&states, from);
        let least = TAKES_PART * gap(&gone, &from.scales);
        (0..sizes.len()).for_each(|i| sizes[i] = sizes[i].max(gone[i].abs()).max(least * from.scales[i]));
        gap(&apart(&states, to), &sizes)
    };
    let distances: Vec<(f64, f64)> = solution.points.iter().map(distance).zip(solution.times.iter().copied()).collect();
    let closest = |visit: &[(f64, f64)]| Some(visit[position_of_least(visit.iter().map(|(distance, _)| *distance))?]);
    distances.split(|(distance, _)| *distance > NEAR).skip(1).filter_map(closest).take(MOST).collect()
}

fn close<const SADDLES: usize>(system: &System, guess: &Guess, scales: &[f64]) -> Option<Trace> {
    /// Steps that may be tried, the shortest of them, and the rounds in which the ends are drawn in.
    const STEPS: usize = 60;
    const SHORTEST: f64 = 1e-3;
    const ROUNDS: usize = 4;
    let (chart, u) = guess.unknowns::<SADDLES>(system);
    let curve_at = |u: &[f64]| Connection::<SADDLES>::curve(system, chart.clone(), guess.mesh.clone(), u, scales);
    let first = curve_at(&u)?;
    let (slack, mut knot) = (offsets(&first.frame, &u), Knot { tangent: heading(&first, &u), u });
    let (mut left, mut step) = (1.0_f64, 0.25);
    for _ in 0..STEPS {
        let (mut curve, next) = (curve_at(&knot.u)?, (left - step).max(0.0));
        curve.family.slack = slack.each_ref().map(|own| own.iter().map(|entry| next * entry).collect());
        match correct(&mut curve, knot.u.clone(), Path::Shortest(&knot.tangent), 1.0) {
            Ok(closer) => (knot, left, step) = (closer, next, 2.0 * step),
            Err(_) => step /= 3.0,
        }
        if left == 0.0 || step < SHORTEST || !system.problem.goes_on() {
            break;
        }
    }
    log::debug!("the homotopy has left {left} of the slack");
    let mut curve = curve_at(&knot.u).filter(|_| left == 0.0)?;
    for _ in 0..ROUNDS {
        knot = curve.settle(knot.u, knot.tangent)?;
        if is_closed(&curve.frame, &knot.u) {
            return trace(curve, knot).filter(|trace| !trace.rows.is_empty());
        }
    }
    None
}
