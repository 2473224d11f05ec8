//! Who runs each workload. A type joins its family with a line or two.

mod bounded;
mod check;
mod list;
mod locks;
mod pools;
mod primitives;
mod queue;
mod ring;
mod sets;
mod stack;
mod tree;

use cas_bench_harness::metric::Metric;
use cas_bench_harness::plan::{Experiment, Runner, Settings};
use cas_bench_harness::results::Family;

use crate::workload::scale::IDLE_THREADS;

/// Every experiment, in the report's order.
#[must_use]
pub fn plan(settings: &Settings) -> Vec<Experiment> {
    let families: [fn(&Settings) -> Vec<Experiment>; 9] = [
        queue::plan,
        bounded::plan,
        ring::plan,
        stack::plan,
        list::plan,
        tree::plan,
        locks::plan,
        primitives::plan,
        check::plan,
    ];
    families.iter().flat_map(|plan| plan(settings)).collect()
}

/// A number of threads, as part of a workload's name.
fn on(threads: usize) -> String {
    format!("{threads}t")
}

/// The section that times `step` alone, beside idle threads and after they have ended.
fn idle_threads(
    settings: &Settings,
    family: Family,
    step: &str,
    entries: impl Iterator<Item = (&'static str, Runner)>,
) -> Experiment {
    let about = format!(
        "Time for {step}, on one thread: alone, while {IDLE_THREADS} threads that have each used \
         the structure sleep, and after they have ended."
    );
    let job = settings.repeated(IDLE_THREADS.to_string(), 1, settings.pick(3, 7));
    Experiment::new(family, "idle-threads", "Beside idle threads", &about)
        .with([job
            .warmed_up()
            .with_setup(settings.pick(400, 900))
            .between(entries)])
        .led_by(Some(Metric::During))
}
