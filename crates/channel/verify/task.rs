//! Executors that loom can run.

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::task::{Context, Poll, Wake, Waker};

use cas_channel::{Receiver, RecvFuture, Sender};
use cas_core::sync::thread::{self, Thread};

struct Unpark(Thread);

impl Wake for Unpark {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }
}

pub fn poll<F: Future + Unpin>(future: &mut F, waker: &Waker) -> Option<F::Output> {
    match Pin::new(future).poll(&mut Context::from_waker(waker)) {
        Poll::Ready(output) => Some(output),
        Poll::Pending => None,
    }
}

pub fn block_on<F: Future + Unpin>(mut future: F) -> F::Output {
    let waker = Waker::from(Arc::new(Unpark(thread::current())));
    loop {
        match poll(&mut future, &waker) {
            Some(output) => return output,
            None => thread::park(),
        }
    }
}

/// Polls once, and cancels.
pub fn poll_once<F: Future + Unpin>(mut future: F) -> Option<F::Output> {
    poll(&mut future, Waker::noop())
}

/// Polls a future that must wait.
pub fn started<F: Future + Unpin>(mut future: F) -> F {
    assert!(poll(&mut future, Waker::noop()).is_none());
    future
}

pub type Ends = (Sender<u8>, Receiver<u8>);

/// Takes up `count` slots with futures that have had their wake-up.
pub fn woken((sender, receiver): &Ends, count: usize) -> Vec<RecvFuture<'_, u8>> {
    let woken = |_| {
        let future = started(receiver.recv_async());
        assert_eq!((sender.send(0), receiver.recv()), (Ok(()), Ok(0)));
        future
    };
    (0..count).map(woken).collect()
}

struct Flag(AtomicBool);

impl Wake for Flag {
    fn wake(self: Arc<Self>) {
        // It orders nothing, but is a step at which the waking thread can be frozen.
        #[cfg(cas_steps)]
        cas_core::sync::atomic::fence(std::sync::atomic::Ordering::Relaxed);
        self.0.store(true, SeqCst);
    }
}

/// A task that receives one message, and runs only if it has been woken. It spares a model a thread.
pub struct Task<'a>(RecvFuture<'a, u8>, Arc<Flag>);

impl<'a> Task<'a> {
    pub fn asleep(receiver: &'a Receiver<u8>) -> Self {
        let mut task = Self(receiver.recv_async(), Arc::new(Flag(true.into())));
        assert!(!task.finishes());
        task
    }

    /// Leaves the first slot to a later waiter, who will be woken first.
    pub fn second(ends: &'a Ends) -> Self {
        let _first = woken(ends, 1);
        Self::asleep(&ends.1)
    }

    fn finishes(&mut self) -> bool {
        let waker = Waker::from(Arc::clone(&self.1));
        self.1.0.swap(false, SeqCst) && poll(&mut self.0, &waker).is_some()
    }
}

/// Runs the tasks until none is woken. Then either they or the messages must have run out.
pub fn run(tasks: &mut Vec<Task<'_>>, receiver: &Receiver<u8>) {
    while tasks.iter().any(|task| task.1.0.load(SeqCst)) {
        tasks.retain_mut(|task| !task.finishes());
    }
    assert!(
        tasks.is_empty() || receiver.is_empty(),
        "a message is stranded"
    );
}
