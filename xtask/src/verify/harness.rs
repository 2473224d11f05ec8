//! Builds and runs each crate's `verify` target. `cas_testkit::verify::main` describes its output.

use std::collections::BTreeMap;
use std::env;
use std::process::Command;
use std::time::Duration;

use anyhow::{Result, anyhow, bail, ensure};
use cargo_metadata::Artifact;
use cas_testkit::child::{self, Ended};
use clap::ValueEnum;

use super::cargo::{self, Build};
use super::copy::Copy;
use super::plan::{Check, Crate, Expect, Plan, Row, ensure_known};
use super::report::{Report, Task, cores};

/// How to run one check. The default seed is 0, so that what loom catches does not vary.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Settings<'a> {
    pub(super) seed: u64,
    /// The mutant or weakened ordering to turn on.
    pub(super) switch: Option<usize>,
    pub(super) scenario: Option<&'a str>,
}

/// The `verify` targets, built from the workspace or from a copy of it.
#[derive(Debug)]
pub(super) struct Harness<'a> {
    plan: &'a Plan,
    targets: Vec<(Build, Artifact)>,
}

impl<'a> Harness<'a> {
    pub(super) fn build(plan: &'a Plan, copy: Option<&Copy>, builds: &[Build]) -> Result<Self> {
        let mut targets = Vec::new();
        for &build in builds {
            let mut command = build.cargo_test(plan);
            command.args(plan.crates.iter().flat_map(|it| ["--package", &it.package]));
            command.args(["--test", "verify"]);
            let mut what = format!("the {} checks", build.name());
            if let Some(copy) = copy {
                copy.save()?;
                // The build directory stays the same, so the dependencies are compiled once.
                let target = plan.scratch(&format!("{}-{}", copy.name, build.name()));
                command
                    .current_dir(&copy.root)
                    .env("CARGO_TARGET_DIR", target);
                what = format!("{what}, {}", copy.name);
            }
            targets.extend(
                cargo::compile(command, &what)?
                    .into_iter()
                    .map(|it| (build, it)),
            );
        }
        Ok(Self { plan, targets })
    }

    fn command(&self, owner: &Crate, build: Build) -> Command {
        let manifest = owner.directory.join("Cargo.toml");
        let mut targets = self.targets.iter();
        let target = targets.find(|it| it.0 == build && it.1.manifest_path.ends_with(&manifest));
        let mut command = cargo::command(&target.expect("each check that runs was built").1);
        // Left over in the user's shell, these would cut a check short or change its subject.
        for (key, _) in env::vars_os() {
            if ["CAS_", "LOOM_MAX_"]
                .iter()
                .any(|it| key.to_string_lossy().starts_with(it))
            {
                command.env_remove(key);
            }
        }
        command
    }

    /// For each chosen crate, its own row and then its structures.
    pub(super) fn rows(&self) -> Result<Vec<Row<'a>>> {
        let mut rows = Vec::new();
        for owner in &self.plan.crates {
            let row = |name: &str| Row {
                owner,
                name: name.to_owned(),
                checks: BTreeMap::new(),
            };
            rows.push(row(&owner.package));
            let mut command = self.command(owner, self.targets[0].0);
            command.arg("--describe");
            let ended = child::run(command, Duration::from_secs(60));
            ensure!(ended.passed, "{}: {}", owner.package, ended.output);
            for line in ended.output.lines() {
                let [name, check, expect, text] = Vec::from_iter(line.split('\t'))[..] else {
                    bail!("{} lists `{line}`", owner.package);
                };
                let check = Check::from_str(check, false).map_err(|text| anyhow!(text))?;
                let expect = match expect {
                    "fail" => Expect::Fail(text.to_owned()),
                    "skip" => Expect::Skip(text.to_owned()),
                    _ => Expect::Pass,
                };
                let mut structure = rows.pop_if(|last| last.name == name).unwrap_or(row(name));
                structure.checks.insert(check, expect);
                rows.push(structure);
            }
        }
        let structures = rows.iter().filter(|row| row.is_structure());
        ensure_known(
            "structure",
            &self.plan.args.only,
            structures.map(|it| &*it.name),
        )?;
        Ok(rows)
    }

    /// Runs one check on one structure.
    pub(super) fn run(&self, row: &Row<'_>, check: Check, settings: Settings<'_>) -> Ended {
        self.run_with(row, check, settings, |_| ())
    }

    fn run_with(
        &self,
        row: &Row<'_>,
        check: Check,
        settings: Settings<'_>,
        more: impl FnOnce(&mut Command),
    ) -> Ended {
        let mut command = self.command(row.owner, Build::of(check));
        command
            .args(["--run", &row.name, &check.to_string()])
            .env("CAS_SEED", settings.seed.to_string())
            .envs(settings.switch.map(|it| ("CAS_SWITCH", it.to_string())))
            .envs(settings.scenario.map(|text| ("CAS_SCENARIO", text)));
        more(&mut command);
        let limit = if self.plan.args.deep { 1800 } else { 240 };
        child::run(command, Duration::from_secs(limit))
    }

    /// The loom, histories and progress checks of the chosen structures.
    pub(super) fn tasks(&'a self, report: &'a Report<'_>) -> Vec<Task<'a>> {
        let mut tasks: Vec<Task<'_>> = Vec::new();
        for row in report.structures().filter(|it| self.plan.covers(it)) {
            for (&check, expect) in row.checks.iter().filter(|it| self.plan.has(*it.0)) {
                let shards = match expect {
                    Expect::Skip(why) => {
                        report.skip(row, check, why);
                        0
                    }
                    Expect::Pass if check == Check::Loom => cores().min(8),
                    _ => 1,
                };
                for shard in (0..shards).map(|shard| format!("{shard}/{shards}")) {
                    tasks.push(Box::new(move || self.job(row, check, &shard, report)));
                }
            }
        }
        tasks
    }

    fn job(&self, row: &Row<'_>, check: Check, shard: &str, report: &Report<'_>) {
        let (Plan { seed, args, .. }, must_pass) = (self.plan, row.must_pass(check));
        let scenario = args.scenario.as_deref().filter(|_| must_pass);
        let settings = Settings {
            seed: *seed,
            switch: None,
            scenario,
        };
        let mut ended = self.run_with(row, check, settings, |command| {
            command
                .env("CAS_SHARD", shard)
                .envs(args.deep.then_some(("CAS_DEEP", "1")))
                .envs(must_pass.then(|| ("CAS_FAILURES", self.plan.scratch("failures"))));
        });
        if let Expect::Fail(text) = &row.checks[&check] {
            ended.passed = !ended.passed && ended.output.contains(text);
            ended.output += &format!("\nthis is a control, and must fail with `{text}`\n");
            report.count(row, check, ended.passed.into(), "control caught");
        }
        for line in ended.output.lines().filter(|_| must_pass) {
            match Vec::from_iter(line.split('\t'))[..] {
                ["count", n, unit] => report.count(row, check, n.parse().unwrap_or(0), unit),
                ["skipped", why] => report.skip(row, check, why),
                _ => {}
            }
        }
        let (owner, name) = (&row.owner.name, &row.name);
        let deep = if args.deep { " --deep" } else { "" };
        ended.output += &format!(
            "\nrepeat with: cargo xtask verify {owner} --only '{name}' --check {check} --seed {seed}{deep}"
        );
        report.job(row, check, "", &ended);
    }
}
