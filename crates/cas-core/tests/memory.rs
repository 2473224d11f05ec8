//! What the primitives hold, by the counting allocator.
#![cfg(not(loom))]

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use cas_core::hazard::{self, Guard};
use cas_core::random::PerThreadRandom;
use cas_core::{CasCell, NumberRange};
use cas_testkit::alloc::{Counting, KIB, assert_under, live_bytes, peak_bytes, reset_peak};
use cas_testkit::{alone, together};

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn assert_levels_off(limit: isize, churn: impl FnOnce() + Send + 'static) {
    alone(move || {
        let before = live_bytes();
        reset_peak();
        churn();
        assert_under(peak_bytes() - before, limit);
    });
}

mod cas_cell {
    use super::*;

    #[test]
    fn churn_beside_a_stalled_reader_levels_off() {
        assert_levels_off(1024 * KIB, || {
            let cell = CasCell::new(vec![0_u8; 64 << 10]);
            let stalled = cell.load();
            together(1, |_| (0..2000).for_each(|_| cell.store(vec![1; 64 << 10])));
            assert_eq!(stalled[0], 0);
        });
    }

    #[test]
    fn ended_threads_leave_nothing() {
        assert_levels_off(64 * KIB, || {
            let cell = CasCell::new(0);
            (0..500).for_each(|_| drop(together(2, |_| cell.update(|_| *cell.load() + 1))));
        });
    }
}

mod number_range {
    use super::*;

    #[test]
    fn churn_levels_off() {
        assert_levels_off(64 * KIB, || {
            let range = NumberRange::new(0, 0).unwrap();
            (0..100_000).for_each(|upper| range.set_upper(upper).unwrap());
        });
    }
}

mod per_thread_random {
    use super::*;

    #[test]
    fn dropped_generators_and_ended_threads_leave_nothing() {
        assert_levels_off(32 * KIB, || {
            for seed in 0..10_000 {
                PerThreadRandom::new(seed).next_i32();
            }
            let random = PerThreadRandom::new(1);
            (0..1000).for_each(|_| drop(together(1, |_| random.next_i32())));
        });
    }
}

#[test]
fn thousands_of_guards_leave_nothing_to_scan() {
    alone(|| {
        let cells = Vec::from_iter((0..20_000).map(CasCell::new));
        let (before, domain) = (live_bytes(), cas_core::hazard::Domain::new());
        let guards = Vec::from_iter(cells.iter().map(CasCell::load));
        assert!(domain.scan_cost() >= 2500);
        drop(guards);
        assert!(domain.scan_cost() < 8);
        assert!(live_bytes() - before < 32 << 10);
    });
}

#[test]
fn a_write_drops_a_value_that_an_idle_thread_once_read() {
    alone(|| {
        let (value, turn) = (std::sync::Arc::new(()), std::sync::Barrier::new(2));
        let cell = CasCell::new(Some(value.clone()));
        let owners = together(2, |thread| {
            drop(cell.load());
            turn.wait();
            if thread == 0 {
                cell.store(None);
            }
            turn.wait();
            std::sync::Arc::strong_count(&value)
        });
        assert_eq!(owners, [1, 1]);
    });
}

#[test]
fn a_large_pool_is_freed_a_batch_at_a_time() {
    static FREED: AtomicUsize = AtomicUsize::new(0);
    struct Node(#[expect(dead_code, reason = "it gives the node an address")] u8);
    impl Drop for Node {
        fn drop(&mut self) {
            FREED.fetch_add(1, Relaxed);
        }
    }
    alone(|| {
        // 1,000 records, as of that many threads: the pool is swept at 4,000 nodes.
        let _guards = Vec::from_iter((0..8000).map(|_| Guard::new()));
        for retired in 1..=30_000 {
            let before = FREED.load(Relaxed);
            // SAFETY: nothing links to the box, and it borrows nothing.
            unsafe { hazard::retire(Box::into_raw(Box::new(Node(0))), 0) };
            let freed = FREED.load(Relaxed);
            assert!(freed - before <= 256 && retired - freed < 4500);
        }
        hazard::reclaim();
        assert_eq!(FREED.load(Relaxed), 30_000);
    });
}

#[test]
fn what_a_drop_retires_into_a_large_pool_is_freed_right_after_it() {
    static LIVE: AtomicUsize = AtomicUsize::new(0);
    static LIVE_AFTER_THE_PARENT: AtomicUsize = AtomicUsize::new(0);
    static NESTED: AtomicUsize = AtomicUsize::new(0);
    struct Node {
        children: usize,
    }
    fn retire(children: usize) {
        LIVE.fetch_add(1, Relaxed);
        // SAFETY: nothing links to the box, and it borrows nothing.
        unsafe { hazard::retire(Box::into_raw(Box::new(Node { children })), 0) };
    }
    impl Drop for Node {
        fn drop(&mut self) {
            let live = LIVE.fetch_sub(1, Relaxed) - 1;
            if self.children > 0 {
                (0..self.children).for_each(|_| retire(0));
                NESTED.fetch_add(live + self.children - LIVE.load(Relaxed), Relaxed);
                LIVE_AFTER_THE_PARENT.store(LIVE.load(Relaxed), Relaxed);
            }
        }
    }
    alone(|| {
        let _guards = Vec::from_iter((0..8000).map(|_| Guard::new()));
        // The sweep itself frees the first node, and a later batch frees one from the middle.
        for place in [0, 2000] {
            (0..place).for_each(|_| retire(0));
            retire(10_000);
            while LIVE_AFTER_THE_PARENT.swap(0, Relaxed) == 0 {
                retire(0);
            }
            assert_eq!((NESTED.load(Relaxed), LIVE.load(Relaxed)), (0, 0));
        }
    });
}
