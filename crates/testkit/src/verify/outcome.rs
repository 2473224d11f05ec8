//! Runs a scenario under loom, and checks each outcome against the model.
//!
//! A load may be stale, so real time does not order calls here. One call precedes another only if
//! its return happens before the other's start.

use std::collections::HashSet;
use std::sync::{Arc, Mutex};

use cas_check::{Draw, Model, Verdict, check_order};
use cas_core::hazard;
use loom::cell::UnsafeCell;

use super::explore::Case;
use super::job::{self, Settings};
use super::scenario::FEW_KEYS;
use super::spec::{Checkable, Instance, Scenario, Spec};
use super::threads::{Work, beside, warm_up};
use crate::{lock, panics};

/// For each call, its reply and the set of calls that precede it, as bits.
type Outcome<M> = Vec<Option<(<M as Model>::Reply, u64)>>;

/// Written as its call returns. loom lets a thread read it only if that happened before.
struct Returned(UnsafeCell<()>);

// SAFETY: the cell holds nothing, and is only there for loom to watch.
unsafe impl Send for Returned {}

impl Returned {
    fn now() -> Self {
        let cell = UnsafeCell::new(());
        cell.with_mut(|_| ());
        Self(cell)
    }

    /// Neither this nor `now` synchronises, or lets loom switch threads.
    fn happened_before(&self) -> bool {
        !panics(|| self.0.with(|_| ()))
    }
}

/// One execution's record. loom does not see std's mutex around it.
struct Log<M: Model> {
    outcome: Outcome<M>,
    returned: Vec<(usize, Returned)>,
}

/// A scenario that is ready to run, and the outcomes of it that have passed.
struct Runner<M: Checkable> {
    spec: &'static Spec<M>,
    scenario: Scenario<M::Call>,
    /// The threads' calls and then the final calls, each with its thread.
    calls: Vec<(usize, M::Call)>,
    /// How many of `calls` are the threads'.
    racing: usize,
    generated: bool,
    allowed: Mutex<HashSet<Outcome<M>>>,
}

impl<M: Checkable> Runner<M> {
    fn case(spec: &'static Spec<M>, scenario: Scenario<M::Call>, generated: bool) -> Case {
        let mut calls = Vec::new();
        for (thread, own) in scenario.threads.iter().enumerate() {
            calls.extend(own.iter().map(|call| (thread, call.clone())));
        }
        let (racing, final_calls) = (calls.len(), spec.final_calls_of(&scenario));
        calls.extend(final_calls.into_iter().map(|call| (0, call)));
        let Scenario {
            name,
            start,
            threads,
        } = scenario.clone();
        assert!(calls.len() <= 64, "`{name}` has over 64 calls");
        let has_race = spec.order_matters(&scenario);
        let runner = Self {
            spec,
            scenario,
            calls,
            racing,
            generated,
            allowed: Mutex::default(),
        };
        Case {
            name,
            details: format!("start: {start:?}\nthreads: {threads:?}"),
            generated,
            budget: spec.loom_budget,
            has_race,
            body: Arc::new(move || runner.execute()),
        }
    }

    fn execute(&self) {
        warm_up(self.spec.hazard_pointers);
        let (instance, mut state) = ((self.spec.make)(), self.spec.model.clone());
        for call in &self.scenario.start {
            let reply = Some(instance(call));
            assert_eq!(reply, state.step(call), "{call:?}, in the start state");
        }
        if !self.generated && self.spec.hazard_pointers > 0 {
            // Otherwise the scenario could never free what the start state left protected.
            hazard::release();
            warm_up(self.spec.hazard_pointers);
        }
        let log = Mutex::new(Log {
            outcome: vec![None; self.calls.len()],
            returned: Vec::new(),
        });
        let play = |thread| self.play(thread, &instance, &log);
        let others = 1..self.scenario.threads.len();
        let others = others.map(|thread| Box::new(move || play(thread)) as Work<'_>);
        beside(|| play(0), others.collect());

        let mut outcome = std::mem::take(&mut lock(&log).outcome);
        for (index, (_, call)) in self.calls.iter().enumerate().skip(self.racing) {
            outcome[index] = Some((instance(call), (1 << index) - 1));
        }
        let mut allowed = lock(&self.allowed);
        if !allowed.contains(&outcome) {
            self.assert_allowed(&state, &outcome);
            allowed.insert(outcome);
        }
    }

    fn play(&self, thread: usize, instance: &Instance<M>, log: &Mutex<Log<M>>) {
        let mut before = 0_u64;
        let racing = self.calls[..self.racing].iter().enumerate();
        for (index, (_, call)) in racing.filter(|(_, (owner, _))| *owner == thread) {
            // A probe that fails is slow, and then those of that thread's later calls would fail too.
            let mut unseen_threads = 0_u8;
            for (other, returned) in &lock(log).returned {
                let its_thread = 1 << self.calls[*other].0;
                if before & 1 << other != 0 || unseen_threads & its_thread != 0 {
                    continue;
                }
                if returned.happened_before() {
                    before |= 1 << other;
                } else {
                    unseen_threads |= its_thread;
                }
            }
            let reply = instance(call);
            let mut log = lock(log);
            log.outcome[index] = Some((reply, before));
            // No other thread can learn of a return unless its thread goes on to another call.
            if index + 1 < self.racing && self.calls[index + 1].0 == thread {
                log.returned.push((index, Returned::now()));
            }
            before |= 1 << index;
        }
    }

    fn assert_allowed(&self, state: &M, outcome: &Outcome<M>) {
        let (replies, before): (Vec<_>, Vec<_>) = outcome.iter().flatten().cloned().unzip();
        let calls = self.calls.iter().map(|(_, call)| call.clone());
        let calls: Vec<_> = calls.zip(replies).collect();
        let precedes = |a: usize, b: usize| before[b] & 1 << a != 0;
        let verdict = check_order(state, &calls, precedes);
        if verdict == Verdict::Linearizable {
            return;
        }
        let mut text = format!("an outcome is {verdict}, from {state:?}");
        for (index, (call, reply)) in calls.iter().enumerate() {
            let earlier: Vec<_> = (0..calls.len()).filter(|&a| precedes(a, index)).collect();
            let place = match index < self.racing {
                true => format!("thread {}, after {earlier:?}", self.calls[index].0),
                false => "after all threads".to_owned(),
            };
            text += &format!("\n{index:4}  {call:?} -> {reply:?}  ({place})");
        }
        job::fail(text);
    }
}

/// The hand-written scenarios, and each mix from each start state.
pub(crate) fn cases<M: Checkable>(spec: &'static Spec<M>, settings: &Settings) -> Vec<Case> {
    let mut cases = Vec::new();
    for scenario in &spec.scenarios {
        let name = &scenario.name;
        assert!(!spec.may_deadlock(scenario), "`{name}` may wait for ever");
        cases.push(Runner::case(spec, scenario.clone(), false));
    }
    let mut draw = Draw::new(settings.seed, FEW_KEYS);
    for mix in spec.mixes() {
        for start in 0..spec.starts.len() {
            let scenario = spec.draw_scenario(start, &mix, &mut draw);
            if !spec.may_deadlock(&scenario) {
                cases.push(Runner::case(spec, scenario, true));
            }
        }
    }
    cases
}
