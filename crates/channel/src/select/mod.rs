//! Waiting for one of several channels: [`Select`] at run time, and `select!` on [`arms`].

pub mod arms;
mod choice;
mod macros;

use std::fmt;
use std::mem::ManuallyDrop;
use std::time::{Duration, Instant};

use cas_core::sync::Deadline;

use crate::end::{End, EndRef};
use crate::error::{ReadyTimeoutError, TryReadyError};
use crate::waiter::Waiter;
use crate::{Receiver, Sender};

/// A list of sends and receives, made at run time, that waits until one of them is ready.
///
/// An operation is ready if it would not have to wait, which includes a disconnected channel. `Select`
/// only says which one is. Make the call with `try_recv` or `try_send`, and ask again if another
/// thread was quicker.
///
/// ```
/// use cas_channel::{Receiver, Select, TryRecvError};
///
/// /// Every message of every channel, in the order of arrival.
/// fn merge<T>(receivers: &[Receiver<T>]) -> Vec<T> {
///     let mut select = Select::new();
///     receivers.iter().for_each(|receiver| _ = select.recv(receiver));
///     let (mut messages, mut connected) = (Vec::new(), receivers.len());
///     while connected > 0 {
///         let index = select.ready();
///         match receivers[index].try_recv() {
///             Ok(message) => messages.push(message),
///             Err(TryRecvError::Empty) => {}
///             Err(TryRecvError::Disconnected) => {
///                 select.remove(index);
///                 connected -= 1;
///             }
///         }
///     }
///     messages
/// }
///
/// let receivers = [1, 2, 3].map(|number| {
///     let (sender, receiver) = cas_channel::bounded(1);
///     std::thread::spawn(move || sender.send(number));
///     receiver
/// });
/// assert_eq!(merge(&receivers).iter().sum::<i32>(), 6);
/// ```
///
/// For a list that is known when you write the program, [`select!`](crate::select!) also makes the call.
#[doc(alias = "Selector")]
#[derive(Default)]
pub struct Select<'a> {
    /// None is registered between calls. With no destructor, the channels may go before the list does.
    waiters: Vec<ManuallyDrop<Waiter<Operation<'a>>>>,
    next_index: usize,
    is_biased: bool,
}

/// An end, and its index.
type Operation<'a> = EndRef<'a, dyn End + 'a, usize>;

// SAFETY: an `End` only uses the channel's atomics and wakers, and never touches a message.
unsafe impl Send for Select<'_> {}
// SAFETY: as above.
unsafe impl Sync for Select<'_> {}

impl<'a> Select<'a> {
    /// An empty list, which picks at random among the operations that are ready.
    #[must_use]
    pub fn new() -> Self {
        Self::default()
    }

    /// An empty list, which picks the ready operation with the lowest index.
    ///
    /// ```
    /// let (sender, receiver) = cas_channel::unbounded();
    /// sender.send(()).unwrap();
    /// let mut select = cas_channel::Select::new_biased();
    /// let (first, _second) = (select.recv(&receiver), select.send(&sender));
    /// assert!((0..100).all(|_| select.ready() == first));
    /// ```
    #[must_use]
    pub fn new_biased() -> Self {
        Self {
            is_biased: true,
            ..Self::default()
        }
    }

    /// Adds a send, and returns its index. Indices count up from 0, and are never reused.
    pub fn send<T>(&mut self, sender: &'a Sender<T>) -> usize {
        self.add(&sender.0)
    }

    /// Adds a receive, and returns its index. Indices count up from 0, and are never reused.
    pub fn recv<T>(&mut self, receiver: &'a Receiver<T>) -> usize {
        self.add(&receiver.0)
    }

    fn add(&mut self, end: &'a dyn End) -> usize {
        let index = self.next_index;
        let waiter = Waiter::new(EndRef(end, index));
        self.waiters.push(ManuallyDrop::new(waiter));
        self.next_index += 1;
        index
    }

    /// Removes an operation, such as one whose channel is disconnected. The others keep their indices.
    ///
    /// # Panics
    ///
    /// If no operation has this index.
    #[track_caller]
    pub fn remove(&mut self, index: usize) {
        let Some(place) = self.waiters.iter().position(|it| it.end().1 == index) else {
            panic!("no operation has index {index}");
        };
        _ = self.waiters.remove(place);
    }

    /// The index of an operation that is ready now. It never waits.
    ///
    /// # Errors
    ///
    /// If none is.
    ///
    /// ```
    /// let (sender, receiver) = cas_channel::unbounded();
    /// let mut select = cas_channel::Select::new();
    /// let index = select.recv(&receiver);
    /// assert!(select.try_ready().is_err());
    /// sender.send(()).unwrap();
    /// assert_eq!(select.try_ready(), Ok(index));
    /// ```
    pub fn try_ready(&mut self) -> Result<usize, TryReadyError> {
        self.choose(None).ok_or(TryReadyError)
    }

    /// Blocks the thread until an operation is ready, and returns its index.
    ///
    /// # Panics
    ///
    /// If the list is empty, since it would wait for ever.
    #[doc(alias = "select")]
    #[track_caller]
    pub fn ready(&mut self) -> usize {
        assert!(
            !self.waiters.is_empty(),
            "no operations have been added to `Select`"
        );
        (self.choose(Some(&Deadline::never()))).expect("the deadline never passes")
    }

    /// Like [`ready`](Self::ready), but it waits for `timeout` at most.
    ///
    /// # Errors
    ///
    /// If the time ran out.
    ///
    /// ```
    /// let (sender, _receiver) = cas_channel::bounded(1);
    /// let mut select = cas_channel::Select::new();
    /// let (index, timeout) = (select.send(&sender), std::time::Duration::from_millis(1));
    /// assert_eq!(select.ready_timeout(timeout), Ok(index));
    /// sender.send(()).unwrap();
    /// assert!(select.ready_timeout(timeout).is_err());
    /// ```
    pub fn ready_timeout(&mut self, timeout: Duration) -> Result<usize, ReadyTimeoutError> {
        self.choose(Some(&Deadline::after(timeout)))
            .ok_or(ReadyTimeoutError)
    }

    /// Like [`ready`](Self::ready), but it waits until `deadline` at most.
    ///
    /// # Errors
    ///
    /// If the time ran out.
    pub fn ready_deadline(&mut self, deadline: Instant) -> Result<usize, ReadyTimeoutError> {
        self.choose(Some(&Deadline::at(deadline)))
            .ok_or(ReadyTimeoutError)
    }

    fn choose(&mut self, deadline: Option<&Deadline>) -> Option<usize> {
        // SAFETY: `ManuallyDrop` is transparent.
        let waiters = unsafe { &mut *(&raw mut *self.waiters as *mut [Waiter<Operation<'a>>]) };
        let place = choice::choose(waiters, self.is_biased, deadline, End::is_ready);
        // The caller may never make the call, so even the chosen channel's wake-up is passed on.
        waiters.iter_mut().for_each(Waiter::finish);
        place.map(|place| waiters[place].end().1)
    }
}

impl Clone for Select<'_> {
    fn clone(&self) -> Self {
        let waiters = self
            .waiters
            .iter()
            .map(|it| Waiter::new(EndRef(it.end().0, it.end().1)));
        Self {
            waiters: waiters.map(ManuallyDrop::new).collect(),
            ..*self
        }
    }
}

impl fmt::Debug for Select<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Select").finish_non_exhaustive()
    }
}
