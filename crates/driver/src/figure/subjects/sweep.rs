//! How a sweep's special points move with each swept parameter, and maps of them over two.

use std::path::Path;

use indexmap::IndexMap;

use super::{Drawing, special_key};
use crate::{
    Error,
    figure::{
        chart::{Axis, Figure, Item, Panel, Symbol, Xy},
        palette::{self, Colour},
        typeset::Text,
    },
    numbers::padded_range,
    results::{SweepResult, sibling},
    session::Subject,
    sweep::Sample,
};

/// More members than this only make the files large: as points, and as cells of a map.
const MOST_POINTS: usize = 3000;
const MOST_CELLS: usize = 40_000;
const MOST_PANELS: usize = 4;

impl Drawing<'_> {
    pub(super) fn of_sweep(&self, sweep: &SweepResult, folder: &Path) -> Result<Vec<Figure>, Error> {
        let sample =
            |most| crate::sweep::sample(&sibling(&folder.join("results.json"), &sweep.journal), sweep.done, most);
        let Some(name) = self.run.vary.keys().chain(&self.results.states).next() else { return Ok(Vec::new()) };
        let mut figures = vec![self.movements(sweep, name, &sample(MOST_POINTS)?)];
        if let [x, y] = &sweep.swept[..] {
            figures.extend(self.map([x, y], name, &sample(MOST_CELLS)?, sweep.done));
        }
        Ok(figures)
    }

    fn movements(&self, sweep: &SweepResult, name: &str, members: &[Sample]) -> Figure {
        const CROWDED: usize = 300;
        let is_crowded = members.iter().map(|member| member.points.len()).sum::<usize>() > CROWDED;
        let log = self.run.vary.get(name).is_some_and(|&[low, high]| low > 0.0 && high >= 100.0 * low);
        let panel = |(k, swept): (usize, &String)| {
            let mut panel = Panel::new([self.axis(swept), Axis { log, limits: None, ..self.axis(name) }]);
            for member in members.iter().filter(|member| k < member.values.len()) {
                for (code, found) in &member.points {
                    let (words, mut symbol) = special_key(code);
                    if is_crowded {
                        let fill =
                            if symbol.fill[0] > 235 { symbol.fill.map(|channel| channel / 3) } else { symbol.fill };
                        symbol =
                            Symbol { radius: 1.4, outlined: false, corners: symbol.corners.min(8), fill, ..symbol };
                    }
                    panel.add("", words, Item::marker([member.values[k], *found], symbol));
                }
            }
            panel
        };
        let sentences =
            [&format!("The value of {name} at the special points of each member."), &sampled(sweep.done, MOST_POINTS)];
        let panels = sweep.swept.iter().enumerate().take(MOST_PANELS).map(panel).collect();
        self.figure(Subject::Main, "", panels, &sentences.map(String::as_str))
    }

    /// What is stable, where the members say that; or else where the first point of each type is.
    fn map(&self, axes: [&String; 2], name: &str, members: &[Sample], done: usize) -> Option<Figure> {
        let grid = Grid::of(members)?;
        let blank = || {
            Panel::new([0, 1].map(|k| Axis { limits: Some(grid.limits(k)), log: grid.log[k], ..self.axis(axes[k]) }))
        };
        let (mut panels, mut what) = (Vec::new(), "What is stable, or what trajectories settle on.".to_owned());
        if members.iter().any(|member| member.outcome.is_some()) {
            let mut panel = blank();
            for (outcome, rings) in grid.cells_by(members, |member| member.outcome.clone()) {
                let colour = palette::of_regime(&outcome, &self.results.states);
                panel.add("members", outcome.as_str(), Item::Area { rings, colour });
            }
            panels.push(panel);
        } else {
            let codes: indexmap::IndexSet<&String> =
                members.iter().flat_map(|it| &it.points).map(|(code, _)| code).collect();
            let heat = |code: &&String| {
                let title = self.title(name).then(Text::plain(&format!(" at {code}")));
                let least =
                    |member: &Sample| member.points.iter().filter(|it| it.0 == **code).map(|it| it.1).reduce(f64::min);
                heat_map(blank(), Axis { title, ..Axis::in_words(code) }, &grid, members, least)
            };
            panels.extend(codes.iter().filter_map(heat).take(MOST_PANELS));
            what = format!("The least value of {name} at a special point of each type; white where there is none.");
        }
        for panel in &mut panels {
            for (_, rings) in grid.cells_by(members, |member| (!member.is_whole).then_some(())) {
                panel.add("members", "failed or incomplete", Item::Area { rings, colour: palette::GREY });
            }
        }
        Some(self.figure(Subject::Map, "map", panels, &[&what, &sampled(done, MOST_CELLS)]))
    }
}

