//! How a structure's calls map onto a sequential model, and what each call promises.

use std::fmt::{self, Debug};
use std::hash::Hash;
use std::sync::Arc;

use cas_check::{Draw, Model};

/// A model whose states, calls and replies the checks can share, compare and print.
pub trait Checkable:
    Model<Call: Send + Sync, Reply: Eq + Hash + Send> + Send + Sync + 'static
{
}

impl<M: Model<Call: Send + Sync, Reply: Eq + Hash + Send> + Send + Sync + 'static> Checkable for M {}

/// One instance of the structure, behind its calls.
pub(crate) type Instance<M> = Arc<dyn Fn(&<M as Model>::Call) -> <M as Model>::Reply + Send + Sync>;

type Generate<C> = Box<dyn Fn(&mut Draw) -> Vec<C> + Send + Sync>;
type FinalCalls<C> = Box<dyn Fn(&[C]) -> Vec<C> + Send + Sync>;

/// A kind of call, such as `push`, and what it promises. By default it may block.
#[must_use]
pub struct Kind<C> {
    pub(crate) name: &'static str,
    pub(crate) generate: Generate<C>,
    pub(crate) lock_free: bool,
    pub(crate) waits: bool,
    pub(crate) bulk: bool,
    pub(crate) role: Option<usize>,
    /// The most steps of its own that a call takes against calls of the named kind, or of any.
    pub(crate) bound: Option<(usize, Option<&'static str>)>,
}

impl<C> Kind<C> {
    /// A kind whose calls `generate` makes.
    pub fn new(
        name: &'static str,
        generate: impl Fn(&mut Draw) -> C + Send + Sync + 'static,
    ) -> Self {
        Self::series(name, move |draw| [generate(draw)])
    }

    /// A kind that is several calls in a row on one thread, such as an acquire and its release.
    pub fn series<I: IntoIterator<Item = C>>(
        name: &'static str,
        generate: impl Fn(&mut Draw) -> I + Send + Sync + 'static,
    ) -> Self {
        Self {
            name,
            generate: Box::new(move |draw| generate(draw).into_iter().collect()),
            lock_free: false,
            waits: false,
            bulk: false,
            role: None,
            bound: None,
        }
    }

    /// Claims that the call finishes while another thread is frozen anywhere.
    pub fn lock_free(self) -> Self {
        self.lock_free_if(true)
    }

    /// [`lock_free`](Self::lock_free), for a spec that sibling types share.
    pub fn lock_free_if(mut self, claim: bool) -> Self {
        self.lock_free = claim;
        self
    }

    /// Claims also that it takes at most `steps` atomic steps, whatever the others do.
    pub fn wait_free(mut self, steps: usize) -> Self {
        self.bound = Some((steps, None));
        self.lock_free()
    }

    /// Claims that it is lock-free, and takes at most `steps` steps against calls of kind `other`.
    pub fn wait_free_against(mut self, other: &'static str, steps: usize) -> Self {
        self.bound = Some((steps, Some(other)));
        self.lock_free()
    }

    /// The call may wait for another, as `take` does; the model's `step` then gives `None`.
    /// A scenario that could wait for ever is left out.
    pub fn waits(mut self) -> Self {
        self.waits = true;
        self
    }

    /// Puts the kind in long histories and in churn. Together, the bulk kinds must not wait for
    /// ever, must remove as much as they add, and must be ones that the model decides quickly.
    pub fn bulk(mut self) -> Self {
        self.bulk = true;
        self
    }

    /// Only one thread at a time makes the calls of a role. Number the roles from 0.
    pub fn role(mut self, role: usize) -> Self {
        self.role = Some(role);
        self
    }

    /// Draws the kind once, and makes its calls.
    pub(crate) fn run<R>(&self, instance: &dyn Fn(&C) -> R, draw: &mut Draw) {
        for call in (self.generate)(draw) {
            instance(&call);
        }
    }

    /// Whether a thread with `role` may make the call.
    pub(crate) fn suits(&self, role: usize) -> bool {
        self.role.is_none_or(|own| own == role)
    }
}

impl<C> Debug for Kind<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)
    }
}

