//! Times single calls, or compiles to nothing.

use std::time::{Duration, Instant};

use fastrand::Rng;
use hdrhistogram::Histogram;

use crate::metric::{Metric, Reading};

/// What a thread wraps around each call. Only if `LATENCY` does it read the clock.
pub struct Probe<const LATENCY: bool> {
    /// The calls to let go by before the next that is timed.
    skips: u32,
    /// Boxed, so that the rest of a thread's state can stay in registers.
    samples: Option<Box<Samples>>,
}

struct Samples {
    times: Histogram<u64>,
    most_skips: u32,
    random: Rng,
}

impl<const LATENCY: bool> Probe<LATENCY> {
    /// Times every call. That slows a tight loop several times over, and so thins its contention.
    pub fn new() -> Self {
        Self::one_in(1, 0)
    }

    /// Times one call in `stride`, at random, so that it can't fall in step with a type's blocks.
    pub fn one_in(stride: u32, seed: u64) -> Self {
        let samples = LATENCY.then(|| {
            Box::new(Samples {
                times: Histogram::new_with_max(1 << 40, 2).expect("the bounds are valid"),
                most_skips: 2 * (stride - 1),
                random: Rng::with_seed(seed),
            })
        });
        Self { skips: 0, samples }
    }

    /// A call that is started and never stopped is left out, and still counts towards the stride.
    #[inline(always)]
    pub fn start(&mut self) -> Option<Instant> {
        if !LATENCY {
            return None;
        }
        if self.skips > 0 {
            self.skips -= 1;
            return None;
        }
        self.skips = self.samples.as_mut()?.draw_skips();
        Some(Instant::now())
    }

    #[inline(always)]
    pub fn stop(&mut self, began: Option<Instant>) {
        if let Some(began) = began {
            self.record(began.elapsed());
        }
    }

    #[inline(always)]
    pub fn record(&mut self, time: Duration) {
        if let Some(samples) = &mut self.samples {
            samples.record(time);
        }
    }

    /// The percentiles of all threads' calls, and their mean as `mean`; `None` unless `LATENCY`.
    pub fn report(probes: impl Iterator<Item = Self>, mean: Option<Metric>) -> Option<Reading> {
        use Metric::{P50, P99, P999, P9999, Worst};
        Self::figures(
            probes,
            [P50, P99, P999, P9999, Worst].into_iter().chain(mean),
        )
    }

    /// Those of `metrics` that aren't percentiles are the mean.
    pub fn figures(
        probes: impl Iterator<Item = Self>,
        metrics: impl IntoIterator<Item = Metric>,
    ) -> Option<Reading> {
        let all = probes.filter_map(|probe| Some(probe.samples?.times));
        let all = all.reduce(|all, one| all + one)?;
        let figure = |quantile| all.value_at_quantile(quantile) as f64;
        let with_figure = |it: Metric| (it, it.quantile().map_or_else(|| all.mean(), figure));
        Some(Reading::of(metrics.into_iter().map(with_figure)))
    }
}

impl Samples {
    #[inline(never)]
    fn draw_skips(&mut self) -> u32 {
        self.random.u32(..=self.most_skips)
    }

    #[inline(never)]
    fn record(&mut self, time: Duration) {
        self.times.saturating_record(time.as_nanos() as u64);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sample_takes_its_share_of_every_place_in_a_block() {
        let (mut probe, mut timed) = (Probe::<true>::one_in(64, 1), [0; 64]);
        for call in 0..64 * 64 * 400 {
            timed[call % 64] += u32::from(probe.start().is_some());
        }
        assert!(timed.iter().all(|n| (300..500).contains(n)), "{timed:?}");
        let mut probe = Probe::<true>::new();
        assert!((0..100).all(|_| probe.start().is_some()));
    }
}
