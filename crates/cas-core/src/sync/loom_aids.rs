//! What the shim adds to loom.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{self, Relaxed, SeqCst};
use std::sync::{Mutex, PoisonError};

/// Tells an object that is alive from the remains of one.
#[derive(Debug)]
pub(super) struct Canary(u64);

impl Canary {
    pub(super) const ALIVE: Self = Self(0x0CA5_A11F_ECA5_A11F);

    #[track_caller]
    pub(super) fn check(&self) {
        // SAFETY: a reference is readable. Volatile, since broken code frees it under our feet.
        let mark = unsafe { std::ptr::read_volatile(&self.0) };
        assert!(
            mark == Self::ALIVE.0,
            "use after free: an atomic or a lock was dropped"
        );
    }

    pub(super) fn kill(&mut self) {
        // SAFETY: a unique reference is writable. Volatile, or the store before a free is elided.
        unsafe { std::ptr::write_volatile(&mut self.0, 0) }
    }
}

/// Makes a drop race with every use that does not happen before it.
#[derive(Debug, Default)]
pub(super) struct Lifespan(loom::cell::UnsafeCell<()>);

impl Lifespan {
    #[track_caller]
    pub(super) fn during<R>(&self, access: impl FnOnce() -> R) -> R {
        self.0.with(|_| ());
        access()
    }
}

impl Drop for Lifespan {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            self.0.with_mut(|_| ());
        }
    }
}

/// Bookkeeping that loom does not see, and that so orders nothing in a model.
#[derive(Debug, Default)]
pub(super) struct Unseen<T>(Mutex<T>);

impl<T> Unseen<T> {
    /// `call` must not let loom switch threads.
    pub(super) fn with<R>(&self, call: impl FnOnce(&mut T) -> R) -> R {
        call(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

/// loom tries the touches of a point in every order, and they synchronise nothing.
#[derive(Debug, Default)]
pub(super) struct Point(loom::sync::Condvar);

impl Point {
    pub(super) fn touch(&self) {
        self.0.notify_one();
    }
}

/// Makes loom try both going on and letting the other threads run, at the cost of no preemption.
pub(super) fn maybe_yield() {
    // loom explores a spurious return from this wait, which is a yield, and the real one.
    let notify = loom::sync::Notify::new();
    notify.notify();
    notify.wait();
}

/// The loads of one atomic since it was last written, the latest of each thread, oldest first.
///
/// loom reorders a write only against the atomic's last access. So in "A loads; B loads, then
/// writes", B's own load hides A's, and loom never tries A's after the write. Here each load
/// leaves a point, and a write touches the points of the loads that loom has forgotten.
#[derive(Debug, Default)]
pub(super) struct Loads(Unseen<Vec<(usize, Point)>>);

impl Loads {
    /// Call before a load, and give the result to `record` after it.
    pub(super) fn announce() -> Point {
        let point: Point = Point::default();
        point.touch();
        point
    }

    pub(super) fn record(&self, point: Point) {
        let me = thread_number();
        self.0.with(|loads| {
            loads.retain(|(thread, _)| *thread != me);
            loads.push((me, point));
        });
    }

    /// Call before a write.
    pub(super) fn race(&self) {
        let mut loads = self.0.with(std::mem::take);
        // loom remembers the last.
        loads.pop();
        for (thread, point) in loads {
            if thread != thread_number() {
                point.touch();
            }
        }
    }
}

/// The values of one atomic from its last `SeqCst` write on.
///
/// loom lets a `SeqCst` load miss such a write, and so fails correct code. Taking the order of
/// execution as the single order of `SeqCst` operations, the load must give one of these values.
#[derive(Debug, Default)]
pub(super) struct Recent(Unseen<Vec<u64>>);

impl Recent {
    pub(super) fn record(&self, written: Option<u64>, order: Ordering) {
        self.0.with(|values| match written {
            Some(value) if order == SeqCst => *values = vec![value],
            Some(value) if !values.is_empty() => values.push(value),
            _ => {}
        });
    }

    pub(super) fn forbids(&self, value: u64) -> bool {
        self.0
            .with(|values| !values.is_empty() && !values.contains(&value))
    }
}

/// Differs between threads. Unlike loom's `current`, it works in a thread-local's destructor.
fn thread_number() -> usize {
    static NEXT: AtomicUsize = AtomicUsize::new(1);
    loom::thread_local! {
        static NUMBER: usize = NEXT.fetch_add(1, Relaxed);
    }
    NUMBER.try_with(|number| *number).unwrap_or(0)
}
