//! Threads that take a lock to add one to a counter.

use std::cell::Cell;
use std::ops::Deref;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use crossbeam_utils::CachePadded;

use super::probe::Probe;
use super::tally::{least_share, shares};
use super::work::Work;
use crate::metric::{Curve, Metric, Reading};
use crate::plan::Runner;
use crate::threads;

/// A lock around a counter. That is a cell, since a reentrant lock gives only shared references.
pub trait Lock: Sync + 'static {
    fn new() -> Self;
    fn lock(&self) -> impl Deref<Target = Cell<u64>>;

    /// Adds one under the lock, and returns the old count.
    #[inline]
    fn increment(&self) -> u64 {
        let counter = self.lock();
        counter.replace(counter.get() + 1)
    }
}

/// Has `threads` threads repeat `step`, which adds one under the lock, beside `spinners` that only
/// keep the cores busy. Returns the throughput, and the threads' probes.
fn compete<L: Lock, const LATENCY: bool>(
    (threads, spinners): (usize, usize),
    work_nanos: u32,
    length: Duration,
    step: impl Fn(&L, &mut Probe<LATENCY>, &mut Work) + Sync,
) -> Result<(Reading, Vec<Probe<LATENCY>>)> {
    let lock: &L = &CachePadded::new(L::new());
    let work = Work::lasting(work_nanos);
    let (elapsed, outputs) = threads::run(threads + spinners, length, &move |thread, stop| {
        let (mut probe, mut work) = (Probe::new(), work);
        match thread < threads {
            true => (stop.repeat(|_| step(lock, &mut probe, &mut work)), probe),
            false => (stop.repeat(|_| {}), probe),
        }
    });
    let (counts, probes): (Vec<_>, _) = outputs.into_iter().take(threads).unzip();
    let (total, counted) = (counts.iter().sum(), lock.increment());
    ensure!(total == counted, "{total} additions came to {counted}");
    let mut throughput = Reading::timed(elapsed, total);
    if let Some(least) = least_share(&counts) {
        throughput.values.insert(Metric::LeastShare, least);
        throughput.curves.insert(Curve::Shares, shares(&counts));
    }
    Ok((throughput, probes))
}

/// Each thread takes the lock again and again, with this much local work in between.
pub fn contend<L: Lock, const LATENCY: bool>(threads: usize, work_nanos: u32) -> Runner {
    Box::new(move |turn| {
        let (throughput, probes) = compete::<L, LATENCY>(
            (threads, 0),
            work_nanos,
            turn.length,
            |lock, probe, work| {
                let began = probe.start();
                lock.increment();
                probe.stop(began);
                work.run();
            },
        )?;
        Ok(Probe::report(probes.into_iter(), None).unwrap_or(throughput))
    })
}

/// Times each unlock, as two threads on each core compete for the lock and a third spins.
/// Each hold is so long that the waiters go to sleep, and the unlock has to wake one.
pub fn unlock<L: Lock>(cores: usize) -> Runner {
    Box::new(move |turn| {
        let (_, probes) = compete::<L, true>(
            (2 * cores, cores),
            100_000,
            turn.length,
            |lock, probe, work| {
                let counter = lock.lock();
                counter.set(counter.get() + 1);
                work.run();
                let began = probe.start();
                drop(counter);
                probe.stop(began);
                work.run();
            },
        )?;
        Probe::report(probes.into_iter(), Some(Metric::Unlock)).context("nothing was timed")
    })
}
