//! Running out of memory gives a message and keeps the finished runs, where Rust would abort.
//!
//! A computing thread that gets no memory waits. The main thread sees that as an interruption, leaves the run behind,
//! and stores the others with the help of a reserve.

use std::{
    alloc::{GlobalAlloc, Layout, System},
    cell::Cell,
    io::Write,
    sync::{
        Mutex,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

/// Address space that is held back for storing results. It is never touched, so it costs no memory.
const RESERVE_BYTES: usize = 64 << 20;
/// If the main thread has not ended the process by then, it is waiting for the thread that has no memory.
const LONGEST_WAIT: Duration = Duration::from_secs(60);

static RESERVE: Mutex<Vec<u8>> = Mutex::new(Vec::new());
static HAS_RUN_OUT: AtomicBool = AtomicBool::new(false);
static IS_WATCHED: AtomicBool = AtomicBool::new(false);

thread_local! {
    static IS_MAIN: Cell<bool> = const { Cell::new(false) };
}

/// The global allocator that does this.
pub struct Guarded;

// SAFETY: every call goes to the system's allocator with its layout unchanged, and its result is returned or the call
// never returns. Zeros are written only to a block that is not null, and has that size.
unsafe impl GlobalAlloc for Guarded {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        checked(unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        /// glibc keeps a quick cache of blocks up to this size, which its `calloc` passes by.
        const CACHED: usize = 1024;
        if layout.size() > CACHED {
            return checked(unsafe { System.alloc_zeroed(layout) });
        }
        // Hidden from the compiler, which would join the two calls into a `calloc` again.
        let block = std::hint::black_box(checked(unsafe { System.alloc(layout) }));
        unsafe { block.write_bytes(0, layout.size()) };
        block
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        checked(unsafe { System.realloc(block, layout, size) })
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        unsafe { System.dealloc(block, layout) }
    }
}

/// Runs computations, during which the calling thread watches for `has_run_out`.
pub(crate) fn watched<T>(work: impl FnOnce() -> T) -> T {
    let reserve = Vec::with_capacity(RESERVE_BYTES);
    if let Ok(mut held) = RESERVE.lock() {
        *held = reserve;
    }
    IS_MAIN.set(true);
    IS_WATCHED.store(true, Ordering::Relaxed);
    let result = work();
    IS_WATCHED.store(false, Ordering::Relaxed);
    release_reserve();
    result
}

pub(crate) fn has_run_out() -> bool {
    HAS_RUN_OUT.load(Ordering::Relaxed)
}

fn release_reserve() {
    drop(RESERVE.try_lock().map(|mut reserve| std::mem::take(&mut *reserve)));
}

#[inline(always)]
fn checked(block: *mut u8) -> *mut u8 {
    if block.is_null() { run_out() } else { block }
}

/// Nothing here allocates.
#[cold]
fn run_out() -> ! {
    let was_known = HAS_RUN_OUT.swap(true, Ordering::Relaxed);
    if !IS_MAIN.get() && (was_known || IS_WATCHED.load(Ordering::Relaxed)) {
        release_reserve();
        std::thread::sleep(LONGEST_WAIT);
    }
    let _ = std::io::stderr()
        .write_all(b"error: out of memory; ask for fewer states, points or starts, or give --no-plots\n");
    signal_hook::low_level::exit(1)
}
