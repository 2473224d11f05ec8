//! What a Jepsen file's calls are made on: registers or strings, one for each key.

use std::collections::HashMap;
use std::str::FromStr;
use std::sync::Arc;

use super::edn;
use super::event::Function;
use super::value::Value;
use crate::file::error::ReadError;
use crate::file::judge::{Part, Recording};
use crate::file::text::{legible, quote};
use crate::models::string::{StringCall, StringCell};
use crate::models::{Register, RegisterCall, RegisterReply};
use crate::{History, Model, Operation};

/// A register's first value, parsed from EDN such as `0`, `nil`, `"text"` or `:keyword`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Initial(String);

impl FromStr for Initial {
    type Err = ReadError;

    fn from_str(text: &str) -> Result<Self, ReadError> {
        let value = match text {
            "null" => Some(Value::Nil),
            _ => edn::parse(text),
        };
        let value = value.ok_or_else(|| format!("expected one value, found {}", quote(text)));
        value
            .and_then(|value| value.scalar())
            .map(Self)
            .map_err(ReadError::new)
    }
}

pub(crate) enum Store {
    Registers(Registers),
    Strings(Strings),
}

/// Registers that hold indices into `names`, so that their values need not be integers.
#[derive(Clone, Debug)]
pub(crate) struct Registers {
    parts: Vec<Part<Register>>,
    clock: &'static str,
    names: Vec<String>,
    initial: i64,
}

impl Registers {
    pub(crate) fn start_as(&mut self, initial: &Initial) {
        self.initial = index_in(&mut self.names, &initial.0);
    }

    fn name(&self, value: Option<i64>) -> &str {
        &self.names[value.expect("nil has an index too") as usize]
    }
}

fn index_in(names: &mut Vec<String>, name: &str) -> i64 {
    let index = names.iter().position(|it| it == name).unwrap_or_else(|| {
        names.push(name.into());
        names.len() - 1
    });
    index as i64
}

impl Recording for Registers {
    type Model = Register;

    fn parts(&self) -> &[Part<Register>] {
        &self.parts
    }

    fn initial(&self) -> Register {
        Register::new(self.initial)
    }

    fn clock(&self) -> &'static str {
        self.clock
    }

    fn state(&self, model: &Register) -> String {
        self.name(model.0).into()
    }

    fn words(&self, operation: &Operation<Register>) -> (String, Option<String>) {
        let call = match operation.call {
            RegisterCall::Write(new) => format!(":write {}", self.name(Some(new))),
            RegisterCall::CompareAndSet(old, new) => {
                format!(":cas [{} {}]", self.name(old), self.name(Some(new)))
            }
            _ => ":read".into(),
        };
        let reply = operation.reply().map(|reply| match *reply {
            RegisterReply::Value(value) => self.name(value),
            RegisterReply::Bool(false) => ":fail",
            RegisterReply::Bool(true) | RegisterReply::Done => ":ok",
        });
        (call, reply.map(String::from))
    }
}

#[derive(Debug)]
pub(crate) struct Strings {
    parts: Vec<Part<StringCell>>,
    clock: &'static str,
}

impl Recording for Strings {
    type Model = StringCell;

    fn parts(&self) -> &[Part<StringCell>] {
        &self.parts
    }

    fn clock(&self) -> &'static str {
        self.clock
    }

    fn state(&self, model: &StringCell) -> String {
        abridge(&model.0)
    }

    fn words(&self, operation: &Operation<StringCell>) -> (String, Option<String>) {
        let call = match &operation.call {
            StringCall::Get => ":get".into(),
            StringCall::Put(text) => format!(":put {}", abridge(text)),
            StringCall::Append(text) => format!(":append {}", abridge(text)),
        };
        let reply = operation.reply().map(Option::as_deref);
        (call, reply.map(|found| found.map_or(":ok".into(), abridge)))
    }
}

/// `text` in quotes, without its middle if appends have made it long.
fn abridge(text: &str) -> String {
    /// The bytes to keep at each end.
    const KEPT: usize = 100;
    if text.len() <= 3 * KEPT {
        return format!("{text:?}");
    }
    let (from, to) = (
        text.floor_char_boundary(KEPT),
        text.floor_char_boundary(text.len() - KEPT),
    );
    format!(
        "{:?} ({} more bytes) {:?}",
        &text[..from],
        to - from,
        &text[to..]
    )
}

