//! A leaf: an immutable, sorted array of pointers to pairs, allocated at its exact length.
//!
//! ```text
//! header | a clone of each key, if they are inline | a pointer to each pair
//! ```

use std::alloc::Layout;
use std::ops::Range;
use std::ptr::{self, NonNull};
use std::slice;

use cas_core::prefetch::prefetch_bytes;
use cas_core::spare;

use super::TreeMap;
use super::entry::Pair;
use super::node::{Draft, Header, IS_TINY, is_inline};

/// A leaf's entries, or a run of them.
pub(super) struct Leaf<'a, K, V> {
    /// Empty unless the keys are inline.
    pub(super) keys: &'a [K],
    /// Protecting the leaf does not protect these: each needs a hazard pointer of its own.
    pub(super) pairs: &'a [NonNull<Pair<K, V>>],
}

impl<K, V> Clone for Leaf<'_, K, V> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<K, V> Copy for Leaf<'_, K, V> {}

impl<'a, K, V> Leaf<'a, K, V> {
    pub(super) const EMPTY: Self = Self {
        keys: &[],
        pairs: &[],
    };

    /// An insert tries to split a leaf of this length first. If it loses that race, the leaf grows.
    pub(super) const CAPACITY: usize = match Self::KEY_BYTES {
        _ if IS_TINY => 2,
        0..=8 => 32,
        9..=16 => 24,
        _ => 16,
    };

    /// What a search asks the cache for before it knows a node's length.
    pub(super) const USUAL_BYTES: usize =
        Self::CAPACITY * 5 / 8 * (Self::KEY_BYTES + size_of::<usize>());

    const KEY_BYTES: usize = if is_inline::<K>() { size_of::<K>() } else { 0 };
    const ALIGN: usize = if is_inline::<K>() && align_of::<K>() > align_of::<Header>() {
        align_of::<K>()
    } else {
        align_of::<Header>()
    };
    const KEYS_AT: usize = size_of::<Header>().next_multiple_of(Self::ALIGN);

    const fn pairs_at(len: usize) -> usize {
        (Self::KEYS_AT + len * Self::KEY_BYTES).next_multiple_of(align_of::<usize>())
    }

    fn layout(len: usize) -> Layout {
        let bytes = Self::pairs_at(len) + len * size_of::<usize>();
        Layout::from_size_align(bytes, Self::ALIGN).expect("a leaf is small")
    }

    /// # Safety
    ///
    /// `node` is a leaf of these types, and stays allocated for `'a`.
    #[inline]
    pub(super) unsafe fn at(node: *mut Header) -> Self {
        // SAFETY: `concat` wrote both arrays at these offsets, and nothing has written since.
        unsafe {
            let len = (*node).len();
            let keys = match is_inline::<K>() {
                true => slice::from_raw_parts(node.byte_add(Self::KEYS_AT).cast(), len),
                false => &[],
            };
            let pairs = slice::from_raw_parts(node.byte_add(Self::pairs_at(len)).cast(), len);
            Self { keys, pairs }
        }
    }

    /// A run of one entry. `key` is the key of `pair`.
    pub(super) fn single(key: &'a K, pair: &'a NonNull<Pair<K, V>>) -> Self {
        Self {
            keys: &slice::from_ref(key)[..usize::from(is_inline::<K>())],
            pairs: slice::from_ref(pair),
        }
    }

    pub(super) fn len(self) -> usize {
        self.pairs.len()
    }

    #[inline]
    pub(super) fn run(self, range: Range<usize>) -> Self {
        Self {
            keys: match is_inline::<K>() {
                true => &self.keys[range.clone()],
                false => &[],
            },
            pairs: &self.pairs[range],
        }
    }

    /// Asks the cache for all the pairs at once, so that their journeys overlap.
    #[inline]
    pub(super) fn prefetch_pairs(self) {
        for pair in self.pairs {
            prefetch_bytes::<false>(pair.as_ptr().cast(), 1);
        }
    }

    /// The entries before `index`, and the rest.
    pub(super) fn split_at(self, index: usize) -> (Self, Self) {
        (self.run(0..index), self.run(index..self.len()))
    }

    /// A new leaf with the entries of `runs`, unless there are none.
    #[inline(always)]
    pub(super) fn concat<const N: usize>(runs: [Self; N]) -> Option<Draft<K, V>>
    where
        K: Clone,
    {
        let len = runs.iter().map(|run| run.len()).sum();
        if len == 0 {
            return None;
        }
        let (header, layout) = (Header::new(len, true), Self::layout(len));
        // SAFETY: the layout is not empty, and has room for the header and for `len` keys and pairs
        // at these offsets. If a clone panics, the draft frees the leaf, and reads only its header.
        unsafe {
            let node = spare::allocate(layout).cast::<Header>().as_ptr();
            node.write(header);
            let draft = Draft::new(node);
            let mut keys = node.byte_add(Self::KEYS_AT).cast::<K>();
            let mut pairs = node.byte_add(Self::pairs_at(len)).cast();
            for run in runs {
                if run.len() == 0 {
                    continue;
                }
                if is_inline::<K>() {
                    // Cloned, since a bitwise copy would race with a key's interior mutability.
                    slice::from_raw_parts_mut(keys.cast(), run.len())
                        .write_clone_of_slice(run.keys);
                    keys = keys.add(run.len());
                }
                ptr::copy_nonoverlapping(run.pairs.as_ptr(), pairs, run.len());
                pairs = pairs.add(run.len());
            }
            Some(draft)
        }
    }

    /// Frees a leaf. It reads no key, and so may run after the map and what it borrowed are gone.
    ///
    /// # Safety
    ///
    /// `node` came from `concat`, and nobody uses it again.
    pub(super) unsafe fn free(node: *mut ()) {
        let header = node.cast::<Header>();
        // SAFETY: `concat` allocated it with this layout.
        unsafe {
            let layout = Self::layout((*header).len());
            header.drop_in_place();
            spare::free(NonNull::new_unchecked(node).cast(), layout);
        }
    }
}

impl<K, V> TreeMap<K, V> {
    /// Frees a leaf, but not its pairs, once nobody reads it.
    ///
    /// # Safety
    ///
    /// This thread has unlinked `node`, a leaf of this map.
    #[inline]
    pub(super) unsafe fn retire_leaf(&self, node: *mut Header) {
        // SAFETY: it is ours until it is retired, and is only memory.
        unsafe {
            let bytes = Leaf::<K, V>::layout((*node).len()).size();
            (self.domain).retire_with(node.cast(), bytes, Leaf::<K, V>::free);
        }
    }
}
