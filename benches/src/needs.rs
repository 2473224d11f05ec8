//! What a user may need, and which type the figures pick for it.

use itertools::Itertools;

use crate::metric::Metric;
use crate::results::{Results, Section, Workload, is_ours};
use crate::stats::{self, Spread};

/// A job for a structure. It has a row in the report once `ours` and a rival have run a workload.
#[derive(Debug)]
pub struct Need {
    pub title: &'static str,
    /// Our type for it.
    pub ours: &'static str,
    /// The sections whose names start with one of these count. Separated by spaces.
    pub sections: &'static str,
    /// The rivals that do the same job. If there are none here, every rival in those sections does.
    pub rivals: &'static [&'static str],
    /// What our type promises when a thread stalls.
    pub promise: &'static str,
}

/// Every need, in the report's order.
#[rustfmt::skip]
pub const ALL: &[Need] = &[
    need("Unbounded queue", "cas_queue::Queue", "queue/", "is lock-free"),
    need("Bounded queue", "cas_queue::ArrayQueue", "array/", "is lock-free"),
    need("Bounded queue that waits", "cas_queue::BoundedQueue", "bounded/", "blocks behind its lock"),
    need("Channel for threads", "cas_channel", "channel/threads channel/latency channel/push-to-pop channel/stall", "is lock-free, but for its waits"),
    need("Channel for tasks", "cas_channel", "channel/tasks channel/stall", "is lock-free, but for its waits"),
    need("Ring for two threads", "cas_queue::spsc::ring", "ring/", "is wait-free"),
    need("Pool or stack", "cas_stack::Stack", "stack/", "is lock-free"),
    need("Ordered map", "cas_tree::TreeMap", "map/", "is lock-free")
        .against(&["crossbeam_skiplist::SkipMap", "scc::TreeIndex", "parking_lot::RwLock<BTreeMap>"]),
    need("Ordered map of integers or bytes", "cas_tree::TreeMap", "map/", "is lock-free"),
    need("Lock, held briefly", "cas_locks::TryLock", "locks/", "spins and yields behind the holder")
        .against(&["parking_lot::Mutex", "std::sync::Mutex"]),
    need("Fair lock", "cas_locks::FifoLock", "locks/", "sleeps behind the holder, or an earlier waiter")
        .against(&["parking_lot::FairMutex"]),
];

type Text = &'static str;

const fn need(title: Text, ours: Text, sections: Text, promise: Text) -> Need {
    Need {
        title,
        ours,
        sections,
        rivals: &[],
        promise,
    }
}

/// Our type against one rival on one workload.
#[derive(Clone, Copy, Debug)]
pub struct Contest<'a> {
    pub section: &'a Section,
    pub workload: &'a Workload,
    pub rival: &'a str,
    pub metric: Metric,
    /// How many times better ours did.
    pub ratio: Spread,
}

/// How our type stands in one run.
#[derive(Debug)]
pub struct Standing<'a> {
    pub need: &'a Need,
    /// The rival against which our mean is lowest.
    pub rival: &'a str,
    /// The geometric mean of our throughput over that rival's.
    pub mean: Spread,
    /// The workloads of that mean: all that both ran. Never empty.
    pub contests: Vec<Contest<'a>>,
    /// Our lowest throughput against any rival.
    pub worst: Contest<'a>,
    /// Our worst percentile of latency against any rival, among those that lead a section.
    pub worst_tail: Option<Contest<'a>>,
}

impl Need {
    const fn against(self, rivals: &'static [Text]) -> Self {
        Self { rivals, ..self }
    }

    /// `None` unless ours and a rival have a throughput on the same workload.
    pub fn standing<'a>(&'a self, results: &'a Results) -> Option<Standing<'a>> {
        let timed = self.contests(results, &[Metric::Time]);
        let means = timed.iter().map(|c| c.rival).unique().filter_map(|rival| {
            let contests = Vec::from_iter(timed.iter().copied().filter(|c| c.rival == rival));
            let mean = stats::geometric_mean(&contests.iter().map(|c| c.ratio).collect_vec())?;
            Some((rival, mean, contests))
        });
        let (rival, mean, contests) = means.min_by(|a, b| a.1.median.total_cmp(&b.1.median))?;
        Some(Standing {
            need: self,
            rival,
            mean,
            contests,
            worst: worst(timed)?,
            worst_tail: worst(self.contests(results, &[Metric::P90, Metric::P999])),
        })
    }

    /// The highest percentage of freezes that blocked another thread of `contender`, and where.
    pub fn blocked<'a>(&self, results: &'a Results, contender: &str) -> Option<(f64, &'a Section)> {
        let figures = self.sections(results).flat_map(|section| {
            let rows = section.rows().filter(|row| row.name == contender);
            rows.filter_map(move |row| Some((row.median(Metric::Blocked)?, section)))
        });
        figures.max_by(|a, b| a.0.total_cmp(&b.0))
    }

    pub fn covers(&self, section: &Section) -> bool {
        let mut starts = self.sections.split(' ');
        starts.any(|start| section.name.starts_with(start))
    }

    pub fn has_rival(&self, name: &str) -> bool {
        !is_ours(name) && (self.rivals.is_empty() || self.rivals.contains(&name))
    }

    fn sections<'a>(&self, results: &'a Results) -> impl Iterator<Item = &'a Section> {
        results.sections.iter().filter(|it| self.covers(it))
    }

    /// Every contest in the sections that one of these metrics leads.
    fn contests<'a>(&self, results: &'a Results, leads: &[Metric]) -> Vec<Contest<'a>> {
        let mut contests = Vec::new();
        for section in self.sections(results) {
            let Some(metric) = section.lead.filter(|lead| leads.contains(lead)) else {
                continue;
            };
            for workload in &section.workloads {
                let rivals = workload.rows.iter().filter(|row| self.has_rival(&row.name));
                contests.extend(rivals.filter_map(|row| {
                    let ratio = workload.ratio(self.ours, &row.name, metric);
                    Some(Contest {
                        section,
                        workload,
                        rival: &row.name,
                        metric,
                        // A time of zero is no measurement, and has no logarithm.
                        ratio: ratio.filter(|ratio| ratio.low > 0.0)?,
                    })
                }));
            }
        }
        contests
    }
}

/// The deepest loss that is beyond the noise, or else the lowest ratio.
fn worst(contests: Vec<Contest<'_>>) -> Option<Contest<'_>> {
    let is_no_loss = |c: &Contest<'_>| c.ratio.outcome() != stats::Outcome::Loss;
    contests.into_iter().min_by(|a, b| {
        (is_no_loss(a).cmp(&is_no_loss(b))).then(a.ratio.median.total_cmp(&b.ratio.median))
    })
}
