//! Everyday ways to use a queue or a stack, beyond threads in a tight loop on one instance.

use std::hint::black_box;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Result, bail, ensure};
use crossbeam_utils::{Backoff, CachePadded};
use fastrand::Rng;

use super::cost::repeat;
use super::pool::{Pool, drain, fill, pass};
use super::scale;
use super::tally::Tally;
use super::traffic::Traffic;
use crate::metric::{Metric, Reading, nanos_each};
use crate::plan::{Job, Runner, Settings};
use crate::threads;

/// What each shape does, for the report.
pub const ABOUT: &str = "Time for each item, or for each empty pop. On one thread: scatter-N pushes \
    to one of N instances at random, and pops that item 1,000 pushes later; poll-64 polls 64 empty \
    ones; make-3-drop makes one, passes 3 items and drops it; backlog keeps one 1,000 deep; \
    fill-drain pushes 1,000 and pops them; idle-2000 pushes and pops beside 2,000 idle threads that \
    have used it; in short-threads a new thread passes 100 items and ends. Between threads: \
    ping-pong sends an item there and back through two instances; bursts sends 100 and waits until \
    they are taken; NpMc has N producers and M consumers. The rest have one of each: with strings, \
    with items of 256 bytes, with 200 ns of work for each item on both sides, and beside a \
    spinning thread on each core.";

/// Every shape, for one type over `u64`, over 256 bytes and over strings.
#[rustfmt::skip]
pub fn jobs<P: Pool, Large: Pool, Text: Pool>(settings: &Settings) -> Vec<Job> {
    let (one_to_one, cores) = (Traffic::split(1, 1), settings.cores);
    let idle = |length| scale::time_beside_idle(&*scale::push_and_pop::<P>(), length);
    // The name, the threads, and the milliseconds that a turn needs beyond its length.
    into_jobs(settings, vec![
        ("scatter-64", 1, 0, scatter::<P>(64)),
        ("scatter-10k", 1, 2, scatter::<P>(10_000)),
        ("poll-64", 1, 0, on_one_thread(poll::<P>)),
        ("make-3-drop", 1, 0, on_one_thread(make_and_drop::<P>)),
        ("backlog", 1, 0, scatter::<P>(1)),
        ("fill-drain", 1, 0, on_one_thread(fill_and_drain::<P>)),
        ("idle-2000", 1, 150, timed(idle)),
        ("short-threads", 1, 0, on_one_thread(short_threads::<P>)),
        ("ping-pong", 2, 0, timed(ping_pong::<P>)),
        ("bursts", 2, 0, timed(bursts::<P>)),
        ("4p1c", 5, 20, Traffic::split(4, 1).through::<P, false>()),
        ("1p4c", 5, 0, Traffic::split(1, 4).through::<P, false>()),
        ("strings", 2, 0, one_to_one.through::<Text, false>()),
        ("256-bytes", 2, 3, one_to_one.through::<Large, false>()),
        ("work", 2, 0, one_to_one.with_work(200).through::<P, false>()),
        ("busy-cores", 2 + cores, 5, one_to_one.with_spinners(cores).through::<P, false>()),
    ])
}

fn into_jobs(settings: &Settings, shapes: Vec<(&str, usize, u64, Runner)>) -> Vec<Job> {
    let job =
        |(name, threads, millis, run)| settings.timed(name, threads, run).with_overhead(0, millis);
    shapes.into_iter().map(job).collect()
}

/// The items that wait in the shapes with a backlog.
const BACKLOG: u64 = 1000;

fn timed(mut nanos: impl FnMut(Duration) -> Result<f64> + Send + 'static) -> Runner {
    Box::new(move |turn| Ok(Reading::of([(Metric::Time, nanos(turn.length)?)])))
}

fn on_one_thread(nanos: fn(Duration) -> Result<f64>) -> Runner {
    timed(move |length| threads::one(&|| nanos(length)))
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
        threads::one(&|| {
            // The pops repeat the pushes' choices, so none finds its instance empty.
            let (mut ahead, mut behind) = (Rng::with_seed(seed), Rng::with_seed(seed));
            let pick = |random: &mut Rng| match &pools[..] {
                [only] => only,
                pools => &pools[random.u32(..count) as usize],
            };
            let backlog = (0..BACKLOG).inspect(|&id| pick(&mut ahead).push(id));
            let (mut pushed, mut popped) = (Tally::from_iter(backlog), Tally::default());
            let nanos = repeat::<256>(length, |id| {
                pick(&mut ahead).push(id);
                pushed.record(id);
                pick(&mut behind)
                    .pop()
                    .map(|id| popped.record(id))
                    .is_some()
            })?;
            pushed.must_match(popped + pools.iter().map(drain).sum())?;
            Ok(nanos)
        })
    })
}

