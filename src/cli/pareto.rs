//! `airsweep pareto`

use std::path::PathBuf;

use super::console;
use crate::{Pareto, Result};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// Result files, datasets, or any tables in CSV or Parquet
    #[arg(value_name = "RESULTS", required = true)]
    results: Vec<PathBuf>,
    /// A column in which more is better
    #[arg(long, alias = "maximise", value_name = "COLUMN", value_delimiter = ',')]
    maximize: Vec<String>,
    /// A column in which less is better
    #[arg(long, alias = "minimise", value_name = "COLUMN", value_delimiter = ',')]
    minimize: Vec<String>,
    /// Find a front for each value of these columns
    #[arg(long, value_name = "COLUMN,…", value_delimiter = ',')]
    by: Vec<String>,
    /// Look only at the rows that meet this condition
    #[arg(long = "where", value_name = "CONDITION")]
    filter: Option<String>,
    /// NAME.parquet, NAME.csv, or - for CSV on standard output
    #[arg(short, long, value_name = "FILE", default_value = "-")]
    out: PathBuf,
    /// Replace the file if it exists
    #[arg(long)]
    overwrite: bool,
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let mut pareto = arguments.results[1..].iter().fold(Pareto::new(&arguments.results[0]), Pareto::and);
    pareto = arguments.maximize.iter().map(String::as_str).fold(pareto, Pareto::maximize);
    pareto = arguments.minimize.iter().map(String::as_str).fold(pareto, Pareto::minimize);
    pareto = arguments.by.iter().map(String::as_str).fold(pareto, Pareto::by);
    let front = arguments.filter.as_deref().into_iter().fold(pareto, Pareto::filter).run()?;
    console::warn_of(&front.warnings);
    front.save(&arguments.out, arguments.overwrite)
}
