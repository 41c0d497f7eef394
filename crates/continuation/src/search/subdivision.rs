//! Interval subdivision with Krawczyk's test.
//!
//! A rate x g is split into its two cases, x = 0 and g = 0, which keeps the enclosures tight and the faces exact. A
//! free parameter may be an interval too: a box is then settled when it holds one equilibrium for each of its values.

use std::collections::VecDeque;

use hopfold_model::{Enclosure, Field, Interval};

use crate::{
    linear::{Solver, position_of_least},
    problem::System,
};

/// Beyond this many factored rates there are too many cases.
const MOST_FACTORS: usize = 10;
/// A box is tested this much enlarged, so that an equilibrium on its boundary is inside.
const INFLATION: f64 = 0.1;
/// A side this short, or this far out, in scaled units is not split again.
const SHORTEST: f64 = 1e-11;
const FARTHEST: f64 = 1e8;

pub(crate) struct Subdivision<'a> {
    system: &'a System,
    field: Field,
    factored: Vec<usize>,
    enclosure: Enclosure,
    scales: Vec<f64>,
}

/// The centres of the boxes that could not be excluded.
#[derive(Default)]
pub(crate) struct Survivors {
    /// Boxes with exactly one equilibrium.
    pub(crate) isolated: Vec<Vec<f64>>,
    pub(crate) undecided: Vec<Vec<f64>>,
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
    Isolated(Vec<f64>),
    /// With the side that it is best to split.
    Open(Option<usize>),
}

impl<'a> Subdivision<'a> {
    /// `scales` has the typical size of each state.
    pub(crate) fn new(system: &'a System, scales: &[f64]) -> Self {
        let (per_capita, factored) = system.field.per_capita();
        let factored: Vec<usize> = (0..system.n).filter(|&state| factored[state]).collect();
        let (field, factored) =
            if factored.len() <= MOST_FACTORS { (per_capita, factored) } else { (system.field.clone(), Vec::new()) };
        let widths = system.problem.free.iter().map(|free| free.range[1] - free.range[0]);
        let scales = scales[..system.n].iter().copied().chain(widths).collect();
        Self { system, enclosure: field.enclosure(), field, factored, scales }
    }

