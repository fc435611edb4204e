//! Sobol indices as bars, the largest on top.

use std::path::Path;

use plotters::coord::Shift;
use plotters::prelude::*;

use super::{Ranking, SensitivityMethod};
use crate::analysis::canvas::{Drawn, PALETTE, Pen, Picture, render};
use crate::analysis::scale::Scale;
use crate::error::{Result, shortened};
use crate::files::PendingFile;

impl Ranking {
    /// Draws the indices as bars, to `NAME.svg` or `NAME.png`.
    pub fn save_chart(&self, path: impl AsRef<Path>, overwrite: bool) -> Result<()> {
        let picture = render(self, path.as_ref(), (900, 150 + 50 * self.effects.len() as u32))?;
        PendingFile::save(path.as_ref(), overwrite, &picture)
    }
}

impl Picture for Ranking {
    fn draw<B: DrawingBackend>(&self, area: &DrawingArea<B, Shift>, pen: Pen) -> Drawn<B> {
        let names: Vec<String> = self.effects.iter().rev().map(|effect| shortened(&effect.parameter)).collect();
        let longest = names.iter().map(|name| name.chars().count()).max().unwrap_or(0) as u32;
        let highest =
            self.effects.iter().map(|effect| effect.total_high.max(effect.first_order_high)).fold(1.0, f64::max);
        let of = if self.logarithmic { "the logarithm of " } else { "" };
        let title = format!("Sensitivity of {of}{}", shortened(&self.output));
        let scales = (Scale::linear(0.0, highest), Scale::categories(names));
        let mut chart = pen.chart(area, &title, scales, ("Share of the variance", ""), 20 + 9 * longest.min(40))?;

        for (series, (label, colour)) in [("total", PALETTE[0]), ("first order", PALETTE[1])].into_iter().enumerate() {
            if series == 0 && self.method == SensitivityMethod::GivenData {
                continue;
            }
            let bars = self.effects.iter().rev().enumerate().map(|(place, effect)| {
                let values = [
                    [effect.total, effect.total_low, effect.total_high],
                    [effect.first_order, effect.first_order_low, effect.first_order_high],
                ];
                (place as f64 + 0.18 - 0.36 * series as f64, values[series].map(|value| value.max(0.0)))
            });
            let bar = |(y, [value, ..]): (f64, [f64; 3])| {
                Rectangle::new([(0.0, y - 0.17), (value, y + 0.17)], colour.filled())
            };
            chart.draw_series(bars.clone().map(bar))?.label(label).legend(move |at| pen.swatch(at, colour.filled()));
            chart.draw_series(
                bars.map(|(y, [_, low, high])| PathElement::new([(low, y), (high, y)], BLACK.stroke_width(pen.px(1)))),
            )?;
        }
        pen.legend(&mut chart, SeriesLabelPosition::LowerRight)
    }
}
