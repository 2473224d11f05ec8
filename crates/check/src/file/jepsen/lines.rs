//! Events as lines: a process, a type, a function, a value and maybe an error.

use super::edn::{self, Reader};
use super::event::{self, Event, Function, Type};
use super::value::Value;
use crate::file::error::ReadError;
use crate::file::text::{self, first_word, is_any, quote};

/// The namespaces that log events: older versions of Jepsen use the first.
const LOGGERS: [&str; 4] = [
    "jepsen.util",
    "jepsen.util:",
    "jepsen.print",
    "jepsen.print:",
];
/// Jepsen logs this once in each run, before the first event.
const RUN_STARTS: &str = "Relative time begins now";

pub(super) fn is_log(text: &str) -> bool {
    text::content(text).any(|(_, line)| logged_event(line).is_some())
}

pub(super) fn is_table(text: &str) -> bool {
    text::content(text).any(|(_, line)| is_type(first_word(first_word(line).1).0) && is_event(line))
}

/// Reads the events of a log. Its other lines are skipped, or refused if it `is_strict`.
pub(super) fn read_log(
    text: &str,
    is_strict: bool,
    mut add: impl FnMut(Event) -> Result<(), ReadError>,
) -> Result<(), ReadError> {
    let mut has_begun = false;
    for (number, line) in text::content(text) {
        if let Some(fields) = logged_event(line) {
            has_begun = true;
            parse(number, fields)?.map_or(Ok(()), &mut add)?;
        } else if is_strict {
            let cause = format!("expected `INFO jepsen.util -`, found {}", quote(line));
            return Err(ReadError::at(number, cause));
        } else if has_begun && line.ends_with(RUN_STARTS) {
            let cause = "a second run starts here: give each run a file of its own";
            return Err(ReadError::at(number, cause));
        }
    }
    Ok(())
}

pub(super) fn read_table(
    text: &str,
    mut add: impl FnMut(Event) -> Result<(), ReadError>,
) -> Result<(), ReadError> {
    let mut is_in_error = false;
    for (number, line) in text::content(text) {
        if is_event(line) || !is_in_error {
            parse(number, line)?.map_or(Ok(()), &mut add)?;
            is_in_error = ends_in_free_text(line);
        }
    }
    Ok(())
}

/// Whether an event has an error that may go on over further lines, as an exception's message does.
fn ends_in_free_text(line: &str) -> bool {
    let mut reader = Reader::new(line, 0);
    let has_error = (0..4).all(|_| reader.value(0).is_ok()) && !reader.rest().is_empty();
    has_error && matches!(edn::parse(reader.rest()), None | Some(Value::Other(_)))
}

/// What follows the logger's name, if that is an event.
fn logged_event(line: &str) -> Option<&str> {
    let mut rest = line;
    while !rest.is_empty() {
        let (word, after) = first_word(rest);
        if is_any(word, &LOGGERS) {
            let message = match first_word(after) {
                ("-" | ":", message) => message,
                _ => after,
            };
            return is_event(message).then_some(message);
        }
        rest = after;
    }
    None
}

fn is_type(word: &str) -> bool {
    Type::of(&field(word)).is_ok()
}

/// Whether the text is meant as an event. A damaged one counts, so that it is refused and not skipped.
fn is_event(text: &str) -> bool {
    let (first, rest) = first_word(text);
    let (second, rest) = first_word(rest);
    if event::process(&field(first)).is_ok() {
        second.is_empty() || second.starts_with(':') || is_type(second) || rest.starts_with(':')
    } else {
        [first, second]
            .iter()
            .any(|word| word.starts_with(':') && is_type(word))
    }
}

fn field(word: &str) -> Value {
    (word.strip_prefix(':')).map_or_else(|| Value::number(word), |name| Value::Keyword(name.into()))
}

/// The event on a line, unless it is the nemesis's.
fn parse(line: u64, text: &str) -> Result<Option<Event>, ReadError> {
    let at = |cause| ReadError::at(line, cause);
    let (process, rest) = first_word(text);
    let (kind, rest) = first_word(rest);
    let (function, rest) = first_word(rest);
    let Some(process) = event::process(&field(process)).map_err(at)? else {
        return Ok(None);
    };
    let kind = Type::of(&field(kind)).map_err(at)?;
    let function = Function::of(&field(function)).map_err(at)?;
    let mut reader = Reader::new(rest, line);
    let value = if matches!(kind, Type::Invoke | Type::Ok) {
        let value = reader.value(0)?;
        // An error may follow, but `1,000` and `1 000` must not pass for 1.
        let after = reader.rest();
        let goes_on = after
            .trim_start()
            .starts_with(|it: char| it.is_ascii_digit());
        if goes_on || after.starts_with(|it: char| !it.is_whitespace()) {
            return Err(at(format!("expected one value, found {}", quote(rest))));
        }
        Some(value)
    } else {
        // An error often stands in the value's place.
        reader.value(0).ok()
    };
    Ok(Some(Event {
        line,
        process,
        kind,
        function,
        key: None,
        value,
    }))
}
