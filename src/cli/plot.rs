//! `airsweep plot`

use std::path::PathBuf;

use crate::Result;

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("colors").multiple(true))]
pub(super) struct Arguments {
    /// Result files, datasets, or any tables in CSV or Parquet
    #[arg(value_name = "RESULTS", required = true)]
    results: Vec<PathBuf>,
    /// The column along the bottom. Without -x and -y, a mesh or a LAN is drawn as a network
    #[arg(short, value_name = "COLUMN", requires = "y")]
    x: Option<String>,
    /// The column up the side
    #[arg(short, value_name = "COLUMN", requires = "x")]
    y: Option<String>,
    /// The picture to write: NAME.svg or NAME.png
    #[arg(short, long, value_name = "FILE")]
    out: PathBuf,
    /// Draw a line for each value of these columns
    #[arg(long, value_name = "COLUMN,…", value_delimiter = ',', requires = "x")]
    by: Vec<String>,
    /// Draw a heat map of this column, or colour a network's nodes and links by it
    #[arg(long, value_name = "COLUMN", conflicts_with = "by", group = "colors")]
    color: Option<String>,
    /// Colour a network's links by this column instead
    #[arg(long, value_name = "COLUMN", conflicts_with = "x", group = "colors")]
    link_color: Option<String>,
    /// Draw only the rows that meet this condition
    #[arg(long = "where", value_name = "CONDITION")]
    filter: Option<String>,
    /// Make the x axis logarithmic
    #[arg(long, requires = "x")]
    log_x: bool,
    /// Make the y axis logarithmic
    #[arg(long, requires = "y")]
    log_y: bool,
    /// Make the colours logarithmic
    #[arg(long, requires = "colors")]
    log_color: bool,
    /// Mark the rows that `pareto` keeps, with this as a column in which more is better
    #[arg(long, alias = "maximise", value_name = "COLUMN", value_delimiter = ',', requires = "x")]
    maximize: Vec<String>,
    /// The same, for a column in which less is better
    #[arg(long, alias = "minimise", value_name = "COLUMN", value_delimiter = ',', requires = "x")]
    minimize: Vec<String>,
    /// Draw a limit at this value of y, in the column's own unit
    #[arg(long, value_name = "Y", requires = "y", allow_negative_numbers = true)]
    limit: Option<f64>,
    /// The caption of x. For a column of seconds, (ms) or (us) in it sets the unit of the ticks
    #[arg(long, value_name = "TEXT", requires = "x")]
    x_label: Option<String>,
    /// The caption of y
    #[arg(long, value_name = "TEXT", requires = "y")]
    y_label: Option<String>,
    /// The caption of the colours
    #[arg(long, value_name = "TEXT", requires = "colors")]
    color_label: Option<String>,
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

    let plot = match (&arguments.x, &arguments.y) {
        (Some(x), Some(y)) => Plot::new(&arguments.results[0], x, y),
        _ => Plot::network(&arguments.results[0]),
    };
    let plot = plot
        .logarithmic(arguments.log_x, arguments.log_y, arguments.log_color)
        .title(&arguments.title)
        .size(arguments.width, arguments.height);
    let plot = arguments.by.iter().map(String::as_str).fold(plot, Plot::by);
    let plot = arguments.results[1..].iter().fold(plot, Plot::and);
    let plot = arguments.maximize.iter().map(String::as_str).fold(plot, Plot::maximize);
    let plot = arguments.minimize.iter().map(String::as_str).fold(plot, Plot::minimize);
    let plot = arguments.limit.into_iter().fold(plot, Plot::limit);
    let plot = arguments.x_label.as_deref().into_iter().fold(plot, Plot::x_label);
    let plot = arguments.y_label.as_deref().into_iter().fold(plot, Plot::y_label);
    let plot = arguments.color_label.as_deref().into_iter().fold(plot, Plot::color_label);
    let plot = arguments.color.as_deref().into_iter().fold(plot, Plot::color);
    let plot = arguments.link_color.as_deref().into_iter().fold(plot, Plot::link_color);
    let plot = arguments.filter.as_deref().into_iter().fold(plot, Plot::filter);
    plot.save(&arguments.out, arguments.overwrite).map(|warnings| super::console::warn_of(&warnings))
}

#[cfg(not(feature = "plot"))]
pub(super) fn run(_: &Arguments) -> Result<()> {
    Err(crate::Error::left_out("plot", "drawing"))
}
