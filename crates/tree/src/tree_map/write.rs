//! The change of one entry: copy its leaf, and swap the link to it. That CAS is the linearization
//! point.
//!
//! A write that finds its leaf too long or too short restructures *first*, and only once. So all
//! comparisons and clones precede the change, and losing a split never keeps a write from finishing.

use std::borrow::Borrow;
use std::mem;
use std::ops::Range;

use cas_core::sync::atomic::Ordering::{Relaxed, Release};
use cas_core::{Backoff, Marked};

use super::TreeMap;
use super::branch::Branch;
use super::entry::{Entry, OwnedPair};
use super::leaf::Leaf;
use super::node::{Draft, Header};
use super::restructure::Repair;
use super::search::{Cursor, Side, Stale, route_to};

/// Drops `leftovers`, and returns `result`. If a drop panics after a `return`, Rust leaks the result,
/// and with an entry its hazard pointer.
pub(super) fn dropping<R>(leftovers: impl Sized, result: R) -> R {
    drop(leftovers);
    result
}

/// One call's attempts to change the map.
pub(super) struct Writer<'a, K, V> {
    cursor: Cursor<'a, K, V>,
    backoff: Backoff,
    has_restructured: bool,
}

impl<'a, K: Ord + Clone, V> Writer<'a, K, V> {
    #[inline(always)]
    pub(super) fn new(map: &'a TreeMap<K, V>) -> Self {
        map.pause.sit_out();
        Self {
            cursor: Cursor::new(map),
            backoff: Backoff::starting_at(64),
            has_restructured: false,
        }
    }

