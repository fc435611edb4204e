//! The commands that tie the models to measurements.

use crate::error::Result;

#[derive(clap::Subcommand)]
pub(super) enum Command {}

pub(super) fn run(command: Command) -> Result<()> {
    match command {}
}
