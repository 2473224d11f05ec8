//! Everyday ways to use a queue or a stack, beyond threads in a tight loop on one instance.

use std::hint::black_box;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use cas_bench_harness::crew;
use cas_bench_harness::metric::Metric;
use cas_bench_harness::plan::{Reading, Runner, nanos_each};
use crossbeam_utils::{Backoff, CachePadded};
use fastrand::Rng;

use super::pool::{Pool, drain, fill, pass};
use super::tally::Tally;
use super::traffic::{Pipeline, pipeline};
use super::{scale, steps};

/// What each shape does, for the report.
pub const ABOUT: &str = "Time for each item, or for each empty pop. On one thread: scatter-N pushes \
    to one of N instances at random, and pops that item 1,000 pushes later; poll-64 polls 64 empty \
    ones; make-3-drop makes one, passes 3 items and drops it; backlog keeps one 1,000 deep; fill-drain \
    pushes 1,000 and pops them; idle-2000 pushes and pops beside 2,000 idle threads that have used it; \
    in short-threads a new thread \
    passes 100 items and ends. Between threads: ping-pong sends an item there and back through two \
    instances; bursts sends 100 and waits until they are taken; NpMc has N producers and M consumers. \
    The rest have one of each: with strings, with items of 256 bytes, with 200 ns of work for each \
    item on both sides, and beside a spinning thread on each core.";

/// One type's copy of one shape.
pub struct Everyday {
    pub name: &'static str,
    pub threads: usize,
    /// About how long all its turns take to set up.
    pub setup_millis: u64,
    pub run: Runner,
}

/// Every shape, for one type over `u64`, over 256 bytes and over strings.
pub fn all<P: Pool, Bulky: Pool, Text: Pool>() -> Vec<Everyday> {
    let (one_to_one, cores) = (Pipeline::of(1, 1), crew::cores());
    let working = Pipeline {
        work_nanos: 200,
        ..one_to_one
    };
    let busy = Pipeline {
        spinners: cores,
        ..one_to_one
    };
    let idle = |length| scale::time_beside_idle(&P::new(), pass::<P>, length);
    let shapes = [
        ("scatter-64", 1, 0, scatter::<P>(64)),
        ("scatter-10k", 1, 50, scatter::<P>(10_000)),
        ("poll-64", 1, 0, timed(poll::<P>)),
        ("make-3-drop", 1, 0, timed(make_and_drop::<P>)),
        ("backlog", 1, 0, timed(backlog::<P>)),
        ("fill-drain", 1, 0, timed(fill_and_drain::<P>)),
        ("idle-2000", 1, 1200, timed(idle)),
        ("short-threads", 1, 0, timed(short_threads::<P>)),
        ("ping-pong", 2, 0, timed(ping_pong::<P>)),
        ("bursts", 2, 0, timed(bursts::<P>)),
        ("4p1c", 5, 200, pipeline::<P>(Pipeline::of(4, 1))),
        ("1p4c", 5, 0, pipeline::<P>(Pipeline::of(1, 4))),
        ("strings", 2, 0, pipeline::<Text>(one_to_one)),
        ("256-bytes", 2, 50, pipeline::<Bulky>(one_to_one)),
        ("work", 2, 0, pipeline::<P>(working)),
        ("busy-cores", 2 + cores, 50, pipeline::<P>(busy)),
    ];
    let shape = |(name, threads, setup_millis, run)| Everyday {
        name,
        threads,
        setup_millis,
        run,
    };
    shapes.map(shape).into()
}

/// The items that wait in the shapes with a backlog.
const BACKLOG: u64 = 1000;

fn timed(mut nanos: impl FnMut(Duration) -> Result<f64> + Send + 'static) -> Runner {
    Box::new(move |turn| Ok(Reading::default().with(Metric::Time, nanos(turn.length)?)))
}

/// Instances side by side, as in a program's table of mailboxes, each of which has been used.
fn used<P: Pool>(count: u32) -> Result<Vec<P>> {
    let pools = Vec::from_iter((0..count).map(|_| P::new()));
    ensure!(pools.iter().all(|pool| pass(pool, 0)), "an item was lost");
    Ok(pools)
}

/// The instances are kept from turn to turn, so that they reach a steady state.
fn scatter<P: Pool>(count: u32) -> Runner {
    let (mut pools, mut seed) = (Vec::<P>::new(), 0);
    timed(move |length| {
        if pools.is_empty() {
            pools = used(count)?;
        }
        seed += 1;
        crew::alone(&|| {
            // The pops repeat the pushes' choices, so none finds its instance empty.
            let (mut ahead, mut behind) = (Rng::with_seed(seed), Rng::with_seed(seed));
            let pick = |random: &mut Rng| &pools[random.u32(..count) as usize];
            let mut put: Tally = (0..BACKLOG)
                .inspect(|&id| pick(&mut ahead).put(id))
                .collect();
            let mut taken = Tally::default();
            let nanos = steps::time_here(length, |id| {
                pick(&mut ahead).put(id);
                put.note(id);
                pick(&mut behind).take().map(|id| taken.note(id)).is_some()
            })?;
            put.must_match(taken + pools.iter().map(drain).sum())?;
            Ok(nanos)
        })
    })
}

fn poll<P: Pool>(length: Duration) -> Result<f64> {
    crew::alone(&|| {
        let pools = used::<P>(64)?;
        let pools = black_box(&pools[..64]);
        steps::time_here(length, |id| pools[id as usize % 64].take().is_none())
    })
}

