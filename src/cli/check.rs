//! `airsweep check`

use std::path::PathBuf;

use clap::value_parser;
use serde_json::{Value as Json, json};

use super::arguments::ThreadArguments;
use super::console;
use crate::{Backend, Check, Comparison, Miss, Result};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A Parquet file or a dataset of a model that has a simulator
    #[arg(value_name = "RESULTS")]
    out: PathBuf,
    /// How many rows to simulate
    #[arg(long, value_name = "N", default_value_t = 64, value_parser = value_parser!(u32).range(1..=100_000))]
    rows: u32,
    /// The simulated time of each replication
    #[arg(long, value_name = "S", default_value_t = 100.0)]
    seconds: f64,
    /// The replications of each row [default: 5, or 200 with `time_s`]
    #[arg(long, value_name = "N")]
    replications: Option<u32>,
    /// The seed of the sample and of the simulations
    #[arg(long, default_value_t = 1)]
    seed: u32,
    /// Print JSON, with all digits
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    threads: ThreadArguments,
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let check = Check::new(&arguments.out).rows(arguments.rows).seconds(arguments.seconds);
    let check = arguments.replications.into_iter().fold(check, Check::replications).seed(arguments.seed);
    let report = check.run(&arguments.threads.options(Backend::Cpu).observer(console::progress("points")))?;
    console::warn_of(&report.warnings);
    if arguments.json {
        return console::print(&format!("{:#}\n", json!(report)));
    }
    let mut text =
        format!("{} against {}, on {} of {} rows", report.model, report.simulator, report.sampled, report.rows);
    if (report.eligible as u64) < report.rows {
        text += &format!(" ({} failed or cannot be simulated)", report.rows - report.eligible as u64);
    }
    text += &format!("\n\n{}", summary_table(&report.outputs));
    text.extend(report.outputs.iter().map(|found| format!("\nworst in {}\n{}", found.output, worst_table(found))));
    console::print(&text)
}

fn show_error(error: f64, relative: bool) -> String {
    match relative {
        _ if error.is_nan() => "-".into(),
        true => format!("{} %", console::rounded(100.0 * error, 3)),
        false => console::rounded(error, 3),
    }
}

fn summary_table(comparisons: &[Comparison]) -> String {
    let header = ["output", "median error", "worst error", "simulation's median ±"].map(String::from).to_vec();
    let row = |found: &Comparison| {
        let errors = [found.median_error, found.worst_error, found.median_ci95];
        [&[found.output.clone()][..], &errors.map(|error| show_error(error, found.relative))].concat()
    };
    console::table(&std::iter::once(header).chain(comparisons.iter().map(row)).collect::<Vec<_>>())
}

fn worst_table(found: &Comparison) -> String {
    let names = found.worst[0].parameters.keys().map(String::as_str);
    let header = ["point"].into_iter().chain(names).chain(["model", "simulation", "±", "error"]).map(String::from);
    let show = |value: &Json| match value {
        Json::String(word) => word.clone(),
        _ => value.as_f64().filter(|_| value.is_f64()).map_or(value.to_string(), |number| console::rounded(number, 5)),
    };
    let row = |miss: &Miss| {
        let mut cells = vec![miss.point.to_string()];
        cells.extend(miss.parameters.values().map(show));
        cells.extend([miss.model, miss.simulation].map(|value| console::rounded(value, 4)));
        cells.push(if miss.ci95.is_nan() { "-".into() } else { console::rounded(miss.ci95, 2) });
        cells.push(show_error(miss.error, found.relative));
        let notes = [(miss.bistable, "bistable"), (miss.drifting, "drifting")];
        cells.extend(notes.into_iter().filter(|(applies, _)| *applies).map(|(_, note)| note.into()));
        cells
    };
    console::table(&std::iter::once(header.collect()).chain(found.worst.iter().map(row)).collect::<Vec<_>>())
}
