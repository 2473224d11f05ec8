//! Michael and Scott's two-lock queue (1996), with waiting and closing.

use std::marker::PhantomData;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::time::Duration;
use std::{fmt, iter, mem};

use cas_core::sync::atomic::Ordering::{Relaxed, SeqCst};
use cas_core::sync::{Condvar, Deadline, Mutex, MutexGuard};
use cas_core::{Backoff, CachePadded};

use crate::node::Node;
use crate::{IntegrityError, PushError, TakeError, patient};

/// An unbounded first-in, first-out queue with a lock at each end, so that a push and a pop run at
/// the same time. Consumers can sleep until a value comes, and it can be searched and closed.
///
/// ```
/// use cas_queue::TwoLockQueue;
///
/// let queue = TwoLockQueue::new();
/// std::thread::scope(|scope| {
///     let sum = scope.spawn(|| std::iter::from_fn(|| queue.take()).sum::<u32>());
///     (1..=3).for_each(|number| queue.push(number).unwrap());
///     queue.close();
///     assert_eq!(sum.join().unwrap(), 6);
/// });
/// ```
///
/// # Guarantees
///
/// Every call is linearizable and blocking. Nothing is poisoned, and no value is dropped under a
/// lock. Waiters are served in no particular order.
///
/// | Call                                     | Locks           | Takes effect                      |
/// |------------------------------------------|-----------------|-----------------------------------|
/// | `push`                                   | tail            | at the store that links the node  |
/// | `pop`, `is_empty`                        | head            | at the load of the first link     |
/// | `take`, `take_timeout`                   | head, then tail | as `pop`; a refusal as `is_closed` |
/// | `close`, `is_closed`                     | tail            | while it holds the lock           |
/// | `len`, `contains`, `remove_all`, `check` | both            | while it holds them               |
///
/// # Memory
///
/// One allocation for each value, of its size plus a pointer, and one for the sentinel. A pop frees
/// a node at once.
///
/// # When to pick something else
///
/// [`BoundedQueue`](crate::BoundedQueue) also waits and closes, adds back-pressure, and is faster,
/// since it does not allocate for each value. If nobody needs to sleep, pick [`Queue`](crate::Queue).
/// For `select!` or async tasks, pick cas-channel.
///
/// Use it from one copy of this crate only: a thread that waits for its lock, which is parking_lot's,
/// is never woken from a shared library's copy.
#[doc(alias = "LinkedBlockingQueue")]
pub struct TwoLockQueue<T> {
    // Whoever needs both locks takes the head's first.
    head: CachePadded<Mutex<Head<T>>>,
    tail: CachePadded<Mutex<Tail<T>>>,
    /// Goes with the tail's lock, which a push holds anyway: so it needs no fence or second lock to
    /// learn that nobody waits.
    not_empty: Condvar,
    owns: PhantomData<T>,
}

struct Head<T> {
    sentinel: *mut Node<T>,
    /// How many values were ever removed.
    removed: u64,
}

struct Tail<T> {
    /// The sentinel, if the queue is empty. The ends then share its link, which is why it is atomic.
    last: *mut Node<T>,
    /// How many values were ever pushed.
    pushed: u64,
    closed: bool,
}

/// The whole list, standing still.
struct Both<'a, T> {
    head: MutexGuard<'a, Head<T>>,
    tail: MutexGuard<'a, Tail<T>>,
}

// SAFETY: the queue owns its nodes and their values.
unsafe impl<T: Send> Send for TwoLockQueue<T> {}
// SAFETY: a linked value is borrowed or moved only under the head's lock, so by one thread at a time.
unsafe impl<T: Send> Sync for TwoLockQueue<T> {}

// No user's code runs while the queue is half updated.
impl<T> UnwindSafe for TwoLockQueue<T> {}
impl<T> RefUnwindSafe for TwoLockQueue<T> {}

impl<T> TwoLockQueue<T> {
    /// An empty, open queue.
    #[must_use]
    pub fn new() -> Self {
        let sentinel = Node::sentinel();
        Self {
            head: CachePadded::new(Mutex::new(Head {
                sentinel,
                removed: 0,
            })),
            tail: CachePadded::new(Mutex::new(Tail {
                last: sentinel,
                pushed: 0,
                closed: false,
            })),
            not_empty: Condvar::new(),
            owns: PhantomData,
        }
    }

    /// Adds `value` at the back.
    ///
    /// # Errors
    ///
    /// [`PushError::Closed`] if the queue is closed. It is never full.
    #[doc(alias("send", "offer"))]
    pub fn push(&self, value: T) -> Result<(), PushError<T>> {
        let node = Node::holding(value);
        let mut tail = patient::lock(&self.tail);
        if tail.closed {
            // SAFETY: the node was never shared.
            return Err(PushError::Closed(unsafe { Node::into_value(node) }));
        }
        let last = mem::replace(&mut tail.last, node);
        // SAFETY: a pop frees a node only once it has a successor, and we do not touch it after.
        // SeqCst: releases the node to `Head::first`, in one order with it.
        unsafe { &(*last).next }.store(node, SeqCst);
        tail.pushed += 1;
        drop(tail);
        self.not_empty.notify_one();
        Ok(())
    }

