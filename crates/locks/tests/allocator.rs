//! A global allocator that takes the four locks, and waits on a condition variable.
#![cfg(not(loom))]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::hint::black_box;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use cas_locks::{Condvar, FifoLock, ReentrantFifoLock, ReentrantTryLock, TryLock};
use cas_testkit::in_time;

static TRY: TryLock<()> = TryLock::new(());
static REENTRANT_TRY: ReentrantTryLock<()> = ReentrantTryLock::new(());
static FIFO: FifoLock<()> = FifoLock::new(());
static REENTRANT_FIFO: ReentrantFifoLock<()> = ReentrantFifoLock::new(());
static CONDVAR: Condvar = Condvar::new();

/// How often a lock has called the allocator.
static RECURSIONS: AtomicUsize = AtomicUsize::new(0);

thread_local!(static IS_INSIDE: Cell<bool> = const { Cell::new(false) });

/// Holds each lock for long enough that others queue and sleep.
fn take_each_lock() {
    fn hold<G>(_guard: G) {
        thread::sleep(Duration::from_micros(30));
    }
    if IS_INSIDE.replace(true) {
        RECURSIONS.fetch_add(1, Relaxed);
        return;
    }
    hold(TRY.lock());
    hold((REENTRANT_TRY.lock(), REENTRANT_TRY.lock()));
    hold(FIFO.lock());
    hold(FIFO.try_lock_for(Duration::from_micros(50)));
    hold((REENTRANT_FIFO.lock(), REENTRANT_FIFO.lock()));
    CONDVAR.notify_one();
    CONDVAR.wait_for(&mut FIFO.lock(), Duration::from_micros(50));
    IS_INSIDE.set(false);
}

struct Locking;

// SAFETY: every call goes to `System` unchanged.
unsafe impl GlobalAlloc for Locking {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        take_each_lock();
        // SAFETY: the caller gives a layout that is not empty.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        take_each_lock();
        // SAFETY: `System` made `block` with `layout`.
        unsafe { System.dealloc(block, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Locking = Locking;

fn allocate() {
    (0..5).for_each(|_| drop(black_box(Box::new(0))));
}

/// The threads are detached and have names, so std frees those as the very last thing on each.
#[test]
fn threads_start_allocate_and_end_side_by_side() {
    static DONE: AtomicUsize = AtomicUsize::new(0);
    in_time(|| {
        for _ in 0..40 {
            let work = || (allocate(), DONE.fetch_add(1, Relaxed));
            let builder = thread::Builder::new().name("worker".into());
            drop(builder.spawn(work).unwrap());
        }
        while DONE.load(Relaxed) < 40 {
            allocate();
        }
        assert_eq!(RECURSIONS.load(Relaxed), 0);
    });
}

/// `thread::current` would panic there, as in the destructors of a C library.
#[cfg(unix)]
#[test]
fn it_works_after_std_has_cleaned_up_the_thread() {
    static KEY: AtomicUsize = AtomicUsize::new(0);
    static ENDED: AtomicUsize = AtomicUsize::new(0);

    fn arm(round: usize) {
        let round = std::ptr::without_provenance(round);
        // SAFETY: the key is never deleted, and its destructor does not follow the pointer.
        unsafe { libc::pthread_setspecific(KEY.load(Relaxed) as _, round) };
    }

    extern "C" fn destructor(round: *mut libc::c_void) {
        allocate();
        match round.addr() {
            3 => _ = ENDED.fetch_add(1, Relaxed),
            round => arm(round + 1),
        }
    }

    in_time(|| {
        let mut key = 0;
        // SAFETY: it only writes `key`.
        let error = unsafe { libc::pthread_key_create(&raw mut key, Some(destructor)) };
        assert_eq!(error, 0);
        KEY.store(key as _, Relaxed);
        cas_testkit::together(8, |_| arm(1));
        assert_eq!((ENDED.load(Relaxed), RECURSIONS.load(Relaxed)), (8, 0));
    });
}
