//! Why a call was refused, and what a check found.

use std::error::Error;
use std::fmt;

/// A queue refused a value, and hands it back.
///
/// ```
/// use cas_queue::{BoundedQueue, PushError};
///
/// let queue = BoundedQueue::new(1);
/// queue.push("first")?;
/// assert_eq!(queue.push("second"), Err(PushError::Full("second")));
/// queue.close();
/// assert_eq!(queue.push("third").unwrap_err().into_inner(), "third");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[doc(alias("TrySendError", "SendError", "SendTimeoutError"))]
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum PushError<T> {
    /// There was no room, or none came in time.
    Full(T),
    /// The queue is closed, full or not, and will never accept a value again.
    Closed(T),
}

impl<T> PushError<T> {
    /// The value that was refused.
    pub fn into_inner(self) -> T {
        let (Self::Full(value) | Self::Closed(value)) = self;
        value
    }

    /// Whether there was no room.
    #[must_use]
    pub const fn is_full(&self) -> bool {
        matches!(self, Self::Full(_))
    }

    /// Whether the queue is closed.
    #[must_use]
    pub const fn is_closed(&self) -> bool {
        matches!(self, Self::Closed(_))
    }
}

/// Leaves the value out, so that `unwrap` and `?` work for every `T`.
impl<T> fmt::Debug for PushError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Full(_) => "Full(..)",
            Self::Closed(_) => "Closed(..)",
        })
    }
}

impl<T> fmt::Display for PushError<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Full(_) => "the queue is full",
            Self::Closed(_) => "the queue is closed",
        })
    }
}

impl<T> Error for PushError<T> {}

/// Why `take_timeout` gave no value.
#[doc(alias("RecvTimeoutError", "PopError"))]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum TakeError {
    /// The time ran out, and the queue was open and empty.
    Timeout,
    /// The queue is closed and drained, and will never hold a value again.
    Closed,
}

impl TakeError {
    /// Whether the time ran out.
    #[must_use]
    pub const fn is_timeout(&self) -> bool {
        matches!(self, Self::Timeout)
    }

    /// Whether the queue is closed and drained.
    #[must_use]
    pub const fn is_closed(&self) -> bool {
        matches!(self, Self::Closed)
    }
}

impl fmt::Display for TakeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Timeout => "no value came before the timeout",
            Self::Closed => "the queue is closed and empty",
        })
    }
}

impl Error for TakeError {}

/// A broken invariant that `check` found. It means a bug in this crate, or corrupted memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum IntegrityError {
    /// The queue's count differs from what it holds.
    WrongLength {
        /// What `len` returns.
        recorded: usize,
        /// The values found. Links may form a cycle, so a walk stops at `recorded + 1`.
        found: usize,
    },
    /// The tail is not the last node, so the next push would be lost.
    StaleTail,
}

impl IntegrityError {
    pub(crate) fn compare_lengths(recorded: usize, found: usize) -> Result<(), Self> {
        if recorded == found {
            Ok(())
        } else {
            Err(Self::WrongLength { recorded, found })
        }
    }
}

impl fmt::Display for IntegrityError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::WrongLength { recorded, found } => {
                write!(
                    f,
                    "the queue's length is {recorded}, but a count gave {found}"
                )
            }
            Self::StaleTail => f.write_str("the queue's tail is not its last node"),
        }
    }
}

impl Error for IntegrityError {}
