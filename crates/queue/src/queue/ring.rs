//! One block of cells, used lap after lap.
//!
//! A ring is one allocation: a header, and then the cells. Its *offset* counts the values that it
//! has ever held, and the next one goes in cell `offset % capacity`. A pop flips the cell's flag once
//! it has read the value, and the next lap may then write there.

use std::alloc::{self, Layout};
use std::marker::PhantomData;
use std::mem::MaybeUninit;
use std::ptr::{self, NonNull};
use std::slice;

use cas_core::hazard::{Link, Linked};
use cas_core::sync::UnsafeCell;
use cas_core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use cas_core::sync::atomic::{AtomicBool, AtomicPtr, AtomicU64};

use cas_core::prefetch::prefetch;

/// One push in this many looks at how full the ring is.
const SAMPLE: usize = 64;
/// A ring gives way to a smaller one after this many pushes in which it was nearly empty.
const IDLE_PUSHES: usize = 16 << 10;

struct Cell<T> {
    value: UnsafeCell<MaybeUninit<T>>,
    /// Whether it has been read an odd number of times.
    flag: AtomicBool,
}

#[repr(C)]
pub(super) struct Header<T> {
    /// Subtracted from a position, it gives the offset. Only the low bits matter, so both may wrap.
    origin: usize,
    /// The capacity less one.
    mask: usize,
    /// The position of the first value.
    pub(super) base: u64,
    /// The position after the last value. It is set before `next`.
    pub(super) end: AtomicU64,
    pub(super) next: AtomicPtr<Header<T>>,
    /// Set by the push that had claimed the tail when the ring was closed.
    has_no_writer: AtomicBool,
    /// An offset at which the ring was an eighth full. It belongs to the push that has claimed the tail.
    last_busy: UnsafeCell<usize>,
    link: Link<Self>,
    /// Keeps the cells off the cache line of the first two fields, which every call reads.
    padding: MaybeUninit<[u8; 16]>,
    owns: PhantomData<T>,
}

impl<T> Header<T> {
    #[inline]
    fn new(base: u64, offset: usize, capacity: usize) -> Self {
        Self {
            origin: (base as usize).wrapping_sub(offset),
            mask: capacity - 1,
            base,
            end: AtomicU64::new(0),
            next: AtomicPtr::new(ptr::null_mut()),
            has_no_writer: AtomicBool::new(false),
            last_busy: UnsafeCell::new(offset),
            link: Link::new(),
            padding: MaybeUninit::uninit(),
            owns: PhantomData,
        }
    }
}

// SAFETY: it is a field of the header, which nothing else uses.
unsafe impl<T> Linked for Header<T> {
    unsafe fn link<'a>(ring: *mut Self) -> &'a Link<Self> {
        // SAFETY: the caller promises that the ring is alive.
        unsafe { &(*ring).link }
    }
}

/// A ring that is alive while this is in use. Not a reference, which would reach only the header.
pub(super) struct Ring<T>(NonNull<Header<T>>);

impl<T> Ring<T> {
    const SMALLEST: usize = if cfg!(loom) { 2 } else { Self::fit(256, 2) };
    const LARGEST: usize = if cfg!(loom) {
        4
    } else {
        Self::fit(16 << 10, 32)
    };

    /// The power of two of cells that take about `bytes`. It is 2 at least, and `least` at least
    /// unless that takes over 64 KiB.
    const fn fit(bytes: usize, least: usize) -> usize {
        let cell = size_of::<Cell<T>>();
        let mut cells = 2;
        while 2 * cells <= (if cells < least { 64 << 10 } else { bytes }) / cell {
            cells *= 2;
        }
        cells
    }

    /// The capacity of a new ring in a queue that holds `backlog` values.
    #[inline]
    pub(super) fn capacity_for(backlog: u64) -> usize {
        let backlog = backlog.min(Self::LARGEST as u64) as usize;
        ((2 * backlog).next_power_of_two()).clamp(Self::SMALLEST, Self::LARGEST)
    }

