//! Lays a report out as text: a column for each thread, with time running down.

use std::ops::Range;

use super::layout::{Layout, Row};

/// With more threads than this, each row names its own.
const MOST_COLUMNS: usize = 12;
/// So it does if a call or reply is longer than this.
const WIDEST_COLUMN: usize = 60;

pub(super) fn draw(layout: &Layout, most_rows: usize) -> String {
    let mut lines = layout.heading();
    let rows = &layout.rows;
    // Show the last rows, or earlier ones if the first mark would be hidden.
    let first_mark = rows.iter().position(|row| row.mark.is_some());
    let start = (rows.len().saturating_sub(most_rows))
        .min(first_mark.map_or(usize::MAX, |mark| mark.saturating_sub(most_rows / 2)));
    let end = rows.len().min(start.saturating_add(most_rows));
    if start > 0 {
        lines.push(format!("({start} earlier events are not shown)"));
    }
    if let Some(last) = rows.last() {
        let margin = layout.clock.len().max(last.stamp.to_string().len());
        let is_wide =
            (rows[start..end].iter()).any(|row| text(row).chars().count() > WIDEST_COLUMN);
        let (header, events) = if is_wide || layout.threads.len() > MOST_COLUMNS {
            one_column(layout, start..end)
        } else {
            columns(layout, start..end)
        };
        lines.push(format!("{:>margin$}  {}", layout.clock, header.trim_end()));
        for (row, event) in rows[start..end].iter().zip(events) {
            lines.push(match row.mark {
                Some(mark) => format!("{:>margin$}  {event}  <== {mark}", row.stamp),
                None => format!("{:>margin$}  {}", row.stamp, event.trim_end()),
            });
        }
    }
    if end < rows.len() {
        lines.push(format!("({} later events are not shown)", rows.len() - end));
    }
    lines.join("\n")
}

fn text(row: &Row) -> String {
    match &row.reply {
        Some(reply) if row.is_end => format!("-> {reply}"),
        Some(_) => row.call.clone(),
        None => format!("{} (pending)", row.call),
    }
}

fn one_column(layout: &Layout, shown: Range<usize>) -> (String, Vec<String>) {
    let event = |row: &Row| format!("thread {}: {}", layout.threads[row.lane], text(row));
    let events = layout.rows[shown].iter().map(event);
    ("event".into(), events.collect())
}

fn columns(layout: &Layout, shown: Range<usize>) -> (String, Vec<String>) {
    let names = layout.lane_names();
    let mut widths: Vec<_> = names.iter().map(String::len).collect();
    for row in &layout.rows[shown.clone()] {
        widths[row.lane] = widths[row.lane].max(text(row).chars().count());
    }
    let line = |cells: &[String]| {
        let padded = (cells.iter().zip(&widths))
            .map(|(cell, width)| format!("{cell}{}", " ".repeat(width - cell.chars().count())));
        padded.collect::<Vec<_>>().join("  ")
    };
    let mut cells = vec![String::new(); names.len()];
    let mut events = Vec::new();
    for (number, row) in layout.rows.iter().enumerate() {
        if shown.contains(&number) {
            cells[row.lane] = text(row);
            events.push(line(&cells));
        }
        cells[row.lane] = String::from(if row.is_end { "" } else { "|" });
    }
    (line(&names), events)
}
