//! The fast checks agree with the search, and the search with brute force.
#![cfg(not(loom))]

mod common;

use cas_check::models::*;
use cas_check::{Budget, History, Model, Verdict, check, check_order, search};
use common::*;
use fastrand::Rng;

/// Tries every order of every choice of pending calls, and uses nothing of the model but `step`.
fn brute_force<M: Model>(
    state: &M,
    left: &[usize],
    fits: &impl Fn(&mut M, usize) -> bool,
    precedes: &impl Fn(usize, usize) -> bool,
    optional: &impl Fn(usize) -> bool,
) -> bool {
    left.iter().all(|&call| optional(call))
        || left.iter().any(|&call| {
            let rest: Vec<_> = left
                .iter()
                .copied()
                .filter(|&other| other != call)
                .collect();
            let mut after = state.clone();
            !rest.iter().any(|&other| precedes(other, call))
                && fits(&mut after, call)
                && brute_force(&after, &rest, fits, precedes, optional)
        })
}

fn verdict(linearizable: bool) -> Verdict {
    if linearizable {
        Verdict::Linearizable
    } else {
        Verdict::NotLinearizable
    }
}

/// Runs the cases, and insists that each verdict comes up in at least a tenth of them.
fn both_ways(cases: u64, mut case: impl FnMut(&mut Rng, u64) -> Verdict) {
    let mut counts = [0, 0];
    for_seeds(cases, |rng, seed| match case(rng, seed) {
        Verdict::Linearizable => counts[0] += 1,
        Verdict::NotLinearizable => counts[1] += 1,
        Verdict::Undecided => {}
    });
    assert!(
        counts.iter().all(|&count| count >= cases / 10),
        "lopsided cases: {counts:?}"
    );
}

#[test]
fn search_and_check_equal_brute_force() {
    fn test<M: Model>(model: &M, pick: fn(&mut Rng, u64) -> M::Call) {
        both_ways(3_000, |rng, seed| {
            let history = simulate(model, Shape::random(rng, 8), rng, pick);
            let all = history.operations();
            let expected = verdict(brute_force(
                model,
                &Vec::from_iter(0..all.len()),
                &|state, at| {
                    state
                        .step(all[at].call())
                        .is_some_and(|reply| all[at].reply().is_none_or(|seen| *seen == reply))
                },
                &|a, b| all[a].end().is_some_and(|end| end < all[b].start()),
                &|at| all[at].end().is_none(),
            ));
            assert_eq!(
                search(model, &history, Budget::default()),
                expected,
                "seed {seed}: {history:?}"
            );
            assert_eq!(
                check(model, &history, Budget::default()),
                expected,
                "seed {seed}: {history:?}"
            );
            expected
        });
    }
    for_every_model!(test);
}

#[test]
fn check_order_equals_brute_force() {
    both_ways(3_000, |rng, seed| {
        let model = Queue::from_iter([0]);
        let history = simulate(&model, Shape::clean(6, 3), rng, queue_call);
        let mut calls: Vec<_> = history
            .operations()
            .iter()
            .filter_map(|one| Some((*one.call(), *one.reply()?)))
            .collect();
        rng.shuffle(&mut calls);
        let edges = rng.u64(..) & rng.u64(..);
        let precedes = |a, b| a < b && edges >> (6 * a + b) & 1 == 1;
        let fits = |state: &mut Queue, at: usize| state.step(&calls[at].0) == Some(calls[at].1);
        let expected = verdict(brute_force(
            &model,
            &Vec::from_iter(0..calls.len()),
            &fits,
            &precedes,
            &|_| false,
        ));
        assert_eq!(
            check_order(&model, &calls, precedes),
            expected,
            "seed {seed}: {calls:?}"
        );
        expected
    });
}

/// Holds the model's own method, which must apply, equal to the search.
fn fast_equals_search<M: Model + FromIterator<u64>>(pick: fn(&mut Rng, u64) -> M::Call) {
    both_ways(20_000, |rng, seed| {
        let model: M = (0..rng.u64(..3)).collect();
        let history = simulate(&model, Shape::random(rng, 16), rng, |rng, fresh| {
            pick(rng, fresh + 10)
        });
        let expected = search(&model, &history, Budget::default());
        if expected != Verdict::Undecided {
            assert_eq!(
                model.decide(&history, NO_SEARCH),
                Some(expected),
                "seed {seed}: {model:?} {history:?}"
            );
        }
        expected
    });
}

