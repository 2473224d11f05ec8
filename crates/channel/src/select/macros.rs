//! The macros.

/// Waits until one of several sends and receives is ready, makes that call, and runs its arm.
///
/// | Arm                                  | Runs                                                        |
/// |--------------------------------------|-------------------------------------------------------------|
/// | `recv(receiver) -> result => ...`    | with what [`recv`](crate::Receiver::recv) would return      |
/// | `send(sender, message) -> result => ...` | with what [`send`](crate::Sender::send) would return    |
/// | `default => ...`                     | at once, if no call is ready                                |
/// | `default(timeout) => ...`            | if none becomes ready in that time                          |
///
/// A call on a disconnected channel is ready, and gives an error. Among the calls that are ready, each
/// is equally likely to be picked. It blocks the thread: in a task, give the futures to your runtime's
/// `select!`.
///
/// ```
/// use cas_channel::{bounded, select};
/// use std::time::Duration;
///
/// let ((numbers, reader), (stop, stopped)) = (bounded(1), bounded::<()>(1));
/// let counter = std::thread::spawn(move || {
///     for number in 1.. {
///         select! {
///             send(numbers, number) -> result => result.unwrap(),
///             recv(stopped) -> _ => break,
///             default(Duration::from_secs(60)) => panic!("nobody is reading"),
///         }
///     }
/// });
/// assert!(reader.iter().take(3).eq([1, 2, 3]));
/// drop(stop);
/// counter.join().unwrap();
/// ```
///
/// # The message of a send
///
/// It is evaluated once at most, when its channel looks ready. If another sender then takes the room
/// and another arm wins, the message is dropped. So the compiler refuses a variable that the
/// message moves and another arm uses. Send a clone. `Option::take` would compile, but can lose the
/// message: for one that must not be lost, use [`Select`](crate::Select) and
/// [`try_send`](crate::Sender::try_send).
///
/// Every arm's end is borrowed while a message is evaluated. If the message needs `&mut self`, clone
/// `self.sender` into a local first.
///
/// With more than three sends, each message is in a closure, and all of those exist at once. Two can't
/// then borrow one variable mutably, and `return`, `break` and `?` can't leave a message.
#[macro_export]
macro_rules! select {
    ($($arms:tt)*) => {
        $crate::__select!(@parse (false [] [] []) $($arms)*)
    };
}

/// Like [`select!`], but among the calls that are ready it picks the first.
///
/// ```
/// let ((urgent, first), (normal, second)) = (cas_channel::unbounded(), cas_channel::unbounded());
/// normal.send("later").unwrap();
/// urgent.send("now").unwrap();
/// let message = cas_channel::select_biased! {
///     recv(first) -> message => message,
///     recv(second) -> message => message,
/// };
/// assert_eq!(message, Ok("now"));
/// ```
#[macro_export]
macro_rules! select_biased {
    ($($arms:tt)*) => {
        $crate::__select!(@parse (true [] [] []) $($arms)*)
    };
}

