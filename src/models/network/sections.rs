//! Reading the named tables of a sweep file: nodes, flows, devices and the like.

use std::collections::HashMap;

use crate::contract::{Declaration, Kind, Parameter, ParameterId, Setup};
use crate::error::{Result, shortened, unknown};
use crate::input::{Entry, Value};

/// The tables of a section. One that holds only a CSV or Parquet `file` stands for that file's rows.
pub(crate) fn tables<'a>(setup: &Setup<'a>, section: &str, most: usize) -> Result<Vec<&'a Entry>> {
    let mut tables = Vec::new();
    for item in setup.section(section).map_or(&[][..], Entry::items) {
        match item.entries()? {
            [rows] if rows.is("rows") => tables.extend(rows.items()),
            _ => tables.push(item),
        }
    }
    match tables.get(most) {
        Some(extra) => Err(extra.error(format!("there are more than the limit of {most} `{section}` tables"))),
        None => Ok(tables),
    }
}

/// A name: text, or a number.
pub(super) fn name_in(entry: &Entry) -> Result<String> {
    match entry.value {
        Value::Number(number) => Ok(number.to_string()),
        _ => entry.text().map(String::from),
    }
}

/// The names of one kind of thing, in the order given. Letter case does not tell them apart.
pub(crate) struct Names {
    what: &'static str,
    list: Vec<String>,
    places: HashMap<String, usize>,
}

impl Names {
    /// Reads each table's `name`.
    pub fn read(what: &'static str, tables: &[&Entry]) -> Result<Self> {
        let mut names = Self { what, list: Vec::new(), places: HashMap::with_capacity(tables.len()) };
        for table in tables {
            let entry = table.require("name")?;
            let name = name_in(entry)?;
            // XML cannot hold these, even escaped.
            let is_unprintable = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
            if name.is_empty() || name == "*" || name.contains(is_unprintable) {
                return Err(entry.mismatch("printable text, and neither empty nor *"));
            } else if names.places.insert(name.to_lowercase(), names.list.len()).is_some() {
                return Err(entry.error(format!("the {what} name `{}` is used twice", shortened(&name))));
            }
            names.list.push(name);
        }
        Ok(names)
    }

    pub fn all(&self) -> &[String] {
        &self.list
    }

    pub fn position(&self, name: &str) -> Option<usize> {
        self.places.get(&name.trim().to_lowercase()).copied()
    }

    pub fn unknown(&self, name: &str) -> String {
        unknown(self.what, name, self.list.iter().map(String::as_str))
    }

    /// The place of the one that `entry` names.
    pub fn find(&self, entry: &Entry) -> Result<usize> {
        let name = name_in(entry)?;
        self.position(&name).ok_or_else(|| entry.error(self.unknown(&name)))
    }

    /// The places of those that `entry` lists. A CSV cell holds no list, so text that is no name is split.
    pub fn find_all(&self, entry: &Entry) -> Result<Vec<usize>> {
        let Value::Text(text) = &entry.value else { return entry.items().iter().map(|item| self.find(item)).collect() };
        if let Some(place) = self.position(text) {
            return Ok(vec![place]);
        }
        let text = text.trim();
        let list = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')).unwrap_or(text);
        let find = |name: &str| {
            let bare = name.trim().trim_matches(['"', '\'']);
            self.position(name).or_else(|| self.position(bare)).ok_or_else(|| entry.error(self.unknown(bare)))
        };
        let split = |mark: &str| list.split(mark).filter(|name| !name.trim().is_empty()).map(find).collect();
        // A name may hold one of the marks, so each is tried.
        let marks = || [" > ", ">", ","].into_iter().filter(|mark| list.contains(mark));
        marks().chain([" "]).map(split).find(Result::is_ok).unwrap_or_else(|| split(marks().next().unwrap_or(",")))
    }
}

impl std::ops::Index<usize> for Names {
    type Output = str;
    fn index(&self, place: usize) -> &str {
        &self.list[place]
    }
}

/// A number that is not negative.
pub(super) fn amount(entry: &Entry) -> Result<f64> {
    entry.number().ok().filter(|number| *number >= 0.0).ok_or_else(|| entry.mismatch("a number of at least 0"))
}

/// A name as it stands in its owner's parameters.
pub(crate) fn own_name(owner: &str) -> String {
    owner.chars().map(|c| if c.is_alphanumeric() { c } else { '_' }).collect()
}

/// Declares `OWNER_key` after `template`, whose name is the key. The owner's table may set its default.
pub(super) fn own_parameter(
    model: &mut Declaration,
    owner: &str,
    table: Option<&Entry>,
    mut template: Parameter,
) -> Result<ParameterId> {
    let name = format!("{}_{}", own_name(owner), template.name);
    if let Some(entry) = table.and_then(|table| table.get(&template.name)) {
        let value = own_value(entry, &template, &name)?;
        template = template.default(value);
    }
    template.name = name;
    Ok(model.parameter(template))
}

/// The default that a table's entry gives the parameter `name`.
pub(super) fn own_value(entry: &Entry, template: &Parameter, name: &str) -> Result<f64> {
    if matches!(entry.value, Value::List(_) | Value::Table(_)) {
        let advice = format!("to sweep it, set `{name}` under [parameters]");
        return Err(entry.error(format!("`{}` takes one value here; {advice}", entry.key)));
    }
    let value = entry.number()?;
    if template.accepts(value) { Ok(value) } else { Err(entry.error(template.refusal(&Kind::Real.show(value)))) }
}
