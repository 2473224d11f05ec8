//! The two lists that keep a sequential chain under one lock.

#![forbid(unsafe_code)]

use cas_core::sync::{Mutex, RwLock};

use super::chain::Chain;

/// A list in insertion order, under one mutex.
///
/// ```
/// let list = cas_list::MutexList::new();
/// std::thread::scope(|scope| {
///     scope.spawn(|| list.push_back_all(["wash", "dry"]));
/// });
/// assert_eq!(list.insert_after(&"wash", "rinse"), Ok(()));
/// assert_eq!(list.insert_after(&"iron", "fold"), Err("fold"));
/// assert_eq!(list.to_vec(), ["wash", "rinse", "dry"]);
/// ```
///
/// # Guarantees
///
/// Every call is linearizable, and takes effect while it holds the lock.
///
/// | Call                                                   | Progress | Time under the lock |
/// |--------------------------------------------------------|----------|---------------------|
/// | `push_back`, `push_back_all`, `len`, `is_empty`        | blocking | O(1)                |
/// | `insert_after`, `remove`, `contains`, `find`, `to_vec` | blocking | O(*n*)              |
///
#[doc = include_str!("users_code.md")]
///
/// Do not share one between a program and a [shared library](crate#shared-libraries).
///
/// # Memory
///
/// A new list allocates nothing. Each value has a node, one pointer larger, which `remove` frees.
///
/// # When to pick something else
///
/// Calls run one at a time. If long searches are most of the work, pick [`RwList`]. A search takes
/// linear time, so to look values up among thousands, pick a tree.
#[doc(alias = "LinkedList")]
pub struct MutexList<T>(Mutex<Chain<T>>);

/// A list in insertion order, under a readers-writer lock, so that searches run together.
///
/// ```
/// let list: cas_list::RwList<u32> = (1..=100).collect();
/// std::thread::scope(|scope| {
///     scope.spawn(|| assert_eq!(list.find(|n| n % 7 == 0), Some(7)));
///     scope.spawn(|| assert!(list.contains(&100)));
///     scope.spawn(|| assert!(list.remove(&50)));
/// });
/// assert_eq!(list.len(), 99);
/// ```
///
/// # Guarantees
///
/// Every call is linearizable, and takes effect while it holds the lock.
///
/// | Call                         | Progress | Holds the lock | Time under it |
/// |------------------------------|----------|----------------|---------------|
/// | `push_back`, `push_back_all` | blocking | exclusively    | O(1)          |
/// | `insert_after`, `remove`     | blocking | exclusively    | O(*n*)        |
/// | `contains`, `find`, `to_vec` | blocking | shared         | O(*n*)        |
/// | `len`, `is_empty`            | blocking | shared         | O(1)          |
///
/// Readers cannot starve a writer: it shuts out new readers first, and then waits only for those
/// already inside. The lock promises no other fairness. An unbroken stream of writers can keep a
/// reader, or another writer, waiting.
///
#[doc = include_str!("users_code.md")]
///
/// Do not share one between a program and a [shared library](crate#shared-libraries).
///
/// # Memory
///
/// A new list allocates nothing. Each value has a node, one pointer larger, which `remove` frees.
///
/// # When to pick something else
///
/// If calls are short or mostly updates, [`MutexList`] is faster. If `insert_after` spends long on
/// its search, [`NodeLockList`](crate::NodeLockList) lets those run together too.
#[doc(alias("CopyOnWriteArrayList", "LinkedList"))]
pub struct RwList<T>(RwLock<Chain<T>>);

/// The calls of a list whose `$lock` is taken with `$read` to search and `$write` to update.
macro_rules! under_one_lock {
    ($list:ident, $lock:ident, $read:ident, $write:ident) => {
        impl<T> $list<T> {
            cas_core::const_fn! {
                /// An empty list.
                #[must_use]
                pub const fn new() -> Self {
                    Self($lock::new(Chain::new()))
                }
            }

            /// Adds `value` at the back.
            #[doc(alias = "push")]
            pub fn push_back(&self, value: T) {
                let mut run = Chain::of(value);
                self.0.$write().append(&mut run);
            }

            /// Adds `values` at the back, all at once and with nothing between them.
            ///
            /// The iterator runs first, with no lock held, so it may call this list. If it panics,
            /// nothing is added.
            ///
            /// ```
            #[doc = concat!("let list = cas_list::", stringify!($list), "::from([1]);")]
            /// list.push_back_all([2, 3]);
            /// assert_eq!(list.to_vec(), [1, 2, 3]);
            /// ```
            #[doc(alias("append", "extend", "addAll"))]
            pub fn push_back_all(&self, values: impl IntoIterator<Item = T>) {
                let mut run: Chain<T> = values.into_iter().collect();
                self.0.$write().append(&mut run);
            }

            /// Puts `value` right after the first value that equals `anchor`.
            ///
            /// ```
            #[doc = concat!("let list = cas_list::", stringify!($list), "::from([1, 1]);")]
            /// assert_eq!((list.insert_after(&1, 2), list.insert_after(&9, 3)), (Ok(()), Err(3)));
            /// assert_eq!(list.to_vec(), [1, 2, 1]);
            /// ```
            ///
            /// # Errors
            ///
            /// Hands `value` back if none does.
            pub fn insert_after(&self, anchor: &T, value: T) -> Result<(), T>
            where
                T: PartialEq,
            {
                let mut run = Chain::of(value);
                self.0.$write().insert_after(anchor, &mut run);
                run.pop_front().map_or(Ok(()), Err)
            }

            /// Removes the first value that equals `value`, and says whether there was one.
            ///
            /// ```
            #[doc = concat!("let list = cas_list::", stringify!($list), "::from([1, 2, 1]);")]
            /// assert!(list.remove(&1));
            /// assert_eq!(list.to_vec(), [2, 1]);
            /// ```
            pub fn remove(&self, value: &T) -> bool
            where
                T: PartialEq,
            {
                // Bound to a name, so that it is dropped after the lock is released.
                let removed = self.0.$write().remove(value);
                removed.is_some()
            }

            /// The number of values.
            #[must_use]
            pub fn len(&self) -> usize {
                self.0.$read().len()
            }

            pub(super) fn find_map<R>(&self, visit: impl FnMut(&T) -> Option<R>) -> Option<R> {
                self.0.$read().iter().find_map(visit)
            }

            pub(super) fn pop_front(&mut self) -> Option<T> {
                self.0.get_mut().pop_front()
            }
        }
    };
}

under_one_lock!(MutexList, Mutex, lock, lock);
under_one_lock!(RwList, RwLock, read, write);
