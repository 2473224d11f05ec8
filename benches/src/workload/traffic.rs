//! Threads that move items through a stack or a queue.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{AcqRel, Acquire};
use std::time::Duration;

use anyhow::Result;
use crossbeam_utils::{Backoff, CachePadded};

use super::pool::{END, Pool, drain, fill};
use super::probe::Probe;
use super::tally::{Tally, least_share};
use super::work::Work;
use crate::metric::{Metric, Reading};
use crate::plan::Runner;
use crate::threads;

/// For latency, one call in this many is timed, so that the loop keeps nearly its full speed.
pub const STRIDE: u32 = 64;

/// The reading, the items pushed and the items popped.
type Outcome = (Reading, Tally, Tally);

/// Who pushes and who pops.
#[derive(Clone, Copy, Default)]
pub struct Traffic {
    producers: usize,
    /// If there are none, each producer pops after each push.
    consumers: usize,
    /// Further threads, which only keep the cores busy.
    spinners: usize,
    /// Local work after each call.
    work_nanos: u32,
}

impl Traffic {
    pub fn pairs(threads: usize) -> Self {
        Self::split(threads, 0)
    }

    pub fn split(producers: usize, consumers: usize) -> Self {
        let mut traffic = Self::default();
        (traffic.producers, traffic.consumers) = (producers, consumers);
        traffic
    }

    pub fn with_work(self, work_nanos: u32) -> Self {
        Self { work_nanos, ..self }
    }

    pub fn with_spinners(self, spinners: usize) -> Self {
        Self { spinners, ..self }
    }

    pub fn threads(self) -> usize {
        self.producers + self.consumers + self.spinners
    }

    pub fn name(self) -> String {
        match (self.producers, self.consumers, self.work_nanos) {
            (threads, 0, 0) => format!("pairs-{threads}"),
            (threads, 0, _) => format!("work-{threads}"),
            (producers, consumers, _) => format!("{producers}p{consumers}c"),
        }
    }

    /// Through a new pool in each turn: the time for each item or, if `LATENCY`, of sampled calls.
    pub fn through<P: Pool, const LATENCY: bool>(self) -> Runner {
        Box::new(move |turn| {
            // Padded, so that no neighbour on the stack shares a cache line with it.
            let pool: &P = &CachePadded::new(P::new());
            let (reading, pushed, popped) = self.run::<P, LATENCY>(pool, turn.length);
            let left = (self.consumers == 0).then(|| drain(pool));
            pushed.must_match(popped + left.unwrap_or_default())?;
            Ok(reading)
        })
    }

    /// Through one pool that is kept `depth` items deep from turn to turn.
    pub fn at_depth<P: Pool>(self, depth: u64) -> Runner {
        let mut kept = None;
        Box::new(move |turn| -> Result<_> {
            let (all_pushed, all_popped, pool) = kept.get_or_insert_with(|| {
                let pool = Box::new(CachePadded::new(P::new()));
                (fill::<P>(&pool, depth), Tally::default(), pool)
            });
            let (reading, pushed, popped) = self.run::<P, false>(pool, turn.length);
            (*all_pushed, *all_popped) = (*all_pushed + pushed, *all_popped + popped);
            if turn.is_last {
                all_pushed.must_match(*all_popped + drain::<P>(pool))?;
            }
            Ok(reading)
        })
    }

    fn run<P: Pool, const LATENCY: bool>(self, pool: &P, length: Duration) -> Outcome {
        let (producers, consumers) = (self.producers, self.consumers);
        let producing: &AtomicUsize = &CachePadded::new(producers.into());
        let work = Work::lasting(self.work_nanos);
        let (elapsed, logs) = threads::run(self.threads(), length, &move |thread, stop| {
            let mut log = Log::<LATENCY> {
                pushed: Tally::default(),
                popped: Tally::default(),
                probe: Probe::one_in(STRIDE, thread as u64),
                work,
            };
            let first = (thread as u64) << 40;
            if thread >= producers + consumers {
                stop.repeat(|_| {});
            } else if consumers == 0 {
                stop.repeat(|count| {
                    log.push(pool, first + count);
                    log.pop(pool);
                });
            } else if thread < producers {
                stop.repeat(|count| log.push(pool, first + count));
                // AcqRel: pairs with the other producers here and with the consumers' load below,
                // so that whoever sees zero also sees every push.
                if producing.fetch_sub(1, AcqRel) == 1 && P::WAITS {
                    (0..consumers).for_each(|_| pool.push(END));
                }
            } else {
                let (backoff, mut is_over) = (Backoff::new(), P::WAITS);
                loop {
                    if log.pop(pool) {
                        backoff.reset();
                    } else if is_over {
                        break;
                    } else {
                        // Acquire: pairs with the producers' subtraction above.
                        is_over = producing.load(Acquire) == 0;
                        backoff.snooze();
                    }
                }
            }
            log
        });
        self.summarise(elapsed, logs)
    }

    #[inline(never)]
    fn summarise<const L: bool>(self, elapsed: Duration, logs: Vec<Log<L>>) -> Outcome {
        let pushed: Tally = logs.iter().map(|log| log.pushed).sum();
        let popped: Tally = logs.iter().map(|log| log.popped).sum();
        let calls = Vec::from_iter(logs.iter().map(|log| log.pushed.count + log.popped.count));
        let (producers, others) = calls.split_at(self.producers);
        let roles = [producers, &others[..self.consumers]];
        let least = roles.into_iter().filter_map(least_share).reduce(f64::min);
        let mut throughput = Reading::timed(elapsed, popped.count);
        throughput
            .values
            .extend(least.map(|least| (Metric::LeastShare, least)));
        let latency = Probe::report(logs.into_iter().map(|log| log.probe), None);
        (latency.unwrap_or(throughput), pushed, popped)
    }
}

/// One thread's state.
struct Log<const LATENCY: bool> {
    pushed: Tally,
    popped: Tally,
    probe: Probe<LATENCY>,
    work: Work,
}

impl<const LATENCY: bool> Log<LATENCY> {
    #[inline(always)]
    fn push(&mut self, pool: &impl Pool, id: u64) {
        let began = self.probe.start();
        pool.push(id);
        self.probe.stop(began);
        self.pushed.record(id);
        self.work.run();
    }

    /// An empty pop isn't timed: many quick ones would hide the slow calls.
    #[inline(always)]
    fn pop<P: Pool>(&mut self, pool: &P) -> bool {
        let began = self.probe.start();
        let Some(id) = pool.pop().filter(|&id| !P::WAITS || id != END) else {
            return false;
        };
        self.probe.stop(began);
        self.popped.record(id);
        self.work.run();
        true
    }
}
