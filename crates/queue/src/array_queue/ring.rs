//! The algorithm: every call takes effect at one CAS, or one load, of one slot's word.
//!
//! A push writes its value to a cell that it holds, and then fills the slot at the tail with a CAS.
//! A pop empties the slot at the head with a CAS, which makes the cell its own, and then reads it. So
//! a call that stalls keeps a cell, and never a slot: the next push there uses a [`Spare`] cell.

use cas_core::arena::{Arena, Id, Node};
use cas_core::{Backoff, CachePadded};

use super::end::{End, Seen};
use super::slots::{Array, Cell, read, write};
use super::spare::{self, Spare, Spares};
use super::turn::{Position, Standing, State, Turns};

/// How many pauses a push gives a cell's holder, who is nearly always about to let go.
const PATIENCE: u32 = 3;

pub(super) struct Ring<T> {
    head: CachePadded<End<T>>,
    tail: CachePadded<Tail<T>>,
}

/// What fits in the tail's cache lines.
struct Tail<T> {
    end: End<T>,
    spares: Spares<T>,
    _array: Array<T>,
}

/// A cell whose value is ours to take. Dropping it gives the cell back.
enum Claim<'a, T> {
    Own(&'a Cell<T>),
    Spare(&'a Arena<T>, &'a Node<T>),
}

impl<T> Claim<'_, T> {
    /// The cell goes back once the value is in the caller's place, which spares a large one a copy.
    #[inline(always)]
    fn take(self) -> T {
        let value = match self {
            Self::Own(cell) => &cell.value,
            Self::Spare(_, node) => &node.value,
        };
        // SAFETY: a full slot named the cell, and our CAS took it from there.
        unsafe { read(value) }
    }
}

impl<T> Drop for Claim<'_, T> {
    #[inline(always)]
    fn drop(&mut self) {
        // SAFETY: the cell came to us with its value.
        unsafe {
            match *self {
                Self::Own(cell) => cell.release(),
                Self::Spare(arena, node) => spare::release(arena, node),
            }
        }
    }
}

impl<T> Ring<T> {
    /// `capacity` is at least 1. `None` if there is not that much memory.
    pub(super) fn new(capacity: usize) -> Option<Self> {
        let (array, turns) = (Array::new(capacity)?, Turns::new(capacity));
        // SAFETY: the ends are dropped with the array, and the capacities are the same.
        let [tail, head] = [0, 1].map(|turn| unsafe { End::new(array.slots(), turns, turn) });
        let tail = Tail {
            end: tail,
            spares: Spares::new(),
            _array: array,
        };
        Some(Self {
            head: head.into(),
            tail: tail.into(),
        })
    }

    /// Says whether the queue has the value. If not, it was full, or `is_closed` was true of a slot
    /// that was ready.
    ///
    /// # Safety
    ///
    /// `value` is readable. Once the queue has it, the caller must not drop it.
    #[inline(always)]
    pub(super) unsafe fn push(&self, value: *const T, is_closed: impl Fn() -> bool) -> bool {
        let seen = self.tail.end.look();
        // SAFETY: passed on from the caller.
        unsafe {
            match seen.standing {
                Standing::Ready if !is_closed() && self.fill_own(&seen, value) => true,
                Standing::Blocked => false,
                _ => self.push_again((seen.at, seen.state), value, is_closed),
            }
        }
    }

    /// Out of line, so that the usual push has no loop. `last` is what the attempt before saw.
    #[inline(never)]
    unsafe fn push_again(
        &self,
        mut last: (Position, State),
        value: *const T,
        is_closed: impl Fn() -> bool,
    ) -> bool {
        let tail = &self.tail.end;
        let (mut backoff, mut pauses) = (Backoff::starting_at(4), 0);
        loop {
            let seen = tail.look();
            let is_cell_held = seen.standing == Standing::Ready && (seen.at, seen.state) == last;
            // If the slot's last value was in a spare too, the holder is known to have stalled.
            let is_stalled =
                cfg!(loom) || pauses >= PATIENCE || tail.turns.spare(seen.state).is_some();
            let wants_spare = is_cell_held && (is_stalled || seen.cell.is_none());
            // SAFETY: passed on from the caller.
            if wants_spare && !is_closed() && unsafe { self.fill_spare(&seen, value) } {
                return true;
            }
            tail.wait_out(&mut backoff);
            pauses = if is_cell_held { pauses + 1 } else { 0 };
            let seen = tail.find();
            last = (seen.at, seen.state);
            if seen.standing == Standing::Blocked || is_closed() {
                return false;
            }
            // SAFETY: passed on from the caller.
            if unsafe { self.fill_own(&seen, value) } {
                return true;
            }
        }
    }

    /// One attempt to fill a slot, with its own cell.
    #[inline(always)]
    unsafe fn fill_own(&self, seen: &Seen<'_, T>, value: *const T) -> bool {
        let Some(cell) = seen.cell.filter(|cell| cell.try_hold()) else {
            return false;
        };
        // SAFETY: we hold the cell until the slot names it, and the caller answers for the value.
        unsafe {
            write(&cell.value, value);
            let is_filled = self.fill(seen, None);
            if !is_filled {
                cell.release();
            }
            is_filled
        }
    }

    /// One attempt to fill a slot, with a spare cell.
    #[inline]
    unsafe fn fill_spare(&self, seen: &Seen<'_, T>, value: *const T) -> bool {
        // SAFETY: the caller answers for the value, and the cell is ours until the slot names it.
        unsafe {
            let spare = Spare::new(&self.tail.spares, value);
            let is_filled = self.fill(seen, spare.number());
            if !is_filled {
                spare.free();
            }
            is_filled
        }
    }

