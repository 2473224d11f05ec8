//! The array of slots: a word each, and for all but large values a cell of its own.

use std::alloc::{self, Layout};
use std::mem::MaybeUninit;
use std::ptr::{self, NonNull};

use cas_core::prefetch::prefetch_bytes;
use cas_core::sync::UnsafeCell;
use cas_core::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use cas_core::sync::atomic::{AtomicBool, AtomicU64};

use super::turn::State;

/// Up to this many bytes are quicker to fill in than to get zeroed.
const SMALL: usize = 1 << 10;

/// All zeros are a new slot.
#[repr(C)]
struct Slot<T> {
    word: Word,
    cell: Cell<T>,
}

/// Holds a [`State`].
pub(super) struct Word(AtomicU64);

impl Word {
    #[inline(always)]
    pub(super) fn load(&self) -> State {
        // SeqCst: pairs with the CAS in `replace`, so the value is written. Acquire would do for one
        // queue; a single order keeps two linearizable together.
        State(self.0.load(SeqCst))
    }

    /// The step at which a call takes effect. It fails if the state is no longer `old`.
    #[inline(always)]
    pub(super) fn replace(&self, old: State, new: State) -> bool {
        // SeqCst: pairs with itself and with `load`.
        (self.0.compare_exchange(old.0, new.0, SeqCst, Relaxed)).is_ok()
    }
}

/// A slot's own room for a value. Who holds it passes with the value, from the push to the pop.
pub(super) struct Cell<T> {
    is_held: AtomicBool,
    pub(super) value: UnsafeCell<MaybeUninit<T>>,
}

impl<T> Cell<T> {
    #[inline(always)]
    pub(super) fn try_hold(&self) -> bool {
        // Acquire: pairs with the Release in `release`, so the last holder is done with the value.
        !self.is_held.swap(true, Acquire)
    }

    /// # Safety
    ///
    /// The caller holds the cell.
    #[inline(always)]
    pub(super) unsafe fn release(&self) {
        // Release: pairs with the Acquire in `try_hold`.
        self.is_held.store(false, Release);
    }
}

/// By pointer, so that a large value is not copied on the way.
///
/// # Safety
///
/// The caller holds the cell, and `value` is readable.
#[inline(always)]
pub(super) unsafe fn write<T>(cell: &UnsafeCell<MaybeUninit<T>>, value: *const T) {
    // SAFETY: passed on from the caller.
    cell.with_mut(|cell| unsafe { ptr::copy_nonoverlapping(value, cell.cast(), 1) });
}

/// # Safety
///
/// The caller holds the cell, which has a value.
#[inline(always)]
pub(super) unsafe fn read<T>(cell: &UnsafeCell<MaybeUninit<T>>) -> T {
    // SAFETY: passed on from the caller.
    cell.with(|value| unsafe { value.cast::<T>().read() })
}

/// A view of the slots, valid while their [`Array`] is.
pub(super) struct Slots<T>(NonNull<Slot<T>>);

impl<T> Slots<T> {
    /// A large value is always in a spare cell, so that memory follows the values and not the capacity.
    const HAVE_CELLS: bool = size_of::<T>() <= 512;
    const SLOT: Layout = if Self::HAVE_CELLS {
        Layout::new::<Slot<T>>()
    } else {
        Layout::new::<Word>()
    };

    #[inline(always)]
    fn slot(&self, index: usize) -> *mut Slot<T> {
        self.0.as_ptr().wrapping_byte_add(index * Self::SLOT.size())
    }

    /// Asks for a slot that a push will soon want. A pop had it last, and fetched on demand it would
    /// hold up that push's swap. In a small array it would be taken from under the pops.
    #[inline(always)]
    pub(super) fn prefetch_after(&self, index: usize, capacity: usize) {
        let size = Self::SLOT.size();
        let ahead = (192 / size).max(2);
        if capacity >= 4 * ahead && index + ahead < capacity {
            prefetch_bytes::<true>(self.slot(index + ahead).cast(), size);
        }
    }

    /// # Safety
    ///
    /// `index` is below the capacity.
    #[inline(always)]
    pub(super) unsafe fn word(&self, index: usize) -> &Word {
        // SAFETY: every slot starts with its word.
        unsafe { &*self.slot(index).cast() }
    }

    /// # Safety
    ///
    /// `index` is below the capacity.
    #[inline(always)]
    pub(super) unsafe fn cell(&self, index: usize) -> Option<&Cell<T>> {
        // SAFETY: the slots are whole.
        Self::HAVE_CELLS.then(|| unsafe { &(*self.slot(index)).cell })
    }
}

/// Owns the slots' memory, but no value in it.
pub(super) struct Array<T> {
    memory: NonNull<u8>,
    capacity: usize,
    slots: Slots<T>,
}

impl<T> Array<T> {
    /// We align the slots ourselves: asked for much alignment, the allocator writes every zero.
    fn layout(capacity: usize) -> Option<Layout> {
        let (slot, align) = (Slots::<T>::SLOT, align_of::<Word>());
        let size = slot.size().checked_mul(capacity)?;
        Layout::from_size_align(size.checked_add(slot.align() - align)?, align).ok()
    }

    /// `capacity` is at least 1. `None` if there is not that much memory.
    pub(super) fn new(capacity: usize) -> Option<Self> {
        let layout = Self::layout(capacity)?;
        let is_zeroed = cfg!(not(loom)) && layout.size() > SMALL;
        let allocate = if is_zeroed {
            alloc::alloc_zeroed
        } else {
            alloc::alloc
        };
        // SAFETY: the layout is not empty, and has room to align this many slots.
        unsafe {
            let memory = NonNull::new(allocate(layout))?;
            let padding = memory.addr().get().wrapping_neg() % Slots::<T>::SLOT.align();
            let slots = Slots(memory.add(padding).cast::<Slot<T>>());
            for slot in (0..capacity)
                .take_while(|_| !is_zeroed)
                .map(|it| slots.slot(it))
            {
                slot.cast::<Word>().write(Word(AtomicU64::new(0)));
                if Slots::<T>::HAVE_CELLS {
                    (&raw mut (*slot).cell.is_held).write(AtomicBool::new(false));
                    UnsafeCell::init_at(&raw mut (*slot).cell.value);
                }
            }
            Some(Self {
                memory,
                capacity,
                slots,
            })
        }
    }

    /// # Safety
    ///
    /// The view is not used once the array is dropped.
    pub(super) unsafe fn slots(&self) -> Slots<T> {
        Slots(self.slots.0)
    }
}

impl<T> Drop for Array<T> {
    fn drop(&mut self) {
        // SAFETY: `new` wrote the slots, and allocated with this layout. The drops matter only to loom.
        unsafe {
            for slot in (0..self.capacity).take_while(|_| cfg!(loom)) {
                match self.slots.slot(slot) {
                    slot if Slots::<T>::HAVE_CELLS => ptr::drop_in_place(slot),
                    slot => ptr::drop_in_place(slot.cast::<Word>()),
                }
            }
            let layout = Self::layout(self.capacity).unwrap_unchecked();
            alloc::dealloc(self.memory.as_ptr(), layout);
        }
    }
}
