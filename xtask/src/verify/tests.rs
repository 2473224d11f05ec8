//! Runs each crate's tests and doctests, and gives each result to a row of the table.

use std::process::Command;
use std::time::Duration;

use anyhow::Result;

use super::cargo::{self, Build, Executable};
use super::harness::Structure;
use super::jobs::{self, Ended, Task};
use super::report::{Report, Row};
use super::{Check, Crate, Plan};

/// One test executable, or a crate's doctests.
struct Suite {
    owner: Crate,
    name: String,
    command: Command,
}

const DOCTESTS: &str = "doctests";

pub(super) fn tasks<'a>(
    plan: &'a Plan,
    structures: &'a [Structure],
    report: &'a Report,
    build: Build,
) -> Result<Vec<Task<'a>>> {
    let (check, host): (Check, Option<String>) = match build {
        Build::Asan => (Check::Asan, cargo::sanitizer_host()),
        _ => (Check::Tests, None),
    };
    let mut tasks: Vec<Task<'a>> = Vec::new();
    for &owner in &plan.crates {
        let own = structures.iter().filter(|it| it.owner == owner);
        let chosen: Vec<&Structure> = own.filter(|it| plan.covers(&it.name)).collect();
        if chosen.is_empty() && !plan.only.is_empty() {
            continue;
        }
        if build == Build::Asan && host.is_none() {
            let rows = chosen.iter().map(|it| it.row());
            for row in rows.chain([Row::of_crate(owner)]) {
                report.skip(&row, check, "no nightly with AddressSanitizer is installed");
            }
            continue;
        }
        for mut suite in suites(plan, owner, build, host.as_deref())? {
            if !plan.only.is_empty() && !chosen.iter().any(|it| names(&suite.name, &it.name)) {
                narrow(&mut suite, plan, structures);
            }
            suite
                .command
                .env("PROPTEST_RNG_SEED", plan.seed.to_string());
            let limit: Duration = Duration::from_secs(if plan.deep { 900 } else { 300 });
            tasks.push(Box::new(move || {
                run(suite, limit, check, structures, report);
            }));
        }
    }
    Ok(tasks)
}

/// Leaves only the tests of the chosen structures. The filters match parts of names, so `queue`
/// needs `ms_queue` skipped.
fn narrow(suite: &mut Suite, plan: &Plan, structures: &[Structure]) {
    let is_doc: bool = suite.name == DOCTESTS;
    let filters = |chosen: bool| -> Vec<String> {
        (structures.iter())
            .filter(|it| it.owner == suite.owner && plan.covers(&it.name) == chosen)
            .map(|it| {
                if is_doc {
                    it.name.clone()
                } else {
                    snake_case(&it.name)
                }
            })
            .collect()
    };
    let (wanted, others): (Vec<String>, Vec<String>) = (filters(true), filters(false));
    for other in others {
        if wanted.iter().any(|it| other.contains(it))
            && !wanted.iter().any(|it| it.contains(&other))
        {
            suite.command.args(["--skip", &other]);
        }
    }
    suite.command.args(wanted);
}

fn suites(plan: &Plan, owner: Crate, build: Build, host: Option<&str>) -> Result<Vec<Suite>> {
    let test = || -> Command {
        let mut command: Command = plan.workspace.cargo("test", build);
        command.args(["--package", &owner.package()]);
        // With a target named, build scripts and macros are built without the sanitizer.
        command.args(host.map(|host| format!("--target={host}")));
        command
    };
    let mut command: Command = test();
    command.arg("--no-run");
    let what: String = format!("{}'s tests", owner.package());
    let what: String = host.map_or(what.clone(), |_| format!("{what}, sanitized"));
    let built: Vec<Executable> = cargo::compile(command, &what)?;

    let directory = plan.workspace.root.join(owner.directory());
    let mut suites: Vec<Suite> = Vec::new();
    for executable in built
        .into_iter()
        .filter(|it| it.is_test && it.name != "verify")
    {
        let mut command: Command = Command::new(&executable.path);
        command.current_dir(&directory);
        command.env("CARGO_MANIFEST_DIR", &directory);
        if build == Build::Asan {
            command.env("ASAN_OPTIONS", "detect_leaks=1:allocator_may_return_null=1");
        }
        suites.push(Suite {
            owner,
            name: executable.name,
            command,
        });
    }
    if build == Build::Tests {
        let mut command: Command = test();
        command.args(["--doc", "--"]);
        suites.push(Suite {
            owner,
            name: DOCTESTS.to_owned(),
            command,
        });
    }
    Ok(suites)
}

fn run(suite: Suite, limit: Duration, check: Check, structures: &[Structure], report: &Report) {
    let row_of = |test: &str| -> Row {
        let own = || structures.iter().filter(|it| it.owner == suite.owner);
        // The innermost name decides: `queue::ms_queue::fifo` is MsQueue's.
        (segments(test).chain([suite.name.as_str()]))
            .find_map(|segment| own().find(|it| names(segment, &it.name)))
            .map_or_else(|| Row::of_crate(suite.owner), Structure::row)
    };
    let ended: Ended = jobs::run(suite.command, limit);
    for line in ended.output.lines() {
        let line: Option<&str> = line.strip_prefix("test ");
        let Some((test, result)) = line.and_then(|it| it.rsplit_once(" ... ")) else {
            continue;
        };
        let unit: &str = match result {
            "ok" if test.ends_with("compile fail") => "compile-fail",
            "ok" if suite.name == DOCTESTS => "doc",
            "ok" => "tests",
            _ if result.starts_with("ignored") => "ignored",
            _ => "failed",
        };
        report.count(&row_of(test), check, 1, unit);
        if unit == "failed" {
            report.mark_failed(&row_of(test), check);
        }
    }
    // With `harness = false`, the executable is the test.
    if ended.passed && !ended.output.contains("test result:") {
        report.count(&row_of(""), check, 1, "tests");
    }
    report.job(&row_of(""), check, &suite.name, &ended);
}

/// The path of a test, or of a doctest (`FILE - PATH (line N)`), from the inside out.
fn segments(test: &str) -> impl Iterator<Item = &str> {
    let path: &str = test.split_once(".rs - ").map_or(test, |(_, item)| item);
    let segments = path.rsplit("::");
    segments.filter_map(|segment| segment.split([' ', '<']).next())
}

fn names(segment: &str, structure: &str) -> bool {
    segment == structure || segment == snake_case(structure)
}

fn snake_case(name: &str) -> String {
    let mut snake: String = String::new();
    for letter in name.chars() {
        if letter.is_uppercase() && !snake.is_empty() {
            snake.push('_');
        }
        snake.push(letter.to_ascii_lowercase());
    }
    snake
}

#[cfg(test)]
mod attribution {
    use super::*;

    #[test]
    fn a_test_is_named_by_its_modules_and_a_doctest_by_its_item() {
        let is_of = |test, structure| segments(test).any(|it| names(it, structure));
        assert!(is_of("ms_queue::is_fifo", "MsQueue"));
        assert!(!is_of("ms_queue::is_fifo", "Queue"));
        let doctest = "crates/queue/src/ms.rs - ms::MsQueue<T>::pop (line 3) - compile fail";
        assert!(is_of(doctest, "MsQueue"));
        assert!(!is_of(doctest, "Queue"));
    }
}
