//! The structures of cas-queue.

mod array;
mod batch;
mod locked;
mod ring;

use cas_check::models::{self, QueueCall as Call, QueueReply as Reply};
use cas_queue::{MsQueue, Queue};
use cas_testkit::verify::{Item, Kind, Spec, Structure};

use Call::{IsEmpty, Len, Pop, Push};

/// Maps calls onto a lock-free queue type, and onto its count if it has one.
macro_rules! calls_on {
    ($type:ident $(, $count:pat => $len:ident)?) => {
        |queue: &$type<Item>, call: &Call| match *call {
            Push(value) => {
                queue.push(Item::new(value));
                Reply::Done
            }
            Pop => Reply::Item(queue.pop().map(Item::take)),
            IsEmpty => Reply::Bool(queue.is_empty()),
            $($count => Reply::Count(queue.$len()),)?
            _ => unreachable!("no kind makes {call:?}"),
        }
    };
}

/// Pops all that was pushed, and once more.
fn drain(calls: &[Call]) -> Vec<Call> {
    let pushes: usize = calls.iter().filter(|call| matches!(call, Push(_))).count();
    vec![Pop; pushes + 1]
}

/// Under loom a ring has two cells or four, and a push that finds the tail busy overtakes at once.
fn queue() -> Structure {
    let apply = calls_on!(Queue, Len => len);
    let push = Kind::new("push", |draw| Push(draw.fresh()));
    let spec = Spec::new(models::Queue::new(), Queue::new, apply)
        // The longest push checks every cell of a retired ring, and scans the hazard pointers.
        .kind(push.wait_free_against("pop", 4096).bulk())
        .kind(Kind::new("pop", |_| Pop).lock_free().bulk())
        .kind(Kind::new("is_empty", |_| IsEmpty).wait_free(2))
        .kind(Kind::new("len", |_| Len).lock_free())
        .start([Push(1), Push(2), Push(3), Pop])
        .final_calls(drain)
        .hazard_pointers(1)
        .scenario(
            "two pushes race for the first ring",
            &[],
            &[&[Push(1)], &[Push(2), Pop]],
        )
        .scenario(
            "the next lap meets a pop",
            &[Push(1), Push(2)],
            &[&[Pop], &[Push(3)]],
        )
        .scenario(
            "a push is overtaken, and its ring retired",
            &[Push(1), Pop],
            &[&[Push(2)], &[Push(3), Push(4), Pop]],
        )
        .scenario(
            "a ring is retired under a pop",
            &[Push(1), Push(2), Push(3), Push(4), Pop],
            &[&[Pop], &[Pop, Pop]],
        )
        .scenario(
            "two pops cross to the next ring",
            &[Push(1), Push(2), Push(3), Push(4), Pop, Pop],
            &[&[Pop], &[Pop]],
        )
        .scenario(
            "a ring is reused under a pop",
            &Vec::from_iter((1..=10).map(Push).chain([Pop; 6])),
            &[&[Pop], &[Pop, Push(11), Push(12)]],
        )
        .scenario(
            "a pop goes by another's limit",
            &[Push(1), Pop],
            &[&[Push(2), Push(3)], &[Pop], &[Pop]],
        )
        .scenario(
            "a pop meets a lagging tail",
            &[Push(1), Push(2)],
            &[&[Push(3)], &[Pop, Pop, Push(4)]],
        );
    Structure::new("Queue")
        .spec(spec)
        .loom_test("two queues agree on an order", two_queues)
        .loom_test(
            "a batch outgrows its ring",
            batch::outgrows_its_ring_beside_a_pop,
        )
        .loom_test("a batch is overtaken", batch::is_overtaken)
        .loom_test("two batches cross rings", batch::two_cross_to_the_next_ring)
}

/// Each thread pushes to one queue, and then looks at the other. One of them is second.
fn two_queues() {
    let [a, b] = [(); 2].map(|()| Queue::from([1]));
    assert_eq!((a.pop(), b.pop()), (Some(1), Some(1)));
    let push_and_look = |own: &Queue<u8>, other: &Queue<u8>| {
        own.push(2);
        other.is_empty()
    };
    let empty = cas_testkit::verify::join(|| push_and_look(&a, &b), || push_and_look(&b, &a));
    assert_ne!(empty, (true, true));
}

fn ms_queue() -> Structure {
    let apply = calls_on!(MsQueue);
    let spec: Spec<models::Queue> = Spec::new(models::Queue::new(), MsQueue::new, apply)
        .kind(
            Kind::new("push", |draw| Push(draw.fresh()))
                .lock_free()
                .bulk(),
        )
        .kind(Kind::new("pop", |_| Pop).lock_free().bulk())
        .kind(Kind::new("is_empty", |_| IsEmpty).lock_free())
        .start([Push(1)])
        .final_calls(drain)
        .hazard_pointers(2)
        .scenario("two pushes meet", &[], &[&[Push(1)], &[Push(2)]])
        .scenario(
            "a node is retired under a pop",
            &[Push(1), Push(2)],
            &[&[Pop], &[Pop]],
        )
        .scenario(
            "a pop meets a lagging tail",
            &[],
            &[&[Push(1)], &[Pop, Push(2)]],
        )
        // The linker protects the old node until the tail has moved, so it takes a third thread.
        .scenario(
            "a lagging tail is read during a sweep",
            &[],
            &[&[Push(1)], &[Pop], &[Push(2)]],
        );
    Structure::new("MsQueue").spec(spec)
}

fn structures() -> Vec<Structure> {
    vec![
        queue(),
        array::array_queue(),
        ms_queue(),
        locked::locked_queue(),
        locked::two_lock_queue(),
        locked::bounded_queue(),
        ring::ring(),
        ring::without_fences(),
    ]
}

cas_testkit::verify_main!(structures);
