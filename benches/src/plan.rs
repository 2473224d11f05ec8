//! What to measure: a flat list of benchmarks, each one contender on one workload.

use std::fmt;
use std::time::Duration;

use anyhow::{Context, Result};
use itertools::Itertools;

use crate::metric::{Metric, Reading};
use crate::results::{Family, Section, is_ours};

/// What the command line and the machine ask of a plan.
pub struct Settings {
    pub quick: bool,
    /// Whether every type runs the costly sections, or only the types with a target there.
    pub everyone: bool,
    /// The counts from `--threads`; empty without it.
    pub threads: Vec<usize>,
    pub cores: usize,
}

impl Settings {
    pub fn new(quick: bool, cores: usize) -> Self {
        Self {
            quick,
            everyone: !quick,
            threads: Vec::new(),
            cores,
        }
    }

    /// One value for a quick run and another for a full one.
    pub fn pick<T>(&self, quick: T, full: T) -> T {
        if self.quick { quick } else { full }
    }

    /// The counts from `--threads`, or else `usual`, one for each core and four for each core.
    pub fn thread_counts(&self, usual: impl IntoIterator<Item = usize>) -> Vec<usize> {
        let counts = match &self.threads[..] {
            [] => Vec::from_iter(usual.into_iter().chain([self.cores, 4 * self.cores])),
            given => given.to_vec(),
        };
        counts.into_iter().sorted().dedup().collect()
    }

    /// A workload of [`Kind::Timed`].
    pub fn timed(&self, name: impl ToString, threads: usize, run: Runner) -> Job {
        let (job, kind) = (self.repeated(name, threads, (7, 11), run), Kind::Timed);
        Job { kind, ..job }
    }

    /// A workload of [`Kind::Isolated`], whose turns need about `millis` beyond their length.
    pub fn isolated(&self, name: impl ToString, millis: u64, run: Runner) -> Job {
        let (job, kind) = (self.repeated(name, 1, (5, 7), run), Kind::Isolated);
        Job { kind, ..job }.with_overhead(0, millis)
    }

    /// Any other workload, with its rounds in a quick run and in a full one.
    pub fn repeated(
        &self,
        name: impl ToString,
        threads: usize,
        rounds: Rounds,
        run: Runner,
    ) -> Job {
        // Threads that share a core must each get some of the scheduler's time slices.
        let per_core = threads.div_ceil(self.cores).min(16) as u32;
        Job {
            name: name.to_string(),
            threads,
            kind: Kind::Other,
            rounds: self.pick(rounds.0, rounds.1),
            length: Duration::from_millis(self.pick(6, 12)) * per_core,
            overhead: Duration::ZERO,
            run,
        }
    }
}

type Rounds = (u32, u32);

/// One uninterrupted run of one contender. In a round, each contender has one turn.
#[derive(Clone, Copy)]
pub struct Turn {
    /// How long to keep going, unless the amount of work is fixed.
    pub length: Duration,
    /// Whether a structure that is kept between turns must now be checked.
    pub is_last: bool,
}

/// Takes a turn; an error means a wrong result. Any costly set-up must wait for the first turn.
pub type Runner = Box<dyn FnMut(Turn) -> Result<Reading> + Send>;

#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    /// It measures throughput, after a round of warm-up. `cargo bench` runs these too.
    Timed,
    /// Each turn runs in a new process.
    Isolated,
    Other,
}

/// One type's copy of a workload, and how long to run it.
pub struct Job {
    pub name: String,
    pub threads: usize,
    pub kind: Kind,
    pub rounds: u32,
    pub length: Duration,
    overhead: Duration,
    pub run: Runner,
}

impl Job {
    /// Multiplies a turn's length.
    pub fn stretched(self, factor: f64) -> Self {
        let length = self.length.mul_f64(factor);
        Self { length, ..self }
    }

    /// For the estimate: the milliseconds that it needs beyond its turns' length, once and in each.
    pub fn with_overhead(self, once: u64, each_turn: u64) -> Self {
        let overhead = Duration::from_millis(once + each_turn * u64::from(self.turns()));
        Self { overhead, ..self }
    }

