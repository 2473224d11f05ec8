//! Cells for the values that cannot go in their slot's own.
//!
//! A spare cell is a node of an arena, and a slot names it by its number. The node's `next` says who
//! may free it:
//!
//! | `next`          | Meaning                                                                |
//! |-----------------|------------------------------------------------------------------------|
//! | the node's name | whoever takes the value                                                |
//! | `SHARED`        | a forcing push still counts on the number, so the later of the two     |
//! | `TAKEN`         | the value has been taken, so that push                                 |
//!
//! Sharing keeps the number from coming back, with another value, to a slot whose turns have wrapped.

use cas_core::arena::{Arena, Id, Node};
use cas_core::sync::atomic::AtomicU64;
use cas_core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::slots::write;

const SHARED: u64 = 0;
/// No name has these low bits.
const TAKEN: u64 = 1 << 6;

/// The spare cells of one queue.
pub(super) struct Spares<T> {
    pub(super) arena: Arena<T>,
    /// The name of a cell that forcing pushes borrow in turn, which is quicker than the arena's list.
    /// Otherwise `LENT`, or `NO_CELL`.
    loan: AtomicU64,
}

/// Its borrower alone may store to the loan. While that one stalls, the others use the arena.
const LENT: u64 = 1 << 6;
const NO_CELL: u64 = 0;

impl<T> Spares<T> {
    pub(super) fn new() -> Self {
        Self {
            arena: Arena::new(),
            loan: AtomicU64::new(NO_CELL),
        }
    }
}

/// A spare cell with a copy of a value, in the hands of the push that wrote it.
pub(super) struct Spare<'a, T> {
    spares: &'a Spares<T>,
    id: Id,
    node: &'a Node<T>,
    has_loan: bool,
}

impl<'a, T> Spare<'a, T> {
    /// A cell that belongs to whoever takes its value.
    ///
    /// # Safety
    ///
    /// `value` is readable.
    #[inline(always)]
    pub(super) unsafe fn new(spares: &'a Spares<T>, value: *const T) -> Self {
        let (id, node) = spares.arena.take();
        let spare = Self {
            spares,
            id,
            node,
            has_loan: false,
        };
        // SAFETY: passed on from the caller.
        unsafe { spare.written(id.bits(), value) }
    }

    /// A cell that is not reused until `free` or `unshare`, even once its value is taken.
    ///
    /// # Safety
    ///
    /// `value` is readable.
    #[inline(always)]
    pub(super) unsafe fn shared(spares: &'a Spares<T>, value: *const T) -> Self {
        // Acquire: pairs with the Release in `free`, so the last borrower is done with the cell.
        let loan = spares.loan.swap(LENT, Acquire);
        let has_loan = loan != LENT;
        let (id, node) = match Id::from_bits(loan).filter(|_| has_loan) {
            // SAFETY: a borrower took it from this arena.
            Some(id) => (id, unsafe { spares.arena.node(id) }),
            None => spares.arena.take(),
        };
        let spare = Self {
            spares,
            id,
            node,
            has_loan,
        };
        // SAFETY: passed on from the caller.
        unsafe { spare.written(SHARED, value) }
    }

    #[inline(always)]
    unsafe fn written(self, next: u64, value: *const T) -> Self {
        self.node.next.store(next, Relaxed);
        // SAFETY: the node is ours alone, and the caller answers for the value.
        unsafe { write(&self.node.value, value) };
        self
    }

    pub(super) fn number(&self) -> Option<u64> {
        Some(self.id.number())
    }

    /// # Safety
    ///
    /// No slot names the cell, and nobody has taken its value.
    #[inline(always)]
    pub(super) unsafe fn free(self) {
        if self.has_loan {
            // Release: pairs with the Acquire in `shared`.
            self.spares.loan.store(self.id.bits(), Release);
        } else {
            // SAFETY: so it is ours alone.
            unsafe { self.spares.arena.release(self.id, self.node) };
        }
    }

    /// Leaves a shared cell to whoever takes its value, or frees it if they have.
    pub(super) fn unshare(self) {
        // Acquire: pairs with the Release in `release`, so the taker is done with the cell.
        if self.node.next.swap(self.id.bits(), Acquire) == TAKEN {
            // SAFETY: the taker has left it to us.
            unsafe { self.free() };
        } else if self.has_loan {
            self.spares.loan.store(NO_CELL, Relaxed);
        }
    }
}

/// Gives up a spare cell.
///
/// # Safety
///
/// The caller has taken its value from a slot, and `node` is of `arena`.
#[inline]
pub(super) unsafe fn release<T>(arena: &Arena<T>, node: &Node<T>) {
    let name = match node.next.load(Relaxed) {
        // Release: pairs with the Acquire in `unshare`.
        SHARED => node.next.swap(TAKEN, Release),
        name => name,
    };
    if let Some(id) = Id::from_bits(name) {
        // SAFETY: the push has left it to us.
        unsafe { arena.release(id, node) };
    }
}
