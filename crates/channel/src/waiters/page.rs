//! A node of the tree: some slots, and links to further pages.

use std::array;
use std::num::NonZeroU64;

use cas_core::sync::atomic::AtomicU8;
use cas_core::sync::atomic::Ordering::Relaxed;

use super::link::Link;
use super::slot::{Slot, Woken};
use super::wake::Wake;

const SLOTS: usize = if cfg!(loom) { 1 } else { 16 };
const LINKS: usize = if cfg!(loom) { 1 } else { 8 };
/// The bits of a place in a page. Its slots come first, and then its links.
const PLACE_BITS: u32 = 5;

/// Any page but the root.
pub(super) type Branch = Page<SLOTS, LINKS>;

/// The path to a waiter's slot: a place for each level from the low bits up, and then a 1.
pub(crate) struct Key(NonZeroU64);

impl Key {
    /// Puts the place in the page above in front of `path`.
    #[inline]
    fn new(place: usize, path: u64) -> Self {
        let path = path.checked_mul(1 << PLACE_BITS);
        let key = path.and_then(|path| NonZeroU64::new(path + place as u64));
        Self(key.expect("a balanced tree of waiters has under 12 levels"))
    }

    #[inline]
    pub(super) fn path(&self) -> u64 {
        self.0.get()
    }
}

/// The place in this page, and the path from there on.
#[inline]
fn split(path: u64) -> (usize, u64) {
    (path as usize % (1 << PLACE_BITS), path >> PLACE_BITS)
}

/// Whom to wake.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sweep {
    OneFromCursor,
    OneFromStart,
    All,
}

pub(super) struct Page<const S: usize, const L: usize> {
    slots: [Slot; S],
    links: [Link; L],
    /// The place whose turn it is to be woken. Only fairness depends on it.
    cursor: AtomicU8,
}

impl<const S: usize, const L: usize> Page<S, L> {
    #[inline]
    fn with(link: impl Fn() -> Link) -> Self {
        Self {
            slots: array::from_fn(|_| Slot::new()),
            links: array::from_fn(|_| link()),
            cursor: AtomicU8::new(0),
        }
    }

    #[inline]
    pub(super) fn new() -> Self {
        Self::with(Link::new)
    }

    /// It keeps the page below it, so that a few waiters that come and go allocate nothing.
    #[inline]
    pub(super) fn root() -> Self {
        Self::with(Link::keeping)
    }

    #[inline(always)]
    pub(super) fn is_empty(&self) -> bool {
        !self.slots.iter().any(Slot::has_waiter) && !self.links.iter().any(Link::has_waiter)
    }

    pub(super) fn insert(&self, wake: Wake) -> Key {
        if let Some(place) = self.slots.iter().position(Slot::try_take) {
            // SAFETY: we have just taken it.
            unsafe { self.slots[place].enter(wake) };
            return Key::new(place, 1);
        }
        // The first of the emptiest, counted in whole pages: the tree stays both shallow and dense.
        let emptiest = (0..L).min_by_key(|&link| self.links[link].users() / SLOTS);
        let link = emptiest.expect("a page has links");
        Key::new(S + link, self.links[link].insert(wake).path())
    }

    /// # Safety
    ///
    /// `path` leads from here to a waiter that has not been removed.
    #[inline]
    pub(super) unsafe fn slot(&self, path: u64) -> &Slot {
        match split(path) {
            (place, _) if place < S => &self.slots[place],
            // SAFETY: the waiter is a user of each link on its path.
            (place, rest) => unsafe { self.links[place - S].page().slot(rest) },
        }
    }

    /// Says whether the links above still count the waiter as waiting.
    ///
    /// # Safety
    ///
    /// As for `slot`.
    #[inline]
    pub(super) unsafe fn remove(&self, path: u64) -> bool {
        // SAFETY: the waiter has a reference to its slot, and is a user of each link on its path.
        unsafe {
            match split(path) {
                (place, _) if place < S => self.slots[place].release(),
                (place, rest) => self.links[place - S].remove(rest),
            }
        }
    }

    pub(super) fn wake(&self, sweep: Sweep) -> Woken {
        let cursor = if cfg!(loom) {
            0
        } else {
            self.cursor.load(Relaxed).into()
        };
        let start = if sweep == Sweep::OneFromCursor {
            cursor
        } else {
            0
        };
        let (mut all, mut next) = (Woken::default(), 0);
        for place in start..S + L {
            let link = place.checked_sub(S).map(|link| &self.links[link]);
            let woken = link.map_or_else(|| self.slots[place].wake(), |link| link.wake(sweep));
            all.done += woken.done;
            if woken.is_delivered && sweep != Sweep::All {
                all.is_delivered = true;
                // A link keeps the turn until its own page has been round.
                next = place + usize::from(!link.is_some_and(Link::has_waiter));
                break;
            }
        }
        if cfg!(not(loom)) && next != cursor {
            self.cursor.store(next as u8, Relaxed);
        }
        all
    }
}
