//! The way from the root to an entry, under hazard pointers.
//!
//! A branch leaves the tree only once all its links are frozen. So a link that is not frozen proves
//! that its node is in the tree, and with it all that hangs from that node by frozen links and
//! leaves. A cursor keeps the last such link on its way, and validates each hazard pointer by it.

use std::borrow::Borrow;
use std::cmp::Ordering;
use std::mem;
use std::ptr::{self, NonNull};

use cas_core::Marked;
use cas_core::hazard::Guard;
use cas_core::prefetch::prefetch_bytes;
use cas_core::sync::atomic::Ordering::Relaxed;

use super::TreeMap;
use super::branch::Branch;
use super::entry::Entry;
use super::leaf::Leaf;
use super::node::{Header, IS_TINY, Link, Node, bisect, is_inline};

/// Another thread has changed the tree under a cursor, which must start again.
pub(super) struct Stale;

/// A direction in the order of keys, or the end that lies there.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Side {
    Left,
    Right,
}

/// A place in the tree. After a call that gave [`Stale`], only a new descent makes it useful.
pub(super) struct Cursor<'a, K, V> {
    pub(super) map: &'a TreeMap<K, V>,
    /// The last link on the way that was not frozen. It is the root, or link `index` of `parent`.
    link: NonNull<Link>,
    parent: *const Branch<K>,
    index: usize,
    /// What `link` held.
    linked: *mut Header,
    /// Where the cursor is: at `linked`, or below it by frozen links.
    node: *mut Header,
    parent_guard: Guard,
    node_guard: Guard,
    /// Protects `linked` while that is not `node`.
    linked_guard: Option<Guard>,
}

/// A key that stays readable after the cursor that found it has moved on.
pub(super) struct HeldKey<K> {
    key: NonNull<K>,
    /// The node or pair that has the key, and that the guard protects.
    owner: *mut (),
    _guard: Guard,
}

impl<K> HeldKey<K> {
    /// # Safety
    ///
    /// The key's map is alive.
    pub(super) unsafe fn get(&self) -> &K {
        // SAFETY: the guard protects its owner from all but the map's drop.
        unsafe { self.key.as_ref() }
    }
}

impl Side {
    #[inline]
    pub(super) fn opposite(self) -> Self {
        match self {
            Self::Left => Self::Right,
            Self::Right => Self::Left,
        }
    }

    /// The outermost of `len` indices, on this side.
    #[inline]
    pub(super) fn end_of(self, len: usize) -> Option<usize> {
        let last = len.checked_sub(1)?;
        Some(if self == Self::Left { 0 } else { last })
    }

    /// The index next to `index` on this side, among `len`.
    #[inline]
    pub(super) fn beside(self, index: usize, len: usize) -> Option<usize> {
        match self {
            Self::Left => index.checked_sub(1),
            Self::Right => Some(index + 1).filter(|&next| next < len),
        }
    }

    /// The route to the outermost leaf.
    pub(super) fn route<K>(self) -> impl Fn(&Branch<K>) -> usize + Copy {
        move |branch| self.end_of(branch.len()).unwrap_or(0)
    }
}

/// The route to the leaf in whose range `key` lies.
#[inline]
pub(super) fn route_to<K: Borrow<Q>, Q: Ord + ?Sized>(
    key: &Q,
) -> impl Fn(&Branch<K>) -> usize + Copy {
    move |branch| branch.route(|separator| separator.borrow().cmp(key).is_le())
}

impl<'a, K: Clone, V> Cursor<'a, K, V> {
    /// A cursor that is nowhere yet.
    #[inline(always)]
    pub(super) fn new(map: &'a TreeMap<K, V>) -> Self {
        Self {
            map,
            link: NonNull::from(&map.root),
            parent: ptr::null(),
            index: 0,
            linked: ptr::null_mut(),
            node: ptr::null_mut(),
            parent_guard: map.domain.guard(),
            node_guard: map.domain.guard(),
            linked_guard: None,
        }
    }

