//! Simulating a sample of a result's rows, to see how far its model is off.

mod comparison;
mod sample;

use std::path::PathBuf;
use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch, StringArray};
use comparison::Pairs;
pub use comparison::{Comparison, Miss};
use serde::Serialize;

use crate::contract::{Kind, Status};
use crate::engine::{Backend, Options};
use crate::error::{Error, Location, Result};
use crate::input::{Table, numbers};
use crate::plan::{Twin, declare_for, find_model, models_with_simulators};
use crate::reader::ResultReader;

/// The outputs that are compared, of a whole system or of its parts, and whether their errors are relative. A
/// simulation often sees no loss at all.
const OUTPUTS: [(&str, bool); 6] = [
    ("throughput_mbps", true),
    ("delivery_rate", true),
    ("delay_s", true),
    ("delay_p99_s", true),
    ("blocking_prob", false),
    ("loss_prob", false),
];

/// What `airsweep check` does: simulates some rows of a result, and compares.
///
/// ```
/// use airsweep::{Check, Destination, Options, Sweep};
///
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path().join("cells.parquet");
/// let plan = Sweep::for_model("dcf-saturated").set("stations", "5, 10, 20")?.plan()?;
/// plan.write(&Destination::new(&path), &Options::default())?;
/// let report = Check::new(&path).seconds(10.0).run(&Options::default())?;
/// assert!(report.outputs[0].median_error < 0.05);
/// # Ok::<(), airsweep::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Check {
    results: PathBuf,
    rows: u32,
    seconds: f64,
    replications: Option<u32>,
    seed: u32,
}

/// What a [`Check`] found.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct CheckReport {
    /// The model that was checked.
    pub model: String,
    /// The model that simulated it.
    pub simulator: String,
    /// The rows of the result.
    pub rows: u64,
    /// Those that were solved and can be simulated.
    pub eligible: usize,
    /// Those that were simulated.
    pub sampled: usize,
    /// The simulations that had not settled after their warm-up.
    pub drifting: usize,
    /// One for each output that both sides have.
    pub outputs: Vec<Comparison>,
    /// What the figures should be read with.
    #[serde(skip)]
    pub warnings: Vec<String>,
}

impl Check {
    /// `results` is a Parquet file or a dataset. By default 64 rows are simulated, 5 times for 100 s each, or with
    /// `time_s` 200 times.
    pub fn new(results: impl Into<PathBuf>) -> Self {
        Self { results: results.into(), rows: 64, seconds: 100.0, replications: None, seed: 1 }
    }

    /// Simulates this many rows.
    pub fn rows(self, rows: u32) -> Self {
        Self { rows, ..self }
    }

    /// Simulates this long in each replication.
    pub fn seconds(self, seconds: f64) -> Self {
        Self { seconds, ..self }
    }

    /// Simulates each row this many times.
    pub fn replications(self, replications: u32) -> Self {
        Self { replications: Some(replications), ..self }
    }

    /// Seeds the choice of rows and the simulations.
    pub fn seed(self, seed: u32) -> Self {
        Self { seed, ..self }
    }

