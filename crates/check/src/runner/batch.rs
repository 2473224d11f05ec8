//! Runs one scenario on real threads, on many instances of the structure in a row.
//!
//! A race lasts nanoseconds, and on a busy machine two threads seldom start together. So the
//! threads do not wait for each other. Each makes its calls on the newest instance that any thread
//! has reached, and then moves on. Threads that run at the same time keep meeting, and a thread
//! that is preempted inside a call has the others make their calls on that very instance.

use std::any::Any;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::Ordering::{AcqRel, Relaxed};
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};
use std::sync::{Arc, Mutex, mpsc};
use std::time::{Duration, Instant};
use std::{hint, io, iter, mem, thread};

use super::draw::Draw;
use super::scenario::Scenario;
use crate::recorder::lock;
use crate::{History, Model};

/// One instance of the structure, behind the function that makes calls on it.
pub(super) type Instance<M> = Box<dyn Fn(&<M as Model>::Call) -> <M as Model>::Reply + Sync>;
pub(super) type Constructor<M> = Arc<dyn Fn() -> Instance<M> + Send + Sync>;

/// A batch has about this many calls at most.
const MOST_CALLS: usize = 8192;
/// In lockstep no instance is skipped, and each may cost several context switches.
const LOCKSTEP_INSTANCES: usize = 8;
/// Slow constructors and calls make a batch smaller, so that other scenarios get their turn.
const BUILD_TIME: Duration = Duration::from_millis(2);
const RACE_TIME: Duration = Duration::from_millis(10);

/// How the threads go through the instances.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Pace {
    /// As fast as they can.
    Free,
    /// All but this thread sleep often. Waking preempts it, which finds races even on one core.
    Preempt(usize),
    /// All start on each instance together and none skips one, since calls wait for each other.
    Lockstep,
}

/// The part of the structure's code that a thread is in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Place {
    Constructor,
    /// A call, by this thread.
    Call(usize),
    Destructor,
}

/// A panic in the structure.
#[derive(Clone)]
pub(super) struct Panic {
    pub(super) instance: usize,
    pub(super) place: Place,
    pub(super) message: String,
}

/// Why a batch did not finish.
pub(super) enum Fault {
    /// Every panic on one instance: the first may have poisoned a lock, and so caused the others.
    Panics(Vec<Panic>),
    Hang {
        instance: usize,
        place: Place,
    },
    NoThread(io::Error),
}

/// The record of one call on one instance. A `Recorder` would allocate between the calls, which
/// makes races rarer.
struct Slot<R> {
    /// 0 until the call starts.
    start: AtomicU64,
    outcome: Mutex<Option<(R, u64)>>,
}

/// What the threads of a batch share.
///
/// Only the clocks order anything. The other atomics are `Relaxed`, since they only steer the threads.
pub(super) struct Batch<M: Model> {
    pub(super) scenario: Scenario<M::Call>,
    pace: Pace,
    /// For each instance, the last stamp taken.
    clocks: Vec<AtomicU64>,
    /// For each part of the scenario, its calls' slots, instance by instance.
    slots: Vec<Vec<Slot<M::Reply>>>,
    built: AtomicUsize,
    dropped: AtomicUsize,
    /// Set once no more calls will be made.
    is_dropping: AtomicBool,
    /// The newest instance that a thread has reached.
    newest: AtomicUsize,
    arrivals: AtomicUsize,
    running: AtomicUsize,
    stopped: AtomicBool,
    panics: Mutex<Vec<Panic>>,
}

