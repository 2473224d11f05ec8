//! Plants the known bugs of each crate's `verify/*.toml`, and sees that each is caught.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use anyhow::{Context, Result, bail, ensure};
use serde::Deserialize;

use super::cargo::Build;
use super::copy::{Copy, REACHED};
use super::harness::{Harness, Settings};
use super::plan::{Check, Row};
use super::report::{Report, Task};

/// How many times a check on real threads may try to catch a mutant.
const TRIES: u64 = 3;

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(default)]
    mutant: Vec<Mutant>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct Mutant {
    name: String,
    structure: String,
    /// The check that must catch it.
    check: Check,
    /// Saves time: only the scenarios whose name contains this are tried.
    scenario: Option<String>,
    edit: Vec<Edit>,
}

#[derive(Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct Edit {
    file: String,
    find: String,
    replace: String,
}

pub(super) fn tasks<'a>(report: &'a Report<'_>) -> Result<Vec<Task<'a>>> {
    let plan = report.plan;
    let (mut copy, mut mutants) = (Copy::read(plan, "mutated")?, Vec::new());
    for (path, text) in &copy.files {
        let owner = (plan.crates.iter()).find(|it| path.starts_with(it.directory.join("verify")));
        if owner.is_some() && path.extension().is_some_and(|it| it == "toml") {
            let file: File =
                toml::from_str(text).with_context(|| format!("cannot read {}", path.display()))?;
            mutants.extend(file.mutant);
        }
    }
    let mut chosen = Vec::new();
    for (switch, mutant) in mutants.into_iter().enumerate() {
        let row = plant(&mutant, switch, report, &mut copy)
            .with_context(|| format!("mutant `{}`", mutant.name))?;
        if plan.covers(row) && (plan.args.scenario.iter()).all(|text| mutant.name.contains(text)) {
            chosen.push((switch, mutant, row));
        }
    }
    let mut builds = vec![Build::Loom, Build::Steps];
    builds.retain(|build| chosen.iter().any(|it| Build::of(it.1.check) == *build));
    let harness = Arc::new(Harness::build(plan, Some(&copy), &builds)?);

    let (mut tasks, mut baselines) = (Vec::<Task<'_>>::new(), BTreeSet::new());
    for (switch, mutant, row) in chosen {
        // An edit that breaks the code with its switch off would make every mutant look caught.
        if plan.args.deep && baselines.insert((row, mutant.check)) {
            let (harness, check) = (Arc::clone(&harness), mutant.check);
            tasks.push(Box::new(move || {
                let ended = harness.run(row, check, Settings::default());
                report.job(
                    row,
                    Check::Mutants,
                    &format!("{check} passes with all off"),
                    &ended,
                );
            }));
        }
        let harness = Arc::clone(&harness);
        tasks.push(Box::new(move || {
            run(&harness, &mutant, switch, row, report)
        }));
    }
    Ok(tasks)
}

/// Makes the mutant's edits in `copy`, and returns its structure.
fn plant<'a>(
    mutant: &Mutant,
    switch: usize,
    report: &Report<'a>,
    copy: &mut Copy,
) -> Result<&'a Row<'a>> {
    let Mutant {
        structure, check, ..
    } = mutant;
    let row = report.structures().find(|row| row.name == *structure);
    let row = row.with_context(|| format!("there is no structure `{structure}`"))?;
    ensure!(row.must_pass(*check), "{structure} has no `{check}` check");
    for edit in &mutant.edit {
        apply(copy.file(&edit.file)?, &edit.find, &edit.replace, switch)
            .context(edit.file.clone())?;
    }
    Ok(row)
}

fn apply(text: &mut String, find: &str, replace: &str, switch: usize) -> Result<()> {
    let place = locate(text, find)?;
    let replacement = replace
        .replace("MUTANT", &format!("::cas_core::switches::is_on({switch})"))
        .replace("ORIGINAL", &text[place.clone()]);
    text.replace_range(place, &replacement);
    Ok(())
}

/// The one place where `find` occurs, white space aside.
fn locate(text: &str, find: &str) -> Result<Range<usize>> {
    let is_kept = |it: &u8| !it.is_ascii_whitespace();
    let (offsets, haystack): (Vec<_>, Vec<_>) =
        (text.bytes().enumerate().filter(|it| is_kept(&it.1))).unzip();
    let needle = Vec::from_iter(find.bytes().filter(is_kept));
    ensure!(!needle.is_empty(), "`find` is empty");
    let starts = (0..haystack.len()).filter(|&start| haystack[start..].starts_with(&needle));
    match Vec::from_iter(starts)[..] {
        [start] => Ok(offsets[start]..offsets[start + needle.len() - 1] + 1),
        ref all => bail!(
            "`{}` must match once, after the edits before it, but matches {} times",
            find.trim(),
            all.len()
        ),
    }
}

fn run(harness: &Harness<'_>, mutant: &Mutant, switch: usize, row: &Row<'_>, report: &Report<'_>) {
    let (check, scenario) = (mutant.check, mutant.scenario.as_deref());
    let attempt = |seed| {
        harness.run(
            row,
            check,
            Settings {
                seed,
                switch: Some(switch),
                scenario,
            },
        )
    };
    let mut ended = attempt(0);
    // Real threads can miss a race by chance.
    for seed in 1..TRIES {
        if ended.passed && check != Check::Loom {
            let earlier = ended.time;
            ended = attempt(seed);
            ended.time += earlier;
        }
    }
    let reached = ended.output.contains(&format!("{REACHED}{switch}\n"));
    let verdict = match (reached, ended.passed) {
        (true, false) => format!("caught by {check}: {:.90}", cause(&ended.output)),
        (true, true) => format!("survived {check}"),
        (false, true) => format!("{check} never reached it"),
        (false, false) => format!("{check} failed before it reached it"),
    };
    ended.passed = reached && !ended.passed;
    let unit = if ended.passed { "caught" } else { "missed" };
    report.count(row, Check::Mutants, 1, unit);
    let what = format!("{}: {verdict}", mutant.name);
    report.job(row, Check::Mutants, &what, &ended);
}

/// The first line of a failure's message.
fn cause(output: &str) -> &str {
    let line = output.lines().find_map(|it| it.strip_prefix("failed: "));
    line.or(output.trim().lines().last()).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_edit_ignores_white_space_and_keeps_the_original() {
        let mut text = "é; a.store(\r\n 1,\n Release\n); b".to_owned();
        let (find, replace) = ("a.store(1, Release);", "if !MUTANT { ORIGINAL }");
        apply(&mut text, find, replace, 7).unwrap();
        let switch = "::cas_core::switches::is_on(7)";
        assert_eq!(
            text,
            format!("é; if !{switch} {{ a.store(\r\n 1,\n Release\n); }} b")
        );
    }

    #[test]
    fn an_edit_must_match_once() {
        for (find, error) in [("x", "2 times"), ("z", "0 times"), (" ", "empty")] {
            let message = locate("x y x", find).unwrap_err().to_string();
            assert!(message.contains(error));
        }
    }
}
