//! A wait-free ring between one producer and one consumer (Lamport, 1983).
//!
//! ```
//! use cas_queue::spsc;
//!
//! let (mut producer, mut consumer) = spsc::ring(4);
//! std::thread::spawn(move || {
//!     producer.push(1).unwrap();
//!     assert_eq!(producer.push_slice(&[2, 3]), 2);
//! });
//!
//! let mut received = Vec::new();
//! loop {
//!     // Ask first: whatever was pushed before the producer went is then sure to be seen.
//!     let closed = consumer.is_closed();
//!     match consumer.pop() {
//!         Some(value) => received.push(value),
//!         None if closed => break,
//!         None => std::thread::yield_now(),
//!     }
//! }
//! assert_eq!(received, [1, 2, 3]);
//! ```
//!
//! | To move                    | The producer has                       | The consumer has                     |
//! |----------------------------|----------------------------------------|--------------------------------------|
//! | one value                  | [`push`](Producer::push)               | [`pop`](Consumer::pop)               |
//! | copies of a slice          | [`push_slice`](Producer::push_slice)   | [`pop_slice`](Consumer::pop_slice)   |
//! | values of an iterator      | [`push_iter`](Producer::push_iter)     | [`try_iter`](Consumer::try_iter)     |
//! | nothing, and work in place | [`write_chunk`](Producer::write_chunk) | [`read_chunk`](Consumer::read_chunk) |
//! | bytes                      | [`Write`](std::io::Write)              | [`Read`](std::io::Read)              |
//!
//! ```
//! use std::io::{ErrorKind, Read, Write};
//!
//! let (mut producer, mut consumer) = cas_queue::spsc::ring(4);
//! assert_eq!(producer.write(b"ringing")?, 4);
//! assert_eq!(producer.write(b"ing").unwrap_err().kind(), ErrorKind::WouldBlock);
//! drop(producer);
//! let mut bytes = Vec::new();
//! consumer.read_to_end(&mut bytes)?;
//! assert_eq!(bytes, b"ring");
//! # Ok::<(), std::io::Error>(())
//! ```
//!
//! # Guarantees
//!
//! Every call is wait-free. It uses only loads and stores, with no fence and no read-modify-write,
//! and never allocates, locks or makes a system call. Only making the ring and dropping an end do
//! more. An end on the heels of a busy other one pauses for 16 spin hints now and then. The buffer
//! starts untouched, so the first lap can meet page faults.
//!
//! | Call                                     | Takes effect at                                                |
//! |------------------------------------------|----------------------------------------------------------------|
//! | a push, `write`, a `WriteChunk`'s commit | the store of the producer's count: the values appear at once   |
//! | a pop, `read`, a `ReadChunk`'s commit    | the store of the consumer's count                              |
//! | any other, a refusal                     | the load of the other end's count, or of the mark that it left |
//!
//! Each value arrives once and in order, and the ring never holds more than its capacity. An end
//! sees the other's calls in order, and sees at least all that [happen before] its own.
//!
//! That is a little less than linearizability. A store takes a moment to reach the other core, so
//! "full", "empty", "open" and a length can be out of date, even at both ends at once. The error is
//! always on the safe side, and trying again mends it. It matters if you put a thread to sleep on
//! such an answer: a `SeqCst` [fence](std::sync::atomic::fence) after each call, at both ends, makes
//! the ring linearizable.
//!
//! [happen before]: std::sync::atomic#memory-model-for-atomic-accesses
//!
//! # Memory
//!
//! All of it is allocated at the start: the capacity times the size of a value, and under 2 KiB
//! more. The end that is dropped last frees it, and drops the values that are left.
//!
//! # When to pick something else
//!
//! For more threads than two, pick [`ArrayQueue`](crate::ArrayQueue). To sleep while it is empty or
//! full, pick [`BoundedQueue`](crate::BoundedQueue) or cas-channel. For no bound, pick
//! [`Queue`](crate::Queue).

mod chunk;
mod consumer;
mod end;
mod io;
mod pace;
mod producer;
mod run;
mod shared;

use cas_core::sync::Arc;

pub use chunk::{ChunkError, ReadChunk, ReadChunkIntoIter, WriteChunk};
pub use consumer::{Consumer, TryIter};
use end::End;
pub use producer::Producer;
use shared::Shared;

/// Makes a ring that holds up to exactly `capacity` values, and returns its two ends.
///
/// # Panics
///
/// If `capacity` is 0, if that many values, of at least a byte each, overflow the address space, or
/// if the allocator has no room for them.
#[doc(alias("RingBuffer", "HeapRb", "rtrb", "ringbuf"))]
#[must_use]
#[track_caller]
pub fn ring<T>(capacity: usize) -> (Producer<T>, Consumer<T>) {
    ring_from(0, capacity)
}

/// A ring whose counts start at `count`.
#[track_caller]
fn ring_from<T>(count: usize, capacity: usize) -> (Producer<T>, Consumer<T>) {
    let shared = Arc::new(Shared::new(count, capacity));
    (
        Producer(End::new(Arc::clone(&shared), count)),
        Consumer(End::new(shared, count)),
    )
}

#[cfg(all(test, not(loom)))]
mod tests {
    use std::rc::Rc;

    /// On a 32-bit target that takes seconds.
    #[test]
    fn the_counts_may_wrap() {
        for before in 0..200 {
            let (mut producer, mut consumer) = super::ring_from(usize::MAX - before, 3);
            for round in 0..100 {
                assert_eq!(producer.push_slice(&[round, 1]), 2);
                assert!(producer.push(2).is_ok() && producer.push(3).is_err());
                assert_eq!((producer.len(), consumer.len()), (3, 3));
                let mut rest = [0; 3];
                assert_eq!(consumer.pop(), Some(round));
                assert_eq!((consumer.pop_slice(&mut rest), rest), (2, [1, 2, 0]));
            }
        }
        let value = Rc::new(());
        let (mut producer, consumer) = super::ring_from(usize::MAX - 1, 3);
        (0..3).for_each(|_| producer.push(Rc::clone(&value)).unwrap());
        drop((producer, consumer));
        assert_eq!(Rc::strong_count(&value), 1);
    }
}
