//! What a plot is to show.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use crate::analysis::pareto::Objective;
use crate::error::{Error, Result};
use crate::files::{PendingFile, refuse_replacing};
use crate::reader::ResultReader;

const WIDTHS: RangeInclusive<u32> = 400..=5000;
const HEIGHTS: RangeInclusive<u32> = 250..=5000;

/// What `airsweep plot` does: draws a result as lines, as a heat map, or on its network.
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
    pub(super) results: Vec<PathBuf>,
    /// The columns of x and y. A network has none.
    pub(super) positions: Option<[String; 2]>,
    pub(super) color: Option<String>,
    pub(super) link_color: Option<String>,
    pub(super) logarithmic: [bool; 3],
    pub(super) by: Vec<String>,
    pub(super) filter: Option<String>,
    /// The captions of x, y and the colours.
    pub(super) labels: [Option<String>; 3],
    pub(super) limit: Option<f64>,
    /// Those of the front that is marked.
    pub(super) objectives: Vec<Objective>,
    pub(super) title: String,
    pub(super) size: (u32, u32),
}

impl Plot {
    /// The column `y` of a result file, a dataset or any table in CSV or Parquet, against the column `x`.
    pub fn new(results: impl Into<PathBuf>, x: &str, y: &str) -> Self {
        Self { positions: Some([x.into(), y.into()]), ..Self::network(results) }
    }

    /// The nodes and links behind a result of `mesh`, `mesh-sim` or `lan`, which must be Parquet.
    ///
    /// ```
    /// use airsweep::{Destination, Options, Plot, Sweep};
    ///
    /// # let folder = tempfile::tempdir().unwrap();
    /// # let (results, picture) = (folder.path().join("chain.parquet"), folder.path().join("chain.svg"));
    /// let sweep = Sweep::from_toml(
    ///     "model = 'mesh'
    ///      node = [{ name = 'a' }, { name = 'b', neighbours = ['a', 'c'] }, { name = 'c' }]
    ///      flow = [{ name = 'upload', from = 'a', to = 'c', arrival_rate = 100 }]
    ///      parameters.node = '*'",
    /// )?;
    /// sweep.plan()?.write(&Destination::new(&results), &Options::default())?;
    /// Plot::network(&results).color("node_utilisation").save(&picture, false)?;
    /// # Ok::<(), airsweep::Error>(())
    /// ```
    pub fn network(results: impl Into<PathBuf>) -> Self {
        Self {
            results: vec![results.into()],
            positions: None,
            color: None,
            link_color: None,
            logarithmic: [false; 3],
            by: Vec::new(),
            filter: None,
            labels: Default::default(),
            limit: None,
            objectives: Vec::new(),
            title: String::new(),
            size: (960, 600),
        }
    }

    /// Draws another result too, with lines of its own. Of a model and a simulation, the second is drawn as points.
    pub fn and(mut self, results: impl Into<PathBuf>) -> Self {
        self.results.push(results.into());
        self
    }

    /// Marks the rows that [`Pareto`](crate::Pareto) keeps, with this among the columns in which more is better.
    pub fn maximize(mut self, column: &str) -> Self {
        self.objectives.push(Objective::Maximize(column.into()));
        self
    }

    /// As [`Self::maximize`], for a column in which less is better.
    pub fn minimize(mut self, column: &str) -> Self {
        self.objectives.push(Objective::Minimize(column.into()));
        self
    }

    /// Draws a limit across the picture at this value of y, in the column's own unit.
    pub fn limit(self, y: f64) -> Self {
        Self { limit: Some(y), ..self }
    }

    /// Replaces the caption of x. For a column of seconds, `(ms)` or `(µs)` in a caption sets the unit of the ticks.
    pub fn x_label(mut self, caption: &str) -> Self {
        self.labels[0] = Some(caption.into());
        self
    }

    /// Replaces the caption of y.
    pub fn y_label(mut self, caption: &str) -> Self {
        self.labels[1] = Some(caption.into());
        self
    }

    /// Replaces the caption of the colours.
    pub fn color_label(mut self, caption: &str) -> Self {
        self.labels[2] = Some(caption.into());
        self
    }

    /// Draws a line for each value of this column, and of any named before.
    pub fn by(mut self, column: &str) -> Self {
        self.by.push(column.into());
        self
    }

    /// Draws a heat map of this column. On a network, it colours the nodes and the links.
    pub fn color(self, column: &str) -> Self {
        Self { color: Some(column.into()), ..self }
    }

    /// Colours a network's links by a column of their own.
    pub fn link_color(self, column: &str) -> Self {
        Self { link_color: Some(column.into()), ..self }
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
        let has_lines = !self.by.is_empty() || self.limit.is_some() || !self.objectives.is_empty();
        if !WIDTHS.contains(&self.size.0) || !HEIGHTS.contains(&self.size.1) {
            return Err(Error::input(format!("a picture must be {WIDTHS:?} pixels wide and {HEIGHTS:?} high")));
        } else if has_lines && (self.color.is_some() || self.positions.is_none()) {
            return Err(Error::input(
                "a heat map or a network has no lines to draw by a column, no limit and no front",
            ));
        } else if self.limit.is_some_and(|limit| !limit.is_finite() || (self.logarithmic[1] && limit <= 0.0)) {
            return Err(Error::input("a limit must be a number, and above zero on a logarithmic axis"));
        } else if self.results.len() > 1 && self.positions.is_none() {
            return Err(Error::input("a network is drawn from one result"));
        } else if self.link_color.is_some() && self.positions.is_some() {
            return Err(Error::input("only a network has links to colour"));
        }
        refuse_replacing(path.as_ref(), &self.results)?;
        let (picture, warnings) = super::draw(&ResultReader::open_all(&self.results)?, self, path.as_ref())?;
        PendingFile::save(path.as_ref(), overwrite, &picture).map(|()| warnings)
    }
}
