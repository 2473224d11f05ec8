//! A history as a sequence of starts and ends.

use crate::{History, Model};

/// The start or the end of an operation.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Event {
    pub(crate) stamp: u64,
    /// The operation's index, with `END` set for an end.
    tag: usize,
}

impl Event {
    const END: usize = 1 << (usize::BITS - 1);

    pub(crate) fn index(self) -> usize {
        self.tag & !Self::END
    }

    pub(crate) fn is_end(self) -> bool {
        self.tag & Self::END != 0
    }
}

impl<M: Model> History<M> {
    /// Every start and end in real-time order, starts first among equal stamps.
    pub(crate) fn events(&self) -> Vec<Event> {
        let mut events = Vec::with_capacity(2 * self.len());
        for (index, operation) in self.operations.iter().enumerate() {
            events.push(Event {
                stamp: operation.start,
                tag: index,
            });
            if let Some(stamp) = operation.end() {
                events.push(Event {
                    stamp,
                    tag: index | Event::END,
                });
            }
        }
        // The stable sort merges runs, and a recorded history is nearly in order already.
        events.sort();
        events
    }
}
