//! The sections that several families share.

use crate::metric::Metric;
use crate::plan::{Contender, Plan, Runner, SectionBuilder};
use crate::results::Family;
use crate::workload::pool::Pool;
use crate::workload::scale::IDLE_THREADS;
use crate::workload::stall::{self, FREEZE_MILLIS};
use crate::workload::traffic::{STRIDE, Traffic};
use crate::workload::transit;

/// Times a sample of the calls under each of `traffic`, and items from push to pop at fixed rates.
/// `compare` asks for each section's ratios.
pub fn latency<P: Pool>(
    plan: &mut Plan<'_>,
    contender: Contender,
    traffic: &[Traffic],
    compare: impl Fn(SectionBuilder) -> SectionBuilder,
) {
    let settings = plan.settings;
    let about = format!(
        "The time of single calls in a loop at full speed. One call in {STRIDE} is timed, at \
         random, with one reading of the clock included. A wait for room or for an item counts, \
         and an empty pop doesn't. Where threads outnumber cores, the worst call is one that the \
         scheduler interrupted."
    );
    let jobs = traffic.iter().map(|t| {
        let job = settings.repeated(t.name(), t.threads(), (3, 7), t.through::<P, true>());
        // The last percentile needs tens of thousands of samples, and shared cores have long turns.
        job.stretched(if t.threads() > settings.cores {
            0.75
        } else {
            2.0
        })
    });
    let section = contender.section("latency", "Latency of calls", about);
    compare(section.led_by(Metric::P999)).add(plan, jobs);

    let jobs = transit::jobs::<P>(settings);
    let section = contender.section("push-to-pop", "From push to pop", transit::ABOUT);
    compare(section.led_by(Metric::P90)).add(plan, jobs);
}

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

/// Freezes one of three threads that push and pop.
pub fn stall<P: Pool>(plan: &mut Plan<'_>, it: Contender) {
    let settings = plan.settings;
    let freezes = settings.pick(20, 100);
    let about = format!(
        "Three threads push and pop, and one is frozen for {FREEZE_MILLIS} ms at {freezes} random \
         instants, as when a thread of low priority is preempted. A freeze blocks if another \
         thread gets nothing done in its last three quarters. Pace is the others' rate during \
         freezes against their rate between them; it passes 100% when they have only lost a \
         competitor."
    );
    let job = settings.repeated("pairs-3", 3, (1, 1), stall::pairs::<P>(freezes));
    let job = cas_testkit::freeze::SUPPORTED.then(|| job.with_overhead(23 * freezes as u64, 0));
    let section = it.section("stall", "One thread stalls", about);
    section.led_by(Metric::Blocked).add(plan, job);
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
