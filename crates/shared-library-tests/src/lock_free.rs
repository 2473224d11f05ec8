//! The lock-free collections behind one interface.

use cas_list::LockFreeSet;
use cas_queue::{ArrayQueue, MsQueue, Queue};
use cas_stack::{Stack, TreiberStack};
use cas_tree::{TreeMap, TreeSet};

/// A lock-free collection of distinct numbers.
#[derive(Debug)]
#[allow(
    missing_docs,
    clippy::large_enum_variant,
    reason = "each variant is its type"
)]
pub enum AnyBag {
    Queue(Queue<u64>),
    ArrayQueue(ArrayQueue<u64>),
    MsQueue(MsQueue<u64>),
    Stack(Stack<u64>),
    TreiberStack(TreiberStack<u64>),
    Set(LockFreeSet<u64>),
    TreeSet(TreeSet<u64>),
    /// Its keys need a drop, and so are reclaimed in another way.
    TreeMap(TreeMap<Box<u64>, u64>),
}

impl AnyBag {
    /// An empty one of each type.
    #[must_use]
    pub fn all() -> [Self; 8] {
        [
            Self::Queue(Queue::new()),
            Self::ArrayQueue(ArrayQueue::new(1 << 20)),
            Self::MsQueue(MsQueue::new()),
            Self::Stack(Stack::new()),
            Self::TreiberStack(TreiberStack::new()),
            Self::Set(LockFreeSet::new()),
            Self::TreeSet(TreeSet::new()),
            Self::TreeMap(TreeMap::new()),
        ]
    }

    pub(crate) fn put(&self, value: u64) {
        match self {
            Self::Queue(queue) => queue.push(value),
            Self::ArrayQueue(queue) => queue.push(value).expect("no test fills it"),
            Self::MsQueue(queue) => queue.push(value),
            Self::Stack(stack) => stack.push(value),
            Self::TreiberStack(stack) => stack.push(value),
            Self::Set(set) => assert!(set.insert(value)),
            Self::TreeSet(set) => assert!(set.insert(value)),
            Self::TreeMap(map) => assert!(map.insert(Box::new(value), value).is_none()),
        }
    }

    pub(crate) fn take(&self) -> Option<u64> {
        match self {
            Self::Queue(queue) => queue.pop(),
            Self::ArrayQueue(queue) => queue.pop(),
            Self::MsQueue(queue) => queue.pop(),
            Self::Stack(stack) => stack.pop(),
            Self::TreiberStack(stack) => stack.pop(),
            Self::Set(set) => std::iter::from_fn(|| set.first()).find(|first| set.remove(first)),
            Self::TreeSet(set) => set.pop_first(),
            Self::TreeMap(map) => map.pop_last().map(|entry| *entry.value()),
        }
    }
}
