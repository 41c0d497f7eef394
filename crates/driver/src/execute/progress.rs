//! The progress bar, shown on a terminal only, and Ctrl-C.

use std::{
    io::IsTerminal,
    sync::{
        Arc, LazyLock,
        atomic::{AtomicBool, AtomicUsize, Ordering},
    },
};

use hopfold_continuation::Monitor;
use indicatif::{ProgressBar, ProgressStyle};
use signal_hook::{consts::SIGINT, flag};

static INTERRUPTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// The first Ctrl-C ends the computations and keeps their results; a second ends the process.
pub(crate) fn watch_for_interrupt() {
    // Without a handler, Ctrl-C merely does what it usually does.
    let _ = flag::register_conditional_shutdown(SIGINT, 130, INTERRUPTED.clone());
    let _ = flag::register(SIGINT, INTERRUPTED.clone());
}

pub(crate) fn interrupted() -> bool {
    INTERRUPTED.load(Ordering::Relaxed)
}

pub(crate) struct Progress(Option<ProgressBar>);

impl Progress {
    pub(crate) fn new(total: usize, unit: &str, quiet: bool) -> Self {
        Self((!quiet && std::io::stderr().is_terminal()).then(|| {
            let style =
                ProgressStyle::with_template(&format!("{{bar:30}} {{pos}}/{{len}} {unit}  {{elapsed}}  {{wide_msg}}"));
            ProgressBar::new(total as u64).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        }))
    }

    pub(crate) fn advance(&self, count: usize) {
        self.0.iter().for_each(|bar| bar.inc(count as u64));
    }

    pub(crate) fn monitor(&self, id: &str) -> Monitor {
        let (bar, id, steps) = (self.0.clone(), id.escape_debug().to_string(), AtomicUsize::new(0));
        Arc::new(move || {
            if let Some(bar) = &bar {
                bar.set_message(format!("{id}: step {}", steps.fetch_add(1, Ordering::Relaxed) + 1));
            }
            !interrupted()
        })
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.0.iter().for_each(ProgressBar::finish_and_clear);
    }
}
