//! What stands above lines of numbers: names between spaces, and the comments and titles that serve as a header.

use super::names;
use super::units::Unit;
use crate::input::{SEPARATORS, Table};

/// A format must show itself within this many lines.
pub(super) const OPENING_LINES: usize = 50;

/// What the lines above say of columns that have no header.
#[derive(Default)]
pub(super) struct Heading {
    /// One for each column, or none.
    pub names: Vec<String>,
    pub unit: Option<Unit>,
}

impl Heading {
    /// From the lines of `text` above a table that was read from it, unless that has names.
    pub fn above(table: &Table, text: &str) -> Self {
        if table.names().iter().any(|name| !name.is_empty()) {
            return Self::default();
        }
        let (first_row, width) = (table.line(0), table.columns.len());
        let above = text.lines().take(first_row - 1).skip(first_row.saturating_sub(OPENING_LINES));
        let above: Vec<&str> = above.map(|line| line.trim_start_matches(['#', '%', ' ']).trim_end()).collect();
        let names_in = |line: &&str| {
            let introduces =
                |word: &str| ["columns", "fields", "format"].iter().any(|own| own.eq_ignore_ascii_case(word));
            let line = line.split_once(':').filter(|(word, _)| introduces(word)).map_or(*line, |(_, list)| list);
            let line = line.trim_end_matches(SEPARATORS);
            let names = if line.contains(SEPARATORS) {
                line.split(SEPARATORS).map(|name| name.trim().to_owned()).collect()
            } else {
                spaced_names(line)
            };
            let has_time = names::find_time(&names.iter().map(String::as_str).collect::<Vec<_>>(), None).is_some();
            // A setting, such as `interval 10 ms`, is no header.
            let has_figure = line.split(|c: char| !c.is_alphanumeric()).any(|word| word.parse::<u64>().is_ok());
            (names.len() == width && has_time && !has_figure).then_some(names)
        };
        Self {
            names: above.iter().rev().find_map(names_in).unwrap_or_default(),
            unit: above.iter().rev().find_map(|line| names::unit_in_title(line)),
        }
    }
}

/// The names in `Time (ms)  size[B] "frame number"`. A unit in brackets goes with the name before it.
pub(super) fn spaced_names(line: &str) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for word in line.split_whitespace() {
        match names.last_mut() {
            Some(name) if word.starts_with(['(', '[']) || name.matches('"').count() == 1 => {
                *name += &format!(" {word}")
            }
            _ => names.push(word.into()),
        }
    }
    names.iter().map(|name| name.trim_matches('"').into()).collect()
}