#[test]
fn fast_queue_check_equals_search() {
    fast_equals_search::<Queue>(queue_call);
}

#[test]
fn fast_stack_check_equals_search() {
    fast_equals_search::<Stack>(stack_call);
}

#[test]
fn fast_set_check_equals_search() {
    fast_equals_search::<Set>(|rng, _| set_call(rng, 1));
    fast_equals_search::<Set>(|rng, _| set_call(rng, 3));
}

/// Intervals drawn with no simulation behind them reach the tangles that a few swaps do not.
fn tangle<M: Model + Default>(
    add: fn(u64) -> M::Call,
    done: M::Reply,
    remove: M::Call,
    item: fn(Option<u64>) -> M::Reply,
) {
    both_ways(20_000, |rng, seed| {
        let mut history = History::<M>::new();
        let width = rng.u64(4..30);
        for value in 0..rng.u64(2..7) {
            let start = rng.u64(..40);
            history.push(0, add(value), done.clone(), start, start + rng.u64(..width));
            let start = start + rng.u64(..40);
            match rng.u8(..10) {
                0 => {}
                1..4 => history.push_pending(0, remove.clone(), start),
                _ => history.push(
                    0,
                    remove.clone(),
                    item(Some(value)),
                    start,
                    start + rng.u64(..width),
                ),
            }
        }
        for _ in 0..rng.u8(..3) {
            let start = rng.u64(..80);
            history.push(
                0,
                remove.clone(),
                item(None),
                start,
                start + rng.u64(..2 * width),
            );
        }
        let expected = search(&M::default(), &history, Budget::default());
        assert_eq!(
            M::default().decide(&history, NO_SEARCH),
            Some(expected),
            "seed {seed}: {history:?}"
        );
        expected
    });
}

#[test]
fn fast_checks_equal_search_on_tangles() {
    tangle::<Stack>(
        StackCall::Push,
        StackReply::Done,
        StackCall::Pop,
        StackReply::Item,
    );
    tangle::<Queue>(
        QueueCall::Push,
        QueueReply::Done,
        QueueCall::Pop,
        QueueReply::Item,
    );
}

#[test]
fn repeated_values_equal_search() {
    fn test<M: Model + Default>(pick: fn(&mut Rng, u64) -> M::Call) {
        both_ways(5_000, |rng, seed| {
            let history = simulate(&M::default(), Shape::random(rng, 14), rng, |rng, fresh| {
                pick(rng, fresh % 4)
            });
            let expected = search(&M::default(), &history, Budget::default());
            assert_eq!(
                check(&M::default(), &history, Budget::default()),
                expected,
                "seed {seed}: {history:?}"
            );
            expected
        });
    }
    test::<Stack>(stack_call);
    test::<Queue>(queue_call);
}

#[test]
fn the_extreme_stamps_work() {
    for (start, expected) in [
        (1, Verdict::Linearizable),
        (u64::MAX, Verdict::NotLinearizable),
    ] {
        for offset in [0, u64::MAX - 2] {
            let mut history = History::new();
            history.push(
                0,
                StackCall::Push(u64::MAX),
                StackReply::Done,
                offset,
                offset + 1,
            );
            history.push(
                1,
                StackCall::Pop,
                StackReply::Item(None),
                start.max(offset),
                u64::MAX,
            );
            assert_eq!(check(&Stack::new(), &history, Budget::default()), expected);
            assert_eq!(search(&Stack::new(), &history, Budget::default()), expected);
        }
    }
}

#[test]
fn the_steered_search_equals_the_plain_one() {
    fn test<M: Model>(model: M, pick: fn(&mut Rng, u64) -> M::Call) {
        both_ways(5_000, |rng, seed| {
            let history = simulate(&model, Shape::random(rng, 12), rng, pick);
            let expected = search(&model, &history, Budget::default());
            assert_eq!(
                check(&model, &history, Budget::default()),
                expected,
                "seed {seed}: {history:?}"
            );
            expected
        });
    }
    test(Queue::from_iter([0]), |rng, value| {
        if rng.bool() {
            queue_call(rng, value)
        } else {
            any_queue_call(rng, value)
        }
    });
    test(Stack::from_iter([0]), |rng, value| {
        if rng.bool() {
            stack_call(rng, value)
        } else {
            any_stack_call(rng, value)
        }
    });
    test(BoundedQueue::new(3), |rng, value| {
        if rng.bool() {
            any_bounded_call(rng, value)
        } else {
            BoundedQueueCall::Push(value)
        }
    });
}
