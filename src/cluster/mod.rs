//! Running a plan on a Slurm cluster: arrays of shards, and a job that verifies the dataset after them.

mod slurm;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use slurm::Job;

use crate::engine::Backend;
use crate::error::{Error, Result};
use crate::files::{self, Place};
use crate::plan::Plan;
use crate::writer::{Dataset, Destination, Format};

pub(crate) struct Request<'a> {
    /// The words that start airsweep on a node.
    pub program: Vec<String>,
    /// What a shard's `airsweep run` needs to make the same plan on the same back end.
    pub run_arguments: Vec<String>,
    pub backend: Backend,
    pub destination: &'a Destination,
    pub shards: u64,
    pub sbatch_options: Vec<String>,
}

/// Jobs that are ready to be submitted. Nothing that is stored has been touched.
pub(crate) struct Submission {
    arrays: Vec<Job>,
    verifier: Job,
    pub logs: PathBuf,
    /// The shards that have work to do, of so many.
    pub tasks: (usize, u64),
}

/// The nodes do not share our working directory.
pub(crate) fn absolute(path: &Path) -> Result<String> {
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

impl Submission {
    /// `None` if the dataset has all its parts. It is then marked as whole, unless this `is_dry_run`.
    pub fn prepare(plan: &Plan, request: &Request, is_dry_run: bool) -> Result<Option<Self>> {
        let destination = request.destination;
        if Format::of(&destination.path) != Format::Dataset {
            return Err(Error::input("shards write to a dataset, so OUT must be a folder or s3://…, not one file"));
        }
        destination.spare_inputs_of(plan)?;
        let folder = Place::new(&destination.path)?;
        let begun = if destination.overwrite { None } else { plan.as_begun_in(&folder)? };
        let dataset =
            Dataset::inspect(begun.as_ref().map_or(plan, |begun| &begun.plan), folder, destination, request.backend)?;
        let shards = request.shards.min(dataset.part_count());
        let tasks: BTreeSet<u64> = dataset.to_do().map(|part| part % shards).collect();
        if tasks.is_empty() {
            return if is_dry_run { Ok(None) } else { dataset.mark_if_whole().map(|_| None) };
        }

        let out = absolute(&destination.path)?;
        let mut run =
            [&request.program[..], &["run".into()], &request.run_arguments[..], &["-o".into(), out.clone()]].concat();
        run.push(format!("--part-points={}", dataset.scheme.part_points));
        if destination.overwrite || !dataset.scheme.partition_by.is_empty() {
            run.push(format!("--partition-by={}", dataset.scheme.partition_by.join(",")));
        }
        // The shards replace the old data themselves, so it stays if they are refused, cancelled or cannot start.
        run.extend(destination.overwrite.then(|| "--overwrite".into()));
        Ok(Some(Self {
            arrays: Job::arrays(&run, &tasks, shards, &request.sbatch_options)?,
            logs: log_folder(&out)?,
            verifier: Job::verifier(
                &[&request.program[..], &["verify".into(), out]].concat(),
                &request.sbatch_options,
            )?,
            tasks: (tasks.len(), shards),
        }))
    }

    /// Returns the numbers of the job arrays.
    pub fn submit_shards(&self) -> Result<Vec<String>> {
        let logs = self.logs.display();
        if logs.to_string().contains('\\') {
            return Err(Error::input(format!("Slurm cannot write logs to {logs}, because of its backslash")));
        }
        std::fs::create_dir_all(&self.logs).map_err(|cause| Error::io(format!("create {logs}"), &cause))?;
        let mut numbers: Vec<String> = Vec::new();
        for array in &self.arrays {
            match array.submit(&self.logs, &[]) {
                Ok(number) => numbers.push(number),
                Err(error) if numbers.is_empty() => return Err(error),
                Err(error) => {
                    let queued = numbers.join(", ");
                    let advice = "once they have ended, submit again without --overwrite for the rest";
                    return Err(Error::failure(format!("{error}. The first shards are queued as {queued}; {advice}")));
                }
            }
        }
        Ok(numbers)
    }

    pub fn submit_verifier(&self, arrays: &[String], wait: bool) -> Result<String> {
        let options = [format!("--dependency=afterany:{}", arrays.join(":")), "--wait".into()];
        self.verifier.submit(&self.logs, &options[..1 + usize::from(wait)])
    }
}

/// The first array's script, and the other jobs as comments below it.
impl std::fmt::Display for Submission {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str(&self.arrays[0].script)?;
        let arrays = self.arrays[1..].iter().map(|job| ("Beyond MaxArraySize, as another job", job));
        for (heading, job) in arrays.chain([("Then, with --dependency=afterany on the shards", &self.verifier)]) {
            writeln!(out, "\n# {heading}:")?;
            job.script.lines().try_for_each(|line| writeln!(out, "#   {line}"))?;
        }
        Ok(())
    }
}
