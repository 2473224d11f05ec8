//! Threads that search and update a list in insertion order.

use std::ops::Range;

use anyhow::ensure;
use crossbeam_utils::CachePadded;
use fastrand::Rng;

use super::tally::Tally;
use crate::metric::Reading;
use crate::plan::Runner;
use crate::threads;

/// How many values a searched list holds.
const LENGTH: u64 = 256;

/// A list of `u64`.
pub trait List: Default + Sync + 'static {
    fn push_back(&self, value: u64);
    fn push_back_all(&self, values: Range<u64>);
    fn insert_after(&self, anchor: u64, value: u64) -> bool;
    fn remove(&self, value: u64) -> bool;
    fn contains(&self, value: u64) -> bool;
    fn to_vec(&self) -> Vec<u64>;
}

/// Searches for random values, with a percentage of updates: each thread inserts a value of its
/// own after a random one, and removes it the next time.
pub fn mixed<L: List>(updates: u32, threads: usize) -> Runner {
    Box::new(move |turn| {
        let list: &L = &CachePadded::default();
        list.push_back_all(0..LENGTH);
        let (elapsed, calls) = threads::run(threads, turn.length, &|thread, stop| {
            let own = LENGTH + thread as u64;
            let (mut random, mut is_in, mut is_right) = (Rng::with_seed(own).fork(), false, true);
            let calls = stop.repeat(|_| {
                let (value, is_update) = (random.u64(..LENGTH), random.u32(..100) < updates);
                is_in ^= is_update;
                is_right &= match (is_update, is_in) {
                    (false, _) => list.contains(value),
                    (true, true) => list.insert_after(value, own),
                    (true, false) => list.remove(own),
                };
            });
            (is_right && (!is_in || list.remove(own))).then_some(calls)
        });
        ensure!(!calls.contains(&None), "a present value wasn't found");
        ensure!(list.to_vec().into_iter().eq(0..LENGTH), "the list changed");
        Ok(Reading::timed(elapsed, calls.iter().flatten().sum()))
    })
}

/// Two threads append, in runs of `run` values, or singly if that is 1.
pub fn append<L: List>(run: u64) -> Runner {
    Box::new(move |turn| {
        let list: &L = &CachePadded::default();
        let (elapsed, ranges) = threads::run(2, turn.length, &|thread, stop| {
            let first = (thread as u64) << 40;
            let runs = stop.repeat(|done| match first + done * run {
                next if run == 1 => list.push_back(next),
                next => list.push_back_all(next..next + run),
            });
            first..first + runs * run
        });
        let added: Tally = ranges.into_iter().flatten().collect();
        added.must_match(list.to_vec().into_iter().collect())?;
        Ok(Reading::timed(elapsed, added.count))
    })
}
