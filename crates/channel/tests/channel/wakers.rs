//! Wakers that panic, stall, or call the channel.

use std::cell::Cell;
use std::sync::{Arc, Barrier, Once};
use std::task::Poll::Ready;
use std::task::{Context, RawWaker, RawWakerVTable, Waker};
use std::{panic, pin::Pin, ptr, thread};

use cas_channel::{bounded, unbounded};
use cas_testkit::drops::OnDrop;
use cas_testkit::{in_time, panics};

use crate::Task;

fn fail() -> ! {
    panic::resume_unwind(Box::new("a waker that panics on purpose"))
}

#[test]
fn a_panicking_wake_costs_no_message_and_no_wake_up() {
    let (sender, receiver) = bounded(1);
    let (broken, sound) = (Task::with(|| fail()), Task::new());
    sender.send(1).unwrap();
    let sends = [&broken, &sound].map(|task| task.start(sender.send_async(2)));
    assert_eq!(receiver.recv(), Ok(1));
    assert_eq!((broken.wake_ups(), sound.wake_ups()), (1, 1));
    drop(sends);

    let _receives = [&broken, &broken, &sound].map(|task| task.start(receiver.recv_async()));
    drop(sender);
    assert_eq!((broken.wake_ups(), sound.wake_ups()), (3, 2));
}

#[test]
fn a_waker_may_panic_in_its_clone_or_its_drop() {
    const VTABLE: RawWakerVTable = RawWakerVTable::new(|_| fail(), drop, drop, drop);
    // SAFETY: none of the functions uses the pointer.
    let unclonable = unsafe { Waker::from_raw(RawWaker::new(ptr::null(), &VTABLE)) };
    let (sender, receiver) = unbounded();
    let mut future = receiver.recv_async();
    assert!(panics(
        || Pin::new(&mut future).poll(&mut Context::from_waker(&unclonable))
    ));

    let bomb = OnDrop(Box::new(|| fail()));
    let mut future = Task::with(move || _ = &bomb).start(future);
    sender.send(1).unwrap();
    assert_eq!(Task::new().poll(&mut future), Ready(Ok(1)));
}

#[test]
fn a_waker_may_use_the_channel() {
    let (sender, receiver) = unbounded();
    let tasks = [1, 2, 3].map(|id| {
        let sender = sender.clone();
        Task::with(move || sender.send(id).unwrap())
    });
    let _futures = tasks
        .each_ref()
        .map(|task| task.start(receiver.recv_async()));
    sender.send(0).unwrap();
    assert!(receiver.try_iter().eq(0..=3));
}

#[test]
fn a_send_that_is_overtaken_as_it_registers_still_wakes_one_more_receiver() {
    const VTABLE: RawWakerVTable = RawWakerVTable::new(clone, drop, drop, drop);
    fn clone(overtake: *const ()) -> RawWaker {
        // SAFETY: it points to `overtake` below, which outlives the poll.
        unsafe { (*overtake.cast::<&dyn Fn()>())() };
        RawWaker::new(overtake, &VTABLE)
    }
    let ((sender, receiver), idle) = (bounded(1), Task::new());
    let _receives = [(); 4].map(|()| idle.start(receiver.recv_async()));
    sender.send(1).unwrap();
    let woken = Cell::new(0);
    let overtake: &dyn Fn() = &|| {
        sender.send(receiver.recv().unwrap()).unwrap();
        woken.set(idle.wake_ups());
    };
    // SAFETY: only `clone` uses the pointer, and the waker stays on this thread.
    let waker = unsafe { Waker::new((&raw const overtake).cast(), &VTABLE) };
    let mut send = sender.send_async(2);
    let poll = Pin::new(&mut send).poll(&mut Context::from_waker(&waker));
    assert!(poll.is_pending());
    assert_eq!(idle.wake_ups(), woken.get() + 1);
}

#[test]
fn a_stalled_wake_hides_no_waiter() {
    in_time(|| {
        let (sender, receiver) = unbounded();
        let (stage, first_time) = (Arc::new(Barrier::new(2)), Once::new());
        let inner = Arc::clone(&stage);
        let stalling = Task::with(move || {
            let mut is_first = false;
            first_time.call_once(|| is_first = true);
            if is_first {
                inner.wait();
                inner.wait();
            }
        });
        let other = Task::new();
        let [mut first, second] = [&stalling, &other].map(|task| task.start(receiver.recv_async()));
        thread::scope(|scope| {
            scope.spawn(|| sender.send(1).unwrap());
            stage.wait();
            sender.send(2).unwrap();
            assert_eq!((stalling.wake_ups(), other.wake_ups()), (2, 1));
            assert_eq!(stalling.poll(&mut first), Ready(Ok(1)));
            drop((first, second));
            stage.wait();
        });
        assert_eq!(Arc::strong_count(&stalling), 1);
    });
}
