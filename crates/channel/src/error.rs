//! The errors. Their names, variants, methods and messages are crossbeam-channel's.

use std::error::Error;
use std::fmt;

/// Every receiver has gone. It holds the message that was not sent.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct SendError<T>(pub T);

/// Why [`try_send`](crate::Sender::try_send) refused the message that it holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TrySendError<T> {
    /// The channel had no room.
    Full(T),
    /// Every receiver has gone.
    #[doc(alias = "Closed")]
    Disconnected(T),
}

/// Why a send with a time limit did not send the message that it holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SendTimeoutError<T> {
    /// The time ran out while the channel had no room.
    Timeout(T),
    /// Every receiver has gone.
    Disconnected(T),
}

/// The channel is empty, and every sender has gone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RecvError;

/// Why [`try_recv`](crate::Receiver::try_recv) has no message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TryRecvError {
    /// The channel is empty, but a message may still come.
    Empty,
    /// The channel is empty, and every sender has gone.
    #[doc(alias = "Closed")]
    Disconnected,
}

/// Why a receive with a time limit has no message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RecvTimeoutError {
    /// The time ran out while the channel was empty.
    Timeout,
    /// The channel is empty, and every sender has gone.
    Disconnected,
}

/// No operation of a [`Select`](crate::Select) was ready.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TryReadyError;

/// No operation of a [`Select`](crate::Select) became ready in time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ReadyTimeoutError;

impl<T> SendError<T> {
    /// The message that was not sent.
    ///
    /// ```
    /// let (sender, _) = cas_channel::unbounded();
    /// assert_eq!(sender.send(7).unwrap_err().into_inner(), 7);
    /// ```
    pub fn into_inner(self) -> T {
        self.0
    }
}

impl<T> TrySendError<T> {
    /// The message that was not sent.
    ///
    /// ```
    /// let (sender, _receiver) = cas_channel::bounded(1);
    /// sender.send(1).unwrap();
    /// let error = sender.try_send(2).unwrap_err();
    /// assert!(error.is_full() && !error.is_disconnected());
    /// assert_eq!(error.into_inner(), 2);
    /// ```
    pub fn into_inner(self) -> T {
        let (Self::Full(message) | Self::Disconnected(message)) = self;
        message
    }

    /// Whether the channel had no room.
    pub fn is_full(&self) -> bool {
        matches!(self, Self::Full(_))
    }

    /// Whether every receiver has gone.
    pub fn is_disconnected(&self) -> bool {
        matches!(self, Self::Disconnected(_))
    }
}

impl<T> SendTimeoutError<T> {
    /// The message that was not sent.
    ///
    /// ```
    /// let (sender, _) = cas_channel::bounded(1);
    /// let error = sender.send_timeout(1, std::time::Duration::MAX).unwrap_err();
    /// assert!(error.is_disconnected() && !error.is_timeout());
    /// assert_eq!(error.into_inner(), 1);
    /// ```
    pub fn into_inner(self) -> T {
        let (Self::Timeout(message) | Self::Disconnected(message)) = self;
        message
    }

    /// Whether the time ran out.
    pub fn is_timeout(&self) -> bool {
        matches!(self, Self::Timeout(_))
    }

    /// Whether every receiver has gone.
    pub fn is_disconnected(&self) -> bool {
        matches!(self, Self::Disconnected(_))
    }
}

impl TryRecvError {
    /// Whether a message may still come.
    pub fn is_empty(&self) -> bool {
        *self == Self::Empty
    }

    /// Whether every sender has gone.
    pub fn is_disconnected(&self) -> bool {
        *self == Self::Disconnected
    }
}

impl RecvTimeoutError {
    /// Whether the time ran out.
    pub fn is_timeout(&self) -> bool {
        *self == Self::Timeout
    }

    /// Whether every sender has gone.
    pub fn is_disconnected(&self) -> bool {
        *self == Self::Disconnected
    }
}

impl<T> From<SendError<T>> for TrySendError<T> {
    fn from(error: SendError<T>) -> Self {
        Self::Disconnected(error.0)
    }
}

impl<T> From<SendError<T>> for SendTimeoutError<T> {
    fn from(error: SendError<T>) -> Self {
        Self::Disconnected(error.0)
    }
}

impl From<RecvError> for TryRecvError {
    fn from(RecvError: RecvError) -> Self {
        Self::Disconnected
    }
}

impl From<RecvError> for RecvTimeoutError {
    fn from(RecvError: RecvError) -> Self {
        Self::Disconnected
    }
}

/// Implements a formatting trait with a fixed text for each pattern.
macro_rules! texts {
    ($trait:ident for $($type:ident $(<$param:ident>)? { $($case:pat => $text:literal),+ })+) => {$(
        impl $(<$param>)? fmt::$trait for $type $(<$param>)? {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(match self { $($case => $text),+ })
            }
        }
    )+};
}

texts! { Debug for
    SendError<T> { _ => "SendError(..)" }
    TrySendError<T> { Self::Full(_) => "Full(..)", Self::Disconnected(_) => "Disconnected(..)" }
    SendTimeoutError<T> { _ => "SendTimeoutError(..)" }
}

texts! { Display for
    SendError<T> { _ => "sending on a disconnected channel" }
    TrySendError<T> {
        Self::Full(_) => "sending on a full channel",
        Self::Disconnected(_) => "sending on a disconnected channel"
    }
    SendTimeoutError<T> {
        Self::Timeout(_) => "timed out waiting on send operation",
        Self::Disconnected(_) => "sending on a disconnected channel"
    }
    RecvError { _ => "receiving on an empty and disconnected channel" }
    TryRecvError {
        Self::Empty => "receiving on an empty channel",
        Self::Disconnected => "receiving on an empty and disconnected channel"
    }
    RecvTimeoutError {
        Self::Timeout => "timed out waiting on receive operation",
        Self::Disconnected => "channel is empty and disconnected"
    }
    TryReadyError { _ => "no operation is ready" }
    ReadyTimeoutError { _ => "timed out waiting for an operation to be ready" }
}

impl<T> Error for SendError<T> {}
impl<T> Error for TrySendError<T> {}
impl<T> Error for SendTimeoutError<T> {}
impl Error for RecvError {}
impl Error for TryRecvError {}
impl Error for RecvTimeoutError {}
impl Error for TryReadyError {}
impl Error for ReadyTimeoutError {}
