//! Threads that search and update a sorted set.

use std::hint::black_box;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use cas_bench_harness::crew::{self, Bell, Shift};
use cas_bench_harness::metric::Metric;
use cas_bench_harness::plan::{Reading, Runner, Turn, nanos_each};
use crossbeam_utils::CachePadded;
use fastrand::Rng;

use super::cost::{self, Account};
use super::footprint::{Meter, growth_of};
use super::tally::Tally;

/// A set of `u64`.
pub trait Set: Send + Sync + 'static {
    fn new() -> Self;
    fn add(&self, key: u64) -> bool;
    fn discard(&self, key: u64) -> bool;
    fn has(&self, key: u64) -> bool;
}

/// Implements [`Set`] from a type's `new`, insert, remove and contains.
macro_rules! set {
    ($type:ty, $new:expr, |$set:ident, $key:ident| $insert:expr, $remove:expr, $contains:expr) => {
        impl $crate::workload::set::Set for $type {
            fn new() -> Self {
                $new
            }

            set!(@call add, $set, $key, $insert);
            set!(@call discard, $set, $key, $remove);
            set!(@call has, $set, $key, $contains);
        }
    };
    (@call $name:ident, $set:ident, $key:ident, $body:expr) => {
        #[inline]
        fn $name(&self, $key: u64) -> bool {
            let $set: &Self = self;
            $body
        }
    };
    ($type:ty) => {
        set!($type, Self::new(), |set, key| set.insert(key), set.remove(&key), set.contains(&key));
    };
}
pub(crate) use set;

/// Random calls on keys below `keys`, half of which are present.
#[derive(Clone, Copy, Debug)]
pub struct Mix {
    pub keys: u64,
    /// The percentage of calls that insert or remove, in equal parts.
    pub updates: u64,
    pub threads: usize,
}

/// A set, and the books on all that has been done to it.
struct Stocked<S> {
    set: Box<CachePadded<S>>,
    mix: Mix,
    added: Tally,
    removed: Tally,
    /// The same for every contender, so that all get the same calls in the same round.
    seed: u64,
}

fn shuffled(keys: u64) -> Vec<u64> {
    let mut all: Vec<u64> = (0..keys).collect();
    Rng::with_seed(keys).shuffle(&mut all);
    all
}

#[inline(never)]
fn apply(keys: &[u64], call: impl Fn(u64) -> bool) -> Tally {
    keys.iter()
        .copied()
        .filter(|&key: &u64| call(key))
        .collect()
}

/// Adds keys that are all new.
fn add_all<S: Set>(set: &S, keys: &[u64]) -> Tally {
    apply(keys, |key| set.add(key))
}

fn census<S: Set>(set: &S, keys: u64) -> Tally {
    (0..keys).filter(|&key: &u64| set.has(key)).collect()
}

impl<S: Set> Stocked<S> {
    fn new(mix: Mix) -> Self {
        let set: Box<CachePadded<S>> = Box::new(CachePadded::new(S::new()));
        let half: &[u64] = &shuffled(mix.keys)[..mix.keys as usize / 2];
        add_all::<S>(&set, half);
        Self {
            set,
            mix,
            added: half.iter().copied().collect(),
            removed: Tally::default(),
            seed: 0,
        }
    }

    /// The time for each call.
    fn exercise(&mut self, turn: Turn) -> Result<f64> {
        let (
            set,
            Mix {
                keys,
                updates,
                threads,
            },
            seed,
        ): (&S, Mix, u64) = (&self.set, self.mix, self.seed);
        let body = move |thread: usize, bell: &Bell| {
            let mut random: Rng = Rng::with_seed((seed << 32) + thread as u64).fork();
            let (mut calls, mut added, mut removed): (u64, Tally, Tally) = Default::default();
            while calls == 0 || !bell.has_rung() {
                // Each half of one draw is scaled to its range.
                let draw: u64 = random.u64(..);
                let (key, die): (u64, u64) = (
                    ((draw >> 32) * keys) >> 32,
                    (u64::from(draw as u32) * 200) >> 32,
                );
                if die >= 2 * updates {
                    black_box(set.has(key));
                } else if die < updates {
                    set.add(key).then(|| added.note(key));
                } else {
                    set.discard(key).then(|| removed.note(key));
                }
                calls += 1;
            }
            (calls, added, removed)
        };
        let shift: Shift<(u64, Tally, Tally)> = crew::run(threads, turn.length, &body);
        self.seed += 1;
        self.added = self.added + shift.outputs.iter().map(|books| books.1).sum();
        self.removed = self.removed + shift.outputs.iter().map(|books| books.2).sum();
        if turn.is_last {
            self.added.must_match(self.removed + census(set, keys))?;
        }
        Ok(nanos_each(
            shift.elapsed,
            shift.outputs.iter().map(|books| books.0).sum(),
        ))
    }
}

