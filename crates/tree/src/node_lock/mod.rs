//! A treap with a lock in each node.
//!
//! Every call enters at the head and takes a node's lock before it releases the parent's, so no
//! call overtakes another on the same path. Two things follow:
//!
//! - A thread waits only for locks below those that it holds, so there is no deadlock.
//! - A call that keeps a lock *seals* the subtree below: no later call gets in. Once it has also
//!   locked a node in there, all earlier calls have left that node for good. Its links then stay as
//!   they are, and its children stay alive, until the seal is lifted.

mod cursor;

use std::borrow::Borrow;
use std::marker::PhantomData;
use std::ptr::NonNull;

use cas_core::sync::Mutex;
use cas_core::sync::atomic::Ordering::{Relaxed, SeqCst};
use cas_core::sync::atomic::{AtomicU64, AtomicUsize};

use crate::treap::Side::{self, Left, Right};
use crate::treap::{Pair, Path, UNSEEDED, draw_priority};
use cursor::{Children, Cursor, Link, Node, ROOT};

/// A sorted set: a balanced binary search tree with a lock in each node, taken hand over hand.
/// Calls in different subtrees run at the same time.
///
/// ```
/// let tree = cas_tree::NodeLockTree::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| (1..=50).all(|key| tree.insert(key)));
///     scope.spawn(|| (51..=100).all(|key| tree.insert(key)));
/// });
/// assert!(tree.remove(&100));
/// assert_eq!(tree.fold(0, |sum, key| sum + key), 4950);
/// ```
///
/// # Guarantees
///
/// Every call is linearizable. The [crate's page](crate#keys) says what holds for keys that panic
/// or call back.
///
/// | Call               | Progress  | Takes effect at                                       | Expected time |
/// |--------------------|-----------|-------------------------------------------------------|---------------|
/// | `insert`, `remove` | blocking  | the change to the count, or the end of a failed search | O(log *n*)    |
/// | `contains`         | blocking  | the read of the link to the key, or of an empty one   | O(log *n*)    |
/// | `first`, `last`    | blocking  | the read of the outermost node's empty link           | O(log *n*)    |
/// | `len`, `is_empty`  | wait-free | the load of the count                                 | O(1)          |
/// | `fold`, `to_vec`   | blocking  | its end; no call that takes a lock starts meanwhile   | O(*n*)        |
///
/// A call that stalls holds up those that need the node it has locked. They keep a lock each as
/// they wait, so a queue of them can reach back to the root.
///
/// Do not share one between a program and a [shared library](crate#shared-libraries).
///
/// # Memory
///
/// A new tree allocates nothing. Each key has a node, 40 bytes for a `u64`, which `remove` frees.
///
/// # When to pick something else
///
/// A call takes a lock at every level, and all calls pass the root. Unless comparing keys costs far
/// more than taking a lock, [`LockedTree`](crate::LockedTree) is faster. If the keys can be cloned,
/// [`TreeSet`](crate::TreeSet) takes no lock at all.
#[doc(alias = "Treap")]
pub struct NodeLockTree<T> {
    /// Stands in for the root's parent.
    head: Mutex<Children<T>>,
    /// Used only under the head's lock.
    random: AtomicU64,
    /// An update changes it while it holds the lock of the link that it rewrites.
    len: AtomicUsize,
    owns: PhantomData<T>,
}

// SAFETY: the tree owns its nodes, and they point only at each other.
unsafe impl<T: Send> Send for NodeLockTree<T> {}
// SAFETY: links are used under their locks. Any thread may drop a key, and two may read it at once.
unsafe impl<T: Send + Sync> Sync for NodeLockTree<T> {}

impl<T> NodeLockTree<T> {
    cas_core::const_fn! {
        /// An empty tree.
        #[must_use]
        pub const fn new() -> Self {
            Self {
                head: Mutex::new(Pair::EMPTY),
                random: AtomicU64::new(UNSEEDED),
                len: AtomicUsize::new(0),
                owns: PhantomData,
            }
        }
    }

    /// The number of keys.
    #[must_use]
    pub fn len(&self) -> usize {
        // SeqCst: in one order with the updates in `insert` and `unlink`. No model: it publishes no
        // data, and only keeps real-time order, which loom cannot tell from Relaxed.
        self.len.load(SeqCst)
    }

    pub(crate) fn outermost(&self, side: Side) -> Option<T>
    where
        T: Clone,
    {
        let mut cursor = Cursor::enter(&self.head);
        let mut node = cursor.link()?;
        loop {
            cursor.descend(side);
            match cursor.link() {
                Some(child) => node = child,
                // SAFETY: the cursor holds the node's lock.
                None => return Some(unsafe { node.as_ref() }.key.clone()),
            }
        }
    }

    pub(crate) fn fold_locked<A>(&self, mut sum: A, combine: &mut impl FnMut(A, &T) -> A) -> A {
        let seal = Cursor::enter(&self.head);
        // Each key that waits for its left subtree, with its right one.
        let mut waiting = Path::new();
        let mut link = seal.link();
        loop {
            while let Some(node) = link {
                // SAFETY: the whole tree is sealed, and this call has locked the node's parent.
                let node = unsafe { node.as_ref() };
                let children = node.with_children(|children| *children);
                waiting.push((&node.key, children[Right]));
                link = children[Left];
            }
            let Some((key, right)) = waiting.pop() else {
                return sum;
            };
            sum = combine(sum, key);
            link = right;
        }
    }

