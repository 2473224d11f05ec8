//! Plants the known bugs of `verify/mutants`, each behind a switch, and sees that each is caught.

use std::collections::BTreeSet;
use std::fs;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use serde::Deserialize;

use super::cargo::Build;
use super::copy::{Copy, REACHED};
use super::harness::{Harness, Structure, build_for};
use super::jobs::{Ended, Task};
use super::report::Report;
use super::{Check, Plan, name};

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
    file: PathBuf,
    find: String,
    replace: String,
}

pub(super) fn tasks<'a>(
    plan: &'a Plan,
    structures: &'a [Structure],
    report: &'a Report,
) -> Result<Vec<Task<'a>>> {
    let mut copy: Copy = Copy::read(&plan.workspace, "mutated")?;
    let mut chosen: Vec<(usize, Mutant, &Structure)> = Vec::new();
    for (switch, mutant) in load(plan)?.into_iter().enumerate() {
        let structure: &Structure = plant(&mutant, switch, structures, &mut copy)
            .with_context(|| format!("mutant `{}`", mutant.name))?;
        let named: bool = (plan.scenario.as_ref()).is_none_or(|text| mutant.name.contains(text));
        if named && plan.covers(&structure.name) {
            chosen.push((switch, mutant, structure));
        }
    }
    if chosen.is_empty() {
        return Ok(Vec::new());
    }
    copy.save()?;
    let mut builds: Vec<Build> = vec![Build::Loom, Build::Steps];
    builds.retain(|build| chosen.iter().any(|it| build_for(it.1.check) == *build));
    let harness: Arc<Harness<'a>> = Arc::new(Harness::build(plan, Some(&copy), &builds)?);

    let mut tasks: Vec<Task<'a>> = Vec::new();
    let mut baselines: BTreeSet<(&str, Check)> = BTreeSet::new();
    for (switch, mutant, structure) in chosen {
        // An edit that breaks the code with its switch off would make every mutant look caught.
        if plan.deep && baselines.insert((&structure.name, mutant.check)) {
            let (harness, check) = (Arc::clone(&harness), mutant.check);
            tasks.push(Box::new(move || {
                let ended: Ended = harness.run(structure, check, &[]);
                let what: String = format!("{} passes with all off", name(&check));
                report.job(&structure.row(), Check::Mutants, &what, &ended);
            }));
        }
        let harness: Arc<Harness<'a>> = Arc::clone(&harness);
        tasks.push(Box::new(move || {
            hunt(&harness, &mutant, switch, structure, report);
        }));
    }
    Ok(tasks)
}

fn load(plan: &Plan) -> Result<Vec<Mutant>> {
    let mut mutants: Vec<Mutant> = Vec::new();
    for owner in &plan.crates {
        for entry in fs::read_dir(plan.workspace.root.join(owner.directory()).join("verify"))? {
            let path = entry?.path();
            if path.extension().is_some_and(|it| it == "toml") {
                let file: File = toml::from_str(&fs::read_to_string(&path)?)
                    .with_context(|| format!("cannot read {}", path.display()))?;
                mutants.extend(file.mutant);
            }
        }
    }
    Ok(mutants)
}

fn plant<'a>(
    mutant: &Mutant,
    switch: usize,
    structures: &'a [Structure],
    copy: &mut Copy,
) -> Result<&'a Structure> {
    let structure: &Structure = (structures.iter())
        .find(|it| it.name == mutant.structure)
        .with_context(|| format!("there is no structure `{}`", mutant.structure))?;
    ensure!(
        structure.must_pass(mutant.check),
        "{} has no `{}` check that could catch it",
        structure.name,
        name(&mutant.check)
    );
    for edit in &mutant.edit {
        apply(copy.file(&edit.file)?, &edit.find, &edit.replace, switch)
            .with_context(|| edit.file.display().to_string())?;
    }
    Ok(structure)
}

fn apply(text: &mut String, find: &str, replace: &str, switch: usize) -> Result<()> {
    let place: Range<usize> = locate(text, find)?;
    let replacement: String = replace
        .replace("MUTANT", &format!("::cas_core::switches::is_on({switch})"))
        .replace("ORIGINAL", &text[place.clone()]);
    text.replace_range(place, &replacement);
    Ok(())
}

/// The one place where `find` occurs, white space aside.
fn locate(text: &str, find: &str) -> Result<Range<usize>> {
    let solid = |text: &str| -> (Vec<usize>, Vec<u8>) {
        let bytes = text.bytes().enumerate();
        bytes.filter(|(_, it)| !it.is_ascii_whitespace()).unzip()
    };
    let (offsets, haystack) = solid(text);
    let (_, needle) = solid(find);
    ensure!(!needle.is_empty(), "`find` is empty");
    let starts: Vec<usize> = (0..haystack.len())
        .filter(|&start| haystack[start..].starts_with(&needle))
        .collect();
    let [start] = starts[..] else {
        bail!(
            "`{}` must match once, after the edits before it, but matches {} times",
            find.trim(),
            starts.len()
        );
    };
    Ok(offsets[start]..offsets[start + needle.len() - 1] + 1)
}

fn hunt(
    harness: &Harness<'_>,
    mutant: &Mutant,
    switch: usize,
    structure: &Structure,
    report: &Report,
) {
    let mut settings: Vec<(&str, String)> = vec![("CAS_SWITCH", switch.to_string())];
    settings.extend(mutant.scenario.clone().map(|text| ("CAS_SCENARIO", text)));
    let mut ended: Ended = harness.run(structure, mutant.check, &settings);
    // Real threads can miss a race by chance.
    for seed in (1..TRIES).filter(|_| mutant.check != Check::Loom) {
        if ended.passed {
            settings.push(("CAS_SEED", seed.to_string()));
            let earlier: Duration = ended.time;
            ended = harness.run(structure, mutant.check, &settings);
            ended.time += earlier;
        }
    }
    let reached: bool = ended.output.contains(&format!("{REACHED}{switch}\n"));
    let check: String = name(&mutant.check);
    let verdict: String = match (reached, ended.passed) {
        (true, false) => format!("caught by {check}: {}", cause(&ended.output)),
        (true, true) => format!("survived {check}"),
        (false, true) => format!("{check} never reached it"),
        (false, false) => format!("{check} failed before it reached it"),
    };
    ended.passed = reached && !ended.passed;
    let unit: &str = if ended.passed { "caught" } else { "missed" };
    report.count(&structure.row(), Check::Mutants, 1, unit);
    let what: String = format!("{}: {verdict}", mutant.name);
    report.job(&structure.row(), Check::Mutants, &what, &ended);
}

/// The first line of a failure's message.
fn cause(output: &str) -> String {
    let line: Option<&str> = output.lines().find_map(|it| it.strip_prefix("failed: "));
    let line: &str = line.or(output.trim().lines().last()).unwrap_or_default();
    line.chars().take(90).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_edit_ignores_white_space_and_keeps_the_original() {
        let mut text = "é; a.store(\r\n 1,\n Release\n); b".to_owned();
        apply(
            &mut text,
            "a.store(1, Release);",
            "if !MUTANT { ORIGINAL }",
            7,
        )
        .unwrap();
        let switch = "::cas_core::switches::is_on(7)";
        assert_eq!(
            text,
            format!("é; if !{switch} {{ a.store(\r\n 1,\n Release\n); }} b")
        );
    }

    #[test]
    fn an_edit_must_match_once() {
        for (find, error) in [("x", "2 times"), ("z", "0 times"), (" ", "empty")] {
            assert!(
                locate("x y x", find)
                    .unwrap_err()
                    .to_string()
                    .contains(error)
            );
        }
    }
}
