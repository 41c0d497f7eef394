//! Phase portraits and basins. Nullclines, equilibria and separatrices are computed for the part that is shown.

use hopfold_continuation::{Problem, Special, Value};
use hopfold_model::Evolution;

use super::{Drawing, contours, shading};
use crate::{
    figure::{
        chart::{Figure, Item, Panel, Pen, Symbol, Xy},
        palette::{BLACK, BLUE, GREEN, GREY, ORANGE, PURPLE, SKY, VERMILION, WHITE, YELLOW, tint},
        typeset::Text,
    },
    numbers::padded_range,
    session::Subject,
};

const START: Symbol = Symbol { corners: 4, radius: 3.0, ..Symbol::disc(YELLOW) };
/// With more states, the equilibria take too long to find.
const MOST_STATES: usize = 6;
/// The margin around trajectories, as a share of their range; and that within which an equilibrium widens the picture.
const MARGIN: f64 = 0.12;
const NEAR: f64 = 0.6;

/// Two states by position, and their ranges.
#[derive(Clone, Copy)]
struct Window {
    states: [usize; 2],
    ranges: [[f64; 2]; 2],
}

impl Drawing<'_> {
    pub(super) fn portrait(&self, subject: Subject, suffix: &str, names: [&String; 2]) -> Option<Figure> {
        let (problem, states) = (self.flow(), self.positions(names)?);
        let given = [self.spec.xlim.map(|range| range.map(|end| end.0)), self.spec.vertical_limits(0)];
        let bounds =
            |state: usize| states.iter().position(|&it| it == state).and_then(|k| given[k]).or(self.range(state, NEAR));
        let equilibria = problem.as_ref().map_or(Vec::new(), |problem| self.equilibria(problem, bounds));
        let near: Vec<&Special> = equilibria.iter().filter(|point| self.negative_amounts(point).is_empty()).collect();
        let range = |k: usize| {
            let all = self.range(states[k], 0.0)?.into_iter().chain(near.iter().map(|it| it.state[states[k]]));
            given[k].or(padded_range(all, MARGIN))
        };
        let window = Window { states, ranges: [range(0)?, range(1)?] };
        let mut panel = Panel::new([0, 1].map(|k| self.axis(names[k]).within(window.ranges[k])));
        let planar = problem.filter(|it| self.results.states.len() == 2 && it.evolution() == Evolution::Flow);
        if let Some(problem) = &planar {
            add_field(&mut panel, problem, window, names);
            add_separatrices(&mut panel, problem, window, &equilibria);
        }
        for branch in self.branches() {
            for stretch in self.stretches(branch) {
                // Beside nullclines, colours are not spent on telling starts apart.
                let (words, pen) = match planar.is_some() || stretch.words.is_empty() {
                    true => ("trajectory".into(), Pen { colour: BLUE, ..stretch.pen }),
                    false => (stretch.words, stretch.pen),
                };
                self.add_trajectory(&mut panel, &branch.id, words, branch.table.points(names), pen);
            }
        }
        self.landmarks(&equilibria, states)
            .into_iter()
            .for_each(|(words, at, it)| panel.add("", words, Item::marker(at, it)));
        let words = if planar.is_some() { "Phase portrait." } else { "Phase portrait, projected on two states." };
        Some(self.figure(subject, suffix, vec![panel], &[words]))
    }

    pub(super) fn portrait_in_space(&self, names: [&String; 3]) -> Option<Figure> {
        let equilibria =
            self.flow().map_or(Vec::new(), |problem| self.equilibria(&problem, |state| self.range(state, NEAR)));
        let (branches, marks) = (self.branches(), self.landmarks(&equilibria, self.positions(names)?));
        let paths: Vec<Vec<[f64; 3]>> = branches.iter().map(|branch| branch.table.points(names)).collect();
        let points = paths.iter().flatten().copied().chain(marks.iter().map(|&(_, at, _)| at));
        let mut space = self.space(names.map(|name| self.axis(name)), points)?;
        for (branch, path) in branches.iter().zip(&paths) {
            self.stretches(branch).into_iter().for_each(|it| match self.results.map {
                true => path.iter().for_each(|&at| space.marker(Text::plain(""), at, iterate(it.pen, path.len()), "")),
                false => space.line(&branch.id, it.words, path, it.pen),
            });
        }
        marks.into_iter().for_each(|(words, at, symbol)| space.marker(words.into(), at, symbol, ""));
        Some(self.figure(Subject::Phase3d, "phase-3d", vec![space.panel], &["Phase portrait in three states."]))
    }

    pub(super) fn basins(&self) -> Option<Figure> {
        const COLOURS: [[u8; 3]; 7] = [SKY, ORANGE, GREEN, PURPLE, YELLOW, VERMILION, BLUE];
        let basins = self.run.basins.as_ref()?;
        let names = basins.axes.each_ref().map(|(name, _)| name);
        let window = Window { states: self.positions(names)?, ranges: basins.axes.each_ref().map(|(_, range)| *range) };
        let mut panel = Panel::new([0, 1].map(|k| self.axis(names[k]).within(window.ranges[k])));
        let look = |kind: usize, name: &str| {
            let colour = if name == "undecided" { GREY } else { COLOURS[kind % COLOURS.len()] };
            (name.replace('-', "−").as_str().into(), tint(colour, 0.5 / (1 + kind / COLOURS.len()) as f64))
        };
        panel.marks = shading::areas(basins, look, |corner| corner);
        if let Some(problem) = self.flow() {
            let bounds = |state: usize| window.states.iter().position(|&it| it == state).map(|k| window.ranges[k]);
            let equilibria = self.equilibria(&problem, bounds);
            if problem.evolution() == Evolution::Flow {
                add_separatrices(&mut panel, &problem, window, &equilibria);
            }
            for (words, at, symbol) in self.landmarks(&equilibria, window.states).into_iter().filter(|it| it.2 != START)
            {
                panel.add("", words, Item::marker(at, symbol));
            }
        }
        let words = format!("Where each of {0} × {0} starts ends: numerical evidence, not proof.", basins.cells);
        Some(self.figure(Subject::Basins, "basins", vec![panel], &["Basins of attraction.", &words]))
    }

    /// A line; or for a map its points, since nothing lies between them.
    pub(super) fn add_trajectory(
        &self,
        panel: &mut Panel,
        owner: &str,
        words: impl Into<Text>,
        points: Vec<Xy>,
        pen: Pen,
    ) {
        const MOST_MARKERS: usize = 1000;
        let (words, symbol) = (words.into(), iterate(pen, points.len()));
        match self.results.map {
            false => panel.add(owner, words, Item::line(points, pen)),
            true if points.len() > MOST_MARKERS => panel.add(owner, "", Item::Dots { points, colour: pen.colour }),
            true => points.into_iter().for_each(|at| panel.add(owner, words.clone(), Item::marker(at, symbol))),
        }
    }

    fn positions<const N: usize>(&self, names: [&String; N]) -> Option<[usize; N]> {
        let found = names.map(|name| self.results.states.iter().position(|state| state == name));
        found.into_iter().collect::<Option<Vec<usize>>>()?.try_into().ok()
    }

    /// Of a state along the trajectories, with a share of it on each side.
    fn range(&self, state: usize, share: f64) -> Option<[f64; 2]> {
        let rows = self.run.branches.iter().flat_map(|branch| branch.table.rows());
        padded_range(rows.filter_map(|row| row.get(1 + state).copied()), share)
    }

    /// The run's problem, if its rates do not change with time and its states are few.
    fn flow(&self) -> Option<Problem> {
        let model =
            (self.results.states.len() <= MOST_STATES).then(|| self.results.model_with(self.run, "").ok())??;
        let start = self.run.branches.first().and_then(|branch| branch.table.rows().next()?.get(1..));
        let start = self.results.states.iter().zip(start.unwrap_or_default().iter().copied());
        let mut values =
            self.run.fixed_values().into_iter().filter(|(name, _)| model.parameter(name).is_some()).chain(start);
        let problem = values.try_fold(Problem::new(&model), |problem, (name, value)| problem.set(name, value));
        problem.ok().filter(|_| model.protocol().time_line.is_none())
    }

    /// Those within some bounds.
    fn equilibria(&self, problem: &Problem, bounds: impl Fn(usize) -> Option<[f64; 2]>) -> Vec<Special> {
        let bounded = self.results.states.iter().enumerate().try_fold(problem.clone(), |problem, (state, name)| {
            let Some([low, high]) = bounds(state) else { return Ok(problem) };
            problem.within(name, low, high)
        });
        bounded.and_then(|problem| problem.equilibria()).map_or(Vec::new(), |found| found.points)
    }

    /// The states that are negative at a point, but never along the trajectories. They may be amounts.
    fn negative_amounts(&self, point: &Special) -> Vec<usize> {
        let is_amount = |state: usize| self.range(state, 0.0).is_some_and(|[least, _]| least >= 0.0);
        (0..point.state.len()).filter(|&state| point.state[state] < 0.0 && is_amount(state)).collect()
    }

    /// The starts and the equilibria, with their words and symbols.
    fn landmarks<const N: usize>(&self, equilibria: &[Special], states: [usize; N]) -> Vec<(&str, [f64; N], Symbol)> {
        let at = |state: &[f64]| states.map(|k| state.get(k).copied().unwrap_or(f64::NAN));
        let starts =
            self.branches().into_iter().filter_map(|it| Some(("start", at(it.table.rows().next()?.get(1..)?), START)));
        // A projection would hide that one is negative in another state.
        let is_plain = |point: &&Special| self.negative_amounts(point).iter().all(|state| states.contains(state));
        let equilibria =
            equilibria.iter().filter(is_plain).map(|point| match (point.value("stable"), point.value("neutral")) {
                (Some(Value::Flag(true)), _) => ("stable equilibrium", at(&point.state), Symbol::disc(BLACK)),
                (_, Some(_)) => ("neutral equilibrium", at(&point.state), Symbol::disc(GREY)),
                (Some(Value::Flag(false)), _) => ("unstable equilibrium", at(&point.state), Symbol::disc(WHITE)),
                _ => ("equilibrium, stability unknown", at(&point.state), Symbol::disc(SKY)),
            });
        starts.chain(equilibria).collect()
    }
}

