//! Iteration. Each end of an iterator walks along its leaf, and from there to the next. When its
//! leaf is replaced, it searches for the last key that it gave.

use std::borrow::Borrow;
use std::cmp::Ordering;
use std::iter::FusedIterator;
use std::marker::PhantomData;
use std::ops::Bound::{self, Excluded, Included, Unbounded};
use std::ops::{RangeBounds, RangeFull};
use std::{fmt, vec};

use super::TreeMap;
use super::branch::Branch;
use super::entry::{Entry, OwnedPair};
use super::node::is_inline;
use super::search::{Cursor, HeldKey, Side, Stale};

/// One bound of a range: a place between keys.
pub(super) struct Cut<'q, Q: ?Sized> {
    pub(super) bound: Bound<&'q Q>,
    /// On which side of the cut the range lies.
    pub(super) inside: Side,
}

impl<'q, Q: Ord + ?Sized> Cut<'q, Q> {
    /// The cut at which a walk through `range` towards `side` starts.
    pub(super) fn of(range: &'q impl RangeBounds<Q>, side: Side) -> Self {
        let bound = match side {
            Side::Right => range.start_bound(),
            Side::Left => range.end_bound(),
        };
        Self {
            bound,
            inside: side,
        }
    }

    /// The cut that leaves out `key`, and all that a walk towards `side` passes before it.
    pub(super) fn past(key: &'q Q, side: Side) -> Self {
        Self {
            bound: Excluded(key),
            inside: side,
        }
    }

    #[inline]
    fn is_after(&self, key: &Q) -> bool {
        match (self.bound, self.inside) {
            (Unbounded, side) => side == Side::Left,
            (Included(bound), Side::Right) | (Excluded(bound), Side::Left) => {
                key.cmp(bound).is_lt()
            }
            (Included(bound), Side::Left) | (Excluded(bound), Side::Right) => {
                key.cmp(bound).is_le()
            }
        }
    }

    #[inline]
    pub(super) fn admits(&self, key: &Q) -> bool {
        self.is_after(key) == (self.inside == Side::Left)
    }

    /// Whether a walk that goes on to `key` has got past this cut's own key, asked the other way round.
    /// It always has, unless `Ord` is inconsistent: a walk that would go round in circles then ends.
    pub(super) fn is_passed_by(&self, key: &Q) -> bool {
        let onwards = if self.inside == Side::Right {
            Ordering::Less
        } else {
            Ordering::Greater
        };
        matches!(self.bound, Excluded(own) if own.cmp(key) == onwards)
    }

    pub(super) fn route<K: Borrow<Q>>(&self) -> impl Fn(&Branch<K>) -> usize {
        |branch| branch.route(|separator| self.is_after(separator.borrow()))
    }

    /// How many of the keys in the cursor's leaf lie before the cut.
    pub(super) fn place<K: Borrow<Q> + Clone, V>(
        &self,
        at: &Cursor<'_, K, V>,
    ) -> Result<usize, Stale> {
        let (Ok(index) | Err(index)) = at.search_leaf(|key| match self.is_after(key.borrow()) {
            true => Ordering::Less,
            false => Ordering::Greater,
        })?;
        Ok(index)
    }
}

/// One end of an iterator.
struct End<'a, K, V> {
    /// The leaf and the index of the last entry that this end gave.
    position: Option<(Cursor<'a, K, V>, usize)>,
    /// The last key that this end gave.
    last: Option<HeldKey<K>>,
}

impl<'a, K: Ord + Clone, V> End<'a, K, V> {
    const NEW: Self = Self {
        position: None,
        last: None,
    };

    fn last<Q: ?Sized>(&self) -> Option<&Q>
    where
        K: Borrow<Q>,
    {
        // SAFETY: the iterator borrows the map.
        Some(unsafe { self.last.as_ref()?.get() }.borrow())
    }

    /// The next entry towards `side`. It fails if that takes a search.
    #[inline(always)]
    fn walk(&mut self, side: Side) -> Result<Option<Entry<'a, K, V>>, Stale> {
        let (cursor, index) = self.position.as_mut().ok_or(Stale)?;
        *index = match side.beside(*index, cursor.leaf().len()) {
            Some(next) => next,
            None if cursor.is_at_root() && !cursor.is_frozen() => return Ok(None),
            None => cursor.enter_next_leaf(side)?,
        };
        cursor.entry_and_key(*index, &mut self.last).map(Some)
    }

    /// The first entry past the last one, or else past `start`.
    #[inline(never)]
    fn search<Q: Ord + ?Sized>(
        &mut self,
        map: &'a TreeMap<K, V>,
        start: Cut<'_, Q>,
    ) -> Option<Entry<'a, K, V>>
    where
        K: Borrow<Q>,
    {
        let side = start.inside;
        let mut cursor = self
            .position
            .take()
            .map_or_else(|| Cursor::new(map), |(old, _)| old);
        loop {
            let past_last = self.last().map(|last| Cut::past(last, side));
            let Ok(found) = cursor.seek(past_last.as_ref().unwrap_or(&start)) else {
                continue;
            };
            let index = found?;
            let mut key = None;
            let Ok(entry) = cursor.entry_and_key(index, &mut key) else {
                continue;
            };
            if past_last.is_some_and(|cut| !cut.is_passed_by(entry.key().borrow())) {
                return None;
            }
            if is_inline::<K>() {
                let (before, after) = cursor.leaf().split_at(index);
                if side == Side::Left { before } else { after }.prefetch_pairs();
            }
            (self.position, self.last) = (Some((cursor, index)), key);
            return Some(entry);
        }
    }
}

