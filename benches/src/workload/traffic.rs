//! Threads that move items through a stack or a queue.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::{AcqRel, Acquire};
use std::time::Duration;

use anyhow::Result;
use cas_bench_harness::crew::{self, Bell, Shift};
use cas_bench_harness::metric::Metric;
use cas_bench_harness::plan::{Reading, Runner, Turn};
use crossbeam_utils::{Backoff, CachePadded};

use super::pool::{Pool, drain, fill};
use super::probe::{Probe, Untimed};
use super::tally::{Tally, least_share};
use super::work::Work;

/// Who pushes and who pops.
#[derive(Clone, Copy, Debug)]
pub enum Shape {
    /// Each thread pushes and then pops, with this much local work after each call.
    Pairs { threads: usize, work_nanos: u32 },
    /// This many producers, and as many consumers.
    Split(usize),
}

impl Shape {
    pub const fn pairs(threads: usize) -> Self {
        Self::Pairs {
            threads,
            work_nanos: 0,
        }
    }

    pub const fn threads(self) -> usize {
        match self {
            Self::Pairs { threads, .. } => threads,
            Self::Split(each) => 2 * each,
        }
    }

    pub fn name(self) -> String {
        match self {
            Self::Pairs {
                threads,
                work_nanos: 0,
            } => format!("pairs-{threads}"),
            Self::Pairs { threads, .. } => format!("work-{threads}"),
            Self::Split(each) => format!("{each}p{each}c"),
        }
    }
}

/// One thread's books.
struct Log<W> {
    put: Tally,
    taken: Tally,
    probe: W,
}

impl<W: Probe> Log<W> {
    fn new() -> Self {
        Self {
            put: Tally::default(),
            taken: Tally::default(),
            probe: W::new(),
        }
    }

    #[inline(always)]
    fn put(&mut self, pool: &impl Pool, thread: usize) {
        let id: u64 = ((thread as u64) << 40) + self.put.count;
        let mark: W::Mark = self.probe.start();
        pool.put(id);
        self.probe.stop(mark);
        self.put.note(id);
    }

    /// An empty pop isn't timed: a crowd of quick ones would hide the slow calls.
    #[inline(always)]
    fn take(&mut self, pool: &impl Pool) -> bool {
        let mark: W::Mark = self.probe.start();
        let Some(id) = pool.take() else {
            return false;
        };
        self.probe.stop(mark);
        self.taken.note(id);
        true
    }
}

/// Traffic of this shape, through a new pool in each turn.
pub fn runner<P: Pool, W: Probe>(shape: Shape) -> Runner {
    Box::new(move |turn: Turn| {
        // Padded, so that no neighbour on the stack shares a line with it.
        let pool: &P = &CachePadded::new(P::new());
        let shift: Shift<Log<W>> = match shape {
            Shape::Pairs {
                threads,
                work_nanos,
            } => pairs(pool, threads, work_nanos, turn.length),
            Shape::Split(each) => split(pool, Pipeline::of(each, each), turn.length),
        };
        let (put, taken): (Tally, Tally) = totals(&shift);
        put.must_match(if P::WAITS { taken } else { taken + drain(pool) })?;
        Ok(reading(shift, shape))
    })
}

/// Pairs on a pool that is kept `depth` items deep from turn to turn.
pub fn deep<P: Pool>(threads: usize, depth: u64) -> Runner {
    let mut kept: Option<(Box<CachePadded<P>>, Tally, Tally)> = None;
    Box::new(move |turn: Turn| -> Result<Reading> {
        let (pool, put, taken) = kept.get_or_insert_with(|| {
            let pool: Box<CachePadded<P>> = Box::new(CachePadded::new(P::new()));
            let put: Tally = fill::<P>(&pool, depth);
            (pool, put, Tally::default())
        });
        let shift: Shift<Log<Untimed>> = pairs::<P, Untimed>(pool, threads, 0, turn.length);
        let now: (Tally, Tally) = totals(&shift);
        (*put, *taken) = (*put + now.0, *taken + now.1);
        if turn.is_last {
            put.must_match(*taken + drain::<P>(pool))?;
        }
        Ok(reading(shift, Shape::pairs(threads)))
    })
}

#[inline(never)]
fn pairs<P: Pool, W: Probe>(
    pool: &P,
    threads: usize,
    work_nanos: u32,
    length: Duration,
) -> Shift<Log<W>> {
    let work: Work = Work::lasting(work_nanos);
    crew::run(threads, length, &move |thread: usize, bell: &Bell| {
        let (mut log, mut work): (Log<W>, Work) = (Log::new(), work);
        loop {
            log.put(pool, thread);
            work.run();
            log.take(pool);
            work.run();
            if bell.has_rung() {
                return log;
            }
        }
    })
}

