//! A heat map: the mean of a column in each cell, with the bistable cells outlined, and those that have a caution.

use plotters::coord::Shift;
use plotters::prelude::*;

use super::Frame;
use super::colours::{self, COLOURS};
use crate::analysis::canvas::{Drawn, Pen, Picture};
use crate::analysis::scale::Scale;
use crate::error::Result;

const BINS: [usize; 2] = [240, 160];
const OUTLINES: [(&str, RGBColor); 2] = [("caution", RGBColor(230, 159, 0)), ("bistable", RGBColor(255, 60, 60))];
/// An axis with no more values than this has a tick at each, and one with up to twice as many at every other.
const MAX_TICKS: usize = 12;

#[derive(Clone, Copy, Default)]
struct Mean {
    count: f64,
    value: f64,
}

impl Mean {
    fn add(&mut self, value: f64) {
        self.count += 1.0;
        self.value += (value - self.value) / self.count;
    }
}

/// A bin that holds rows, stretched to meet its neighbours, so that a coarse grid leaves no gaps.
struct Strip {
    bin: usize,
    centre: f64,
    from: f64,
    to: f64,
}

pub(super) struct HeatMap<'a> {
    frame: &'a Frame<'a>,
    strips: [Vec<Strip>; 2],
    /// Each cell's mean, and whether any of its rows has a caution, or is bistable.
    cells: Vec<(Mean, [bool; 2])>,
}

fn strips(positions: &[Mean], scale: &Scale) -> Vec<Strip> {
    let held: Vec<(usize, f64)> = positions
        .iter()
        .enumerate()
        .filter(|(_, mean)| mean.count > 0.0)
        .map(|(bin, mean)| (bin, mean.value))
        .collect();
    let strip = |(index, &(bin, centre)): (usize, &(usize, f64))| {
        let reach =
            |other: Option<usize>| other.and_then(|other| held.get(other)).map(|other| 0.5 * (other.1 - centre).abs());
        let (below, above, whole) =
            (reach(index.checked_sub(1)), reach(Some(index + 1)), 0.5 * (scale.to - scale.from));
        Strip {
            bin,
            centre,
            from: centre - below.or(above).unwrap_or(whole),
            to: centre + above.or(below).unwrap_or(whole),
        }
    };
    held.iter().enumerate().map(strip).collect()
}

impl<'a> HeatMap<'a> {
    pub fn bin(frame: &'a Frame<'a>) -> Result<Self> {
        let scales = [frame.scale(0), frame.scale(1)];
        let mut positions = BINS.map(|bins| vec![Mean::default(); bins]);
        let mut cells = vec![(Mean::default(), [false; 2]); BINS[0] * BINS[1]];
        frame.source.for_each(|row| {
            let [x, y, value] = [0, 1, 2].map(|axis| frame.axes[axis].coordinate(row));
            if !x.is_nan() && !y.is_nan() {
                let (column, line) = (scales[0].bin(x, BINS[0]), scales[1].bin(y, BINS[1]));
                positions[0][column].add(x);
                positions[1][line].add(y);
                let (mean, [cautioned, bistable]) = &mut cells[column * BINS[1] + line];
                *cautioned |= frame.is_cautioned(row);
                *bistable |= frame.is_bistable(row);
                if !value.is_nan() {
                    mean.add(value);
                }
            }
            Ok(())
        })?;
        Ok(Self { frame, strips: [0, 1].map(|axis| strips(&positions[axis], &scales[axis])), cells })
    }

    fn cell(&self, column: &Strip, line: &Strip) -> (Mean, [bool; 2]) {
        self.cells[column.bin * BINS[1] + line.bin]
    }

    /// The edges between the cells of one of the [`OUTLINES`] and the others.
    fn outline(&self, kind: usize) -> Vec<[(f64, f64); 2]> {
        let [columns, lines] = &self.strips;
        let is_within = |x: usize, y: usize| {
            columns.get(x).zip(lines.get(y)).is_some_and(|(column, line)| self.cell(column, line).1[kind])
        };
        let mut edges = Vec::new();
        for (x, column) in columns.iter().enumerate() {
            for (y, line) in lines.iter().enumerate().filter(|&(y, _)| is_within(x, y)) {
                let sides = [
                    (is_within(x.wrapping_sub(1), y), [(column.from, line.from), (column.from, line.to)]),
                    (is_within(x + 1, y), [(column.to, line.from), (column.to, line.to)]),
                    (is_within(x, y.wrapping_sub(1)), [(column.from, line.from), (column.to, line.from)]),
                    (is_within(x, y + 1), [(column.from, line.to), (column.to, line.to)]),
                ];
                edges.extend(sides.into_iter().filter(|(is_shared, _)| !is_shared).map(|(_, edge)| edge));
            }
        }
        edges
    }
}

impl Picture for HeatMap<'_> {
    fn draw<B: DrawingBackend>(&self, area: &DrawingArea<B, Shift>, pen: Pen) -> Drawn<B> {
        let (map_area, bar_area) = colours::split_off_bar(area, pen);
        let [x, y] = [0, 1].map(|axis| match &self.strips[axis][..] {
            [] => self.frame.scale(axis),
            strips => {
                let swept =
                    strips.iter().step_by(strips.len().div_ceil(MAX_TICKS)).filter(|_| strips.len() <= 2 * MAX_TICKS);
                let scale = self.frame.scale(axis).between(strips[0].from, strips[strips.len() - 1].to);
                scale.with_ticks_at(swept.map(|strip| strip.centre).collect())
            }
        });
        let values = self.frame.scale(2);
        let mut chart =
            pen.chart(&map_area, &self.frame.title, (x, y), (&self.frame.caption(0), &self.frame.caption(1)), 70)?;
        for column in &self.strips[0] {
            let level = |line: &Strip| {
                Some(self.cell(column, line).0)
                    .filter(|mean| mean.count > 0.0)
                    .map(|mean| values.bin(mean.value, COLOURS))
            };
            let runs = self.strips[1].chunk_by(|a, b| level(a) == level(b));
            let block = |run: &[Strip]| {
                Some(Rectangle::new(
                    [(column.from, run[0].from), (column.to, run[run.len() - 1].to)],
                    colours::of_level(level(&run[0])?).filled(),
                ))
            };
            chart.draw_series(runs.filter_map(block))?;
        }
        let mut has_legend = false;
        for (kind, (label, colour)) in OUTLINES.into_iter().enumerate() {
            let (outline, stroke) = (self.outline(kind), colour.stroke_width(pen.px(2)));
            if !outline.is_empty() {
                let edges = outline.into_iter().map(|edge| PathElement::new(edge, stroke));
                chart.draw_series(edges)?.label(label).legend(move |at| pen.swatch(at, stroke));
                has_legend = true;
            }
        }
        if has_legend {
            pen.legend(&mut chart, SeriesLabelPosition::UpperRight)?;
        }

        let blank_title = if self.frame.title.is_empty() { "" } else { " " };
        colours::draw_bar(&bar_area, pen, &values, &self.frame.caption(2), blank_title)
    }
}