impl<K: Ord + Clone, V> Cursor<'_, K, V> {
    /// Goes to the next leaf on `side`, and returns the index of its nearest entry.
    #[inline(never)]
    fn enter_next_leaf(&mut self, side: Side) -> Result<usize, Stale> {
        self.go_sideways(side)?;
        self.leaf().prefetch_pairs();
        side.opposite().end_of(self.leaf().len()).ok_or(Stale)
    }

    /// Goes to the first entry that `cut` admits, and returns its index.
    fn seek<Q: Ord + ?Sized>(&mut self, cut: &Cut<'_, Q>) -> Result<Option<usize>, Stale>
    where
        K: Borrow<Q>,
    {
        let side = cut.inside;
        let mut fence = self.descend_to_fence(cut.route(), side)?;
        loop {
            let place = cut.place(self)?;
            match side {
                Side::Right if place < self.leaf().len() => return Ok(Some(place)),
                Side::Left if place > 0 => return Ok(Some(place - 1)),
                _ => {}
            }
            let Some(passed) = fence else {
                return Ok(None);
            };
            fence = self.cross(&passed, side)?;
        }
    }

    /// Goes to the leaf beyond `fence`, and returns that leaf's own fence on `side`.
    pub(super) fn cross(
        &mut self,
        fence: &HeldKey<K>,
        side: Side,
    ) -> Result<Option<HeldKey<K>>, Stale> {
        // SAFETY: the cursor borrows the map.
        let beyond = Cut::past(unsafe { fence.get() }, side);
        let next = self.descend_to_fence(beyond.route(), side)?;
        // SAFETY: as above.
        Ok(next.filter(|next| beyond.is_passed_by(unsafe { next.get() })))
    }
}

/// The entries of a range, from [`TreeMap::range`]. It stays on its thread.
#[must_use = "iterators are lazy"]
pub struct Range<'a, Q: ?Sized, R, K, V> {
    /// None once the iterator has ended.
    map: Option<&'a TreeMap<K, V>>,
    range: R,
    front: End<'a, K, V>,
    back: End<'a, K, V>,
    bounds: PhantomData<fn(&Q)>,
}

/// All the entries, from [`TreeMap::iter`].
pub type Iter<'a, K, V> = Range<'a, K, RangeFull, K, V>;

impl<'a, Q, R, K, V> Range<'a, Q, R, K, V>
where
    Q: Ord + ?Sized,
    R: RangeBounds<Q>,
    K: Borrow<Q> + Ord + Clone,
{
    pub(super) fn new(map: &'a TreeMap<K, V>, range: R) -> Self {
        Self {
            map: Some(map),
            range,
            front: End::NEW,
            back: End::NEW,
            bounds: PhantomData,
        }
    }

    #[inline(always)]
    fn step(&mut self, side: Side) -> Option<Entry<'a, K, V>> {
        let map = self.map?;
        let (near, far) = match side {
            Side::Right => (&mut self.front, &self.back),
            Side::Left => (&mut self.back, &self.front),
        };
        let entry =
            (near.walk(side)).unwrap_or_else(|Stale| near.search(map, Cut::of(&self.range, side)));
        let limit = match far.last() {
            Some(last) => Cut::past(last, side.opposite()),
            None => Cut::of(&self.range, side.opposite()),
        };
        // If the comparison panics the iterator ends, since it has passed an entry.
        self.map = None;
        let is_unbounded = matches!(limit.bound, Unbounded);
        let entry = entry.filter(|entry| is_unbounded || limit.admits(entry.key().borrow()));
        match entry {
            Some(_) => self.map = Some(map),
            None => (self.front, self.back) = (End::NEW, End::NEW),
        }
        entry
    }
}

impl<'a, Q, R, K, V> Iterator for Range<'a, Q, R, K, V>
where
    Q: Ord + ?Sized,
    R: RangeBounds<Q>,
    K: Borrow<Q> + Ord + Clone,
{
    type Item = Entry<'a, K, V>;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        self.step(Side::Right)
    }

    fn last(mut self) -> Option<Self::Item> {
        self.next_back()
    }
}

impl<Q, R, K, V> DoubleEndedIterator for Range<'_, Q, R, K, V>
where
    Q: Ord + ?Sized,
    R: RangeBounds<Q>,
    K: Borrow<Q> + Ord + Clone,
{
    #[inline(always)]
    fn next_back(&mut self) -> Option<Self::Item> {
        self.step(Side::Left)
    }
}

impl<Q: Ord + ?Sized, R: RangeBounds<Q>, K: Borrow<Q> + Ord + Clone, V> FusedIterator
    for Range<'_, Q, R, K, V>
{
}

impl<Q: ?Sized, R, K, V> fmt::Debug for Range<'_, Q, R, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Range").finish_non_exhaustive()
    }
}

/// The keys and values of a [`TreeMap`] that was consumed, in order.
#[must_use = "iterators are lazy"]
pub struct IntoIter<K, V>(pub(super) vec::IntoIter<OwnedPair<K, V>>);

impl<K, V> Iterator for IntoIter<K, V> {
    type Item = (K, V);

    fn next(&mut self) -> Option<(K, V)> {
        self.0.next().map(OwnedPair::into_inner)
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }
}

impl<K, V> DoubleEndedIterator for IntoIter<K, V> {
    fn next_back(&mut self) -> Option<(K, V)> {
        self.0.next_back().map(OwnedPair::into_inner)
    }
}

impl<K, V> ExactSizeIterator for IntoIter<K, V> {}
impl<K, V> FusedIterator for IntoIter<K, V> {}

impl<K, V> fmt::Debug for IntoIter<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("IntoIter").finish_non_exhaustive()
    }
}
