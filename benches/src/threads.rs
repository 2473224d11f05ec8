//! Threads that are started and pinned to cores before the clock starts.

use std::hint::black_box;
use std::sync::LazyLock;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::thread;
use std::time::{Duration, Instant};

use core_affinity::CoreId;
use crossbeam_utils::CachePadded;

/// Must first be read by a thread that isn't pinned, since a pinned one sees only its own core.
static CORES: LazyLock<(usize, Vec<CoreId>)> = LazyLock::new(|| {
    let count = thread::available_parallelism().map_or(1, usize::from);
    (count, core_affinity::get_core_ids().unwrap_or_default())
});

/// How many threads can run at once.
pub fn cores() -> usize {
    CORES.0
}

/// Pins the calling thread to a core, round robin, and says whether the system allowed it.
pub fn pin(index: usize) -> bool {
    let core = CORES.1.get(index % cores());
    core.is_some_and(|&core| core_affinity::set_for_current(core))
}

/// The flag that ends a turn. It has its own cache line and is written once, so polling is cheap.
#[derive(Default)]
pub struct Stop(CachePadded<AtomicBool>);

impl Stop {
    #[inline]
    pub fn is_set(&self) -> bool {
        self.0.load(Relaxed)
    }

    pub fn set(&self) {
        self.0.store(true, Relaxed);
    }

    /// Calls `step` with 0, 1, 2 and so on, at least once, until the flag is set. Returns the count.
    #[inline(always)]
    pub fn repeat(&self, mut step: impl FnMut(u64)) -> u64 {
        let mut count = 0;
        loop {
            step(count);
            count += 1;
            if self.is_set() {
                return count;
            }
        }
    }
}

/// Runs `body` on `count` pinned threads that start together, and sets their flag after `length`.
///
/// Returns the time from the first start to the last end, and what each thread returned.
pub fn run<R: Send>(
    count: usize,
    length: Duration,
    body: &(dyn Fn(usize, &Stop) -> R + Sync),
) -> (Duration, Vec<R>) {
    LazyLock::force(&CORES);
    let (running, stop) = (&AtomicUsize::new(0), &Stop::default());
    let prepare = |index| {
        pin(index);
        // A large request makes the allocator merge the small blocks that the last contender
        // freed, which would otherwise happen while this one is timed.
        drop(black_box(Vec::<u8>::with_capacity(32 << 10)));
    };
    // Waking a thread can take a good part of a turn, so all spin until this thread sees them awake.
    let work = |index| {
        running.fetch_add(1, Relaxed);
        wait_for(running, count + 1);
        let (began, output) = (Instant::now(), body(index, stop));
        (began, Instant::now(), output)
    };
    let works = (0..count).map(|index| move || work(index));
    let ((), ended) = cas_testkit::launch(works, prepare, || {
        wait_for(running, count);
        running.fetch_add(1, Relaxed);
        thread::sleep(length);
        stop.set();
    });
    let first = ended.iter().map(|thread| thread.0).min();
    let last = ended.iter().map(|thread| thread.1).max();
    let elapsed = last.zip(first).map_or(Duration::ZERO, |(l, f)| l - f);
    (elapsed, ended.into_iter().map(|thread| thread.2).collect())
}

/// Yields until `arrived` reaches `count`.
pub fn wait_for(arrived: &AtomicUsize, count: usize) {
    while arrived.load(Relaxed) < count {
        thread::yield_now();
    }
}

/// Runs `body` to its end on one new, pinned thread.
pub fn one<R: Send>(body: &(dyn Fn() -> R + Sync)) -> R {
    run(1, Duration::ZERO, &|_, _| body()).1.remove(0)
}
