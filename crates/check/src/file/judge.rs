//! Decides a file's history, and explains the verdict in the file's own words.

use std::fmt::Debug;
use std::panic::RefUnwindSafe;

use crate::decide::decide_parts;
use crate::failure::MOST_ROWS;
use crate::report::Report;
use crate::{Budget, Failure, History, Model, Operation, Verdict, check};

/// A message names this many undecided keys at most.
const MOST_KEYS: usize = 10;

/// What [`HistoryFile::examine`](crate::file::HistoryFile::examine) found.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[must_use]
pub struct Outcome {
    /// The verdict on the whole file.
    pub verdict: Verdict,
    /// For a violation, a table of the few calls that show it. For an undecided file with
    /// independent keys, the keys that are left.
    pub explanation: Option<String>,
    /// For a violation, the timeline of those calls, as an SVG image.
    pub timeline: Option<String>,
}

/// The calls on one key, or all the calls of a file without keys.
#[derive(Clone, Debug)]
pub(super) struct Part<M: Model> {
    pub(super) key: Option<String>,
    pub(super) history: History<M>,
}

/// The calls in a file, and the file's words for them.
pub(super) trait Recording {
    type Model: Model + Default;

    fn parts(&self) -> &[Part<Self::Model>];

    /// The state that each part starts from.
    fn initial(&self) -> Self::Model {
        Self::Model::default()
    }

    /// What the stamps count.
    fn clock(&self) -> &'static str {
        "line"
    }

    fn state(&self, model: &Self::Model) -> String;

    /// The call, and its reply unless it is pending.
    fn words(&self, operation: &Operation<Self::Model>) -> (String, Option<String>);
}

/// A [`Recording`], whatever its model. The bounds keep `HistoryFile`'s auto traits.
pub(super) trait Judge: Debug + Send + Sync + RefUnwindSafe {
    fn judge(&self, budget: Budget) -> Outcome;
}

impl<R: Recording + Debug + Send + Sync + RefUnwindSafe> Judge for R {
    fn judge(&self, budget: Budget) -> Outcome {
        let (model, parts) = (self.initial(), self.parts());
        let (verdict, culprits) = decide_parts(parts, budget, |part, share| {
            check(&model, &part.history, share)
        });
        let (explanation, timeline) = match verdict {
            Verdict::Linearizable => (None, None),
            Verdict::Undecided => {
                let keys = culprits
                    .iter()
                    .filter_map(|&index| parts[index].key.as_deref());
                (undecided_keys(&keys.collect::<Vec<_>>(), parts.len()), None)
            }
            Verdict::NotLinearizable => {
                let Part { key, history } = &parts[culprits[0]];
                let failure = Failure::of_refuted(&model, history, budget);
                let key = key.as_ref().map(|key| format!("key {key}: "));
                let report = Report::in_words(
                    &(key.unwrap_or_default() + &failure.title()),
                    self.clock(),
                    &self.state(failure.model()),
                    failure.history(),
                    |operation| self.words(operation),
                );
                (
                    Some(report.to_table(MOST_ROWS)),
                    Some(failure.mark(report).to_svg()),
                )
            }
        };
        Outcome {
            verdict,
            explanation,
            timeline,
        }
    }
}

fn undecided_keys(keys: &[&str], all: usize) -> Option<String> {
    let mut names: Vec<_> = (keys.iter().take(MOST_KEYS))
        .map(|key| format!("key {key}"))
        .collect();
    if keys.len() > MOST_KEYS {
        names.push("and more".into());
    }
    let (left, names) = (keys.len(), names.join(", "));
    (left > 0).then(|| format!("{left} of {all} keys undecided: {names}"))
}
