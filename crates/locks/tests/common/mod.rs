//! What the test files share.
#![allow(dead_code, unused_imports, reason = "each test file uses a part")]

mod traits;

use std::thread;
use std::time::Duration;

pub use traits::{Fifo, Raw};

/// Makes a module of tests for each lock from generic functions, each run by `$runner`.
#[macro_export]
macro_rules! suite {
    ($runner:ident, [$($module:ident: $lock:ident),*], $tests:tt) => {
        $(mod $module {
            $crate::suite!(@tests $runner, $lock, $tests);
        })*
    };
    (@tests $runner:ident, $lock:ident, [$($test:ident),* $(,)?]) => {$(
        #[test]
        fn $test() {
            cas_testkit::$runner(super::$test::<cas_locks::raw::$lock>);
        }
    )*};
}

/// Runs `work` on another thread, to its very end.
pub fn elsewhere<R: Send>(work: impl FnOnce() -> R + Send) -> R {
    thread::scope(|scope| scope.spawn(work).join().unwrap())
}

/// Returns once `count` threads are in the queue.
pub fn await_waiters(lock: &impl Fifo, count: usize) {
    while lock.waiters() != count {
        thread::sleep(Duration::from_micros(100));
    }
}

/// The message with which `body` panics.
pub fn panic_message<R>(body: impl FnOnce() -> R) -> String {
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| drop(body())));
    let payload = outcome.expect_err("it should panic");
    let text = payload.downcast_ref::<&str>().map(ToString::to_string);
    text.unwrap_or_else(|| *payload.downcast().unwrap())
}
