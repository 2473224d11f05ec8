//! What a run found: the contents of results.json, whose fields docs/benchmarks.md describes.

use std::collections::BTreeMap;
use std::fmt;
use std::fs::{self, File};
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;
use serde::{Deserialize, Serialize};

use crate::metric::{Curve, Metric};
use crate::stats::Spread;

/// The newest format that this program reads, and the one that it writes.
pub const FORMAT_VERSION: u64 = 1;

#[derive(Debug, Serialize, Deserialize)]
pub struct Results {
    pub format_version: u64,
    pub machine: Machine,
    pub command: String,
    pub quick: bool,
    pub seconds: f64,
    pub sections: Vec<Section>,
    /// A message for each workload that failed its check, crashed or hung, and so has no figures.
    pub failures: Vec<String>,
}

#[derive(Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Machine {
    pub cpu: String,
    pub cores: usize,
    pub system: String,
    pub compiler: String,
    /// Whether threads could be pinned to cores.
    pub pinned: bool,
}

impl fmt::Display for Machine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let plural = if self.cores == 1 { "" } else { "s" };
        let pinned = if self.pinned { "pinned" } else { "not pinned" };
        write!(f, "{}, {} core{plural}, ", self.cpu, self.cores)?;
        write!(f, "{}, {}; threads {pinned}", self.system, self.compiler)
    }
}

/// Structures that do the same job, in the report's order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ValueEnum)]
#[serde(rename_all = "snake_case")]
pub enum Family {
    Queue,
    Array,
    Bounded,
    Ring,
    Channel,
    Stack,
    Map,
    List,
    Tree,
    Locks,
    Core,
    Check,
}

impl Family {
    /// Its name on the command line.
    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    pub const fn title(self) -> &'static str {
        match self {
            Self::Queue => "Unbounded queues",
            Self::Array => "Bounded queues",
            Self::Bounded => "Bounded queues that wait",
            Self::Ring => "Rings",
            Self::Channel => "Channels",
            Self::Stack => "Stacks",
            Self::Map => "Ordered maps",
            Self::List => "Lists",
            Self::Tree => "Trees",
            Self::Locks => "Locks",
            Self::Core => "Primitives",
            Self::Check => "The linearizability checker",
        }
    }
}

/// Workloads that share a table.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Section {
    pub family: Family,
    /// `family/section`.
    pub name: String,
    pub title: String,
    /// What was done, and what a figure means.
    pub about: String,
    /// The metric that ratios and winners are about; none if the rows do different work.
    pub lead: Option<Metric>,
    /// The types to compare: one of ours, then its rival.
    pub pairs: Vec<(String, String)>,
    /// Whether the workloads differ only in their number of threads.
    pub sweep: bool,
    pub workloads: Vec<Workload>,
}

/// The same work, done by each contender.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Workload {
    pub name: String,
    pub threads: usize,
    pub rows: Vec<Row>,
}

/// One contender on one workload.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Row {
    /// The type's path, as code writes it.
    #[serde(rename = "type")]
    pub name: String,
    pub figures: BTreeMap<Metric, Figure>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub curves: BTreeMap<Curve, Vec<(f64, f64)>>,
}

/// One metric over all the rounds, with a sample for each round.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Figure {
    #[serde(flatten)]
    pub spread: Spread,
    pub samples: Vec<f64>,
}

/// Whether the type is from this project.
pub fn is_ours(name: &str) -> bool {
    name.starts_with("cas_")
}

/// A type's name in a table: ours go without their crate.
pub fn short_name(name: &str) -> &str {
    let rest = name.split_once("::").filter(|_| is_ours(name));
    rest.map_or(name, |(_, rest)| rest)
}

impl Row {
    pub fn median(&self, metric: Metric) -> Option<f64> {
        Some(self.figures.get(&metric)?.spread.median)
    }
}

impl Section {
    pub fn rows(&self) -> impl Iterator<Item = &Row> {
        self.workloads.iter().flat_map(|workload| &workload.rows)
    }
}

impl Workload {
    pub fn row(&self, name: &str) -> Option<&Row> {
        self.rows.iter().find(|row| row.name == name)
    }

    pub fn figure(&self, name: &str, metric: Metric) -> Option<&Figure> {
        self.row(name)?.figures.get(&metric)
    }

    /// How many times better `ours` did than `rival`, taken round by round so that drift cancels.
    pub fn ratio(&self, ours: &str, rival: &str, metric: Metric) -> Option<Spread> {
        let ours = self.figure(ours, metric)?.samples.iter();
        let rounds = ours.zip(&self.figure(rival, metric)?.samples);
        let ratio = |(a, b)| {
            if metric.more_is_better() {
                a / b
            } else {
                b / a
            }
        };
        Spread::of(&Vec::from_iter(rounds.map(ratio)))
    }
}

impl Results {
    /// Reads a results.json. An error names the file and its fault.
    pub fn load(path: &Path) -> Result<Self> {
        Self::read(path).with_context(|| format!("can't read results from {}", path.display()))
    }

    fn read(path: &Path) -> Result<Self> {
        const LIMIT: u64 = 64 << 20;
        let mut bytes = Vec::new();
        File::open(path)?.take(LIMIT + 1).read_to_end(&mut bytes)?;
        ensure!(bytes.len() as u64 <= LIMIT, "it is over 64 MiB");
        let bytes = bytes.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(&bytes);
        // The version is read first, so that a newer file isn't called damaged.
        #[derive(Deserialize)]
        struct Version {
            format_version: u64,
        }
        let Version { format_version } =
            serde_json::from_slice(bytes).context("it isn't a results.json, or is damaged")?;
        ensure!(
            (1..=FORMAT_VERSION).contains(&format_version),
            "it has format version {format_version}, and this program reads version \
             {FORMAT_VERSION}; use the program that wrote it, or measure again"
        );
        serde_json::from_slice(bytes).context("it is damaged")
    }

    /// Replaces `path` in one step, so that an interrupted run leaves the old file whole.
    pub fn save(&self, path: &Path) -> Result<()> {
        let draft = path.with_extension("json.part");
        fs::write(&draft, serde_json::to_vec_pretty(self)?)
            .and_then(|()| fs::rename(&draft, path))
            .with_context(|| format!("can't write {}", path.display()))
    }

    pub fn workload(&self, section: &str, name: &str) -> Option<&Workload> {
        let section = self.sections.iter().find(|s| s.name == section)?;
        section.workloads.iter().find(|w| w.name == name)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Release 0.1.0 wrote this file. It has every family, metric and curve of that release.
    #[test]
    fn a_released_file_opens_whole() {
        let path = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/results-v1.json");
        let stored: serde_json::Value = serde_json::from_slice(&fs::read(path).unwrap()).unwrap();
        let results = Results::load(path.as_ref()).unwrap();
        assert_eq!(serde_json::to_value(results).unwrap(), stored);
    }
}
