//! What a waiter needs to know of a sender or a receiver, whatever its messages.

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
    fn traffic(&self) -> Traffic;
}

/// How a channel is getting on.
#[derive(Default)]
pub(crate) struct Traffic {
    /// About how many messages it has had; it wraps.
    pub(crate) sent: u32,
    /// Its capacity, if the other side has used it all and must wait for this one. Otherwise 0.
    pub(crate) spent: usize,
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

    fn traffic(&self) -> Traffic {
        let must_wait = if IS_SENDER {
            self.is_empty()
        } else {
            self.is_full()
        };
        Traffic {
            sent: self.sent(),
            spent: self.capacity().filter(|_| must_wait).unwrap_or(0),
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

    fn traffic(&self) -> Traffic {
        self.0.traffic()
    }
}
