//! `Queue`'s batches. They are not atomic, so no model has them: each value must come once, in order.

use cas_queue::Queue;
use cas_testkit::verify::{Item, join};

fn pop_many(queue: &Queue<Item>, limit: usize) -> Vec<u64> {
    let mut items = Vec::with_capacity(limit);
    queue.pop_many(&mut items, limit);
    items.into_iter().map(Item::take).collect()
}

/// A queue that has a ring, and holds `values`.
fn holding(values: &[u64]) -> Queue<Item> {
    let queue = Queue::from([Item::new(0)]);
    queue.pop();
    queue.push_many(values.iter().copied().map(Item::new));
    queue
}

pub(crate) fn outgrows_its_ring_beside_a_pop() {
    let queue = holding(&[]);
    let push = || queue.push_many([1, 2, 3].map(Item::new));
    let ((), first) = join(push, || pop_many(&queue, 2));
    assert_eq!([first, pop_many(&queue, 4)].concat(), [1, 2, 3]);
}

pub(crate) fn is_overtaken() {
    let queue = holding(&[]);
    let push = || queue.push_many([1, 2].map(Item::new));
    join(push, || queue.push(Item::new(3)));
    let all = pop_many(&queue, 4);
    assert!(
        matches!(all[..], [1, 2, 3] | [1, 3, 2] | [3, 1, 2]),
        "{all:?}"
    );
}

pub(crate) fn two_cross_to_the_next_ring() {
    let queue = holding(&[1, 2, 3, 4]);
    let (a, b) = join(|| pop_many(&queue, 3), || pop_many(&queue, 1));
    assert!(a.is_sorted());
    let mut all = [a, b].concat();
    all.sort_unstable();
    assert_eq!(all, [1, 2, 3, 4]);
}
