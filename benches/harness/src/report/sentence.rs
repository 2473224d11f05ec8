//! Says in words who won where.

use std::cmp::Reverse;

use crate::metric::{Metric, Unit};
use crate::plan::distinct;
use crate::results::{Row, Section, Workload, is_ours, short_name};
use crate::stats::{Outcome, Spread};

/// The best contender and all that tie with it, in the table's order. Empty if there was no contest.
fn winners(workload: &Workload, metric: Metric) -> Vec<&str> {
    let sign: f64 = if metric.more_is_better() { -1.0 } else { 1.0 };
    let cost = |row: &Row| Some(sign * row.figures.get(&metric)?.spread.median);
    let ran: Vec<(&str, f64)> = (workload.rows.iter())
        .filter_map(|row| Some((row.name.as_str(), cost(row)?)))
        .collect();
    let best: Option<&(&str, f64)> = ran.iter().min_by(|a, b| a.1.total_cmp(&b.1));
    let Some(&(best, least)) = best.filter(|_| ran.len() > 1) else {
        return Vec::new();
    };
    let ties = |&&(name, cost): &&(&str, f64)| {
        let ratio: Option<Spread> = workload.ratio(best, name, metric);
        cost == least || ratio.is_some_and(|ratio| ratio.outcome() != Outcome::Win)
    };
    ran.iter().filter(ties).map(|entry| entry.0).collect()
}

fn list<T: AsRef<str>>(words: &[T]) -> String {
    let words: Vec<&str> = words.iter().map(|word| short_name(word.as_ref())).collect();
    match words.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} and {last}", rest.join(", ")),
        _ => words.concat(),
    }
}

/// Who won each workload of a section.
pub fn of_section(section: &Section) -> Option<String> {
    let metric: Metric = section.lead?;
    let contests: Vec<(Vec<&str>, &str)> = (section.workloads.iter())
        .map(|workload| (winners(workload, metric), workload.name.as_str()))
        .filter(|contest| !contest.0.is_empty())
        .collect();
    let clause = |who: &Vec<&str>| {
        let won = contests.iter().filter(|contest| contest.0 == *who);
        let won: Vec<&str> = won.map(|contest| contest.1).collect();
        let verb: &str = if who.len() == 1 {
            "won"
        } else {
            "tied for first"
        };
        match section.workloads.len() {
            1 => format!("{} {verb}", list(who)),
            _ => format!("{} {verb} on {}", list(who), list(&won)),
        }
    };
    let groups: Vec<&Vec<&str>> = distinct(contests.iter().map(|contest| &contest.0));
    let clauses: Vec<String> = groups.into_iter().map(clause).collect();
    let contest: &str = match metric {
        Metric::Time => "speed",
        Metric::P999 => "p99.9 latency",
        Metric::Worst => "the longest wait",
        Metric::PerItem => "memory",
        Metric::Large => "speed at the larger size",
        Metric::Ascending => "speed with ascending keys",
        Metric::During => "speed in a large program",
        Metric::Blocked => "not blocking",
        other => other.label(),
    };
    (!clauses.is_empty()).then(|| format!("For {contest}, {}.", clauses.join("; ")))
}

/// A workload's name within its family.
fn place(section: &Section, workload: &Workload) -> String {
    let part: &str = section.name.rsplit('/').next().unwrap_or_default();
    format!("{part}/{}", workload.name)
}

/// How the best of ours did against the best rival on one workload.
struct Duel<'a> {
    place: String,
    ours: &'a str,
    rival: &'a str,
    ratio: Spread,
}

fn duel<'a>(section: &Section, workload: &'a Workload) -> Option<Duel<'a>> {
    let fastest = |ours: bool| {
        let side = workload
            .rows
            .iter()
            .filter(|row| is_ours(&row.name) == ours);
        side.filter_map(|row| Some((row.figures.get(&Metric::Time)?.spread.median, &*row.name)))
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map(|entry| entry.1)
    };
    let (ours, rival): (&str, &str) = (fastest(true)?, fastest(false)?);
    Some(Duel {
        place: place(section, workload),
        ours,
        rival,
        ratio: workload.ratio(ours, rival, Metric::Time)?,
    })
}

type Timed<'a> = (&'a Section, &'a Workload);

/// Who won where in a family, our widest win and worst loss, and who a frozen thread blocked.
pub fn of_family(sections: &[Section]) -> String {
    let timed: Vec<Timed<'_>> = (sections.iter())
        .filter(|section| section.lead == Some(Metric::Time))
        .flat_map(|section| section.workloads.iter().map(move |w| (section, w)))
        .collect();
    let mut text: String = standings(&timed)
        .or_else(|| growth(sections))
        .unwrap_or_else(|| "No throughputs were compared.".to_owned());
    text += &extremes(&timed);
    text + &stalls(sections)
}

