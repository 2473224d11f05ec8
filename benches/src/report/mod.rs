//! Turns results into tables for a terminal, a page that needs no other file, and plots.

mod grid;
mod picks;
mod plot;
mod summary;
mod table;
mod verdicts;

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use self::picks::Picks;
use self::plot::Plot;
use self::table::escape;
use crate::results::{Results, Section};

const TITLE: &str = "Locked or lock-free, on this machine?";
const TEXT_LEGEND: &str =
    "Figures are medians. A ratio above 1 is in our favour; = marks a tie, ▼ a loss.";
const PAGE_LEGEND: &str = "<h2>How to read the plots</h2><p class=note>Each figure is a median over \
    rounds in which the types took turns; whiskers and small print give its spread. A ratio says \
    how many times better our type did: <span class=win>a win</span> <span class=tie>= a tie, \
    inside the spread</span> <span class=loss>▼ a loss</span>. In bar charts our types are blue \
    and their rivals grey, and each panel has its own scale.</p>";

#[derive(Default)]
pub struct Report {
    /// For a terminal. It ends with the picks, where the page starts with them.
    pub text: String,
    page: String,
    plots: Vec<Plot>,
}

impl Report {
    pub fn new(results: &Results, baseline: Option<&Results>) -> Result<Self> {
        let mut report = Self::default();
        report.text += &format!("{}\n{TEXT_LEGEND}\n", results.machine);
        let mut top = format!(
            "<!doctype html>\n<html lang=en><meta charset=utf-8>\
             <meta name=viewport content='width=device-width,initial-scale=1'>\
             <title>{TITLE}</title><style>{}</style>\n<h1>{TITLE}</h1>\n\
             <p class=note>{}. <code>{}</code> took {:.0} s. These figures say little about a machine with \
             many more cores, or fewer.</p>\n",
            include_str!("page.css"),
            escape(&results.machine.to_string()),
            escape(&results.command),
            results.seconds,
        );
        for failure in &results.failures {
            top += &format!("<p class=loss><b>Failed:</b> {}</p>\n", escape(failure));
        }
        let picks = Picks::new(results);
        if let Some(picks) = &picks {
            top += &format!("<h2>{}</h2>{}", picks::TITLE, picks.html());
        }
        top += "<nav>";
        for sections in results.sections.chunk_by(|a, b| a.family == b.family) {
            let (name, title) = (sections[0].family.name(), sections[0].family.title());
            report.text += &format!("\n== {title} ==\n\n");
            let summary = summary::of_family(sections);
            report.page += &format!(
                "<h2 id=\"{name}\">{title}</h2><p>{}</p>\n",
                escape(&summary)
            );
            sections
                .iter()
                .try_for_each(|section| report.add(section))?;
            report.text += &format!("{summary}\n");
            top += &format!("<a href=\"#{name}\">{title}</a>\n");
        }
        top += "</nav>";
        let targets = verdicts::targets(results);
        if let (all @ 1.., missed) = targets.rows_and_losses() {
            report.text += &format!("\n== Targets ==\n\n{}", targets.text());
            top += &format!(
                "<details><summary>Targets: {} of {all} met</summary>{}</details>",
                all - missed,
                targets.html()
            );
        }
        if let Some((summary, moves)) = baseline.map(|before| verdicts::since(before, results)) {
            report.text += &format!("\n== Since the baseline ==\n\n{summary}\n{}", moves.text());
            top += &format!("<h2>Since the baseline</h2><p>{}</p>", escape(&summary));
            top += &moves.html();
        }
        if let Some(picks) = &picks {
            report.text += &format!("\n== {} ==\n\n{}", picks::TITLE, picks.text());
        }
        for failure in &results.failures {
            report.text += &format!("\nFAILED {failure}\n");
        }
        report.page = format!("{top}{PAGE_LEGEND}{}</html>\n", report.page);
        Ok(report)
    }

    fn add(&mut self, section: &Section) -> Result<()> {
        let (title, name) = (&section.title, &section.name);
        self.text += &match &section.workloads[..] {
            [only] => format!("{title} ({name}/{})\n", only.name),
            _ => format!("{title} ({name})\n"),
        };
        let texts = [title, name, &section.about, &summary::of_section(section)];
        let [title, name, about, summary] = texts.map(|text| escape(text));
        self.page += &format!(
            "<h3 id=\"{name}\">{title} <code>{name}</code></h3><p class=note>{about}<p>{summary}</p>\n"
        );
        let mut folded = String::new();
        for plot in plot::draw(section)? {
            *(if plot.is_main {
                &mut self.page
            } else {
                &mut folded
            }) += &format!("<div class=scroll>{}</div>", plot.svg);
            self.plots.push(plot);
        }
        for grid in grid::grids(section) {
            let (figures, ratios) = (grid.figures(), grid.ratios(section));
            self.text += &(figures.text() + &ratios.text());
            self.page += &ratios.html();
            folded += &figures.html();
        }
        let shares = grid::shares(section);
        self.text += &shares.text();
        self.page += &shares.html();
        self.page += &format!("<details><summary>All figures</summary>{folded}</details>\n");
        Ok(())
    }

    /// Writes report.html, and each of its plots under `plots`, and returns the page's path.
    pub fn write(&self, out: &Path) -> Result<PathBuf> {
        let write = |path: PathBuf, text| {
            fs::write(&path, text).with_context(|| format!("can't write {}", path.display()))?;
            Ok(path)
        };
        for plot in &self.plots {
            write(out.join("plots").join(&plot.file), &plot.svg)?;
        }
        write(out.join("report.html"), &self.page)
    }
}
