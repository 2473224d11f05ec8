//! The sections that several families share.

use crate::metric::Metric;
use crate::plan::{Contender, Plan, Runner};
use crate::results::Family;
use crate::workload::scale::IDLE_THREADS;

/// Times `step` alone, beside idle threads and after they have ended.
pub fn idle_threads(plan: &mut Plan<'_>, contender: Contender, step: &str, run: Runner) {
    let about = format!(
        "Time for {step}, on one thread: alone, while {IDLE_THREADS} threads that have each used \
         the structure sleep, and after they have ended."
    );
    let job = plan.settings.isolated(IDLE_THREADS, 150, run);
    let section = contender.section("idle-threads", "Beside idle threads", about);
    (section.led_by(Metric::During)).add(plan, [job]);
}

/// A table of what calls cost in CASes: its name, its title, and what is timed.
pub type Costs = [&'static str; 3];

pub const PUSH_AND_POP: Costs = [
    "cost-of-push-and-pop",
    "Push and pop in CASes",
    "A thousand pushes, then a thousand pops; the time is their mean.",
];

pub fn cost(
    plan: &mut Plan<'_>,
    contender: &'static str,
    [name, title, about]: Costs,
    run: Runner,
) {
    let about = format!(
        "{about} One thread, so nothing is contended; a CAS is timed alongside as the unit."
    );
    let job = plan.settings.timed("1t", 1, run).stretched(0.4);
    let section = Contender(Family::Core, contender).section(name, title, about);
    section.led_by(None).add(plan, [job]);
}
