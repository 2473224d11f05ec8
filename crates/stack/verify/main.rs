//! The structures of cas-stack.

use cas_check::models::{self, StackCall as Call, StackReply as Reply};
use cas_stack::{LockedStack, Stack, TreiberStack};
use cas_testkit::verify::{Item, Kind, Spec, Structure, join, warm_up};

use Call::{IsEmpty, Len, Pop, Push};

/// Maps calls onto a stack type: those that all have, and any further arms.
macro_rules! calls_on {
    ($type:ident $(, |$stack:ident| $pattern:pat => $reply:expr)*) => {
        Spec::new(models::Stack::new(), $type::new, |stack: &$type<Item>, call: &Call| match *call {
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
    let pushes: usize = calls.iter().filter(|call| matches!(call, Push(_))).count();
    vec![Pop; pushes + 1]
}

/// Adds what the stacks share, but for `is_empty`, whose promise differs.
fn pushes_and_pops(spec: Spec<models::Stack>, lock_free: bool) -> Spec<models::Stack> {
    let push: Kind<Call> = Kind::new("push", |draw| Push(draw.fresh()));
    spec.kind(push.lock_free_if(lock_free).bulk())
        .kind(Kind::new("pop", |_| Pop).lock_free_if(lock_free).bulk())
        .start([Push(1), Push(2)])
        .final_calls(drain)
}

fn is_empty() -> Kind<Call> {
    Kind::new("is_empty", |_| IsEmpty)
}

/// Under loom a run is one node, so a thread's third pop in a row reaches the shared free list.
fn stack() -> Structure {
    let three: [Call; 3] = [Push(1), Push(2), Push(3)];
    let spec: Spec<models::Stack> = pushes_and_pops(calls_on!(Stack), true)
        .kind(is_empty().lock_free())
        .hazard_pointers(2)
        .scenario(
            "a node changes hands through the free list",
            &three,
            &[&[Pop, Pop, Pop], &[Push(4)]],
        )
        .scenario(
            "two pushes race for the free list",
            &[three, [Pop; 3]].concat(),
            &[&[], &[Push(4)], &[Push(5)]],
        )
        .scenario(
            "a node changes hands with a seat",
            &three,
            &[&[], &[Pop], &[Push(4)]],
        );
    Structure::new("Stack").spec(spec).loom_test("ABA", aba)
}

/// A thread reuses its newest node first, so only a third can change what lies below it.
fn aba() {
    warm_up(2);
    let stack: Stack<u8> = Stack::from([1, 2, 3]);
    let meddle = || -> [Option<u8>; 2] {
        let first: Option<u8> = stack.pop();
        let ((), second): ((), Option<u8>) = join(|| (), || stack.pop());
        stack.push(4);
        [first, second]
    };
    let (slow, fast): (Option<u8>, [Option<u8>; 2]) = join(|| stack.pop(), meddle);
    let popped = [slow, stack.pop(), stack.pop()].into_iter().chain(fast);
    let mut values: Vec<u8> = popped.flatten().collect();
    values.sort_unstable();
    assert_eq!(values, [1, 2, 3, 4]);
}

fn treiber_stack() -> Structure {
    let spec: Spec<models::Stack> = pushes_and_pops(calls_on!(TreiberStack), true)
        .kind(is_empty().wait_free(1))
        .hazard_pointers(1)
        .scenario("ABA", &[Push(1), Push(2)], &[&[Pop], &[Pop, Pop, Push(3)]]);
    Structure::new("TreiberStack").spec(spec)
}

fn locked_stack() -> Structure {
    let spec: Spec<models::Stack> =
        calls_on!(LockedStack, |stack| Len => Reply::Count(stack.len()));
    let spec: Spec<models::Stack> = pushes_and_pops(spec, false)
        .kind(is_empty())
        .kind(Kind::new("len", |_| Len));
    Structure::new("LockedStack").spec(spec).must_block()
}

fn structures() -> Vec<Structure> {
    vec![stack(), treiber_stack(), locked_stack()]
}

cas_testkit::verify_main!(structures);
