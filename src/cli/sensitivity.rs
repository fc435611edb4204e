//! `airsweep sensitivity`

use std::path::PathBuf;

use super::console;
use crate::{Effect, Result, Sensitivity, SensitivityMethod};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Method {
    /// By the design where the sweep has one and no row has failed, and otherwise from the given data
    Auto,
    /// First-order and total indices, from a full grid or a Saltelli sample
    Design,
    /// First-order indices alone, from any rows
    GivenData,
}

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// Result files, datasets, or any tables in CSV or Parquet
    #[arg(value_name = "RESULTS", required = true)]
    results: Vec<PathBuf>,
    /// The column whose variance is shared out
    #[arg(long, value_name = "NAME")]
    output: String,
    /// The columns to rank [default: the parameters that vary, or all the other columns of a table]
    #[arg(long, value_name = "NAME,…", value_delimiter = ',')]
    inputs: Vec<String>,
    /// How to estimate the indices
    #[arg(long, value_enum, default_value = "auto")]
    method: Method,
    /// Take the output's logarithm
    #[arg(long)]
    log: bool,
    /// Print a JSON list in place of the table
    #[arg(long)]
    json: bool,
    /// Also draw the indices to NAME.svg or NAME.png
    #[arg(long, value_name = "FILE")]
    chart: Option<PathBuf>,
    /// Replace the chart if it exists
    #[arg(long)]
    overwrite: bool,
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let method = match arguments.method {
        Method::Auto => SensitivityMethod::Auto,
        Method::Design => SensitivityMethod::Design,
        Method::GivenData => SensitivityMethod::GivenData,
    };
    let study = Sensitivity::new(&arguments.results[0], &arguments.output).method(method).log(arguments.log);
    let study = arguments.results[1..].iter().fold(study, Sensitivity::and);
    let found = arguments.inputs.iter().map(String::as_str).fold(study, Sensitivity::input).run()?;
    console::warn_of(&found.warnings);
    #[cfg(feature = "plot")]
    arguments.chart.iter().try_for_each(|path| found.save_chart(path, arguments.overwrite))?;
    #[cfg(not(feature = "plot"))]
    arguments.chart.iter().try_for_each(|_| Err(crate::Error::left_out("plot", "--chart")))?;
    if arguments.json {
        return console::print(&format!("{:#}\n", serde_json::json!(found.effects)));
    }
    let interval = |low: f64, high: f64| match low {
        _ if low.is_nan() => "none".to_owned(),
        _ if low == high => "exact".to_owned(),
        _ => format!("{low:.4} to {high:.4}"),
    };
    let row = |effect: &Effect| {
        let (first, total) =
            (interval(effect.first_order_low, effect.first_order_high), interval(effect.total_low, effect.total_high));
        vec![
            effect.parameter.clone(),
            format!("{:.4}", effect.first_order),
            first,
            format!("{:.4}", effect.total),
            total,
        ]
    };
    let mut rows =
        vec![["parameter", "first_order", "95 % interval", "total", "95 % interval"].map(String::from).to_vec()];
    rows.extend(found.effects.iter().map(row));
    if found.method == SensitivityMethod::GivenData {
        rows.iter_mut().for_each(|row| row.truncate(3));
    }
    console::print(&console::table(&rows))
}
