//! Runs each workload in a process of its own, so that none inherits another's heap or garbage,
//! and a crash or a hang costs one workload.

use std::process::{self, Command, Stdio};
use std::time::Duration;
use std::{env, fmt, io, panic, thread};

use anyhow::{Result, ensure};
use cas_testkit::child;
use itertools::Itertools;

use super::rounds;
use crate::metric::Reading;
use crate::plan::{Benchmark, Kind};
use crate::results::Row;

/// A row for each of the contenders of one workload.
pub fn measure(mut contenders: Vec<Benchmark>) -> Result<Vec<Row>> {
    let estimate = rounds::estimate(&contenders);
    if contenders[0].job.kind != Kind::Isolated {
        return in_a_worker(&contenders[0].workload(), estimate);
    }
    for benchmark in &mut contenders {
        let name = format!("{benchmark:?}");
        benchmark.job.run = Box::new(move |_| {
            let figures = in_a_worker(&name, estimate)?.remove(0).figures.into_iter();
            Ok(Reading::of(
                figures.map(|(key, it)| (key, it.spread.median)),
            ))
        });
    }
    rounds::measure(&mut contenders)
}

/// Has a child process measure the workload, or the one benchmark, called `name`.
fn in_a_worker(name: &str, estimate: Duration) -> Result<Vec<Row>> {
    let mut worker = Command::new(env::current_exe()?);
    worker.args(["--worker", name]).args(env::args_os().skip(1));
    worker.stdin(Stdio::piped());
    let ended = child::run(worker, Duration::from_secs(60) + 20 * estimate);
    let message = || ended.output.split_whitespace().join(" ");
    ensure!(ended.passed, "{}; --only can narrow it down", message());
    let rows = ended.output.lines().last().unwrap_or_default();
    Ok(serde_json::from_str(rows)?)
}

/// In that child: prints the rows as a line of JSON, or fails with a message.
pub fn serve(mut chosen: Vec<Benchmark>, name: &str) -> ! {
    fn fail(message: &dyn fmt::Display) -> ! {
        eprintln!("{message:#}");
        process::exit(1)
    }
    // The other threads would wait for ever for one that has panicked.
    panic::set_hook(Box::new(|info| fail(info)));
    // The parent holds the other end of standard input, so no worker outlives it.
    thread::spawn(|| {
        _ = io::copy(&mut io::stdin(), &mut io::sink());
        process::exit(1)
    });
    chosen.retain(|it| it.workload() == name || format!("{it:?}") == name);
    if let [only] = &mut chosen[..]
        && only.job.kind == Kind::Isolated
    {
        only.job.rounds = 1;
    }
    let rows = rounds::measure(&mut chosen).unwrap_or_else(|error| fail(&error));
    println!("\n{}", serde_json::json!(rows));
    process::exit(0)
}
