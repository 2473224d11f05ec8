//! Has the contenders of one workload take turns.
//!
//! Criterion finishes one benchmark before it starts the next, which lets the machine drift between
//! rivals. So each contender gets a criterion of its own, on a thread of its own, and waits for a
//! baton before each sample.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::{self, ScopedJoinHandle};
use std::time::Duration;

use anyhow::{Context, Result};
use criterion::measurement::WallTime;
use criterion::{BenchmarkGroup, Criterion, SamplingMode};
use serde_json::Value;

use crate::metric::Metric;
use crate::plan::{Contender, Job, Reading, Sampler, Turn};
use crate::results::{Figure, Row, Workload};
use crate::stats::Spread;

/// A contender's end of the baton: it says that it is idle, and is then given a turn.
struct Baton {
    idle: Sender<()>,
    turns: Receiver<Turn>,
}

impl Baton {
    fn wait(&self) -> Result<Turn> {
        self.idle.send(())?;
        Ok(self.turns.recv()?)
    }
}

/// Measures `job`, whose full name is `name`. Criterion keeps its own files under `home`.
pub fn measure(job: Job, name: &str, home: &Path) -> Result<Workload> {
    let Job {
        sampler,
        warms_up,
        rounds,
        length,
        contenders,
        ..
    }: Job = job;
    let rows: Result<Vec<Row>> = thread::scope(|scope| {
        let mut batons: Vec<(Sender<Turn>, Receiver<()>)> = Vec::new();
        let mut players: Vec<ScopedJoinHandle<'_, Result<Row>>> = Vec::new();
        for mut contender in contenders {
            let (give, turns): (Sender<Turn>, Receiver<Turn>) = mpsc::channel();
            let (idle, is_idle): (Sender<()>, Receiver<()>) = mpsc::channel();
            players.push(scope.spawn(move || {
                let baton: Baton = Baton { idle, turns };
                let row: Result<Row> = match sampler {
                    Sampler::Criterion => sample(&mut contender, &baton, rounds, name, home),
                    Sampler::Plain => repeat(&mut contender, &baton, rounds, warms_up),
                };
                let who: &str = contender.name;
                // Its structure is freed before the baton says that the machine is quiet again.
                drop(contender);
                row.context(who)
            }));
            // A contender that has failed or finished hangs up, which is as good as idle.
            let _ = is_idle.recv();
            batons.push((give, is_idle));
        }
        let turns: usize = rounds + usize::from(warms_up);
        for round in 1..=turns {
            let is_last: bool = round == turns;
            for (give, is_idle) in &batons {
                let _ = give.send(Turn { length, is_last });
                let _ = is_idle.recv();
            }
            // Nobody always goes first.
            batons.rotate_left(1);
        }
        drop(batons);
        let ended = players.into_iter().map(ScopedJoinHandle::join);
        ended
            .map(|row| row.expect("a contender panicked"))
            .collect()
    });
    Ok(Workload {
        name: job.name,
        threads: job.threads,
        rows: rows?,
    })
}

fn repeat(contender: &mut Contender, baton: &Baton, rounds: usize, warms_up: bool) -> Result<Row> {
    if warms_up {
        (contender.run)(baton.wait()?)?;
    }
    let readings = (0..rounds).map(|_| (contender.run)(baton.wait()?));
    let readings: Vec<Reading> = readings.collect::<Result<_>>()?;
    summarise(contender.name, readings)
}

fn sample(
    contender: &mut Contender,
    baton: &Baton,
    rounds: usize,
    workload: &str,
    home: &Path,
) -> Result<Row> {
    let mut criterion: Criterion = Criterion::default()
        .output_directory(home)
        .without_plots()
        .retain_baseline("none".to_owned(), false)
        .nresamples(1001)
        .confidence_level(0.9)
        .sample_size(rounds)
        // One turn of warm-up.
        .warm_up_time(Duration::from_nanos(1))
        // A turn ends by the clock, and is reported as what criterion's iterations would cost at
        // its rate. Asking for very many keeps the fractions of a nanosecond.
        .measurement_time(Duration::from_secs(10_000_000));
    let (group_id, id): (String, String) = (slug(workload), slug(contender.name));
    let mut readings: Result<Vec<Reading>> = Ok(Vec::new());
    let mut take_turn = |readings: &mut Vec<Reading>| -> Result<f64> {
        let reading: Reading = (contender.run)(baton.wait()?)?;
        let nanos: Option<f64> = reading.get(Metric::Time).filter(|time| time.is_normal());
        readings.push(reading);
        nanos.context("a turn got nothing done")
    };
    let mut group: BenchmarkGroup<'_, WallTime> = criterion.benchmark_group(&group_id);
    group.sampling_mode(SamplingMode::Flat);
    group.bench_function(&id, |bencher| {
        bencher.iter_custom(|iterations: u64| {
            // Criterion can't be stopped, so after a failure it idles through its samples.
            match readings.as_mut().map(&mut take_turn) {
                Ok(Ok(nanos)) => return Duration::from_secs_f64(nanos * iterations as f64 / 1e9),
                Ok(Err(error)) => readings = Err(error),
                Err(_) => {}
            }
            Duration::from_nanos(1)
        });
    });
    group.finish();

    let mut row: Row = summarise(contender.name, readings?.split_off(1))?;
    let estimates: PathBuf = home.join(group_id).join(id).join("new/estimates.json");
    if let Some(figure) = row.figures.get_mut(&Metric::Time) {
        figure.spread = criterions_median(&estimates)
            .with_context(|| format!("can't read {}", estimates.display()))?;
    }
    Ok(row)
}

