//! A receiver as a `Stream`.

use std::pin::Pin;
use std::task::{Context, Poll};

use futures_core::{FusedStream, Stream};

use crate::Receiver;
use crate::handle::{Handle, RECEIVES};
use crate::waiter::Waiter;

/// A receiver's messages as a [`Stream`], which ends when the channel is empty and every sender has
/// gone. It needs the feature `stream`.
///
/// Once it has returned `Pending`, it keeps its place among the waiters until it is polled again or
/// dropped. So with several receivers, don't leave one idle: a message may wait for it.
#[doc(alias("ReceiverStream", "ReceiveStream"))]
#[must_use = "a stream receives nothing unless it is polled"]
pub struct RecvStream<T>(Waiter<Handle<T, RECEIVES>>);

impl<T> Receiver<T> {
    /// Makes it a [`Stream`]. It needs the feature `stream`.
    ///
    /// ```
    /// use futures_lite::{StreamExt, future};
    ///
    /// let (sender, receiver) = cas_channel::bounded(1);
    /// std::thread::spawn(move || (1..=3).try_for_each(|number| sender.send(number)));
    /// let doubled = receiver.into_stream().map(|number| 2 * number);
    /// assert_eq!(future::block_on(doubled.collect::<Vec<_>>()), [2, 4, 6]);
    /// ```
    #[doc(alias = "stream")]
    pub fn into_stream(self) -> RecvStream<T> {
        RecvStream(Waiter::new(self.0))
    }
}

impl<T> Stream for RecvStream<T> {
    type Item = T;

    #[inline]
    fn poll_next(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<T>> {
        let received = self.0.poll(context.waker(), |handle| handle.attempt_recv());
        received.map(Result::ok)
    }
}

impl<T> FusedStream for RecvStream<T> {
    fn is_terminated(&self) -> bool {
        self.0.end().senders.is_gone() && self.0.end().is_empty()
    }
}

crate::common::opaque_debug!(RecvStream<T>);
