//! [`TreeMap`], its entries and its iterators.

// It is a B+tree whose leaves are immutable, after Braginsky and Petrank (2012) and Brown (2017).
//
// | File                     | Has                                                |
// |--------------------------|----------------------------------------------------|
// | `node`, `leaf`, `branch` | the nodes, and what a link's states mean           |
// | `entry`                  | who owns a key and its value                       |
// | `search`                 | the cursor, and why its hazard pointers are valid  |
// | `write`                  | the change of one leaf                             |
// | `restructure`            | splits, merges and helping                         |
// | `iter`, `snapshot`       | the two ways to read a range                       |

mod branch;
mod entry;
mod iter;
mod leaf;
mod node;
mod restructure;
mod search;
mod snapshot;
mod traits;
mod write;

use std::borrow::Borrow;
use std::mem::MaybeUninit;
use std::ops::RangeBounds;

use cas_core::Marked;
use cas_core::hazard::{Domain, Limbo};
use cas_core::sync::atomic::AtomicUsize;
use cas_core::sync::atomic::Ordering::Relaxed;

pub use entry::Entry;
pub use iter::{IntoIter, Iter, Range};
pub(crate) use search::Side;

use branch::Branch;
use entry::{OwnedPair, Pair};
use node::{Link, Node};
use search::Cursor;
use snapshot::Pause;
use write::{Writer, dropping};

/// A lock-free ordered map, for any number of threads.
///
/// ```
/// use cas_tree::TreeMap;
///
/// let stock = TreeMap::from([("figs", 0), ("pears", 0)]);
/// std::thread::scope(|scope| {
///     for _ in 0..4 {
///         scope.spawn(|| _ = stock.update("figs", |count| count + 1));
///     }
///     stock.insert("apples", 7);
/// });
/// assert_eq!(*stock.get("figs").unwrap().value(), 4);
/// assert_eq!(stock.snapshot(.."p"), [("apples", 7), ("figs", 4)]);
/// ```
///
/// # Guarantees
///
/// Every call is lock-free: a thread that is frozen anywhere stops no other.
///
/// | Call | Takes effect |
/// |---|---|
/// | `get`, `contains_key`, `first`, `last`, `is_empty`, and a write that changes nothing | at one instant: its last load of the link to its leaf |
/// | `insert`, `try_insert`, `get_or_insert_with`, `update`, `remove`, `pop_first`, `pop_last` | at one instant: the CAS that replaces its leaf |
/// | `snapshot` | at one instant: when it reaches its last leaf |
/// | `range`, `iter`, `retain`, `clear` | entry by entry: in order, on no key twice, and on every key that is there throughout |
/// | `len` | off by at most one for each write in progress |
///
/// A [`snapshot`](Self::snapshot) that writes keep spoiling makes all the map's writers pause, for
/// about as long as it takes, and for about a tenth of a second at most.
///
/// Each key and value is dropped exactly once: in some later write, once no [`Entry`] reads it, and
/// at the latest with the map. So both may borrow.
///
/// The map clones keys to guide its searches, and a clone may outlast its entry. A key of up to 32
/// bytes that needs no drop is cloned whenever its node is copied. Other keys are cloned only by
/// `update`, and once for each split. A read that clears up after racing removals may also make or
/// drop such clones.
///
/// If `Ord`, `Clone` or a closure panics in a call on one entry, the call has changed nothing. A
/// `Drop` that panics may do so after the change. Either way the map still works. All four may call
/// the map again, though one that always writes to what its call is reading makes that retry for ever.
/// An inconsistent `Ord` gives wrong answers, and one that has cycles may keep a call on a range from
/// ending. It loses no value and corrupts no memory.
///
/// # Memory
///
/// An empty map allocates nothing. An entry is one allocation, and takes about 12 bytes more in its
/// leaf, plus its key again if that is of the small kind. Nodes merge as entries go.
///
/// Garbage is bounded. An [`Entry`] pins its own key and value, and an iterator or a frozen thread a
/// few nodes, however much the others write. Only a `snapshot` in progress pins more: the leaves of its
/// range. Up to 32 removed entries wait for their drop. That number grows in proportion once the process
/// has over a hundred threads, or holds over a thousand entries or leaves. A thread that writes also
/// keeps about 24 KiB of old and spare nodes, for all maps together, until it ends.
///
/// # When to pick something else
///
/// Each write copies a leaf of some hundreds of bytes. For one thread alone, a `BTreeMap` is faster. If
/// you need no order, so is a concurrent hash map.
#[doc(
    alias = "SkipMap",
    alias = "TreeIndex",
    alias = "BTreeMap",
    alias = "ConcurrentSkipListMap"
)]
// `repr(C)` and the gap keep what every call reads off the cache line of what writes change.
#[repr(C)]
pub struct TreeMap<K, V> {
    root: Link,
    domain: Domain,
    pause: Pause,
    gap: MaybeUninit<[u8; 56]>,
    /// Each write counts after its CAS, so this may fall below zero.
    len: AtomicUsize,
    /// These also make the map invariant in `K` and `V`.
    old_pairs: Limbo<Pair<K, V>>,
    old_branches: Limbo<Branch<K>>,
}

