//! What `select!` expands to. None of it is for use by hand.
//!
//! The macro makes an arm for each operation, and runs a [`Selection`] over them. That returns when an
//! arm has a result, or when a send arm wants its message, which only the macro can evaluate.

#![allow(missing_docs, missing_debug_implementations)]

use std::cell::Cell;
use std::time::Duration;

use cas_core::sync::Deadline;

use super::choice;
use crate::end::{End, EndRef};
use crate::error::{RecvError, SendError};
use crate::waiter::Waiter;
use crate::{Receiver, Sender};

trait Attempt {
    /// Says whether the arm now has a result, or wants its message.
    fn attempt(&self) -> bool;
}

/// An arm, whatever its messages.
pub struct Arm<'a>(Operation<'a>);

type Operation<'a> = EndRef<'a, dyn End + 'a, &'a dyn Attempt>;

pub struct RecvArm<'a, T> {
    receiver: &'a Receiver<T>,
    result: Cell<Option<Result<T, RecvError>>>,
}

impl<'a, T> RecvArm<'a, T> {
    pub fn new(receiver: &'a Receiver<T>) -> Self {
        let result = Cell::new(None);
        Self { receiver, result }
    }

    pub fn erase(&self) -> Arm<'_> {
        Arm(EndRef(&self.receiver.0, self))
    }

    pub fn into_result(self) -> Option<Result<T, RecvError>> {
        self.result.into_inner()
    }
}

impl<T> Attempt for RecvArm<'_, T> {
    fn attempt(&self) -> bool {
        let result = self.receiver.0.attempt_recv();
        result.map(|result| self.result.set(Some(result))).is_some()
    }
}

pub struct SendArm<'a, T> {
    sender: &'a Sender<T>,
    wants_message: Cell<bool>,
    unsent: Cell<Option<T>>,
    result: Cell<Option<Result<(), SendError<T>>>>,
}

impl<'a, T> SendArm<'a, T> {
    pub fn new(sender: &'a Sender<T>) -> Self {
        Self {
            sender,
            wants_message: Cell::new(false),
            unsent: Cell::new(None),
            result: Cell::new(None),
        }
    }

    pub fn erase(&self) -> Arm<'_> {
        Arm(EndRef(&self.sender.0, self))
    }

    /// True once at most.
    pub fn wants_message(&self) -> bool {
        self.wants_message.take()
    }

    pub fn offer(&self, message: T) {
        self.unsent.set(Some(message));
    }

    /// Wraps the message's expression, so that a loop can evaluate it once.
    pub fn defer<F: FnOnce() -> T>(&self, message: F) -> Option<F> {
        Some(message)
    }

    pub fn into_result(self) -> Option<Result<(), SendError<T>>> {
        self.result.into_inner()
    }
}

impl<T> Attempt for SendArm<'_, T> {
    fn attempt(&self) -> bool {
        let mut unsent = self.unsent.take();
        if unsent.is_none() {
            self.wants_message.set(self.sender.0.can_send());
            return self.wants_message.get();
        }
        let result = self.sender.0.attempt_send(&mut unsent);
        self.unsent.set(unsent);
        result.map(|result| self.result.set(Some(result))).is_some()
    }
}

/// How long a selection may wait: not at all if `None`.
pub struct Limit(Option<Deadline>);

impl Limit {
    #[inline]
    pub fn no_wait() -> Self {
        Self(None)
    }

    #[inline]
    pub fn never() -> Self {
        Self(Some(Deadline::never()))
    }

    #[inline]
    pub fn after(timeout: Duration) -> Self {
        Self(Some(Deadline::after(timeout)))
    }
}

/// Dropping it passes on the wake-ups that it has not used.
pub struct Selection<'a, const N: usize> {
    waiters: [Waiter<Operation<'a>>; N],
    is_biased: bool,
    limit: Limit,
    chosen: Option<usize>,
}

impl<'a, const N: usize> Selection<'a, N> {
    #[inline]
    pub fn new(arms: [Arm<'a>; N], is_biased: bool, limit: Limit) -> Self {
        Self {
            waiters: arms.map(|arm| Waiter::new(arm.0)),
            is_biased,
            limit,
            chosen: None,
        }
    }

    /// Runs until an arm has a result or wants its message, or the time is up.
    #[inline]
    pub fn run(&mut self) {
        let (waiters, deadline) = (&mut self.waiters, self.limit.0.as_ref());
        self.chosen = choice::choose(waiters, self.is_biased, deadline, |it| it.1.attempt());
    }

    /// Says that the chosen arm's message is about to be evaluated. That is the user's code, which may
    /// take long, so no other channel's wake-up waits for it.
    #[inline]
    pub fn pause(&mut self) {
        for place in (0..N).filter(|place| Some(*place) != self.chosen) {
            self.waiters[place].finish();
        }
    }

    /// Goes on once the chosen arm has its message. That arm gets the first try.
    #[inline]
    pub fn resume(&mut self) {
        if !(self.chosen).is_some_and(|place| self.waiters[place].end().1.attempt()) {
            self.run();
        }
    }
}
