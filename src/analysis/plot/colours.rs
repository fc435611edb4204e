//! The colours that stand for values, and the bar that is their key.

use plotters::coord::Shift;
use plotters::prelude::*;

use crate::analysis::canvas::{Drawn, Pen};
use crate::analysis::scale::Scale;

pub(super) const COLOURS: usize = 96;
const BAR_WIDTH: u32 = 135;

pub(super) fn of_level(level: usize) -> RGBColor {
    ViridisRGB::get_color(level as f64 / (COLOURS - 1) as f64)
}

/// What is left of an area, and the room for a bar on its right.
pub(super) fn split_off_bar<B: DrawingBackend>(
    area: &DrawingArea<B, Shift>,
    pen: Pen,
) -> (DrawingArea<B, Shift>, DrawingArea<B, Shift>) {
    area.split_horizontally(area.dim_in_pixel().0 - pen.px(BAR_WIDTH))
}

pub(super) fn draw_bar<B: DrawingBackend>(
    area: &DrawingArea<B, Shift>,
    pen: Pen,
    values: &Scale,
    caption: &str,
    title: &str,
) -> Drawn<B> {
    let mut bar =
        pen.chart(area, title, (Scale::categories(vec![String::new()]), values.clone()), ("", caption), 80)?;
    let height = |level: usize| values.at(level as f64 / COLOURS as f64);
    let band = |level| Rectangle::new([(-0.5, height(level)), (0.5, height(level + 1))], of_level(level).filled());
    bar.draw_series((0..COLOURS).map(band)).map(drop)
}