/// The symbol for one of so many iterates.
fn iterate(pen: Pen, count: usize) -> Symbol {
    const FEW: usize = 200;
    Symbol { corners: 12, radius: if count <= FEW { 1.6 } else { 0.8 }, outlined: false, ..Symbol::disc(pen.colour) }
}

/// Arrows and nullclines.
fn add_field(panel: &mut Panel, problem: &Problem, Window { states, ranges }: Window, names: [&String; 2]) {
    const SIDE: isize = 161;
    const BETWEEN_ARROWS: usize = 10;
    /// The panel's width over its height, by which directions are skewed on the page.
    const ASPECT: f64 = 1.3;
    /// Along an arrow and across it, in nodes: its shaft, and its head.
    const ARROW: [Xy; 6] = [[-2.8, 0.0], [2.8, 0.0], [f64::NAN; 2], [1.0, 0.9], [2.8, 0.0], [1.0, -0.9]];
    let widths = ranges.map(|[low, high]| high - low);
    let place = |node: Xy| [0, 1].map(|k| ranges[k][0] + widths[k] * node[k] / (SIDE - 1) as f64);
    let nodes = (0..SIDE * SIDE).map(|index| place([(index % SIDE) as f64, (index / SIDE) as f64]));
    // There are two states, so the order that they are shown in is its own inverse.
    let Ok(rates) = problem.rates(&nodes.map(|at| states.map(|k| at[k]).to_vec()).collect::<Vec<_>>()) else { return };
    let rate = |[column, row]: [isize; 2], k: usize| rates[(row * SIDE + column) as usize][states[k]];
    let spread = || (BETWEEN_ARROWS as isize / 2..SIDE).step_by(BETWEEN_ARROWS);
    let arrows = spread().flat_map(|row| spread().map(move |column| [column, row])).flat_map(|node @ [column, row]| {
        let [right, up] = [ASPECT * rate(node, 0) / widths[0], rate(node, 1) / widths[1]];
        let [right, up] = [right, up].map(|part| part / right.hypot(up));
        let at = |[along, across]: Xy| {
            [column as f64 + (along * right - across * up) / ASPECT, row as f64 + along * up + across * right]
        };
        ARROW.map(at).map(place).into_iter().chain([[f64::NAN; 2]])
    });
    panel.add("direction field", "", Item::line(arrows.collect(), Pen::solid(tint(GREY, 0.85), 0.6)));
    for (k, colour) in [ORANGE, GREEN].into_iter().enumerate() {
        let lines = contours::zeros(SIDE, |node| rate(node, k)).join(&[f64::NAN; 2]);
        let words = Text::formula(names[k]).then("′ = 0".into());
        panel.add("nullcline", words, Item::line(lines.into_iter().map(place).collect(), Pen::solid(colour, 1.9)));
    }
}

fn add_separatrices(panel: &mut Panel, problem: &Problem, Window { states, ranges }: Window, equilibria: &[Special]) {
    for point in equilibria.iter().filter(|point| point.state.len() == 2) {
        for separatrix in problem.separatrices(&point.state, states.map(|k| ranges[k])).unwrap_or_default() {
            let (words, pen) = match separatrix.is_stable {
                true => ("stable manifold", Pen::solid(BLACK, 1.1)),
                false => ("unstable manifold", Pen { colour: VERMILION, width: 0.9, dashes: &[4.0, 2.0] }),
            };
            let points: Vec<Xy> = separatrix.states.iter().map(|state| states.map(|k| state[k])).collect();
            // One on which a species is absent is an axis, and would only hide a nullcline.
            if (0..2).all(|k| points.iter().any(|point| point[k] != 0.0)) {
                panel.add("separatrix", words, Item::line(points, pen));
            }
        }
    }
}
