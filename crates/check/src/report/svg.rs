//! Draws a report as a timeline: a lane for each thread, a bar for each call.

use super::layout::Layout;

// In pixels. The font is monospaced, so that a label's width is known.
const LETTER: usize = 8;
const MARGIN: usize = 16;
const LINE: usize = 22;
const LANE: usize = 40;
const BAR: usize = 28;
const STEP: usize = 28;

pub(super) fn draw(layout: &Layout) -> String {
    let width_of = |text: &str| LETTER * text.chars().count();
    let (heading, names) = (layout.heading(), layout.lane_names());
    let left = 2 * MARGIN + names.last().map_or(0, |name| width_of(name));
    let top = 24 + LINE * heading.len();
    let bottom = top + LANE * names.len();

    // Only the order of events matters, so they are spaced to fit the labels.
    let (mut x, mut right) = (left, left);
    let mut starts = vec![0; layout.rows.len()];
    let mut bars = Vec::new();
    let mut body = String::new();
    for row in &layout.rows {
        let reply = row.reply.as_deref().unwrap_or("pending");
        let mark = row.mark.map(|mark| format!(" ({mark})"));
        let label = format!("{} → {reply}{}", row.call, mark.unwrap_or_default());
        if !row.is_end {
            starts[row.operation] = x;
        }
        let start = starts[row.operation];
        let fits = start + width_of(&label) + MARGIN;
        if row.is_end {
            x = x.max(fits);
        }
        if row.is_end || row.reply.is_none() {
            bars.push((start, row.is_end.then_some(x), row, label));
        }
        let stamp = row.stamp.to_string();
        body += &format!("<path d='M{x} {top}V{bottom}' stroke='#d8dde3'/>\n");
        body += &format!(
            "<text x='{x}' y='{}' text-anchor='middle' fill='#57606a'>{stamp}</text>\n",
            bottom + MARGIN
        );
        x += STEP.max(width_of(&stamp) + LETTER);
        right = right.max(x).max(fits);
    }
    for (start, end, row, label) in bars {
        let y = top + LANE * row.lane + (LANE - BAR) / 2;
        let paint = match end {
            _ if row.mark.is_some() => "fill='#fee2e2' stroke='#b91c1c' stroke-width='2'",
            Some(_) => "fill='#dbeafe' stroke='#1d4ed8'",
            None => "fill='#fef3c7' stroke='#b45309' stroke-dasharray='4 3'",
        };
        let width = end.unwrap_or(right) - start;
        body +=
            &format!("<rect x='{start}' y='{y}' width='{width}' height='{BAR}' rx='4' {paint}/>\n");
        body += &text(start + LETTER, y + 18, &label);
    }
    for (lane, name) in names.iter().enumerate() {
        body += &text(MARGIN, top + LANE * lane + 24, name);
    }
    for (number, line) in heading.iter().enumerate() {
        body += &text(MARGIN, 26 + LINE * number, line);
        right = right.max(MARGIN + width_of(line));
    }
    body += &text(MARGIN, bottom + MARGIN, layout.clock);

    let (width, height) = (right + MARGIN, bottom + 2 * MARGIN);
    format!(
        "<svg xmlns='http://www.w3.org/2000/svg' width='{width}' height='{height}' \
         viewBox='0 0 {width} {height}' font-family='monospace' font-size='13'>\n\
         <title>{}</title>\n<rect width='100%' height='100%' fill='white'/>\n{body}</svg>\n",
        escape(&layout.title)
    )
}

fn text(x: usize, y: usize, words: &str) -> String {
    format!("<text x='{x}' y='{y}'>{}</text>\n", escape(words))
}

fn escape(words: &str) -> String {
    words
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
}
