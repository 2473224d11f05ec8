//! Ways to run a test's body.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Barrier, Mutex, MutexGuard, PoisonError};
use std::thread::{self, Builder, JoinHandle, ScopedJoinHandle};
use std::time::Duration;

/// Long enough for a loaded single core under a sanitizer.
const DEADLINE: Duration = Duration::from_secs(120);

fn watch(builder: Builder, body: impl FnOnce() + Send + 'static) {
    let (done, finished) = mpsc::channel::<()>();
    let worker: JoinHandle<()> = builder.spawn(body).expect("a thread starts");
    // Joining also waits for thread-local destructors, which can hang too.
    let joiner: JoinHandle<thread::Result<()>> = thread::spawn(move || {
        let _done: mpsc::Sender<()> = done;
        worker.join()
    });
    let hung: bool = finished.recv_timeout(DEADLINE) == Err(RecvTimeoutError::Timeout);
    assert!(!hung, "the test did not finish within {DEADLINE:?}");
    if let Err(payload) = joiner.join().expect("joining does not panic") {
        panic::resume_unwind(payload);
    }
}

/// Runs `body` on a new thread, and fails if it hangs.
pub fn in_time(body: impl FnOnce() + Send + 'static) {
    watch(Builder::new().stack_size(16 << 20), body);
}

/// Like [`in_time`], with a call stack of 128 KiB.
pub fn on_small_stack(body: impl FnOnce() + Send + 'static) {
    watch(Builder::new().stack_size(128 << 10), body);
}

/// Like [`in_time`], and never beside another such call: for tests that count the process's memory.
pub fn alone(body: impl FnOnce() + Send + 'static) {
    static TURN: Mutex<()> = Mutex::new(());
    let _turn: MutexGuard<'_, ()> = TURN.lock().unwrap_or_else(PoisonError::into_inner);
    in_time(body);
}

/// Runs `work(0)` to `work(threads - 1)` on threads that start together, and waits until they have
/// wholly ended.
pub fn together<R: Send>(threads: usize, work: impl Fn(usize) -> R + Sync) -> Vec<R> {
    let (start, work): (&Barrier, _) = (&Barrier::new(threads), &work);
    thread::scope(|scope| {
        let spawn = |index: usize| {
            scope.spawn(move || {
                start.wait();
                work(index)
            })
        };
        let handles: Vec<ScopedJoinHandle<'_, R>> = (0..threads).map(spawn).collect();
        handles
            .into_iter()
            .map(|handle| {
                handle
                    .join()
                    .unwrap_or_else(|payload| panic::resume_unwind(payload))
            })
            .collect()
    })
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

/// Whether `body` panics.
pub fn panics<R>(body: impl FnOnce() -> R) -> bool {
    panic::catch_unwind(AssertUnwindSafe(|| drop(body()))).is_err()
}
