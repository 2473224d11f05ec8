//! The futures. Nothing points into one, so they may be moved or forgotten at any time.

use std::pin::Pin;
use std::task::{Context, Poll};

use crate::end::EndRef;
use crate::error::{RecvError, SendError};
use crate::handle::{Handle, RECEIVES, SENDS};
use crate::waiter::Waiter;

/// The future of [`Sender::send_async`](crate::Sender::send_async).
///
/// Dropped before it has finished, it drops its message. Polled after it has finished, it panics.
#[doc(alias = "SendFut")]
#[must_use = "a future sends nothing unless it is awaited"]
pub struct SendFuture<'a, T> {
    waiter: Waiter<EndRef<'a, Handle<T, SENDS>>>,
    unsent: Option<T>,
}

// The message is never pinned.
impl<T> Unpin for SendFuture<'_, T> {}

impl<'a, T> SendFuture<'a, T> {
    #[inline]
    pub(crate) fn new(handle: &'a Handle<T, SENDS>, message: T) -> Self {
        Self {
            waiter: Waiter::new(EndRef(handle, ())),
            unsent: Some(message),
        }
    }

    /// Cancels the send and gives the message back, or `None` if the future has finished.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() {
    /// let (sender, _receiver) = cas_channel::bounded(1);
    /// sender.send("first").unwrap();
    /// let mut send = sender.send_async("second");
    /// let timeout = std::time::Duration::from_millis(1);
    /// assert!(tokio::time::timeout(timeout, &mut send).await.is_err());
    /// assert_eq!(send.into_inner(), Some("second"));
    /// # }
    /// ```
    pub fn into_inner(self) -> Option<T> {
        self.unsent
    }
}

impl<T> Future for SendFuture<'_, T> {
    type Output = Result<(), SendError<T>>;

    #[inline]
    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        let Self { waiter, unsent } = self.get_mut();
        waiter.poll(context.waker(), |end| end.0.attempt_send(unsent))
    }
}

/// The future of [`Receiver::recv_async`](crate::Receiver::recv_async).
///
/// It never holds a message. Polled after it has finished, it receives again.
#[doc(alias = "RecvFut")]
#[must_use = "a future receives nothing unless it is awaited"]
pub struct RecvFuture<'a, T>(Waiter<EndRef<'a, Handle<T, RECEIVES>>>);

impl<'a, T> RecvFuture<'a, T> {
    #[inline]
    pub(crate) fn new(handle: &'a Handle<T, RECEIVES>) -> Self {
        Self(Waiter::new(EndRef(handle, ())))
    }
}

impl<T> Future for RecvFuture<'_, T> {
    type Output = Result<T, RecvError>;

    #[inline]
    fn poll(mut self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        self.0.poll(context.waker(), |end| end.0.attempt_recv())
    }
}

crate::common::opaque_debug!(SendFuture<'_, T>, RecvFuture<'_, T>);