    /// Makes the slot at the tail name a cell that holds a value, unless the slot has changed.
    #[inline(always)]
    unsafe fn fill(&self, seen: &Seen<'_, T>, spare: Option<u64>) -> bool {
        let tail = &self.tail.end;
        let is_filled = (seen.word).replace(seen.state, tail.turns.filled(seen.at, spare));
        if is_filled {
            tail.prefetch_after(seen.at);
            tail.reach(tail.turns.advance(seen.at, 1));
        }
        is_filled
    }

    /// Gives the queue the value, and returns the one that it displaced.
    ///
    /// # Safety
    ///
    /// `value` is readable, and the caller does not drop it.
    #[inline]
    pub(super) unsafe fn force_push(&self, value: *const T) -> Option<T> {
        let (tail, mut backoff) = (&self.tail.end, Backoff::starting_at(4));
        // SAFETY: the value goes in once.
        unsafe {
            while !self.push(value, || false) {
                let seen = tail.look();
                if seen.standing == Standing::Blocked
                    && let Some(displaced) = self.displace(&seen, value)
                {
                    return Some(displaced);
                }
                tail.wait_out(&mut backoff);
            }
        }
        None
    }

    /// One attempt at a `Blocked` slot: one CAS takes it through the turns of a pop and of a push.
    #[inline(always)]
    unsafe fn displace(&self, seen: &Seen<'_, T>, value: *const T) -> Option<T> {
        let turns = &self.tail.end.turns;
        let move_head = || {
            self.head
                .reach(turns.advance(turns.turn_before(seen.at), 1))
        };
        // SAFETY: the caller answers for the value. Our CAS takes the old one's cell, as a pop's does.
        unsafe {
            if let Some(own) = seen.cell.filter(|_| turns.spare(seen.state).is_none()) {
                let spare = Spare::shared(&self.tail.spares, value);
                if !self.fill(seen, spare.number()) {
                    spare.free();
                    return None;
                }
                move_head();
                return Some(self.move_in(seen, own, spare, value));
            }
            // The slot's own cell comes first, or a slot that once took a spare would keep one.
            let is_filled = self.fill_own(seen, value) || self.fill_spare(seen, value);
            is_filled.then(|| {
                move_head();
                self.claim(seen).take()
            })
        }
    }

    /// Takes the displaced value from the slot's `own` cell, and moves the new one there from `spare`.
    /// Otherwise a lap of forcing would leave a spare cell in every slot.
    #[inline(always)]
    unsafe fn move_in(
        &self,
        seen: &Seen<'_, T>,
        own: &Cell<T>,
        spare: Spare<'_, T>,
        value: *const T,
    ) -> T {
        let filled = |spare| self.tail.end.turns.filled(seen.at, spare);
        // SAFETY: we hold the cell. The spare is shared, so if the slot still names it, its value has
        // not been taken, and the copy takes its place.
        unsafe {
            let displaced = read(&own.value);
            write(&own.value, value);
            if seen.word.replace(filled(spare.number()), filled(None)) {
                spare.free();
            } else {
                own.release();
                spare.unshare();
            }
            displaced
        }
    }

    /// Takes the value at the head out of the queue, unless it is empty.
    #[inline(always)]
    pub(super) fn pop(&self) -> Option<T> {
        let seen = self.head.look();
        let seen = match seen.standing {
            Standing::Ready if self.empty(&seen) => seen,
            Standing::Blocked => return None,
            _ => self.pop_again()?,
        };
        // SAFETY: our CAS emptied the slot.
        Some(unsafe { self.claim(&seen) }.take())
    }

    #[cold]
    #[inline(never)]
    fn pop_again(&self) -> Option<Seen<'_, T>> {
        let mut backoff = Backoff::starting_at(4);
        loop {
            self.head.wait_out(&mut backoff);
            let seen = self.head.find();
            if seen.standing == Standing::Blocked {
                return None;
            }
            if self.empty(&seen) {
                return Some(seen);
            }
        }
    }

    /// One attempt at a `Ready` slot.
    #[inline(always)]
    fn empty(&self, seen: &Seen<'_, T>) -> bool {
        let head = &self.head;
        let next = head.turns.advance(seen.at, 1);
        let is_emptied = (seen.word).replace(seen.state, head.turns.emptied(seen.state));
        if is_emptied {
            head.reach(next);
        }
        is_emptied
    }

    /// # Safety
    ///
    /// The slot was full, and the caller's CAS replaced that state.
    #[inline(always)]
    unsafe fn claim<'a>(&'a self, seen: &Seen<'a, T>) -> Claim<'a, T> {
        let spares = &self.tail.spares.arena;
        // SAFETY: a full slot names a spare cell that was taken before, or else has its own.
        unsafe {
            match self.head.turns.spare(seen.state) {
                Some(number) => Claim::Spare(spares, spares.node(Id::from_number(number))),
                None => Claim::Own(seen.cell.unwrap_unchecked()),
            }
        }
    }

    pub(super) fn capacity(&self) -> usize {
        self.head.turns.capacity
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.head.find().standing == Standing::Blocked
    }

    #[inline]
    pub(super) fn is_full(&self) -> bool {
        self.tail.end.find().standing == Standing::Blocked
    }

    #[inline]
    pub(super) fn pushes(&self) -> u32 {
        self.tail.end.calls()
    }

    pub(super) fn len(&self) -> usize {
        loop {
            let (head, tail) = (self.head.find(), self.tail.end.find());
            if self.head.turns.standing(head.at, head.word.load()) != Standing::Other {
                return self.head.turns.distance(head.at, tail.at);
            }
        }
    }
}
