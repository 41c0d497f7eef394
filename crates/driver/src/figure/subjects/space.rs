//! Three axes seen from an angle, as a flat panel that draws its own box.

use super::Drawing;
use crate::figure::{
    chart::{Axis, Item, Panel, Pen, Symbol, Xy},
    layout::{curve::distance, scale::Scale},
    palette::{BLACK, GREY, tint},
    typeset::Text,
};

pub(super) type Xyz = [f64; 3];

/// The azimuth and the elevation in degrees. From here the first axis runs to the right, and the second back.
const USUAL_VIEW: [f64; 2] = [32.0, 24.0];

pub(super) struct Space {
    scales: [Scale; 3],
    /// For each axis of the unit cube, its image on the page.
    images: [Xy; 3],
    pub(super) panel: Panel,
}

impl Drawing<'_> {
    /// The box around the points, with its walls, ticks and titles. The limits of panels are those of its upper axes.
    pub(super) fn space(&self, mut axes: [Axis; 3], points: impl Iterator<Item = Xyz> + Clone) -> Option<Space> {
        points.clone().next()?;
        if self.spec.only.is_some() {
            let limits = [
                self.spec.xlim.map(|it| it.map(|end| end.0)),
                self.spec.vertical_limits(0),
                self.spec.vertical_limits(1),
            ];
            axes.iter_mut().zip(limits).for_each(|(axis, limits)| axis.limits = limits);
        }
        let scales = [0, 1, 2].map(|k| Scale::new(&axes[k], points.clone().map(|point| point[k])));
        let view = self.spec.view.map_or(USUAL_VIEW, |view| view.map(|angle| angle.0));
        let [(sine, cosine), (tilt, upright)] = view.map(|angle| angle.to_radians().sin_cos());
        let images = [[cosine, -sine * tilt], [sine, cosine * tilt], [0.0, upright]];
        let limits =
            [0, 1].map(|k| [f64::min, f64::max].map(|end| images.iter().map(|image| end(image[k], 0.0)).sum()));
        let panel = Panel { is_bare: true, ..Panel::new(limits.map(|limits| Axis::default().within(limits))) };
        let mut space = Space { scales, images, panel };
        space.add_box(&axes, [f64::from(sine < 0.0), f64::from(cosine > 0.0), 0.0]);
        Some(space)
    }
}

impl Space {
    fn project(&self, shares: Xyz) -> Xy {
        [0, 1].map(|k| (0..3).map(|axis| shares[axis] * self.images[axis][k]).sum())
    }

    /// The three walls meet in the `far` corner.
    fn add_box(&mut self, axes: &[Axis; 3], far: Xyz) {
        /// From the edge to a tick's label and to the title, on the page.
        const GAPS: [f64; 2] = [6.0, 24.0];
        let across = |mut corner: Xyz, axis: usize| {
            corner[axis] = 1.0 - corner[axis];
            corner
        };
        let left = usize::from(self.project(across(far, 1))[0] < self.project(across(far, 0))[0]);
        // A grid line of each axis runs from the edge with the ticks to the far corner, and on along another wall.
        for (k, (outwards, onwards)) in [(1, 2), (0, 2), (left, 1 - left)].into_iter().enumerate() {
            let way = [across(far, outwards), far, across(far, onwards)];
            let at = |share: f64| {
                way.map(|corner| self.project([0, 1, 2].map(|axis| if axis == k { share } else { corner[axis] })))
            };
            let ([start, ..], [end, ..], [edge, inner, _]) = (at(0.0), at(1.0), at(0.5));
            let normal = [end[1] - start[1], start[0] - end[0]].map(|part| part / distance(start, end));
            let side = ((0..2).map(|i| normal[i] * (edge[i] - inner[i])).sum::<f64>()).signum();
            let away = normal.map(|part| side * part);
            let grid = |share: f64, pen: Pen| {
                at(share).array_windows().map(|&[a, b]| Item::line(vec![a, b], pen)).collect::<Vec<_>>()
            };
            let mut items: Vec<Item> =
                [0.0, 1.0].into_iter().flat_map(|share| grid(share, Pen::solid(GREY, 0.7))).collect();
            let mut ticks = self.scales[k].ticks(if distance(start, end) > 0.7 { 5 } else { 4 });
            ticks.retain(|(_, label)| !label.is_empty() && distance(start, end) > 0.15);
            let longest = ticks.iter().map(|(_, label)| label.chars().count()).max().unwrap_or(0) as f64;
            for (share, label) in ticks.into_iter().map(|(value, label)| (self.scales[k].share(value), label)) {
                items.extend(grid(share, Pen::solid(tint(GREY, 0.4), 0.6)));
                items.push(Item::Text {
                    at: at(share)[0],
                    text: Text::plain(&label),
                    away,
                    gap: GAPS[0],
                    is_upright: false,
                });
            }
            items.push(Item::line(vec![start, end], Pen::solid(BLACK, 0.9)));
            let gap = GAPS[1] + (away[0].abs() * (6.5 * longest - 12.0)).max(0.0);
            items.push(Item::Text { at: edge, text: axes[k].title.clone(), away, gap, is_upright: k == 2 });
            items.into_iter().for_each(|item| self.panel.add("box", "", item));
        }
    }

    pub(super) fn shares(&self, point: Xyz) -> Xyz {
        [0, 1, 2].map(|k| self.scales[k].share(point[k]))
    }

    /// NaN outside the box, which breaks a line there.
    fn flat(&self, point: Xyz) -> Xy {
        self.project(self.shares(point).map(|share| if (0.0..=1.0).contains(&share) { share } else { f64::NAN }))
    }

    pub(super) fn line(&mut self, owner: &str, words: Text, points: &[Xyz], pen: Pen) {
        self.panel.add(owner, words, Item::line(points.iter().map(|&point| self.flat(point)).collect(), pen));
    }

    pub(super) fn marker(&mut self, words: Text, at: Xyz, symbol: Symbol, label: &str) {
        self.panel.add("", words, Item::Marker { at: self.flat(at), symbol, label: label.to_owned() });
    }
}
