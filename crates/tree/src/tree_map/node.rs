//! What leaves and branches share: the header, the links, and the sizes.

use std::cmp::Ordering;
use std::marker::PhantomData;
use std::{hint, mem};

use cas_core::AtomicMarked;
use cas_core::hazard::Limbo;
use cas_core::sync::UnsafeCell;

use super::branch::Branch;
use super::leaf::Leaf;

/// The checked builds have tiny nodes, so that a few calls split and merge them.
pub(super) const IS_TINY: bool = cfg!(any(loom, cas_steps));

/// Whether nodes hold clones of the keys, which spares a search a pointer for each comparison.
/// Such keys need no drop, so an old leaf is only memory.
pub(super) const fn is_inline<K>() -> bool {
    !mem::needs_drop::<K>() && size_of::<K>() <= 32 && align_of::<K>() <= 16
}

/// A binary search among `len` keys that lie behind pointers. Unlike std's it branches, so that the
/// processor guesses the next key and fetches it early.
#[inline(always)]
pub(super) fn bisect<E>(
    len: usize,
    mut compare: impl FnMut(usize) -> Result<Ordering, E>,
) -> Result<Result<usize, usize>, E> {
    let (mut low, mut high) = (0, len);
    while low < high {
        let middle = low.midpoint(high);
        match compare(middle)? {
            Ordering::Less => {
                low = middle + 1;
                // It keeps the branch from becoming a conditional move.
                hint::black_box(());
            }
            Ordering::Equal => return Ok(Ok(middle)),
            Ordering::Greater => high = middle,
        }
    }
    Ok(Err(low))
}

/// The root, or a branch's pointer to a child. The mark means *frozen*: it never changes again.
///
/// | Link         | Says                                                                     |
/// |--------------|--------------------------------------------------------------------------|
/// | node         | the node is in the tree, and so is the branch that has the link          |
/// | node, frozen | the branch is being replaced, or has been                                |
/// | null, frozen | the same, and the child has lost its last entry                          |
/// | null         | only in the root, which is never frozen: the map is empty                |
pub(super) type Link = AtomicMarked<Header>;

/// The start of every node. It never changes: the cell only lets loom see a use after free.
#[repr(align(8))]
pub(super) struct Header(UnsafeCell<(u32, bool)>);

impl Header {
    #[inline]
    pub(super) fn new(len: usize, is_leaf: bool) -> Self {
        let len = u32::try_from(len).expect("nodes split long before this size");
        Self(UnsafeCell::new((len, is_leaf)))
    }

    /// A leaf's entries, or a branch's children. It is never zero.
    #[inline]
    pub(super) fn len(&self) -> usize {
        // SAFETY: nobody writes to it.
        self.0.with(|fields| unsafe { (*fields).0 }) as usize
    }

    #[inline]
    pub(super) fn is_leaf(&self) -> bool {
        // SAFETY: nobody writes to it.
        self.0.with(|fields| unsafe { (*fields).1 })
    }
}

/// A node, to read.
pub(super) enum Node<'a, K, V> {
    Leaf(Leaf<'a, K, V>),
    Branch(&'a Branch<K>),
}

impl<K, V> Node<'_, K, V> {
    /// Null reads as a leaf with no entries.
    ///
    /// # Safety
    ///
    /// `node` is null, or a node of a `TreeMap<K, V>` that stays allocated while the result is used.
    #[inline]
    pub(super) unsafe fn at(node: *mut Header) -> Self {
        // SAFETY: by the caller's promise. The header says which kind of node it starts.
        unsafe {
            match node.as_ref() {
                None => Self::Leaf(Leaf::EMPTY),
                Some(header) if header.is_leaf() => Self::Leaf(Leaf::at(node)),
                Some(_) => Self::Branch(&*node.cast()),
            }
        }
    }

    pub(super) fn len(&self) -> usize {
        match self {
            Self::Leaf(leaf) => leaf.len(),
            Self::Branch(branch) => branch.len(),
        }
    }

    /// The length at which it should split.
    pub(super) fn capacity(&self) -> usize {
        match self {
            Self::Leaf(_) => Leaf::<K, V>::CAPACITY,
            Self::Branch(_) => Branch::<K>::CAPACITY,
        }
    }
}

/// A new node, to forget once it is linked. Dropping it frees the node, but not its children or pairs.
pub(super) struct Draft<K, V>(*mut Header, PhantomData<(K, V)>);

impl<K, V> Draft<K, V> {
    /// # Safety
    ///
    /// `node` was allocated as a leaf or a branch of these types, and nobody else has it.
    pub(super) unsafe fn new(node: *mut Header) -> Self {
        Self(node, PhantomData)
    }

    pub(super) fn as_ptr(&self) -> *mut Header {
        self.0
    }
}

impl<K, V> Drop for Draft<K, V> {
    fn drop(&mut self) {
        // SAFETY: we own the node, and its header says how it was allocated.
        unsafe {
            if (*self.0).is_leaf() {
                Leaf::<K, V>::free(self.0.cast());
            } else {
                drop(Limbo::<Branch<K>>::unwrap(self.0.cast()));
            }
        }
    }
}
