//! A history in words, ready to print, draw or save.

mod layout;
mod svg;
mod table;

use std::path::{Path, PathBuf};
use std::{fs, io};

use crate::{History, Model, Operation};
use layout::{Layout, Row};

/// The first line of a saved file.
pub(crate) const VERSION_LINE: &str = "# cas-check history, format 1\n";
/// Marks a saved file that is in neither format.
pub(crate) const TABLE_MARK: &str =
    "# a table for people: neither Violin nor Jepsen has words for these calls";

/// The files that [`Failure::save`](crate::Failure::save) wrote.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Saved {
    /// The history, `NAME.log`.
    pub history: PathBuf,
    /// The timeline, `NAME.svg`.
    pub timeline: PathBuf,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Report {
    layout: Layout,
    /// The history in a format that can be read back, if one has words for its calls.
    file: Option<String>,
}

impl Report {
    /// A report in the words of the model's `Debug`.
    pub(crate) fn of<M: Model>(title: &str, model: &M, history: &History<M>) -> Self {
        Self::in_words(
            title,
            "stamp",
            &format!("{model:?}"),
            history,
            |operation| {
                let reply = operation.reply().map(|reply| format!("{reply:?}"));
                (format!("{:?}", operation.call), reply)
            },
        )
    }

    /// A report in other words: those for a stamp, the first state, and each call and reply.
    pub(crate) fn in_words<M: Model>(
        title: &str,
        clock: &'static str,
        state: &str,
        history: &History<M>,
        words: impl Fn(&Operation<M>) -> (String, Option<String>),
    ) -> Self {
        let operations = history.operations();
        let mut threads: Vec<_> = operations.iter().map(Operation::thread).collect();
        threads.sort_unstable();
        threads.dedup();
        let rows = history.events().into_iter().map(|event| {
            let operation = &operations[event.index()];
            let (call, reply) = words(operation);
            Row {
                stamp: event.stamp,
                operation: event.index(),
                lane: threads.partition_point(|&thread| thread < operation.thread),
                is_end: event.is_end(),
                call: printable(&call),
                reply: reply.as_deref().map(printable),
                mark: None,
            }
        });
        let layout = Layout {
            title: printable(title),
            notes: Vec::new(),
            state: printable(state),
            rows: rows.collect(),
            threads,
            clock,
        };
        Self { layout, file: None }
    }

    pub(crate) fn with_file(self, file: Option<String>) -> Self {
        Self { file, ..self }
    }

    /// Adds lines below the title.
    pub(crate) fn add_notes(&mut self, notes: impl IntoIterator<Item = String>) {
        let notes = notes.into_iter().map(|note| printable(&note));
        self.layout.notes.extend(notes);
    }

    /// Points at the last event of an operation.
    pub(crate) fn mark(&mut self, operation: usize, mark: &'static str) {
        let mut rows = self.layout.rows.iter_mut();
        if let Some(row) = rows.rfind(|row| row.operation == operation) {
            row.mark = Some(mark);
        }
    }

    pub(crate) fn calls(&self) -> usize {
        self.layout.rows.iter().filter(|row| !row.is_end).count()
    }

    pub(crate) fn to_table(&self, most_rows: usize) -> String {
        table::draw(&self.layout, most_rows)
    }

    pub(crate) fn to_svg(&self) -> String {
        svg::draw(&self.layout)
    }

    pub(crate) fn save(&self, dir: &Path, name: &str) -> io::Result<Saved> {
        let saved = Saved {
            history: dir.join(format!("{name}.log")),
            timeline: dir.join(format!("{name}.svg")),
        };
        let body = match &self.file {
            Some(file) => format!(
                "# {}\n{}",
                self.layout.title,
                file.trim_start_matches(VERSION_LINE)
            ),
            None => format!("{TABLE_MARK}\n{}\n", self.to_table(usize::MAX)),
        };
        write(dir, &saved.history, &format!("{VERSION_LINE}{body}"))?;
        write(dir, &saved.timeline, &self.to_svg())?;
        Ok(saved)
    }
}

/// Writes the file `path`, after making its folder `dir`. The error names what failed.
pub(crate) fn write(dir: &Path, path: &Path, text: &str) -> io::Result<()> {
    let at = |path: &Path, error: io::Error| {
        let message = format!("cannot write {}: {error}", path.display());
        io::Error::new(error.kind(), message)
    };
    fs::create_dir_all(dir).map_err(|error| at(dir, error))?;
    fs::write(path, text).map_err(|error| at(path, error))
}

/// `text` on one line, without the characters that would steer a terminal or that XML forbids.
fn printable(text: &str) -> String {
    let is_unsafe = |it: char| it.is_control() || matches!(it, '\u{FFFE}' | '\u{FFFF}');
    text.replace(is_unsafe, " ")
}
