//! Reads history files: Violin's for queues and stacks, and Jepsen's for registers and stores of
//! strings, as EDN, JSON, `history.txt` or a run's log.
//!
//! ```
//! use cas_check::{Budget, Verdict, file};
//!
//! let text = "# @object atomic-stack\n[1] call push(a)\n[2] call pop\n[2] return a\n";
//! let (verdict, _) = file::parse(text.as_bytes())?.check(Budget::default());
//! assert_eq!(verdict, Verdict::Linearizable);
//! # Ok::<(), file::ReadError>(())
//! ```

mod error;
mod jepsen;
mod judge;
mod text;
mod violin;

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

pub use error::ReadError;
pub use jepsen::{Initial, NESTING_LIMIT};
pub use judge::Outcome;

use crate::report::TABLE_MARK;
use crate::{Budget, Verdict};
use judge::Judge;

/// The most bytes that a history file may hold: 128 MiB.
pub const SIZE_LIMIT: u64 = 128 << 20;

/// A history read from a file.
#[derive(Clone, Debug)]
pub struct HistoryFile(Contents);

#[derive(Clone, Debug)]
enum Contents {
    /// Jepsen's registers, whose first value the file does not give.
    Registers(jepsen::Registers),
    Other(Arc<dyn Judge>),
}

impl HistoryFile {
    /// Makes each register start as `initial`, and not as nil.
    ///
    /// Other structures start empty, and a saved failure holds its own first state, so this changes
    /// nothing for those.
    ///
    /// ```
    /// use cas_check::{Budget, Verdict, file};
    ///
    /// let history = file::parse(b"0 :invoke :read nil\n0 :ok :read 7")?.with_initial(&"7".parse()?);
    /// assert_eq!(history.examine(Budget::default()).verdict, Verdict::Linearizable);
    /// # Ok::<(), file::ReadError>(())
    /// ```
    #[must_use]
    pub fn with_initial(mut self, initial: &Initial) -> Self {
        if let Contents::Registers(registers) = &mut self.0 {
            registers.start_as(initial);
        }
        self
    }

    /// Decides the history, and shrinks and draws a violation. Each of the two gets `budget`.
    ///
    /// Independent keys take turns at the budget, and the first that is refuted is shown.
    pub fn examine(&self, budget: Budget) -> Outcome {
        match &self.0 {
            Contents::Registers(registers) => registers.judge(budget),
            Contents::Other(history) => history.judge(budget),
        }
    }

    /// The verdict and the explanation that [`examine`](Self::examine) gives.
    pub fn check(&self, budget: Budget) -> (Verdict, Option<String>) {
        let outcome = self.examine(budget);
        (outcome.verdict, outcome.explanation)
    }
}

/// Reads the file at `path`, as [`parse`] does.
///
/// # Errors
///
/// If it cannot be read, is malformed, or holds more than [`SIZE_LIMIT`] bytes. The error names the file.
pub fn read(path: impl AsRef<Path>) -> Result<HistoryFile, ReadError> {
    let path = path.as_ref();
    load(path)
        .and_then(|bytes| parse(&bytes))
        .map_err(|error| error.in_file(path))
}

fn load(path: &Path) -> Result<Vec<u8>, ReadError> {
    let file = File::open(path)?;
    let size = file.metadata()?.len();
    within_limit(size)?;
    // A pipe or a device claims no size, so the read has its own limit.
    let mut bytes = Vec::with_capacity(size as usize);
    file.take(SIZE_LIMIT + 1).read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn within_limit(size: u64) -> Result<(), ReadError> {
    if size > SIZE_LIMIT {
        return Err(ReadError::new(format!(
            "larger than the limit of {} MiB",
            SIZE_LIMIT >> 20
        )));
    }
    Ok(())
}

/// Parses a history in UTF-8 or UTF-16, and tells its format from its contents.
///
/// # Errors
///
/// If it is malformed, holds no event, holds more than [`SIZE_LIMIT`] bytes, or nests deeper than
/// [`NESTING_LIMIT`].
pub fn parse(bytes: &[u8]) -> Result<HistoryFile, ReadError> {
    within_limit(bytes.len() as u64)?;
    let text = text::decode(bytes)?;
    let is_saved = is_saved_failure(&text)?;
    Ok(HistoryFile(match jepsen::Shape::of(&text) {
        Some(shape) => match jepsen::parse(&text, shape, is_saved)? {
            jepsen::Store::Registers(registers) if !is_saved => Contents::Registers(registers),
            jepsen::Store::Registers(registers) => Contents::Other(Arc::new(registers)),
            jepsen::Store::Strings(strings) => Contents::Other(Arc::new(strings)),
        },
        None if violin::recognises(&text) => Contents::Other(violin::parse(&text)?),
        None => return Err(no_history(&text)),
    }))
}

/// Whether the comments at the top say that [`Failure::save`](crate::Failure::save) wrote the file.
fn is_saved_failure(text: &str) -> Result<bool, ReadError> {
    const MARK: [&str; 4] = ["#", "cas-check", "history,", "format"];
    let mut is_saved = false;
    for (number, line) in text::lines(text).take_while(|(_, line)| line.starts_with('#')) {
        if line == TABLE_MARK {
            let cause = "this is a table for people to read, not a Violin or Jepsen history";
            return Err(ReadError::at(number, cause));
        }
        let version = MARK.iter().try_fold(line, |rest, expected| {
            let (word, rest) = text::first_word(rest);
            word.eq_ignore_ascii_case(expected).then_some(rest)
        });
        if let Some(version) = version {
            if version.parse() != Ok(1) {
                let version = text::quote(version);
                let cause = format!("format {version} is not the one this version reads, 1");
                return Err(ReadError::at(number, cause));
            }
            is_saved = true;
        }
    }
    Ok(is_saved)
}

fn no_history(text: &str) -> ReadError {
    match text::content(text).next() {
        Some((number, line)) => {
            let line = text::quote(line);
            let cause = format!(
                "holds no history: no line is an event of Jepsen or Violin, starting with {line}"
            );
            ReadError::at(number, cause)
        }
        None => ReadError::new("holds no history"),
    }
}
