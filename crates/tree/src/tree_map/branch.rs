//! A branch: immutable separators, and links that change until they are frozen.
//!
//! Child `i` has the keys from separator `i - 1` up to separator `i`, which is excluded.

use std::cell::UnsafeCell;
use std::cmp::Ordering::{Greater, Less};
use std::convert::Infallible;
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::{array, ptr, slice};

use cas_core::Marked;
use cas_core::hazard::Limbo;
use cas_core::sync::Arc;
use cas_core::sync::atomic::Ordering::{Acquire, Relaxed};

use smallvec::SmallVec;

use super::node::{Draft, Header, IS_TINY, Link, bisect, is_inline};

const LINKS: usize = if IS_TINY { 3 } else { 48 };

/// Room for the separators. Which type they have depends on `K`, which no field's type can say.
#[repr(C, align(16))]
struct Separators(MaybeUninit<[u8; 384]>);

#[repr(C)]
pub(super) struct Branch<K> {
    header: Header,
    /// `len - 1` of `K` if that is inline, and else of `Arc<K>`. The cell is for their own interior
    /// mutability.
    separators: UnsafeCell<Separators>,
    links: [Link; LINKS],
    owns: PhantomData<K>,
}

/// A separator, borrowed in the form that a branch stores.
pub(super) enum Separator<'a, K> {
    Inline(&'a K),
    /// Shared, so that copying a branch clones no key that may be costly.
    Shared(&'a Arc<K>),
}

/// A child, and the separator before it. Only the first of a branch's children may lack one.
pub(super) struct Child<'a, K> {
    pub(super) from: Option<Separator<'a, K>>,
    pub(super) node: *mut Header,
}

pub(super) type Children<'a, K> = SmallVec<[Child<'a, K>; 64]>;

impl<K> Clone for Separator<'_, K> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<K> Copy for Separator<'_, K> {}

impl<K> Branch<K> {
    /// The most children.
    pub(super) const CAPACITY: usize = match size_of::<K>() {
        _ if IS_TINY => LINKS,
        // A copy of the branch counts a reference to each.
        _ if !is_inline::<K>() => 32,
        0..=8 => LINKS,
        bytes => size_of::<Separators>() / bytes,
    };

    /// A branch over `children`, of which there are between one and `CAPACITY`.
    pub(super) fn draft<V>(children: &[Child<'_, K>]) -> Draft<K, V>
    where
        K: Clone,
    {
        assert!((1..=Self::CAPACITY).contains(&children.len()));
        let mut separators = Separators(MaybeUninit::uninit());
        let first = separators.0.as_mut_ptr();
        for (index, child) in children[1..].iter().enumerate() {
            // SAFETY: `CAPACITY` of either form fit, and are aligned. Only an inline key's clone can
            // panic, and those before it need no drop.
            unsafe {
                match child.from.expect("only a first child has no separator") {
                    Separator::Inline(key) => first.cast::<K>().add(index).write(key.clone()),
                    Separator::Shared(key) => first.cast::<Arc<K>>().add(index).write(key.clone()),
                }
            }
        }
        let node = |index| {
            children
                .get(index)
                .map_or(ptr::null_mut(), |child: &Child<'_, K>| child.node)
        };
        let branch = Limbo::allocate(Self {
            header: Header::new(children.len(), false),
            separators: UnsafeCell::new(separators),
            links: array::from_fn(|index| Link::new(Marked::new(node(index)))),
            owns: PhantomData,
        });
        // SAFETY: it is new, and starts with its header.
        unsafe { Draft::new(branch.cast()) }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.header.len()
    }

    #[inline]
    pub(super) fn links(&self) -> &[Link] {
        &self.links[..self.len()]
    }

    /// # Safety
    ///
    /// `T` is the form in which the separators are stored.
    #[inline]
    unsafe fn separators<T>(&self) -> &[T] {
        // SAFETY: `draft` wrote this many.
        unsafe { slice::from_raw_parts(self.separators.get().cast(), self.len() - 1) }
    }

    /// The separator between the children `index` and `index + 1`.
    pub(super) fn separator(&self, index: usize) -> Separator<'_, K> {
        // SAFETY: each arm names the stored form.
        unsafe {
            match is_inline::<K>() {
                true => Separator::Inline(&self.separators()[index]),
                false => Separator::Shared(&self.separators()[index]),
            }
        }
    }

    /// The child that follows the last separator that `is_before` some place in the order.
    #[inline]
    pub(super) fn route(&self, is_before: impl Fn(&K) -> bool) -> usize {
        if is_inline::<K>() {
            // SAFETY: that is the stored form.
            return unsafe { self.separators() }.partition_point(is_before);
        }
        // SAFETY: that is the stored form.
        let keys = unsafe { self.separators::<Arc<K>>() };
        let order = |index: usize| {
            Ok::<_, Infallible>(if is_before(&keys[index]) {
                Less
            } else {
                Greater
            })
        };
        let Ok(Ok(index) | Err(index)) = bisect(keys.len(), order);
        index
    }

    /// Freezes every link, and adds the children that are left to `children`. A child that has
    /// gone leaves its range to a neighbour. `from` is the separator before this branch.
    pub(super) fn freeze<'a>(
        &'a self,
        from: Option<Separator<'a, K>>,
        children: &mut Children<'a, K>,
    ) {
        for (index, link) in self.links().iter().enumerate() {
            // Acquire: pairs with the Release that linked the child, which we read or link again.
            // No model: a hazard pointer's fence follows, unless the branch is only copied, and a third
            // thread would have to read the child through that copy.
            let node = link.fetch_mark(Acquire).ptr();
            if !node.is_null() {
                let before = index.checked_sub(1);
                let from = before.map(|before| self.separator(before)).or(from);
                children.push(Child { from, node });
            }
        }
    }

    /// The children of a branch that no other thread can reach.
    pub(super) fn children(&self) -> impl Iterator<Item = *mut Header> {
        self.links().iter().map(|link| link.load(Relaxed).ptr())
    }
}

impl<'a, K> Separator<'a, K> {
    pub(super) fn key(self) -> &'a K {
        match self {
            Self::Inline(key) => key,
            Self::Shared(key) => key,
        }
    }
}

impl<K> Drop for Branch<K> {
    fn drop(&mut self) {
        if !is_inline::<K>() {
            let first = self.separators.get().cast::<Arc<K>>();
            // SAFETY: `draft` wrote this many, and we own them.
            unsafe { ptr::slice_from_raw_parts_mut(first, self.len() - 1).drop_in_place() };
        }
    }
}
