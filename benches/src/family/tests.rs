//! Every workload passes a sound type and fails a faulty one, and every target has its workloads.

use std::collections::{BTreeSet, VecDeque};
use std::ops::{Deref, Range};
use std::sync::atomic::{AtomicBool, AtomicI64, Ordering::Relaxed};
use std::time::Duration;

use cas_check::models::{Queue, QueueCall, QueueReply};
use cas_core::random::CasRandom;
use itertools::Itertools;
use parking_lot::{Mutex, RwLock};

use super::arrays::{add_array, array};
use super::bounded::{add_bounded, add_ring, spsc};
use super::channels::{add_tasks, add_threads, awaited, ends};
use super::locks::{add_lock, mutex};
use super::maps::add_map;
use super::pools::{QUEUES, pool};
use super::primitives::{add_cell, add_counter, add_generator, cell};
use super::sets::{Sets, sorted_set};
use super::{check::add_model, lists::add_list};
use crate::plan::{Plan, Settings, Turn};
use crate::results::Family;
use crate::rival::SkipKey;
use crate::workload::map::{Key, Map};
use crate::workload::{channel::Channel, pool::END, tasks::AsyncChannel};
use crate::workload::{list::List, pool::declare_pool, primitive::SharedCell};

/// Without it, a thread could be frozen inside the allocator.
#[global_allocator]
static ALLOCATOR: cas_testkit::alloc::Counting = cas_testkit::alloc::Counting;

