//! What the threads do. Each workload is generic, so that every type's calls are inlined into it,
//! and each checks its own result.

pub mod cost;
pub mod footprint;
pub mod history;
pub mod lock;
pub mod pool;
pub mod primitive;
pub mod probe;
pub mod ring;
pub mod scale;
pub mod sequence;
pub mod set;
pub mod shapes;
pub mod stall;
mod steps;
pub mod tally;
pub mod traffic;
mod work;

/// A turn short enough for a test.
#[cfg(test)]
const TEST_TURN: cas_bench_harness::plan::Turn = cas_bench_harness::plan::Turn {
    length: std::time::Duration::from_millis(2),
    is_last: true,
};
