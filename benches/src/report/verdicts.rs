//! Judges a run against the targets, and against an earlier run.

use super::grid::versus;
use super::table::{Cell, Table};
use crate::metric::Unit;
use crate::results::{Results, short_name};
use crate::stats::Outcome;
use crate::targets;

/// A row for each target whose workloads all ran.
pub fn targets(results: &Results) -> Table {
    let mut table = Table::new("target", ["found", "spread", "needed", "aim", "verdict"]);
    for target in targets::all() {
        let Some(found) = target.figure(results) else {
            continue;
        };
        let surely = |bound| target.allows(found.low, bound) && target.allows(found.high, bound);
        let is_close = (found.low..=found.high).contains(&target.bound);
        let (verdict, outcome) = match (target.allows(found.median, target.bound), is_close) {
            (true, false) if target.aim.is_some_and(surely) => ("met, and the aim", Outcome::Win),
            (true, false) => ("met", Outcome::Win),
            (true, true) => ("met, within noise", Outcome::Tie),
            (false, true) => ("MISSED, within noise", Outcome::Loss),
            (false, false) => ("MISSED", Outcome::Loss),
        };
        let show = |value| target.unit().show(value);
        let sign = if target.is_floor() { '≥' } else { '≤' };
        let texts = [
            show(found.median),
            format!("{} to {}", show(found.low), show(found.high)),
            format!("{sign} {}", show(target.bound)),
            target.aim.map(show).unwrap_or_default(),
            verdict.to_owned(),
        ];
        let mut cells = texts.map(Cell::new);
        cells[4].outcome = Some(outcome);
        let versus = target.rival().map(|rival| versus(target.ours, rival));
        let who = versus.as_deref().unwrap_or(short_name(target.ours));
        table.add(&format!("{who}: {}", target.about), cells);
    }
    table
}

/// Rounds of one run agree better than two runs do, so a smaller move is noise whatever the spreads.
const SMALLEST_MOVE: f64 = 1.1;

/// A summary, and a row for each ratio that moved, the worst first. Times don't carry over from
/// one run to the next, so they are not compared.
pub fn since(baseline: &Results, results: &Results) -> (String, Table) {
    let mut ratios = Vec::new();
    for section in &results.sections {
        for workload in &section.workloads {
            ratios.extend(section.pairs.iter().filter_map(|(ours, rival)| {
                let earlier = baseline.workload(&section.name, &workload.name)?;
                let before = earlier.ratio(ours, rival, section.lead?)?;
                let now = workload.ratio(ours, rival, section.lead?)?;
                let label = format!(
                    "{}/{}: {}",
                    section.name,
                    workload.name,
                    versus(ours, rival)
                );
                Some((now.median / before.median, label, before, now))
            }));
        }
    }
    let shared = ratios.len();
    ratios.retain(|(factor, _, before, now)| {
        (now.low > before.high && *factor > SMALLEST_MOVE)
            || (now.high < before.low && *factor < SMALLEST_MOVE.recip())
    });
    ratios.sort_by(|a, b| a.0.total_cmp(&b.0));
    let mut summary = match (ratios.len(), shared) {
        (_, 0) => "The two runs have no ratio in common.".to_owned(),
        (moved, _) => format!("Ratios that moved beyond the noise: {moved} of {shared}."),
    };
    if baseline.machine != results.machine {
        summary += &format!(" The baseline ran on {}.", baseline.machine);
    }
    if baseline.quick != results.quick {
        summary += " Only one of the two runs had --quick, which can itself move a ratio.";
    }
    let mut table = Table::new("ratio", ["before", "now", "change"]);
    for (factor, label, before, now) in ratios {
        let word = if factor > 1.0 { "better" } else { "WORSE" };
        let change = format!("{:+.0}%, {word}", 100.0 * (factor - 1.0));
        let [before, now] = [before, now].map(|ratio| Unit::Times.show(ratio.median));
        table.add(&label, [before, now, change].map(Cell::new));
    }
    (summary, table)
}
