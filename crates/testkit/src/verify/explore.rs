//! Runs models under loom, within a budget.

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use loom::model::Builder;

use crate::verify::item;
use crate::verify::run::{self, Settings};
use crate::verify::structure::FreeForm;

/// The executions that a structure may spend beyond one preemption: on all its generated cases
/// together, and on each chosen one. Counts, not times, so that a seed repeats a run.
const GENERATED_BUDGET: usize = 40_000;
const CHOSEN_BUDGET: usize = 20_000;

/// One model.
pub(crate) struct Case {
    pub(crate) name: String,
    /// Printed with a failure.
    pub(crate) details: String,
    pub(crate) generated: bool,
    pub(crate) body: Arc<dyn Fn() + Send + Sync>,
}

impl Case {
    pub(crate) fn free_form((name, body): &'static FreeForm) -> Self {
        Self {
            name: (*name).to_owned(),
            details: String::new(),
            generated: false,
            body: Arc::new(body),
        }
    }

    /// Explores up to `budget` executions, and returns their number.
    fn explore(&self, preemptions: usize, budget: usize) -> usize {
        run::set_context(format!("in `{}`\n{}", self.name, self.details));
        let mut builder: Builder = Builder::new();
        builder.preemption_bound = Some(preemptions);
        builder.max_branches = 20_000;
        builder.location = true;
        // loom looks at its limit only at a checkpoint, which comes before an execution.
        builder.checkpoint_interval = budget + 1;
        builder.max_permutations = Some(budget);
        let executions: Arc<AtomicUsize> = Arc::default();
        let (counter, body) = (Arc::clone(&executions), Arc::clone(&self.body));
        builder.check(move || {
            assert_no_item_is_left();
            counter.fetch_add(1, Relaxed);
            body();
        });
        assert_no_item_is_left();
        let executions: usize = executions.load(Relaxed);
        if std::env::var_os("LOOM_COUNTS").is_some() {
            println!("{executions} runs at {preemptions}: {}", self.name);
        }
        executions
    }
}

/// Between executions, when loom has dropped the statics too.
fn assert_no_item_is_left() {
    match item::LIVE.load(Relaxed) {
        0 => {}
        1.. => run::fail("an item was never dropped"),
        _ => run::fail("an item was dropped twice"),
    }
}

/// Explores every case in full with one preemption, and then with more while the budget lasts.
pub(crate) fn check(mut cases: Vec<Case>, settings: &Settings) {
    cases.retain(|case| case.name.contains(&settings.scenario));
    // A fault shows soonest in a chosen case. The seed picks the others that the budget goes to.
    fastrand::Rng::with_seed(settings.seed).shuffle(&mut cases);
    cases.sort_by_key(|case| case.generated);
    let own = cases.iter().skip(settings.shard).step_by(settings.shards);
    // The cases that are complete so far, with the executions that each took.
    let mut complete: Vec<(&Case, usize)> = own.map(|case| (case, 0)).collect();
    let mut executions: usize = 0;
    for preemptions in 1..=if settings.deep { 3 } else { 2 } {
        let mut shared: usize = settings.scaled(GENERATED_BUDGET) / settings.shards;
        complete.retain_mut(|(case, cost)| {
            let budget: usize = match case.generated {
                _ if preemptions == 1 => usize::MAX - 1,
                true => shared,
                false => settings.scaled(CHOSEN_BUDGET),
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
            1 => run::count(complete.len(), "scenarios"),
            _ => run::count(complete.len(), &format!("at {preemptions}")),
        }
    }
    run::count(executions, "runs");
}