    /// Runs the simulations, on the CPU.
    pub fn run(&self, options: &Options) -> Result<CheckReport> {
        if self.rows == 0 {
            return Err(Error::input("a check needs at least one row"));
        }
        let stored = ResultReader::open(&self.results)?;
        let (footer, source) = (stored.footer()?, Location::new(&self.results.display().to_string()));
        let (definition, varying) = (find_model(footer.sweep["model"].as_str().unwrap_or_default())?, footer.varying());
        let simulator = declare_for(definition, &footer.sweep, &varying, &source)?.0.simulator().ok_or_else(|| {
            let (model, known) = (definition.name, models_with_simulators());
            source.error(format!("these results of `{model}` have no simulator; the models that have one are {known}"))
        })?;
        let mut twin = Twin::new(simulator, &footer.sweep, &varying, &source)?;
        let outputs = compared_outputs(&stored, &twin);
        if outputs.is_empty() {
            return Err(
                source.error(format!("it has none of the columns {}", OUTPUTS.map(|(name, _)| name).join(", ")))
            );
        }

        let mut conditions = vec![("status", Status::Ok.name())];
        conditions.extend(simulator.only.iter().filter(|(name, _)| varying.iter().any(|other| other == name)));
        let mut columns = vec!["point"];
        columns.extend(varying.iter().chain(outputs.iter().map(|(name, _)| name)).map(String::as_str));
        columns.extend(stored.field("bistable").map(|_| "bistable"));
        let sample = sample::draw(&stored, &conditions, &columns, (self.rows as usize, self.seed.into()), &source)?;
        let parameters = spelled_out(&sample.rows, &varying, &twin, &source)?;

        let mut warnings = stored.warnings();
        let known = parameters.columns.iter().filter(|(name, _)| twin.varying.contains(name)).cloned();
        // Rows that differ in nothing that a simulation has are one point.
        if let Ok(points) = RecordBatch::try_from_iter(known) {
            twin.sweep.points(&points)?;
        }
        let replications = self.replications.unwrap_or(twin.usual_replications());
        twin.sweep.set("seconds", self.seconds)?.set("replications", replications)?.set("seed", self.seed)?;
        let (simulated, summary) = twin.sweep.plan()?.collect(&options.clone().backend(Backend::Cpu))?;
        match summary.count(Status::Ok) {
            0 => return Err(Error::input(format!("none of the rows could be simulated: {summary}"))),
            solved if solved < summary.rows() => warnings.push(format!("some rows could not be simulated: {summary}")),
            _ => {}
        }

        let pairs = Pairs { sample: &sample.rows, parameters: &parameters, simulated: &simulated };
        let outputs: Vec<Comparison> =
            outputs.iter().filter_map(|(name, relative)| pairs.compare(name, *relative)).collect();
        let fewest = outputs.iter().min_by_key(|found| found.rows);
        let fewest = fewest
            .ok_or_else(|| source.error("the simulations delivered no frames to compare with; raise --seconds"))?;
        let sampled = sample.rows.num_rows();
        if fewest.rows < sampled {
            let (lacking, output) = (sampled - fewest.rows, &fewest.output);
            warnings.push(format!("{lacking} rows have no simulated `{output}` to compare with, and are left out"));
        }
        let drifting = pairs.column(&simulated, "drifting").into_iter().filter(|&flag| flag == 1.0).count();
        if drifting > 0 {
            warnings
                .push(format!("{drifting} of the simulations had not settled after their warm-up; raise --seconds"));
        }
        let (model, simulator) = (definition.name.into(), simulator.model.into());
        let (rows, eligible) = (stored.row_count, sample.eligible);
        Ok(CheckReport { model, simulator, rows, eligible, sampled, drifting, outputs, warnings })
    }
}

/// Those of the whole system, and then those of each class, node or flow.
fn compared_outputs(stored: &ResultReader, twin: &Twin) -> Vec<(String, bool)> {
    let mut parts: Vec<&str> = vec![""];
    let simulated = || twin.declaration.outputs.iter().map(|output| output.name.as_str());
    for part in simulated().flat_map(|name| OUTPUTS.iter().filter_map(|(ending, _)| name.strip_suffix(ending))) {
        parts.extend((!parts.contains(&part)).then_some(part));
    }
    let named = parts.into_iter().flat_map(|part| OUTPUTS.map(|(name, relative)| (format!("{part}{name}"), relative)));
    named.filter(|(name, _)| stored.field(name).is_ok() && simulated().any(|other| other == name)).collect()
}

/// The varying parameters of a sample, with the null that stands for no limit spelled out.
fn spelled_out(sample: &RecordBatch, varying: &[String], twin: &Twin, source: &Location) -> Result<Table> {
    let mut table = Table::from_batch(sample, source)?;
    table.columns.retain(|(name, _)| varying.contains(name));
    for (name, array) in &mut table.columns {
        if twin.declaration.find_parameter(name).is_some_and(|id| twin.declaration[id].kind == Kind::Limit) {
            let spell = |limit: f64| if limit.is_nan() { "none".into() } else { limit.to_string() };
            *array = Arc::new(StringArray::from_iter_values(numbers(array).into_iter().map(spell))) as ArrayRef;
        }
    }
    Ok(table)
}