/// A call, with the reply that it gives if it succeeds.
#[derive(PartialEq)]
pub(super) enum Call {
    Register(RegisterCall, RegisterReply),
    String(StringCall, Option<Arc<str>>),
}

/// Gathers calls into a [`Store`].
#[derive(Default)]
pub(super) struct Builder {
    registers: Keys<Register>,
    strings: Keys<StringCell>,
    /// The index of each value that a register holds, by its canonical text.
    indices: HashMap<String, i64>,
}

impl Builder {
    pub(super) fn call(&mut self, function: Function, value: &Value) -> Result<Call, String> {
        let text = || match value {
            Value::String(text) => legible(text).map(|()| Arc::from(&**text)),
            // A store may say that a key is missing, where the model holds an empty string.
            Value::Nil if function.is_read() => Ok(Arc::default()),
            _ => Err(value.is_not("a string")),
        };
        Ok(match function {
            Function::Read => Call::Register(
                RegisterCall::Read,
                RegisterReply::Value(Some(self.index(value)?)),
            ),
            Function::Write => {
                Call::Register(RegisterCall::Write(self.index(value)?), RegisterReply::Done)
            }
            Function::Cas => {
                let (old, new) = value.pair().ok_or_else(|| value.is_not("`[OLD NEW]`"))?;
                let call = RegisterCall::CompareAndSet(Some(self.index(old)?), self.index(new)?);
                Call::Register(call, RegisterReply::Bool(true))
            }
            Function::Get => Call::String(StringCall::Get, Some(text()?)),
            Function::Put => Call::String(StringCall::Put(text()?), None),
            Function::Append => Call::String(StringCall::Append(text()?), None),
        })
    }

    fn index(&mut self, value: &Value) -> Result<i64, String> {
        let next = self.indices.len() as i64;
        Ok(*self.indices.entry(value.scalar()?).or_insert(next))
    }

    /// `outcome` is whether the call succeeded and when it ended, unless it is pending.
    pub(super) fn add(
        &mut self,
        key: Option<String>,
        thread: usize,
        call: Call,
        start: u64,
        outcome: Option<(bool, u64)>,
    ) {
        match call {
            Call::Register(call, reply) => {
                let outcome = outcome.map(|(is_ok, end)| {
                    (
                        if is_ok {
                            reply
                        } else {
                            RegisterReply::Bool(false)
                        },
                        end,
                    )
                });
                self.registers.add(
                    key,
                    Operation {
                        thread,
                        call,
                        start,
                        outcome,
                    },
                );
            }
            Call::String(call, reply) => {
                let outcome = outcome.map(|(_, end)| (reply, end));
                self.strings.add(
                    key,
                    Operation {
                        thread,
                        call,
                        start,
                        outcome,
                    },
                );
            }
        }
    }

    /// Reports give the `lines` of the events, or count the events if some share a line.
    pub(super) fn finish(self, lines: &[u64]) -> Store {
        let lines = lines.is_sorted_by(|a, b| a < b).then_some(lines);
        let clock = if lines.is_some() { "line" } else { "event" };
        if !self.strings.parts.is_empty() {
            let parts = self.strings.finish(lines);
            return Store::Strings(Strings { parts, clock });
        }
        let mut names = vec![String::new(); self.indices.len()];
        for (name, index) in self.indices {
            names[index as usize] = name;
        }
        Store::Registers(Registers {
            parts: self.registers.finish(lines),
            clock,
            initial: index_in(&mut names, "nil"),
            names,
        })
    }
}

/// A history for each key.
#[derive(Default)]
struct Keys<M: Model> {
    parts: Vec<Part<M>>,
    indices: HashMap<Option<String>, usize>,
}

impl<M: Model> Keys<M> {
    fn add(&mut self, key: Option<String>, operation: Operation<M>) {
        let index = *self.indices.entry(key).or_insert_with_key(|key| {
            self.parts.push(Part {
                key: key.clone(),
                history: History::new(),
            });
            self.parts.len() - 1
        });
        self.parts[index].history.operations.push(operation);
    }

    fn finish(mut self, lines: Option<&[u64]>) -> Vec<Part<M>> {
        let restamp =
            |stamp: &mut u64| *stamp = lines.map_or(*stamp, |lines| lines[*stamp as usize - 1]);
        for operation in self
            .parts
            .iter_mut()
            .flat_map(|part| &mut part.history.operations)
        {
            restamp(&mut operation.start);
            if let Some((_, end)) = &mut operation.outcome {
                restamp(end);
            }
        }
        self.parts
    }
}
