//! The speeds that the project holds itself to, and whether a run reached them.

use crate::metric::{Metric, Unit};
use crate::results::Results;
use crate::stats::{self, Spread};

/// How a target's figure comes from its workloads.
#[derive(Clone, Copy, Debug)]
pub enum Rule {
    /// The geometric mean of our throughput over this rival's is at least the bound.
    Mean(&'static str),
    /// On every workload, our throughput over this rival's is at least the bound.
    Each(&'static str),
    /// On every workload, our figure over this rival's is at most the bound.
    Within(Metric, &'static str),
    /// On every workload, our figure is at most the bound.
    Under(Metric),
}

/// A bound on one figure.
#[derive(Debug)]
pub struct Target {
    pub ours: &'static str,
    pub rule: Rule,
    pub section: &'static str,
    /// Separated by spaces. The target is judged only if all of them ran.
    pub workloads: &'static str,
    /// The figure, in words.
    pub about: &'static str,
    pub bound: f64,
    /// What it should reach one day.
    pub aim: Option<f64>,
}

const SIX: &str = "pairs-1 pairs-2 pairs-8 1p1c 4p4c work-2";
const ARRAYS: &str = "1-pairs-1 1-pairs-2 1-1p1c 32-pairs-2 32-1p1c 32-4p4c 1024-pairs-1 \
    1024-pairs-2 1024-pairs-8 1024-1p1c 1024-4p4c 1024-work-2";
const RATES: &str = "1p1c-100k 1p1c-1m 1p1c-5m pairs-2-1m beside-loop";
const THREAD_CHANNELS: &str = "1-1p1c 1-8p1c 1-4p4c 1-ping-pong 1-one-message 32-1p1c 32-8p1c \
    32-4p4c 1024-1p1c 1024-8p1c 1024-4p4c unbounded-1p1c unbounded-8p1c unbounded-4p4c \
    unbounded-ping-pong unbounded-one-message";
const TASK_CHANNELS: &str = "1-1p1c 1-8p1c 1-100p1c 32-1p1c 32-8p1c 32-100p1c 1024-1p1c 1024-8p1c \
    1024-100p1c unbounded-1p1c unbounded-8p1c unbounded-100p1c";
pub const SHAPES: &str = "scatter-64 scatter-10k poll-64 make-3-drop backlog fill-drain idle-2000 \
    short-threads ping-pong bursts 4p1c 1p4c strings 256-bytes work busy-cores";

pub const MAPS: &str = "1k-0%-1t 1k-10%-2t 1k-100%-2t 100k-0%-1t 100k-100%-8t 1m-10%-2t \
    strings-1k-10%-2t strings-100k-10%-2t scans-100k-10%-2t queue-1t queue-2t";

/// Every target.
#[rustfmt::skip]
pub fn all() -> Vec<Target> {
    use Rule::{Each, Mean, Under, Within};
    let mut all = Vec::new();
    let mut add = |ours, rule, (section, workloads), about, bound, aim| {
        all.push(Target { ours, rule, section, workloads, about, bound, aim });
    };

    let (queue, seg_queue) = ("cas_queue::Queue", "crossbeam_queue::SegQueue");
    let (six, shapes) = (("queue/six", SIX), ("queue/shapes", SHAPES));
    add(queue, Mean(seg_queue), six, "geometric mean of six", 1.5, Some(2.0));
    add(queue, Each(seg_queue), six, "worst of six", 0.9, None);
    add(queue, Mean(seg_queue), shapes, "geometric mean of the shapes", 1.2, Some(2.0));
    add(queue, Each(seg_queue), shapes, "worst shape", 0.8, None);
    add(queue, Within(Metric::P999, seg_queue), ("queue/latency", SIX), "p99.9 over theirs, worst of six", 2.0, None);
    add(queue, Within(Metric::P90, seg_queue), ("queue/push-to-pop", RATES), "p90 from push to pop over theirs, worst of five", 2.0, None);
    add("cas_queue::MsQueue", Mean("scc::Queue"), six, "geometric mean of six", 1.0, None);
    let (array, crossbeam) = ("cas_queue::ArrayQueue", "crossbeam_queue::ArrayQueue");
    for (workloads, mean, worst) in [
        (("array/8-bytes", ARRAYS), "8 bytes, geometric mean", "8 bytes, worst"),
        (("array/256-bytes", "32-pairs-2 32-1p1c 1024-pairs-1 1024-1p1c 1024-4p4c"), "256 bytes, geometric mean", "256 bytes, worst"),
    ] {
        add(array, Mean(crossbeam), workloads, mean, 1.2, Some(2.0));
        add(array, Each(crossbeam), workloads, worst, 0.7, None);
    }
    add("cas_queue::BoundedQueue", Mean("crossbeam_channel::bounded"), ("bounded/throughput", "1p1c 4p4c"), "geometric mean of two", 0.8, Some(1.0));
    for (workloads, about) in [("items", "item by item"), ("slices-4 slices-16 slices-64 slices-256", "slices, worst of four sizes")] {
        add("cas_queue::spsc::ring", Each("rtrb::RingBuffer"), ("ring/throughput", workloads), about, 1.0, Some(1.5));
    }

    let (channel, threads, tasks) = ("cas_channel", ("channel/threads", THREAD_CHANNELS), ("channel/tasks", TASK_CHANNELS));
    add(channel, Mean("crossbeam_channel"), threads, "threads, geometric mean", 1.3, None);
    add(channel, Each("crossbeam_channel"), threads, "threads, worst", 0.7, None);
    add(channel, Mean("tokio::sync::mpsc"), tasks, "tasks, geometric mean", 1.5, None);
    add(channel, Each("tokio::sync::mpsc"), tasks, "tasks, worst", 0.8, None);
    add(channel, Within(Metric::Processor, "crossbeam_channel"), ("channel/trickle", "1p8c"), "processor time for a trickle, over theirs", 1.5, None);
    add(channel, Under(Metric::WithOneItem), ("channel/memory", "100k"), "unbounded, with one message", 3072.0, None);

    let (stack, mutex) = ("cas_stack::Stack", "parking_lot::Mutex<Vec>");
    let (six, shapes) = (("stack/six", SIX), ("stack/shapes", SHAPES));
    add(stack, Mean("rival::EpochStack"), six, "geometric mean of six", 2.5, None);
    add(stack, Mean("scc::Stack"), six, "geometric mean of six", 2.5, None);
    add(stack, Mean(mutex), six, "geometric mean of six", 0.8, Some(1.0));
    add(stack, Mean(mutex), shapes, "geometric mean of the shapes", 0.8, Some(1.0));
    add(stack, Each(mutex), shapes, "worst shape", 0.4, None);
    add("cas_stack::TreiberStack", Mean("scc::Stack"), six, "geometric mean of six", 1.0, None);

    let (map, skip_map, calls) = ("cas_tree::TreeMap", "crossbeam_skiplist::SkipMap", ("map/calls", MAPS));
    add(map, Mean(skip_map), calls, "geometric mean of eleven", 2.0, Some(3.0));
    add(map, Each(skip_map), calls, "worst of eleven", 0.7, None);
    add(map, Mean("scc::TreeIndex"), calls, "geometric mean of eleven", 0.8, Some(1.0));

    for (set, bound) in [("cas_list::LazySet", 1.5), ("cas_list::LockFreeSet", 1.0)] {
        add(set, Each("cas_list::CoarseSet"), ("list/256-keys", "10%-2t"), "256 keys, 10% updates, 2 threads", bound, None);
    }
    for tree in ["cas_tree::LockedTree", "cas_tree::NodeLockTree"] {
        add(tree, Under(Metric::SortedCost), ("tree/sorted-input", "1m"), "a million ascending keys over shuffled", 3.0, None);
    }
    for (lock, rival) in [
        ("cas_locks::TryLock", "parking_lot::Mutex"),
        ("cas_locks::ReentrantTryLock", "parking_lot::ReentrantMutex"),
        ("cas_locks::FifoLock", "parking_lot::FairMutex"),
        ("cas_locks::ReentrantFifoLock", "parking_lot::ReentrantMutex"),
    ] {
        add(lock, Each(rival), ("locks/uncontended", "1t"), "uncontended", 0.95, None);
    }
    for lock in ["cas_locks::FifoLock", "cas_locks::ReentrantFifoLock"] {
        // A wake-up costs microseconds, and a yield a time slice.
        add(lock, Under(Metric::Unlock), ("locks/unlock", "busy-cores"), "mean unlock on busy cores", 50e3, None);
    }
    for model in ["cas_check::models::Queue", "cas_check::models::Stack", "cas_check::models::Set"] {
        add(model, Under(Metric::Large), ("check/growth", "100k-to-1m"), "deciding a million calls", 2e9, None);
        add(model, Under(Metric::Growth), ("check/growth", "100k-to-1m"), "time for ten times the calls", 15.0, None);
    }

    for (ours, idle, exit) in [
        (queue, "queue/idle-threads", Some("queue/thread-exit")),
        ("cas_queue::MsQueue", "queue/idle-threads", Some("queue/thread-exit")),
        (stack, "stack/idle-threads", Some("stack/thread-exit")),
        ("cas_stack::TreiberStack", "stack/idle-threads", Some("stack/thread-exit")),
        ("cas_list::LazySet", "list/idle-threads", None),
        ("cas_list::LockFreeSet", "list/idle-threads", None),
    ] {
        add(ours, Under(Metric::DuringCost), (idle, "2000"), "beside 2,000 idle threads, over alone", 2.0, None);
        add(ours, Under(Metric::AfterCost), (idle, "2000"), "after 2,000 threads have ended, over alone", 2.0, None);
        if let Some(exit) = exit {
            add(ours, Under(Metric::DuringCost), (exit, "500"), "in a thread-local's destructor, over alone", 10.0, None);
        }
    }
    add("cas_core::CasCell", Under(Metric::Guard), ("core/guards", "20000"), "taking each of 20,000 guards", 2000.0, None);
    add("cas_core::CasCell", Under(Metric::AfterCost), ("core/guards", "20000"), "a store after 20,000 guards, over before", 1.5, None);
    all
}

impl Target {
    /// The figure that it bounds, if the run measured all that it needs.
    pub fn figure(&self, results: &Results) -> Option<Spread> {
        // Each score is turned so that the lowest is the worst.
        let score = |name| {
            let workload = results.workload(self.section, name)?;
            match self.rule {
                Rule::Mean(it) | Rule::Each(it) => workload.ratio(self.ours, it, Metric::Time),
                Rule::Within(metric, rival) => workload.ratio(self.ours, rival, metric),
                Rule::Under(metric) => Some(workload.figure(self.ours, metric)?.spread.inverse()),
            }
        };
        let scores: Vec<_> = Option::from_iter(self.workloads.split(' ').map(score))?;
        match self.rule {
            Rule::Mean(_) => stats::geometric_mean(&scores),
            Rule::Each(_) => stats::lowest(&scores),
            Rule::Within(..) | Rule::Under(_) => stats::lowest(&scores).map(Spread::inverse),
        }
    }

    pub const fn rival(&self) -> Option<&'static str> {
        match self.rule {
            Rule::Mean(rival) | Rule::Each(rival) | Rule::Within(_, rival) => Some(rival),
            Rule::Under(_) => None,
        }
    }

    pub const fn unit(&self) -> Unit {
        match self.rule {
            Rule::Under(metric) => metric.unit(),
            _ => Unit::Times,
        }
    }

    /// Whether the bound is a floor rather than a ceiling.
    pub const fn is_floor(&self) -> bool {
        matches!(self.rule, Rule::Mean(_) | Rule::Each(_))
    }

    /// Whether `value` is on the right side of `bound`.
    pub fn allows(&self, value: f64, bound: f64) -> bool {
        value == bound || (value > bound) == self.is_floor()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The file's times are 10, 20 and 42 ns, and its ratios 4, 1 and 0.5.
    #[test]
    fn each_rule_is_judged_only_on_all_its_workloads() {
        let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/made-up-results.json");
        let (results, rival) = (
            Results::load(path.as_ref()).unwrap(),
            "parking_lot::Mutex<VecDeque>",
        );
        let mut target = all().remove(0);
        for (rule, met, missed) in [
            (Rule::Mean(rival), 1.2, 1.3),
            (Rule::Each(rival), 0.4, 0.6),
            (Rule::Within(Metric::Time, rival), 2.1, 1.9),
            (Rule::Under(Metric::Time), 43.0, 41.0),
        ] {
            (target.rule, target.section) = (rule, "queue/threads");
            target.workloads = "pairs-1 pairs-2 pairs-8";
            let found = target.figure(&results).unwrap().median;
            assert!(target.allows(found, met) && !target.allows(found, missed));
            target.workloads = "pairs-1 absent";
            assert_eq!(target.figure(&results), None);
        }
    }
}