    /// Takes the least key in amortized O(1), by rotating it to the root. That spoils the balance.
    pub(crate) fn dismantle(&mut self) -> Option<T> {
        // SAFETY: `&mut self` excludes every other call, and each node has just one link to it.
        let own = |link: Link<T>| link.map(|node| unsafe { Box::from_raw(node.as_ptr()) });
        let head = self.head.get_mut();
        let mut root = own(head[ROOT])?;
        while let Some(mut left) = own(root.children.get_mut()[Left]) {
            root.children.get_mut()[Left] = left.children.get_mut()[Right];
            left.children.get_mut()[Right] = NonNull::new(Box::into_raw(root));
            root = left;
        }
        head[ROOT] = root.children.get_mut()[Right];
        self.len.store(self.len.load(Relaxed) - 1, Relaxed);
        Some(root.key)
    }
}

impl<T: Ord> NodeLockTree<T> {
    /// Adds `key`, and says whether it was absent. If not, the tree keeps its own and drops `key`.
    ///
    /// ```
    /// let set = cas_tree::NodeLockTree::new();
    /// assert_eq!((set.insert(7), set.insert(7)), (true, false));
    /// ```
    #[doc(alias = "add")]
    pub fn insert(&self, key: T) -> bool {
        // A local, so it unlocks before a refused `key` is dropped.
        let mut cursor = Cursor::enter(&self.head);
        let mut random = self.random.load(Relaxed);
        let priority = draw_priority(&mut random);
        self.random.store(random, Relaxed);

        // The new node belongs below all that outrank it.
        while let Some(node) = cursor.node().filter(|node| node.priority >= priority) {
            let Some(side) = Side::of(&key, &node.key) else {
                return false;
            };
            cursor.descend(side);
        }

        // Finish the search before changing anything: it may yet find the key, or panic.
        let mut path = Path::new();
        let mut below = cursor.link();
        while let Some(pointer) = below {
            // SAFETY: `cursor` seals the subtree, and this call has locked the node's parent.
            let node = unsafe { pointer.as_ref() };
            let Some(side) = Side::of(&key, &node.key) else {
                return false;
            };
            path.push((pointer, side));
            below = node.with_children(|children| children[side]);
        }

        // Split the subtree along that path, into the keys less than the new one and those greater.
        let mut halves = Pair::EMPTY;
        for &(node, turn) in path.iter().rev() {
            // SAFETY: the subtree is still sealed.
            unsafe { node.as_ref() }.with_children(|children| children[turn] = halves[!turn]);
            halves[!turn] = Some(node);
        }
        let children = Mutex::new(halves);
        let new = Box::into_raw(Box::new(Node {
            key,
            priority,
            children,
        }));
        // SAFETY: the node is new, and has adopted all that the link led to.
        unsafe { cursor.set_link(NonNull::new(new)) };
        // SeqCst: in one order with the load in `len`. No model: see there.
        self.len.fetch_add(1, SeqCst);
        true
    }

    /// Removes `key`, and says whether it was present.
    ///
    /// ```
    /// let set = cas_tree::NodeLockTree::from([String::from("ash")]);
    /// assert_eq!((set.remove("ash"), set.remove("ash")), (true, false));
    /// ```
    pub fn remove<Q: Ord + ?Sized>(&self, key: &Q) -> bool
    where
        T: Borrow<Q>,
    {
        // The node is dropped here, outside all locks.
        self.seek(key)
            .and_then(|cursor| self.unlink(cursor))
            .is_some()
    }

    /// Whether `key` is present.
    ///
    /// ```
    /// let set = cas_tree::NodeLockTree::from([String::from("ash")]);
    /// assert!(set.contains("ash") && !set.contains("elm"));
    /// ```
    #[doc(alias = "contains_key")]
    #[must_use]
    pub fn contains<Q: Ord + ?Sized>(&self, key: &Q) -> bool
    where
        T: Borrow<Q>,
    {
        self.seek(key).is_some()
    }

    /// Locks the link to the node that holds `key`.
    #[inline]
    fn seek<Q: Ord + ?Sized>(&self, key: &Q) -> Option<Cursor<'_, T>>
    where
        T: Borrow<Q>,
    {
        let mut cursor = Cursor::enter(&self.head);
        while let Some(side) = Side::of(key, cursor.node()?.key.borrow()) {
            cursor.descend(side);
        }
        Some(cursor)
    }

    /// Replaces the node at `hole` with its subtrees, zipping their facing edges together by priority.
    fn unlink(&self, mut hole: Cursor<'_, T>) -> Option<Box<Node<T>>> {
        let removed = hole.link()?;
        // Taking its lock waits for the last call that can be in the node.
        let mut halves = hole.node()?.with_children(|children| *children);
        // SeqCst: in one order with the load in `len`. No model: see there.
        self.len.fetch_sub(1, SeqCst);

        while let (Some(less), Some(greater)) = (halves[Left], halves[Right]) {
            // SAFETY: this call has locked their old parents, and later calls stop at `hole`.
            let (less, greater) = unsafe { (less.as_ref(), greater.as_ref()) };
            let side = if less.priority >= greater.priority {
                Left
            } else {
                Right
            };
            // SAFETY: the node's old parent is `removed`, or has had that link rewritten.
            unsafe { hole.set_link(halves[side]) };
            hole.descend(!side);
            halves[side] = hole.link();
        }
        // SAFETY: what is left of the halves has no other parent either.
        unsafe { hole.set_link(halves[Left].or(halves[Right])) };
        // SAFETY: `insert` boxed it. Earlier calls have left it, and no link leads later ones to it.
        Some(unsafe { Box::from_raw(removed.as_ptr()) })
    }
}
