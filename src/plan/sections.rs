//! The parts of a sweep file that belong to its model, with the files that they name read in.

use std::path::{Path, PathBuf};

use crate::error::{Result, shortened};
use crate::input::{self, Cell, Entry, Table, Value};

const MAX_CLASSES: usize = 64;

/// The path that an entry names.
pub(super) fn path_of(entry: &Entry, folder: &Path) -> Result<PathBuf> {
    let name = entry.text()?;
    let path = if crate::files::is_remote(Path::new(name)) { PathBuf::from(name) } else { folder.join(name) };
    // A sweep written on Windows may name its files with backslashes.
    Ok(if name.contains('\\') && !path.exists() { folder.join(name.replace('\\', "/")) } else { path })
}

/// Replaces each `file` key: by the keys of a TOML file, or by `rows`, a list of tables, for a CSV or Parquet file.
pub(super) fn with_files_read(section: &Entry, folder: &Path) -> Result<Entry> {
    let each =
        |entries: &[Entry]| entries.iter().map(|entry| with_files_read(entry, folder)).collect::<Result<Vec<_>>>();
    let value = match &section.value {
        Value::List(items) => Value::List(each(items)?),
        Value::Table(entries) => {
            let mut entries = each(entries)?;
            if let Some(place) = entries.iter().position(|entry| entry.is("file") && entry.text().is_ok()) {
                let file = entries.remove(place);
                for entry in read_entries(&file, folder).map_err(|error| error.at(&file.location))? {
                    if let Some(other) = entries.iter().find(|other| other.is(&entry.key)) {
                        return Err(
                            other.error(format!("`{}` is given both here and at {}", other.key, entry.location))
                        );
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

fn read_entries(file: &Entry, folder: &Path) -> Result<Vec<Entry>> {
    let path = path_of(file, folder)?;
    let is_table = |ending: &std::ffi::OsStr| {
        ["csv", "tsv", "txt", "parquet"].iter().any(|known| ending.eq_ignore_ascii_case(known))
    };
    if !path.extension().is_some_and(is_table) {
        return Ok(input::read_document(&path)?.entries()?.to_vec());
    }
    let table = input::read_table(&path, &|_| false)?;
    let rows = (0..table.rows()).map(|row| table_row(&table, row)).collect::<Result<_>>()?;
    Ok(vec![Entry { key: "rows".into(), value: Value::List(rows), location: table.header }])
}

fn table_row(table: &Table, row: usize) -> Result<Entry> {
    let location = table.location(row);
    let mut entries = Vec::new();
    for (column, (name, _)) in table.columns.iter().enumerate() {
        let value = match table.cell(column, row)? {
            Cell::Empty => continue,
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
