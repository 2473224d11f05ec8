//! Keeps removed nodes alive for searches that never look back.
//!
//! A hazard pointer on one node cannot protect a walk through removed nodes. So a call announces
//! the *token* of the open generation instead, and each removed node joins the generation that is
//! open once it is unlinked. A call can thus only meet nodes of its own generation or later ones.
//!
//! A generation is closed only once the one before it has been dropped, and is dropped once its
//! token is unannounced. So two tokens are enough, and take turns.

use std::{mem, ptr};

use cas_core::CachePadded;
use cas_core::hazard::{Domain, Guard};
use cas_core::sync::Mutex;
use cas_core::sync::atomic::AtomicBool;
use cas_core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

/// A generation is full at this many nodes, or one for each thread if that is more.
const NODES: usize = if cfg!(loom) { 1 } else { 32 };
/// Or at this many bytes of them.
const BYTES: usize = 32 << 10;

/// A node that no search can newly reach, but that earlier ones may still be reading.
struct Removed<N>(*mut N);

impl<N> Drop for Removed<N> {
    fn drop(&mut self) {
        // SAFETY: `retire` was given a box, and its generation has expired or the set is gone.
        drop(unsafe { Box::from_raw(self.0) });
    }
}

struct Waiting<N> {
    open: Vec<Removed<N>>,
    closed: Vec<Removed<N>>,
    /// The nodes retired since the last scan.
    unscanned: usize,
}

pub(super) struct Generations<N> {
    /// Which token the open generation has.
    turn: AtomicBool,
    domain: Domain,
    /// Padded: every call reads `turn`, and every removal writes here.
    waiting: CachePadded<Mutex<Waiting<N>>>,
}

/// While it lives, no node is freed that was linked at any time since it was made.
pub(super) struct Pin {
    _guard: Guard,
}

/// Nodes to drop outside the lock. If a key's drop panics, the rest join the open generation.
struct Expired<'a, N>(&'a Generations<N>, Vec<Removed<N>>);

impl<N> Drop for Expired<'_, N> {
    fn drop(&mut self) {
        if !self.1.is_empty() {
            self.0.waiting.lock().open.append(&mut self.1);
        }
    }
}

impl<N> Generations<N> {
    cas_core::const_fn! {
        pub(super) const fn new() -> Self {
            let waiting = Waiting { open: Vec::new(), closed: Vec::new(), unscanned: 0 };
            Self {
                turn: AtomicBool::new(false),
                domain: Domain::new(),
                waiting: CachePadded::new(Mutex::new(waiting)),
            }
        }
    }

    /// An odd address inside the set, which cannot move while a call runs. No node has it.
    #[inline]
    fn token(&self, turn: bool) -> *mut u8 {
        let set = ptr::from_ref(self).cast::<u8>().cast_mut();
        set.wrapping_add(1 + 2 * usize::from(turn))
    }

    /// Takes no lock.
    #[inline]
    pub(super) fn pin(&self) -> Pin {
        let (mut guard, mut turn) = (self.domain.guard(), self.turn.load(Relaxed));
        loop {
            guard.announce(self.token(turn));
            // Acquire: pairs with the Release in `expire`.
            // No model: the fence has acquired the first load, unless the turn has changed twice.
            if mem::replace(&mut turn, self.turn.load(Acquire)) == turn {
                return Pin { _guard: guard };
            }
        }
    }

    /// Drops `node` once every call that might meet it has ended. May drop earlier nodes now, so
    /// hold no lock. `pin` is the one under which the node was unlinked.
    ///
    /// # Safety
    ///
    /// `node` is a box that is unlinked, is retired once, and is only ever read under a [`Pin`].
    pub(super) unsafe fn retire(&self, node: *mut N, pin: Pin) {
        drop(pin);
        let mut expired = Expired(self, Vec::new());
        {
            let waiting = &mut *self.waiting.lock();
            waiting.open.push(Removed(node));
            waiting.unscanned += 1;
            if waiting.unscanned
                >= NODES
                    .max(self.domain.scan_cost())
                    .min(BYTES / size_of::<N>())
            {
                waiting.unscanned = 0;
                self.expire(waiting, &mut expired.1);
            }
        }
        while expired.1.pop().is_some() {}
    }

    /// Moves to `expired` the closed generation and then the open one, as far as calls have left them.
    fn expire(&self, waiting: &mut Waiting<N>, expired: &mut Vec<Removed<N>>) {
        let is_left = |turn| !self.domain.is_announced(self.token(turn));
        let turn = self.turn.load(Relaxed);
        if !waiting.closed.is_empty() && !is_left(!turn) {
            return;
        }
        *expired = mem::replace(&mut waiting.closed, mem::take(&mut waiting.open));
        // Release: pairs with the Acquire in `pin`, so a call with the new token finds all of the
        // closed generation unlinked.
        // No model: loom lets the fence in the scan, just below, stand in for it.
        self.turn.store(!turn, Release);
        if is_left(turn) {
            expired.extend(mem::take(&mut waiting.closed));
        }
    }
}

impl<N> Drop for Generations<N> {
    fn drop(&mut self) {
        let Waiting { open, closed, .. } = self.waiting.get_mut();
        cas_core::drop_all(|| closed.pop().or_else(|| open.pop()));
    }
}