    /// Removes the value at the front, or returns `None` if the queue is empty, closed or not.
    #[doc(alias("try_recv", "poll"))]
    pub fn pop(&self) -> Option<T> {
        self.pop_or_count().ok()
    }

    /// The value at the front, or else how many were ever removed.
    fn pop_or_count(&self) -> Result<T, u64> {
        let mut head = patient::lock(&self.head);
        let first = head.first();
        if first.is_null() {
            return Err(head.removed);
        }
        // SAFETY: the node after the sentinel holds a value, and the head's lock makes it ours.
        let value = unsafe { (*first).take_value() };
        let old = mem::replace(&mut head.sentinel, first);
        head.removed += 1;
        drop(head);
        // SAFETY: the head has left it, and the tail did so before it was given a successor.
        drop(unsafe { Box::from_raw(old) });
        Ok(value)
    }

    /// Removes the value at the front, and sleeps until there is one. Returns `None` once the queue
    /// is closed and drained.
    ///
    /// ```
    /// let queue = cas_queue::TwoLockQueue::new();
    /// std::thread::scope(|scope| {
    ///     scope.spawn(|| queue.push("late"));
    ///     assert_eq!(queue.take(), Some("late"));
    /// });
    /// ```
    #[doc(alias = "recv")]
    pub fn take(&self) -> Option<T> {
        self.take_until(&Deadline::never()).ok()
    }

    /// Like [`take`](Self::take), but gives up after `timeout`. With [`Duration::ZERO`] it waits
    /// only for the locks, and unlike `pop` tells an empty queue from a closed one.
    ///
    /// ```
    /// use cas_queue::{TakeError, TwoLockQueue};
    /// use std::time::Duration;
    ///
    /// let queue = TwoLockQueue::<u8>::new();
    /// assert_eq!(queue.take_timeout(Duration::from_millis(1)), Err(TakeError::Timeout));
    /// queue.close();
    /// assert_eq!(queue.take_timeout(Duration::MAX), Err(TakeError::Closed));
    /// ```
    ///
    /// # Errors
    ///
    /// [`TakeError::Closed`] once the queue is closed and drained, or else [`TakeError::Timeout`].
    #[doc(alias = "recv_timeout")]
    pub fn take_timeout(&self, timeout: Duration) -> Result<T, TakeError> {
        // The first try saves reading the clock.
        self.pop_or_count()
            .or_else(|_| self.take_until(&Deadline::after(timeout)))
    }

    fn take_until(&self, deadline: &Deadline) -> Result<T, TakeError> {
        let mut backoff = Backoff::starting_at(64);
        loop {
            let removed = match self.pop_or_count() {
                Ok(value) => return Ok(value),
                Err(_) if !deadline.has_passed() && backoff.snooze_before_sleep() => continue,
                Err(removed) => removed,
            };
            let mut tail = self.tail.lock();
            // While nothing more was pushed, the queue is still empty. This comes before the
            // deadline, so that a waiter who was woken for a value never leaves without trying it.
            while tail.pushed == removed {
                if tail.closed {
                    return Err(TakeError::Closed);
                } else if deadline.has_passed() {
                    return Err(TakeError::Timeout);
                }
                deadline.wait(&self.not_empty, &mut tail);
            }
        }
    }

    /// Refuses every later push, and wakes every waiter. What is queued can still be taken.
    ///
    /// ```
    /// let queue = cas_queue::TwoLockQueue::new();
    /// queue.push(1).unwrap();
    /// queue.close();
    /// assert!(queue.push(2).unwrap_err().is_closed());
    /// assert_eq!((queue.take(), queue.take()), (Some(1), None));
    /// ```
    #[doc(alias = "disconnect")]
    pub fn close(&self) {
        self.tail.lock().closed = true;
        self.not_empty.notify_all();
    }

    /// Whether [`close`](Self::close) was called.
    #[doc(alias = "is_disconnected")]
    #[must_use]
    pub fn is_closed(&self) -> bool {
        self.tail.lock().closed
    }

