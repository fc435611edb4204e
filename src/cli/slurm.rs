//! Slurm job scripts, and handing them to `sbatch`.

use std::collections::BTreeSet;
use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

use crate::error::{Error, Result, shortened};

#[derive(clap::Args)]
#[command(next_help_heading = "Slurm")]
pub(super) struct Resources {
    /// The partition to queue in
    #[arg(long)]
    partition: Option<String>,
    /// The account to charge
    #[arg(long)]
    account: Option<String>,
    /// The time limit of each task
    #[arg(long)]
    time: Option<String>,
    /// The memory of each task
    #[arg(long)]
    mem: Option<String>,
    /// The cores of each task
    #[arg(long, value_name = "N")]
    cpus_per_task: Option<String>,
    /// Generic resources of each task, such as gpu:1
    #[arg(long)]
    gres: Option<String>,
    /// Further options for sbatch, each as --name=value
    #[arg(last = true, value_name = "SBATCH_OPTION")]
    further: Vec<String>,
}

/// A job array of shards, and the job that verifies the dataset after them.
pub(super) struct Jobs {
    shards: String,
    verify: String,
}

/// One word for the shell, whatever it holds.
fn quoted(word: &str) -> String {
    let is_plain =
        !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_./=:,".contains(&byte));
    if is_plain { word.to_owned() } else { format!("'{}'", word.replace('\'', r"'\''")) }
}

/// `sbatch` splits these lines itself, and knows double quotes but no escapes.
fn directive(option: &str) -> Result<String> {
    if option.contains(|c: char| c.is_control() || c == '"' || c == '\\') || !option.starts_with('-') {
        return Err(Error::input(format!(
            "`{}` cannot be an sbatch option; write it as --name=value, with no quotes or line breaks",
            shortened(option)
        )));
    }
    Ok(match option.split_once('=') {
        Some((name, value)) if value.contains([' ', '#', '\'']) => format!("#SBATCH {name}=\"{value}\"\n"),
        _ => format!("#SBATCH {option}\n"),
    })
}

/// Such as `0-3,7`.
fn array_indices(tasks: &BTreeSet<u64>) -> String {
    let tasks: Vec<u64> = tasks.iter().copied().collect();
    let stretch =
        |run: &[u64]| if let [first, .., last] = run { format!("{first}-{last}") } else { run[0].to_string() };
    tasks.chunk_by(|a, b| a + 1 == *b).map(stretch).collect::<Vec<_>>().join(",")
}

impl Jobs {
    pub fn new(
        run: &[String],
        verify: &[String],
        tasks: &BTreeSet<u64>,
        shards: u64,
        resources: &Resources,
    ) -> Result<Self> {
        let options = |named: &[(&str, &Option<String>)]| -> Vec<String> {
            named.iter().filter_map(|(name, value)| Some(format!("--{name}={}", value.as_ref()?))).collect()
        };
        let script = |name: &str, options: Vec<String>, command: &[String], ending: &str| -> Result<String> {
            let own = [format!("--job-name={name}")];
            let directives = own.iter().chain(&options).map(|option| directive(option)).collect::<Result<String>>()?;
            let words: Vec<String> = command.iter().map(|word| quoted(word)).collect();
            Ok(format!("#!/bin/sh\n{directives}exec {}{ending}\n", words.join(" ")))
        };
        let Resources { partition, account, time, mem, cpus_per_task, gres, further } = resources;
        let shared =
            [options(&[("partition", partition), ("account", account), ("time", time)]), further.clone()].concat();
        let sized = options(&[("mem", mem), ("cpus-per-task", cpus_per_task), ("gres", gres)]);
        let array = [vec![format!("--array={}", array_indices(tasks))], sized, shared.clone()].concat();
        // Not every cluster confines a task to the cores that it asked for.
        let ending = format!(
            " --shard \"$SLURM_ARRAY_TASK_ID/{shards}\" --threads \"${{SLURM_CPUS_PER_TASK:-${{SLURM_CPUS_ON_NODE:-1}}}}\""
        );
        Ok(Self {
            shards: script("airsweep", array, run, &ending)?,
            verify: script("airsweep-verify", shared, verify, "")?,
        })
    }

    /// Returns the job's number.
    pub fn submit_shards(&self, logs: &Path) -> Result<String> {
        sbatch(&self.shards, logs, "shard-%A-%a.log", &[])
    }

    pub fn submit_verify(&self, logs: &Path, after: &str, wait: bool) -> Result<String> {
        let dependency = format!("--dependency=afterany:{after}");
        sbatch(&self.verify, logs, "verify-%j.log", &[&dependency, "--wait"][..1 + usize::from(wait)])
    }
}

impl std::fmt::Display for Jobs {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "{}\n# Then, with --dependency=afterany on that job:\n", self.shards)?;
        self.verify.lines().try_for_each(|line| writeln!(out, "#   {line}"))
    }
}

fn unavailable(cause: &std::io::Error) -> Error {
    Error::failure(format!(
        "cannot run sbatch: {cause}; submit from a Slurm login node, or use `run --shard` with another scheduler"
    ))
}

/// Checked before anything is removed for `--overwrite`.
pub(super) fn check_available() -> Result<()> {
    let on_path = std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default())
        .any(|folder| folder.join("sbatch").is_file());
    if on_path { Ok(()) } else { Err(unavailable(&std::io::ErrorKind::NotFound.into())) }
}

fn sbatch(script: &str, logs: &Path, log_pattern: &str, options: &[&str]) -> Result<String> {
    // Slurm reads the whole path as a pattern.
    let log = format!("--output={}/{log_pattern}", logs.to_string_lossy().replace('%', "%%"));
    let mut command = Command::new("sbatch");
    command
        .args(["--parsable", &log])
        .args(options)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    let mut child = command.spawn().map_err(|cause| unavailable(&cause))?;
    // If it will not read the script, its own message says why.
    let _ = child.stdin.take().map(|mut input| input.write_all(script.as_bytes()));
    let output = child.wait_with_output().map_err(|cause| unavailable(&cause))?;
    let job: String = String::from_utf8_lossy(&output.stdout).trim().chars().take_while(char::is_ascii_digit).collect();
    match (output.status.success(), job.is_empty()) {
        (true, false) => Ok(job),
        (false, false) => Err(Error::failure(format!("job {job} failed; see its log in {}", logs.display()))),
        (_, true) => {
            Err(Error::failure(format!("sbatch refused the job: {}", String::from_utf8_lossy(&output.stderr).trim())))
        }
    }
}
