//! What a stack or queue holds, by the counting allocator.

use std::sync::Barrier;

use super::Bag;
use crate::alloc::{KIB, assert_under, live_bytes, peak_bytes, reset_peak, typical_size};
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
