//! Inserts that run beside each other and beside searches. Each test pauses one call in the middle
//! of its walk, and makes others meanwhile.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Barrier, mpsc};
use std::thread;
use std::time::Duration;

use cas_testkit::{in_time, together};

use super::List;
use crate::probe::{Event, Probe, numbers};

fn insert(list: &List<Probe>, anchor: usize, new: usize) {
    assert!(
        list.insert_after(&Probe::plain(anchor), Probe::plain(new))
            .is_ok()
    );
}

/// Runs `call` on the list 1, 2, 3. When it first compares or clones the 2, another thread runs
/// all of `meanwhile`. Gives the list at the end.
fn interrupted(call: fn(&List<Probe>), meanwhile: fn(&List<Probe>)) -> Vec<usize> {
    let (sender, receiver) = mpsc::channel();
    in_time(move || {
        let list = Arc::new(List::new());
        let (weak, armed) = (Arc::downgrade(&list), AtomicBool::new(true));
        let pause = Probe::new(2, move |_| {
            if armed.swap(false, Relaxed) {
                together(1, |_| meanwhile(&weak.upgrade().unwrap()));
            }
        });
        list.push_back_all([Probe::plain(1), pause, Probe::plain(3)]);
        call(&list);
        sender.send(numbers(list.to_vec())).unwrap();
    });
    receiver.recv().unwrap()
}

#[test]
fn two_inserts_overlap() {
    in_time(|| {
        let both_inside = Arc::new(Barrier::new(2));
        let list = List::from_iter([0, 1].map(Probe::plain));
        together(2, |thread| {
            let (both_inside, first) = (Arc::clone(&both_inside), AtomicBool::new(true));
            let anchor = Probe::new(thread, move |event| {
                if event == Event::Compare(thread) && first.swap(false, Relaxed) {
                    both_inside.wait();
                }
            });
            assert!(
                list.insert_after(&anchor, Probe::plain(10 + thread))
                    .is_ok()
            );
        });
        assert_eq!(numbers(list), [0, 10, 1, 11]);
    });
}

#[test]
fn inserts_finish_all_around_a_paused_one() {
    let meanwhile = |list: &List<Probe>| {
        (1..=3).for_each(|anchor| insert(list, anchor, 10 * anchor));
        list.push_back(Probe::plain(40));
    };
    let end = interrupted(|list| insert(list, 2, 9), meanwhile);
    assert_eq!(end, [1, 10, 2, 9, 20, 3, 30, 40]);
}

/// The 9 is seen absent after the new 3 has arrived, so it must follow that one.
#[test]
fn an_equal_value_behind_the_search_becomes_the_anchor() {
    let meanwhile = |list: &List<Probe>| {
        insert(list, 1, 3);
        list.push_back(Probe::plain(4));
        assert!(!list.contains(&Probe::plain(9)));
    };
    let end = interrupted(|list| insert(list, 3, 9), meanwhile);
    assert_eq!(end, [1, 3, 9, 2, 3, 4]);
}

/// A plain walk would see those ahead of it, without the 10 that came before them.
#[test]
fn a_walk_sees_no_later_insert() {
    let meanwhile = |list: &List<Probe>| {
        insert(list, 1, 10);
        insert(list, 2, 20);
        list.push_back_all([30, 40].map(Probe::plain));
        insert(list, 3, 50);
    };
    let copy = |list: &List<Probe>| assert_eq!(numbers(list.to_vec()), [1, 2, 3]);
    let find = |list: &List<Probe>| assert!(list.find(|value| value.clone().0 >= 10).is_none());
    for call in [copy, find] {
        assert_eq!(interrupted(call, meanwhile), [1, 10, 2, 20, 3, 50, 30, 40]);
    }
}

/// Inserts after the last of 1 to 100, and counts its comparisons. Before each, another thread
/// runs `meanwhile`, unless the list's lock keeps it out.
fn comparisons_beside(meanwhile: fn(&List<Probe>)) -> usize {
    let list = Arc::new(List::from_iter((1..=100).map(Probe::plain)));
    let count = Arc::new(AtomicUsize::new(0));
    let (shared, counted) = (Arc::clone(&list), Arc::clone(&count));
    let is_shut_out = AtomicBool::new(false);
    let anchor = Probe::new(100, move |event| {
        if event == Event::Drop {
            return;
        }
        assert!(counted.fetch_add(1, Relaxed) < 1000, "it is starving");
        if !is_shut_out.load(Relaxed) {
            let (list, (done, finished)) = (Arc::clone(&shared), mpsc::channel());
            thread::spawn(move || (meanwhile(&list), done.send(())));
            let outcome = finished.recv_timeout(Duration::from_millis(500));
            is_shut_out.store(outcome.is_err(), Relaxed);
        }
    });
    assert!(list.insert_after(&anchor, Probe::plain(0)).is_ok());
    let end = numbers(list.to_vec());
    assert!(end.iter().position(|&it| it == 0) > end.iter().position(|&it| it == 100));
    count.load(Relaxed)
}

#[test]
fn appends_cost_an_insert_no_comparison() {
    in_time(|| {
        let append = |list: &List<Probe>| (0..3).for_each(|_| list.push_back(Probe::plain(200)));
        assert_eq!(comparisons_beside(append), 100);
    });
}

#[test]
fn many_inserts_behind_the_anchor_cost_few_comparisons() {
    in_time(|| {
        let behind = |list: &List<Probe>| (0..3).for_each(|_| insert(list, 100, 200));
        assert!(comparisons_beside(behind) < 150);
    });
}

/// By the end 300 more values lie ahead of the anchor, and a search has to compare those.
#[test]
fn inserts_ahead_of_the_anchor_are_compared_once() {
    in_time(|| {
        let ahead = |list: &List<Probe>| (0..3).for_each(|_| insert(list, 1, 200));
        assert!(comparisons_beside(ahead) <= 400);
    });
}
