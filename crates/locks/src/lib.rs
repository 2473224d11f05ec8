#![doc = include_str!("../README.md")]

mod aliases;
mod condvar;
mod error;
mod identity;
pub mod raw;

pub use aliases::*;
pub use condvar::{Condvar, WaitTimeoutResult};
pub use error::NotHolder;
pub use lock_api;

#[cfg(doctest)]
#[doc = include_str!("compile_fail.md")]
mod compile_fail {}
