//! Writes a stack's or a queue's calls in the format of Violin (Emmi and others).

use crate::fast::effect::{Container, Discipline, Effect, effects};
use crate::{History, Operation};

/// The call and what it returned, if the format has words for them.
pub(crate) fn words<M: Container>(
    operation: &Operation<M>,
    name: impl Fn(u64) -> String,
) -> Option<(String, String)> {
    let (add, remove) = match M::DISCIPLINE {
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

pub(super) fn write<M: Container>(model: &M, history: &History<M>) -> Option<String> {
    // The format knows no capacity, so it must play no part.
    if !model.accepts(
        effects(history)
            .filter(|effect| matches!(effect, Effect::Add(_)))
            .count(),
    ) {
        return None;
    }
    let (object, add) = match M::DISCIPLINE {
        Discipline::Fifo => ("queue", "add"),
        Discipline::Lifo => ("stack", "push"),
    };
    let mut text = format!("# @object atomic-{object}\n");
    for value in model.items() {
        text += &format!("[0] call {add}({value})\n[0] return\n");
    }
    for event in history.events() {
        let (call, reply) = words(&history.operations[event.index()], |value| {
            value.to_string()
        })?;
        let id = event.index() + 1;
        let line = if event.is_end() {
            format!("[{id}] return {reply}")
        } else {
            format!("[{id}] call {call}")
        };
        text.extend([line.trim_end(), "\n"]);
    }
    Some(text)
}
