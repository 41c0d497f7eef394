//! An axis's range and ticks.

use crate::{figure::chart::Axis, numbers::padded_range};

#[derive(Clone, Copy)]
pub(crate) struct Scale {
    /// Of the logarithm, on a logarithmic axis.
    range: [f64; 2],
    log: bool,
}

impl Scale {
    pub(crate) fn new(axis: &Axis, values: impl Iterator<Item = f64>) -> Self {
        let warp = |value: f64| if axis.log { value.log10() } else { value };
        let given =
            axis.limits.map(|limits| limits.map(warp)).filter(|[low, high]| (high - low).is_normal() && low < high);
        Self { range: given.or_else(|| padded_range(values.map(warp), 0.07)).unwrap_or([0.0, 1.0]), log: axis.log }
    }

    /// 0 at one end and 1 at the other; not finite where the axis cannot show the value.
    pub(crate) fn share(self, value: f64) -> f64 {
        (if self.log { value.log10() } else { value } - self.range[0]) / (self.range[1] - self.range[0])
    }

    /// Whether a value is within the range, but for rounding.
    pub(crate) fn shows(self, value: f64) -> bool {
        (-1e-9..=1.0 + 1e-9).contains(&self.share(value))
    }

    /// Values with their labels; a minor tick has none.
    pub(crate) fn ticks(self, most: usize) -> Vec<(f64, String)> {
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
        all.filter(|(value, _)| self.shows(*value)).collect()
    }
}

fn linear_ticks([low, high]: [f64; 2], most: usize) -> Vec<(f64, String)> {
    let unit = 10f64.powf(((high - low) / most as f64).log10().floor());
    // Beyond this, neighbouring ticks would have the same digits.
    if (low / unit).abs() > 1e13 || !unit.is_normal() {
        return Vec::new();
    }
    let multiples = |step: f64| (low / step - 1e-9).ceil() as i64..=(high / step + 1e-9).floor() as i64;
    let steps = [1.0, 2.0, 5.0, 10.0, 20.0].map(|factor| factor * unit);
    // Fewer than two ticks give no scale.
    let is_last = |&[step, next]: &[f64; 2]| multiples(step).count() <= most || multiples(next).count() < 2;
    let step = steps.array_windows().find(|pair| is_last(pair)).map_or(20.0 * unit, |&[step, _]| step);
    let values: Vec<f64> = multiples(step).map(|multiple| multiple as f64 * step).collect();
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
