//! Slots that an end lends to its user, to write or read in place.

use std::error::Error;
use std::iter::{self, FusedIterator};
use std::marker::PhantomData;
use std::{fmt, mem};

use super::end::End;
use super::run;

/// Why an end gave no chunk. The ring is as it was.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ChunkError {
    /// Only this many slots could be written, or read. A chunk of that size would be given.
    TooFewSlots(usize),
    /// The consumer is gone, or the producer is gone and the ring is empty.
    Closed,
}

impl fmt::Display for ChunkError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::TooFewSlots(count) => write!(f, "the ring has only {count} slots for the chunk"),
            Self::Closed => f.write_str("the ring is closed"),
        }
    }
}

impl Error for ChunkError {}

/// Slots at the back of a ring, to be written in place.
/// [`Producer::write_chunk`](super::Producer::write_chunk) returns it.
///
/// The consumer sees nothing until a commit. Values that are not committed are dropped with the
/// chunk, or leaked with it by [`mem::forget`].
#[must_use = "nothing is pushed until the chunk is committed"]
pub struct WriteChunk<'a, T> {
    end: &'a mut End<T, true>,
    /// This many of the end's next slots hold values, which the chunk owns.
    len: usize,
    lends: PhantomData<&'a mut [T]>,
}

impl<'a, T> WriteChunk<'a, T> {
    /// # Safety
    ///
    /// `end.reserve` has just given `len` slots.
    #[inline]
    pub(super) unsafe fn new(end: &'a mut End<T, true>, len: usize) -> Self
    where
        T: Default,
    {
        let runs = end.runs(len);
        // Made first, so that it drops the earlier values if a `default` panics.
        let mut chunk = Self {
            end,
            len: 0,
            lends: PhantomData,
        };
        // SAFETY: the producer's slots are empty.
        unsafe { run::fill_from(runs, &mut iter::repeat_with(T::default), &mut chunk.len) };
        chunk
    }

    /// The slots in order: those before the ring wraps, and those after. The first slice is empty
    /// only if both are.
    ///
    /// ```
    /// let (mut producer, mut consumer) = cas_queue::spsc::ring(8);
    /// let (mut chunk, bytes) = (producer.write_chunk(5)?, b"hello");
    /// let (first, wrapped) = chunk.as_mut_slices();
    /// first.copy_from_slice(&bytes[..first.len()]);
    /// wrapped.copy_from_slice(&bytes[first.len()..]);
    /// chunk.commit_all();
    /// assert!(consumer.try_iter().eq(*bytes));
    /// # Ok::<(), cas_queue::spsc::ChunkError>(())
    /// ```
    #[inline]
    #[must_use]
    pub fn as_mut_slices(&mut self) -> (&mut [T], &mut [T]) {
        let [first, wrapped] = self.end.runs(self.len);
        // SAFETY: the runs are apart and hold the chunk's values, and `self` stays borrowed.
        unsafe { (&mut *first.write(), &mut *wrapped.write()) }
    }

    /// Pushes the first `count` values, all at once, and then drops the others.
    ///
    /// ```
    /// use std::io::Read;
    ///
    /// let (mut producer, consumer) = cas_queue::spsc::ring(64);
    /// let mut chunk = producer.write_chunk(32)?;
    /// let count = b"a short file".as_slice().read(chunk.as_mut_slices().0)?;
    /// chunk.commit(count);
    /// assert_eq!(consumer.len(), 12);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Panics
    ///
    /// If `count` is more than [`len`](Self::len). Nothing is pushed then.
    #[inline]
    #[track_caller]
    pub fn commit(mut self, count: usize) {
        self.len = left_after(count, self.len);
        // SAFETY: these slots are full, and the chunk now owns only those after them.
        unsafe { self.end.pass_runs(count) };
    }

    /// Pushes every value, all at once.
    ///
    /// ```
    /// let (mut producer, consumer) = cas_queue::spsc::ring::<f32>(64);
    /// producer.write_chunk(48)?.commit_all(); // silence
    /// assert_eq!(consumer.len(), 48);
    /// # Ok::<(), cas_queue::spsc::ChunkError>(())
    /// ```
    #[inline]
    pub fn commit_all(self) {
        let count = self.len;
        self.commit(count);
    }

    /// The number of slots.
    #[must_use]
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether it has no slot.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }
}

impl<T> Drop for WriteChunk<'_, T> {
    #[inline]
    fn drop(&mut self) {
        if mem::needs_drop::<T>() {
            // SAFETY: these slots hold the chunk's values, and count as empty from here on.
            unsafe { run::drop_values(self.end.runs(self.len)) };
        }
    }
}

/// Values at the front of a ring, to be read in place.
/// [`Consumer::read_chunk`](super::Consumer::read_chunk) returns it.
///
/// A value stays in the ring until a commit drops it, or the chunk's iterator moves it out.
///
/// ```
/// let (mut producer, mut consumer) = cas_queue::spsc::ring(4);
/// assert_eq!(producer.push_iter(&mut ["a", "b", "c"].map(String::from).into_iter()), 3);
/// let moved: Vec<String> = consumer.read_chunk(2)?.into_iter().collect();
/// assert_eq!((moved.concat().as_str(), consumer.len()), ("ab", 1));
/// # Ok::<(), cas_queue::spsc::ChunkError>(())
/// ```
#[must_use = "nothing is popped until the chunk is committed"]
pub struct ReadChunk<'a, T> {
    end: &'a mut End<T, false>,
    len: usize,
    /// `as_slices` lends values through `&self`, so sharing a chunk must ask for `T: Sync`.
    lends: PhantomData<&'a mut [T]>,
}

