//! The command line, and the benchmarks that it chooses.

use std::path::PathBuf;
use std::process;

use anyhow::{Result, ensure};
use clap::error::ErrorKind;
use clap::{CommandFactory, Parser};
use itertools::Itertools;

use crate::plan::{Benchmark, Settings};
use crate::results::{Family, short_name};

/// Measures each structure beside its rivals, and writes report.html and results.json.
#[derive(Debug, Parser)]
#[command(name = "cargo xtask bench", bin_name = "cargo xtask bench")]
pub struct Options {
    /// What to measure; all by default. `queue` includes `array`, `bounded` and `ring`
    #[arg(value_name = "FAMILY", ignore_case = true)]
    families: Vec<Family>,
    /// Shorter turns and fewer points in each sweep
    #[arg(long)]
    pub quick: bool,
    /// The thread counts of each sweep, in place of those that follow the cores
    #[arg(long, value_name = "N,...", value_delimiter = ',')]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Vec<u16>,
    /// Only these contenders, by type or by crate: Queue,SegQueue,parking_lot
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    only: Vec<String>,
    /// Only workloads whose name contains one of these: six,latency/pairs-2
    #[arg(long, value_name = "SUBSTRING,...", value_delimiter = ',')]
    workload: Vec<String>,
    /// List the chosen workloads and contenders, and measure nothing
    #[arg(long)]
    pub list: bool,
    /// List the ratios that moved beyond the noise since this results.json
    #[arg(long, value_name = "FILE")]
    pub baseline: Option<PathBuf>,
    /// Report on this results.json, and measure nothing
    #[arg(long, value_name = "FILE")]
    #[arg(conflicts_with_all = ["families", "quick", "threads", "only", "workload", "list"])]
    pub from: Option<PathBuf>,
    /// Where to write [default: target/bench]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Measure this one workload, as a child of the real run
    #[arg(long, hide = true)]
    pub worker: Option<String>,
}

impl Options {
    /// Reads the arguments, or exits with the mistake and everything that is valid.
    pub fn from_args() -> Self {
        Self::try_parse().unwrap_or_else(|error| {
            if error.kind() != ErrorKind::UnknownArgument {
                error.exit();
            }
            let message = error.to_string();
            let mistake = message.split("\nUsage:").next().unwrap_or_default();
            eprint!("{mistake}\n{}", Self::command().render_help());
            process::exit(2);
        })
    }

    pub fn settings(&self) -> Settings {
        let mut settings = Settings::new(self.quick, crate::threads::cores());
        settings.everyone |= !self.only.is_empty();
        settings.threads = self.threads.iter().map(|&count| count.into()).collect();
        settings
    }

    /// Keeps the chosen families, workloads and contenders. A filter that matches nothing is an error.
    pub fn select(&self, mut all: Vec<Benchmark>) -> Result<Vec<Benchmark>> {
        let named = |family| self.families.is_empty() || self.families.contains(&family);
        all.retain(|benchmark| match benchmark.section.family {
            family @ (Family::Array | Family::Bounded | Family::Ring) => {
                named(family) || named(Family::Queue)
            }
            family => named(family),
        });
        let workloads = all.iter().map(Benchmark::workload).unique().collect_vec();
        let parts = self.workload.iter().map(|p| p.to_lowercase()).collect_vec();
        for part in &parts {
            ensure!(
                workloads.iter().any(|name| name.contains(part)),
                "no workload's name contains `{part}`; the names are:\n  {}",
                workloads.join("\n  ")
            );
        }
        let names = all.iter().map(|b| b.contender).unique().collect_vec();
        let wanted = self.only.iter().map(|word| resolve(word, &names));
        let wanted: Vec<_> = wanted.flatten_ok().try_collect()?;
        all.retain(|b| wanted.is_empty() || wanted.contains(&b.contender));
        all.retain(|b| parts.is_empty() || parts.iter().any(|part| b.workload().contains(part)));
        ensure!(
            !all.is_empty(),
            "none of those contenders runs any of those workloads; --list shows who runs what"
        );
        Ok(all)
    }
}

/// The types that `word` means: those that a table calls so, or else those with it in their path.
fn resolve<'a>(word: &str, names: &[&'a str]) -> Result<Vec<&'a str>> {
    let is_word = |text: &str| text.eq_ignore_ascii_case(&word.trim().replace('-', "_"));
    let mut found = names.to_vec();
    if names.iter().any(|n| is_word(n) || is_word(short_name(n))) {
        found.retain(|name| is_word(name) || is_word(short_name(name)));
    } else {
        found.retain(|name| name.split("::").chain(name.split([':', '<'])).any(is_word));
    }
    let names = names.join("\n  ");
    ensure!(
        !found.is_empty(),
        "no contender is called `{word}`; the names are:\n  {names}"
    );
    Ok(found)
}

#[cfg(test)]
mod tests {
    use super::resolve;

    #[test]
    fn a_word_means_our_type_before_a_rivals() {
        let names = ["cas_queue::Queue", "scc::Queue", "parking_lot::Mutex<Vec>"];
        assert_eq!(resolve("queue", &names).unwrap(), names[..1]);
        assert_eq!(resolve("scc", &names).unwrap(), names[1..2]);
        for word in ["parking-lot", "Mutex", "Mutex<Vec>"] {
            assert_eq!(resolve(word, &names).unwrap(), names[2..]);
        }
        assert!(resolve("Que", &names).is_err());
    }
}
