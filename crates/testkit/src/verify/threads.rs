//! Threads for hand-written tests: loom's in a loom test, and real ones in a stress test.

use std::sync::Mutex;
#[cfg(loom)]
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use cas_core::hazard::Guard;

/// Runs `first` on this thread and `second` on a new one, and returns both results.
///
/// Calls nest, up to loom's five threads.
pub fn join<A, B: Send>(first: impl FnOnce() -> A, second: impl FnOnce() -> B + Send) -> (A, B) {
    let mut b = None;
    let a = beside(first, vec![Box::new(|| b = Some(second()))]);
    (a, b.expect("the thread was joined"))
}

/// Like [`join`], for three threads.
pub fn join3<A, B: Send, C: Send>(
    first: impl FnOnce() -> A,
    second: impl FnOnce() -> B + Send,
    third: impl FnOnce() -> C + Send,
) -> (A, B, C) {
    let (mut b, mut c) = (None, None);
    let others: Vec<Work<'_>> = vec![
        Box::new(|| b = Some(second())),
        Box::new(|| c = Some(third())),
    ];
    let a = beside(first, others);
    let (b, c) = b.zip(c).expect("the threads were joined");
    (a, b, c)
}

pub(crate) type Work<'a> = Box<dyn FnOnce() + Send + 'a>;

/// Runs `own` while each of `others` runs on a new thread.
#[cfg(not(loom))]
pub(crate) fn beside<A>(own: impl FnOnce() -> A, others: Vec<Work<'_>>) -> A {
    crate::launch(others, drop, own).0
}

/// Hazard pointers to give each thread that the next `beside` starts.
#[cfg(loom)]
static HAZARD_POINTERS: AtomicUsize = AtomicUsize::new(0);

/// Gives `count` hazard pointers to this thread, and to each that the next [`join`] starts.
///
/// Call it first in a loom test. loom then spends no time on the race for the pool of hazard pointers,
/// which has tests of its own. It does nothing on real threads.
pub fn warm_up(count: usize) {
    #[cfg(loom)]
    HAZARD_POINTERS.store(count, Relaxed);
    if cfg!(loom) {
        take_hazard_pointers(count);
    }
}

/// Runs a loom test's set-up in just one of its interleavings.
pub fn unexplored<R>(set_up: impl FnOnce() -> R) -> R {
    #[cfg(loom)]
    loom::stop_exploring();
    let result = set_up();
    #[cfg(loom)]
    loom::explore();
    result
}

fn take_hazard_pointers(count: usize) {
    // Each stays with the thread when it is dropped.
    drop((0..count).map(|_| Guard::new()).collect::<Vec<Guard>>());
}

/// Runs `own` while each of `others` runs on a new thread.
#[cfg(loom)]
pub(crate) fn beside<A>(own: impl FnOnce() -> A, others: Vec<Work<'_>>) -> A {
    use loom::thread;
    use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

    // SAFETY: each thread is joined below, before its borrows end, even if `own` unwinds.
    let others: Vec<Work<'static>> = unsafe { std::mem::transmute(others) };
    let threads: Vec<_> = match HAZARD_POINTERS.swap(0, Relaxed) {
        0 => others.into_iter().map(thread::spawn).collect(),
        count => {
            let spawn_warm = |work: Work<'static>| {
                let parent = thread::current();
                let child = thread::spawn(move || {
                    take_hazard_pointers(count);
                    parent.unpark();
                    thread::park();
                    work();
                });
                thread::park();
                child
            };
            loom::stop_exploring();
            let threads: Vec<_> = others.into_iter().map(spawn_warm).collect();
            threads.iter().for_each(|child| child.thread().unpark());
            loom::explore();
            threads
        }
    };
    let result = catch_unwind(AssertUnwindSafe(own));
    for thread in threads {
        thread.join().expect("a thread panicked");
    }
    result.unwrap_or_else(|panic| resume_unwind(panic))
}

/// Holds what only one [role](crate::verify::Kind::role) uses, such as a ring's `&mut` end.
///
/// loom does not see it, so it adds no synchronisation to a scenario.
#[derive(Debug, Default)]
pub struct Exclusive<T>(Mutex<T>);

impl<T> Exclusive<T> {
    /// Wraps `value`.
    pub const fn new(value: T) -> Self {
        Self(Mutex::new(value))
    }

    /// Lends the value. It panics if another thread has it.
    pub fn with<R>(&self, call: impl FnOnce(&mut T) -> R) -> R {
        call(&mut self.0.try_lock().expect("two threads took one role"))
    }
}
