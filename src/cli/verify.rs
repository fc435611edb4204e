//! `airsweep verify`

use std::path::PathBuf;

use super::console;
use crate::error::{Error, Result};
use crate::files::Place;
use crate::reader::{ResultReader, Survey};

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
    let place = Place::new(&arguments.out)?;
    let (mut faults, contents) = match place.file_size()? {
        Some(_) => match ResultReader::open(&arguments.out) {
            Ok(stored) => stored
                .footer()
                .map(drop)
                .map(|()| (Vec::from_iter(stored.incomplete), format!("{} rows", stored.row_count)))?,
            Err(error) => (vec![format!("truncated or damaged: {error}")], String::new()),
        },
        None if place.local().is_some_and(|path| !path.exists()) => {
            return Err(Error::input(format!("{place} does not exist")));
        }
        None => {
            let survey = Survey::take(&place, None)?;
            (survey.faults(), format!("{} rows in {} parts", survey.rows(), survey.parts.len()))
        }
    };
    if arguments.deep && faults.is_empty() {
        let corrupted = ResultReader::open(&arguments.out)?.corrupted_files()?;
        faults.extend(
            corrupted.iter().map(|file| format!("damaged: {file} fails its checksum; remove it and run again")),
        );
    }
    if faults.is_empty() {
        return console::print(&format!("{place} is whole: {contents}\n"));
    }
    let more = faults.len().checked_sub(MAX_LISTED).filter(|&more| more > 0).map(|more| format!("and {more} more"));
    // The verdict is the exit status, whether or not anyone reads the list.
    let _ =
        console::print(&faults.into_iter().take(MAX_LISTED).chain(more).map(|line| line + "\n").collect::<String>());
    Err(Error::failure(format!("{place} is not whole")))
}
