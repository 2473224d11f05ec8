//! The table that opens the page and ends the terminal's output: what to pick for each need.

use comfy_table::{ContentArrangement, presets};
use itertools::Itertools;

use super::table::{Cell, escape};
use crate::metric::Unit;
use crate::needs::{self, Contest, Standing};
use crate::results::{Results, Section, is_ours, short_name};
use crate::stats::Outcome;

pub const TITLE: &str = "What to pick";
const HEADINGS: [&str; 5] = [
    "Need",
    "Pick",
    "Ours against the best rival",
    "Our worst loss",
    "If a thread stalls",
];
const LEGEND: &str = "The pick has the highest mean throughput in this run. A ratio above 1 is in \
    our favour; = marks a tie, ▼ a loss.";
/// The terminal's columns.
const WIDTH: u16 = 132;

/// A line of a cell.
#[derive(Default)]
struct Line<'a> {
    /// A ratio that starts it.
    ratio: Cell,
    text: String,
    /// The section that it is taken from.
    link: Option<&'a Section>,
}

impl<'a> Line<'a> {
    fn new(text: impl Into<String>, link: impl Into<Option<&'a Section>>) -> Self {
        let (ratio, text, link) = (Cell::default(), text.into(), link.into());
        Self { ratio, text, link }
    }

    fn text(&self) -> String {
        format!("{} {}", self.ratio.text, self.text).trim().into()
    }

    fn html(&self) -> String {
        // A long path may wrap between its parts.
        let mut html = escape(&self.text).replace("::", "::<wbr>");
        if let Some(section) = self.link {
            html = format!("<a href=\"#{}\">{html}</a>", escape(&section.name));
        }
        if let Some(outcome) = self.ratio.outcome {
            let class = format!("{outcome:?}").to_lowercase();
            html = format!("<span class={class}>{}</span> {html}", self.ratio.text);
        }
        format!("<div>{html}</div>")
    }
}

/// A row for each need that has figures. The first line of a cell is its answer, and the rest detail.
pub struct Picks<'a>(Vec<[Vec<Line<'a>>; 5]>);

impl<'a> Picks<'a> {
    /// `None` if no need has figures.
    pub fn new(results: &'a Results) -> Option<Self> {
        let standings = needs::ALL.iter().filter_map(|need| need.standing(results));
        let rows = Vec::from_iter(standings.map(|it| {
            let need = vec![Line::new(it.need.title, it.contests[0].section)];
            [need, pick(&it), mean(&it), losses(&it), stall(&it, results)]
        }));
        (!rows.is_empty()).then_some(Self(rows))
    }

    pub fn text(&self) -> String {
        let mut table = comfy_table::Table::new();
        (table.load_preset(presets::UTF8_HORIZONTAL_ONLY))
            .set_content_arrangement(ContentArrangement::Dynamic)
            .set_width(WIDTH)
            .set_header(HEADINGS);
        for row in &self.0 {
            table.add_row(row.iter().map(|c| c.iter().map(Line::text).join("\n")));
        }
        format!("{}\n{LEGEND}\n", table.trim_fmt())
    }

    pub fn html(&self) -> String {
        let rows = self.0.iter().map(|row| {
            let cells = HEADINGS.iter().zip(row).map(|(heading, lines)| {
                let lines = lines.iter().map(Line::html).format("");
                format!("<td data-heading=\"{heading}\">{lines}")
            });
            format!("<tr>{}\n", cells.format(""))
        });
        format!(
            "<table class=picks><thead><tr><th>{}<tbody>\n{}</table><p class=note>{LEGEND}</p>\n",
            HEADINGS.join("<th>"),
            rows.format("")
        )
    }
}

fn pick<'a>(it: &Standing<'a>) -> Vec<Line<'a>> {
    let lines = match it.mean.outcome() {
        Outcome::Win => vec![it.need.ours.to_owned()],
        Outcome::Tie => vec![it.need.ours.to_owned(), format!("or {}: a tie", it.rival)],
        Outcome::Loss => vec![it.rival.to_owned(), "the rival wins".to_owned()],
    };
    Vec::from_iter(lines.into_iter().map(|text| Line::new(text, None)))
}

fn mean<'a>(it: &Standing<'a>) -> Vec<Line<'a>> {
    let over = match &it.contests[..] {
        [only] => format!("on {} alone", place(only)),
        all => format!("mean of {} workloads", all.len()),
    };
    let mut first = Line::new(it.rival, None);
    first.ratio = Cell::ratio(Some(it.mean));
    let ours = short_name(it.need.ours);
    vec![first, Line::new(format!("{ours}, {over}"), None)]
}

fn losses<'a>(it: &Standing<'a>) -> Vec<Line<'a>> {
    let is_loss = |contest: &Contest<'_>| contest.ratio.outcome() == Outcome::Loss;
    let mut lines = vec![Line::new("none in throughput", None)];
    if is_loss(&it.worst) {
        let mut first = Line::new(place(&it.worst), it.worst.section);
        first.ratio = Cell::ratio(Some(it.worst.ratio));
        lines = vec![first, Line::new(format!("to {}", it.worst.rival), None)];
    }
    lines.extend(it.worst_tail.filter(is_loss).and_then(|tail| {
        let show = |name| Some(Unit::Nanos.show(tail.workload.row(name)?.median(tail.metric)?));
        let (ours, theirs) = (show(it.need.ours)?, show(tail.rival)?);
        let (label, place) = (tail.metric.label(), place(&tail));
        let text = format!("{label} on {place}: {ours}; {} {theirs}", tail.rival);
        Some(Line::new(text, tail.section))
    }));
    lines
}

/// Our promise, and what the run saw of ours and of the best rival.
fn stall<'a>(it: &Standing<'a>, results: &'a Results) -> Vec<Line<'a>> {
    let (need, ours) = (it.need, short_name(it.need.ours));
    let mut lines = vec![Line::new(format!("{ours} {}", need.promise), None)];
    lines.extend([need.ours, it.rival].into_iter().filter_map(|name| {
        let (percent, section) = need.blocked(results, name)?;
        let who = if is_ours(name) {
            "it"
        } else {
            "the best rival"
        };
        let text = match percent {
            0.0 => format!("no freeze blocked {who}"),
            _ => format!("{:.0}% of freezes blocked {who}", percent.max(1.0)),
        };
        Some(Line::new(text, section))
    }));
    if lines.len() == 1 {
        lines.push(Line::new("not measured in this run", None));
    }
    lines
}

/// A workload's name within its family.
fn place(contest: &Contest<'_>) -> String {
    let section = contest.section.name.rsplit('/').next().unwrap_or_default();
    format!("{section}/{}", contest.workload.name)
}

#[cfg(test)]
mod tests;