/// Runs each benchmark for a turn. Exactly the contenders with "faulty" in their name must fail.
fn check(add: fn(&mut Plan<'_>)) {
    cas_testkit::alone(move || {
        let mut settings = Settings::new(true, 2);
        (settings.everyone, settings.threads) = (true, vec![3]);
        let mut plan = Plan::new(&settings);
        add(&mut plan);
        for mut benchmark in plan.benchmarks {
            let (length, is_last) = (Duration::from_millis(4), true);
            let error = (benchmark.job.run)(Turn { length, is_last }).err();
            let is_faulty = benchmark.contender.to_lowercase().contains("faulty");
            assert_eq!(error.is_some(), is_faulty, "{benchmark:?}: {error:?}");
        }
    });
}

/// A value, and a flag that is true only the first time.
#[derive(Default)]
struct Faulty<T>(Mutex<T>, AtomicBool);

impl<T> Faulty<T> {
    fn new(value: T) -> Self {
        Self(value.into(), false.into())
    }

    fn is_first(&self) -> bool {
        !self.1.swap(true, Relaxed)
    }
}

#[test]
#[rustfmt::skip]
fn one_lost_item_fails_every_workload_of_a_queue() {
    check(|plan| {
        pool!(plan, QUEUES, crossbeam_queue::SegQueue);
        pool!(plan, QUEUES, "faulty", Faulty<VecDeque<E>>, Faulty::default(),
            |q, item| if !q.is_first() { q.0.lock().push_back(item) }, q.0.lock().pop_front());
        super::arrays::add(plan);
        array!(plan, "faulty", (Faulty<()>, cas_queue::ArrayQueue<E>), |n| (Faulty::default(), cas_queue::ArrayQueue::new(n)),
            |q, item| if q.0.is_first() { Ok(()) } else { q.1.push(item).map_err(|full| full.into_inner()) },
            q.1.force_push(item).filter(|_| !q.0.is_first()), q.1.pop());
        super::bounded::add(plan);
        declare_pool!(true, (Faulty<()>, cas_queue::BoundedQueue<E>), (Faulty::default(), cas_queue::BoundedQueue::new(8)),
            |q, item| q.0.is_first() || q.1.put(item).is_ok(), q.1.take());
        add_bounded::<Subject<u64>>(plan, "faulty");
        spsc!(plan, "faulty", rtrb, rtrb::RingBuffer::new(1024), |end, ids| end.pop().ok().filter(|&id| id != 5),
            end.push_partial_slice(&ids[1..]).0.len(), end.pop_partial_slice(ids).0.len());
    });
}

#[test]
#[rustfmt::skip]
fn a_changed_message_fails_every_workload_of_a_channel() {
    fn changed(id: u64) -> u64 { if id == END { id } else { id + 1 } }
    ends!(Wrong: cas_channel::Sender<u64>, cas_channel::Receiver<u64>, |_| cas_channel::unbounded(););
    awaited!(Wrong => |end, id| end.send(changed(id)), end.recv_async().await.ok());
    impl Channel for Wrong {
        fn send(sender: &Self::Sender, id: u64) { _ = sender.send(changed(id)) }
        fn recv(receiver: &Self::Receiver) -> Option<u64> { receiver.recv().ok() }
        fn try_recv(receiver: &Self::Receiver) -> Option<u64> { receiver.try_recv().ok() }
    }
    check(|plan| {
        super::channels::add(plan);
        add_threads::<Wrong, Wrong>(plan, "faulty");
        add_tasks::<Wrong, Wrong>(plan, "faulty");
    });
}

#[test]
#[rustfmt::skip]
fn lost_keys_fail_every_workload_of_a_set() {
    check(|plan| {
        let sets = Sets { family: Family::Tree, coarse: "", sizes: [&[200], &[]], large: 2000 };
        sorted_set!(plan, sets, "faulty", RwLock<BTreeSet<u64>>,
            |set, key| key.is_multiple_of(7) || set.write().insert(key), set.write().remove(&key), set.read().contains(&key));
        sorted_set!(plan, sets, "sound", crossbeam_skiplist::SkipSet<SkipKey>,
            |set, key| SkipKey::insert(set, key), SkipKey::remove(set, key), set.contains(&SkipKey::new(key, 0)));
    });
}

/// Loses the values that end in 7.
#[rustfmt::skip]
impl<K: Key> Map<K> for (cas_tree::TreeMap<K, u64>,) {
    fn insert(&self, key: &K, value: u64) { if value % 10 != 7 { Map::insert(&self.0, key, value) } }
    fn remove(&self, key: &K) { Map::remove(&self.0, key) }
    fn get(&self, key: &K) -> Option<u64> { Map::get(&self.0, key) }
    fn scan(&self, from: &K, count: usize, visit: impl FnMut(u64)) { self.0.scan(from, count, visit) }
    fn pop_first(&self) -> Option<u64> { Map::pop_first(&self.0) }
}

#[test]
fn lost_entries_fail_every_workload_of_a_map() {
    use cas_tree::TreeMap;
    check(|plan| {
        add_map::<TreeMap<u64, u64>, TreeMap<String, u64>>(plan, "sound");
        add_map::<(TreeMap<u64, u64>,), (TreeMap<String, u64>,)>(plan, "faulty");
        // The large maps run the same code, and are slow to fill in a debug build.
        plan.benchmarks
            .retain(|it| !it.job.name.contains("100k-") && !it.job.name.contains("1m-"));
    });
}

/// Never stores the value 0.
#[rustfmt::skip]
impl List for (RwLock<Vec<u64>>,) {
    fn push_back(&self, value: u64) { self.push_back_all(value..value + 1) }
    fn push_back_all(&self, values: Range<u64>) { self.0.push_back_all(values.start.max(1)..values.end) }
    fn insert_after(&self, anchor: u64, value: u64) -> bool { self.0.insert_after(anchor, value) }
    fn remove(&self, value: u64) -> bool { self.0.remove(value) }
    fn contains(&self, value: u64) -> bool { self.0.contains(value) }
    fn to_vec(&self) -> Vec<u64> { self.0.to_vec() }
}

#[test]
#[rustfmt::skip]
fn a_wrong_answer_fails_every_other_workload() {
    check(|plan| {
        add_list::<RwLock<Vec<u64>>>(plan, "sound");
        add_list::<(RwLock<Vec<u64>>,)>(plan, "faulty");
        mutex!(plan, parking_lot::Mutex, []);
        mutex!(plan, Faulty, [], |it| { let count = it.0.lock(); count.update(|n| n + u64::from(it.is_first())); count });
        add_counter(plan, "sound", || AtomicI64::new(0), |it| it.fetch_add(1, Relaxed));
        add_counter(plan, "faulty", || AtomicI64::new(1), |it| it.fetch_add(1, Relaxed));
        cell!(plan, "sound", RwLock<[u64; 2]>, RwLock::new, |it, new| *it.read(), *it.write() = new, it.read());
        cell!(plan, "faulty", RwLock<[u64; 2]>, RwLock::new, |it, new| [it.read()[0], 1], *it.write() = new, it.read());
        add_generator(plan, "sound", true, CasRandom::new, CasRandom::next_i32);
        add_generator(plan, "faulty", true, CasRandom::new, |it| it.next_i32() | 1);
        add_generator(plan, "faulty", false, CasRandom::new, |_| 4);
        // The checker is right to accept this history, where the workload expects a refusal.
        add_model::<Queue>(plan, "faulty", |_, _| QueueCall::Pop, || (QueueCall::Pop, QueueReply::Item(None)));
    });
}

#[test]
fn every_need_has_a_contest_in_a_quick_run() {
    let mut plan = super::plan(&Settings::new(true, 2));
    plan.retain(|benchmark| benchmark.section.lead == Some(crate::metric::Metric::Time));
    for need in crate::needs::ALL {
        let within = plan.iter().filter(|b| need.covers(&b.section));
        let ours = within.clone().filter(|b| b.contender == need.ours);
        let ours = BTreeSet::from_iter(ours.map(|b| b.workload()));
        let others = within.filter(|b| ours.contains(&b.workload()));
        let rivals = Vec::from_iter(others.map(|b| b.contender).filter(|c| need.has_rival(c)));
        let has_all = need.rivals.iter().all(|rival| rivals.contains(rival));
        assert!(has_all && !rivals.is_empty(), "{need:?}");
    }
}

#[test]
fn every_target_is_measured_by_a_quick_run_on_any_machine() {
    for cores in [1, 2, 64] {
        let plan = super::plan(&Settings::new(true, cores));
        let names = BTreeSet::from_iter(plan.iter().map(|benchmark| format!("{benchmark:?}")));
        assert_eq!(names.len(), plan.len(), "a benchmark is there twice");
        for target in crate::targets::all() {
            let contenders = [Some(target.ours), target.rival()].into_iter().flatten();
            for (workload, contender) in target.workloads.split(' ').cartesian_product(contenders) {
                let name = format!("{}/{workload}/{contender}", target.section);
                assert!(names.contains(&name), "{name}");
            }
        }
        let shapes = plan.iter().filter(|b| b.section.name == "queue/shapes");
        let shapes = shapes.map(|b| &b.job.name).unique().join(" ");
        assert_eq!(shapes, crate::targets::SHAPES);
    }
}
