//! Reads the format of Violin (Emmi and others), for queues and stacks.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::error::ReadError;
use super::judge::{Judge, Part, Recording};
use super::text::{self, first_word, is_any, quote};
use crate::fast::effect::{Container, Discipline, Effect};
use crate::models::violin::words;
use crate::models::{Queue, QueueCall, QueueReply, Stack, StackCall, StackReply};
use crate::{History, Operation};

/// The word that each value stands for.
type Names = Vec<Box<str>>;

/// A queue's or a stack's history, with the file's words for its values.
#[derive(Debug)]
struct Violin<M: Container> {
    part: [Part<M>; 1],
    names: Names,
}

/// Whether the text has an `# @object` line, or starts as a list of Violin's calls does.
pub(super) fn recognises(text: &str) -> bool {
    let is_call = |line: &str| {
        let number = line.strip_prefix('[').and_then(|rest| rest.split_once(']'));
        number.is_some_and(|(_, rest)| is_any(first_word(rest.trim_start()).0, &["call", "return"]))
    };
    object_lines(text).next().is_some()
        || text::content(text).next().is_some_and(|it| is_call(it.1))
}

pub(super) fn parse(text: &str) -> Result<Arc<dyn Judge>, ReadError> {
    let discipline = object(text)?;
    let history: Arc<dyn Judge> = if discipline == Some(Discipline::Lifo) {
        let calls = (StackCall::Push as _, StackCall::Pop);
        Arc::new(Reader::<Stack>::read(
            text,
            calls,
            (StackReply::Done, StackReply::Item),
        )?)
    } else {
        let calls = (QueueCall::Push as _, QueueCall::Pop);
        Arc::new(Reader::<Queue>::read(
            text,
            calls,
            (QueueReply::Done, QueueReply::Item),
        )?)
    };
    // The names of the calls do not tell the object: `push` goes with queues too.
    match (discipline, text::content(text).next()) {
        (None, Some((number, _))) => Err(ReadError::at(
            number,
            "no line says `# @object atomic-queue` or `# @object atomic-stack`",
        )),
        _ => Ok(history),
    }
}

/// The name on each `# @object` line, with the line's number.
fn object_lines(text: &str) -> impl Iterator<Item = (u64, &str)> {
    text::lines(text).filter_map(|(number, line)| {
        let (word, name) = first_word(line.strip_prefix('#')?.trim_start());
        is_any(word, &["@object"]).then_some((number, name))
    })
}

/// What the `# @object` line names.
fn object(text: &str) -> Result<Option<Discipline>, ReadError> {
    let mut found = None;
    for (number, name) in object_lines(text) {
        let named = if is_any(name, &["atomic-queue"]) {
            Discipline::Fifo
        } else if is_any(name, &["atomic-stack"]) {
            Discipline::Lifo
        } else {
            return Err(ReadError::at(
                number,
                format!(
                    "expected the object `atomic-queue` or `atomic-stack`, found {}",
                    quote(name)
                ),
            ));
        };
        if found.replace(named).is_some_and(|earlier| earlier != named) {
            return Err(ReadError::at(
                number,
                "an earlier line names another object",
            ));
        }
    }
    Ok(found)
}

/// A model's add and remove.
type Calls<C> = (fn(u64) -> C, C);
/// Their replies.
type Replies<R> = (R, fn(Option<u64>) -> R);

struct Reader<'a, M: Container> {
    calls: Calls<M::Call>,
    replies: Replies<M::Reply>,
    history: History<M>,
    /// The index of each call that has not returned, by its number in the file.
    open: FxHashMap<usize, usize>,
    values: FxHashMap<&'a str, u64>,
    names: Names,
}

impl<'a, M: Container> Reader<'a, M> {
    fn read(
        text: &'a str,
        calls: Calls<M::Call>,
        replies: Replies<M::Reply>,
    ) -> Result<Violin<M>, ReadError> {
        let mut reader = Self {
            calls,
            replies,
            history: History::new(),
            open: FxHashMap::default(),
            values: FxHashMap::default(),
            names: Vec::new(),
        };
        for (number, line) in text::content(text) {
            reader
                .line(number, line)
                .map_err(|cause| ReadError::at(number, cause))?;
        }
        Ok(Violin {
            part: [Part {
                key: None,
                history: reader.history,
            }],
            names: reader.names,
        })
    }

