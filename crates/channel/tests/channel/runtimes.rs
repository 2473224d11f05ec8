//! Real executors, alone and beside threads.

use std::time::Duration;
use std::{iter, thread};

use cas_channel::{Receiver, Sender};
use cas_testkit::in_time;
use futures_lite::{StreamExt, future};
use tokio::runtime::{Builder, Runtime};

use crate::each_kind;

const EACH: u64 = 300;
const SUM: u64 = EACH * (EACH - 1) / 2;

fn tokio() -> Runtime {
    let runtime = Builder::new_multi_thread()
        .worker_threads(3)
        .enable_time()
        .build();
    runtime.unwrap()
}

async fn produce(sender: Sender<u64>) {
    for number in 0..EACH {
        sender.send_async(number).await.unwrap();
    }
}

async fn consume(receiver: Receiver<u64>) -> u64 {
    receiver.into_stream().fold(0, |sum, it| sum + it).await
}

#[test]
fn threads_and_two_executors_share_a_channel() {
    in_time(|| {
        let tokio = tokio();
        for (sender, receiver) in each_kind() {
            for sender in iter::repeat_n(sender.clone(), 40) {
                tokio.spawn(produce(sender));
            }
            let copy = sender.clone();
            thread::spawn(move || future::block_on(produce(copy)));
            thread::spawn(move || (0..EACH).try_for_each(|it| sender.send(it)));
            let tasks = [(); 20].map(|()| tokio.spawn(consume(receiver.clone())));
            let copy = receiver.clone();
            let thread = thread::spawn(move || copy.iter().sum::<u64>());
            let sum = future::block_on(consume(receiver)) + thread.join().unwrap();
            let others = tasks.map(|task| tokio.block_on(task).unwrap());
            assert_eq!(sum + others.iter().sum::<u64>(), 42 * SUM);
        }
    });
}

/// Polls `call` once, and drops it when the task next runs, whether it was woken or not.
async fn cancel_soon<R>(call: impl Future<Output = R>) -> Option<R> {
    tokio::select! {
        biased;
        () = future::yield_now() => None,
        result = call => Some(result),
    }
}

#[test]
fn constant_cancellation_loses_nothing_and_repeats_nothing() {
    in_time(|| {
        let tokio = tokio();
        for (sender, receiver) in each_kind() {
            for sender in iter::repeat_n(sender, 4) {
                tokio.spawn(async move {
                    for number in 0..EACH {
                        while cancel_soon(sender.send_async(number)).await.is_none() {}
                    }
                });
            }
            let fickle = [(); 3].map(|()| {
                let receiver = receiver.clone();
                tokio.spawn(async move {
                    let mut sum = 0;
                    loop {
                        match cancel_soon(receiver.recv_async()).await {
                            Some(Err(_)) => break sum,
                            result => sum += result.map_or(0, Result::unwrap),
                        }
                    }
                })
            });
            let sums = fickle.map(|task| tokio.block_on(task).unwrap());
            assert_eq!(sums.iter().sum::<u64>(), 4 * SUM);
        }
    });
}

#[test]
fn an_aborted_task_leaves_the_message_to_another() {
    in_time(|| {
        tokio().block_on(async {
            for (sender, receiver) in (0..30).flat_map(|_| each_kind()) {
                let copy = receiver.clone();
                let aborted = tokio::spawn(async move { copy.recv_async().await });
                let other = tokio::spawn(async move { receiver.recv_async().await });
                tokio::time::sleep(Duration::from_micros(1)).await;
                aborted.abort();
                sender.send(1).unwrap();
                if aborted.await.is_err() {
                    assert_eq!(other.await.unwrap(), Ok(1));
                }
            }
        });
    });
}
