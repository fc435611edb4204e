//! `airsweep report`

use std::path::PathBuf;

use super::arguments::SweepArguments;
use super::console;
use crate::error::Result;
use crate::files::{PendingFile, refuse_replacing};

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    sweep: SweepArguments,
    /// The point to report on
    #[arg(long, value_name = "INDEX", default_value_t = 0)]
    point: u64,
    /// The file to write [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Replace the file if it exists
    #[arg(long)]
    overwrite: bool,
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let plan = arguments.sweep.plan()?;
    let report = plan.report(arguments.point)?;
    match arguments.out.as_ref().filter(|path| path.as_os_str() != "-") {
        Some(path) => {
            refuse_replacing(path, &plan.sources)?;
            PendingFile::save(path, arguments.overwrite, report.as_bytes())
        }
        None => console::print(&report),
    }
}
