//! What a thread does before it sleeps. Nothing here changes what a call returns.
//!
//! Sleeping and waking take tens of microseconds, so a thread first tries three cheaper ways to wait.
//! Each pays only in some surroundings, and the thread leaves it out for a while when it has not.
//!
//! | Step      | Pays if                                         |
//! |-----------|-------------------------------------------------|
//! | fall back | the other side is in a tight loop, and has room |
//! | spin      | the other side is busy on another core          |
//! | yield     | the other side is waiting for this core         |
//!
//! A task only falls back, and only behind a crowd.

use std::cell::Cell;
use std::mem;
use std::time::{Duration, Instant};

use cas_core::Backoff;
use cas_core::sync::{Deadline, thread};

use crate::end::{End, Traffic};
use crate::waiter::Waiter;

/// Falling back has paid if this many calls are ready after 64 spin hints.
const BATCH: usize = 32;
/// If not, the next try comes after this many waits.
const CALM: u8 = 128;

/// After this many vain spins in a row, only one wait in 256 has a spin.
const MOST_FAILURES: u8 = 10;
/// That spin outlasts a wake-up. Otherwise two threads that wake each other would never stop sleeping.
const LONG_SPIN: Duration = Duration::from_micros(40);

const YIELDS: usize = 6;
/// A yield that takes this long has given a time slice away.
const SLOW_YIELD: Duration = Duration::from_micros(250);
/// Messages this far apart can afford a sleep each.
const SLOW_MESSAGE: Duration = Duration::from_micros(10);
/// After a yield that stalled the channel there are none for this many times as long, so that on busy
/// cores such stalls take a few percent of the time.
const ABSTENTION: u32 = 32;
const LONGEST_ABSTENTION: Duration = Duration::from_secs(1);

/// What this thread has learnt. It has no destructor, so it works while the thread exits.
struct Habits {
    /// The spins that must pay before the next try at falling back.
    calm: Cell<u8>,
    /// The waits of tasks to let go by before the next try.
    task_calm: Cell<u8>,
    failures: Cell<u8>,
    /// The waits to let go by before the next spin.
    skips: Cell<u8>,
    no_yield_before: Cell<Option<Instant>>,
}

cas_core::local_static! {
    static HABITS: Habits = Habits {
        calm: Cell::new(8),
        task_calm: Cell::new(8),
        failures: Cell::new(0),
        skips: Cell::new(0),
        no_yield_before: Cell::new(None),
    };
}

/// Waits briefly, and says whether an end became ready.
#[inline]
pub(crate) fn until<E: End>(waiters: &[Waiter<E>], deadline: &Deadline) -> bool {
    if cfg!(loom) || deadline.has_passed() {
        return false;
    }
    let ends = || waiters.iter().map(Waiter::end);
    let is_ready = || ends().any(End::is_ready);
    let traffic = || {
        let add = |all: Traffic, one: Traffic| Traffic {
            sent: all.sent.wrapping_add(one.sent),
            capacity: all.capacity.saturating_add(one.capacity),
            ready: all.ready.saturating_add(one.ready),
        };
        ends().map(End::traffic).fold(Traffic::default(), add)
    };
    HABITS.with(|habits| {
        habits.fall_back(&traffic)
            || habits.spin(deadline, is_ready)
            || habits.give_way(deadline, &is_ready, &traffic)
    })
}

/// A task's brief wait, which says whether `end` became ready.
///
/// While a crowd sleeps at this end, each call at the other pays for a wake-up, and the task that it
/// wakes can make one call. A pause lets the other side wake them all, and get back to its full speed.
#[inline]
pub(crate) fn behind_a_crowd(end: &impl End) -> bool {
    cfg!(not(loom))
        && !end.waiters().0.is_empty()
        && HABITS.with(|habits| habits.fall_back_in_a_task(&|| end.traffic()))
}

impl Habits {
    /// It pauses for 512 spin hints at most, and only while the other side gains on it.
    fn fall_back_in_a_task(&self, traffic: &dyn Fn() -> Traffic) -> bool {
        if let Some(calm) = self.task_calm.get().checked_sub(1) {
            self.task_calm.set(calm);
            return false;
        }
        let (mut ready, mut has_paid) = (0, traffic().capacity >= 2 * BATCH);
        for _ in 0..8 {
            if has_paid && ready < 2 * BATCH {
                Backoff::starting_at(64).spin();
                let before = mem::replace(&mut ready, traffic().ready);
                has_paid = ready >= before + 2;
            }
        }
        self.task_calm.set(if has_paid { 0 } else { CALM });
        ready > 0
    }

    /// A thread on the heels of a tight loop fights it for every cache line. After a pause, it finds a
    /// batch that the other side has finished with.
    #[inline]
    fn fall_back(&self, traffic: &dyn Fn() -> Traffic) -> bool {
        if self.calm.get() > 0 {
            return false;
        }
        let has_paid = traffic().capacity >= 2 * BATCH && {
            Backoff::starting_at(64).spin();
            traffic().ready >= BATCH
        };
        self.calm.set(if has_paid { 0 } else { CALM });
        has_paid
    }

    #[inline]
    fn spin(&self, deadline: &Deadline, is_ready: impl Fn() -> bool) -> bool {
        if let Some(skips) = self.skips.get().checked_sub(1) {
            self.skips.set(skips);
            return false;
        }
        let (failures, mut backoff) = (self.failures.get(), Backoff::new());
        let limit = (failures == MOST_FAILURES).then(|| Deadline::after(LONG_SPIN));
        let is_over = || (limit.as_ref()).is_none_or(|it| it.earlier(deadline).has_passed());
        while !(backoff.is_spent() && is_over()) {
            backoff.spin();
            if is_ready() {
                self.failures.set(0);
                self.calm.set(self.calm.get().saturating_sub(1));
                return true;
            }
        }
        let failures = MOST_FAILURES.min(failures + 1);
        self.failures.set(failures);
        self.skips.set((((1_u16 << failures) - 1) / 4) as u8);
        false
    }

    #[inline(never)]
    fn give_way(
        &self,
        deadline: &Deadline,
        is_ready: &dyn Fn() -> bool,
        traffic: &dyn Fn() -> Traffic,
    ) -> bool {
        let start = Instant::now();
        if self.no_yield_before.get().is_some_and(|end| start < end) {
            return false;
        }
        let before = traffic().sent;
        let mut turns = (0..YIELDS).take_while(|_| !deadline.has_passed());
        let became_ready = turns.any(|_| {
            thread::yield_now();
            is_ready()
        });
        let took = start.elapsed();
        // A slow yield does no harm if the channel's other users had the core, or went on without us.
        if took > SLOW_YIELD {
            let after = traffic();
            let sent = after.sent.wrapping_sub(before);
            let is_one_lap = after.ready == after.capacity && sent as usize <= after.capacity;
            if SLOW_MESSAGE * sent < took || is_one_lap {
                let pause = LONGEST_ABSTENTION.min(took * ABSTENTION);
                self.no_yield_before.set(start.checked_add(pause));
            }
        }
        became_ready
    }
}
