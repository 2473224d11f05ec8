//! Lays a section out in rows and columns, for the tables and the plots.

use itertools::Itertools;

use super::table::{Cell, Table};
use crate::metric::{Curve, Metric};
use crate::results::{Section, Workload, short_name};
use crate::stats::{self, Spread};

pub struct Column<'a> {
    pub heading: &'a str,
    pub workload: &'a Workload,
    pub metric: Metric,
}

impl Column<'_> {
    pub fn figure(&self, contender: &str) -> Option<Spread> {
        Some(self.workload.figure(contender, self.metric)?.spread)
    }
}

pub struct Grid<'a> {
    /// The metric of every column, if the columns are workloads.
    pub metric: Option<Metric>,
    /// Never empty.
    pub columns: Vec<Column<'a>>,
    pub contenders: Vec<&'a str>,
}

/// A grid for each metric, with a column for each workload. A lone workload has one grid instead,
/// with a column for each metric.
pub fn grids(section: &Section) -> Vec<Grid<'_>> {
    let is_lone = section.workloads.len() == 1;
    let mut columns = Vec::new();
    for workload in &section.workloads {
        let metrics = workload.rows.iter().flat_map(|row| row.figures.keys());
        columns.extend(metrics.sorted().dedup().map(|&metric| Column {
            heading: if is_lone {
                metric.label()
            } else {
                &workload.name
            },
            workload,
            metric,
        }));
    }
    columns.sort_by_key(|column| column.metric);
    let groups = columns
        .into_iter()
        .chunk_by(|c| Some(c.metric).filter(|_| !is_lone));
    let grids = groups.into_iter().map(|(metric, columns)| Grid {
        metric,
        columns: columns.collect(),
        contenders: section.rows().map(|row| &*row.name).unique().collect(),
    });
    grids.collect()
}

impl Grid<'_> {
    pub fn figures(&self) -> Table {
        let corner = self.metric.map(|metric| format!("[{}]", metric.label()));
        let mut table = Table::new(
            &corner.unwrap_or_default(),
            self.columns.iter().map(|c| c.heading),
        );
        for name in &self.contenders {
            let cells = self.columns.iter();
            table.add(
                short_name(name),
                cells.map(|c| Cell::figure(c.metric.unit(), c.figure(name))),
            );
        }
        table
    }

    pub fn ratios(&self, section: &Section) -> Table {
        let led = self
            .columns
            .iter()
            .filter(|c| Some(c.metric) == section.lead)
            .collect_vec();
        let totals: &[&str] = if led.len() > 1 {
            &["geo. mean", "worst"]
        } else {
            &[]
        };
        let mut table = Table::new(
            "[times better]",
            led.iter().map(|c| &c.heading).chain(totals),
        );
        for (ours, rival) in &section.pairs {
            let mut ratios =
                Vec::from_iter(led.iter().map(|c| c.workload.ratio(ours, rival, c.metric)));
            let found = ratios.iter().flatten().copied().collect_vec();
            if led.len() > 1 {
                ratios.extend([stats::geometric_mean(&found), stats::lowest(&found)]);
            }
            if !found.is_empty() {
                table.add(&versus(ours, rival), ratios.into_iter().map(Cell::ratio));
            }
        }
        table
    }
}

pub fn versus(ours: &str, rival: &str) -> String {
    format!("{} vs {}", short_name(ours), short_name(rival))
}

/// Each thread's percentage of the work, for the contenders that have it.
pub fn shares(section: &Section) -> Table {
    let workloads = section.workloads.iter();
    let mut table = Table::new(
        "[each thread's share, %]",
        workloads.clone().map(|w| &w.name),
    );
    let traced = section
        .rows()
        .filter(|r| r.curves.contains_key(&Curve::Shares));
    for name in traced.map(|row| &row.name).unique() {
        let cells = workloads.clone().map(|workload| {
            let points = workload
                .row(name)
                .and_then(|r| r.curves.get(&Curve::Shares));
            Cell::new(
                points
                    .into_iter()
                    .flatten()
                    .map(|point| point.1.round())
                    .join(" "),
            )
        });
        table.add(short_name(name), cells);
    }
    table
}
