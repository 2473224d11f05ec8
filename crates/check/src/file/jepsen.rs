//! The log format of Jepsen (Kingsbury), for a register with read, write and compare-and-set.

use rustc_hash::FxHashMap;

use super::ReadError;
use super::text::{self, first_word, is_any, quote};
use crate::models::{Register, RegisterCall as Call, RegisterReply as Reply};
use crate::{Failure, History, Operation};

const PREFIX: &str = "INFO  jepsen.util -";

/// What follows `INFO jepsen.util -`, if the line starts so.
pub(super) fn after_prefix(line: &str) -> Option<&str> {
    PREFIX.split_whitespace().try_fold(line, |rest, expected| {
        let (word, rest): (&str, &str) = first_word(rest);
        is_any(word, &[expected]).then_some(rest)
    })
}

#[derive(Default)]
struct Reader {
    /// `None` where a call failed without effect.
    operations: Vec<Option<Operation<Register>>>,
    /// The index of each process's call that has not ended.
    open: FxHashMap<usize, usize>,
}

pub(super) fn parse(text: &str) -> Result<History<Register>, ReadError> {
    let mut reader: Reader = Reader::default();
    for (number, line) in text::lines(text).filter(|(_, line)| !line.starts_with('#')) {
        reader
            .line(number, line)
            .map_err(|cause| ReadError::at(number, cause))?;
    }
    Ok(reader.operations.into_iter().flatten().collect())
}

impl Reader {
    fn line(&mut self, number: u64, line: &str) -> Result<(), String> {
        text::legible(line)?;
        let rest: &str = after_prefix(line)
            .ok_or_else(|| format!("expected `INFO jepsen.util -`, found {}", quote(line)))?;
        let (process, rest): (&str, &str) = first_word(rest);
        let (kind, rest): (&str, &str) = first_word(rest);
        let (method, value): (&str, &str) = first_word(rest);
        // The nemesis injects faults, and makes no calls on the register.
        if is_any(process, &[":nemesis"]) {
            return Ok(());
        }
        let thread: usize = process
            .parse()
            .map_err(|_| format!("expected a process number, found {}", quote(process)))?;

        if is_any(kind, &[":invoke"]) {
            let call: Call = parse_call(method, value)?;
            if let Some(earlier) = self.open.insert(thread, self.operations.len()) {
                let line: u64 = self.operations[earlier]
                    .as_ref()
                    .map_or(0, Operation::start);
                return Err(format!(
                    "process {thread} has not ended its call on line {line}"
                ));
            }
            self.operations.push(Some(Operation {
                thread,
                call,
                start: number,
                outcome: None,
            }));
            return Ok(());
        }
        if !is_any(kind, &[":ok", ":fail", ":info"]) {
            return Err(format!(
                "expected `:invoke`, `:ok`, `:fail` or `:info`, found {}",
                quote(kind)
            ));
        }
        let index: usize = self
            .open
            .remove(&thread)
            .ok_or_else(|| format!("process {thread} has no call to end"))?;
        let mut operation: Operation<Register> =
            self.operations[index].take().expect("an open call is kept");
        let (invoked, argument): (&str, String) =
            words(operation.call).expect("it was read from this format");
        let ok: bool = is_any(kind, &[":ok"]);
        // An end repeats the call's value, or else has an error such as `:timed-out` in its place.
        let is_error: bool = !ok && (value.starts_with(':') || is_any(kind, &[":info"]));
        if !is_any(method, &[invoked]) || !is_error && parse_call(method, value)? != operation.call
        {
            return Err(format!(
                "this does not match `{invoked} {argument}`, invoked on line {}",
                operation.start
            ));
        }
        let reply: Option<Reply> = match operation.call {
            _ if is_any(kind, &[":info"]) => None,
            Call::Read if ok => Some(Reply::Value(parse_value(value)?)),
            Call::Write(_) if ok => Some(Reply::Done),
            Call::CompareAndSet(..) if !is_error => Some(Reply::Bool(ok)),
            _ => return Ok(()),
        };
        operation.outcome = reply.map(|reply| (reply, number));
        self.operations[index] = Some(operation);
        Ok(())
    }
}

