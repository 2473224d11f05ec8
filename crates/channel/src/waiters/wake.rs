//! How a waiter is woken. A task's waker is its user's code, which may panic or call the channel.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::task::Waker;
use std::{iter, mem, ptr};

use cas_core::sync::thread::Thread;

pub(crate) enum Wake {
    Thread(Thread),
    Task(Waker),
}

/// A call of a task's waker that is under way on this thread.
struct Call {
    wake: *const Wake,
    outer: *const Call,
}

cas_core::local_static! {
    /// The innermost call. It has no destructor, so it works while the thread exits.
    static CALL: Cell<*const Call> = Cell::new(ptr::null());
}

impl Wake {
    /// Says whether the waiter has been told.
    #[inline]
    pub(super) fn wake(&self) -> bool {
        match self {
            Self::Thread(thread) => {
                thread.unpark();
                true
            }
            Self::Task(waker) => CALL.with(|innermost| {
                let call = Call {
                    wake: self,
                    outer: innermost.get(),
                };
                // SAFETY: each call is on this thread's stack, and is unlinked before it returns.
                let mut outer = iter::successors(Some(&call), |it| unsafe { it.outer.as_ref() });
                // A waker that uses the channel would otherwise help to wake itself, without end.
                if outer.by_ref().skip(1).any(|it| it.wake == call.wake) {
                    return true;
                }
                innermost.set(&raw const call);
                let is_told = contain(|| waker.wake_by_ref());
                innermost.set(call.outer);
                is_told
            }),
        }
    }

    /// Drops it, in whichever call happens to use it last.
    #[inline]
    pub(super) fn discard(self) {
        contain(|| drop(self));
    }
}

/// Runs a waker's code, and says whether it returned. Its panic must not cost the caller a message,
/// or the other waiters their wake-up.
#[inline]
fn contain(code: impl FnOnce()) -> bool {
    let Err(payload) = panic::catch_unwind(AssertUnwindSafe(code)) else {
        return true;
    };
    // The payload's drop may panic too.
    if let Err(again) = panic::catch_unwind(AssertUnwindSafe(|| drop(payload))) {
        mem::forget(again);
    }
    false
}
