//! A binary's `main`: runs one check of one structure, as `cargo xtask verify` asks.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe, PanicHookInfo};
use std::path::PathBuf;
use std::process;
use std::str::FromStr;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::{env, fmt};

use crate::verify::Structure;

/// A check that a structure can join.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Check {
    /// Small scenarios and free-form models, under loom.
    Loom,
    /// Histories and free-form scenarios, on real threads.
    Histories,
    /// Frozen threads.
    Progress,
}

impl Check {
    const ALL: [(Self, &str); 3] = [
        (Self::Loom, "loom"),
        (Self::Histories, "histories"),
        (Self::Progress, "progress"),
    ];
}

/// How to run a check.
#[derive(Debug)]
pub(crate) struct Settings {
    pub(crate) structure: &'static str,
    pub(crate) seed: u64,
    pub(crate) deep: bool,
    /// The structure is a control.
    pub(crate) control: bool,
    /// It is a control or a mutant. The check is expected to fail, so it need not wait long.
    pub(crate) impatient: bool,
    /// This process takes every `shards`-th scenario, from number `shard`.
    pub(crate) shard: usize,
    pub(crate) shards: usize,
    pub(crate) scenario: String,
    /// Where to save a history that fails.
    pub(crate) failures: Option<PathBuf>,
}

impl Settings {
    fn from_env(structure: &'static str, control: bool) -> Self {
        fn number<T: FromStr>(text: &str) -> T {
            let number: Option<T> = text.parse().ok();
            number.unwrap_or_else(|| fail(format_args!("`{text}` is not a number")))
        }
        let shard: String = env::var("CAS_SHARD").unwrap_or_default();
        let (shard, shards) = shard.split_once('/').unwrap_or(("0", "1"));
        Self {
            structure,
            seed: env::var("CAS_SEED").map_or(0, |text| number(&text)),
            deep: env::var_os("CAS_DEEP").is_some(),
            control,
            impatient: control || env::var_os("CAS_SWITCH").is_some(),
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

/// What the check is doing, to print beside a failure.
static CONTEXT: Mutex<String> = Mutex::new(String::new());

thread_local! {
    static PANIC_EXPECTED: Cell<bool> = const { Cell::new(false) };
}

fn context() -> MutexGuard<'static, String> {
    CONTEXT.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(crate) fn set_context(text: String) {
    *context() = text;
}

/// Ends the process. Unwinding through a broken structure would only hide the first fault.
pub(crate) fn fail(message: impl fmt::Display) -> ! {
    // Held to the end, so that only one thread reports.
    let context: MutexGuard<'_, String> = context();
    eprintln!("failed: {message}\n{context}");
    process::exit(1)
}

/// Adds to the check's cell in the table.
pub(crate) fn count(count: usize, unit: &str) {
    println!("count\t{count}\t{unit}");
}

/// Says in the table that part of the check did not run.
pub(crate) fn skipped(why: &str) {
    println!("skipped\t{why}");
}

/// Whether `call` panics. Any other panic fails the check at once.
pub fn panics(call: impl FnOnce()) -> bool {
    let before: bool = PANIC_EXPECTED.replace(true);
    let panicked: bool = panic::catch_unwind(AssertUnwindSafe(call)).is_err();
    PANIC_EXPECTED.set(before);
    panicked
}

fn on_panic(info: &PanicHookInfo<'_>) {
    if !PANIC_EXPECTED.get() {
        let message: &str = info.payload_as_str().unwrap_or("a panic").trim();
        let place: Option<String> = info.location().map(ToString::to_string);
        fail(format_args!("{message}\nat {}", place.unwrap_or_default()));
    }
}

/// Lists `structures`, or runs the check that the command line names.
pub fn main(structures: Vec<Structure>) {
    let structures: &'static [Structure] = structures.leak();
    let args: Vec<String> = env::args().skip(1).collect();
    for structure in structures {
        for (check, name) in Check::ALL {
            let control: Option<&str> = structure.control(check);
            if args == ["--describe"] {
                let (expect, text) = match (structure.why_not(check), control) {
                    (Some(why), _) => ("skip", why),
                    (None, Some(text)) => ("fail", text),
                    (None, None) => ("run", ""),
                };
                println!("{}\t{name}\t{expect}\t{text}", structure.name);
            } else if args == ["--run", structure.name, name] {
                panic::set_hook(Box::new(on_panic));
                let settings: Settings = Settings::from_env(structure.name, control.is_some());
                structure.run(check, Box::leak(Box::new(settings)));
                return;
            }
        }
    }
    match args.first().map(String::as_str) {
        Some("--describe") => {}
        Some("--run") => fail(format_args!("no such structure and check: {args:?}")),
        _ => eprintln!("compiled only: `cargo xtask verify` runs these checks"),
    }
}
