//! A run, from the command line to the files.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::{Duration, Instant};
use std::{env, fs};

use anyhow::{Context, Result};

use crate::cli::Options;
use crate::plan::{Experiment, Job, Settings};
use crate::progress::Progress;
use crate::report::Report;
use crate::results::{FORMAT_VERSION, Results, Section};
use crate::select::select;
use crate::target::Target;
use crate::{crew, machine, worker};

/// Does what the command line asks. Exits with 1 if a workload failed, and 2 if nothing could run.
pub fn main(plan: fn(&Settings) -> Vec<Experiment>, targets: &[Target]) -> ExitCode {
    run(&Options::from_args(), plan, targets).unwrap_or_else(|error| {
        eprintln!("error: {error:#}");
        ExitCode::from(2)
    })
}

fn run(
    options: &Options,
    plan: fn(&Settings) -> Vec<Experiment>,
    targets: &[Target],
) -> Result<ExitCode> {
    let settings: Settings = Settings {
        quick: options.quick,
        everyone: !options.quick || !options.only.is_empty(),
        threads: options.threads.iter().copied().map(usize::from).collect(),
        cores: crew::cores(),
    };
    let plan: Vec<Experiment> = select(plan(&settings), options)?;
    let out: PathBuf = options.out.clone().unwrap_or_else(default_out);
    if let Some(name) = &options.worker {
        worker::serve(plan, name, &out);
    }
    if options.list {
        print(&listing(&plan));
        return Ok(ExitCode::SUCCESS);
    }

    // Read first: it may be the file that this run replaces, and a bad one should cost no run.
    let baseline: Option<Results> = options.baseline.as_deref().map(Results::load).transpose()?;
    let given: Option<Results> = options.from.as_deref().map(Results::load).transpose()?;
    fs::create_dir_all(out.join("plots"))
        .with_context(|| format!("can't make the folder {}", out.display()))?;
    let results: Results = given.unwrap_or_else(|| measure(plan, options.quick, &out));

    let report: Report<'_> = Report::new(&results, targets, baseline.as_ref());
    print(&report.text());
    if options.from.is_none() {
        results.save(&out.join("results.json"))?;
    }
    print(&format!(
        "\nThe report is {}\n",
        report.write(&out)?.display()
    ));
    Ok(ExitCode::from(u8::from(!results.failures.is_empty())))
}

/// A closed pipe, as under `| head`, must not cost the files.
fn print(text: &str) {
    let _ = io::stdout().write_all(text.as_bytes());
}

fn default_out() -> PathBuf {
    let workspace: Option<&Path> = Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2);
    env::var_os("CARGO_TARGET_DIR")
        .map_or_else(
            || workspace.unwrap_or(Path::new(".")).join("target"),
            PathBuf::from,
        )
        .join("bench")
}

fn total_estimate(plan: &[Experiment]) -> Duration {
    plan.iter().flat_map(|e| &e.jobs).map(Job::estimate).sum()
}

fn listing(plan: &[Experiment]) -> String {
    let mut text: String = String::new();
    for experiment in plan {
        text += &format!(
            "{}: {}\n",
            experiment.section.title,
            experiment.names().join(", ")
        );
        text += &format!("  {}\n", experiment.workloads().join("\n  "));
    }
    text + &format!("About {:.0?} in all.\n", total_estimate(plan))
}

fn measure(plan: Vec<Experiment>, quick: bool, out: &Path) -> Results {
    if cfg!(debug_assertions) {
        eprintln!("warning: this is a debug build, so its times mean nothing");
    }
    let arguments = env::args_os().skip(1);
    let mut results: Results = Results {
        format_version: FORMAT_VERSION,
        machine: machine::describe(),
        command: arguments.fold("cargo xtask bench".to_owned(), |line, argument| {
            format!("{line} {}", argument.display())
        }),
        quick,
        seconds: 0.0,
        sections: Vec::new(),
        failures: Vec::new(),
    };
    let began: Instant = Instant::now();
    let mut progress: Progress = Progress::new(total_estimate(&plan));
    for experiment in plan {
        let mut section: Section = experiment.section.clone();
        for job in &experiment.jobs {
            let name: String = experiment.name_of(job);
            progress.start(&name, job.estimate());
            match worker::delegate(&name, job.estimate(), out) {
                Ok(workload) => section.workloads.push(workload),
                Err(error) => {
                    let failure: String = format!("{name}: {error:#}");
                    progress.warn(&format!("FAILED {failure}"));
                    results.failures.push(failure);
                }
            }
        }
        if !section.workloads.is_empty() {
            results.sections.push(section);
        }
    }
    results.seconds = began.elapsed().as_secs_f64();
    results
}
