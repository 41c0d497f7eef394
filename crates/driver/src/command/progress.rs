//! The progress bar, which is shown on a terminal only.

use std::{
    io::IsTerminal,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
};

use crate::Observer;
use indicatif::{ProgressBar, ProgressStyle};

use crate::command::{interrupt, memory};

struct Progress {
    bar: Option<ProgressBar>,
    steps: AtomicUsize,
}

/// Runs computations under the bar, and ends them at a signal or when memory runs out.
pub(crate) fn watched<T>(quiet: bool, work: impl FnOnce(Arc<dyn Observer>) -> T) -> T {
    let is_logged = log::max_level() > log::LevelFilter::Off;
    let bar = (!quiet && !is_logged && std::io::stderr().is_terminal()).then(|| {
        let style = ProgressStyle::with_template("{bar:30} {pos}/{len} {prefix}  {elapsed}  {wide_msg}");
        ProgressBar::new(0).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
    });
    let result = memory::watched(|| work(Arc::new(Progress { bar: bar.clone(), steps: AtomicUsize::new(0) })));
    bar.iter().for_each(ProgressBar::finish_and_clear);
    result
}

impl Observer for Progress {
    fn interruption(&self) -> Option<&'static str> {
        interrupt::cause()
    }

    fn begin(&self, total: usize, unit: &'static str) {
        if let Some(bar) = &self.bar {
            bar.reset();
            bar.set_length(total as u64);
            bar.set_prefix(unit);
        }
    }

    fn advance(&self, count: usize) {
        self.bar.iter().for_each(|bar| bar.inc(count as u64));
    }

    fn step(&self, run: &str) {
        /// Telling the bar of every step would slow the steps.
        const SHOWN_EVERY: usize = 64;
        if let Some(bar) = &self.bar {
            let steps = self.steps.fetch_add(1, Ordering::Relaxed);
            if steps.is_multiple_of(SHOWN_EVERY) {
                bar.set_message(format!("{}: step {steps}", run.escape_debug()));
            }
        }
    }
}
