//! Nodes, and the cursor that walks down them hand over hand.

use std::mem::ManuallyDrop;
use std::ptr::NonNull;

use cas_core::sync::{Mutex, MutexGuard};

use crate::treap::{Pair, Side};

pub(super) type Link<T> = Option<NonNull<Node<T>>>;
pub(super) type Children<T> = Pair<Link<T>>;

/// The side of a tree's head on which its root hangs.
pub(super) const ROOT: Side = Side::Left;

/// A node is freed only by a thread that has held its parent's lock and its own together. So either
/// lock keeps it alive.
pub(super) struct Node<T> {
    pub(super) key: T,
    /// No lower than that of any node below.
    pub(super) priority: u32,
    pub(super) children: Mutex<Children<T>>,
}

impl<T> Node<T> {
    /// Runs `access` on the node's links, under its lock.
    #[inline]
    pub(super) fn with_children<R>(&self, access: impl FnOnce(&mut Children<T>) -> R) -> R {
        access(&mut Cursor::at(self, Side::Left).children)
    }
}

/// One link of the tree, and the lock of the node or head that it belongs to.
pub(super) struct Cursor<'a, T> {
    children: ManuallyDrop<MutexGuard<'a, Children<T>>>,
    side: Side,
    at_head: bool,
}

impl<'a, T> Cursor<'a, T> {
    /// Locks the link to the root.
    #[inline]
    pub(super) fn enter(head: &'a Mutex<Children<T>>) -> Self {
        Self {
            children: ManuallyDrop::new(head.lock()),
            side: ROOT,
            at_head: true,
        }
    }

    /// Locks a link of `node`.
    #[inline]
    pub(super) fn at(node: &'a Node<T>, side: Side) -> Self {
        Self {
            children: ManuallyDrop::new(node.children.lock()),
            side,
            at_head: false,
        }
    }

    #[inline]
    pub(super) fn link(&self) -> Link<T> {
        self.children[self.side]
    }

    /// # Safety
    ///
    /// `link` is empty or leads to a live node, which from now on has no other parent.
    #[inline]
    pub(super) unsafe fn set_link(&mut self, link: Link<T>) {
        self.children[self.side] = link;
    }

    /// The node that the link leads to.
    #[inline]
    pub(super) fn node(&self) -> Option<&Node<T>> {
        // SAFETY: the cursor holds the lock of the node's parent for as long as it is borrowed.
        self.link().map(|node| unsafe { node.as_ref() })
    }

    /// Moves to a link of [`node`](Self::node), if there is one.
    #[inline]
    pub(super) fn descend(&mut self, side: Side) {
        if let Some(node) = self.link() {
            // SAFETY: the parent's lock keeps the node alive until its own is taken: the
            // assignment drops the old cursor only after the new one is made.
            *self = Self::at(unsafe { node.as_ref() }, side);
        }
    }
}

impl<T> Drop for Cursor<'_, T> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: the field is not used again.
        let guard = unsafe { ManuallyDrop::take(&mut self.children) };
        if self.at_head {
            drop(guard);
        } else {
            // A plain unlock may touch the mutex after the next holder has freed the node. Fairness
            // costs nothing here, since only one thread at a time can be waiting for a node.
            MutexGuard::unlock_fair(guard);
        }
    }
}
