//! The command line. Each command has a file with its arguments and its `run`.

mod arguments;
mod bench;
mod console;
mod devices;
mod eval;
mod evidence;
mod example;
mod models;
mod plan;
mod plot;
mod process;
mod report;
mod run;
mod sensitivity;
mod slurm;
mod submit;
mod verify;

use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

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
    /// Print a point or a few
    Eval(eval::Arguments),
    /// List the models, or one model's parameters and columns
    Models(models::Arguments),
    /// List the GPUs and the CPU's instruction sets
    Devices,
    /// Say whether a dataset is whole, and what is missing
    Verify(verify::Arguments),
    /// Rank the parameters' effects on an output
    Sensitivity(sensitivity::Arguments),
    /// Draw results as lines or a heat map
    Plot(plot::Arguments),
    /// Run a sweep on a Slurm cluster
    Submit(submit::Arguments),
    #[command(flatten)]
    Evidence(evidence::Command),
    /// Write a model's report on one point
    Report(report::Arguments),
    /// List the example sweeps, or print one
    Example(example::Arguments),
    /// Time this machine's CPU and GPU
    Bench(bench::Arguments),
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
}

impl Command {
    fn run(self) -> Result<()> {
        match self {
            Self::Run(arguments) => run::run(&arguments),
            Self::Plan(arguments) => plan::run(&arguments),
            Self::Eval(arguments) => eval::run(&arguments),
            Self::Models(arguments) => models::run(&arguments),
            Self::Devices => devices::run(),
            Self::Verify(arguments) => verify::run(&arguments),
            Self::Sensitivity(arguments) => sensitivity::run(&arguments),
            Self::Plot(arguments) => plot::run(&arguments),
            Self::Submit(arguments) => submit::run(&arguments),
            Self::Evidence(command) => evidence::run(command),
            Self::Report(arguments) => report::run(&arguments),
            Self::Example(arguments) => example::run(&arguments),
            Self::Bench(arguments) => bench::run(&arguments),
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Arguments::command(), "airsweep", &mut script);
                console::print(&String::from_utf8_lossy(&script))
            }
        }
    }
}

/// Runs the command that the process was given. Not part of the library's stable interface.
pub fn main() -> ExitCode {
    let command = Arguments::parse().command;
    process::stop_on_signals();
    match process::without_panics(|| command.run()) {
        Err(error) if error.kind() != ErrorKind::ClosedPipe => {
            console::note(&format!("error: {error}"));
            ExitCode::from(if error.kind() == ErrorKind::BadInput { 2 } else { 1 })
        }
        _ => ExitCode::SUCCESS,
    }
}
