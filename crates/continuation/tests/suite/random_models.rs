//! Diagrams of random models, held against a Runge-Kutta integration that shares no code with the library. The diagram
//! is not told at which values.

use hopfold_continuation::{BranchKind, Diagram, End, Kind, Point};
use proptest::prelude::*;

use crate::{problem, seeded};

type State = [f64; 2];

struct Planar {
    text: String,
    rates: Box<dyn Fn(State, f64) -> State>,
    /// Of the parameter `p`, and of the starts.
    range: [f64; 2],
    starts: [[f64; 2]; 2],
}

/// One of three families, with constants at these shares of their usual ranges.
fn planar(family: usize, shares: [f64; 3]) -> Planar {
    let within = |ranges: [[f64; 2]; 3]| [0, 1, 2].map(|k| ranges[k][0] + shares[k] * (ranges[k][1] - ranges[k][0]));
    match family {
        // Prey that defend themselves in groups, and crowded predators.
        0 => {
            let [h, i, s] = within([[0.2, 0.7], [0.0, 0.6], [0.01, 0.15]]);
            let eaten = move |x: f64| x / (h + x + i * x * x);
            Planar {
                text: format!(
                    "f = x/({h} + x + {i}*x^2); x' = x*(1 - x/p) - f*y; y' = y*(0.7*f - 0.25 - {s}*y); x in [0, 9]; y in [0, 50]"
                ),
                rates: Box::new(move |[x, y], p| {
                    [x * (1.0 - x / p) - eaten(x) * y, y * (0.7 * eaten(x) - 0.25 - s * y)]
                }),
                range: [0.4, 4.0],
                starts: [[0.1, 2.0], [0.1, 2.0]],
            }
        }
        // An excitatory and an inhibitory population.
        1 => {
            let [own, drive, tau] = within([[8.0, 16.0], [-7.0, -3.0], [1.0, 3.0]]);
            let gain = |input: f64| 1.0 / (1.0 + (-input).exp());
            Planar {
                text: format!(
                    "g(u) = 1/(1 + exp(-u)); x' = g(p + {own}*x - 12*y) - x; y' = (g(({drive}) + 12*x - 2*y) - y)/{tau}; x in [0, 1]; y in [0, 1]"
                ),
                rates: Box::new(move |[x, y], p| {
                    [gain(p + own * x - 12.0 * y) - x, (gain(drive + 12.0 * x - 2.0 * y) - y) / tau]
                }),
                range: [-6.0, 6.0],
                starts: [[0.02, 0.98], [0.02, 0.98]],
            }
        }
        // A neuron with a cubic nullcline.
        _ => {
            let [a, b, rate] = within([[0.3, 0.8], [0.4, 1.6], [0.06, 0.3]]);
            Planar {
                text: format!("x' = x - x^3/3 - y + p; y' = {rate}*(x + {a} - {b}*y); x in [-5, 5]; y in [-9, 9]"),
                rates: Box::new(move |[x, y], p| [x - x.powi(3) / 3.0 - y + p, rate * (x + a - b * y)]),
                range: [-0.5, 2.0],
                starts: [[-2.0, 2.0], [-1.0, 2.0]],
            }
        }
    }
}

impl Planar {
    fn diagram(&self, [low, high]: [f64; 2]) -> Diagram {
        problem(&self.text).vary("p", low, high).unwrap().diagram().unwrap()
    }

