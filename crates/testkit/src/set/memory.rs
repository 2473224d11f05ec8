//! What a sorted set holds, by the counting allocator.

use std::sync::Barrier;

use super::behaviour::Keyed;
use super::{Family, Set};
use crate::alloc::{KIB, assert_under, live_bytes, peak_bytes, reset_peak, typical_size};
use crate::together;

const MANY: u64 = 100_000;

fn filled<F: Family>() -> F::Of<u64> {
    let before = live_bytes();
    let set = F::Of::<u64>::new();
    // Descending, so that a list finds each place at once.
    assert!((0..MANY).rev().all(|key| set.insert(key)));
    let size = live_bytes() - before;
    assert!(size > 512 * KIB, "the counting allocator is not installed");
    set
}

/// One `u64` takes under 1 KiB, and one large key does not bring room for more.
pub fn one_key_is_cheap<F: Family>() {
    assert_under(typical_size(|| F::Of::from_iter([1_u64])), KIB);
    let large = || F::Of::from_iter([[1_u8; 64 << 10]]);
    assert_under(typical_size(large), 65 * KIB);
}

/// Inserting and removing the last key for ever keeps memory flat, though no search passes it.
pub fn dead_nodes_do_not_stay_linked<F: Family>() {
    let set: F::Of<u64> = (0..4).collect();
    let before = live_bytes();
    reset_peak();
    for key in (4..MANY).rev().chain(4..MANY) {
        assert!(set.insert(key) && set.remove(&key));
    }
    assert_under(peak_bytes() - before, 128 * KIB);
}

/// While a thread that has made every call sits idle, churn by another adds under 1 MiB.
pub fn churn_beside_an_idle_thread_levels_off<F: Family>() {
    fn churn<F: Family, const SIZE: usize>(rounds: usize) {
        let (set, stage) = (F::Of::<Keyed<[u8; SIZE]>>::new(), Barrier::new(2));
        let update = |key| set.insert(Keyed(key, [1; SIZE])) && set.remove(&key);
        let before = live_bytes();
        reset_peak();
        let worked = together(2, |index| {
            let mut worked = true;
            if index == 0 {
                worked = update(0) && set.insert(Keyed(0, [1; SIZE])) && set.contains(&0);
                worked &= set.first() == set.last() && set.len() == set.to_vec().len();
            }
            stage.wait();
            if index == 1 {
                worked = set.remove(&0) && (0..rounds).all(update);
            }
            stage.wait();
            worked
        });
        assert_eq!(worked, [true, true]);
        assert_under(peak_bytes() - before, 1024 * KIB);
    }
    churn::<F, 0>(200_000);
    churn::<F, 1000>(5000);
    churn::<F, { 16 << 10 }>(2000);
}

/// A thousand threads that come and go leave no more behind than a few do.
pub fn ended_threads_leave_nothing<F: Family>() {
    let set = F::Of::<usize>::new();
    let visit = |key| assert!((0..20).all(|_| set.insert(key) && set.remove(&key)));
    together(2, visit);
    let before = live_bytes();
    (0..500).for_each(|_| drop(together(2, visit)));
    assert_under(live_bytes() - before, 64 * KIB);
}

/// A dropped set leaves next to nothing, whether it was full or half drained.
pub fn dropping_gives_memory_back<F: Family>() {
    for removals in [0, MANY / 2] {
        let before = live_bytes();
        let set = filled::<F>();
        assert!((0..removals).all(|key| set.remove(&key)));
        drop(set);
        assert_under(live_bytes() - before, 16 * KIB);
    }
}

/// A drained set holds little, however full it was.
pub fn draining_gives_memory_back<F: Family>() {
    let before = live_bytes();
    let set = filled::<F>();
    assert!((0..MANY).all(|key| set.remove(&key)));
    assert_under(live_bytes() - before, 64 * KIB);
}
