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

use std::cell::Cell;
use std::time::{Duration, Instant};

use cas_core::Backoff;
use cas_core::sync::{Deadline, thread};

use crate::end::{End, Level};
use crate::waiter::Waiter;

/// Falling back has paid if this many calls are ready after 64 spin hints.
pub(crate) const BATCH: usize = 32;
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
    failures: Cell<u8>,
    /// The waits to let go by before the next spin.
    skips: Cell<u8>,
    no_yield_before: Cell<Option<Instant>>,
}

cas_core::local_static! {
    static HABITS: Habits = Habits {
        calm: Cell::new(8),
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
    let level = || {
        let add = |all: Level, one: Level| Level {
            capacity: all.capacity.saturating_add(one.capacity),
            ready: all.ready.saturating_add(one.ready),
        };
        ends().map(End::level).fold(Level::default(), add)
    };
    let sent = || ends().map(End::sent).fold(0, u32::wrapping_add);
    HABITS.with(|habits| {
        habits.fall_back(&level)
            || habits.spin(deadline, is_ready)
            || habits.give_way(deadline, &is_ready, &sent, &level)
    })
}

impl Habits {
    /// A thread on the heels of a tight loop fights it for every cache line. After a pause, it finds a
    /// batch that the other side has finished with.
    #[inline]
    fn fall_back(&self, level: &dyn Fn() -> Level) -> bool {
        if self.calm.get() > 0 {
            return false;
        }
        let has_paid = level().capacity >= 2 * BATCH && {
            Backoff::starting_at(64).spin();
            level().ready >= BATCH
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
        sent: &dyn Fn() -> u32,
        level: &dyn Fn() -> Level,
    ) -> bool {
        let start = Instant::now();
        if self.no_yield_before.get().is_some_and(|end| start < end) {
            return false;
        }
        let before = sent();
        let mut turns = (0..YIELDS).take_while(|_| !deadline.has_passed());
        let became_ready = turns.any(|_| {
            thread::yield_now();
            is_ready()
        });
        let took = start.elapsed();
        // A slow yield does no harm if the channel's other users had the core, or went on without us.
        if took > SLOW_YIELD {
            let (after, sent) = (level(), sent().wrapping_sub(before));
            let is_one_lap = after.ready == after.capacity && sent as usize <= after.capacity;
            if SLOW_MESSAGE * sent < took || is_one_lap {
                let pause = LONGEST_ABSTENTION.min(took * ABSTENTION);
                self.no_yield_before.set(start.checked_add(pause));
            }
        }
        became_ready
    }
}
