//! Says in words who won where.

use std::cmp::Reverse;

use itertools::Itertools;

use crate::metric::{Metric, Unit};
use crate::plan::group_by;
use crate::results::{Section, Workload, is_ours, short_name};
use crate::stats::Outcome;

/// The best contender that `is_eligible`, and its median.
fn best(
    workload: &Workload,
    metric: Metric,
    is_eligible: impl Fn(&str) -> bool,
) -> Option<(&str, f64)> {
    let sign = if metric.more_is_better() { -1.0 } else { 1.0 };
    let rows = workload.rows.iter().filter(|row| is_eligible(&row.name));
    let medians = rows.filter_map(|row| Some((&*row.name, row.median(metric)?)));
    medians.min_by(|a, b| (sign * a.1).total_cmp(&(sign * b.1)))
}

/// The best contender and all that tie with it, unless there was no contest.
fn winners(workload: &Workload, metric: Metric) -> Option<Vec<&str>> {
    let (best, median) = best(workload, metric, |_| workload.rows.len() > 1)?;
    let tied = workload.rows.iter().filter(|row| {
        let ratio = workload.ratio(best, &row.name, metric);
        row.median(metric) == Some(median) || ratio.is_some_and(|r| r.outcome() != Outcome::Win)
    });
    Some(tied.map(|row| short_name(&row.name)).collect())
}

/// "a, b and c".
fn list(words: impl IntoIterator<Item = impl ToString>) -> String {
    let mut words = words.into_iter().map(|word| word.to_string()).collect_vec();
    match words.pop() {
        Some(last) if !words.is_empty() => format!("{} and {last}", words.join(", ")),
        only => only.unwrap_or_default(),
    }
}

/// Who won each workload of a section.
pub fn of_section(section: &Section) -> String {
    let workloads = section.workloads.iter();
    let contests = workloads.filter_map(|w| Some((winners(w, section.lead?)?, &w.name)));
    let groups = group_by(contests.collect(), |contest| contest.0.clone());
    let mut clauses = groups.iter().map(|won| {
        let (who, places) = (&won[0].0, list(won.iter().map(|contest| contest.1)));
        let verb = if who.len() == 1 {
            "won"
        } else {
            "tied for first"
        };
        match section.workloads.len() {
            1 => format!("{} {verb}", list(who)),
            _ => format!("{} {verb} on {places}", list(who)),
        }
    });
    let prize = match section.lead.filter(|_| !groups.is_empty()) {
        None => return String::new(),
        Some(Metric::Time) => "speed",
        Some(Metric::P90) => "p90 latency",
        Some(Metric::P999) => "p99.9 latency",
        Some(Metric::Worst) => "the longest wait",
        Some(Metric::PerItem) => "memory",
        Some(Metric::Large) => "speed at the larger size",
        Some(Metric::Ascending) => "speed with ascending keys",
        Some(Metric::During) => "speed in a large program",
        Some(Metric::Blocked) => "not blocking",
        Some(other) => other.label(),
    };
    format!("For {prize}, {}.", clauses.join("; "))
}

/// A workload that measures throughput, with its name within its family.
type Timed<'a> = (String, &'a Workload);

/// Who won where in a family, our widest win and worst loss, and who a frozen thread blocked.
pub fn of_family(sections: &[Section]) -> String {
    let mut timed = Vec::new();
    for section in sections.iter().filter(|s| s.lead == Some(Metric::Time)) {
        let part = section.name.rsplit('/').next().unwrap_or_default();
        timed.extend(
            section
                .workloads
                .iter()
                .map(|w| (format!("{part}/{}", w.name), w)),
        );
    }
    let text = standings(&timed).or_else(|| steepest_growth(sections));
    let mut text = text.unwrap_or("No throughputs were compared.".into()) + &extremes(&timed);
    for (blocks, start) in [
        (true, "A frozen thread blocked others in"),
        (false, "No freeze blocked"),
    ] {
        let rows = sections.iter().flat_map(Section::rows);
        let rows = rows.filter(|row| row.median(Metric::Blocked).map(|b| b > 0.0) == Some(blocks));
        let names = list(rows.map(|row| short_name(&row.name)));
        if !names.is_empty() {
            text += &format!(" {start} {names}.");
        }
    }
    text
}

fn standings(timed: &[Timed<'_>]) -> Option<String> {
    let contests = timed
        .iter()
        .filter_map(|(name, w)| Some((winners(w, Metric::Time)?, name)));
    let (won, tied): (Vec<_>, Vec<_>) = contests.partition(|contest| contest.0.len() == 1);
    let count = won.len() + tied.len();
    let by_winner = group_by(won, |contest| contest.0[0]).into_iter();
    let clauses = by_winner
        .sorted_by_key(|won| Reverse(won.len()))
        .map(|won| {
            let examples = won.iter().take(3).map(|contest| contest.1).join(", ");
            let more = if won.len() > 3 { ", …" } else { "" };
            format!("{} won {} ({examples}{more})", won[0].0[0], won.len())
        });
    let ties = (!tied.is_empty()).then(|| format!("{} ended in a tie", tied.len()));
    let (clauses, plural) = (list(clauses.chain(ties)), if count == 1 { "" } else { "s" });
    (count > 0).then(|| format!("Of {count} timed workload{plural}, {clauses}."))
}

/// Our fastest type against the fastest rival, where it did best and where it did worst.
fn extremes(timed: &[Timed<'_>]) -> String {
    let margins = timed.iter().filter_map(|(name, workload)| {
        let (ours, _) = best(workload, Metric::Time, is_ours)?;
        let (rival, _) = best(workload, Metric::Time, |name| !is_ours(name))?;
        let ratio = workload.ratio(ours, rival, Metric::Time)?;
        let (ours, speed) = (short_name(ours), Unit::Times.show(ratio.median));
        let words = format!("is on {name}, where {ours} runs at {speed} the speed of {rival}");
        Some((ratio, words))
    });
    let margins = Vec::from_iter(margins.sorted_by(|a, b| a.0.median.total_cmp(&b.0.median)));
    if margins.is_empty() {
        return String::new();
    }
    let win = match margins.iter().rfind(|m| m.0.outcome() == Outcome::Win) {
        Some((_, words)) => format!(" Our widest win {words}."),
        None => " We beat the fastest rival nowhere.".to_owned(),
    };
    match margins.iter().find(|m| m.0.outcome() == Outcome::Loss) {
        Some((_, words)) => format!("{win} Our worst loss {words}."),
        None => win + " No rival beat our fastest type.",
    }
}

/// For a family without rivals.
fn steepest_growth(sections: &[Section]) -> Option<String> {
    let rows = sections.iter().flat_map(Section::rows);
    let growths = rows.filter_map(|row| Some((row.median(Metric::Growth)?, row)));
    let (growth, row) = growths.max_by(|a, b| a.0.total_cmp(&b.0))?;
    Some(format!(
        "Cost grew most for {}: by {} at ten times the size, to {}.",
        short_name(&row.name),
        Unit::Times.show(growth),
        Unit::Nanos.show(row.median(Metric::Large)?)
    ))
}