    #[inline]
    fn layout(capacity: usize) -> Layout {
        let cells = Layout::array::<Cell<T>>(capacity);
        let ring = cells.and_then(|cells| Layout::new::<Header<T>>().extend(cells));
        ring.expect("two items overflow the address space").0
    }

    /// An empty ring whose first value will have position `base`. `capacity` is from `capacity_for`.
    #[inline]
    pub(super) fn new(base: u64, capacity: usize) -> Self {
        let layout = Self::layout(capacity);
        // SAFETY: the layout is not empty, and has room for the header and for this many cells.
        unsafe {
            let memory = NonNull::new(alloc::alloc(layout).cast());
            let ring = Self(memory.unwrap_or_else(|| alloc::handle_alloc_error(layout)));
            ring.0.write(Header::new(base, 0, capacity));
            for cell in (0..capacity).map(|index| ring.cells().add(index)) {
                (&raw mut (*cell).flag).write(AtomicBool::new(false));
                UnsafeCell::init_at(&raw mut (*cell).value);
            }
            ring
        }
    }

    /// Makes a new ring of an old one. It goes on from its last offset, so its flags stay right.
    ///
    /// # Safety
    ///
    /// It is vacant, and nobody else can reach it.
    pub(super) unsafe fn reuse(self, base: u64) -> Self {
        let header = Header::new(base, self.end_offset(), self.capacity());
        // SAFETY: by the caller's promise.
        unsafe { *self.as_ptr() = header };
        self
    }

    /// Frees the ring, but no value in it.
    ///
    /// # Safety
    ///
    /// Nobody else can reach it.
    #[inline]
    pub(super) unsafe fn free(self) {
        let capacity = self.capacity();
        // SAFETY: `new` allocated it with this layout and wrote it. The drops matter only to loom.
        unsafe {
            ptr::slice_from_raw_parts_mut(self.cells(), capacity).drop_in_place();
            self.0.drop_in_place();
            alloc::dealloc(self.as_ptr().cast(), Self::layout(capacity));
        }
    }

    /// # Safety
    ///
    /// `ring` is from `as_ptr`, and is neither freed nor reused while the result is in use.
    #[inline(always)]
    pub(super) unsafe fn at(ring: *mut Header<T>) -> Self {
        // SAFETY: `as_ptr` gives no null.
        Self(unsafe { NonNull::new_unchecked(ring) })
    }

    #[inline(always)]
    pub(super) fn as_ptr(&self) -> *mut Header<T> {
        self.0.as_ptr()
    }

    #[inline(always)]
    pub(super) fn header(&self) -> &Header<T> {
        // SAFETY: the ring is alive while `self` is in use.
        unsafe { self.0.as_ref() }
    }

    #[inline(always)]
    pub(super) fn capacity(&self) -> usize {
        self.header().mask + 1
    }

    #[inline(always)]
    fn offset(&self, position: u64) -> usize {
        (position as usize).wrapping_sub(self.header().origin)
    }

    fn end_offset(&self) -> usize {
        self.offset(self.header().end.load(Relaxed))
    }

    #[inline(always)]
    fn cells(&self) -> *mut Cell<T> {
        let start = size_of::<Header<T>>().next_multiple_of(align_of::<Cell<T>>());
        self.as_ptr().wrapping_byte_add(start).cast()
    }

    #[inline(always)]
    fn cell(&self, offset: usize) -> &Cell<T> {
        // SAFETY: the mask keeps it in the ring.
        unsafe { &*self.cells().add(offset & self.header().mask) }
    }

    /// What the flag says once the value at `offset` has been read.
    #[inline(always)]
    fn mark(&self, offset: usize) -> bool {
        offset & self.capacity() == 0
    }

    /// Whether the value at `offset`, the last one written to its cell, has been read. In a new
    /// ring it is true of the offsets just below 0, so the first lap needs no special case.
    #[inline(always)]
    fn is_read(&self, offset: usize) -> bool {
        // Acquire: pairs with the Release in `read`, so the pop is done with the cell.
        self.cell(offset).flag.load(Acquire) == self.mark(offset)
    }

