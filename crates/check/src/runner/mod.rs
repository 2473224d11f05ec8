//! Tests a structure on real threads.

mod batch;
mod deadlock;
mod draw;
mod error;
mod run;
mod scenario;

use std::fmt;
use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;
use std::time::Duration;

pub use deadlock::may_deadlock;
pub use draw::Draw;
pub use error::{TestError, TestErrorKind};
pub use run::Summary;

use crate::{Budget, Model};
use run::Settings;
use scenario::{Generator, Kind};

/// Draws scenarios, runs them on real threads, and checks each history against a [`Model`].
///
/// ```
/// use std::collections::HashSet;
/// use std::sync::Mutex;
///
/// use cas_check::Test;
/// use cas_check::models::{Set, SetCall, SetReply};
///
/// // The bug: another thread can insert the key between the two holds of the mutex.
/// let insert = |set: &Mutex<HashSet<u64>>, key| {
///     let is_new = !set.lock().unwrap().contains(&key);
///     set.lock().unwrap().insert(key);
///     is_new
/// };
/// let error = Test::new(Set::new(), Mutex::default, move |set, call| match *call {
///     SetCall::Insert(key) => SetReply::Bool(insert(set, key)),
///     _ => unreachable!(),
/// })
/// .call(|draw| SetCall::Insert(draw.key()))
/// # .time(std::time::Duration::from_secs(60))
/// .run()
/// .unwrap_err();
/// assert_eq!(error.calls(), 2); // two inserts of one key, which both returned true
/// ```
///
/// In a scenario, thread 0 makes some calls on a new instance of the structure. Then all threads
/// make a few calls each, and thread 0 makes a few more. Each scenario runs on up to some hundreds
/// of [instances](Self::instances), and on most of them only some of the threads take part.
///
/// A call may wait for another, as a blocking `take` does: the model's [`step`](Model::step) then
/// gives `None`. Scenarios that could wait for ever, even in the model, are left out.
///
/// # Limits
///
/// The operating system picks the interleavings, so a pass is evidence and not proof. Recording
/// orders the calls that do not overlap, which can hide a missing memory ordering. A thread that
/// hangs cannot be stopped, and stays until the process ends. An abort or a crash ends the process.
#[doc(alias("LinChecker", "Lincheck", "LinearizabilityTester"))]
#[must_use = "a test does nothing until it is run"]
pub struct Test<M: Model>(Settings<M>);

