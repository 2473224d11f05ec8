//! Draws a section as SVG, which stands alone or goes inside the page.

use std::ops::Range;

use anyhow::Result;
use heck::ToKebabCase;
use itertools::Itertools;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::grid::{self, Grid};
use crate::metric::{Curve, Metric, Unit};
use crate::results::{Section, is_ours, short_name};
use crate::stats::Spread;

type Canvas<'a> = DrawingArea<SVGBackend<'a>, Shift>;

// In pixels: the picture's width, the heights of its title and of a row, and the width of the names.
const WIDTH: i32 = 1100;
const TITLE: i32 = 30;
const ROW: i32 = 21;
const NAMES: i32 = 255;

const INK: RGBColor = rgb(0x1c2330);
const PALETTE: [u32; 10] = [
    0x1b5fd8, 0x18b0d0, 0x8a4fc8, 0x1f9d55, 0xe03030, 0xf09810, 0x8c563b, 0xe870b8, 0x505560,
    0xa8b020,
];

const fn rgb(hex: u32) -> RGBColor {
    RGBColor((hex >> 16) as u8, (hex >> 8) as u8, hex as u8)
}

pub struct Plot {
    pub file: String,
    pub svg: String,
    /// Whether the page shows it unfolded.
    pub is_main: bool,
}

/// A contender's line. Each point is an x, and a y with its range.
type Line<'a> = (&'a str, Vec<(f64, [f64; 3])>);

