//! The command line. Each command has a file with its arguments and its `run`.

mod arguments;
mod bench;
mod check;
mod completions;
mod console;
mod devices;
mod eval;
mod example;
mod fit;
mod generate;
mod models;
mod pareto;
mod plan;
mod plot;
mod process;
mod report;
mod run;
mod sensitivity;
mod submit;
mod verify;

use std::ffi::OsString;
use std::process::ExitCode;
use std::sync::Arc;

use clap::{CommandFactory, Parser, Subcommand};

use crate::contract::PublicModel;
use crate::error::{ErrorKind, Result};

/// Evaluates analytical models of Wi-Fi and queues over huge parameter grids.
#[derive(Parser)]
#[command(name = "airsweep", version)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Run a sweep
    Run(run::Arguments),
    /// Check a sweep, and print its axes, points, size and estimated time
    Plan(plan::Arguments),
    /// Print a point or a few, or a small sweep, as a table
    Eval(eval::Arguments),
    /// List the models, or one model's parameters and columns
    Models(models::Arguments),
    /// List the GPUs and the CPU's instruction sets
    Devices,
    /// Say whether a dataset is whole, and what is missing
    Verify(verify::Arguments),
    /// Rank the parameters' effects on an output
    Sensitivity(sensitivity::Arguments),
    /// Keep the rows that no other beats in every objective
    Pareto(pareto::Arguments),
    /// Draw results as lines or a heat map
    Plot(plot::Arguments),
    /// Run a sweep on a Slurm cluster
    Submit(submit::Arguments),
    /// Simulate a sample of the rows of a result, and report how far the model is off
    Check(check::Arguments),
    /// Fit traffic to a packet trace
    Fit(fit::Arguments),
    /// Draw a trace from traffic
    Generate(generate::Arguments),
    /// Write the NDML report of one point of a `lan` sweep
    Report(report::Arguments),
    /// List the example sweeps, print one, or save them all
    Example(example::Arguments),
    /// Time this machine's CPU and GPU
    Bench(bench::Arguments),
    /// Print a completion script for a shell
    Completions(completions::Arguments),
}

impl Command {
    fn run(self, launcher: Option<Vec<String>>) -> Result<()> {
        match self {
            Self::Run(arguments) => run::run(&arguments),
            Self::Plan(arguments) => plan::run(&arguments),
            Self::Eval(arguments) => eval::run(&arguments),
            Self::Models(arguments) => models::run(&arguments),
            Self::Devices => devices::run(),
            Self::Verify(arguments) => verify::run(&arguments),
            Self::Sensitivity(arguments) => sensitivity::run(&arguments),
            Self::Pareto(arguments) => pareto::run(&arguments),
            Self::Plot(arguments) => plot::run(&arguments),
            Self::Submit(arguments) => submit::run(&arguments, launcher),
            Self::Check(arguments) => check::run(&arguments),
            Self::Fit(arguments) => fit::run(&arguments),
            Self::Generate(arguments) => generate::run(&arguments),
            Self::Report(arguments) => report::run(&arguments),
            Self::Example(arguments) => example::run(&arguments),
            Self::Bench(arguments) => bench::run(&arguments),
            Self::Completions(arguments) => completions::run(&arguments, Arguments::command()),
        }
    }
}

/// Runs the command that the process was given. Not part of the library's stable interface.
pub fn main() -> ExitCode {
    ExitCode::from(main_with(std::env::args_os(), None))
}

/// Runs the `airsweep` command that the process was given, with these [`Model`](crate::Model)s beside its own.
pub fn main_with_models(models: Vec<Arc<dyn PublicModel>>) -> ExitCode {
    process::OWN_MODELS.get_or_init(|| models);
    main()
}

/// As [`main`], inside another program. `launcher` is what starts the command again, for the jobs of a cluster.
pub fn main_with(arguments: impl IntoIterator<Item = OsString>, launcher: Option<Vec<String>>) -> u8 {
    let command = Arguments::parse_from(arguments).command;
    process::stop_on_signals();
    process::keep_freed_memory();
    match process::without_panics(|| command.run(launcher)) {
        Err(error) if error.kind() != ErrorKind::ClosedPipe => {
            console::note(&format!("error: {error}"));
            if error.kind() == ErrorKind::BadInput { 2 } else { 1 }
        }
        _ => 0,
    }
}