fn sampled(done: usize, most: usize) -> String {
    if done > most { format!("It shows an even sample of about {most} of the {done} members.") } else { String::new() }
}

fn heat_map(
    mut panel: Panel,
    axis: Axis,
    grid: &Grid,
    members: &[Sample],
    value: impl Fn(&Sample) -> Option<f64>,
) -> Option<Panel> {
    const SHADES: usize = 64;
    let [low, high] = padded_range(members.iter().filter_map(&value), 0.0)?;
    let colours: Vec<Colour> = (0..SHADES).map(|k| palette::ramp(k as f64 / (SHADES - 1) as f64)).collect();
    let shade =
        |member: &Sample| Some((((value(member)? - low) / (high - low) * SHADES as f64) as usize).min(SHADES - 1));
    for (shade, rings) in grid.cells_by(members, shade) {
        panel.add("members", "", Item::Area { rings, colour: colours[shade] });
    }
    panel.bar = Some((axis.within([low, high]), colours));
    Some(panel)
}

/// The edges of cells along each axis: halfway between the members' values, or even ones if those are many.
struct Grid {
    edges: [Vec<f64>; 2],
    log: [bool; 2],
}

impl Grid {
    fn of(members: &[Sample]) -> Option<Self> {
        let most = if members.len() > MOST_CELLS * 9 / 10 { 100 } else { 200 };
        let distinct = [0, 1].map(|k| {
            let mut values: Vec<f64> = members.iter().filter_map(|member| member.values.get(k).copied()).collect();
            values.sort_by(f64::total_cmp);
            values.dedup();
            values
        });
        let is_scattered = distinct.iter().map(Vec::len).product::<usize>() > 4 * members.len();
        let most = if is_scattered { members.len().isqrt().clamp(2, most) } else { most };
        let [first, second] = distinct.map(|values| Self::along(&values, most));
        let ((first, is_first_log), (second, is_second_log)) = (first?, second?);
        Some(Self { edges: [first, second], log: [is_first_log, is_second_log] })
    }

    fn along(values: &[f64], most: usize) -> Option<(Vec<f64>, bool)> {
        let &[low, .., high] = values else { return None };
        let log = low > 0.0 && values[values.len() / 2] < 0.2 * high && high >= 30.0 * low;
        let mut centres: Vec<f64> = values.iter().map(|&value| if log { value.ln() } else { value }).collect();
        let (first, last) = (centres[0], centres[centres.len() - 1]);
        if centres.len() > most {
            centres = (0..most).map(|k| first + (last - first) * k as f64 / (most - 1) as f64).collect();
        }
        let inner: Vec<f64> = centres.array_windows().map(|&[a, b]| a.midpoint(b)).collect();
        let edges = [vec![2.0 * first - inner[0]], inner.clone(), vec![2.0 * last - inner[inner.len() - 1]]].concat();
        Some((edges.into_iter().map(|edge| if log { edge.exp() } else { edge }).collect(), log))
    }

    fn limits(&self, axis: usize) -> [f64; 2] {
        [self.edges[axis][0], self.edges[axis][self.edges[axis].len() - 1]]
    }

    /// The cells of each kind of member, as rings. A cell takes after its first member.
    fn cells_by<K: std::hash::Hash + Eq>(
        &self,
        members: &[Sample],
        kind: impl Fn(&Sample) -> Option<K>,
    ) -> IndexMap<K, Vec<Vec<Xy>>> {
        let (mut taken, mut kinds) = (std::collections::HashSet::new(), IndexMap::<K, Vec<Vec<Xy>>>::new());
        for member in members.iter().filter(|member| member.values.len() == 2) {
            let cell = [0, 1].map(|k| {
                self.edges[k].partition_point(|&edge| edge <= member.values[k]).clamp(1, self.edges[k].len() - 1)
            });
            let [[left, right], [bottom, top]] = [0, 1].map(|k| [self.edges[k][cell[k] - 1], self.edges[k][cell[k]]]);
            if let Some(kind) = kind(member).filter(|_| taken.insert(cell)) {
                kinds.entry(kind).or_default().push(vec![[left, bottom], [right, bottom], [right, top], [left, top]]);
            }
        }
        kinds
    }
}
