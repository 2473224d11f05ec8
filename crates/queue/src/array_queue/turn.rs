//! What a slot's word and an end's position mean.
//!
//! A slot goes through *turns*: on an even one it is empty and waits for a push, and on an odd one
//! it is full and waits for a pop. Both kinds of word keep a turn in their high bits:
//!
//! | Word         | High bits                    | Low bits                                           |
//! |--------------|------------------------------|----------------------------------------------------|
//! | [`State`]    | the slot's turn              | the spare cell of its last value, or 0 for its own |
//! | [`Position`] | the turn that the end awaits | the slot's index                                   |
//!
//! So the two ends follow one rule, and differ only in the turn at which they start. Turns wrap.

/// The low bits have room for a spare cell for each slot, and for this many threads: all that Linux
/// can have.
const THREADS: u64 = 1 << 22;

/// A slot's word, as it was seen. A new slot's is 0.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct State(pub(super) u64);

/// A slot, on one of its turns.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Position(pub(super) u64);

/// How a slot stands to a position.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Standing {
    /// It is on that turn.
    Ready,
    /// It is on the turn before: the queue is empty for a pop, or full for a push.
    Blocked,
    /// It has had that turn. Or, for a position far past the end, it is turns away.
    Other,
}

/// The arithmetic of one queue's words.
#[derive(Clone, Copy)]
pub(super) struct Turns {
    pub(super) capacity: usize,
    /// A power of two: the lowest of the high bits.
    one: u64,
}

impl Turns {
    pub(super) fn new(capacity: usize) -> Self {
        let one = (capacity as u64 + THREADS).next_power_of_two();
        Self { capacity, one }
    }

    /// The first slot on this turn.
    pub(super) fn start(self, turn: u64) -> Position {
        Position(turn * self.one)
    }

    #[inline(always)]
    fn low(self, word: u64) -> u64 {
        word & (self.one - 1)
    }

    #[inline(always)]
    fn high(self, word: u64) -> u64 {
        word & self.one.wrapping_neg()
    }

    #[inline(always)]
    pub(super) fn index(self, at: Position) -> usize {
        self.low(at.0) as usize
    }

    /// The number of the spare cell, unless the value is in the slot's own.
    #[inline(always)]
    pub(super) fn spare(self, state: State) -> Option<u64> {
        Some(self.low(state.0)).filter(|number| *number != 0)
    }

    /// The state after a push at `at`, to the spare cell with this number or to the slot's own.
    #[inline(always)]
    pub(super) fn filled(self, at: Position, spare: Option<u64>) -> State {
        assert!(
            spare.is_none_or(|number| number < self.one),
            "too many threads are in calls to one queue"
        );
        State(self.high(at.0).wrapping_add(self.one) + spare.unwrap_or(0))
    }

    /// The state after a pop.
    #[inline(always)]
    pub(super) fn emptied(self, state: State) -> State {
        State(state.0.wrapping_add(self.one))
    }

    /// How far the slot is past the turn of `at`, in the high bits.
    #[inline(always)]
    fn lead(self, at: Position, state: State) -> u64 {
        self.high(state.0).wrapping_sub(self.high(at.0))
    }

    #[inline(always)]
    pub(super) fn standing(self, at: Position, state: State) -> Standing {
        if at.0 ^ state.0 < self.one {
            Standing::Ready
        } else if self.lead(at, state) == self.one.wrapping_neg() {
            Standing::Blocked
        } else {
            Standing::Other
        }
    }

    /// Whether the slot has had the turn of `at`.
    #[inline(always)]
    pub(super) fn has_passed(self, at: Position, state: State) -> bool {
        self.lead(at, state).cast_signed() > 0
    }

    /// The last position of the same end as `at` that its slot has been through.
    pub(super) fn last_passed(self, at: Position, state: State) -> Position {
        let laps = self.lead(at, state).wrapping_sub(self.one) & !self.one;
        Position(at.0.wrapping_add(laps))
    }

    /// The position of the pop that a blocked push at `at` waits for.
    #[inline(always)]
    pub(super) fn turn_before(self, at: Position) -> Position {
        Position(at.0.wrapping_sub(self.one))
    }

    /// The same end, `steps` calls later. `steps` is at most the capacity.
    #[inline(always)]
    pub(super) fn advance(self, at: Position, steps: usize) -> Position {
        let next = at.0.wrapping_add(steps as u64);
        if self.index(at) + steps < self.capacity {
            return Position(next);
        }
        Position(next.wrapping_add(2 * self.one - self.capacity as u64))
    }

    /// How many calls take an end from the lap of `from` and its slot to those of `to`.
    pub(super) fn distance(self, from: Position, to: Position) -> usize {
        let lap = |at: Position| at.0 & (2 * self.one).wrapping_neg();
        let laps = lap(to).wrapping_sub(lap(from)) >> (2 * self.one).ilog2();
        let slots = (laps as usize).wrapping_mul(self.capacity);
        slots
            .wrapping_add(self.index(to))
            .wrapping_sub(self.index(from))
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use super::*;

    /// No test could push for the 2^40 laps after which the words wrap, so this one starts there.
    #[test]
    fn the_rules_hold_across_the_wrap() {
        for capacity in [1, 2, 3, 8] {
            let turns = Turns::new(capacity);
            let start = Position(turns.one.wrapping_mul(4).wrapping_neg());
            let mut states = vec![State(start.0); capacity];
            let (mut tail, mut head) = (start, Position(start.0 + turns.one));
            let (mut random, mut len, mut pushes) = (fastrand::Rng::with_seed(1), 0, 0);
            while pushes < 6 * capacity {
                let standing = |at| turns.standing(at, states[turns.index(at)]);
                let blocked_if = |it| [Standing::Ready, Standing::Blocked][usize::from(it)];
                assert!(standing(tail) == blocked_if(len == capacity));
                assert!(standing(head) == blocked_if(len == 0));
                assert_eq!(turns.distance(head, tail), len);
                if len == 0 || len < capacity && random.bool() {
                    let spare = random.bool().then_some(turns.one - 1);
                    let state = turns.filled(tail, spare);
                    assert_eq!(turns.spare(state), spare);
                    assert!(turns.has_passed(tail, state));
                    let stale = turns.advance(start, turns.index(tail));
                    assert!(turns.last_passed(stale, state) == tail);
                    states[turns.index(tail)] = state;
                    (tail, len, pushes) = (turns.advance(tail, 1), len + 1, pushes + 1);
                } else {
                    let state = &mut states[turns.index(head)];
                    assert!(!turns.has_passed(head, *state));
                    *state = turns.emptied(*state);
                    (head, len) = (turns.advance(head, 1), len - 1);
                }
            }
            assert!(tail.0 < start.0);
        }
    }
}
