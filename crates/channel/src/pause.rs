//! What a task does before it sleeps. Nothing here changes what a call returns.
//!
//! A pause holds up the executor's thread. So a poll makes one at most, of 512 spin hints at most. It goes
//! on past 128 only while another core is using the channel at full speed, and is left out for a while
//! when it has not paid.

use std::cell::Cell;
use std::mem;

use cas_core::Backoff;

use crate::end::End;
use crate::spin::BATCH;

/// When this thread will next try one kind of pause.
struct Habit {
    /// The waits to let go by first.
    skips: Cell<u8>,
    /// How many the last try left. Each vain one doubles it.
    calm: Cell<u8>,
}

cas_core::local_static! {
    static BEHIND_A_CROWD: Habit = Habit::new();
}

cas_core::local_static! {
    static AFTER_A_VAIN_WAKE_UP: Habit = Habit::new();
}

impl Habit {
    const fn new() -> Self {
        Self {
            skips: Cell::new(8),
            calm: Cell::new(0),
        }
    }

    /// Makes `pause`, which says whether it has paid, unless this wait is one to let go by.
    fn follow(&self, pause: impl FnOnce() -> bool) {
        if let Some(skips) = self.skips.get().checked_sub(1) {
            return self.skips.set(skips);
        }
        self.calm
            .set(if pause() { 0 } else { self.calm.get() << 1 | 1 });
        self.skips.set(self.calm.get());
    }
}

/// Pauses if that is likely to pay, and says whether `end` became ready.
#[inline]
pub(crate) fn before_sleep(end: &impl End, was_woken: bool) -> bool {
    if cfg!(loom) {
        return false;
    }
    let mut ready = 0;
    if was_woken {
        AFTER_A_VAIN_WAKE_UP.with(|habit| habit.follow(|| stand_aside(end)));
    } else if !end.waiters().0.is_empty() {
        BEHIND_A_CROWD.with(|habit| habit.follow(|| fall_back(end, &mut ready)));
    }
    ready > 0
}

/// In a small channel, every second task that is woken finds that another got in first. An executor
/// hands those to an idle core, and from there they would take the waiters' cache lines from the busy one.
fn stand_aside(end: &impl End) -> bool {
    let mut sent = end.sent();
    let busy = (0..4).take_while(|_| {
        (0..2).for_each(|_| Backoff::starting_at(64).spin());
        mem::replace(&mut sent, end.sent()) != sent
    });
    busy.count() > 0
}

/// While a crowd sleeps at this end, each call at the other pays for a wake-up, and the task that it
/// wakes can make one call. A pause lets the other side wake them all, and get back to its full speed.
fn fall_back(end: &impl End, ready: &mut usize) -> bool {
    let gains = |_| {
        *ready >= 2 * BATCH || {
            Backoff::starting_at(64).spin();
            mem::replace(ready, end.level().ready) + 2 <= *ready
        }
    };
    end.level().capacity >= 2 * BATCH && (0..8).all(gains)
}
