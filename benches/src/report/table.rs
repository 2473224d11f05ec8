//! Tables, as text and as HTML.

use std::iter;

use comfy_table::{CellAlignment, presets};
use itertools::Itertools;

use crate::metric::Unit;
use crate::stats::{Outcome, Spread};

#[derive(Clone, Default)]
pub struct Cell {
    pub text: String,
    /// The spread, which only the page shows.
    pub small_print: String,
    pub outcome: Option<Outcome>,
}

impl Cell {
    pub fn new(text: impl ToString) -> Self {
        let mut cell = Self::default();
        cell.text += &text.to_string();
        cell
    }

    pub fn figure(unit: Unit, figure: Option<Spread>) -> Self {
        let Some(Spread { median, low, high }) = figure else {
            return Self::new("-");
        };
        let mut cell = Self::new(unit.show(median));
        if low != high {
            cell.small_print = format!("{}–{}", unit.show(low), unit.show(high));
        }
        cell
    }

    /// A ratio, marked so that a tie or a loss shows without colour.
    pub fn ratio(ratio: Option<Spread>) -> Self {
        let mut cell = Self::figure(Unit::Times, ratio);
        cell.outcome = ratio.map(Spread::outcome);
        match cell.outcome {
            Some(Outcome::Tie) => cell.text.insert_str(0, "= "),
            Some(Outcome::Loss) => cell.text.insert_str(0, "▼ "),
            _ => {}
        }
        cell
    }
}

/// A heading and some rows, each of which starts with a label. Without rows it shows as nothing.
pub struct Table(Vec<Vec<Cell>>);

impl Table {
    pub fn new(corner: &str, columns: impl IntoIterator<Item = impl ToString>) -> Self {
        let mut table = Self(Vec::new());
        table.add(corner, columns.into_iter().map(Cell::new));
        table
    }

    pub fn add(&mut self, label: &str, cells: impl IntoIterator<Item = Cell>) {
        let row = iter::once(Cell::new(label)).chain(cells);
        self.0.push(row.collect());
    }

    /// How many rows there are, and how many of them hold a loss.
    pub fn rows_and_losses(&self) -> (usize, usize) {
        let is_loss = |row: &&Vec<Cell>| row.iter().any(|c| c.outcome == Some(Outcome::Loss));
        (self.0.len() - 1, self.0.iter().filter(is_loss).count())
    }

    /// A wide table is cut into parts, each with the rows' labels.
    pub fn text(&self) -> String {
        let width = self.0[0].len() - 1;
        if self.0.len() == 1 || width == 0 {
            return String::new();
        }
        let across = width.div_ceil(width.div_ceil(9));
        let part = |first| {
            let mut table = comfy_table::Table::new();
            for row in &self.0 {
                let cells = iter::once(&row[0]).chain(row.iter().skip(first).take(across));
                table.add_row(cells.map(|cell| &cell.text));
            }
            for column in table.column_iter_mut().skip(1) {
                column.set_cell_alignment(CellAlignment::Right);
            }
            table.load_preset(presets::NOTHING).trim_fmt() + "\n\n"
        };
        (1..=width).step_by(across).map(part).collect()
    }

    pub fn html(&self) -> String {
        if self.0.len() == 1 {
            return String::new();
        }
        let mut html = String::new();
        for (index, row) in self.0.iter().enumerate() {
            let tag = if index == 0 { "th" } else { "td" };
            let cells = row.iter().map(|cell| {
                let class = cell.outcome.map(|outcome| format!(" class={outcome:?}"));
                let (class, text) = (class.unwrap_or_default().to_lowercase(), escape(&cell.text));
                format!("<{tag}{class}>{text}<small>{}</small>", cell.small_print)
            });
            html += &format!("<tr>{}\n", cells.format(""));
        }
        format!("<div class=scroll><table>{html}</table></div>\n")
    }
}

pub fn escape(text: &str) -> String {
    let text = text.replace('&', "&amp;");
    let text = text.replace('"', "&quot;");
    text.replace('<', "&lt;").replace('>', "&gt;")
}
