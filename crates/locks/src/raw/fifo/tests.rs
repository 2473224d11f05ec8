//! What the public calls do not show: the slots, and tickets that wrap.

use std::sync::Mutex;
use std::thread;

use cas_testkit::{in_time, together};

use super::*;

/// Queues `count` threads one by one behind the holder, and returns the order of their turns.
fn serve(lock: &TicketLock, count: usize) -> Vec<usize> {
    let turns = &Mutex::new(Vec::new());
    assert!(lock.try_lock());
    thread::scope(|scope| {
        for name in 0..count {
            scope.spawn(move || {
                assert!(lock.lock(&Deadline::never()));
                turns.lock().unwrap().push(name);
                lock.unlock();
            });
            while lock.sleepers() <= name {
                thread::sleep(Duration::from_micros(100));
            }
        }
        lock.unlock();
    });
    turns.lock().unwrap().clone()
}

#[test]
fn order_holds_while_tickets_wrap() {
    in_time(|| {
        for last in [TICKET, u64::MAX - 1] {
            let lock = TicketLock::new();
            lock.next_ticket.store(last - 3 * 4, Relaxed);
            assert_eq!(serve(&lock, 8), Vec::from_iter(0..8));
        }
    });
}

#[test]
fn a_lone_waiter_needs_no_later_slot() {
    in_time(|| {
        let lock = TicketLock::new();
        serve(&lock, 1);
        assert_eq!(lock.first.later().count(), 0);
    });
}

#[test]
fn overlapping_timeouts_reuse_their_slots() {
    in_time(|| {
        let lock = TicketLock::new();
        assert!(lock.try_lock());
        together(4, |_| {
            for round in 0..1000 {
                assert!(!lock.lock(&Deadline::after(Duration::from_micros(round % 20))));
            }
        });
        // A search for an empty slot can just miss one, so the bound has some slack.
        assert!(lock.first.later().count() <= 16);
    });
}

#[test]
fn a_burst_of_waiters_does_not_lengthen_later_searches() {
    in_time(|| {
        let lock = TicketLock::new();
        assert_eq!(serve(&lock, 300), Vec::from_iter(0..300));
        assert!(lock.try_lock());
        together(4, |_| lock.lock(&Deadline::after(Duration::from_millis(5))));
        assert!(lock.first.word.load(Relaxed) & GROUPS < group(16));
    });
}

#[test]
fn a_search_finds_a_waiter_that_arrived_after_the_holder_looked() {
    let lock = TicketLock::new();
    let tickets = [(); 17].map(|()| lock.next_ticket.fetch_add(4, Relaxed));
    let slots = Vec::from_iter(
        tickets[..16]
            .iter()
            .map(|&it| lock.first.occupy_later(it).1),
    );
    // All but the waiter in the second group give up, and a later one takes the first place.
    (slots.iter().zip(tickets).take(15)).for_each(|(slot, ticket)| _ = slot.take(ticket));
    lock.first.occupy_later(tickets[16]);
    let seen = HELD | group(1);
    lock.first.word.store(seen | ARRIVED | group(16), Relaxed);
    assert_eq!(lock.oldest(seen).map(|oldest| oldest.1), Some(tickets[15]));
}
