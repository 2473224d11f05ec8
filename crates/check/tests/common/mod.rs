//! Makes histories by simulating threads on a model, and spoils them.
#![allow(dead_code)] // Each test file uses a part.

use std::time::Duration;

use cas_check::models::*;
use cas_check::{Budget, History, Model};
use fastrand::Rng;

/// Allows no search, so a verdict can come only from a fast check.
pub const NO_SEARCH: Budget = Budget::new(Duration::MAX, 0);

#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub calls: usize,
    pub threads: usize,
    /// How many calls lose their reply.
    pub pending: usize,
    /// How many times two replies to like calls are swapped, or a call is moved in time.
    pub faults: usize,
    /// Stamps are divided by this, which makes ties.
    pub coarseness: u64,
    /// Then they are multiplied by this, like readings of a clock.
    pub spacing: u64,
}

impl Shape {
    pub fn clean(calls: usize, threads: usize) -> Self {
        Self {
            calls,
            threads,
            pending: 0,
            faults: 0,
            coarseness: 1,
            spacing: 1,
        }
    }

    pub fn random(rng: &mut Rng, most_calls: usize) -> Self {
        Self {
            calls: rng.usize(1..=most_calls),
            threads: rng.usize(1..=5),
            pending: rng.usize(..8).saturating_sub(3),
            faults: rng.usize(..4),
            coarseness: rng.u64(..4).max(1),
            spacing: [1, 1 << 40][rng.usize(..2)],
        }
    }
}

/// Thread, call, reply, start and end.
type Row<M> = (
    usize,
    <M as Model>::Call,
    Option<<M as Model>::Reply>,
    u64,
    u64,
);

/// A history that is linearizable if `shape` has no faults. `pick` gets a fresh number each time.
pub fn simulate<M: Model>(
    model: &M,
    shape: Shape,
    rng: &mut Rng,
    mut pick: impl FnMut(&mut Rng, u64) -> M::Call,
) -> History<M> {
    let mut state = model.clone();
    let mut rows = Vec::new();
    let mut running = vec![None; shape.threads];
    let (mut now, mut drain) = (0, 0);
    while drain < 20 * shape.threads {
        now += 1;
        drain += usize::from(rows.len() == shape.calls);
        let thread = rng.usize(..shape.threads);
        match running[thread] {
            None if rows.len() < shape.calls => {
                running[thread] = Some(rows.len());
                rows.push((thread, pick(rng, now), None, now, u64::MAX));
            }
            None => {}
            Some(row) if rows[row].2.is_some() => (rows[row].4, running[thread]) = (now, None),
            Some(row) => {
                rows[row].2 = state.step(&rows[row].1);
                // A blocked thread sometimes gives up, and its call stays pending.
                if rows[row].2.is_none() && rng.u8(..4) == 0 {
                    running[thread] = None;
                }
            }
        }
    }
    for _ in 0..shape.faults {
        let (a, b) = (rng.usize(..rows.len()), rng.usize(..rows.len()));
        let kind = |row: usize| std::mem::discriminant(&rows[row].1);
        if kind(a) == kind(b) && rng.bool() {
            let reply = rows[a].2.clone();
            rows[a].2 = std::mem::replace(&mut rows[b].2, reply);
        } else {
            let (start, end) = (rows[a].3, rows[a].4);
            (rows[a].3, rows[a].4) = (rows[b].3, rows[b].4);
            (rows[b].3, rows[b].4) = (start, end);
        }
    }
    for _ in 0..shape.pending {
        let row = rng.usize(..rows.len());
        rows[row].2 = None;
    }
    let stamp = |time| time / shape.coarseness * shape.spacing;
    let mut history = History::new();
    for (thread, call, reply, start, end) in rows {
        let start = stamp(start);
        match reply.filter(|_| end != u64::MAX) {
            Some(reply) => history.push(thread, call, reply, start, stamp(end)),
            None => history.push_pending(thread, call, start),
        }
    }
    history
}

pub fn stack_call(rng: &mut Rng, value: u64) -> StackCall {
    match rng.u8(..20) {
        0..10 => StackCall::Push(value),
        _ => StackCall::Pop,
    }
}

pub fn queue_call(rng: &mut Rng, value: u64) -> QueueCall {
    match rng.u8(..20) {
        0..10 => QueueCall::Push(value),
        _ => QueueCall::Pop,
    }
}

pub fn set_call(rng: &mut Rng, keys: u64) -> SetCall {
    [SetCall::Insert, SetCall::Remove, SetCall::Contains][rng.usize(..3)](rng.u64(..keys))
}

