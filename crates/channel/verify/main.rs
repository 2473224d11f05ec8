//! The channel's calls against a bounded queue's, and its waiters under loom and beside frozen threads.

#[cfg(all(cas_steps, not(loom)))]
mod frozen;
mod task;
mod wake_ups;

use std::time::Duration;

use cas_channel::{Receiver, RecvTimeoutError, Sender, TryRecvError, TrySendError};
use cas_check::models::{
    BoundedQueue as Model, BoundedQueueCall as Call, BoundedQueueReply as Reply,
};
use cas_testkit::verify::{Exclusive, Item, Kind, Spec, Structure};

use Call::{Close, IsClosed, IsFull, Len, Push, Put, PutTimeout, Take, TakeTimeout};
use task::{block_on, poll_once};

const UNBOUNDED: usize = usize::MAX;
const TIMEOUT: Duration = Duration::from_micros(50);

type Ends = (Sender<Item>, Receiver<Item>);

fn channel<T>(capacity: usize) -> (Sender<T>, Receiver<T>) {
    match capacity {
        UNBOUNDED => cas_channel::unbounded(),
        _ => cas_channel::bounded(capacity),
    }
}

fn sent(has_gone_in: bool) -> Reply {
    if has_gone_in {
        Reply::Done
    } else {
        Reply::Full
    }
}

/// `TakeTimeout` stands for `try_recv`, since its replies tell empty from disconnected.
fn on_receiver(receiver: &Receiver<Item>, call: &Call) -> Reply {
    match *call {
        TakeTimeout => match receiver.try_recv() {
            Ok(item) => Reply::Item(Some(item.take())),
            Err(TryRecvError::Empty) => Reply::Timeout,
            Err(TryRecvError::Disconnected) => Reply::Closed,
        },
        Take => Reply::Item(receiver.recv().ok().map(Item::take)),
        Len => Reply::Count(receiver.len()),
        IsFull => Reply::Bool(receiver.is_full()),
        IsClosed => Reply::Bool(receiver.is_disconnected()),
        _ => unreachable!("no kind makes {call:?}"),
    }
}

fn on_threads((sender, receiver): &Ends, call: &Call) -> Reply {
    match *call {
        Push(value) => sent(sender.try_send(Item::new(value)).is_ok()),
        Put(value) => sent(sender.send(Item::new(value)).is_ok()),
        PutTimeout(value) => sent(sender.send_timeout(Item::new(value), TIMEOUT).is_ok()),
        TakeTimeout => match receiver.recv_timeout(TIMEOUT) {
            Err(RecvTimeoutError::Timeout) => Reply::Timeout,
            result => Reply::Item(result.ok().map(Item::take)),
        },
        _ => on_receiver(receiver, call),
    }
}

/// A future that is polled once and cancelled stands for a timeout.
fn in_tasks(ends @ (sender, receiver): &Ends, call: &Call) -> Reply {
    let item = |result: Result<Item, _>| Reply::Item(result.ok().map(Item::take));
    match *call {
        Put(value) => sent(block_on(sender.send_async(Item::new(value))).is_ok()),
        PutTimeout(value) => sent(poll_once(sender.send_async(Item::new(value))).is_some()),
        Take => item(block_on(receiver.recv_async())),
        TakeTimeout => poll_once(receiver.recv_async()).map_or(Reply::Timeout, item),
        _ => on_threads(ends, call),
    }
}

fn spec(capacity: usize, apply: fn(&Ends, &Call) -> Reply) -> Spec<Model> {
    let receive_all = |calls: &[Call]| {
        let is_send = |call: &&Call| matches!(call, Push(_) | Put(_) | PutTimeout(_));
        vec![Call::Pop; calls.iter().filter(is_send).count() + 1]
    };
    let apply = move |ends: &Ends, call: &Call| match call {
        Call::Pop => Reply::Item(ends.1.try_recv().ok().map(Item::take)),
        _ => apply(ends, call),
    };
    Spec::new(Model::new(capacity), move || channel(capacity), apply)
        .final_calls(receive_all)
        .long_history(1000)
}

