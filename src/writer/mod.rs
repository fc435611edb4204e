//! Where results go: one file, standard output, or a dataset.

mod csv;
mod dataset;
mod estimate;
mod json;
mod parquet;
mod table;

use std::io::Write;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicU64;

pub(crate) use dataset::Dataset;
pub(crate) use estimate::{Estimate, bytes_text};
pub(crate) use json::{json_cell, json_rows};
pub(crate) use table::write_table;

use crate::engine::{Engine, Options, Summary};
use crate::error::{Error, Result};
use crate::files::{Place, refuse_replacing};
use crate::plan::Plan;
use crate::reader::{Footer, Precision, Solver};

/// Where [`Plan::write`] puts its results.
#[derive(Clone, Debug)]
#[must_use]
pub struct Destination {
    pub(crate) path: PathBuf,
    pub(crate) overwrite: bool,
    pub(crate) shard: (u64, u64),
    part_points: Option<u64>,
    partition_by: Vec<String>,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Format {
    Parquet,
    Csv,
    StandardOutput,
    Dataset,
}

impl Format {
    pub fn of(path: &Path) -> Self {
        let ends_in = |ending: &str| path.extension().is_some_and(|own| own.eq_ignore_ascii_case(ending));
        match path.to_string_lossy() {
            name if name == "-" => Self::StandardOutput,
            name if name.ends_with(std::path::is_separator) => Self::Dataset,
            _ if ends_in("parquet") => Self::Parquet,
            _ if ends_in("csv") => Self::Csv,
            _ => Self::Dataset,
        }
    }
}

impl Destination {
    /// `NAME.parquet` or `NAME.csv` for one file, `-` for CSV on standard output, and any other
    /// name for a dataset. It may begin with `s3://`.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), overwrite: false, shard: (0, 1), part_points: None, partition_by: Vec::new() }
    }

    /// Replaces what airsweep wrote there before.
    pub fn overwrite(self, overwrite: bool) -> Self {
        Self { overwrite, ..self }
    }

    /// Does only share `index`, counted from 0, of `count` equal shares.
    pub fn shard(self, index: u64, count: u64) -> Self {
        Self { shard: (index, count), ..self }
    }

    /// Puts this many points in each part of a new dataset.
    pub fn part_points(self, points: u64) -> Self {
        Self { part_points: Some(points), ..self }
    }

    /// Adds a level of Hive partitions to a new dataset, by an integer or text parameter. An empty name asks for none.
    pub fn partition_by(mut self, column: &str) -> Self {
        self.partition_by.push(column.into());
        self
    }

    /// A dataset that resumes from its own footer replaces nothing.
    pub(crate) fn spare_inputs_of(&self, plan: &Plan) -> Result<()> {
        match Format::of(&self.path) {
            Format::Dataset if !self.overwrite => Ok(()),
            Format::StandardOutput => Ok(()),
            _ => refuse_replacing(&self.path, &plan.sources),
        }
    }

    /// The points of this shard, when it writes a file of its own.
    fn range(&self, plan: &Plan) -> Result<Range<u64>> {
        let (index, count) = self.shard;
        if index >= count {
            return Err(Error::input(format!("there is no shard {index} of {count}; shards are counted from 0")));
        }
        let boundary = |index: u64| (u128::from(plan.points()) * u128::from(index) / u128::from(count)) as u64;
        Ok(boundary(index)..boundary(index + 1))
    }
}

impl Plan {
    /// Solves every point and writes the results. A file appears only when it is whole.
    pub fn write(&self, destination: &Destination, options: &Options) -> Result<Summary> {
        destination.range(self)?;
        destination.spare_inputs_of(self)?;
        if destination.path.as_os_str().is_empty() {
            return Err(Error::input("the output has no name"));
        } else if Format::of(&destination.path) == Format::Dataset {
            warn_if_meant_as_file(options, &destination.path);
            return dataset::write(self, Place::new(&destination.path)?, destination, options);
        }
        write_file(&Engine::new(self, options)?, destination)
    }
}

impl Engine<'_> {
    /// What solved the rows that `summary` counts, for a file or dataset of `precision`.
    fn solver(&self, summary: &Summary, precision: Precision) -> Solver {
        let (backend, device) = if summary.used_gpu() { self.device() } else { ("cpu", self.instruction_set()) };
        Solver {
            backend: backend.into(),
            device: device.into(),
            solved_again: summary.solved_again_on_cpu(),
            precision,
        }
    }
}

