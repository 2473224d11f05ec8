//! Threads that search, scan and change an ordered map.

use std::hint::black_box;

use anyhow::ensure;
use crossbeam_utils::CachePadded;
use fastrand::Rng;

use super::footprint;
use super::pool::Pool;
use super::set::shuffled;
use super::tally::Tally;
use crate::metric::Reading;
use crate::plan::Runner;
use crate::threads;

/// The entries that a scan reads.
pub const SCAN: usize = 100;

/// An ordered map from `K` to `u64`.
pub trait Map<K>: Default + Send + Sync + 'static {
    /// Replaces any entry with the same key.
    fn insert(&self, key: &K, value: u64);
    fn remove(&self, key: &K);
    fn get(&self, key: &K) -> Option<u64>;
    /// Visits the values of the first `count` entries from `from` on.
    fn scan(&self, from: &K, count: usize, visit: impl FnMut(u64));
    /// Removes the first entry, and returns its value.
    fn pop_first(&self) -> Option<u64>;
}

/// Keys, in the order of their numbers.
pub trait Key: Ord + Clone + Send + Sync + 'static {
    /// Whatever must be made before the clock starts, for the numbers below `count`.
    fn table(count: u64) -> Vec<Self>;
    fn with<R>(table: &[Self], number: u64, call: impl FnOnce(&Self) -> R) -> R;
}

impl Key for u64 {
    fn table(_: u64) -> Vec<Self> {
        Vec::new()
    }

    /// Far apart and uneven, as identifiers are: dense keys would be a radix tree's best case.
    #[inline]
    fn with<R>(_: &[Self], number: u64, call: impl FnOnce(&Self) -> R) -> R {
        call(&((number << 40) | (number.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 24)))
    }
}

impl Key for String {
    fn table(count: u64) -> Vec<Self> {
        let name = |number| u64::with(&[], number, |key| format!("user:{key:016x}"));
        (0..count).map(name).collect()
    }

    #[inline]
    fn with<R>(table: &[Self], number: u64, call: impl FnOnce(&Self) -> R) -> R {
        call(&table[number as usize])
    }
}

/// Random calls on a map that holds about half of `2 * entries` keys.
#[derive(Clone, Copy)]
pub struct Mix {
    pub entries: u64,
    /// The percentage of calls that insert or remove, in equal parts.
    pub writes: u64,
    pub threads: usize,
    /// Whether the other calls are scans, or lookups.
    pub scans: bool,
}

enum Call {
    Read,
    Insert,
    Remove,
}

impl Mix {
    /// Each key has one writer, so that the map's contents can be worked out afterwards from the
    /// seeds. Neighbouring keys have different writers.
    #[inline]
    fn draw(self, (thread, share): (usize, u64), random: &mut Rng) -> (Call, u64) {
        // Each half of one draw is scaled to its range.
        let (draw, threads) = (random.u64(..), self.threads as u64);
        let below = |bound: u64| ((draw >> 32) * bound) >> 32;
        let own = || below(share) * threads + thread as u64;
        match (u64::from(draw as u32) * 200) >> 32 {
            kind if kind >= 2 * self.writes => (Call::Read, below(2 * self.entries)),
            kind if kind < self.writes => (Call::Insert, own()),
            _ => (Call::Remove, own()),
        }
    }

    /// How many keys each thread writes.
    fn share(self) -> u64 {
        2 * self.entries / self.threads as u64
    }

