//! From a rough guess to a first equilibrium.

use super::least_squares::least_squares;
use crate::{
    dynamics::steady::{Newton, guess_scales},
    numerics::position_of_least,
    outcome::Error,
    problem::{Options, System},
    search,
};

/// Up to this many states, a search for a nearer equilibrium costs next to nothing.
const SEARCHED: usize = 20;
/// The starts of that search, which take a few milliseconds.
const STARTS: usize = 100;
/// Where the given value of the parameter has no equilibrium, the range is tried in this many parts.
const PARTS: u32 = 8;
/// And before that this share of the range to either side, for a value just past a fold.
const BESIDE: f64 = 1e-3;

/// An equilibrium near the problem's state, inside the region and the range.
pub(super) fn first_point(system: &System) -> Result<Vec<f64>, Error> {
    let (free, mut guess) = (system.problem.sole_free(), system.guess());
    let given = guess[system.parameter()];
    if !free.contains(given)
        && let Some(entry) = enter_range(system, given)
    {
        return Ok(entry);
    }
    let ([low, _], wanted) = (free.range, free.clamp(given));
    guess[system.parameter()] = wanted;
    let mut values: Vec<f64> = (0..=PARTS).map(|k| low + free.width() * f64::from(k) / f64::from(PARTS)).collect();
    values.extend([-BESIDE, BESIDE].map(|share| free.clamp(wanted + share * free.width())));
    values.push(wanted);
    values.sort_by(|a, b| (a - wanted).abs().total_cmp(&(b - wanted).abs()));
    let mut values = values.into_iter().take_while(|_| system.problem.goes_on());
    values.find_map(|value| near(system, &[system.states(&guess), &[value]].concat())).ok_or_else(|| {
        let place = system.describe(&[wanted]);
        let undefined = system.field.evaluator().evaluate(&guess).iter().position(|rate| !rate.is_finite());
        Error::NoStart(match undefined {
            Some(state) => {
                format!("the rate of `{}` is not defined at the given state and {place}", system.state_name(state))
            }
            None => format!(
                "no equilibrium was found at {place} or elsewhere in the range; give a closer `state`, or check \
                 `within` and the equations"
            ),
        })
    })
}

/// Where the curve from a start outside the range enters it.
fn enter_range(system: &System, value: f64) -> Option<Vec<f64>> {
    let (mut outside, edge) = (system.with_options(Options::default()), system.problem.sole_free().clamp(value));
    outside.problem.free.iter_mut().for_each(|free| free.range = [value.min(edge), value.max(edge)]);
    let trace = super::follow(&outside, &first_point(&outside).ok()?).ok()?;
    let entry = trace.rows.iter().find(|row| row.point.parameters == [edge])?;
    Some([system.reduce(&entry.point.state), vec![edge]].concat())
}

fn near(system: &System, guess: &[f64]) -> Option<Vec<f64>> {
    let scales = guess_scales(system, guess);
    let mut newton = Newton::new(system, &scales);
    let inside = |u: &Vec<f64>| system.contains(u, &scales);
    let local = (newton.solve(guess).filter(inside))
        .or_else(|| newton.solve(&least_squares(system, guess, &scales)?).filter(inside))
        .or_else(|| newton.relax(guess).filter(inside));
    // Newton's steps readily overshoot onto a face where species are absent, past an equilibrium that is nearer.
    let lost_a_species = |u: &Vec<f64>| system.n <= SEARCHED && (0..system.n).any(|i| u[i] == 0.0 && guess[i] != 0.0);
    if !local.as_ref().is_none_or(lost_a_species) {
        return local;
    }
    let mut found: Vec<Vec<f64>> =
        local.into_iter().chain(search::multistart(system, guess, &scales, STARTS)).collect();
    let distance = |u: &Vec<f64>| (0..system.n).map(|i| ((u[i] - guess[i]) / scales[i]).powi(2)).sum();
    Some(found.swap_remove(position_of_least(found.iter().map(distance))?))
}
