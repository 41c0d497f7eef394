//! Three axes seen from a fixed angle, as a flat panel that draws its own box.

use crate::figure::{
    chart::{Axis, BLACK, GREY, Item, Panel, Pen, Symbol, Xy, tint},
    scale::Scale,
};

type Xyz = [f64; 3];

pub(super) struct Space {
    scales: [Scale; 3],
    pub(super) panel: Panel,
}

/// From the unit cube: the first axis runs right, the second back, and the third up.
fn project([x, y, z]: Xyz) -> Xy {
    [0.98 * x + 0.56 * y, -0.2 * x + 0.36 * y + 0.8 * z]
}

impl Space {
    /// The box around the points, with its walls, ticks and names.
    pub(super) fn around(axes: [Axis; 3], points: impl Iterator<Item = Xyz> + Clone) -> Option<Self> {
        points.clone().next()?;
        let scales = [0, 1, 2].map(|k| Scale::new(&axes[k], points.clone().map(|point| point[k])));
        let limits = [[-0.3, 1.72], [-0.4, 1.2]].map(|limits| Axis { limits: Some(limits), ..Axis::default() });
        let mut panel = Panel { is_bare: true, ..Panel::new(limits) };
        let (grid, edge) = (Pen::solid(tint(GREY, 0.4), 0.7), Pen::solid(BLACK, 1.0));
        let mut line =
            |corners: &[Xyz], pen| panel.items.push(Item::Line(corners.iter().copied().map(project).collect(), pen));
        // For each axis: a grid line's way over two walls, from the edge that carries the ticks; and the way outwards.
        let ways: [([Xyz; 3], Xy); 3] = [
            ([[0.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 1.0, 1.0]], [-0.04, -0.06]),
            ([[1.0, 0.0, 0.0], [0.0, 0.0, 0.0], [0.0, 0.0, 1.0]], [0.085, -0.035]),
            ([[0.0, 0.0, 0.0], [0.0, 1.0, 0.0], [1.0, 1.0, 0.0]], [-0.095, 0.0]),
        ];
        let mut texts = Vec::new();
        for (k, (way, outwards)) in ways.into_iter().enumerate() {
            let at = |share: f64| {
                way.map(|mut corner| {
                    corner[k] = share;
                    corner
                })
            };
            let beside = |share: f64, distance: f64| [0, 1].map(|i| project(at(share)[0])[i] + distance * outwards[i]);
            [0.0, 1.0].into_iter().for_each(|share| line(&at(share), Pen::solid(GREY, 0.8)));
            for (value, label) in scales[k].ticks(6).into_iter().filter(|(_, label)| !label.is_empty()) {
                let share = scales[k].share(value);
                line(&at(share), grid);
                texts.extend([
                    Item::Line(vec![beside(share, 0.0), beside(share, 0.25)], edge),
                    Item::Text(beside(share, 1.0), label),
                ]);
            }
            line(&[at(0.0)[0], at(1.0)[0]], edge);
            texts.push(Item::Text(beside(0.5, 2.4), axes[k].name.clone()));
        }
        panel.items.append(&mut texts);
        Some(Self { scales, panel })
    }

    fn shares(&self, point: Xyz) -> Xyz {
        [0, 1, 2].map(|k| self.scales[k].share(point[k]))
    }

    /// The corners of the box around some points, within the unit cube.
    pub(super) fn bounds(&self, points: &[Xyz]) -> [Xyz; 2] {
        let widen = |[low, high]: [Xyz; 2], at: Xyz| {
            [[0, 1, 2].map(|k| low[k].min(at[k])), [0, 1, 2].map(|k| high[k].max(at[k]))]
        };
        points.iter().map(|&point| self.shares(point)).fold([[1.0; 3], [0.0; 3]], widen)
    }

    /// NaN outside the box, which breaks a line there.
    fn flat(&self, point: Xyz) -> Xy {
        project(self.shares(point).map(|share| if (0.0..=1.0).contains(&share) { share } else { f64::NAN }))
    }

    pub(super) fn line(&mut self, points: &[Xyz], pen: Pen) {
        self.panel.items.push(Item::Line(points.iter().map(|&point| self.flat(point)).collect(), pen));
    }

    pub(super) fn marker(&mut self, at: Xyz, symbol: Symbol, label: &str) {
        self.panel.items.push(Item::Marker(self.flat(at), symbol, label.to_owned()));
    }
}
