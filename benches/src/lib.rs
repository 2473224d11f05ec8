//! The benchmarks, every rival crate, and the report.
//!
//! `workload` says what the threads do, `family` which types do it, `targets` how fast they must
//! be, and `needs` which to pick. `command` and `report` are `cargo xtask bench`; `cargo bench` gives
//! the same benchmarks to criterion.
#![cfg(not(loom))]

mod command;
mod family;
mod metric;
mod needs;
mod plan;
mod report;
mod results;
mod rival;
mod stats;
mod targets;
mod threads;
mod workload;

pub use command::main;
pub use family::timed_benchmarks;
pub use plan::Benchmark;