    pub(super) fn insert(&mut self, mut new: OwnedPair<K, V>) -> Option<Entry<'a, K, V>> {
        loop {
            new = match self.cursor.find_entry(new.key()) {
                Ok((index, old)) => match self.try_replace(index, &old, new) {
                    Ok(()) => return Some(old),
                    Err(new) => new,
                },
                Err(index) => self.try_add(index, new).err()?,
            };
        }
    }

    pub(super) fn try_insert(&mut self, key: K, value: V) -> Result<(), (K, V)> {
        let Err(mut index) = self.cursor.find(&key) else {
            return Err((key, value));
        };
        let mut new = OwnedPair::new(key, value);
        while let Err(back) = self.try_add(index, new) {
            new = back;
            index = match self.cursor.find(new.key()) {
                Ok(_) => return Err(new.into_inner()),
                Err(index) => index,
            };
        }
        Ok(())
    }

    pub(super) fn get_or_insert_with(
        &mut self,
        key: K,
        make: impl FnOnce() -> V,
    ) -> Entry<'a, K, V> {
        let mut index = match self.cursor.find_entry(&key) {
            Ok((_, found)) => return dropping((key, make), found),
            Err(index) => index,
        };
        let mut new = OwnedPair::new(key, make());
        let (pair, mut guard) = (new.as_ptr(), self.cursor.map.domain.guard());
        guard.announce(pair.as_ptr());
        while let Err(back) = self.try_add(index, new) {
            new = back;
            index = match self.cursor.find_entry(new.key()) {
                Ok((_, found)) => return dropping(new, found),
                Err(index) => index,
            };
        }
        // SAFETY: the guard announced the pair before any other thread could retire it.
        unsafe { Entry::new(pair, guard) }
    }

    pub(super) fn update<Q: Ord + ?Sized>(
        &mut self,
        key: &Q,
        mut change: impl FnMut(&V) -> V,
    ) -> Option<Entry<'a, K, V>>
    where
        K: Borrow<Q>,
    {
        let (mut index, mut old) = self.cursor.find_entry(key).ok()?;
        loop {
            let mut new = OwnedPair::new(old.key().clone(), change(old.value()));
            // A change to a neighbour costs another attempt, but no second call of `change`.
            loop {
                new = match self.try_replace(index, &old, new) {
                    Ok(()) => return Some(old),
                    Err(new) => new,
                };
                let found;
                (index, found) = self.cursor.find_entry(key).ok()?;
                if found.as_ptr() != old.as_ptr() {
                    old = found;
                    break;
                }
            }
        }
    }

    /// Removes the entry with `key`, if it `is_wanted`.
    pub(super) fn remove<Q: Ord + ?Sized>(
        &mut self,
        key: &Q,
        is_wanted: impl Fn(&Entry<'a, K, V>) -> bool,
    ) -> Option<Entry<'a, K, V>>
    where
        K: Borrow<Q>,
    {
        loop {
            let (index, old) = self.cursor.find_entry(key).ok()?;
            if !is_wanted(&old) {
                return None;
            }
            let is_short = Repair::Merge.suits(&self.cursor.node());
            let ready = self.prepare(is_short.then_some(Repair::Merge), &route_to(key));
            if ready.and_then(|()| self.try_remove(index, &old)).is_ok() {
                return Some(old);
            }
        }
    }

    /// Removes the outermost entry on `side`. `read` sees each candidate before it is removed.
    pub(super) fn pop<T>(
        &mut self,
        side: Side,
        read: impl Fn(&K) -> T,
    ) -> Option<(Entry<'a, K, V>, T)> {
        loop {
            let (index, old) = self.cursor.find_end(side)?;
            // A leaf that is being drained merges as late as it can, and so once only.
            let is_last = self.cursor.leaf().len() == 1;
            if (self.prepare(is_last.then_some(Repair::Merge), &side.route())).is_ok() {
                let seen = read(old.key());
                if self.try_remove(index, &old).is_ok() {
                    return Some((old, seen));
                }
            }
        }
    }

    /// Fails if it had to work on the tree's shape, which leaves the cursor elsewhere.
    #[inline]
    fn prepare(
        &mut self,
        repair: Option<Repair>,
        route: &dyn Fn(&Branch<K>) -> usize,
    ) -> Result<(), Stale> {
        if self.cursor.is_frozen() {
            self.cursor.help();
            return Err(Stale);
        }
        match repair {
            Some(Repair::Merge) if self.cursor.is_at_root() => Ok(()),
            Some(repair) if !mem::replace(&mut self.has_restructured, true) => {
                self.cursor.restructure(repair, route);
                Err(Stale)
            }
            _ => Ok(()),
        }
    }

    /// Adds `new` to the cursor's leaf at `index`, or hands it back.
    #[inline]
    fn try_add(&mut self, index: usize, new: OwnedPair<K, V>) -> Result<(), OwnedPair<K, V>> {
        let is_long = Repair::Split.suits(&self.cursor.node());
        let ready = self.prepare(is_long.then_some(Repair::Split), &route_to(new.key()));
        if ready.is_err() {
            return Err(new);
        }
        self.try_put(index..index, new)?;
        self.cursor.map.len.fetch_add(1, Relaxed);
        Ok(())
    }

    /// Puts `new` in the place of `old`, the leaf's entry `index`, or hands it back.
    #[inline]
    fn try_replace(
        &mut self,
        index: usize,
        old: &Entry<'a, K, V>,
        new: OwnedPair<K, V>,
    ) -> Result<(), OwnedPair<K, V>> {
        if self.cursor.is_frozen() {
            self.cursor.help();
            return Err(new);
        }
        self.try_put(index..index + 1, new)?;
        // SAFETY: the leaf that we have linked lacks it.
        unsafe { self.cursor.map.retire_pair(old.as_ptr()) };
        Ok(())
    }

    /// Removes `old`, the leaf's entry `index`.
    #[inline]
    fn try_remove(&mut self, index: usize, old: &Entry<'a, K, V>) -> Result<(), Stale> {
        self.swap_leaf(self.copy_leaf(index..index + 1, Leaf::EMPTY))?;
        self.cursor.map.len.fetch_sub(1, Relaxed);
        // SAFETY: the leaf that we have linked lacks it.
        unsafe { self.cursor.map.retire_pair(old.as_ptr()) };
        Ok(())
    }

    #[inline]
    fn try_put(&mut self, gap: Range<usize>, new: OwnedPair<K, V>) -> Result<(), OwnedPair<K, V>> {
        let copy = self.copy_leaf(gap, Leaf::single(new.key(), &new.as_ptr()));
        if self.swap_leaf(copy).is_err() {
            return Err(new);
        }
        // The tree owns it now.
        mem::forget(new);
        Ok(())
    }

    /// A copy of the cursor's leaf, with `added` in the place of the entries in `gap`.
    #[inline(always)]
    fn copy_leaf(&self, gap: Range<usize>, added: Leaf<'_, K, V>) -> Option<Draft<K, V>> {
        let leaf = self.cursor.leaf();
        Leaf::concat([leaf.run(0..gap.start), added, leaf.run(gap.end..leaf.len())])
    }

    /// Replaces the cursor's leaf, whose link was not frozen.
    #[inline]
    fn swap_leaf(&mut self, copy: Option<Draft<K, V>>) -> Result<(), Stale> {
        if !self.cursor.swap(copy.as_ref().map(Draft::as_ptr)) {
            drop(copy);
            // Writers that collide are usually at one end of a queue. Taking long turns there keeps the leaf in one cache.
            (0..4).for_each(|_| self.backoff.spin());
            return Err(Stale);
        }
        mem::forget(copy);
        let (_, old) = self.cursor.link();
        if !old.is_null() {
            // SAFETY: our CAS has unlinked it.
            unsafe { self.cursor.map.retire_leaf(old) };
        }
        Ok(())
    }
}

impl<K: Clone, V> Cursor<'_, K, V> {
    /// Puts `new` in the cursor's link, unless that has changed. `None` leaves the link null, and
    /// frozen unless it is the root: whoever comes there next then rebuilds the branch without it.
    #[inline]
    pub(super) fn swap(&self, new: Option<*mut Header>) -> bool {
        let (link, old) = self.link();
        let new = new.map_or(Marked::null().with_mark(!self.is_at_root()), Marked::new);
        // Release: pairs with the Acquire by which a cursor or a freeze reads the link.
        (link.compare_exchange(Marked::new(old), new, Release, Relaxed)).is_ok()
    }
}
