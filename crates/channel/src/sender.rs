//! The end at which messages go in.

use std::time::{Duration, Instant};

use cas_core::sync::Deadline;

use crate::blocking;
use crate::end::End;
use crate::error::{SendError, SendTimeoutError, TrySendError};
use crate::future::SendFuture;
use crate::handle::{Handle, SENDS};

/// The sending end of a channel. Clone it, or share it, for as many threads and tasks as you like.
///
/// ```
/// let (sender, receiver) = cas_channel::bounded(4);
/// for number in [1, 2] {
///     let sender = sender.clone();
///     std::thread::spawn(move || sender.send(number));
/// }
/// drop(sender);
/// assert_eq!(receiver.iter().sum::<i32>(), 3);
/// ```
///
/// When the last sender is dropped, receivers get the remaining messages and then an error. The
/// [crate's page](crate#guarantees) has the guarantees.
#[doc(alias("SyncSender", "UnboundedSender", "AsyncSender", "Tx", "MTx"))]
pub struct Sender<T>(pub(crate) Handle<T, SENDS>);

impl<T> Sender<T> {
    /// Sends `message` if there is room now. It never waits.
    ///
    /// # Errors
    ///
    /// With the message, if the channel is full or every receiver has gone.
    ///
    /// ```
    /// use cas_channel::TrySendError;
    ///
    /// let (sender, receiver) = cas_channel::bounded(1);
    /// assert_eq!(sender.try_send(1), Ok(()));
    /// assert_eq!(sender.try_send(2), Err(TrySendError::Full(2)));
    /// drop(receiver);
    /// assert_eq!(sender.try_send(3), Err(TrySendError::Disconnected(3)));
    /// ```
    #[doc(alias = "unbounded_send")]
    #[inline]
    pub fn try_send(&self, message: T) -> Result<(), TrySendError<T>> {
        let result = self.0.try_send(message);
        if result.is_err() {
            self.0.prod_other_side();
        }
        result
    }

    /// Sends `message`, and blocks the thread while the channel is full. In a task, use
    /// [`send_async`](Self::send_async).
    ///
    /// # Errors
    ///
    /// With the message, if every receiver has gone.
    ///
    /// ```
    /// let (sender, receiver) = cas_channel::bounded(1);
    /// let reader = std::thread::spawn(move || receiver.iter().take(3).sum::<i32>());
    /// (1..=3).for_each(|number| sender.send(number).unwrap());
    /// assert_eq!(reader.join().unwrap(), 6);
    /// assert_eq!(sender.send(4), Err(cas_channel::SendError(4)));
    /// ```
    #[doc(alias("blocking_send", "send_blocking"))]
    #[inline]
    pub fn send(&self, message: T) -> Result<(), SendError<T>> {
        self.send_until(message, Deadline::never)
            .map_err(|error| SendError(error.into_inner()))
    }

    /// Like [`send`](Self::send), but it waits for `timeout` at most. [`Duration::MAX`] is for ever.
    ///
    /// # Errors
    ///
    /// With the message, if the time ran out or every receiver has gone.
    ///
    /// ```
    /// use cas_channel::SendTimeoutError::Timeout;
    ///
    /// let (sender, _receiver) = cas_channel::bounded(1);
    /// let timeout = std::time::Duration::from_millis(1);
    /// assert_eq!([1, 2].map(|it| sender.send_timeout(it, timeout)), [Ok(()), Err(Timeout(2))]);
    /// ```
    #[inline]
    pub fn send_timeout(&self, message: T, timeout: Duration) -> Result<(), SendTimeoutError<T>> {
        self.send_until(message, || Deadline::after(timeout))
    }

    /// Like [`send`](Self::send), but it waits until `deadline` at most.
    ///
    /// # Errors
    ///
    /// With the message, if the time ran out or every receiver has gone.
    ///
    /// ```
    /// let (sender, _receiver) = cas_channel::bounded(1);
    /// let deadline = std::time::Instant::now();
    /// assert!(sender.send_deadline(1, deadline).is_ok());
    /// assert!(sender.send_deadline(2, deadline).unwrap_err().is_timeout());
    /// ```
    #[inline]
    pub fn send_deadline(&self, message: T, deadline: Instant) -> Result<(), SendTimeoutError<T>> {
        self.send_until(message, || Deadline::at(deadline))
    }

    /// The clock is read only if the call has to wait.
    #[inline(always)]
    fn send_until(
        &self,
        message: T,
        deadline: impl FnOnce() -> Deadline,
    ) -> Result<(), SendTimeoutError<T>> {
        match self.0.try_send(message) {
            Ok(()) => Ok(()),
            Err(error) => self.wait_to_send(error, &deadline()),
        }
    }

    #[inline(never)]
    fn wait_to_send(
        &self,
        error: TrySendError<T>,
        deadline: &Deadline,
    ) -> Result<(), SendTimeoutError<T>> {
        let mut unsent = match error {
            TrySendError::Full(message) => Some(message),
            TrySendError::Disconnected(message) => return Err(SendError(message).into()),
        };
        match blocking::retry(&self.0, deadline, || self.0.attempt_send(&mut unsent)) {
            Some(result) => Ok(result?),
            None => unsent.map(SendTimeoutError::Timeout).map_or(Ok(()), Err),
        }
    }

    /// Like [`send`](Self::send), for a task on any runtime.
    ///
    /// It is safe to cancel: the message is sent only by the poll that returns `Ok`.
    ///
    /// ```
    /// # futures_lite::future::block_on(async {
    /// let (sender, receiver) = cas_channel::bounded(1);
    /// let reader = std::thread::spawn(move || receiver.iter().sum::<i32>());
    /// for number in 1..=3 {
    ///     sender.send_async(number).await.unwrap();
    /// }
    /// drop(sender);
    /// assert_eq!(reader.join().unwrap(), 6);
    /// # });
    /// ```
    #[inline]
    pub fn send_async(&self, message: T) -> SendFuture<'_, T> {
        SendFuture::new(&self.0, message)
    }

    /// Whether every receiver has gone.
    ///
    /// ```
    /// let (sender, receiver) = cas_channel::unbounded::<()>();
    /// assert!(!sender.is_disconnected());
    /// drop(receiver);
    /// assert!(sender.is_disconnected());
    /// ```
    #[doc(alias("is_closed", "is_canceled"))]
    #[inline]
    #[must_use]
    pub fn is_disconnected(&self) -> bool {
        self.0.receivers.is_gone()
    }
}

crate::common::common_methods!(Sender, sender);
