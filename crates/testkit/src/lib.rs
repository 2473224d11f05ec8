//! What the tests, the checks and the benchmarks share.

pub mod alloc;
#[cfg(feature = "suites")]
pub mod bag;
#[cfg(feature = "child")]
pub mod child;
pub mod drops;
pub mod freeze;
mod run;
#[cfg(feature = "suites")]
mod seeded;
#[cfg(feature = "suites")]
pub mod set;
mod threads;
#[cfg(feature = "verify")]
pub mod verify;
mod watchdog;

pub use run::{alone, at_thread_exit, in_time, on_small_stack, panics};
#[cfg(feature = "suites")]
pub use seeded::for_all;
pub use threads::{launch, lock, together};
pub use watchdog::watch;

/// The code in the README and the manual runs as doctests.
#[cfg(doctest)]
#[doc = include_str!("../../../README.md")]
#[doc = include_str!("../../../docs/architecture.md")]
#[doc = include_str!("../../../docs/benchmarks.md")]
#[doc = include_str!("../../../docs/choosing.md")]
#[doc = include_str!("../../../docs/histories.md")]
#[doc = include_str!("../../../docs/ideas.md")]
#[doc = include_str!("../../../docs/performance.md")]
#[doc = include_str!("../../../docs/verification.md")]
mod manual {}