    /// Examines at most `budget` boxes, the largest first.
    pub(crate) fn search(&mut self, boxes: Vec<Vec<Interval>>, budget: usize) -> Survivors {
        let mut queue: VecDeque<Cell> = boxes.iter().flat_map(|sides| self.cases(sides)).collect();
        let mut survivors = Survivors::default();
        for count in 0..budget {
            if count % 4096 == 4095 && !self.system.problem.goes_on() {
                break;
            }
            let Some(mut cell) = queue.pop_front() else { break };
            match self.examine(&mut cell) {
                Verdict::Empty => {}
                Verdict::Isolated(centre) => survivors.isolated.push(centre),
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

    /// Off centre, since round numbers are likely roots; geometrically where a side spans decades.
    fn cut(&self, side: Interval, index: usize) -> f64 {
        let scale = self.scales[index];
        let [low, high] = [side.low, side.high].map(|end| (end / scale).asinh());
        let middle = match (low.is_finite(), high.is_finite()) {
            (true, true) if high - low < 1.0 => return side.low + 0.493 * side.width(),
            (true, true) => low + 0.493 * (high - low),
            (true, false) => low.max(0.0) + 3.0,
            (false, true) => high.min(0.0) - 3.0,
            (false, false) => 0.1,
        };
        scale * middle.sinh()
    }

    fn examine(&mut self, cell: &mut Cell) -> Verdict {
        let active: Vec<usize> = (0..self.system.n).filter(|&state| cell.absent & (1 << state) == 0).collect();
        if !self.enclosure.enclose(&cell.sides, false)
            || active.iter().any(|&i| !self.enclosure.rates()[i].contains(0.0))
        {
            return Verdict::Empty;
        }
        if active.is_empty() {
            return Verdict::Isolated(self.centre(&cell.sides));
        }
        let mut wide = cell.sides.clone();
        for &i in &active {
            let margin = INFLATION * wide[i].width() + 1e-14 * wide[i].magnitude();
            wide[i] = Interval::new(wide[i].low - margin, wide[i].high + margin);
        }
        let bounded = wide.iter().all(|side| side.width().is_finite());
        if !(bounded && self.enclosure.enclose(&wide, true) && self.enclosure.is_continuous()) {
            return Verdict::Open(self.best_side(&cell.sides, |_| 0.0));
        }
        let jacobian = self.dense_jacobian(&active, wide.len());
        let Some(image) = self.krawczyk(&wide, &active, &jacobian) else {
            return Verdict::Open(self.best_side(&cell.sides, |_| 0.0));
        };
        if active.iter().zip(&image).all(|(&i, image)| wide[i].low < image.low && image.high < wide[i].high) {
            active.iter().zip(&image).for_each(|(&i, &image)| wide[i] = image);
            return Verdict::Isolated(self.centre(&wide));
        }
        for (&i, image) in active.iter().zip(&image) {
            // The margin keeps a side from collapsing to nothing, where no test can succeed.
            let margin = 1e-2 * cell.sides[i].width();
            match cell.sides[i].intersection(Interval::new(image.low - margin, image.high + margin)) {
                Some(smaller) => cell.sides[i] = smaller,
                None => return Verdict::Empty,
            }
        }
        // Each side's share in the spread of the rates.
        let mut shares = vec![0.0; wide.len()];
        for row in jacobian.chunks(wide.len()) {
            let spread = |j: usize| row[j].magnitude() * cell.sides[j].width();
            let total: f64 = (0..wide.len()).map(spread).sum();
            (0..wide.len()).for_each(|j| shares[j] += spread(j) / total.max(f64::MIN_POSITIVE));
        }
        Verdict::Open(self.best_side(&cell.sides, |side| shares[side]))
    }

    /// The side with the greatest share, counting its own relative length as one.
    fn best_side(&self, sides: &[Interval], share: impl Fn(usize) -> f64) -> Option<usize> {
        let length = |i: usize| {
            let [low, high] = [sides[i].low, sides[i].high].map(|end| (end / self.scales[i]).asinh());
            let nearest = 0f64.clamp(sides[i].low, sides[i].high).abs();
            if nearest > FARTHEST * self.scales[i] { 0.0 } else { (high - low).min(10.0) }
        };
        let lengths: Vec<f64> = (0..sides.len()).map(length).collect();
        let total: f64 = lengths.iter().sum();
        let merit = |i: usize| if lengths[i] > SHORTEST { -(share(i) + lengths[i] / total) } else { 1.0 };
        position_of_least((0..sides.len()).map(merit)).filter(|&side| lengths[side] > SHORTEST)
    }

    /// The active rows of the Jacobian last enclosed.
    fn dense_jacobian(&self, active: &[usize], width: usize) -> Vec<Interval> {
        let mut dense = vec![Interval::point(0.0); active.len() * width];
        for (&(i, j), &value) in self.field.pattern().iter().zip(self.enclosure.partials()) {
            if let Ok(row) = active.binary_search(&i) {
                dense[row * width + j] = value;
            }
        }
        dense
    }

    /// c - Y f(c) + (I - Y J)(X - c), which holds every equilibrium in the box X.
    fn krawczyk(&mut self, sides: &[Interval], active: &[usize], jacobian: &[Interval]) -> Option<Vec<Interval>> {
        let (size, width) = (active.len(), sides.len());
        jacobian.iter().all(|entry| entry.width().is_finite()).then_some(())?;
        let centre: Vec<Interval> = sides.iter().map(|side| Interval::point(side.middle())).collect();
        self.enclosure.enclose(&centre, false).then_some(())?;
        let transposed = active.iter().flat_map(|&j| (0..size).map(move |row| jacobian[row * width + j].middle()));
        let solver = Solver::dense(size, transposed.collect());
        let mut inverse_row = vec![0.0; size];
        let mut image = Vec::with_capacity(size);
        for (k, &state) in active.iter().enumerate() {
            inverse_row.fill(0.0);
            inverse_row[k] = 1.0;
            solver.solve(&mut inverse_row);
            crate::linear::all_finite(&inverse_row).then_some(())?;
            let less = |start: Interval, entry: &dyn Fn(usize) -> Interval| {
                (0..size).fold(start, |sum, row| sum - Interval::point(inverse_row[row]) * entry(row))
            };
            let mut sum = less(centre[state], &|row| self.enclosure.rates()[active[row]]);
            for j in (0..width).filter(|&j| sides[j].width() > 0.0) {
                let identity = Interval::point(f64::from(j == state));
                sum = sum + less(identity, &|row| jacobian[row * width + j]) * (sides[j] - centre[j]);
            }
            image.push(sum);
        }
        Some(image)
    }
}
