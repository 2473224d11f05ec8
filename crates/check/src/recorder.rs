//! Records the calls of real threads.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::AcqRel;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::{History, Model, Operation};

type Entries<M> = Arc<Mutex<Vec<Operation<M>>>>;

/// Hands a [`Log`] to each thread, and gathers their calls into a [`History`].
///
/// Stamps come from one atomic counter, since clocks disagree between cores. The counter orders
/// calls that do not overlap, so a recording can hide a missing memory ordering: look for those
/// with a model checker and [`check_order`](crate::check_order).
///
/// ```
/// use std::sync::Mutex;
/// use std::thread;
///
/// use cas_check::models::{Stack, StackCall, StackReply};
/// use cas_check::{Budget, Recorder, Verdict, check};
///
/// let (stack, recorder) = (Mutex::new(Vec::new()), Recorder::<Stack>::new());
/// thread::scope(|scope| {
///     for thread in 0..4 {
///         let (stack, mut log) = (&stack, recorder.log(thread));
///         scope.spawn(move || {
///             let value = thread as u64; // distinct values are checked fastest
///             log.record(StackCall::Push(value), || {
///                 stack.lock().unwrap().push(value);
///                 StackReply::Done
///             });
///             log.record(StackCall::Pop, || StackReply::Item(stack.lock().unwrap().pop()));
///         });
///     }
/// });
/// let verdict = check(&Stack::new(), &recorder.history(), Budget::default());
/// assert_eq!(verdict, Verdict::Linearizable);
/// ```
#[derive(Debug)]
pub struct Recorder<M: Model> {
    clock: Arc<AtomicU64>,
    logs: Mutex<Vec<Entries<M>>>,
}

impl<M: Model> Recorder<M> {
    /// A recorder with no logs.
    #[must_use]
    pub fn new() -> Self {
        Self {
            clock: Arc::default(),
            logs: Mutex::default(),
        }
    }

    /// A new log, whose calls are reported under the number `thread`.
    #[must_use]
    pub fn log(&self, thread: usize) -> Log<M> {
        let entries = Arc::default();
        lock(&self.logs).push(Arc::clone(&entries));
        Log {
            thread,
            clock: Arc::clone(&self.clock),
            entries,
        }
    }

    /// The history so far, by start stamp. Threads may still be running, or stuck: a call that has
    /// not returned, or that panicked, is pending.
    ///
    /// ```
    /// use cas_check::Recorder;
    /// use cas_check::models::{Queue, QueueCall::*, QueueReply::*};
    ///
    /// let recorder = Recorder::<Queue>::new();
    /// recorder.log(0).record(Push(7), || {
    ///     assert_eq!(recorder.history().operations()[0].reply(), None);
    ///     Done
    /// });
    /// assert_eq!(recorder.history().operations()[0].reply(), Some(&Done));
    /// ```
    #[must_use]
    pub fn history(&self) -> History<M> {
        // Logs are copied one by one, so cut them all at one instant. A stamp is taken under its
        // log's lock, so each earlier one has been written by the time that log is read.
        let now = tick(&self.clock);
        let mut history = History::new();
        for entries in lock(&self.logs).iter() {
            history.operations.extend_from_slice(&lock(entries));
        }
        history.operations.sort_by_key(Operation::start);
        history.until(now)
    }
}

impl<M: Model> Default for Recorder<M> {
    fn default() -> Self {
        Self::new()
    }
}

/// One thread's part of a recording.
#[derive(Debug)]
pub struct Log<M: Model> {
    thread: usize,
    clock: Arc<AtomicU64>,
    entries: Entries<M>,
}

impl<M: Model> Log<M> {
    /// Records `call`, which `run` makes on the real structure, and passes its reply on.
    ///
    /// ```
    /// use cas_check::Recorder;
    /// use cas_check::models::{Queue, QueueCall::*, QueueReply::*};
    ///
    /// let recorder = Recorder::<Queue>::new();
    /// let mut queue = std::collections::VecDeque::new();
    /// assert_eq!(recorder.log(0).record(Pop, || Item(queue.pop_front())), Item(None));
    /// ```
    pub fn record(&mut self, call: M::Call, run: impl FnOnce() -> M::Reply) -> M::Reply {
        let index = {
            let mut entries = lock(&self.entries);
            // Grow first: a short interval makes a stricter history.
            entries.reserve(1);
            let start = tick(&self.clock);
            entries.push(Operation {
                thread: self.thread,
                call,
                start,
                outcome: None,
            });
            entries.len() - 1
        };
        let reply = run();
        let mut entries = lock(&self.entries);
        let end = tick(&self.clock);
        entries[index].outcome = Some((reply.clone(), end));
        reply
    }
}

fn tick(clock: &AtomicU64) -> u64 {
    // AcqRel: pairs with every other tick, so that a call which ended at a lower stamp happens
    // before one which starts at a higher.
    clock.fetch_add(1, AcqRel)
}

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    // A panic in a reply's `Clone` leaves its call pending and the log whole.
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