impl<M: Model<Call: Send + Sync, Reply: Send> + 'static> Batch<M> {
    pub(super) fn new(scenario: Scenario<M::Call>, pace: Pace, most_instances: usize) -> Arc<Self> {
        let calls: usize = scenario.parts().map(|(_, calls)| calls.len()).sum();
        let most_instances = match pace {
            Pace::Lockstep => most_instances.min(LOCKSTEP_INSTANCES),
            _ => most_instances,
        };
        let instances = (MOST_CALLS / calls.max(1)).clamp(1, most_instances);
        let slot = || Slot {
            start: AtomicU64::new(0),
            outcome: Mutex::new(None),
        };
        let slots = |calls| iter::repeat_with(slot).take(instances * calls).collect();
        Arc::new(Self {
            slots: scenario.parts().map(|part| slots(part.1.len())).collect(),
            clocks: (0..instances).map(|_| AtomicU64::new(0)).collect(),
            scenario,
            pace,
            built: AtomicUsize::new(0),
            dropped: AtomicUsize::new(0),
            is_dropping: AtomicBool::new(false),
            newest: AtomicUsize::new(0),
            arrivals: AtomicUsize::new(0),
            running: AtomicUsize::new(0),
            stopped: AtomicBool::new(false),
            panics: Mutex::default(),
        })
    }

    /// Runs the batch. This thread only watches, so it can give up on threads that are stuck.
    pub(super) fn run(
        self: &Arc<Self>,
        construct: &Constructor<M>,
        timeout: Duration,
    ) -> Result<(), Fault> {
        let (batch, construct) = (Arc::clone(self), Arc::clone(construct));
        let (sender, finished) = mpsc::channel();
        // Joining waits for thread-local destructors, which may hang too, so it gets its own thread.
        let supervise = move || {
            let first = named(0).spawn(move || batch.lead(&construct));
            _ = sender.send(first.and_then(|first| first.join().unwrap_or(Ok(()))));
        };
        thread::Builder::new()
            .spawn(supervise)
            .map_err(Fault::NoThread)?;

        // Counting ticks, and not the time, keeps a suspended process from looking stuck.
        let tick = (timeout / 8).clamp(Duration::from_millis(1), Duration::from_millis(50));
        let (mut progress, mut idle) = (0, Duration::ZERO);
        let result = loop {
            if let Ok(result) = finished.recv_timeout(tick) {
                break result.map_err(Fault::NoThread);
            }
            let before = mem::replace(&mut progress, self.progress());
            idle = if progress == before {
                idle + tick
            } else {
                Duration::ZERO
            };
            // After a panic the others may well be stuck, so they get only a moment to finish.
            if idle >= timeout || idle > 4 * tick && self.is_stopped() {
                self.stopped.store(true, Relaxed);
                break Err(self.hang());
            }
        };
        let mut panics = lock(&self.panics).clone();
        let Some(instance) = panics.first().map(|panic| panic.instance) else {
            return result;
        };
        panics.retain(|panic| panic.instance == instance);
        Err(Fault::Panics(panics))
    }

    fn progress(&self) -> u64 {
        let counts = [&self.built, &self.arrivals, &self.dropped];
        let stamps = self.clocks.iter().map(|clock| clock.load(Relaxed));
        (counts.iter().map(|count| count.load(Relaxed) as u64))
            .chain(stamps)
            .sum()
    }

    fn hang(&self) -> Fault {
        let in_call = (0..self.instances()).find_map(|instance| {
            let history = self.history(instance);
            let stuck = history.operations().iter().find(|it| it.end().is_none())?;
            Some((instance, Place::Call(stuck.thread())))
        });
        let (instance, place) = in_call.unwrap_or_else(|| {
            if self.arrivals.load(Relaxed) == 0 {
                (self.instances(), Place::Constructor)
            } else {
                // If no instance is being dropped, a thread-local is.
                let dropping = self.is_dropping.load(Relaxed);
                let last = self.instances() - 1;
                let next = self.dropped.load(Relaxed).min(last);
                (if dropping { next } else { last }, Place::Destructor)
            }
        });
        Fault::Hang { instance, place }
    }

    /// How many instances were built.
    pub(super) fn instances(&self) -> usize {
        self.built.load(Relaxed)
    }

    /// Whether the threads made calls on `instance` after its first part. Slow calls skip many instances.
    fn was_raced(&self, instance: usize) -> bool {
        self.clocks[instance].load(Relaxed) > 2 * self.scenario.before.len() as u64
            || instance + 1 == self.instances()
    }

    /// Whether `instance` has the same history as the one before it, stamps included.
    pub(super) fn repeats_previous(&self, instance: usize) -> bool {
        let is_same = |a: &Slot<_>, b: &Slot<_>| {
            let start = a.start.load(Relaxed);
            start == b.start.load(Relaxed) && (start == 0 || *lock(&a.outcome) == *lock(&b.outcome))
        };
        instance > 0
            && self.slots.iter().all(|slots| {
                let calls = slots.len() / self.clocks.len();
                (instance * calls..(instance + 1) * calls)
                    .all(|it| is_same(&slots[it], &slots[it - calls]))
            })
    }

    /// The calls made on `instance` so far.
    pub(super) fn history(&self, instance: usize) -> History<M> {
        let mut history = History::new();
        for ((thread, calls), slots) in self.scenario.parts().zip(&self.slots) {
            for (call, slot) in calls.iter().zip(&slots[instance * calls.len()..]) {
                let outcome = lock(&slot.outcome).clone();
                match (slot.start.load(Relaxed), outcome) {
                    (0, _) => break,
                    (start, Some((reply, end))) => {
                        history.push(thread, call.clone(), reply, start, end);
                    }
                    (start, None) => history.push_pending(thread, call.clone(), start),
                }
            }
        }
        history
    }

    /// Thread 0's work: it builds the instances, starts the other threads, and drops the instances.
    fn lead(&self, construct: &Constructor<M>) -> io::Result<()> {
        let mut instances = Vec::new();
        let result = (self.build(construct, &mut instances))
            .map_or(Ok(()), |()| self.start_threads(&instances));
        let (after, part) = (&self.scenario.after, self.slots.len() - 1);
        for (index, instance) in instances.iter().enumerate() {
            if self.was_raced(index) {
                self.make_calls(0, part, after, index, instance);
            }
        }
        self.is_dropping.store(true, Relaxed);
        let mut may_drop = true;
        for (index, instance) in instances.into_iter().enumerate() {
            // An instance that panicked may be in any state, and one report of a bad destructor is enough.
            if may_drop && lock(&self.panics).iter().all(|it| it.instance != index) {
                may_drop = self
                    .catch(index, Place::Destructor, || drop(instance))
                    .is_some();
            } else {
                mem::forget(instance);
            }
            self.dropped.fetch_add(1, Relaxed);
        }
        result
    }

    fn build(&self, construct: &Constructor<M>, instances: &mut Vec<Instance<M>>) -> Option<()> {
        let began = Instant::now();
        for index in 0..self.clocks.len() {
            instances.push(self.catch(index, Place::Constructor, &**construct)?);
            self.built.fetch_add(1, Relaxed);
            self.make_calls(0, 0, &self.scenario.before, index, &instances[index])?;
            if began.elapsed() > BUILD_TIME {
                break;
            }
        }
        Some(())
    }

    fn start_threads(&self, instances: &[Instance<M>]) -> io::Result<()> {
        thread::scope(|scope| {
            let others = (1..self.scenario.threads.len())
                .map(|thread| {
                    named(thread).spawn_scoped(scope, move || self.race(thread, instances))
                })
                .collect::<io::Result<Vec<_>>>()
                .inspect_err(|_| self.stopped.store(true, Relaxed))?;
            self.race(0, instances);
            // Unlike the end of the scope, this waits for thread-local destructors.
            others.into_iter().for_each(|other| _ = other.join());
            Ok(())
        })
    }

    fn race(&self, thread: usize, instances: &[Instance<M>]) -> Option<()> {
        let calls = &self.scenario.threads[thread];
        let mut random = Draw::new((thread + instances.len()) as u64, 1);
        self.wait_for_all(0)?;
        self.wait_for_a_second_core();
        let began = Instant::now();
        let last = instances.len() - 1;
        let mut index = 0;
        loop {
            if self.pace != Pace::Lockstep {
                index = self.newest.fetch_max(index, Relaxed).max(index);
            }
            self.make_calls(thread, 1 + thread, calls, index, &instances[index])?;
            // Every thread makes its calls on the last instance, so the whole scenario runs once.
            if index == last {
                return Some(());
            }
            index += 1;
            if began.elapsed() > RACE_TIME {
                self.newest.store(last, Relaxed);
            }
            match self.pace {
                Pace::Lockstep => self.wait_for_all(index)?,
                Pace::Preempt(victim) if victim != thread => {
                    thread::sleep(Duration::from_micros(1 + random.below(30)));
                }
                _ => {}
            }
        }
    }

    /// A barrier that gives up when the batch is stopped. `round` counts its earlier uses.
    fn wait_for_all(&self, round: usize) -> Option<()> {
        let all = (round + 1) * self.scenario.threads.len();
        self.arrivals.fetch_add(1, Relaxed);
        let began = Instant::now();
        while self.arrivals.load(Relaxed) < all {
            if self.is_stopped() {
                return None;
            }
            // On a busy machine a yield would cost a whole time slice, and a short sleep does not.
            if began.elapsed() > Duration::from_micros(20) {
                thread::sleep(Duration::from_micros(20));
            }
        }
        Some(())
    }

    /// Keeps the first thread on its core for a while, so that it still runs when a second starts.
    fn wait_for_a_second_core(&self) {
        let began = Instant::now();
        self.running.fetch_add(1, Relaxed);
        while self.running.load(Relaxed) < self.scenario.threads.len().min(2)
            && began.elapsed() < Duration::from_millis(2)
        {
            hint::spin_loop();
        }
    }

    /// Makes and records the calls of one part of the scenario. Gives `None` once the batch is stopped.
    fn make_calls(
        &self,
        thread: usize,
        part: usize,
        calls: &[M::Call],
        index: usize,
        instance: &Instance<M>,
    ) -> Option<()> {
        if self.is_stopped() {
            return None;
        }
        // AcqRel: pairs with the instance's other stamps, so that a call which ended at a lower
        // stamp happens before one which starts at a higher.
        let clock = &self.clocks[index];
        let stamp = || clock.fetch_add(1, AcqRel) + 1;
        self.catch(index, Place::Call(thread), || {
            for (call, slot) in calls.iter().zip(&self.slots[part][index * calls.len()..]) {
                slot.start.store(stamp(), Relaxed);
                let outcome = (instance(call), stamp());
                *lock(&slot.outcome) = Some(outcome);
            }
        })
    }

    /// Runs the structure's code. A panic in it is noted, and stops the batch.
    fn catch<T>(&self, instance: usize, place: Place, run: impl FnOnce() -> T) -> Option<T> {
        let note = |payload: Box<dyn Any + Send>| {
            let message = (payload.downcast_ref::<&str>().copied())
                .or_else(|| payload.downcast_ref::<String>().map(String::as_str))
                .unwrap_or("(the panic has no message)");
            lock(&self.panics).push(Panic {
                instance,
                place,
                message: message.into(),
            });
            self.stopped.store(true, Relaxed);
        };
        panic::catch_unwind(AssertUnwindSafe(run))
            .map_err(note)
            .ok()
    }

    fn is_stopped(&self) -> bool {
        self.stopped.load(Relaxed)
    }
}

fn named(thread: usize) -> thread::Builder {
    thread::Builder::new().name(format!("cas-check thread {thread}"))
}
