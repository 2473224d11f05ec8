//! What the calls of a model mean to a plain stack or queue.

use crate::{History, Model};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Discipline {
    Fifo,
    Lifo,
}

/// What an operation means to a plain stack or queue.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Effect {
    Add(u64),
    Remove(u64),
    /// A pending remove.
    MayRemove,
    /// Found nothing inside.
    Empty,
    /// Changes nothing and tells nothing.
    Nothing,
    /// Changes nothing, and tells something that only the search can check.
    Other,
    /// May have removed a value from anywhere inside.
    Purge(u64),
    /// Makes later adds fail.
    Close,
    /// A reply that the call never gives.
    Unknown,
}

/// A model that is a stack or a queue at heart.
pub(crate) trait Container: Model {
    const DISCIPLINE: Discipline;

    /// What it holds, oldest first.
    fn items(&self) -> Vec<u64>;

    /// Whether that many adds in a row would succeed.
    fn accepts(&self, _adds: usize) -> bool {
        true
    }

    fn effect(call: &Self::Call, reply: Option<&Self::Reply>) -> Effect;
}

pub(crate) fn effects<M: Container>(history: &History<M>) -> impl Iterator<Item = Effect> {
    history
        .operations
        .iter()
        .map(|operation| M::effect(&operation.call, operation.reply()))
}
