//! `airsweep plot`

use std::path::PathBuf;

use crate::Result;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A result file or dataset
    #[arg(value_name = "RESULTS")]
    results: PathBuf,
    /// The column along the bottom
    #[arg(short, value_name = "COLUMN")]
    x: String,
    /// The column up the side
    #[arg(short, value_name = "COLUMN")]
    y: String,
    /// The picture to write: NAME.svg or NAME.png
    #[arg(short, long, value_name = "FILE")]
    out: PathBuf,
    /// Draw a line for each value of these columns
    #[arg(long, value_name = "COLUMN,…", value_delimiter = ',')]
    by: Vec<String>,
    /// Draw a heat map of this column
    #[arg(long, value_name = "COLUMN", conflicts_with = "by")]
    color: Option<String>,
    /// Draw only the rows that meet this condition
    #[arg(long = "where", value_name = "CONDITION")]
    filter: Option<String>,
    /// Make the x axis logarithmic
    #[arg(long)]
    log_x: bool,
    /// Make the y axis logarithmic
    #[arg(long)]
    log_y: bool,
    /// Make a heat map's colours logarithmic
    #[arg(long, requires = "color")]
    log_color: bool,
    /// A title above the picture
    #[arg(long, default_value = "", hide_default_value = true)]
    title: String,
    /// In pixels
    #[arg(long, default_value_t = 960, value_parser = clap::value_parser!(u32).range(400..=5000))]
    width: u32,
    /// In pixels
    #[arg(long, default_value_t = 600, value_parser = clap::value_parser!(u32).range(250..=5000))]
    height: u32,
    /// Replace the picture if it exists
    #[arg(long)]
    overwrite: bool,
}

#[cfg(feature = "plot")]
pub(super) fn run(arguments: &Arguments) -> Result<()> {
    use crate::Plot;

    let plot = Plot::new(&arguments.results, &arguments.x, &arguments.y)
        .logarithmic(arguments.log_x, arguments.log_y, arguments.log_color)
        .title(&arguments.title)
        .size(arguments.width, arguments.height);
    let plot = arguments.by.iter().map(String::as_str).fold(plot, Plot::by);
    let plot = arguments.color.as_deref().into_iter().fold(plot, Plot::color);
    let plot = arguments.filter.as_deref().into_iter().fold(plot, Plot::filter);
    plot.save(&arguments.out, arguments.overwrite).map(|warnings| super::console::warn_of(&warnings))
}

#[cfg(not(feature = "plot"))]
pub(super) fn run(_: &Arguments) -> Result<()> {
    Err(crate::Error::left_out("plot", "drawing"))
}
