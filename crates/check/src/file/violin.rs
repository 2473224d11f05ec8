//! The format of Violin (Emmi and others), for queues and stacks.

use rustc_hash::FxHashMap;

use super::text::{self, first_word, is_any, quote};
use super::{Contents, ReadError};
use crate::fast::container::{self, Container, Discipline, Effect};
use crate::models::{QueueCall, QueueReply, StackCall, StackReply};
use crate::{Failure, History, Operation};

/// The word that each value stands for.
pub(super) type Names = Vec<Box<str>>;

pub(super) fn parse(text: &str) -> Result<Contents, ReadError> {
    let discipline: Option<Discipline> = object(text)?;
    let contents: Contents = if discipline == Some(Discipline::Lifo) {
        let (history, names) = Reader::read(
            text,
            (StackCall::Push, StackCall::Pop),
            (StackReply::Done, StackReply::Item),
        )?;
        Contents::Stack(history, names)
    } else {
        let (history, names) = Reader::read(
            text,
            (QueueCall::Push, QueueCall::Pop),
            (QueueReply::Done, QueueReply::Item),
        )?;
        Contents::Queue(history, names)
    };
    // Reported last, so that a file in some other format is told so. The names of the calls do not
    // settle it: `push` goes with queues too.
    match (
        discipline,
        text::lines(text).find(|(_, line)| !line.starts_with('#')),
    ) {
        (Some(_), _) => Ok(contents),
        (None, Some((number, _))) => Err(ReadError::at(
            number,
            "no line says `# @object atomic-queue` or `# @object atomic-stack`",
        )),
        (None, None) => Err(ReadError::new("holds no history")),
    }
}

/// What the `# @object` line names.
fn object(text: &str) -> Result<Option<Discipline>, ReadError> {
    let mut found: Option<Discipline> = None;
    for (number, line) in text::lines(text) {
        let Some((_, name)) = line
            .strip_prefix('#')
            .map(|comment| first_word(comment.trim_start()))
            .filter(|(word, _)| is_any(word, &["@object"]))
        else {
            continue;
        };
        let named: Discipline = if is_any(name, &["atomic-queue"]) {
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
    ) -> Result<(History<M>, Names), ReadError> {
        let mut reader: Self = Self {
            calls,
            replies,
            history: History::new(),
            open: FxHashMap::default(),
            values: FxHashMap::default(),
            names: Vec::new(),
        };
        for (number, line) in text::lines(text).filter(|(_, line)| !line.starts_with('#')) {
            reader
                .line(number, line)
                .map_err(|cause| ReadError::at(number, cause))?;
        }
        Ok((reader.history, reader.names))
    }

    fn line(&mut self, number: u64, line: &'a str) -> Result<(), String> {
        text::legible(line)?;
        let Some((id, rest)) = line.strip_prefix('[').and_then(|rest| rest.split_once(']')) else {
            return Err(format!(
                "expected `[N] call ...` or `[N] return ...`, found {}",
                quote(line)
            ));
        };
        let id: usize = id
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
        let (method, argument): (&str, &str) = match words.split_once('(') {
            Some((method, rest)) => (
                method.trim_end(),
                rest.strip_suffix(')')
                    .ok_or("expected `)` at the end of the call")?
                    .trim(),
            ),
            None => (words, ""),
        };
        let call: M::Call = if is_any(method, &["add", "push", "enqueue"]) {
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
        let index: usize = self
            .open
            .remove(&id)
            .ok_or_else(|| format!("[{id}] has no call to return from"))?;
        let reply: M::Reply = match M::effect(&self.history.operations[index].call, None) {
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

/// The call and what it returned, if the format has words for them.
fn words<M: Container>(
    operation: &Operation<M>,
    name: impl Fn(u64) -> String,
) -> Option<(String, String)> {
    let (add, remove): (&str, &str) = match M::DISCIPLINE {
        Discipline::Fifo => ("add", "remove"),
        Discipline::Lifo => ("push", "pop"),
    };
    Some(match M::effect(&operation.call, operation.reply()) {
        Effect::Add(value) => (format!("{add}({})", name(value)), String::new()),
        Effect::Remove(value) => (remove.into(), name(value)),
        Effect::Empty | Effect::MayRemove => (remove.into(), "empty".into()),
        _ => return None,
    })
}

pub(super) fn explain<M: Container>(failure: &Failure<M>, names: &Names) -> String {
    let name = |value: u64| names[value as usize].to_string();
    let items: Vec<String> = failure.model().items().into_iter().map(name).collect();
    let report = crate::report::Report::in_words(
        failure.title(),
        "line",
        &format!("[{}]", items.join(", ")),
        failure.history(),
        |operation| {
            let (call, reply): (String, String) =
                words(operation, name).expect("it was read from this format");
            (
                call,
                operation.end().map(|_| {
                    if reply.is_empty() {
                        "done".into()
                    } else {
                        reply
                    }
                }),
            )
        },
    );
    report.to_table(crate::failure::MOST_ROWS)
}

pub(crate) fn write<M: Container>(model: &M, history: &History<M>) -> Option<String> {
    // The format knows no capacity, so it must play no part.
    if !model.accepts(
        container::effects(history)
            .filter(|effect| matches!(effect, Effect::Add(_)))
            .count(),
    ) {
        return None;
    }
    let (object, add): (&str, &str) = match M::DISCIPLINE {
        Discipline::Fifo => ("queue", "add"),
        Discipline::Lifo => ("stack", "push"),
    };
    let mut text: String = format!("# @object atomic-{object}\n");
    for value in model.items() {
        text += &format!("[0] call {add}({value})\n[0] return\n");
    }
    for event in history.events() {
        let (call, reply): (String, String) = words(&history.operations[event.index()], |value| {
            value.to_string()
        })?;
        let id: usize = event.index() + 1;
        let line: String = if event.is_end() {
            format!("[{id}] return {reply}")
        } else {
            format!("[{id}] call {call}")
        };
        text.extend([line.trim_end(), "\n"]);
    }
    Some(text)
}
