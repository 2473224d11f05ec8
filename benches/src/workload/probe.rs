//! Times single calls, or compiles to nothing.

use std::time::Instant;

use hdrhistogram::Histogram;

use crate::metric::{Metric, Reading};

/// What a thread wraps around each call. Only if `LATENCY` does it read the clock.
pub struct Probe<const LATENCY: bool>(Option<Histogram<u64>>);

impl<const LATENCY: bool> Probe<LATENCY> {
    pub fn new() -> Self {
        Self(LATENCY.then(|| Histogram::new_with_max(1 << 40, 2).expect("the bounds are valid")))
    }

    #[inline(always)]
    pub fn start(&self) -> Option<Instant> {
        LATENCY.then(Instant::now)
    }

    #[inline(always)]
    pub fn stop(&mut self, began: Option<Instant>) {
        if let (Some(began), Some(times)) = (began, &mut self.0) {
            times.saturating_record(began.elapsed().as_nanos() as u64);
        }
    }

    /// The percentiles of all threads' calls, and their mean as `mean`; `None` if none was timed.
    pub fn report(probes: impl Iterator<Item = Self>, mean: Option<Metric>) -> Option<Reading> {
        let all = probes
            .filter_map(|probe| probe.0)
            .reduce(|all, one| all + one)?;
        let metrics = [Metric::P50, Metric::P99, Metric::P999, Metric::Worst];
        let times = [0.5, 0.99, 0.999, 1.0].map(|q| all.value_at_quantile(q) as f64);
        let mean = mean.map(|metric| (metric, all.mean()));
        Some(Reading::of(metrics.into_iter().zip(times).chain(mean)))
    }
}
