//! The experiments that stacks and unbounded queues share.

use cas_bench_harness::metric::Metric;
use cas_bench_harness::plan::{Experiment, Job, Runner, Settings};
use cas_bench_harness::results::Family;
use cas_testkit::freeze;

use crate::workload::pool::{Pool, pass};
use crate::workload::probe::{Stopwatch, Untimed};
use crate::workload::shapes::{self, Everyday};
use crate::workload::traffic::{self, Shape};
use crate::workload::{cost, footprint, scale, stall};

const SIX: [Shape; 6] = [
    Shape::pairs(1),
    Shape::pairs(2),
    Shape::pairs(8),
    Shape::Split(1),
    Shape::Split(4),
    Shape::Pairs {
        threads: 2,
        work_nanos: 50,
    },
];

/// One type's copy of each workload.
pub struct Entry {
    pub name: &'static str,
    pub cost: fn() -> Runner,
    throughput: fn(Shape) -> Runner,
    latency: fn(Shape) -> Runner,
    bulky: fn(usize, u64) -> Runner,
    boxed: fn(usize, u64) -> Runner,
    deep: fn(usize, u64) -> Runner,
    memory: fn(u64) -> Runner,
    growth: fn(u64) -> Runner,
    stall: fn(usize) -> Runner,
    shapes: fn() -> Vec<Everyday>,
    idle_threads: fn() -> Runner,
    thread_exit: fn() -> Runner,
}

impl Entry {
    /// The same type four times: over `u64`, 256 bytes, a box and a string.
    pub fn new<P: Pool, Bulky: Pool, Boxed: Pool, Text: Pool>(name: &'static str) -> Self {
        Self {
            name,
            cost: cost::of_pool::<P>,
            throughput: traffic::runner::<P, Untimed>,
            latency: traffic::runner::<P, Stopwatch>,
            bulky: traffic::deep::<Bulky>,
            boxed: traffic::deep::<Boxed>,
            deep: traffic::deep::<P>,
            memory: footprint::memory::<P>,
            growth: footprint::growth::<P>,
            stall: stall::runner::<P>,
            shapes: shapes::all::<P, Bulky, Text>,
            idle_threads: || scale::idle_threads(P::new, pass::<P>),
            thread_exit: || scale::thread_exit(P::new, pass::<P>),
        }
    }
}

/// An [`Entry`] for a type that takes its element as its one parameter.
macro_rules! entry {
    ($name:expr, $($type:ident)::+) => {
        $crate::family::pools::Entry::new::<
            $($type)::+<u64>,
            $($type)::+<$crate::workload::pool::Bulky>,
            $($type)::+<Box<u64>>,
            $($type)::+<String>,
        >($name)
    };
}
pub(super) use entry;

/// A family of pools.
pub struct Field {
    pub family: Family,
    pub entries: Vec<Entry>,
    /// The type to pick, which is compared with every rival.
    pub pick: &'static str,
    /// The rival that all of ours are compared with on the six workloads.
    pub yardstick: &'static str,
    /// The textbook type, and its like among the rivals.
    pub classic: (&'static str, &'static str),
}

impl Field {
    fn fill(&self, job: Job, runner: impl Fn(&Entry) -> Runner) -> Job {
        job.between(self.entries.iter().map(|entry| (entry.name, runner(entry))))
    }

