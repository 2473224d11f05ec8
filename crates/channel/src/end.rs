//! What a waiter needs to know of a sender or a receiver, whatever its messages.

use crate::channel::Channel;
use crate::handle::Handle;
use crate::waiters::Waiters;

/// No method touches a message.
///
/// # Safety
///
/// `waiters` gives the same two lists each time.
pub(crate) unsafe trait End {
    /// Those who wait at this end, and those at the other.
    fn waiters(&self) -> (&Waiters, &Waiters);
    /// Whether a call would not have to wait.
    fn is_ready(&self) -> bool;
    /// About how many messages the channel has had; it wraps.
    fn sent(&self) -> u32;
    fn level(&self) -> Level;

    /// For a call that cannot go on. A channel is never both full and empty, so any sleepers at the
    /// other end are counting on one who has been woken. That one may be frozen, or a future that
    /// nobody polls, and then only we can keep the channel going.
    #[inline(always)]
    fn prod_other_side(&self) {
        self.waiters().1.wake_one();
    }
}

/// How full a channel is, seen from one end.
#[derive(Default)]
pub(crate) struct Level {
    /// This and `ready` are 0 if it is unbounded.
    pub(crate) capacity: usize,
    /// How many calls at this end would not have to wait.
    pub(crate) ready: usize,
}

// SAFETY: a handle never changes its channel.
unsafe impl<T, const IS_SENDER: bool> End for Handle<T, IS_SENDER> {
    #[inline(always)]
    fn waiters(&self) -> (&Waiters, &Waiters) {
        let (own, other) = self.sides();
        (&own.waiters, &other.waiters)
    }

    #[inline]
    fn is_ready(&self) -> bool {
        if IS_SENDER {
            self.can_send()
        } else {
            self.can_recv()
        }
    }

    fn sent(&self) -> u32 {
        Channel::sent(self)
    }

    fn level(&self) -> Level {
        let (capacity, len) = self.capacity().map_or((0, 0), |it| (it, self.len()));
        Level {
            capacity,
            ready: if IS_SENDER { capacity - len } else { len },
        }
    }
}

/// A borrowed end, with what a selection knows it by.
pub(crate) struct EndRef<'a, E: ?Sized, Tag = ()>(pub(crate) &'a E, pub(crate) Tag);

// SAFETY: as for `E`. A waiter never changes its end.
unsafe impl<E: End + ?Sized, Tag> End for EndRef<'_, E, Tag> {
    #[inline(always)]
    fn waiters(&self) -> (&Waiters, &Waiters) {
        self.0.waiters()
    }

    #[inline]
    fn is_ready(&self) -> bool {
        self.0.is_ready()
    }

    fn sent(&self) -> u32 {
        self.0.sent()
    }

    fn level(&self) -> Level {
        self.0.level()
    }
}
