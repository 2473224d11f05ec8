//! The loop of a test: draw a scenario, run it, check its histories, and shrink what fails.

use std::iter;
use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use super::batch::{Batch, Constructor, Fault, Pace, Panic, Place};
use super::draw::Draw;
use super::error::{TestError, TestErrorKind as Kind};
use super::scenario::{Generator, Outline, Scenario};
use crate::report::Report;
use crate::search::explore;
use crate::{Budget, Failure, History, Model, Operation, Verdict, check};

const DEFAULT_TIME: Duration = Duration::from_secs(2);
/// A scenario of more draws than this is not run again to shrink it: only its history is shrunk.
const LONGEST_TO_RERUN: usize = 200;
/// Shrinking ends when no smaller scenario has failed in this many runs of each.
const RERUNS: usize = 8;

/// What a [`Test`](crate::Test) that passed has covered.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Summary {
    /// The scenarios that ran.
    pub scenarios: usize,
    /// The histories found linearizable. A scenario gives one for each instance that it ran on.
    pub histories: usize,
    /// The calls in those histories.
    pub calls: usize,
    /// How many of those histories had calls that overlapped.
    pub concurrent: usize,
    /// The histories that the [budget](crate::Test::budget) left undecided.
    pub undecided: usize,
}

/// See the methods of [`Test`](crate::Test).
pub(super) struct Settings<M: Model> {
    pub(super) model: M,
    pub(super) construct: Constructor<M>,
    pub(super) generator: Generator<M::Call>,
    pub(super) keys: u64,
    pub(super) seed: u64,
    pub(super) time: Option<Duration>,
    pub(super) scenarios: Option<usize>,
    pub(super) instances: usize,
    pub(super) timeout: Duration,
    pub(super) budget: Budget,
    pub(super) shrink_time: Duration,
}

/// A failure that has not been shrunk.
enum Found<M: Model> {
    Violation(History<M>),
    Other(TestError),
}

impl<M: Model> Found<M> {
    fn kind(&self) -> Kind {
        match self {
            Self::Violation(_) => Kind::NotLinearizable,
            Self::Other(error) => error.kind,
        }
    }
}

struct Run<'a, M: Model> {
    settings: &'a Settings<M>,
    summary: Summary,
    /// Whether the model has been seen to make a call wait.
    calls_wait: bool,
}

pub(super) fn run<M>(settings: &Settings<M>) -> Result<Summary, TestError>
where
    M: Model<Call: Send + Sync, Reply: Send> + 'static,
{
    let mut run = Run {
        settings,
        summary: Summary::default(),
        calls_wait: false,
    };
    if let Some(cause) = mistake(settings) {
        return Err(run.cannot_run(cause));
    }
    let time =
        (settings.time).unwrap_or(settings.scenarios.map_or(DEFAULT_TIME, |_| Duration::MAX));
    let began = Instant::now();
    let mut draw = Draw::new(settings.seed, settings.keys);
    loop {
        let (outline, scenario) = iter::repeat_with(|| settings.generator.draw(&mut draw))
            .take(10_000)
            .find_map(|outline| run.runnable(&outline).map(|scenario| (outline, scenario)))
            .ok_or_else(|| run.cannot_run("nearly every mix of these calls may wait for ever"))?;
        if let Err(found) = run.play(scenario) {
            return Err(run.shrink(outline, found));
        }
        if began.elapsed() >= time || Some(run.summary.scenarios) == settings.scenarios {
            break;
        }
    }
    if run.summary.histories == 0 {
        return Err(run.cannot_run("no history was decided: lower `length` or raise `budget`"));
    }
    Ok(run.summary)
}