    /// Whether the queue holds no value.
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.head.lock().first().is_null()
    }

    /// The number of values, in constant time. It holds both locks, so the answer is never torn.
    #[must_use]
    pub fn len(&self) -> usize {
        self.lock_both().len()
    }

    /// Whether any value equals `value`. The comparisons run under the locks, so one that calls this
    /// queue deadlocks.
    ///
    /// ```
    /// let queue = cas_queue::TwoLockQueue::from([1, 2]);
    /// assert!(queue.contains(&2) && !queue.contains(&3));
    /// ```
    #[must_use]
    pub fn contains(&self, value: &T) -> bool
    where
        T: PartialEq,
    {
        let both = self.lock_both();
        // SAFETY: these nodes hold values, which the locks keep to this thread.
        both.links()
            .any(|(_, node)| unsafe { (*node).holds(value) })
    }

    /// Removes every value that equals `value`, all at once, and returns their number.
    ///
    /// The comparisons run under the locks, and if one panics nothing is removed. The values are
    /// dropped after the locks are released.
    ///
    /// ```
    /// let queue = cas_queue::TwoLockQueue::from([1, 0, 2, 0]);
    /// assert_eq!(queue.remove_all(&0), 2);
    /// assert!(queue.into_iter().eq([1, 2]));
    /// ```
    #[doc(alias = "retain")]
    pub fn remove_all(&self, value: &T) -> usize
    where
        T: PartialEq,
    {
        let mut both = self.lock_both();
        // SAFETY: these nodes hold values, which the locks keep to this thread.
        let is_match = |&(_, node): &Link<T>| unsafe { (*node).holds(value) };
        let matches: Vec<Link<T>> = both.links().filter(is_match).collect();
        // From the back, so that each node's predecessor is still linked.
        for &(before, node) in matches.iter().rev() {
            // SAFETY: both are on the list, which the locks keep still.
            unsafe { (*before).next.store((*node).next.load(Relaxed), Relaxed) };
            if both.tail.last == node {
                both.tail.last = before;
            }
            both.head.removed += 1;
        }
        drop(both);
        // SAFETY: each match holds a value, and is unlinked.
        let mut values = matches
            .iter()
            .map(|&(_, node)| unsafe { Node::into_value(node) });
        cas_core::drop_all(|| values.next());
        matches.len()
    }

    /// Walks the list, and checks that it is as long as `len` says and ends at the tail.
    ///
    /// ```
    /// assert_eq!(cas_queue::TwoLockQueue::from([1, 2]).check(), Ok(()));
    /// ```
    ///
    /// # Errors
    ///
    /// If it does not, which no use of the queue should bring about.
    pub fn check(&self) -> Result<(), IntegrityError> {
        let both = self.lock_both();
        let (mut found, mut last) = (0, both.head.sentinel);
        for (_, node) in both.links().take(both.len().saturating_add(1)) {
            (found, last) = (found + 1, node);
        }
        IntegrityError::compare_lengths(both.len(), found)?;
        if last == both.tail.last {
            Ok(())
        } else {
            Err(IntegrityError::StaleTail)
        }
    }

    fn lock_both(&self) -> Both<'_, T> {
        Both {
            head: self.head.lock(),
            tail: self.tail.lock(),
        }
    }
}

impl<T> Head<T> {
    /// The node with the first value, or null.
    #[inline]
    fn first(&self) -> *mut Node<T> {
        // SAFETY: a sentinel is freed only after the head has left it.
        // SeqCst: pairs with the store in `push`, so the node is initialised, and null is not stale.
        unsafe { &(*self.sentinel).next }.load(SeqCst)
    }
}

/// A node's predecessor, and the node.
type Link<T> = (*mut Node<T>, *mut Node<T>);

impl<T> Both<'_, T> {
    fn len(&self) -> usize {
        self.tail.pushed.wrapping_sub(self.head.removed) as usize
    }

    /// A link for each node that holds a value, from front to back.
    fn links(&self) -> impl Iterator<Item = Link<T>> {
        let mut cursor = self.head.sentinel;
        iter::from_fn(move || {
            // SAFETY: the cursor is on the list, which stands still while `self` is borrowed.
            let next = unsafe { &(*cursor).next }.load(Relaxed);
            (!next.is_null()).then(|| (mem::replace(&mut cursor, next), next))
        })
    }
}

impl<T> Drop for TwoLockQueue<T> {
    fn drop(&mut self) {
        // SAFETY: no call is running.
        unsafe { Node::drop_list(self.head.get_mut().sentinel) };
    }
}

impl<T> fmt::Debug for TwoLockQueue<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TwoLockQueue")
            .field("len", &self.len())
            .field("is_closed", &self.is_closed())
            .finish_non_exhaustive()
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    #[test]
    fn a_push_and_a_pop_need_only_their_own_lock() {
        cas_testkit::in_time(|| {
            let queue = TwoLockQueue::from([0]);
            let head = queue.head.lock();
            assert_eq!(queue.push(1), Ok(()));
            drop(head);
            let _tail = queue.tail.lock();
            assert_eq!((queue.pop(), queue.pop()), (Some(0), Some(1)));
        });
    }

    #[test]
    fn check_finds_a_wrong_count_a_stale_tail_and_a_cycle() {
        let wrong = |recorded, found| Err(IntegrityError::WrongLength { recorded, found });
        let queue: TwoLockQueue<u8> = (0..3).collect();
        let (sentinel, last) = (queue.head.lock().sentinel, queue.tail.lock().last);

        queue.tail.lock().pushed = 4;
        assert_eq!(queue.check(), wrong(4, 3));
        queue.tail.lock().pushed = 3;

        queue.tail.lock().last = sentinel;
        assert_eq!(queue.check(), Err(IntegrityError::StaleTail));
        queue.tail.lock().last = last;

        // SAFETY: the queue is alive, and the node is on it.
        let link = unsafe { &(*last).next };
        link.store(last, Relaxed);
        let cyclic = queue.check();
        link.store(std::ptr::null_mut(), Relaxed);
        assert_eq!((cyclic, queue.check()), (wrong(3, 4), Ok(())));
    }
}