fn trying(capacity: usize) -> Spec<Model> {
    spec(capacity, on_threads)
        .kind(
            Kind::new("try_send", |draw| Push(draw.fresh()))
                .lock_free()
                .bulk(),
        )
        .kind(Kind::new("try_recv", |_| Call::Pop).lock_free().bulk())
        .hazard_pointers(usize::from(capacity == UNBOUNDED))
}

/// Waiters come and go, so every call here is lock-free only if the list of them is.
fn cancelling() -> Spec<Model> {
    let send = Kind::new("cancelled send", |draw| PutTimeout(draw.fresh()));
    spec(1, in_tasks)
        .kind(send.lock_free().bulk())
        .kind(
            Kind::new("cancelled recv", |_| TakeTimeout)
                .lock_free()
                .bulk(),
        )
        .start([Push(1)])
}

fn waiting(apply: fn(&Ends, &Call) -> Reply) -> Spec<Model> {
    spec(1, apply)
        .kind(Kind::new("send", |draw| Put(draw.fresh())).waits())
        .kind(Kind::new("recv", |_| Take).waits())
        .scenario(
            "a woken receiver is robbed",
            &[],
            &[&[Take], &[Push(1), Call::Pop, Push(2)]],
        )
        .scenario(
            "a woken sender is robbed",
            &[Push(1)],
            &[&[Put(2)], &[Call::Pop, Push(3), Call::Pop]],
        )
        .scenario("a receive gives up", &[], &[&[TakeTimeout], &[Push(1)]])
        .scenario(
            "a send gives up",
            &[Push(1)],
            &[&[PutTimeout(2)], &[Call::Pop]],
        )
}

/// One thread has the only sender, and may drop it.
fn disconnecting(capacity: usize) -> Spec<Model> {
    type Ends = (Exclusive<Option<Sender<Item>>>, Receiver<Item>);
    let make = move || {
        let (sender, receiver) = channel(capacity);
        (Exclusive::new(Some(sender)), receiver)
    };
    let apply =
        |(sender, receiver): &Ends, call: &Call| match *call {
            Push(value) => sender.with(|sender| {
                match sender.as_ref().map(|it| it.try_send(Item::new(value))) {
                    Some(Ok(())) => Reply::Done,
                    Some(Err(TrySendError::Full(_))) => Reply::Full,
                    _ => Reply::Closed,
                }
            }),
            Close => sender.with(|sender| (drop(sender.take()), Reply::Done).1),
            _ => on_receiver(receiver, call),
        };
    Spec::new(Model::new(capacity), make, apply)
        .kind(Kind::new("try_send", |draw| Push(draw.fresh())).role(0))
        .kind(Kind::new("drop the sender", |_| Close).role(0))
        .kind(Kind::new("try_recv", |_| TakeTimeout))
        .final_calls(|_| vec![IsClosed, Len, IsFull, TakeTimeout])
        .hazard_pointers(usize::from(capacity == UNBOUNDED))
        .scenario(
            "the last sender goes",
            &[],
            &[&[Push(1), Close], &[Take, Take]],
        )
}

fn structures() -> Vec<Structure> {
    let channel = Structure::new("Channel")
        .spec(trying(2).start([Push(1)]))
        .spec(trying(UNBOUNDED).scenario("a message meets a receiver", &[], &[&[Take], &[Push(1)]]))
        .spec(cancelling())
        .spec(waiting(on_threads))
        .spec(waiting(in_tasks).start([Push(1)]).scenario(
            "a message meets a task",
            &[],
            &[&[Take], &[Push(1)]],
        ))
        .spec(disconnecting(1))
        .spec(disconnecting(UNBOUNDED));
    #[cfg(all(cas_steps, not(loom)))]
    let channel = frozen::add(channel);
    vec![wake_ups::add(channel), wake_ups::select()]
}

cas_testkit::verify_main!(structures);
