//! Interval subdivision with Krawczyk's test.
//!
//! A rate x g is split into its two cases, x = 0 and g = 0, which keeps the enclosures tight and the faces exact. A
//! free parameter may be an interval too: a box is then settled when its equilibria form one smooth piece of curve.

use std::collections::VecDeque;

use hopfold_model::{Enclosure, Field, Interval};
use rayon::prelude::*;

use super::{Proof, krawczyk::Slopes};
use crate::{
    numerics::{largest, position_of_least},
    problem::System,
};

/// Beyond this many factored rates there are too many cases.
const MOST_FACTORS: usize = 10;
/// A box is tested this much enlarged, so that an equilibrium on its boundary is inside.
const INFLATION: f64 = 0.1;
/// Tests of one box, each on a box that is enlarged to hold the last image: narrowing can leave a side of no width.
const INFLATIONS: usize = 3;
/// Narrowing is repeated while it leaves no more than this share of some side, but only so often.
const WORTH_REPEATING: f64 = 0.7;
const NARROWINGS: usize = 5;
/// Krawczyk's iteration converges quadratically, so this is never reached once it has begun to.
const TIGHTENINGS: usize = 100;
/// A side this short in scaled units is not split again: in a search for points, and in one for curves, where no
/// box around a branch point can ever be settled.
const SHORTEST: f64 = 1e-11;
const SHORTEST_ON_CURVES: f64 = 1e-6;
/// Nor is a side this far out.
const FARTHEST: f64 = 1e8;
/// Boxes between looks at the monitor: a few milliseconds.
const BETWEEN_LOOKS: usize = 1024;

pub(crate) struct Subdivision<'a> {
    system: &'a System,
    field: Field,
    factored: Vec<usize>,
    enclosure: Enclosure,
    scales: Vec<f64>,
}

/// The boxes that could not be excluded.
#[derive(Default)]
pub(crate) struct Survivors {
    pub(crate) isolated: Vec<Proof>,
    /// The centres of the others.
    pub(crate) undecided: Vec<Vec<f64>>,
    /// The centre of the largest of those that could still have been split, if the budget ran out.
    pub(crate) unexamined: Option<Vec<f64>>,
    pub(super) met_discontinuity: bool,
}

impl Survivors {
    /// At most about `count` of the undecided centres, evenly taken.
    pub(crate) fn spread(&self, count: usize) -> impl Iterator<Item = &Vec<f64>> {
        self.undecided.iter().step_by(self.undecided.len() / count + 1)
    }
}

struct Cell {
    sides: Vec<Interval>,
    /// A bit for each state that is zero here; its equation then holds anyway.
    absent: u32,
}

enum Verdict {
    Empty,
    Isolated(Proof),
    /// With the side that it is best to split.
    Open(Option<usize>),
}

impl<'a> Subdivision<'a> {
    /// `scales` has the typical size of each state.
    pub(crate) fn new(system: &'a System, scales: &[f64]) -> Self {
        let (per_capita, factored) = system.steady_field().per_capita();
        let factored: Vec<usize> = (0..system.n).filter(|&state| factored[state]).collect();
        let (field, factored) = if factored.len() <= MOST_FACTORS {
            (per_capita, factored)
        } else {
            (system.steady_field().clone(), Vec::new())
        };
        let widths = system.problem.free.iter().map(|free| free.width());
        let scales = scales[..system.n].iter().copied().chain(widths).collect();
        Self { system, enclosure: field.enclosure(), field, factored, scales }
    }

    /// Examines at most `budget` boxes, the largest first.
    pub(crate) fn search(&mut self, boxes: Vec<Vec<Interval>>, budget: usize) -> Survivors {
        let mut queue: VecDeque<Cell> = boxes.iter().flat_map(|sides| self.cases(sides)).collect();
        let mut survivors = Survivors::default();
        let mut left = budget;
        // Boxes are taken in the queue's order, so the number of threads changes nothing.
        while left > 0 && !queue.is_empty() && self.system.problem.goes_on() {
            let mut cells: Vec<Cell> = queue.drain(..queue.len().min(left).min(BETWEEN_LOOKS)).collect();
            left -= cells.len();
            let verdicts = self.examine_all(&mut cells);
            for (mut cell, verdict) in cells.into_iter().zip(verdicts) {
                match verdict {
                    Verdict::Empty => {}
                    Verdict::Isolated(proof) => survivors.isolated.push(proof),
                    Verdict::Open(None) => survivors.undecided.push(self.centre(&cell.sides)),
                    Verdict::Open(Some(side)) => {
                        let (whole, cut) = (cell.sides[side], self.cut(cell.sides[side], side));
                        let mut upper = Cell { sides: cell.sides.clone(), absent: cell.absent };
                        (cell.sides[side], upper.sides[side]) =
                            (Interval::new(whole.low, cut), Interval::new(cut, whole.high));
                        queue.extend([cell, upper]);
                    }
                }
            }
        }
        log::debug!("subdivision settles {} boxes and leaves {} open", survivors.isolated.len(), queue.len());
        survivors.unexamined = queue.front().map(|cell| self.centre(&cell.sides));
        for cell in &queue {
            survivors.met_discontinuity |=
                self.enclosure.enclose(&cell.sides, false) && !self.enclosure.is_continuous();
            survivors.undecided.push(self.centre(&cell.sides));
        }
        survivors
    }

