//! What the threads do. Each workload is generic, so that every type's calls are inlined into it,
//! and each checks its own result.

pub mod array;
pub mod channel;
pub mod cost;
pub mod footprint;
pub mod list;
pub mod lock;
pub mod map;
pub mod pool;
pub mod primitive;
pub mod probe;
pub mod ring;
pub mod scale;
pub mod set;
pub mod shapes;
pub mod stall;
mod tally;
pub mod tasks;
pub mod traffic;
pub mod transit;
mod work;
