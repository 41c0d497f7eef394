//! Newton's method from many starts, with the equilibria already found deflated away.

use crate::{equilibrium::Newton, linear::arbitrary, problem::System};

/// More than this many suggests a continuum of equilibria.
const MOST_ROOTS: usize = 2000;
/// Starts times states that one search may cost.
const WORK: usize = 20_000;

/// The equilibria in the region that `starts` starts lead to, at the parameters of `guess`.
pub(crate) fn multistart(system: &System, guess: &[f64], scales: &[f64], starts: usize) -> Vec<Vec<f64>> {
    let (n, region) = (system.n, system.reduce(&system.problem.region));
    let mut newton = Newton::new(system, scales);
    let mut roots = Vec::new();
    for root in [newton.solve(guess), newton.relax(guess)] {
        keep_new(system, &mut newton, &mut roots, root);
    }
    for start in (0..starts.min(WORK / n)).take_while(|_| system.problem.goes_on()) {
        let random = |k: usize| arbitrary(start * (3 * n + 1) + k);
        // Most starts are near the guess's size; some range over many decades.
        let decades = [1.0, 2.0, 3.0, 12.0][start % 4];
        let common = if start % 8 == 7 { random(3 * n) - 0.5 } else { 0.0 };
        let mut u = guess.to_vec();
        for (i, &[low, high]) in region.iter().enumerate() {
            let exponent = if common == 0.0 { random(3 * i) - 0.5 } else { common + 0.1 * (random(3 * i) - 0.5) };
            let size = scales[i] * 10f64.powf(2.0 * decades * exponent);
            let free = if random(3 * i + 1) < 0.6 || low >= 0.0 { size } else { -size };
            u[i] = match free {
                _ if start == 0 || (start % 3 == 0 && random(3 * i + 2) < 0.4) => 0f64.clamp(low, high),
                _ if (high - low).is_finite() && (start % 2 == 0 || free < low || free > high) => {
                    low + random(3 * i) * (high - low)
                }
                _ if free < low => low + size,
                _ if free > high => high - size,
                _ => free,
            };
        }
        let root = if start % 3 == 1 { newton.solve_deflated(&u, &roots) } else { newton.solve(&u) };
        keep_new(system, &mut newton, &mut roots, root);
    }
    roots
}

/// Adds a root that lies in the region and is not among `roots` yet.
pub(super) fn keep_new(system: &System, newton: &mut Newton, roots: &mut Vec<Vec<f64>>, root: Option<Vec<f64>>) {
    let Some(root) = root.filter(|root| roots.len() < MOST_ROOTS && system.contains(root, &newton.typical)) else {
        return;
    };
    if !roots.iter().any(|other| newton.is_same_root(&root, other)) {
        roots.push(root);
    }
}
