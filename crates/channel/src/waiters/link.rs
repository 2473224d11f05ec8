//! A pointer to a page that is freed when nobody uses it.
//!
//! One word counts the link's *users*, which are the waiters below it and the calls that are searching
//! there, and how many of those waiters have not been woken. The last user frees the page:
//!
//! 1. It marks the pointer `DOOMED`, and checks that it is still alone.
//! 2. It swaps the marked pointer for null.
//!
//! A newcomer counts itself and then clears any mark, so either step 1 sees it or step 2 fails. Neither
//! waits for the other. The last user counts until it is done, so two never try at once. If a
//! newcomer has come and gone by then, the page stays until the link's next use, or until its parent goes.

use std::ptr;

use cas_core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, SeqCst};
use cas_core::sync::atomic::{AtomicPtr, AtomicU64};

use super::page::{Branch, Key, Sweep};
use super::slot::Woken;
use super::wake::Wake;

const USER: u64 = 1;
const WAITER: u64 = 1 << 32;
const DOOMED: usize = 1;

pub(super) struct Link {
    counts: AtomicU64,
    page: AtomicPtr<Branch>,
}

fn unmarked(page: *mut Branch) -> *mut Branch {
    page.map_addr(|address| address & !DOOMED)
}

impl Link {
    #[inline]
    fn with_users(users: u64) -> Self {
        Self {
            counts: AtomicU64::new(users),
            page: AtomicPtr::new(ptr::null_mut()),
        }
    }

    #[inline]
    pub(super) fn new() -> Self {
        Self::with_users(0)
    }

    /// A link that keeps its page until it is dropped.
    #[inline]
    pub(super) fn keeping() -> Self {
        Self::with_users(USER)
    }

    /// It may also be true while a waiter is still entering, or has just been woken.
    #[inline(always)]
    pub(super) fn has_waiter(&self) -> bool {
        // SeqCst: pairs with the addition in `join`.
        self.counts.load(SeqCst) >= WAITER
    }

    #[inline]
    pub(super) fn users(&self) -> usize {
        (self.counts.load(Relaxed) % WAITER) as usize
    }

    /// Adds a user, and returns the page, which is null or stays until that user leaves.
    #[inline]
    fn join(&self, counts: u64) -> *mut Branch {
        // SeqCst: pairs with `has_waiter`, and with the addition in `free_page`.
        let users = self.counts.fetch_add(counts, SeqCst) % WAITER;
        assert!(users < WAITER / 2, "too many waiters on one channel");
        loop {
            // SeqCst: pairs with the CAS in `insert`, so a search misses no waiter that has looked again.
            let page = self.page.load(SeqCst);
            let spare = || (self.page).compare_exchange(page, unmarked(page), Relaxed, Relaxed);
            if page == unmarked(page) || spare().is_ok() {
                return unmarked(page);
            }
        }
    }

    /// Takes away a user, and `done` waiters that no longer wait.
    #[inline]
    fn leave(&self, done: u32) {
        let mut counts = self.counts.load(Relaxed);
        loop {
            if counts % WAITER == USER {
                self.free_page();
            }
            let next = counts - USER - u64::from(done) * WAITER;
            // AcqRel: pairs with the addition in `free_page`, so we are done with the page before it goes.
            match self.counts.compare_exchange(counts, next, AcqRel, Relaxed) {
                Ok(_) => return,
                Err(now) => counts = now,
            }
        }
    }

    /// For a user that seems to be the last.
    #[cold]
    fn free_page(&self) {
        // Only we can take the page away, so a pointer that is not null still names it.
        let page = self.page.load(Relaxed);
        if page.is_null() {
            return;
        }
        let doomed = page.map_addr(|address| address | DOOMED);
        // A swap, so that a newcomer who reads it still acquires the page from the CAS in `insert`.
        self.page.swap(doomed, Relaxed);
        // AcqRel: pairs with the addition in `join`, so a newcomer that we miss sees the mark, and with
        // the CAS in `leave`, so the other users are done with the page.
        let users = self.counts.fetch_add(0, AcqRel) % WAITER;
        let take = || (self.page).compare_exchange(doomed, ptr::null_mut(), Relaxed, Relaxed);
        if users == USER && take().is_ok() {
            // SAFETY: `insert` made the box. Its other users have left, and no newcomer has seen it.
            drop(unsafe { Box::from_raw(unmarked(page)) });
        }
    }

    /// # Safety
    ///
    /// The caller is a waiter below this link, for as long as it uses the page.
    #[inline]
    pub(super) unsafe fn page(&self) -> &Branch {
        // SAFETY: `insert` saw the page, and it stays while the link has that user.
        unsafe { &*unmarked(self.page.load(Relaxed)) }
    }

    pub(super) fn insert(&self, wake: Wake) -> Key {
        let mut page = self.join(USER + WAITER);
        if page.is_null() {
            let new = Box::into_raw(Box::new(Branch::new()));
            // SeqCst: pairs with the load in `join`. Acquire: with this CAS in another thread.
            page = match self.page.compare_exchange(page, new, SeqCst, Acquire) {
                Ok(_) => new,
                Err(other) => {
                    // SAFETY: it is the box above, which was never shared.
                    drop(unsafe { Box::from_raw(new) });
                    unmarked(other)
                }
            };
        }
        // SAFETY: we are a user.
        unsafe { &*page }.insert(wake)
    }

    /// # Safety
    ///
    /// `path` leads from our page to a waiter that has not been removed.
    pub(super) unsafe fn remove(&self, path: u64) -> bool {
        // SAFETY: by the caller's promise.
        let was_waiting = unsafe { self.page().remove(path) };
        self.leave(was_waiting.into());
        was_waiting
    }

    #[inline]
    pub(super) fn wake(&self, sweep: Sweep) -> Woken {
        if !self.has_waiter() {
            return Woken::default();
        }
        // SAFETY: we are a user until we leave.
        let page = unsafe { self.join(USER).as_ref() };
        let woken = page.map(|page| page.wake(sweep)).unwrap_or_default();
        self.leave(woken.done);
        woken
    }
}

impl Drop for Link {
    #[inline]
    fn drop(&mut self) {
        let page = unmarked(self.page.load(Relaxed));
        if !page.is_null() {
            // SAFETY: `insert` made the box, and no call is running.
            drop(unsafe { Box::from_raw(page) });
        }
    }
}