/// The mix, on one set that is kept from turn to turn.
pub fn mixed<S: Set>(mix: Mix) -> Runner {
    let mut kept: Option<Stocked<S>> = None;
    Box::new(move |turn: Turn| {
        let nanos: f64 = kept
            .get_or_insert_with(|| Stocked::new(mix))
            .exercise(turn)?;
        Ok(Reading::default().with(Metric::Time, nanos))
    })
}

/// The mix, and the same on ten times the keys.
pub fn growth<S: Set>(mix: Mix) -> Runner {
    let mut kept: Option<[Stocked<S>; 2]> = None;
    Box::new(move |turn: Turn| {
        let sizes: [Mix; 2] = [
            mix,
            Mix {
                keys: 10 * mix.keys,
                ..mix
            },
        ];
        let [small, large]: &mut [Stocked<S>; 2] =
            kept.get_or_insert_with(|| sizes.map(Stocked::new));
        let turn: Turn = Turn {
            length: turn.length / 2,
            ..turn
        };
        Ok(growth_of(small.exercise(turn)?, large.exercise(turn)?))
    })
}

/// Inserts `keys` keys into a new set: shuffled, and then ascending.
pub fn sorted_input<S: Set>(keys: u64) -> Runner {
    let load = move |order: &[u64]| -> Result<f64> {
        let set: S = S::new();
        let began: Instant = Instant::now();
        let added: Tally = add_all(&set, order);
        let elapsed: Duration = began.elapsed();
        ensure!(added.count == keys, "a new key was refused");
        added.must_match(census(&set, keys))?;
        Ok(nanos_each(elapsed, keys))
    };
    Box::new(move |_| {
        // Ascending goes first, or it would be built from the scattered nodes that the other freed.
        let ascending: f64 = crew::alone(&|| load(&Vec::from_iter(0..keys)))?;
        let mixed: f64 = crew::alone(&|| load(&shuffled(keys)))?;
        Ok(Reading::default()
            .with(Metric::Shuffled, mixed)
            .with(Metric::Ascending, ascending)
            .with(Metric::SortedCost, ascending / mixed))
    })
}

/// Fills a set with `keys` keys and empties it, counting bytes.
pub fn memory<S: Set>(keys: u64) -> Runner {
    Box::new(move |_| {
        let order: Vec<u64> = shuffled(keys);
        crew::alone(&|| {
            let mut left: &[u64] = &order;
            let mut add = |set: &S, count: u64| {
                let batch: &[u64] = left.split_off(..count as usize).unwrap_or_default();
                add_all(set, batch);
                batch.iter().copied().collect()
            };
            Meter::survey(keys, S::new, &mut add, &mut |set| {
                apply(&order, |key| set.discard(key))
            })
        })
    })
}

/// On a set of 16 keys, one more is inserted, found and removed: alone, and beside idle threads.
pub fn idle_threads<S: Set>() -> Runner {
    let new = || {
        let set = S::new();
        add_all(&set, &Vec::from_iter((0..32).step_by(2)));
        set
    };
    super::scale::idle_threads(new, |set: &S, id| {
        let key = id * 14 % 32 + 1;
        set.add(key) && set.has(key) && set.discard(key)
    })
}

/// On a set of 128 keys: 128 more are inserted, found and removed.
pub fn cost<S: Set>() -> Runner {
    cost::in_cases(&[Metric::Insert, Metric::Contains, Metric::Remove], || {
        let (set, mut keys, mut random): (S, Vec<u64>, Rng) =
            (S::new(), shuffled(256), Rng::with_seed(1));
        add_all(&set, &keys.split_off(128));
        let all: Tally = keys.iter().copied().collect();
        Box::new(move |accounts: &mut [Account]| {
            random.shuffle(&mut keys);
            all.must_match(accounts[0].charge(128, || add_all(&set, &keys)))?;
            all.must_match(accounts[1].charge(128, || apply(&keys, |key| set.has(key))))?;
            all.must_match(accounts[2].charge(128, || apply(&keys, |key| set.discard(key))))
        })
    })
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use parking_lot::RwLock;

    use super::*;
    use crate::workload::TEST_TURN;

    /// Claims to insert multiples of 7, and doesn't.
    struct Lossy(RwLock<BTreeSet<u64>>);

    set!(
        Lossy,
        Self(RwLock::default()),
        |set, key| key.is_multiple_of(7) || set.0.write().insert(key),
        set.0.write().remove(&key),
        set.0.read().contains(&key)
    );

    fn passes<S: Set>() -> [bool; 6] {
        let mix = |updates| Mix {
            keys: 200,
            updates,
            threads: 3,
        };
        [
            mixed::<S>(mix(0)),
            mixed::<S>(mix(50)),
            growth::<S>(mix(10)),
            sorted_input::<S>(100),
            memory::<S>(100),
            cost::<S>(),
        ]
        .map(|mut run| run(TEST_TURN).is_ok())
    }

    #[test]
    fn lost_keys_fail() {
        assert_eq!(passes::<RwLock<BTreeSet<u64>>>(), [true; 6]);
        assert_eq!(passes::<Lossy>(), [false; 6]);
    }
}
