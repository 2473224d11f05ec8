//! A lock.

use crate::Model;

/// A mutual-exclusion lock, plain or reentrant. It promises no order among waiters.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Lock {
    holder: Option<usize>,
    holds: u64,
    reentrant: bool,
}

impl Lock {
    /// A free lock, which its holder cannot acquire again.
    #[must_use]
    pub const fn new() -> Self {
        Self {
            holder: None,
            holds: 0,
            reentrant: false,
        }
    }

    /// A free lock, which its holder may acquire again and must release as often.
    ///
    /// ```
    /// use cas_check::Model;
    /// use cas_check::models::{Lock, LockCall::Acquire};
    ///
    /// let mut lock = Lock::reentrant();
    /// assert!(lock.step(&Acquire(0)).is_some() && lock.step(&Acquire(0)).is_some());
    /// assert!(lock.step(&Acquire(1)).is_none(), "it would wait");
    /// ```
    #[must_use]
    pub const fn reentrant() -> Self {
        Self {
            reentrant: true,
            ..Self::new()
        }
    }

    fn try_acquire(&mut self, thread: usize) -> bool {
        let admitted = self
            .holder
            .is_none_or(|holder| self.reentrant && holder == thread);
        if admitted {
            self.holder = Some(thread);
            self.holds += 1;
        }
        admitted
    }
}

/// A call on a [`Lock`], with the number of the thread that makes it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum LockCall {
    /// Gives `Bool`: whether it got the lock. A timed attempt is the same call.
    TryAcquire(usize),
    /// Waits for the lock, and gives `Done`.
    Acquire(usize),
    /// Gives `Done` or `NotHolder`.
    Release(usize),
    /// Gives `Bool`.
    IsLocked,
}

/// A reply from a [`Lock`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum LockReply {
    /// The call took effect.
    Done,
    /// The answer to a question.
    Bool(bool),
    /// The caller did not hold the lock.
    NotHolder,
}

use LockCall as Call;
use LockReply as Reply;

impl Model for Lock {
    type Call = Call;
    type Reply = Reply;

    fn step(&mut self, call: &Call) -> Option<Reply> {
        match *call {
            Call::TryAcquire(thread) => Some(Reply::Bool(self.try_acquire(thread))),
            Call::Acquire(thread) => self.try_acquire(thread).then_some(Reply::Done),
            Call::Release(thread) if self.holder != Some(thread) => Some(Reply::NotHolder),
            Call::Release(_) => {
                self.holds -= 1;
                if self.holds == 0 {
                    self.holder = None;
                }
                Some(Reply::Done)
            }
            Call::IsLocked => Some(Reply::Bool(self.holder.is_some())),
        }
    }

    fn is_read_only(call: &Call, reply: Option<&Reply>) -> bool {
        *call == Call::IsLocked || matches!(reply, Some(Reply::Bool(false) | Reply::NotHolder))
    }
}
