//! One interface for every stack and queue, and the items that go in them.

use std::iter;

use super::tally::Tally;

/// The item that tells a consumer to end.
pub const END: u64 = u64::MAX;

/// An item that carries a number.
pub trait Element: Send + Sync + 'static {
    fn new(id: u64) -> Self;
    /// Reads the whole item, as its consumer would.
    fn id(&self) -> u64;
}

macro_rules! element {
    ($type:ty, |$id:ident| $new:expr, |$item:ident| $read:expr) => {
        impl Element for $type {
            #[inline]
            fn new($id: u64) -> Self {
                $new
            }

            #[inline]
            fn id(&self) -> u64 {
                let $item = self;
                $read
            }
        }
    };
}

/// 256 bytes.
pub type Large = [u64; 32];

element!(u64, |id| id, |item| *item);
element!(Box<u64>, |id| Box::new(id), |item| **item);
element!(String, |id| id.to_string(), |s| s.parse().unwrap_or(!0));
element!(Large, |id| [id; 32], |a| a.iter().fold(0, |all, x| all | x));

/// A stack or a queue. Items go in and out as their numbers, so that none needs to be cloned.
pub trait Pool: Send + Sync + 'static {
    /// Whether `push` waits for room and `pop` for an item.
    const WAITS: bool;

    fn new() -> Self;
    fn push(&self, id: u64);
    fn pop(&self) -> Option<u64>;
}

/// Declares `Subject<E>`, a [`Pool`] that wraps a type whose elements are `E`.
macro_rules! declare_pool {
    ($waits:literal, $type:ty, $new:expr, |$pool:ident, $item:ident| $push:expr, $pop:expr) => {
        struct Subject<E: $crate::workload::pool::Element>($type);

        impl<E: $crate::workload::pool::Element> $crate::workload::pool::Pool for Subject<E> {
            const WAITS: bool = $waits;

            fn new() -> Self {
                Self($new)
            }

            #[inline]
            fn push(&self, id: u64) {
                let ($pool, $item) = (&self.0, E::new(id));
                let _ = $push;
            }

            #[inline]
            fn pop(&self) -> Option<u64> {
                let $pool = &self.0;
                // A statement of its own, so that a lock is released before the item is read.
                let item = $pop?;
                Some(item.id())
            }
        }
    };
}
pub(crate) use declare_pool;

/// Passes one item through an empty pool, and says whether it came back.
#[inline]
pub fn pass<P: Pool>(pool: &P, id: u64) -> bool {
    pool.push(id);
    pool.pop() == Some(id)
}

/// Pushes `count` items.
#[inline(never)]
pub fn fill<P: Pool>(pool: &P, count: u64) -> Tally {
    (0..count).inspect(|&id| pool.push(id)).collect()
}

/// Pops all that is left.
#[inline(never)]
pub fn drain<P: Pool>(pool: &P) -> Tally {
    iter::from_fn(|| pool.pop()).collect()
}
