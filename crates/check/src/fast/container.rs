//! What the stack and queue checks share: turning calls into a [`Timeline`].

use std::collections::VecDeque;

use rustc_hash::FxHashSet;

use super::effect::{Container, Discipline, Effect, effects};
use super::group::group;
use super::rank::{MOST_OPERATIONS, rank};
use super::timeline::{Span, Timeline, Value};
use super::{queue, stack, steer};
use crate::budget::Meter;
use crate::{Budget, History, Verdict};

/// An add or a completed remove.
#[derive(Clone, Copy)]
struct Move {
    value: u64,
    span: Span,
    kind: Kind,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    Add,
    PendingAdd,
    Remove,
}

/// Decides by the rules where they settle it, and otherwise by a steered search.
pub(crate) fn decide<M: Container>(model: &M, history: &History<M>, budget: Budget) -> Verdict {
    let meter = Meter::start(budget);
    by_rules(model, history, &meter)
        .unwrap_or_else(|| steer::search(model, history, meter.time_left()))
}

/// Decides a history of adds and removes with distinct values.
///
/// Of any other history it checks just those calls, which can show a violation but not rule one out.
fn by_rules<M: Container>(model: &M, history: &History<M>, meter: &Meter) -> Option<Verdict> {
    let items = model.items();
    if history.len() + items.len() > MOST_OPERATIONS {
        return None;
    }
    // The items that are there at the start become adds, one after another, at the first ranks.
    let first = 2 * items.len() as u32;
    let (spans, never) = rank(history, first);
    let mut moves = Vec::with_capacity(items.len() + history.len());
    moves.extend(
        items
            .iter()
            .zip((0..first).step_by(2))
            .map(|(&value, start)| Move {
                value,
                span: Span {
                    start,
                    end: start + 1,
                },
                kind: Kind::Add,
            }),
    );
    let mut timeline = Timeline {
        removed: Vec::new(),
        left_over: Vec::new(),
        empties: Vec::new(),
        pending: Vec::new(),
        horizon: never + 1,
    };
    let mut purged = FxHashSet::default();
    let mut whole = true;
    for (effect, span) in effects(history).zip(spans) {
        let add = if span.end == never {
            Kind::PendingAdd
        } else {
            Kind::Add
        };
        match effect {
            Effect::Add(value) => moves.push(Move {
                value,
                span,
                kind: add,
            }),
            Effect::Remove(value) => moves.push(Move {
                value,
                span,
                kind: Kind::Remove,
            }),
            Effect::MayRemove => timeline.pending.push(span.start),
            Effect::Empty => timeline.empties.push(span),
            Effect::Nothing => {}
            Effect::Other | Effect::Close => whole = false,
            Effect::Purge(value) => {
                purged.insert(value);
                whole = false;
            }
            Effect::Unknown => return Some(Verdict::NotLinearizable),
        }
    }
    whole &=
        model.accepts(moves.iter().filter(|one| one.kind != Kind::Remove).count() - items.len());
    timeline.pending.sort_unstable();
    moves.retain(|one| !purged.contains(&one.value));
    // A remove can take any add that starts before it ends.
    moves.sort_unstable_by_key(|one| {
        (
            one.value,
            if one.kind == Kind::Remove {
                one.span.end
            } else {
                one.span.start
            },
        )
    });

    let mut run = |keep: fn(&[Move]) -> bool| {
        if pair(&moves, keep, M::DISCIPLINE, &mut timeline).is_none() {
            return Verdict::NotLinearizable;
        }
        match M::DISCIPLINE {
            Discipline::Lifo => stack::decide(&timeline, meter),
            Discipline::Fifo if queue::is_linearizable(&timeline) => Verdict::Linearizable,
            Discipline::Fifo => Verdict::NotLinearizable,
        }
    };
    if !moves.chunk_by(|a, b| a.value == b.value).any(is_ambiguous) {
        return Some(run(|_| true)).filter(|&verdict| whole || verdict == Verdict::NotLinearizable);
    }
    // With repeated values, the history is not linearizable if its distinct values alone are not. It is
    // linearizable if one guess at which remove took which copy works.
    if run(|same| !is_ambiguous(same)) == Verdict::NotLinearizable {
        return Some(Verdict::NotLinearizable);
    }
    (whole && run(|_| true) == Verdict::Linearizable).then_some(Verdict::Linearizable)
}

/// Whether the moves of one value leave doubt about which add a remove took. They leave none if
/// some remove has nothing to take.
fn is_ambiguous(same: &[Move]) -> bool {
    let (mut adds, mut removes) = (0, 0);
    for one in same {
        *(if one.kind == Kind::Remove {
            &mut removes
        } else {
            &mut adds
        }) += 1;
        if removes > adds {
            return false;
        }
    }
    adds > 1 && removes > 0
}

/// Fills `timeline` with the values that `keep` passes, or gives `None` if a remove has nothing to take.
fn pair(
    moves: &[Move],
    keep: fn(&[Move]) -> bool,
    discipline: Discipline,
    timeline: &mut Timeline,
) -> Option<()> {
    timeline.removed.clear();
    timeline.removed.reserve(moves.len() / 2);
    timeline.left_over.clear();
    let mut inside = VecDeque::new();
    for same in moves
        .chunk_by(|a, b| a.value == b.value)
        .filter(|same| keep(same))
    {
        for &one in same {
            if one.kind != Kind::Remove {
                inside.push_back(one);
                continue;
            }
            let add = match discipline {
                Discipline::Fifo => inside.pop_front()?,
                Discipline::Lifo => inside.pop_back()?,
            };
            timeline.removed.push(Value {
                add: add.span,
                remove: one.span,
            });
        }
        // A pending add whose value nobody saw may as well not have happened.
        timeline.left_over.extend(
            inside
                .drain(..)
                .filter(|add| add.kind == Kind::Add)
                .map(|add| add.span),
        );
    }
    // In order of time, later passes read memory in order too.
    timeline
        .removed
        .sort_unstable_by_key(|value| value.add.start);
    timeline.left_over.sort_unstable_by_key(|add| add.end);
    Some(())
}

/// The operations on each value that is not there at the start. A stack or queue treats all values
/// alike, so any may go, unless some call counted or looked at them.
pub(crate) fn by_value<M: Container>(model: &M, history: &History<M>) -> Vec<Vec<usize>> {
    if effects(history).any(|effect| effect == Effect::Other) {
        return Vec::new();
    }
    let initial: FxHashSet<u64> = model.items().into_iter().collect();
    let mut groups = group(effects(history).enumerate().filter_map(
        |(index, effect)| match effect {
            Effect::Add(value) | Effect::Remove(value) | Effect::Purge(value)
                if !initial.contains(&value) =>
            {
                Some((value, index))
            }
            _ => None,
        },
    ));
    // A call that saw the queue closed is `Other`. There is none here, so a close may go too.
    let closes = effects(history)
        .enumerate()
        .filter(|&(_, effect)| effect == Effect::Close);
    groups.extend(closes.map(|(index, _)| vec![index]));
    groups
}
