//! `cargo xtask bench`, from the command line to the files.

mod options;
mod rounds;
mod run;
mod worker;

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::{env, fs};

use anyhow::{Context, Result};
use itertools::Itertools;

use self::options::Options;
use crate::plan::{Benchmark, group_by};
use crate::report::Report;
use crate::results::Results;

/// Does what the command line asks. Exits with 1 if a workload failed, and 2 if nothing could run.
pub fn main() -> ExitCode {
    execute(&Options::from_args()).unwrap_or_else(|error| {
        eprintln!("error: {error:#}");
        ExitCode::from(2)
    })
}

fn execute(options: &Options) -> Result<ExitCode> {
    let chosen = options.select(crate::family::plan(&options.settings()))?;
    if let Some(name) = &options.worker {
        worker::serve(chosen, name);
    }
    if options.list {
        print(&listing(chosen));
        return Ok(ExitCode::SUCCESS);
    }
    // Read first: it may be the file that this run replaces, and a bad one should cost no run.
    let baseline = options.baseline.as_deref().map(Results::load).transpose()?;
    let stored = options.from.as_deref().map(Results::load).transpose()?;
    let out = options.out.clone().unwrap_or_else(default_out);
    fs::create_dir_all(out.join("plots"))
        .with_context(|| format!("can't make the folder {}", out.display()))?;
    let results = stored.unwrap_or_else(|| run::measure(chosen, options.quick));
    let saved = (options.from.is_none()).then(|| results.save(&out.join("results.json")));

    let report = Report::new(&results, baseline.as_ref())?;
    print(&report.text);
    saved.transpose()?;
    let page = report.write(&out)?;
    print(&format!("\nThe report is {}\n", page.display()));
    Ok(ExitCode::from(u8::from(!results.failures.is_empty())))
}

/// Ignores a closed pipe, as under `| head`, so that the files are still written.
fn print(text: &str) {
    let _ = io::stdout().write_all(text.as_bytes());
}

fn default_out() -> PathBuf {
    let usual = Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("target");
    let target = env::var_os("CARGO_TARGET_DIR").map_or(usual, PathBuf::from);
    target.join("bench")
}

fn listing(chosen: Vec<Benchmark>) -> String {
    let (mut text, total) = (String::new(), rounds::estimate(&chosen));
    for section in group_by(chosen, |benchmark| benchmark.section.name.clone()) {
        let contenders = section.iter().map(|b| b.contender).unique().join(", ");
        let workloads = section.iter().map(|b| b.workload()).unique().join("\n  ");
        text += &format!(
            "{}: {contenders}\n  {workloads}\n",
            section[0].section.title
        );
    }
    text + &format!("About {total:.0?} in all.\n")
}
