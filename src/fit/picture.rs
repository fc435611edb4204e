//! A fit's trial as a picture: delay against utilisation, with the trace as dots and the fit as lines.

use std::path::Path;

use plotters::coord::Shift;
use plotters::prelude::*;

use super::{Fit, QueueTrial};
use crate::analysis::canvas::{self, Drawn, PALETTE, Pen, Picture};
use crate::analysis::scale::Scale;
use crate::error::Result;

const SIZE: (u32, u32) = (900, 560);

impl Fit {
    /// The delays of [`Self::queues`] as a picture: the bytes of an SVG or a PNG file, as the ending of `path` says.
    pub fn picture(&self, path: impl AsRef<Path>) -> Result<Vec<u8>> {
        canvas::render(&Delays(&self.queues), path.as_ref(), SIZE)
    }
}

struct Delays<'a>(&'a [QueueTrial]);

fn range(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::INFINITY, f64::NEG_INFINITY), |(from, to), value| (from.min(value), to.max(value)))
}

impl Picture for Delays<'_> {
    fn draw<B: DrawingBackend>(&self, area: &DrawingArea<B, Shift>, pen: Pen) -> Drawn<B> {
        let loads = range(self.0.iter().map(|trial| trial.utilisation));
        let delays = self.0.iter().flat_map(|trial| [Some(trial.trace_delay_s), trial.fit_delay_s]);
        let delays = range(delays.flatten().map(f64::log10));
        let scales =
            (Scale::linear(loads.0, loads.1).padded(0.04), Scale::logarithmic(delays.0, delays.1).padded(0.06));
        let title = "The trace and its fit in the same queue";
        let mut chart = pen.chart(area, title, scales, ("Utilisation", "Mean delay (s)"), 80)?;
        for (trials, colour) in self.0.chunk_by(|a, b| a.buffer == b.buffer).zip(PALETTE) {
            let dot = |trial: &QueueTrial| {
                Circle::new((trial.utilisation, trial.trace_delay_s.log10()), pen.px(5), colour.filled())
            };
            chart
                .draw_series(trials.iter().map(dot))?
                .label(format!("trace, buffer = {}", trials[0].buffer))
                .legend(move |(x, y)| Circle::new((x + pen.px(9) as i32, y), pen.px(5), colour.filled()));
            let line = trials.iter().filter_map(|trial| Some((trial.utilisation, trial.fit_delay_s?.log10())));
            let stroke = colour.stroke_width(pen.px(2));
            chart
                .draw_series([PathElement::new(line.collect::<Vec<_>>(), stroke)])?
                .label(format!("fit, buffer = {}", trials[0].buffer))
                .legend(move |(x, y)| PathElement::new([(x, y), (x + pen.px(18) as i32, y)], stroke));
        }
        pen.legend(&mut chart, SeriesLabelPosition::UpperLeft)
    }
}
