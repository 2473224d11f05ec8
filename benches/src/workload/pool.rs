//! One face for every stack and queue, and the things that go in them.

use std::iter;

use super::tally::Tally;

/// An item that carries a number.
pub trait Element: Send + Sync + 'static {
    fn new(id: u64) -> Self;
    /// Reads the whole item, as its consumer would.
    fn id(&self) -> u64;
}

impl Element for u64 {
    #[inline]
    fn new(id: u64) -> Self {
        id
    }

    #[inline]
    fn id(&self) -> u64 {
        *self
    }
}

impl Element for Box<u64> {
    #[inline]
    fn new(id: u64) -> Self {
        Self::new(id)
    }

    #[inline]
    fn id(&self) -> u64 {
        **self
    }
}

impl Element for String {
    #[inline]
    fn new(id: u64) -> Self {
        id.to_string()
    }

    #[inline]
    fn id(&self) -> u64 {
        self.parse().unwrap_or(u64::MAX)
    }
}

/// 256 bytes.
pub type Bulky = [u64; 32];

impl Element for Bulky {
    #[inline]
    fn new(id: u64) -> Self {
        [id; 32]
    }

    #[inline]
    fn id(&self) -> u64 {
        self.iter().fold(0, |all, word| all | word)
    }
}

/// A stack or a queue. Items go in and out as their numbers, so that none needs to be cloned.
pub trait Pool: Send + Sync + 'static {
    /// Whether `take` waits for an item, and so comes back empty only after `close`.
    const WAITS: bool = false;

    fn new() -> Self;
    fn put(&self, id: u64);
    fn take(&self) -> Option<u64>;
    /// Sends the waiting consumers home, once the pool is drained.
    fn close(&self, _consumers: usize) {}
}

/// Implements [`Pool`] for a type over any element `E`, from its `new`, push and pop.
macro_rules! pool {
    ($type:ty, $new:expr, |$pool:ident, $item:ident| $push:expr, $pop:expr) => {
        impl<E: $crate::workload::pool::Element> $crate::workload::pool::Pool for $type {
            fn new() -> Self {
                $new
            }

            #[inline]
            fn put(&self, id: u64) {
                let ($pool, $item): (&Self, E) = (self, E::new(id));
                let _ = $push;
            }

            #[inline]
            fn take(&self) -> Option<u64> {
                let $pool: &Self = self;
                // A statement of its own, so that a lock is let go before the item is read.
                let item = $pop?;
                Some(item.id())
            }
        }
    };
    ($type:ty) => {
        pool!($type, Self::new(), |pool, item| pool.push(item), pool.pop());
    };
}
pub(crate) use pool;

/// Passes one item through an empty pool, and says whether it came back.
#[inline]
pub fn pass<P: Pool>(pool: &P, id: u64) -> bool {
    pool.put(id);
    pool.take() == Some(id)
}

/// Puts in `count` items, from one thread.
#[inline(never)]
pub fn fill<P: Pool>(pool: &P, count: u64) -> Tally {
    (0..count).inspect(|&id: &u64| pool.put(id)).collect()
}

/// Takes out all that is left.
#[inline(never)]
pub fn drain<P: Pool>(pool: &P) -> Tally {
    iter::from_fn(|| pool.take()).collect()
}

/// A queue that swallows its first item.
#[cfg(test)]
pub struct Lossy(std::sync::Once, crossbeam_queue::SegQueue<u64>);

#[cfg(test)]
impl Pool for Lossy {
    fn new() -> Self {
        Self(std::sync::Once::new(), crossbeam_queue::SegQueue::new())
    }

    fn put(&self, id: u64) {
        let mut is_first = false;
        self.0.call_once(|| is_first = true);
        if !is_first {
            self.1.push(id);
        }
    }

    fn take(&self) -> Option<u64> {
        self.1.pop()
    }
}
