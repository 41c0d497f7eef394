//! A number with its error.

#[derive(Debug, Clone, Copy)]
pub(crate) struct Estimate {
    /// NaN where it is not defined.
    pub(crate) value: f64,
    /// A smaller value has no sign.
    pub(crate) noise: f64,
}

impl Estimate {
    pub(crate) const UNDEFINED: Self = Self { value: f64::NAN, noise: 0.0 };

    pub(crate) fn abs(self) -> f64 {
        self.value.abs()
    }

    pub(crate) fn is_significant(self) -> bool {
        self.abs() > self.noise
    }

    pub(crate) fn opposes(self, other: Self) -> bool {
        (self.value > 0.0 && other.value < 0.0) || (self.value < 0.0 && other.value > 0.0)
    }
}