pub(crate) fn write_file(engine: &Engine, destination: &Destination) -> Result<Summary> {
    let (format, range) = (Format::of(&destination.path), destination.range(engine.plan)?);
    let place = Place::new(&destination.path)?;
    if destination.part_points.is_some() || !destination.partition_by.is_empty() {
        return Err(Error::input(format!("parts and partitions are for datasets, and {place} is one file")));
    } else if format == Format::StandardOutput {
        engine.observer.begin(range.end - range.start);
        return write_csv(engine, range, &mut std::io::stdout(), "standard output");
    } else if format == Format::Parquet {
        check_row_groups(engine, &range, engine.plan.layout.filtered, "write a dataset, by naming a folder")?;
    }
    let mut file = place.create(destination.overwrite)?;
    begin(engine, &place, format, range.end - range.start)?;
    let summary = match format {
        Format::Csv => write_csv(engine, range, &mut file, &place.to_string())?,
        _ => write_parquet(engine, range, &mut file, &destination.path)?,
    };
    file.publish(false)?;
    Ok(summary)
}

fn warn_if_meant_as_file(options: &Options, path: &Path) {
    const ENDINGS: [&str; 14] = [
        ".arrow", ".feather", ".gz", ".h5", ".json", ".mat", ".parq", ".pq", ".tsv", ".txt", ".xls", ".xlsx", ".zip",
        ".zst",
    ];
    let name = path.to_string_lossy();
    if ENDINGS.iter().any(|ending| name.to_lowercase().ends_with(ending)) {
        options
            .watcher()
            .warn(&format!("{name} will be a folder of Parquet parts; one file must end in .parquet or .csv"));
    }
}

/// Tells of Parquet's limit now, not hours into the run. If a file may lack some groups' rows, it only warns.
fn check_row_groups(engine: &Engine, range: &Range<u64>, may_lack_rows: bool, advice: &str) -> Result<()> {
    const MAX_ROW_GROUPS: u64 = 32_768;
    let groups = engine.row_groups(range);
    let excess = || format!("{groups} row groups, and Parquet's limit is {MAX_ROW_GROUPS}; {advice}");
    match groups > MAX_ROW_GROUPS {
        true if may_lack_rows => engine.observer.warn(&format!("one file may need up to {}", excess())),
        true => return Err(Error::input(format!("one file would need {}", excess()))),
        false => {}
    }
    Ok(())
}

/// Announces the work, with a warning first if its results will not fit.
fn begin(engine: &Engine, place: &Place, format: Format, points: u64) -> Result<()> {
    /// More than any scalar takes, even as text.
    const MAX_BYTES_IN_CELL: f64 = 32.0;
    let plan = engine.plan;
    let folders = place.local().into_iter().flat_map(Path::ancestors).map(|folder| folder.join("."));
    let free = folders
        .into_iter()
        .find_map(|folder| fs4::available_space(folder).ok())
        .map_or(f64::INFINITY, |bytes| bytes as f64);
    // The estimate takes a trial run, so it is made only when there is doubt.
    if plan.has_lists() || points as f64 * plan.columns.len() as f64 * MAX_BYTES_IN_CELL > free {
        let needed =
            Estimate::measure(engine, format, &AtomicU64::new(0))?.bytes * points as f64 / plan.points() as f64;
        if needed > free {
            let [needed, free] = [needed, free].map(bytes_text);
            engine.observer.warn(&format!(
                "the results will not fit: they need about {needed}, and the disk of {place} has {free} free"
            ));
        }
    }
    engine.observer.begin(points);
    Ok(())
}

fn write_csv(engine: &Engine, range: Range<u64>, sink: &mut (dyn Write + Send), name: &str) -> Result<Summary> {
    let mut put = |text: &[u8]| {
        sink.write_all(text).and_then(|()| sink.flush()).map_err(|cause| Error::io(format!("write {name}"), &cause))
    };
    put(&csv::header(&engine.plan.schema()))?;
    engine.stream(engine.slices(range), |batches| Ok(csv::rows(&batches)), |_, text, _| put(&text))
}

fn write_parquet(engine: &Engine, range: Range<u64>, sink: &mut (dyn Write + Send), path: &Path) -> Result<Summary> {
    let encoder = parquet::Encoder::new(engine.plan.schema())?;
    let mut file = parquet::ParquetFile::start(&encoder, sink, &path.display().to_string())?;
    let append = |points: Range<u64>, slice, _: &Summary| {
        file.append(slice)?;
        if engine.ends_row_group(&points) { file.end_row_group() } else { Ok(()) }
    };
    let summary = engine.stream(engine.slices(range.clone()), |batches| encoder.encode(&batches), append)?;
    let precision = if summary.used_gpu() { Precision::F32 } else { Precision::F64 };
    file.finish(Footer::new(engine.plan, engine.solver(&summary, precision), range, path))?;
    Ok(summary)
}