fn parse_call(method: &str, value: &str) -> Result<Call, String> {
    if is_any(method, &[":read"]) {
        parse_value(value).map(|_| Call::Read)
    } else if is_any(method, &[":write"]) {
        parse_integer(value).map(Call::Write)
    } else if is_any(method, &[":cas"]) {
        let pair: Option<&str> = value
            .strip_prefix('[')
            .and_then(|rest| rest.strip_suffix(']'));
        let pair: &str =
            pair.ok_or_else(|| format!("expected `[OLD NEW]`, found {}", quote(value)))?;
        let (old, new): (&str, &str) = first_word(pair.trim());
        Ok(Call::CompareAndSet(parse_value(old)?, parse_integer(new)?))
    } else {
        Err(format!(
            "expected `:read`, `:write` or `:cas`, found {}",
            quote(method)
        ))
    }
}

fn parse_value(word: &str) -> Result<Option<i64>, String> {
    if is_any(word, &["nil"]) {
        return Ok(None);
    }
    word.parse()
        .map(Some)
        .map_err(|_| format!("expected a 64-bit integer or `nil`, found {}", quote(word)))
}

fn parse_integer(word: &str) -> Result<i64, String> {
    word.parse()
        .map_err(|_| format!("expected a 64-bit integer, found {}", quote(word)))
}

fn show(value: Option<i64>) -> String {
    value.map_or_else(|| "nil".into(), |value| value.to_string())
}

/// The operation and its value, if the format has words for them.
fn words(call: Call) -> Option<(&'static str, String)> {
    match call {
        Call::Read => Some((":read", show(None))),
        Call::Write(value) => Some((":write", value.to_string())),
        Call::CompareAndSet(old, new) => Some((":cas", format!("[{} {new}]", show(old)))),
        Call::CompareAndSwap(..) | Call::FetchAdd(_) => None,
    }
}

pub(super) fn explain(failure: &Failure<Register>) -> String {
    let report = crate::report::Report::in_words(
        failure.title(),
        "line",
        &show(failure.model().0),
        failure.history(),
        |operation| {
            let call: String = match words(operation.call) {
                Some((method, value)) if operation.call != Call::Read => {
                    format!("{method} {value}")
                }
                _ => ":read".into(),
            };
            let reply: Option<String> = operation.reply().map(|reply| match *reply {
                Reply::Value(value) => show(value),
                Reply::Bool(false) => ":fail".into(),
                Reply::Bool(true) | Reply::Done => ":ok".into(),
            });
            (call, reply)
        },
    );
    report.to_table(crate::failure::MOST_ROWS)
}

pub(crate) fn write(model: &Register, history: &History<Register>) -> Option<String> {
    let mut text: String = String::new();
    if let Some(value) = model.0 {
        text +=
            &format!("{PREFIX} 0\t:invoke\t:write\t{value}\n{PREFIX} 0\t:ok\t:write\t{value}\n");
    }
    for event in history.events() {
        let operation: &Operation<Register> = &history.operations[event.index()];
        let (method, value): (&str, String) = words(operation.call)?;
        let (kind, value): (&str, String) =
            match (operation.call, operation.reply().filter(|_| event.is_end())) {
                (_, None) => (":invoke", value),
                (Call::Read, Some(&Reply::Value(found))) => (":ok", show(found)),
                (Call::Write(_), Some(Reply::Done))
                | (Call::CompareAndSet(..), Some(Reply::Bool(true))) => (":ok", value),
                (Call::CompareAndSet(..), Some(Reply::Bool(false))) => (":fail", value),
                _ => return None,
            };
        // A process for each call, since a thread may go on past one that is pending.
        text += &format!(
            "{PREFIX} {}\t{kind}\t{method}\t{value}\n",
            event.index() + 1
        );
    }
    Some(text)
}
