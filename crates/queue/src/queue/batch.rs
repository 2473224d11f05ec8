//! Batches: one claim at an end stands for many values.

use std::mem::{self, MaybeUninit};

use super::Queue;
use super::ring::Ring;

/// How many values a push gathers before it claims the tail.
const BATCH: usize = 32;
/// A value of more bytes costs more to gather than to push alone.
const LARGEST_GATHERED: usize = 128;

/// Values on their way in. The user's iterator runs while they gather, and never during a claim.
struct Batch<'a, T> {
    queue: &'a Queue<T>,
    values: [MaybeUninit<T>; BATCH],
    len: usize,
}

impl<T> Batch<'_, T> {
    fn flush(&mut self) {
        let (tail, len) = (&self.queue.tail, mem::take(&mut self.len));
        let mut pushed = 0;
        while pushed < len {
            // SAFETY: the first `len` values were written. Each goes in once, and is not dropped here.
            pushed += unsafe {
                let rest = self.values.as_ptr().add(pushed).cast();
                match tail.try_push(tail.load(), rest, len - pushed) {
                    0 => {
                        self.queue.push_again(rest);
                        1
                    }
                    count => count,
                }
            };
        }
    }
}

/// Runs after a panic in the iterator too, so no value that it has yielded is lost.
impl<T> Drop for Batch<'_, T> {
    fn drop(&mut self) {
        self.flush();
    }
}

impl<T> Queue<T> {
    /// Adds `values` at the back, in order. It is lock-free, and up to 32 values share the cost of one
    /// push.
    ///
    /// The batch is not atomic: a pop may take its first values before the last are in, and other
    /// threads' values may come between them. A value may stay out of sight until the iterator has
    /// yielded 31 more, or has ended, so use [`push`](Self::push) with an iterator that waits.
    ///
    /// ```
    /// let queue = cas_queue::Queue::new();
    /// queue.push_many(1..=3);
    /// assert!(queue.into_iter().eq([1, 2, 3]));
    /// ```
    #[doc(alias("enqueue_bulk", "push_batch", "push_iter"))]
    pub fn push_many(&self, values: impl IntoIterator<Item = T>) {
        if size_of::<T>() > LARGEST_GATHERED {
            values.into_iter().for_each(|value| self.push(value));
        } else {
            self.gather(values.into_iter());
        }
    }

    /// Apart, so that no call stack has to hold a batch of large values.
    fn gather(&self, values: impl Iterator<Item = T>) {
        let mut batch = Batch {
            queue: self,
            values: [const { MaybeUninit::uninit() }; BATCH],
            len: 0,
        };
        for value in values {
            batch.values[batch.len].write(value);
            batch.len += 1;
            if batch.len == BATCH {
                batch.flush();
            }
        }
    }

    /// Moves up to `limit` values from the front to the end of `buffer`, in order, and returns how
    /// many. It stops short only if it finds the queue empty. It is lock-free, and many values share
    /// the cost of one pop.
    ///
    /// The batch is not atomic: other threads may take values from between these.
    ///
    /// ```
    /// let queue = cas_queue::Queue::from([1, 2, 3]);
    /// let mut batch = Vec::new();
    /// assert_eq!(queue.pop_many(&mut batch, 2), 2);
    /// assert_eq!(queue.pop_many(&mut batch, 2), 1);
    /// assert_eq!(batch, [1, 2, 3]);
    /// ```
    #[doc(alias("recv_many", "try_dequeue_bulk", "pop_batch", "steal_batch"))]
    pub fn pop_many(&self, buffer: &mut Vec<T>, limit: usize) -> usize {
        let mut left = limit;
        while left > 0 {
            // Room comes before the claim, so a buffer that cannot grow loses no value.
            if buffer.len() == buffer.capacity() {
                buffer.reserve(left.min(self.len()));
            }
            let most = left.min(buffer.capacity() - buffer.len()) as u64;
            let claimed = (most > 0).then(|| self.head.pop(&self.tail, most));
            let Some((ring, positions)) = claimed.flatten() else {
                break;
            };
            left -= (positions.end - positions.start) as usize;
            // SAFETY: we have claimed the positions, and those still unread keep the ring alive.
            buffer.extend(positions.map(|it| unsafe { Ring::at(ring.as_ptr()).read(it) }));
        }
        limit - left
    }
}
