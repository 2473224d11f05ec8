//! Ways to run a test's body.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Mutex, MutexGuard};
use std::time::Duration;

use crate::watchdog::watch;

/// Long enough for a loaded single core under a sanitizer.
const DEADLINE: Duration = Duration::from_secs(120);

fn on_stack(bytes: usize, body: impl FnOnce() + Send + 'static) {
    let finished = watch(bytes, DEADLINE, || 0, body).is_some();
    assert!(finished, "the test did not finish within {DEADLINE:?}");
}

/// Runs `body` on a new thread, and fails if it hangs.
pub fn in_time(body: impl FnOnce() + Send + 'static) {
    on_stack(16 << 20, body);
}

/// Like [`in_time`], with a call stack of 128 KiB.
pub fn on_small_stack(body: impl FnOnce() + Send + 'static) {
    on_stack(128 << 10, body);
}

/// Like [`in_time`], and never beside another such call: for tests that count the process's memory.
pub fn alone(body: impl FnOnce() + Send + 'static) {
    static TURN: Mutex<()> = Mutex::new(());
    thread_local! {
        /// Held until the test's thread ends, since reporting its result can allocate 10 KB.
        static HELD: MutexGuard<'static, ()> = crate::lock(&TURN);
    }
    HELD.with(|_| ());
    in_time(body);
}

/// Runs `work` three times on a new thread: in its body, and in the destructors of a thread-local
/// made before that and of one made after. So one run follows the library's own destructors.
pub fn at_thread_exit(work: impl Fn() + Clone + Send + 'static) {
    struct OnDrop(Box<dyn Fn()>);

    impl Drop for OnDrop {
        fn drop(&mut self) {
            self.0();
        }
    }

    thread_local! {
        static EARLY: Cell<Option<OnDrop>> = const { Cell::new(None) };
        static LATE: Cell<Option<OnDrop>> = const { Cell::new(None) };
    }
    in_time(move || {
        EARLY.set(Some(OnDrop(Box::new(work.clone()))));
        work();
        LATE.set(Some(OnDrop(Box::new(work))));
    });
}

thread_local! {
    /// Set inside [`panics`]. Any other panic ends a `verify` target at once.
    pub(crate) static PANIC_EXPECTED: Cell<bool> = const { Cell::new(false) };
}

/// Whether `body` panics.
pub fn panics<R>(body: impl FnOnce() -> R) -> bool {
    let before = PANIC_EXPECTED.replace(true);
    let panicked = panic::catch_unwind(AssertUnwindSafe(|| drop(body()))).is_err();
    PANIC_EXPECTED.set(before);
    panicked
}
