//! Where results go: one file, standard output, or a dataset.

mod csv;
mod estimate;
mod footer;
mod parquet;
mod pending;

use std::io::Write;
use std::ops::Range;
use std::path::{Path, PathBuf};

pub(crate) use estimate::Estimate;
pub(crate) use footer::Footer;
pub(crate) use pending::{PendingFile, discard_pending_files};

use crate::engine::{Engine, Options, Summary};
use crate::error::{Error, Result};
use crate::plan::Plan;

/// Where [`Plan::write`] puts its results.
#[derive(Clone, Debug)]
#[must_use]
pub struct Destination {
    pub(crate) path: PathBuf,
    pub(crate) overwrite: bool,
    pub(crate) shard: (u64, u64),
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
    /// `NAME.parquet` or `NAME.csv` for one file, `-` for CSV on standard output, and anything else for a dataset.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), overwrite: false, shard: (0, 1) }
    }

    /// Replaces what airsweep wrote there before.
    pub fn overwrite(self, overwrite: bool) -> Self {
        Self { overwrite, ..self }
    }

    /// Does only share `index`, counted from 0, of `count` equal shares.
    pub fn shard(self, index: u64, count: u64) -> Self {
        Self { shard: (index, count), ..self }
    }

    /// The points of this shard, when it writes a file of its own.
    pub(crate) fn range(&self, plan: &Plan) -> Result<Range<u64>> {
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
        write(&Engine::new(self, options)?, destination)
    }
}

pub(crate) fn write(engine: &Engine, destination: &Destination) -> Result<Summary> {
    let (path, range) = (&destination.path, destination.range(engine.plan)?);
    let name = path.display().to_string();
    match Format::of(path) {
        Format::StandardOutput => write_csv(engine, range, &mut std::io::stdout(), "standard output"),
        Format::Dataset => Err(Error::input(format!("{name} must end in .parquet or .csv"))),
        format => {
            let mut file = PendingFile::create(path, destination.overwrite)?;
            let summary = match format {
                Format::Csv => write_csv(engine, range, &mut file, &name)?,
                _ => write_parquet(engine, range, &mut file, &name)?,
            };
            file.publish()?;
            Ok(summary)
        }
    }
}

fn write_csv(engine: &Engine, range: Range<u64>, sink: &mut (dyn Write + Send), name: &str) -> Result<Summary> {
    let mut put = |text: &[u8]| {
        sink.write_all(text).and_then(|()| sink.flush()).map_err(|cause| Error::io(format!("write {name}"), &cause))
    };
    put(&csv::header(&engine.plan.schema()))?;
    engine.stream(engine.groups(range), |_, batches| Ok(csv::rows(&batches)), |_, text| put(&text))
}

fn write_parquet(engine: &Engine, range: Range<u64>, sink: &mut (dyn Write + Send), name: &str) -> Result<Summary> {
    let encoder = parquet::Encoder::new(engine.plan.schema())?;
    let mut file = encoder.start_file(sink, name)?;
    let summary = engine.stream(
        engine.groups(range.clone()),
        |_, batches| encoder.encode(&batches),
        |_, group| file.append(group),
    )?;
    file.finish(&Footer::new(engine, range))?;
    Ok(summary)
}
