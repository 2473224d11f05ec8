//! Threads that share a counter, a cell or a generator.

use std::hint::black_box;
use std::ops::Deref;
use std::time::Duration;

use anyhow::ensure;
use crossbeam_utils::CachePadded;

use super::work::Work;
use crate::metric::Reading;
use crate::plan::Runner;
use crate::threads;

/// Each thread adds one, again and again. `add` returns the old value.
pub fn count<C: Sync + 'static>(
    threads: usize,
    new: fn() -> C,
    add: impl Fn(&C) -> i64 + Copy + Send + Sync + 'static,
) -> Runner {
    Box::new(move |turn| {
        let counter: &C = &CachePadded::new(new());
        let (elapsed, calls) = threads::run(threads, turn.length, &move |_, stop| {
            stop.repeat(|_| _ = black_box(add(counter)))
        });
        let (total, counted) = (calls.iter().sum(), add(counter).cast_unsigned());
        ensure!(total == counted, "{total} additions came to {counted}");
        Ok(Reading::timed(elapsed, total))
    })
}

/// A value that threads share. It is two words that are always equal, so that a torn read shows.
pub trait SharedCell: Send + Sync + 'static {
    fn new(value: [u64; 2]) -> Self;
    fn load(&self) -> [u64; 2];
    fn store(&self, value: [u64; 2]);
    /// A guard to keep for a long time.
    fn hold(&self) -> impl Deref<Target = [u64; 2]>;
}

/// Each reader loads, again and again. A writer, if any, stores about every microsecond.
pub fn read<C: SharedCell>(readers: usize, has_writer: bool) -> Runner {
    Box::new(move |turn| {
        let cell: &C = &CachePadded::new(C::new([0; 2]));
        let (threads, pause) = (readers + usize::from(has_writer), Work::lasting(1000));
        let (elapsed, outputs) = threads::run(threads, turn.length, &move |thread, stop| {
            let (mut newest, mut is_right, mut pause) = (0, true, pause);
            if thread == readers {
                let stores = stop.repeat(|count| {
                    cell.store([count + 1; 2]);
                    pause.run();
                });
                return (cell.load() == [stores; 2]).then_some(0);
            }
            let loads = stop.repeat(|_| {
                let [first, second] = cell.load();
                is_right &= (first == second) & (first >= newest);
                newest = first;
            });
            is_right.then_some(loads)
        });
        ensure!(!outputs.contains(&None), "a read was torn or stale");
        Ok(Reading::timed(elapsed, outputs.iter().flatten().sum()))
    })
}

const SEED: u64 = 10;

/// The sum of the first `count` numbers that the seed should give.
fn expected_sum(count: u64) -> i64 {
    let mut state = SEED;
    let next = |_| {
        state = state.wrapping_mul(0x5_DEEC_E66D).wrapping_add(0xB);
        i64::from((state >> 16) as i32)
    };
    (0..count).map(next).sum()
}

/// The threads draw `total` numbers in equal parts: from one sequence if `is_shared`, or else
/// each from its own.
pub fn draw<G: Sync + 'static>(
    (threads, total): (usize, u64),
    is_shared: bool,
    new: fn(u64) -> G,
    next: impl Fn(&G) -> i32 + Copy + Send + Sync + 'static,
) -> Runner {
    let (each, mut expected) = (total / threads as u64, None);
    Box::new(move |_| {
        let generator: &G = &CachePadded::new(new(SEED));
        let (elapsed, sums) = threads::run(threads, Duration::ZERO, &move |_, _| {
            (0..each).map(|_| i64::from(next(generator))).sum::<i64>()
        });
        let drawn = each * threads as u64;
        let is_right = match is_shared {
            true => {
                *expected.get_or_insert_with(|| expected_sum(drawn)) == sums.iter().sum::<i64>()
            }
            // Whichever thread came first has the seed's own sequence.
            false => sums.contains(expected.get_or_insert_with(|| expected_sum(each))),
        };
        ensure!(is_right, "the numbers drawn are not the seed's sequence");
        Ok(Reading::timed(elapsed, drawn))
    })
}