fn criterions_median(estimates: &Path) -> Result<Spread> {
    let json: Value = serde_json::from_slice(&fs::read(estimates)?)?;
    let number = |path: &str| {
        json.pointer(path)
            .and_then(Value::as_f64)
            .context(path.to_owned())
    };
    Ok(Spread {
        median: number("/median/point_estimate")?,
        low: number("/median/confidence_interval/lower_bound")?,
        high: number("/median/confidence_interval/upper_bound")?,
    })
}

fn summarise(name: &str, readings: Vec<Reading>) -> Result<Row> {
    let mut row: Row = Row {
        name: name.to_owned(),
        figures: BTreeMap::new(),
        curves: BTreeMap::new(),
    };
    let rounds: f64 = readings.len() as f64;
    let mut columns: BTreeMap<Metric, Vec<f64>> = BTreeMap::new();
    for reading in readings {
        for (metric, value) in reading.values {
            columns.entry(metric).or_default().push(value);
        }
        for (curve, points) in reading.curves {
            let mean: &mut Vec<(f64, f64)> = row.curves.entry(curve).or_default();
            mean.resize(points.len(), (0.0, 0.0));
            for (mean, (x, y)) in mean.iter_mut().zip(points) {
                *mean = (x, mean.1 + y / rounds);
            }
        }
    }
    for (metric, samples) in columns {
        let mut spread: Spread = Spread::of(&samples)
            .with_context(|| format!("its {} is not a number", metric.label()))?;
        if metric == Metric::Worst {
            spread.high = samples.iter().copied().fold(0.0, f64::max);
            spread.median = spread.high;
        }
        row.figures.insert(metric, Figure { spread, samples });
    }
    Ok(row)
}

/// `text` as a file name that every system accepts.
pub fn slug(text: &str) -> String {
    let words = text.split(|c: char| !c.is_ascii_alphanumeric());
    let words: Vec<&str> = words.filter(|word| !word.is_empty()).collect();
    words.join("-").to_lowercase()
}

#[cfg(test)]
mod tests {
    use std::sync::{Arc, Mutex};

    use super::*;
    use crate::plan::{Runner, Settings};

    fn measure_pair(test: &str, fail_at: usize) -> (Result<Workload>, String) {
        let order = Arc::new(Mutex::new(String::new()));
        let entry = |name: &'static str, nanos: f64| -> (&'static str, Runner) {
            let order = Arc::clone(&order);
            let run = move |_| {
                let mut order = order.lock().unwrap();
                order.push_str(name);
                anyhow::ensure!(order.len() != fail_at, "lost an item");
                Ok(Reading::default().with(Metric::Time, nanos))
            };
            (name, Box::new(run))
        };
        let settings = Settings {
            quick: true,
            everyone: false,
            threads: vec![],
            cores: 2,
        };
        let job = settings
            .timed("w", 1)
            .between([entry("a", 1.25), entry("b", 5.0)]);
        let home = std::env::temp_dir().join(format!("cas-bench-{test}-{}", std::process::id()));
        let workload = measure(job, "f/s/w", &home);
        fs::remove_dir_all(home).unwrap();
        (workload, order.lock().unwrap().clone())
    }

    #[test]
    fn contenders_alternate_and_criterion_gets_their_times() {
        let (workload, order) = measure_pair("alternate", 0);
        assert_eq!(order, "abbaabbaabbaabbaabbaab");
        let workload = workload.unwrap();
        let figure = workload.figure("a", Metric::Time).unwrap();
        assert!((figure.spread.median - 1.25).abs() < 1e-3);
        assert_eq!(figure.samples.len(), 10);
        assert_eq!(workload.ratio("a", "b", Metric::Time).unwrap().median, 4.0);
    }

    #[test]
    fn a_failed_check_names_its_contender_and_gives_no_figures() {
        let error = measure_pair("fail", 3).0.unwrap_err();
        assert_eq!(format!("{error:#}"), "b: lost an item");
    }
}
