//! What a run covers: the command line, and the crates and structures that it picks.

use std::collections::BTreeMap;
use std::fmt;
use std::hash::{BuildHasher, RandomState};
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use cargo_metadata::MetadataCommand;
use clap::ValueEnum;

/// What to verify.
#[derive(Clone, Debug, clap::Args)]
pub struct Args {
    /// The crates to verify, such as core or queue [default: all]
    #[arg(value_name = "CRATE")]
    pub(super) crates: Vec<String>,
    /// Repeat the scenarios of an earlier run [default: random]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// More preemptions, longer runs, AddressSanitizer and the audit of orderings
    #[arg(long)]
    pub(super) deep: bool,
    /// Only this structure, named as in the table (repeatable)
    #[arg(long, value_name = "STRUCTURE", value_delimiter = ',')]
    pub(super) only: Vec<String>,
    /// Only this check (repeatable)
    #[arg(long = "check", value_name = "KIND", value_delimiter = ',')]
    checks: Vec<Check>,
    /// Only the loom scenarios, stress tests and mutants whose name contains this text
    #[arg(long, value_name = "TEXT")]
    pub(super) scenario: Option<String>,
}

/// A column of the table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, ValueEnum, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Check {
    Tests,
    Loom,
    Histories,
    Progress,
    Mutants,
    Asan,
    Orderings,
}

impl Check {
    pub(super) fn is_deep(self) -> bool {
        self > Self::Mutants
    }
}

impl fmt::Display for Check {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}

/// A package that has a test target called `verify`.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Crate {
    /// Its name on the command line: the package's, without `cas-`.
    pub(super) name: String,
    pub(super) package: String,
    /// Relative to the workspace.
    pub(super) directory: PathBuf,
}

/// What a structure asks of one check.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Expect {
    Pass,
    /// A control: the check must fail, with this text in its output.
    Fail(String),
    /// The check does not apply, for this reason.
    Skip(String),
}

/// A row of the table: a structure, or what belongs to a crate as a whole.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Row<'a> {
    pub(super) owner: &'a Crate,
    pub(super) name: String,
    /// Empty for a crate's row.
    pub(super) checks: BTreeMap<Check, Expect>,
}

impl Row<'_> {
    pub(super) fn is_structure(&self) -> bool {
        !self.checks.is_empty()
    }

    pub(super) fn must_pass(&self, check: Check) -> bool {
        self.checks.get(&check) == Some(&Expect::Pass)
    }
}

#[derive(Debug)]
pub(super) struct Plan {
    pub(super) args: Args,
    pub(super) root: PathBuf,
    pub(super) target: PathBuf,
    pub(super) crates: Vec<Crate>,
    pub(super) checks: Vec<Check>,
    pub(super) seed: u64,
}

impl Plan {
    pub(super) fn new(args: &Args) -> Result<Self> {
        let workspace =
            (MetadataCommand::new().no_deps().exec()).context("cannot find the workspace")?;
        let mut crates = Vec::new();
        for package in &workspace.packages {
            if (package.targets.iter()).any(|it| it.is_test() && it.name == "verify") {
                let manifest = package
                    .manifest_path
                    .strip_prefix(&workspace.workspace_root)?;
                crates.push(Crate {
                    name: package.name.trim_start_matches("cas-").to_owned(),
                    package: package.name.to_string(),
                    directory: manifest
                        .parent()
                        .context("a manifest has no folder")?
                        .into(),
                });
            }
        }
        crates.sort();
        ensure_known("crate", &args.crates, crates.iter().map(|it| &*it.name))?;
        crates.retain(|it| is_chosen(&args.crates, &it.name));
        let mut checks = Check::value_variants().to_vec();
        checks.retain(|check| match args.checks[..] {
            [] => args.deep || !check.is_deep(),
            _ => args.checks.contains(check),
        });
        Ok(Self {
            args: args.clone(),
            root: workspace.workspace_root.into(),
            target: workspace.target_directory.into(),
            crates,
            checks,
            seed: (args.seed).unwrap_or_else(|| RandomState::new().hash_one(()) % 1_000_000),
        })
    }

    pub(super) fn has(&self, check: Check) -> bool {
        self.checks.contains(&check)
    }

    pub(super) fn covers(&self, structure: &Row<'_>) -> bool {
        is_chosen(&self.args.only, &structure.name)
    }

    /// A place under `target/verify`.
    pub(super) fn scratch(&self, name: &str) -> PathBuf {
        self.target.join("verify").join(name)
    }
}

/// Choosing no name chooses all.
fn is_chosen(chosen: &[String], name: &str) -> bool {
    chosen.is_empty() || chosen.iter().any(|it| it.eq_ignore_ascii_case(name))
}

/// Fails if one of the `chosen` names is not among the `known`.
pub(super) fn ensure_known<'a>(
    what: &str,
    chosen: &[String],
    known: impl Iterator<Item = &'a str>,
) -> Result<()> {
    let known: Vec<_> = known.collect();
    for name in chosen {
        let found = known.iter().any(|it| it.eq_ignore_ascii_case(name));
        ensure!(found, "no {what} `{name}`; there are: {}", known.join(", "));
    }
    Ok(())
}
