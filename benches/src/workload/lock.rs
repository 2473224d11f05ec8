//! Threads that take a lock to add one to a counter.

use std::cell::Cell;

use anyhow::ensure;
use cas_bench_harness::crew::{self, Bell, Shift};
use cas_bench_harness::metric::{Curve, Metric};
use cas_bench_harness::plan::{Reading, Runner, Turn};
use crossbeam_utils::CachePadded;

use super::cost;
use super::probe::{Probe, Stopwatch, Untimed};
use super::tally::{least_share, shares};
use super::work::Work;

/// A cell, since a reentrant lock hands out only shared references.
pub type Counter = Cell<u64>;

/// A lock around a [`Counter`].
pub trait Lock: Sync + 'static {
    fn new() -> Self;
    /// Calls `inside` with the lock held.
    fn with<R>(&self, inside: impl FnOnce(&Counter) -> R) -> R;

    /// Adds one under the lock, and returns the old count.
    #[inline]
    fn bump(&self) -> u64 {
        self.with(|counter| counter.replace(counter.get() + 1))
    }
}

/// Implements [`Lock`] from the call that gives a guard.
macro_rules! lock {
    ($type:ty, |$lock:ident| $guard:expr) => {
        impl $crate::workload::lock::Lock for $type {
            fn new() -> Self {
                Self::new(std::cell::Cell::new(0))
            }

            #[inline]
            fn with<R>(&self, inside: impl FnOnce(&$crate::workload::lock::Counter) -> R) -> R {
                let $lock = self;
                inside(&$guard)
            }
        }
    };
    ($type:ty) => {
        lock!($type, |lock| lock.lock());
    };
}
pub(crate) use lock;

/// Each thread takes the lock again and again, with this much local work in between.
pub fn contend<L: Lock, W: Probe>(threads: usize, work_nanos: u32) -> Runner {
    Box::new(move |turn: Turn| {
        let lock: &L = &CachePadded::new(L::new());
        let work: Work = Work::lasting(work_nanos);
        let shift: Shift<(u64, W)> = crew::run(threads, turn.length, &move |_, bell: &Bell| {
            let (mut count, mut probe, mut work): (u64, W, Work) = (0, W::new(), work);
            while count == 0 || !bell.has_rung() {
                let mark: W::Mark = probe.start();
                lock.bump();
                probe.stop(mark);
                work.run();
                count += 1;
            }
            (count, probe)
        });
        let (counts, probes): (Vec<u64>, Vec<W>) = shift.outputs.into_iter().unzip();
        let (total, counted): (u64, u64) = (counts.iter().sum(), lock.bump());
        ensure!(
            total == counted,
            "{total} additions under the lock came to {counted}"
        );
        let mut throughput: Reading = Reading::timed(shift.elapsed, total);
        if threads > 1 {
            throughput = throughput
                .with(Metric::LeastShare, least_share(&counts))
                .with_curve(Curve::Shares, shares(&counts));
        }
        Ok(W::report(probes, throughput))
    })
}

/// Throughput, with no clock in the loop.
pub fn throughput<L: Lock>(threads: usize, work_nanos: u32) -> Runner {
    contend::<L, Untimed>(threads, work_nanos)
}

/// Times each unlock, as `lockers` threads compete for the lock and `spinners` more keep the cores busy.
pub fn unlocks<L: Lock>(lockers: usize, spinners: usize) -> Runner {
    Box::new(move |turn| {
        let lock: &L = &CachePadded::new(L::new());
        let work = Work::lasting(500);
        let shift = crew::run(lockers + spinners, turn.length, &move |thread, bell| {
            let (mut count, mut probe, mut work) = (0, Stopwatch::new(), work);
            while thread < lockers && (count == 0 || !bell.has_rung()) {
                let mark = lock.with(|counter| {
                    counter.set(counter.get() + 1);
                    work.run();
                    probe.start()
                });
                probe.stop(mark);
                work.run();
                count += 1;
            }
            while !bell.has_rung() {}
            (count, probe)
        });
        let (counts, probes): (Vec<u64>, Vec<_>) = shift.outputs.into_iter().unzip();
        let (total, counted) = (counts.iter().sum::<u64>(), lock.bump());
        ensure!(
            total == counted,
            "{total} additions under the lock came to {counted}"
        );
        let mean = probes.iter().map(Stopwatch::total_nanos).sum::<f64>() / total as f64;
        Ok(Stopwatch::report(probes, Reading::default()).with(Metric::Unlock, mean))
    })
}

/// Locking and unlocking, on one thread.
pub fn cost<L: Lock>() -> Runner {
    cost::of_call(L::new, |lock: &L, index: u64| lock.bump() == index)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::workload::TEST_TURN;

    /// Loses the first addition, as a lock that let two threads in might.
    struct Lossy(parking_lot::Mutex<Counter>, std::sync::atomic::AtomicBool);

    impl Lock for Lossy {
        fn new() -> Self {
            Self(Lock::new(), true.into())
        }

        fn with<R>(&self, inside: impl FnOnce(&Counter) -> R) -> R {
            let lost = Counter::new(0);
            self.0.with(
                |counter| match self.1.swap(false, std::sync::atomic::Ordering::Relaxed) {
                    true => inside(&lost),
                    false => inside(counter),
                },
            )
        }
    }

    fn passes<L: Lock>() -> [bool; 4] {
        [
            throughput::<L>(3, 50),
            contend::<L, Stopwatch>(2, 0),
            cost::<L>(),
            unlocks::<L>(2, 1),
        ]
        .map(|mut run| run(TEST_TURN).is_ok())
    }

    #[test]
    fn one_lost_addition_fails() {
        assert_eq!(passes::<parking_lot::Mutex<Counter>>(), [true; 4]);
        assert_eq!(passes::<Lossy>(), [false; 4]);
    }
}
