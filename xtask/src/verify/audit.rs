//! The audit of orderings: weakens each to `Relaxed` in turn, and sees whether a loom check fails.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Mutex;
use std::time::Duration;

use anyhow::{Context, Result};
use cas_testkit::child::Ended;
use cas_testkit::lock;

use super::cargo::Build;
use super::copy::{Copy, REACHED};
use super::harness::{Harness, Settings};
use super::orderings::{self, REASON, Site};
use super::plan::{Check, Crate, Row};
use super::report::{Report, Task};

pub(super) fn run(report: &Report<'_>) -> Result<()> {
    let plan = report.plan;
    let (mut copy, mut sites) = (Copy::read(plan, "audited")?, Vec::new());
    for (path, text) in &mut copy.files {
        if let Some(owner) = plan.crates.iter().find(|owner| is_audited(owner, path)) {
            let path = path.display().to_string();
            let found = orderings::rewrite(text, sites.len())
                .with_context(|| format!("cannot parse {path}"))?;
            sites.extend(found.into_iter().map(|site| (owner, path.clone(), site)));
        }
    }
    let harness = Harness::build(plan, Some(&copy), &[Build::Loom])?;
    let loom = &|row: &Row<'_>, switch| {
        let scenario = plan.args.scenario.as_deref();
        harness.run(
            row,
            Check::Loom,
            Settings {
                seed: 0,
                switch,
                scenario,
            },
        )
    };

    // A run with nothing weakened shows which switches each structure reaches.
    let reached = &Mutex::new(Vec::new());
    let mut tasks: Vec<Task<'_>> = Vec::new();
    for row in (report.structures()).filter(|it| it.must_pass(Check::Loom) && plan.covers(it)) {
        tasks.push(Box::new(move || {
            let ended = loom(row, None);
            report.job(row, Check::Orderings, "as written", &ended);
            let lines = ended.output.lines().filter(|_| ended.passed);
            let switches = lines.filter_map(|line| line.strip_prefix(REACHED)?.parse().ok());
            lock(reached).push((ended.time, row, BTreeSet::<usize>::from_iter(switches)));
        }));
    }
    report.run(tasks);
    let mut reached = lock(reached);
    reached.sort();

    let mut tasks: Vec<Task<'_>> = Vec::new();
    for (switch, (owner, path, site)) in sites.iter().enumerate() {
        // The crate's own structures come first, and otherwise the quickest.
        let users = reached.iter().filter(|it| it.2.contains(&switch));
        let mut users: Vec<_> = users.map(|it| it.1).collect();
        users.sort_by_key(|row| row.owner != *owner);
        // Every structure reaches the hazard pointers, and a recorded reason needs no such search.
        if site.reason.is_some() && users.iter().any(|row| row.owner == *owner) {
            users.retain(|row| row.owner == *owner);
        }
        // What the chosen structures do not reach is left to the others. Every crate uses cas-core.
        let has_other_users = owner.name == "core" && !plan.args.crates.is_empty();
        if !users.is_empty() || plan.args.only.is_empty() && !has_other_users {
            let weakened = move |row: &Row<'_>| loom(row, Some(switch));
            tasks.push(Box::new(move || {
                judge(report, owner, path, site, &users, weakened)
            }));
        }
    }
    report.run(tasks);
    Ok(())
}

/// The checker and the shim are tools of the audit, and not its subject.
fn is_audited(owner: &Crate, path: &Path) -> bool {
    owner.name != "check"
        && path.starts_with(owner.directory.join("src"))
        && path.extension().is_some_and(|extension| extension == "rs")
        && !path.starts_with("crates/cas-core/src/sync")
        && !path.ends_with("switches.rs")
        && !path.ends_with("tests.rs")
}

/// Runs the `users` of `site` with it weakened, until one fails.
fn judge(
    report: &Report<'_>,
    owner: &Crate,
    path: &str,
    site: &Site,
    users: &[&Row<'_>],
    weakened: impl Fn(&Row<'_>) -> Ended,
) {
    let mut time = Duration::ZERO;
    let needs = users.iter().find(|row| {
        let ended = weakened(row);
        time += ended.time;
        !ended.passed
    });
    let finding = match users {
        [] => "no scenario reaches it",
        _ => "no scenario fails without it",
    };
    let (unit, verdict) = match (needs, &site.reason) {
        (Some(row), _) => ("needed", format!("{} needs it", row.name)),
        (None, Some(reason)) => ("explained", format!("{finding}: {reason}")),
        (None, None) => ("unexplained", finding.to_owned()),
    };
    let what = format!("{path}:{} {}: {verdict}", site.line, site.ordering);
    if needs.is_none() {
        report.remark(what.clone());
    }
    let row = needs.or(users.first()).filter(|row| row.owner == owner);
    let row = row.copied().unwrap_or(report.crate_row(owner));
    report.count(row, Check::Orderings, 1, unit);
    let output =
        format!("add a scenario, relax it, or give the reason above it: `// {REASON} ...`");
    let passed = unit != "unexplained";
    report.job(
        row,
        Check::Orderings,
        &what,
        &Ended {
            passed,
            output,
            time,
        },
    );
}
