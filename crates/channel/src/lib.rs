#![doc = include_str!("../README.md")]

mod blocking;
mod channel;
mod common;
#[cfg(doctest)]
mod compile_fail;
mod end;
mod error;
mod future;
mod handle;
mod iter;
mod pause;
mod receiver;
mod select;
mod sender;
mod spin;
#[cfg(feature = "stream")]
mod stream;
mod waiter;
mod waiters;

pub use error::{
    ReadyTimeoutError, RecvError, RecvTimeoutError, SendError, SendTimeoutError, TryReadyError,
    TryRecvError, TrySendError,
};
pub use future::{RecvFuture, SendFuture};
pub use iter::{IntoIter, Iter, TryIter};
pub use receiver::Receiver;
pub use select::Select;
#[doc(hidden)]
pub use select::arms as __select;
pub use sender::Sender;
#[cfg(feature = "stream")]
pub use stream::RecvStream;

use cas_queue::{ArrayQueue, Queue};
use channel::Messages;
use handle::Handle;

/// A channel that holds at most `capacity` messages. A send to a full one waits.
///
/// # Panics
///
/// If `capacity` is 0, or too large for the address space or the allocator.
///
/// ```
/// let (sender, receiver) = cas_channel::bounded(1);
/// sender.send("first").unwrap();
/// assert!(sender.try_send("second").unwrap_err().is_full());
/// assert_eq!(receiver.recv(), Ok("first"));
/// ```
#[doc(alias("sync_channel", "channel", "bounded_async", "oneshot"))]
#[must_use]
#[track_caller]
pub fn bounded<T>(capacity: usize) -> (Sender<T>, Receiver<T>) {
    let queue = ArrayQueue::new(capacity);
    let (sender, receiver) = Handle::pair(Messages::Bounded(queue));
    (Sender(sender), Receiver(receiver))
}

/// A channel that holds any number of messages. A send never waits.
///
/// ```
/// let (sender, receiver) = cas_channel::unbounded();
/// (1..=100).for_each(|number| sender.send(number).unwrap());
/// drop(sender);
/// assert_eq!(receiver.iter().sum::<i32>(), 5050);
/// ```
#[doc(alias("channel", "unbounded_channel", "unbounded_async"))]
#[must_use]
pub fn unbounded<T>() -> (Sender<T>, Receiver<T>) {
    let (sender, receiver) = Handle::pair(Messages::Unbounded(Queue::new()));
    (Sender(sender), Receiver(receiver))
}

/// A receiver that never has a message and is never disconnected. It switches off an arm of
/// [`select!`].
///
/// ```
/// use cas_channel::{Receiver, never, select};
///
/// let optional: Option<&Receiver<u8>> = None;
/// select! {
///     recv(optional.unwrap_or(&never())) -> _ => unreachable!(),
///     default => {}
/// }
/// ```
#[must_use]
pub fn never<T>() -> Receiver<T> {
    let (sender, receiver) = unbounded();
    sender.0.stay_connected();
    receiver
}
