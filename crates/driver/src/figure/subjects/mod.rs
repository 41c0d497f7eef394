//! What there are figures of.

pub(super) mod curves;
mod orbit_diagram;
mod space;
pub(super) mod sweep;
pub(super) mod trajectories;

use hopfold_continuation::Kind;

use super::chart::{
    BLUE, Figure, GREEN, GREY, Item, Key, ORANGE, PURPLE, Panel, SKY, Symbol, VERMILION, WHITE, YELLOW, tint,
};
use crate::results::Raster;

/// More states than this get a panel only for a few, evenly taken.
const MOST_PANELS: usize = 8;

fn shown_states(states: &[String]) -> Vec<String> {
    let count = states.len().min(MOST_PANELS);
    (0..count).map(|k| states[k * (states.len() - 1) / (count - 1).max(1)].clone()).collect()
}

/// A type of special point in words, and its symbol. Shape and colour both differ, so either tells types apart.
fn special_key(code: &str) -> (String, Symbol) {
    const SHAPES: [(usize, f64); 7] = [(20, 0.0), (3, 0.0), (4, 0.125), (4, 0.0), (3, 0.5), (5, 0.0), (6, 0.25)];
    let position = Kind::ALL.iter().position(|kind| kind.code() == code).unwrap_or(0);
    let ((corners, rotation), fill) =
        (SHAPES[position % 7], [VERMILION, GREEN, YELLOW, SKY, PURPLE, WHITE, ORANGE, BLUE][position % 8]);
    (format!("{code}: {}", Kind::ALL[position].meaning()), Symbol { corners, rotation, ..Symbol::disc(fill) })
}

/// Adds a raster as patches, one for each run of equal cells.
fn shade(figure: &mut Figure, panel: &mut Panel, raster: &Raster, strength: f64) {
    let edge = |axis: usize, cell: usize| {
        let [low, high] = raster.axes[axis].1;
        let share = cell as f64 / raster.cells.max(1) as f64;
        if raster.log[axis] { low * (high / low).powf(share) } else { low + (high - low) * share }
    };
    let colour = |kind: usize| match raster.kinds[kind].as_str() {
        "undecided" | "none found" => tint(GREY, strength),
        _ => tint([SKY, ORANGE, GREEN, PURPLE, YELLOW, VERMILION, BLUE][kind % 7], strength / (1 + kind / 7) as f64),
    };
    for (row, cells) in raster.rows.iter().enumerate() {
        let mut column = 0;
        for run in cells.as_bytes().chunk_by(|a, b| a == b) {
            let kind = usize::from(run[0].wrapping_sub(b'a'));
            if let Some(words) = raster.kinds.get(kind) {
                panel.items.push(Item::Patch(
                    [[edge(0, column), edge(1, row)], [edge(0, column + run.len()), edge(1, row + 1)]],
                    colour(kind),
                ));
                figure.explain(words, Key::Patch(colour(kind)));
            }
            column += run.len();
        }
    }
}
