//! `airsweep check`

mod errors;
mod twin;

use std::path::PathBuf;

use arrow_array::RecordBatch;
use clap::value_parser;
use serde_json::{Value as Json, json};

use self::errors::{Comparison, Miss, Pairs};
use self::twin::Study;
use super::arguments::ThreadArguments;
use super::console;
use crate::contract::Status;
use crate::engine::{Backend, Engine};
use crate::error::{Error, Location, Result};
use crate::plan::Plan;
use crate::reader::ResultReader;

/// The outputs that are compared, and whether their errors are relative. A simulation often sees no loss at all.
const OUTPUTS: [(&str, bool); 3] = [("throughput_mbps", true), ("delay_s", true), ("blocking_prob", false)];

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A Parquet file or a dataset of dcf-saturated, dcf-poisson or dcf-bursty
    #[arg(value_name = "RESULTS")]
    out: PathBuf,
    /// How many rows to simulate
    #[arg(long, value_name = "N", default_value_t = 64, value_parser = value_parser!(u32).range(1..=100_000))]
    rows: u32,
    /// The simulated time of each replication
    #[arg(long, value_name = "S", default_value_t = 100.0)]
    seconds: f64,
    /// The replications of each row
    #[arg(long, value_name = "N", default_value_t = 5)]
    replications: u32,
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
    let stored = ResultReader::open(&arguments.out)?;
    let source = Location::new(&arguments.out.display().to_string());
    let study = Study::new(stored.footer()?, source.clone())?;
    stored.incomplete.iter().for_each(|lack| console::warn(lack));
    let prefixes = std::iter::once(String::new()).chain(study.classes.iter().map(|class| format!("{class}_")));
    let outputs: Vec<(String, bool)> = prefixes
        .flat_map(|prefix| OUTPUTS.map(|(name, relative)| (format!("{prefix}{name}"), relative)))
        .filter(|(name, _)| stored.field(name).is_ok())
        .collect();
    if outputs.is_empty() {
        return Err(source.error(format!("it has none of the columns {}", OUTPUTS.map(|(name, _)| name).join(", "))));
    }
    let mut names: Vec<&str> = outputs.iter().map(|(name, _)| name.as_str()).collect();
    names.extend(stored.field("bistable").map(|_| "bistable"));
    let (sample, eligible) = study.sample(&stored, &names, arguments.rows as usize, arguments.seed.into())?;

    let parameters = study.parameters(&sample)?;
    let mut sweep = study.twin(parameters.clone())?;
    sweep
        .set("seconds", arguments.seconds)?
        .set("replications", arguments.replications)?
        .set("seed", arguments.seed)?;
    let simulated = simulate(&sweep.plan()?, &arguments.threads)?;
    let pairs = Pairs { sample: &sample, parameters: &parameters, simulated: &simulated };
    let comparisons: Vec<Comparison> =
        outputs.iter().filter_map(|(name, relative)| pairs.compare(name, *relative)).collect();
    if comparisons.is_empty() {
        return Err(source.error("the simulations delivered no frames to compare with; raise --seconds"));
    } else if let Some(fewest) =
        comparisons.iter().filter(|found| found.rows < sample.num_rows()).min_by_key(|found| found.rows)
    {
        let lacking = sample.num_rows() - fewest.rows;
        console::warn(&format!(
            "{lacking} rows have no simulated `{}` to compare with, and are left out",
            fewest.output
        ));
    }
    let drifting = pairs.column(&simulated, "drifting").into_iter().filter(|&flag| flag == 1.0).count();
    if drifting > 0 {
        console::warn(&format!("{drifting} of the simulations had not settled after their warm-up; raise --seconds"));
    }

    let sampled = sample.num_rows();
    if arguments.json {
        let report = json!({
            "model": study.model, "rows": stored.row_count, "eligible": eligible, "sampled": sampled,
            "drifting": drifting, "outputs": comparisons,
        });
        return console::print(&format!("{report:#}\n"));
    }
    let mut text = format!("{} against dcf-sim, on {sampled} of {} rows", study.model, stored.row_count);
    if (eligible as u64) < stored.row_count {
        text += &format!(" ({} failed or cannot be simulated)", stored.row_count - eligible as u64);
    }
    text += &format!("\n\n{}", summary_table(&comparisons));
    text.extend(comparisons.iter().map(|found| format!("\nworst in {}\n{}", found.output, worst_table(found))));
    console::print(&text)
}

fn simulate(plan: &Plan, threads: &ThreadArguments) -> Result<RecordBatch> {
    let bar = console::progress_bar(plan.points(), "points");
    let engine = Engine::new(plan, &threads.options(Backend::Cpu))?.observed_by(&bar);
    let mut batches = Vec::new();
    let summary = engine.for_each_batch(|batch| batches.push(batch));
    bar.finish_and_clear();
    let summary = summary?;
    match summary.count(Status::Ok) {
        0 => return Err(Error::input(format!("none of the rows could be simulated: {summary}"))),
        solved if solved < summary.rows() => console::warn(&format!("some rows could not be simulated: {summary}")),
        _ => {}
    }
    arrow_select::concat::concat_batches(&plan.schema(), &batches).map_err(Error::failure)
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