impl<K, V> TreeMap<K, V> {
    cas_core::const_fn! {
        /// An empty map.
        ///
        /// ```
        /// static PORTS: cas_tree::TreeMap<u16, &str> = cas_tree::TreeMap::new();
        /// PORTS.insert(22, "ssh");
        /// ```
        #[must_use]
        pub const fn new() -> Self {
            Self {
                root: Link::new(Marked::null()),
                domain: Domain::new(),
                pause: Pause::new(),
                gap: MaybeUninit::uninit(),
                len: AtomicUsize::new(0),
                old_pairs: Limbo::new(32),
                old_branches: Limbo::new(4),
            }
        }
    }

    fn counted(&self) -> usize {
        self.len.load(Relaxed).cast_signed().max(0).cast_unsigned()
    }
}

impl<K: Ord + Clone, V> TreeMap<K, V> {
    /// The number of entries, in constant time. It may be off by one for each write in progress,
    /// and never exceeds the number that were inserted.
    #[must_use]
    pub fn len(&self) -> usize {
        let mut cursor = Cursor::new(self);
        cursor.go_to_root();
        match cursor.node() {
            // In a small map, where an error of one would matter most, there is none.
            Node::Leaf(leaf) => leaf.len(),
            Node::Branch(_) => self.counted(),
        }
    }