    pub fn plan(&self, settings: &Settings) -> Vec<Experiment> {
        let timed = |shape: Shape| {
            self.fill(settings.timed(shape.name(), shape.threads()), |e| {
                (e.throughput)(shape)
            })
        };
        let new =
            |name: &str, title: &str, about: &str| Experiment::new(self.family, name, title, about);

        let six: Experiment = new(
            "six",
            "The six workloads",
            "Time for each u64 that goes in and comes out. pairs-N: N threads each push, then pop. \
             NpNc: N producers and N consumers. work-2: pairs on 2 threads, with 50 ns of local work \
             after each call. The least share is what the thread that did least did, against an even share.",
        )
        .with(SIX.map(|shape| match shape {
 // Consumers go on after the producers have stopped.
 Shape::Split(1) => timed(shape).with_setup(100),
 Shape::Split(_) => timed(shape).stretched(0.75).with_setup(300),
 Shape::Pairs { threads: ..=2, .. } => timed(shape).stretched(1.5),
 Shape::Pairs { .. } => timed(shape),
 }))
        .against_rivals(self.pick)
        .ours_against(self.yardstick)
        .pair(self.classic.0, self.classic.1);

        let latency: Experiment = new(
            "latency",
            "Latency",
            "The time of single calls on the six workloads, with one reading of the clock included \
             and empty pops left out. Where threads outnumber cores, the worst is the scheduler's.",
        )
        .with(SIX.map(|shape| {
            let job: Job = settings.repeated(shape.name(), shape.threads(), settings.pick(4, 15));
            self.fill(job.stretched(0.75), |e| (e.latency)(shape))
        }))
        .led_by(Some(Metric::P999))
        .against_rivals(self.pick);

        let threads: Experiment = new(
            "threads",
            "More and more threads",
            "Time for each item as every thread pushes and then pops, on past the number of cores.",
        )
        .with(
            settings
                .doubling_thread_counts()
                .into_iter()
                .map(|n| timed(Shape::pairs(n)).stretched(settings.pick(0.65, 1.0))),
        )
        .sweep()
        .against_rivals(self.pick);

        let elements: Experiment = new(
            "elements",
            "Element size and depth",
            "Pairs on 2 threads: with elements of 8 bytes, of 256 bytes and boxed, and with 8-byte \
             elements while the structure is kept a million deep.",
        )
        .with([
            self.fill(settings.timed("8-bytes", 2), |e| (e.deep)(2, 0)),
            self.fill(settings.timed("256-bytes", 2), |e| (e.bulky)(2, 0)),
            self.fill(settings.timed("boxed", 2), |e| (e.boxed)(2, 0)),
            self.fill(settings.timed("million-deep", 2).with_setup(120), |e| {
                (e.deep)(2, 1_000_000)
            }),
        ])
        .against_rivals(self.pick);

        let memory: Experiment = new(
            "memory",
            "Memory",
            "Bytes asked of the allocator as one thread pushes 100,000 u64 and pops them all.",
        )
        .with([self.fill(settings.repeated("100k", 1, 1), |e| (e.memory)(100_000))])
        .led_by(Some(Metric::PerItem));

        let job: Job = settings
            .repeated("100k-to-1m", 1, settings.pick(3, 9))
            .lasting(100);
        let growth: Experiment = new(
            "growth",
            "Ten times the size",
            "Time for each item as one thread pushes 100,000 u64 and pops them all, and then a million.",
        )
        .with([self.fill(job, |e| (e.growth)(100_000))])
        .led_by(Some(Metric::Large));

        let freezes: usize = settings.pick(20, 100);
        let job: Job = settings
            .repeated("pairs-3", 3, 1)
            .lasting(24 * freezes as u64);
        let stall: Experiment = new(
            "stall",
            "One thread stalls",
            &format!(
                "Three threads push and pop, and one is frozen for {:?} at {freezes} random instants, \
                 as when a thread of low priority is preempted. A freeze blocks if another thread gets \
                 nothing done in its last three quarters: behind a lock, all form a convoy. Pace is the \
                 others' rate during freezes against their rate between them; it passes 100% when they \
                 have only lost a competitor.",
                stall::FREEZE
            ),
        )
        .with(freeze::SUPPORTED.then(|| self.fill(job, |e| (e.stall)(freezes))))
        .led_by(Some(Metric::Blocked));

        let among = |names: [&'static str; 2]| {
            let entries = self.entries.iter();
            entries.filter(move |e| settings.everyone || names.contains(&e.name))
        };
        let mut jobs: Vec<Job> = Vec::new();
        for entry in among([self.pick, self.yardstick]) {
            for (index, shape) in (entry.shapes)().into_iter().enumerate() {
                if index == jobs.len() {
                    let job = settings.timed(shape.name, shape.threads);
                    jobs.push(job.with_setup(shape.setup_millis));
                }
                jobs[index].add(entry.name, shape.run);
            }
        }
        let shapes = new("shapes", "Everyday shapes", shapes::ABOUT)
            .with(jobs)
            .against_rivals(self.pick);

        let lock_free = || among([self.pick, self.classic.0]);
        let entries = lock_free().map(|e| (e.name, (e.idle_threads)()));
        let idle = super::idle_threads(settings, self.family, "a push and a pop", entries);
        let count = scale::IDLE_THREADS_AT_EXIT;
        let job = settings.repeated(count.to_string(), 1, settings.pick(3, 7));
        let exit = new(
            "thread-exit",
            "In a thread-local's destructor",
            &format!(
                "Time for a push and a pop: alone, and during a thread's exit, while {count} threads \
                 that have each used the structure sleep."
            ),
        )
        .with([job.warmed_up().with_setup(150).between(lock_free().map(|e| (e.name, (e.thread_exit)())))])
        .led_by(Some(Metric::During));

        vec![
            six, shapes, latency, threads, elements, memory, growth, idle, exit, stall,
        ]
    }
}