impl<M: Model<Call: Send + Sync, Reply: Send> + 'static> Test<M> {
    /// `new` builds a structure in the state of `model`, and `apply` makes one call on it.
    pub fn new<S: Sync + 'static>(
        model: M,
        new: impl Fn() -> S + Send + Sync + 'static,
        apply: impl Fn(&S, &M::Call) -> M::Reply + Send + Sync + 'static,
    ) -> Self {
        let apply = Arc::new(apply);
        Self(Settings {
            model,
            construct: Arc::new(move || {
                let (structure, apply) = (new(), Arc::clone(&apply));
                Box::new(move |call| apply(&structure, call))
            }),
            generator: Generator {
                kinds: Vec::new(),
                starts: Vec::new(),
                finale: Box::new(|_| Vec::new()),
                threads: 3,
                length: None,
            },
            keys: 3,
            seed: RandomState::new().hash_one(()) % 1_000_000_000,
            time: None,
            scenarios: None,
            instances: 1024,
            timeout: Duration::from_secs(5),
            budget: Budget::default().with_time(Duration::from_secs(2)),
            shrink_time: Duration::from_secs(1),
        })
    }

    /// Adds a kind of call. All kinds are drawn equally often, so add one twice to get more of it.
    ///
    #[doc = include_str!("queue_test.md")]
    /// // Two pushes for each pop.
    /// let push = |draw: &mut cas_check::Draw| Push(draw.fresh());
    /// test.call(push).call(push).call(|_| Pop).run().unwrap();
    /// ```
    pub fn call(self, draw: impl Fn(&mut Draw) -> M::Call + 'static) -> Self {
        self.series(move |source| [draw(source)])
    }

    /// Adds a kind that is several calls in a row on one thread, such as an acquire and its release.
    ///
    #[doc = include_str!("queue_test.md")]
    /// test.series(|draw| [Push(draw.fresh()), Pop]).run().unwrap();
    /// ```
    pub fn series<I: IntoIterator<Item = M::Call>>(
        mut self,
        draw: impl Fn(&mut Draw) -> I + 'static,
    ) -> Self {
        self.0.generator.kinds.push(Kind {
            draw: Box::new(move |source| draw(source).into_iter().collect()),
            thread: None,
        });
        self
    }

    /// Lets only `thread` draw the kind that was added last, as for the one producer of a ring.
    ///
    #[doc = include_str!("queue_test.md")]
    /// test.threads(2)
    ///     .call(|draw| Push(draw.fresh()))
    ///     .only_on(0)
    ///     .call(|_| Pop)
    ///     .only_on(1)
    ///     .run()
    ///     .unwrap();
    /// ```
    ///
    /// # Panics
    ///
    /// If no kind has been added.
    #[track_caller]
    pub fn only_on(mut self, thread: usize) -> Self {
        let kind = self.0.generator.kinds.last_mut();
        kind.expect("`only_on` must follow `call` or `series`")
            .thread = Some(thread);
        self
    }

    /// Adds a way to start: each scenario begins with one of the lists of calls given here.
    ///
    #[doc = include_str!("queue_test.md")]
    /// // From an empty queue, or from one with two values.
    /// test.start([]).start([Push(1), Push(2)]).call(|_| Pop).run().unwrap();
    /// ```
    pub fn start(mut self, calls: impl IntoIterator<Item = M::Call>) -> Self {
        self.0.generator.starts.push(calls.into_iter().collect());
        self
    }

    /// Sets the calls that end each scenario and bring a lost update to light, such as a drain.
    /// `finale` is given all the scenario's other calls.
    ///
    #[doc = include_str!("queue_test.md")]
    /// test.call(|draw| Push(draw.fresh()))
    ///     .finale(|calls| vec![Pop; calls.len() + 1])
    ///     .run()
    ///     .unwrap();
    /// ```
    pub fn finale(mut self, finale: impl Fn(&[M::Call]) -> Vec<M::Call> + 'static) -> Self {
        self.0.generator.finale = Box::new(finale);
        self
    }

    /// Sets the number of threads. The default is 3.
    pub fn threads(mut self, threads: usize) -> Self {
        self.0.generator.threads = threads;
        self
    }

    /// Sets how many times each thread draws in a scenario. The default is 1 to 6, at random.
    ///
    #[doc = include_str!("queue_test.md")]
    /// // A few long histories, in place of many short ones.
    /// test.length(100).call(|draw| Push(draw.fresh())).call(|_| Pop).run().unwrap();
    /// ```
    pub fn length(mut self, draws: usize) -> Self {
        self.0.generator.length = Some(draws);
        self
    }

    /// Makes [`Draw::key`] pick from `1..=keys`. The default is 3.
    ///
    #[doc = include_str!("queue_test.md")]
    /// // Equal values, which `fresh` never draws.
    /// test.keys(2).call(|draw| Push(draw.key())).call(|_| Pop).run().unwrap();
    /// ```
    pub fn keys(mut self, keys: u64) -> Self {
        self.0.keys = keys;
        self
    }

    /// Sets the seed, which fixes the scenarios but not their timing. The default is random.
    ///
    #[doc = include_str!("queue_test.md")]
    /// // The seed that a failure printed.
    /// test.seed(140687306).call(|draw| Push(draw.fresh())).call(|_| Pop).run().unwrap();
    /// ```
    pub fn seed(mut self, seed: u64) -> Self {
        self.0.seed = seed;
        self
    }

    /// Sets how long to look for a failure. The default is 2 seconds, or no limit if
    /// [`scenarios`](Self::scenarios) is set. At least one scenario runs.
    pub fn time(mut self, time: Duration) -> Self {
        self.0.time = Some(time);
        self
    }

    /// Stops after this many scenarios.
    pub fn scenarios(mut self, scenarios: usize) -> Self {
        self.0.scenarios = Some(scenarios);
        self
    }

    /// Sets how many instances of the structure may exist at once. The default is 1,024, and a slow
    /// constructor gets fewer. Set 1 if instances share state, such as a static or a file.
    pub fn instances(mut self, instances: usize) -> Self {
        self.0.instances = instances;
        self
    }

    /// Sets how long all threads may stand still before that is a hang. The default is 5 seconds.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.0.timeout = timeout;
        self
    }

    /// Sets the budget for deciding one history. The default is 2 seconds and 512 MiB. A history
    /// that needs more is no failure, and is counted in [`Summary::undecided`].
    pub fn budget(mut self, budget: Budget) -> Self {
        self.0.budget = budget;
        self
    }

    /// Sets how long to try smaller scenarios after a failure, and then how long to shrink the
    /// history. The default is 1 second for each.
    pub fn shrink_time(mut self, time: Duration) -> Self {
        self.0.shrink_time = time;
        self
    }

    /// Runs scenarios until one fails, or the time is up.
    ///
    #[doc = include_str!("queue_test.md")]
    /// // With no kind of call there is nothing to run.
    /// assert_eq!(test.run().unwrap_err().kind(), cas_check::TestErrorKind::CannotRun);
    /// ```
    ///
    /// # Errors
    ///
    /// If a history is not linearizable, if the structure panics or hangs, or if the settings leave
    /// nothing to run. [`TestError::kind`] says which. An instance that has panicked is leaked, as are
    /// those left when a destructor panics, and a thread that hangs is left running.
    pub fn run(&self) -> Result<Summary, TestError> {
        run::run(&self.0)
    }
}

impl<M: Model> fmt::Debug for Test<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Test")
            .field("model", &self.0.model)
            .field("threads", &self.0.generator.threads)
            .field("seed", &self.0.seed)
            .finish_non_exhaustive()
    }
}
