//! One key of a store of strings, as Jepsen's files hold them.

use std::sync::Arc;

use crate::fast::string::{self, Access, Kind};
use crate::{Budget, History, Model, Operation, Verdict};

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct StringCell(pub(crate) String);

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum StringCall {
    Get,
    Put(Arc<str>),
    Append(Arc<str>),
}

impl Model for StringCell {
    type Call = StringCall;
    /// What a get found.
    type Reply = Option<Arc<str>>;

    fn step(&mut self, call: &StringCall) -> Option<Self::Reply> {
        match call {
            StringCall::Get => return Some(Some(self.0.as_str().into())),
            StringCall::Put(text) => self.0 = text.to_string(),
            StringCall::Append(text) => self.0 += text,
        }
        Some(None)
    }

    fn heap_size(&self) -> usize {
        self.0.capacity()
    }

    fn is_read_only(call: &StringCall, _: Option<&Self::Reply>) -> bool {
        *call == StringCall::Get
    }

    fn decide(&self, history: &History<Self>, budget: Budget) -> Option<Verdict> {
        let accesses = history.operations().iter().filter_map(access);
        Some(string::decide(&self.0, accesses, budget))
    }

    /// The writes that no get can have seen.
    fn removable(&self, history: &History<Self>) -> Vec<Vec<usize>> {
        /// Each write is compared with each result, so this waits until shrinking has dropped most gets.
        const MOST_GETS: usize = 50;
        let all = history.operations();
        let found: Vec<_> = all.iter().filter_map(|it| it.reply()?.as_deref()).collect();
        if found.len() > MOST_GETS {
            return Vec::new();
        }
        let is_unseen = |call: &StringCall| match call {
            StringCall::Get => false,
            StringCall::Put(text) => !found.iter().any(|it| it.starts_with(&**text)),
            StringCall::Append(text) => !found.iter().any(|it| it.contains(&**text)),
        };
        let unseen = (0..all.len()).filter(|&index| is_unseen(&all[index].call));
        unseen.map(|index| vec![index]).collect()
    }
}

/// Gives `None` for a pending get, which tells nothing.
fn access(operation: &Operation<StringCell>) -> Option<Access<'_>> {
    let (kind, text) = match &operation.call {
        StringCall::Get => (Kind::Get, operation.reply()?.as_ref()?),
        StringCall::Put(text) => (Kind::Put, text),
        StringCall::Append(text) => (Kind::Append, text),
    };
    Some(Access {
        kind,
        text,
        start: operation.start,
        end: operation.end(),
    })
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;
    use crate::{Failure, check, search};

    /// Calls that take effect ten stamps apart. Few letters make many results ambiguous.
    fn random_history(rng: &mut fastrand::Rng, mut state: StringCell) -> History<StringCell> {
        let (letters, reach) = (rng.u8(1..6), rng.u64(1..50));
        let mut history = History::new();
        for instant in (5..rng.u64(6..16)).map(|step| 10 * step) {
            let length = rng.choice([0, 1, 1, 1, 2]).unwrap();
            let text = (0..length)
                .map(|_| char::from(b'a' + rng.u8(..letters)))
                .collect::<String>();
            let call = match rng.u8(..5) {
                0 => StringCall::Put(text.into()),
                1 | 2 => StringCall::Append(text.into()),
                _ => StringCall::Get,
            };
            let reply = state.step(&call).unwrap();
            // Some calls are recorded at the wrong time.
            let instant = if rng.u8(..5) == 0 {
                rng.u64(50..160)
            } else {
                instant
            };
            let (start, end) = (instant - rng.u64(..=reach), instant + rng.u64(..=reach));
            if rng.u8(..8) == 0 {
                history.push_pending(0, call, start);
            } else {
                history.push(0, call, reply, start, end);
            }
        }
        history
    }

    #[test]
    fn its_own_method_agrees_with_the_search() {
        let (mut rng, budget) = (fastrand::Rng::with_seed(1), Budget::default());
        let mut refuted = 0;
        for _ in 0..30_000 {
            let model = StringCell(rng.choice(["", "a"]).unwrap().into());
            let history = random_history(&mut rng, model.clone());
            let verdict = search(&model, &history, budget);
            assert_eq!(check(&model, &history, budget), verdict, "{history:?}");
            if let Some(failure) = Failure::shrink(&model, &history, budget) {
                assert_eq!(search(failure.model(), failure.history(), budget), verdict);
                refuted += 1;
            } else {
                let unseen = model.removable(&history).concat();
                let kept = (history.operations.into_iter().enumerate())
                    .filter(|it| !unseen.contains(&it.0));
                assert_eq!(
                    search(&model, &kept.map(|it| it.1).collect(), budget),
                    verdict
                );
            }
        }
        assert!((3_000..27_000).contains(&refuted), "{refuted}");
    }
}
