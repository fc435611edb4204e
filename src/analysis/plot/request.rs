//! What a plot is to show.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::files::PendingFile;
use crate::reader::ResultReader;

const WIDTHS: RangeInclusive<u32> = 400..=5000;
const HEIGHTS: RangeInclusive<u32> = 250..=5000;

/// What `airsweep plot` does: draws a result as lines or a heat map.
///
/// ```
/// use airsweep::{Destination, Options, Plot, Sweep};
///
/// # let folder = tempfile::tempdir().unwrap();
/// # let (results, picture) = (folder.path().join("cells.parquet"), folder.path().join("cells.svg"));
/// let plan = Sweep::for_model("dcf-saturated").set("window", "16, 64")?.set("stations", "{ from = 1, to = 50 }")?.plan()?;
/// plan.write(&Destination::new(&results), &Options::default())?;
/// let warnings = Plot::new(&results, "stations", "throughput_mbps").by("window").save(&picture, false)?;
/// assert!(warnings.is_empty() && picture.exists());
/// # Ok::<(), airsweep::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Plot {
    results: PathBuf,
    /// The columns of x, y and any colour.
    columns: Vec<String>,
    logarithmic: [bool; 3],
    pub(super) by: Vec<String>,
    pub(super) filter: Option<String>,
    pub(super) title: String,
    pub(super) size: (u32, u32),
}

impl Plot {
    /// The column `y` of a result file or dataset, against the column `x`.
    pub fn new(results: impl Into<PathBuf>, x: &str, y: &str) -> Self {
        let (results, columns) = (results.into(), vec![x.into(), y.into()]);
        Self {
            results,
            columns,
            logarithmic: [false; 3],
            by: Vec::new(),
            filter: None,
            title: String::new(),
            size: (960, 600),
        }
    }

    /// Draws a line for each value of this column, and of any named before.
    pub fn by(mut self, column: &str) -> Self {
        self.by.push(column.into());
        self
    }

    /// Draws a heat map of this column.
    pub fn color(mut self, column: &str) -> Self {
        self.columns.splice(2.., [column.into()]);
        self
    }

    /// Draws only the rows that meet a condition.
    pub fn filter(self, condition: &str) -> Self {
        Self { filter: Some(condition.into()), ..self }
    }

    /// Says which scales are logarithmic.
    pub fn logarithmic(self, x: bool, y: bool, color: bool) -> Self {
        Self { logarithmic: [x, y, color], ..self }
    }

    /// Puts a title above the picture.
    pub fn title(self, title: &str) -> Self {
        Self { title: title.into(), ..self }
    }

    /// Sets the picture's size in pixels.
    pub fn size(self, width: u32, height: u32) -> Self {
        Self { size: (width, height), ..self }
    }

    /// Writes `NAME.svg` or `NAME.png`, and returns what the user should know about the picture.
    pub fn save(&self, path: impl AsRef<Path>, overwrite: bool) -> Result<Vec<String>> {
        if !WIDTHS.contains(&self.size.0) || !HEIGHTS.contains(&self.size.1) {
            return Err(Error::input(format!("a picture must be {WIDTHS:?} pixels wide and {HEIGHTS:?} high")));
        } else if self.columns.len() > 2 && !self.by.is_empty() {
            return Err(Error::input("a heat map has no lines to draw by a column"));
        }
        let (picture, warnings) = super::draw(&ResultReader::open(&self.results)?, self, path.as_ref())?;
        PendingFile::save(path.as_ref(), overwrite, &picture).map(|()| warnings)
    }

    /// Each axis's column, and whether it is logarithmic.
    pub(super) fn axes(&self) -> Vec<(&str, bool)> {
        self.columns.iter().map(String::as_str).zip(self.logarithmic).collect()
    }
}