    /// The time for each call. The map is kept from turn to turn.
    pub fn run<K: Key, M: Map<K>>(self) -> Runner {
        let (mut kept, mut seed, share) = (None, 0, self.share());
        Box::new(move |turn| {
            let (map, table, present) = kept.get_or_insert_with(|| {
                let (map, table) = (
                    Box::new(CachePadded::<M>::default()),
                    K::table(2 * self.entries),
                );
                let mut present = vec![false; 2 * self.entries as usize];
                for &number in &shuffled(2 * self.entries)[..self.entries as usize] {
                    K::with(&table, number, |key| map.insert(key, number));
                    present[number as usize] = true;
                }
                (map, table, present)
            });
            let (map, table): (&M, &[K]) = (map, table);
            seed += 1 << 32;
            let random = move |thread| Rng::with_seed(seed + thread as u64).fork();
            let (elapsed, logs) = threads::run(self.threads, turn.length, &move |thread, stop| {
                let (mut random, mut is_wrong) = (random(thread), false);
                let calls = stop.repeat(|_| {
                    let (call, number) = self.draw((thread, share), &mut random);
                    K::with(table, number, |key| match call {
                        Call::Insert => map.insert(key, number),
                        Call::Remove => map.remove(key),
                        Call::Read if self.scans => {
                            let mut least = number;
                            map.scan(key, SCAN, |value| {
                                is_wrong |= value < least;
                                least = value + 1;
                            });
                        }
                        Call::Read => {
                            is_wrong |= black_box(map.get(key)).unwrap_or(number) != number
                        }
                    });
                });
                (calls, is_wrong)
            });
            for (thread, &(calls, is_wrong)) in logs.iter().enumerate() {
                ensure!(!is_wrong, "a read gave a wrong value");
                let mut random = random(thread);
                for _ in 0..calls {
                    match self.draw((thread, share), &mut random) {
                        (Call::Read, _) => {}
                        (call, number) => present[number as usize] = matches!(call, Call::Insert),
                    }
                }
            }
            if turn.is_last {
                let mut found = Tally::default();
                K::with(table, 0, |key| {
                    map.scan(key, usize::MAX, |value| found.record(value))
                });
                Tally::from_iter((0..).zip(&*present).filter(|it| *it.1).map(|it| it.0))
                    .must_match(found)?;
            }
            Ok(Reading::timed(elapsed, logs.iter().map(|log| log.0).sum()))
        })
    }
}

fn drain(map: &impl Map<u64>) -> Tally {
    // An entry's value is its key, whose low bits are the event's number.
    std::iter::from_fn(|| map.pop_first())
        .map(|key| key % EVENTS)
        .collect()
}

/// The length of the priority queue.
pub const EVENTS: u64 = 1 << 10;

/// The time to pop the earliest event, and to insert it again for a random later time.
pub fn priority_queue<M: Map<u64>>(threads: usize) -> Runner {
    Box::new(move |turn| {
        let map = CachePadded::<M>::default();
        (0..EVENTS).for_each(|event| map.insert(&event, event));
        let (elapsed, calls) = threads::run(threads, turn.length, &|thread, stop| {
            let mut random = Rng::with_seed(thread as u64).fork();
            stop.repeat(|_| {
                if let Some(key) = map.pop_first() {
                    let later = key + EVENTS * random.u64(1..1 << 20);
                    map.insert(&later, later);
                }
            })
        });
        Tally::from_iter(0..EVENTS).must_match(drain(&*map))?;
        Ok(Reading::timed(elapsed, calls.into_iter().sum()))
    })
}

/// Fills a map with `entries` random keys and empties it, counting bytes.
pub fn memory<M: Map<u64>>(entries: u64) -> Runner {
    let measure = move || {
        let order = shuffled(entries);
        let mut left = &order[..];
        let mut add = |map: &M, count| {
            let batch = left.split_off(..count as usize).unwrap_or_default();
            batch
                .iter()
                .for_each(|&number| u64::with(&[], number, |key| map.insert(key, number)));
            batch.iter().copied().collect()
        };
        let empty = |map: &M| {
            let take = |key: &u64| map.get(key).inspect(|_| map.remove(key));
            order
                .iter()
                .filter_map(|&number| u64::with(&[], number, take))
                .collect()
        };
        footprint::memory(entries, M::default, &mut add, &empty)
    };
    Box::new(move |_| threads::one(&measure))
}

/// A map as a priority queue, for the workloads of queues.
pub struct AsPool<M>(M);

impl<M: Map<u64>> Pool for AsPool<M> {
    const WAITS: bool = false;

    fn new() -> Self {
        Self(M::default())
    }

    fn push(&self, id: u64) {
        self.0.insert(&id, id);
    }

    fn pop(&self) -> Option<u64> {
        self.0.pop_first()
    }
}