/// Threads that only push, and threads that only pop.
#[derive(Clone, Copy, Debug)]
pub struct Pipeline {
    pub producers: usize,
    pub consumers: usize,
    /// Local work for each item, on both sides.
    pub work_nanos: u32,
    /// Further threads, which only keep the cores busy.
    pub spinners: usize,
}

impl Pipeline {
    pub const fn of(producers: usize, consumers: usize) -> Self {
        Self {
            producers,
            consumers,
            work_nanos: 0,
            spinners: 0,
        }
    }
}

/// The time for each item through a pipeline.
pub fn pipeline<P: Pool>(pipeline: Pipeline) -> Runner {
    Box::new(move |turn| {
        let pool: &P = &CachePadded::new(P::new());
        let shift = split::<P, Untimed>(pool, pipeline, turn.length);
        let (put, taken) = totals(&shift);
        put.must_match(taken)?;
        Ok(Reading::timed(shift.elapsed, taken.count))
    })
}

#[inline(never)]
fn split<P: Pool, W: Probe>(pool: &P, pipeline: Pipeline, length: Duration) -> Shift<Log<W>> {
    let Pipeline {
        producers,
        consumers,
        work_nanos,
        spinners,
    } = pipeline;
    let producing: &AtomicUsize = &CachePadded::new(AtomicUsize::new(producers));
    let work = Work::lasting(work_nanos);
    crew::run(
        producers + consumers + spinners,
        length,
        &move |thread, bell| {
            let (mut log, mut work) = (Log::new(), work);
            if thread >= producers + consumers {
                while !bell.has_rung() {}
                return log;
            }
            if thread < producers {
                loop {
                    log.put(pool, thread);
                    work.run();
                    if bell.has_rung() {
                        break;
                    }
                }
                // AcqRel: pairs with the other producers here and with the consumers' load below, so
                // that whoever sees zero also sees every push.
                if producing.fetch_sub(1, AcqRel) == 1 {
                    pool.close(consumers);
                }
                return log;
            }
            let (backoff, mut is_over) = (Backoff::new(), P::WAITS);
            loop {
                if log.take(pool) {
                    backoff.reset();
                    work.run();
                } else if is_over {
                    return log;
                } else {
                    // Acquire: pairs with the producers' subtraction above.
                    is_over = producing.load(Acquire) == 0;
                    backoff.snooze();
                }
            }
        },
    )
}

fn totals<W>(shift: &Shift<Log<W>>) -> (Tally, Tally) {
    let logs = || shift.outputs.iter();
    (
        logs().map(|log| log.put).sum(),
        logs().map(|log| log.taken).sum(),
    )
}

fn reading<W: Probe>(shift: Shift<Log<W>>, shape: Shape) -> Reading {
    let mut throughput: Reading = Reading::timed(shift.elapsed, totals(&shift).1.count);
    let calls: Vec<u64> = shift
        .outputs
        .iter()
        .map(|log| log.put.count + log.taken.count)
        .collect();
    let alike: usize = match shape {
        Shape::Pairs { threads, .. } => threads,
        Shape::Split(each) => each,
    };
    if alike > 1 {
        let least: f64 = calls.chunks(alike).map(least_share).fold(100.0, f64::min);
        throughput = throughput.with(Metric::LeastShare, least);
    }
    W::report(
        shift.outputs.into_iter().map(|log| log.probe).collect(),
        throughput,
    )
}

#[cfg(test)]
mod tests {
    use crossbeam_queue::SegQueue;

    use super::*;
    use crate::workload::TEST_TURN;
    use crate::workload::pool::Lossy;
    use crate::workload::probe::Stopwatch;

    fn all<P: Pool>() -> Vec<Runner> {
        let work = Shape::Pairs {
            threads: 2,
            work_nanos: 50,
        };
        let shapes = [
            Shape::pairs(1),
            Shape::pairs(3),
            work,
            Shape::Split(1),
            Shape::Split(2),
        ];
        let both = |shape| [runner::<P, Untimed>(shape), runner::<P, Stopwatch>(shape)];
        shapes
            .into_iter()
            .flat_map(both)
            .chain([deep::<P>(2, 100)])
            .collect()
    }

    #[test]
    fn one_lost_item_fails_every_shape() {
        for (mut sound, mut lossy) in all::<SegQueue<u64>>().into_iter().zip(all::<Lossy>()) {
            sound(TEST_TURN).unwrap();
            assert!(
                lossy(TEST_TURN)
                    .unwrap_err()
                    .to_string()
                    .contains("came out")
            );
        }
    }
}
