//! A singly linked list for one thread, which `MutexList` and `RwList` put under a lock.

use std::marker::PhantomData;
use std::ptr::NonNull;
use std::{iter, mem};

type Link<T> = Option<NonNull<Node<T>>>;

struct Node<T> {
    value: T,
    next: Link<T>,
}

/// Values come and go as chains, so that nodes are made and dropped outside the lock.
pub(super) struct Chain<T> {
    head: Link<T>,
    /// The last node, or `None` if `head` is.
    tail: Link<T>,
    len: usize,
    owns: PhantomData<T>,
}

// SAFETY: a chain owns its nodes, as a `Box` would.
unsafe impl<T: Send> Send for Chain<T> {}
// SAFETY: `&self` only reads, and gives out only `&T`.
unsafe impl<T: Sync> Sync for Chain<T> {}

impl<T> Chain<T> {
    pub(super) const fn new() -> Self {
        Self {
            head: None,
            tail: None,
            len: 0,
            owns: PhantomData,
        }
    }

    pub(super) fn of(value: T) -> Self {
        let node = NonNull::new(Box::into_raw(Box::new(Node { value, next: None })));
        Self {
            head: node,
            tail: node,
            len: 1,
            owns: PhantomData,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.len
    }

    fn nodes(&self) -> impl Iterator<Item = (NonNull<Node<T>>, &T)> {
        let mut link = self.head;
        iter::from_fn(move || {
            let pointer = link?;
            // SAFETY: the chain owns the node, and is borrowed.
            let node = unsafe { pointer.as_ref() };
            link = node.next;
            Some((pointer, &node.value))
        })
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &T> {
        self.nodes().map(|(_, value)| value)
    }

    /// The link that follows `node`, or the head.
    ///
    /// # Safety
    ///
    /// `node` is `None` or in this chain.
    unsafe fn link_after(&mut self, node: Link<T>) -> &mut Link<T> {
        match node {
            // SAFETY: the chain owns the node, and is borrowed uniquely.
            Some(node) => unsafe { &mut (*node.as_ptr()).next },
            None => &mut self.head,
        }
    }

    /// Moves all of `run` in after `before`, which is as for [`link_after`](Self::link_after).
    unsafe fn splice(&mut self, before: Link<T>, run: &mut Self) {
        let Some(last) = run.tail.take() else {
            return;
        };
        // SAFETY: by the caller's promise.
        let after = mem::replace(unsafe { self.link_after(before) }, run.head.take());
        // SAFETY: `last` has just become this chain's.
        *unsafe { self.link_after(Some(last)) } = after;
        if after.is_none() {
            self.tail = Some(last);
        }
        self.len += mem::take(&mut run.len);
    }

    /// Takes out the node after `before`, which is as for [`link_after`](Self::link_after).
    unsafe fn cut(&mut self, before: Link<T>) -> Option<Box<Node<T>>> {
        // SAFETY: by the caller's promise.
        let link = unsafe { self.link_after(before) };
        // SAFETY: `of` boxed the node, and both pointers to it are overwritten below.
        let node = unsafe { Box::from_raw((*link)?.as_ptr()) };
        *link = node.next;
        if node.next.is_none() {
            self.tail = before;
        }
        self.len -= 1;
        Some(node)
    }

    /// Moves all of `run` to the back.
    pub(super) fn append(&mut self, run: &mut Self) {
        // SAFETY: the tail is this chain's.
        unsafe { self.splice(self.tail, run) }
    }

    pub(super) fn pop_front(&mut self) -> Option<T> {
        // SAFETY: `None` stands for the head.
        unsafe { self.cut(None) }.map(|node| node.value)
    }
}

impl<T: PartialEq> Chain<T> {
    /// Moves all of `run` in after the first value that equals `anchor`, if one does.
    pub(super) fn insert_after(&mut self, anchor: &T, run: &mut Self) {
        let found = self
            .nodes()
            .find(|(_, value)| *value == anchor)
            .map(|(node, _)| node);
        if found.is_some() {
            // SAFETY: the node was found in this chain.
            unsafe { self.splice(found, run) }
        }
    }

    /// Takes out the first node that equals `sought`, for the caller to drop.
    pub(super) fn remove(&mut self, sought: &T) -> Option<impl Sized + use<T>> {
        let earlier = self.nodes().take_while(|(_, value)| *value != sought);
        let before = earlier.last().map(|(node, _)| node);
        // SAFETY: the node was found in this chain. With no match it is the last, and nothing is cut.
        unsafe { self.cut(before) }
    }
}

impl<T> FromIterator<T> for Chain<T> {
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
        let mut chain = Self::new();
        for value in values {
            chain.append(&mut Self::of(value));
        }
        chain
    }
}

impl<T> Drop for Chain<T> {
    fn drop(&mut self) {
        cas_core::drop_all(|| self.pop_front());
    }
}
