//! Runs scenarios under loom, within a budget.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::item;
use super::job::{self, Settings};

/// The executions that a structure may spend beyond one preemption: on all its generated cases
/// together, and on each hand-written one. They are counts, not times, so that a seed repeats a run.
const GENERATED_BUDGET: usize = 40_000;
const HAND_WRITTEN_BUDGET: usize = 20_000;

/// One scenario or loom test.
pub(crate) struct Case {
    pub(crate) name: String,
    /// Printed with a failure.
    pub(crate) details: String,
    pub(crate) generated: bool,
    /// In place of the usual one for a hand-written case.
    pub(crate) budget: Option<usize>,
    /// Whether the order of its threads matters, so that loom must find several executions.
    pub(crate) has_race: bool,
    pub(crate) body: Arc<dyn Fn() + Send + Sync>,
}

impl Case {
    /// Explores up to `budget` executions, and returns their number.
    fn explore(&self, preemptions: usize, budget: usize) -> usize {
        job::set_context(format!("in `{}`\n{}", self.name, self.details));
        let mut builder = loom::model::Builder::new();
        builder.preemption_bound = Some(preemptions);
        builder.max_branches = 20_000;
        builder.location = true;
        // loom looks at its limit only at a checkpoint, which comes before an execution.
        builder.checkpoint_interval = budget + 1;
        builder.max_permutations = Some(budget);
        let executions = Arc::new(AtomicUsize::new(0));
        let (counter, body) = (Arc::clone(&executions), Arc::clone(&self.body));
        builder.check(move || {
            assert_no_item_is_left();
            counter.fetch_add(1, Relaxed);
            body();
        });
        assert_no_item_is_left();
        let executions = executions.load(Relaxed);
        if std::env::var_os("LOOM_COUNTS").is_some() {
            println!("{executions} runs at {preemptions}: {}", self.name);
        }
        if self.has_race && executions == 1 && budget > 1 {
            job::fail("loom explored a single execution: use the atomics of `cas_core::sync`");
        }
        executions
    }
}

/// Called between executions, when loom has dropped the statics too.
fn assert_no_item_is_left() {
    match item::LIVE.load(Relaxed) {
        0 => {}
        1.. => job::fail("an item was never dropped"),
        _ => job::fail("an item was dropped twice"),
    }
}

/// Explores every case in full with one preemption, and then with more while the budget lasts.
pub(crate) fn check(mut cases: Vec<Case>, settings: &Settings) {
    cases.retain(|case| case.name.contains(&settings.scenario));
    // A fault shows soonest in a hand-written case. The seed picks the others that get the budget.
    fastrand::Rng::with_seed(settings.seed).shuffle(&mut cases);
    cases.sort_by_key(|case| case.generated);
    let own = cases.iter().skip(settings.shard).step_by(settings.shards);
    // The cases that are complete so far, with the executions that each took.
    let mut complete: Vec<_> = own.map(|case| (case, 0)).collect();
    let mut executions = 0;
    for preemptions in 1..=if settings.deep { 3 } else { 2 } {
        let mut shared = settings.scaled(GENERATED_BUDGET) / settings.shards;
        complete.retain_mut(|(case, cost)| {
            let budget = match case.generated {
                _ if preemptions == 1 => usize::MAX - 1,
                true => shared,
                false => settings.scaled(case.budget.unwrap_or(HAND_WRITTEN_BUDGET)),
            };
            // One more preemption costs several times as much, and a search cut short is a waste.
            if case.generated && *cost * 8 > budget {
                return false;
            }
            *cost = case.explore(preemptions, budget);
            executions += *cost;
            shared = shared.saturating_sub(if case.generated { *cost } else { 0 });
            *cost < budget
        });
        match preemptions {
            1 => job::count(complete.len(), "scenarios"),
            _ => job::count(complete.len(), &format!("at {preemptions}")),
        }
    }
    job::count(executions, "runs");
}
