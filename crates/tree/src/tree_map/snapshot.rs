//! A range at one instant: copy its leaves, and then see that all of them are still in the tree.
//!
//! Each was in the tree from its visit to its check, and so all were between the two passes. They
//! leave no gap: each reached to the separator at which the next was found, and ranges only grow.

use std::borrow::Borrow;
use std::mem;
use std::ops::RangeBounds;

use cas_core::Backoff;
use cas_core::sync::atomic::Ordering::{Relaxed, SeqCst};
use cas_core::sync::atomic::{AtomicUsize, fence};

use super::TreeMap;
use super::iter::Cut;
use super::search::{Cursor, Side, Stale};

/// How long writers hold back for a snapshot that they have spoilt, in pauses of 64 spin hints.
///
/// It is a budget that the writers use up, so a snapshot that is frozen delays them only once.
pub(super) struct Pause(AtomicUsize);

impl Pause {
    /// The budget's limit: about a tenth of a second.
    const LONGEST: usize = if cfg!(cas_steps) { 16 } else { 1 << 16 };

    cas_core::const_fn! {
        pub(super) const fn new() -> Self {
            Self(AtomicUsize::new(0))
        }
    }

    /// It only saves time, so a model leaves it out.
    fn set(&self, pauses: usize) {
        if cfg!(not(loom)) {
            self.0.store(pauses.min(Self::LONGEST), Relaxed);
        }
    }

    #[inline]
    pub(super) fn sit_out(&self) {
        if cfg!(not(loom)) && self.0.load(Relaxed) > 0 {
            self.use_up();
        }
    }

    #[cold]
    fn use_up(&self) {
        // One budget at most, even if a snapshot keeps asking.
        for _ in 0..self.0.load(Relaxed) {
            let left = self.0.load(Relaxed);
            if left == 0 {
                return;
            }
            _ = self.0.compare_exchange(left, left - 1, Relaxed, Relaxed);
            Backoff::starting_at(64).spin();
        }
    }
}

impl<K: Ord + Clone, V> TreeMap<K, V> {
    /// What `copy` makes of each entry that was in `range` at one instant.
    pub(crate) fn snapshot_with<Q: Ord + ?Sized, T>(
        &self,
        range: &impl RangeBounds<Q>,
        copy: impl Fn(&K, &V) -> T,
    ) -> Vec<T>
    where
        K: Borrow<Q>,
    {
        let (mut copies, mut pauses) = (Vec::new(), 0_usize);
        let mut failures = 0;
        while self.try_snapshot(range, &copy, &mut copies).is_err() {
            failures += 1;
            // The first failure is taken for bad luck.
            pauses = pauses.saturating_mul(2).max(copies.len() / 4 + 8);
            copies.clear();
            if failures > 1 {
                self.pause.set(pauses);
            }
        }
        if failures > 1 {
            self.pause.set(0);
        }
        copies
    }

    fn try_snapshot<Q: Ord + ?Sized, T>(
        &self,
        range: &impl RangeBounds<Q>,
        copy: &impl Fn(&K, &V) -> T,
        copies: &mut Vec<T>,
    ) -> Result<(), Stale>
    where
        K: Borrow<Q>,
    {
        let (start, end) = (Cut::of(range, Side::Right), Cut::of(range, Side::Left));
        // The cursors keep their leaves from being freed, and so their addresses from coming back.
        let mut visited: Vec<Cursor<'_, K, V>> = Vec::new();
        let mut cursor = Cursor::new(self);
        let mut next = cursor.descend_to_fence(start.route(), Side::Right)?;
        loop {
            // A leaf whose range has grown can be met twice.
            if !visited.last().is_some_and(|last| last.is_with(&cursor)) {
                for index in start.place(&cursor)?..end.place(&cursor)? {
                    let entry = cursor.entry(index)?;
                    copies.push(copy(entry.key(), entry.value()));
                }
            }
            // SAFETY: `self` is the map.
            let Some(passed) = next.filter(|key| end.admits(unsafe { key.get() }.borrow())) else {
                break;
            };
            visited.push(mem::replace(&mut cursor, Cursor::new(self)));
            next = cursor.cross(&passed, Side::Right)?;
        }
        // SeqCst: pairs with the fence with which a writer starts its next call. So if we saw the
        // later of two writes, we see the earlier one below.
        // No model: there a fence follows the end of each guard, and so stands in for this one.
        fence(SeqCst);
        // The last leaf needs no check: the instant is that of its visit.
        visited.iter().try_for_each(Cursor::validate)
    }
}
