//! The end that pushes.

use std::fmt;

use super::end::End;
use super::shared::{self};
use crate::PushError;

/// The end of a [ring](super) that pushes. Dropping it closes the ring.
pub struct Producer<T>(pub(super) End<T, true>);

impl<T> Producer<T> {
    /// Adds `value` at the back, if there is room.
    ///
    /// # Errors
    ///
    /// [`PushError::Closed`] if the consumer is gone, or else [`PushError::Full`].
    #[inline]
    pub fn push(&mut self, value: T) -> Result<(), PushError<T>> {
        if self.is_closed() {
            std::hint::cold_path();
            return Err(PushError::Closed(value));
        }
        let Some(slot) = self.0.slot() else {
            return Err(PushError::Full(value));
        };
        // SAFETY: the producer's slots are empty, and this one is full before it is passed on.
        unsafe {
            shared::fill(slot, value);
            self.0.pass_slot();
        }
        Ok(())
    }

    /// Adds as many of the first `values` as there is room for, all at once, and returns their
    /// number. That is 0 if the consumer is gone.
    #[inline]
    #[must_use = "the ring may have taken only some of the values"]
    pub fn push_slice(&mut self, values: &[T]) -> usize
    where
        T: Copy,
    {
        if self.is_closed() {
            return 0;
        }
        let (first, wrapped) = self.0.runs(values.len());
        let count = first.len() + wrapped.len();
        if count > 0 {
            // SAFETY: the producer's slots are empty, and these are full before they are passed on.
            unsafe {
                shared::copy_in(first, values);
                shared::copy_in(wrapped, &values[first.len()..]);
                self.0.pass_runs(count);
            }
        }
        count
    }

    /// The most values that the ring holds.
    #[must_use]
    pub fn capacity(&self) -> usize {
        self.0.capacity()
    }

    /// The number of values. The consumer may have popped some since, so the room is no less than
    /// this leaves.
    #[must_use]
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether the consumer has popped all that was pushed.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Whether the ring has no room.
    #[must_use]
    pub fn is_full(&self) -> bool {
        self.len() == self.capacity()
    }

    /// Whether the consumer is gone.
    #[inline]
    #[must_use]
    pub fn is_closed(&self) -> bool {
        self.0.is_closed()
    }
}

impl<T> fmt::Debug for Producer<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
