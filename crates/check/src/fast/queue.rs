//! Decides a queue history with distinct values.

use super::timeline::{Timeline, Value};

pub(super) fn is_linearizable(timeline: &Timeline) -> bool {
    // The earliest pending remove takes the oldest value left over, and so on. No other pairing
    // covers fewer instants, or lets fewer values be overtaken.
    let values = timeline.values(|index| timeline.pending.get(index).copied());

    // For each rank, the latest start of a remove among the values whose add has returned.
    let mut latest = vec![0; timeline.horizon as usize];
    for value in &values {
        let slot = &mut latest[value.add.end as usize];
        *slot = value.remove.start.max(*slot);
    }
    for rank in 1..latest.len() {
        latest[rank] = latest[rank].max(latest[rank - 1]);
    }
    let overtakes = |value: &Value| value.remove.end < latest[value.add.start as usize];
    !values.iter().any(overtakes) && timeline.empties_fit(&values)
}