    /// Whether a trajectory ends on a cycle, and its greatest x; nothing if it is still changing.
    fn fate(&self, mut state: State, p: f64) -> Option<(bool, f64)> {
        const STEP: f64 = 0.02;
        let [_, before, [low, high]] = [1500.0, 500.0, 500.0].map(|time: f64| {
            let mut range = [f64::INFINITY, f64::NEG_INFINITY];
            for _ in 0..(time / STEP) as usize {
                let slope = |by: f64, along: State| (self.rates)([0, 1].map(|i| state[i] + by * STEP * along[i]), p);
                let a = slope(0.0, [0.0; 2]);
                let b = slope(0.5, a);
                let c = slope(0.5, b);
                let d = slope(1.0, c);
                state = [0, 1].map(|i| state[i] + STEP * (a[i] + 2.0 * (b[i] + c[i]) + d[i]) / 6.0);
                range = [range[0].min(state[0]), range[1].max(state[0])];
            }
            range
        });
        let (swing, is_steady) = (high - low, (before[1] - high).abs() < 1e-5);
        (is_steady && !(1e-6..2e-2).contains(&swing)).then_some((swing > 1e-6, high))
    }
}

/// Whether a stable piece of a branch of that kind has this greatest x at `p`.
fn shows(diagram: &Diagram, p: f64, (is_cycle, peak): (bool, f64)) -> bool {
    let greatest = |point: &Point| point.extent.as_ref().map_or(point.state[0], |extent| extent.max[0]);
    let regime = diagram.regimes.iter().find(|regime| p < regime.range[1]).unwrap();
    let branches = regime.stable.iter().filter(|(_, it)| it.is_cycle == is_cycle).map(|(k, _)| &diagram.branches[*k]);
    branches.flat_map(|branch| branch.points.array_windows()).any(|[a, b]| {
        (a.parameters[0] - p) * (b.parameters[0] - p) <= 0.0
            && (a.stable == Some(true) || b.stable == Some(true))
            && (peak - greatest(a).midpoint(greatest(b))).abs() < 0.6 * (greatest(a) - greatest(b)).abs() + 1e-2
    })
}

proptest! {
    #![proptest_config(seeded(30))]

    #[test]
    fn whatever_trajectories_settle_on_is_in_the_diagram(family in 0..3usize, shares in prop::array::uniform3(0.0..1.0), tries in prop::array::uniform32(prop::array::uniform3(0.0..1.0))) {
        let model = planar(family, shares);
        let (diagram, mut decided) = (model.diagram(model.range), 0);
        let at = |[low, high]: [f64; 2], share: f64| low + share * (high - low);
        for [p, x, y] in tries {
            let (p, start) = (at(model.range, p), [at(model.starts[0], x), at(model.starts[1], y)]);
            let Some(fate) = model.fate(start, p) else { continue };
            prop_assert!(shows(&diagram, p, fate), "{}: {fate:?} at {p}", model.text);
            decided += 1;
        }
        prop_assert!(decided > 20);
        let is_cut = |end: &End| matches!(end, End::Stalled(_) | End::MaxPoints | End::Budget);
        prop_assert!(!diagram.branches.iter().flat_map(|branch| &branch.ends).any(is_cut), "{}", model.text);
    }

    #[test]
    fn the_points_do_not_depend_on_the_range(family in 0..3usize, shares in prop::array::uniform3(0.0..1.0), wider in prop::array::uniform2(1.0..30.0)) {
        let model = planar(family, shares);
        let [low, high] = model.range;
        let points = |range: [f64; 2]| {
            let branches = model.diagram(range).branches;
            let special = branches.iter().flat_map(|branch| branch.special.iter().map(move |it| (branch, it)));
            let mut points: Vec<(Kind, BranchKind, f64)> =
                special.map(|(branch, it)| (it.kind, branch.kind, branch.points[it.row].parameters[0])).collect();
            points.retain(|&(.., p)| low < p && p < high);
            points.sort_by(|a, b| a.0.cmp(&b.0).then(a.2.total_cmp(&b.2)));
            points
        };
        let wide = [if low > 0.0 { low / wider[0] } else { low * wider[0] }, high * wider[1]];
        let (near, far) = (points(model.range), points(wide));
        let is_same = near.len() == far.len() && near.iter().zip(&far).all(|(a, b)| a.0 == b.0 && (a.2 - b.2).abs() < 1e-5);
        prop_assert!(is_same, "{} in {wide:?}: {near:?} and {far:?}", model.text);
    }
}