fn one_of<T: Clone>(rng: &mut Rng, calls: &[T]) -> T {
    calls[rng.usize(..calls.len())].clone()
}

// These draw on every call of a model, with values that repeat.

pub fn any_stack_call(rng: &mut Rng, _: u64) -> StackCall {
    use StackCall::*;
    let v = rng.u64(..4);
    one_of(
        rng,
        &[Push(v), Push(v), Push(v), Pop, Pop, Pop, Peek, IsEmpty, Len],
    )
}

pub fn any_queue_call(rng: &mut Rng, _: u64) -> QueueCall {
    use QueueCall::*;
    let v = rng.u64(..4);
    one_of(
        rng,
        &[
            Push(v),
            Push(v),
            Push(v),
            Push(v),
            Pop,
            Pop,
            Pop,
            Peek,
            IsEmpty,
            Len,
            Contains(v),
            RemoveAll(v),
        ],
    )
}

pub fn any_bounded_call(rng: &mut Rng, _: u64) -> BoundedQueueCall {
    use BoundedQueueCall::*;
    let v = rng.u64(..6);
    if rng.u8(..4) > 0 {
        return one_of(
            rng,
            &[Push(v), Put(v), PutTimeout(v), Pop, Take, TakeTimeout],
        );
    }
    one_of(
        rng,
        &[
            Close,
            Close,
            IsClosed,
            Peek,
            IsEmpty,
            IsFull,
            Len,
            Contains(v),
            RemoveAll(v),
        ],
    )
}

pub fn any_set_call(rng: &mut Rng, _: u64) -> SetCall {
    use SetCall::*;
    if rng.u8(..4) > 0 {
        set_call(rng, 3)
    } else {
        one_of(rng, &[IsEmpty, Len, First, Last, ToVec])
    }
}

pub fn any_list_call(rng: &mut Rng, _: u64) -> ListCall {
    use ListCall::*;
    let (v, w) = (rng.u64(..3), rng.u64(..3));
    one_of(
        rng,
        &[
            PushBack(v),
            PushBackAll(vec![v, w]),
            InsertAfter(v, w),
            Remove(v),
            Remove(v),
            Contains(v),
            IsEmpty,
            Len,
            ToVec,
        ],
    )
}

pub fn jepsen_call(rng: &mut Rng, _: u64) -> RegisterCall {
    use RegisterCall::*;
    let (v, w) = (rng.i64(0..3), rng.i64(0..3));
    one_of(rng, &[Read, Write(v), CompareAndSet(Some(v), w)])
}

pub fn any_register_call(rng: &mut Rng, _: u64) -> RegisterCall {
    use RegisterCall::*;
    let (v, w) = (rng.i64(0..3), rng.i64(0..3));
    if rng.u8(..3) > 0 {
        jepsen_call(rng, 0)
    } else {
        one_of(rng, &[CompareAndSwap(Some(v), w), FetchAdd(v - 1)])
    }
}

pub fn any_lock_call(rng: &mut Rng, _: u64) -> LockCall {
    use LockCall::*;
    let t = rng.usize(..2);
    one_of(
        rng,
        &[TryAcquire(t), Acquire(t), Release(t), Release(t), IsLocked],
    )
}

/// Runs `test(&model, pick)` for each model, with all of its calls.
#[allow(unused_macros)]
macro_rules! for_every_model {
    ($test:ident) => {
        $test(&Stack::from_iter([1]), any_stack_call);
        $test(&Queue::from_iter([1, 2]), any_queue_call);
        $test(&BoundedQueue::with_items(2, [1]), any_bounded_call);
        $test(&BoundedQueue::new(usize::MAX), any_bounded_call);
        $test(&Set::from_iter([1]), any_set_call);
        $test(&List::from_iter([1]), any_list_call);
        $test(&Register::default(), any_register_call);
        $test(&Lock::new(), any_lock_call);
        $test(&Lock::reentrant(), any_lock_call);
    };
}
#[allow(unused_imports)]
pub(crate) use for_every_model;

/// Calls `case` with `cases` seeded generators; the variable `CAS_CHECK_SCALE` multiplies them.
pub fn for_seeds(cases: u64, mut case: impl FnMut(&mut Rng, u64)) {
    let scale = std::env::var("CAS_CHECK_SCALE").map_or(1, |scale| scale.parse().unwrap());
    (0..cases * scale).for_each(|seed| case(&mut Rng::with_seed(seed), seed));
}
