//! Arguments that several commands take.

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};

use super::{console, example, process};
use crate::engine::{Backend, Options};
use crate::error::{Error, Result, shortened};
use crate::files;
use crate::plan::{Plan, Sweep};
use crate::writer::Destination;

#[derive(Args)]
pub(super) struct SweepArguments {
    /// The sweep file, or a result to run again
    pub sweep: PathBuf,
    /// Set a parameter, in place of what the file says
    #[arg(long, value_name = "NAME=VALUE")]
    pub set: Vec<String>,
    /// The points file, in place of the one that is named
    #[arg(long, value_name = "FILE")]
    pub points: Option<PathBuf>,
    /// The file of the trace [traffic.NAME], in place of the one that is named
    #[arg(long, value_name = "NAME=FILE", value_parser = parse_trace)]
    pub trace: Vec<(String, PathBuf)>,
}

fn parse_trace(text: &str) -> Result<(String, PathBuf), &'static str> {
    text.split_once('=').map(|(name, path)| (name.trim().into(), path.into())).ok_or("write it as NAME=FILE")
}

impl SweepArguments {
    pub fn plan(&self) -> Result<Plan> {
        let points = self.points.iter().map(|path| ("points".to_owned(), path.clone()));
        let files: Vec<_> =
            points.chain(self.trace.iter().map(|(name, path)| (format!("traffic.{name}"), path.clone()))).collect();
        plan_with(open_sweep(&self.sweep, &files)?, &self.set)
    }
}

/// [`Sweep::open`], with a hint where a missing file has the name of an example.
pub(super) fn open_sweep(path: &Path, files: &[(String, PathBuf)]) -> Result<Sweep> {
    let is_missing = matches!(path.try_exists(), Ok(false)) && !files::is_remote(path);
    Sweep::open_with(path, files, process::own_models()).map_err(|error| match example::find(path) {
        Ok((name, _)) if is_missing => Error::input(format!(
            "{error}; `airsweep example {name}` prints the example of that name, and `airsweep example --into sweeps` \
             saves them all"
        )),
        _ => error,
    })
}

/// Applies `NAME=VALUE` settings, plans the sweep and shows its warnings.
pub(super) fn plan_with(mut sweep: Sweep, settings: &[String]) -> Result<Plan> {
    for setting in settings {
        let malformed = || Error::input(format!("`{}` is not of the form NAME=VALUE", shortened(setting)));
        let (name, value) = setting.split_once('=').ok_or_else(malformed)?;
        sweep.set(name, value)?;
    }
    let plan = sweep.plan()?;
    console::warn_of(plan.warnings());
    Ok(plan)
}

#[derive(Clone, Copy, ValueEnum)]
pub(super) enum BackendName {
    /// A hardware GPU if there is one and the sweep is enough work to pay for it, and otherwise the CPU
    Auto,
    /// The CPU, in f64
    Cpu,
    /// Any GPU adapter, a software one too, in f32
    Gpu,
}

impl From<BackendName> for Backend {
    fn from(name: BackendName) -> Self {
        match name {
            BackendName::Auto => Self::Auto,
            BackendName::Cpu => Self::Cpu,
            BackendName::Gpu => Self::Gpu,
        }
    }
}

#[derive(Args)]
pub(super) struct BackendArguments {
    /// Where to solve the points
    #[arg(long = "backend", id = "backend", value_name = "BACKEND", value_enum, default_value = "auto")]
    pub name: BackendName,
}

#[derive(Args)]
pub(super) struct ThreadArguments {
    /// Threads to use [default: one for each core]
    #[arg(long, value_name = "N")]
    pub threads: Option<usize>,
}

impl ThreadArguments {
    pub fn options(&self, backend: impl Into<Backend>) -> Options {
        let options = Options::default().backend(backend.into());
        self.threads.map_or(options.clone(), |threads| options.threads(threads))
    }
}

#[derive(Args)]
pub(super) struct DestinationArguments {
    /// NAME.parquet, NAME.csv, - for CSV on standard output, or a folder or s3://… for a dataset
    #[arg(short, long, value_name = "OUT")]
    out: PathBuf,
    /// Replace what airsweep wrote there before
    #[arg(long)]
    overwrite: bool,
    /// The points in each part of a new dataset [default: from the size of the plan]
    #[arg(long, value_name = "N")]
    part_points: Option<u64>,
    /// Put a new dataset's parts in Hive folders, by integer or text parameters
    #[arg(long, value_name = "NAME,…", value_delimiter = ',')]
    partition_by: Vec<String>,
}

impl DestinationArguments {
    pub fn destination(&self) -> Destination {
        let whole = Destination::new(&self.out).overwrite(self.overwrite);
        let sized = self.part_points.into_iter().fold(whole, Destination::part_points);
        self.partition_by.iter().fold(sized, |destination, name| destination.partition_by(name))
    }
}