fn mistake<M: Model>(settings: &Settings<M>) -> Option<&'static str> {
    let generator = &settings.generator;
    let mut only_on = generator.kinds.iter().filter_map(|kind| kind.thread);
    [
        (generator.kinds.is_empty(), "there is no `call` to draw"),
        (generator.threads == 0, "`threads` is 0"),
        (generator.length == Some(0), "`length` is 0"),
        (settings.keys == 0, "`keys` is 0"),
        (settings.scenarios == Some(0), "`scenarios` is 0"),
        (settings.instances == 0, "`instances` is 0"),
        (settings.timeout.is_zero(), "`timeout` is 0"),
        (
            only_on.any(|thread| thread >= generator.threads),
            "`only_on` names a thread that is not below `threads`",
        ),
    ]
    .into_iter()
    .find_map(|(applies, cause)| applies.then_some(cause))
}

impl<M: Model<Call: Send + Sync, Reply: Send> + 'static> Run<'_, M> {
    /// The scenario of `outline`, unless it could wait for ever.
    fn runnable(&mut self, outline: &Outline<M::Call>) -> Option<Scenario<M::Call>> {
        let model = &self.settings.model;
        let scenario = self.settings.generator.scenario(outline);
        self.calls_wait = self.calls_wait || scenario.is_seen_to_wait(model);
        (!self.calls_wait || !scenario.may_deadlock(model)).then_some(scenario)
    }

    /// Runs `scenario` once as a batch, and checks every history.
    fn play(&mut self, scenario: Scenario<M::Call>) -> Result<(), Found<M>> {
        let (settings, number) = (self.settings, self.summary.scenarios);
        self.summary.scenarios += 1;
        let pace = match number % 2 {
            _ if self.calls_wait => Pace::Lockstep,
            1 => Pace::Preempt(number / 2 % scenario.threads.len()),
            _ => Pace::Free,
        };
        let batch = Batch::<M>::new(scenario, pace, settings.instances);
        match batch.run(&settings.construct, settings.timeout) {
            Ok(()) => {}
            Err(Fault::Hang {
                instance,
                place: Place::Call(_),
            }) if self.model_waits_too(&batch.history(instance)) => {
                self.calls_wait = true;
                return Ok(());
            }
            Err(fault) => return Err(Found::Other(self.describe(&batch, fault))),
        }
        self.check_histories(&batch)
    }

    fn check_histories(&mut self, batch: &Batch<M>) -> Result<(), Found<M>> {
        // The calls in the last history that was decided, and whether some overlapped.
        let (mut calls, mut overlap) = (0, false);
        for instance in 0..batch.instances() {
            // Most instances go just as the one before, and checking them would take half the time.
            if !batch.repeats_previous(instance) {
                let mut history = batch.history(instance);
                history.operations.sort_by_key(Operation::end);
                match self.decide(&history) {
                    Verdict::Linearizable => {
                        let mut pairs = history.operations.windows(2);
                        overlap = pairs.any(|pair| Some(pair[1].start) < pair[0].end());
                        calls = history.len();
                    }
                    Verdict::NotLinearizable => return Err(Found::Violation(history)),
                    Verdict::Undecided => {
                        // The other instances are likely to be as hard.
                        self.summary.undecided += 1;
                        break;
                    }
                }
            }
            self.summary.concurrent += usize::from(overlap);
            self.summary.histories += 1;
            self.summary.calls += calls;
        }
        Ok(())
    }

    /// Decides a history that is sorted by end stamp. That order explains most, at little cost.
    fn decide(&self, history: &History<M>) -> Verdict {
        let mut state = self.settings.model.clone();
        if (history.operations.iter()).all(|it| state.step(&it.call).as_ref() == it.reply()) {
            return Verdict::Linearizable;
        }
        check(&self.settings.model, history, self.settings.budget)
    }

