//! The queues with locks. One model serves all three.

use std::time::Duration;

use cas_check::models::{
    BoundedQueue as Model, BoundedQueueCall as Call, BoundedQueueReply as Reply,
};
use cas_queue::{BoundedQueue, LockedQueue, PushError, TakeError, TwoLockQueue};
use cas_testkit::verify::{Item, Kind, Spec, Structure, join3};

use Call::*;

/// Under loom it may expire at any moment. On real threads it is as long as a doze.
const TIMEOUT: Duration = Duration::from_micros(50);

/// Pops all that may have been added, and once more.
pub(crate) fn drain(calls: &[Call]) -> Vec<Call> {
    let adds = calls
        .iter()
        .filter(|call| matches!(call, Push(_) | Put(_) | PutTimeout(_)));
    vec![Pop; adds.count() + 1]
}

/// The reply to a push of `value`. A refusal must hand that value back.
pub(crate) fn added(value: u64, add: impl FnOnce(Item) -> Result<(), PushError<Item>>) -> Reply {
    let Err(error) = add(Item::new(value)) else {
        return Reply::Done;
    };
    let reply = if error.is_full() {
        Reply::Full
    } else {
        Reply::Closed
    };
    assert_eq!(error.into_inner().take(), value, "another value came back");
    reply
}

/// Makes the calls that `$queue` has of each group, and leaves the rest to the arms that follow.
macro_rules! apply {
    ($queue:ident, $call:ident, [] $($arms:tt)*) => {
        match *$call {
            Pop => Reply::Item($queue.pop().map(Item::take)),
            IsEmpty => Reply::Bool($queue.is_empty()),
            $($arms)*
            _ => unreachable!("no kind makes {:?}", $call),
        }
    };
    ($queue:ident, $call:ident, [inspect $($groups:ident)*] $($arms:tt)*) => {
        apply!($queue, $call, [$($groups)*] $($arms)*
            Contains(value) => Reply::Bool($queue.contains(&Item::new(value))),
            RemoveAll(value) => Reply::Count($queue.remove_all(&Item::new(value))),
            Len => {
                assert_eq!($queue.check(), Ok(()));
                Reply::Count($queue.len())
            }
        )
    };
    ($queue:ident, $call:ident, [wait $($groups:ident)*] $($arms:tt)*) => {
        apply!($queue, $call, [$($groups)*] $($arms)*
            Push(value) => added(value, |item| $queue.push(item)),
            Take => Reply::Item($queue.take().map(Item::take)),
            TakeTimeout => match $queue.take_timeout(TIMEOUT) {
                Ok(item) => Reply::Item(Some(item.take())),
                Err(TakeError::Timeout) => Reply::Timeout,
                Err(TakeError::Closed) => Reply::Closed,
            },
            Close => {
                $queue.close();
                Reply::Done
            }
            IsClosed => Reply::Bool($queue.is_closed()),
        )
    };
}

/// The calls that never wait.
fn plain(spec: Spec<Model>) -> Spec<Model> {
    spec.kind(Kind::new("push", |draw| Push(draw.fresh())).bulk())
        .kind(Kind::new("pop", |_| Pop).bulk())
        .kind(Kind::new("is_empty", |_| IsEmpty))
        .kind(Kind::new("len", |_| Len))
        .final_calls(drain)
        .scenario(
            "a push meets a pop on an empty queue",
            &[],
            &[&[Push(1)], &[Pop, Len]],
        )
}

fn inspecting(spec: Spec<Model>) -> Spec<Model> {
    spec.kind(Kind::new("push", |draw| Push(draw.key())))
        .kind(Kind::new("pop", |_| Pop))
        .kind(Kind::new("contains", |draw| Contains(draw.key())))
        .kind(Kind::new("remove_all", |draw| RemoveAll(draw.key())))
        .start([Push(1), Push(2), Push(1)])
        .final_calls(|calls| [vec![Len], drain(calls)].concat())
        .scenario(
            "the last node is removed",
            &[Push(1), Push(2)],
            &[&[RemoveAll(2)], &[Push(3)]],
        )
}