    /// Whether the value at `position` belongs here: its cell is free, and the ring is in real use.
    ///
    /// # Safety
    ///
    /// The caller has claimed `position`, and the ring has taken every value before it.
    #[inline(always)]
    pub(super) unsafe fn accepts(&self, position: u64) -> bool {
        let offset = self.offset(position);
        // The sample's place rotates, so that it cannot always fall between two bursts.
        let is_sample = (offset ^ (offset / SAMPLE)).is_multiple_of(SAMPLE);
        // SAFETY: passed on from the caller.
        let is_oversized = || is_sample && unsafe { self.is_oversized(offset) };
        self.is_read(offset.wrapping_sub(self.capacity())) && !is_oversized()
    }

    #[cold]
    unsafe fn is_oversized(&self, offset: usize) -> bool {
        let last_busy = &self.header().last_busy;
        // SAFETY: pushes claim their positions one at a time, and an overtaken one ends the ring.
        let idle = offset.wrapping_sub(last_busy.with(|last| unsafe { *last }));
        if self.capacity() < 8 * Self::SMALLEST || idle < IDLE_PUSHES / 2 {
            return false;
        }
        let is_busy = !self.is_read(offset.wrapping_sub(self.capacity() / 8));
        if is_busy {
            // SAFETY: as above.
            last_busy.with_mut(|last| unsafe { *last = offset });
        }
        !is_busy && idle > IDLE_PUSHES
    }

    /// Copies `value` to its cell. It is by pointer, so that a large one is not copied on the way.
    ///
    /// # Safety
    ///
    /// The caller has claimed `position`, which the ring accepts, or has an empty ring to itself.
    #[inline(always)]
    pub(super) unsafe fn write(&self, position: u64, value: *const T) {
        let offset = self.offset(position);
        // A pop had the coming cells last. Fetched one by one, each would hold up a push's CAS.
        if size_of::<T>() <= 1024 {
            let ahead = (128 / size_of::<Cell<T>>()).max(4);
            prefetch::<_, true>(slice::from_ref(self.cell(offset.wrapping_add(ahead))));
        }
        let cell = &self.cell(offset).value;
        // SAFETY: the cell is free, and ours alone.
        cell.with_mut(|cell| unsafe { ptr::copy_nonoverlapping(value, cell.cast(), 1) });
    }

    /// Moves the value out, and frees its cell. The ring may be gone from then on.
    ///
    /// # Safety
    ///
    /// The value at `position` is in this ring, and the caller alone has claimed it.
    #[inline(always)]
    pub(super) unsafe fn read(self, position: u64) -> T {
        /// Runs once the value is in the caller's place, which spares a large one a copy.
        struct Done(*const AtomicBool, bool);

        impl Drop for Done {
            #[inline(always)]
            fn drop(&mut self) {
                // SAFETY: the ring is alive until this store.
                // Release: pairs with the Acquires in `is_read` and `is_vacant`.
                unsafe { &*self.0 }.store(self.1, Release);
            }
        }

        let offset = self.offset(position);
        let cell = self.cell(offset);
        let _done = Done(&cell.flag, self.mark(offset));
        // SAFETY: the push has published the value, and nobody writes there before `_done` drops.
        cell.value.with(|value| unsafe { value.cast::<T>().read() })
    }

    /// Says that the ring's last writer has gone. The ring may be gone from then on.
    pub(super) fn leave(self) {
        // Release: pairs with the Acquire in `is_vacant`.
        self.header().has_no_writer.store(true, Release);
    }

    /// Whether every push and pop that claimed a position in this closed ring is done with it.
    pub(super) fn is_vacant(&self) -> bool {
        let end = self.end_offset();
        // SAFETY: `new` wrote this many cells.
        let cells = unsafe { slice::from_raw_parts(self.cells(), self.capacity()) };
        let (this_lap, last_lap) = cells.split_at(end & self.header().mask);
        // Acquire: pairs with the Release in `read`.
        let all = |cells: &[Cell<T>], mark| cells.iter().all(|it| it.flag.load(Acquire) == mark);
        // Acquire: pairs with the Release in `leave`.
        self.header().has_no_writer.load(Acquire)
            && all(this_lap, self.mark(end))
            && all(last_lap, !self.mark(end))
    }
}
