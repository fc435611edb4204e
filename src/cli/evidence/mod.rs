//! The commands that tie the models to measurements.

mod check;
mod fit;
mod generate;

use crate::error::Result;

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Simulate a sample of the rows of a result, and report how far the model is off
    Check(check::Arguments),
    /// Fit traffic to a packet trace
    Fit(fit::Arguments),
    /// Draw a trace from traffic
    Generate(generate::Arguments),
}

pub(super) fn run(command: Command) -> Result<()> {
    match command {
        Command::Check(arguments) => check::run(&arguments),
        Command::Fit(arguments) => fit::run(&arguments),
        Command::Generate(arguments) => generate::run(&arguments),
    }
}
