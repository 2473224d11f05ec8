#![doc = include_str!("../README.md")]
#![forbid(unsafe_code)]

mod budget;
mod failure;
mod fast;
pub mod file;
mod history;
mod model;
pub mod models;
mod order;
mod recorder;
mod report;
mod runner;
mod search;
mod verdict;

pub use budget::Budget;
pub use failure::Failure;
pub use history::{History, Operation};
pub use model::Model;
pub use order::check_order;
pub use recorder::{Log, Recorder};
pub use report::Saved;
pub use runner::{Draw, Summary, Test, TestError, TestErrorKind, may_deadlock};
pub use search::search;
pub use verdict::{Verdict, check};
