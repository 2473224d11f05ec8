//! Reads history files: Violin's for queues and stacks, and Jepsen's for registers.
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
pub(crate) mod jepsen;
mod text;
pub(crate) mod violin;

use std::borrow::Cow;
use std::fs::File;
use std::io::Read;
use std::path::Path;

pub use error::ReadError;

use crate::models::{Queue, Register, Stack};
use crate::report::{TABLE_MARK, VERSION, VERSION_MARK};
use crate::{Budget, Failure, History, Model, Verdict, check};
use violin::Names;

/// The most bytes that a history file may hold: 128 MiB.
pub const SIZE_LIMIT: u64 = 128 << 20;

/// A history read from a file. Its stamps are line numbers.
#[derive(Clone, Debug)]
pub struct HistoryFile(Contents);

#[derive(Clone, Debug)]
enum Contents {
    Queue(History<Queue>, Names),
    Stack(History<Stack>, Names),
    Register(History<Register>),
}

impl HistoryFile {
    /// The verdict and, for a history that is not linearizable, a table of the few calls that show
    /// it, in the file's own words. As in [`Failure::shrink`], each of the two gets `budget`.
    pub fn check(&self, budget: Budget) -> (Verdict, Option<String>) {
        match &self.0 {
            Contents::Queue(history, names) => {
                judge(history, budget, |failure| violin::explain(failure, names))
            }
            Contents::Stack(history, names) => {
                judge(history, budget, |failure| violin::explain(failure, names))
            }
            Contents::Register(history) => judge(history, budget, jepsen::explain),
        }
    }
}

fn judge<M: Model + Default>(
    history: &History<M>,
    budget: Budget,
    explain: impl FnOnce(&Failure<M>) -> String,
) -> (Verdict, Option<String>) {
    let model: M = M::default();
    let verdict: Verdict = check(&model, history, budget);
    let refuted: bool = verdict == Verdict::NotLinearizable;
    (
        verdict,
        refuted.then(|| explain(&Failure::of_refuted(&model, history, budget))),
    )
}

/// Reads the file at `path`, as [`parse`] does.
///
/// # Errors
///
/// If it cannot be read, is malformed, or holds more than [`SIZE_LIMIT`] bytes. The error names the file.
pub fn read(path: impl AsRef<Path>) -> Result<HistoryFile, ReadError> {
    let path: &Path = path.as_ref();
    load(path)
        .and_then(|bytes| parse(&bytes))
        .map_err(|error| error.in_file(path))
}

fn load(path: &Path) -> Result<Vec<u8>, ReadError> {
    let file: File = File::open(path)?;
    let size: u64 = file.metadata()?.len();
    within_limit(size)?;
    // A pipe or a device claims no size, so the read has its own limit.
    let mut bytes: Vec<u8> = Vec::with_capacity(size as usize);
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
/// If it is malformed, or holds more than [`SIZE_LIMIT`] bytes.
pub fn parse(bytes: &[u8]) -> Result<HistoryFile, ReadError> {
    within_limit(bytes.len() as u64)?;
    let text: Cow<'_, str> = text::decode(bytes)?;
    for (number, line) in text::lines(&text).take_while(|(_, line)| line.starts_with('#')) {
        if let Some(version) = line
            .strip_prefix(VERSION_MARK)
            .filter(|version| version.parse() != Ok(VERSION))
        {
            let cause: String = format!(
                "format {} is not the one this version reads, {VERSION}",
                text::quote(version)
            );
            return Err(ReadError::at(number, cause));
        }
        if line == TABLE_MARK {
            return Err(ReadError::at(
                number,
                "this is a table for people to read, not a Violin or Jepsen history",
            ));
        }
    }
    let first: Option<(u64, &str)> = text::lines(&text).find(|(_, line)| !line.starts_with('#'));
    let contents: Contents = match first {
        Some((_, line)) if jepsen::after_prefix(line).is_some() => {
            Contents::Register(jepsen::parse(&text)?)
        }
        _ => violin::parse(&text)?,
    };
    Ok(HistoryFile(contents))
}
