//! Runs each crate's tests and doctests, and gives each result to a row of the table.

use std::process::{Command, Stdio};
use std::time::Duration;

use anyhow::Result;
use cas_testkit::child;
use heck::ToSnakeCase;

use super::cargo::{self, Build};
use super::plan::{Check, Crate, Plan, Row};
use super::report::{Report, Task};

const DOCTESTS: &str = "doctests";

/// `check` is [`Check::Tests`] or [`Check::Asan`].
pub(super) fn tasks<'a>(report: &'a Report<'_>, check: Check) -> Result<Vec<Task<'a>>> {
    let (plan, only) = (report.plan, !report.plan.args.only.is_empty());
    let host = (check == Check::Asan).then(cargo::sanitizer_host);
    let mut tasks: Vec<Task<'_>> = Vec::new();
    for owner in &plan.crates {
        let own = report.structures().filter(|it| it.owner == owner);
        let (chosen, others): (Vec<_>, Vec<_>) = own.partition(|it| plan.covers(it));
        if only && chosen.is_empty() {
            continue;
        }
        if host == Some(None) {
            for row in chosen.into_iter().chain([report.crate_row(owner)]) {
                report.skip(row, check, "no nightly with AddressSanitizer is installed");
            }
            continue;
        }
        for (suite, mut command) in suites(plan, owner, check, host.clone().flatten())? {
            if only && !chosen.iter().any(|it| names(&suite, &it.name)) {
                command.args(filters(&suite, &chosen, &others));
            }
            command.env("PROPTEST_RNG_SEED", plan.seed.to_string());
            tasks.push(Box::new(move || run(report, owner, check, &suite, command)));
        }
    }
    Ok(tasks)
}

/// The arguments that leave only the `chosen` structures' tests. They match parts of names, so
/// `queue` needs `ms_queue` skipped.
fn filters(suite: &str, chosen: &[&Row<'_>], others: &[&Row<'_>]) -> Vec<String> {
    let filter = |row: &&Row<'_>| match suite {
        DOCTESTS => row.name.clone(),
        _ => row.name.to_snake_case(),
    };
    let wanted: Vec<_> = chosen.iter().map(filter).collect();
    let skipped = others.iter().map(filter).filter(|other| {
        wanted.iter().any(|it| other.contains(it)) && !wanted.iter().any(|it| it.contains(other))
    });
    let skips = skipped.map(|other| format!("--skip={other}"));
    skips.chain(wanted.clone()).collect()
}

/// The name and the command of each test executable, and of the doctests.
fn suites(
    plan: &Plan,
    owner: &Crate,
    check: Check,
    host: Option<String>,
) -> Result<Vec<(String, Command)>> {
    let cargo_test = || {
        let mut command = Build::of(check).cargo_test(plan);
        command.args(["--package", &owner.package, "--all-features"]);
        // With a target named, build scripts and macros are built without the sanitizer.
        command.args(host.iter().map(|host| format!("--target={host}")));
        command
    };
    let sanitized = if host.is_some() { ", sanitized" } else { "" };
    let built = cargo::compile(
        cargo_test(),
        &format!("{}'s tests{sanitized}", owner.package),
    )?;
    let (directory, mut suites) = (plan.root.join(&owner.directory), Vec::new());
    for test in built.iter().filter(|it| it.target.name != "verify") {
        let mut command = cargo::command(test);
        command.current_dir(&directory);
        command.env("CARGO_MANIFEST_DIR", &directory);
        command.env("ASAN_OPTIONS", "detect_leaks=1:allocator_may_return_null=1");
        suites.push((test.target.name.clone(), command));
    }
    if check == Check::Tests {
        let mut command = cargo_test();
        command.args(["--doc", "--"]).stdin(Stdio::null());
        suites.push((DOCTESTS.to_owned(), command));
    }
    Ok(suites)
}

fn run(report: &Report<'_>, owner: &Crate, check: Check, suite: &str, command: Command) {
    let row_of = |test| {
        let own = || report.structures().filter(|it| it.owner == owner);
        // The innermost name decides: `queue::ms_queue::fifo` is MsQueue's.
        (segments(test).chain([suite]))
            .find_map(|segment| own().find(|it| names(segment, &it.name)))
            .unwrap_or(report.crate_row(owner))
    };
    let limit = if report.plan.args.deep { 900 } else { 300 };
    let ended = child::run(command, Duration::from_secs(limit));
    let lines = ended.output.lines();
    for (test, result) in lines.filter_map(|it| it.strip_prefix("test ")?.rsplit_once(" ... ")) {
        let unit = match result {
            "ok" if test.ends_with("compile fail") => "compile-fail",
            "ok" if suite == DOCTESTS => "doc",
            "ok" => "tests",
            _ if result.starts_with("ignored") => "ignored",
            _ => "failed",
        };
        report.count(row_of(test), check, 1, unit);
    }
    // With `harness = false`, the executable is the test.
    if ended.passed && !ended.output.contains("test result:") {
        report.count(row_of(""), check, 1, "tests");
    }
    report.job(row_of(""), check, suite, &ended);
}

/// The path of a test, or of a doctest (`FILE - PATH (line N)`), from the inside out.
fn segments(test: &str) -> impl Iterator<Item = &str> {
    let path = test.split_once(".rs - ").map_or(test, |(_, item)| item);
    let segments = path.rsplit("::");
    segments.filter_map(|segment| segment.split([' ', '<']).next())
}

fn names(segment: &str, structure: &str) -> bool {
    segment == structure || segment == structure.to_snake_case()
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
