//! A sweep as the user gave it: a document, and settings that override it.

use std::path::{Path, PathBuf};

use arrow_array::RecordBatch;

use crate::contract::{OwnModel, PublicModel};
use crate::error::{Location, Result};
use crate::input::{self, Entry, Table, Value};

/// A study to run: a model and the values of its parameters. See `docs/guide/sweeps.md` for the format.
#[derive(Clone)]
pub struct Sweep {
    pub(crate) document: Entry,
    /// Where the files that it names are looked for.
    pub(super) folder: PathBuf,
    /// The sweep file or the result that it was read from.
    pub(crate) source: Option<PathBuf>,
    pub(crate) overrides: Vec<Entry>,
    /// Stands in for a `points` file.
    pub(super) table: Option<Table>,
    /// The parameters that an [`Evaluator`](crate::Evaluator) gives, whatever the document says of them.
    pub(super) open: Vec<String>,
    /// As in [`Setup::searched`](crate::contract::Setup::searched).
    pub(super) searched: Option<Vec<String>>,
    /// What was assumed in reading it.
    pub(crate) notes: Vec<String>,
    /// Files that take the place of those that it names, by the keys of [`Plan::input_files`](super::Plan::input_files).
    pub(crate) input_files: Vec<(String, PathBuf)>,
    /// It is planned even if its first points break a rule of the model, since they are not yet those to be solved.
    pub(crate) is_unchecked: bool,
    /// Every column of its results, where those are to be the ones that a dataset was begun with.
    pub(crate) columns: Option<Vec<String>>,
    /// Its results have no column for a parameter that is set to one value.
    pub(crate) omits_constants: bool,
    pub(crate) models: Vec<OwnModel>,
}

impl Sweep {
    /// Reads a sweep file.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let folder = path.parent().unwrap_or(Path::new("")).to_owned();
        Ok(Self { folder, source: Some(path.into()), ..Self::from_document(input::read_document(path)?) })
    }

    /// Reads the text of a sweep file. The files that it names are relative to the working directory.
    pub fn from_toml(text: &str) -> Result<Self> {
        let source = Location::new("sweep");
        Ok(Self::from_document(Entry::parse(&input::read_text(text.as_bytes(), &source)?, &source)?))
    }

    /// Reads JSON that has the shape of a sweep file.
    ///
    /// ```
    /// let sweep = airsweep::Sweep::from_json(r#"{"model": "dcf-saturated", "parameters": {"stations": [5, 10]}}"#)?;
    /// assert_eq!(sweep.plan()?.points(), 2);
    /// # Ok::<(), airsweep::Error>(())
    /// ```
    pub fn from_json(text: &str) -> Result<Self> {
        let source = Location::new("sweep");
        let json = serde_json::from_str(text).map_err(|cause| source.error(cause))?;
        Ok(Self::from_document(Entry::from_json("", &json, &source)))
    }

    /// A model at its defaults, for [`Sweep::set`] to fill in.
    pub fn for_model(name: &str) -> Self {
        let document = serde_json::json!({ "model": name });
        Self::from_document(Entry::from_json("", &document, &Location::new("arguments")))
    }

    pub(crate) fn from_document(document: Entry) -> Self {
        Self {
            document,
            folder: PathBuf::new(),
            source: None,
            overrides: Vec::new(),
            table: None,
            open: Vec::new(),
            searched: None,
            notes: Vec::new(),
            input_files: Vec::new(),
            is_unchecked: false,
            columns: None,
            omits_constants: false,
            models: Vec::new(),
        }
    }

    /// Adds a [`Model`](crate::Model) of one's own to those that its `model` key can name.
    pub fn model(&mut self, model: impl PublicModel) -> &mut Self {
        self.models.push(std::sync::Arc::new(model));
        self
    }

    /// Looks for the files that it names in `folder`, in place of its own folder or the working directory.
    pub fn relative_to(&mut self, folder: impl Into<PathBuf>) -> &mut Self {
        self.folder = folder.into();
        self
    }

    /// Takes its points from a table in memory, in place of any `points` file.
    ///
    /// ```
    /// use airsweep::arrow_array::record_batch;
    ///
    /// let cells = record_batch!(("stations", Int64, [5, 40]), ("window", Int64, [16, 128])).unwrap();
    /// assert_eq!(airsweep::Sweep::for_model("dcf-saturated").points(&cells)?.plan()?.points(), 2);
    /// # Ok::<(), airsweep::Error>(())
    /// ```
    pub fn points(&mut self, rows: &RecordBatch) -> Result<&mut Self> {
        self.table = Some(Table::from_batch(rows, &Location::new("points"))?);
        Ok(self)
    }

    /// Chooses the outputs, in place of any `outputs` key. `"*"` stands for the default ones.
    ///
    /// ```
    /// let plan = airsweep::Sweep::for_model("dcf-saturated").set("stations", 5)?.outputs(&["*", "window"]).plan()?;
    /// assert!(plan.schema().index_of("window").is_ok());
    /// # Ok::<(), airsweep::Error>(())
    /// ```
    pub fn outputs(&mut self, names: &[impl AsRef<str>]) -> &mut Self {
        self.replace_key("outputs", &names.iter().map(AsRef::as_ref).collect())
    }

    pub(crate) fn replace_key(&mut self, key: &str, value: &serde_json::Value) -> &mut Self {
        let entry = Entry::from_json(key, value, &self.document.location);
        if let Value::Table(entries) = &mut self.document.value {
            entries.retain(|other| !other.is(key));
            entries.push(entry);
        }
        self
    }

    /// Sets a parameter, as `--set` does. The value is written as in a sweep file: `0.4`, `[5, 10]` or
    /// `{ from = 1, to = 9 }`. Words need no quotes, and lists no brackets.
    pub fn set(&mut self, name: &str, value: impl std::fmt::Display) -> Result<&mut Self> {
        let value = value.to_string();
        let location = Location::new(&crate::error::shortened(&format!("{name}={value}")));
        self.overrides.push(Entry::parse_argument(name, &value, &location)?);
        Ok(self)
    }
}
