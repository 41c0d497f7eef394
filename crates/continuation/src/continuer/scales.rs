//! The running size of each variable, which takes the place of settings.

/// A scale may fall by this factor in one step: slowly enough for a variable to pass through zero.
const MEMORY: f64 = 0.93;

#[derive(Debug, Clone)]
pub(crate) struct Scales {
    pub(crate) current: Vec<f64>,
    floor: Vec<f64>,
}

impl Scales {
    /// Scales that start at `typical` and never fall below the given share of that.
    pub(crate) fn new(typical: Vec<f64>, least_share: impl Fn(usize) -> f64) -> Self {
        let floor = typical.iter().enumerate().map(|(index, size)| size * least_share(index)).collect();
        Self { current: typical, floor }
    }

    pub(crate) fn follow(&mut self, sizes: impl IntoIterator<Item = f64>) {
        for ((scale, floor), size) in self.current.iter_mut().zip(&self.floor).zip(sizes) {
            *scale = size.abs().max(MEMORY * *scale).max(*floor);
        }
    }
}
