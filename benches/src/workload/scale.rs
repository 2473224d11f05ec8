//! Whether a call gets slower in a large program: beside idle threads, or under many guards.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, RwLock, mpsc};
use std::time::Duration;

use anyhow::{Result, ensure};
use parking_lot::Mutex;

use super::cost;
use super::pool::{Pool, pass};
use super::primitive::SharedCell;
use crate::metric::{Metric, Reading};
use crate::plan::Runner;
use crate::threads;

/// How many threads sleep beside the one that is timed.
pub const IDLE_THREADS: usize = 2000;
/// The same, beside a thread that is exiting.
pub const IDLE_THREADS_AT_EXIT: usize = 500;
/// How many guards are held at once.
pub const GUARDS: u64 = 20_000;

/// Uses a structure once with a number, and says whether it answered correctly.
pub trait Step: Send + Sync {
    fn once(&self, id: u64) -> bool;
    /// The time for each step on this thread.
    fn time(&self, length: Duration) -> Result<f64>;
}

impl<F: Fn(u64) -> bool + Send + Sync> Step for F {
    fn once(&self, id: u64) -> bool {
        self(id)
    }

    fn time(&self, length: Duration) -> Result<f64> {
        // The batches are small, since a step may be very slow.
        cost::repeat::<256>(length, self)
    }
}

/// Makes a structure, and the step that uses it.
pub type NewStep = fn() -> Arc<dyn Step>;

/// Runs `body` while `count` threads sleep, each of which has made one step.
fn beside_idle(count: usize, step: &dyn Step, body: &dyn Fn() -> Result<f64>) -> Result<f64> {
    let (gate, at_gate, all_right) = (RwLock::new(()), AtomicUsize::new(0), Mutex::new(true));
    let closed = gate.write();
    let prepare = |id| {
        // One at a time, so that each step has the structure to itself.
        let mut all_right = all_right.lock();
        *all_right &= step.once(id as u64);
    };
    let sleep = || drop((at_gate.fetch_add(1, Relaxed), gate.read()));
    let own = || {
        let _closed = closed;
        threads::wait_for(&at_gate, count);
        ensure!(*all_right.lock(), "an idle thread got a wrong answer");
        body()
    };
    cas_testkit::launch(vec![sleep; count], prepare, own).0
}

/// The time for each step, beside [`IDLE_THREADS`] threads that have each made one.
pub fn time_beside_idle(step: &dyn Step, length: Duration) -> Result<f64> {
    beside_idle(IDLE_THREADS, step, &|| threads::one(&|| step.time(length)))
}

/// Times a step alone, and compares the times that `loaded` then reads with that.
///
/// A slowdown may last as long as the process, so each turn needs a new one.
fn against_alone(new: NewStep, loaded: fn(Arc<dyn Step>, Duration) -> Result<Reading>) -> Runner {
    Box::new(move |turn| {
        let step = new();
        // The first timing is a warm-up.
        let alone = threads::one(&|| step.time(turn.length).and_then(|_| step.time(turn.length)))?;
        let mut values = loaded(step, turn.length)?.values;
        let over_alone = |time, factor| Some((factor, values.get(&time)? / alone));
        let during = over_alone(Metric::During, Metric::DuringCost);
        let after = over_alone(Metric::After, Metric::AfterCost);
        let more = [during, after, Some((Metric::Alone, alone))];
        values.extend(more.into_iter().flatten());
        Ok(Reading::of(values))
    })
}

/// A step alone, beside idle threads, and after they have ended.
pub fn idle_threads(new: NewStep) -> Runner {
    against_alone(new, |step, length| {
        let during = (Metric::During, time_beside_idle(&*step, length)?);
        let after = (Metric::After, threads::one(&|| step.time(length))?);
        Ok(Reading::of([during, after]))
    })
}

/// A step alone, and beside idle threads in a thread-local's destructor.
pub fn thread_exit(new: NewStep) -> Runner {
    against_alone(new, |step, length| {
        let during = beside_idle(IDLE_THREADS_AT_EXIT, &*step, &|| {
            let (step, (sender, times)) = (Arc::clone(&step), mpsc::channel());
            // This runs in the thread's body, and in destructors before and after the library's.
            cas_testkit::at_thread_exit(move || {
                threads::pin(0);
                _ = sender.send(step.time(length));
            });
            let times = times.try_iter().collect::<Result<Vec<_>>>()?;
            ensure!(times.len() == 3, "a destructor did not run");
            Ok(times[1].max(times[2]))
        })?;
        Ok(Reading::of([(Metric::During, during)]))
    })
}

/// Takes a guard on each of [`GUARDS`] cells, and times stores to another: before, during and after.
pub fn guards<C: SharedCell>() -> Runner {
    let new: NewStep = || {
        let cell = C::new([u64::MAX; 2]);
        Arc::new(move |id: u64| {
            cell.store([id; 2]);
            !id.is_multiple_of(256) || cell.load() == [id; 2]
        })
    };
    against_alone(new, |store, length| {
        threads::one(&|| {
            let cells = Vec::from_iter((0..GUARDS).map(|id| C::new([id; 2])));
            let (guards, each) = cost::time(GUARDS, || Vec::from_iter(cells.iter().map(C::hold)));
            let during = (Metric::During, store.time(length)?);
            let held = guards.into_iter().map(|guard| guard[0]);
            ensure!(held.eq(0..GUARDS), "a guard's value changed");
            let after = (Metric::After, store.time(length)?);
            Ok(Reading::of([(Metric::Guard, each), during, after]))
        })
    })
}

/// A step that passes one item through a new pool.
pub fn push_and_pop<P: Pool>() -> Arc<dyn Step> {
    let pool = P::new();
    Arc::new(move |id| pass(&pool, id))
}
