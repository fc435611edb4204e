//! A TOML document as a tree whose every value knows its file and line.

use std::sync::Arc;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::number::plain_number;
use super::recording::Recording;
use super::text::as_typed;
use crate::error::{Error, Location, Result, shortened, unknown};
use crate::spelling::likely_meant;

#[derive(Clone, Debug)]
pub(crate) enum Value {
    Number(f64),
    Flag(bool),
    Text(String),
    List(Vec<Entry>),
    Table(Vec<Entry>),
    /// What the planner has read from a trace's file. In JSON it is only the digest.
    Trace {
        digest: String,
        recording: Arc<Recording>,
    },
}

#[derive(Clone, Debug)]
pub(crate) struct Entry {
    /// Its key. The items of a list have the list's key.
    pub key: String,
    pub value: Value,
    pub location: Location,
}

impl Entry {
    pub fn parse(text: &str, source: &Location) -> Result<Self> {
        // Only a file that is no TOML as it stands is mended, so that the strings of a valid one stay as they are.
        Self::parse_exactly(text, source)
            .or_else(|error| as_typed(text).map_or(Err(error), |typed| Self::parse_exactly(&typed, source)))
    }

    fn parse_exactly(text: &str, source: &Location) -> Result<Self> {
        let line_starts: Vec<usize> = text.match_indices('\n').map(|(offset, _)| offset + 1).collect();
        let locate = |offset: usize| source.on_line(line_starts.partition_point(|&start| start <= offset) + 1);
        let table = DeTable::parse(text).map_err(|error| {
            let Some(span) = error.span() else { return source.error(error.message()) };
            let start = line_starts.iter().rev().find(|&&start| start <= span.start).copied().unwrap_or(0);
            let line = text[start..].lines().next().unwrap_or_default().trim();
            locate(span.start).error(format!("{}, in `{}`{}", error.message(), shortened(line), syntax_hint(line)))
        })?;
        let value = convert_table(table.get_ref(), &locate)?;
        Ok(Self { key: String::new(), value, location: source.clone() })
    }

    /// One value from a command line: TOML, or a list without its brackets, or a bare word.
    pub fn parse_argument(key: &str, text: &str, location: &Location) -> Result<Self> {
        let text = text.trim();
        let entry = |value| Self { key: key.trim().into(), value, location: location.clone() };
        match DeValue::parse(text) {
            Ok(value) => convert(key.trim(), &value, &|_| location.clone()),
            Err(error) if text.starts_with('{') => Err(location.error(error.message())),
            Err(_) if text.contains(',') || text.starts_with('[') => {
                let items = text.trim_start_matches('[').trim_end_matches(']').split(',');
                let word = |item: &str| entry(Value::Text(item.trim().trim_matches(['"', '\'']).into()));
                Ok(entry(Value::List(items.map(word).collect())))
            }
            Err(_) => Ok(entry(Value::Text(text.into()))),
        }
    }

    pub fn from_json(key: &str, json: &serde_json::Value, location: &Location) -> Self {
        use serde_json::Value as Json;
        let value = match json {
            Json::Null => Value::Text(String::new()),
            Json::Bool(flag) => Value::Flag(*flag),
            Json::Number(number) => Value::Number(number.as_f64().unwrap_or(f64::NAN)),
            Json::String(text) => Value::Text(text.clone()),
            Json::Array(items) => Value::List(items.iter().map(|item| Self::from_json(key, item, location)).collect()),
            Json::Object(map) => {
                Value::Table(map.iter().map(|(key, item)| Self::from_json(key, item, location)).collect())
            }
        };
        Self { key: key.into(), value, location: location.clone() }
    }

    pub fn to_json(&self) -> serde_json::Value {
        match &self.value {
            Value::Number(number) => number_json(*number),
            Value::Flag(flag) => (*flag).into(),
            Value::Text(text) | Value::Trace { digest: text, .. } => text.as_str().into(),
            Value::List(items) => items.iter().map(Self::to_json).collect(),
            Value::Table(entries) => entries.iter().map(|entry| (entry.key.clone(), entry.to_json())).collect(),
        }
    }

    pub fn error(&self, message: impl std::fmt::Display) -> Error {
        self.location.error(message)
    }

    /// "`key` must be `expected`, not …".
    pub fn mismatch(&self, expected: &str) -> Error {
        let found = match &self.value {
            Value::Number(number) => number_json(*number).to_string(),
            Value::Flag(flag) => flag.to_string(),
            Value::Text(text) => format!("\"{}\"", shortened(text)),
            Value::List(_) => "a list".into(),
            Value::Table(_) => "a table".into(),
            Value::Trace { .. } => "a trace".into(),
        };
        self.error(format!("`{}` must be {expected}, not {found}", shortened(&self.key)))
    }

    /// In any letter case, and with a space for `_`, as the header of a section's file may have it.
    pub fn is(&self, key: &str) -> bool {
        let is_same = |(own, other): (u8, u8)| own.eq_ignore_ascii_case(&other) || (own, other) == (b' ', b'_');
        self.key.len() == key.len() && self.key.bytes().zip(key.bytes()).all(is_same)
    }

    /// A finite number, quoted or not.
    pub fn number(&self) -> Result<f64> {
        let number = match &self.value {
            Value::Number(number) => Some(*number),
            Value::Text(text) => plain_number(text),
            _ => None,
        };
        number.filter(|number| number.is_finite()).ok_or_else(|| self.mismatch("a number"))
    }

