//! `airsweep submit`

use clap::ValueEnum;

use super::arguments::{BackendArguments, DestinationArguments, SweepArguments};
use super::console;
use crate::cluster::{Request, Submission, absolute};
use crate::{Error, Result};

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
    resources: Resources,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Slurm")]
struct Resources {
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

impl Resources {
    fn sbatch_options(&self) -> Vec<String> {
        let Self { partition, account, time, mem, cpus_per_task, gres, further } = self;
        let named = [
            ("mem", mem),
            ("cpus-per-task", cpus_per_task),
            ("gres", gres),
            ("partition", partition),
            ("account", account),
            ("time", time),
        ];
        let named = named.into_iter().filter_map(|(name, value)| Some(format!("--{name}={}", value.as_ref()?)));
        named.chain(further.iter().cloned()).collect()
    }
}

impl Arguments {
    fn run_arguments(&self) -> Result<Vec<String>> {
        let SweepArguments { sweep, set, points, trace } = &self.sweep;
        let mut words = vec![absolute(sweep)?];
        words.extend(self.backend.name.to_possible_value().map(|backend| format!("--backend={}", backend.get_name())));
        words.extend(set.iter().map(|setting| format!("--set={setting}")));
        words.extend(points.as_deref().map(absolute).transpose()?.map(|path| format!("--points={path}")));
        for (name, path) in trace {
            words.push(format!("--trace={name}={}", absolute(path)?));
        }
        Ok(words)
    }
}

pub(super) fn run(arguments: &Arguments, launcher: Option<Vec<String>>) -> Result<()> {
    let this_program = || absolute(&std::env::current_exe().map_err(|cause| Error::io("find this program", &cause))?);
    let request = Request {
        program: launcher.map_or_else(|| this_program().map(|path| vec![path]), Ok)?,
        run_arguments: arguments.run_arguments()?,
        backend: arguments.backend.name.into(),
        destination: &arguments.destination.destination(),
        shards: arguments.shards,
        sbatch_options: arguments.resources.sbatch_options(),
    };
    let Some(jobs) = Submission::prepare(&arguments.sweep.plan()?, &request, arguments.dry_run)? else {
        console::note("the dataset is whole, so there is nothing to submit");
        return Ok(());
    };
    if arguments.dry_run {
        return console::print(&jobs.to_string());
    }
    let (arrays, (tasks, shards)) = (jobs.submit_shards()?, jobs.tasks);
    let logs = jobs.logs.display();
    console::note(&format!("submitted {tasks} of {shards} shards as job {}; logs go to {logs}", arrays.join(", ")));
    let verifier = jobs.submit_verifier(&arrays, arguments.wait)?;
    console::print(&format!("{}\n{verifier}\n", arrays.join("\n")))
}
