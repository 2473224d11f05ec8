//! Runs the jobs with a progress bar, and ends with the failures and the table.

use std::collections::{BTreeMap, BTreeSet};
use std::process::ExitCode;
use std::sync::Mutex;
use std::thread;
use std::time::{Duration, Instant};

use cas_testkit::child::Ended;
use cas_testkit::{lock, together};
use clap::ValueEnum;
use comfy_table::{ContentLineStyle, Table, TableStyle};
use indicatif::{HumanCount, MultiProgress, ProgressBar, ProgressStyle};

use super::plan::{Check, Crate, Plan, Row};

/// Work for one core, which reports its own results.
pub(super) type Task<'a> = Box<dyn FnOnce() + Send + 'a>;

pub(super) fn cores() -> usize {
    thread::available_parallelism().map_or(1, usize::from)
}

#[derive(Debug, Default)]
struct Cell {
    counts: Vec<(u64, String)>,
    /// Numbers of the notes that say what was skipped.
    notes: BTreeSet<usize>,
    failed: bool,
    time: Duration,
}

impl Cell {
    fn text(&self) -> String {
        let mut parts = Vec::from_iter(self.failed.then(|| "FAILED".to_owned()));
        let counts = self.counts.iter().filter(|(count, _)| *count > 0);
        parts.extend(counts.map(|(count, unit)| format!("{} {unit}", HumanCount(*count))));
        let mut text = match (parts.is_empty(), self.notes.is_empty()) {
            (true, true) => "none".to_owned(),
            (true, false) => "skipped".to_owned(),
            (false, _) => parts.join(", "),
        };
        text.extend(self.notes.iter().map(|note| format!(" [{note}]")));
        text
    }
}

#[derive(Debug, Default)]
struct Results {
    /// By the index of the row.
    cells: BTreeMap<usize, BTreeMap<Check, Cell>>,
    notes: Vec<String>,
    remarks: Vec<String>,
    failures: Vec<String>,
    passed: usize,
}

#[derive(Debug)]
pub(super) struct Report<'a> {
    pub(super) plan: &'a Plan,
    rows: &'a [Row<'a>],
    start: Instant,
    bars: MultiProgress,
    results: Mutex<Results>,
}

impl<'a> Report<'a> {
    pub(super) fn new(plan: &'a Plan, rows: &'a [Row<'a>]) -> Self {
        let (start, bars, results) = (Instant::now(), MultiProgress::new(), Mutex::default());
        Self {
            plan,
            rows,
            start,
            bars,
            results,
        }
    }

    /// Every structure of the chosen crates.
    pub(super) fn structures(&self) -> impl Iterator<Item = &'a Row<'a>> + Clone + use<'a> {
        self.rows.iter().filter(|row| row.is_structure())
    }

    pub(super) fn crate_row(&self, owner: &Crate) -> &'a Row<'a> {
        (self.rows.iter().find(|row| row.owner == owner)).expect("each crate has a row")
    }

    /// Runs the tasks in order, one on each core.
    pub(super) fn run(&self, tasks: Vec<Task<'_>>) {
        let style = ProgressStyle::with_template("{bar:40} {pos}/{len} {elapsed}");
        let bar = self.bars.add(ProgressBar::new(tasks.len() as u64));
        bar.set_style(style.expect("the template is valid"));
        bar.enable_steady_tick(Duration::from_millis(500));
        let tasks = Mutex::new(tasks.into_iter());
        let next = || lock(&tasks).next();
        together(cores(), |_| {
            while let Some(task) = next() {
                task();
                bar.inc(1);
            }
        });
        bar.finish_and_clear();
    }

    fn update(&self, row: &Row<'_>, check: Check, change: impl FnOnce(&mut Cell)) {
        let index = (self.rows.iter().position(|it| it == row)).expect("the row is listed");
        change(
            lock(&self.results)
                .cells
                .entry(index)
                .or_default()
                .entry(check)
                .or_default(),
        );
    }

