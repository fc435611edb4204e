//! `airsweep submit`

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use clap::ValueEnum;

use super::arguments::{BackendArguments, DestinationArguments, SweepArguments};
use super::{console, slurm};
use crate::error::{Error, Result};
use crate::files::{self, Place};
use crate::writer::{Dataset, Format};

const DEFAULT_SHARDS: u64 = 16;

#[derive(clap::Args)]
#[command(mut_arg("out", |out| out.help("A folder or s3://… for the dataset")))]
pub(super) struct Arguments {
    #[command(flatten)]
    sweep: SweepArguments,
    #[command(flatten)]
    destination: DestinationArguments,
    /// The tasks in the job array
    #[arg(long, value_name = "N", default_value_t = DEFAULT_SHARDS, value_parser = clap::value_parser!(u64).range(1..=100_000))]
    shards: u64,
    #[command(flatten)]
    backend: BackendArguments,
    /// Print the job script, and submit nothing
    #[arg(long)]
    dry_run: bool,
    /// Return when the verify job has ended, with its verdict
    #[arg(long)]
    wait: bool,
    #[command(flatten)]
    resources: slurm::Resources,
}

/// The nodes do not share our working directory.
fn absolute(path: &Path) -> Result<String> {
    let whole = if files::is_remote(path) { Ok(path.to_owned()) } else { std::path::absolute(path) };
    let whole = whole.map_err(|cause| Error::io(format!("find {}", path.display()), &cause))?;
    whole.into_os_string().into_string().map_err(|_| Error::input(format!("{} is not a UTF-8 path", path.display())))
}

/// Beside a local dataset, and in the working directory for a remote one.
fn log_folder(out: &str) -> Result<PathBuf> {
    let out = out.trim_end_matches('/');
    let stem = if files::is_remote(Path::new(out)) { out.rsplit('/').next().unwrap_or(out) } else { out };
    absolute(Path::new(&format!("{stem}.logs"))).map(PathBuf::from)
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let (plan, destination) = (arguments.sweep.plan()?, arguments.destination.destination());
    if Format::of(&destination.path) != Format::Dataset {
        return Err(Error::input("shards write to a dataset, so OUT must be a folder or s3://…, not one file"));
    }
    let dataset = Dataset::inspect(&plan, Place::new(&destination.path)?, &destination)?;
    let shards = arguments.shards.min(dataset.part_count());
    let tasks: BTreeSet<u64> = dataset.to_do().map(|part| part % shards).collect();
    if tasks.is_empty() {
        if !arguments.dry_run {
            dataset.mark_if_whole()?;
        }
        console::note("the dataset is whole, so there is nothing to submit");
        return Ok(());
    }

    let program = absolute(&std::env::current_exe().map_err(|cause| Error::io("find this program", &cause))?)?;
    let out = absolute(&destination.path)?;
    let mut run = vec![program.clone(), "run".into(), absolute(&arguments.sweep.sweep)?, "-o".into(), out.clone()];
    run.extend(arguments.backend.name.to_possible_value().map(|backend| format!("--backend={}", backend.get_name())));
    run.push(format!("--part-points={}", dataset.scheme.part_points));
    run.extend(dataset.scheme.partition_by.iter().map(|name| format!("--partition-by={name}")));
    run.extend(arguments.sweep.set.iter().map(|setting| format!("--set={setting}")));
    let logs = log_folder(&out)?;
    if logs.to_string_lossy().contains('\\') && !arguments.dry_run {
        return Err(Error::input(format!("Slurm cannot write logs to {}, because of its backslash", logs.display())));
    }
    let jobs = slurm::Jobs::new(&run, &[program, "verify".into(), out], &tasks, shards, &arguments.resources)?;
    if arguments.dry_run {
        return console::print(&jobs.to_string());
    }

    std::fs::create_dir_all(&logs).map_err(|cause| Error::io(format!("create {}", logs.display()), &cause))?;
    slurm::check_available()?;
    dataset.clear()?;
    let array = jobs.submit_shards(&logs)?;
    console::note(&format!(
        "submitted {} of {shards} shards as job {array}; logs go to {}",
        tasks.len(),
        logs.display()
    ));
    let verify = jobs.submit_verify(&logs, &array, arguments.wait)?;
    console::print(&format!("{array}\n{verify}\n"))
}
