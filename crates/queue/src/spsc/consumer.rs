//! The end that pops.

use std::fmt;

use super::end::End;
use super::shared::{self};

/// The end of a [ring](super) that pops. Dropping it closes the ring.
pub struct Consumer<T>(pub(super) End<T, false>);

impl<T> Consumer<T> {
    /// Removes the value at the front, or returns `None` if the ring is empty, closed or not.
    #[inline]
    pub fn pop(&mut self) -> Option<T> {
        let slot = self.0.slot()?;
        // SAFETY: the consumer's slots are full, and this one is read before it is passed back.
        unsafe {
            let value = shared::take(slot);
            self.0.pass_slot();
            Some(value)
        }
    }

    /// The value at the front, which stays there.
    #[inline]
    #[must_use]
    pub fn peek(&mut self) -> Option<&T> {
        let slot = self.0.slot()?;
        // SAFETY: the consumer's slots are full, and none is passed back while `self` is borrowed.
        Some(slot.with(|place| unsafe { (*place).assume_init_ref() }))
    }

    /// Moves as many values as there are, or as fit, to the start of `buffer`, all at once, and
    /// returns their number.
    #[inline]
    #[must_use = "only that many values of the buffer were written"]
    pub fn pop_slice(&mut self, buffer: &mut [T]) -> usize
    where
        T: Copy,
    {
        let (first, wrapped) = self.0.runs(buffer.len());
        let count = first.len() + wrapped.len();
        if count > 0 {
            // SAFETY: the consumer's slots are full, and these are read before they are passed back.
            unsafe {
                shared::copy_out(first, buffer);
                shared::copy_out(wrapped, &mut buffer[first.len()..]);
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

    /// The number of values. The producer may have pushed more since, so at least this many can be
    /// popped.
    #[must_use]
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether the ring holds no value.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Whether the ring has no room.
    #[must_use]
    pub fn is_full(&self) -> bool {
        self.len() == self.capacity()
    }

    /// Whether the producer is gone. What it pushed can still be popped, and a `pop` that gives
    /// `None` after this has said `true` means that no value will ever come.
    #[inline]
    #[must_use]
    pub fn is_closed(&self) -> bool {
        self.0.is_closed()
    }
}

impl<T> fmt::Debug for Consumer<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
