//! Slurm job scripts, and handing them to `sbatch`.

use std::collections::BTreeSet;
use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

use crate::error::{Error, Result, shortened};

/// Slurm's own default for `MaxArraySize`.
const USUAL_ARRAY_SIZE: u64 = 1001;
/// The options that say where a job may run and who pays, which the verifying job needs too, with their short forms.
const PLACEMENT: [(&str, &str); 9] = [
    ("--partition", "-p"),
    ("--account", "-A"),
    ("--qos", "-q"),
    ("--constraint", "-C"),
    ("--clusters", "-M"),
    ("--time", "-t"),
    ("--reservation", "--reservation"),
    ("--wckey", "--wckey"),
    ("--export", "--export"),
];

/// One call of `sbatch`.
pub(super) struct Job {
    /// They are given as flags, since `SBATCH_*` variables outrank a script's lines.
    options: Vec<String>,
    pub script: String,
    log_pattern: &'static str,
    /// Whether the `SBATCH_*` variables that size a job, and so are meant for the shards, apply.
    is_shard: bool,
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
fn array_indices(tasks: &[u64]) -> String {
    let stretch =
        |run: &[u64]| if let [first, .., last] = run { format!("{first}-{last}") } else { run[0].to_string() };
    tasks.chunk_by(|a, b| a + 1 == *b).map(stretch).collect::<Vec<_>>().join(",")
}

/// The other options, and the `%N` of an `--array` among them, which limits the tasks that run at once.
fn without_array(options: &[String]) -> Result<(Vec<String>, &str)> {
    let is_array = |option: &&String| option.starts_with("--array") || option.starts_with("-a");
    let throttle =
        options.iter().rfind(is_array).map_or(Some(""), |array| array.find('%').map(|place| &array[place..]));
    let refusal = || Error::input("airsweep sets the array's indices; pass --shards, or --array=%N to run N at a time");
    Ok((options.iter().filter(|option| !is_array(option)).cloned().collect(), throttle.ok_or_else(refusal)?))
}

/// The bound on an array's indices at this site.
fn max_array_size() -> u64 {
    let shown = Command::new("scontrol").args(["show", "config"]).stdin(Stdio::null()).output();
    let config = shown.map(|shown| String::from_utf8_lossy(&shown.stdout).replace(' ', "")).unwrap_or_default();
    let setting = |name: &str| {
        let value = config.split(['\n', ',']).find_map(|line| Some(line.split_once(name)?.1))?;
        value.parse::<u64>().ok().filter(|&size| size > 0)
    };
    setting("MaxArraySize=").unwrap_or(USUAL_ARRAY_SIZE).min(setting("max_array_tasks=").unwrap_or(u64::MAX))
}

impl Job {
    fn new(
        name: &str,
        options: Vec<String>,
        command: &[String],
        ending: &str,
        log_pattern: &'static str,
    ) -> Result<Self> {
        let options = [vec![format!("--job-name={name}")], options].concat();
        let directives = options.iter().map(|option| directive(option)).collect::<Result<String>>()?;
        let words: Vec<String> = command.iter().map(|word| quoted(word)).collect();
        let script = format!("#!/bin/sh\n{directives}exec {}{ending}\n", words.join(" "));
        Ok(Self { options, script, log_pattern, is_shard: !ending.is_empty() })
    }

    /// As many job arrays as `MaxArraySize` calls for, which run `tasks` of `shards`.
    pub fn arrays(command: &[String], tasks: &BTreeSet<u64>, shards: u64, options: &[String]) -> Result<Vec<Self>> {
        let (size, tasks) = (max_array_size(), Vec::from_iter(tasks.iter().copied()));
        let (options, throttle) = without_array(options)?;
        let array = |tasks: &[u64]| {
            let offset = tasks[0] / size * size;
            let indices: Vec<u64> = tasks.iter().map(|task| task - offset).collect();
            let shard = if offset == 0 {
                "$SLURM_ARRAY_TASK_ID".into()
            } else {
                format!("$((SLURM_ARRAY_TASK_ID + {offset}))")
            };
            // Not every cluster confines a task to the cores that it asked for.
            let ending = format!(
                " --shard \"{shard}/{shards}\" --threads \"${{SLURM_CPUS_PER_TASK:-${{SLURM_CPUS_ON_NODE:-1}}}}\""
            );
            let options = [&[format!("--array={}{throttle}", array_indices(&indices))], &options[..]].concat();
            Self::new("airsweep", options, command, &ending, "shard-%A-%a.log")
        };
        tasks.chunk_by(|a, b| a / size == b / size).map(array).collect()
    }

    /// A small job, with only those of the shards' `options` that let it into the same queue.
    pub fn verifier(command: &[String], options: &[String]) -> Result<Self> {
        let places = |option: &&String| {
            let name = option.split(['=', ' ']).next().unwrap_or_default();
            PLACEMENT.iter().any(|(long, short)| name == *long || (short.len() == 2 && name.starts_with(short)))
        };
        Self::new("airsweep-verify", options.iter().filter(places).cloned().collect(), command, "", "verify-%j.log")
    }

    /// Returns the job's number.
    pub fn submit(&self, logs: &Path, further: &[String]) -> Result<String> {
        // Slurm reads the whole path as a pattern.
        let log = format!("--output={}/{}", logs.to_string_lossy().replace('%', "%%"), self.log_pattern);
        let flags = self.options.iter().flat_map(|option| option.splitn(if option.contains('=') { 1 } else { 2 }, ' '));
        let mut command = Command::new("sbatch");
        command.args(["--parsable", &log]).args(flags).args(further);
        let places =
            |name: &str| name == "TIMELIMIT" || PLACEMENT.iter().any(|(long, _)| long[2..].eq_ignore_ascii_case(name));
        for (variable, _) in std::env::vars_os() {
            let name = variable.to_str().and_then(|variable| variable.strip_prefix("SBATCH_"));
            if name.is_some_and(|name| ["ARRAY_INX", "WAIT"].contains(&name) || !(self.is_shard || places(name))) {
                command.env_remove(variable);
            }
        }
        let unavailable = |cause| {
            Error::failure(format!(
                "cannot run sbatch: {cause}; submit from a Slurm login node, or use `run --shard` with another scheduler"
            ))
        };
        let mut child =
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().map_err(unavailable)?;
        // If it will not read the script, its own message says why.
        let _ = child.stdin.take().map(|mut input| input.write_all(self.script.as_bytes()));
        let output = child.wait_with_output().map_err(unavailable)?;
        let job: String =
            String::from_utf8_lossy(&output.stdout).trim().chars().take_while(char::is_ascii_digit).collect();
        let complaint = String::from_utf8_lossy(&output.stderr);
        match (output.status.success(), job.is_empty()) {
            (true, false) => Ok(job),
            (false, false) => Err(Error::failure(format!("job {job} failed; see its log in {}", logs.display()))),
            (_, true) => {
                let hint = "; if the site's MaxArraySize or its limit on jobs is below the shards, pass fewer --shards";
                let hint = if self.is_shard && ["array", "limit"].iter().any(|word| complaint.contains(word)) {
                    hint
                } else {
                    ""
                };
                Err(Error::failure(format!("sbatch refused the job: {}{hint}", complaint.trim())))
            }
        }
    }
}
