//! What to measure.

use std::fmt;
use std::time::Duration;

use anyhow::Result;

use crate::metric::{Curve, Metric};
use crate::results::{Family, Section, is_ours};

/// What the command line and the machine ask of a plan.
#[derive(Clone, Debug)]
pub struct Settings {
    /// Whether to keep it short.
    pub quick: bool,
    /// Whether every type runs the costly sections. A quick run keeps them to the types with targets.
    pub everyone: bool,
    /// The counts from `--threads`; empty without it.
    pub threads: Vec<usize>,
    /// How many threads can run at once.
    pub cores: usize,
}

impl Settings {
    /// One value for a quick run and another for a full one.
    pub fn pick<T>(&self, quick: T, full: T) -> T {
        if self.quick { quick } else { full }
    }

    /// The counts from `--threads`, or else `usual`, one for each core and four for each core.
    #[must_use]
    pub fn thread_counts(&self, usual: &[usize]) -> Vec<usize> {
        let mut counts: Vec<usize> = self.threads.clone();
        if counts.is_empty() {
            counts.extend(usual.iter().chain(&[self.cores, 4 * self.cores]));
        }
        counts.sort_unstable();
        counts.dedup();
        counts
    }

    /// Like [`thread_counts`](Self::thread_counts), with every power of two on the way.
    #[must_use]
    pub fn doubling_thread_counts(&self) -> Vec<usize> {
        let powers: Vec<usize> = (0..=(4 * self.cores).ilog2()).map(|n| 1 << n).collect();
        self.thread_counts(&powers)
    }

    /// A workload that criterion samples.
    #[must_use]
    pub fn timed(&self, name: impl Into<String>, threads: usize) -> Job {
        Job {
            sampler: Sampler::Criterion,
            warms_up: true,
            ..self.repeated(name, threads, self.pick(10, 20))
        }
    }

    /// A workload that isn't about throughput, or whose turns are too long for criterion's ten samples.
    #[must_use]
    pub fn repeated(&self, name: impl Into<String>, threads: usize, rounds: usize) -> Job {
        // Threads that share a core each get a few of the scheduler's time slices.
        let crowding: u32 = threads.div_ceil(self.cores).min(16) as u32;
        let length: Duration = Duration::from_millis(self.pick(8, 16)) * crowding;
        Job {
            name: name.into(),
            threads,
            sampler: Sampler::Plain,
            warms_up: false,
            rounds,
            length,
            setup: Duration::ZERO,
            contenders: Vec::new(),
        }
    }
}

/// One go of one contender.
#[derive(Clone, Copy, Debug)]
pub struct Turn {
    /// How long to keep going, unless the amount of work is fixed.
    pub length: Duration,
    /// Whether a structure that is kept between turns must now be checked.
    pub is_last: bool,
}

/// What a turn measured.
#[derive(Debug, Default)]
pub struct Reading {
    pub(crate) values: Vec<(Metric, f64)>,
    pub(crate) curves: Vec<(Curve, Vec<(f64, f64)>)>,
}

impl Reading {
    /// The time for each of `count` items or calls.
    #[must_use]
    pub fn timed(elapsed: Duration, count: u64) -> Self {
        Self::default().with(Metric::Time, nanos_each(elapsed, count))
    }

    /// Adds a value.
    #[must_use]
    pub fn with(mut self, metric: Metric, value: f64) -> Self {
        self.values.push((metric, value));
        self
    }

    /// Adds a series of points. The turns' series are averaged, point by point.
    #[must_use]
    pub fn with_curve(mut self, curve: Curve, points: Vec<(f64, f64)>) -> Self {
        self.curves.push((curve, points));
        self
    }

    /// A value that was added.
    #[must_use]
    pub fn get(&self, metric: Metric) -> Option<f64> {
        let found: Option<&(Metric, f64)> = self.values.iter().find(|value| value.0 == metric);
        found.map(|value| value.1)
    }
}

/// Nanoseconds for each of `count`.
#[must_use]
pub fn nanos_each(elapsed: Duration, count: u64) -> f64 {
    elapsed.as_secs_f64() * 1e9 / count as f64
}

/// Takes a turn. An error means that the result was wrong.
pub type Runner = Box<dyn FnMut(Turn) -> Result<Reading> + Send>;

/// A type, ready to run one workload.
pub struct Contender {
    /// The type's path, as code writes it.
    pub name: &'static str,
    pub(crate) run: Runner,
}

impl fmt::Debug for Contender {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sampler {
    Criterion,
    Plain,
}

/// A workload and its contenders.
#[derive(Debug)]
pub struct Job {
    pub(crate) name: String,
    pub(crate) threads: usize,
    pub(crate) sampler: Sampler,
    pub(crate) warms_up: bool,
    pub(crate) rounds: usize,
    pub(crate) length: Duration,
    setup: Duration,
    pub(crate) contenders: Vec<Contender>,
}

impl Job {
    /// Sets a turn's length or, where the amount of work is fixed, a guess at it for the progress bar.
    #[must_use]
    pub fn lasting(mut self, millis: u64) -> Self {
        self.length = Duration::from_millis(millis);
        self
    }

