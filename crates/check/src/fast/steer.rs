//! The search, for a stack or queue history that the rules leave open.
//!
//! Left to itself, it learns that it ordered two adds wrongly only when they are removed, after
//! trying every order of the adds in between. The removes are known, so it can look ahead.

use std::ops::ControlFlow;

use rustc_hash::FxHashMap;

use super::effect::{Container, Discipline, Effect, effects};
use crate::search::explore;
use crate::{Budget, History, Operation, Verdict};

/// What the history does with one value.
#[derive(Default)]
struct Fate {
    adds: usize,
    purged: bool,
    /// The start and end of a call that removed it.
    remove: Option<(u64, u64)>,
}

pub(super) fn search<M: Container>(model: &M, history: &History<M>, budget: Budget) -> Verdict {
    let mut fates: FxHashMap<u64, Fate> = FxHashMap::default();
    let mut first_pending = u64::MAX;
    for value in model.items() {
        fates.entry(value).or_default().adds += 1;
    }
    for (effect, operation) in effects(history).zip(history.operations()) {
        match effect {
            Effect::Add(value) => fates.entry(value).or_default().adds += 1,
            Effect::Purge(value) => fates.entry(value).or_default().purged = true,
            Effect::Remove(value) => {
                fates.entry(value).or_default().remove =
                    operation.end().map(|end| (operation.start, end))
            }
            Effect::MayRemove => first_pending = first_pending.min(operation.start),
            _ => {}
        }
    }
    // The earliest and latest that a value can leave, with `u64::MAX` for never.
    let window = |value: &u64| match fates[value] {
        Fate {
            adds: 1,
            purged: false,
            remove,
        } => remove.unwrap_or((first_pending, u64::MAX)),
        _ => (0, u64::MAX),
    };
    let is_doomed = |operation: &Operation<M>, state: &M| {
        let Effect::Add(value) = M::effect(&operation.call, operation.reply()) else {
            return false;
        };
        let items = state.items();
        // A pending add may have been refused.
        let Some((_, older)) = items.split_last().filter(|&(&newest, _)| newest == value) else {
            return false;
        };
        let (earliest, latest) = window(&value);
        older
            .iter()
            .map(window)
            .any(|(older_earliest, older_latest)| match M::DISCIPLINE {
                Discipline::Fifo => latest < older_earliest,
                Discipline::Lifo => older_latest < earliest,
            })
    };
    explore(
        model,
        history,
        budget,
        is_doomed,
        |_| ControlFlow::Break(()),
    )
}
