//! The end at which messages come out.

use std::time::{Duration, Instant};

use cas_core::sync::Deadline;

use crate::blocking;
use crate::end::End;
use crate::error::{RecvError, RecvTimeoutError, TryRecvError};
use crate::future::RecvFuture;
use crate::handle::{Handle, RECEIVES};

/// The receiving end of a channel. Clone it, or share it: each message goes to just one receiver.
///
/// ```
/// let (sender, receiver) = cas_channel::unbounded();
/// let workers = [receiver.clone(), receiver]
///     .map(|receiver| std::thread::spawn(move || receiver.iter().count()));
/// (0..100).for_each(|job| sender.send(job).unwrap());
/// drop(sender);
/// assert_eq!(workers.map(|it| it.join().unwrap()).iter().sum::<usize>(), 100);
/// ```
///
/// When the last receiver is dropped, so are the messages in the channel, and sends fail. The
/// [crate's page](crate#guarantees) has the guarantees.
#[doc(alias("UnboundedReceiver", "AsyncReceiver", "Rx", "MRx"))]
pub struct Receiver<T>(pub(crate) Handle<T, RECEIVES>);

impl<T> Receiver<T> {
    /// Takes the oldest message, if there is one now. It never waits.
    ///
    /// # Errors
    ///
    /// If the channel is empty. The error says whether every sender has gone.
    ///
    /// ```
    /// use cas_channel::TryRecvError;
    ///
    /// let (sender, receiver) = cas_channel::unbounded();
    /// assert_eq!(receiver.try_recv(), Err(TryRecvError::Empty));
    /// sender.send(1).unwrap();
    /// drop(sender);
    /// assert_eq!(receiver.try_recv(), Ok(1));
    /// assert_eq!(receiver.try_recv(), Err(TryRecvError::Disconnected));
    /// ```
    #[doc(alias = "try_next")]
    #[inline]
    pub fn try_recv(&self) -> Result<T, TryRecvError> {
        let result = self.0.try_recv();
        if result.is_err() {
            self.0.prod_other_side();
        }
        result
    }

    /// Takes the oldest message, and blocks the thread until there is one. In a task, use
    /// [`recv_async`](Self::recv_async).
    ///
    /// # Errors
    ///
    /// If the channel is empty and every sender has gone.
    ///
    /// ```
    /// let (sender, receiver) = cas_channel::unbounded();
    /// std::thread::spawn(move || sender.send("hello"));
    /// assert_eq!(receiver.recv(), Ok("hello"));
    /// assert_eq!(receiver.recv(), Err(cas_channel::RecvError));
    /// ```
    #[doc(alias("blocking_recv", "recv_blocking"))]
    #[inline]
    pub fn recv(&self) -> Result<T, RecvError> {
        self.recv_until(Deadline::never).map_err(|_| RecvError)
    }

    /// Like [`recv`](Self::recv), but it waits for `timeout` at most. [`Duration::MAX`] is for ever.
    ///
    /// # Errors
    ///
    /// If the time ran out, or the channel is empty and every sender has gone.
    ///
    /// ```
    /// let (sender, receiver) = cas_channel::unbounded();
    /// let timeout = std::time::Duration::from_millis(1);
    /// assert!(receiver.recv_timeout(timeout).unwrap_err().is_timeout());
    /// sender.send(1).unwrap();
    /// assert_eq!(receiver.recv_timeout(timeout), Ok(1));
    /// ```
    #[inline]
    pub fn recv_timeout(&self, timeout: Duration) -> Result<T, RecvTimeoutError> {
        self.recv_until(|| Deadline::after(timeout))
    }

    /// Like [`recv`](Self::recv), but it waits until `deadline` at most.
    ///
    /// # Errors
    ///
    /// If the time ran out, or the channel is empty and every sender has gone.
    ///
    /// ```
    /// use std::time::{Duration, Instant};
    ///
    /// let (sender, receiver) = cas_channel::unbounded();
    /// (1..=3).for_each(|number| sender.send(number).unwrap());
    /// // Whatever arrives within 5 ms makes one batch.
    /// let deadline = Instant::now() + Duration::from_millis(5);
    /// let batch = Vec::from_iter(std::iter::from_fn(|| receiver.recv_deadline(deadline).ok()));
    /// assert_eq!(batch, [1, 2, 3]);
    /// ```
    #[inline]
    pub fn recv_deadline(&self, deadline: Instant) -> Result<T, RecvTimeoutError> {
        self.recv_until(|| Deadline::at(deadline))
    }

    /// The clock is read only if the call has to wait.
    #[inline(always)]
    fn recv_until(&self, deadline: impl FnOnce() -> Deadline) -> Result<T, RecvTimeoutError> {
        match self.0.try_recv() {
            Ok(message) => Ok(message),
            Err(TryRecvError::Empty) => self.wait_to_recv(&deadline()),
            Err(TryRecvError::Disconnected) => Err(RecvTimeoutError::Disconnected),
        }
    }

    #[inline(never)]
    fn wait_to_recv(&self, deadline: &Deadline) -> Result<T, RecvTimeoutError> {
        match blocking::retry(&self.0, deadline, || self.0.attempt_recv()) {
            Some(result) => Ok(result?),
            None => Err(RecvTimeoutError::Timeout),
        }
    }

    /// Like [`recv`](Self::recv), for a task on any runtime.
    ///
    /// It is safe to cancel: a message is taken only by the poll that returns it.
    ///
    /// ```
    /// # futures_lite::future::block_on(async {
    /// let (sender, receiver) = cas_channel::unbounded();
    /// std::thread::spawn(move || sender.send("hello"));
    /// assert_eq!(receiver.recv_async().await, Ok("hello"));
    /// assert!(receiver.recv_async().await.is_err());
    /// # });
    /// ```
    #[inline]
    pub fn recv_async(&self) -> RecvFuture<'_, T> {
        RecvFuture::new(&self.0)
    }

    /// Whether every sender has gone. Messages may still be waiting.
    ///
    /// ```
    /// let (sender, receiver) = cas_channel::unbounded();
    /// sender.send(1).unwrap();
    /// drop(sender);
    /// assert!(receiver.is_disconnected());
    /// assert_eq!(receiver.recv(), Ok(1));
    /// ```
    #[doc(alias = "is_closed")]
    #[inline]
    #[must_use]
    pub fn is_disconnected(&self) -> bool {
        self.0.senders.is_gone()
    }
}

crate::common::common_methods!(Receiver, receiver);
