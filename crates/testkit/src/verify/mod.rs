//! The checks that `cargo xtask verify` runs on each structure.
//!
//! Each binary lists the [`Structure`]s of one crate, and is built twice: with `--cfg loom` for the
//! models, and with `--cfg cas_steps` for the checks on real threads. docs/verification.md says
//! how to add a structure.

#[cfg(loom)]
mod explore;
#[cfg(all(cas_steps, not(loom)))]
mod histories;
mod item;
#[cfg(loom)]
mod outcome;
#[cfg(all(cas_steps, not(loom)))]
mod progress;
#[allow(dead_code, reason = "each build uses its own part")]
mod run;
#[allow(dead_code, reason = "each build uses its own part")]
mod scenario;
pub mod set;
#[allow(dead_code, reason = "each build uses its own part")]
mod spec;
#[allow(dead_code, reason = "each build uses its own part")]
mod structure;
mod threads;

pub use item::Item;
pub use run::{Check, main};
pub use spec::{Draw, Kind, Spec};
pub use structure::Structure;
pub use threads::{Exclusive, join, join3, unexplored, warm_up};

/// Declares the `main` of a crate's `verify` target, from a function that lists its [`Structure`]s.
#[macro_export]
macro_rules! verify_main {
    ($structures:path) => {
        // The progress check counts memory, and must not freeze a thread inside the allocator.
        #[cfg(cas_steps)]
        #[global_allocator]
        static ALLOCATOR: $crate::alloc::Counting = $crate::alloc::Counting;

        fn main() {
            $crate::verify::main($structures());
        }
    };
}
