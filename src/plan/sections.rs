//! The parts of a sweep file that belong to its model, with the files that they name read in.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::Sweep;
use super::points_file::parameter_taking;
use super::traces::{is_trace, read_trace};
use crate::contract::Declaration;
use crate::error::{Result, shortened};
use crate::files::is_remote;
use crate::input::{self, Cell, Entry, Table, Value};

const MAX_CLASSES: usize = 64;
/// Each becomes an entry of the sweep.
const MAX_CELLS: usize = 1_000_000;

/// Reads the files that a sweep names, and keeps account of them.
pub(super) struct Files<'a> {
    sweep: &'a Sweep,
    pub notes: Vec<String>,
    /// The files whose contents the resolved sweep only sums up, by the key that names them.
    pub paths: BTreeMap<String, PathBuf>,
    /// Every file that was read.
    pub sources: Vec<PathBuf>,
    /// The columns of sections' tables that hold remarks, or else names.
    pub text_columns: Vec<String>,
    /// Those of them that the model does not know.
    left_out: &'a [String],
    /// An error if two columns share a name, which stands only if the model has a use for them.
    distinct_names: Result<()>,
    /// Each column that was left out, with its table.
    dropped: Vec<(Table, usize)>,
}

impl<'a> Files<'a> {
    pub fn new(sweep: &'a Sweep, left_out: &'a [String]) -> Self {
        let (notes, paths, sources) = (sweep.notes.clone(), BTreeMap::new(), Vec::from_iter(sweep.source.clone()));
        Self {
            sweep,
            notes,
            paths,
            sources,
            text_columns: Vec::new(),
            left_out,
            distinct_names: Ok(()),
            dropped: Vec::new(),
        }
    }

    /// Refuses the faults of sections' tables that show only once the model has read them.
    pub fn check_columns(self, declaration: &Declaration) -> Result<()> {
        for (table, column) in &self.dropped {
            if let Some(meant) = parameter_taking(table, *column, declaration) {
                let name = shortened(&table.columns[*column].0);
                return Err(table.header.error(format!(
                    "the column `{name}` means nothing here, but holds values like those of `{meant}`; rename it, or delete it"
                )));
            }
        }
        self.distinct_names
    }

    /// The path that an entry names.
    fn path_of(&self, entry: &Entry) -> Result<PathBuf> {
        let (name, folder) = (entry.text()?, &self.sweep.folder);
        let path = if is_remote(Path::new(name)) { PathBuf::from(name) } else { folder.join(name) };
        // A sweep written on Windows may name its files with backslashes.
        Ok(if name.contains('\\') && !path.exists() { folder.join(name.replace('\\', "/")) } else { path })
    }

    /// The path of a file that results do not hold, such as `points`: the one that was supplied, or else `entry`'s.
    pub fn recorded_path(&mut self, key: &str, entry: &Entry) -> Result<PathBuf> {
        let supplied = self.sweep.input_files.iter().rfind(|(other, _)| other.eq_ignore_ascii_case(key));
        let path = supplied.map_or_else(|| self.path_of(entry), |(_, path)| Ok(path.clone()))?;
        self.sources.push(path.clone());
        let whole = if is_remote(&path) { Ok(path.clone()) } else { std::path::absolute(&path) };
        self.paths.insert(key.into(), whole.unwrap_or_else(|_| path.clone()));
        Ok(path)
    }

    /// Replaces each `file` key: by the keys of a TOML file, or by `rows`, a list of tables, for a CSV or Parquet file.
    pub fn read_into(&mut self, section: &Entry) -> Result<Entry> {
        if is_trace(section) {
            let path = self.recorded_path(&format!("traffic.{}", section.key), section.require("file")?)?;
            return read_trace(section, &path, &mut self.notes);
        }
        let mut each =
            |entries: &[Entry]| entries.iter().map(|entry| self.read_into(entry)).collect::<Result<Vec<_>>>();
        let value = match &section.value {
            Value::List(items) => Value::List(each(items)?),
            Value::Table(entries) => {
                let mut entries = each(entries)?;
                if let Some(place) = entries.iter().position(|entry| entry.is("file") && entry.text().is_ok()) {
                    let file = entries.remove(place);
                    for entry in self.read_entries(&file).map_err(|error| error.at(&file.location))? {
                        if let Some(other) = entries.iter().find(|other| other.is(&entry.key)) {
                            let place = &entry.location;
                            return Err(other.error(format!("`{}` is given both here and at {place}", other.key)));
                        }
                        entries.push(entry);
                    }
                }
                Value::Table(entries)
            }
            other => other.clone(),
        };
        Ok(Entry { key: section.key.clone(), value, location: section.location.clone() })
    }