/// The state is `(is_biased [arms] [sends] [default])`. Hygiene makes each `arm` a new variable.
///
/// No body is put inside a loop or a closure, so that `break`, `continue`, `return` and `?` mean what
/// they seem to.
#[doc(hidden)]
#[macro_export]
macro_rules! __select {
    // Splits off one arm. As in a `match`, a block needs no comma.
    (@parse $state:tt
        $kind:ident $(($($args:tt)*))? $(-> $result:pat)? => $body:expr $(, $($rest:tt)*)?
    ) => {
        $crate::__select!(@arm $state $kind($($($args)*)?) [$($result)?] $body; $($($rest)*)?)
    };
    (@parse $state:tt
        $kind:ident $(($($args:tt)*))? $(-> $result:pat)? => $body:block $($rest:tt)*
    ) => {
        $crate::__select!(@arm $state $kind($($($args)*)?) [$($result)?] $body; $($rest)*)
    };
    (@parse ($is_biased:tt [] [] [])) => {
        ::core::compile_error!("`select!` needs an arm")
    };
    (@parse ($is_biased:tt $arms:tt $sends:tt [])) => {
        $crate::__select!(@parse ($is_biased $arms $sends
            [$crate::__select::Limit::never(), ::core::unreachable!("an arm has a result")]))
    };
    (@parse ($is_biased:tt [$(($arm:ident, $result:pat, $body:expr))*] $sends:tt
        [$limit:expr, $default:expr])
    ) => {{
        {
            let mut selection =
                $crate::__select::Selection::new([$($arm.erase()),*], $is_biased, $limit);
            selection.run();
            #[allow(unreachable_code, clippy::diverging_sub_expression)]
            let () = $crate::__select!(@messages selection $sends);
        }
        // This drops any unsent message, and ends the borrows of the channels.
        $(let $arm = $arm.into_result();)*
        // In a `match`, a body's braces draw no warning.
        $(if let ::core::option::Option::Some(result) = $arm {
            match result { $result => $body }
        } else)* {
            match () { () => $default }
        }
    }};
    (@parse $state:tt $($rest:tt)*) => {
        $crate::__select!(@error $($rest)*)
    };

    // A `match` keeps the temporaries of the channel's expression alive.
    (@arm ($is_biased:tt [$($arms:tt)*] $sends:tt $default:tt)
        recv($receiver:expr $(,)?) [$result:pat] $body:expr; $($rest:tt)*
    ) => {
        match $crate::__select::RecvArm::new(&$receiver) {
            arm => $crate::__select!(@parse
                ($is_biased [$($arms)* (arm, $result, $body)] $sends $default) $($rest)*),
        }
    };
    (@arm ($is_biased:tt [$($arms:tt)*] [$($sends:tt)*] $default:tt)
        send($sender:expr, $message:expr $(,)?) [$result:pat] $body:expr; $($rest:tt)*
    ) => {
        match $crate::__select::SendArm::new(&$sender) {
            arm => $crate::__select!(@parse
                ($is_biased [$($arms)* (arm, $result, $body)] [$($sends)* (arm, deferred, $message)]
                $default) $($rest)*),
        }
    };
    (@arm ($is_biased:tt $arms:tt $sends:tt []) default() [] $body:expr; $($rest:tt)*) => {
        $crate::__select!(@parse
            ($is_biased $arms $sends [$crate::__select::Limit::no_wait(), $body]) $($rest)*)
    };
    (@arm ($is_biased:tt $arms:tt $sends:tt [])
        default($timeout:expr $(,)?) [] $body:expr; $($rest:tt)*
    ) => {
        $crate::__select!(@parse
            ($is_biased $arms $sends [$crate::__select::Limit::after($timeout), $body]) $($rest)*)
    };
    (@arm ($is_biased:tt $arms:tt $sends:tt [$($default:tt)+]) default $($rest:tt)*) => {
        ::core::compile_error!("`select!` can have only one `default` arm")
    };
    (@arm $state:tt $kind:ident $args:tt $($rest:tt)*) => {
        $crate::__select!(@error $kind $args)
    };

    // Messages may be wanted in any order, and the compiler must see that none is evaluated twice. For
    // a few sends we write out each order. For more, that would be too much code.
    (@messages $selection:ident []) => { () };
    (@messages $selection:ident [$a:tt]) => {
        $crate::__select!(@either $selection ($a []))
    };
    (@messages $selection:ident [$a:tt $b:tt]) => {
        $crate::__select!(@either $selection ($a [$b]) ($b [$a]))
    };
    (@messages $selection:ident [$a:tt $b:tt $c:tt]) => {
        $crate::__select!(@either $selection ($a [$b $c]) ($b [$a $c]) ($c [$a $b]))
    };
    (@messages $selection:ident [$(($arm:ident, $deferred:ident, $message:expr))*]) => {{
        $(let mut $deferred = $arm.defer(|| $message);)*
        loop {
            $(if let ::core::option::Option::Some(message) = $deferred.take_if(|_| $arm.wants_message()) {
                $selection.pause();
                $arm.offer(message());
                $selection.resume();
            } else)* {
                break;
            }
        }
    }};
    (@either $selection:ident $((($arm:ident, $deferred:ident, $message:expr) $others:tt))*) => {
        $(if $arm.wants_message() {
            $selection.pause();
            $arm.offer($message);
            $selection.resume();
            $crate::__select!(@messages $selection $others)
        } else)* {}
    };

    (@error $($found:tt)*) => {
        ::core::compile_error!(::core::concat!(
            "expected `recv(receiver) -> result => ...,`, `send(sender, message) -> result => ...,`, ",
            "`default => ...,` or `default(timeout) => ...,`, found `",
            ::core::stringify!($($found)*),
            "`",
        ))
    };
}
