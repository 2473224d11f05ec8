//! One check of one structure, as `cargo xtask verify` runs it: its settings, and what it reports.

use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Mutex;
use std::{env, fmt, process};

use crate::lock;

/// How to run a check. xtask passes these as `CAS_*` environment variables.
#[derive(Debug)]
pub(crate) struct Settings {
    pub(crate) structure: &'static str,
    pub(crate) seed: u64,
    pub(crate) deep: bool,
    /// The structure is a control.
    pub(crate) control: bool,
    /// It is a control or a mutant, so the check need not wait long to call it stuck.
    pub(crate) expects_failure: bool,
    /// This process takes every `shards`-th scenario, from number `shard`.
    pub(crate) shard: usize,
    pub(crate) shards: usize,
    /// Only scenarios whose name contains this text run.
    pub(crate) scenario: String,
    /// Where to save a history that fails.
    pub(crate) failures: Option<PathBuf>,
}

impl Settings {
    pub(crate) fn from_env(structure: &'static str, control: bool) -> Self {
        fn number<T: FromStr>(text: &str) -> T {
            (text.parse()).unwrap_or_else(|_| fail(format!("`{text}` is not a number")))
        }
        let shard = env::var("CAS_SHARD").unwrap_or_default();
        let (shard, shards) = shard.split_once('/').unwrap_or(("0", "1"));
        Self {
            structure,
            seed: env::var("CAS_SEED").map_or(0, |text| number(&text)),
            deep: env::var_os("CAS_DEEP").is_some(),
            control,
            expects_failure: control || env::var_os("CAS_SWITCH").is_some(),
            shard: number(shard),
            shards: number(shards),
            scenario: env::var("CAS_SCENARIO").unwrap_or_default(),
            failures: env::var_os("CAS_FAILURES").map(PathBuf::from),
        }
    }

    /// `amount`, or more of it under `--deep`.
    pub(crate) fn scaled(&self, amount: usize) -> usize {
        if self.deep { amount * 4 } else { amount }
    }
}

static CONTEXT: Mutex<String> = Mutex::new(String::new());

/// Says what the check is doing, to be printed beside a failure.
pub(crate) fn set_context(text: String) {
    *lock(&CONTEXT) = text;
}

/// Ends the process. Unwinding through a broken structure would only hide the first fault.
pub(crate) fn fail(message: impl fmt::Display) -> ! {
    // Held to the end, so that only one thread reports.
    let context = lock(&CONTEXT);
    eprintln!("failed: {message}\n{context}");
    process::exit(1)
}

/// Adds to the check's cell in the table.
pub(crate) fn count(count: usize, unit: &str) {
    println!("count\t{count}\t{unit}");
}

/// Notes in the table that part of the check did not run.
pub(crate) fn skipped(why: &str) {
    println!("skipped\t{why}");
}