impl<'a, T> ReadChunk<'a, T> {
    /// # Safety
    ///
    /// `end.reserve` has just given `len` slots.
    #[inline]
    pub(super) unsafe fn new(end: &'a mut End<T, false>, len: usize) -> Self {
        Self {
            end,
            len,
            lends: PhantomData,
        }
    }

    /// The values in order: those before the ring wraps, and those after. The first slice is empty
    /// only if both are.
    ///
    /// ```
    /// let (mut producer, mut consumer) = cas_queue::spsc::ring(4);
    /// assert_eq!(producer.push_slice(&[1, 2, 3]), 3);
    /// let chunk = consumer.read_chunk(3)?;
    /// let (first, wrapped) = chunk.as_slices();
    /// assert_eq!(first.iter().chain(wrapped).sum::<u32>(), 6);
    /// # Ok::<(), cas_queue::spsc::ChunkError>(())
    /// ```
    #[inline]
    #[must_use]
    pub fn as_slices(&self) -> (&[T], &[T]) {
        let [first, wrapped] = self.end.runs(self.len);
        // SAFETY: the consumer's slots are full, and none is passed back while `self` is borrowed.
        unsafe { (&*first.read(), &*wrapped.read()) }
    }

    /// Like [`as_slices`](Self::as_slices), to change the values. A change stays with a value that
    /// is not committed.
    ///
    /// ```
    /// let (mut producer, mut consumer) = cas_queue::spsc::ring(4);
    /// assert_eq!(producer.push_slice(b"ab"), 2);
    /// consumer.read_chunk(1)?.as_mut_slices().0.make_ascii_uppercase();
    /// assert!(consumer.try_iter().eq(*b"Ab"));
    /// # Ok::<(), cas_queue::spsc::ChunkError>(())
    /// ```
    #[inline]
    #[must_use]
    pub fn as_mut_slices(&mut self) -> (&mut [T], &mut [T]) {
        let [first, wrapped] = self.end.runs(self.len);
        // SAFETY: as in `as_slices`, and the runs are apart.
        unsafe { (&mut *first.write(), &mut *wrapped.write()) }
    }

    /// Drops the first `count` values, and then frees their slots, all at once. If one of the drops
    /// panics, the rest still happens.
    ///
    /// ```
    /// let (mut producer, mut consumer) = cas_queue::spsc::ring(16);
    /// assert_eq!(producer.push_slice(b"one two"), 7);
    /// let chunk = consumer.read_chunk(consumer.len())?;
    /// let word = chunk.as_slices().0.iter().take_while(|&&byte| byte != b' ').count();
    /// chunk.commit(word + 1);
    /// assert!(consumer.try_iter().eq(*b"two"));
    /// # Ok::<(), cas_queue::spsc::ChunkError>(())
    /// ```
    ///
    /// # Panics
    ///
    /// If `count` is more than [`len`](Self::len). Nothing is popped then.
    #[inline]
    #[track_caller]
    pub fn commit(mut self, count: usize) {
        self.len -= left_after(count, self.len);
        if mem::needs_drop::<T>() {
            let mut values = self.into_iter();
            cas_core::drop_all(|| values.next());
        } else {
            // SAFETY: these slots are the chunk's, and their values need no drop.
            unsafe { self.end.pass_runs(count) };
        }
    }

    /// Drops every value, and then frees the slots, all at once.
    #[inline]
    pub fn commit_all(self) {
        let count = self.len;
        self.commit(count);
    }

    /// The number of values.
    #[must_use]
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether it has no value.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }
}

#[inline]
#[track_caller]
fn left_after(count: usize, len: usize) -> usize {
    assert!(
        count <= len,
        "cannot commit {count} slots of a chunk of {len}"
    );
    len - count
}

impl<'a, T> IntoIterator for ReadChunk<'a, T> {
    type Item = T;
    type IntoIter = ReadChunkIntoIter<'a, T>;

    #[inline]
    fn into_iter(self) -> Self::IntoIter {
        ReadChunkIntoIter(self)
    }
}

/// Moves the values out of a [`ReadChunk`]. Those that it does not reach stay in the ring.
///
/// Dropping it frees the emptied slots, all at once. After [`mem::forget`], the producer gets them
/// only when the consumer next takes a value or commits, if only a chunk of 0. Until then the ring
/// may be full to the producer and empty to the consumer.
#[doc(alias = "Drain")]
#[must_use = "iterators are lazy"]
pub struct ReadChunkIntoIter<'a, T>(ReadChunk<'a, T>);

impl<T> Iterator for ReadChunkIntoIter<'_, T> {
    type Item = T;

    #[inline]
    fn next(&mut self) -> Option<T> {
        let chunk = &mut self.0;
        let left = chunk.len.checked_sub(1)?;
        // SAFETY: the end owns the chunk's slots, which are full. It moves past this one, so the
        // value is not used again even if the iterator is forgotten.
        let value = unsafe { chunk.end.step(chunk.len).take() };
        chunk.len = left;
        Some(value)
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.0.len, Some(self.0.len))
    }
}

impl<T> ExactSizeIterator for ReadChunkIntoIter<'_, T> {}
impl<T> FusedIterator for ReadChunkIntoIter<'_, T> {}

impl<T> Drop for ReadChunkIntoIter<'_, T> {
    #[inline]
    fn drop(&mut self) {
        self.0.end.publish();
    }
}

/// Leaves the values out, so that `unwrap_err` works for every `T`.
macro_rules! debug_by_len {
    ($($type:ident),*) => {$(
        impl<T> fmt::Debug for $type<'_, T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.debug_struct(stringify!($type)).field("len", &self.len()).finish_non_exhaustive()
            }
        }
    )*};
}

debug_by_len!(WriteChunk, ReadChunk, ReadChunkIntoIter);
