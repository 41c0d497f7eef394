//! Places labels so that they cover neither each other nor markers, and curves as little as they can.

use super::{
    SMALL_TYPE,
    curve::{Frame, distance, overlap},
};
use crate::figure::{
    chart::{Pen, Xy},
    paint::{Align, Shape, Step, text_width},
    palette::BLACK,
    typeset::Text,
};

const SIZE: f64 = 0.95 * SMALL_TYPE;
/// The side of a cell of the map of where curves run.
const CELL: f64 = 3.0;
/// More labels than this in a panel cannot be read; their markers stay.
const MOST: usize = 60;

pub(super) struct Labels {
    frame: Frame,
    columns: usize,
    inked: Vec<bool>,
    taken: Vec<Frame>,
    /// Those of them that are labels.
    texts: Vec<Frame>,
    wanted: Vec<(Xy, String)>,
}

impl Labels {
    pub(super) fn new(frame: Frame) -> Self {
        let [columns, rows] = [0, 1].map(|k| ((frame[1][k] - frame[0][k]) / CELL) as usize + 2);
        let (taken, texts, wanted) = Default::default();
        Self { frame, columns, inked: vec![false; columns * rows], taken, texts, wanted }
    }

    fn cell(&self, point: Xy) -> [usize; 2] {
        [0, 1].map(|k| ((point[k].clamp(self.frame[0][k], self.frame[1][k]) - self.frame[0][k]) / CELL) as usize)
    }

    pub(super) fn avoid_line(&mut self, outline: &[Step]) {
        for [before, step] in outline.array_windows().filter(|[_, step]| !matches!(step, Step::Move(_))) {
            let Some((&from, &to)) = before.points().last().zip(step.points().last()) else { continue };
            let steps = (distance(from, to) / CELL) as usize + 1;
            for step in 0..=steps {
                let [column, row] = self.cell([0, 1].map(|k| from[k] + (to[k] - from[k]) * step as f64 / steps as f64));
                self.inked[row * self.columns + column] = true;
            }
        }
    }

    pub(super) fn avoid_box(&mut self, own: Frame) {
        self.taken.push(own);
    }

    /// A marker, whose label may be empty.
    pub(super) fn add(&mut self, [x, y]: Xy, text: &str) {
        self.avoid_box([[x - 4.0, y - 4.0], [x + 4.0, y + 4.0]]);
        self.wanted.extend((!text.is_empty()).then(|| ([x, y], text.to_owned())));
    }

    pub(super) fn placed(mut self) -> Vec<Shape> {
        let mut shapes = Vec::new();
        for (at, text) in std::mem::take(&mut self.wanted).into_iter().take(MOST) {
            let text = Text::plain(&text);
            let half = [text_width(&text, SIZE) / 2.0 + 1.5, SIZE / 2.0];
            let candidates = [6.0, 16.0, 28.0, 42.0, 60.0].into_iter().flat_map(|gap| {
                (0..16).map(move |k| {
                    let (sine, cosine) = (std::f64::consts::TAU * f64::from(k + 2) / 16.0).sin_cos();
                    let centre = [
                        at[0] + gap * cosine + half[0] * (1.5 * cosine).clamp(-1.0, 1.0),
                        at[1] - gap * sine - half[1] * (1.5 * sine).clamp(-1.0, 1.0),
                    ];
                    (gap, centre, [at[0] + gap * cosine, at[1] - gap * sine])
                })
            });
            let around = |centre: Xy| [-1.0, 1.0].map(|side| [centre[0] + side * half[0], centre[1] + side * half[1]]);
            let costs = candidates.filter_map(|candidate @ (gap, centre, near)| {
                Some((self.cost(around(centre))? + self.leader_cost([at, near]) + 0.2 * gap, candidate))
            });
            let Some((_, (gap, centre, near))) = costs.min_by(|a, b| a.0.total_cmp(&b.0)) else { continue };
            if gap > 10.0 {
                let leader = vec![Step::Move([0, 1].map(|k| at[k] + (near[k] - at[k]) * 5.0 / gap)), Step::Line(near)];
                self.avoid_line(&leader);
                shapes.push(Shape::Path { outline: leader, fill: None, pen: Some(Pen::solid(BLACK, 0.6)) });
            }
            self.taken.push(around(centre));
            self.texts.push(around(centre));
            shapes.push(Shape::text(centre, text, SIZE, Align::Centre));
        }
        shapes
    }

    /// A line through another label is worse than any other fault.
    fn leader_cost(&self, [from, to]: [Xy; 2]) -> f64 {
        const STRUCK_OUT: f64 = 1e3;
        let steps = (distance(from, to) / CELL) as usize + 1;
        let at = |step: usize| [0, 1].map(|k| from[k] + (to[k] - from[k]) * step as f64 / steps as f64);
        STRUCK_OUT
            * self.texts.iter().filter(|&&text| (0..=steps).any(|step| overlap([at(step); 2], text))).count() as f64
    }

    /// The curve cells that a box covers; nothing if it leaves the frame or touches a label or marker.
    fn cost(&self, own: Frame) -> Option<f64> {
        let inside = (0..2).all(|k| own[0][k] > self.frame[0][k] + 3.0 && own[1][k] < self.frame[1][k] - 3.0);
        (inside && !self.taken.iter().any(|&other| overlap(own, other))).then_some(())?;
        let [from, to] = own.map(|corner| self.cell(corner));
        let covered = (from[1]..=to[1])
            .flat_map(|row| &self.inked[row * self.columns..][from[0]..=to[0]])
            .filter(|&&inked| inked);
        Some(3.0 * covered.count() as f64)
    }
}
