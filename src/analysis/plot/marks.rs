//! What is drawn over the lines or dots: a limit, the rows that have a caution, and a front.

use std::collections::BTreeMap;

use plotters::prelude::*;

use super::Frame;
use crate::analysis::canvas::{Chart, Drawn, Pen};
use crate::analysis::scale::Scale;
use crate::error::Result;

/// Of the marks in one of so many cells across and up, only the first is drawn.
const CELLS: (usize, usize) = (70, 45);
const LIMIT: RGBColor = RGBColor(200, 30, 30);
const DASHES: usize = 60;

pub(super) struct Marks {
    limit: Option<f64>,
    cautions: Vec<(f64, f64)>,
    front: Vec<(f64, f64)>,
}

impl Marks {
    pub fn find(frame: &Frame, (x, y): &(Scale, Scale)) -> Result<Self> {
        let (mut cautions, mut front) = (BTreeMap::new(), BTreeMap::new());
        if frame.caution.is_some() || !frame.front.is_empty() {
            frame.source.for_each_numbered(|place, row| {
                let at = (frame.axes[0].coordinate(row), frame.axes[1].coordinate(row));
                let (cell, is_shown) = ((x.bin(at.0, CELLS.0), y.bin(at.1, CELLS.1)), !at.0.is_nan() && !at.1.is_nan());
                if is_shown && frame.is_cautioned(row) {
                    cautions.entry(cell).or_insert(at);
                }
                if is_shown && frame.front.binary_search(&place).is_ok() {
                    front.entry(cell).or_insert(at);
                }
                Ok(())
            })?;
        }
        let limit = frame.request.limit.map(|limit| frame.axes[1].place(limit));
        Ok(Self { limit, cautions: cautions.into_values().collect(), front: front.into_values().collect() })
    }

    pub fn is_empty(&self) -> bool {
        self.limit.is_none() && self.cautions.is_empty() && self.front.is_empty()
    }

    pub fn draw<'a, B: DrawingBackend + 'a>(&self, chart: &mut Chart<'a, B>, x: &Scale, pen: Pen) -> Drawn<B> {
        let middle = move |(x, y): (i32, i32)| (x + pen.px(9) as i32, y);
        if let Some(limit) = self.limit {
            let (stroke, at) = (LIMIT.stroke_width(pen.px(2)), |dashes: f64| (x.at(dashes / DASHES as f64), limit));
            let dashes = (0..DASHES).map(|dash| PathElement::new([at(dash as f64), at(dash as f64 + 0.6)], stroke));
            chart
                .draw_series(dashes)?
                .label("limit")
                .legend(move |(x, y)| PathElement::new([(x, y), (x + pen.px(18) as i32, y)], stroke));
        }
        if !self.cautions.is_empty() {
            let stroke = BLACK.mix(0.7).stroke_width(pen.px(1));
            let crosses = self.cautions.iter().map(|&at| Cross::new(at, pen.px(3), stroke));
            chart.draw_series(crosses)?.label("caution").legend(move |at| Cross::new(middle(at), pen.px(3), stroke));
        }
        if !self.front.is_empty() {
            let stroke = BLACK.stroke_width(pen.px(2));
            let rings = self.front.iter().map(|&at| Circle::new(at, pen.px(6), stroke));
            chart
                .draw_series(rings)?
                .label("Pareto front")
                .legend(move |at| Circle::new(middle(at), pen.px(6), stroke));
        }
        Ok(())
    }
}
