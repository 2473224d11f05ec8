//! Decides the calls on one key of a set.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::timeline::Span;

/// A call on one key.
#[derive(Clone, Copy)]
pub(crate) struct Access {
    pub(crate) key: u64,
    pub(crate) span: Span,
    /// Whether the key is present after the call.
    pub(crate) leaves: bool,
    /// Whether it was otherwise before.
    pub(crate) flips: bool,
}

/// Calls by deadline: the first to return comes first, and the pending ones last.
type ByEnd = BinaryHeap<Reverse<(u32, usize)>>;

/// Goes through one key's calls in time order, or gives `None` at one that cannot be explained.
///
/// The key flips only when a call is about to return unexplained, and then by the call that has
/// least time left. Flipping sooner, or by another call, would help no later one. Pending calls
/// end at `never`, and need no explaining.
pub(crate) fn sweep(mut present: bool, accesses: &[Access], never: u32) -> Option<()> {
    let mut running = BinaryHeap::new();
    // The running removes and inserts that have yet to flip the key.
    let mut flippers: [ByEnd; 2] = Default::default();
    // A flipper is explained once it has flipped. Any other call is if it starts with the key as
    // it needs it, or if the key flips after it starts.
    let mut explained = vec![false; accesses.len()];
    let (mut started, mut started_at_flip) = (0, 0);
    loop {
        let deadline = running.peek().map_or(never, |&Reverse((end, _))| end);
        if let Some(access) = accesses
            .get(started)
            .filter(|next| next.span.start < deadline)
        {
            let entry = Reverse((access.span.end, started));
            if access.flips {
                flippers[usize::from(access.leaves)].push(entry);
            } else {
                explained[started] = access.leaves == present;
            }
            if access.span.end < never && !explained[started] {
                running.push(entry);
            }
            started += 1;
            continue;
        }
        let Some(Reverse((_, index))) = running.pop() else {
            return Some(());
        };
        while !explained[index] && (accesses[index].flips || index >= started_at_flip) {
            present = !present;
            let Reverse((_, flipper)) = flippers[usize::from(present)].pop()?;
            explained[flipper] = true;
            started_at_flip = started;
        }
    }
}
