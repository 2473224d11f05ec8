//! A raw lock, and a log that only it protects.

use cas_core::sync::UnsafeCell;

use crate::traits::Raw;

/// A lock that has been used once, as loom needs before any thread starts.
pub fn fresh<L: Raw>() -> L {
    let lock = L::default();
    lock.acquire();
    assert_eq!(lock.release(), Ok(()));
    lock
}

pub struct Guarded<L> {
    pub lock: L,
    /// Who has held the lock, in order. loom fails if two entries race.
    log: UnsafeCell<String>,
}

// SAFETY: only a holder touches the log. That there is one at a time is what loom checks.
unsafe impl<L: Raw> Sync for Guarded<L> {}

impl<L: Raw> Guarded<L> {
    pub fn new() -> Self {
        Self {
            lock: fresh(),
            log: UnsafeCell::new(String::new()),
        }
    }

    /// One that this thread holds.
    pub fn held() -> Self {
        let it = Self::new();
        it.lock.acquire();
        it
    }

    pub fn sign_and_release(&self, name: char) {
        assert!(self.lock.is_owned_by_current_thread());
        // SAFETY: this thread holds the lock.
        self.log.with_mut(|log| unsafe { (*log).push(name) });
        assert_eq!(self.lock.release(), Ok(()));
    }

    pub fn visit(&self, name: char) {
        self.lock.acquire();
        self.sign_and_release(name);
    }

    /// The log. The lock must have ended up free.
    pub fn finish(self) -> String {
        assert!(self.lock.try_acquire(), "the lock was left to nobody");
        self.log.into_inner()
    }
}