    pub fn turns(&self) -> u32 {
        self.rounds + u32::from(self.kind == Kind::Timed)
    }

    /// Roughly how long all its turns take.
    pub fn estimate(&self) -> Duration {
        (self.length + Duration::from_millis(3)) * self.turns() + self.overhead
    }
}

/// One contender on one workload.
pub struct Benchmark {
    /// The type's path, as code writes it.
    pub contender: &'static str,
    pub(crate) section: Section,
    pub(crate) job: Job,
}

impl Benchmark {
    /// The workload's full name, such as `queue/six/pairs-2`.
    pub fn workload(&self) -> String {
        format!("{}/{}", self.section.name, self.job.name)
    }

    /// Takes a turn and returns the nanoseconds for each item or call, or fails on a wrong result.
    pub fn time_a_turn(&mut self, is_last: bool) -> Result<f64> {
        let length = self.job.length;
        let mut reading = (self.job.run)(Turn { length, is_last })?;
        reading.values.remove(&Metric::Time).context("not timed")
    }
}

impl fmt::Debug for Benchmark {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.workload(), self.contender)
    }
}

/// The benchmarks so far.
pub struct Plan<'a> {
    pub settings: &'a Settings,
    pub benchmarks: Vec<Benchmark>,
}

impl<'a> Plan<'a> {
    pub fn new(settings: &'a Settings) -> Self {
        let benchmarks = Vec::new();
        Self {
            settings,
            benchmarks,
        }
    }
}

/// A contender's family and name.
#[derive(Clone, Copy)]
pub struct Contender(pub Family, pub &'static str);

impl Contender {
    /// Starts this contender's part of a section, whose lead metric is time.
    pub fn section(self, name: &str, title: &str, about: impl ToString) -> SectionBuilder {
        let section = Section {
            family: self.0,
            name: format!("{}/{name}", self.0.name()),
            title: title.to_owned(),
            about: about.to_string(),
            lead: Some(Metric::Time),
            pairs: Vec::new(),
            sweep: false,
            workloads: Vec::new(),
        };
        SectionBuilder(self.1, section)
    }
}

/// One contender's part of a section.
pub struct SectionBuilder(&'static str, Section);

impl SectionBuilder {
    /// Sets the metric that ratios and winners are about, if any.
    pub fn led_by(mut self, metric: impl Into<Option<Metric>>) -> Self {
        self.1.lead = metric.into();
        self
    }

    /// Says that the workloads differ only in their number of threads.
    pub fn sweep(mut self) -> Self {
        self.1.sweep = true;
        self
    }

    /// Asks for the ratio of `ours` to `other`.
    pub fn pair(mut self, ours: &str, other: &str) -> Self {
        if is_ours(ours) && ours != other {
            self.1.pairs.push((ours.to_owned(), other.to_owned()));
        }
        self
    }

    /// Compares `ours` with every rival.
    pub fn against_rivals(self, ours: &str) -> Self {
        let rival = if is_ours(self.0) { ours } else { self.0 };
        self.pair(ours, rival)
    }

    /// Compares each of our types with `other`.
    pub fn ours_against(self, other: &str) -> Self {
        let contender = self.0;
        self.pair(contender, other)
    }

    pub fn add(self, plan: &mut Plan<'_>, jobs: impl IntoIterator<Item = Job>) {
        jobs.into_iter().for_each(|job| self.add_one(plan, job));
    }

    #[inline(never)]
    fn add_one(&self, plan: &mut Plan<'_>, job: Job) {
        let (contender, section) = (self.0, self.1.clone());
        plan.benchmarks.push(Benchmark {
            contender,
            section,
            job,
        });
    }
}

/// Gathers the items that have the same key, in the order in which the keys first appear.
pub fn group_by<T, K: PartialEq>(items: Vec<T>, key: impl Fn(&T) -> K) -> Vec<Vec<T>> {
    let mut groups: Vec<(K, Vec<T>)> = Vec::new();
    for item in items {
        let key = key(&item);
        match groups.iter_mut().find(|group| group.0 == key) {
            Some(group) => group.1.push(item),
            None => groups.push((key, vec![item])),
        }
    }
    groups.into_iter().map(|group| group.1).collect()
}