    pub fn integer(&self, allowed: std::ops::RangeInclusive<u64>) -> Result<u64> {
        let whole = self.number().ok().filter(|number| number.fract() == 0.0 && *number >= 0.0);
        whole
            .map(|number| number as u64)
            .filter(|number| allowed.contains(number))
            .ok_or_else(|| self.mismatch(&format!("an integer from {} to {}", allowed.start(), allowed.end())))
    }

    pub fn text(&self) -> Result<&str> {
        match &self.value {
            Value::Text(text) => Ok(text.trim()),
            _ => Err(self.mismatch("text in quotes")),
        }
    }

    /// The index of this text among `names`.
    pub fn choice(&self, names: &[&str]) -> Result<usize> {
        let text = self.text()?;
        let index = names.iter().position(|name| name.eq_ignore_ascii_case(text));
        index.ok_or_else(|| self.error(unknown(&self.key, text, names.iter().copied())))
    }

    /// A list's items. Any other value counts as a list of one.
    pub fn items(&self) -> &[Self] {
        match &self.value {
            Value::List(items) => items,
            _ => std::slice::from_ref(self),
        }
    }

    pub fn numbers(&self) -> Result<Vec<f64>> {
        self.items().iter().map(Self::number).collect()
    }

    pub fn entries(&self) -> Result<&[Self]> {
        match &self.value {
            Value::Table(entries) => Ok(entries),
            _ => Err(self.mismatch("a table")),
        }
    }

    /// Checks that this is a table with no keys but `known`.
    pub fn allow_only(&self, known: &[&str]) -> Result<()> {
        match self.entries()?.iter().find(|entry| !known.iter().any(|key| entry.is(key))) {
            Some(entry) => {
                let mut error = entry.error(unknown("key", &entry.key, known.iter().copied()));
                error.stray_key =
                    likely_meant(&entry.key, known.iter().copied()).is_none().then(|| entry.key.as_str().into());
                Err(error)
            }
            None => Ok(()),
        }
    }

    /// A table's entry, in any letter case.
    pub fn get(&self, key: &str) -> Option<&Self> {
        match &self.value {
            Value::Table(entries) => entries.iter().find(|entry| entry.is(key)),
            _ => None,
        }
    }

    pub fn require(&self, key: &str) -> Result<&Self> {
        self.entries()?;
        self.get(key).ok_or_else(|| match self.key.as_str() {
            "" => self.error(format!("this file needs the key `{key}`")),
            // The planner's name for the rows of a section's file.
            "rows" => self.error(format!("this row needs a value in a column `{key}`")),
            owner => self.error(format!("`{}` needs the key `{key}`", shortened(owner))),
        })
    }
}

/// Whole numbers without a fraction, so that `10` and `10.0` give one fingerprint.
pub(crate) fn number_json(number: f64) -> serde_json::Value {
    match number {
        _ if !number.is_finite() => number.to_string().into(),
        _ if number.fract() == 0.0 && number.abs() < 1e16 => (number as i64).into(),
        _ => number.into(),
    }
}

fn syntax_hint(line: &str) -> &'static str {
    let decimal_comma =
        line.as_bytes().windows(3).any(|w| w[0].is_ascii_digit() && w[1] == b',' && w[2].is_ascii_digit());
    if line.contains(['“', '”', '‘', '’']) {
        "; use straight quotes"
    } else if line.starts_with("```") {
        "; delete the Markdown fences, and what stands outside them"
    } else if decimal_comma {
        "; write numbers with a decimal point and no commas"
    } else if line.contains(';') {
        "; separate items with commas"
    } else {
        ""
    }
}

fn convert_table(table: &DeTable<'_>, locate: &dyn Fn(usize) -> Location) -> Result<Value> {
    let mut seen = std::collections::HashSet::new();
    let mut entries = Vec::new();
    for (key, value) in table {
        let mut entry = convert(key.get_ref().trim(), value, locate)?;
        entry.location = locate(key.span().start);
        if !seen.insert(entry.key.to_ascii_lowercase()) {
            return Err(entry.error(format!("`{}` is given twice", shortened(&entry.key))));
        }
        entries.push(entry);
    }
    Ok(Value::Table(entries))
}

fn convert(key: &str, value: &Spanned<DeValue<'_>>, locate: &dyn Fn(usize) -> Location) -> Result<Entry> {
    let location = locate(value.span().start);
    let too_large = || location.error(format!("`{}` is too large to hold exactly", shortened(key)));
    let value = match value.get_ref() {
        DeValue::String(text) => Value::Text(text.to_string()),
        DeValue::Boolean(flag) => Value::Flag(*flag),
        DeValue::Integer(integer) => {
            let exact = i128::from_str_radix(integer.as_str(), integer.radix()).map_err(|_| too_large())?;
            Value::Number(Some(exact as f64).filter(|&real| real as i128 == exact).ok_or_else(too_large)?)
        }
        DeValue::Float(real) => Value::Number(real.as_str().parse().map_err(|_| too_large())?),
        DeValue::Datetime(date) => Value::Text(date.to_string()),
        DeValue::Array(items) => {
            Value::List(items.iter().map(|item| convert(key, item, locate)).collect::<Result<_>>()?)
        }
        DeValue::Table(table) => convert_table(table, locate)?,
    };
    Ok(Entry { key: key.into(), value, location })
}
