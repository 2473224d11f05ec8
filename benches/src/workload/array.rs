//! Bounded queues whose calls never wait.

use std::hint::black_box;

use crossbeam_utils::{Backoff, CachePadded};

use super::pool::{Element, Pool};
use super::tally::Tally;
use crate::metric::Reading;
use crate::plan::Runner;
use crate::threads;

/// A bounded queue of `E`, which hands back what it refuses or displaces.
pub trait Array: Send + Sync + 'static {
    type E: Element;

    fn new(capacity: usize) -> Self;
    fn push(&self, item: Self::E) -> Result<(), Self::E>;
    fn force_push(&self, item: Self::E) -> Option<Self::E>;
    fn pop(&self) -> Option<Self::E>;
}

/// An [`Array`] as a pool: a push that finds it full backs off and tries again.
pub struct Retrying<A, const CAPACITY: usize>(A);

impl<A: Array, const CAPACITY: usize> Pool for Retrying<A, CAPACITY> {
    const WAITS: bool = false;

    fn new() -> Self {
        Self(A::new(black_box(CAPACITY)))
    }

    #[inline]
    fn push(&self, id: u64) {
        let (mut item, backoff) = (A::E::new(id), Backoff::new());
        while let Err(refused) = self.0.push(item) {
            item = refused;
            backoff.snooze();
        }
    }

    #[inline]
    fn pop(&self) -> Option<u64> {
        Some(self.0.pop()?.id())
    }
}

/// The time for each item as `threads` threads force items into a full queue.
pub fn forcing<A: Array>(capacity: usize, threads: usize) -> Runner {
    Box::new(move |turn| {
        let queue: &A = &CachePadded::new(A::new(capacity));
        let (elapsed, tallies) = threads::run(threads, turn.length, &|thread, stop| {
            let (mut pushed, mut displaced) = (Tally::default(), Tally::default());
            stop.repeat(|count| {
                let id = ((thread as u64) << 40) + count;
                pushed.record(id);
                if let Some(item) = queue.force_push(A::E::new(id)) {
                    displaced.record(item.id());
                }
            });
            (pushed, displaced)
        });
        let pushed: Tally = tallies.iter().map(|tally| tally.0).sum();
        let left: Tally = std::iter::from_fn(|| Some(queue.pop()?.id())).collect();
        pushed.must_match(left + tallies.iter().map(|tally| tally.1).sum())?;
        Ok(Reading::timed(elapsed, pushed.count))
    })
}
