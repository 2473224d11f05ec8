//! A key with its value: where it lives, who owns it, and how a caller reads it.
//!
//! A pair is allocated once and never moves. Leaves are copied, and share it by pointer.

use std::alloc::Layout;
use std::marker::PhantomData;
use std::mem::{self, ManuallyDrop};
use std::ptr::NonNull;
use std::{fmt, panic};

use cas_core::hazard::{Guard, Limbo};
use cas_core::spare;

use super::TreeMap;

pub(super) type Pair<K, V> = (K, V);

/// A pair that is in no leaf. It is a `Box` in all but its allocation.
pub(super) struct OwnedPair<K, V>(NonNull<Pair<K, V>>, PhantomData<Pair<K, V>>);

// SAFETY: it is the pair's only owner.
unsafe impl<K: Send, V: Send> Send for OwnedPair<K, V> {}
// SAFETY: as above.
unsafe impl<K: Sync, V: Sync> Sync for OwnedPair<K, V> {}

impl<K, V> OwnedPair<K, V> {
    /// Whether a removed pair is only memory, which may outlive the map. It then waits in its
    /// thread's own batch, which is cheaper than the map's limbo.
    const IS_PLAIN: bool = !mem::needs_drop::<Pair<K, V>>() && size_of::<Pair<K, V>>() > 0;

    const LAYOUT: Layout = Layout::new::<Pair<K, V>>();

    #[inline]
    pub(super) fn new(key: K, value: V) -> Self {
        if !Self::IS_PLAIN {
            let pair = NonNull::new(Limbo::allocate((key, value)));
            return Self(pair.expect("it is a box"), PhantomData);
        }
        // SAFETY: the layout is a pair's, and not empty.
        unsafe {
            let pair = spare::allocate(Self::LAYOUT).cast();
            pair.write((key, value));
            Self(pair, PhantomData)
        }
    }

    /// It reads nothing, and so may run after the map and what it borrowed are gone.
    ///
    /// # Safety
    ///
    /// `pair` came from `new` and is plain, and nobody uses it again.
    unsafe fn free_plain(pair: *mut ()) {
        // SAFETY: `new` allocated it with this layout.
        unsafe { spare::free(NonNull::new_unchecked(pair).cast(), Self::LAYOUT) };
    }

    /// # Safety
    ///
    /// `pair` came from an `OwnedPair`, and nobody else will use it.
    pub(super) unsafe fn from_raw(pair: NonNull<Pair<K, V>>) -> Self {
        Self(pair, PhantomData)
    }

    pub(super) fn as_ptr(&self) -> NonNull<Pair<K, V>> {
        self.0
    }

    pub(super) fn key(&self) -> &K {
        // SAFETY: we own the pair.
        unsafe { &self.0.as_ref().0 }
    }

    pub(super) fn into_inner(self) -> (K, V) {
        // SAFETY: we own the pair, and our drop will not run.
        unsafe { Self::take(ManuallyDrop::new(self).0) }
    }

    /// # Safety
    ///
    /// As for `from_raw`.
    unsafe fn take(pair: NonNull<Pair<K, V>>) -> (K, V) {
        // SAFETY: `new` allocated it in the same way.
        unsafe {
            if Self::IS_PLAIN {
                let contents = pair.read();
                Self::free_plain(pair.as_ptr().cast());
                contents
            } else {
                Limbo::unwrap(pair.as_ptr())
            }
        }
    }
}

impl<K, V> Drop for OwnedPair<K, V> {
    fn drop(&mut self) {
        if Self::IS_PLAIN {
            // SAFETY: we own the pair.
            unsafe { Self::free_plain(self.0.as_ptr().cast()) };
        } else {
            // SAFETY: we own the pair.
            drop(unsafe { Self::take(self.0) });
        }
    }
}

impl<K, V> TreeMap<K, V> {
    /// Drops `pair` once nobody reads it. May drop earlier ones now.
    ///
    /// # Safety
    ///
    /// This thread has unlinked the last leaf that held `pair`.
    #[inline]
    pub(super) unsafe fn retire_pair(&self, pair: NonNull<Pair<K, V>>) {
        if OwnedPair::<K, V>::IS_PLAIN {
            let (bytes, free) = (size_of::<Pair<K, V>>(), OwnedPair::<K, V>::free_plain);
            // SAFETY: it is unlinked, and has nothing to drop.
            unsafe { self.domain.retire_with(pair.as_ptr().cast(), bytes, free) };
        } else {
            self.old_pairs.join(&self.domain);
            // SAFETY: it is unlinked and came from `Limbo::allocate`. Its readers borrow the map.
            unsafe { self.old_pairs.retire(pair.as_ptr()) };
        }
    }
}

/// A key and its value, borrowed from a [`TreeMap`].
///
/// It stays readable after its key is replaced or removed, and keeps only this one pair alive. It is
/// a hazard pointer, and so stays on its thread: clone the value to send it elsewhere.
///
/// ```
/// let map = cas_tree::TreeMap::from([(1, "one")]);
/// let entry = map.get(&1).unwrap();
/// map.remove(&1);
/// assert_eq!((entry.key(), entry.value()), (&1, &"one"));
/// ```
pub struct Entry<'a, K, V> {
    pair: NonNull<Pair<K, V>>,
    _guard: Guard,
    map: PhantomData<&'a Pair<K, V>>,
}

// SAFETY: `&Entry` gives `&K` and `&V`, and no access to the guard.
unsafe impl<K: Sync, V: Sync> Sync for Entry<'_, K, V> {}

impl<K: panic::RefUnwindSafe, V: panic::RefUnwindSafe> panic::UnwindSafe for Entry<'_, K, V> {}
impl<K: panic::RefUnwindSafe, V: panic::RefUnwindSafe> panic::RefUnwindSafe for Entry<'_, K, V> {}

impl<K, V> Entry<'_, K, V> {
    /// # Safety
    ///
    /// `guard` protects `pair`, whose map outlives the entry.
    pub(super) unsafe fn new(pair: NonNull<Pair<K, V>>, guard: Guard) -> Self {
        Self {
            pair,
            _guard: guard,
            map: PhantomData,
        }
    }

    pub(super) fn as_ptr(&self) -> NonNull<Pair<K, V>> {
        self.pair
    }

    /// The key.
    #[must_use]
    pub fn key(&self) -> &K {
        // SAFETY: the guard protects the pair for as long as `self` is borrowed.
        unsafe { &self.pair.as_ref().0 }
    }

    /// The value.
    #[must_use]
    pub fn value(&self) -> &V {
        // SAFETY: as in `key`.
        unsafe { &self.pair.as_ref().1 }
    }
}

impl<K: fmt::Debug, V: fmt::Debug> fmt::Debug for Entry<'_, K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut entry = f.debug_tuple("Entry");
        entry.field(self.key()).field(self.value()).finish()
    }
}
