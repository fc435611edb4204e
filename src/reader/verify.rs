//! Whether a dataset or a file is whole.

use std::path::Path;

use super::{ResultReader, Survey};
use crate::error::{Error, Result};
use crate::files::Place;

/// What `airsweep verify` finds.
///
/// ```
/// use airsweep::{Destination, Options, Sweep, Verification};
///
/// # let scratch = tempfile::tempdir().unwrap();
/// # let folder = scratch.path().join("cells");
/// let plan = Sweep::for_model("dcf-saturated").set("stations", "{ from = 1, to = 100 }")?.plan()?;
/// plan.write(&Destination::new(&folder).part_points(50).shard(0, 2), &Options::default())?;
/// assert_eq!(Verification::of(&folder)?.faults, ["missing: part 1 (points 50 to 99)"]);
/// # Ok::<(), airsweep::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Verification {
    /// The rows that are there.
    pub rows: u64,
    /// The parts that are there. `None` for a single file.
    pub parts: Option<usize>,
    /// A line for each thing that keeps it from being whole.
    pub faults: Vec<String>,
    /// What is no fault, but should be known.
    pub notes: Vec<String>,
}

impl Verification {
    /// Reads the footers of a dataset or a Parquet file.
    pub fn of(path: impl AsRef<Path>) -> Result<Self> {
        let place = Place::new(path.as_ref())?;
        if place.file_size()?.is_some() {
            return match ResultReader::open(path.as_ref()) {
                Ok(stored) => {
                    let notes = Vec::from_iter(stored.footer()?.outdated());
                    Ok(Self { rows: stored.row_count, parts: None, faults: Vec::from_iter(stored.incomplete), notes })
                }
                Err(error) => Ok(Self { faults: vec![format!("truncated or damaged: {error}")], ..Self::default() }),
            };
        } else if place.local().is_some_and(|path| !path.exists()) {
            return Err(Error::input(format!("{place} does not exist")));
        }
        let survey = Survey::take(&place, None)?;
        let notes =
            survey.mixed_precision().into_iter().chain(survey.footer.iter().filter_map(|footer| footer.outdated()));
        Ok(Self {
            rows: survey.rows(),
            parts: Some(survey.parts.len()),
            faults: survey.faults(),
            notes: notes.collect(),
        })
    }

    /// Also reads every byte, and holds it against its checksum.
    pub fn deep(path: impl AsRef<Path>) -> Result<Self> {
        let mut found = Self::of(&path)?;
        if found.is_whole() {
            let corrupted = ResultReader::open(path.as_ref())?.corrupted_files()?;
            found.faults.extend(
                corrupted.iter().map(|file| format!("damaged: {file} fails its checksum; remove it and run again")),
            );
        }
        Ok(found)
    }

    /// Whether it has no faults.
    pub fn is_whole(&self) -> bool {
        self.faults.is_empty()
    }
}
