//! The benchmarks, every rival crate, and the report.
//!
//! `workload` says what the threads do, `family` which types do it, and `targets` how fast they
//! must be. `command` and `report` are `cargo xtask bench`; `cargo bench` gives the same
//! benchmarks to criterion.
#![cfg(not(loom))]

mod command;
mod family;
mod metric;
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
