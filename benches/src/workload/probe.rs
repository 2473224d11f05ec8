//! Times single calls, or compiles to nothing.

use std::time::Instant;

use cas_bench_harness::metric::Metric;
use cas_bench_harness::plan::Reading;
use hdrhistogram::Histogram;

/// What a thread wraps around each call.
pub trait Probe: Send + Sized {
    type Mark;

    fn new() -> Self;
    fn start(&self) -> Self::Mark;
    fn stop(&mut self, mark: Self::Mark);
    /// The turn's reading: `throughput`, unless reading the clock has spoilt it.
    fn report(probes: Vec<Self>, throughput: Reading) -> Reading;
}

/// For throughput: no clock is read.
pub struct Untimed;

impl Probe for Untimed {
    type Mark = ();

    fn new() -> Self {
        Self
    }

    #[inline]
    fn start(&self) {}

    #[inline]
    fn stop(&mut self, (): ()) {}

    fn report(_: Vec<Self>, throughput: Reading) -> Reading {
        throughput
    }
}

/// For latency: every call, in nanoseconds.
pub struct Stopwatch(Histogram<u64>);

impl Stopwatch {
    /// The time of all the calls together.
    pub fn total_nanos(&self) -> f64 {
        self.0.mean() * self.0.len() as f64
    }
}

impl Probe for Stopwatch {
    type Mark = Instant;

    fn new() -> Self {
        Self(Histogram::new_with_max(1 << 40, 2).expect("the bounds are valid"))
    }

    #[inline]
    fn start(&self) -> Instant {
        Instant::now()
    }

    #[inline(never)]
    fn stop(&mut self, began: Instant) {
        self.0.saturating_record(began.elapsed().as_nanos() as u64);
    }

    fn report(probes: Vec<Self>, _: Reading) -> Reading {
        let Self(mut all): Self = Self::new();
        for Self(one) in probes {
            all += one;
        }
        let at = |quantile: f64| all.value_at_quantile(quantile) as f64;
        Reading::default()
            .with(Metric::P50, at(0.5))
            .with(Metric::P99, at(0.99))
            .with(Metric::P999, at(0.999))
            .with(Metric::Worst, at(1.0))
    }
}
