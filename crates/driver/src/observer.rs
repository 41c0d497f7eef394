//! How a caller watches computations, and ends them.

use std::{
    sync::{Arc, mpsc},
    time::{Duration, Instant},
};

use hopfold_continuation::Monitor;

/// How long work that was told to end may take to hand over what it has. Some steps, such as one factorisation of a
/// huge matrix, cannot be told.
const PATIENCE: Duration = Duration::from_millis(400);
const BETWEEN_LOOKS: Duration = Duration::from_millis(50);
/// As for a main thread: the parsers' limits on nesting are set for that.
pub(crate) const STACK_BYTES: usize = 8 << 20;

/// Watches computations. Its methods are called from any thread.
pub trait Observer: Send + Sync {
    /// Why everything is to end now, as in "interrupted", once it is. What has been computed is kept.
    fn interruption(&self) -> Option<&'static str> {
        None
    }

    /// Work begins on `total` runs or members, as `unit` says.
    fn begin(&self, _total: usize, _unit: &'static str) {}

    /// So many more of them are done.
    fn advance(&self, _count: usize) {}

    /// The run with this id has made a step.
    fn step(&self, _run: &str) {}
}

/// Sees nothing and ends nothing.
#[derive(Debug, Clone, Copy)]
pub struct Unwatched;

impl Observer for Unwatched {}

pub(crate) fn monitor(observer: &Arc<dyn Observer>, run: &str) -> Monitor {
    let (observer, run) = (observer.clone(), run.to_owned());
    Arc::new(move || {
        observer.step(&run);
        observer.interruption().is_none()
    })
}

/// All that `work` sends, on a thread of its own. If it does not end soon after an interruption, it is left behind.
pub(crate) fn gather<T: Send + 'static>(
    observer: &dyn Observer,
    work: impl FnOnce(&mpsc::Sender<T>) + Send + 'static,
) -> Vec<T> {
    let (sender, receiver) = mpsc::channel();
    // If there is no thread to be had, nothing is sent, which callers report.
    let _ = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || work(&sender));
    let (mut gathered, mut deadline) = (Vec::new(), None);
    while deadline.is_none_or(|deadline| Instant::now() < deadline) {
        match receiver.recv_timeout(BETWEEN_LOOKS) {
            Ok(item) => gathered.push(item),
            Err(mpsc::RecvTimeoutError::Disconnected) => break,
            Err(mpsc::RecvTimeoutError::Timeout) => {}
        }
        deadline = deadline.or_else(|| observer.interruption().map(|_| Instant::now() + PATIENCE));
    }
    gathered
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Interrupted;

    impl Observer for Interrupted {
        fn interruption(&self) -> Option<&'static str> {
            Some("interrupted")
        }
    }

    #[test]
    fn work_that_never_ends_is_left_behind_and_what_it_sent_is_kept() {
        let (_never, blocked) = mpsc::channel::<()>();
        let work = move |sender: &mpsc::Sender<u8>| {
            sender.send(7).unwrap();
            _ = blocked.recv();
        };
        assert_eq!(gather(&Interrupted, work), [7]);
    }
}
