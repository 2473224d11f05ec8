//! Builds and runs cas-verify's binaries, one for each crate.
//!
//! `BINARY list` prints `STRUCTURE CHECK run|skip|fail TEXT`, parted by tabs, for each check of
//! each structure. `BINARY STRUCTURE CHECK` runs one, set up by `CAS_*` variables, and prints
//! `count N UNIT` lines.

use std::collections::BTreeMap;
use std::process::Command;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};
use clap::ValueEnum;

use super::cargo::{self, Build, Executable};
use super::copy::Copy;
use super::jobs::{self, Ended, Task};
use super::report::{Report, Row};
use super::{Check, Crate, Plan, name};

/// What a structure asks of one check.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Expect {
    Pass,
    /// A control: the check must fail, with this text in its output.
    Fail(String),
    /// The check does not apply, for this reason.
    Skip(String),
}

#[derive(Debug)]
pub(super) struct Structure {
    pub(super) owner: Crate,
    pub(super) name: String,
    pub(super) checks: BTreeMap<Check, Expect>,
}

impl Structure {
    pub(super) fn row(&self) -> Row {
        Row::new(self.owner, &self.name)
    }

    pub(super) fn must_pass(&self, check: Check) -> bool {
        self.checks.get(&check) == Some(&Expect::Pass)
    }
}

/// The build in which a check runs.
pub(super) fn build_for(check: Check) -> Build {
    if check == Check::Loom {
        Build::Loom
    } else {
        Build::Steps
    }
}

/// The binaries, built from the workspace or from a copy of it.
#[derive(Debug)]
pub(super) struct Harness<'a> {
    plan: &'a Plan,
    binaries: Vec<(Build, Executable)>,
}

impl<'a> Harness<'a> {
    pub(super) fn build(plan: &'a Plan, copy: Option<&Copy>, builds: &[Build]) -> Result<Self> {
        let mut binaries: Vec<(Build, Executable)> = Vec::new();
        for &build in builds {
            let mut command: Command = plan.workspace.cargo("test", build);
            command.args(["--no-run", "--test", "verify"]);
            for owner in &plan.crates {
                command.args(["--package", &owner.package()]);
            }
            let mut what: String = format!("the {} checks", build.name());
            if let Some(copy) = copy {
                // The build directory stays the same, so the dependencies are compiled once.
                let target: String = format!("{}-{}", copy.name, build.name());
                command.current_dir(&copy.root);
                command.env("CARGO_TARGET_DIR", plan.workspace.scratch(&target));
                what = format!("{what}, {}", copy.name);
            }
            let built: Vec<Executable> = cargo::compile(command, &what)?;
            binaries.extend(built.into_iter().map(|binary| (build, binary)));
        }
        Ok(Self { plan, binaries })
    }

    fn binary(&self, owner: Crate, build: Build) -> Command {
        let mut binaries = self.binaries.iter();
        let (_, binary) = binaries
            .find(|(built, binary)| {
                *built == build
                    && binary
                        .manifest
                        .ends_with(format!("{}/Cargo.toml", owner.directory()))
            })
            .expect("each check that runs was built");
        Command::new(&binary.path)
    }

    /// Every structure of the chosen crates.
    pub(super) fn structures(&self) -> Result<Vec<Structure>> {
        let mut structures: Vec<Structure> = Vec::new();
        let (build, _) = self.binaries.first().context("nothing was built")?;
        for &owner in &self.plan.crates {
            let mut command: Command = self.binary(owner, *build);
            command.arg("--describe");
            let ended: Ended = jobs::run(command, Duration::from_secs(60));
            ensure!(ended.passed, "{}: {}", owner.package(), ended.output);
            for line in ended.output.lines() {
                let [name, check, expect, text] = line.split('\t').collect::<Vec<&str>>()[..]
                else {
                    bail!("{} lists `{line}`", owner.package());
                };
                if structures.last().is_none_or(|last| last.name != name) {
                    structures.push(Structure {
                        owner,
                        name: name.to_owned(),
                        checks: BTreeMap::new(),
                    });
                }
                let check: Check = Check::from_str(check, false).map_err(|text| anyhow!(text))?;
                let expect: Expect = match expect {
                    "fail" => Expect::Fail(text.to_owned()),
                    "skip" => Expect::Skip(text.to_owned()),
                    _ => Expect::Pass,
                };
                let last: usize = structures.len() - 1;
                structures[last].checks.insert(check, expect);
            }
        }
        Ok(structures)
    }

