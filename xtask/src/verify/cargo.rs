//! Runs cargo with each build's flags.

use std::env;
use std::io::{IsTerminal, stderr};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use cargo_metadata::diagnostic::DiagnosticLevel;
use cargo_metadata::{Artifact, Message};

use super::plan::{Check, Plan};

/// One way to compile the workspace.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Build {
    Tests,
    Loom,
    Steps,
    Asan,
}

impl Build {
    /// The build in which `check` runs.
    pub(super) fn of(check: Check) -> Self {
        match check {
            Check::Tests => Self::Tests,
            Check::Asan => Self::Asan,
            Check::Histories | Check::Progress => Self::Steps,
            Check::Loom | Check::Mutants | Check::Orderings => Self::Loom,
        }
    }

    pub(super) fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    /// `cargo test`, set up for this build. Each has its own directory, so none undoes another.
    pub(super) fn cargo_test(self, plan: &Plan) -> Command {
        let mut command = match self {
            Self::Asan => nightly("cargo"),
            _ => Command::new(env::var_os("CARGO").unwrap_or("cargo".into())),
        };
        command.arg("test").current_dir(&plan.root);
        let flag = match self {
            Self::Tests => {
                command.env("CARGO_TARGET_DIR", &plan.target);
                return command;
            }
            Self::Loom => "--cfg=loom",
            Self::Steps => "--cfg=cas_steps",
            Self::Asan => "-Zsanitizer=address",
        };
        // The user's own flags stay.
        let flags = env::var("CARGO_ENCODED_RUSTFLAGS").unwrap_or_else(|_| {
            (env::var("RUSTFLAGS").unwrap_or_default()).replace(char::is_whitespace, "\x1f")
        });
        let flags = flags.split('\x1f').filter(|it| !it.is_empty());
        command
            .args(["--profile", "verify"])
            .env(
                "CARGO_ENCODED_RUSTFLAGS",
                Vec::from_iter(flags.chain([flag])).join("\x1f"),
            )
            .env("CARGO_TARGET_DIR", plan.scratch(&self.name()))
            .env("CARGO_BUILD_BUILD_DIR", plan.scratch(&self.name()));
        command
    }
}

/// `rustup run` fails, and installs nothing, if there is no nightly.
fn nightly(tool: &str) -> Command {
    let mut command = Command::new("rustup");
    command
        .args(["run", "nightly", tool])
        .env("RUSTUP_AUTO_INSTALL", "0")
        .env_remove("RUSTC")
        .env_remove("CARGO");
    command
}

/// The host's target triple, if a nightly that can sanitize for it is installed.
pub(super) fn sanitizer_host() -> Option<String> {
    let text = String::from_utf8(nightly("rustc").arg("-vV").output().ok()?.stdout).ok()?;
    let host = text.lines().find_map(|line| line.strip_prefix("host: "))?;
    let supported = ["x86_64", "aarch64"].iter().any(|it| host.starts_with(it))
        && ["linux-gnu", "darwin"].iter().any(|it| host.ends_with(it));
    supported.then(|| host.to_owned())
}

/// Builds the tests of a `cargo test` command, and returns them. Warnings are left to clippy.
pub(super) fn compile(mut command: Command, what: &str) -> Result<Vec<Artifact>> {
    println!("building {what}");
    command.args(["--no-run", "--message-format=json"]);
    command.args((!stderr().is_terminal()).then_some("--quiet"));
    let output = (command.stderr(Stdio::inherit()).output()).context("cannot run cargo")?;
    let (mut tests, mut errors) = (Vec::new(), String::new());
    for message in Message::parse_stream(&output.stdout[..]) {
        match message? {
            Message::CompilerArtifact(it) if it.profile.test => tests.push(it),
            Message::CompilerMessage(it) if it.message.level == DiagnosticLevel::Error => {
                errors.extend(it.message.rendered);
            }
            _ => {}
        }
    }
    ensure!(output.status.success(), "cannot build {what}\n{errors}");
    Ok(tests)
}

/// The command that runs a test which [`compile`] built.
pub(super) fn command(test: &Artifact) -> Command {
    let mut command = Command::new(test.executable.as_ref().expect("a test is an executable"));
    command.stdin(Stdio::null());
    command
}
