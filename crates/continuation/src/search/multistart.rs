//! Newton's method from many starts, with the equilibria already found deflated away.

use crate::{dynamics::steady::Newton, numerics::arbitrary, problem::System};

/// More than this many suggests a continuum of equilibria.
const MOST_ROOTS: usize = 2000;
/// Starts times states that one search may cost.
const WORK: usize = 20_000;

/// Starts take these in turn: the decades on either side of each state's scale that they spread over.
const DECADES: [f64; 4] = [1.0, 2.0, 3.0, 12.0];
/// Every so many starts scale all states alike, give or take this share of the decades, in case the guess's unit is
/// off.
const ALIKE_EVERY: usize = 8;
const ALIKE_SPREAD: f64 = 0.1;
/// Of every three starts, one lies on faces, with this share of its states zero, and one is deflated.
const KINDS_OF_START: usize = 3;
const ON_FACE: f64 = 0.4;
/// Most states are amounts, so this share of those that may be negative are positive.
const POSITIVE: f64 = 0.6;

/// The equilibria in the region that `starts` starts lead to, at the parameters of `guess`.
pub(crate) fn multistart(system: &System, guess: &[f64], scales: &[f64], starts: usize) -> Vec<Vec<f64>> {
    let (mut newton, mut roots) = (Newton::new(system, scales), Vec::new());
    for root in [newton.solve(guess), newton.relax(guess)] {
        keep_new(system, &mut newton, &mut roots, root);
    }
    let region = system.search_region();
    for number in (0..starts.min(WORK / system.n)).take_while(|_| system.problem.goes_on()) {
        let u = [&start(number, &region, scales), system.parameters(guess)].concat();
        let root = if number % KINDS_OF_START == 1 { newton.solve_deflated(&u, &roots) } else { newton.solve(&u) };
        keep_new(system, &mut newton, &mut roots, root);
    }
    roots
}

/// The states of a numbered start. The first is as near to the origin as the region allows, and every second one is
/// spread evenly over a bounded region.
fn start(number: usize, region: &[[f64; 2]], scales: &[f64]) -> Vec<f64> {
    let draws = 3 * region.len();
    let random = |k: usize| arbitrary(number * (draws + 1) + k);
    let common = (number + 1).is_multiple_of(ALIKE_EVERY).then(|| random(draws) - 0.5);
    let state = |(i, &[low, high]): (usize, &[f64; 2])| {
        let [place, sign, absence] = [0, 1, 2].map(|k| random(3 * i + k));
        let exponent = common.map_or(place - 0.5, |common| common + ALIKE_SPREAD * (place - 0.5));
        let size = scales[i] * 10f64.powf(2.0 * DECADES[number % DECADES.len()] * exponent);
        match if sign < POSITIVE || low >= 0.0 { size } else { -size } {
            _ if number == 0 || (number.is_multiple_of(KINDS_OF_START) && absence < ON_FACE) => 0f64.clamp(low, high),
            free if (high - low).is_finite() && (number.is_multiple_of(2) || free < low || free > high) => {
                low + place * (high - low)
            }
            free if free < low => low + size,
            free if free > high => high - size,
            free => free,
        }
    };
    region.iter().enumerate().map(state).collect()
}

/// Adds a root that lies in the region and is not among `roots` yet.
pub(super) fn keep_new(system: &System, newton: &mut Newton, roots: &mut Vec<Vec<f64>>, root: Option<Vec<f64>>) {
    // Many turns away, a root has lost its digits.
    let root = root.and_then(|root| match system.canonical(&root) {
        same if same == root => Some(root),
        moved => newton.solve(&moved).filter(|root| system.canonical(root) == *root),
    });
    let Some(root) = root.filter(|root| roots.len() < MOST_ROOTS && system.contains(root, &newton.typical)) else {
        return;
    };
    if !roots.iter().any(|other| newton.is_same_root(&root, other)) && !newton.is_beside_a_pole(&root) {
        roots.push(root);
    }
}