    /// Adds a first round, whose readings are dropped.
    #[must_use]
    pub fn warmed_up(mut self) -> Self {
        self.warms_up = true;
        self
    }

    /// Adds one contender.
    pub fn add(&mut self, name: &'static str, run: Runner) {
        self.contenders.push(Contender { name, run });
    }

    /// Multiplies a turn's length.
    #[must_use]
    pub fn stretched(mut self, factor: f64) -> Self {
        self.length = self.length.mul_f64(factor);
        self
    }

    /// Tells the progress bar about how long each contender takes to fill and check its structure.
    #[must_use]
    pub fn with_setup(mut self, millis: u64) -> Self {
        self.setup = Duration::from_millis(millis);
        self
    }

    /// Adds contenders. A runner must put off any costly set-up until its first turn.
    #[must_use]
    pub fn between(mut self, entries: impl IntoIterator<Item = (&'static str, Runner)>) -> Self {
        let contenders = entries.into_iter();
        self.contenders
            .extend(contenders.map(|(name, run)| Contender { name, run }));
        self
    }

    /// Roughly how long it takes.
    pub(crate) fn estimate(&self) -> Duration {
        let turns: usize = self.rounds + usize::from(self.warms_up);
        let turn: Duration = self.length + Duration::from_millis(2);
        (turn * turns as u32 + self.setup) * self.contenders.len() as u32
    }
}

/// A section of the report, and the jobs that fill it.
#[derive(Debug)]
pub struct Experiment {
    pub(crate) section: Section,
    pub(crate) jobs: Vec<Job>,
}

impl Experiment {
    /// An experiment whose lead metric is time.
    #[must_use]
    pub fn new(family: Family, name: &str, title: &str, about: &str) -> Self {
        Self {
            section: Section {
                family,
                name: format!("{}/{name}", family.name()),
                title: title.to_owned(),
                about: about.to_owned(),
                lead: Some(Metric::Time),
                pairs: Vec::new(),
                sweep: false,
                workloads: Vec::new(),
            },
            jobs: Vec::new(),
        }
    }

    /// Adds workloads.
    #[must_use]
    pub fn with(mut self, jobs: impl IntoIterator<Item = Job>) -> Self {
        self.jobs.extend(jobs);
        self
    }

    /// Sets the metric that ratios and winners are about, if any.
    #[must_use]
    pub fn led_by(mut self, metric: Option<Metric>) -> Self {
        self.section.lead = metric;
        self
    }

    /// Says that the workloads differ only in their number of threads.
    #[must_use]
    pub fn sweep(mut self) -> Self {
        self.section.sweep = true;
        self
    }

    /// Compares `ours` with `rival`.
    #[must_use]
    pub fn pair(mut self, ours: &str, rival: &str) -> Self {
        let pair: (String, String) = (ours.to_owned(), rival.to_owned());
        if ours != rival && !self.section.pairs.contains(&pair) {
            self.section.pairs.push(pair);
        }
        self
    }

    /// Compares `ours` with every rival added so far.
    #[must_use]
    pub fn against_rivals(self, ours: &str) -> Self {
        let rivals = self.names().into_iter().filter(|name| !is_ours(name));
        rivals.fold(self, |this, rival| this.pair(ours, rival))
    }

    /// Compares each of our types added so far with `rival`.
    #[must_use]
    pub fn ours_against(self, rival: &str) -> Self {
        let ours = self.names().into_iter().filter(|name| is_ours(name));
        ours.fold(self, |this, name| this.pair(name, rival))
    }

    /// The contenders' names, each once.
    #[must_use]
    pub fn names(&self) -> Vec<&'static str> {
        let contenders = self.jobs.iter().flat_map(|job| &job.contenders);
        distinct(contenders.map(|contender| contender.name))
    }

    /// Each workload's full name.
    #[must_use]
    pub fn workloads(&self) -> Vec<String> {
        self.jobs.iter().map(|job| self.name_of(job)).collect()
    }

    pub(crate) fn name_of(&self, job: &Job) -> String {
        format!("{}/{}", self.section.name, job.name)
    }
}

/// The first of each, in order.
pub(crate) fn distinct<T: PartialEq>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut seen: Vec<T> = Vec::new();
    for item in items {
        if !seen.contains(&item) {
            seen.push(item);
        }
    }
    seen
}

#[cfg(test)]
mod tests {
    use super::Settings;

    #[test]
    fn thread_counts_follow_the_cores_unless_given() {
        let mut settings = Settings {
            quick: true,
            everyone: false,
            threads: vec![],
            cores: 6,
        };
        assert_eq!(settings.doubling_thread_counts(), [1, 2, 4, 6, 8, 16, 24]);
        assert_eq!(settings.thread_counts(&[1, 2, 8]), [1, 2, 6, 8, 24]);
        settings.threads = vec![5, 3, 5];
        assert_eq!(settings.doubling_thread_counts(), [3, 5]);
    }
}