    #[inline]
    pub(super) fn node(&self) -> Node<'_, K, V> {
        // SAFETY: `node_guard` protects it until the cursor moves.
        unsafe { Node::at(self.node) }
    }

    /// The leaf that a descent has reached. It is empty only if the map was.
    #[inline]
    pub(super) fn leaf(&self) -> Leaf<'_, K, V> {
        match self.node() {
            Node::Leaf(leaf) => leaf,
            Node::Branch(_) => unreachable!("a descent ends at a leaf"),
        }
    }

    /// The last link that was not frozen, and the node that it held. Both are protected.
    #[inline]
    pub(super) fn link(&self) -> (&Link, *mut Header) {
        // SAFETY: it is the map's root, or lies in the branch that `parent_guard` protects.
        (unsafe { self.link.as_ref() }, self.linked)
    }

    /// Whether that link is the root.
    pub(super) fn is_at_root(&self) -> bool {
        self.parent.is_null()
    }

    /// Whether the link to the cursor's node is frozen.
    pub(super) fn is_frozen(&self) -> bool {
        self.node != self.linked
    }

    /// Whether both cursors are at the same node.
    pub(super) fn is_with(&self, other: &Self) -> bool {
        self.node == other.node
    }

    /// Whether the cursor's node is still in the tree. If so, it has been since it was reached.
    #[inline]
    pub(super) fn validate(&self) -> Result<(), Stale> {
        let (link, linked) = self.link();
        // Relaxed: the node was acquired when it was reached, and a fence comes before this load.
        let held = link.load(Relaxed);
        (held.ptr() == linked && !held.is_marked())
            .then_some(())
            .ok_or(Stale)
    }

    /// Protects the cursor's node, one of its pairs, or what hangs from it by a frozen link.
    #[inline(always)]
    pub(super) fn protect<T>(&self, address: *mut T) -> Result<Guard, Stale> {
        let mut guard = self.map.domain.guard();
        guard.announce(address);
        self.validate().map(|()| guard)
    }

    #[inline]
    pub(super) fn go_to_root(&mut self) {
        self.node = self.map.root.protect(&mut self.node_guard).ptr();
        (self.link, self.linked) = (NonNull::from(&self.map.root), self.node);
        self.parent = ptr::null();
    }

    /// Moves from a branch to its child `index`.
    #[inline(always)]
    pub(super) fn go_down(&mut self, index: usize) -> Result<(), Stale> {
        let Node::Branch(branch) = self.node() else {
            unreachable!("a leaf has no children");
        };
        let link = &branch.links()[index];
        // Relaxed: the child is read only after a hazard pointer's fence, which acquires it.
        let child = link.load(Relaxed);
        if child.is_marked() {
            return self.go_down_frozen(child.ptr());
        }
        (self.link, self.parent) = (NonNull::from(link), self.node.cast());
        mem::swap(&mut self.parent_guard, &mut self.node_guard);
        self.follow_link(index, child)
    }

    /// Moves to `child`, which `self.link` has just held.
    #[inline(always)]
    fn follow_link(&mut self, index: usize, child: Marked<Header>) -> Result<(), Stale> {
        // SAFETY: it lies in the branch that `parent_guard` protects.
        let link = unsafe { self.link.as_ref() };
        prefetch_bytes::<false>(child.ptr().cast(), Leaf::<K, V>::USUAL_BYTES);
        let child = link.protect_from(&mut self.node_guard, child);
        self.index = index;
        self.node = if child.is_marked() {
            ptr::null_mut()
        } else {
            child.ptr()
        };
        self.linked = self.node;
        (!child.is_marked()).then_some(()).ok_or(Stale)
    }

    /// A search passes a frozen link without helping or waiting, unless the child has gone.
    #[cold]
    fn go_down_frozen(&mut self, child: *mut Header) -> Result<(), Stale> {
        if child.is_null() {
            self.thaw();
            return Err(Stale);
        }
        let guard = self.protect(child)?;
        let guard = mem::replace(&mut self.node_guard, guard);
        if !self.is_frozen() {
            self.linked_guard = Some(guard);
        }
        self.node = child;
        Ok(())
    }

    /// Moves from a leaf to the next on `side`, if that has the same parent and nothing is frozen.
    #[inline]
    pub(super) fn go_sideways(&mut self, side: Side) -> Result<(), Stale> {
        // SAFETY: `parent_guard` protects it.
        let parent = unsafe { self.parent.as_ref() };
        let links = parent.filter(|_| !self.is_frozen()).ok_or(Stale)?.links();
        let index = side.beside(self.index, links.len()).ok_or(Stale)?;
        if let Some(later) = side.beside(index, links.len()).filter(|_| !IS_TINY) {
            prefetch_bytes::<false>(
                links[later].load(Relaxed).ptr().cast(),
                Leaf::<K, V>::USUAL_BYTES,
            );
        }
        self.link = NonNull::from(&links[index]);
        self.follow_link(index, links[index].load(Relaxed))
    }

    /// Goes from the root to a leaf, through the child that `route` picks in each branch.
    #[inline(always)]
    pub(super) fn descend(&mut self, route: impl Fn(&Branch<K>) -> usize) {
        self.go_to_root();
        while let Node::Branch(branch) = self.node() {
            if self.go_down(route(branch)).is_err() {
                self.go_to_root();
            }
        }
    }

    /// Like `descend`, and returns the separator that bounds the leaf on `side`, if any does.
    pub(super) fn descend_to_fence(
        &mut self,
        route: impl Fn(&Branch<K>) -> usize,
        side: Side,
    ) -> Result<Option<HeldKey<K>>, Stale> {
        let mut fence = None;
        self.go_to_root();
        while let Node::Branch(branch) = self.node() {
            let index = route(branch);
            if let Some(next) = side.beside(index, branch.len()) {
                let key = NonNull::from(branch.separator(index.min(next)).key());
                fence = Some(self.hold(key, self.node.cast())?);
            }
            self.go_down(index)?;
        }
        Ok(fence)
    }

    #[inline]
    fn hold(&self, key: NonNull<K>, owner: *mut ()) -> Result<HeldKey<K>, Stale> {
        let _guard = self.protect(owner)?;
        Ok(HeldKey { key, owner, _guard })
    }

    /// The leaf's entry `index`, whose key goes in `held`. If it fails, `held` stays as it was.
    #[inline(always)]
    pub(super) fn entry_and_key(
        &self,
        index: usize,
        held: &mut Option<HeldKey<K>>,
    ) -> Result<Entry<'a, K, V>, Stale> {
        // Read before the entry's fence, after which the compiler would decode the leaf again.
        let (inline, leaf) = (self.leaf().keys.get(index), self.node.cast());
        let entry = self.entry(index)?;
        let (key, owner) = match is_inline::<K>() {
            true => (inline.expect("each pair has its key"), leaf),
            false => (entry.key(), entry.as_ptr().as_ptr().cast()),
        };
        match held {
            Some(held) if held.owner == owner => held.key = key.into(),
            _ => *held = Some(self.hold(key.into(), owner)?),
        }
        Ok(entry)
    }

    /// The leaf's entry `index`.
    #[inline(always)]
    pub(super) fn entry(&self, index: usize) -> Result<Entry<'a, K, V>, Stale> {
        let pair = self.leaf().pairs[index];
        let guard = self.protect(pair.as_ptr())?;
        // SAFETY: the pair's leaf was still in the tree after the guard had announced it.
        Ok(unsafe { Entry::new(pair, guard) })
    }

    /// A binary search of the leaf, with the result of `slice::binary_search_by`.
    #[inline(always)]
    pub(super) fn search_leaf(
        &self,
        compare: impl Fn(&K) -> Ordering,
    ) -> Result<Result<usize, usize>, Stale> {
        let leaf = self.leaf();
        if is_inline::<K>() {
            return Ok(leaf.keys.binary_search_by(compare));
        }
        leaf.prefetch_pairs();
        let mut guard = self.map.domain.guard();
        bisect(leaf.len(), |index| {
            let pair = leaf.pairs[index];
            guard.announce(pair.as_ptr());
            self.validate()?;
            // SAFETY: its leaf was still in the tree after the guard had announced it.
            Ok(compare(unsafe { &pair.as_ref().0 }))
        })
    }

    /// Goes to the leaf for `key`. Returns the key's index there, or else the one that it would get.
    #[inline(always)]
    pub(super) fn find<Q: Ord + ?Sized>(&mut self, key: &Q) -> Result<usize, usize>
    where
        K: Borrow<Q>,
    {
        loop {
            self.descend(route_to(key));
            if let Ok(place) = self.search_leaf(|other| other.borrow().cmp(key)) {
                return place;
            }
        }
    }

    /// Like `find`, with the entry too if the key is there.
    #[inline(always)]
    pub(super) fn find_entry<Q: Ord + ?Sized>(
        &mut self,
        key: &Q,
    ) -> Result<(usize, Entry<'a, K, V>), usize>
    where
        K: Borrow<Q>,
    {
        loop {
            let index = self.find(key)?;
            if let Ok(entry) = self.entry(index) {
                return Ok((index, entry));
            }
        }
    }

    /// Goes to the outermost entry on `side`. No leaf is empty, and no node ever appears beyond an
    /// outermost one, so the entry is the outermost for as long as its leaf is in the tree.
    #[inline(always)]
    pub(super) fn find_end(&mut self, side: Side) -> Option<(usize, Entry<'a, K, V>)> {
        loop {
            self.descend(side.route());
            let index = side.end_of(self.leaf().len())?;
            if let Ok(entry) = self.entry(index) {
                return Some((index, entry));
            }
        }
    }
}
