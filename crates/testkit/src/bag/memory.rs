//! What a stack or queue holds, by the counting allocator.

use std::sync::{Barrier, RwLock};
use std::thread;

use super::Bag;
use crate::alloc::{
    KIB, allocations, assert_under, live_bytes, peak_bytes, reset_peak, typical_size,
};
use crate::together;

/// The size of a bag with one item, all told.
fn holding_one<B: Bag, T: Send>(make: impl Fn() -> T) -> isize {
    typical_size(|| {
        let bag = B::new::<T>();
        B::push(&bag, make());
        bag
    })
}

fn filled<B: Bag>() -> B::Of<u64> {
    let before = live_bytes();
    let bag = B::new::<u64>();
    (0..300_000).for_each(|value| B::push(&bag, value));
    assert!(
        live_bytes() - before > 2048 * KIB,
        "the counting allocator is not installed"
    );
    bag
}

/// One `u64` takes under 2 KiB.
pub fn one_item_is_cheap<B: Bag>() {
    assert_under(holding_one::<B, u64>(|| 1), 2 * KIB);
}

/// One large item does not bring room for many.
pub fn one_large_item_is_cheap<B: Bag>() {
    assert_under(
        holding_one::<B, [u8; 64 << 10]>(|| [1; 64 << 10]),
        3 * 64 * KIB,
    );
}

/// While a thread that has used the bag sits idle, churn by others adds under 1 MiB.
pub fn churn_beside_an_idle_thread_levels_off<B: Bag>() {
    fn churn<B: Bag, T: Send>(rounds: usize, make: impl Fn() -> T + Sync) {
        let (bag, stage) = (B::new::<T>(), Barrier::new(3));
        let before = live_bytes();
        reset_peak();
        together(3, |index| {
            for (rounds, idler_too) in [(100, true), (rounds, false)] {
                for _ in (0..rounds).filter(|_| idler_too || index > 0) {
                    B::push(&bag, make());
                    B::pop(&bag);
                }
                stage.wait();
            }
        });
        assert_under(peak_bytes() - before, 1024 * KIB);
    }
    churn::<B, u64>(200_000, || 1);
    churn::<B, [u8; 1000]>(5000, || [1; 1000]);
    churn::<B, [u8; 16 << 10]>(2000, || [1; 16 << 10]);
}

/// A thousand threads that come and go leave no more behind than a few do.
pub fn ended_threads_leave_nothing<B: Bag>() {
    let bag = B::new::<u64>();
    let visit = |_| {
        (0..20).for_each(|value| B::push(&bag, value));
        (0..20).for_each(|_| assert!(B::pop(&bag).is_some()));
    };
    together(2, visit);
    let before = live_bytes();
    (0..500).for_each(|_| drop(together(2, visit)));
    assert_under(live_bytes() - before, 64 * KIB);
}

/// A dropped bag leaves next to nothing, whether it was full or half drained.
pub fn dropping_gives_memory_back<B: Bag>() {
    for pops in [0, 150_000] {
        let before = live_bytes();
        let bag = filled::<B>();
        (0..pops).for_each(|_| assert!(B::pop(&bag).is_some()));
        drop(bag);
        assert_under(live_bytes() - before, 16 * KIB);
    }
}

/// A drained bag holds little, however full it was.
pub fn draining_gives_memory_back<B: Bag>() {
    let before = live_bytes();
    let bag = filled::<B>();
    while B::pop(&bag).is_some() {}
    assert_under(live_bytes() - before, 64 * KIB);
}

/// Each of many idle threads that have used the bag holds under 16 KiB, the last as the first.
pub fn idle_threads_hold_little<B: Bag>() {
    const WAVE: isize = 500;
    let (bag, passed, gate) = (B::new::<[u8; 256]>(), Barrier::new(2), RwLock::new(()));
    let pass_and_idle = || {
        for _ in 0..150 {
            B::push(&bag, [1; 256]);
            B::pop(&bag);
        }
        passed.wait();
        drop(gate.read());
    };
    thread::scope(|scope| {
        let _closed = gate.write();
        for _ in 0..4 {
            let before = live_bytes();
            for _ in 0..WAVE {
                scope.spawn(pass_and_idle);
                passed.wait();
            }
            assert_under((live_bytes() - before) / WAVE, 16 * KIB);
        }
    });
}

fn pass<B: Bag>(bag: &B::Of<u64>, burst: u64, items: u64) {
    for _ in 0..items / burst {
        (0..burst).for_each(|value| B::push(bag, value));
        (0..burst).for_each(|_| assert!(B::pop(bag).is_some()));
    }
}

/// Thousands of items, one at a time, leave it under 2 KiB.
pub fn a_trickle_keeps_little<B: Bag>() {
    let used = || {
        let bag = B::new();
        pass::<B>(&bag, 1, 5000);
        bag
    };
    assert_under(typical_size(used), 2 * KIB);
}

/// The fewest allocations in three runs, since the test runner allocates too.
fn allocations_in(run: impl Fn()) -> Option<usize> {
    let count = |_| {
        let before = allocations();
        run();
        allocations() - before
    };
    (0..3).map(count).min()
}

/// Pushing and popping allocates nothing, however many items wait.
pub fn a_level_backlog_allocates_nothing<B: Bag>() {
    for backlog in [0, 15, 16, 100, 1023, 1024, 1500, 2048, 20_000] {
        let bag = B::new();
        (0..backlog).for_each(|value| B::push(&bag, value));
        pass::<B>(&bag, 1, backlog + 3000);
        let allocations = allocations_in(|| pass::<B>(&bag, 1, 20_000));
        assert_eq!(allocations, Some(0), "with a backlog of {backlog}");
    }
}

/// Nor does filling and draining it, over and over.
pub fn bursts_allocate_nothing<B: Bag>() {
    for burst in [16, 64, 100, 128, 1000] {
        let bag = B::new();
        pass::<B>(&bag, burst, 5000);
        let allocations = allocations_in(|| pass::<B>(&bag, burst, 40_000));
        assert_eq!(allocations, Some(0), "in bursts of {burst}");
    }
}
