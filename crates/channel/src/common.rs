//! What senders and receivers have in common.

/// Implements it for `$type`, which the examples call `$end`.
macro_rules! common_methods {
    ($type:ident, $end:ident) => {
        impl<T> $type<T> {
            /// The number of messages in the channel.
            ///
            /// ```
            /// let (sender, receiver) = cas_channel::unbounded();
            /// sender.send('a').unwrap();
            #[doc = concat!("assert_eq!(", stringify!($end), ".len(), 1);")]
            /// ```
            #[must_use]
            pub fn len(&self) -> usize {
                self.0.len()
            }

            /// Whether the channel holds no message.
            #[inline]
            #[must_use]
            pub fn is_empty(&self) -> bool {
                self.0.is_empty()
            }

            /// Whether the channel has no room. An unbounded one always has.
            ///
            /// ```
            /// let (sender, receiver) = cas_channel::bounded(1);
            /// sender.send('a').unwrap();
            #[doc = concat!("assert!(", stringify!($end), ".is_full());")]
            /// ```
            #[inline]
            #[must_use]
            pub fn is_full(&self) -> bool {
                self.0.is_full()
            }

            /// The most messages that the channel can hold, or `None` if it is unbounded.
            ///
            /// ```
            /// let (sender, receiver) = cas_channel::bounded::<()>(3);
            #[doc = concat!("assert_eq!(", stringify!($end), ".capacity(), Some(3));")]
            /// ```
            #[doc(alias = "max_capacity")]
            #[inline]
            #[must_use]
            pub fn capacity(&self) -> Option<usize> {
                self.0.capacity()
            }

            /// Whether both belong to one channel.
            ///
            /// ```
            /// let (sender, receiver) = cas_channel::unbounded::<()>();
            #[doc = concat!("let copy = ", stringify!($end), ".clone();")]
            #[doc = concat!("assert!(copy.same_channel(&", stringify!($end), "));")]
            /// ```
            #[doc(alias = "same_receiver")]
            #[inline]
            #[must_use]
            pub fn same_channel(&self, other: &Self) -> bool {
                self.0.same_channel(&other.0)
            }
        }

        impl<T> Clone for $type<T> {
            #[inline]
            fn clone(&self) -> Self {
                Self(self.0.clone())
            }
        }

        $crate::common::opaque_debug!($type<T>);
    };
}

/// Implements `Debug` with just the type's name, whatever its messages.
macro_rules! opaque_debug {
    ($($type:ident<$($param:tt),+>),+) => {$(
        impl<T> std::fmt::Debug for $type<$($param),+> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct(stringify!($type)).finish_non_exhaustive()
            }
        }
    )+};
}

pub(crate) use {common_methods, opaque_debug};
