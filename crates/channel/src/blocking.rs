//! A thread's wait, at one end or at several.

use std::slice;
use std::time::Duration;

use cas_core::sync::{Deadline, thread};

use crate::end::{End, EndRef};
use crate::spin;
use crate::waiter::Waiter;
use crate::waiters::Wake;

/// How long a waiter that has been woken may take to run, before another is woken in its place.
const PATIENCE: Duration = Duration::from_millis(10);

/// Makes `attempt` whenever `end` may be ready, until it has a result or the deadline has passed.
#[inline]
pub(crate) fn retry<R>(
    end: &impl End,
    deadline: &Deadline,
    mut attempt: impl FnMut() -> Option<R>,
) -> Option<R> {
    let mut waiter = Waiter::new(EndRef(end, ()));
    while !deadline.has_passed() {
        wait(slice::from_mut(&mut waiter), deadline);
        if let Some(result) = attempt() {
            return Some(result);
        }
    }
    end.prod_other_side();
    None
}

/// Returns `true` once an end may be ready, and `false` if the deadline passes first.
#[inline]
pub(crate) fn wait<E: End>(waiters: &mut [Waiter<E>], deadline: &Deadline) -> bool {
    spin::until(waiters, deadline) || sleep(waiters, Some(deadline))
}

/// Like `wait`, without the spinning. With no deadline it does not sleep, but still registers. So
/// `false` means that no end became ready while it looked at the others.
pub(crate) fn sleep<E: End>(waiters: &mut [Waiter<E>], deadline: Option<&Deadline>) -> bool {
    for waiter in &mut *waiters {
        waiter.register(Wake::Thread(thread::current()));
    }
    let is_asleep = || waiters.iter().all(Waiter::is_asleep);
    let mut is_idle = waiters.iter().all(Waiter::fall_asleep) && is_asleep();
    while let Some(deadline) = deadline.filter(|it| is_idle && !it.has_passed()) {
        park(waiters, deadline);
        is_idle = is_asleep();
    }
    waiters.iter_mut().for_each(Waiter::unregister);
    !is_idle
}

/// A thread has a timer, so it prods the other side only if the waiter that was woken there is slow.
fn park<E: End>(waiters: &[Waiter<E>], deadline: &Deadline) {
    let ends = || waiters.iter().map(Waiter::end);
    // Under loom a timed wait may end at once, which would hide a lost wake-up.
    if cfg!(loom) || ends().all(|end| end.waiters().1.is_empty()) {
        return deadline.park();
    }
    let patience = Deadline::after(PATIENCE);
    deadline.earlier(&patience).park();
    if patience.has_passed() {
        ends().for_each(End::prod_other_side);
    }
}
