//! Why a test failed.

use std::path::Path;
use std::{fmt, io};

use crate::report::{Report, Saved};

/// The table shows this many events at most, so that an error prints in under 40 lines.
const MOST_ROWS: usize = 28;

/// What went wrong in a [`Test`](crate::Test).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum TestErrorKind {
    /// No order of the calls gives the replies that the structure gave.
    NotLinearizable,
    /// A call, the constructor or the destructor panicked.
    Panic,
    /// A call, the constructor or the destructor did not return.
    Hang,
    /// The test could not run as it was set up, which says nothing about the structure.
    CannotRun,
}

/// A failed [`Test`](crate::Test). It prints the calls that show the failure, and the seed.
///
/// `Debug` prints the same, so that `unwrap` gives a readable message.
#[derive(Clone, PartialEq, Eq)]
pub struct TestError {
    pub(super) kind: TestErrorKind,
    pub(super) seed: u64,
    pub(super) report: Box<Report>,
}

impl TestError {
    /// What went wrong.
    #[must_use]
    pub fn kind(&self) -> TestErrorKind {
        self.kind
    }

    /// The seed that [`Test::seed`](crate::Test::seed) takes to draw the same scenarios again.
    #[must_use]
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// How many calls are left after shrinking.
    #[must_use]
    pub fn calls(&self) -> usize {
        self.report.calls()
    }

    /// The timeline, as an SVG image.
    #[must_use]
    pub fn to_svg(&self) -> String {
        self.report.to_svg()
    }

    /// Writes the calls to `NAME.log` and their timeline to `NAME.svg`, as
    /// [`Failure::save`](crate::Failure::save) does.
    ///
    /// # Errors
    ///
    /// If the folder or a file cannot be written. The error names the path.
    pub fn save(&self, dir: impl AsRef<Path>, name: &str) -> io::Result<Saved> {
        self.report.save(dir.as_ref(), name)
    }
}

/// Shows 28 events at most; the alternate form, `{:#}`, shows them all.
impl fmt::Display for TestError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rows = if f.alternate() { usize::MAX } else { MOST_ROWS };
        f.write_str(&self.report.to_table(rows))
    }
}

impl fmt::Debug for TestError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self}")
    }
}

impl std::error::Error for TestError {}
