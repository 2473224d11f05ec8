//! `ArrayQueue`. Under loom a push that finds its cell held takes a spare at once.

use cas_check::Model;
use cas_check::models::{BoundedQueue, BoundedQueueCall as Call, BoundedQueueReply as Reply};
use cas_queue::{ArrayQueue, PushError};
use cas_testkit::verify::{Item, Kind, Spec, Structure, join};

use crate::locked::{added, drain};
use Call::{IsEmpty, IsFull, Len, Pop, Push};

/// An item with `N` more bytes. Over 512 in all, it is always in a spare cell.
type Padded<const N: usize> = (Item, [u8; N]);

fn apply<const N: usize>(queue: &ArrayQueue<Padded<N>>, call: &Call) -> Reply {
    let bare = |full: PushError<Padded<N>>| PushError::Full(full.into_inner().0);
    match *call {
        Push(value) => added(value, |item| queue.push((item, [0; N])).map_err(bare)),
        Pop => Reply::Item(queue.pop().map(|it| it.0.take())),
        IsEmpty => Reply::Bool(queue.is_empty()),
        IsFull => Reply::Bool(queue.is_full()),
        Len => Reply::Count(queue.len()),
        _ => unreachable!("no kind makes {call:?}"),
    }
}

fn plain<const N: usize>(capacity: usize) -> Spec<BoundedQueue> {
    let new = move || ArrayQueue::new(capacity);
    Spec::new(BoundedQueue::new(capacity), new, apply::<N>)
        .kind(
            Kind::new("push", |draw| Push(draw.fresh()))
                .lock_free()
                .bulk(),
        )
        .kind(Kind::new("pop", |_| Pop).lock_free().bulk())
        .long_history(1000)
        .final_calls(drain)
}

/// A bounded queue in which every push is forced.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Forced(BoundedQueue);

impl Model for Forced {
    type Call = Call;
    type Reply = Reply;

    fn step(&mut self, call: &Call) -> Option<Reply> {
        let reply = self.0.step(call)?;
        if reply != Reply::Full {
            return Some(reply);
        }
        let displaced = self.0.step(&Pop);
        self.0.step(call);
        displaced
    }
}

fn forced<const N: usize>(capacity: usize) -> Spec<Forced> {
    let apply = |queue: &ArrayQueue<Padded<N>>, call: &Call| match *call {
        Push(value) => match queue.force_push((Item::new(value), [0; N])) {
            Some(displaced) => Reply::Item(Some(displaced.0.take())),
            None => Reply::Done,
        },
        _ => apply(queue, call),
    };
    let (model, new) = (BoundedQueue::new(capacity), move || {
        ArrayQueue::new(capacity)
    });
    Spec::new(Forced(model), new, apply)
        .kind(
            Kind::new("force_push", |draw| Push(draw.fresh()))
                .lock_free()
                .bulk(),
        )
        .kind(Kind::new("pop", |_| Pop).lock_free().bulk())
        .start((1..=capacity as u64).map(Push))
        .long_history(200)
        .final_calls(drain)
}

pub(crate) fn array_queue() -> Structure {
    let one = plain::<0>(1)
        .start([Push(1)])
        .scenario(
            "the next lap meets a pop",
            &[Push(1)],
            &[&[Pop], &[Push(2), Pop]],
        )
        .scenario(
            "a push stalls for a lap",
            &[],
            &[&[Push(1)], &[Push(2), Pop, Push(3)]],
        );
    let two = plain::<0>(2)
        .kind(Kind::new("len", |_| Len).lock_free())
        .kind(Kind::series("is_empty, is_full", |_| [IsEmpty, IsFull]).lock_free())
        .start([Push(1), Push(2), Pop])
        .scenario(
            "a hint is set back",
            &[],
            &[&[Push(1), Pop], &[Push(2), Pop, Push(3)]],
        )
        .scenario(
            "both ends move during a count",
            &[Push(1)],
            &[&[Len], &[Pop, Push(2)]],
        );
    let forced_one = forced::<0>(1).scenario(
        "a spare is taken before its value has moved in",
        &[Push(1)],
        &[&[Push(2), Push(3), Push(4)], &[Pop]],
    );
    Structure::new("ArrayQueue")
        .spec(one)
        .spec(two)
        .spec(plain::<512>(2).start([Push(1), Push(2)]))
        .spec(forced_one)
        .spec(forced::<0>(2).kind(Kind::new("len", |_| Len).lock_free()))
        .spec(forced::<512>(1))
        .loom_test("two queues agree on an order", two_queues)
}

/// Each thread pushes to one queue, and then looks at the other. One of them is second.
fn two_queues() {
    let [a, b] = [(); 2].map(|()| ArrayQueue::new(1));
    let push_and_look = |own: &ArrayQueue<u8>, other: &ArrayQueue<u8>| {
        own.push(1).unwrap();
        other.is_empty()
    };
    let empty = join(|| push_and_look(&a, &b), || push_and_look(&b, &a));
    assert_ne!(empty, (true, true));
}
