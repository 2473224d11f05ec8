//! The structures of cas-stack.

use cas_check::models::{self, StackCall as Call, StackReply as Reply};
use cas_stack::{LockedStack, Stack, TreiberStack};
use cas_testkit::verify::{Item, Kind, Spec, Structure};

use Call::{IsEmpty, Len, Pop, Push};

/// Maps calls onto a stack type: those that all have, and any further arms.
macro_rules! calls_on {
    ($type:ident $(, |$stack:ident| $pattern:pat => $reply:expr)*) => {
        Spec::new(models::Stack::new(), $type::new, |stack, call| match *call {
            Push(value) => {
                stack.push(Item::new(value));
                Reply::Done
            }
            Pop => Reply::Item(stack.pop().map(Item::take)),
            IsEmpty => Reply::Bool(stack.is_empty()),
            $($pattern => {
                let $stack: &$type<Item> = stack;
                $reply
            })*
            _ => unreachable!("no kind makes {call:?}"),
        })
    };
}

/// Pops all that was pushed, and once more.
fn drain(calls: &[Call]) -> Vec<Call> {
    let pushes = calls.iter().filter(|call| matches!(call, Push(_))).count();
    vec![Pop; pushes + 1]
}

/// Adds what the stacks share, but for `is_empty`, whose promise differs.
fn pushes_and_pops(spec: Spec<models::Stack>, lock_free: bool) -> Spec<models::Stack> {
    let push = Kind::new("push", |draw| Push(draw.fresh()));
    spec.kind(push.lock_free_if(lock_free).bulk())
        .kind(Kind::new("pop", |_| Pop).lock_free_if(lock_free).bulk())
        .start([Push(1), Push(2)])
        .final_calls(drain)
}

fn is_empty() -> Kind<Call> {
    Kind::new("is_empty", |_| IsEmpty)
}

/// Under loom the first block has two nodes, and a node has two names.
fn stack() -> Structure {
    let two = [Push(1), Push(2)];
    let spec = pushes_and_pops(calls_on!(Stack), true)
        .kind(is_empty().wait_free(1))
        .scenario("ABA", &two, &[&[Pop], &[Pop, Pop, Push(3), Push(4)]])
        .scenario(
            "a node has had its last name",
            &two,
            &[&[Pop], &[Pop, Push(3), Pop, Pop, Push(4), Push(5)]],
        )
        .scenario(
            "a node changes hands through the free list",
            &two,
            &[&[Pop], &[Push(3)]],
        )
        .scenario(
            "two pushes race for the free list",
            &[two, [Pop; 2]].concat(),
            &[&[Push(3)], &[Push(4)]],
        )
        .scenario(
            "two pushes race for the first block",
            &[],
            &[&[Push(1)], &[Push(2)]],
        )
        .scenario(
            "two pushes race for the second block",
            &two,
            &[&[Push(3)], &[Push(4)]],
        );
    Structure::new("Stack").spec(spec)
}

fn treiber_stack() -> Structure {
    let spec = pushes_and_pops(calls_on!(TreiberStack), true)
        .kind(is_empty().wait_free(1))
        .hazard_pointers(1)
        .scenario("ABA", &[Push(1), Push(2)], &[&[Pop], &[Pop, Pop, Push(3)]]);
    Structure::new("TreiberStack").spec(spec)
}

fn locked_stack() -> Structure {
    let spec = calls_on!(LockedStack, |stack| Len => Reply::Count(stack.len()));
    let spec = pushes_and_pops(spec, false)
        .kind(is_empty())
        .kind(Kind::new("len", |_| Len));
    Structure::new("LockedStack").spec(spec).must_block()
}

fn structures() -> Vec<Structure> {
    vec![stack(), treiber_stack(), locked_stack()]
}

cas_testkit::verify_main!(structures);
