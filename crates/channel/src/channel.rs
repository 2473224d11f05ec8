//! What the ends share: a queue, and for each side its handles and its waiters.
//!
//! A message stays in the queue until the call that returns it, so a waiter that gives up has none
//! to lose. A wake-up only means "look again".
//!
//! No wake-up is lost, because both parties write and then read, all in `SeqCst` order. A call changes
//! the queue or a count of handles, and then looks for waiters. A waiter registers, and then looks at
//! the queue and the count. So at least one sees the other.

use cas_core::sync::atomic::AtomicUsize;
use cas_core::sync::atomic::Ordering::{Relaxed, SeqCst};
use cas_queue::{ArrayQueue, Queue};

use crate::error::{RecvError, SendError, TryRecvError, TrySendError};
use crate::waiters::Waiters;

pub(crate) enum Messages<T> {
    Bounded(ArrayQueue<T>),
    Unbounded(Queue<T>),
}

impl<T> Messages<T> {
    #[inline(always)]
    fn pop(&self) -> Option<T> {
        match self {
            Self::Bounded(queue) => queue.pop(),
            Self::Unbounded(queue) => queue.pop(),
        }
    }
}

/// Counts a side's handles. A type of its own, so that a drop borrows nothing but the atomic while
/// another thread frees the channel.
pub(crate) struct Handles(AtomicUsize);

impl Handles {
    #[inline]
    pub(crate) fn add(&self) {
        // Only leaked handles get that far. A count that wrapped would free the channel under them.
        if self.0.fetch_add(1, Relaxed) > usize::MAX / 2 {
            std::process::abort();
        }
    }

    /// Says whether it was the last.
    #[inline]
    pub(crate) fn remove(&self) -> bool {
        // SeqCst: pairs with `is_gone`, and with itself so that the last handle outlasts the others' calls.
        self.0.fetch_sub(1, SeqCst) == 1
    }
}

/// The senders, or the receivers. A cache line of its own, which the other side reads in each call.
#[repr(align(64))]
pub(crate) struct Side {
    pub(crate) handles: Handles,
    pub(crate) waiters: Waiters,
}

impl Side {
    #[inline]
    fn new() -> Self {
        Self {
            handles: Handles(AtomicUsize::new(1)),
            waiters: Waiters::new(),
        }
    }

    /// Whether its last handle has been dropped.
    #[inline(always)]
    pub(crate) fn is_gone(&self) -> bool {
        // SeqCst: pairs with `Handles::remove`.
        self.handles.0.load(SeqCst) == 0
    }
}

pub(crate) struct Channel<T> {
    messages: Messages<T>,
    pub(crate) senders: Side,
    pub(crate) receivers: Side,
}

impl<T> Channel<T> {
    /// A channel with one handle on each side.
    #[inline]
    pub(crate) fn new(messages: Messages<T>) -> Self {
        Self {
            messages,
            senders: Side::new(),
            receivers: Side::new(),
        }
    }

    #[inline(always)]
    pub(crate) fn try_send(&self, message: T) -> Result<(), TrySendError<T>> {
        let is_closed = || self.receivers.is_gone();
        match &self.messages {
            Messages::Unbounded(_) if is_closed() => {
                return Err(TrySendError::Disconnected(message));
            }
            Messages::Unbounded(queue) => queue.push(message),
            // It asks once it has seen room, so it never takes the room that `discard` makes.
            Messages::Bounded(queue) => match queue.push_unless(message, is_closed) {
                Ok(()) => {}
                Err(error) if is_closed() => {
                    return Err(TrySendError::Disconnected(error.into_inner()));
                }
                Err(error) => return Err(TrySendError::Full(error.into_inner())),
            },
        }
        // The last receiver may have emptied the queue just before our push.
        if is_closed() {
            self.discard();
        }
        self.receivers.waiters.wake_one();
        Ok(())
    }

    #[inline(always)]
    pub(crate) fn try_recv(&self) -> Result<T, TryRecvError> {
        match self.messages.pop() {
            Some(message) => {
                self.senders.waiters.wake_one();
                Ok(message)
            }
            None if self.senders.is_gone() => self.recv_leftover(),
            None => Err(TryRecvError::Empty),
        }
    }

    /// The last sender may have sent between our pop and its drop.
    #[cold]
    fn recv_leftover(&self) -> Result<T, TryRecvError> {
        self.messages.pop().ok_or(TryRecvError::Disconnected)
    }

    /// The result of a send, or `None` if it has to wait, and then the message is back in `unsent`.
    #[inline(always)]
    pub(crate) fn attempt_send(&self, unsent: &mut Option<T>) -> Option<Result<(), SendError<T>>> {
        match self.try_send(unsent.take().expect("the send has already finished")) {
            Ok(()) => Some(Ok(())),
            Err(TrySendError::Disconnected(message)) => Some(Err(SendError(message))),
            Err(TrySendError::Full(message)) => {
                *unsent = Some(message);
                None
            }
        }
    }

    /// The result of a receive, or `None` if it has to wait.
    #[inline(always)]
    pub(crate) fn attempt_recv(&self) -> Option<Result<T, RecvError>> {
        match self.try_recv() {
            Ok(message) => Some(Ok(message)),
            Err(TryRecvError::Disconnected) => Some(Err(RecvError)),
            Err(TryRecvError::Empty) => None,
        }
    }

    /// Drops every message, once nobody can receive it.
    #[cold]
    pub(crate) fn discard(&self) {
        cas_core::drop_all(|| self.messages.pop());
    }

    /// Whether a send would not have to wait.
    #[inline]
    pub(crate) fn can_send(&self) -> bool {
        !self.is_full()
    }

    /// Whether a receive would not have to wait.
    #[inline]
    pub(crate) fn can_recv(&self) -> bool {
        !self.is_empty() || self.senders.is_gone()
    }

    // Once the receivers have gone it counts as empty, however far `discard` has got.

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        let is_empty = match &self.messages {
            Messages::Bounded(queue) => queue.is_empty(),
            Messages::Unbounded(queue) => queue.is_empty(),
        };
        is_empty || self.receivers.is_gone()
    }

    #[inline]
    pub(crate) fn is_full(&self) -> bool {
        matches!(&self.messages, Messages::Bounded(queue) if queue.is_full())
            && !self.receivers.is_gone()
    }

    pub(crate) fn len(&self) -> usize {
        let len = match &self.messages {
            Messages::Bounded(queue) => queue.len(),
            Messages::Unbounded(queue) => queue.len(),
        };
        if self.receivers.is_gone() { 0 } else { len }
    }

    /// About how many messages it has had; it wraps.
    pub(crate) fn sent(&self) -> u32 {
        match &self.messages {
            Messages::Bounded(queue) => queue.pushes(),
            Messages::Unbounded(queue) => queue.pushes(),
        }
    }

    #[inline]
    pub(crate) fn capacity(&self) -> Option<usize> {
        match &self.messages {
            Messages::Bounded(queue) => Some(queue.capacity()),
            Messages::Unbounded(_) => None,
        }
    }
}
