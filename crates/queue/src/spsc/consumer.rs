//! The end that pops.

use std::fmt;

use super::chunk::{ChunkError, ReadChunk};
use super::end::End;

/// The end of a [ring](super) that pops. Dropping it closes the ring.
#[doc(alias("HeapCons", "Cons"))]
pub struct Consumer<T>(pub(super) End<T, false>);

impl<T> Consumer<T> {
    /// Removes the value at the front, or returns `None` if the ring is empty, closed or not.
    ///
    /// ```
    /// let (mut producer, mut consumer) = cas_queue::spsc::ring(1);
    /// producer.push('a').unwrap();
    /// assert_eq!((consumer.pop(), consumer.pop()), (Some('a'), None));
    /// ```
    #[doc(alias("try_pop", "try_recv", "dequeue"))]
    #[inline]
    pub fn pop(&mut self) -> Option<T> {
        let slot = self.0.slot()?;
        // SAFETY: the consumer's slots are full, and this one is read before it is passed back.
        unsafe {
            let value = slot.take();
            self.0.pass(slot);
            Some(value)
        }
    }

    /// The value at the front, which stays there.
    ///
    /// ```
    /// let (mut producer, mut consumer) = cas_queue::spsc::ring(1);
    /// producer.push('a').unwrap();
    /// assert_eq!(consumer.peek(), Some(&'a'));
    /// assert_eq!(consumer.len(), 1);
    /// ```
    #[doc(alias("try_peek", "first"))]
    #[inline]
    #[must_use]
    pub fn peek(&mut self) -> Option<&T> {
        let slot = self.0.slot()?;
        // SAFETY: the consumer's slots are full, and none is passed back while `self` is borrowed.
        Some(unsafe { &*slot.read().cast::<T>() })
    }

    /// Moves as many values as there are, or as fit, to the start of `buffer`, all at once, and
    /// returns their number.
    ///
    /// ```
    /// let (mut producer, mut consumer) = cas_queue::spsc::ring(4);
    /// assert_eq!(producer.push_slice(&[1, 2]), 2);
    /// let mut buffer = [0; 8];
    /// let count = consumer.pop_slice(&mut buffer);
    /// assert_eq!(buffer[..count], [1, 2]);
    /// ```
    #[doc(alias = "pop_partial_slice")]
    #[inline]
    #[must_use = "only that many values of the buffer were written"]
    pub fn pop_slice(&mut self, buffer: &mut [T]) -> usize
    where
        T: Copy,
    {
        let Some(run) = self.0.known_run(buffer.len()) else {
            return self.pop_slice_afresh(buffer);
        };
        // SAFETY: the consumer's slots are full, and these are read before they are passed back.
        unsafe {
            run.copy_out(buffer);
            self.0.pass(run);
        }
        buffer.len()
    }

    #[inline]
    fn pop_slice_afresh(&mut self, buffer: &mut [T]) -> usize
    where
        T: Copy,
    {
        let count = self.0.reserve(buffer.len());
        if count > 0 {
            let [first, wrapped] = self.0.runs(count);
            // SAFETY: as in `pop_slice`, and the runs have no more slots than the buffer.
            unsafe {
                first.copy_out(buffer);
                wrapped.copy_out(&mut buffer[first.len()..]);
                self.0.pass_runs(count);
            }
        }
        count
    }

    /// Lends the first `len` values, to be read in place and then committed, or moved out.
    ///
    /// ```
    /// use cas_queue::spsc::{self, ChunkError};
    ///
    /// let (mut producer, mut consumer) = spsc::ring(4);
    /// assert_eq!(producer.push_slice(&[1, 2, 3]), 3);
    /// let chunk = consumer.read_chunk(2)?;
    /// let (first, wrapped) = chunk.as_slices();
    /// assert_eq!([first, wrapped].concat(), [1, 2]);
    /// chunk.commit_all();
    /// assert_eq!(consumer.read_chunk(2).unwrap_err(), ChunkError::TooFewSlots(1));
    /// # Ok::<(), ChunkError>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`ChunkError::Closed`] if the producer is gone and the ring is empty, even for a `len` of 0.
    /// Otherwise [`ChunkError::TooFewSlots`] if there are fewer values. Trying again is in vain if `len`
    /// is above the capacity, or if [`is_closed`](Self::is_closed) was true before the call.
    #[doc(alias("as_slices", "occupied_slices", "drain", "skip", "pop_entire_slice"))]
    #[inline]
    pub fn read_chunk(&mut self, len: usize) -> Result<ReadChunk<'_, T>, ChunkError> {
        // Asked first, so that `reserve` sees all that the producer pushed before it went.
        let is_closed = self.is_closed();
        match self.0.reserve(len) {
            0 if is_closed && self.is_empty() => Err(ChunkError::Closed),
            // SAFETY: `reserve` has just given them.
            count if count == len => Ok(unsafe { ReadChunk::new(&mut self.0, len) }),
            count => Err(ChunkError::TooFewSlots(count)),
        }
    }

    /// An iterator that pops until it finds the ring empty. It never waits, and each step is a `pop`.
    ///
    /// ```
    /// let (mut producer, mut consumer) = cas_queue::spsc::ring(4);
    /// assert_eq!(producer.push_slice(&[1, 2, 3]), 3);
    /// assert!(consumer.try_iter().take(2).eq([1, 2]));
    /// assert_eq!(consumer.pop(), Some(3));
    /// ```
    #[doc(alias = "pop_iter")]
    pub fn try_iter(&mut self) -> TryIter<'_, T> {
        TryIter(self)
    }

    /// The most values that the ring holds.
    #[must_use]
    pub fn capacity(&self) -> usize {
        self.0.capacity()
    }

    /// The number of values. The producer may have pushed more since, so at least this many can be
    /// popped.
    #[doc(alias("slots", "occupied_len"))]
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
    ///
    /// ```
    /// let (mut producer, mut consumer) = cas_queue::spsc::ring(1);
    /// producer.push(1).unwrap();
    /// drop(producer);
    /// assert!(consumer.is_closed());
    /// assert_eq!(consumer.pop(), Some(1));
    /// ```
    #[doc(alias("is_abandoned", "write_is_held"))]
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

/// Pops from a ring while it has values. [`Consumer::try_iter`] returns it.
///
/// After a `None` it yields again if more is pushed.
#[must_use = "iterators are lazy"]
pub struct TryIter<'a, T>(&'a mut Consumer<T>);

impl<T> Iterator for TryIter<'_, T> {
    type Item = T;

    #[inline]
    fn next(&mut self) -> Option<T> {
        self.0.pop()
    }
}

impl<T> fmt::Debug for TryIter<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("TryIter").field(&self.0).finish()
    }
}
