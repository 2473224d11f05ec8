//! The end that pushes.

use std::fmt;

use super::chunk::{ChunkError, WriteChunk};
use super::end::End;
use super::run;
use crate::PushError;

/// The end of a [ring](super) that pushes. Dropping it closes the ring.
#[doc(alias("HeapProd", "Prod"))]
pub struct Producer<T>(pub(super) End<T, true>);

impl<T> Producer<T> {
    /// Adds `value` at the back, if there is room.
    ///
    /// ```
    /// use cas_queue::{PushError, spsc};
    ///
    /// let (mut producer, consumer) = spsc::ring(1);
    /// assert_eq!(producer.push('a'), Ok(()));
    /// assert_eq!(producer.push('b'), Err(PushError::Full('b')));
    /// drop(consumer);
    /// assert_eq!(producer.push('c'), Err(PushError::Closed('c')));
    /// ```
    ///
    /// # Errors
    ///
    /// [`PushError::Closed`] if the consumer is gone, or else [`PushError::Full`].
    #[doc(alias("try_push", "try_send", "enqueue"))]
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
            slot.fill(value);
            self.0.pass(slot);
        }
        Ok(())
    }

    /// Adds as many of the first `values` as there is room for, all at once, and returns their
    /// number. That is 0 if the consumer is gone.
    ///
    /// ```
    /// let (mut producer, _consumer) = cas_queue::spsc::ring(2);
    /// let values = [1, 2, 3];
    /// let count = producer.push_slice(&values);
    /// assert_eq!(values[count..], [3]);
    /// ```
    #[doc(alias = "push_partial_slice")]
    #[inline]
    #[must_use = "the ring may have taken only some of the values"]
    pub fn push_slice(&mut self, values: &[T]) -> usize
    where
        T: Copy,
    {
        if self.is_closed() {
            return 0;
        }
        let Some(run) = self.0.known_run(values.len()) else {
            return self.push_slice_afresh(values);
        };
        // SAFETY: the producer's slots are empty, and these are full before they are passed on.
        unsafe {
            run.copy_in(values);
            self.0.pass(run);
        }
        values.len()
    }

    #[inline]
    fn push_slice_afresh(&mut self, values: &[T]) -> usize
    where
        T: Copy,
    {
        let count = self.0.reserve(values.len());
        if count > 0 {
            let [first, wrapped] = self.0.runs(count);
            // SAFETY: as in `push_slice`, and the runs have no more slots than there are values.
            unsafe {
                first.copy_in(values);
                wrapped.copy_in(&values[first.len()..]);
                self.0.pass_runs(count);
            }
        }
        count
    }

    /// Moves as many of `values` as there is room for to the back, all at once, and returns their
    /// number. That is 0 if the consumer is gone. The others stay in the iterator. If it panics,
    /// those that it gave are pushed.
    ///
    /// ```
    /// let (mut producer, mut consumer) = cas_queue::spsc::ring(2);
    /// let mut names = ["a", "b", "c"].map(String::from).into_iter();
    /// assert_eq!(producer.push_iter(&mut names), 2);
    /// assert_eq!(names.as_slice(), ["c"]);
    /// assert!(consumer.try_iter().eq(["a", "b"]));
    /// ```
    #[doc(alias("fill_from_iter", "write_chunk_uninit", "extend"))]
    #[inline]
    #[must_use = "the ring may have taken only some of the values"]
    pub fn push_iter(&mut self, values: &mut impl Iterator<Item = T>) -> usize {
        /// Passes on the slots that are filled, also in a panic.
        struct Filled<'a, T>(&'a mut End<T, true>, usize);

        impl<T> Drop for Filled<'_, T> {
            #[inline]
            fn drop(&mut self) {
                if self.1 > 0 {
                    // SAFETY: it counts the slots that were filled below.
                    unsafe { self.0.pass_runs(self.1) };
                }
            }
        }

        if self.is_closed() {
            return 0;
        }
        let most = self.0.reserve(values.size_hint().1.unwrap_or(usize::MAX));
        let runs = self.0.runs(most);
        let mut filled = Filled(&mut self.0, 0);
        // SAFETY: `reserve` gave these slots, and the producer's slots are empty.
        unsafe { run::fill_from(runs, values, &mut filled.1) };
        filled.1
    }

    /// Lends the next `len` slots, to be written in place and then committed. Each starts as
    /// `T::default()`. For a type without a default, use [`push_iter`](Self::push_iter).
    ///
    /// ```
    /// use cas_queue::spsc::{self, ChunkError};
    ///
    /// let (mut producer, mut consumer) = spsc::ring(4);
    /// let mut chunk = producer.write_chunk(3)?;
    /// let (first, wrapped) = chunk.as_mut_slices();
    /// for (slot, value) in first.iter_mut().chain(wrapped).zip(1..) {
    ///     *slot = value;
    /// }
    /// chunk.commit_all();
    /// assert_eq!(producer.write_chunk(3).unwrap_err(), ChunkError::TooFewSlots(1));
    /// assert!(consumer.try_iter().eq([1, 2, 3]));
    /// # Ok::<(), ChunkError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`ChunkError::Closed`] if the consumer is gone, or else [`ChunkError::TooFewSlots`]. A `len`
    /// above the capacity never fits.
    #[doc(alias("vacant_slices_mut", "grant_exact", "push_entire_slice"))]
    #[inline]
    pub fn write_chunk(&mut self, len: usize) -> Result<WriteChunk<'_, T>, ChunkError>
    where
        T: Default,
    {
        if self.is_closed() {
            return Err(ChunkError::Closed);
        }
        match self.0.reserve(len) {
            // SAFETY: `reserve` has just given them.
            count if count == len => Ok(unsafe { WriteChunk::new(&mut self.0, len) }),
            count => Err(ChunkError::TooFewSlots(count)),
        }
    }

    /// The most values that the ring holds.
    #[must_use]
    pub fn capacity(&self) -> usize {
        self.0.capacity()
    }

    /// The number of values. The consumer may have popped some since, so the room is no less than
    /// this leaves.
    #[doc(alias = "occupied_len")]
    #[must_use]
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// The number of empty slots. The consumer may have popped since, so at least this many values
    /// fit.
    ///
    /// ```
    /// let (mut producer, _consumer) = cas_queue::spsc::ring(8);
    /// producer.push(1).unwrap();
    /// assert_eq!((producer.len(), producer.vacant_len()), (1, 7));
    /// ```
    #[doc(alias = "slots")]
    #[must_use]
    pub fn vacant_len(&self) -> usize {
        self.capacity() - self.len()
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
    ///
    /// ```
    /// let (producer, consumer) = cas_queue::spsc::ring::<u8>(1);
    /// drop(consumer);
    /// assert!(producer.is_closed());
    /// ```
    #[doc(alias("is_abandoned", "read_is_held"))]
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
