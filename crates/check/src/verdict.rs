//! The answer to a check.

use std::fmt;

/// Whether a history is linearizable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[must_use]
pub enum Verdict {
    /// Some order of the calls respects real time and gives every recorded reply.
    Linearizable,
    /// No order does.
    NotLinearizable,
    /// The budget ran out first.
    Undecided,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Linearizable => "linearizable",
            Self::NotLinearizable => "not linearizable",
            Self::Undecided => "undecided",
        })
    }
}
