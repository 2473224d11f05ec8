//! Parking under loom.
//!
//! loom's own `unpark` is no scheduling point, wakes a thread that is blocked on something else,
//! and is forgotten at a yield. Here the token is an atomic, and loom only does the sleeping.

use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::time::Duration;

use loom::sync::atomic::AtomicBool;
use loom::thread::ThreadId;

use super::loom_aids::{Unseen, maybe_yield};

#[derive(Debug)]
struct Parker {
    token: AtomicBool,
    asleep: Unseen<bool>,
    thread: loom::thread::Thread,
}

/// A handle to a thread of the model.
#[derive(Clone, Debug)]
pub struct Thread(Arc<Parker>);

impl Thread {
    /// The thread's identity.
    #[must_use]
    pub fn id(&self) -> ThreadId {
        self.0.thread.id()
    }

    /// Gives the thread its token.
    pub fn unpark(&self) {
        // The thread may wake and free this handle while loom has switched away.
        let parker = Arc::clone(&self.0);
        // Release: pairs with the Acquire in `take_token`, as std promises.
        parker.token.swap(true, Release);
        if parker.asleep.with(std::mem::take) {
            parker.thread.unpark();
        }
    }

    fn take_token(&self) -> bool {
        // Acquire: pairs with the Release in `unpark`.
        self.0.token.swap(false, Acquire)
    }
}

/// The calling thread.
#[must_use]
pub fn current() -> Thread {
    loom::thread_local! {
        static CURRENT: Thread = Thread(Arc::new(Parker {
            token: AtomicBool::new(false),
            asleep: Unseen::default(),
            thread: loom::thread::current(),
        }));
    }
    CURRENT.with(Thread::clone)
}

/// Waits for the token. To model a spurious wake-up, have some thread call `unpark`.
pub fn park() {
    let me = current();
    while !me.take_token() {
        me.0.asleep.with(|asleep| *asleep = true);
        loom::thread::park();
    }
}

/// Waits for the token, or until the time runs out, which it may do at any moment.
pub fn park_timeout(_: Duration) {
    maybe_yield();
    current().take_token();
}
