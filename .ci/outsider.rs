//! The outside program of `.ci/packages`: one use of each crate.

use cas_check::models::{Queue as Fifo, QueueCall, QueueReply};
use cas_check::{Budget, Recorder, Verdict, check};

fn main() {
    let queue = cas_queue::Queue::new();
    let array = cas_queue::ArrayQueue::new(1);
    assert_eq!([1, 2].map(|it| array.force_push(it)), [None, Some(1)]);
    let stack = cas_stack::Stack::new();
    let set = cas_list::LockFreeSet::new();
    let tree = cas_tree::NodeLockTree::new();
    let map = cas_tree::TreeMap::from([(1, 10), (2, 20)]);
    map.update(&2, |value| value + 1);
    assert_eq!(
        (*map.pop_first().unwrap().value(), map.snapshot(..)),
        (10, vec![(2, 21)])
    );
    assert!(cas_tree::TreeSet::from([3, 1, 2]).range(2..).eq([2, 3]));
    let total = cas_locks::FifoLock::new(0);
    let timeout = std::time::Duration::ZERO;
    assert!((cas_locks::Condvar::new().wait_for(&mut total.lock(), timeout)).timed_out());
    let count = cas_core::CasInteger::new(0);
    let (sender, receiver) = cas_channel::bounded(4);
    let recorder = Recorder::<Fifo>::new();

    std::thread::scope(|scope| {
        let (queue, stack, set, tree, total, count) = (&queue, &stack, &set, &tree, &total, &count);
        for value in 0..4_u64 {
            let mut log = recorder.log(value as usize);
            let sender = sender.clone();
            scope.spawn(move || {
                sender.send(value).unwrap();
                log.record(QueueCall::Push(value), || {
                    queue.push(value);
                    QueueReply::Done
                });
                log.record(QueueCall::Pop, || QueueReply::Item(queue.pop()));
                stack.push(value);
                assert!(set.insert(value) && tree.insert(value));
                *total.lock() += value;
                count.add_and_get(1);
            });
        }
    });

    cas_channel::select! {
        send(sender, 4) -> _ => panic!("the channel is full"),
        default => assert_eq!(receiver.try_iter().sum::<u64>(), 6),
    }
    assert_eq!(
        check(&Fifo::new(), &recorder.history(), Budget::default()),
        Verdict::Linearizable
    );
    assert_eq!(
        (set.to_vec(), tree.to_vec()),
        (vec![0, 1, 2, 3], vec![0, 1, 2, 3])
    );
    assert_eq!(
        (stack.into_iter().sum::<u64>(), *total.lock(), count.get()),
        (6, 6, 4)
    );
}
