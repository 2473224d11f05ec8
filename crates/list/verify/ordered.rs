//! The lists in insertion order.

use cas_check::models::{List, ListCall as Call, ListReply as Reply};
use cas_list::{MutexList, NodeLockList, RwList};
use cas_testkit::verify::{Draw, Item, Kind, Spec, Structure};

use Call::{Contains, InsertAfter, IsEmpty, Len, PushBack, PushBackAll, Remove, ToVec};

/// The spec of a list type. Every call is linearizable, and may block.
macro_rules! list {
    ($type:ident) => {{
        let apply = |list: &$type<Item>, call: &Call| match *call {
            PushBack(value) => {
                list.push_back(Item::new(value));
                Reply::Done
            }
            PushBackAll(ref values) => {
                list.push_back_all(values.iter().copied().map(Item::new));
                Reply::Done
            }
            InsertAfter(anchor, value) => Reply::Bool(
                list.insert_after(&Item::new(anchor), Item::new(value))
                    .is_ok(),
            ),
            Remove(value) => Reply::Bool(list.remove(&Item::new(value))),
            // The model has no call for `find`, so it answers for the even values.
            Contains(value) if value % 2 == 0 => {
                Reply::Bool(list.find(|item| item.get() == value).is_some())
            }
            Contains(value) => Reply::Bool(list.contains(&Item::new(value))),
            IsEmpty => Reply::Bool(list.is_empty()),
            Len => Reply::Count(list.len()),
            ToVec => Reply::Items(list.to_vec().iter().map(Item::get).collect()),
            _ => unreachable!("no kind makes {call:?}"),
        };
        calls(Spec::new(List::new(), $type::new, apply))
    }};
}

/// All values are drawn from a few, so that most lists hold equal ones.
#[rustfmt::skip]
fn calls(spec: Spec<List>) -> Spec<List> {
    let append = |draw: &mut Draw| match draw.below(2) {
        0 => PushBack(draw.key()),
        _ => PushBackAll(vec![draw.key(), draw.key()]),
    };
    let look = |draw: &mut Draw| match draw.below(6) {
        0 => IsEmpty,
        1 => Len,
        2 | 3 => Contains(draw.key()),
        _ => ToVec,
    };
    spec.kind(Kind::new("append", append))
        .kind(Kind::new("insert_after", |draw| InsertAfter(draw.key(), draw.key())))
        .kind(Kind::new("remove", |draw| Remove(draw.key())))
        .kind(Kind::new("look", look))
        .start([PushBackAll(vec![1, 2])])
        // The push shows where the tail is.
        .final_calls(|_| vec![PushBack(9), ToVec, Len])
        .scenario("a batch joins an empty list", &[], &[&[PushBackAll(vec![1, 2])], &[IsEmpty]])
        .scenario("the last node is removed", &[PushBack(1), PushBack(2)], &[&[Remove(2)], &[Len]])
        .scenario("an insert after the last node meets a push", &[PushBack(1)], &[&[InsertAfter(1, 2)], &[PushBack(3)]])
        .scenario("the tail moves twice", &[], &[&[PushBack(1)], &[InsertAfter(1, 2)]])
}

/// The races that arise when inserts share the list's lock.
#[rustfmt::skip]
fn shared_inserts(spec: Spec<List>) -> Spec<List> {
    let start = &[PushBackAll(vec![1, 2, 3])];
    spec.scenario("an equal value lands behind a search", start, &[&[InsertAfter(3, 5)], &[InsertAfter(1, 3), ToVec]])
        .scenario("inserts land behind and ahead of a copy", start, &[&[ToVec], &[InsertAfter(1, 4), InsertAfter(2, 5)]])
        .scenario("a batch lands ahead of a copy", start, &[&[ToVec], &[PushBackAll(vec![4, 5])]])
        .scenario("a value is counted before it is linked", start, &[&[InsertAfter(1, 5)], &[Len, Contains(5)]])
        .scenario("an insert runs out of patience", start, &[&[InsertAfter(1, 4)], &[PushBack(5), PushBack(6)]])
        .scenario("an append hides an equal value", start, &[&[InsertAfter(3, 5)], &[InsertAfter(1, 3), PushBack(4), ToVec]])
        .scenario("the match is removed between two locks", &[PushBackAll(vec![1, 3, 3])], &[&[InsertAfter(3, 5)], &[InsertAfter(1, 4), InsertAfter(1, 6), Remove(3)]])
}

pub(super) fn structures() -> Vec<Structure> {
    vec![
        Structure::new("MutexList").spec(list!(MutexList)),
        Structure::new("RwList").spec(list!(RwList)),
        Structure::new("NodeLockList").spec(shared_inserts(list!(NodeLockList))),
    ]
}
