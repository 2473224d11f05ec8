#![doc = include_str!("../README.md")]

#[doc(hidden)]
pub mod arena;
mod backoff;
mod cas_cell;
mod drop_all;
pub mod hazard;
mod integer;
mod marked;
#[doc(hidden)]
pub mod prefetch;
pub mod random;
mod range;
mod registry;
#[doc(hidden)]
pub mod spare;
mod stamped;
pub mod sync;
mod unique;

pub use backoff::Backoff;
pub use cas_cell::{CasCell, CasCellGuard};
pub use crossbeam_utils::CachePadded;
pub use drop_all::drop_all;
pub use integer::CasInteger;
pub use marked::{AtomicMarked, Marked};
pub use range::{NumberRange, RangeError};
pub use stamped::{Stamped, StampedU32};
