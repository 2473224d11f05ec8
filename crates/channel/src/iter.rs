//! Iterators over a receiver's messages.

use std::iter::FusedIterator;

use crate::Receiver;

/// Blocks for each message, until every sender has gone. See [`Receiver::iter`].
pub struct Iter<'a, T>(&'a Receiver<T>);

/// Yields messages until the channel is empty. See [`Receiver::try_iter`].
pub struct TryIter<'a, T>(&'a Receiver<T>);

/// Like [`Iter`], and owns its receiver.
pub struct IntoIter<T>(Receiver<T>);

impl<T> Receiver<T> {
    /// Blocks for each message in turn, and ends when the channel is empty and every sender has gone.
    ///
    /// ```
    /// let (sender, receiver) = cas_channel::bounded(1);
    /// std::thread::spawn(move || "abc".chars().try_for_each(|letter| sender.send(letter)));
    /// assert_eq!(String::from_iter(receiver.iter()), "abc");
    /// ```
    #[must_use]
    pub fn iter(&self) -> Iter<'_, T> {
        Iter(self)
    }

    /// Takes messages until it finds the channel empty. It never waits.
    ///
    /// ```
    /// let (sender, receiver) = cas_channel::unbounded();
    /// (1..=3).for_each(|number| sender.send(number).unwrap());
    /// assert!(receiver.try_iter().eq(1..=3));
    /// ```
    #[doc(alias("drain", "recv_many"))]
    #[must_use]
    pub fn try_iter(&self) -> TryIter<'_, T> {
        TryIter(self)
    }
}

impl<T> Iterator for Iter<'_, T> {
    type Item = T;

    #[inline]
    fn next(&mut self) -> Option<T> {
        self.0.recv().ok()
    }
}

impl<T> Iterator for TryIter<'_, T> {
    type Item = T;

    #[inline]
    fn next(&mut self) -> Option<T> {
        self.0.try_recv().ok()
    }
}

impl<T> Iterator for IntoIter<T> {
    type Item = T;

    #[inline]
    fn next(&mut self) -> Option<T> {
        self.0.recv().ok()
    }
}

impl<T> FusedIterator for Iter<'_, T> {}
impl<T> FusedIterator for IntoIter<T> {}

impl<'a, T> IntoIterator for &'a Receiver<T> {
    type Item = T;
    type IntoIter = Iter<'a, T>;

    fn into_iter(self) -> Iter<'a, T> {
        self.iter()
    }
}

impl<T> IntoIterator for Receiver<T> {
    type Item = T;
    type IntoIter = IntoIter<T>;

    fn into_iter(self) -> IntoIter<T> {
        IntoIter(self)
    }
}

crate::common::opaque_debug!(Iter<'_, T>, TryIter<'_, T>, IntoIter<T>);
