//! Ctrl-C and SIGTERM. While there are results to save, a signal ends the computations; at any other time, and after
//! a first Ctrl-C, it ends the process.

use std::sync::{
    Arc, LazyLock,
    atomic::{AtomicBool, Ordering},
};

use signal_hook::{
    consts::{SIGINT, SIGTERM},
    flag,
};

/// Shells add this to a signal's number for the status of a process that it ended.
const SIGNALLED: i32 = 128;

static RECEIVED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
static ENDS_PROCESS: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// From now on a signal only asks the computations to end.
pub(crate) fn defer() {
    for signal in [SIGINT, SIGTERM] {
        // Without a handler, a signal merely does what it usually does.
        let _ = flag::register_conditional_shutdown(signal, SIGNALLED + signal, ENDS_PROCESS.clone());
        let _ = flag::register(signal, RECEIVED.clone());
    }
    // One request to terminate often arrives twice: `timeout` sends it to the process and then to its group.
    let _ = flag::register(SIGINT, ENDS_PROCESS.clone());
}

/// The results are safe, so a signal may end the process again.
pub(crate) fn allow() {
    ENDS_PROCESS.store(true, Ordering::Relaxed);
}

/// Why the computations are to end, if they are.
pub(crate) fn cause() -> Option<&'static str> {
    if crate::command::memory::has_run_out() {
        Some("out of memory")
    } else {
        RECEIVED.load(Ordering::Relaxed).then_some("interrupted")
    }
}
