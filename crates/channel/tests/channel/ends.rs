//! A pair of ends as a queue, for the suites that every queue passes.

use cas_channel::{Receiver, Sender};

pub struct Unbounded<T>(Sender<T>, Receiver<T>);

impl<T> Unbounded<T> {
    pub fn new() -> Self {
        let (sender, receiver) = cas_channel::unbounded();
        Self(sender, receiver)
    }

    pub fn push(&self, message: T) {
        assert!(self.0.try_send(message).is_ok());
    }

    pub fn pop(&self) -> Option<T> {
        self.1.try_recv().ok()
    }

    pub fn is_empty(&self) -> bool {
        self.1.is_empty()
    }
}
