//! Pairs each call's start with its end.

use rustc_hash::FxHashMap;

use super::event::{Event, Function, Type};
use super::store::{Builder, Call, Store};
use super::value::Value;
use crate::file::error::ReadError;
use crate::file::text::quote;

/// A call that has started and not ended.
struct Open {
    event: Event,
    stamp: u64,
    key: Option<String>,
    call: Call,
}

pub(super) struct Calls {
    /// Whether a failed `:cas` says that the comparison failed.
    fail_compares: bool,
    open: FxHashMap<usize, Open>,
    /// The line of each event. An event's stamp is its place here, counting from 1.
    lines: Vec<u64>,
    /// Whether the first call is on strings, with its line. So must all be.
    on_strings: Option<(bool, u64)>,
    /// Whether the first call that shows it has a key, with its line. So must all.
    has_key: Option<(bool, u64)>,
    store: Builder,
}

impl Calls {
    pub(super) fn new(fail_compares: bool) -> Self {
        Self {
            fail_compares,
            open: FxHashMap::default(),
            lines: Vec::new(),
            on_strings: None,
            has_key: None,
            store: Builder::default(),
        }
    }

    pub(super) fn add(&mut self, event: Event) -> Result<(), ReadError> {
        let line = event.line;
        self.lines.push(line);
        let stamp = self.lines.len() as u64;
        let result = match event.kind {
            Type::Invoke => self.start(event, stamp),
            _ => self.end(&event, stamp),
        };
        result.map_err(|cause| ReadError::at(line, cause))
    }

    pub(super) fn finish(mut self) -> Store {
        let mut pending: Vec<_> = self.open.into_values().collect();
        pending.sort_by_key(|open| open.stamp);
        for open in pending
            .into_iter()
            .filter(|it| !it.event.function.is_read())
        {
            self.store
                .add(open.key, open.event.process, open.call, open.stamp, None);
        }
        self.store.finish(&self.lines)
    }

    fn start(&mut self, event: Event, stamp: u64) -> Result<(), String> {
        let Event {
            line,
            process,
            function,
            ..
        } = event;
        if let Some(earlier) = self.open.get(&process) {
            let line = earlier.event.line;
            return Err(format!(
                "process {process} has not ended its call on line {line}"
            ));
        }
        if let Some(first) = differs(&mut self.on_strings, function.is_on_strings(), line) {
            return Err(format!(
                "`:{}` does not go with the call on line {first}: a register has `:read`, `:write` \
                 and `:cas`, and a store of strings `:get`, `:put` and `:append`",
                function.name()
            ));
        }
        let (key, call) = self.key_and_call(&event)?;
        // A read need not name its key until it ends.
        if key.is_some() || !function.is_read() {
            self.check_keys(key.is_some(), line)?;
        }
        self.open.insert(
            process,
            Open {
                event,
                stamp,
                key,
                call,
            },
        );
        Ok(())
    }

    fn end(&mut self, event: &Event, stamp: u64) -> Result<(), String> {
        let (process, function) = (event.process, event.function);
        let Open {
            event: start,
            stamp: started,
            mut key,
            mut call,
        } = (self.open.remove(&process))
            .ok_or_else(|| format!("process {process} has no call to end"))?;
        let mismatch = || {
            let value = start.value.as_ref().unwrap_or(&Value::Nil);
            let call = quote(&format!(":{} {value}", start.function.name()));
            format!("this does not match {call}, invoked on line {}", start.line)
        };
        if function != start.function {
            return Err(mismatch());
        }
        let has_value = !matches!(event.value, None | Some(Value::Nil));
        if event.kind == Type::Ok && (has_value || function.is_read()) {
            let (end_key, end_call) = self.key_and_call(event)?;
            // An end may leave the `:key` field out, but not the key in `[key value]`.
            let is_left_out = end_key.is_none() && start.key.is_some();
            let is_new = key.is_none() && function.is_read();
            if !(end_key == key || is_left_out || is_new) || !function.is_read() && end_call != call
            {
                return Err(mismatch());
            }
            (key, call) = (key.or(end_key), end_call);
            self.check_keys(key.is_some(), event.line)?;
        }
        let compared = self.fail_compares
            && function == Function::Cas
            && matches!(event.value, Some(Value::List(_)));
        let outcome = match event.kind {
            Type::Ok => Some((true, stamp)),
            Type::Fail if compared => Some((false, stamp)),
            Type::Info if !function.is_read() => None,
            _ => return Ok(()),
        };
        self.store.add(key, process, call, started, outcome);
        Ok(())
    }

    fn check_keys(&mut self, has_key: bool, line: u64) -> Result<(), String> {
        let Some(first) = differs(&mut self.has_key, has_key, line) else {
            return Ok(());
        };
        let (this, that) = if has_key {
            ("a key", "none")
        } else {
            ("no key", "one")
        };
        Err(format!(
            "this call has {this}, and the call on line {first} has {that}"
        ))
    }

    /// The key is the first half of a value `[key value]`, or else the `:key` field.
    fn key_and_call(&mut self, event: &Event) -> Result<(Option<String>, Call), String> {
        let function = event.function;
        let value = match &event.value {
            Some(value) => value,
            None if function.is_read() => &Value::Nil,
            None => return Err("this record has no `:value`".into()),
        };
        let (key, value) = match value.pair() {
            Some((key, inner)) if function != Function::Cas || inner.pair().is_some() => {
                (Some(key), inner)
            }
            _ => (event.key.as_ref(), value),
        };
        let key = key.map(Value::canonical).transpose()?;
        Ok((key, self.store.call(function, value)?))
    }
}

/// Notes the first answer to a question with its line, and gives that line if `answer` is another.
fn differs(first: &mut Option<(bool, u64)>, answer: bool, line: u64) -> Option<u64> {
    let (expected, line) = *first.get_or_insert((answer, line));
    (expected != answer).then_some(line)
}
