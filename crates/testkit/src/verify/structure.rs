//! A row of the table: a structure, and the checks that it joins.

use std::{env, fmt, panic};

use super::job::{self, Settings};
use super::spec::{Checkable, Spec};
#[cfg(loom)]
use super::{explore, explore::Case, outcome};
#[cfg(all(cas_steps, not(loom)))]
use super::{histories, progress};

/// A check that a structure can join.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Check {
    /// Small scenarios and loom tests, under loom.
    Loom,
    /// Histories and stress tests, on real threads.
    Histories,
    /// Frozen threads.
    Progress,
}

type Body = Box<dyn Fn() + Send + Sync>;

/// A [`Spec`], whatever its model.
trait AnySpec: Send + Sync {
    #[cfg(loom)]
    fn cases(&'static self, settings: &Settings) -> Vec<Case>;
    #[cfg(all(cas_steps, not(loom)))]
    fn run(&'static self, check: Check, settings: &'static Settings);
}

impl<M: Checkable> AnySpec for Spec<M> {
    #[cfg(loom)]
    fn cases(&'static self, settings: &Settings) -> Vec<Case> {
        let mut cases = outcome::cases(self, settings);
        cases.retain(|case| !case.generated || self.loom_budget.is_none());
        cases
    }

    #[cfg(all(cas_steps, not(loom)))]
    fn run(&'static self, check: Check, settings: &'static Settings) {
        if check == Check::Histories {
            histories::check(self, settings);
        } else if settings.control || self.kinds.iter().any(|kind| kind.lock_free) {
            progress::check(self, settings);
        }
    }
}

/// A structure to verify.
#[must_use]
#[derive(Default)]
pub struct Structure {
    name: &'static str,
    specs: Vec<Box<dyn AnySpec>>,
    has_kinds: bool,
    claims_progress: bool,
    loom_tests: Vec<(&'static str, Body)>,
    stress_tests: Vec<(&'static str, usize, Body)>,
    controls: Vec<(Check, &'static str)>,
}

impl Structure {
    /// `name` is the type's. Tests in a module or file of that name, in snake case, join its row.
    pub fn new(name: &'static str) -> Self {
        Self {
            name,
            ..Self::default()
        }
    }

    /// Joins loom, histories and progress with the calls of `spec`.
    ///
    /// A structure may have several: for other capacities, or for calls that need not all be mixed.
    pub fn spec<M: Checkable>(mut self, spec: Spec<M>) -> Self {
        self.has_kinds |= !spec.kinds.is_empty();
        self.claims_progress |= spec.kinds.iter().any(|kind| kind.lock_free);
        self.specs.push(Box::new(spec));
        self
    }

    /// Adds a hand-written loom test. It starts threads with [`join`](crate::verify::join).
    pub fn loom_test(
        mut self,
        name: &'static str,
        body: impl Fn() + Send + Sync + 'static,
    ) -> Self {
        self.loom_tests.push((name, Box::new(body)));
        self
    }

    /// Adds a hand-written test on real threads, which runs `rounds` times among the histories.
    pub fn stress_test(
        mut self,
        name: &'static str,
        rounds: usize,
        body: impl Fn() + Send + Sync + 'static,
    ) -> Self {
        self.stress_tests.push((name, rounds, Box::new(body)));
        self
    }

    /// Makes the structure a control: `check` must fail, with `text` in its message.
    pub fn must_fail(mut self, check: Check, text: &'static str) -> Self {
        self.controls.push((check, text));
        self
    }

    /// Makes a blocking structure a control: the progress check must report it as blocked.
    pub fn must_block(self) -> Self {
        self.must_fail(Check::Progress, "blocked")
    }

    /// What `check` should do: `pass`, `fail` with this text, or `skip` for this reason.
    fn expectation(&self, check: Check) -> (&'static str, &'static str) {
        const NO_CALLS: (&str, &str) = ("skip", "it has no calls to generate");
        if let Some((_, text)) = self.controls.iter().find(|(it, _)| *it == check) {
            return ("fail", text);
        }
        match check {
            Check::Loom if self.specs.is_empty() && self.loom_tests.is_empty() => {
                ("skip", "it has no loom scenario")
            }
            Check::Histories if !self.has_kinds && self.stress_tests.is_empty() => NO_CALLS,
            Check::Progress if !self.has_kinds => NO_CALLS,
            Check::Progress if !self.claims_progress => ("skip", "no call claims to be lock-free"),
            _ => ("pass", ""),
        }
    }

    fn run(&'static self, check: Check, settings: &'static Settings) {
        match check {
            #[cfg(loom)]
            Check::Loom => {
                let tests = self.loom_tests.iter().map(|(name, body)| Case {
                    name: name.to_string(),
                    details: String::new(),
                    generated: false,
                    budget: None,
                    has_race: true,
                    body: std::sync::Arc::new(body),
                });
                let scenarios = self.specs.iter().flat_map(|spec| spec.cases(settings));
                explore::check(tests.chain(scenarios).collect(), settings);
            }
            #[cfg(all(cas_steps, not(loom)))]
            Check::Histories => {
                for (name, rounds, body) in &self.stress_tests {
                    if name.contains(&settings.scenario) {
                        histories::stress(name, *rounds, &**body, settings);
                    }
                }
                // `cas_check::Test` reports a panic itself, with the calls that led to it.
                drop(panic::take_hook());
                let specs = self.specs.iter().filter(|_| settings.scenario.is_empty());
                specs.for_each(|spec| spec.run(check, settings));
            }
            #[cfg(all(cas_steps, not(loom)))]
            Check::Progress => self.specs.iter().for_each(|spec| spec.run(check, settings)),
            _ => job::fail(format!(
                "this build cannot run {check:?} on {}",
                settings.structure
            )),
        }
    }
}

impl fmt::Debug for Structure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)
    }
}

/// The `main` of a `verify` target, which [`verify_main!`](crate::verify_main) calls.
///
/// `--describe` prints `STRUCTURE CHECK pass|fail|skip TEXT`, parted by tabs, for each check of each
/// structure. `--run STRUCTURE CHECK` runs one, and prints `count N UNIT` and `skipped WHY` lines.
pub fn main(structures: Vec<Structure>) {
    let args: Vec<_> = env::args().skip(1).collect();
    for structure in &*structures.leak() {
        for check in [Check::Loom, Check::Histories, Check::Progress] {
            let name = format!("{check:?}").to_lowercase();
            let (expect, text) = structure.expectation(check);
            if args == ["--describe"] {
                println!("{}\t{name}\t{expect}\t{text}", structure.name);
            } else if args == ["--run", structure.name, &name] {
                panic::set_hook(Box::new(fail_unless_expected));
                let settings = Settings::from_env(structure.name, expect == "fail");
                return structure.run(check, Box::leak(Box::new(settings)));
            }
        }
    }
    match args.first().map(String::as_str) {
        Some("--describe") => {}
        Some("--run") => job::fail(format!("no such structure and check: {args:?}")),
        _ => eprintln!("compiled only: `cargo xtask verify` runs these checks"),
    }
}

fn fail_unless_expected(panic: &panic::PanicHookInfo<'_>) {
    if !crate::run::PANIC_EXPECTED.get() {
        let message = panic.payload_as_str().unwrap_or("a panic").trim();
        let place = panic.location().map(ToString::to_string);
        job::fail(format!("{message}\nat {}", place.unwrap_or_default()));
    }
}