    /// Adds to a cell. The unit `failed` also marks the cell as failed.
    pub(super) fn count(&self, row: &Row<'_>, check: Check, count: u64, unit: &str) {
        self.update(row, check, |cell| {
            cell.failed |= unit == "failed";
            match cell.counts.iter_mut().find(|(_, known)| known == unit) {
                Some((total, _)) => *total += count,
                None => cell.counts.push((count, unit.to_owned())),
            }
        });
    }

    /// Notes that all or part of a check did not run.
    pub(super) fn skip(&self, row: &Row<'_>, check: Check, why: &str) {
        let mut results = lock(&self.results);
        let known = results.notes.iter().take_while(|it| *it != why).count();
        if known == results.notes.len() {
            results.notes.push(why.to_owned());
        }
        drop(results);
        self.update(row, check, |cell| _ = cell.notes.insert(known + 1));
    }

    /// Adds a line to print above the table.
    pub(super) fn remark(&self, text: String) {
        lock(&self.results).remarks.push(text);
    }

    /// Records a job that has ended.
    pub(super) fn job(&self, row: &Row<'_>, check: Check, what: &str, ended: &Ended) {
        let title = format!("{} {check} {what}", row.name);
        let (title, seconds) = (title.trim_end(), ended.time.as_secs_f64());
        let verdict = if ended.passed { "ok" } else { "FAILED" };
        self.bars
            .suspend(|| println!("{verdict:>6} {seconds:5.1} s  {title}"));
        self.update(row, check, |cell| {
            cell.time += ended.time;
            cell.failed |= !ended.passed;
        });
        let mut results = lock(&self.results);
        match ended.passed {
            true => results.passed += 1,
            false => {
                (results.failures).push(format!("---- FAILED: {title}\n{}", ended.output.trim()))
            }
        }
    }

    pub(super) fn finish(&self) -> ExitCode {
        let mut results = lock(&self.results);
        results.remarks.sort();
        for text in [results.failures.join("\n\n"), results.remarks.join("\n")] {
            if !text.is_empty() {
                println!("\n{text}");
            }
        }
        println!("\n{}\n", self.table(&results));
        if self.plan.has(Check::Loom) {
            println!("loom explores every scenario with 1 preemption, and `N at P` of them with P");
        }
        for (index, note) in results.notes.iter().enumerate() {
            println!("[{}] skipped: {note}", index + 1);
        }
        for (deep, why) in [(false, "left out by --check"), (true, "--deep runs them")] {
            let all = Check::value_variants().iter();
            let left = all.filter(|it| !self.plan.has(**it) && it.is_deep() == deep);
            let left: Vec<_> = left.map(Check::to_string).collect();
            if !left.is_empty() {
                println!("skipped: {} ({why})", left.join(", "));
            }
        }
        println!(
            "seed {}, {} s",
            self.plan.seed,
            self.start.elapsed().as_secs()
        );
        let failed = results.failures.len();
        println!("{} passed, {failed} failed", results.passed);
        ExitCode::from(u8::from(failed > 0))
    }

    fn table(&self, results: &Results) -> String {
        let line = |first: &str, text: &dyn Fn(&Check) -> String, last: &str| {
            let middle = self.plan.checks.iter().map(text);
            Vec::from_iter(
                [first.into()]
                    .into_iter()
                    .chain(middle)
                    .chain([last.into()]),
            )
        };
        let mut table = Table::new();
        let bars = ContentLineStyle::none().junction('|');
        table.load_style(TableStyle::new().header_lines(bars).content_lines(bars));
        table.set_header(line("structure", &Check::to_string, "time"));
        for (&index, cells) in &results.cells {
            let row = &self.rows[index];
            let (indent, blank) = if row.is_structure() {
                ("  ", "none")
            } else {
                ("", "")
            };
            let text = |check: &Check| cells.get(check).map_or(blank.to_owned(), Cell::text);
            let seconds: f64 = cells.values().map(|cell| cell.time.as_secs_f64()).sum();
            table.add_row(line(
                &format!("{indent}{}", row.name),
                &text,
                &format!("{seconds:.1} s"),
            ));
        }
        table
            .column_iter_mut()
            .take(1)
            .for_each(|it| _ = it.set_padding((0, 1)));
        table.trim_fmt()
    }
}
