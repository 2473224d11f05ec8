//! A violation, cut down and made readable.

mod shrink;

use std::path::Path;
use std::{fmt, io};

use crate::report::{Report, Saved};
use crate::{Budget, History, Model, Operation, Verdict, check};

/// A history that is not linearizable, shrunk to the operations that show it.
///
/// It prints as a table with a column for each thread, and time running down.
///
/// ```
/// use cas_check::models::{Queue, QueueCall::*, QueueReply::*};
/// use cas_check::{Budget, Failure, History};
///
/// let mut history = History::new();
/// history.push(0, Push(1), Done, 0, 1);
/// history.push(0, Push(2), Done, 2, 3);
/// history.push(0, Push(3), Done, 4, 6);
/// history.push(1, Pop, Item(Some(2)), 5, 7);
/// let failure = Failure::shrink(&Queue::new(), &history, Budget::default()).unwrap();
/// assert_eq!(failure.history().len(), 3); // Push(3) plays no part
/// println!("{}", failure.with_seed(42));
/// ```
#[derive(Clone, Debug)]
pub struct Failure<M: Model> {
    model: M,
    history: History<M>,
    /// The index of the operation whose reply is the first that no order explains.
    unexplained: usize,
    original_len: usize,
    seed: Option<u64>,
}

/// A printed table shows this many events at most.
pub(crate) const MOST_ROWS: usize = 60;

impl<M: Model> Failure<M> {
    /// Shrinks `history`, or gives `None` unless [`check`] finds it not linearizable.
    ///
    /// Each step is one that keeps a linearizable history linearizable, so the violation that is
    /// left was in the original. The check and the shrinking each get `budget`; if the shrinking
    /// runs out, the result is longer and as true.
    ///
    /// ```
    /// use cas_check::models::{Queue, QueueCall::*, QueueReply::*};
    /// use cas_check::{Budget, Failure, History};
    ///
    /// let mut history = History::new();
    /// history.push(0, Push(1), Done, 0, 1);
    /// assert!(Failure::shrink(&Queue::new(), &history, Budget::default()).is_none());
    /// ```
    #[must_use]
    pub fn shrink(model: &M, history: &History<M>, budget: Budget) -> Option<Self> {
        (check(model, history, budget) == Verdict::NotLinearizable)
            .then(|| Self::of_refuted(model, history, budget))
    }

    pub(crate) fn of_refuted(model: &M, history: &History<M>, budget: Budget) -> Self {
        let original_len = history.len();
        let (model, history) = shrink::shrink(model, history, budget);
        Self {
            unexplained: shrink::first_unexplained(&model, &history, budget),
            model,
            history,
            original_len,
            seed: None,
        }
    }

    /// Notes the seed that produced the history, for the reports.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self {
            seed: Some(seed),
            ..self
        }
    }

    /// The seed, if one was noted.
    pub fn seed(&self) -> Option<u64> {
        self.seed
    }

    /// The state that the shrunk history starts from: the original, or one that every order of
    /// the operations cut from the front leads to.
    pub fn model(&self) -> &M {
        &self.model
    }

    /// The shrunk history, with its original stamps.
    pub fn history(&self) -> &History<M> {
        &self.history
    }

    /// The call whose reply is the first that no order explains. The fault itself may lie earlier.
    ///
    /// ```
    /// use cas_check::models::{Queue, QueueCall::*, QueueReply::*};
    /// use cas_check::{Budget, Failure, History};
    ///
    /// let mut history = History::new();
    /// history.push(0, Push(1), Done, 0, 1);
    /// history.push(1, Pop, Item(None), 2, 3);
    /// let failure = Failure::shrink(&Queue::new(), &history, Budget::default()).unwrap();
    /// assert_eq!(failure.unexplained().call(), &Pop);
    /// ```
    pub fn unexplained(&self) -> &Operation<M> {
        &self.history.operations[self.unexplained]
    }

    /// The timeline, as an SVG image.
    pub fn to_svg(&self) -> String {
        self.marked_report().to_svg()
    }

    /// Writes `NAME.log` and `NAME.svg` into `dir`, making it if need be and replacing any old ones.
    ///
    /// The log is one that [`file::read`](crate::file::read) reads back, if Violin's or Jepsen's
    /// format has words for its calls. Otherwise it holds the printed table.
    ///
    /// # Errors
    ///
    /// If the folder or a file cannot be written. The error names the path.
    pub fn save(&self, dir: impl AsRef<Path>, name: &str) -> io::Result<Saved> {
        self.marked_report().save(dir.as_ref(), name)
    }

    /// Drops the calls that start after the unexplained reply. They are last, and play no part in it.
    pub(crate) fn without_later_calls(mut self) -> Self {
        let end = self.unexplained().end().unwrap_or(u64::MAX);
        self.history.operations.retain(|it| it.start <= end);
        self
    }

    pub(crate) fn title(&self) -> String {
        let seed = self.seed.map(|seed| format!(", seed {seed}"));
        let (kept, all, seed) = (
            self.history.len(),
            self.original_len,
            seed.unwrap_or_default(),
        );
        format!("no order explains these calls ({kept} of {all}{seed})")
    }

    /// Points at the unexplained call in a report of this failure.
    pub(crate) fn mark(&self, mut report: Report) -> Report {
        report.mark(self.unexplained, "no order explains this reply");
        report
    }

    pub(crate) fn marked_report(&self) -> Report {
        self.mark(Report::of(&self.title(), &self.model, &self.history))
            .with_file(self.model.to_file(&self.history))
    }
}

/// Shows the last 60 events; the alternate form, `{:#}`, shows them all.
impl<M: Model> fmt::Display for Failure<M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rows = if f.alternate() { usize::MAX } else { MOST_ROWS };
        f.write_str(&Report::of(&self.title(), &self.model, &self.history).to_table(rows))
    }
}

impl<M: Model> std::error::Error for Failure<M> {}
