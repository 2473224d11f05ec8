//! `cargo xtask verify`: builds the checks, runs them side by side, and sums them up in a table.

mod audit;
mod cargo;
mod copy;
mod harness;
mod mutants;
mod orderings;
mod plan;
mod report;
mod tests;

use std::process::ExitCode;

use anyhow::Result;

use cargo::Build;
use harness::Harness;
pub use plan::Args;
use plan::{Check, Plan};
use report::Report;

/// Runs the checks. The exit code is 1 if any fails.
pub fn run(args: &Args) -> Result<ExitCode> {
    let plan = &Plan::new(args)?;
    println!("seed {0} (repeat with --seed {0})", plan.seed);

    // Either build can list the structures, which every check needs.
    let builds: &[_] = match plan.has(Check::Histories) || plan.has(Check::Progress) {
        true if plan.has(Check::Loom) => &[Build::Loom, Build::Steps],
        true => &[Build::Steps],
        false => &[Build::Loom],
    };
    let harness = Harness::build(plan, None, builds)?;
    let rows = harness.rows()?;
    let report = &Report::new(plan, &rows);
    let mut tasks = harness.tasks(report);
    for check in [Check::Tests, Check::Asan] {
        if plan.has(check) {
            tasks.extend(tests::tasks(report, check)?);
        }
    }
    if plan.has(Check::Mutants) {
        tasks.extend(mutants::tasks(report)?);
    }
    report.run(tasks);
    if plan.has(Check::Orderings) {
        audit::run(report)?;
    }
    Ok(report.finish())
}