    fn cases(&self, sides: &[Interval]) -> Vec<Cell> {
        let mut cells = vec![Cell { sides: sides.to_vec(), absent: 0 }];
        for &state in self.factored.iter().filter(|&&state| sides[state].contains(0.0)) {
            for index in 0..cells.len() {
                let mut face = Cell { sides: cells[index].sides.clone(), absent: cells[index].absent | 1 << state };
                face.sides[state] = Interval::point(0.0);
                cells.push(face);
            }
        }
        cells
    }

    fn centre(&self, sides: &[Interval]) -> Vec<f64> {
        let middle =
            |(i, side): (usize, &Interval)| if side.width().is_finite() { side.middle() } else { self.cut(*side, i) };
        sides.iter().enumerate().map(middle).collect()
    }

    /// By ratios where a side spans decades.
    fn cut(&self, side: Interval, index: usize) -> f64 {
        /// Off centre, since round numbers are likely roots; and so is the cut of a side with no ends, in scales.
        const SHARE: f64 = 0.493;
        const OFF_ZERO: f64 = 0.1;
        /// An infinite side is cut this far out, in the logarithm: twenty times further.
        const OUTWARDS: f64 = 3.0;
        let scale = self.scales[index];
        let [low, high] = [side.low, side.high].map(|end| (end / scale).asinh());
        let middle = match (low.is_finite(), high.is_finite()) {
            (true, true) if high - low < 1.0 => return side.low + SHARE * side.width(),
            (true, true) => low + SHARE * (high - low),
            (true, false) => low.max(0.0) + OUTWARDS,
            (false, true) => high.min(0.0) - OUTWARDS,
            (false, false) => OFF_ZERO,
        };
        scale * middle.sinh()
    }

    fn is_on_curves(&self) -> bool {
        self.scales.len() > self.system.n
    }

    fn examine_all(&mut self, cells: &mut [Cell]) -> Vec<Verdict> {
        /// So many boxes repay another thread and its work space.
        const SHARE: usize = 64;
        if cells.len() < 2 * SHARE {
            return cells.iter_mut().map(|cell| self.examine(cell)).collect();
        }
        let Self { system, field, factored, scales, .. } = &*self;
        let share = |cells: &mut [Cell]| {
            let (field, factored, scales) = (field.clone(), factored.clone(), scales.clone());
            let mut own = Self { system, enclosure: field.enclosure(), field, factored, scales };
            cells.iter_mut().map(|cell| own.examine(cell)).collect::<Vec<Verdict>>()
        };
        cells.par_chunks_mut(SHARE).flat_map_iter(share).collect()
    }

    fn examine(&mut self, cell: &mut Cell) -> Verdict {
        let active: Vec<usize> = (0..self.system.n).filter(|&state| cell.absent & (1 << state) == 0).collect();
        if !self.narrow(&mut cell.sides, &active) {
            return Verdict::Empty;
        }
        if active.is_empty() {
            let (unique_in, enclosure) = (cell.sides.clone(), cell.sides.clone());
            return Verdict::Isolated(Proof { unique_in, enclosure, absent: cell.absent });
        }
        let moving: Vec<usize> = active.iter().copied().chain(self.system.n..self.scales.len()).collect();
        let (mut wide, mut shares) = (cell.sides.clone(), vec![0.0; cell.sides.len()]);
        let mut chosen: Option<Vec<usize>> = None;
        for _ in 0..INFLATIONS {
            chosen.as_ref().unwrap_or(&moving).iter().for_each(|&i| wide[i] = self.inflated(wide[i], i));
            let Some(slopes) = Slopes::over(&self.field, &mut self.enclosure, &wide, &active) else { break };
            let unknowns = chosen.get_or_insert_with(|| match self.is_on_curves() {
                true => slopes.unknowns_of_curve(moving.clone(), |i| self.scales[i].max(wide[i].magnitude())),
                false => active.clone(),
            });
            let Some(image) = slopes.image(&mut self.enclosure, &wide, unknowns) else { break };
            if unknowns.iter().all(|&i| wide[i].low < image[i].low && image[i].high < wide[i].high) {
                let enclosure = if self.is_on_curves() { image } else { self.tightened(image, &active) };
                return Verdict::Isolated(Proof { unique_in: wide, enclosure, absent: cell.absent });
            }
            let is_promising = self.size(&image) < 2.0 * self.size(&cell.sides);
            for &i in unknowns.iter() {
                let Some(smaller) = cell.sides[i].intersection(image[i]) else { return Verdict::Empty };
                (cell.sides[i], wide[i]) = (smaller, image[i]);
            }
            shares = shares_in_spread(&slopes, &cell.sides);
            if !is_promising {
                break;
            }
        }
        Verdict::Open(self.best_side(&cell.sides, &shares))
    }