fn standings(timed: &[Timed<'_>]) -> Option<String> {
    const EXAMPLES: usize = 3;
    let contests: Vec<(Vec<&str>, String)> = (timed.iter())
        .map(|&(section, workload)| (winners(workload, Metric::Time), place(section, workload)))
        .filter(|contest| !contest.0.is_empty())
        .collect();
    let won = |name: &str| -> Vec<&str> {
        let alone = contests.iter().filter(|contest| contest.0 == [name]);
        alone.map(|contest| contest.1.as_str()).collect()
    };
    let names: Vec<&str> = distinct(contests.iter().flat_map(|c| c.0.iter().copied()));
    let mut table: Vec<(&str, Vec<&str>)> = names.into_iter().map(|n| (n, won(n))).collect();
    table.retain(|entry| !entry.1.is_empty());
    table.sort_by_key(|entry| Reverse(entry.1.len()));
    let clause = |(name, places): &(&str, Vec<&str>)| {
        let shown: String = places[..places.len().min(EXAMPLES)].join(", ");
        let more: &str = if places.len() > EXAMPLES { ", …" } else { "" };
        format!("{} won {} ({shown}{more})", short_name(name), places.len())
    };
    let mut clauses: Vec<String> = table.iter().map(clause).collect();
    match contests
        .iter()
        .filter(|contest| contest.0.len() > 1)
        .count()
    {
        0 => {}
        ties => clauses.push(format!("{ties} ended in a tie")),
    }
    let (count, clauses): (usize, String) = (contests.len(), list(&clauses));
    let plural: &str = if count == 1 { "" } else { "s" };
    (count > 0).then(|| format!("Of {count} timed workload{plural}, {clauses}."))
}

fn stalls(sections: &[Section]) -> String {
    let rows = sections.iter().flat_map(super::grid::rows);
    let blocked =
        rows.filter_map(|r| Some((r.figures.get(&Metric::Blocked)?.spread.median, &*r.name)));
    let (some, none): (Vec<_>, Vec<_>) = blocked.partition(|entry| entry.0 > 0.0);
    let sentence = |rows: Vec<(f64, &str)>, start: &str| match rows.len() {
        0 => String::new(),
        _ => format!(
            " {start} {}.",
            list(&Vec::from_iter(rows.iter().map(|row| row.1)))
        ),
    };
    sentence(some, "A frozen thread blocked others in") + &sentence(none, "No freeze blocked")
}

fn extremes(timed: &[Timed<'_>]) -> String {
    let mut text: String = String::new();
    let mut duels: Vec<Duel<'_>> = timed.iter().filter_map(|t| duel(t.0, t.1)).collect();
    duels.sort_by(|a, b| a.ratio.median.total_cmp(&b.ratio.median));
    let win: Option<&Duel<'_>> = duels.iter().rfind(|d| d.ratio.outcome() == Outcome::Win);
    let loss: Option<&Duel<'_>> = duels.iter().find(|d| d.ratio.outcome() == Outcome::Loss);
    for (found, some, none) in [
        (win, "Our widest win", "We beat the fastest rival nowhere"),
        (loss, "Our worst loss", "No rival beat our fastest type"),
    ] {
        text += &match found {
            Some(Duel {
                place,
                ours,
                rival,
                ratio,
            }) => format!(
                " {some} is on {place}, where {} runs at {} the speed of {rival}.",
                short_name(ours),
                Unit::Times.show(ratio.median)
            ),
            None if duels.is_empty() => String::new(),
            None => format!(" {none}."),
        };
    }
    text
}

/// For a family without rivals: the steepest growth in it.
fn growth(sections: &[Section]) -> Option<String> {
    let rows = sections.iter().flat_map(super::grid::rows);
    let median = |row: &Row, metric: Metric| Some(row.figures.get(&metric)?.spread.median);
    let (growth, large, name): (f64, f64, &str) = rows
        .filter_map(|r| {
            Some((
                median(r, Metric::Growth)?,
                median(r, Metric::Large)?,
                &*r.name,
            ))
        })
        .max_by(|a, b| a.0.total_cmp(&b.0))?;
    Some(format!(
        "Cost grew most for {}: by {} at ten times the size, to {}.",
        short_name(name),
        Unit::Times.show(growth),
        Unit::Nanos.show(large)
    ))
}
