//! Which types run which workloads. A type joins with one entry in its family's `add`.

mod arrays;
mod bounded;
mod channels;
mod check;
mod lists;
mod locks;
mod maps;
mod pools;
mod primitives;
mod sections;
mod sets;
#[cfg(test)]
mod tests;

use crate::plan::{Benchmark, Kind, Plan, Settings};

/// Every benchmark, in the report's order.
pub fn plan(settings: &Settings) -> Vec<Benchmark> {
    let mut plan = Plan::new(settings);
    primitives::add(&mut plan);
    pools::add(&mut plan);
    arrays::add(&mut plan);
    bounded::add(&mut plan);
    maps::add(&mut plan);
    channels::add(&mut plan);
    sets::add(&mut plan);
    lists::add(&mut plan);
    locks::add(&mut plan);
    check::add(&mut plan);
    plan.benchmarks.sort_by_key(|b| b.section.family as usize);
    plan.benchmarks
}

/// The benchmarks of a full run that measure throughput, with each workload's contenders together.
pub fn timed_benchmarks() -> impl Iterator<Item = Benchmark> {
    let mut all = plan(&Settings::new(false, crate::threads::cores()));
    all.retain(|benchmark| benchmark.job.kind == Kind::Timed);
    let workloads = crate::plan::group_by(all, Benchmark::workload);
    workloads.into_iter().flatten()
}
