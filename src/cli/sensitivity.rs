//! `airsweep sensitivity`

use std::path::PathBuf;

use super::console;
use crate::analysis::sensitivity::{self, Effect};
use crate::error::Result;
use crate::files::PendingFile;
use crate::reader::ResultReader;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The results of a Saltelli sample or a full grid
    #[arg(value_name = "RESULTS")]
    results: PathBuf,
    /// The column whose variance is shared out
    #[arg(long, value_name = "NAME")]
    output: String,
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
    let found = sensitivity::analyse(&ResultReader::open(&arguments.results)?, &arguments.output)?;
    found.warnings.iter().for_each(|warning| console::warn(warning));
    if let Some(path) = &arguments.chart {
        PendingFile::save(path, arguments.overwrite, &sensitivity::chart(&found, path)?)?;
    }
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
    console::print(&console::table(&rows))
}