    /// Runs one check on one structure, with `settings` added to its environment.
    ///
    /// The seed is 0 unless they set it, so that what loom catches does not vary from run to run.
    pub(super) fn run(
        &self,
        structure: &Structure,
        check: Check,
        settings: &[(&str, String)],
    ) -> Ended {
        let plan: &Plan = self.plan;
        let mut command: Command = self.binary(structure.owner, build_for(check));
        // Left over in the user's shell, these would cut a check short or change its subject.
        for (key, _) in std::env::vars_os() {
            let text = key.to_string_lossy();
            if text.starts_with("CAS_") || text.starts_with("LOOM_MAX_") {
                command.env_remove(&key);
            }
        }
        command
            .args(["--run", &structure.name, &name(&check)])
            .envs(settings.iter().map(|(key, value)| (key, value)));
        jobs::run(
            command,
            Duration::from_secs(if plan.deep { 1800 } else { 240 }),
        )
    }

    /// The loom, histories and progress checks of the chosen structures.
    pub(super) fn tasks(
        &'a self,
        structures: &'a [Structure],
        report: &'a Report,
    ) -> Vec<Task<'a>> {
        let mut tasks: Vec<Task<'a>> = Vec::new();
        for structure in structures.iter().filter(|it| self.plan.covers(&it.name)) {
            for (&check, expect) in &structure.checks {
                let shards: usize = match expect {
                    _ if !self.plan.has(check) => 0,
                    Expect::Skip(why) => {
                        report.skip(&structure.row(), check, why);
                        0
                    }
                    Expect::Pass if check == Check::Loom => jobs::cores().min(8),
                    _ => 1,
                };
                for shard in 0..shards {
                    let shard: String = format!("{shard}/{shards}");
                    tasks.push(Box::new(move || self.job(structure, check, shard, report)));
                }
            }
        }
        tasks
    }

    fn job(&self, structure: &Structure, check: Check, shard: String, report: &Report) {
        let plan: &Plan = self.plan;
        let mut settings: Vec<(&str, String)> =
            vec![("CAS_SHARD", shard), ("CAS_SEED", plan.seed.to_string())];
        if plan.deep {
            settings.push(("CAS_DEEP", "1".to_owned()));
        }
        if structure.must_pass(check) {
            let failures: String = plan.workspace.scratch("failures").display().to_string();
            settings.push(("CAS_FAILURES", failures));
            settings.extend(plan.scenario.clone().map(|text| ("CAS_SCENARIO", text)));
        }
        let mut ended: Ended = self.run(structure, check, &settings);
        let row: Row = structure.row();
        if let Expect::Fail(text) = &structure.checks[&check] {
            ended.passed = !ended.passed && ended.output.contains(text);
            ended.output += &format!("\nthis is a control, and must fail with `{text}`\n");
            if ended.passed {
                report.count(&row, check, 1, "control caught");
            }
        } else {
            for line in ended.output.lines() {
                match line.split('\t').collect::<Vec<&str>>()[..] {
                    ["count", n, unit] => report.count(&row, check, n.parse().unwrap_or(0), unit),
                    ["skipped", why] => report.skip(&row, check, why),
                    _ => {}
                }
            }
        }
        ended.output += &format!(
            "\nrepeat with: cargo xtask verify {} --only {} --check {} --seed {}{}\n",
            name(&structure.owner),
            structure.name,
            name(&check),
            plan.seed,
            if plan.deep { " --deep" } else { "" }
        );
        report.job(&row, check, "", &ended);
    }
}