/// The title of the x axis, its number of ticks, and how to label x and y.
type Axes<'a> = (&'a str, usize, [&'a dyn Fn(&f64) -> String; 2]);

/// Every plot of a section.
pub fn draw(section: &Section) -> Result<Vec<Plot>> {
    let mut plots = Vec::new();
    let mut add = |part: &str, is_main, svg| {
        let file = format!("{} {part}", section.name).to_kebab_case() + ".svg";
        plots.push(Plot { file, svg, is_main });
    };
    let family = section.family.title();
    let title = format!("{family}: {}", section.title.to_lowercase());
    for grid in grid::grids(section) {
        let Some(metric) = grid.metric else {
            add("", true, bars(&title, &grid)?);
            continue;
        };
        let better = if metric.more_is_better() {
            "higher"
        } else {
            "lower"
        };
        let title = format!("{title} ({}; {better} is better)", metric.label());
        let paint = if section.sweep && metric == Metric::Time {
            sweep
        } else {
            bars
        };
        let is_main = section.lead.is_none_or(|lead| lead == metric);
        add(metric.label(), is_main, paint(&title, &grid)?);
    }
    for curve in [Curve::ItemsDuringFreeze, Curve::BytesDuringFreeze] {
        let (part, what, y_label): (_, _, fn(&f64) -> String) = match curve {
            Curve::ItemsDuringFreeze => (
                "items",
                "items that the slowest other thread moves in the worst freeze (flat is stuck)",
                |y| format!("{:.0}k", y / 1000.0),
            ),
            _ => ("memory", "memory that piles up in the worst freeze", |y| {
                format!("{:.2} MiB", y / 1_048_576.0)
            }),
        };
        let traced = Vec::from_iter(section.rows().filter_map(|row| {
            let points = row.curves.get(&curve)?.iter().map(|&(x, y)| (x, [y; 3]));
            Some((&*row.name, points.collect()))
        }));
        if !traced.is_empty() {
            let x_label = |x: &f64| format!("{x:.0}");
            let axes: Axes<'_> = ("milliseconds into the freeze", 10, [&x_label, &y_label]);
            add(
                part,
                true,
                lines(&format!("{family}: {what}"), &traced, axes)?,
            );
        }
    }
    Ok(plots)
}

fn picture(title: &str, height: i32, paint: &dyn Fn(&Canvas<'_>) -> Result<()>) -> Result<String> {
    let mut svg = String::new();
    let size = (WIDTH as u32, height as u32);
    let canvas = SVGBackend::with_string(&mut svg, size).into_drawing_area();
    canvas.fill(&WHITE)?;
    canvas.draw_text(title, &font(18, HPos::Left), (4, TITLE / 2))?;
    paint(&canvas)?;
    canvas.present()?;
    drop(canvas);
    Ok(svg)
}

fn font(size: i32, side: HPos) -> TextStyle<'static> {
    let style = ("sans-serif", size).into_font().color(&INK);
    style.pos(Pos::new(side, VPos::Center))
}

/// A panel of bars for each column, wrapped so that none is too narrow for its labels.
fn bars(title: &str, grid: &Grid<'_>) -> Result<String> {
    let bands = grid.columns.len().div_ceil(6);
    let across = grid.columns.len().div_ceil(bands) as i32;
    let panel = (WIDTH - NAMES) / across;
    let band = ROW * (grid.contenders.len() as i32 + 1) + 10;
    picture(title, TITLE + band * bands as i32, &|canvas| {
        for (index, column) in (0..).zip(&grid.columns) {
            let left = NAMES + panel * (index % across);
            let top = TITLE + band * (index / across) + ROW / 2;
            canvas.draw_text(column.heading, &font(15, HPos::Left), (left, top))?;
            let figures = grid
                .contenders
                .iter()
                .filter_map(|name| column.figure(name));
            let longest = figures.fold(f64::MIN_POSITIVE, |most, figure| most.max(figure.high));
            let x = |value: f64| left + (value / longest * f64::from(panel - 72)) as i32;
            for (y, name) in (1..).map(|row| top + ROW * row).zip(&grid.contenders) {
                if left == NAMES {
                    canvas.draw_text(short_name(name), &font(15, HPos::Right), (NAMES - 8, y))?;
                }
                let Some(Spread { median, low, high }) = column.figure(name) else {
                    continue;
                };
                let colour = rgb(if is_ours(name) { 0x4c8fe0 } else { 0xb9bfc9 });
                let corners = [(left, y - 7), (x(median) + 1, y + 7)];
                canvas.draw(&Rectangle::new(corners, colour.filled()))?;
                canvas.draw(&PathElement::new([(x(low), y), (x(high), y)], INK))?;
                let label = column.metric.unit().show(median);
                canvas.draw_text(&label, &font(14, HPos::Left), (x(high) + 5, y))?;
            }
        }
        Ok(())
    })
}

/// Time against threads, on a logarithmic scale.
fn sweep(title: &str, grid: &Grid<'_>) -> Result<String> {
    let line = |name| {
        let points = grid.columns.iter().enumerate().filter_map(|(x, column)| {
            let Spread { median, low, high } = column.figure(name).filter(|f| f.low > 0.0)?;
            Some((x as f64, [low, median, high].map(f64::log2)))
        });
        (name, points.collect())
    };
    let x_label = |x: &f64| match grid.columns.get(x.round() as usize) {
        Some(column) if (x - x.round()).abs() < 0.01 => column.workload.threads.to_string(),
        _ => String::new(),
    };
    let y_label = |y: &f64| Unit::Nanos.show(y.exp2());
    let axes: Axes<'_> = ("threads", grid.columns.len() + 1, [&x_label, &y_label]);
    let all = grid.contenders.iter().copied().map(line).collect_vec();
    lines(&format!("{title}, log scale"), &all, axes)
}

fn extent(values: impl Iterator<Item = f64>) -> Range<f64> {
    let (low, high) = values.minmax().into_option().unwrap_or_default();
    let margin = if low < high { (high - low) * 0.03 } else { 1.0 };
    low - margin..high + margin
}

fn lines(title: &str, lines: &[Line<'_>], axes: Axes<'_>) -> Result<String> {
    let (x_title, x_ticks, [x_label, y_label]) = axes;
    let points = || lines.iter().flat_map(|line| &line.1);
    picture(title, 360, &|canvas| {
        let (xs, ys) = (points().map(|p| p.0), points().flat_map(|p| p.1));
        let mut chart = ChartBuilder::on(canvas)
            .margin_top(TITLE + 6)
            .margin_right(NAMES + 50)
            .x_label_area_size(44)
            .y_label_area_size(80)
            .build_cartesian_2d(extent(xs), extent(ys))?;
        (chart.configure_mesh().max_light_lines(0))
            .bold_line_style(rgb(0xdfe3ea))
            .label_style(("sans-serif", 15))
            .x_desc(x_title)
            .x_labels(x_ticks)
            .x_label_formatter(x_label)
            .y_labels(8)
            .y_label_formatter(y_label)
            .draw()?;
        let mut ends = Vec::new();
        for ((name, points), colour) in lines.iter().zip(PALETTE.map(rgb).into_iter().cycle()) {
            let medians = points.iter().map(|&(x, y)| (x, y[1]));
            let ranges = points.iter().map(|&(x, y)| [(x, y[0]), (x, y[2])]);
            chart.draw_series(LineSeries::new(medians.clone(), colour.stroke_width(2)))?;
            chart.draw_series(ranges.map(|range| PathElement::new(range, colour)))?;
            let end = medians.rev().map(|end| chart.backend_coord(&end)).next();
            ends.extend(end.map(|end| (end, short_name(name), colour)));
        }
        // Each name stands beside its line's end, moved as far as its neighbours need.
        ends.sort_by_key(|end| end.0.1);
        let (x, mut floor) = (WIDTH - NAMES - 15, 320);
        for (above, &(end, name, colour)) in ends.iter().enumerate().rev() {
            let y = end.1.max(TITLE + 12 + 16 * above as i32).min(floor);
            canvas.draw(&PathElement::new([end, (x - 4, y)], colour.mix(0.35)))?;
            canvas.draw_text(name, &font(15, HPos::Left).color(&colour), (x, y))?;
            floor = y - 16;
        }
        Ok(())
    })
}
