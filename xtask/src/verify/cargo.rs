//! Finds the workspace, and runs cargo in it with each build's flags.

use std::env;
use std::ffi::OsString;
use std::io::{IsTerminal, stderr};
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use anyhow::{Context, Result, ensure};
use serde::Deserialize;

/// One way to compile the workspace.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Build {
    Tests,
    Loom,
    Steps,
    Asan,
}

impl Build {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Tests => "tests",
            Self::Loom => "loom",
            Self::Steps => "steps",
            Self::Asan => "asan",
        }
    }
}

#[derive(Debug, Deserialize)]
pub(super) struct Workspace {
    #[serde(rename = "workspace_root")]
    pub(super) root: PathBuf,
    #[serde(rename = "target_directory")]
    target: PathBuf,
}

impl Workspace {
    pub(super) fn find() -> Result<Self> {
        let output: Output = cargo()
            .args(["metadata", "--no-deps", "--format-version=1"])
            .stderr(Stdio::inherit())
            .output()
            .context("cannot run cargo")?;
        ensure!(output.status.success(), "cannot find the workspace");
        serde_json::from_slice(&output.stdout).context("cannot read `cargo metadata`")
    }

    /// A place under `target/verify`.
    pub(super) fn scratch(&self, name: &str) -> PathBuf {
        self.target.join("verify").join(name)
    }

    /// `cargo VERB`, set up for `build`. Each build has its own directory, so none undoes another.
    pub(super) fn cargo(&self, verb: &str, build: Build) -> Command {
        let mut command: Command = if build == Build::Asan {
            nightly("cargo")
        } else {
            cargo()
        };
        command.arg(verb).current_dir(&self.root);
        let flags: &[&str] = match build {
            Build::Tests => {
                command.env("CARGO_TARGET_DIR", &self.target);
                return command;
            }
            Build::Loom => &["--cfg", "loom"],
            Build::Steps => &["--cfg", "cas_steps"],
            Build::Asan => &["-Zsanitizer=address"],
        };
        let mut all: Vec<String> = user_flags();
        all.extend(flags.iter().map(ToString::to_string));
        command
            .args(["--profile", "verify"])
            .env("CARGO_ENCODED_RUSTFLAGS", all.join("\x1f"))
            .env("CARGO_TARGET_DIR", self.scratch(build.name()))
            .env("CARGO_BUILD_BUILD_DIR", self.scratch(build.name()));
        command
    }
}

fn cargo() -> Command {
    Command::new(env::var_os("CARGO").unwrap_or_else(|| OsString::from("cargo")))
}

/// `rustup run` fails, and installs nothing, if there is no nightly.
fn nightly(tool: &str) -> Command {
    let mut command: Command = Command::new("rustup");
    command
        .args(["run", "nightly", tool])
        .env("RUSTUP_AUTO_INSTALL", "0")
        .env_remove("RUSTC")
        .env_remove("CARGO");
    command
}

/// The host's target triple, if a nightly that can sanitize for it is installed.
pub(super) fn sanitizer_host() -> Option<String> {
    let output: Output = nightly("rustc").arg("-vV").output().ok()?;
    let text: String = String::from_utf8(output.stdout).ok()?;
    let host: &str = text.lines().find_map(|line| line.strip_prefix("host: "))?;
    let supported: bool = ["x86_64", "aarch64"].iter().any(|it| host.starts_with(it))
        && ["linux-gnu", "darwin"].iter().any(|it| host.ends_with(it));
    supported.then(|| host.to_owned())
}

/// The flags that cargo would take from the environment.
fn user_flags() -> Vec<String> {
    let (text, separator): (String, fn(char) -> bool) = match env::var("CARGO_ENCODED_RUSTFLAGS") {
        Ok(text) => (text, |it| it == '\x1f'),
        Err(_) => (
            env::var("RUSTFLAGS").unwrap_or_default(),
            char::is_whitespace,
        ),
    };
    let flags = text.split(separator).filter(|flag| !flag.is_empty());
    flags.map(str::to_owned).collect()
}

/// An executable that cargo built.
#[derive(Clone, Debug)]
pub(super) struct Executable {
    pub(super) name: String,
    pub(super) path: PathBuf,
    pub(super) manifest: PathBuf,
    pub(super) is_test: bool,
}

/// Runs a build. Warnings are left to clippy, and errors are returned.
pub(super) fn compile(mut command: Command, what: &str) -> Result<Vec<Executable>> {
    println!("building {what}");
    if !stderr().is_terminal() {
        command.arg("--quiet");
    }
    let output: Output = command
        .arg("--message-format=json")
        .stderr(Stdio::inherit())
        .output()
        .context("cannot run cargo")?;
    let mut executables: Vec<Executable> = Vec::new();
    let mut errors: String = String::new();
    for line in String::from_utf8_lossy(&output.stdout).lines() {
        let json: serde_json::Value = serde_json::from_str(line).unwrap_or_default();
        if json["message"]["level"] == "error" {
            errors.push_str(json["message"]["rendered"].as_str().unwrap_or_default());
        }
        if let (Some(path), Some(name)) =
            (json["executable"].as_str(), json["target"]["name"].as_str())
        {
            executables.push(Executable {
                name: name.to_owned(),
                path: Path::new(path).to_owned(),
                manifest: json["manifest_path"].as_str().unwrap_or_default().into(),
                is_test: json["profile"]["test"] == true,
            });
        }
    }
    ensure!(output.status.success(), "cannot build {what}\n{errors}");
    Ok(executables)
}
