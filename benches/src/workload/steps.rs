//! One thread that repeats one step, and checks each answer.

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use cas_bench_harness::crew;
use cas_bench_harness::plan::nanos_each;

/// Steps between two readings of the clock. Few enough that a turn of very slow steps ends in time.
const BATCH: u64 = 256;

/// Repeats `step` on this thread for `length`, and returns the nanoseconds for each.
///
/// `step` gets a rising number, and says whether the structure answered correctly.
#[inline(never)]
pub fn time_here(length: Duration, mut step: impl FnMut(u64) -> bool) -> Result<f64> {
    let (began, mut done) = (Instant::now(), 0);
    loop {
        ensure!(
            (done..done + BATCH).all(&mut step),
            "a call gave a wrong answer"
        );
        done += BATCH;
        let elapsed = began.elapsed();
        if elapsed >= length {
            return Ok(nanos_each(elapsed, done));
        }
    }
}

/// Like [`time_here`], on a new pinned thread.
pub fn time(length: Duration, step: impl Fn(u64) -> bool + Copy + Sync) -> Result<f64> {
    crew::alone(&|| time_here(length, step))
}
