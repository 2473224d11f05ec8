//! The time from push to pop, as items arrive at a fixed rate.
//!
//! Each item carries the instant at which it was due, and its time counts from then. So a call that
//! pauses is charged for every item that it holds up, where timing the call would count it once.

use std::time::{Duration, Instant};
use std::{hint, thread};

use crossbeam_utils::CachePadded;
use fastrand::Rng;

use super::pool::{END, Pool, drain};
use super::probe::Probe;
use super::tally::Tally;
use crate::metric::Metric::{P50, P90, P99, Worst};
use crate::plan::{Job, Runner, Settings};
use crate::threads;

pub const ABOUT: &str = "The time from when an item is due until it has been popped, as items \
    arrive at random at a fixed rate. 1p1c-100k: one thread pushes 100,000 a second, and another \
    pops them. pairs-2-1m: each of 2 threads pushes a million a second, and pops after each push. \
    beside-loop: one thread does that 100,000 times a second, and another as fast as it can, with \
    items that aren't timed. A type that can't keep up falls further behind as a turn goes on. From \
    p99 up, the machine's own interruptions can decide.";

/// An item that isn't timed. No other is due so early.
const FILLER: u64 = 0;

/// What the two threads do.
#[derive(Clone, Copy, PartialEq)]
enum Flow {
    /// One pushes, and the other pops.
    OneWay,
    /// Each pops after each of its pushes.
    Pairs,
    /// The same, but one of them pushes [`FILLER`] at full speed.
    BesideLoop,
}

pub fn jobs<P: Pool>(settings: &Settings) -> Vec<Job> {
    let job = |name, flow, gap| settings.repeated(name, 2, (5, 9), at_rate::<P>(flow, gap));
    let mut jobs = vec![
        job("1p1c-100k", Flow::OneWay, 10_000),
        job("1p1c-1m", Flow::OneWay, 1000),
        job("1p1c-5m", Flow::OneWay, 200),
    ];
    // If a pop waits, a lost item would hang the pairs instead of failing their check.
    if !P::WAITS {
        jobs.push(job("pairs-2-1m", Flow::Pairs, 1000));
        jobs.push(job("beside-loop", Flow::BesideLoop, 10_000).stretched(2.0));
    }
    jobs
}

/// `gap_nanos` is the mean time between one thread's pushes.
fn at_rate<P: Pool>(flow: Flow, gap_nanos: u64) -> Runner {
    Box::new(move |turn| {
        let (pool, epoch): (&P, _) = (&CachePadded::new(P::new()), Instant::now());
        let now = move || epoch.elapsed().as_nanos() as u64;
        // No back-off, whose pauses would be charged to the type.
        let idle = match threads::cores() {
            1 => thread::yield_now,
            _ => hint::spin_loop,
        };
        let (_, logs) = threads::run(2, turn.length, &move |thread, stop| {
            let (mut pushed, mut popped) = (Tally::default(), Tally::default());
            let mut probe = Probe::<true>::new();
            let mut receive = |due| {
                if due != FILLER {
                    probe.record(Duration::from_nanos(now().saturating_sub(due)));
                }
                popped.record(due);
            };
            if flow == Flow::OneWay && thread == 1 {
                loop {
                    match pool.pop() {
                        Some(END) => break,
                        Some(due) => receive(due),
                        None => idle(),
                    }
                }
            } else if flow == Flow::BesideLoop && thread == 1 {
                stop.repeat(|_| {
                    pool.push(FILLER);
                    pushed.record(FILLER);
                    pool.pop().map(&mut receive);
                });
            } else {
                let (mut random, mut due) = (Rng::with_seed(thread as u64), now());
                stop.repeat(|_| {
                    due += random.u64(1..2 * gap_nanos);
                    while now() < due {
                        idle();
                    }
                    pool.push(due);
                    pushed.record(due);
                    if flow != Flow::OneWay {
                        pool.pop().map(&mut receive);
                    }
                });
                if flow == Flow::OneWay {
                    pool.push(END);
                }
            }
            (pushed, popped, probe)
        });
        // In a stack, the end overtakes the last few items.
        let left = (!P::WAITS).then(|| drain(pool));
        let pushed: Tally = logs.iter().map(|log| log.0).sum();
        pushed.must_match(left.unwrap_or_default() + logs.iter().map(|log| log.1).sum())?;
        let probes = logs.into_iter().map(|log| log.2);
        Ok(Probe::figures(probes, [P50, P90, P99, Worst]).unwrap_or_default())
    })
}
