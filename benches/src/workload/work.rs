//! Local work of a known length, for between calls.

use std::hint::black_box;
use std::sync::LazyLock;
use std::time::Instant;

use crate::metric::nanos_each;

/// Measured once in each process, so that all the contenders of a workload get the same work.
static NANOS_FOR_EACH_STEP: LazyLock<f64> = LazyLock::new(|| {
    const STEPS: u32 = 100_000;
    let trial = |_| {
        let began = Instant::now();
        black_box(compute(black_box(STEPS), black_box(1)));
        began.elapsed()
    };
    nanos_each((0..30).map(trial).min().unwrap_or_default(), STEPS.into())
});

/// Arithmetic that touches no memory, where each step waits for the last.
#[derive(Clone, Copy)]
pub struct Work {
    steps: u32,
    state: u64,
}

impl Work {
    pub fn lasting(nanos: u32) -> Self {
        let steps = match f64::from(nanos) {
            0.0 => 0,
            nanos => (nanos / *NANOS_FOR_EACH_STEP).round().clamp(1.0, 1e6) as u32,
        };
        Self { steps, state: 1 }
    }

    #[inline]
    pub fn run(&mut self) {
        if self.steps != 0 {
            self.state = black_box(compute(self.steps, self.state));
        }
    }
}

#[inline(never)]
fn compute(steps: u32, state: u64) -> u64 {
    let step = |state: u64, _| state.wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(17);
    (0..steps).fold(state, step)
}
