//! An axis's range and ticks.

use plotters::coord::{ranged1d::Ranged, types::RangedCoordf64};

use super::chart::Axis;
use crate::numbers::padded_range;

#[derive(Clone, Copy)]
pub(super) struct Scale {
    /// Of the logarithm, on a logarithmic axis.
    range: [f64; 2],
    log: bool,
}

impl Scale {
    pub(super) fn new(axis: &Axis, values: impl Iterator<Item = f64>) -> Self {
        let warp = |value: f64| if axis.log { value.log10() } else { value };
        let given =
            axis.limits.map(|limits| limits.map(warp)).filter(|[low, high]| (high - low).is_normal() && low < high);
        Self { range: given.or_else(|| padded_range(values.map(warp), 0.07)).unwrap_or([0.0, 1.0]), log: axis.log }
    }

    /// 0 at one end and 1 at the other; not finite where the axis cannot show the value.
    pub(super) fn share(self, value: f64) -> f64 {
        (if self.log { value.log10() } else { value } - self.range[0]) / (self.range[1] - self.range[0])
    }

    /// Values with their labels; a minor tick has none.
    pub(super) fn ticks(self, most: usize) -> Vec<(f64, String)> {
        let [low, high] = self.range;
        if !self.log {
            return linear_ticks(self.range, most);
        }
        if high - low < 0.9 {
            return linear_ticks(self.range.map(|end| 10f64.powf(end)), most);
        }
        let stride = ((high - low) / most as f64).ceil().max(1.0) as i32;
        let decades = (low.floor() as i32..=high.ceil() as i32).filter(|decade| decade % stride == 0);
        let multiples = if high - low < 7.0 { 1..10 } else { 1..2 };
        let tick = |(decade, multiple): (i32, i32)| {
            let value = f64::from(multiple) * 10f64.powi(decade);
            let labelled = multiple == 1 || (high - low < 2.5 && matches!(multiple, 2 | 5));
            let plain = low > -4.0 && high < 5.0;
            (
                value,
                if !labelled {
                    String::new()
                } else if plain {
                    decimal(value, -decade)
                } else {
                    power(&multiple.to_string(), decade)
                },
            )
        };
        let all = decades.flat_map(|decade| multiples.clone().map(move |multiple| (decade, multiple))).map(tick);
        all.filter(|(value, _)| (-1e-9..=1.0 + 1e-9).contains(&self.share(*value))).collect()
    }
}

fn linear_ticks([low, high]: [f64; 2], most: usize) -> Vec<(f64, String)> {
    // plotters' search for round numbers is only safe at moderate sizes.
    let unit = 10f64.powf((high - low).log10().floor());
    if (low / unit).abs() > 1e12 {
        return Vec::new();
    }
    let values: Vec<f64> = RangedCoordf64::from(low / unit - 1e-9..high / unit + 1e-9)
        .key_points(most)
        .iter()
        .map(|value| value * unit)
        .collect();
    let step = values.get(1).map_or(unit, |second| second - values[0]);
    let (digit, lead) = ((step.log10() + 1e-6).floor() as i32, low.abs().max(high.abs()).log10().floor() as i32);
    let label = |value: f64| match value {
        _ if value.abs() < 1e-6 * step => "0".to_owned(),
        _ if (-3..=5).contains(&lead) => decimal(value, -digit),
        _ => power(&decimal(value / 10f64.powi(lead), lead - digit), lead),
    };
    values.into_iter().map(|value| (value, label(value))).collect()
}

fn decimal(value: f64, places: i32) -> String {
    format!("{value:.*}", places.max(0) as usize).replace('-', "−")
}

fn power(mantissa: &str, exponent: i32) -> String {
    let raised =
        |letter: char| letter.to_digit(10).and_then(|digit| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(digit as usize)).unwrap_or('⁻');
    let exponent: String = exponent.to_string().chars().map(raised).collect();
    if mantissa == "1" { format!("10{exponent}") } else { format!("{mantissa}×10{exponent}") }
}
