//! Measures one workload. Its contenders take turns, so that the machine's drift hits all alike.

use std::time::Duration;

use anyhow::{Context, Result};
use itertools::Itertools;

use crate::metric::{Metric, Reading};
use crate::plan::{Benchmark, Turn};
use crate::results::{Figure, Row};
use crate::stats::Spread;

/// Roughly how long these take.
pub fn estimate(benchmarks: &[Benchmark]) -> Duration {
    benchmarks.iter().map(|each| each.job.estimate()).sum()
}

/// A row for each of `benchmarks`, which all run the same workload.
pub fn measure(benchmarks: &mut [Benchmark]) -> Result<Vec<Row>> {
    let job = &benchmarks.first().context("no such workload")?.job;
    let (warm_ups, turns, length) = (job.turns() - job.rounds, job.turns(), job.length);
    let mut order = benchmarks.iter_mut().map(|b| (b, Vec::new())).collect_vec();
    for round in 1..=turns {
        let is_last = round == turns;
        // A different contender goes first in each round.
        for place in 0..order.len() {
            let index = (place + round as usize - 1) % order.len();
            let (benchmark, readings) = &mut order[index];
            let reading = (benchmark.job.run)(Turn { length, is_last });
            readings
                .extend(Some(reading.context(benchmark.contender)?).filter(|_| round > warm_ups));
        }
    }
    let rows = order.iter();
    rows.map(|(b, readings)| summarise(b.contender, readings).context(b.contender))
        .collect()
}

fn summarise(name: &str, readings: &[Reading]) -> Result<Row> {
    let mut row = Row::default();
    name.clone_into(&mut row.name);
    for (&curve, points) in readings.iter().flat_map(|reading| &reading.curves) {
        let mean = row.curves.entry(curve).or_default();
        mean.resize(points.len(), (0.0, 0.0));
        for (mean, &(x, y)) in mean.iter_mut().zip(points) {
            *mean = (x, mean.1 + y / readings.len() as f64);
        }
    }
    for &metric in readings[0].values.keys() {
        let samples = readings.iter().map(|r| r.values[&metric]).collect_vec();
        let spread = Spread::of(&samples);
        let mut spread = spread.with_context(|| format!("its {} isn't finite", metric.label()))?;
        if metric == Metric::Worst {
            spread.high = samples.iter().copied().fold(0.0, f64::max);
            spread.median = spread.high;
        }
        row.figures.insert(metric, Figure { spread, samples });
    }
    Ok(row)
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

    use super::*;
    use crate::plan::{Contender, Plan, Settings};
    use crate::results::Family;

    #[test]
    fn contenders_alternate_and_a_failure_names_its_contender() {
        static TURNS: AtomicU32 = AtomicU32::new(0);
        let settings = &Settings::new(true, 2);
        let mut plan = Plan::new(settings);
        for name in ["a", "b"] {
            let run = Box::new(|_| {
                let turn = TURNS.fetch_add(1, Relaxed);
                anyhow::ensure!(turn != 9, "lost an item");
                Ok(Reading::of([(Metric::Time, turn.into())]))
            });
            let mut job = settings.timed("w", 1, run);
            job.rounds = 3;
            Contender(Family::Core, name)
                .section("s", "", "")
                .add(&mut plan, [job]);
        }
        let rows = measure(&mut plan.benchmarks).unwrap();
        assert_eq!(rows[0].figures[&Metric::Time].samples, [3., 4., 7.]);
        assert_eq!(rows[1].figures[&Metric::Time].samples, [2., 5., 6.]);
        let error = measure(&mut plan.benchmarks).unwrap_err();
        assert_eq!(format!("{error:#}"), "b: lost an item");
    }
}
