//! Narrows a plan to what the command line asks for.

use anyhow::{Result, bail, ensure};

use crate::cli::Options;
use crate::plan::{Experiment, distinct};
use crate::results::{Family, short_name};

/// Keeps the chosen families, workloads and contenders. A filter that matches nothing is an error.
pub fn select(mut plan: Vec<Experiment>, options: &Options) -> Result<Vec<Experiment>> {
    let families: Vec<Family> = options.chosen_families();
    plan.retain(|experiment| families.contains(&experiment.section.family));

    for experiment in &mut plan {
        experiment.jobs.retain(|job| !job.contenders.is_empty());
    }
    let workloads: Vec<String> = plan.iter().flat_map(Experiment::workloads).collect();
    let parts: Vec<String> = options.workload.iter().map(|p| p.to_lowercase()).collect();
    for part in &parts {
        ensure!(
            workloads.iter().any(|name| name.contains(part)),
            "no workload's name contains `{part}`; the names are:\n  {}",
            workloads.join("\n  ")
        );
    }
    let names: Vec<&str> = distinct(plan.iter().flat_map(Experiment::names));
    let mut wanted: Vec<&str> = Vec::new();
    for word in &options.only {
        wanted.extend(resolve(word, &names)?);
    }

    for Experiment { section, jobs } in &mut plan {
        jobs.retain_mut(|job| {
            let name: String = format!("{}/{}", section.name, job.name);
            job.contenders
                .retain(|contender| wanted.is_empty() || wanted.contains(&contender.name));
            !job.contenders.is_empty()
                && (parts.is_empty() || parts.iter().any(|part| name.contains(part)))
        });
    }
    plan.retain(|experiment| !experiment.jobs.is_empty());
    ensure!(
        !plan.is_empty(),
        "none of those contenders runs any of those workloads; --list shows who runs what"
    );
    Ok(plan)
}

/// The types that `word` means: those that a table calls so, or else those with it in their path.
fn resolve<'a>(word: &str, names: &[&'a str]) -> Result<Vec<&'a str>> {
    let is_word = |text: &str| text.eq_ignore_ascii_case(&word.trim().replace('-', "_"));
    let exact = |name: &str| is_word(name) || is_word(short_name(name));
    let within = |name: &str| name.split("::").any(is_word) || name.split([':', '<']).any(is_word);
    for rule in [&exact as &dyn Fn(&str) -> bool, &within] {
        let found: Vec<&str> = names.iter().copied().filter(|name| rule(name)).collect();
        if !found.is_empty() {
            return Ok(found);
        }
    }
    bail!(
        "no contender is called `{word}`; the names are:\n  {}",
        names.join("\n  ")
    )
}

#[cfg(test)]
mod tests {
    use super::resolve;

    #[test]
    fn a_word_means_our_type_before_a_rivals() {
        let names = [
            "cas_queue::Queue",
            "scc::Queue",
            "parking_lot::Mutex<VecDeque>",
        ];
        assert_eq!(resolve("queue", &names).unwrap(), names[..1]);
        assert_eq!(resolve("scc", &names).unwrap(), names[1..2]);
        for word in ["parking-lot", "Mutex", "Mutex<VecDeque>"] {
            assert_eq!(resolve(word, &names).unwrap(), names[2..]);
        }
        assert!(
            resolve("Que", &names)
                .unwrap_err()
                .to_string()
                .contains("scc::Queue")
        );
    }
}