    /// False if there is no equilibrium in the box.
    fn narrow(&mut self, sides: &mut [Interval], active: &[usize]) -> bool {
        for _ in 0..NARROWINGS {
            let before = sides.to_vec();
            if !self.enclosure.narrow(sides, active) {
                return false;
            }
            if !has_shrunk(sides, &before) {
                break;
            }
        }
        true
    }

    /// The enclosure of a root that is known to be in `sides`, down to rounding.
    fn tightened(&mut self, mut sides: Vec<Interval>, active: &[usize]) -> Vec<Interval> {
        for _ in 0..TIGHTENINGS {
            let slopes = Slopes::over(&self.field, &mut self.enclosure, &sides, active);
            let Some(image) = slopes.and_then(|slopes| slopes.image(&mut self.enclosure, &sides, active)) else {
                break;
            };
            let tighter: Vec<Interval> =
                sides.iter().zip(image).map(|(&a, b)| a.intersection(b).unwrap_or(a)).collect();
            if std::mem::replace(&mut sides, tighter) == sides {
                break;
            }
        }
        sides
    }

    fn inflated(&self, side: Interval, index: usize) -> Interval {
        /// Some roundings of its size, or for an exact zero anything that does not underflow when multiplied.
        const ROUNDINGS: f64 = 1e-14;
        const ABOVE_ZERO: f64 = 1e-60;
        let least = ROUNDINGS * side.magnitude() + ABOVE_ZERO * self.scales[index];
        let margin = INFLATION * side.width() + least;
        Interval::new(side.low - margin, side.high + margin)
    }

    /// A side's length in scaled units, by ratios where it spans decades.
    fn length(&self, side: Interval, index: usize) -> f64 {
        (side.high / self.scales[index]).asinh() - (side.low / self.scales[index]).asinh()
    }

    /// The longest side in scaled units, or a few roundings for a box that has collapsed.
    fn size(&self, sides: &[Interval]) -> f64 {
        let relative = |i: usize| sides[i].width() / self.scales[i].max(sides[i].middle().abs());
        largest((0..self.scales.len()).map(relative)).max(SHORTEST)
    }

    /// The side with the greatest share, counting its own relative length as one.
    fn best_side(&self, sides: &[Interval], shares: &[f64]) -> Option<usize> {
        /// An infinite side counts as this long, so that the others still have a say.
        const LONGEST: f64 = 10.0;
        let length = |i: usize| {
            let nearest = 0f64.clamp(sides[i].low, sides[i].high).abs();
            if nearest > FARTHEST * self.scales[i] { 0.0 } else { self.length(sides[i], i).min(LONGEST) }
        };
        let lengths: Vec<f64> = (0..sides.len()).map(length).collect();
        let (total, shortest) =
            (lengths.iter().sum::<f64>(), if self.is_on_curves() { SHORTEST_ON_CURVES } else { SHORTEST });
        let merit = |i: usize| if lengths[i] > shortest { -(shares[i] + lengths[i] / total) } else { 1.0 };
        position_of_least((0..sides.len()).map(merit)).filter(|&side| lengths[side] > shortest)
    }
}

fn has_shrunk(sides: &[Interval], before: &[Interval]) -> bool {
    sides.iter().zip(before).any(|(now, then)| now.width() < WORTH_REPEATING * then.width())
}

/// Each side's share in the spread of the rates.
fn shares_in_spread(slopes: &Slopes, sides: &[Interval]) -> Vec<f64> {
    let mut shares = vec![0.0; sides.len()];
    for row in slopes.rows() {
        let spread = |j: usize| row[j].magnitude() * sides[j].width();
        let total: f64 = (0..sides.len()).map(spread).sum();
        (0..sides.len()).for_each(|j| shares[j] += spread(j) / total.max(f64::MIN_POSITIVE));
    }
    shares
}
