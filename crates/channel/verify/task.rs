//! An executor that loom can run.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};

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
