//! A stack or queue history, reduced to when each value went in and came out.

/// An interval between two ranks. It holds the instants `start..end`, where instant `i` lies
/// between the events of rank `i` and `i + 1`.
#[derive(Clone, Copy, Default)]
pub(crate) struct Span {
    pub(crate) start: u32,
    pub(crate) end: u32,
}

#[derive(Clone, Copy)]
pub(super) struct Value {
    pub(super) add: Span,
    pub(super) remove: Span,
}

impl Value {
    /// The instants at which the value is certainly inside, if there are any.
    pub(super) fn core(self) -> Option<Span> {
        let (start, end) = (self.add.end, self.remove.start);
        (start < end).then_some(Span { start, end })
    }
}

pub(super) struct Timeline {
    /// The values that a completed call removed.
    pub(super) removed: Vec<Value>,
    /// The adds of the other values, by end.
    pub(super) left_over: Vec<Span>,
    /// The calls that found nothing inside.
    pub(super) empties: Vec<Span>,
    /// When each pending remove started, ascending.
    pub(super) pending: Vec<u32>,
    /// A rank after every event, at which the values left over start to be removed.
    pub(super) horizon: u32,
}

impl Timeline {
    /// Every value, the `i`th left over being taken by a remove that starts at `start(i)`, or else
    /// at the horizon. These removes all overlap one another.
    pub(super) fn values(&self, start: impl Fn(usize) -> Option<u32>) -> Vec<Value> {
        let left_over = self
            .left_over
            .iter()
            .enumerate()
            .map(|(index, &add)| Value {
                add,
                remove: Span {
                    start: start(index).unwrap_or(self.horizon),
                    end: self.horizon + 1,
                },
            });
        self.removed.iter().copied().chain(left_over).collect()
    }

    /// For each instant, how many more cores cover it than cover the one before.
    pub(super) fn core_changes(&self, values: &[Value]) -> Vec<i32> {
        let mut changes = vec![0; self.horizon as usize + 1];
        for core in values.iter().filter_map(|value| value.core()) {
            changes[core.start as usize] += 1;
            changes[core.end as usize] -= 1;
        }
        changes
    }

    /// Whether each empty result holds an instant that no core covers.
    pub(super) fn empties_fit(&self, values: &[Value]) -> bool {
        if self.empties.is_empty() {
            return true;
        }
        // Overwritten with the number of uncovered instants before each rank.
        let mut free = self.core_changes(values);
        let (mut cores, mut so_far) = (0, 0);
        for slot in &mut free {
            cores += std::mem::replace(slot, so_far);
            so_far += i32::from(cores == 0);
        }
        self.empties
            .iter()
            .all(|empty| free[empty.start as usize] < free[empty.end as usize])
    }
}
