//! Measures the chosen workloads one after another, and shows how far it has got.

use std::env::consts::{ARCH, OS};
use std::process::Command;
use std::time::{Duration, Instant};
use std::{env, fs};

use indicatif::{ProgressBar, ProgressStyle};
use itertools::Itertools;

use super::{rounds::estimate, worker};
use crate::plan::{Benchmark, group_by};
use crate::results::{FORMAT_VERSION, Machine, Results, Workload};
use crate::threads;

/// Measures all of `chosen`.
pub fn measure(chosen: Vec<Benchmark>, quick: bool) -> Results {
    if cfg!(debug_assertions) {
        eprintln!("warning: this is a debug build, so its times mean nothing");
    }
    let mut progress = Progress::new(estimate(&chosen));
    let (mut sections, mut failures) = (Vec::new(), Vec::new());
    for members in group_by(chosen, |benchmark| benchmark.section.name.clone()) {
        let mut section = members[0].section.clone();
        let pairs = members.iter().flat_map(|member| &member.section.pairs);
        let pairs = group_by(pairs.unique().cloned().collect(), |pair| pair.0.clone());
        section.pairs = pairs.concat();
        for contenders in group_by(members, |benchmark| benchmark.job.name.clone()) {
            let (full_name, job) = (contenders[0].workload(), &contenders[0].job);
            let (name, threads) = (job.name.clone(), job.threads);
            progress.start(&full_name, estimate(&contenders));
            match worker::measure(contenders) {
                Ok(rows) => section.workloads.push(Workload {
                    name,
                    threads,
                    rows,
                }),
                Err(error) => {
                    let failure = format!("{full_name}: {error:#}");
                    progress.bar.suspend(|| eprintln!("FAILED {failure}"));
                    failures.push(failure);
                }
            }
        }
        sections.push(section);
    }
    progress.bar.finish_and_clear();
    sections.retain(|section| !section.workloads.is_empty());
    let arguments = env::args_os().skip(1).map(|a| format!(" {}", a.display()));
    Results {
        format_version: FORMAT_VERSION,
        machine: this_machine(),
        command: format!("cargo xtask bench{}", arguments.format("")),
        quick,
        seconds: progress.bar.elapsed().as_secs_f64(),
        sections,
        failures,
    }
}

/// A bar on a terminal, and a line now and then in a log. It counts in estimated time.
struct Progress {
    bar: ProgressBar,
    next_line: Instant,
    done: Duration,
    total: Duration,
}

impl Progress {
    fn new(total: Duration) -> Self {
        let style = ProgressStyle::with_template("{bar:30} {wide_msg}");
        Self {
            bar: ProgressBar::new(100).with_style(style.expect("the template is valid")),
            next_line: Instant::now(),
            done: Duration::ZERO,
            total,
        }
    }

    /// Announces a workload. Nothing is drawn while it runs, so as not to disturb it.
    fn start(&mut self, name: &str, estimate: Duration) {
        // The time left is scaled by how good the estimates have been. The padding keeps the
        // first few workloads from swinging it.
        let padding = self.total / 20;
        let pace = (self.bar.elapsed() + padding).div_duration_f64(self.done + padding);
        let left = (self.total - self.done).mul_f64(pace).as_secs() + 1;
        let percent = (100.0 * self.done.div_duration_f64(self.total)) as u64;
        let message = format!("{percent:>3}%  {}:{:02} left  {name}", left / 60, left % 60);
        if self.bar.is_hidden() && Instant::now() >= self.next_line {
            eprintln!("{message}");
            self.next_line = Instant::now() + Duration::from_secs(10);
        }
        self.bar.set_position(percent);
        self.bar.set_message(message);
        self.done += estimate;
    }
}

fn this_machine() -> Machine {
    let output_of = |program, arguments: &[&str]| {
        let output = Command::new(program).args(arguments).output().ok()?;
        let text = String::from_utf8_lossy(&output.stdout).trim().to_owned();
        output.status.success().then_some(text)
    };
    let cpu = match OS {
        "macos" => output_of("sysctl", &["-n", "machdep.cpu.brand_string"]),
        "windows" => env::var("PROCESSOR_IDENTIFIER").ok(),
        _ => fs::read_to_string("/proc/cpuinfo").ok().and_then(|text| {
            let line = text.lines().find(|line| line.starts_with("model name"))?;
            Some(line.split_once(':')?.1.trim().to_owned())
        }),
    };
    Machine {
        cpu: cpu.unwrap_or("unknown processor".into()),
        cores: threads::cores(),
        system: format!("{OS} {ARCH}"),
        compiler: output_of("rustc", &["--version"]).unwrap_or("unknown rustc".into()),
        pinned: threads::one(&|| threads::pin(0)),
    }
}
