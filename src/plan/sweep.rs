//! A sweep as the user gave it: a document, and settings that override it.

use std::path::{Path, PathBuf};

use super::Plan;
use crate::error::{Location, Result};
use crate::input::{self, Entry, Table, Value};

/// A study to run: a model and the values of its parameters. See `docs/guide/sweeps.md` for the format.
#[derive(Clone)]
pub struct Sweep {
    pub(super) document: Entry,
    /// Where the files that it names are looked for.
    pub(super) folder: PathBuf,
    pub(super) overrides: Vec<Entry>,
    /// Stands in for a `points` file.
    pub(super) table: Option<Table>,
    /// As in [`Setup::searched`](crate::contract::Setup::searched).
    pub(crate) searched: Option<Vec<String>>,
}

impl Sweep {
    /// Reads a sweep file.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let folder = path.parent().unwrap_or(Path::new("")).to_owned();
        Ok(Self { folder, ..Self::from_document(input::read_document(path)?) })
    }

    /// Reads the text of a sweep file. The files that it names are relative to the working directory.
    pub fn from_toml(text: &str) -> Result<Self> {
        let source = Location::new("sweep");
        Ok(Self::from_document(Entry::parse(&input::decode(text.as_bytes(), &source)?, &source)?))
    }

    /// A model at its defaults, for [`Sweep::set`] to fill in.
    pub fn for_model(name: &str) -> Self {
        let location = Location::new("arguments");
        let model = Entry { key: "model".into(), value: Value::Text(name.into()), location: location.clone() };
        Self::from_document(Entry { key: String::new(), value: Value::Table(vec![model]), location })
    }

    pub(crate) fn from_document(document: Entry) -> Self {
        Self { document, folder: PathBuf::new(), overrides: Vec::new(), table: None, searched: None }
    }

    /// Takes its points from a table in memory, as from a `points` file.
    pub(crate) fn with_table(self, table: Table) -> Self {
        Self { table: Some(table), ..self }
    }

    /// Adds an `outputs` key to a sweep that has none, unless `names` is empty.
    pub(crate) fn with_outputs(mut self, names: &[String]) -> Self {
        let outputs = Entry::from_json("outputs", &names.into(), &self.document.location);
        if let (Value::Table(entries), false) = (&mut self.document.value, names.is_empty()) {
            entries.push(outputs);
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

    /// Checks the sweep and resolves it. This takes no longer for more points.
    pub fn plan(&self) -> Result<Plan> {
        super::builder::build(self)
    }
}
