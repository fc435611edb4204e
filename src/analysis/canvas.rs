//! Drawing to SVG or PNG in one style, with a font that is built in.

use std::path::Path;

use plotters::coord::Shift;
use plotters::prelude::*;

use super::scale::Scale;
use crate::error::{Error, Result};

/// Okabe and Ito's colours, which stay apart under colour blindness.
pub(crate) const PALETTE: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(230, 159, 0),
    RGBColor(0, 158, 115),
    RGBColor(213, 94, 0),
    RGBColor(204, 121, 167),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];
const FONT: &str = "sans-serif";
/// A PNG is drawn at this many times its size and averaged down, which smooths its lines.
const OVERSAMPLING: u32 = 2;

pub(crate) type Drawn<B, T = ()> = Result<T, DrawingAreaErrorKind<<B as DrawingBackend>::ErrorType>>;
pub(crate) type Chart<'a, B> = ChartContext<'a, B, Cartesian2d<Scale, Scale>>;

pub(crate) trait Picture {
    fn draw<B: DrawingBackend>(&self, area: &DrawingArea<B, Shift>, pen: Pen) -> Drawn<B>;
}

/// Turns sizes in the finished picture's pixels into the canvas's.
#[derive(Clone, Copy)]
pub(crate) struct Pen(u32);

impl Pen {
    pub fn px(self, pixels: u32) -> u32 {
        pixels * self.0
    }

    pub fn font(self, size: u32) -> TextStyle<'static> {
        (FONT, self.px(size)).into_font().color(&RGBColor(34, 34, 34))
    }

    /// An empty chart with its axes. `left` is the room for the y axis's labels.
    pub fn chart<'a, B: DrawingBackend>(
        self,
        area: &'a DrawingArea<B, Shift>,
        title: &str,
        (x, y): (Scale, Scale),
        (x_label, y_label): (&str, &str),
        left: u32,
    ) -> Drawn<B, Chart<'a, B>> {
        let mut builder = ChartBuilder::on(area);
        builder.margin(self.px(16)).x_label_area_size(self.px(48)).y_label_area_size(self.px(left));
        if !title.is_empty() {
            builder.caption(title, self.font(21));
        }
        let mut chart = builder.build_cartesian_2d(x, y)?;
        chart
            .configure_mesh()
            .x_desc(x_label)
            .y_desc(y_label)
            .label_style(self.font(16))
            .axis_desc_style(self.font(18))
            .axis_style(BLACK.stroke_width(self.px(1)))
            .set_all_tick_mark_size(self.px(5))
            .light_line_style(TRANSPARENT)
            .bold_line_style(RGBColor(230, 230, 230).stroke_width(self.px(1)))
            .draw()?;
        Ok(chart)
    }

    pub fn swatch(self, (x, y): (i32, i32), style: ShapeStyle) -> Rectangle<(i32, i32)> {
        let (width, half_height) = (self.px(18) as i32, self.px(4) as i32);
        Rectangle::new([(x, y - half_height), (x + width, y + half_height)], style)
    }

    pub fn legend<'a, B: DrawingBackend + 'a>(
        self,
        chart: &mut Chart<'a, B>,
        position: SeriesLabelPosition,
    ) -> Drawn<B> {
        let mut labels = chart.configure_series_labels();
        labels.position(position).label_font(self.font(16)).margin(self.px(8)).legend_area_size(self.px(26));
        labels.background_style(WHITE.mix(0.9)).draw()
    }
}

/// Whether `path` names a PNG, and not an SVG.
pub(crate) fn is_png(path: &Path) -> Result<bool> {
    match path.extension().map(|ending| ending.to_ascii_lowercase()) {
        Some(ending) if ending == "png" || ending == "svg" => Ok(ending == "png"),
        _ => Err(Error::input(format!("{} must end in .svg or .png", path.display()))),
    }
}

pub(crate) fn render(picture: &impl Picture, path: &Path, (width, height): (u32, u32)) -> Result<Vec<u8>> {
    fn paint<B: DrawingBackend>(picture: &impl Picture, backend: B, pen: Pen) -> Result<()> {
        let area = backend.into_drawing_area();
        let drawn = area.fill(&WHITE).and_then(|()| picture.draw(&area, pen)).and_then(|()| area.present());
        drawn.map_err(|cause| Error::failure(format!("cannot draw the picture: {cause}")))
    }
    plotters::style::register_font(FONT, FontStyle::Normal, dejavu::sans::regular())
        .map_err(|_| Error::failure("cannot load the built-in font"))?;
    if !is_png(path)? {
        let mut text = String::new();
        paint(picture, SVGBackend::with_string(&mut text, (width, height)), Pen(1))?;
        return Ok(text.into_bytes());
    }
    let large = (width * OVERSAMPLING, height * OVERSAMPLING);
    let mut pixels = vec![0; (3 * large.0 * large.1) as usize];
    paint(picture, BitMapBackend::with_buffer(&mut pixels, large), Pen(OVERSAMPLING))?;

    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, width, height);
    encoder.set_color(png::ColorType::Rgb);
    let written =
        encoder.write_header().and_then(|mut writer| writer.write_image_data(&averaged_down(&pixels, width, height)));
    written.map_err(|cause| Error::failure(format!("cannot encode the picture: {cause}")))?;
    Ok(file)
}

fn averaged_down(pixels: &[u8], width: u32, height: u32) -> Vec<u8> {
    let average = |index: u32| {
        let (channel, x, y) = (index % 3, index / 3 % width * OVERSAMPLING, index / 3 / width * OVERSAMPLING);
        let sample = |part: u32| {
            pixels
                [(((y + part / OVERSAMPLING) * width * OVERSAMPLING + x + part % OVERSAMPLING) * 3 + channel) as usize]
        };
        ((0..OVERSAMPLING.pow(2)).map(|part| u32::from(sample(part))).sum::<u32>() / OVERSAMPLING.pow(2)) as u8
    };
    (0..3 * width * height).map(average).collect()
}