fn waiting(spec: Spec<Model>) -> Spec<Model> {
    spec.kind(Kind::new("push", |draw| Push(draw.fresh())))
        .kind(Kind::new("take", |_| Take).waits())
        .kind(Kind::new("take_timeout", |_| TakeTimeout))
        .kind(Kind::series("close", |_| [IsClosed, Close]))
        .final_calls(drain)
        .scenario(
            "a woken taker is robbed",
            &[],
            &[&[Take], &[Push(1), Pop, Push(2)]],
        )
        .scenario("close meets two takers", &[], &[&[Take], &[Take], &[Close]])
}

/// Two threads wait for the one value, or the one place, that `give` brings. If the timed one gets
/// it, it gives it again, so the other is left asleep only if a wake-up is lost.
fn race_a_timeout<Q: Sync>(
    queue: &Q,
    apply: fn(&Q, &Call) -> Reply,
    [timed, untimed, give]: [Call; 3],
) {
    let pass_on = || {
        if !matches!(apply(queue, &timed), Reply::Timeout | Reply::Full) {
            apply(queue, &give);
        }
    };
    let (_, (), reply) = join3(|| apply(queue, &give), pass_on, || apply(queue, &untimed));
    assert!(matches!(reply, Reply::Done | Reply::Item(Some(_))));
}

pub(crate) fn locked_queue() -> Structure {
    fn apply(queue: &LockedQueue<Item>, call: &Call) -> Reply {
        apply!(queue, call, [inspect]
            Push(value) => {
                queue.push(Item::new(value));
                Reply::Done
            }
        )
    }
    let spec = || Spec::new(Model::new(usize::MAX), LockedQueue::new, apply);
    Structure::new("LockedQueue")
        .spec(plain(spec()))
        .spec(inspecting(spec()))
        .must_block()
}

pub(crate) fn two_lock_queue() -> Structure {
    fn apply(queue: &TwoLockQueue<Item>, call: &Call) -> Reply {
        apply!(queue, call, [inspect wait])
    }
    let spec = || Spec::new(Model::new(usize::MAX), TwoLockQueue::new, apply);
    Structure::new("TwoLockQueue")
        .spec(plain(spec()))
        .spec(inspecting(spec()))
        .spec(waiting(spec()))
        .loom_test("a timeout races the wake-up of a taker", || {
            race_a_timeout(&TwoLockQueue::new(), apply, [TakeTimeout, Take, Push(1)]);
        })
}

pub(crate) fn bounded_queue() -> Structure {
    fn apply(queue: &BoundedQueue<Item>, call: &Call) -> Reply {
        apply!(queue, call, [wait]
            Put(value) => added(value, |item| queue.put(item)),
            PutTimeout(value) => added(value, |item| queue.put_timeout(item, TIMEOUT)),
            Len => Reply::Count(queue.len()),
        )
    }
    let spec = |capacity: usize| {
        Spec::new(
            Model::new(capacity),
            move || BoundedQueue::new(capacity),
            apply,
        )
    };
    let putting = spec(1)
        .kind(Kind::new("put", |draw| Put(draw.fresh())).waits())
        .kind(Kind::new("put_timeout", |draw| PutTimeout(draw.fresh())))
        .kind(Kind::new("take", |_| Take).waits())
        .kind(Kind::new("close", |_| Close))
        .start([Push(1)])
        .final_calls(drain)
        .scenario(
            "a woken putter is robbed",
            &[Push(1)],
            &[&[Put(2)], &[Pop, Push(3), Pop]],
        )
        .scenario(
            "close meets two putters",
            &[Push(1)],
            &[&[Put(2)], &[Put(3)], &[Close]],
        );
    // Only the first of two values finds the queue empty, and each must wake a taker.
    let waiting = waiting(spec(2)).scenario(
        "two values meet two takers",
        &[],
        &[&[Take], &[Take], &[Push(1), Push(2)]],
    );
    Structure::new("BoundedQueue")
        .spec(plain(spec(2)).long_history(1000))
        .spec(waiting)
        .spec(putting)
        .loom_test("a timeout races the wake-up of a taker", || {
            race_a_timeout(&BoundedQueue::new(1), apply, [TakeTimeout, Take, Push(1)]);
        })
        .loom_test("a timeout races the wake-up of a putter", || {
            let queue = BoundedQueue::new(1);
            apply(&queue, &Push(1));
            race_a_timeout(&queue, apply, [PutTimeout(2), Put(3), Pop]);
        })
}
