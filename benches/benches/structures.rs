//! `cargo bench`: every workload that measures throughput, under criterion.
//!
//! A workload's threads run until a deadline and not for a number of calls. So one iteration of
//! criterion's is one such turn, and its value is the turn's time for each item or call.
#![cfg_attr(loom, allow(unused))]

use std::time::Duration;

use criterion::measurement::{Measurement, ValueFormatter, WallTime};
use criterion::{Criterion, SamplingMode};

/// Nanoseconds with their fraction, which a `Duration` would round away.
struct Nanos;

impl Measurement for Nanos {
    type Intermediate = ();
    type Value = f64;

    fn start(&self) {}
    fn end(&self, (): ()) -> f64 {
        unreachable!("every benchmark times itself, with `iter_custom`")
    }
    fn add(&self, a: &f64, b: &f64) -> f64 {
        a + b
    }
    fn zero(&self) -> f64 {
        0.0
    }
    fn to_f64(&self, value: &f64) -> f64 {
        *value
    }
    fn formatter(&self) -> &dyn ValueFormatter {
        WallTime.formatter()
    }
}

fn main() {
    // There are hundreds of benchmarks, so the defaults are short. Flags override them.
    let mut criterion = Criterion::default()
        .with_measurement(Nanos)
        .sample_size(10)
        .nresamples(10_000)
        .warm_up_time(Duration::from_millis(50))
        .measurement_time(Duration::from_secs(1))
        .configure_from_args();
    #[cfg(not(loom))]
    for mut benchmark in cas_benches::timed_benchmarks() {
        let (workload, contender) = (benchmark.workload(), benchmark.contender);
        let mut turn = |is_last| {
            let nanos = benchmark.time_a_turn(is_last);
            nanos.unwrap_or_else(|error| panic!("{workload}/{contender}: {error:#}"))
        };
        // The first turn may fill a structure and the last checks it, so neither is a sample.
        let mut first = None;
        let mut group = criterion.benchmark_group(&workload);
        group.sampling_mode(SamplingMode::Flat);
        group.bench_function(contender, |bencher| {
            first.get_or_insert_with(|| turn(false));
            bencher.iter_custom(|turns| (0..turns).map(|_| turn(false)).sum());
        });
        if first.is_some() {
            turn(true);
        }
    }
    criterion.final_summary();
}
