//! Generates loom's scenarios from a spec's kinds of call.

use cas_check::Draw;

use super::job::fail;
use super::spec::{Checkable, Kind, Scenario, Spec};

/// The keys of small scenarios, and of long runs.
pub(crate) const FEW_KEYS: u64 = 3;
pub(crate) const MANY_KEYS: u64 = 16;

/// The kinds of call that each thread makes.
pub(crate) type Mix<'a, C> = Vec<Vec<&'a Kind<C>>>;

impl<M: Checkable> Spec<M> {
    /// The number of roles, if the structure has any.
    pub(crate) fn roles(&self) -> Option<usize> {
        let roles = self.kinds.iter().filter_map(|kind| kind.role);
        roles.max().map(|last| last + 1)
    }

    /// Every mix of 2 threads by 2 calls and of 3 by 1, but for the order of the threads.
    pub(crate) fn mixes(&self) -> Vec<Mix<'_, M::Call>> {
        let kinds = || self.kinds.iter();
        let pairs: Mix<'_, M::Call> = kinds()
            .flat_map(|first| kinds().map(move |second| vec![first, second]))
            .collect();
        let mut mixes = Vec::new();
        for (i, a) in pairs.iter().enumerate() {
            mixes.extend(pairs[i..].iter().map(|b| vec![a.clone(), b.clone()]));
        }
        for (i, a) in kinds().enumerate() {
            for (j, b) in kinds().enumerate().skip(i) {
                mixes.extend(kinds().skip(j).map(|c| vec![vec![a], vec![b], vec![c]]));
            }
        }
        // No role is on two threads.
        mixes.retain(|mix| {
            (0..self.roles().unwrap_or(0)).all(|role| {
                let takes =
                    |kinds: &&Vec<&Kind<M::Call>>| kinds.iter().any(|it| it.role == Some(role));
                mix.iter().filter(takes).count() <= 1
            })
        });
        mixes
    }

    /// Draws the arguments of `mix`, to run from start state number `start`.
    pub(crate) fn draw_scenario(
        &self,
        start: usize,
        mix: &Mix<'_, M::Call>,
        draw: &mut Draw,
    ) -> Scenario<M::Call> {
        let calls_of = |(thread, kinds): (_, &Vec<&Kind<M::Call>>)| {
            draw.set_thread(thread);
            kinds.iter().flat_map(|it| (it.generate)(draw)).collect()
        };
        Scenario {
            name: format!("start {start}: {mix:?}"),
            start: self.starts[start].clone(),
            threads: mix.iter().enumerate().map(calls_of).collect(),
        }
    }

    fn start_state(&self, scenario: &Scenario<M::Call>) -> M {
        let (mut state, start) = (self.model.clone(), &scenario.start);
        if let Some(call) = start.iter().find(|call| state.step(call).is_none()) {
            fail(format!(
                "{call:?} would wait for ever in the start {start:?}"
            ));
        }
        state
    }

    /// Whether some order of the calls leaves a thread waiting for ever, even in the model.
    pub(crate) fn may_deadlock(&self, scenario: &Scenario<M::Call>) -> bool {
        cas_check::may_deadlock(&self.start_state(scenario), &scenario.threads, &[])
    }

    /// Whether the model ends or replies otherwise when the threads run in reverse order. If so, a
    /// correct structure's threads must touch some shared state.
    pub(crate) fn order_matters(&self, scenario: &Scenario<M::Call>) -> bool {
        let play = |order: &mut dyn Iterator<Item = usize>| {
            let mut state = self.start_state(scenario);
            let mut replies = vec![Vec::new(); scenario.threads.len()];
            for thread in order {
                replies[thread].extend(scenario.threads[thread].iter().map(|it| state.step(it)));
            }
            (state, replies)
        };
        let threads = 0..scenario.threads.len();
        play(&mut threads.clone()) != play(&mut threads.rev())
    }

    /// The calls that end `scenario`.
    pub(crate) fn final_calls_of(&self, scenario: &Scenario<M::Call>) -> Vec<M::Call> {
        (self.final_calls)(&[scenario.start.clone(), scenario.threads.concat()].concat())
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use cas_check::models::{Lock, LockCall, LockReply};

    use super::*;

    fn spec(kinds: [Kind<LockCall>; 2]) -> Spec<Lock> {
        let spec = Spec::new(Lock::new(), || (), |(), _| LockReply::Done);
        kinds.into_iter().fold(spec, Spec::kind)
    }

    fn kinds() -> [Kind<LockCall>; 2] {
        [
            Kind::new("acquire", |draw| LockCall::Acquire(draw.thread())),
            Kind::new("release", |draw| LockCall::Release(draw.thread())),
        ]
    }

    #[test]
    fn mixes_cover_all_but_the_order_of_threads() {
        // Two of the 4 sequences, and three of the 2 kinds, with repetition.
        assert_eq!(spec(kinds()).mixes().len(), 10 + 4);
    }

    #[test]
    fn no_role_is_on_two_threads() {
        let [acquire, release] = kinds();
        let spec = spec([acquire.role(0), release.role(1)]);
        let mixes = format!("{:?}", spec.mixes());
        assert_eq!(mixes, "[[[acquire, acquire], [release, release]]]");
    }

    #[test]
    fn a_mix_that_can_wait_for_ever_is_found() {
        let spec = spec(kinds());
        let (acquire, release) = (&spec.kinds[0], &spec.kinds[1]);
        let may_deadlock =
            |mix| spec.may_deadlock(&spec.draw_scenario(0, &mix, &mut Draw::new(0, 1)));
        assert!(!may_deadlock(vec![vec![acquire, release]; 2]));
        // Only if the second thread comes first.
        assert!(may_deadlock(vec![vec![acquire, release], vec![acquire]]));
    }
}
