//! Tells the log where the time went.

use std::time::Instant;

/// Logs how long it lived. While the log is off it does nothing.
pub(crate) struct Stopwatch(Option<(Instant, String)>);

impl Stopwatch {
    pub(crate) fn start(work: impl FnOnce() -> String) -> Self {
        Self(log::log_enabled!(log::Level::Debug).then(|| (Instant::now(), work())))
    }
}

impl Drop for Stopwatch {
    fn drop(&mut self) {
        if let Some((start, work)) = &self.0 {
            log::debug!("{work} took {:.1?}", start.elapsed());
        }
    }
}
