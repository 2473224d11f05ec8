//! The engine of the loom, history and progress checks.
//!
//! Each crate's `verify` target lists its [`Structure`]s. `cargo xtask verify` builds it twice: with
//! `--cfg loom`, and with `--cfg cas_steps` for the checks on real threads. docs/verification.md
//! says how to add a structure.

#![allow(dead_code, reason = "each build uses its own part")]

#[cfg(loom)]
mod explore;
#[cfg(all(cas_steps, not(loom)))]
mod histories;
mod item;
mod job;
#[cfg(loom)]
mod outcome;
#[cfg(all(cas_steps, not(loom)))]
mod progress;
#[cfg(loom)]
mod quarantine;
mod scenario;
pub mod set;
mod spec;
mod structure;
mod threads;

pub use cas_check::Draw;
pub use item::Item;
#[cfg(loom)]
pub use quarantine::Quarantine;
pub use spec::{Kind, Spec};
pub use structure::{Check, Structure, main};
pub use threads::{Exclusive, join, join3, unexplored, warm_up};

/// Declares the `main` of a crate's `verify` target, from a function that lists its [`Structure`]s.
#[macro_export]
macro_rules! verify_main {
    ($structures:path) => {
        // The progress check counts memory, and must not freeze a thread inside the allocator.
        #[cfg(cas_steps)]
        #[global_allocator]
        static ALLOCATOR: $crate::alloc::Counting = $crate::alloc::Counting;

        #[cfg(loom)]
        #[global_allocator]
        static ALLOCATOR: $crate::verify::Quarantine = $crate::verify::Quarantine;

        fn main() {
            $crate::verify::main($structures());
        }
    };
}
