//! Freezes one thread at random instants, and watches the others.

use std::sync::OnceLock;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use cas_testkit::freeze::Target;
use crossbeam_utils::CachePadded;
use fastrand::Rng;

use super::footprint::HeapMeter;
use super::pool::{Pool, drain};
use super::tally::Tally;
use crate::metric::{Curve, Metric, Reading};
use crate::plan::Runner;
use crate::threads::{self, Stop};

/// How long each freeze lasts. The other threads are sampled in each of its milliseconds.
pub const FREEZE_MILLIS: usize = 16;

/// What has happened since a freeze began.
#[derive(Clone, Copy, Default)]
struct Sample {
    millis: f64,
    /// The items that each of the two other threads has moved.
    items: [f64; 2],
    bytes: f64,
}

type Freeze = [Sample; FREEZE_MILLIS + 1];

/// The fewest items that a thread moved in the last three quarters of a freeze, and which thread.
fn slowest(freeze: &Freeze) -> (u64, usize) {
    let (early, last) = (freeze[FREEZE_MILLIS / 4], freeze[FREEZE_MILLIS]);
    let moved = |thread: usize| ((last.items[thread] - early.items[thread]) as u64, thread);
    moved(0).min(moved(1))
}

/// Push-then-pop pairs on three threads, one of which is frozen `freezes` times.
pub fn pairs<P: Pool>(freezes: usize) -> Runner {
    Box::new(move |_| {
        let (pool, reading) = (P::new(), OnceLock::new());
        let (victim, stop) = (Target::new(), Stop::default());
        let counters: [CachePadded<AtomicU64>; 4] = Default::default();
        let run_pairs = |thread: usize| {
            let (mut pushed, mut popped) = (Tally::default(), Tally::default());
            stop.repeat(|count| {
                let id = ((thread as u64) << 40) + count;
                pool.push(id);
                pushed.record(id);
                pool.pop().inspect(|&id| popped.record(id));
                counters[thread].store(count, Relaxed);
            });
            (pushed, popped)
        };
        // On two cores, threads 1 and 3 share one, and the watcher shares the victim's.
        let (_, tallies) = threads::run(4, Duration::ZERO, &|thread, _| match thread {
            0 => victim.run(|| run_pairs(0)),
            2 => {
                let items = || [1, 3].map(|thread| counters[thread].load(Relaxed) as f64);
                reading.get_or_init(|| watch(&victim, &items, freezes));
                stop.set();
                Default::default()
            }
            _ => run_pairs(thread),
        });
        let pushed: Tally = tallies.iter().map(|tally| tally.0).sum();
        pushed.must_match(drain(&pool) + tallies.iter().map(|tally| tally.1).sum())?;
        reading.into_inner().context("nobody watched")?
    })
}

fn watch(victim: &Target, items: &dyn Fn() -> [f64; 2], count: usize) -> Result<Reading> {
    let since = |(began, before): (Instant, [f64; 2]), bytes| {
        let (millis, now) = (began.elapsed().as_secs_f64() * 1e3, items());
        let items = [now[0] - before[0], now[1] - before[1]];
        Sample {
            millis,
            items,
            bytes,
        }
    };
    let (start, mut random, mut freezes) = ((Instant::now(), items()), Rng::with_seed(7), vec![]);
    for _ in 0..count {
        thread::sleep(Duration::from_micros(random.u64(2000..6000)));
        let (frozen, mut freeze) = (victim.freeze()?, Freeze::default());
        let (meter, start) = (HeapMeter::start(), (Instant::now(), items()));
        for sample in &mut freeze[1..] {
            thread::sleep(Duration::from_millis(1));
            *sample = since(start, meter.bytes());
        }
        drop((meter, frozen));
        freezes.push(freeze);
    }
    let (all, ends) = (since(start, 0.0), freezes.iter().map(|f| f[FREEZE_MILLIS]));
    let moved: f64 = ends.clone().flat_map(|end| end.items).sum();
    let millis: f64 = ends.map(|end| end.millis).sum();
    let usual_rate = (all.items[0] + all.items[1] - moved).max(1.0) / (all.millis - millis);

    let most_bytes = |freeze: &Freeze| freeze.iter().map(|s| s.bytes).fold(0.0, f64::max);
    let blocked = freezes.iter().filter(|freeze| slowest(freeze).0 == 0);
    let worst = freezes.iter().min_by_key(|freeze| slowest(freeze));
    let largest = freezes
        .iter()
        .max_by_key(|freeze| most_bytes(freeze) as u64);
    let (worst, largest) = worst.zip(largest).context("no freezes")?;
    let mut reading = Reading::of([
        (
            Metric::Blocked,
            100.0 * blocked.count() as f64 / count as f64,
        ),
        (Metric::Pace, 100.0 * moved / millis / usual_rate),
        (Metric::PiledUp, most_bytes(largest)),
    ]);
    let items = worst.map(|s| (s.millis, s.items[slowest(worst).1]));
    let bytes = largest.map(|s| (s.millis, s.bytes));
    reading
        .curves
        .insert(Curve::ItemsDuringFreeze, items.into());
    reading
        .curves
        .insert(Curve::BytesDuringFreeze, bytes.into());
    Ok(reading)
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_thread_that_stops_early_in_a_freeze_is_the_slowest() {
        let mut freeze = super::Freeze::default();
        for (n, sample) in (0..).zip(&mut freeze) {
            sample.items = [9 * n, n.min(2)].map(f64::from);
        }
        assert_eq!(super::slowest(&freeze), (0, 1));
    }
}
