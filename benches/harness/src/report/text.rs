//! The tables that end a run.

use std::iter;

use super::grid::{self, Grid, Line};
use super::{Report, TARGET_COLUMNS, describe, sentence, target_cells};
use crate::results::Section;
use crate::stats::Spread;

type Table = Vec<Vec<String>>;

pub fn render(report: &Report<'_>) -> String {
    let mut text: String = format!(
        "{}\nFigures are medians. A ratio above 1 is in our favour; = marks a tie, ▼ a loss.\n",
        describe(&report.results.machine)
    );
    for family in report.results.families() {
        text += &format!("\n== {} ==\n", family[0].family.title());
        text.extend(family.iter().map(section));
        text += &format!("\n{}\n", sentence::of_family(family));
    }
    if !report.verdicts.is_empty() {
        let rows = report.verdicts.iter().map(|v| target_cells(v).to_vec());
        let table: Table = iter::once(TARGET_COLUMNS.map(String::from).to_vec())
            .chain(rows)
            .collect();
        text += &format!("\n== Targets ==\n\n{}", align(&table));
    }
    if let Some(comparison) = &report.comparison {
        text += &format!("\n== Since the baseline ==\n\n{}\n", comparison.summary);
        text += &align(&comparison.table());
    }
    for failure in &report.results.failures {
        text += &format!("\nFAILED {failure}\n");
    }
    text
}

fn section(section: &Section) -> String {
    let mut text: String = match &section.workloads[..] {
        [only] => format!("\n{} ({}/{})\n", section.title, section.name, only.name),
        _ => format!("\n{} ({})\n", section.title, section.name),
    };
    let mut table: Table = Vec::new();
    for grid in grid::grids(section) {
        table.extend(rows(&grid));
    }
    // A wide table is cut into bands, each with the rows' labels.
    let cells = table
        .iter()
        .map(|row| row.len() - 1)
        .max()
        .unwrap_or(0)
        .max(1);
    let across = cells.div_ceil(cells.div_ceil(11));
    for first in (1..=cells).step_by(across) {
        let part = |all: &Vec<String>| row(&all[0], all.iter().skip(first).take(across).cloned());
        text += &align(&Vec::from_iter(table.iter().map(part)));
    }
    let shares: Vec<(&str, Vec<String>)> = grid::shares(section);
    if !shares.is_empty() {
        let names = section.workloads.iter().map(|w| w.name.clone());
        let mut table: Table = vec![row("[each thread's share, %]", names)];
        table.extend(shares.into_iter().map(|(name, cells)| row(name, cells)));
        text += &align(&table);
    }
    text
}

fn rows(grid: &Grid) -> Table {
    let line = |line: &Line, show: &dyn Fn(usize, Spread) -> String| {
        let cells = line.cells.iter().enumerate();
        row(
            &line.label,
            cells.map(|(i, cell)| cell.map_or("-".to_owned(), |c| show(i, c))),
        )
    };
    let caption: String = match grid.caption {
        "" => String::new(),
        metric => format!("[{metric}]"),
    };
    let mut table: Table = vec![row(&caption, grid.columns.iter().map(|c| c.0.clone()))];
    let figure = |column: usize, cell: Spread| grid.columns[column].1.unit().show(cell.median);
    table.extend(grid.figures.iter().map(|l| line(l, &figure)));
    if !grid.ratios.is_empty() {
        table.push(row("[times better]", grid.ratio_columns.clone()));
        table.extend(
            grid.ratios
                .iter()
                .map(|l| line(l, &|_, cell| grid::show_ratio(cell))),
        );
    }
    table
}

fn row(label: &str, cells: impl IntoIterator<Item = String>) -> Vec<String> {
    iter::once(label.to_owned()).chain(cells).collect()
}

/// The first column to the left, and the others to the right.
fn align(table: &[Vec<String>]) -> String {
    let width = |column: usize| {
        let cells = table.iter().filter_map(|row| row.get(column));
        cells.map(|cell| cell.chars().count()).max().unwrap_or(0)
    };
    let mut text: String = String::new();
    for row in table {
        for (column, cell) in row.iter().enumerate() {
            text += &match column {
                0 => format!("  {cell:<0$}", width(0)),
                _ => format!("  {cell:>0$}", width(column)),
            };
        }
        text.push('\n');
    }
    text
}