    fn read_entries(&mut self, file: &Entry) -> Result<Vec<Entry>> {
        let path = self.path_of(file)?;
        self.sources.push(path.clone());
        let is_table = |ending: &std::ffi::OsStr| {
            ["csv", "tsv", "txt", "parquet"].iter().any(|known| ending.eq_ignore_ascii_case(known))
        };
        if !path.extension().is_some_and(is_table) {
            return Ok(input::read_document(&path)?.entries()?.to_vec());
        }
        let mut table = input::read_table(&path, &|_| false)?;
        if table.rows() * table.columns.len() > MAX_CELLS {
            return Err(table.header.error(format!("a section's table has more than the limit of {MAX_CELLS} cells")));
        }
        table.check_units(&input::named_unit)?;
        table.drop_total_row(&|name| name.eq_ignore_ascii_case("name"))?;
        for column in (0..table.columns.len()).rev() {
            let name = table.columns[column].0.clone();
            if table.holds_remarks(column) && self.left_out.contains(&name) {
                table.notes.push(format!("{}: the column `{name}` means nothing here, and is left out", table.header));
                self.dropped.push((table.clone(), column));
                table.columns.remove(column);
            } else if table.holds_remarks(column) {
                self.text_columns.push(name);
            }
        }
        self.notes.append(&mut table.notes);
        if self.distinct_names.is_ok() {
            self.distinct_names = table.check_names(&|_| false);
        }
        let rows = (0..table.rows()).map(|row| table_row(&table, row)).collect::<Result<_>>()?;
        Ok(vec![Entry { key: "rows".into(), value: Value::List(rows), location: table.header }])
    }
}

fn table_row(table: &Table, row: usize) -> Result<Entry> {
    let location = table.location(row);
    let mut entries = Vec::new();
    for (column, (name, _)) in table.columns.iter().enumerate() {
        let value = match table.cell(column, row)? {
            Cell::Empty => continue,
            // Only an empty cell asks for the default. `#N/A` and NaN are lost values, which the model refuses.
            Cell::Number(number) => Value::Number(number),
            Cell::Flag(flag) => Value::Flag(flag),
            Cell::Text(text) => Value::Text(text.into()),
        };
        entries.push(Entry { key: name.clone(), value, location: location.clone() });
    }
    Ok(Entry { key: "rows".into(), value: Value::Table(entries), location })
}

/// The names of the `[[class]]` tables, and their other keys as `NAME_key` settings.
pub(super) fn read_classes(section: Option<&Entry>) -> Result<(Vec<String>, Vec<Entry>)> {
    let (mut names, mut settings) = (Vec::<String>::new(), Vec::new());
    for class in section.map_or(&[][..], Entry::items) {
        let entry = class.require("name")?;
        let name = entry.text()?;
        if !name.starts_with(char::is_alphabetic) || !name.chars().all(|c| c.is_alphanumeric() || c == '_') {
            let name = shortened(name);
            return Err(entry.error(format!("a class's name becomes part of column names, so `{name}` must be a letter and then letters, digits or _")));
        } else if names.iter().any(|other| other.eq_ignore_ascii_case(name)) {
            return Err(entry.error(format!("there are two classes named `{name}`")));
        } else if names.len() == MAX_CLASSES {
            return Err(entry.error(format!("there are more than the limit of {MAX_CLASSES} classes")));
        }
        let own = class.entries()?.iter().filter(|entry| !entry.is("name"));
        settings.extend(own.map(|entry| Entry { key: format!("{name}_{}", entry.key), ..entry.clone() }));
        names.push(name.to_owned());
    }
    Ok((names, settings))
}
