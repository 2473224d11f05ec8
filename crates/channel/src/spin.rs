//! What a thread does before it sleeps.

use cas_core::Backoff;
use cas_core::sync::Deadline;

#[inline]
pub(crate) fn until(deadline: &Deadline, is_ready: impl Fn() -> bool) -> bool {
    let mut backoff = Backoff::new();
    while !deadline.has_passed() && backoff.snooze_before_sleep() {
        if is_ready() {
            return true;
        }
    }
    false
}
