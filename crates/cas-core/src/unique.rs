//! Identities that are never reused.

use std::ptr;

use crate::sync::atomic::AtomicU64;
use crate::sync::atomic::Ordering::Relaxed;

/// A count, and the address of its counter: a shared library has a counter of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Unique(u64, usize);

crate::shared_static! {
    static NEXT: AtomicU64 = AtomicU64::new(1);
}

impl Unique {
    /// Equal to none that `new` makes.
    pub(crate) const NONE: Self = Self(0, 0);

    pub(crate) fn new() -> Self {
        let counter: &AtomicU64 = &NEXT;
        Self(counter.fetch_add(1, Relaxed), ptr::from_ref(counter).addr())
    }
}
