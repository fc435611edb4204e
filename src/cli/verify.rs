//! `airsweep verify`

use std::path::PathBuf;

use super::console;
use crate::{Error, Result, Verification};

const MAX_LISTED: usize = 100;

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// A dataset, or a Parquet file
    #[arg(value_name = "RESULTS")]
    out: PathBuf,
    /// Also read every byte, and hold it against its checksum
    #[arg(long)]
    deep: bool,
}

pub(super) fn run(arguments: &Arguments) -> Result<()> {
    let Verification { rows, parts, faults, notes } =
        if arguments.deep { Verification::deep(&arguments.out) } else { Verification::of(&arguments.out) }?;
    let place = arguments.out.display();
    if faults.is_empty() {
        let parts = parts.map_or(String::new(), |parts| format!(" in {parts} parts"));
        let notes: String = notes.into_iter().map(|line| line + "\n").collect();
        return console::print(&format!("{place} is whole: {rows} rows{parts}\n{notes}"));
    }
    let more = faults.len().checked_sub(MAX_LISTED).filter(|&more| more > 0).map(|more| format!("and {more} more"));
    // The verdict is the exit status, whether or not anyone reads the list.
    let _ = console::print(
        &faults.into_iter().take(MAX_LISTED).chain(more).chain(notes).map(|line| line + "\n").collect::<String>(),
    );
    Err(Error::failure(format!("{place} is not whole")))
}