    /// Whether there are no entries. Unlike [`len`](Self::len), it is always exact.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        let mut cursor = Cursor::new(self);
        cursor.descend(Side::Left.route());
        cursor.leaf().len() == 0
    }

    /// The entry with `key`.
    ///
    /// ```
    /// let ages = cas_tree::TreeMap::from([(String::from("Ada"), 36)]);
    /// assert_eq!(*ages.get("Ada").unwrap().value(), 36);
    /// assert!(ages.get("Bob").is_none());
    /// ```
    #[doc(alias = "peek", alias = "peek_with")]
    #[must_use]
    pub fn get<Q: Ord + ?Sized>(&self, key: &Q) -> Option<Entry<'_, K, V>>
    where
        K: Borrow<Q>,
    {
        Some(Cursor::new(self).find_entry(key).ok()?.1)
    }

    /// Whether there is an entry with `key`.
    #[doc(alias = "contains")]
    #[must_use]
    pub fn contains_key<Q: Ord + ?Sized>(&self, key: &Q) -> bool
    where
        K: Borrow<Q>,
    {
        Cursor::new(self).find(key).is_ok()
    }

    /// The entry with the least key.
    ///
    /// ```
    /// let map = cas_tree::TreeMap::from([(2, 'b'), (1, 'a')]);
    /// assert_eq!(*map.first().unwrap().value(), 'a');
    /// assert_eq!(*map.last().unwrap().value(), 'b');
    /// ```
    #[doc(alias = "front", alias = "first_key_value")]
    #[must_use]
    pub fn first(&self) -> Option<Entry<'_, K, V>> {
        Some(Cursor::new(self).find_end(Side::Left)?.1)
    }

    /// The entry with the greatest key.
    #[doc(alias = "back", alias = "last_key_value")]
    #[must_use]
    pub fn last(&self) -> Option<Entry<'_, K, V>> {
        Some(Cursor::new(self).find_end(Side::Right)?.1)
    }

    /// Inserts an entry, and returns the one that it replaced, key and all.
    ///
    /// ```
    /// let map = cas_tree::TreeMap::new();
    /// assert!(map.insert(1, "old").is_none());
    /// assert_eq!(*map.insert(1, "new").unwrap().value(), "old");
    /// ```
    #[doc(alias = "upsert")]
    pub fn insert(&self, key: K, value: V) -> Option<Entry<'_, K, V>> {
        Writer::new(self).insert(OwnedPair::new(key, value))
    }

    /// Inserts an entry, unless there is one with `key`.
    ///
    /// # Errors
    ///
    /// If there is, it hands both arguments back.
    ///
    /// ```
    /// let owners = cas_tree::TreeMap::new();
    /// assert_eq!(owners.try_insert("lamp", "Ada"), Ok(()));
    /// assert_eq!(owners.try_insert("lamp", "Bob"), Err(("lamp", "Bob")));
    /// ```
    pub fn try_insert(&self, key: K, value: V) -> Result<(), (K, V)> {
        Writer::new(self).try_insert(key, value)
    }

    /// The entry with `key`. If there is none, it inserts one with the value that `make` returns.
    ///
    /// Threads that race may each call their `make`. One value wins, and all of them get that one.
    ///
    /// ```
    /// use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
    ///
    /// let hits = cas_tree::TreeMap::new();
    /// for page in ["/", "/faq", "/"] {
    ///     hits.get_or_insert_with(page, AtomicU32::default).value().fetch_add(1, Relaxed);
    /// }
    /// assert_eq!(hits.get("/").unwrap().value().load(Relaxed), 2);
    /// ```
    #[doc(alias = "get_or_insert", alias = "or_insert_with")]
    pub fn get_or_insert_with(&self, key: K, make: impl FnOnce() -> V) -> Entry<'_, K, V> {
        Writer::new(self).get_or_insert_with(key, make)
    }

    /// Replaces the value of `key` by what `change` makes of it, in one atomic step, and returns the
    /// entry that it replaced. If the key is absent, it does nothing.
    ///
    /// `change` is called again each time that another write to this same key comes first.
    ///
    /// ```
    /// let balances = cas_tree::TreeMap::from([("Ada", 10)]);
    /// let before = balances.update("Ada", |balance| balance + 5).unwrap();
    /// assert_eq!((*before.value(), *balances.get("Ada").unwrap().value()), (10, 15));
    /// assert!(balances.update("Bob", |balance| balance + 5).is_none());
    /// ```
    #[doc(alias = "compute", alias = "fetch_update", alias = "compare_insert")]
    pub fn update<Q: Ord + ?Sized>(
        &self,
        key: &Q,
        mut change: impl FnMut(&V) -> V,
    ) -> Option<Entry<'_, K, V>>
    where
        K: Borrow<Q>,
    {
        let old = Writer::new(self).update(key, &mut change);
        dropping(change, old)
    }

    /// Removes the entry with `key`. Of threads that race, one alone gets it.
    ///
    /// ```
    /// let map = cas_tree::TreeMap::from([(1, "one")]);
    /// assert_eq!(*map.remove(&1).unwrap().value(), "one");
    /// assert!(map.remove(&1).is_none());
    /// ```
    pub fn remove<Q: Ord + ?Sized>(&self, key: &Q) -> Option<Entry<'_, K, V>>
    where
        K: Borrow<Q>,
    {
        Writer::new(self).remove(key, |_| true)
    }

    /// Removes the entry with the least key. Of threads that race, one alone gets each entry.
    ///
    /// ```
    /// let jobs = cas_tree::TreeMap::from([(9, "sweep"), (1, "put out the fire")]);
    /// assert_eq!(*jobs.pop_first().unwrap().value(), "put out the fire");
    /// ```
    #[doc(alias = "pop_front")]
    pub fn pop_first(&self) -> Option<Entry<'_, K, V>> {
        Some(self.pop(Side::Left, |_| ())?.0)
    }

    /// Removes the entry with the greatest key. Of threads that race, one alone gets each entry.
    #[doc(alias = "pop_back")]
    pub fn pop_last(&self) -> Option<Entry<'_, K, V>> {
        Some(self.pop(Side::Right, |_| ())?.0)
    }

    pub(crate) fn pop<T>(
        &self,
        side: Side,
        read: impl Fn(&K) -> T,
    ) -> Option<(Entry<'_, K, V>, T)> {
        Writer::new(self).pop(side, read)
    }

    /// Removes the entries for which `keep` returns false, one at a time. An entry that replaces one
    /// of those meanwhile stays.
    ///
    /// ```
    /// let map: cas_tree::TreeMap<u8, u8> = (1..=4).map(|n| (n, n * n)).collect();
    /// map.retain(|_, square| square % 2 == 0);
    /// assert_eq!(map.snapshot(..), [(2, 4), (4, 16)]);
    /// ```
    pub fn retain(&self, mut keep: impl FnMut(&K, &V) -> bool) {
        for entry in self
            .iter()
            .filter(|entry| !keep(entry.key(), entry.value()))
        {
            Writer::new(self).remove(entry.key(), |found| found.as_ptr() == entry.as_ptr());
        }
    }

    /// Removes the entries, one at a time. One that is inserted meanwhile may stay.
    pub fn clear(&self) {
        self.iter().for_each(|entry| _ = self.remove(entry.key()));
    }

    /// The entries, in order, from either end. See [`range`](Self::range).
    pub fn iter(&self) -> Iter<'_, K, V> {
        self.range(..)
    }

    /// The entries in `range`, in order, from either end. A range that ends before its start is empty.
    ///
    /// It gives no key twice, and every key that is there throughout. It may or may not give one that
    /// comes or goes meanwhile: [`snapshot`](Self::snapshot) is atomic. It holds up no writer.
    ///
    /// ```
    /// let prices = cas_tree::TreeMap::from([(900, 4.5), (1000, 4.7), (1100, 4.6)]);
    /// let times: Vec<_> = prices.range(950..).map(|entry| *entry.key()).collect();
    /// assert_eq!(times, [1000, 1100]);
    /// // The price in force at 10:30.
    /// assert_eq!(*prices.range(..=1030).next_back().unwrap().value(), 4.7);
    /// ```
    #[doc(alias = "lower_bound", alias = "upper_bound")]
    pub fn range<Q: Ord + ?Sized, R: RangeBounds<Q>>(&self, range: R) -> Range<'_, Q, R, K, V>
    where
        K: Borrow<Q>,
    {
        Range::new(self, range)
    }

    /// Clones of the entries that were in `range` at one instant, in order.
    ///
    /// It starts again if, while it copies, a write lands in the range or within a few dozen keys of
    /// it, or nodes near it split or merge. After two failures it asks the map's writers to pause
    /// until it is done, for a time that doubles with each failure and ends at about a tenth of a
    /// second, which the writers share. So a range that takes longer to copy needs a lull in its writes.
    ///
    /// ```
    /// let map = cas_tree::TreeMap::from([(1, 'a'), (2, 'b'), (3, 'c')]);
    /// assert_eq!(map.snapshot(2..), [(2, 'b'), (3, 'c')]);
    /// ```
    #[must_use]
    pub fn snapshot<Q: Ord + ?Sized, R: RangeBounds<Q>>(&self, range: R) -> Vec<(K, V)>
    where
        K: Borrow<Q>,
        V: Clone,
    {
        self.snapshot_with(&range, |key, value| (key.clone(), value.clone()))
    }
}
