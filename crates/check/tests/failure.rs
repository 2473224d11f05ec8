//! Shrinking is honest and thorough, and what is saved reads back.
#![cfg(not(loom))]

mod common;

use cas_check::models::*;
use cas_check::{Budget, Failure, History, Model, Verdict, file, search};
use common::*;
use fastrand::Rng;

fn shrink<M: Model>(model: &M, history: &History<M>) -> Option<Failure<M>> {
    Failure::shrink(model, history, Budget::default())
}

#[test]
fn what_may_be_left_out_never_makes_a_violation() {
    fn test<M: Model>(model: &M, pick: fn(&mut Rng, u64) -> M::Call) {
        for_seeds(1_000, |rng, seed| {
            let mut history = simulate(
                model,
                Shape {
                    faults: 0,
                    ..Shape::random(rng, 12)
                },
                rng,
                pick,
            );
            for _ in 0..4 {
                let all = history.operations();
                let reads =
                    (0..all.len()).filter(|&at| M::is_read_only(all[at].call(), all[at].reply()));
                let groups = model
                    .removable(&history)
                    .into_iter()
                    .chain(reads.map(|at| vec![at]));
                let gone: Vec<_> = groups.filter(|_| rng.bool()).flatten().collect();
                history = (0..all.len())
                    .filter(|at| !gone.contains(at))
                    .map(|at| all[at].clone())
                    .collect();
                assert_eq!(
                    search(model, &history, Budget::default()),
                    Verdict::Linearizable,
                    "seed {seed}: {history:?}"
                );
            }
        });
    }
    for_every_model!(test);
}

#[test]
fn a_shrunk_history_is_a_failing_part_of_the_original() {
    fn test<M: Model>(model: &M, pick: fn(&mut Rng, u64) -> M::Call) {
        let mut failures = 0;
        for_seeds(200, |rng, seed| {
            let history = simulate(model, Shape::random(rng, 18), rng, pick);
            let Some(failure) = shrink(model, &history) else {
                return;
            };
            failures += 1;
            assert_eq!(
                search(failure.model(), failure.history(), Budget::default()),
                Verdict::NotLinearizable,
                "seed {seed}"
            );
            for kept in failure.history().operations() {
                let mut twins = history
                    .operations()
                    .iter()
                    .filter(|one| (one.thread(), one.start()) == (kept.thread(), kept.start()));
                assert!(twins.any(|one| kept.end().is_none()
                    || (one.reply(), one.end()) == (kept.reply(), kept.end())));
            }
        });
        assert!(failures > 20);
    }
    for_every_model!(test);
}

#[test]
fn long_histories_shrink_to_a_few_operations() {
    fn test<M: Model + Default>(
        calls: usize,
        threads: usize,
        most: usize,
        pick: fn(&mut Rng, u64) -> M::Call,
    ) {
        let shape = Shape {
            faults: 10,
            ..Shape::clean(calls, threads)
        };
        let failure = shrink(
            &M::default(),
            &simulate(&M::default(), shape, &mut Rng::with_seed(2), pick),
        )
        .unwrap();
        assert!(failure.history().len() <= most, "{failure}");
    }
    test::<Queue>(20_000, 4, 4, queue_call);
    test::<Stack>(20_000, 4, 4, stack_call);
    test::<Set>(20_000, 2, 12, |rng, _| set_call(rng, 8));
    test::<Register>(2_000, 2, 12, jepsen_call);
    test::<Register>(2_000, 2, 12, |_, _| RegisterCall::FetchAdd(1));
}

#[test]
fn a_stale_read_keeps_the_write_that_it_saw() {
    let mut history = History::new();
    for value in 1..=20 {
        history.push(
            0,
            RegisterCall::Write(value),
            RegisterReply::Done,
            2 * value as u64,
            2 * value as u64 + 1,
        );
    }
    history.push(1, RegisterCall::Read, RegisterReply::Value(Some(7)), 50, 51);
    let failure = shrink(&Register::default(), &history).unwrap();
    let calls: Vec<_> = failure
        .history()
        .operations()
        .iter()
        .map(|one| *one.call())
        .collect();
    use RegisterCall::*;
    assert!(
        matches!(calls[..], [Write(7), Write(8..), Read]),
        "{failure}"
    );
}

fn overtaking() -> Failure<Queue> {
    use {QueueCall::*, QueueReply::*};
    let mut history = History::new();
    history.push(0, Push(1), Done, 0, 2);
    history.push(3, Push(9), Done, 1, 5);
    history.push(0, Push(2), Done, 3, 7);
    history.push(3, Pop, Item(Some(2)), 6, 8);
    history.push(3, Pop, Item(Some(9)), 9, 12);
    history.push(0, Pop, Item(Some(1)), 10, 11);
    shrink(&Queue::new(), &history).unwrap().with_seed(42)
}

#[test]
fn prints_a_column_for_each_thread() {
    let expected = "\
no order explains these calls (4 of 6, seed 42)
starting from Queue([])
stamp  thread 0          thread 3
    0  Push(1)
    2  -> Done
    3  Push(2)
    6  |                 Pop
    7  -> Done           |
    8                    -> Item(Some(2))
   10  Pop
   11  -> Item(Some(1))";
    assert_eq!(overtaking().to_string(), expected);
}

#[test]
fn saves_a_versioned_log_and_a_timeline() {
    let dir = tempfile::tempdir().unwrap();
    let saved = overtaking()
        .save(dir.path().join("new"), "queue.v1")
        .unwrap();
    assert_eq!(saved.history, dir.path().join("new/queue.v1.log"));
    let log = std::fs::read_to_string(&saved.history).unwrap();
    assert!(
        log.starts_with("# cas-check history, format 1\n") && log.contains("seed 42"),
        "{log}"
    );
    let svg = std::fs::read_to_string(&saved.timeline).unwrap();
    assert_eq!(svg.matches("<rect x=").count(), 4);
    assert!(svg.contains("Pop → Item(Some(2))") && svg.contains("seed 42"));

    let error = overtaking()
        .save(&saved.history, "inside-a-file")
        .unwrap_err();
    assert!(error.to_string().contains("queue.v1.log"), "{error}");
}

#[test]
fn a_saved_log_reads_back_as_a_violation_or_says_that_it_is_a_table() {
    fn read_back<M: Model>(model: &M, pick: fn(&mut Rng, u64) -> M::Call) -> [usize; 2] {
        let dir = tempfile::tempdir().unwrap();
        let mut counts = [0, 0];
        for_seeds(100, |rng, seed| {
            let Some(failure) = shrink(model, &simulate(model, Shape::random(rng, 18), rng, pick))
            else {
                return;
            };
            let read = file::read(failure.save(&dir, "case").unwrap().history);
            counts[usize::from(read.is_err())] += 1;
            match read {
                Ok(read) => assert_eq!(
                    read.check(Budget::default()).0,
                    Verdict::NotLinearizable,
                    "seed {seed}"
                ),
                Err(error) => assert!(
                    error.to_string().contains("a table for people"),
                    "seed {seed}: {error}"
                ),
            }
        });
        counts
    }
    assert!(matches!(
        read_back(&Queue::from_iter([0]), queue_call),
        [10..=usize::MAX, 0]
    ));
    assert!(matches!(
        read_back(&Stack::from_iter([0]), stack_call),
        [10..=usize::MAX, 0]
    ));
    assert!(matches!(
        read_back(&Register::new(1), jepsen_call),
        [10..=usize::MAX, 0]
    ));
    assert!(matches!(
        read_back(&Lock::new(), any_lock_call),
        [0, 10..=usize::MAX]
    ));
    for_every_model!(read_back);
}