fn make_and_drop<P: Pool>(length: Duration) -> Result<f64> {
    let life = |id| {
        let pool = P::new();
        let pool = black_box(&pool);
        (id..id + 3).for_each(|id| pool.put(id));
        (0..3).map(|_| pool.take()).sum::<Option<u64>>() == Some(3 * id + 3)
    };
    Ok(steps::time(length, life)? / 3.0)
}

fn backlog<P: Pool>(length: Duration) -> Result<f64> {
    crew::alone(&|| {
        let pool = P::new();
        let (mut put, mut taken) = (fill(&pool, BACKLOG), Tally::default());
        let nanos = steps::time_here(length, |id| {
            pool.put(id);
            put.note(id);
            pool.take().map(|id| taken.note(id)).is_some()
        })?;
        put.must_match(taken + drain(&pool))?;
        Ok(nanos)
    })
}

/// Repeats `lap`, which passes `items` items and is long enough to read the clock after it.
fn laps(length: Duration, items: u64, lap: &(dyn Fn() -> Result<()> + Sync)) -> Result<f64> {
    crew::alone(&|| {
        let (began, mut done) = (Instant::now(), 0);
        while done == 0 || began.elapsed() < length {
            lap()?;
            done += items;
        }
        Ok(nanos_each(began.elapsed(), done))
    })
}

fn fill_and_drain<P: Pool>(length: Duration) -> Result<f64> {
    let pool = P::new();
    laps(length, BACKLOG, &|| {
        fill(&pool, BACKLOG).must_match(drain(&pool))
    })
}

/// The time includes the thread's start and end, where a structure sets up and clears its state.
fn short_threads<P: Pool>(length: Duration) -> Result<f64> {
    let pool = P::new();
    let life = || fill(&pool, 100).must_match(drain(&pool));
    laps(length, 100, &|| {
        thread::scope(|scope| scope.spawn(life).join().expect("a thread panicked"))
    })
}

/// Spins and then yields until `attempt` gives a value. Gives up after a second or so, which only
/// a lost item takes.
#[inline]
fn wait_for<T>(mut attempt: impl FnMut() -> Option<T>) -> Option<T> {
    let (backoff, mut since) = (Backoff::new(), None);
    let patience = Duration::from_millis(if cfg!(test) { 1000 } else { 10_000 });
    loop {
        if let Some(value) = attempt() {
            return Some(value);
        }
        if backoff.is_completed() && since.get_or_insert_with(Instant::now).elapsed() > patience {
            return None;
        }
        backoff.snooze();
    }
}

/// One thread repeats `ask`, which returns what it has sent and seen arrive, or `None` for a loss.
/// Another takes each item from `pool`, and gives it to `answer` with the number taken so far.
fn converse<P: Pool>(
    length: Duration,
    pool: &P,
    ask: impl Fn(&mut Tally) -> Option<()> + Sync,
    answer: impl Fn(u64, u64) + Sync,
) -> Result<f64> {
    let is_over: &AtomicBool = &CachePadded::new(AtomicBool::new(false));
    let run = crew::run(2, length, &|thread, bell| {
        let mut books = Tally::default();
        if thread == 0 {
            let mut is_right = true;
            while is_right && (books.count == 0 || !bell.has_rung()) {
                is_right = ask(&mut books).is_some();
            }
            // Release: pairs with the load below. Every item has been answered by now.
            is_over.store(true, Release);
            return is_right.then_some(books);
        }
        let next = || {
            pool.take()
                .map(Some)
                .or_else(|| is_over.load(Acquire).then_some(None))
        };
        while let Some(id) = wait_for(next)? {
            books.note(id);
            answer(id, books.count);
        }
        Some(books)
    });
    let [Some(sent), Some(received)] = run.outputs[..] else {
        anyhow::bail!("an item was lost or changed");
    };
    sent.must_match(received)?;
    Ok(nanos_each(run.elapsed, sent.count))
}

fn ping_pong<P: Pool>(length: Duration) -> Result<f64> {
    let [there, back] = &[(); 2].map(|()| CachePadded::new(P::new()));
    let ask = |sent: &mut Tally| {
        let id = sent.count;
        there.put(id);
        sent.note(id);
        (wait_for(|| back.take())? == id).then_some(())
    };
    Ok(converse::<P>(length, there, ask, |id, _| back.put(id))? / 2.0)
}

fn bursts<P: Pool>(length: Duration) -> Result<f64> {
    const BURST: u64 = 100;
    let (pool, taken) = (
        CachePadded::new(P::new()),
        CachePadded::new(AtomicU64::new(0)),
    );
    let ask = |sent: &mut Tally| {
        for id in sent.count..sent.count + BURST {
            pool.put(id);
            sent.note(id);
        }
        // Acquire: pairs with the store below.
        wait_for(|| (taken.load(Acquire) == sent.count).then_some(()))
    };
    converse::<P>(length, &pool, ask, |_, count| {
        if count.is_multiple_of(BURST) {
            taken.store(count, Release);
        }
    })
}

#[cfg(test)]
mod tests {
    use crossbeam_queue::SegQueue;

    use super::*;
    use crate::workload::TEST_TURN;
    use crate::workload::pool::{Bulky, Lossy};

    #[test]
    fn one_lost_item_fails_every_shape() {
        let sound = all::<SegQueue<u64>, SegQueue<Bulky>, SegQueue<String>>();
        for (mut sound, mut lossy) in sound.into_iter().zip(all::<Lossy, Lossy, Lossy>()) {
            (sound.run)(TEST_TURN).expect(sound.name);
            assert!((lossy.run)(TEST_TURN).is_err(), "{}", lossy.name);
        }
    }
}
