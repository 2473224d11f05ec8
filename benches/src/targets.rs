//! The speeds that the project holds itself to.

use cas_bench_harness::metric::Metric;
use cas_bench_harness::target::{Rule, Target};

/// Where a target is measured: the section, its workloads, and those in words.
type Place = (&'static str, &'static [&'static str], &'static str);

const fn target(ours: &'static str, rule: Rule, place: Place, bound: f64) -> Target {
    let (section, workloads, scope): Place = place;
    Target {
        ours,
        section,
        workloads,
        scope,
        rule,
        bound,
        aim: None,
    }
}

const fn aiming_at(aim: f64, target: Target) -> Target {
    Target {
        aim: Some(aim),
        ..target
    }
}

const SIX: &[&str] = &["pairs-1", "pairs-2", "pairs-8", "1p1c", "4p4c", "work-2"];
const QUEUE_MEAN: Place = ("queue/six", SIX, "geometric mean of six");
const QUEUE_WORST: Place = ("queue/six", SIX, "worst of six");
const QUEUE_TAIL: Place = ("queue/latency", SIX, "p99.9 over theirs, worst of six");
const STACK_MEAN: Place = ("stack/six", SIX, "geometric mean of six");
#[rustfmt::skip]
const SHAPES: &[&str] = &[
    "scatter-64", "scatter-10k", "poll-64", "make-3-drop", "backlog", "fill-drain", "idle-2000",
    "short-threads", "ping-pong", "bursts", "4p1c", "1p4c", "strings", "256-bytes",
    "work", "busy-cores",
];
const QUEUE_SHAPES: Place = ("queue/shapes", SHAPES, "geometric mean of the shapes");
const QUEUE_WORST_SHAPE: Place = ("queue/shapes", SHAPES, "worst shape");
const STACK_SHAPES: Place = ("stack/shapes", SHAPES, "geometric mean of the shapes");
const STACK_WORST_SHAPE: Place = ("stack/shapes", SHAPES, "worst shape");
const GUARD: Place = ("core/guards", &["20000"], "taking each of 20,000 guards");
const STORE: Place = (
    "core/guards",
    &["20000"],
    "a store after 20,000 guards, over before",
);

const fn during(ours: &'static str, section: &'static str) -> Target {
    let place: Place = (section, &["2000"], "beside 2,000 idle threads, over alone");
    target(ours, Rule::Under(Metric::DuringCost), place, 2.0)
}

const fn after(ours: &'static str, section: &'static str) -> Target {
    let place: Place = (
        section,
        &["2000"],
        "after 2,000 threads have ended, over alone",
    );
    target(ours, Rule::Under(Metric::AfterCost), place, 2.0)
}

const fn at_exit(ours: &'static str, section: &'static str) -> Target {
    let place: Place = (
        section,
        &["500"],
        "in a thread-local's destructor, over alone",
    );
    target(ours, Rule::Under(Metric::DuringCost), place, 10.0)
}

const BOUNDED: Place = (
    "bounded/throughput",
    &["1p1c", "4p4c"],
    "geometric mean of two",
);
const ITEMS: Place = ("ring/throughput", &["items"], "item by item");
const SLICES: Place = (
    "ring/throughput",
    &["slices-16", "slices-256"],
    "slices, worse of two sizes",
);
const LIST: Place = (
    "list/256-keys",
    &["10%-2t"],
    "256 keys, 10% updates, 2 threads",
);
const SORTED: Place = (
    "tree/sorted-input",
    &["1m"],
    "a million ascending keys over shuffled",
);
const UNCONTENDED: Place = ("locks/uncontended", &["1t"], "uncontended");
const MILLION: Place = ("check/growth", &["100k-to-1m"], "deciding a million calls");
const TENFOLD: Place = (
    "check/growth",
    &["100k-to-1m"],
    "time for ten times the calls",
);

const SEG_QUEUE: &str = "crossbeam_queue::SegQueue";
const RTRB: Rule = Rule::EachAgainst("rtrb::RingBuffer");
const COARSE: Rule = Rule::EachAgainst("cas_list::CoarseSet");
const REENTRANT: Rule = Rule::EachAgainst("parking_lot::ReentrantMutex");

/// Each is judged when a run has measured all that it needs.
#[rustfmt::skip]
pub const TARGETS: &[Target] = &[
    aiming_at(2.0, target("cas_queue::Queue", Rule::MeanAgainst(SEG_QUEUE), QUEUE_MEAN, 1.5)),
    aiming_at(2.0, target("cas_queue::Queue", Rule::MeanAgainst(SEG_QUEUE), QUEUE_SHAPES, 1.2)),
    target("cas_queue::Queue", Rule::EachAgainst(SEG_QUEUE), QUEUE_WORST_SHAPE, 0.8),
    target("cas_queue::Queue", Rule::EachAgainst(SEG_QUEUE), QUEUE_WORST, 0.9),
    target("cas_queue::Queue", Rule::WithinFactor(Metric::P999, SEG_QUEUE), QUEUE_TAIL, 2.0),
    target("cas_queue::MsQueue", Rule::MeanAgainst("scc::Queue"), QUEUE_MEAN, 1.0),
    aiming_at(1.0, target("cas_queue::BoundedQueue", Rule::MeanAgainst("crossbeam_channel::bounded"), BOUNDED, 0.8)),
    aiming_at(1.5, target("cas_queue::spsc::ring", RTRB, ITEMS, 1.0)),
    aiming_at(1.5, target("cas_queue::spsc::ring", RTRB, SLICES, 1.0)),
    target("cas_stack::Stack", Rule::MeanAgainst("rival::EpochStack"), STACK_MEAN, 2.5),
    target("cas_stack::Stack", Rule::MeanAgainst("scc::Stack"), STACK_MEAN, 2.5),
    aiming_at(1.0, target("cas_stack::Stack", Rule::MeanAgainst("parking_lot::Mutex<Vec>"), STACK_MEAN, 0.8)),
    aiming_at(1.0, target("cas_stack::Stack", Rule::MeanAgainst("parking_lot::Mutex<Vec>"), STACK_SHAPES, 0.8)),
    target("cas_stack::Stack", Rule::EachAgainst("parking_lot::Mutex<Vec>"), STACK_WORST_SHAPE, 0.4),
    target("cas_stack::TreiberStack", Rule::MeanAgainst("scc::Stack"), STACK_MEAN, 1.0),
    target("cas_list::LazySet", COARSE, LIST, 1.5),
    target("cas_list::LockFreeSet", COARSE, LIST, 1.0),
    target("cas_tree::LockedTree", Rule::Under(Metric::SortedCost), SORTED, 3.0),
    target("cas_tree::NodeLockTree", Rule::Under(Metric::SortedCost), SORTED, 3.0),
    target("cas_locks::TryLock", Rule::EachAgainst("parking_lot::Mutex"), UNCONTENDED, 0.95),
    target("cas_locks::ReentrantTryLock", REENTRANT, UNCONTENDED, 0.95),
    target("cas_locks::FifoLock", Rule::EachAgainst("parking_lot::FairMutex"), UNCONTENDED, 0.95),
    target("cas_locks::ReentrantFifoLock", REENTRANT, UNCONTENDED, 0.95),
    target("cas_check::models::Queue", Rule::Under(Metric::Large), MILLION, 2e9),
    target("cas_check::models::Queue", Rule::Under(Metric::Growth), TENFOLD, 15.0),
    target("cas_check::models::Stack", Rule::Under(Metric::Large), MILLION, 2e9),
    target("cas_check::models::Stack", Rule::Under(Metric::Growth), TENFOLD, 15.0),
    target("cas_check::models::Set", Rule::Under(Metric::Large), MILLION, 2e9),
    target("cas_check::models::Set", Rule::Under(Metric::Growth), TENFOLD, 15.0),
    during("cas_queue::Queue", "queue/idle-threads"),
    after("cas_queue::Queue", "queue/idle-threads"),
    at_exit("cas_queue::Queue", "queue/thread-exit"),
    during("cas_queue::MsQueue", "queue/idle-threads"),
    after("cas_queue::MsQueue", "queue/idle-threads"),
    at_exit("cas_queue::MsQueue", "queue/thread-exit"),
    during("cas_stack::Stack", "stack/idle-threads"),
    after("cas_stack::Stack", "stack/idle-threads"),
    at_exit("cas_stack::Stack", "stack/thread-exit"),
    during("cas_stack::TreiberStack", "stack/idle-threads"),
    after("cas_stack::TreiberStack", "stack/idle-threads"),
    at_exit("cas_stack::TreiberStack", "stack/thread-exit"),
    during("cas_list::LazySet", "list/idle-threads"),
    after("cas_list::LazySet", "list/idle-threads"),
    during("cas_list::LockFreeSet", "list/idle-threads"),
    after("cas_list::LockFreeSet", "list/idle-threads"),
    target("cas_core::CasCell", Rule::Under(Metric::Guard), GUARD, 2000.0),
    target("cas_core::CasCell", Rule::Under(Metric::AfterCost), STORE, 1.5),
];
