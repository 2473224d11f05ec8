//! Scenarios: how they are drawn, and how they are made smaller.

use std::fmt::{self, Debug};
use std::iter;

use super::deadlock::{may_deadlock, state_after};
use super::draw::Draw;
use crate::Model;

/// Calls that were drawn together, such as an acquire and its release. Shrinking never splits them.
type Series<C> = Vec<C>;

type DrawSeries<C> = Box<dyn Fn(&mut Draw) -> Series<C>>;
type Finale<C> = Box<dyn Fn(&[C]) -> Vec<C>>;

/// A kind of call that a test may draw.
pub(super) struct Kind<C> {
    pub(super) draw: DrawSeries<C>,
    /// The only thread that may make it, if there is one.
    pub(super) thread: Option<usize>,
}

/// What scenarios are drawn from.
pub(super) struct Generator<C> {
    pub(super) kinds: Vec<Kind<C>>,
    pub(super) starts: Vec<Vec<C>>,
    pub(super) finale: Finale<C>,
    pub(super) threads: usize,
    /// How many times each thread draws. `None` is a random few.
    pub(super) length: Option<usize>,
}

impl<C: Clone> Generator<C> {
    pub(super) fn draw(&self, draw: &mut Draw) -> Outline<C> {
        let mut before = Vec::from_iter(draw.pick(&self.starts).cloned());
        let own = self.kinds_of(0);
        // Now and then a long run of one kind, which fills the structure past its first block.
        let (kinds, count) = match draw.pick(&own) {
            Some(&kind) if draw.below(8) == 0 => (vec![kind], draw.index(70)),
            _ => (own.clone(), draw.index(4)),
        };
        before.extend(draw_series(&kinds, 0, count, draw));

        let mut parts = vec![before];
        for thread in 0..self.threads {
            let count = self.length.unwrap_or_else(|| 1 + draw.index(6));
            parts.push(draw_series(&self.kinds_of(thread), thread, count, draw));
        }
        parts.push(draw_series(&own, 0, draw.index(4), draw));
        Outline(parts)
    }

    fn kinds_of(&self, thread: usize) -> Vec<&Kind<C>> {
        let suits = |kind: &&Kind<C>| kind.thread.is_none_or(|only| only == thread);
        self.kinds.iter().filter(suits).collect()
    }

    /// The calls of `outline`, and the finale that goes with them.
    pub(super) fn scenario(&self, outline: &Outline<C>) -> Scenario<C> {
        let mut parts: Vec<_> = outline.0.iter().map(|part| part.concat()).collect();
        let finale = (self.finale)(&parts.concat());
        let mut after = parts.pop().unwrap_or_default();
        after.extend(finale);
        Scenario {
            before: parts.remove(0),
            threads: parts,
            after,
        }
    }
}

fn draw_series<C>(
    kinds: &[&Kind<C>],
    thread: usize,
    count: usize,
    draw: &mut Draw,
) -> Vec<Series<C>> {
    draw.set_thread(thread);
    let series = iter::from_fn(|| draw.pick(kinds).map(|kind| (kind.draw)(draw)));
    series.take(count).collect()
}

/// A scenario as it was drawn: the part before the threads, a part for each, and the part after.
#[derive(Clone)]
pub(super) struct Outline<C>(Vec<Vec<Series<C>>>);

impl<C: Clone> Outline<C> {
    pub(super) fn len(&self) -> usize {
        self.0.iter().map(Vec::len).sum()
    }

    /// The outlines that lack a piece of one part, those that lack most first.
    pub(super) fn smaller(&self) -> Vec<Self> {
        let mut smaller = Vec::new();
        for (index, part) in self.0.iter().enumerate() {
            let halves = |&size: &usize| (size > 1).then(|| size.div_ceil(2));
            for size in iter::successors(Some(part.len().max(1)), halves) {
                for start in (0..part.len()).step_by(size) {
                    let mut outline = self.clone();
                    outline.0[index].drain(start..part.len().min(start + size));
                    smaller.push(outline);
                }
            }
        }
        smaller.sort_by_key(Self::len);
        smaller
    }
}

/// Thread 0 makes the calls `before`. Then the threads race, and thread 0 makes the calls `after`.
pub(super) struct Scenario<C> {
    pub(super) before: Vec<C>,
    pub(super) threads: Vec<Vec<C>>,
    pub(super) after: Vec<C>,
}

impl<C> Scenario<C> {
    /// Each list of calls, with the thread that makes them.
    pub(super) fn parts(&self) -> impl Iterator<Item = (usize, &Vec<C>)> {
        iter::once((0, &self.before))
            .chain(self.threads.iter().enumerate())
            .chain([(0, &self.after)])
    }

    /// Whether a call waits in one of a few orders. This is a cheap sign of a blocking model.
    pub(super) fn is_seen_to_wait<M: Model<Call = C>>(&self, model: &M) -> bool {
        let waits = |race: Vec<&C>| {
            state_after(model, self.before.iter().chain(race).chain(&self.after)).is_none()
        };
        let longest = self.threads.iter().map(Vec::len).max().unwrap_or(0);
        let in_turns = (0..longest)
            .flat_map(|turn| self.threads.iter().filter_map(move |calls| calls.get(turn)));
        waits(in_turns.collect()) || (self.threads.iter()).any(|own| waits(own.iter().collect()))
    }

    pub(super) fn may_deadlock<M: Model<Call = C>>(&self, model: &M) -> bool {
        state_after(model, &self.before)
            .is_none_or(|state| may_deadlock(&state, &self.threads, &self.after))
    }
}

/// One line, with the first few calls of each part.
impl<C: Debug> fmt::Display for Scenario<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let list = |calls: &[C]| match calls.split_at_checked(6) {
            Some((first, rest @ [_, ..])) => format!("{first:?} and {} more", rest.len()),
            _ => format!("{calls:?}"),
        };
        write!(f, "first {}", list(&self.before))?;
        for (thread, calls) in self.threads.iter().enumerate() {
            write!(f, "; thread {thread} {}", list(calls))?;
        }
        write!(f, "; last {}", list(&self.after))
    }
}
