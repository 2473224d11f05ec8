//! The nodes, in blocks that double and are kept until the arena is dropped.
//!
//! So a node is always safe to read, and no call needs a hazard pointer.

use std::alloc::{self, Layout};
use std::mem::MaybeUninit;
use std::{array, hint, ptr};

use crate::sync::UnsafeCell;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sync::atomic::{AtomicPtr, AtomicU64};

use super::id::{Id, LARGEST_ORDER};

/// Room for a value.
#[derive(Debug)]
pub struct Node<T> {
    /// On a list, the bits of the next node's name, which a thread may load long after the node has
    /// moved on. Off the lists, its user may keep anything here.
    pub next: AtomicU64,
    /// The user's to write and read.
    pub value: UnsafeCell<MaybeUninit<T>>,
}

/// The blocks by their order.
type Later<T> = [AtomicPtr<Node<T>>; LARGEST_ORDER as usize + 1];

pub(super) struct Blocks<T> {
    /// The first block is apart from the rest, so that a small arena makes one allocation.
    first: AtomicPtr<Node<T>>,
    later: AtomicPtr<Later<T>>,
    /// How many nodes have been handed out. The others are not initialised.
    used: AtomicU64,
}

impl<T> Blocks<T> {
    /// The first block takes about 256 bytes, and has two nodes at least.
    const FIRST_ORDER: u32 = match 256 / size_of::<Node<T>>() {
        fit @ 2.. if cfg!(not(loom)) => fit.ilog2(),
        _ => 1,
    };

    crate::const_fn! {
        pub(super) const fn new() -> Self {
            Self {
                first: AtomicPtr::new(ptr::null_mut()),
                later: AtomicPtr::new(ptr::null_mut()),
                used: AtomicU64::new(0),
            }
        }
    }

    /// # Safety
    ///
    /// Our `add` returned a name of the node, and that call happens before this one.
    #[inline(always)]
    pub(super) unsafe fn node(&self, id: Id) -> &Node<T> {
        // SAFETY: `add` made the block and initialised the node.
        unsafe {
            let later = self.later.load(Relaxed).cast::<AtomicPtr<Node<T>>>();
            let block = hint::select_unpredictable(
                id.order() == Self::FIRST_ORDER,
                &raw const self.first,
                later.wrapping_add(id.order() as usize),
            );
            &*(*block).load(Relaxed).add(id.index())
        }
    }

    /// A node that has never been used.
    #[inline]
    pub(super) fn add(&self) -> Id {
        let id = Self::nth(self.used.fetch_add(1, Relaxed));
        let layout = Self::layout(id.order());
        let block = get_or_insert(
            self.block(id.order()),
            // SAFETY: a node is not zero-sized.
            || match unsafe { alloc::alloc(layout) } {
                memory if memory.is_null() => alloc::handle_alloc_error(layout),
                memory => memory.cast(),
            },
            // SAFETY: it was allocated just above.
            |memory| unsafe { alloc::dealloc(memory.cast(), layout) },
        );
        // SAFETY: the index is in the block, and the counter gave it to us alone.
        unsafe {
            let node = block.add(id.index());
            (&raw mut (*node).next).write(AtomicU64::new(Id::NONE));
            UnsafeCell::init_at(&raw mut (*node).value);
        }
        id
    }

    /// The first name of the node that is handed out after `count` others.
    #[inline]
    fn nth(count: u64) -> Id {
        Id::from_number(count + (1 << Self::FIRST_ORDER))
    }

    #[inline]
    fn layout(order: u32) -> Layout {
        let nodes = 1_usize
            .checked_shl(order)
            .filter(|_| order <= LARGEST_ORDER);
        let layout = nodes.and_then(|nodes| Layout::array::<Node<T>>(nodes).ok());
        layout.expect("the next block of nodes overflows the address space")
    }

    #[inline]
    fn block(&self, order: u32) -> &AtomicPtr<Node<T>> {
        if order == Self::FIRST_ORDER {
            return &self.first;
        }
        let later = get_or_insert(
            &self.later,
            || Box::into_raw(Box::new(array::from_fn(|_| AtomicPtr::default()))),
            // SAFETY: it is the box just above.
            |blocks| drop(unsafe { Box::from_raw(blocks) }),
        );
        // SAFETY: it lives as long as the arena.
        unsafe { &(*later)[order as usize] }
    }
}

/// What `place` points to. If nothing, threads race to `make` it, and each loser `discard`s its own.
#[inline]
fn get_or_insert<P>(
    place: &AtomicPtr<P>,
    make: impl FnOnce() -> *mut P,
    discard: impl FnOnce(*mut P),
) -> *mut P {
    // Acquire: pairs with the Release below.
    let seen = place.load(Acquire);
    if !seen.is_null() {
        return seen;
    }
    let new = make();
    // Release: pairs with the Acquires here, so the allocation happens before its use.
    let Err(winner) = place.compare_exchange(seen, new, Release, Acquire) else {
        return new;
    };
    discard(new);
    winner
}

impl<T> Drop for Blocks<T> {
    #[inline]
    fn drop(&mut self) {
        // Only loom's atomics and cells have a destructor.
        for count in (0..self.used.load(Relaxed)).take_while(|_| cfg!(loom)) {
            let id = Self::nth(count);
            // SAFETY: `add` initialised the node.
            unsafe {
                self.block(id.order())
                    .load(Relaxed)
                    .add(id.index())
                    .drop_in_place()
            };
        }
        let free = |order, block: &AtomicPtr<Node<T>>| {
            let block = block.load(Relaxed);
            if !block.is_null() {
                // SAFETY: `add` allocated it with this layout, and no call is running.
                unsafe { alloc::dealloc(block.cast(), Self::layout(order)) };
            }
        };
        free(Self::FIRST_ORDER, &self.first);
        let later = self.later.load(Relaxed);
        if !later.is_null() {
            // SAFETY: `block` made this box.
            let later = unsafe { Box::from_raw(later) };
            (0..)
                .zip(&*later)
                .for_each(|(order, block)| free(order, block));
        }
    }
}
