//! Finds the head or the tail.
//!
//! The slots alone say where an end is: at the first position whose turn has not been had. An end
//! keeps only a *hint*, a position that it has reached, which a call moves on with a plain store. A
//! stalled call may leave the hint behind, or set it back, and the next one then searches.

use cas_core::Backoff;
use cas_core::sync::atomic::AtomicU64;
use cas_core::sync::atomic::Ordering::{Acquire, Release};

use super::slots::{Cell, Slots, Word};
use super::turn::{Position, Standing, State, Turns};

/// Each end has its own copy of what never changes, so that a call reads one cache line less.
pub(super) struct End<T> {
    hint: AtomicU64,
    pub(super) turns: Turns,
    slots: Slots<T>,
}

/// A slot, as a call saw it.
pub(super) struct Seen<'a, T> {
    pub(super) at: Position,
    pub(super) state: State,
    pub(super) standing: Standing,
    pub(super) word: &'a Word,
    pub(super) cell: Option<&'a Cell<T>>,
}

impl<T> End<T> {
    /// # Safety
    ///
    /// `turns` has the capacity of `slots`.
    pub(super) unsafe fn new(slots: Slots<T>, turns: Turns, first_turn: u64) -> Self {
        let hint = AtomicU64::new(turns.start(first_turn).0);
        Self { hint, turns, slots }
    }

    #[inline(always)]
    fn hint(&self) -> Position {
        // Acquire: pairs with the Release in `reach`, so we see the slots before it as passed.
        // No model: loom's single order of SeqCst steps is the order in which they ran.
        Position(self.hint.load(Acquire))
    }

    /// Says that every position before `at` has been passed.
    #[inline(always)]
    pub(super) fn reach(&self, at: Position) {
        // Release: pairs with the Acquire in `hint`. No model: as there.
        self.hint.store(at.0, Release);
    }

    #[inline(always)]
    fn look_at(&self, at: Position) -> Seen<'_, T> {
        let index = self.turns.index(at);
        // SAFETY: `Turns` makes no position whose index is past the capacity.
        let (word, cell) = unsafe { (self.slots.word(index), self.slots.cell(index)) };
        let state = word.load();
        let standing = self.turns.standing(at, state);
        Seen {
            at,
            state,
            standing,
            word,
            cell,
        }
    }

    /// The slot at the hint. Unless its standing is `Other`, the end was there when it was seen.
    #[inline(always)]
    pub(super) fn look(&self) -> Seen<'_, T> {
        self.look_at(self.hint())
    }

    /// The slot where the end is, which is `Ready` or `Blocked`.
    #[inline(always)]
    pub(super) fn find(&self) -> Seen<'_, T> {
        match self.look() {
            seen if seen.standing == Standing::Other => self.search(seen.at, seen.state),
            seen => seen,
        }
    }

    /// Gallops on from a slot that has been passed, in steps logarithmic in the capacity.
    #[cold]
    fn search(&self, at: Position, state: State) -> Seen<'_, T> {
        let turns = self.turns;
        let after = |at, state| turns.advance(turns.last_passed(at, state), 1);
        let (mut reached, mut stride) = (after(at, state), 0);
        loop {
            let seen = self.look_at(turns.advance(reached, stride));
            if stride == 0 && seen.standing != Standing::Other {
                self.reach(reached);
                return seen;
            }
            if stride == 0 || turns.has_passed(seen.at, seen.state) {
                reached = after(seen.at, seen.state);
                stride = (2 * stride + 1).min(turns.capacity - 1);
            } else {
                stride /= 2;
            }
        }
    }

    #[inline(always)]
    pub(super) fn prefetch_after(&self, at: Position) {
        (self.slots).prefetch_after(self.turns.index(at), self.turns.capacity);
    }

    /// About how many calls this end has had; it wraps.
    #[inline]
    pub(super) fn calls(&self) -> u32 {
        self.turns.distance(Position(0), self.hint()) as u32
    }

    /// Pauses after a lost race at this end.
    #[inline]
    pub(super) fn wait_out(&self, backoff: &mut Backoff) {
        backoff.wait_out(|| self.calls());
    }
}
