//! A key that lets crossbeam's `SkipSet` say whether a call changed it.

use std::cmp::Ordering;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use crossbeam_skiplist::SkipSet;

const TAG_BITS: u32 = 43;
const CLAIMED: u64 = 1;

/// A key below two million, in the top bits of one word. The order ignores the other bits.
#[derive(Debug)]
pub struct SkipKey(AtomicU64);

impl SkipKey {
    #[inline]
    pub fn new(key: u64, tag: u64) -> Self {
        Self(AtomicU64::new((key << TAG_BITS) | tag))
    }

    /// Whether this call added `key`: it did if the key in the set has its random tag.
    #[inline]
    pub fn insert(set: &SkipSet<Self>, key: u64) -> bool {
        let tag = fastrand::u64(..1 << TAG_BITS) & !CLAIMED;
        let entry = set.get_or_insert(Self::new(key, tag));
        (entry.0.load(Relaxed) % (1 << TAG_BITS)) & !CLAIMED == tag
    }

    /// Whether this call removed `key`. Two racing calls may both get the entry, so one claims it.
    #[inline]
    pub fn remove(set: &SkipSet<Self>, key: u64) -> bool {
        let entry = set.remove(&Self::new(key, 0));
        entry.is_some_and(|entry| entry.0.fetch_or(CLAIMED, Relaxed) & CLAIMED == 0)
    }
}

impl Ord for SkipKey {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        (self.0.load(Relaxed) >> TAG_BITS).cmp(&(other.0.load(Relaxed) >> TAG_BITS))
    }
}

impl PartialOrd for SkipKey {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for SkipKey {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for SkipKey {}
