//! The four algorithms, guarding no data.
//!
//! A raw lock knows its holder, so `release` is safe: it refuses any other thread.
//!
//! ```
//! use cas_locks::{NotHolder, raw::RawFifoLock};
//!
//! static LOCK: RawFifoLock = RawFifoLock::new();
//!
//! LOCK.acquire();
//! let stranger = std::thread::spawn(|| LOCK.release());
//! assert_eq!(stranger.join().unwrap(), Err(NotHolder));
//! assert_eq!(LOCK.release(), Ok(()));
//! ```
//!
//! [`RawTryLock`] and [`RawFifoLock`] also implement [`lock_api::RawMutex`]. A hold taken through
//! that trait belongs to its guard, and `release` refuses it, even on the holder's thread.

mod common;
mod fifo;
mod reentrant;
mod try_lock;

pub use crate::identity::ThreadIdentity;
pub use fifo::RawFifoLock;
pub use reentrant::{RawReentrantFifoLock, RawReentrantTryLock};
pub use try_lock::RawTryLock;
