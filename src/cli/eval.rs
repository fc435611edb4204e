//! `airsweep eval`

use arrow_array::{Array, RecordBatch};
use serde_json::Value as Json;

use super::arguments::{BackendName, ThreadArguments, open_sweep, plan_with};
use super::{console, process};
use crate::contract::Status;
use crate::error::{Error, Result};
use crate::plan::Sweep;
use crate::writer::{json_cell, json_rows};

const MAX_POINTS: u64 = 100_000;
/// Up to this many points stand side by side, with a line for each column.
const MAX_SIDE_BY_SIDE: usize = 6;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A model that `airsweep models` lists, or a small sweep file, NAME.toml
    model: String,
    /// A value, a list such as 5,10,20, or a range such as '{from=1,to=9}'
    #[arg(value_name = "NAME=VALUE")]
    settings: Vec<String>,
    /// Print a JSON list with an object for each point, with all digits
    #[arg(long)]
    json: bool,
    /// The outputs to print [default: *, which stands for the model's default outputs]
    #[arg(long, value_name = "NAME,…", value_delimiter = ',')]
    outputs: Vec<String>,
    /// Where to solve the points
    #[arg(long, value_enum, default_value = "cpu")]
    backend: BackendName,
    #[command(flatten)]
    threads: ThreadArguments,
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let is_file = arguments.model.to_ascii_lowercase().ends_with(".toml");
    let mut sweep =
        if is_file { open_sweep(arguments.model.as_ref(), &[])? } else { Sweep::for_model(&arguments.model) };
    (sweep.omits_constants, sweep.models) = (true, process::own_models().to_vec());
    if !arguments.outputs.is_empty() {
        sweep.outputs(&arguments.outputs);
    }
    let plan = plan_with(sweep, &arguments.settings)?;
    if plan.points() > MAX_POINTS {
        return Err(Error::input(format!(
            "that is {} points; for more than {MAX_POINTS}, use `airsweep run`",
            plan.points()
        )));
    }
    let (batch, summary) = plan.collect(&arguments.threads.options(arguments.backend))?;
    if summary.count(Status::Ok) < summary.rows() || summary.cautions().next().is_some() || !summary.notes().is_empty()
    {
        console::note(&summary.to_string());
    }
    console::print(&if arguments.json { format!("{:#}\n", json_rows(&batch)) } else { text_table(&batch) })
}

fn cell_text(cell: &Json) -> String {
    match cell {
        Json::Null => "-".into(),
        Json::String(text) => text.clone(),
        Json::Number(number) if number.is_f64() => console::rounded(number.as_f64().unwrap_or_default(), 7),
        Json::Array(items) => items.iter().map(cell_text).collect::<Vec<_>>().join(" "),
        other => other.to_string(),
    }
}

fn text_table(batch: &RecordBatch) -> String {
    let column = |(field, array): (&arrow_schema::FieldRef, &arrow_array::ArrayRef)| -> Vec<String> {
        std::iter::once(field.name().clone())
            .chain((0..array.len()).map(|row| cell_text(&json_cell(array, row))))
            .collect()
    };
    let columns: Vec<Vec<String>> =
        batch.schema_ref().fields().iter().zip(batch.columns()).skip(1).map(column).collect();
    if batch.num_rows() <= MAX_SIDE_BY_SIDE {
        return console::table(&columns);
    }
    let rows: Vec<Vec<String>> =
        (0..=batch.num_rows()).map(|row| columns.iter().map(|column| column[row].clone()).collect()).collect();
    console::table(&rows)
}
