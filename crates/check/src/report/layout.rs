//! What the table and the timeline both show.

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Layout {
    pub(super) title: String,
    pub(super) notes: Vec<String>,
    pub(super) state: String,
    /// What a stamp is called.
    pub(super) clock: &'static str,
    pub(super) threads: Vec<usize>,
    pub(super) rows: Vec<Row>,
}

impl Layout {
    /// The lines above the events.
    pub(super) fn heading(&self) -> Vec<String> {
        let mut lines = vec![self.title.clone()];
        lines.extend_from_slice(&self.notes);
        if !self.rows.is_empty() {
            lines.push(format!("starting from {}", self.state));
        }
        lines
    }

    pub(super) fn lane_names(&self) -> Vec<String> {
        let name = |thread| format!("thread {thread}");
        self.threads.iter().map(name).collect()
    }
}

/// The start or end of an operation.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Row {
    pub(super) stamp: u64,
    pub(super) operation: usize,
    /// An index into `Layout::threads`.
    pub(super) lane: usize,
    pub(super) is_end: bool,
    pub(super) call: String,
    pub(super) reply: Option<String>,
    /// What is wrong with the operation, if it is the one at fault.
    pub(super) mark: Option<&'static str>,
}