/// Calls that run one after another, and then a list of calls for each thread.
#[derive(Clone, Debug)]
pub(crate) struct Scenario<C> {
    pub(crate) name: String,
    pub(crate) start: Vec<C>,
    pub(crate) threads: Vec<Vec<C>>,
}

/// A structure's calls, and the model that they must agree with.
#[must_use]
pub struct Spec<M: Model> {
    pub(crate) model: M,
    pub(crate) make: Box<dyn Fn() -> Instance<M> + Send + Sync>,
    pub(crate) kinds: Vec<Kind<M::Call>>,
    pub(crate) starts: Vec<Vec<M::Call>>,
    pub(crate) final_calls: FinalCalls<M::Call>,
    pub(crate) scenarios: Vec<Scenario<M::Call>>,
    pub(crate) hazard_pointers: usize,
    pub(crate) memory: usize,
    pub(crate) long: usize,
    pub(crate) loom_budget: Option<usize>,
}

impl<M: Checkable> Spec<M> {
    /// `make` gives a structure in the state of `model`, and `apply` makes one call on it.
    pub fn new<S: Send + Sync + 'static>(
        model: M,
        make: impl Fn() -> S + Send + Sync + 'static,
        apply: impl Fn(&S, &M::Call) -> M::Reply + Copy + Send + Sync + 'static,
    ) -> Self {
        Self {
            model,
            make: Box::new(move || {
                let structure = make();
                Arc::new(move |call| apply(&structure, call))
            }),
            kinds: Vec::new(),
            starts: vec![Vec::new()],
            final_calls: Box::new(|_| Vec::new()),
            scenarios: Vec::new(),
            hazard_pointers: 0,
            memory: 1 << 20,
            long: 10_000,
            loom_budget: None,
        }
    }

    /// Adds a kind of call. loom tries every mix, so its time grows as the fourth power of their number.
    pub fn kind(mut self, kind: Kind<M::Call>) -> Self {
        self.kinds.push(kind);
        self
    }

    /// Adds a start state, beside the new structure: the one that `calls` lead to.
    pub fn start(mut self, calls: impl IntoIterator<Item = M::Call>) -> Self {
        self.starts.push(calls.into_iter().collect());
        self
    }

    /// Sets the calls that end each scenario and bring a lost update to light, such as a drain.
    /// `calls` is given all the calls before it.
    pub fn final_calls(
        mut self,
        calls: impl Fn(&[M::Call]) -> Vec<M::Call> + Send + Sync + 'static,
    ) -> Self {
        self.final_calls = Box::new(calls);
        self
    }

    /// Adds a loom scenario: `start`, and then each list of calls on its own thread. If the spec
    /// has [hazard pointers](Self::hazard_pointers), they are cleared after `start`.
    pub fn scenario(mut self, name: &str, start: &[M::Call], threads: &[&[M::Call]]) -> Self {
        self.scenarios.push(Scenario {
            name: name.to_owned(),
            start: start.to_vec(),
            threads: threads.iter().map(|calls| calls.to_vec()).collect(),
        });
        self
    }

    /// Says how many hazard pointers a thread needs, which makes loom much quicker: see
    /// [`warm_up`](crate::verify::warm_up).
    pub fn hazard_pointers(mut self, count: usize) -> Self {
        self.hazard_pointers = count;
        self
    }

    /// For a structure whose calls are long: loom tries no mixes of its kinds, and spends `executions`
    /// on each scenario beyond one preemption, in place of 20,000.
    pub fn hand_written_only(mut self, executions: usize) -> Self {
        self.loom_budget = Some(executions);
        self
    }

    /// Sets how many bytes churn may add while a thread is frozen. The default is 1 MiB.
    pub fn memory_bound(mut self, bytes: usize) -> Self {
        self.memory = bytes;
        self
    }

    /// Sets how many calls each thread makes in a long history. The default is 10,000.
    pub fn long_history(mut self, calls: usize) -> Self {
        self.long = calls;
        self
    }
}

impl<M: Model> Debug for Spec<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Spec").field(&self.kinds).finish()
    }
}