    /// Whether the calls that returned can leave the model in a state where all the others wait.
    fn model_waits_too(&self, history: &History<M>) -> bool {
        let (stuck, returned): (Vec<_>, Vec<_>) =
            (history.operations.iter().cloned()).partition(|it| it.end().is_none());
        let all_wait = |state: &M| {
            if (stuck.iter()).all(|it| state.clone().step(&it.call).is_none()) {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        };
        let (model, budget) = (&self.settings.model, self.settings.budget);
        let returned = History::from_iter(returned);
        explore(model, &returned, budget, |_, _| false, all_wait) == Verdict::Linearizable
    }

    /// Looks for a smaller scenario that fails in the same way, and then shrinks its history.
    fn shrink(&mut self, mut outline: Outline<M::Call>, mut found: Found<M>) -> TestError {
        let (settings, began) = (self.settings, Instant::now());
        // Each further hang would cost the timeout, and leave more threads stuck.
        let can_rerun = |kind| matches!(kind, Kind::NotLinearizable | Kind::Panic);
        'smaller: while can_rerun(found.kind()) && outline.len() <= LONGEST_TO_RERUN {
            let candidates = outline.smaller();
            for candidate in iter::repeat_n(&candidates, RERUNS).flatten() {
                if began.elapsed() >= settings.shrink_time {
                    break;
                }
                match self.runnable(candidate).map(|scenario| self.play(scenario)) {
                    Some(Err(again)) if again.kind() == found.kind() => {
                        (outline, found) = (candidate.clone(), again);
                        continue 'smaller;
                    }
                    Some(Err(other)) if !can_rerun(other.kind()) => break,
                    _ => {}
                }
            }
            break;
        }
        match found {
            Found::Violation(history) => {
                let budget = settings.budget.with_time(settings.shrink_time);
                let failure = Failure::of_refuted(&settings.model, &history, budget);
                let report = failure
                    .without_later_calls()
                    .with_seed(settings.seed)
                    .marked_report();
                self.error(Kind::NotLinearizable, report)
            }
            Found::Other(error) => error,
        }
    }

    fn describe(&self, batch: &Batch<M>, fault: Fault) -> TestError {
        let (kind, instance, place, panics) = match fault {
            Fault::Panics(panics) => (Kind::Panic, panics[0].instance, panics[0].place, panics),
            Fault::Hang { instance, place } => (Kind::Hang, instance, place, Vec::new()),
            Fault::NoThread(error) => {
                return self.cannot_run(&format!("a thread did not start: {error}"));
            }
        };
        let (culprit, history) = match place {
            Place::Constructor => ("the constructor", History::new()),
            Place::Call(_) => ("a call", batch.history(instance)),
            Place::Destructor => ("a destructor", batch.history(instance)),
        };
        let Settings { seed, timeout, .. } = self.settings;
        let title = match kind {
            Kind::Panic => format!("{culprit} panicked (seed {seed})"),
            _ => format!("{culprit} hangs: it did not return in {timeout:?} (seed {seed})"),
        };
        let mut report = Report::of(&title, &self.settings.model, &history);
        report.add_notes(panic_messages(&panics));
        report.add_notes([format!("scenario: {}", batch.scenario)]);
        for (index, operation) in history.operations.iter().enumerate() {
            let place = Place::Call(operation.thread);
            match operation.end() {
                None if kind == Kind::Hang => report.mark(index, "never returned"),
                None if panics.iter().any(|it| it.place == place) => report.mark(index, "panicked"),
                _ => {}
            }
        }
        self.error(kind, report)
    }

    fn cannot_run(&self, cause: &str) -> TestError {
        let title = format!("the test cannot run: {cause}");
        let report = Report::of(&title, &self.settings.model, &History::new());
        self.error(Kind::CannotRun, report)
    }

    fn error(&self, kind: Kind, report: Report) -> TestError {
        TestError {
            kind,
            seed: self.settings.seed,
            report: Box::new(report),
        }
    }
}

/// A few lines that give each different message once.
fn panic_messages(panics: &[Panic]) -> Vec<String> {
    let mut messages: Vec<_> = panics.iter().map(|panic| &panic.message).collect();
    // A poisoned lock is only the result of another panic.
    messages.sort_by_key(|message| (message.contains("PoisonError"), *message));
    messages.dedup();
    let lines = messages.iter().flat_map(|message| message.lines());
    lines.take(5).map(|line| format!("  {line}")).collect()
}
