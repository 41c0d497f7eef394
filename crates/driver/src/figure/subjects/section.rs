//! Poincaré sections: where trajectories rise through a surface.
//!
//! A crossing is placed on the cubic through the two points on each side of it.

use super::Drawing;
use crate::{
    figure::{
        chart::{Figure, Item, Panel, Symbol, Xy},
        palette::BLACK,
    },
    numbers::number,
    session::Subject,
};

/// The share of the time that is left out as a transient.
const TRANSIENT: f64 = 0.2;

/// The expression that is zero on a section.
pub(super) fn height(section: &str) -> String {
    section
        .split_once('=')
        .map_or(section.to_owned(), |(left, right)| format!("({left}) - ({})", right.trim_start_matches('=')))
}

impl Drawing<'_> {
    pub(super) fn section(&self) -> Option<Figure> {
        /// Fewer crossings than this are drawn large.
        const FEW: usize = 1000;
        let section = self.spec.section.clone().or_else(|| self.usual_section())?;
        let left = section.split('=').next().unwrap_or_default().trim();
        let mut others = self.results.states.iter().filter(|state| *state != left);
        let x = self.spec.x.as_ref().or_else(|| others.next())?;
        let y = self.spec.y.first().or_else(|| others.find(|state| *state != x)).unwrap_or(x);
        let (height, mut points) = (height(&section), Vec::new());
        let quantities = [&height, x, y].map(|name| self.quantity(name));
        for branch in self.branches() {
            let times: Vec<f64> = branch.table.rows().map(|row| row[0]).collect();
            let [heights, xs, ys] = quantities.each_ref().map(|quantity| quantity.along(branch).concat());
            let is_whole = [&heights, &xs, &ys].iter().all(|values| values.len() == times.len());
            points.extend(if is_whole { crossings(&times, &heights, [&xs, &ys]) } else { Vec::new() });
        }
        let mut panel = Panel::new([x, y].map(|name| self.axis(name)));
        if points.len() < FEW {
            let symbol = Symbol {
                corners: 12,
                radius: if points.len() < FEW / 25 { 2.2 } else { 1.2 },
                outlined: false,
                ..Symbol::disc(BLACK)
            };
            points.into_iter().for_each(|at| panel.add("section", "", Item::marker(at, symbol)));
        } else {
            panel.add("section", "", Item::Dots { points, colour: BLACK });
        }
        let what = match self.forcing_period().filter(|_| self.spec.section.is_none()) {
            Some(period) => format!("Stroboscopic section, at each multiple of the period {}", number(period)),
            None => format!("Poincaré section {section}, crossed as {left} rises"),
        };
        let words = format!("{what}. The first fifth of the time is left out.");
        Some(self.figure(Subject::Section, "section", vec![panel], &[&words]))
    }

    fn forcing_period(&self) -> Option<f64> {
        self.run.special().find_map(|end| end.values.get("forcing_period")?.as_f64())
    }

    /// Under forcing, each whole period. Else for chaos or a torus of a flow, or on request: the third state at its mean.
    fn usual_section(&self) -> Option<String> {
        if let Some(period) = self.forcing_period() {
            let time = self.run.branches.first()?.table.columns.first()?;
            return Some(format!("sin({}*{time}) = 0", std::f64::consts::TAU / period));
        }
        (!self.results.map).then_some(())?;
        let is_irregular = |attractor: &str| ["chaos", "torus"].contains(&attractor);
        let mut attractors = self.run.special().filter_map(|end| end.values.get("attractor")?.as_str());
        let state = self.results.states.get(2).filter(|_| self.spec.only.is_some() || attractors.any(is_irregular))?;
        let values: Vec<f64> = self.quantity(state).along(self.run.branches.first()?).concat();
        let late = &values[values.len() / 2..];
        let mean: f64 = format!("{:.2e}", late.iter().sum::<f64>() / late.len() as f64).parse().ok()?;
        Some(format!("{state} = {}", number(mean)))
    }
}

fn crossings(times: &[f64], heights: &[f64], values: [&[f64]; 2]) -> Vec<Xy> {
    const HALVINGS: usize = 40;
    let Some((first, last)) = times.first().zip(times.last()) else { return Vec::new() };
    let rises = |&k: &usize| heights[k - 1] < 0.0 && heights[k] >= 0.0 && times[k] > first + TRANSIENT * (last - first);
    let crossing = |k: usize| {
        let weight = |i: usize, time: f64| -> f64 {
            (k - 2..k + 2).filter(|&j| j != i).map(|j| (time - times[j]) / (times[i] - times[j])).product()
        };
        let cubic = |values: &[f64], time: f64| (k - 2..k + 2).map(|i| weight(i, time) * values[i]).sum::<f64>();
        let halve = |[low, high]: [f64; 2], _| match low.midpoint(high) {
            middle if cubic(heights, middle) < 0.0 => [middle, high],
            middle => [low, middle],
        };
        let [_, time] = (0..HALVINGS).fold([times[k - 1], times[k]], halve);
        values.map(|values| cubic(values, time))
    };
    (2..times.len().saturating_sub(1)).filter(rises).map(crossing).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_circle_crosses_in_one_place_after_its_transient() {
        let times: Vec<f64> = (0..320).map(|k| 0.2 * f64::from(k)).collect();
        let [sines, cosines] =
            [f64::sin, f64::cos].map(|function| times.iter().copied().map(function).collect::<Vec<_>>());
        let found = super::crossings(&times, &sines, [&cosines, &times]);
        assert!(
            found.len() == 8
                && found.iter().all(|[cosine, time]| (cosine - 1.0).abs() < 1e-4 && time.sin().abs() < 1e-4)
        );
    }
}