    fn line(&mut self, number: u64, line: &'a str) -> Result<(), String> {
        text::legible(line)?;
        let Some((id, rest)) = line.strip_prefix('[').and_then(|rest| rest.split_once(']')) else {
            return Err(format!(
                "expected `[N] call ...` or `[N] return ...`, found {}",
                quote(line)
            ));
        };
        let id = id
            .trim()
            .parse()
            .map_err(|_| format!("expected a number in the brackets, found {}", quote(id)))?;
        match first_word(rest.trim_start()) {
            (word, call) if is_any(word, &["call"]) => self.call(number, id, call),
            (word, reply) if is_any(word, &["return"]) => self.reply(number, id, reply),
            (word, _) => Err(format!(
                "expected `call` or `return`, found {}",
                quote(word)
            )),
        }
    }

    fn call(&mut self, number: u64, id: usize, words: &'a str) -> Result<(), String> {
        let (method, argument) = match words.split_once('(') {
            Some((method, rest)) => (
                method.trim_end(),
                rest.strip_suffix(')')
                    .ok_or("expected `)` at the end of the call")?
                    .trim(),
            ),
            None => (words, ""),
        };
        let call = if is_any(method, &["add", "push", "enqueue"]) {
            if is_any(argument, &["empty"]) {
                return Err(
                    "`empty` cannot be a value: a remove returns it when it finds none".into(),
                );
            }
            (self.calls.0)(self.value(argument)?)
        } else if !is_any(method, &["remove", "pop", "dequeue"]) {
            return Err(format!(
                "expected `add(V)`, `push(V)`, `enqueue(V)`, `remove`, `pop` or `dequeue`, found {}",
                quote(words)
            ));
        } else if argument.is_empty() {
            self.calls.1.clone()
        } else {
            return Err(format!(
                "`{method}` takes no value, found {}",
                quote(argument)
            ));
        };
        if let Some(earlier) = self.open.insert(id, self.history.len()) {
            return Err(format!(
                "[{id}] has not returned from its call on line {}",
                self.history.operations[earlier].start
            ));
        }
        self.history.push_pending(id, call, number);
        Ok(())
    }

    fn reply(&mut self, number: u64, id: usize, word: &'a str) -> Result<(), String> {
        let index = self
            .open
            .remove(&id)
            .ok_or_else(|| format!("[{id}] has no call to return from"))?;
        let reply = match M::effect(&self.history.operations[index].call, None) {
            Effect::Add(_) if word.is_empty() => self.replies.0.clone(),
            Effect::Add(_) => {
                return Err(format!("an add returns no value, found {}", quote(word)));
            }
            _ if word.is_empty() => return Err("a remove must return a value or `empty`".into()),
            _ if is_any(word, &["empty"]) => (self.replies.1)(None),
            _ => (self.replies.1)(Some(self.value(word)?)),
        };
        self.history.operations[index].outcome = Some((reply, number));
        Ok(())
    }

    fn value(&mut self, word: &'a str) -> Result<u64, String> {
        if word.is_empty()
            || word.contains(|letter: char| {
                letter.is_whitespace() || letter.is_control() || "()".contains(letter)
            })
        {
            return Err(format!(
                "expected one word as the value, found {}",
                quote(word)
            ));
        }
        Ok(*self.values.entry(word).or_insert_with(|| {
            self.names.push(word.into());
            self.names.len() as u64 - 1
        }))
    }
}

impl<M: Container + Default> Recording for Violin<M> {
    type Model = M;

    fn parts(&self) -> &[Part<M>] {
        &self.part
    }

    fn state(&self, model: &M) -> String {
        let items = model.items().into_iter();
        let names: Vec<_> = items.map(|value| &*self.names[value as usize]).collect();
        format!("[{}]", names.join(", "))
    }

    fn words(&self, operation: &Operation<M>) -> (String, Option<String>) {
        let name = |value| self.names[value as usize].to_string();
        let (call, reply) = words(operation, name).expect("it was read from this format");
        let reply = if reply.is_empty() {
            "done".into()
        } else {
            reply
        };
        (call, operation.end().map(|_| reply))
    }
}
