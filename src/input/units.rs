//! The units that a table gives: in its names, in a row under its header, or in the types of its columns.

use super::arrow::from_seconds;
use super::table::{Cell, Table};
use crate::error::{Result, shortened};

/// `Payload Bits` and `payloadBits` are `payload_bits`.
pub(crate) fn snake_case(name: &str) -> String {
    let (mut words, mut last) = (String::new(), ' ');
    for letter in name.chars() {
        if letter.is_alphanumeric() {
            let starts_word = !last.is_alphanumeric() || (last.is_lowercase() && letter.is_uppercase());
            words.extend((starts_word && !words.is_empty()).then_some('_').into_iter().chain(letter.to_lowercase()));
        }
        last = letter;
    }
    words
}

/// What a name or a unit loses if only its letters count, in any case: a share in percent, or a rate in bytes.
pub(super) fn foreign_unit(text: &str) -> Option<&str> {
    let is_foreign = |word: &&str| word.contains(['%', '‰']) || word.ends_with("Bps") || word.contains("B/s");
    text.split([' ', '_', '(', ')', '[', ']']).find(is_foreign)
}

/// A unit in one spelling: `[µs]` is `us`, and `Mbit/s` is `mbps`.
fn spelling(unit: &str) -> String {
    let bare = unit.trim_matches(['(', ')', '[', ']', ' ']).to_lowercase().replace(['µ', 'μ'], "u");
    let short = bare.replace("bit/s", "bps").replace("b/s", "bps").replace("seconds", "s").replace("sec", "s");
    if short.len() > 4 || short == "bits" { short.trim_end_matches('s').into() } else { short }
}

/// What stands for the unit of a plain number.
fn is_dash(text: &str) -> bool {
    text.trim_matches(['(', ')', '[', ']', ' ']).chars().all(|c| ['-', '–', '—', '−'].contains(&c))
}

fn wrong_unit(name: &str, given: &str, unit: &str) -> String {
    let unit = if unit.is_empty() { "plain numbers" } else { unit };
    format!("`{}` is given in `{}`, but must be in {unit}; convert it", shortened(name), shortened(given))
}

/// The unit that a name such as `load_mbps` ends in.
pub(crate) fn named_unit(name: &str) -> Option<&'static str> {
    const UNITS: [&str; 9] = ["s", "ms", "us", "ns", "m", "mbps", "mhz", "bits", "bytes"];
    let end = name.rsplit(['_', ' ']).next()?;
    UNITS.into_iter().find(|unit| end.eq_ignore_ascii_case(unit))
}

impl Table {
    /// Brings durations to their columns' units, and leaves out a row of units.
    /// `unit_of` gives a numeric column's own unit. Any other is an error, since no number is converted.
    pub fn check_units<'a>(&mut self, unit_of: &dyn Fn(&str) -> Option<&'a str>) -> Result<()> {
        for (name, array) in &mut self.columns {
            let Some(unit) = unit_of(name) else { continue };
            if let Some(foreign) = foreign_unit(name) {
                return Err(self.header.error(wrong_unit(name, foreign, unit)));
            } else if self.in_seconds.iter().any(|(other, _)| other == name) {
                let refusal = || self.header.error(wrong_unit(name, "durations", unit));
                *array = from_seconds(array, unit).ok_or_else(refusal)?;
            }
        }
        self.drop_units_row(unit_of)
    }

    /// Leaves out a first row that has only units above the numbers.
    pub fn drop_units_row<'a>(&mut self, unit_of: &dyn Fn(&str) -> Option<&'a str>) -> Result<()> {
        let numeric = (0..self.columns.len()).filter_map(|column| Some((column, unit_of(&self.columns[column].0)?)));
        if self.rows() < 2 {
            return Ok(());
        }
        let has_dash = |column| matches!(self.raw_cell(column, 0), Cell::Text(text) if is_dash(text));
        let filled: Vec<_> = numeric.filter(|&(column, _)| !self.is_blank(column, 0) && !has_dash(column)).collect();
        let columns = || 0..self.columns.len();
        let has_only_dashes = columns().any(has_dash)
            && columns().all(|column| has_dash(column) || self.raw_cell(column, 0) == Cell::Empty);
        let as_text = |&(column, unit): &(usize, &'a str)| match self.cell(column, 0) {
            Ok(Cell::Text(text)) => {
                Some((column, text, unit, spelling(text) == spelling(unit) && foreign_unit(text).is_none()))
            }
            _ => None,
        };
        let Some(units) = filled.iter().map(as_text).collect::<Option<Vec<_>>>() else { return Ok(()) };
        if !has_only_dashes && !units.iter().any(|(_, text, _, is_own)| *is_own || foreign_unit(text).is_some()) {
            return Ok(());
        } else if let Some((column, text, unit, _)) = units.iter().find(|(.., is_own)| !is_own) {
            return Err(self.error(0, wrong_unit(&self.columns[*column].0, text, unit)));
        }
        self.notes.push(self.error(0, "this row holds units, and is left out").to_string());
        self.drop_row(0);
        Ok(())
    }
}