fn poll<P: Pool>(length: Duration) -> Result<f64> {
    let pools = used::<P>(64)?;
    let pools = &black_box(&pools)[..64];
    repeat::<1024>(length, |id| pools[id as usize % 64].pop().is_none())
}

fn make_and_drop<P: Pool>(length: Duration) -> Result<f64> {
    let life = |id| {
        let pool = P::new();
        let pool = black_box(&pool);
        (id..id + 3).for_each(|id| pool.push(id));
        (0..3).map(|_| pool.pop()).sum::<Option<u64>>() == Some(3 * id + 3)
    };
    Ok(repeat::<256>(length, life)? / 3.0)
}

fn fill_and_drain<P: Pool>(length: Duration) -> Result<f64> {
    let pool = P::new();
    Ok(repeat::<1>(length, |_| fill(&pool, BACKLOG) == drain(&pool))? / BACKLOG as f64)
}

/// The time includes the thread's start and end, where a structure sets up and clears its state.
fn short_threads<P: Pool>(length: Duration) -> Result<f64> {
    let pool = P::new();
    let life = || fill(&pool, 100) == drain(&pool);
    let step = |_| on_a_new_thread(&life);
    Ok(repeat::<1>(length, step)? / 100.0)
}

/// A plain spawn and join, since the clock is running.
fn on_a_new_thread(body: &(dyn Fn() -> bool + Sync)) -> bool {
    thread::scope(|scope| scope.spawn(body).join().unwrap_or(false))
}

/// Spins and then yields until `attempt` gives a value, or for so long that an item must be lost.
#[inline]
fn wait_for<T>(mut attempt: impl FnMut() -> Option<T>) -> Option<T> {
    const PATIENCE: Duration = Duration::from_secs(if cfg!(test) { 2 } else { 10 });
    let (backoff, mut since) = (Backoff::new(), None);
    while !backoff.is_completed() || since.get_or_insert_with(Instant::now).elapsed() < PATIENCE {
        match attempt() {
            None => backoff.snooze(),
            value => return value,
        }
    }
    None
}

/// One thread repeats `ask`, which records what it sends and waits for the answer, or `None` for a
/// loss. Another pops each item from `pool`, and gives it to `answer` with the number so far.
fn request_and_reply<P: Pool>(
    length: Duration,
    pool: &P,
    ask: impl Fn(&mut Tally) -> Option<()> + Sync,
    answer: impl Fn(u64, u64) + Sync,
) -> Result<f64> {
    let is_over: &AtomicBool = &CachePadded::default();
    let (elapsed, tallies) = threads::run(2, length, &|thread, stop| {
        let (mut tally, mut is_right) = (Tally::default(), true);
        if thread == 0 {
            stop.repeat(|_| is_right = is_right && ask(&mut tally).is_some());
            // Release: pairs with the load below. Every item has been answered by now.
            is_over.store(true, Release);
            return is_right.then_some(tally);
        }
        let ended = || is_over.load(Acquire).then_some(None);
        while let Some(id) = wait_for(|| pool.pop().map(Some).or_else(ended))? {
            tally.record(id);
            answer(id, tally.count);
        }
        Some(tally)
    });
    let [Some(sent), Some(received)] = tallies[..] else {
        bail!("an item was lost or changed");
    };
    sent.must_match(received)?;
    Ok(nanos_each(elapsed, sent.count))
}

fn ping_pong<P: Pool>(length: Duration) -> Result<f64> {
    let [there, back] = &[(); 2].map(|()| CachePadded::new(P::new()));
    let ask = |sent: &mut Tally| {
        let id = sent.count;
        there.push(id);
        sent.record(id);
        (wait_for(|| back.pop())? == id).then_some(())
    };
    Ok(request_and_reply::<P>(length, there, ask, |id, _| back.push(id))? / 2.0)
}

fn bursts<P: Pool>(length: Duration) -> Result<f64> {
    const BURST: u64 = 100;
    let (pool, popped) = (
        CachePadded::new(P::new()),
        CachePadded::<AtomicU64>::default(),
    );
    let ask = |sent: &mut Tally| {
        *sent = *sent + fill::<P>(&pool, BURST);
        // Acquire: pairs with the store below.
        wait_for(|| (popped.load(Acquire) == sent.count).then_some(()))
    };
    request_and_reply::<P>(length, &pool, ask, |_, count| {
        if count.is_multiple_of(BURST) {
            popped.store(count, Release);
        }
    })
}
