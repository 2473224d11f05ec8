#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod budget;
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;
mod decide;
mod event;
mod failure;
mod fast;
pub mod file;
mod history;
pub mod models;
mod order;
mod recorder;
mod report;
mod runner;
mod search;
mod verdict;

pub use budget::Budget;
pub use decide::check;
pub use failure::Failure;
pub use history::{History, Model, Operation};
pub use order::check_order;
pub use recorder::{Log, Recorder};
pub use report::Saved;
pub use runner::{Draw, Summary, Test, TestError, TestErrorKind, may_deadlock};
pub use search::search;
pub use verdict::Verdict;
