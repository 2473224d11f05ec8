//! What one uncontended call costs: in nanoseconds, and in compare-and-swaps.

use std::hint::black_box;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::SeqCst;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};

use super::pool::{Pool, drain, fill};
use crate::metric::{Metric, Reading, nanos_each};
use crate::plan::Runner;
use crate::threads;

/// Calls between two readings of the clock, which then costs next to nothing.
pub const BATCH: u64 = 1000;

/// What `batch` returns, and the nanoseconds for each of its `calls` calls.
#[inline]
pub fn time<R>(calls: u64, batch: impl FnOnce() -> R) -> (R, f64) {
    let began = Instant::now();
    let output = batch();
    (output, nanos_each(began.elapsed(), calls))
}

/// Repeats `step` on this thread for `length`, and returns the nanoseconds for each.
///
/// `step` gets 0, 1, 2 and so on, and says whether the structure answered correctly. The clock is
/// read after every `N` steps.
#[inline(never)]
pub fn repeat<const N: u64>(length: Duration, mut step: impl FnMut(u64) -> bool) -> Result<f64> {
    let (began, mut done) = (Instant::now(), 0);
    while done == 0 || began.elapsed() < length {
        ensure!(
            (done..done + N).all(&mut step),
            "a call gave a wrong answer"
        );
        done += N;
    }
    Ok(nanos_each(began.elapsed(), done))
}

/// Alternates batches of calls with batches of bare CASes.
///
/// `start` makes the structure, on the timed thread. Its closure makes a batch of each of the
/// `kinds` of call, and returns their times.
pub fn in_cases<const N: usize, F: FnMut() -> Result<[f64; N]>>(
    kinds: [Metric; N],
    start: impl Fn() -> F + Send + Sync + 'static,
) -> Runner {
    let measure = move |length| {
        let (mut batches, began) = (start(), Instant::now());
        let (mut sums, mut cas, mut laps) = ([0.0; N], 0.0, 0.0);
        while laps == 0.0 || began.elapsed() < length {
            sums.iter_mut()
                .zip(batches()?)
                .for_each(|(sum, nanos)| *sum += nanos);
            (cas, laps) = (cas + bare_cas()?, laps + 1.0);
        }
        let mean = (Metric::Time, sums.iter().sum::<f64>() / laps / N as f64);
        let costs = kinds.into_iter().zip(sums.map(|sum| sum / cas));
        Ok(Reading::of(costs.chain([mean])))
    };
    Box::new(move |turn| threads::one(&|| measure(turn.length)))
}

/// The time of a CAS on a word that nobody else touches.
#[inline(never)]
pub fn bare_cas() -> Result<f64> {
    let word = AtomicU64::new(0);
    let word = black_box(&word);
    // SeqCst: it has no partner; this is the ordering whose price people quote.
    let swap = |old| word.compare_exchange(old, old + 1, SeqCst, SeqCst).is_ok();
    let (all_swapped, nanos) = time(BATCH, || (0..BATCH).all(swap));
    ensure!(all_swapped, "a CAS failed");
    Ok(nanos)
}

/// One kind of call, on a value that `new` makes. `call` says whether its answer was right.
pub fn of_call<S: 'static>(
    new: fn() -> S,
    call: impl Fn(&S, u64) -> bool + Copy + Send + Sync + 'static,
) -> Runner {
    in_cases([Metric::Call], move || {
        let (subject, mut done) = (new(), 0);
        move || {
            let (subject, mut batch) = (black_box(&subject), done..done + BATCH);
            let (all_right, nanos) = time(BATCH, || batch.all(|index| call(subject, index)));
            ensure!(all_right, "a call gave a wrong answer");
            done += BATCH;
            Ok([nanos])
        }
    })
}

/// A batch of pushes, and then a batch of pops.
pub fn of_pool<P: Pool>() -> Runner {
    in_cases([Metric::Push, Metric::Pop], || {
        let pool = P::new();
        move || {
            let (pushed, push) = time(BATCH, || fill(&pool, BATCH));
            let (popped, pop) = time(BATCH, || drain(&pool));
            pushed.must_match(popped).map(|()| [push, pop])
        }
    })
}
